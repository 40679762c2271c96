//! Routes that follow a day that changes: replanning, rolling on, storing a planner's schedule, and comparing.

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde_json::{Value, json};
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::body::Posted;
use super::create::{AcceptedJob, Creation, Idempotency, Priority, plan_and_job};
use super::plans::RetimeQuery;
use super::problem::Problem;
use super::runner::Inputs;
use super::tasks::{CreatingTask, Given, Task};
use super::{Answer, App, Routes, found};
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
#[utoipa::path(post, path = "/v1/jobs/{id}/replan", tag = "what-if", params(Idempotency, Priority),
    request_body(content = ref("#/components/schemas/ReplanRequest"), content_type = "application/json"),
    responses((status = 202, description = "Stored. The new job is at `Location`.", body = AcceptedJob, headers(("Location" = String)))))]
async fn replan_job(
    State(service): App,
    Path(id): Path<String>,
    idempotency: Idempotency,
    priority: Priority,
    posted: Posted,
) -> Answer<Response> {
    let inputs = Inputs::posted(posted).result(&id);
    service.create(idempotency, priority, CreatingTask::Replan { job: id }, inputs).await
}

pub fn replan(given: Given, job: String) -> Answer<Creation> {
    let limit = given.limit;
    let revise = move |old: Scheduled, request: &Value| {
        old.replan(request, &|plan, at| {
            Ok(forecast::lay_request(plan, at, &old.schedule.trips, &request["forecast"], limit)?.plan)
        })
    };
    follow(given, job, "replan", revise)
}

/// Roll on to a later day
///
/// It takes the schedule as sailed until that day, stores a plan that starts then, and queues a solve.
#[utoipa::path(post, path = "/v1/jobs/{id}/roll", tag = "what-if", params(Idempotency, Priority),
    request_body(content = ref("#/components/schemas/RollRequest"), content_type = "application/json"),
    responses((status = 202, description = "Stored. The new job is at `Location`.", body = AcceptedJob, headers(("Location" = String)))))]
async fn roll_job(
    State(service): App,
    Path(id): Path<String>,
    idempotency: Idempotency,
    priority: Priority,
    posted: Posted,
) -> Answer<Response> {
    let inputs = Inputs::posted(posted).result(&id);
    service.create(idempotency, priority, CreatingTask::Roll { job: id }, inputs).await
}

pub fn roll(given: Given, job: String) -> Answer<Creation> {
    follow(given, job, "roll", |old, request| old.roll(request))
}

/// The plan that `revise` makes of the parent's plan and schedule, and its job. `subject` names the request.
fn follow(
    mut given: Given,
    parent: String,
    subject: &str,
    revise: impl FnOnce(Scheduled, &Value) -> Result<Revision, Vec<Mistake>>,
) -> Answer<Creation> {
    let (request, (solved, _)) = (given.json()?, given.solved_apart()?);
    let old = Scheduled { json: &solved.json, plan: &solved.plan, schedule: solved.schedule()? };
    let revision = revise(old, &request).map_err(|mistakes| Problem::mistakes(subject, mistakes))?;
    let (plan, job) = plan_and_job(&revision.json, &revision.plan, None);
    Ok(Creation::of_job(vec![plan], Job { parent_id: Some(parent), ..job }, revision.plan.warnings, request))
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
    posted: Posted,
) -> Answer<Response> {
    let store = &service.node.store;
    found(store.plan(&id).await?, "plan")?;
    let parent_id = match parent_id {
        Some(parent) if store.job(&parent).await?.is_some_and(|job| job.plan_id == id) => Some(parent),
        Some(_) => {
            let mistake = Mistake::new(Code::UnknownId, "", "parent_id is not a job of this plan");
            return Err(Problem::mistakes("request", vec![mistake]));
        }
        None => store.first_job(&id).await?,
    };
    let task = CreatingTask::Schedule { parent_id, retime };
    service.create(idempotency, Priority::default(), task, Inputs::posted(posted).plan(&id)).await
}

pub fn schedule(mut given: Given, parent_id: Option<String>, retime: bool) -> Answer<Creation> {
    let stored = given.stored()?;
    let (_, mut plan) = stored.read()?;
    let mut evaluation = given.upload()?.evaluate(&plan, retime)?;
    let of_sheet =
        evaluation.report.shift_remove("warnings").and_then(|warnings| serde_json::from_value(warnings).ok());
    plan.warnings.append(&mut of_sheet.unwrap_or_default());
    if !evaluation.valid {
        return Err(Problem::violations(evaluation));
    }
    let request = json!([evaluation.schedule, parent_id]);
    let result = Snapshot::of(&live::manual_result(&plan, evaluation));
    let job = Job { parent_id, ..Job::queued(&stored.summary, plan.setting().options.clone()) };
    let mut creation = Creation::of_job(Vec::new(), job, plan.warnings, request);
    creation.submission.result = Some(result);
    Ok(creation)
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
    service.answer(Task::Compare, Inputs::default().result(&id).result(&query.with)).await
}

pub fn compare(mut given: Given) -> Answer<Response> {
    let mut next = || {
        let (mut solved, _) = given.solved_apart()?;
        solved.schedule()?;
        live::add_figures(&solved.plan, &mut solved.outcome);
        Answer::Ok((solved.plan, json!(solved.outcome)))
    };
    let (this, other) = (next()?, next()?);
    let comparison = live::compare((&this.0, &this.1), (&other.0, &other.1));
    Ok(Json(comparison.map_err(|mistake| Problem::mistakes("comparison", vec![mistake]))?).into_response())
}
