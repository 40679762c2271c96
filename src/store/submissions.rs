//! Storing all that one request creates, in one transaction.

use super::records::{Job, Lane, PlanSummary, Sweep, text};
use super::{Result, Snapshot, Store, Transaction, now_ms};
use offing_model::word;

#[derive(Default)]
pub struct Submission {
    pub plans: Vec<NewPlan>,
    /// All in one lane.
    pub jobs: Vec<Job>,
    /// The result of its one job, if that has ended from the start.
    pub result: Option<Snapshot>,
    /// Its rows are the jobs, in their order.
    pub sweep: Option<Sweep>,
    /// The simulation's id, its job's, and its JSON.
    pub simulation: Option<(String, String, String)>,
}

pub struct NewPlan {
    pub summary: PlanSummary,
    pub body: String,
}

/// The answer to a request that carried an idempotency key.
#[derive(Clone, sqlx::FromRow)]
pub struct Receipt {
    pub id: String,
    /// A digest of the request.
    pub fingerprint: String,
    pub location: String,
    pub body: String,
}

pub enum Submitted {
    Stored,
    /// The key was used before, with this answer. Nothing was stored.
    Before(Receipt),
    QueueFull,
}

impl Store {
    pub async fn submit(
        &self,
        submission: &Submission,
        receipt: Option<&Receipt>,
        queue_limit: usize,
    ) -> Result<Submitted> {
        let mut tx = self.begin().await?;
        if let Some(receipt) = receipt
            && let Some(first) = take_key(&mut tx, receipt).await?
        {
            return Ok(Submitted::Before(first));
        }
        if let Some(job) = submission.jobs.first().filter(|job| !job.status.has_ended()) {
            let sql = "SELECT COUNT(*) FROM jobs WHERE status = 'queued' AND lane = $1";
            let waiting: i64 = sqlx::query_scalar(sql).bind(job.lane().name()).fetch_one(&mut *tx).await?;
            if waiting as usize + submission.jobs.len() > queue_limit {
                return Ok(Submitted::QueueFull);
            }
        }
        for plan in &submission.plans {
            insert_plan(&mut tx, plan).await?;
        }
        if let Some(sweep) = &submission.sweep {
            let query = sqlx::query("INSERT INTO sweeps (id, plan_id, field, created_at) VALUES ($1, $2, $3, $4)");
            query
                .bind(&sweep.id)
                .bind(&sweep.plan_id)
                .bind(sweep.field.clone())
                .bind(sweep.created_at.as_millisecond())
                .execute(&mut *tx)
                .await?;
        }
        for (index, job) in submission.jobs.iter().enumerate() {
            let variant =
                submission.sweep.as_ref().map(|sweep| text((&sweep.rows[index].label, &sweep.rows[index].value)));
            insert_job(&mut tx, job, variant).await?;
            match &submission.result {
                Some(result) => {
                    result.write(&mut tx, &job.id).await?;
                    self.announce(&mut tx, job).await?;
                }
                None => self.enqueue(&mut tx, &job.id, job.lane()).await?,
            }
        }
        if let Some((id, job, body)) = &submission.simulation {
            sqlx::query("INSERT INTO simulations (id, job_id, body) VALUES ($1, $2, $3)")
                .bind(id)
                .bind(job)
                .bind(body)
                .execute(&mut *tx)
                .await?;
        }
        tx.commit().await?;
        Ok(Submitted::Stored)
    }

    /// Hands a queued job to PostgreSQL's queue. On SQLite the jobs table is the queue.
    pub(super) async fn enqueue(&self, tx: &mut Transaction, job: &str, lane: Lane) -> Result<()> {
        if self.is_postgres() {
            let sql = "SELECT 1 FROM graphile_worker.add_job($1, json_build_object('job', $2::text), job_key => $2, job_key_mode => 'preserve_run_at')";
            sqlx::query(sql).bind(lane.name()).bind(job).execute(&mut **tx).await?;
        }
        Ok(())
    }
}

/// Stores the receipt, or gives the one that has its key. A rival transaction makes it wait.
async fn take_key(tx: &mut Transaction, receipt: &Receipt) -> Result<Option<Receipt>> {
    let sql = "INSERT INTO receipts (id, fingerprint, created_at, location, body) VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING";
    let query = sqlx::query(sql)
        .bind(&receipt.id)
        .bind(&receipt.fingerprint)
        .bind(now_ms())
        .bind(&receipt.location)
        .bind(&receipt.body);
    if query.execute(&mut **tx).await?.rows_affected() == 1 {
        return Ok(None);
    }
    sqlx::query_as("SELECT * FROM receipts WHERE id = $1").bind(&receipt.id).fetch_one(&mut **tx).await.map(Some)
}

async fn insert_plan(tx: &mut Transaction, NewPlan { summary, body }: &NewPlan) -> Result<()> {
    sqlx::query(
        "INSERT INTO plans (id, kind, name, reference, sweep_id, created_at, body) VALUES ($1, $2, $3, $4, $5, $6, $7)",
    )
    .bind(&summary.id)
    .bind(&summary.kind)
    .bind(summary.name.clone())
    .bind(summary.reference.clone())
    .bind(summary.sweep_id.clone())
    .bind(summary.created_at.as_millisecond())
    .bind(body)
    .execute(&mut **tx)
    .await
    .map(drop)
}

async fn insert_job(tx: &mut Transaction, job: &Job, variant: Option<String>) -> Result<()> {
    let sql = "INSERT INTO jobs (id, plan_id, kind, name, reference, sweep_id, parent_id, variant, lane, status, options, created_at) \
               VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)";
    sqlx::query(sql)
        .bind(&job.id)
        .bind(&job.plan_id)
        .bind(&job.kind)
        .bind(job.name.clone())
        .bind(job.reference.clone())
        .bind(job.sweep_id.clone())
        .bind(job.parent_id.clone())
        .bind(variant)
        .bind(job.lane().name())
        .bind(word(job.status))
        .bind(text(&job.solve))
        .bind(job.created_at.as_millisecond())
        .execute(&mut **tx)
        .await?;
    if let Some(outcome) = job.outcome {
        let sql = "UPDATE jobs SET started_at = created_at, finished_at = created_at, progress = $2, outcome = $3 WHERE id = $1";
        sqlx::query(sql).bind(&job.id).bind(text(job.progress)).bind(word(outcome)).execute(&mut **tx).await?;
    }
    Ok(())
}
