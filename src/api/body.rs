//! Receiving request bodies within limits of size, time and room, and the time limit on the whole request.

use std::convert::Infallible;
use std::time::Duration;

use axum::body::{Body, HttpBody};
use axum::extract::{FromRequestParts, Request, State};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::middleware::Next;
use axum::response::Response;
use futures_util::StreamExt;
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::{Instant, timeout, timeout_at};

use super::problem::Problem;
use super::spool::{SMALL, Spool};
use super::{Answer, App, Service};

/// A body gets this long to begin with, and a further second for each [`SLOWEST_BYTES_PER_S`] that arrive.
const HEAD_START: Duration = Duration::from_secs(5);
const SLOWEST_BYTES_PER_S: f64 = 32_768.0;

/// Room, in bytes, for the bodies in flight. Small ones have their own, which large ones cannot fill.
pub struct Room {
    small: Semaphore,
    large: Semaphore,
}

impl Room {
    pub fn new(body_limit: usize) -> Self {
        Self { small: Semaphore::new(64 << 20), large: Semaphore::new(8 * body_limit) }
    }
}

/// A request's body, not yet read.
#[derive(Clone, Default)]
pub struct Posted {
    pub content_type: Option<String>,
    pub bytes: Spool,
}

impl<S: Sync> FromRequestParts<S> for Posted {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        let content_type = parts.headers.get(header::CONTENT_TYPE).and_then(|sort| sort.to_str().ok());
        Ok(Self { content_type: content_type.map(str::to_owned), bytes: parts.extensions.remove().unwrap_or_default() })
    }
}

pub async fn receive(State(service): App, request: Request, next: Next) -> Answer<Response> {
    // A path or a query cannot name anything with a NUL in it, and PostgreSQL would refuse to look.
    if request.uri().path_and_query().is_some_and(|target| target.as_str().contains("%00")) {
        return Err(Problem::new(StatusCode::BAD_REQUEST, "the URL holds a NUL character"));
    }
    let mut limit = service.settings.request_timeout;
    if request.uri().query().is_some_and(|query| query.contains("wait=")) {
        limit += super::jobs::LONGEST_WAIT;
    }
    let (mut parts, body) = request.into_parts();
    let (bytes, _room) = buffer(&service, body).await?;
    parts.extensions.insert(bytes.clone());
    let late = |_| {
        Problem::new(StatusCode::SERVICE_UNAVAILABLE, format!("the request took longer than {} s", limit.as_secs_f64()))
    };
    timeout(limit, next.run(Request::from_parts(parts, bytes.into_body()))).await.map_err(late)
}

async fn buffer(service: &Service, body: Body) -> Answer<(Spool, Vec<SemaphorePermit<'_>>)> {
    let (limit, announced, began) = (service.settings.body_limit, body.size_hint().lower(), Instant::now());
    let too_large =
        || Problem::new(StatusCode::PAYLOAD_TOO_LARGE, format!("the body is over the limit of {} MiB", limit >> 20));
    if announced > limit as u64 {
        return Err(too_large());
    }
    let (mut chunks, mut bytes, mut taken) = (body.into_data_stream(), Spool::default(), Vec::new());
    loop {
        let earned = began + HEAD_START + Duration::from_secs_f64(bytes.len() as f64 / SLOWEST_BYTES_PER_S);
        let chunk = timeout_at(earned.min(Instant::now() + 2 * HEAD_START), chunks.next()).await;
        let chunk = chunk.map_err(|_| Problem::new(StatusCode::REQUEST_TIMEOUT, "the body arrives too slowly"))?;
        let Some(chunk) = chunk else { return Ok((bytes, taken)) };
        let chunk = chunk.map_err(|_| Problem::new(StatusCode::BAD_REQUEST, "the body broke off"))?;
        let size = (bytes.len() + chunk.len()).max(announced as usize);
        if size > limit {
            return Err(too_large());
        }
        let busy = |_| {
            Problem::new(
                StatusCode::SERVICE_UNAVAILABLE,
                "too many large bodies are arriving at once. Try again shortly",
            )
        };
        let room = if size <= SMALL { &service.bodies.small } else { &service.bodies.large };
        taken.push(room.try_acquire_many(chunk.len() as u32).map_err(busy)?);
        bytes.push(&chunk).await?;
    }
}
