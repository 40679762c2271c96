//! What a solve or an evaluation answers.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::schedule::Schedule;
use super::stats::Stats;

/// The result of a solve, with moments in hours.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Outcome {
    pub kind: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reference: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub currency: Option<String>,
    pub status: Status,
    pub sense: Sense,
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    pub gap: Option<f64>,
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    pub breakdown: Map<String, Value>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub reasons: Vec<Reason>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub schedule: Option<Schedule>,
    /// Only where there is no schedule.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nearest: Option<Nearest>,
    /// What the kind adds for its planner.
    #[serde(flatten)]
    pub report: Map<String, Value>,
    pub stats: Stats,
}

/// What is known of the best schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    /// Proven best, within the gap asked for.
    Optimal,
    Feasible,
    /// Proven impossible.
    Infeasible,
    /// No schedule and no proof yet.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Sense {
    Min,
    Max,
}

impl Sense {
    /// Turns an objective into a cost, which is all that solvers know, or a cost back.
    pub fn flip(self, value: f64) -> f64 {
        if self == Self::Max { 0.0 - value } else { value }
    }
}

/// The schedule that comes nearest to a plan for which there is none.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Nearest {
    /// It keeps every rule but the demands in `unmet`.
    pub schedule: Schedule,
    pub unmet: Vec<Reason>,
    /// That of the trips which it does sail.
    pub objective: Option<f64>,
    pub breakdown: Map<String, Value>,
}

/// A broken rule, or a reason why no schedule exists.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Reason {
    pub code: String,
    /// Into the schedule when it begins with `/trips`, else into the plan.
    pub pointer: String,
    pub detail: String,
}

impl Reason {
    /// `code` is a variant of an enum that serialises to snake case.
    pub fn new(code: impl Serialize, pointer: impl Into<String>, detail: impl Into<String>) -> Self {
        Self { code: super::word(code), pointer: pointer.into(), detail: detail.into() }
    }
}

/// The checker's verdict on a schedule, with moments in hours.
#[derive(Clone, Debug, Serialize)]
pub struct Evaluation {
    pub valid: bool,
    pub violations: Vec<Reason>,
    /// Those of the violations that are demands left unmet.
    #[serde(skip)]
    pub unmet: Vec<Reason>,
    /// `None` when the trips are too malformed to cost.
    pub objective: Option<f64>,
    pub breakdown: Map<String, Value>,
    pub schedule: Schedule,
    #[serde(flatten)]
    pub report: Map<String, Value>,
}
