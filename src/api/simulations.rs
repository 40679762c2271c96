//! Routes for simulations.

use axum::extract::{Path, State};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use serde_json::json;
use utoipa_axum::routes;

use super::body::Posted;
use super::create::{Accepted, Creation, Idempotency, Priority};
use super::problem::Problem;
use super::runner::Inputs;
use super::tasks::{CreatingTask, Given};
use super::{Answer, App, Routes, found};
use crate::store::records::now;
use crate::store::{Submission, new_id};
use crate::whatif::simulation;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(create_simulation)).routes(routes!(get_simulation))
}

/// Sail a job's schedule through random weather or demand
///
/// For `weekly_supply` and `cargo_orders`. The answer holds the figures, and they are stored.
#[utoipa::path(post, path = "/v1/jobs/{id}/simulations", tag = "what-if", params(Idempotency),
    request_body(content = ref("#/components/schemas/SimulationRequest"), content_type = "application/json"),
    responses((status = 201, description = "The simulation, which is also at `Location`.", body = ref("#/components/schemas/Simulation"),
        content_type = "application/json", headers(("Location" = String)))))]
async fn create_simulation(
    State(service): App,
    Path(id): Path<String>,
    idempotency: Idempotency,
    posted: Posted,
) -> Answer<Response> {
    let inputs = Inputs::posted(posted).result(&id);
    service.create(idempotency, Priority::default(), CreatingTask::Simulation { job: id }, inputs).await
}

pub fn create(mut given: Given, job: String) -> Answer<Creation> {
    let (request, (solved, _), id) = (given.json()?, given.solved_apart()?, new_id());
    let figures = simulation::run(&solved.plan, solved.schedule()?, &request)
        .map_err(|mistakes| Problem::mistakes("simulation", mistakes))?;
    let mut answer = json!({"id": id, "job_id": job, "created_at": now()});
    json_patch::merge(&mut answer, &figures);
    let (location, answer) = (format!("/v1/simulations/{id}"), answer.to_string());
    let submission = Submission { simulation: Some((id, job, answer.clone())), ..Submission::default() };
    Ok(Creation { submission, request, location, answer: Accepted::Json(answer) })
}

/// Read a simulation
#[utoipa::path(get, path = "/v1/simulations/{id}", tag = "what-if",
    responses((status = 200, description = "The simulation.", body = ref("#/components/schemas/Simulation"), content_type = "application/json")))]
async fn get_simulation(State(service): App, Path(id): Path<String>) -> Answer<impl IntoResponse> {
    Ok(([(header::CONTENT_TYPE, "application/json")], found(service.node.store.simulation(&id).await?, "simulation")?))
}
