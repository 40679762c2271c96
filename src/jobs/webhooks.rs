//! Sends the stored webhooks, by the Standard Webhooks scheme.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use base64::prelude::{BASE64_STANDARD, Engine};
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use tokio::task::JoinSet;
use ureq::http::{Response, Uri, header};
use ureq::tls::{Certificate, RootCerts, TlsConfig};

use super::Node;
use crate::store::{self, Delivery, Settlement, now_ms};

const TIMEOUT: Duration = Duration::from_secs(15);
/// Seconds to wait after each failed attempt. They add up to about three days, and then the webhook is dropped.
const BACK_OFF_S: [i64; 12] = [1, 5, 15, 60, 300, 1_800, 7_200, 18_000, 36_000, 50_400, 72_000, 86_400];
const LONGEST_RETRY_AFTER_MS: i64 = 86_400_000;

/// Where the operator wants to hear of each job's end.
#[derive(Clone)]
pub struct Endpoints {
    pub urls: Vec<String>,
    signers: Vec<Hmac<Sha256>>,
}

impl Endpoints {
    /// `secrets` has commas or spaces between them. Each is `whsec_` and then base64.
    pub fn new(urls: Vec<String>, secrets: &str) -> anyhow::Result<Self> {
        for (number, url) in (1..).zip(&urls) {
            let is_web = url
                .parse::<Uri>()
                .is_ok_and(|url| matches!(url.scheme_str(), Some("http" | "https")) && url.host().is_some());
            ensure!(is_web, "webhook {number} is not an http or https URL");
        }
        let signer = |secret: &str| {
            let key = BASE64_STANDARD.decode(secret.strip_prefix("whsec_").unwrap_or(secret)).ok();
            Hmac::new_from_slice(&key.filter(|key| key.len() >= 24)?).ok()
        };
        let signers: Option<Vec<_>> =
            secrets.split([',', ' ']).filter(|secret| !secret.is_empty()).map(signer).collect();
        let signers = signers.filter(|signers| !signers.is_empty());
        let signers =
            signers.context("webhooks need OFFING_WEBHOOK_SECRET: whsec_ and then at least 24 bytes in base64")?;
        Ok(Self { urls, signers })
    }

    fn signatures(&self, content: &str) -> String {
        let sign = |signer: &Hmac<Sha256>| {
            format!("v1,{}", BASE64_STANDARD.encode(signer.clone().chain_update(content).finalize().into_bytes()))
        };
        self.signers.iter().map(sign).collect::<Vec<_>>().join(" ")
    }
}

/// URLs may hold tokens, so neither they nor the secrets are shown.
impl std::fmt::Debug for Endpoints {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} endpoints", self.urls.len())
    }
}

/// Gives each endpoint a sender of its own, so that a dead one does not hold up the others. `ids` are the store's.
pub(super) fn start(node: &Arc<Node>, ids: Vec<String>, tasks: &mut JoinSet<()>) {
    let Some(endpoints) = &node.settings.webhooks else { return };
    #[expect(deprecated, reason = "sqlx already links ring, and its successor is a second large C library to build")]
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
        .root_certs(roots())
        .build();
    let config =
        ureq::Agent::config_builder().max_redirects(0).http_status_as_error(false).timeout_global(Some(TIMEOUT));
    let agent: ureq::Agent = config.tls_config(tls).user_agent("offing").build().into();
    for (index, id) in ids.into_iter().enumerate() {
        let node = node.clone();
        let sender = Arc::new(Sender { endpoints: endpoints.clone(), index, id, agent: agent.clone() });
        tasks.spawn(async move {
            let mut watch = node.watch(None);
            while let Some(sent) = node.shutdown.run_until_cancelled(sender.send_next(&node)).await {
                if !sent.inspect_err(|cause| tracing::warn!(%cause, "webhooks wait for the database")).unwrap_or(false)
                {
                    watch.next().await;
                }
            }
        });
    }
}

/// The system's roots, or those that `SSL_CERT_FILE` and `SSL_CERT_DIR` name, and Mozilla's for an image that has none.
fn roots() -> RootCerts {
    let system = rustls_native_certs::load_native_certs();
    for cause in &system.errors {
        tracing::warn!(%cause, "some root certificates cannot be read");
    }
    let all = system.certs.iter().chain(webpki_root_certs::TLS_SERVER_ROOT_CERTS);
    RootCerts::Specific(Arc::new(all.map(|root| Certificate::from_der(root).to_owned()).collect()))
}

