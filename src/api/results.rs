//! A job's result, and the loading of it for every route that builds on one.

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde_json::Value;
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::problem::Problem;
use super::{Answer, App, Routes, Service, found, plans};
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
    let answer = service.with_result(&id, move |mut solved| {
        add_figures(&solved.plan, &mut solved.outcome);
        Ok(Json(solved.plan.document(&solved.outcome, query.times)).into_response())
    });
    answer.await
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

impl Service {
    /// Runs `work` off the event loop on a job's result.
    pub(super) async fn with_result<T: Send + 'static>(
        &self,
        job: &str,
        work: impl FnOnce(Solved) -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        let store = &self.node.store;
        let job = found(store.job(job).await?, "job")?;
        let none = || {
            Problem::named(
                StatusCode::CONFLICT,
                "no-result",
                "There is no result",
                format!("the job is {}, and has no result", word(job.status)),
            )
        };
        let result = store.result(&job.id).await?.ok_or_else(none)?;
        let (_, body) = found(store.plan(&job.plan_id).await?, "job")?;
        let answer = self.compute(move || {
            let (json, plan) = plans::stored(&body)?;
            work(Solved { json, plan, outcome: serde_json::from_str(&result).map_err(Problem::internal)? })
        });
        answer.await
    }
}
