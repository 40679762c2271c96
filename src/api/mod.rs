//! The HTTP interface: routes, errors and keys. Handlers are thin, and whatever reads a plan runs in a child process.

mod body;
mod create;
mod examples;
mod files;
mod forecasts;
pub mod guard;
mod jobs;
mod live;
mod observe;
pub mod openapi;
mod pages;
mod plans;
mod probes;
mod problem;
mod results;
pub mod runner;
mod schemas;
pub mod server;
mod simulations;
mod spool;
mod sweeps;
mod tables;
mod tasks;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::StatusCode;
use axum::middleware::{from_fn, from_fn_with_state};
use tokio::sync::{Semaphore, SemaphorePermit};
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::compression::predicate::{NotForContentType, Predicate, SizeAbove};
use tower_http::compression::{CompressionLayer, CompressionLevel};
use utoipa_axum::router::OpenApiRouter;
use utoipa_swagger_ui::{Config, SwaggerUi};

use crate::jobs::Node;
use problem::Problem;

/// The bytes of large documents that the server carries to and from the database at once. Each is copied a few times.
const DOCUMENT_ROOM: usize = 48 << 20;

pub struct Settings {
    pub access: guard::Access,
    pub body_limit: usize,
    pub queue_limit: usize,
    pub request_timeout: Duration,
}

pub struct Service {
    node: Arc<Node>,
    settings: Settings,
    runners: Arc<runner::Runners>,
    bodies: body::Room,
    documents: Semaphore,
}

type App = State<Arc<Service>>;
type Routes = OpenApiRouter<Arc<Service>>;
type Answer<T> = Result<T, Problem>;

impl Service {
    fn new(node: Arc<Node>, settings: Settings) -> Arc<Self> {
        let (runners, bodies) = (runner::Runners::new(), body::Room::new(settings.body_limit));
        Arc::new(Self { node, settings, runners, bodies, documents: Semaphore::new(DOCUMENT_ROOM) })
    }

    /// Waits until the server may hold so many bytes. A small document never waits, and a huge one goes alone.
    async fn room_for(&self, bytes: usize) -> Option<SemaphorePermit<'_>> {
        if bytes <= spool::SMALL {
            return None;
        }
        self.documents.acquire_many(bytes.min(DOCUMENT_ROOM) as u32).await.ok()
    }
}

/// Every documented route.
fn routes() -> Routes {
    let parts = [
        plans::routes,
        jobs::routes,
        results::routes,
        files::routes,
        sweeps::routes,
        live::routes,
        simulations::routes,
        forecasts::routes,
        tables::routes,
        examples::routes,
        probes::routes,
    ];
    parts.into_iter().fold(Routes::new(), |all, part| all.merge(part()))
}

pub fn app(node: Arc<Node>, settings: Settings) -> Router {
    let cors = settings.access.cors();
    let service = Service::new(node, settings);
    let viewer = SwaggerUi::new("/docs").external_url_unchecked("/openapi.json", openapi::document());
    let worth_compressing =
        SizeAbove::new(1024).and(NotForContentType::SSE).and(NotForContentType::const_new("application/zip"));
    Router::from(routes())
        .merge(viewer.config(Config::from("/openapi.json").validator_url("none")))
        .merge(crate::dashboard::routes())
        .layer(DefaultBodyLimit::disable())
        .layer(from_fn_with_state(service.clone(), body::receive))
        .layer(from_fn_with_state(service.clone(), guard::admit))
        .layer(CatchPanicLayer::new())
        .layer(from_fn(problem::restate))
        .layer(cors)
        .layer(CompressionLayer::new().quality(CompressionLevel::Fastest).compress_when(worth_compressing))
        .layer(from_fn_with_state(service.clone(), observe::record))
        .with_state(service)
}

/// An operations-only app for a worker node: the probes and the metrics.
pub fn probes(node: Arc<Node>, settings: Settings) -> Router {
    let service = Service::new(node, settings);
    let guard = from_fn_with_state(service.clone(), guard::admit);
    Router::from(probes::routes()).layer(guard).layer(from_fn(problem::restate)).with_state(service)
}

/// What an id in a path names, or a 404.
fn found<T>(thing: Option<T>, what: &str) -> Answer<T> {
    thing.ok_or_else(|| Problem::new(StatusCode::NOT_FOUND, format!("there is no such {what}")))
}
