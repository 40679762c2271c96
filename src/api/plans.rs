//! Routes that take, give and remove plans.

use axum::Json;
use axum::body::Bytes;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::create::{AcceptedJob, Creation, Idempotency, plan_and_job};
use super::files::{PlanFormat, Upload};
use super::pages::{JobQuery, PageQuery, PlanPage, cut};
use super::problem::Problem;
use super::results::TimesQuery;
use super::{Answer, App, Routes, body, found};
use crate::planners::{self, Plan};
use crate::store::records::Job;
use offing_model::mistake::Mistake;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(create_plan, list_plans))
        .routes(routes!(get_plan, delete_plan))
        .routes(routes!(solve_again))
        .routes(routes!(validate_plan))
        .routes(routes!(evaluate_schedule))
}

/// Store a plan and queue a solve
#[utoipa::path(post, path = "/v1/plans", tag = "plans", params(Idempotency),
    request_body(content = ref("#/components/schemas/Plan"), content_type = "application/json"),
    responses((status = 202, description = "Stored. The job is at `Location`.", body = AcceptedJob, headers(("Location" = String)))))]
async fn create_plan(State(service): App, idempotency: Idempotency, upload: Upload) -> Answer<Response> {
    let creation = service.compute(move || {
        let (json, plan) = upload.read()?;
        let (stored, job) = plan_and_job(&json, &plan, None);
        let request = stored.body.clone();
        Ok(Creation::of_job(vec![stored], job, plan.warnings, request))
    });
    service.create(StatusCode::ACCEPTED, idempotency, creation.await?).await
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
    let (summary, body) = found(service.node.store.plan(&id).await?, "plan")?;
    let answer = service.compute(move || {
        let plan: Value = serde_json::from_str(&body).map_err(Problem::internal)?;
        format.download(&plan, &summary.id).unwrap_or_else(|| {
            let mut stored = serde_json::json!(summary);
            stored["plan"] = plan;
            Ok(Json(stored).into_response())
        })
    });
    answer.await
}

/// Delete a plan, and stop and remove its jobs and sweeps
#[utoipa::path(delete, path = "/v1/plans/{id}", tag = "plans", responses((status = 204, description = "Deleted.")))]
async fn delete_plan(State(service): App, Path(id): Path<String>) -> Answer<StatusCode> {
    found(service.node.store.delete_plan(&id).await?.then_some(StatusCode::NO_CONTENT), "plan")
}

/// Solve a stored plan again
///
/// What the body leaves out is as in the plan's own `solve` block.
#[utoipa::path(post, path = "/v1/plans/{id}/jobs", tag = "plans", params(Idempotency),
    request_body(content = ref("#/components/schemas/Solve"), content_type = "application/json"),
    responses((status = 202, description = "Queued. The job is at `Location`.", body = AcceptedJob, headers(("Location" = String)))))]
async fn solve_again(
    State(service): App,
    Path(id): Path<String>,
    idempotency: Idempotency,
    request: Bytes,
) -> Answer<Response> {
    let (summary, body) = found(service.node.store.plan(&id).await?, "plan")?;
    let parent_id = service.node.store.first_job(&id).await?;
    let creation = service.compute(move || {
        let (request, (_, plan)) = (body::json(&request)?, stored(&body)?);
        let options =
            plan.setting().options.with(&request).map_err(|mistakes| Problem::mistakes("solve block", mistakes))?;
        let job = Job { parent_id, ..Job::queued(&summary, options) };
        Ok(Creation::of_job(Vec::new(), job, plan.warnings, request.to_string()))
    });
    service.create(StatusCode::ACCEPTED, idempotency, creation.await?).await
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
async fn validate_plan(State(service): App, upload: Upload) -> Answer<Json<Validation>> {
    service.compute(move || Ok(Json(Validation { warnings: upload.read()?.1.warnings }))).await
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
    upload: Upload,
) -> Answer<Response> {
    let (_, body) = found(service.node.store.plan(&id).await?, "plan")?;
    let answer = service.compute(move || {
        let (_, plan) = stored(&body)?;
        Ok(Json(plan.document(&upload.evaluate(&plan, retime)?, query.times)).into_response())
    });
    answer.await
}

/// Reads a stored plan, which was valid when it was stored.
pub fn stored(body: &str) -> Answer<(Value, Plan)> {
    let json = serde_json::from_str(body).map_err(Problem::internal)?;
    let plan = planners::read(&json).map_err(Problem::internal)?;
    Ok((json, plan))
}
