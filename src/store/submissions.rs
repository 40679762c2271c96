//! Storing all that one request creates, in one transaction.

use serde::{Deserialize, Serialize};

use super::records::{Job, JobStatus, Lane, PlanSummary, text};
use super::{Packed, Result, Snapshot, Store, Transaction, now_ms};
use offing_model::word;

#[derive(Default, Serialize, Deserialize)]
pub struct Submission {
    pub plans: Vec<NewPlan>,
    /// All in one lane.
    pub jobs: Vec<Job>,
    /// The result of its one job, which no solver has to find.
    pub result: Option<Snapshot>,
    pub sweep: Option<NewSweep>,
    /// The simulation's id, its job's, and its JSON.
    pub simulation: Option<(String, String, String)>,
}

#[derive(Serialize, Deserialize)]
pub struct NewPlan {
    pub summary: PlanSummary,
    pub body: Packed,
}

#[derive(Serialize, Deserialize)]
pub struct NewSweep {
    pub id: String,
    pub plan_id: String,
    pub field: Option<String>,
    pub created_at: jiff::Timestamp,
    /// For each of the jobs, the JSON of its label and its value.
    pub variants: Vec<String>,
}

/// An idempotency key, and the digests by which the request that carries it is known. The first is stored.
pub struct Key<'a> {
    pub id: &'a str,
    pub fingerprints: &'a [String; 2],
}

/// The answer to a request that created something.
pub struct Receipt {
    pub location: String,
    pub body: String,
}

pub enum Submitted {
    Stored(Receipt),
    /// The same request came before, and had this answer.
    Before(Receipt),
    /// Another request has used the key.
    KeyReused,
    QueueFull,
}

impl Store {
    /// `answer` is given the job that has ended from the start, if there is one.
    pub async fn submit(
        &self,
        submission: &Submission,
        key: Option<Key<'_>>,
        queue_limit: usize,
        answer: impl FnOnce(Option<Job>) -> Receipt,
    ) -> Result<Submitted> {
        let mut tx = self.begin().await?;
        if let Some(key) = &key
            && let Some(before) = take_key(&mut tx, key).await?
        {
            return Ok(before);
        }
        let lane = submission.jobs.first().filter(|_| submission.result.is_none()).map(Job::lane);
        if let Some(lane) = lane
            && waiting(&mut tx, lane).await? + submission.jobs.len() > queue_limit
        {
            return Ok(Submitted::QueueFull);
        }
        let receipt = answer(self.insert(&mut tx, submission).await?);
        if let Some(key) = &key {
            let query = sqlx::query("UPDATE receipts SET location = $2, body = $3 WHERE id = $1");
            query.bind(key.id).bind(&receipt.location).bind(&receipt.body).execute(&mut *tx).await?;
        }
        // PostgreSQL runs these side by side. They take turns only to count again, so none waits for another's writes.
        if let Some(lane) = lane.filter(|_| self.is_postgres()) {
            self.lock(&mut tx, lane.name()).await?;
            if waiting(&mut tx, lane).await? > queue_limit {
                return Ok(Submitted::QueueFull);
            }
        }
        tx.commit().await?;
        Ok(Submitted::Stored(receipt))
    }

    /// Gives the job that has ended from the start.
    async fn insert(&self, tx: &mut Transaction, submission: &Submission) -> Result<Option<Job>> {
        for plan in &submission.plans {
            insert_plan(tx, plan).await?;
        }
        if let Some(sweep) = &submission.sweep {
            let query = sqlx::query("INSERT INTO sweeps (id, plan_id, field, created_at) VALUES ($1, $2, $3, $4)");
            let query = query.bind(&sweep.id).bind(&sweep.plan_id).bind(sweep.field.clone());
            query.bind(sweep.created_at.as_millisecond()).execute(&mut **tx).await?;
        }
        if let Some((id, job, body)) = &submission.simulation {
            let query = sqlx::query("INSERT INTO simulations (id, job_id, body) VALUES ($1, $2, $3)");
            query.bind(id).bind(job).bind(body).execute(&mut **tx).await?;
        }
        for (index, job) in submission.jobs.iter().enumerate() {
            insert_job(tx, job, submission.sweep.as_ref().map(|sweep| sweep.variants[index].clone())).await?;
            if let Some(result) = &submission.result {
                let query = sqlx::query("UPDATE jobs SET started_at = created_at, progress = $2 WHERE id = $1");
                query.bind(&job.id).bind(text(result.progress)).execute(&mut **tx).await?;
                result.write(tx, &job.id).await?;
                return self.end(tx, &job.id, JobStatus::Succeeded, Some(result.status), None).await;
            }
            self.enqueue(tx, job).await?;
        }
        Ok(None)
    }
}

async fn waiting(tx: &mut Transaction, lane: Lane) -> Result<usize> {
    let sql = "SELECT COUNT(*) FROM jobs WHERE status = 'queued' AND lane = $1";
    sqlx::query_scalar(sql).bind(lane.name()).fetch_one(&mut **tx).await.map(|count: i64| count as usize)
}

/// Takes the key, or gives the answer of the request that has. A rival transaction makes it wait.
async fn take_key(tx: &mut Transaction, key: &Key<'_>) -> Result<Option<Submitted>> {
    let sql = "INSERT INTO receipts (id, fingerprint, created_at, location, body) VALUES ($1, $2, $3, '', '') ON CONFLICT DO NOTHING";
    if sqlx::query(sql).bind(key.id).bind(&key.fingerprints[0]).bind(now_ms()).execute(&mut **tx).await?.rows_affected()
        == 1
    {
        return Ok(None);
    }
    let query = sqlx::query_as("SELECT location, body FROM receipts WHERE id = $1 AND fingerprint IN ($2, $3)");
    let first =
        query.bind(key.id).bind(&key.fingerprints[0]).bind(&key.fingerprints[1]).fetch_optional(&mut **tx).await?;
    Ok(Some(first.map_or(Submitted::KeyReused, |(location, body)| Submitted::Before(Receipt { location, body }))))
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
    .bind(body.as_str())
    .execute(&mut **tx)
    .await
    .map(drop)
}

async fn insert_job(tx: &mut Transaction, job: &Job, variant: Option<String>) -> Result<()> {
    let sql = "INSERT INTO jobs (id, plan_id, kind, name, reference, sweep_id, parent_id, variant, lane, status, priority, options, created_at) \
               VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13)";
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
        .bind(i64::from(job.priority))
        .bind(text(&job.solve))
        .bind(job.created_at.as_millisecond())
        .execute(&mut **tx)
        .await
        .map(drop)
}
