//! A job's way from its claim to its end. Every write names its attempt, so a worker that comes back late changes nothing.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use sqlx::AssertSqlSafe;

use super::records::{Job, JobError, JobStatus, Progress, text};
use super::{Packed, Result, Store, Transaction, now_ms};
use offing_model::outcome::{Outcome, Status};
use offing_model::word;

/// The right to run a job.
pub struct Claim {
    pub job: Job,
    pub attempt: i64,
    pub crashes: i64,
}

/// A result, with the parts that are stored beside it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Snapshot {
    pub status: Status,
    pub progress: Progress,
    pub breakdown: Map<String, Value>,
    pub figures: Option<Value>,
    pub history: Vec<Progress>,
    pub body: Packed,
}

impl Snapshot {
    /// That of a result which has no history.
    pub fn of(outcome: &Outcome) -> Self {
        let Outcome { status, objective, bound, gap, .. } = *outcome;
        let progress = Progress { objective, bound, gap, elapsed_s: outcome.stats.elapsed_s };
        let (breakdown, figures) = (outcome.breakdown.clone(), outcome.report.get("figures").cloned());
        Self { status, progress, breakdown, figures, history: vec![progress], body: Packed::of(outcome) }
    }

    pub(super) async fn write(&self, tx: &mut Transaction, job: &str) -> Result<()> {
        let sql = "INSERT INTO results (id, breakdown, figures, history, body) VALUES ($1, $2, $3, $4, $5) ON CONFLICT (id) \
                   DO UPDATE SET breakdown = excluded.breakdown, figures = excluded.figures, history = excluded.history, body = excluded.body";
        let query = sqlx::query(sql).bind(job).bind(text(&self.breakdown)).bind(text(&self.figures));
        query.bind(text(&self.history)).bind(self.body.as_str()).execute(&mut **tx).await.map(drop)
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

    /// Stores the best so far, the count of crashes, and the options that the job runs with.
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

    /// Marks a running job as queued again, with its best so far.
    pub async fn put_back(&self, claim: &Claim, result: Option<&Snapshot>) -> Result<()> {
        let mut tx = self.begin().await?;
        if save(&mut tx, claim, result).await? {
            sqlx::query("UPDATE jobs SET status = 'queued' WHERE id = $1")
                .bind(&claim.job.id)
                .execute(&mut *tx)
                .await?;
        }
        tx.commit().await
    }

    /// Ends a queued job, and asks the worker of a running one to. With `force`, ends that too. Gives what it ended.
    pub async fn cancel(&self, job: &str, force: bool) -> Result<Option<Job>> {
        let mut tx = self.begin().await?;
        let sql = "UPDATE jobs SET cancel_requested = 1 WHERE id = $1 AND status IN ('queued', 'running') RETURNING *";
        let open: Option<Job> = sqlx::query_as(sql).bind(job).fetch_all(&mut *tx).await?.pop();
        let mut ended = None;
        if let Some(open) = open.filter(|open| force || open.status == JobStatus::Queued) {
            let outcome = open.progress.objective.map(|_| Status::Feasible);
            ended = self.end(&mut tx, job, JobStatus::Cancelled, outcome, None).await?;
        }
        tx.commit().await?;
        Ok(ended)
    }

    /// Every other job's end waits from here until the transaction is over, so call it last.
    /// That way nobody who has seen one `finished_at` can miss an earlier one.
    pub(super) async fn end(
        &self,
        tx: &mut Transaction,
        job: &str,
        status: JobStatus,
        outcome: Option<Status>,
        error: Option<&JobError>,
    ) -> Result<Option<Job>> {
        let sql = "INSERT INTO last_end (id, finished_at) VALUES (1, $1) ON CONFLICT (id) DO UPDATE \
                   SET finished_at = CASE WHEN last_end.finished_at < $1 THEN $1 ELSE last_end.finished_at + 1 END";
        sqlx::query(sql).bind(now_ms()).execute(&mut **tx).await?;
        let sql = format!(
            "UPDATE jobs SET status = $2, outcome = $3, error = $4, finished_at = (SELECT finished_at FROM last_end) \
             WHERE id = $1 RETURNING {}",
            Job::COLUMNS
        );
        let query = sqlx::query_as(AssertSqlSafe(sql)).bind(job).bind(word(status)).bind(outcome.map(word));
        let ended = query.bind(error.map(text)).fetch_all(&mut **tx).await?.pop();
        if let Some(job) = &ended {
            self.announce(tx, job).await?;
        }
        Ok(ended)
    }
}

/// Whether the claim is still held. If so, the job's row stays locked until the transaction ends.
async fn save(tx: &mut Transaction, claim: &Claim, result: Option<&Snapshot>) -> Result<bool> {
    let sql = "UPDATE jobs SET crashes = $3, progress = COALESCE($4, progress), options = $5 \
               WHERE id = $1 AND attempt = $2 AND status = 'running'";
    let query = sqlx::query(sql)
        .bind(&claim.job.id)
        .bind(claim.attempt)
        .bind(claim.crashes)
        .bind(result.map(|result| text(result.progress)))
        .bind(text(&claim.job.solve));
    let is_held = query.execute(&mut **tx).await?.rows_affected() == 1;
    if let Some(result) = result.filter(|_| is_held) {
        result.write(tx, &claim.job.id).await?;
    }
    Ok(is_held)
}
