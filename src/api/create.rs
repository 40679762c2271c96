//! What every POST that creates something shares: one transaction, the queue's limit, priorities and idempotency keys.

use axum::extract::{FromRequestParts, Query};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};

use super::guard::Caller;
use super::problem::Problem;
use super::runner::{Inputs, Made, Work};
use super::spool::Spool;
use super::tasks::CreatingTask;
use super::{Answer, Service};
use crate::planners::Plan;
use crate::store::records::{Job, JobStatus, PlanSummary, now};
use crate::store::{Key, NewPlan, Packed, Receipt, Submission, Submitted, digest, new_id};
use offing_model::mistake::{Code, Mistake};

pub const KEY: &str = "idempotency-key";
const HIGHEST_PRIORITY: i16 = 100;

#[derive(IntoParams)]
#[into_params(parameter_in = Header)]
pub struct Idempotency {
    /// The same key with the same request gives the first answer again, for 30 days. With another request it is a 422,
    /// and once what it made has been deleted a 410.
    #[param(rename = "Idempotency-Key", nullable = false, min_length = 1, max_length = 255)]
    key: Option<String>,
    /// All that a retry has to repeat, but for its body.
    #[param(ignore)]
    scope: String,
}

impl<S: Sync> FromRequestParts<S> for Idempotency {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Answer<Self> {
        let key = parts.headers.get(KEY);
        if key.is_some_and(|key| !(1..=255).contains(&key.len())) {
            return Err(Problem::new(StatusCode::BAD_REQUEST, "an Idempotency-Key has 1 to 255 characters"));
        }
        let Caller(caller) = parts.extensions.get().copied().unwrap_or_default();
        Ok(Self { key: key.map(|key| digest(&caller, key.as_bytes())), scope: parts.uri.path().to_owned() })
    }
}

impl Idempotency {
    /// Makes a parameter part of the request, if it is given.
    pub fn with(mut self, name: &str, value: Option<impl std::fmt::Display>) -> Self {
        self.scope.extend(value.map(|value| format!("&{name}={value}")));
        self
    }
}

#[derive(Clone, Copy, Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Priority {
    /// Of the jobs that wait, the one with the highest starts first. 0 by default.
    #[serde(default)]
    #[param(minimum = -100, maximum = 100)]
    priority: i16,
}

impl Priority {
    pub fn check(priority: i64) -> Result<i16, String> {
        let within = i16::try_from(priority).ok().filter(|own| (-HIGHEST_PRIORITY..=HIGHEST_PRIORITY).contains(own));
        within.ok_or_else(|| {
            format!("priority is {priority}, but must be from -{HIGHEST_PRIORITY} to {HIGHEST_PRIORITY}")
        })
    }
}

impl<S: Sync> FromRequestParts<S> for Priority {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Answer<Self> {
        let refuse = |detail| Problem::new(StatusCode::BAD_REQUEST, detail);
        let Query(own) = Query::<Self>::try_from_uri(&parts.uri).map_err(|cause| refuse(cause.body_text()))?;
        Self::check(own.priority.into()).map(|_| own).map_err(refuse)
    }
}

/// All that a request makes, ready to store.
#[derive(Serialize, Deserialize)]
pub struct Creation<R = Value> {
    pub submission: Submission,
    /// The request's JSON, to tell a retry from another request under the same key. Once sealed, its fingerprints.
    pub request: R,
    pub location: String,
    pub answer: Accepted,
}

#[derive(Serialize, Deserialize)]
pub enum Accepted {
    /// The submission's one job, with these warnings.
    Job(Vec<Mistake>),
    Json(String),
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
    pub fn of_job(plans: Vec<NewPlan>, job: Job, warnings: Vec<Mistake>, request: Value) -> Self {
        let (location, answer) = (format!("/v1/jobs/{}", job.id), Accepted::Job(warnings));
        Self { submission: Submission { plans, jobs: vec![job], ..Submission::default() }, request, location, answer }
    }

    /// The first fingerprint is that of the request's meaning. The second is that of its text, as the first release
    /// stored it.
    pub fn seal(self, scope: Option<&str>) -> Creation<Option<[String; 2]>> {
        let Self { submission, mut request, location, answer } = self;
        let request = scope.map(|scope| {
            let as_written = digest(scope.as_bytes(), request.to_string().as_bytes());
            normalise(&mut request);
            [digest(scope.as_bytes(), request.to_string().as_bytes()), as_written]
        });
        Creation { submission, request, location, answer }
    }
}

