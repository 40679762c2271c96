//! Routes that follow and stop jobs.

use std::convert::Infallible;
use std::time::Duration;

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::{HeaderMap, HeaderName, StatusCode};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::body::Posted;
use super::create::Priority;
use super::pages::{JobPage, JobQuery, PageQuery};
use super::problem::Problem;
use super::spool::SMALL;
use super::{Answer, App, Routes, found};
use crate::jobs::{Node, Watch};
use crate::store::records::{Job, Progress};
use offing_model::mistake::{Code, Mistake};

pub const LONGEST_WAIT: Duration = Duration::from_secs(60);
pub const LAST_EVENT_ID: HeaderName = HeaderName::from_static("last-event-id");
/// The id of the event that holds a job's end.
const ENDED: &str = "ended";

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_jobs))
        .routes(routes!(get_job))
        .routes(routes!(job_events))
        .routes(routes!(job_history))
        .routes(routes!(cancel_job))
        .routes(routes!(set_priority))
}

/// List jobs, newest first
///
/// With `ended_after` it lists what has ended since, oldest end first.
#[utoipa::path(get, path = "/v1/jobs", tag = "jobs", params(PageQuery, JobQuery),
    responses((status = 200, description = "A page of jobs.", body = JobPage)))]
async fn list_jobs(
    State(service): App,
    Query(page): Query<PageQuery>,
    Query(jobs): Query<JobQuery>,
) -> Answer<Json<JobPage>> {
    let filter = page.filter(jobs)?;
    Ok(Json(JobPage::of(service.node.store.jobs(&filter).await?, &filter)))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct WaitQuery {
    /// Hold the answer until the end, or for this many seconds. More than 60 counts as 60.
    #[param(minimum = 0)]
    wait: Option<f64>,
}

impl WaitQuery {
    pub fn patience(&self) -> Answer<Duration> {
        let seconds = Some(self.wait.unwrap_or(0.0)).filter(|seconds| *seconds >= 0.0);
        let seconds = seconds.ok_or_else(|| Problem::new(StatusCode::BAD_REQUEST, "wait must be 0 or more seconds"))?;
        Ok(Duration::from_secs_f64(seconds.min(LONGEST_WAIT.as_secs_f64())))
    }
}

/// Read a job, or wait for its end
#[utoipa::path(get, path = "/v1/jobs/{id}", tag = "jobs", params(WaitQuery), responses((status = 200, description = "The job.", body = Job)))]
async fn get_job(State(service): App, Path(id): Path<String>, Query(query): Query<WaitQuery>) -> Answer<Json<Job>> {
    found(service.node.wait_for_end(&id, query.patience()?).await?, "job").map(Json)
}

/// Follow a job
///
/// Server-sent events: the job now, then at each change, until it ends.
/// The last has the id `ended`. A client that comes back with that as its `Last-Event-ID` gets a 204, which stops it.
#[utoipa::path(get, path = "/v1/jobs/{id}/events", tag = "jobs",
    responses((status = 200, description = "The data of each event is a job.", body = ref("#/components/schemas/JobEvent"), content_type = "text/event-stream"),
        (status = 204, description = "The client has seen the end.")))]
async fn job_events(State(service): App, Path(id): Path<String>, headers: HeaderMap) -> Answer<Response> {
    let watch = service.node.watch(Some(&id));
    let job = found(service.node.store.job(&id).await?, "job")?;
    if job.status.has_ended() && headers.get(LAST_EVENT_ID).is_some_and(|seen| seen == ENDED) {
        return Ok(StatusCode::NO_CONTENT.into_response());
    }
    let changes = stream::unfold((service.node.clone(), watch, job.clone()), |(node, mut watch, last)| async move {
        let job = next_change(&node, &mut watch, &last).await?;
        Some((job.clone(), (node, watch, job)))
    });
    let events = stream::iter([job]).chain(changes).map(|job| {
        let event = if job.status.has_ended() { Event::default().id(ENDED) } else { Event::default() };
        Ok::<_, Infallible>(event.data(serde_json::json!(job).to_string()))
    });
    Ok(Sse::new(events).keep_alive(KeepAlive::default()).into_response())
}

/// `None` when the job has ended or is gone, or the service stops. A lost database is waited out.
async fn next_change(node: &Node, watch: &mut Watch, last: &Job) -> Option<Job> {
    while !last.status.has_ended() && !node.shutdown.is_cancelled() {
        watch.next().await;
        if let Ok(job) = node.store.job(&last.id).await
            && job.as_ref() != Some(last)
        {
            return job;
        }
    }
    None
}

#[derive(Serialize, ToSchema)]
struct History {
    /// Oldest first.
    items: Vec<Progress>,
}

/// Read how the objective and the bound moved
#[utoipa::path(get, path = "/v1/jobs/{id}/history", tag = "jobs", responses((status = 200, description = "The job's progress so far.", body = History)))]
async fn job_history(State(service): App, Path(id): Path<String>) -> Answer<Json<History>> {
    found(service.node.store.job(&id).await?, "job")?;
    Ok(Json(History { items: service.node.store.history(&id).await? }))
}

/// Stop a job, and keep its best schedule
///
/// A job that has already ended is left as it is.
#[utoipa::path(post, path = "/v1/jobs/{id}/cancel", tag = "jobs", responses((status = 200, description = "The job, which has ended.", body = Job)))]
async fn cancel_job(State(service): App, Path(id): Path<String>) -> Answer<Json<Job>> {
    found(service.node.cancel(&id).await?, "job").map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct PriorityChange {
    /// Of the jobs that wait, the one with the highest starts first.
    #[schema(minimum = -100, maximum = 100)]
    priority: i64,
}

/// Change the priority of a job that waits
///
/// It is a 409 once the job has started.
#[utoipa::path(post, path = "/v1/jobs/{id}/priority", tag = "jobs", request_body = PriorityChange,
    responses((status = 200, description = "The job.", body = Job)))]
async fn set_priority(State(service): App, Path(id): Path<String>, posted: Posted) -> Answer<Json<Job>> {
    let invalid = |code, pointer, detail| Problem::mistakes("request", vec![Mistake::new(code, pointer, detail)]);
    if posted.bytes.len() > SMALL {
        return Err(invalid(Code::TooLarge, "", "the body is to hold a priority alone".into()));
    }
    let PriorityChange { priority } = serde_json::from_slice(&posted.bytes.read()?).map_err(|cause| {
        let (code, pointer) = if cause.is_data() { (Code::WrongType, "/priority") } else { (Code::Unreadable, "") };
        invalid(code, pointer, format!("the body must be such as {{\"priority\": 10}}: {cause}"))
    })?;
    let priority = Priority::check(priority).map_err(|detail| invalid(Code::OutOfRange, "/priority", detail))?;
    let job = found(service.node.store.job(&id).await?, "job")?;
    if !service.node.store.set_priority(&job, priority).await? {
        let detail = "the job has started or ended, so a priority would change nothing";
        return Err(Problem::named(StatusCode::CONFLICT, "not-queued", "The job does not wait", detail));
    }
    service.node.changed(&id);
    Ok(Json(Job { priority, ..job }))
}
