//! Who may call: API keys, and without them the checks that keep web pages away from a local service.

use std::net::IpAddr;
use std::time::Duration;

use anyhow::{Context, ensure};
use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::Response;
use sha2::{Digest, Sha256};
use subtle::{Choice, ConstantTimeEq};
use tower_http::cors::{AllowOrigin, CorsLayer};

use super::problem::Problem;
use super::{Answer, App};

type KeyDigest = [u8; 32];

/// Holds digests alone: they all have one length to compare, and cannot leak a key into a log.
pub struct Access {
    writers: Vec<KeyDigest>,
    readers: Vec<KeyDigest>,
    origins: Vec<HeaderValue>,
}

/// The digest of the caller's key. Idempotency keys count for one caller each.
#[derive(Clone, Copy, Default)]
pub struct Caller(pub KeyDigest);

impl Access {
    pub fn new(write_keys: &[String], read_keys: &[String], origins: &[String]) -> anyhow::Result<Self> {
        let digests =
            |keys: &[String]| keys.iter().map(|key| key.trim()).filter(|key| !key.is_empty()).map(digest).collect();
        let origins =
            origins.iter().map(|origin| origin.trim().trim_end_matches('/')).filter(|origin| !origin.is_empty()).map(
                |origin| {
                    ensure!(
                        origin.contains("://"),
                        "the CORS origin {origin} must be a whole one, such as https://erp.example.com"
                    );
                    origin.parse().with_context(|| format!("{origin} is not an origin"))
                },
            );
        Ok(Self {
            writers: digests(write_keys),
            readers: digests(read_keys),
            origins: origins.collect::<anyhow::Result<_>>()?,
        })
    }

    pub fn has_keys(&self) -> bool {
        !self.writers.is_empty() || !self.readers.is_empty()
    }

    pub(super) fn cors(&self) -> CorsLayer {
        let request_id = super::observe::REQUEST_ID;
        CorsLayer::new()
            .allow_origin(AllowOrigin::list(self.origins.clone()))
            .allow_methods([Method::GET, Method::POST, Method::DELETE])
            .allow_headers([
                header::AUTHORIZATION,
                header::CONTENT_TYPE,
                HeaderName::from_static(super::create::KEY),
                super::jobs::LAST_EVENT_ID,
                request_id.clone(),
            ])
            .expose_headers([header::LOCATION, header::RETRY_AFTER, header::CONTENT_DISPOSITION, request_id])
            .max_age(Duration::from_secs(600))
    }

    fn check_key(&self, request: &Request) -> Answer<Caller> {
        let key = text(request.headers(), header::AUTHORIZATION).and_then(|value| value.split_once(' '));
        let key = key.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")).map(|(_, key)| digest(key.trim()));
        let key =
            key.ok_or_else(|| Problem::new(StatusCode::UNAUTHORIZED, "send an API key as Authorization: Bearer KEY"))?;
        let is_among = |keys: &[KeyDigest]| {
            bool::from(keys.iter().fold(Choice::from(0), |found, known| found | known.ct_eq(&key)))
        };
        match (is_among(&self.writers), is_among(&self.readers)) {
            (false, false) => Err(Problem::new(StatusCode::UNAUTHORIZED, "the API key is not known")),
            (false, true) if stores(request) => Err(Problem::new(StatusCode::FORBIDDEN, "this API key may only read")),
            _ => Ok(Caller(key)),
        }
    }

    /// A page on another site can make a browser call loopback, directly or through a name that it points there.
    fn check_local(&self, headers: &HeaderMap) -> Answer<()> {
        let host = text(headers, header::HOST).unwrap_or_default();
        if !host.parse::<Authority>().is_ok_and(|host| is_loopback(host.host())) {
            return Err(Problem::new(StatusCode::FORBIDDEN, "without API keys, the service answers only to localhost"));
        }
        match headers.get(header::ORIGIN) {
            Some(origin) if *origin != format!("http://{host}") && !self.origins.contains(origin) => {
                Err(Problem::new(StatusCode::FORBIDDEN, "this Origin is not among the CORS origins"))
            }
            _ => Ok(()),
        }
    }
}

pub(super) async fn admit(State(service): App, mut request: Request, next: Next) -> Answer<Response> {
    let access = &service.settings.access;
    if !access.has_keys() {
        access.check_local(request.headers())?;
    } else if needs_key(request.uri().path()) {
        let caller = access.check_key(&request)?;
        request.extensions_mut().insert(caller);
    }
    Ok(next.run(request).await)
}

/// The probes, the API's description and the dashboard's own files hold nobody's data.
pub(super) fn needs_key(path: &str) -> bool {
    path.starts_with("/v1/") || path == "/metrics"
}

fn stores(request: &Request) -> bool {
    let path = request.uri().path();
    let only_computes = matches!(path, "/v1/validate" | "/v1/forecasts" | "/v1/tables") || path.ends_with("/evaluate");
    !(request.method().is_safe() || (request.method() == Method::POST && only_computes))
}

fn is_loopback(host: &str) -> bool {
    host.eq_ignore_ascii_case("localhost")
        || host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
}

fn digest(key: &str) -> KeyDigest {
    Sha256::digest(key).into()
}

fn text(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}
