//! Running jobs: the queues, the solver slots, webhooks and housekeeping. It knows nothing of routes.

mod best;
pub mod child;
mod dispatch;
mod housekeeping;
pub mod metrics;
pub mod process;
mod slot;
mod sole_worker;
mod solver;
pub mod webhooks;

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use tokio::sync::broadcast;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use crate::store::records::{Job, Lane};
use crate::store::{self, Location, Store};
use metrics::Metrics;

/// How soon a change made by another process is seen.
const POLL: Duration = Duration::from_millis(250);

#[derive(Debug)]
pub struct Settings {
    pub workers: usize,
    pub sweep_workers: usize,
    pub memory_limit_mib: u64,
    pub max_time_limit_s: Option<f64>,
    pub max_threads: Option<usize>,
    pub retention_days: Option<f64>,
    pub webhooks: Option<webhooks::Endpoints>,
}

/// One process's part in the service.
#[derive(Debug)]
pub struct Node {
    pub store: Store,
    pub metrics: Metrics,
    pub shutdown: CancellationToken,
    settings: Settings,
    /// The ids of jobs that this process changed.
    changes: broadcast::Sender<Arc<str>>,
    busy_slots: AtomicUsize,
    _sole_worker: Option<sole_worker::Lock>,
}

impl Node {
    /// Opens the database, and starts the slots and the chores. They end after `shutdown`, once running jobs are put back.
    pub async fn start(database: &Location, settings: Settings) -> anyhow::Result<(Arc<Self>, JoinSet<()>)> {
        let lanes = [(Lane::Ordinary, settings.workers), (Lane::Sweep, settings.sweep_workers)];
        let lanes: Vec<_> = lanes.into_iter().filter(|(_, slots)| *slots > 0).collect();
        let sole_worker = if lanes.is_empty() { None } else { sole_worker::lock(database).await? };
        let mut store = Store::open(database).await?;
        let endpoints = store.name_endpoints(settings.webhooks.as_ref().map_or(&[], |hooks| &hooks.urls)).await?;
        let node = Arc::new(Self {
            store,
            metrics: Metrics::new(),
            shutdown: CancellationToken::new(),
            settings,
            changes: broadcast::Sender::new(1024),
            busy_slots: AtomicUsize::new(0),
            _sole_worker: sole_worker,
        });
        let mut tasks = JoinSet::new();
        if !lanes.is_empty() {
            dispatch::start(&node, &lanes, database.file.is_none(), &mut tasks).await?;
        }
        webhooks::start(&node, endpoints, &mut tasks);
        tasks.spawn(housekeeping::work(node.clone()));
        Ok((node, tasks))
    }

    /// Tells this process's slots and watchers that a job has changed.
    pub fn changed(&self, job: &str) {
        let _ = self.changes.send(job.into());
    }

    /// Watches one job, or every job for `None`. Make the watch before reading what it watches.
    pub fn watch(&self, job: Option<&str>) -> Watch {
        Watch { job: job.map(Arc::from), changes: self.changes.subscribe() }
    }

    /// The job once it has ended, or as it is when `patience` runs out or the service stops.
    pub async fn wait_for_end(&self, id: &str, patience: Duration) -> store::Result<Option<Job>> {
        let (deadline, mut watch) = (tokio::time::Instant::now() + patience, self.watch(Some(id)));
        loop {
            let job = self.store.job(id).await?;
            if job.as_ref().is_none_or(|job| job.status.has_ended())
                || tokio::time::Instant::now() >= deadline
                || self.shutdown.is_cancelled()
            {
                return Ok(job);
            }
            let _ = tokio::time::timeout_at(deadline, watch.next()).await;
        }
    }

    /// Stops a job, and keeps its best schedule.
    pub async fn cancel(&self, id: &str) -> store::Result<Option<Job>> {
        // A live worker hands in its very last schedule. If none answers, the last one stored has to do.
        for force in [false, true] {
            if let Some(job) = self.store.cancel(id, force).await? {
                self.metrics.job_ended(&job.kind, job.status, None);
            }
            self.changed(id);
            let job = self.wait_for_end(id, Duration::from_secs(3)).await?;
            if job.as_ref().is_none_or(|job| job.status.has_ended()) {
                return Ok(job);
            }
        }
        self.store.job(id).await
    }

    /// Tries until the database answers. Gives `None` if the service stops first.
    async fn insist<T, F: Future<Output = store::Result<T>>>(&self, mut attempt: impl FnMut() -> F) -> Option<T> {
        loop {
            match in_time(attempt()).await {
                Ok(value) => return Some(value),
                Err(cause) => tracing::warn!(%cause, "the database failed, so the step waits"),
            }
            if !self.pause(Duration::from_secs(1)).await {
                return None;
            }
        }
    }

    /// Sleeps, and gives false if the service stops first.
    async fn pause(&self, length: Duration) -> bool {
        self.shutdown.run_until_cancelled(tokio::time::sleep(length)).await.is_some()
    }
}

pub struct Watch {
    job: Option<Arc<str>>,
    changes: broadcast::Receiver<Arc<str>>,
}

impl Watch {
    /// Returns when the job may have changed: at once if this process did it, else after [`POLL`].
    pub async fn next(&mut self) {
        let _ = tokio::time::timeout(POLL, self.changed_here()).await;
    }

    async fn changed_here(&mut self) {
        while self.changes.recv().await.is_ok_and(|id| self.job.as_ref().is_some_and(|job| *job != id)) {}
        self.changes = self.changes.resubscribe();
    }
}

/// A database that has vanished without closing its connections would keep a query waiting for ever.
async fn in_time<T>(query: impl Future<Output = store::Result<T>>) -> store::Result<T> {
    let late = |_| sqlx::Error::Io(std::io::ErrorKind::TimedOut.into());
    tokio::time::timeout(Duration::from_secs(60), query).await.map_err(late)?
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
