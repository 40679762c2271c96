//! The HTTP interface: routes, errors and keys. Handlers are thin, and heavy work runs off the event loop.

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
mod schemas;
pub mod server;
mod simulations;
mod sweeps;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::StatusCode;
use axum::middleware::{from_fn, from_fn_with_state};
use tokio::sync::Semaphore;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::compression::predicate::{NotForContentType, Predicate, SizeAbove};
use tower_http::compression::{CompressionLayer, CompressionLevel};
use utoipa_axum::router::OpenApiRouter;
use utoipa_swagger_ui::{Config, SwaggerUi};

use crate::jobs::{Node, cores};
use problem::Problem;

pub struct Settings {
    pub access: guard::Access,
    pub body_limit: usize,
    pub queue_limit: usize,
    pub request_timeout: Duration,
}

pub struct Service {
    node: Arc<Node>,
    settings: Settings,
    /// Turns at work that takes a core and much memory, such as reading a plan.
    turns: Arc<Semaphore>,
    /// Room, in bytes, for the bodies being received.
    body_room: Semaphore,
}

type App = State<Arc<Service>>;
type Routes = OpenApiRouter<Arc<Service>>;
type Answer<T> = Result<T, Problem>;

impl Service {
    async fn compute<T: Send + 'static>(&self, work: impl FnOnce() -> Answer<T> + Send + 'static) -> Answer<T> {
        let turn = self.turns.clone().acquire_owned().await.map_err(Problem::internal)?;
        let done = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            work()
        });
        done.await.map_err(Problem::internal)?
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
        examples::routes,
        probes::routes,
    ];
    parts.into_iter().fold(Routes::new(), |all, part| all.merge(part()))
}

pub fn app(node: Arc<Node>, settings: Settings) -> Router {
    let cors = settings.access.cors();
    let body_room = Semaphore::new(8 * settings.body_limit);
    let service = Arc::new(Service { node, settings, turns: Arc::new(Semaphore::new(cores().max(2))), body_room });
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
    let service =
        Arc::new(Service { node, settings, turns: Arc::new(Semaphore::new(0)), body_room: Semaphore::new(0) });
    let guard = from_fn_with_state(service.clone(), guard::admit);
    Router::from(probes::routes()).layer(guard).layer(from_fn(problem::restate)).with_state(service)
}

/// What an id in a path names, or a 404.
fn found<T>(thing: Option<T>, what: &str) -> Answer<T> {
    thing.ok_or_else(|| Problem::new(StatusCode::NOT_FOUND, format!("there is no such {what}")))
}
