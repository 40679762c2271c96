//! Which job runs next. On SQLite the jobs table is the queue, and on PostgreSQL graphile_worker is.
//!
//! Its own runner is not used: that stops all jobs when one query fails, and takes one job for each poll.

use std::time::Duration;

use graphile_worker::sql::complete_job::complete_job;
use graphile_worker::sql::get_job::get_job;
use graphile_worker::sql::return_jobs::batch::return_jobs;
use graphile_worker::sql::task_identifiers::{TaskDetails, get_tasks_details};
use graphile_worker::sql::worker_heartbeat::registration::worker_heartbeat;
use graphile_worker::{Schema, SweepStaleWorkersOptions, WorkerUtils};
use sqlx::{AnyConnection, Connection, Executor, PgConnection, PgPool};
use tokio::sync::OnceCell;

use super::records::{Job, JobStatus, Lane};
use super::{
    Claim, Location, POSTGRES_SETTINGS, READ_PATIENCE, Result, Store, Transaction, WRITE_PATIENCE, new_id, now_ms,
};

/// Takes a queued job, or takes over one that runs under the same entry of the queue.
const CLAIM: &str = "UPDATE jobs SET status = 'running', attempt = attempt + 1, ticket = $2, started_at = COALESCE(started_at, $3) \
                     WHERE id = $1 AND (status = 'queued' OR (status = 'running' AND ticket = $2 AND ticket > 0)) \
                     RETURNING attempt, crashes";

/// The entries of cancelled and deleted jobs that one call clears away, so that the call stays short.
const MOST_STALE: usize = 500;

/// One node's end of the queue.
pub struct Queue {
    store: Store,
    worker: String,
    /// What graphile_worker calls each lane.
    tasks: [OnceCell<TaskDetails>; 2],
}

/// A job that the queue has handed over. It has to be [released](Queue::release).
pub struct Entry {
    job: String,
    /// The attempt and the crashes so far, unless the database was lost just as the job was claimed.
    claimed: Option<(i64, i64)>,
    shared: Option<graphile_worker::Job>,
}

impl Queue {
    pub fn new(store: Store) -> Self {
        Self { store, worker: format!("offing_{}", new_id()), tasks: Default::default() }
    }

    /// Claims the lane's next job, if its priority is `above` the one given.
    pub async fn take(&self, lane: Lane, above: Option<i16>) -> Result<Option<Entry>> {
        let floor = above.map_or(i64::MIN, i64::from);
        let sql = "SELECT id FROM jobs WHERE status = 'queued' AND lane = $1 AND priority > $2 ORDER BY priority DESC, id LIMIT 1";
        let next =
            || sqlx::query_scalar::<_, String>(sql).bind(lane.name()).bind(floor).fetch_optional(&self.store.reads);
        if let Some(pool) = &self.store.queue {
            let is_worth_asking = above.is_none() || next().await?.is_some();
            return if is_worth_asking { self.take_shared(pool, lane, floor).await } else { Ok(None) };
        }
        while let Some(job) = next().await? {
            let mut tx = self.store.begin().await?;
            let claimed = sqlx::query_as(CLAIM).bind(&job).bind(0_i64).bind(now_ms()).fetch_all(&mut *tx).await?.pop();
            tx.commit().await?;
            if claimed.is_some() {
                return Ok(Some(Entry { job, claimed, shared: None }));
            }
        }
        Ok(None)
    }

    /// The entry is locked and its job claimed in one transaction, so neither can happen alone.
    async fn take_shared(&self, pool: &PgPool, lane: Lane, floor: i64) -> Result<Option<Entry>> {
        let look_up = || get_tasks_details(pool, Schema::default(), vec![lane.name().into()]);
        let tasks = self.tasks[lane as usize].get_or_try_init(look_up).await.map_err(failure)?;
        for _ in 0..MOST_STALE {
            let mut tx = pool.begin().await?;
            let entry = get_job(&mut tx, tasks, Schema::default(), &self.worker, &[], None).await.map_err(failure)?;
            let Some(entry) = entry.filter(|entry| -i64::from(*entry.priority()) > floor) else { return Ok(None) };
            let job = entry.payload()["job"].as_str().unwrap_or_default().to_owned();
            let claimed =
                sqlx::query_as(CLAIM).bind(&job).bind(entry.id()).bind(now_ms()).fetch_optional(&mut *tx).await?;
            if claimed.is_some() {
                // A commit whose answer is lost may still have happened, so the entry has to be released either way.
                let is_certain = matches!(tokio::time::timeout(WRITE_PATIENCE, tx.commit()).await, Ok(Ok(())));
                return Ok(Some(Entry { job, claimed: claimed.filter(|_| is_certain), shared: Some(entry) }));
            }
            complete_job(&mut tx, &entry, &self.worker, Schema::default()).await.map_err(failure)?;
            tx.commit().await?;
        }
        Ok(None)
    }

