//! Turns what a run has found and proven into results.

use std::sync::Arc;

use offing_engine::run::{Proof, Run};
use offing_engine::watch::Count;
use offing_model::ledger::{Ledger, Put};
use offing_model::options::{Method, Options};
use offing_model::outcome::{Evaluation, Nearest, Outcome, Status};
use offing_model::stats::{Reach, Stats};

use super::planner::{Planner, SinkOf, TripOf};
use super::problem::Problem;

pub struct Results<'a, P: Planner> {
    problem: &'a Problem<P>,
    options: &'a Options,
    run: &'a Run,
    sink: &'a SinkOf<P>,
    /// The last schedule shown, so that a better bound alone does not cost a new report.
    shown: Option<Shown<P>>,
    /// The version of the proof that was shown last.
    pub version: u64,
}

struct Shown<P: Planner> {
    trips: Arc<Vec<TripOf<P>>>,
    evaluation: Evaluation,
    /// What the bound speaks of.
    objective: Option<f64>,
}

impl<'a, P: Planner> Results<'a, P> {
    pub fn new(problem: &'a Problem<P>, options: &'a Options, run: &'a Run, sink: &'a SinkOf<P>) -> Self {
        Self { problem, options, run, sink, shown: None, version: 0 }
    }

    pub fn has_shown_schedule(&self) -> bool {
        self.shown.is_some()
    }

    /// Lends the latest result to `progress`. `nearest` is asked only if there is no schedule.
    pub fn show(&mut self, nearest: impl FnOnce() -> Option<Nearest>, progress: &mut dyn FnMut(&Outcome)) {
        let outcome = self.latest(nearest);
        progress(&outcome);
        if let Some(shown) = &mut self.shown {
            shown.evaluation.report = outcome.report;
        }
    }

    pub fn last(mut self, nearest: impl FnOnce() -> Option<Nearest>) -> Outcome {
        self.latest(nearest)
    }

    /// A report may have millions of rows, so it is moved into the result, and there are never two.
    fn latest(&mut self, nearest: impl FnOnce() -> Option<Nearest>) -> Outcome {
        let (best, proof) = self.sink.snapshot();
        self.version = proof.version;
        if let Some(trips) =
            best.filter(|best| self.shown.as_ref().is_none_or(|shown| !Arc::ptr_eq(&shown.trips, best)))
        {
            self.shown = None;
            let mut evaluation = self.problem.present(&trips);
            let objective = self.with_changes(&mut evaluation);
            self.shown = Some(Shown { trips, evaluation, objective });
        }
        let setting = &self.problem.setting;
        let (status, evaluation, objective) = match &mut self.shown {
            Some(Shown { evaluation, objective, .. }) => {
                let status = if self.run.is_optimal(&proof) { Status::Optimal } else { Status::Feasible };
                let report = std::mem::take(&mut evaluation.report);
                (status, Evaluation { report, ..evaluation.clone() }, *objective)
            }
            None => {
                let mut ledger = Ledger::new(setting, 0);
                self.problem.plan.report(setting, None, &mut ledger);
                let mut evaluation = ledger.close();
                let objective = self.with_changes(&mut evaluation);
                (if proof.reasons.is_empty() { Status::Unknown } else { Status::Infeasible }, evaluation, objective)
            }
        };
        let bound = Some(proof.bound).filter(|bound| bound.is_finite() && status != Status::Infeasible);
        let bound =
            bound.map(|bound| P::SENSE.flip(objective.map_or(bound, |objective| bound.min(P::SENSE.flip(objective)))));
        // What is left of a gap below a millionth is rounding error, which an objective of 0 would blow up.
        let bound = bound.map(|bound| objective.filter(|objective| (objective - bound).abs() <= 1e-6).unwrap_or(bound));
        let stats = self.stats(&proof, status);
        Outcome {
            kind: P::NAME.to_owned(),
            name: setting.name.clone(),
            reference: setting.reference.clone(),
            currency: setting.currency.clone(),
            status,
            sense: P::SENSE,
            objective: evaluation.objective,
            bound,
            gap: objective.zip(bound).map(|(objective, bound)| (objective - bound).abs() / objective.abs().max(1e-9)),
            breakdown: evaluation.breakdown,
            reasons: proof.reasons,
            schedule: self.shown.is_some().then_some(evaluation.schedule),
            nearest: self.shown.is_none().then(nearest).flatten(),
            report: evaluation.report,
            stats,
        }
    }

    /// What the bound speaks of: the objective, with any change costs. The report then says so.
    fn with_changes(&self, evaluation: &mut Evaluation) -> Option<f64> {
        let change_cost = self.options.change_cost;
        if !self.problem.charges_for_changes(change_cost) {
            return evaluation.objective;
        }
        let charge = self.problem.charge_for_changes(&evaluation.schedule.trips, change_cost);
        let sum = evaluation.objective.map(|objective| objective + P::SENSE.flip(charge));
        let own = evaluation.report.get("bound_scope").and_then(|scope| scope.as_str());
        let scope = format!(
            "The status, the bound and the gap speak of objective_with_changes: the objective, with a change cost of \
             {change_cost} for each trip of start_from that is altered. {}",
            own.unwrap_or_default()
        );
        evaluation.report.put("bound_scope", scope.trim_end());
        evaluation.report.put("objective_with_changes", sum);
        sum
    }

    fn stats(&self, proof: &Proof, status: Status) -> Stats {
        let watch = self.run.watch();
        let limit = match self.options.method {
            _ if matches!(status, Status::Optimal | Status::Infeasible) => None,
            Method::Heuristic => Some((Reach::Quick, "the method heuristic only searches".to_owned())),
            _ => proof.limit.clone(),
        };
        Stats {
            method: self.options.method.into(),
            elapsed_s: self.run.elapsed_s(),
            threads: self.run.threads,
            first_schedule_s: proof.first_schedule_s,
            best_schedule_s: proof.best_schedule_s,
            proof: Some(limit.as_ref().map_or(Reach::Exact, |(reach, _)| *reach)),
            proof_limit: limit.map(|(_, cause)| cause),
            root_bound: proof
                .root_bound
                .filter(|_| proof.bound.is_finite())
                .map(|own| P::SENSE.flip(own.min(proof.bound))),
            nodes: Some(watch.count(Count::Nodes)),
            columns: Some(watch.count(Count::Columns)),
            cuts: Some(watch.count(Count::Cuts)),
            time_s: Some(watch.time_spent()),
            faults: proof.faults.clone(),
        }
    }
}
