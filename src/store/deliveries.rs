//! The outbox of webhooks.

use serde_json::json;

use super::records::Job;
use super::{Result, Store, Transaction, new_id, now_ms};
use offing_model::word;

#[derive(sqlx::FromRow)]
pub struct Delivery {
    pub id: String,
    /// This one included.
    pub attempts: i64,
    pub body: String,
}

impl Store {
    /// Stores a webhook for each endpoint, in the transaction that ends the job.
    pub(super) async fn announce(&self, tx: &mut Transaction, job: &Job) -> Result<()> {
        for endpoint in &self.webhooks {
            let body = json!({"type": format!("job.{}", word(job.status)), "timestamp": job.finished_at, "data": job});
            let query = sqlx::query("INSERT INTO deliveries (id, endpoint, due_at, body) VALUES ($1, $2, $3, $4)");
            query.bind(new_id()).bind(endpoint).bind(now_ms()).bind(body.to_string()).execute(&mut **tx).await?;
        }
        Ok(())
    }

    /// Takes an endpoint's next due webhook. It falls due again after `lease_ms`, unless it is settled first.
    pub async fn take_delivery(&self, endpoint: &str, lease_ms: i64) -> Result<Option<Delivery>> {
        let query = sqlx::query_scalar(
            "SELECT id FROM deliveries WHERE endpoint = $1 AND due_at <= $2 ORDER BY due_at LIMIT 1",
        );
        let Some(id): Option<String> = query.bind(endpoint).bind(now_ms()).fetch_optional(&self.reads).await? else {
            return Ok(None);
        };
        let sql = "UPDATE deliveries SET attempts = attempts + 1, due_at = $2 + $3 WHERE id = $1 AND due_at <= $2 RETURNING id, attempts, body";
        Ok(sqlx::query_as(sql).bind(id).bind(now_ms()).bind(lease_ms).fetch_all(&self.writes).await?.pop())
    }

    /// Drops a webhook, or has it tried again after `retry_ms`.
    pub async fn settle_delivery(&self, id: &str, retry_ms: Option<i64>) -> Result<()> {
        let query = match retry_ms {
            Some(delay) => {
                sqlx::query("UPDATE deliveries SET due_at = $2 WHERE id = $1").bind(id).bind(now_ms() + delay)
            }
            None => sqlx::query("DELETE FROM deliveries WHERE id = $1").bind(id),
        };
        query.execute(&self.writes).await.map(drop)
    }
}
