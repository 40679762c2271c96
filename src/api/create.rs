//! What every POST that creates something shares: one transaction, the queue's limit and idempotency keys.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use serde::Serialize;
use serde_json::Value;
use sha2::{Digest, Sha256};
use utoipa::{IntoParams, ToSchema};

use super::guard::Caller;
use super::problem::Problem;
use super::{Answer, Service};
use crate::planners::Plan;
use crate::store::records::{Job, PlanSummary, now};
use crate::store::{NewPlan, Receipt, Submission, Submitted, new_id};
use offing_model::mistake::{Code, Mistake};

pub const KEY: &str = "idempotency-key";

#[derive(IntoParams)]
#[into_params(parameter_in = Header)]
pub struct Idempotency {
    /// The same key with the same request gives the first answer again, for 30 days. With another request it is a 422.
    #[param(rename = "Idempotency-Key", nullable = false, min_length = 1, max_length = 255)]
    key: Option<String>,
    #[param(ignore)]
    path: String,
}

impl<S: Sync> FromRequestParts<S> for Idempotency {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Answer<Self> {
        let key = parts.headers.get(KEY);
        if key.is_some_and(|key| !(1..=255).contains(&key.len())) {
            return Err(Problem::new(StatusCode::BAD_REQUEST, "an Idempotency-Key has 1 to 255 characters"));
        }
        let Caller(caller) = parts.extensions.get().copied().unwrap_or_default();
        Ok(Self { key: key.map(|key| digest(&caller, key.as_bytes())), path: parts.uri.path().to_owned() })
    }
}

/// All that a request makes, ready to store.
pub struct Creation {
    pub submission: Submission,
    /// The request's JSON, to tell a retry from another request under the same key.
    pub request: String,
    pub location: String,
    pub answer: String,
}

/// A job that was just stored.
#[derive(Serialize, ToSchema)]
pub struct AcceptedJob {
    #[serde(flatten)]
    #[schema(inline)]
    job: Job,
    /// Likely slips in the plan.
    warnings: Vec<Mistake>,
}

impl Creation {
    pub fn of_job(plans: Vec<NewPlan>, job: Job, warnings: Vec<Mistake>, request: String) -> Self {
        let (location, jobs) = (format!("/v1/jobs/{}", job.id), vec![job.clone()]);
        let answer = serde_json::json!(AcceptedJob { job, warnings }).to_string();
        Self { submission: Submission { plans, jobs, ..Submission::default() }, request, location, answer }
    }
}

/// A plan to store, and the job that solves it.
pub fn plan_and_job(json: &Value, plan: &Plan, sweep_id: Option<&str>) -> (NewPlan, Job) {
    let (setting, sweep_id) = (plan.setting(), sweep_id.map(str::to_owned));
    let (name, reference) = (setting.name.clone(), setting.reference.clone());
    let summary = PlanSummary {
        id: new_id(),
        kind: plan.kind.name.to_owned(),
        name,
        reference,
        sweep_id: sweep_id.clone(),
        created_at: now(),
    };
    let job = Job { sweep_id, ..Job::queued(&summary, setting.options.clone()) };
    (NewPlan { summary, body: json.to_string() }, job)
}

impl Service {
    /// Stores it all and answers with `status`, or gives the key's first answer.
    pub(super) async fn create(
        &self,
        status: StatusCode,
        idempotency: Idempotency,
        creation: Creation,
    ) -> Answer<Response> {
        let Creation { submission, request, location, answer } = creation;
        let fingerprint = |_: &String| digest(idempotency.path.as_bytes(), request.as_bytes());
        let receipt = idempotency.key.as_ref().map(|id| Receipt {
            id: id.clone(),
            fingerprint: fingerprint(id),
            location: location.clone(),
            body: answer.clone(),
        });
        let (location, answer) = match self
            .node
            .store
            .submit(&submission, receipt.as_ref(), self.settings.queue_limit)
            .await?
        {
            Submitted::Stored => {
                for job in &submission.jobs {
                    tracing::info!(job_id = job.id, plan_id = job.plan_id, "job accepted");
                    self.node.changed(&job.id);
                }
                (location, answer)
            }
            Submitted::Before(first) if receipt.is_some_and(|own| own.fingerprint == first.fingerprint) => {
                (first.location, first.body)
            }
            Submitted::Before(_) => {
                let detail = "this Idempotency-Key was already used for another request";
                return Err(Problem::mistakes("request", vec![Mistake::new(Code::IdempotencyKeyReused, "", detail)]));
            }
            Submitted::QueueFull => {
                let detail = format!("the queue is full: it holds at most {} waiting jobs", self.settings.queue_limit);
                return Err(Problem::new(StatusCode::TOO_MANY_REQUESTS, detail));
            }
        };
        Ok((status, [(header::LOCATION, location.as_str()), (header::CONTENT_TYPE, "application/json")], answer)
            .into_response())
    }
}

fn digest(scope: &[u8], content: &[u8]) -> String {
    BASE64_STANDARD_NO_PAD.encode(Sha256::new().chain_update(scope).chain_update([0]).chain_update(content).finalize())
}
