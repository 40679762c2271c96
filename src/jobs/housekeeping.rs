//! Chores: retention, old idempotency keys, and webhooks that nobody sends.

use std::sync::Arc;
use std::time::Duration;

use super::Node;
use crate::store::{self, now_ms};

const DAY_MS: f64 = 86_400_000.0;
const RECEIPT_DAYS: f64 = 30.0;
/// How long the webhooks of an endpoint that is no longer named wait for another URL.
const DELIVERY_DAYS: f64 = 30.0;
const EVERY: Duration = Duration::from_secs(600);

pub async fn work(node: Arc<Node>) {
    loop {
        if let Some(Err(cause)) = node.shutdown.run_until_cancelled(chores(&node)).await {
            tracing::warn!(%cause, "housekeeping failed");
        }
        if !node.pause(EVERY).await {
            return;
        }
    }
}

async fn chores(node: &Node) -> store::Result<()> {
    let ago = |days: f64| now_ms() - (days * DAY_MS) as i64;
    node.store.forget_receipts(ago(RECEIPT_DAYS)).await?;
    node.store.forget_deliveries(ago(DELIVERY_DAYS)).await?;
    let Some(days) = node.settings.retention_days else { return Ok(()) };
    loop {
        let expired = node.store.expired_plans(ago(days)).await?;
        if expired.is_empty() {
            return Ok(());
        }
        for plan in &expired {
            node.store.delete_plan(plan).await?;
        }
        tracing::info!(plans = expired.len(), "expired plans deleted");
    }
}
