//! A job's way from the queue to its end. Every write names its attempt, so a worker that comes back late changes nothing.

use serde_json::{Map, Value};
use sqlx::{AssertSqlSafe, FromRow, Row};

use super::records::{Job, JobError, JobStatus, Lane, Progress, text};
use super::{Result, Store, Transaction, now_ms};
use offing_model::outcome::{Outcome, Status};
use offing_model::word;

/// The right to run a job.
pub struct Claim {
    pub job: Job,
    pub attempt: i64,
    pub crashes: i64,
}

/// A result, with the parts that are stored beside it.
#[derive(Clone)]
pub struct Snapshot {
    pub status: Status,
    pub progress: Progress,
    pub breakdown: Map<String, Value>,
    pub figures: Option<Value>,
    pub history: Vec<Progress>,
    pub body: String,
}

impl Snapshot {
    /// That of a result which has no history.
    pub fn of(outcome: &Outcome) -> Self {
        let Outcome { status, objective, bound, gap, .. } = *outcome;
        let progress = Progress { objective, bound, gap, elapsed_s: outcome.stats.elapsed_s };
        let (breakdown, figures) = (outcome.breakdown.clone(), outcome.report.get("figures").cloned());
        Self { status, progress, breakdown, figures, history: vec![progress], body: text(outcome) }
    }

    pub(super) async fn write(&self, tx: &mut Transaction, job: &str) -> Result<()> {
        let sql = "INSERT INTO results (id, breakdown, figures, history, body) VALUES ($1, $2, $3, $4, $5) ON CONFLICT (id) \
                   DO UPDATE SET breakdown = excluded.breakdown, figures = excluded.figures, history = excluded.history, body = excluded.body";
        let query = sqlx::query(sql).bind(job).bind(text(&self.breakdown)).bind(text(&self.figures));
        query.bind(text(&self.history)).bind(&self.body).execute(&mut **tx).await.map(drop)
    }
}

pub struct Ending<'a> {
    pub status: JobStatus,
    pub error: Option<JobError>,
    pub result: Option<&'a Snapshot>,
}

/// Whether a claim is still wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Held,
    CancelRequested,
    /// The job was deleted, has ended, or runs elsewhere.
    Lost,
}

impl Store {
    pub async fn oldest_queued(&self, lane: Lane) -> Result<Option<String>> {
        let sql = "SELECT id FROM jobs WHERE status = 'queued' AND lane = $1 ORDER BY id LIMIT 1";
        sqlx::query_scalar(sql).bind(lane.name()).fetch_optional(&self.reads).await
    }

    /// Takes a queued job. With the `ticket` under which a job already runs, takes it over.
    pub async fn claim(&self, job: &str, ticket: Option<i64>) -> Result<Option<Claim>> {
        let sql = "UPDATE jobs SET status = 'running', attempt = attempt + 1, ticket = $2, started_at = COALESCE(started_at, $3) \
                   WHERE id = $1 AND (status = 'queued' OR (status = 'running' AND ticket = $2 AND ticket > 0)) RETURNING *";
        let mut tx = self.begin().await?;
        let row = sqlx::query(sql).bind(job).bind(ticket.unwrap_or(0)).bind(now_ms()).fetch_all(&mut *tx).await?.pop();
        tx.commit().await?;
        row.map(|row| {
            Ok(Claim { job: Job::from_row(&row)?, attempt: row.try_get("attempt")?, crashes: row.try_get("crashes")? })
        })
        .transpose()
    }

    pub async fn standing(&self, claim: &Claim) -> Result<Standing> {
        let query = sqlx::query_scalar(
            "SELECT cancel_requested FROM jobs WHERE id = $1 AND attempt = $2 AND status = 'running'",
        );
        Ok(match query.bind(&claim.job.id).bind(claim.attempt).fetch_optional(&self.reads).await? {
            Some(0_i64) => Standing::Held,
            Some(_) => Standing::CancelRequested,
            None => Standing::Lost,
        })
    }

    /// Stores the best so far and the count of crashes.
    pub async fn save_progress(&self, claim: &Claim, result: Option<&Snapshot>) -> Result<()> {
        let mut tx = self.begin().await?;
        save(&mut tx, claim, result).await?;
        tx.commit().await
    }

