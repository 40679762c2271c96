//! What is stored, in the form that the API gives it.

use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Map, Value};
use sqlx::any::AnyRow;
use sqlx::{FromRow, Row};
use utoipa::ToSchema;

use super::Result;
use offing_model::options::Options;
use offing_model::outcome::Status;

/// One solve of a plan. A job that has ended never changes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Job {
    pub id: String,
    pub plan_id: String,
    pub kind: String,
    /// The plan's.
    pub name: Option<String>,
    /// The plan's.
    pub reference: Option<String>,
    /// The sweep that it is a run of.
    pub sweep_id: Option<String>,
    /// The job that it was replanned, rolled, edited or solved again from. That may have been deleted since.
    pub parent_id: Option<String>,
    pub status: JobStatus,
    /// Of the jobs that wait, the one with the highest starts first.
    pub priority: i16,
    /// As it was asked for. Once the job has started, within the operator's caps.
    pub solve: Options,
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Timestamp,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub started_at: Option<Timestamp>,
    /// Later than that of every job which was seen to end before it.
    #[schema(value_type = Option<String>, format = DateTime)]
    pub finished_at: Option<Timestamp>,
    pub progress: Progress,
    /// The result's status, once the job has ended.
    pub outcome: Option<Status>,
    pub error: Option<JobError>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum JobStatus {
    Queued,
    Running,
    Succeeded,
    Failed,
    Cancelled,
}

impl JobStatus {
    pub fn has_ended(self) -> bool {
        !matches!(self, Self::Queued | Self::Running)
    }
}

/// The best schedule and bound so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Progress {
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    pub gap: Option<f64>,
    pub elapsed_s: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct JobError {
    pub code: JobErrorCode,
    pub detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum JobErrorCode {
    /// The solver's process died on each of three tries.
    SolverCrashed,
    /// The solver passed the memory cap before it had a schedule.
    MemoryLimit,
    /// The solver gave no answer, through a defect of its own.
    SolverFault,
}

/// Sweeps have slots of their own, so that they never hold up an ordinary job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    Ordinary,
    Sweep,
}

impl Lane {
    pub const fn name(self) -> &'static str {
        match self {
            Self::Ordinary => "ordinary",
            Self::Sweep => "sweep",
        }
    }
}

impl Job {
    pub(super) const COLUMNS: &str = "id, plan_id, kind, name, reference, sweep_id, parent_id, status, priority, options, created_at, started_at, finished_at, progress, outcome, error";

    /// A job that is not stored yet.
    pub fn queued(plan: &PlanSummary, solve: Options) -> Self {
        Self {
            id: super::new_id(),
            plan_id: plan.id.clone(),
            kind: plan.kind.clone(),
            name: plan.name.clone(),
            reference: plan.reference.clone(),
            sweep_id: None,
            parent_id: None,
            status: JobStatus::Queued,
            priority: 0,
            solve,
            created_at: now(),
            started_at: None,
            finished_at: None,
            progress: Progress::default(),
            outcome: None,
            error: None,
        }
    }

    pub fn lane(&self) -> Lane {
        if self.sweep_id.is_some() { Lane::Sweep } else { Lane::Ordinary }
    }
}

impl FromRow<'_, AnyRow> for Job {
    fn from_row(row: &AnyRow) -> Result<Self> {
        Ok(Self {
            id: row.try_get("id")?,
            plan_id: row.try_get("plan_id")?,
            kind: row.try_get("kind")?,
            name: row.try_get("name")?,
            reference: row.try_get("reference")?,
            sweep_id: row.try_get("sweep_id")?,
            parent_id: row.try_get("parent_id")?,
            status: word_in(row, "status")?,
            priority: row.try_get::<i64, _>("priority")? as i16,
            solve: json_in(row, "options")?,
            created_at: instant(row.try_get("created_at")?),
            started_at: row.try_get::<Option<i64>, _>("started_at")?.map(instant),
            finished_at: row.try_get::<Option<i64>, _>("finished_at")?.map(instant),
            progress: json_in::<Option<Progress>>(row, "progress")?.unwrap_or_default(),
            outcome: word_in(row, "outcome")?,
            error: json_in(row, "error")?,
        })
    }
}

/// A stored plan, without its body.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct PlanSummary {
    pub id: String,
    pub kind: String,
    pub name: Option<String>,
    pub reference: Option<String>,
    /// The sweep that made it.
    pub sweep_id: Option<String>,
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Timestamp,
}

impl PlanSummary {
    pub(super) const COLUMNS: &str = "id, kind, name, reference, sweep_id, created_at";
}

impl FromRow<'_, AnyRow> for PlanSummary {
    fn from_row(row: &AnyRow) -> Result<Self> {
        Ok(Self {
            id: row.try_get("id")?,
            kind: row.try_get("kind")?,
            name: row.try_get("name")?,
            reference: row.try_get("reference")?,
            sweep_id: row.try_get("sweep_id")?,
            created_at: instant(row.try_get("created_at")?),
        })
    }
}

/// What-if runs of one plan, as one table.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Sweep {
    pub id: String,
    pub plan_id: String,
    /// The field that varies, unless the runs are patches.
    pub field: Option<String>,
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Timestamp,
    /// `queued`, then `running`, and `succeeded` once every run has ended.
    pub status: JobStatus,
    pub rows: Vec<SweepRow>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct SweepRow {
    pub label: String,
    /// The field's value in this run.
    #[schema(value_type = Value)]
    pub value: Box<RawValue>,
    pub job_id: String,
    pub plan_id: String,
    pub status: JobStatus,
    pub outcome: Option<Status>,
    #[serde(flatten)]
    #[schema(inline)]
    pub progress: Progress,
    #[schema(value_type = std::collections::HashMap<String, f64>)]
    pub breakdown: Map<String, Value>,
    #[schema(value_type = std::collections::HashMap<String, f64>)]
    pub figures: Map<String, Value>,
}

impl SweepRow {
    /// A row without its result's breakdown and figures.
    pub fn new(label: String, value: Box<RawValue>, job: &Job) -> Self {
        let (job_id, plan_id) = (job.id.clone(), job.plan_id.clone());
        Self {
            label,
            value,
            job_id,
            plan_id,
            status: job.status,
            outcome: job.outcome,
            progress: job.progress,
            breakdown: Map::new(),
            figures: Map::new(),
        }
    }
}

/// The present, as exactly as it is stored.
pub fn now() -> Timestamp {
    instant(super::now_ms())
}

pub(super) fn instant(ms: i64) -> Timestamp {
    Timestamp::from_millisecond(ms).unwrap_or_default()
}

pub(super) fn text(document: impl Serialize) -> String {
    serde_json::json!(document).to_string()
}

pub(super) fn word_in<T: DeserializeOwned>(row: &AnyRow, column: &str) -> Result<T> {
    serde_json::from_value(row.try_get::<Option<String>, _>(column)?.into())
        .map_err(|cause| sqlx::Error::Decode(cause.into()))
}

pub(super) fn json_in<T: DeserializeOwned>(row: &AnyRow, column: &str) -> Result<T> {
    let text: Option<String> = row.try_get(column)?;
    serde_json::from_str(text.as_deref().unwrap_or("null")).map_err(|cause| sqlx::Error::Decode(cause.into()))
}
