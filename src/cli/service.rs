//! `serve` and `worker`.

use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use axum::Router;
use clap::{Args, value_parser};
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tracing_subscriber::EnvFilter;

use super::database::DatabaseFlag;
use super::{Ending, block_on};
use crate::api::{self, guard::Access};
use crate::jobs::webhooks::Endpoints;
use crate::jobs::{self, Node, cores};
use crate::store::Location;

/// How long running jobs get to be put back.
const WIND_DOWN: Duration = Duration::from_secs(8);

#[derive(Args)]
pub struct Serve {
    /// An address beyond loopback needs API keys
    #[arg(long, env = "OFFING_LISTEN", default_value = "127.0.0.1:8080", value_parser = address)]
    listen: SocketAddr,
    #[command(flatten)]
    node: NodeFlags,
    /// Origins whose pages may call the API
    #[arg(long, env = "OFFING_CORS_ORIGINS", value_delimiter = ',', value_name = "ORIGINS")]
    cors_origins: Vec<String>,
    /// The largest request body
    #[arg(long, env = "OFFING_BODY_LIMIT_MIB", default_value_t = 32, value_parser = value_parser!(u16).range(1..=256), value_name = "MIB")]
    body_limit_mib: u16,
    /// The most jobs that may wait. The runs of sweeps count apart
    #[arg(long, env = "OFFING_QUEUE_LIMIT", default_value_t = 10_000, value_name = "N")]
    queue_limit: usize,
    /// The longest that a request may take, once its body is in
    #[arg(long, env = "OFFING_REQUEST_TIMEOUT_S", default_value_t = 30, value_parser = value_parser!(u32).range(1..), value_name = "S")]
    request_timeout_s: u32,
}

#[derive(Args)]
pub struct Worker {
    #[command(flatten)]
    node: NodeFlags,
    /// Where to serve the probes and the metrics, if anywhere
    #[arg(long, env = "OFFING_PROBES", value_parser = address, value_name = "ADDRESS")]
    probes: Option<SocketAddr>,
}

#[derive(Args)]
struct NodeFlags {
    #[command(flatten)]
    database: DatabaseFlag,
    /// Solver slots: one for each core by default, and 0 for an API-only node
    #[arg(long, env = "OFFING_WORKERS", value_name = "N")]
    workers: Option<usize>,
    /// Further slots, at a lower priority, for the runs of sweeps: half of --workers by default
    #[arg(long, env = "OFFING_SWEEP_WORKERS", value_name = "N")]
    sweep_workers: Option<usize>,
    /// The memory that one job's solver may take
    #[arg(long, env = "OFFING_MEMORY_LIMIT_MIB", default_value_t = 2048, value_name = "MIB")]
    memory_limit_mib: u64,
    /// The longest that any job's solver may run, whatever the job asks for
    #[arg(long, env = "OFFING_MAX_TIME_LIMIT_S", value_parser = positive, value_name = "S")]
    max_time_limit_s: Option<f64>,
    /// The most threads that any job's solver may use
    #[arg(long, env = "OFFING_MAX_THREADS", value_parser = value_parser!(u16).range(1..), value_name = "N")]
    max_threads: Option<u16>,
    /// Delete a plan this long after its last job ended. By default nothing is deleted
    #[arg(long, env = "OFFING_RETENTION_DAYS", value_parser = positive, value_name = "DAYS")]
    retention_days: Option<f64>,
    /// Keys that may read and write
    #[arg(long, env = "OFFING_API_KEYS", hide_env_values = true, value_delimiter = ',', value_name = "KEYS")]
    api_keys: Vec<String>,
    /// Keys that may only read
    #[arg(long, env = "OFFING_READ_KEYS", hide_env_values = true, value_delimiter = ',', value_name = "KEYS")]
    read_keys: Vec<String>,
    /// URLs that hear of each job's end
    #[arg(long, env = "OFFING_WEBHOOKS", hide_env_values = true, value_delimiter = ',', value_name = "URLS")]
    webhooks: Vec<String>,
    /// The keys that sign webhooks: each is whsec_ and then base64
    #[arg(long, env = "OFFING_WEBHOOK_SECRET", hide_env_values = true, value_name = "SECRETS")]
    webhook_secret: Option<String>,
    /// What to log, such as warn or offing=debug
    #[arg(long, env = "OFFING_LOG", default_value = "warn,offing=info", value_name = "FILTER")]
    log: String,
}