/// Takes out what JSON writers differ in: the order of keys, and 2.0 for 2.
fn normalise(value: &mut Value) {
    match value {
        Value::Object(fields) => {
            fields.sort_keys();
            fields.values_mut().for_each(normalise);
        }
        Value::Array(items) => items.iter_mut().for_each(normalise),
        Value::Number(number) if number.is_f64() => {
            if let Some(whole) = number.as_f64().filter(|own| own.fract() == 0.0 && own.abs() < i64::MAX as f64) {
                *value = (whole as i64).into();
            }
        }
        _ => {}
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
    (NewPlan { summary, body: Packed::of(json) }, job)
}

impl Service {
    /// Stores all that the task makes, or gives the key's first answer.
    pub(super) async fn create(
        &self,
        idempotency: Idempotency,
        Priority { priority }: Priority,
        task: CreatingTask,
        inputs: Inputs,
    ) -> Answer<Response> {
        let Idempotency { key, scope } = idempotency.with("priority", (priority != 0).then_some(priority));
        let json = match self.perform(Work::Create(task, key.is_some().then_some(scope)), inputs).await? {
            Made::Creation(json) => json,
            Made::Response(refusal) => return Ok(refusal),
        };
        let _room = self.room_for(json.len()).await;
        let read = tokio::task::spawn_blocking(move || std::io::Result::Ok(serde_json::from_slice(&json.read()?)?));
        let mut creation: Creation<Option<[String; 2]>> = read.await.map_err(Problem::internal)??;
        creation.submission.jobs.iter_mut().for_each(|job| job.priority = priority);
        let is_queued = creation.submission.result.is_none() && !creation.submission.jobs.is_empty();
        let Receipt { location, body } = self.submit(key.as_deref(), creation).await?;
        let status = if is_queued { StatusCode::ACCEPTED } else { StatusCode::CREATED };
        let headers = [(header::LOCATION, location.as_str()), (header::CONTENT_TYPE, "application/json")];
        Ok((status, headers, Spool::of(body.into_bytes()).await?).into_response())
    }

    async fn submit(&self, key: Option<&str>, creation: Creation<Option<[String; 2]>>) -> Answer<Receipt> {
        let (store, Creation { submission, request: fingerprints, location, answer }) = (&self.node.store, creation);
        let key = key.zip(fingerprints.as_ref()).map(|(id, fingerprints)| Key { id, fingerprints });
        let receipt = |ended: Option<Job>| match answer {
            Accepted::Json(body) => Receipt { location, body },
            Accepted::Job(warnings) => {
                let job = ended.unwrap_or_else(|| submission.jobs[0].clone());
                Receipt { location, body: serde_json::json!(AcceptedJob { job, warnings }).to_string() }
            }
        };
        match store.submit(&submission, key, self.settings.queue_limit, receipt).await? {
            Submitted::Stored(receipt) => {
                for job in &submission.jobs {
                    tracing::info!(job_id = job.id, plan_id = job.plan_id, "job accepted");
                    if submission.result.is_some() {
                        self.node.metrics.job_ended(&job.kind, JobStatus::Succeeded, None);
                    }
                    self.node.changed(&job.id);
                }
                Ok(receipt)
            }
            Submitted::Before(first) => {
                if store.holds(first.location.rsplit('/').next().unwrap_or_default()).await? {
                    return Ok(first);
                }
                let detail = format!(
                    "this request has made {}, which has been deleted since. To make another, use another Idempotency-Key",
                    first.location
                );
                Err(Problem::new(StatusCode::GONE, detail))
            }
            Submitted::KeyReused => {
                let detail = "this Idempotency-Key was already used for another request";
                Err(Problem::mistakes("request", vec![Mistake::new(Code::IdempotencyKeyReused, "", detail)]))
            }
            Submitted::QueueFull => {
                let detail = format!("the queue is full: it holds at most {} waiting jobs", self.settings.queue_limit);
                Err(Problem::new(StatusCode::TOO_MANY_REQUESTS, detail))
            }
        }
    }
}