    /// The right to run the entry's job, unless that is gone.
    pub async fn claim(&self, entry: &Entry) -> Result<Option<Claim>> {
        let Some((attempt, crashes)) = entry.claimed else { return Ok(None) };
        Ok(self.store.job(&entry.job).await?.map(|job| Claim { job, attempt, crashes }))
    }

    /// Removes the entry of a job that `has_ended`, and hands any other back, unless another node has it by then.
    pub async fn release(&self, entry: &Entry, has_ended: bool) -> Result<()> {
        let Some((pool, entry)) = self.store.queue.as_ref().zip(entry.shared.as_ref()) else { return Ok(()) };
        if has_ended {
            // An entry that a crash brings back is only cleared away again, so this need not wait for the disk.
            let mut tx = pool.begin_with("BEGIN; SET LOCAL synchronous_commit = off").await?;
            complete_job(&mut tx, entry, &self.worker, Schema::default()).await.map_err(failure)?;
            tx.commit().await
        } else {
            return_jobs(pool, std::slice::from_ref(entry), Schema::default(), &self.worker).await.map_err(failure)
        }
    }

    /// Says that this node lives.
    pub async fn heartbeat(&self) -> Result<()> {
        let Some(pool) = &self.store.queue else { return Ok(()) };
        worker_heartbeat(pool, Schema::default(), &self.worker, None).await.map_err(failure)
    }

    /// Frees the jobs of the nodes that have been silent for so long. On SQLite, where the caller is the only node
    /// with slots and has not begun, those are all that run. Gives their number.
    pub async fn recover(&self, silence: Duration) -> Result<u64> {
        let Some(pool) = &self.store.queue else {
            let sql = "UPDATE jobs SET status = 'queued' WHERE status = 'running'";
            return Ok(self.store.writes.execute(sql).await?.rows_affected());
        };
        let options = SweepStaleWorkersOptions {
            sweep_threshold: Some(silence),
            recovery_delay: Some(Duration::ZERO),
            dry_run: false,
        };
        let swept = WorkerUtils::new(pool, Schema::default()).sweep_stale_workers(options).await.map_err(failure)?;
        Ok(swept.recovered_count.unsigned_abs().into())
    }
}

impl Store {
    pub(super) async fn enqueue(&self, tx: &mut Transaction, job: &Job) -> Result<()> {
        if self.is_postgres() { add(tx, job).await } else { Ok(()) }
    }

    /// Changes the priority of a job that waits. False if it does not.
    pub async fn set_priority(&self, job: &Job, priority: i16) -> Result<bool> {
        if job.status != JobStatus::Queued {
            return Ok(false);
        }
        // The entry comes before the job, as it does for a node that takes it, or the two could deadlock.
        let mut tx = self.begin().await?;
        self.enqueue(&mut tx, &Job { priority, ..job.clone() }).await?;
        let query = sqlx::query("UPDATE jobs SET priority = $2 WHERE id = $1 AND status = 'queued'");
        let is_waiting = query.bind(&job.id).bind(i64::from(priority)).execute(&mut *tx).await?.rows_affected() == 1;
        if is_waiting {
            tx.commit().await?;
        }
        Ok(is_waiting)
    }
}

/// Makes or updates a job's entry. graphile_worker takes the lowest number first.
pub(super) async fn add(connection: &mut AnyConnection, job: &Job) -> Result<()> {
    let sql = "SELECT 1 FROM graphile_worker.add_job($1, json_build_object('job', $2::text), run_at => clock_timestamp(), \
               priority => $3, job_key => $2, job_key_mode => 'preserve_run_at')";
    sqlx::query(sql).bind(job.lane().name()).bind(&job.id).bind(-i32::from(job.priority)).execute(connection).await?;
    Ok(())
}

/// Makes or migrates the queue's schema, and gives its connections.
pub(super) async fn connect(location: &Location) -> anyhow::Result<PgPool> {
    let pool = super::pool(3, READ_PATIENCE, POSTGRES_SETTINGS).connect(&location.url).await?;
    // Nodes that start together would race to make it.
    let mut turn = PgConnection::connect(&location.url).await?;
    turn.execute("SELECT pg_advisory_lock(hashtext('offing queue schema'))").await?;
    WorkerUtils::new(&pool, Schema::default()).migrate().await?;
    turn.close().await?;
    Ok(pool)
}

fn failure(cause: impl std::error::Error + Send + Sync + 'static) -> sqlx::Error {
    sqlx::Error::Io(std::io::Error::other(cause))
}
