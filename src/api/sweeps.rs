//! Routes for sweeps.

use axum::extract::{Path, Query, State};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use serde_json::json;
use serde_json::value::to_raw_value;
use tokio::time::Instant;
use utoipa_axum::routes;

use super::body::Posted;
use super::create::{Accepted, Creation, Idempotency, Priority, plan_and_job};
use super::jobs::WaitQuery;
use super::problem::Problem;
use super::runner::Inputs;
use super::spool::Spool;
use super::tasks::{CreatingTask, Given};
use super::{Answer, App, Routes, Service, found};
use crate::store::records::{JobStatus, Sweep, SweepRow, now};
use crate::store::{NewSweep, Submission, new_id};
use crate::whatif::sweep;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(create_sweep)).routes(routes!(get_sweep)).routes(routes!(cancel_sweep))
}

/// Solve a plan for each value of a field, or for each of some patches
#[utoipa::path(post, path = "/v1/plans/{id}/sweeps", tag = "what-if", params(Idempotency, Priority),
    request_body(content = ref("#/components/schemas/SweepRequest"), content_type = "application/json"),
    responses((status = 202, description = "Queued. The sweep is at `Location`.", body = Sweep, headers(("Location" = String)))))]
async fn create_sweep(
    State(service): App,
    Path(id): Path<String>,
    idempotency: Idempotency,
    priority: Priority,
    posted: Posted,
) -> Answer<Response> {
    service.create(idempotency, priority, CreatingTask::Sweep, Inputs::posted(posted).plan(&id)).await
}

pub fn create(mut given: Given) -> Answer<Creation> {
    let (request, stored, id, created_at) = (given.json()?, given.stored()?, new_id(), now());
    let runs =
        sweep::variants(&stored.json()?, &request, |revision| plan_and_job(&revision.json, &revision.plan, Some(&id)));
    let (mut submission, mut rows, mut variants) = (Submission::default(), Vec::new(), Vec::new());
    for sweep::Variant { label, value, kept: (plan, job) } in
        runs.map_err(|mistakes| Problem::mistakes("sweep", mistakes))?
    {
        variants.push(json!([label, value]).to_string());
        rows.push(SweepRow::new(label, to_raw_value(&value).map_err(Problem::internal)?, &job));
        submission.plans.push(plan);
        submission.jobs.push(job);
    }
    let (plan_id, field) = (stored.summary.id, sweep::field(&request).map(str::to_owned));
    let sweep = Sweep { id, plan_id, field, created_at, status: JobStatus::Queued, rows };
    let (location, answer) =
        (format!("/v1/sweeps/{}", sweep.id), serde_json::to_string(&sweep).map_err(Problem::internal)?);
    submission.sweep =
        Some(NewSweep { id: sweep.id, plan_id: sweep.plan_id, field: sweep.field, created_at, variants });
    Ok(Creation { submission, request, location, answer: Accepted::Json(answer) })
}

/// Read a sweep's table, or wait for its end
#[utoipa::path(get, path = "/v1/sweeps/{id}", tag = "what-if", params(WaitQuery), responses((status = 200, description = "The sweep.", body = Sweep)))]
async fn get_sweep(State(service): App, Path(id): Path<String>, Query(query): Query<WaitQuery>) -> Answer<Response> {
    let (node, deadline) = (&service.node, Instant::now() + query.patience()?);
    for job in node.store.open_runs(&id).await? {
        let patience = deadline.saturating_duration_since(Instant::now());
        if patience.is_zero() {
            break;
        }
        node.wait_for_end(&job, patience).await?;
    }
    service.sweep(&id).await
}

/// Stop a sweep's runs, and keep what they found
#[utoipa::path(post, path = "/v1/sweeps/{id}/cancel", tag = "what-if", responses((status = 200, description = "The sweep, which has ended.", body = Sweep)))]
async fn cancel_sweep(State(service): App, Path(id): Path<String>) -> Answer<Response> {
    // Last first, so that a freed slot finds no run left to start.
    for job in service.node.store.open_runs(&id).await? {
        service.node.cancel(&job).await?;
    }
    service.sweep(&id).await
}

impl Service {
    /// A run's value may be a whole table of the plan, and so as large as a body.
    async fn sweep(&self, id: &str) -> Answer<Response> {
        let _room = self.room_for(self.node.store.sweep_size(id).await?).await;
        let sweep = found(self.node.store.sweep(id).await?, "sweep")?;
        let json = tokio::task::spawn_blocking(move || serde_json::to_vec(&sweep)).await.map_err(Problem::internal)?;
        let json = Spool::of(json.map_err(Problem::internal)?).await?;
        Ok(([(header::CONTENT_TYPE, "application/json")], json).into_response())
    }
}
