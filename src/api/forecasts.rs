//! The route that lays a series of waves and wind over a plan.

use axum::Json;
use axum::extract::State;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};
use utoipa_axum::routes;

use super::body::Posted;
use super::files::Upload;
use super::problem::Problem;
use super::runner::Inputs;
use super::tasks::{Given, Task};
use super::{Answer, App, Routes, schemas};
use crate::formats::forecast::{self, Forecast};
use crate::formats::json;
use crate::formats::upload::{self, File, Refusal};
use crate::weather::options;
use offing_model::mistake::{Code, Mistake, Mistakes, child, quoted, suggestion};

const FIELDS: [&str; 3] = ["plan", "series", "options"];

pub fn routes() -> Routes {
    Routes::new().routes(routes!(apply_forecast))
}

/// Change a plan for a series of waves and wind, and store nothing
///
/// A `crew_transfer` or `maintenance` plan gets windows and closed days, a `cargo_orders` plan closures and rough seas,
/// a `replenishment` plan barred days, and a `weekly_supply` plan a weather chain.
#[utoipa::path(post, path = "/v1/forecasts", tag = "plans",
    responses((status = 200, description = "The changed plan, and what the series lacks.", body = Forecast)))]
async fn apply_forecast(State(service): App, posted: Posted) -> Answer<Response> {
    service.answer(Task::Forecast, Inputs::posted(posted)).await
}

pub fn answer(mut given: Given) -> Answer<Response> {
    let forecast = apply(given.upload()?).map_err(|refusal| Problem::refusal("forecast request", refusal))?;
    Ok(Json(forecast).into_response())
}

fn apply(Upload { mut parts, limit }: Upload) -> Result<Forecast, Refusal> {
    if let [(None, body)] = &parts[..] {
        parts = as_form(&json::parse(&body.bytes)?)?;
    }
    let [plans, series, options] = sort_out(parts)?;
    let options = options.first().map_or(Ok(json!({})), |file| json::parse(&file.bytes))?;
    let upload = upload::plan(&plans, limit).map_err(under_plan)?;
    upload.validate().map_err(under_plan)?;
    let mut forecast = forecast::apply(&upload.json, &series[0], &options, limit)?;
    forecast.report.warnings.extend(under_plan(Refusal { errors: Vec::new(), warnings: upload.warnings }).warnings);
    Ok(forecast)
}

/// The fields of a JSON body as the parts of a form.
fn as_form(body: &Value) -> Result<Vec<(Option<String>, File)>, Mistake> {
    let fields = body.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
    let part = |(name, value): (&String, &Value)| {
        let as_json = || File { name: format!("the {name}"), bytes: value.to_string().into_bytes() };
        Ok((Some(name.clone()), if name == "series" { forecast::series_file(value)? } else { as_json() }))
    };
    fields.map(part).collect()
}

/// The files of each of [`FIELDS`]: at least one for the plan, and one for the series.
fn sort_out(parts: Vec<(Option<String>, File)>) -> Result<[Vec<File>; 3], Vec<Mistake>> {
    let (mut files, mut mistakes) = (<[Vec<File>; 3]>::default(), Mistakes::default());
    for (field, file) in parts {
        let field = field.unwrap_or_default();
        match FIELDS.iter().position(|known| *known == field) {
            Some(index) => files[index].push(file),
            None => {
                let detail = format!("there is no field {}{}", quoted(&field), suggestion(&field, FIELDS));
                mistakes.error(Code::UnknownField, child("", &field), detail);
            }
        }
    }
    for (field, files) in FIELDS.into_iter().zip(&files) {
        if files.is_empty() && field != "options" {
            mistakes.error(Code::MissingField, child("", field), format!("{field} is required"));
        } else if files.len() > 1 && field != "plan" {
            mistakes.error(
                Code::WrongLength,
                child("", field),
                format!("{field} must be one file, not {}", files.len()),
            );
        }
    }
    mistakes.or(files)
}

/// A file that cannot be read at all keeps its empty pointer, which makes it a 400 or a 413.
fn under_plan(mut refusal: Refusal) -> Refusal {
    for mistake in refusal.errors.iter_mut().chain(&mut refusal.warnings) {
        if !(mistake.pointer.is_empty() && matches!(mistake.code, Code::Unreadable | Code::TooLarge)) {
            mistake.pointer.insert_str(0, "/plan");
        }
    }
    refusal
}

/// Adds the request to the OpenAPI document.
pub fn describe(document: &mut Value) {
    let (file, options) = (json!({"type": "string", "format": "binary"}), schemas::named("ForecastOptions"));
    let request = |plan: Value, series: Value| {
        let properties = json!({"plan": plan, "series": series, "options": options});
        json!({"type": "object", "required": ["plan", "series"], "properties": properties})
    };
    let series = json!({
        "description": "The text of a file, a file of any format as {\"base64\": …}, or the series as JSON.",
        "oneOf": [{"type": "string"}, {"type": "array", "items": {"type": "object"}}, {"type": "object"}],
    });
    document["components"]["schemas"]["ForecastOptions"] = schemas::record(&options::fields());
    document["components"]["schemas"]["ReplanRequest"]["properties"]["forecast"] = json!({
        "type": "object",
        "description": "Laid over the time after `at`, in place of earlier forecasts.",
        "required": ["series"],
        "properties": {"series": series, "options": options},
    });
    document["components"]["schemas"]["ForecastRequest"] = request(schemas::named("Plan"), series);
    document["paths"]["/v1/forecasts"]["post"]["requestBody"] = json!({"required": true, "content": {
        "application/json": {"schema": schemas::named("ForecastRequest")},
        "multipart/form-data": {"schema": request(json!({"type": "array", "items": file}), file.clone())},
    }});
}
