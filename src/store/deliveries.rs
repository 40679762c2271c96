//! The outbox of webhooks, and the endpoints that they are for.

use serde_json::json;

use super::records::Job;
use super::{Result, Store, Transaction, digest, new_id, now_ms};
use offing_model::word;

pub struct Delivery {
    pub id: String,
    pub endpoint: String,
    /// This one included.
    pub attempts: i64,
    pub body: String,
}

/// What follows from an attempt to deliver.
pub enum Settlement {
    /// It was taken, or is given up.
    Done,
    /// It is tried again after so many milliseconds. With `pause`, the endpoint's other webhooks wait as long.
    Retry { after_ms: i64, pause: bool },
    /// The endpoint wants no more webhooks.
    Gone,
}

impl Store {
    /// From here on, each job's end is announced to these URLs. Gives the id of each one's endpoint.
    ///
    /// A URL that is not known takes over an endpoint that is no longer named, with the webhooks that wait for it.
    pub async fn name_endpoints(&mut self, urls: &[String]) -> Result<Vec<String>> {
        let mut tx = self.begin().await?;
        self.lock(&mut tx, "endpoints").await?;
        hide_urls(&mut tx).await?;
        let sql = "SELECT id, digest FROM endpoints ORDER BY named_at DESC, id";
        let known: Vec<(String, String)> = sqlx::query_as(sql).fetch_all(&mut *tx).await?;
        let digests: Vec<String> = urls.iter().map(|url| url_digest(url)).collect();
        let mut unnamed = known.iter().filter(|(_, digest)| !digests.contains(digest));
        let (mut ids, now) = (Vec::new(), now_ms());
        for digest in &digests {
            let own = known.iter().find(|(_, known)| known == digest);
            let id = own.or_else(|| unnamed.next()).map_or_else(new_id, |(id, _)| id.clone());
            let sql = "INSERT INTO endpoints (id, digest, named_at) VALUES ($1, $2, $3) ON CONFLICT (id) DO UPDATE \
                       SET digest = $2, named_at = $3, is_gone = 0";
            sqlx::query(sql).bind(&id).bind(digest).bind(now).execute(&mut *tx).await?;
            if own.is_none() {
                // What another URL has failed at says nothing of this one.
                let sql = "UPDATE deliveries SET attempts = 0, due_at = $2 WHERE endpoint = $1";
                sqlx::query(sql).bind(&id).bind(now).execute(&mut *tx).await?;
                sqlx::query("UPDATE endpoints SET paused_until = 0 WHERE id = $1").bind(&id).execute(&mut *tx).await?;
            }
            ids.push(id);
        }
        tx.commit().await?;
        self.endpoints.clone_from(&ids);
        Ok(ids)
    }

    /// Stores a webhook for each endpoint, in the transaction that ends the job.
    pub(super) async fn announce(&self, tx: &mut Transaction, job: &Job) -> Result<()> {
        for endpoint in &self.endpoints {
            let body = json!({"type": format!("job.{}", word(job.status)), "timestamp": job.finished_at, "data": job});
            let sql = "INSERT INTO deliveries (id, endpoint, due_at, body) SELECT $1, id, $3, $4 FROM endpoints WHERE id = $2 AND is_gone = 0";
            sqlx::query(sql)
                .bind(new_id())
                .bind(endpoint)
                .bind(now_ms())
                .bind(body.to_string())
                .execute(&mut **tx)
                .await?;
        }
        Ok(())
    }

    /// Takes an endpoint's next due webhook. It falls due again after `lease_ms`, unless it is settled first.
    pub async fn take_delivery(&self, endpoint: &str, lease_ms: i64) -> Result<Option<Delivery>> {
        let query = sqlx::query_scalar(
            "SELECT id FROM deliveries WHERE endpoint = $1 AND due_at <= $2 \
             AND EXISTS (SELECT 1 FROM endpoints WHERE id = $1 AND paused_until <= $2 AND is_gone = 0) ORDER BY due_at LIMIT 1",
        );
        let Some(id): Option<String> = query.bind(endpoint).bind(now_ms()).fetch_optional(&self.reads).await? else {
            return Ok(None);
        };
        let sql = "UPDATE deliveries SET attempts = attempts + 1, due_at = $2 + $3 WHERE id = $1 AND due_at <= $2 \
                   RETURNING attempts, body";
        let taken = sqlx::query_as(sql).bind(&id).bind(now_ms()).bind(lease_ms).fetch_all(&self.writes).await?.pop();
        Ok(taken.map(|(attempts, body)| Delivery { id, endpoint: endpoint.to_owned(), attempts, body }))
    }

    pub async fn settle_delivery(&self, Delivery { id, endpoint, .. }: &Delivery, how: Settlement) -> Result<()> {
        let mut tx = self.begin().await?;
        let query = match how {
            Settlement::Done => sqlx::query("DELETE FROM deliveries WHERE id = $1").bind(id),
            Settlement::Retry { after_ms, pause } => {
                let due = now_ms() + after_ms;
                if pause {
                    let sql = "UPDATE endpoints SET paused_until = $2 WHERE id = $1";
                    sqlx::query(sql).bind(endpoint).bind(due).execute(&mut *tx).await?;
                }
                sqlx::query("UPDATE deliveries SET due_at = $2 WHERE id = $1").bind(id).bind(due)
            }
            Settlement::Gone => {
                sqlx::query("UPDATE endpoints SET is_gone = 1 WHERE id = $1").bind(endpoint).execute(&mut *tx).await?;
                sqlx::query("DELETE FROM deliveries WHERE endpoint = $1").bind(endpoint)
            }
        };
        query.execute(&mut *tx).await?;
        tx.commit().await
    }

    /// Drops the webhooks that have been due since before the instant, which no node is sending.
    pub async fn forget_deliveries(&self, before_ms: i64) -> Result<()> {
        sqlx::query("DELETE FROM deliveries WHERE due_at < $1").bind(before_ms).execute(&self.writes).await.map(drop)
    }
}

/// The first release stored a webhook under its URL.
async fn hide_urls(tx: &mut Transaction) -> Result<()> {
    let sql = "SELECT DISTINCT endpoint FROM deliveries WHERE endpoint LIKE '%://%'";
    for url in sqlx::query_scalar::<_, String>(sql).fetch_all(&mut **tx).await? {
        let sql = "INSERT INTO endpoints (id, digest) VALUES ($1, $2) ON CONFLICT DO NOTHING";
        sqlx::query(sql).bind(new_id()).bind(url_digest(&url)).execute(&mut **tx).await?;
        let sql = "UPDATE deliveries SET endpoint = (SELECT id FROM endpoints WHERE digest = $2) WHERE endpoint = $1";
        sqlx::query(sql).bind(&url).bind(url_digest(&url)).execute(&mut **tx).await?;
    }
    Ok(())
}

fn url_digest(url: &str) -> String {
    digest(b"webhook", url.as_bytes())
}
