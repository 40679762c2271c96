//! Routes for sweeps.

use axum::Json;
use axum::body::Bytes;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::Response;
use serde_json::Value;
use tokio::time::Instant;
use utoipa_axum::routes;

use super::create::{Creation, Idempotency, plan_and_job};
use super::jobs::WaitQuery;
use super::problem::Problem;
use super::{Answer, App, Routes, body, found};
use crate::store::records::{JobStatus, Sweep, SweepRow, now};
use crate::store::{Submission, new_id};
use crate::whatif::sweep;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(create_sweep)).routes(routes!(get_sweep)).routes(routes!(cancel_sweep))
}

/// Solve a plan for each value of a field, or for each of some patches
#[utoipa::path(post, path = "/v1/plans/{id}/sweeps", tag = "what-if", params(Idempotency),
    request_body(content = ref("#/components/schemas/SweepRequest"), content_type = "application/json"),
    responses((status = 202, description = "Queued. The sweep is at `Location`.", body = Sweep, headers(("Location" = String)))))]
async fn create_sweep(
    State(service): App,
    Path(id): Path<String>,
    idempotency: Idempotency,
    request: Bytes,
) -> Answer<Response> {
    let (_, plan) = found(service.node.store.plan(&id).await?, "plan")?;
    let creation = service.compute(move || {
        sweep_of(id, &serde_json::from_str(&plan).map_err(Problem::internal)?, &body::json(&request)?)
    });
    service.create(StatusCode::ACCEPTED, idempotency, creation.await?).await
}

fn sweep_of(plan_id: String, plan: &Value, request: &Value) -> Answer<Creation> {
    let field = sweep::field(request).map(str::to_owned);
    let mut sweep =
        Sweep { id: new_id(), plan_id, field, created_at: now(), status: JobStatus::Queued, rows: Vec::new() };
    let mut submission = Submission::default();
    for variant in sweep::variants(plan, request).map_err(|mistakes| Problem::mistakes("sweep", mistakes))? {
        let (plan, job) = plan_and_job(&variant.revision.json, &variant.revision.plan, Some(&sweep.id));
        sweep.rows.push(SweepRow::new(variant.label, variant.value, &job));
        submission.plans.push(plan);
        submission.jobs.push(job);
    }
    let (location, answer) = (format!("/v1/sweeps/{}", sweep.id), serde_json::json!(sweep).to_string());
    submission.sweep = Some(sweep);
    Ok(Creation { submission, request: request.to_string(), location, answer })
}

/// Read a sweep's table, or wait for its end
#[utoipa::path(get, path = "/v1/sweeps/{id}", tag = "what-if", params(WaitQuery), responses((status = 200, description = "The sweep.", body = Sweep)))]
async fn get_sweep(State(service): App, Path(id): Path<String>, Query(query): Query<WaitQuery>) -> Answer<Json<Sweep>> {
    let (node, deadline) = (&service.node, Instant::now() + query.patience()?);
    loop {
        let sweep = found(node.store.sweep(&id).await?, "sweep")?;
        match sweep.rows.iter().rfind(|row| !row.status.has_ended()) {
            Some(open) if Instant::now() < deadline && !node.shutdown.is_cancelled() => {
                node.wait_for_end(&open.job_id, deadline - Instant::now()).await?
            }
            _ => return Ok(Json(sweep)),
        };
    }
}

/// Stop a sweep's runs, and keep what they found
#[utoipa::path(post, path = "/v1/sweeps/{id}/cancel", tag = "what-if", responses((status = 200, description = "The sweep, which has ended.", body = Sweep)))]
async fn cancel_sweep(State(service): App, Path(id): Path<String>) -> Answer<Json<Sweep>> {
    // Last first, so that a freed slot finds no run left to start.
    for row in
        found(service.node.store.sweep(&id).await?, "sweep")?.rows.iter().rev().filter(|row| !row.status.has_ended())
    {
        service.node.cancel(&row.job_id).await?;
    }
    found(service.node.store.sweep(&id).await?, "sweep").map(Json)
}
