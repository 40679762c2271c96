//! What a result says of the solve behind it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::options::Method;

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Stats {
    pub method: Origin,
    pub elapsed_s: f64,
    pub threads: usize,
    /// When the first schedule was found.
    pub first_schedule_s: Option<f64>,
    /// When the schedule of this result was found.
    pub best_schedule_s: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub proof: Option<Reach>,
    /// The size or the rule that keeps the proof from being exact.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub proof_limit: Option<String>,
    /// The bound before any branching.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub root_bound: Option<f64>,
    /// The nodes of the branch-and-bound tree that were solved.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nodes: Option<u64>,
    /// The columns that pricing added.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub columns: Option<u64>,
    /// The cuts that separation added.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cuts: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time_s: Option<TimeSpent>,
    /// Defects that the solver noticed in itself. Whatever they touched is left out of the result.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub faults: Vec<String>,
}

impl Stats {
    /// Those of a schedule that no solve has found.
    pub fn unsolved(method: impl Into<Origin>) -> Self {
        let (first_schedule_s, best_schedule_s, proof, proof_limit, root_bound) = Default::default();
        let (nodes, columns, cuts, time_s, faults) = Default::default();
        Self {
            method: method.into(),
            elapsed_s: 0.0,
            threads: 0,
            first_schedule_s,
            best_schedule_s,
            proof,
            proof_limit,
            root_bound,
            nodes,
            columns,
            cuts,
            time_s,
            faults,
        }
    }
}

/// What made a schedule: a solver's method, or a planner's own hand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    Auto,
    Exact,
    Heuristic,
    Milp,
    Manual,
}

impl From<Method> for Origin {
    fn from(method: Method) -> Self {
        match method {
            Method::Auto => Self::Auto,
            Method::Exact => Self::Exact,
            Method::Heuristic => Self::Heuristic,
            Method::Milp => Self::Milp,
        }
    }
}

/// How far the proof can go on this plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Reach {
    /// It would close, given time.
    Exact,
    /// A bound from a relaxation.
    Relaxed,
    /// Only the bound that needs no search.
    Quick,
}

/// Where the time went, in seconds summed over the threads.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct TimeSpent {
    /// Local search and dives.
    pub search: f64,
    /// Linear and integer programs.
    pub master: f64,
    pub pricing: f64,
    pub cuts: f64,
    pub enumeration: f64,
    pub branching: f64,
    /// Bounds from relaxations other than the master.
    pub bounding: f64,
}