impl Serve {
    pub fn run(self) -> Ending {
        let settings = api::Settings {
            access: self.node.access(Some(self.listen), &self.cors_origins)?,
            body_limit: usize::from(self.body_limit_mib) << 20,
            queue_limit: self.queue_limit,
            request_timeout: Duration::from_secs(self.request_timeout_s.into()),
        };
        block_on(self.node.run(Some(self.listen), |node| api::app(node, settings)))
    }
}

impl Worker {
    pub fn run(self) -> Ending {
        let access = self.node.access(self.probes, &[])?;
        let settings = api::Settings { access, body_limit: 0, queue_limit: 0, request_timeout: Duration::ZERO };
        block_on(self.node.run(self.probes, |node| api::probes(node, settings)))
    }
}

impl NodeFlags {
    fn access(&self, listen: Option<SocketAddr>, origins: &[String]) -> anyhow::Result<Access> {
        let access = Access::new(&self.api_keys, &self.read_keys, origins)?;
        let is_local = listen.is_none_or(|listen| listen.ip().is_loopback());
        ensure!(
            access.has_keys() || is_local,
            "without keys the service listens on loopback only. Set OFFING_API_KEYS to go beyond it"
        );
        Ok(access)
    }

    fn settings(&self) -> anyhow::Result<jobs::Settings> {
        let mut urls: Vec<String> = Vec::new();
        for url in self.webhooks.iter().map(|url| url.trim().to_owned()) {
            if !url.is_empty() && !urls.contains(&url) {
                urls.push(url);
            }
        }
        let secret = self.webhook_secret.as_deref().unwrap_or_default();
        let workers = self.workers.unwrap_or_else(cores);
        Ok(jobs::Settings {
            workers,
            sweep_workers: self.sweep_workers.unwrap_or(workers.div_ceil(2)),
            memory_limit_mib: self.memory_limit_mib,
            max_time_limit_s: self.max_time_limit_s,
            max_threads: self.max_threads.map(usize::from),
            retention_days: self.retention_days,
            webhooks: (!urls.is_empty()).then(|| Endpoints::new(urls, secret)).transpose()?,
        })
    }

    /// Runs the slots, and `app` if there is an address, until SIGTERM or Ctrl-C.
    async fn run(&self, listen: Option<SocketAddr>, app: impl FnOnce(Arc<Node>) -> Router) -> anyhow::Result<()> {
        return_large_blocks();
        let logs =
            tracing_subscriber::fmt().json().flatten_event(true).with_span_list(false).log_internal_errors(false);
        logs.with_env_filter(EnvFilter::try_new(&self.log).context("--log is not a filter")?)
            .with_writer(std::io::stderr)
            .init();
        let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
        let settings = self.settings()?;
        let listener = match listen {
            Some(address) => {
                Some(TcpListener::bind(address).await.with_context(|| format!("cannot listen on {address}"))?)
            }
            None => None,
        };
        let (address, workers) = (listener.as_ref().map(TcpListener::local_addr).transpose()?, settings.workers);
        let (node, mut tasks) = Node::start(&Location::parse(&self.database.url)?, settings).await?;
        if let Some(listener) = listener {
            tasks.spawn(api::server::serve(listener, app(node.clone()), node.shutdown.clone()));
        }
        tracing::info!(url = address.map(|address| format!("http://{address}")), workers, "ready");
        // No task ends by itself. If one does, a supervisor's restart is better than a service with a part missing.
        let is_asked = tokio::select! {
            _ = terminate.recv() => true,
            _ = interrupt.recv() => true,
            _ = tasks.join_next() => false,
        };
        tracing::info!("stopping");
        node.shutdown.cancel();
        let wind_down = async {
            while tasks.join_next().await.is_some() {}
            node.store.close().await;
        };
        let _ = tokio::time::timeout(WIND_DOWN, wind_down).await;
        ensure!(is_asked, "a part of the service failed");
        Ok(())
    }
}

/// Once glibc has freed a large block, it keeps all up to that size for reuse, in an arena for each thread. A fixed
/// threshold turns that off, so the server's memory follows what it holds and not what it has held.
fn return_large_blocks() {
    #[cfg(target_env = "gnu")]
    #[expect(unsafe_code, reason = "mallopt takes two integers, and has no safe wrapper")]
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
    }
}

fn address(text: &str) -> anyhow::Result<SocketAddr> {
    text.to_socket_addrs()
        .ok()
        .and_then(|mut found| found.next())
        .context("it must be an address and a port, such as 127.0.0.1:8080")
}

fn positive(text: &str) -> anyhow::Result<f64> {
    text.parse().ok().filter(|amount| *amount > 0.0 && *amount < 1e6).context("it must be a number above 0")
}