struct Sender {
    endpoints: Endpoints,
    index: usize,
    id: String,
    agent: ureq::Agent,
}

impl Sender {
    /// Whether a webhook was due.
    async fn send_next(self: &Arc<Self>, node: &Node) -> store::Result<bool> {
        let lease_ms = TIMEOUT.as_millis() as i64 + 5_000;
        let Some(delivery) = node.store.take_delivery(&self.id, lease_ms).await? else { return Ok(false) };
        let sender = self.clone();
        let Ok((answer, delivery)) = tokio::task::spawn_blocking(move || (sender.send(&delivery), delivery)).await
        else {
            return Ok(true);
        };
        let (result, settlement) = settle(answer.as_ref().ok(), delivery.attempts);
        if result != "delivered" {
            let cause = answer
                .map_or_else(|cause| cause.to_string(), |answer| format!("the receiver answered {}", answer.status()));
            let (webhook_id, endpoint, attempts) = (&delivery.id, self.index + 1, delivery.attempts);
            tracing::warn!(webhook_id, endpoint, attempts, result, cause, "a webhook failed");
        }
        node.store.settle_delivery(&delivery, settlement).await?;
        node.metrics.webhook_tried(result);
        Ok(true)
    }

    fn send(&self, Delivery { id, body, .. }: &Delivery) -> Result<Response<()>, ureq::Error> {
        let timestamp = (now_ms() / 1000).to_string();
        let request = self.agent.post(&self.endpoints.urls[self.index]).content_type("application/json");
        let request = request.header("webhook-id", id).header("webhook-timestamp", &timestamp);
        let signatures = self.endpoints.signatures(&format!("{id}.{timestamp}.{body}"));
        Ok(request.header("webhook-signature", signatures).send(body)?.map(drop))
    }
}

/// What follows from an answer, or from none, and its name in the metrics.
fn settle(answer: Option<&Response<()>>, attempts: i64) -> (&'static str, Settlement) {
    let status = answer.map(|answer| answer.status().as_u16());
    match (status, BACK_OFF_S.get(attempts as usize - 1)) {
        (Some(200..300), _) => ("delivered", Settlement::Done),
        (Some(410), _) => ("gone", Settlement::Gone),
        (_, None) => ("dropped", Settlement::Done),
        (_, Some(seconds)) => {
            // Up to a tenth more, so that webhooks which failed together do not come back together.
            let back_off_ms = seconds * (1000 + now_ms() % 100);
            let asked_ms = answer.and_then(retry_after_ms);
            let pause = asked_ms.is_some() || matches!(status, Some(429 | 502 | 504));
            ("retried", Settlement::Retry { after_ms: back_off_ms.max(asked_ms.unwrap_or(0)), pause })
        }
    }
}

/// `Retry-After` holds seconds or a date.
fn retry_after_ms(answer: &Response<()>) -> Option<i64> {
    let text = answer.headers().get(header::RETRY_AFTER)?.to_str().ok()?.trim();
    let until = || Some(jiff::fmt::rfc2822::parse(text).ok()?.timestamp().as_millisecond() - now_ms());
    let ms = text.parse::<i64>().ok().map(|seconds| seconds.saturating_mul(1000)).or_else(until)?;
    Some(ms.clamp(0, LONGEST_RETRY_AFTER_MS))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn retry(status: u16, retry_after: &str) -> Option<(i64, bool)> {
        let answer = Response::builder().status(status).header(header::RETRY_AFTER, retry_after).body(()).unwrap();
        let Settlement::Retry { after_ms, pause } = settle(Some(&answer), 1).1 else { return None };
        Some((after_ms / 1000, pause))
    }

    #[test]
    fn a_receiver_sets_the_pace_within_a_day() {
        assert_eq!(retry(503, "120"), Some((120, true)));
        assert_eq!(retry(503, "Fri, 01 Jan 2100 00:00:00 GMT"), Some((86_400, true)));
        assert_eq!(retry(503, "Sat, 01 Jan 2000 00:00:00 GMT"), Some((1, true)));
        assert_eq!(retry(429, "soon"), Some((1, true)));
        assert_eq!(retry(500, "soon"), Some((1, false)));
        assert_eq!((retry(204, "120"), retry(410, "120")), (None, None));
    }
}