    /// Ends the job, unless the claim is lost.
    pub async fn finish(&self, claim: &Claim, ending: &Ending<'_>) -> Result<bool> {
        let mut tx = self.begin().await?;
        let is_held = save(&mut tx, claim, ending.result).await?;
        if is_held {
            let outcome = ending.result.map(|result| result.status);
            self.end(&mut tx, &claim.job.id, ending.status, outcome, ending.error.as_ref()).await?;
        }
        tx.commit().await?;
        Ok(is_held)
    }

    /// Returns a running job to the queue, with its best so far.
    pub async fn put_back(&self, claim: &Claim, result: Option<&Snapshot>) -> Result<()> {
        let mut tx = self.begin().await?;
        if save(&mut tx, claim, result).await? {
            sqlx::query("UPDATE jobs SET status = 'queued' WHERE id = $1")
                .bind(&claim.job.id)
                .execute(&mut *tx)
                .await?;
            self.enqueue(&mut tx, &claim.job.id, claim.job.lane()).await?;
        }
        tx.commit().await
    }

    /// Returns every running job to the queue. Only for a database that no live worker uses.
    pub async fn requeue_abandoned(&self) -> Result<u64> {
        Ok(sqlx::query("UPDATE jobs SET status = 'queued' WHERE status = 'running'")
            .execute(&self.writes)
            .await?
            .rows_affected())
    }

    /// Hands a lane's oldest job to the queue again. That mends an entry whose delivery was lost with a connection.
    pub async fn nudge(&self, lane: Lane) -> Result<()> {
        let Some(job) = self.oldest_queued(lane).await?.filter(|_| self.is_postgres()) else { return Ok(()) };
        let mut tx = self.begin().await?;
        self.enqueue(&mut tx, &job, lane).await?;
        tx.commit().await
    }

    /// Ends a queued job, and asks the worker of a running one to. With `force`, ends that too.
    pub async fn cancel(&self, job: &str, force: bool) -> Result<()> {
        let mut tx = self.begin().await?;
        let sql = "UPDATE jobs SET cancel_requested = 1 WHERE id = $1 AND status IN ('queued', 'running') RETURNING *";
        let open: Option<Job> = sqlx::query_as(sql).bind(job).fetch_all(&mut *tx).await?.pop();
        if let Some(open) = open.filter(|open| force || open.status == JobStatus::Queued) {
            let outcome = open.progress.objective.map(|_| Status::Feasible);
            self.end(&mut tx, job, JobStatus::Cancelled, outcome, None).await?;
        }
        tx.commit().await
    }

    async fn end(
        &self,
        tx: &mut Transaction,
        job: &str,
        status: JobStatus,
        outcome: Option<Status>,
        error: Option<&JobError>,
    ) -> Result<()> {
        let sql = format!(
            "UPDATE jobs SET status = $2, outcome = $3, error = $4, finished_at = $5 WHERE id = $1 RETURNING {}",
            Job::COLUMNS
        );
        let query = sqlx::query_as(AssertSqlSafe(sql))
            .bind(job)
            .bind(word(status))
            .bind(outcome.map(word))
            .bind(error.map(text));
        for job in query.bind(now_ms()).fetch_all(&mut **tx).await? {
            self.announce(tx, &job).await?;
        }
        Ok(())
    }
}

/// Whether the claim is still held. If so, the job's row stays locked until the transaction ends.
async fn save(tx: &mut Transaction, claim: &Claim, result: Option<&Snapshot>) -> Result<bool> {
    let sql = "UPDATE jobs SET crashes = $3, progress = COALESCE($4, progress) WHERE id = $1 AND attempt = $2 AND status = 'running'";
    let query = sqlx::query(sql)
        .bind(&claim.job.id)
        .bind(claim.attempt)
        .bind(claim.crashes)
        .bind(result.map(|result| text(result.progress)));
    let is_held = query.execute(&mut **tx).await?.rows_affected() == 1;
    if let Some(result) = result.filter(|_| is_held) {
        result.write(tx, &claim.job.id).await?;
    }
    Ok(is_held)
}
