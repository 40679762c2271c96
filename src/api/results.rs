//! A job's result, and the loading of it for every route that builds on one.

use std::collections::BTreeMap;

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Map, Value};
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::problem::Problem;
use super::runner::Inputs;
use super::spool::SMALL;
use super::tasks::{Given, Task};
use super::{Answer, App, Routes};
use crate::formats::shown::Shown;
use crate::planners::Plan;
use crate::whatif::live::add_figures;
use offing_model::outcome::Outcome;
use offing_model::schedule::{Schedule, Times};
use offing_model::word;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(get_result))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct TimesQuery {
    #[serde(default)]
    #[param(inline)]
    pub times: Times,
}

/// Read a job's result, or its best so far
///
/// It is a 409 while there is none.
#[utoipa::path(get, path = "/v1/jobs/{id}/result", tag = "results", params(TimesQuery),
    responses((status = 200, description = "The result.", body = ref("#/components/schemas/Result"), content_type = "application/json")))]
async fn get_result(State(service): App, Path(id): Path<String>, Query(query): Query<TimesQuery>) -> Answer<Response> {
    service.answer(Task::Result(query.times), Inputs::default().result(&id)).await
}

pub fn show(mut given: Given, times: Times) -> Answer<Response> {
    let (Solved { plan, mut outcome, .. }, tables) = given.solved_apart()?;
    add_figures(&plan, &mut outcome);
    Ok(document(plan.document(&outcome, times), tables))
}

/// One JSON object of the fields of both. The tables may have millions of rows, and are not copied.
pub fn document(head: Value, tables: impl Serialize) -> Response {
    #[derive(Serialize)]
    struct Document<T> {
        #[serde(flatten)]
        head: Value,
        #[serde(flatten)]
        tables: T,
    }
    Json(Document { head, tables }).into_response()
}

/// A result and its plan.
pub struct Solved {
    pub json: Value,
    pub plan: Plan,
    pub outcome: Outcome,
}

impl Solved {
    pub fn schedule(&self) -> Answer<&Schedule> {
        self.outcome.schedule.as_ref().ok_or_else(|| self.no_schedule())
    }

    /// The schedule, or else the nearest one.
    pub fn shown(&self) -> Answer<Shown<'_>> {
        Shown::of(&self.json, &self.plan, &self.outcome).ok_or_else(|| self.no_schedule())
    }

    fn no_schedule(&self) -> Problem {
        let detail = format!("the result is {}, so it has no schedule", word(self.outcome.status));
        Problem::named(StatusCode::CONFLICT, "no-schedule", "There is no schedule", detail)
    }
}

/// The large tables of a result's report, unread.
type Tables = BTreeMap<String, Box<RawValue>>;

impl Given {
    /// The next result, whole.
    pub fn solved(&mut self) -> Answer<Solved> {
        let (mut solved, tables) = self.solved_apart()?;
        for (name, table) in tables {
            solved.outcome.report.insert(name, serde_json::from_str(table.get()).map_err(Problem::internal)?);
        }
        Ok(solved)
    }

    /// The next result, and apart from it the large tables of its report, which take many times their size once read.
    pub fn solved_apart(&mut self) -> Answer<(Solved, Tables)> {
        let stored = self.stored()?;
        let (json, plan) = stored.read()?;
        let result = stored.result.ok_or_else(|| Problem::internal("the route has named no job"))?;
        let (outcome, tables) = split(&result.text().map_err(Problem::internal)?).map_err(Problem::internal)?;
        Ok((Solved { json, plan, outcome }, tables))
    }
}

fn split(result: &str) -> serde_json::Result<(Outcome, Tables)> {
    if result.len() <= SMALL {
        return Ok((serde_json::from_str(result)?, Tables::new()));
    }
    // The fields borrow from the text, so their addresses give their order.
    let mut fields = Vec::from_iter(serde_json::from_str::<BTreeMap<String, &RawValue>>(result)?);
    fields.sort_by_key(|(_, field)| field.get().as_ptr());
    let (mut head, mut tables) = (Map::new(), Tables::new());
    for (name, field) in fields {
        if field.get().len() > SMALL && field.get().starts_with('[') && name != "reasons" {
            tables.insert(name, field.to_owned());
        } else {
            head.insert(name, serde_json::from_str(field.get())?);
        }
    }
    Ok((serde_json::from_value(head.into())?, tables))
}
