//! Plans and results as files.

use axum::Json;
use axum::body::Bytes;
use axum::extract::multipart::MultipartError;
use axum::extract::{FromRequest, Multipart, Path, Query, Request, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde_json::{Value, json};
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::problem::Problem;
use super::runner::Inputs;
use super::tasks::{Given, Task};
use super::{Answer, App, Routes};
use crate::formats::download;
use crate::formats::export::{self, Format};
use crate::formats::gantt::{self, Dialect, Gantt};
use crate::formats::upload::{self, File};
use crate::planners::Plan;
use offing_model::mistake::Mistake;
use offing_model::outcome::Evaluation;

const MOST_PARTS: usize = 100;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(get_gantt)).routes(routes!(export_result))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct GanttQuery {
    #[serde(default)]
    #[param(inline)]
    format: Dialect,
}

/// Read a job's Gantt chart
///
/// With a `format` other than `offing`, the answer is that library's own input instead.
/// A result with no schedule gives its nearest one, marked as not meeting the plan.
#[utoipa::path(get, path = "/v1/jobs/{id}/gantt", tag = "results", params(GanttQuery),
    responses((status = 200, description = "The chart of the best schedule so far.", body = Gantt)))]
async fn get_gantt(State(service): App, Path(id): Path<String>, Query(query): Query<GanttQuery>) -> Answer<Response> {
    service.answer(Task::Gantt(query.format), Inputs::default().result(&id)).await
}

pub fn chart(mut given: Given, dialect: Dialect) -> Answer<Response> {
    Ok(Json(gantt::chart(&given.solved()?.shown()?, dialect)).into_response())
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ExportQuery {
    #[param(inline)]
    format: Format,
}

/// Download a job's schedule as a table, a map, a calendar or a picture
///
/// A result with no schedule gives its nearest one, marked as not meeting the plan.
#[utoipa::path(get, path = "/v1/jobs/{id}/export", tag = "results", params(ExportQuery),
    responses((status = 200, description = "The file.")))]
async fn export_result(
    State(service): App,
    Path(id): Path<String>,
    Query(query): Query<ExportQuery>,
) -> Answer<Response> {
    service.answer(Task::Export(query.format), Inputs::default().result(&id)).await
}

pub fn export(mut given: Given, format: Format) -> Answer<Response> {
    let solved = given.solved()?;
    let shown = solved.shown()?;
    let bytes = export::render(&shown, format).map_err(unwritable)?;
    let name = solved.plan.setting().name.as_deref().unwrap_or(solved.plan.kind.name);
    let name = if shown.unmet.is_some() { format!("nearest-to-{name}") } else { format!("{name}-schedule") };
    Ok(attachment(bytes, format.content_type(), &name, format.extension()))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct PlanFormat {
    /// `xlsx` and `csv` give the plan alone, as a file to fill in and post.
    #[serde(default)]
    #[param(inline)]
    pub format: download::PlanFormat,
}

impl PlanFormat {
    /// The plan as a file called `name`, unless JSON was asked for.
    pub fn download(&self, plan: &Value, name: &str) -> Option<Answer<Response>> {
        let format = Some(self.format).filter(|format| *format != download::PlanFormat::Json)?;
        let bytes = download::plan(plan, format).map_err(unwritable);
        Some(bytes.map(|bytes| attachment(bytes, format.content_type(), name, format.extension())))
    }
}

fn unwritable(cause: Mistake) -> Problem {
    Problem::named(StatusCode::UNPROCESSABLE_ENTITY, "unwritable", "This format cannot hold it", cause.detail)
}

/// A file to save. Its name keeps only letters and digits, and a browser that opens it runs nothing.
fn attachment(bytes: Vec<u8>, content_type: &str, name: &str, extension: &str) -> Response {
    let words: Vec<&str> = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let disposition = format!("attachment; filename=\"{:.80}.{extension}\"", words.join("-").to_lowercase());
    let headers = [
        (header::CONTENT_TYPE, content_type),
        (header::CONTENT_DISPOSITION, &disposition),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CONTENT_SECURITY_POLICY, "default-src 'none'"),
    ];
    (headers, bytes).into_response()
}

/// A body or the parts of a form, as they were posted and not yet read.
pub struct Upload {
    /// Each with its field's name, which a plain body does not have.
    pub parts: Vec<(Option<String>, File)>,
    /// What an archive may unpack to.
    pub limit: usize,
}

