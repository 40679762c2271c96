//! The route that reads spreadsheets for an editor: a whole plan, some of its tables, or pasted cells.

use axum::Json;
use axum::extract::{Query, State};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::body::Posted;
use super::problem::Problem;
use super::runner::Inputs;
use super::tasks::{Given, Task};
use super::{Answer, App, Routes};
use crate::formats::upload::{self, Destination, File, Refusal};
use crate::planners;
use offing_model::calendar::parse_date;
use offing_model::mistake::{Code, Mistake, quoted};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(read_tables))
}

#[derive(Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct TablesQuery {
    /// The kind of plan that the tables are for. Without it, the files must hold a whole plan.
    kind: Option<String>,
    /// The table that they hold, where neither their names nor their columns tell.
    table: Option<String>,
    /// The fields of cells that have no header, with commas between them. Only tabs then part the cells.
    columns: Option<String>,
    /// The plan's first day, by which a date that has lost its format is told from a number of hours.
    start: Option<String>,
    /// The plan's currency, which no cost may contradict.
    currency: Option<String>,
}

/// What the files come to. A cell that cannot be read keeps its text.
#[derive(Serialize, ToSchema)]
struct Tables {
    /// The whole plan, where no `kind` was given.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Object, required = false)]
    plan: Option<Value>,
    /// The rows of each table, by its name.
    #[schema(value_type = HashMap<String, Vec<Object>>)]
    tables: Value,
    /// With `columns`: whether the first row was a header after all.
    #[serde(skip_serializing_if = "Option::is_none")]
    has_header: Option<bool>,
    /// The cells that cannot be read.
    errors: Vec<Mistake>,
    warnings: Vec<Mistake>,
}

/// Read spreadsheets as JSON, and neither validate nor store them
///
/// The cells are read as those of a posted plan are.
#[utoipa::path(post, path = "/v1/tables", tag = "plans", params(TablesQuery),
    responses((status = 200, description = "The rows, as far as they can be read.", body = Tables)))]
async fn read_tables(State(service): App, Query(query): Query<TablesQuery>, posted: Posted) -> Answer<Response> {
    service.answer(Task::Tables(query), Inputs::posted(posted)).await
}

pub fn answer(mut given: Given, query: &TablesQuery) -> Answer<Response> {
    let tables = read(&given.upload()?.files(), query, given.limit);
    Ok(Json(tables.map_err(|refusal| Problem::refusal("table", refusal))?).into_response())
}

fn read(files: &[File], query: &TablesQuery, limit: usize) -> Result<Tables, Refusal> {
    let Some(kind) = &query.kind else {
        let upload::Upload { json, errors, warnings, .. } = upload::plan(files, limit)?;
        if !json.is_object() {
            return Err(Mistake::new(Code::WrongType, "", "a plan must be a JSON object").into());
        }
        return Ok(Tables { plan: Some(json), tables: json!({}), has_header: None, errors, warnings });
    };
    let start = query.start.as_deref().map(|start| {
        let detail = format!("start is {}, which is not a date (YYYY-MM-DD)", quoted(start));
        parse_date(start).ok_or(Mistake::new(Code::BadTime, "/start", detail))
    });
    let destination = Destination {
        kind: planners::kind_named(&kind.as_str().into())?,
        table: query.table.as_deref(),
        start: start.transpose()?,
        currency: query.currency.as_deref(),
    };
    let (upload::Upload { json, errors, warnings, .. }, has_header) = match (&query.columns, files) {
        (None, _) => (upload::tables(files, &destination, limit)?, None),
        (Some(columns), [file]) => {
            let (upload, has_header) =
                upload::pasted(file, &columns.split(',').collect::<Vec<_>>(), &destination, limit)?;
            (upload, Some(has_header))
        }
        (Some(_), _) => return Err(Mistake::new(Code::WrongLength, "/columns", "columns goes with one file").into()),
    };
    Ok(Tables { plan: None, tables: json, has_header, errors, warnings })
}
