//! Routes that take, give and remove plans.

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::body::Posted;
use super::create::{AcceptedJob, Creation, Idempotency, Priority, plan_and_job};
use super::files::PlanFormat;
use super::pages::{JobQuery, PageQuery, PlanPage, cut};
use super::problem::Problem;
use super::results::TimesQuery;
use super::runner::Inputs;
use super::tasks::{CreatingTask, Given, Task};
use super::{Answer, App, Routes, found};
use crate::formats::download;
use crate::store::records::{Job, PlanSummary};
use offing_model::mistake::{Code, Mistake};
use offing_model::schedule::Times;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(create_plan, list_plans))
        .routes(routes!(get_plan, delete_plan))
        .routes(routes!(solve_again))
        .routes(routes!(validate_plan))
        .routes(routes!(evaluate_schedule))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct OriginQuery {
    /// The job of which this plan is a later version.
    parent_id: Option<String>,
}

/// Store a plan and queue a solve
#[utoipa::path(post, path = "/v1/plans", tag = "plans", params(Idempotency, Priority, OriginQuery),
    request_body(content = ref("#/components/schemas/Plan"), content_type = "application/json"),
    responses((status = 202, description = "Stored. The job is at `Location`.", body = AcceptedJob, headers(("Location" = String)))))]
async fn create_plan(
    State(service): App,
    Query(OriginQuery { parent_id }): Query<OriginQuery>,
    idempotency: Idempotency,
    priority: Priority,
    posted: Posted,
) -> Answer<Response> {
    if let Some(parent) = &parent_id
        && service.node.store.job(parent).await?.is_none()
    {
        return Err(Problem::mistakes("request", vec![Mistake::new(Code::UnknownId, "", "parent_id is not a job")]));
    }
    let idempotency = idempotency.with("parent_id", parent_id.as_ref());
    service.create(idempotency, priority, CreatingTask::Plan { parent_id }, Inputs::posted(posted)).await
}

pub fn create(mut given: Given, parent_id: Option<String>) -> Answer<Creation> {
    let (json, plan) = given.upload()?.read()?;
    let (stored, job) = plan_and_job(&json, &plan, None);
    Ok(Creation::of_job(vec![stored], Job { parent_id, ..job }, plan.warnings, json))
}

/// List plans, newest first
#[utoipa::path(get, path = "/v1/plans", tag = "plans", params(PageQuery),
    responses((status = 200, description = "A page of plans.", body = PlanPage)))]
async fn list_plans(State(service): App, Query(page): Query<PageQuery>) -> Answer<Json<PlanPage>> {
    let filter = page.filter(JobQuery::default())?;
    let mut items = service.node.store.plans(&filter).await?;
    let next = cut(&mut items, &filter, |plan| &plan.id);
    Ok(Json(PlanPage { items, next }))
}

/// Read a stored plan
#[utoipa::path(get, path = "/v1/plans/{id}", tag = "plans", params(PlanFormat),
    responses((status = 200, description = "The plan, as it was stored.", body = ref("#/components/schemas/StoredPlan"), content_type = "application/json")))]
async fn get_plan(State(service): App, Path(id): Path<String>, Query(format): Query<PlanFormat>) -> Answer<Response> {
    service.answer(Task::Plan(format.format), Inputs::default().plan(&id)).await
}

pub fn show(mut given: Given, format: download::PlanFormat) -> Answer<Response> {
    #[derive(Serialize)]
    struct StoredPlan<'a> {
        #[serde(flatten)]
        summary: &'a PlanSummary,
        plan: &'a RawValue,
    }
    let stored = given.stored()?;
    if format != download::PlanFormat::Json
        && let Some(file) = (PlanFormat { format }).download(&stored.json()?, &stored.summary.id)
    {
        return file;
    }
    let text = stored.plan.text().map_err(Problem::internal)?;
    let plan = serde_json::from_str(&text).map_err(Problem::internal)?;
    Ok(Json(StoredPlan { summary: &stored.summary, plan }).into_response())
}

