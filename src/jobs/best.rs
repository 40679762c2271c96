//! The best result of all of a job's tries.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::planners::kinds;
use crate::store::records::{Job, Progress};
use crate::store::{Packed, Snapshot};
use offing_model::outcome::{Outcome, Sense, Status};
use offing_model::stats::Stats;

const MOST_HISTORY: usize = 400;

#[derive(Default)]
pub struct Best {
    pub result: Option<Snapshot>,
    /// What the solver minimises, of that result's schedule.
    cost: Option<f64>,
    /// A defect that the solver has noticed in itself.
    pub fault: Option<String>,
}

/// What the server reads of a result.
#[derive(Serialize, Deserialize)]
pub struct Head {
    status: Status,
    sense: Sense,
    objective: Option<f64>,
    objective_with_changes: Option<f64>,
    bound: Option<f64>,
    gap: Option<f64>,
    #[serde(default)]
    breakdown: Map<String, Value>,
    figures: Option<Value>,
    stats: Stats,
}

impl Head {
    pub fn of(outcome: &Outcome) -> Self {
        let Outcome { status, sense, objective, bound, gap, .. } = *outcome;
        let (breakdown, stats) = (outcome.breakdown.clone(), outcome.stats.clone());
        let objective_with_changes = outcome.report.get("objective_with_changes").and_then(Value::as_f64);
        let figures = outcome.report.get("figures").cloned();
        Self { status, sense, objective, objective_with_changes, bound, gap, breakdown, figures, stats }
    }
}

impl Best {
    pub fn take(&mut self, head: Head, body: Packed) {
        let Head { status, objective, bound, gap, breakdown, figures, stats, .. } = head;
        self.fault = stats.faults.into_iter().next();
        let cost = head.objective_with_changes.or(objective).map(|objective| head.sense.flip(objective));
        let held = self.cost.unwrap_or(f64::INFINITY);
        if status != Status::Optimal && cost.unwrap_or(f64::INFINITY) > held + 1e-9 * held.abs() {
            return;
        }
        self.cost = cost;
        let progress = Progress { objective, bound, gap, elapsed_s: stats.elapsed_s };
        let mut history = self.result.take().map(|held| held.history).unwrap_or_default();
        history.retain(|point| point.elapsed_s < progress.elapsed_s);
        if history.len() >= MOST_HISTORY {
            history = history.into_iter().step_by(2).collect();
        }
        history.push(progress);
        self.result = Some(Snapshot { status, progress, breakdown, figures, history, body });
    }

    /// Gives a job whose solver has handed in nothing a result that says so.
    pub fn or_unknown(&mut self, job: &Job) {
        let Some(kind) = kinds().find(|kind| kind.name == job.kind).filter(|_| self.result.is_none()) else { return };
        let stats = Stats {
            elapsed_s: job.solve.time_limit_s,
            proof_limit: Some("the solver was stopped at its time limit, before it had handed in a result".into()),
            ..Stats::unsolved(job.solve.method)
        };
        self.result = Some(Snapshot::of(&Outcome {
            kind: job.kind.clone(),
            name: job.name.clone(),
            reference: job.reference.clone(),
            currency: None,
            status: Status::Unknown,
            sense: kind.sense,
            objective: None,
            bound: None,
            gap: None,
            breakdown: Map::new(),
            reasons: Vec::new(),
            schedule: None,
            nearest: None,
            report: Map::new(),
            stats,
        }));
    }

    pub fn has_answer(&self) -> bool {
        self.result.as_ref().is_some_and(|result| result.status != Status::Unknown)
    }

    pub fn is_proven(&self) -> bool {
        self.result.as_ref().is_some_and(|result| matches!(result.status, Status::Optimal | Status::Infeasible))
    }
}