impl Upload {
    pub async fn of(request: Request, limit: usize) -> Answer<Self> {
        let sort = request.headers().get(header::CONTENT_TYPE).and_then(|sort| sort.to_str().ok());
        let parts = if sort.is_some_and(|sort| sort.to_ascii_lowercase().starts_with("multipart/form-data")) {
            let form = Multipart::from_request(request, &()).await;
            parts(form.map_err(|cause| Problem::new(cause.status(), cause.body_text()))?).await?
        } else {
            let bytes = Bytes::from_request(request, &()).await.map_err(Problem::internal)?;
            vec![(None, File { name: "the body".into(), bytes: bytes.into() })]
        };
        Ok(Self { parts, limit })
    }
}

async fn parts(mut form: Multipart) -> Answer<Vec<(Option<String>, File)>> {
    let broken = |cause: MultipartError| {
        Problem::new(StatusCode::BAD_REQUEST, format!("the form is broken: {}", cause.body_text()))
    };
    let mut parts = Vec::new();
    while let Some(part) = form.next_field().await.map_err(broken)? {
        if parts.len() == MOST_PARTS {
            return Err(Problem::new(
                StatusCode::PAYLOAD_TOO_LARGE,
                format!("the form has more than {MOST_PARTS} parts"),
            ));
        }
        let field = part.name().unwrap_or_default().to_owned();
        let name = part.file_name().filter(|name| !name.is_empty()).unwrap_or(&field).chars().take(200).collect();
        let bytes = part.bytes().await.map_err(broken)?;
        // A browser sends an empty part for an input in which no file was chosen.
        if !bytes.is_empty() {
            parts.push((Some(field), File { name, bytes: bytes.into() }));
        }
    }
    Ok(parts)
}

impl Upload {
    /// The plan, as JSON and validated.
    pub fn read(self) -> Answer<(Value, Plan)> {
        let (limit, invalid) = (self.limit, |refusal| Problem::refusal("plan", refusal));
        let upload = upload::plan(&self.files(), limit).map_err(invalid)?;
        let plan = upload.validate().map_err(invalid)?;
        Ok((upload.json, plan))
    }

    /// The verdict on the schedule, with `warnings` where its sheet has any.
    pub fn evaluate(self, plan: &Plan, retime: bool) -> Answer<Evaluation> {
        let (limit, invalid) = (self.limit, |refusal| Problem::refusal("schedule", refusal));
        let mut upload = upload::schedule(&self.files(), plan, limit).map_err(invalid)?;
        let mut evaluation = upload.evaluate(plan, retime).map_err(invalid)?;
        evaluation.report.extend((!upload.warnings.is_empty()).then(|| ("warnings".into(), json!(upload.warnings))));
        Ok(evaluation)
    }

    pub fn files(self) -> Vec<File> {
        self.parts.into_iter().map(|(_, file)| file).collect()
    }
}

/// Adds to the OpenAPI document the files that routes take and give.
pub fn describe(document: &mut Value) {
    let file = json!({"type": "string", "format": "binary"});
    let form = json!({"type": "object", "properties": {"files": {"type": "array", "items": file}}});
    let plans = [download::PlanFormat::Xlsx, download::PlanFormat::Csv].map(download::PlanFormat::content_type);
    let exports = [Format::Csv, Format::Xlsx, Format::Geojson, Format::Ics, Format::Svg].map(Format::content_type);
    let paths = &mut document["paths"];
    // A posted file is known by its content, so one media type stands for all, and it is one that client generators know.
    for path in ["/v1/plans", "/v1/validate", "/v1/tables", "/v1/plans/{id}/evaluate", "/v1/plans/{id}/schedules"] {
        let content = &mut paths[path]["post"]["requestBody"]["content"];
        content["application/octet-stream"]["schema"] = file.clone();
        content["multipart/form-data"]["schema"] = form.clone();
    }
    for (path, sorts) in
        [("/v1/plans/{id}", &plans[..]), ("/v1/examples/{name}", &plans), ("/v1/jobs/{id}/export", &exports)]
    {
        sorts.iter().for_each(|sort| paths[path]["get"]["responses"]["200"]["content"][sort]["schema"] = file.clone());
    }
    paths["/v1/jobs/{id}/export"]["get"]["responses"]["200"]["content"][Format::Geojson.content_type()]["schema"] =
        json!({"type": "object"});
}