/// Delete a plan, and stop and remove its jobs and sweeps
#[utoipa::path(delete, path = "/v1/plans/{id}", tag = "plans", responses((status = 204, description = "Deleted.")))]
async fn delete_plan(State(service): App, Path(id): Path<String>) -> Answer<StatusCode> {
    found(service.node.store.delete_plan(&id).await?.then_some(StatusCode::NO_CONTENT), "plan")
}

/// Solve a stored plan again
///
/// What the body leaves out is as in the plan's own `solve` block.
#[utoipa::path(post, path = "/v1/plans/{id}/jobs", tag = "plans", params(Idempotency, Priority),
    request_body(content = ref("#/components/schemas/Solve"), content_type = "application/json"),
    responses((status = 202, description = "Queued. The job is at `Location`.", body = AcceptedJob, headers(("Location" = String)))))]
async fn solve_again(
    State(service): App,
    Path(id): Path<String>,
    idempotency: Idempotency,
    priority: Priority,
    posted: Posted,
) -> Answer<Response> {
    let task = CreatingTask::SolveAgain { parent_id: service.node.store.first_job(&id).await? };
    service.create(idempotency, priority, task, Inputs::posted(posted).plan(&id)).await
}

pub fn again(mut given: Given, parent_id: Option<String>) -> Answer<Creation> {
    let (request, stored) = (given.json()?, given.stored()?);
    let (_, plan) = stored.read()?;
    let options =
        plan.setting().options.with(&request).map_err(|mistakes| Problem::mistakes("solve block", mistakes))?;
    let job = Job { parent_id, ..Job::queued(&stored.summary, options) };
    Ok(Creation::of_job(Vec::new(), job, plan.warnings, request))
}

/// The answer for a plan with no mistakes.
#[derive(Serialize, ToSchema)]
struct Validation {
    /// Likely slips.
    warnings: Vec<Mistake>,
}

/// Check a plan, and store nothing
#[utoipa::path(post, path = "/v1/validate", tag = "plans",
    request_body(content = ref("#/components/schemas/Plan"), content_type = "application/json"),
    responses((status = 200, description = "The plan is valid.", body = Validation)))]
async fn validate_plan(State(service): App, posted: Posted) -> Answer<Response> {
    service.answer(Task::Validate, Inputs::posted(posted)).await
}

pub fn validate(mut given: Given) -> Answer<Response> {
    Ok(Json(Validation { warnings: given.upload()?.read()?.1.warnings }).into_response())
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct RetimeQuery {
    /// Ignore the times given, and find the cheapest valid times for the same stops in the same order.
    #[serde(default)]
    pub retime: bool,
}

/// Check and cost a schedule
///
/// Times left out are filled in as early as the rules allow.
#[utoipa::path(post, path = "/v1/plans/{id}/evaluate", tag = "plans", params(TimesQuery, RetimeQuery),
    request_body(content = ref("#/components/schemas/Schedule"), content_type = "application/json"),
    responses((status = 200, description = "The verdict.", body = ref("#/components/schemas/Evaluation"), content_type = "application/json")))]
async fn evaluate_schedule(
    State(service): App,
    Path(id): Path<String>,
    Query(query): Query<TimesQuery>,
    Query(RetimeQuery { retime }): Query<RetimeQuery>,
    posted: Posted,
) -> Answer<Response> {
    service.answer(Task::Evaluate { times: query.times, retime }, Inputs::posted(posted).plan(&id)).await
}

pub fn evaluate(mut given: Given, times: Times, retime: bool) -> Answer<Response> {
    let (_, plan) = given.stored()?.read()?;
    let mut evaluation = given.upload()?.evaluate(&plan, retime)?;
    let tables = std::mem::take(&mut evaluation.report);
    Ok(super::results::document(plan.document(&evaluation, times), tables))
}
