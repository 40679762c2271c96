//! Routes that follow a day that changes: replanning, rolling on, storing a planner's schedule, and comparing.

use axum::Json;
use axum::body::Bytes;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde_json::{Value, json};
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::create::{AcceptedJob, Creation, Idempotency, plan_and_job};
use super::files::Upload;
use super::plans::{RetimeQuery, stored};
use super::problem::Problem;
use super::results::Solved;
use super::{Answer, App, Routes, Service, body, found};
use crate::formats::forecast;
use crate::store::Snapshot;
use crate::store::records::Job;
use crate::whatif::Revision;
use crate::whatif::live::{self, Scheduled};
use offing_model::mistake::{Code, Mistake};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(replan_job))
        .routes(routes!(roll_job))
        .routes(routes!(store_schedule))
        .routes(routes!(compare_jobs))
}

/// Plan again from a moment, and keep what has sailed
///
/// It stores a changed plan and queues a solve, whose result lists its `changes`.
#[utoipa::path(post, path = "/v1/jobs/{id}/replan", tag = "what-if", params(Idempotency),
    request_body(content = ref("#/components/schemas/ReplanRequest"), content_type = "application/json"),
    responses((status = 202, description = "Stored. The new job is at `Location`.", body = AcceptedJob, headers(("Location" = String)))))]
async fn replan_job(
    State(service): App,
    Path(id): Path<String>,
    idempotency: Idempotency,
    request: Bytes,
) -> Answer<Response> {
    let limit = service.settings.body_limit;
    let revise = move |old: Scheduled, request: &Value| {
        old.replan(request, &|plan, at| {
            Ok(forecast::lay_request(plan, at, &old.schedule.trips, &request["forecast"], limit)?.plan)
        })
    };
    service.follow(id, "replan", idempotency, request, revise).await
}

/// Roll on to a later day
///
/// It takes the schedule as sailed until that day, stores a plan that starts then, and queues a solve.
#[utoipa::path(post, path = "/v1/jobs/{id}/roll", tag = "what-if", params(Idempotency),
    request_body(content = ref("#/components/schemas/RollRequest"), content_type = "application/json"),
    responses((status = 202, description = "Stored. The new job is at `Location`.", body = AcceptedJob, headers(("Location" = String)))))]
async fn roll_job(
    State(service): App,
    Path(id): Path<String>,
    idempotency: Idempotency,
    request: Bytes,
) -> Answer<Response> {
    service.follow(id, "roll", idempotency, request, |old, request| old.roll(request)).await
}

impl Service {
    /// Stores and queues the plan that `revise` makes of a job's plan and schedule. `subject` names the request.
    async fn follow(
        &self,
        parent: String,
        subject: &'static str,
        idempotency: Idempotency,
        request: Bytes,
        revise: impl FnOnce(Scheduled, &Value) -> Result<Revision, Vec<Mistake>> + Send + 'static,
    ) -> Answer<Response> {
        let parent_id = Some(parent.clone());
        let creation = self.with_result(&parent, move |solved| {
            let request = body::json(&request)?;
            let old = Scheduled { json: &solved.json, plan: &solved.plan, schedule: solved.schedule()? };
            let revision = revise(old, &request).map_err(|mistakes| Problem::mistakes(subject, mistakes))?;
            let (plan, job) = plan_and_job(&revision.json, &revision.plan, None);
            Ok(Creation::of_job(vec![plan], Job { parent_id, ..job }, revision.plan.warnings, request.to_string()))
        });
        self.create(StatusCode::ACCEPTED, idempotency, creation.await?).await
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ParentQuery {
    /// The job of this plan whose schedule was edited. The plan's first job, by default.
    parent_id: Option<String>,
}

/// Store a planner's own schedule as a finished job
///
/// A schedule that breaks rules gets a 422 with its `violations`.
#[utoipa::path(post, path = "/v1/plans/{id}/schedules", tag = "plans", params(Idempotency, RetimeQuery, ParentQuery),
    request_body(content = ref("#/components/schemas/Schedule"), content_type = "application/json"),
    responses((status = 201, description = "Stored. The job is at `Location`.", body = AcceptedJob, headers(("Location" = String)))))]
async fn store_schedule(
    State(service): App,
    Path(id): Path<String>,
    Query(RetimeQuery { retime }): Query<RetimeQuery>,
    Query(ParentQuery { parent_id }): Query<ParentQuery>,
    idempotency: Idempotency,
    upload: Upload,
) -> Answer<Response> {
    let store = &service.node.store;
    let (summary, body) = found(store.plan(&id).await?, "plan")?;
    let parent_id = match parent_id {
        Some(parent) if store.job(&parent).await?.is_some_and(|job| job.plan_id == id) => Some(parent),
        Some(_) => {
            let mistake = Mistake::new(Code::UnknownId, "", "parent_id is not a job of this plan");
            return Err(Problem::mistakes("request", vec![mistake]));
        }
        None => store.first_job(&id).await?,
    };
    let creation = service.compute(move || {
        let (_, plan) = stored(&body)?;
        let evaluation = upload.evaluate(&plan, retime)?;
        if !evaluation.valid {
            return Err(Problem::violations(evaluation));
        }
        let request = json!([evaluation.schedule, parent_id]).to_string();
        let result = Snapshot::of(&live::manual_result(&plan, evaluation));
        let job = Job { parent_id, ..Job::queued(&summary, plan.setting().options.clone()).finished_with(&result) };
        let mut creation = Creation::of_job(Vec::new(), job, plan.warnings, request);
        creation.submission.result = Some(result);
        Ok(creation)
    });
    service.create(StatusCode::CREATED, idempotency, creation.await?).await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct CompareQuery {
    /// The other job. Its plan may be another one of the same kind.
    with: String,
}

/// Compare a job's schedule with another's
#[utoipa::path(get, path = "/v1/jobs/{id}/compare", tag = "results", params(CompareQuery),
    responses((status = 200, description = "The two side by side.", body = ref("#/components/schemas/Comparison"), content_type = "application/json")))]
async fn compare_jobs(
    State(service): App,
    Path(id): Path<String>,
    Query(query): Query<CompareQuery>,
) -> Answer<Response> {
    let document = |mut solved: Solved| {
        solved.schedule()?;
        live::add_figures(&solved.plan, &mut solved.outcome);
        Ok((solved.plan, json!(solved.outcome)))
    };
    let this = service.with_result(&id, document).await?;
    let answer = service.with_result(&query.with, move |solved| {
        let other = document(solved)?;
        let comparison = live::compare((&this.0, &this.1), (&other.0, &other.1));
        Ok(Json(comparison.map_err(|mistake| Problem::mistakes("comparison", vec![mistake]))?).into_response())
    });
    answer.await
}
