//! Errors as RFC 9457 problem documents.

use axum::extract::Request;
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use crate::formats::upload::Refusal;
use crate::whatif::live::broken_rules;
use offing_model::mistake::{Code, Mistake};
use offing_model::outcome::{Evaluation, Reason};

pub const CONTENT_TYPE: &str = "application/problem+json";

/// What went wrong, as RFC 9457 has it.
#[derive(Debug, Serialize, ToSchema)]
pub struct Problem {
    /// `urn:offing:problem:` and then a stable name.
    #[serde(rename = "type")]
    #[schema(value_type = String)]
    sort: Box<str>,
    /// The same for every problem of one type.
    #[schema(value_type = String)]
    title: Box<str>,
    status: u16,
    #[schema(value_type = String)]
    detail: Box<str>,
    /// Every mistake in the input.
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    #[schema(value_type = Vec<Mistake>, required = false)]
    errors: Box<[Mistake]>,
    /// Likely slips in it, which often explain the mistakes.
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    #[schema(value_type = Vec<Mistake>, required = false)]
    warnings: Box<[Mistake]>,
    /// The rules that a schedule breaks, where those are the mistakes.
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    #[schema(value_type = Vec<Reason>, required = false)]
    violations: Box<[Reason]>,
    /// The cause of a 500, for the log.
    #[serde(skip)]
    defect: Option<Box<str>>,
}

impl Problem {
    /// A problem whose type and title are those of its status.
    pub fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        // Spelt out where the standard's wording has changed, so that the type stays put.
        let title = if status == StatusCode::PAYLOAD_TOO_LARGE {
            "Content Too Large"
        } else {
            status.canonical_reason().unwrap_or("Error")
        };
        Self::named(status, &title.to_lowercase().replace(' ', "-"), title, detail)
    }

    pub fn named(status: StatusCode, name: &str, title: &str, detail: impl Into<String>) -> Self {
        Self {
            sort: format!("urn:offing:problem:{name}").into(),
            title: title.into(),
            status: status.as_u16(),
            detail: detail.into().into(),
            errors: Box::default(),
            warnings: Box::default(),
            violations: Box::default(),
            defect: None,
        }
    }

    /// The mistakes in a `subject` such as "plan": a 400 if it could not be read at all, a 413 if it is too large to, else a 422.
    pub fn mistakes(subject: &str, errors: Vec<Mistake>) -> Self {
        let problem = match &errors[..] {
            [Mistake { code: Code::Unreadable, pointer, detail }] if pointer.is_empty() => {
                Self::new(StatusCode::BAD_REQUEST, detail)
            }
            [Mistake { code: Code::TooLarge, pointer, detail }] if pointer.is_empty() => {
                Self::new(StatusCode::PAYLOAD_TOO_LARGE, detail)
            }
            _ => {
                let detail = if let [only] = &errors[..] {
                    format!("the {subject} has a mistake: {}", only.detail)
                } else {
                    format!("the {subject} has {} mistakes", errors.len())
                };
                Self::named(StatusCode::UNPROCESSABLE_ENTITY, "invalid-input", "The input is not valid", detail)
            }
        };
        Self { errors: errors.into(), ..problem }
    }

    /// As [`Self::mistakes`], with the warnings.
    pub fn refusal(subject: &str, Refusal { errors, warnings }: Refusal) -> Self {
        Self { warnings: warnings.into(), ..Self::mistakes(subject, errors) }
    }

    /// The 422 for a schedule that has to be valid and is not.
    pub fn violations(evaluation: Evaluation) -> Self {
        let problem = Self::mistakes("schedule", broken_rules(&evaluation));
        Self { violations: evaluation.violations.into(), ..problem }
    }

    /// The cause goes to the log, not to the client.
    pub fn internal(cause: impl std::fmt::Debug) -> Self {
        let detail = "the service has a defect. Its log has the cause, under this answer's X-Request-Id";
        Self { defect: Some(format!("{cause:?}").into()), ..Self::new(StatusCode::INTERNAL_SERVER_ERROR, detail) }
    }

    pub fn defect(&self) -> Option<&str> {
        self.defect.as_deref()
    }
}

impl From<std::io::Error> for Problem {
    fn from(cause: std::io::Error) -> Self {
        tracing::error!(%cause, "a temporary file or a child process failed");
        let detail = "the server is out of processes or of room for temporary files. Try again shortly";
        Self::new(StatusCode::SERVICE_UNAVAILABLE, detail)
    }
}

impl From<sqlx::Error> for Problem {
    fn from(cause: sqlx::Error) -> Self {
        match &cause {
            sqlx::Error::Database(refusal) if refusal.is_foreign_key_violation() => {
                Self::new(StatusCode::NOT_FOUND, "the plan has just been deleted")
            }
            sqlx::Error::Decode(_) | sqlx::Error::ColumnDecode { .. } | sqlx::Error::ColumnNotFound(_) => {
                Self::internal(cause)
            }
            _ => {
                tracing::error!(%cause, "the database failed");
                Self::new(
                    StatusCode::SERVICE_UNAVAILABLE,
                    "the database is out of reach or its disk is full. Try again shortly",
                )
            }
        }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        if let Some(cause) = self.defect() {
            tracing::error!(cause, "a request failed");
        }
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let mut response = (status, [(header::CONTENT_TYPE, CONTENT_TYPE)], axum::Json(self)).into_response();
        let (name, value) = match status {
            StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE => (header::RETRY_AFTER, "5"),
            // The rest of its body may still be on the way.
            StatusCode::PAYLOAD_TOO_LARGE | StatusCode::REQUEST_TIMEOUT => (header::CONNECTION, "close"),
            StatusCode::UNAUTHORIZED => (header::WWW_AUTHENTICATE, "Bearer"),
            _ => return response,
        };
        response.headers_mut().insert(name, HeaderValue::from_static(value));
        response
    }
}

/// Turns the framework's own errors into problems.
pub async fn restate(request: Request, next: Next) -> Response {
    let response = next.run(request).await;
    let status = response.status();
    if status.as_u16() < 400 || response.headers().get(header::CONTENT_TYPE).is_some_and(|sort| sort == CONTENT_TYPE) {
        return response;
    }
    let (parts, body) = response.into_parts();
    let text = axum::body::to_bytes(body, 4096).await.unwrap_or_default();
    let problem = match status {
        StatusCode::NOT_FOUND => Problem::new(status, "there is no such route. /docs lists them"),
        StatusCode::METHOD_NOT_ALLOWED => Problem::new(status, "the route does not take this method"),
        StatusCode::INTERNAL_SERVER_ERROR => Problem::internal(text),
        _ => Problem::new(status, String::from_utf8_lossy(&text)),
    };
    let mut response = problem.into_response();
    response.headers_mut().extend(parts.headers.get(header::ALLOW).map(|allowed| (header::ALLOW, allowed.clone())));
    response
}
