//! Runs a kind's solver on threads of its own, and turns what it finds into results.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::planner::{Planner, SinkOf, TripOf};
use super::problem::{Problem, is_same_time};
use crate::engine::run::Run;
use crate::engine::sink::{Sink, Verdict};
use crate::model::ledger::Ledger;
use crate::model::options::Options;
use crate::model::outcome::{Evaluation, Outcome, Stats, Status};

/// The least time between two reports of progress, and the most between two looks at the cancel flag.
const PULSE: Duration = Duration::from_millis(50);
/// How long a solver gets to hand in its last schedule or bound. One that takes longer is left behind.
const GRACE: Duration = Duration::from_millis(250);
const STACK_BYTES: usize = 64 << 20;

pub fn solve<P: Planner>(
    problem: Arc<Problem<P>>,
    options: &Options,
    cancel: &AtomicBool,
    progress: &mut dyn FnMut(&Outcome),
) -> Outcome {
    let run = Run::new(options, Instant::now());
    let judged = problem.clone();
    let sink = Arc::new(Sink::new(run.clone(), move |trips: &Vec<TripOf<P>>| judge(&judged, trips)));
    let (finished, has_finished) = std::sync::mpsc::channel::<()>();
    let work = {
        let (problem, run, sink, method) = (problem.clone(), run.clone(), sink.clone(), options.method);
        move || {
            let solved = catch_unwind(AssertUnwindSafe(|| {
                // An earlier schedule, or the fixed trips alone, may already be an answer.
                for trips in [&problem.start_from, &problem.fixed].into_iter().filter(|trips| !trips.is_empty()) {
                    let _ = sink.try_offer(trips.clone());
                }
                P::solve(&problem, method, &run, &sink);
            }));
            if solved.is_err() {
                run.fault("the solver panicked".into());
            }
            run.stop();
            drop(finished);
        }
    };
    if let Err(cause) = std::thread::Builder::new().name("solver".into()).stack_size(STACK_BYTES).spawn(work) {
        run.fault(format!("the solver could not start: {cause}"));
        run.stop();
    }

    let mut results = Results { problem: &problem, options, run: &run, sink: &sink, shown: None, version: 0 };
    while !run.stopped() && !cancel.load(Ordering::Relaxed) {
        run.wait(Some(results.version), PULSE);
        if !run.stopped() && run.proof().version != results.version {
            let began = Instant::now();
            progress(&results.latest());
            // The first schedule is shown at once. After that, reports take a small share of the time at most.
            if results.shown.is_some() {
                run.wait(None, PULSE.max(10 * began.elapsed()).min(10 * PULSE));
            }
        }
    }
    run.stop();
    let proof = run.proof();
    if !run.is_optimal(&proof) && proof.reasons.is_empty() {
        let _ = has_finished.recv_timeout(GRACE);
    }
    results.latest()
}

fn judge<P: Planner>(problem: &Problem<P>, trips: &[TripOf<P>]) -> Result<Verdict, String> {
    let evaluation = problem.check(trips);
    if let Some(violation) = evaluation.violations.first() {
        return Err(format!("{}: {}", violation.code, violation.detail));
    }
    let objective =
        evaluation.objective.filter(|objective| objective.is_finite()).ok_or("it has no finite objective")?;
    let kept = trips.iter().zip(&evaluation.schedule.trips).filter(|(trip, timed)| {
        problem
            .start_from
            .iter()
            .any(|old| old.same_route(trip) && old.depart.is_none_or(|depart| is_same_time(depart, timed.depart)))
    });
    Ok(Verdict { cost: P::SENSE.flip(objective), preference: kept.count() })
}

struct Results<'a, P: Planner> {
    problem: &'a Problem<P>,
    options: &'a Options,
    run: &'a Run,
    sink: &'a SinkOf<P>,
    /// The last schedule shown, so that a better bound alone does not cost a new report.
    shown: Option<(Arc<Vec<TripOf<P>>>, Evaluation)>,
    version: u64,
}

impl<P: Planner> Results<'_, P> {
    fn latest(&mut self) -> Outcome {
        let (best, proof) = self.sink.snapshot();
        self.version = proof.version;
        if let Some(best) = best.filter(|best| self.shown.as_ref().is_none_or(|(shown, _)| !Arc::ptr_eq(shown, best))) {
            let evaluation = self.problem.evaluate(in_order_of_departure(self.problem, &best));
            self.shown = Some((best, evaluation));
        }
        let setting = &self.problem.setting;
        let (status, evaluation) = match &self.shown {
            Some((_, evaluation)) => {
                (if self.run.is_optimal(&proof) { Status::Optimal } else { Status::Feasible }, evaluation.clone())
            }
            None => {
                let mut ledger = Ledger::new(setting, 0);
                self.problem.plan.report(setting, None, &mut ledger);
                (if proof.reasons.is_empty() { Status::Unknown } else { Status::Infeasible }, ledger.close())
            }
        };
        let objective = evaluation.objective;
        let bound = Some(proof.bound).filter(|bound| bound.is_finite() && status != Status::Infeasible);
        let bound =
            bound.map(|bound| P::SENSE.flip(objective.map_or(bound, |objective| bound.min(P::SENSE.flip(objective)))));
        // What is left of a gap below a millionth is rounding error, which an objective of 0 would blow up.
        let bound = bound.map(|bound| objective.filter(|objective| (objective - bound).abs() <= 1e-6).unwrap_or(bound));
        Outcome {
            kind: P::NAME.to_owned(),
            name: setting.name.clone(),
            reference: setting.reference.clone(),
            currency: setting.currency.clone(),
            status,
            sense: P::SENSE,
            objective,
            bound,
            gap: objective.zip(bound).map(|(objective, bound)| (objective - bound).abs() / objective.abs().max(1e-9)),
            breakdown: evaluation.breakdown,
            reasons: proof.reasons,
            schedule: self.shown.is_some().then_some(evaluation.schedule),
            report: evaluation.report,
            stats: Stats {
                method: self.options.method,
                elapsed_s: self.run.elapsed_s(),
                threads: self.run.threads,
                first_schedule_s: proof.first_schedule_s,
                best_schedule_s: proof.best_schedule_s,
                faults: proof.faults,
            },
        }
    }
}

/// The trips with the checker's departures, sorted by them.
fn in_order_of_departure<P: Planner>(problem: &Problem<P>, trips: &[TripOf<P>]) -> Vec<TripOf<P>> {
    let mut timed: Vec<_> = problem.check(trips).schedule.trips.iter().map(|trip| trip.depart).zip(trips).collect();
    timed.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.vessel.cmp(&b.1.vessel)));
    timed.into_iter().map(|(depart, trip)| TripOf::<P> { depart: Some(depart), ..trip.clone() }).collect()
}
