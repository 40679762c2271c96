//! Following a day that changes: replanning, rolling on, a planner's own schedule, and comparing two.

use serde_json::{Value, json};

use super::{Revision, only_fields};
use crate::planners::Plan;
use offing_model::mistake::{Code, Mistake};
use offing_model::outcome::{Evaluation, Outcome, Status};
use offing_model::schedule::Schedule;
use offing_model::stats::{Origin, Stats};
use offing_planner::compare::{self, Comparison};
use offing_planner::live::Forecaster;

/// A stored or a given plan, and a valid schedule of it.
pub struct Scheduled<'a> {
    pub json: &'a Value,
    pub plan: &'a Plan,
    pub schedule: &'a Schedule,
}

impl Scheduled<'_> {
    /// Mistakes in the request point into it, and those in the changed plan into that.
    pub fn replan(&self, request: &Value, forecaster: Forecaster) -> Result<Revision, Vec<Mistake>> {
        only_fields(request, &["at", "keep", "events", "patch", "forecast", "solve"])?;
        Revision::new(self.plan.kind.replan(self.json, self.schedule, request, forecaster)?, request)
    }

    pub fn roll(&self, request: &Value) -> Result<Revision, Vec<Mistake>> {
        only_fields(request, &["to", "days", "patch", "solve"])?;
        Revision::new(self.plan.kind.roll(self.json, self.schedule, request)?, request)
    }
}

/// The result of a valid schedule that a planner has made. It claims no bound.
pub fn manual_result(plan: &Plan, evaluation: Evaluation) -> Outcome {
    let setting = plan.setting();
    Outcome {
        kind: plan.kind.name.to_owned(),
        name: setting.name.clone(),
        reference: setting.reference.clone(),
        currency: setting.currency.clone(),
        status: Status::Feasible,
        sense: plan.kind.sense,
        objective: evaluation.objective,
        bound: None,
        gap: None,
        breakdown: evaluation.breakdown,
        reasons: Vec::new(),
        schedule: Some(evaluation.schedule),
        nearest: None,
        report: evaluation.report,
        stats: Stats::unsolved(Origin::Manual),
    }
}

/// The rules that a schedule breaks, as mistakes in the input that it is.
pub fn broken_rules(evaluation: &Evaluation) -> Vec<Mistake> {
    evaluation.violations.iter().map(|rule| Mistake::new(Code::Inconsistent, &rule.pointer, &rule.detail)).collect()
}

/// Works out the figures of a result that an earlier version stored without them.
pub fn add_figures(plan: &Plan, outcome: &mut Outcome) {
    if let Some(schedule) = outcome.schedule.as_ref().filter(|_| !outcome.report.contains_key("figures"))
        && let Ok(mut evaluation) = plan.evaluate(&json!(schedule))
    {
        outcome.report.extend(evaluation.report.shift_remove_entry("figures"));
    }
}

/// Compares two results or evaluations, each with its plan.
pub fn compare(this: (&Plan, &Value), other: (&Plan, &Value)) -> Result<Comparison, Mistake> {
    let refuse = |cause: String| Err(Mistake::new(Code::Inconsistent, "", format!("they cannot be compared: {cause}")));
    let (ours, theirs) = (this.0.setting(), other.0.setting());
    if this.0.kind.name != other.0.kind.name {
        return refuse(format!("one plan is of the kind {}, and the other {}", this.0.kind.name, other.0.kind.name));
    }
    match ours.currency.as_ref().zip(theirs.currency.as_ref()) {
        Some((ours, theirs)) if ours != theirs => refuse(format!("one plan is in {ours}, and the other in {theirs}")),
        _ => Ok(compare::compare(this.0, this.1, other.1, &theirs.calendar)),
    }
}
