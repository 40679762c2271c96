//! Runs a kind's solver on threads of its own, and reports on it as it goes.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use offing_engine::run::Run;
use offing_engine::sink::{Sink, Verdict};
use offing_engine::threads::STACK_BYTES;
use offing_model::options::Options;
use offing_model::outcome::Outcome;
use offing_model::stats::Reach;

use super::change_cost;
use super::nearest::NearestSearch;
use super::planner::{Planner, SinkOf, TripOf};
use super::problem::{Problem, is_same_time};
use super::results::Results;

/// The least time between two reports of progress, and the most between two looks at the cancel flag.
pub const PULSE: Duration = Duration::from_millis(50);
/// How long a solver gets to hand in its last schedule or bound. One that takes longer is left behind.
const GRACE: Duration = Duration::from_millis(250);

pub fn solve<P: Planner>(
    problem: Arc<Problem<P>>,
    options: &Options,
    cancel: &AtomicBool,
    progress: &mut dyn FnMut(&Outcome),
) -> Outcome {
    let run = Run::new(options, Instant::now());
    let (judged, change_cost) = (problem.clone(), options.change_cost);
    let sink = Arc::new(Sink::new(run.clone(), move |trips: &Vec<TripOf<P>>| judge(&judged, trips, change_cost)));
    let (solved, offered, own) = (problem.clone(), sink.clone(), options.clone());
    let has_finished = launch(&run, move |run| {
        offer_the_obvious(&solved, &offered);
        if solved.charges_for_changes(change_cost) {
            change_cost::search(&solved, &own, run, &offered);
        } else {
            P::solve(&solved, own.method, run, &offered);
        }
        if !run.stopped() {
            run.suspect_proof(Reach::Relaxed, "the method has no stronger bound for this plan");
        }
    });

    let mut results = Results::new(&problem, options, &run, &sink);
    let mut nearest = NearestSearch::new(problem.clone(), options, &run, sink.clone());
    let is_cancelled = || cancel.load(Ordering::Relaxed);
    while !run.stopped() && !is_cancelled() {
        run.wait(Some(results.version), PULSE);
        let has_news = nearest.attend() || run.proof().version != results.version;
        if !run.stopped() && has_news {
            let began = Instant::now();
            results.show(|| nearest.latest(), progress);
            // The first schedule is shown at once. After that, reports take a small share of the time at most.
            if results.has_shown_schedule() || nearest.has_begun() {
                run.wait(None, PULSE.max(10 * began.elapsed()).min(10 * PULSE));
            }
        }
    }
    run.stop();
    let proof = run.proof();
    if !run.is_optimal(&proof) && proof.reasons.is_empty() {
        let _ = has_finished.recv_timeout(GRACE);
    }
    while !is_cancelled() && nearest.wait() {
        if nearest.attend() {
            results.show(|| nearest.latest(), progress);
        }
    }
    nearest.finish();
    results.last(|| nearest.latest())
}

/// An earlier schedule, or sailing no more than it must, may already be an answer.
pub fn offer_the_obvious<P: Planner>(problem: &Problem<P>, sink: &SinkOf<P>) {
    for trips in [problem.start_from.clone(), problem.least_schedule()].into_iter().filter(|trips| !trips.is_empty()) {
        let _ = sink.try_offer(trips);
    }
}

/// Does `work` on a thread of its own, and then stops the run. The receiver hangs up when it is done.
pub fn launch(run: &Run, work: impl FnOnce(&Run) + Send + 'static) -> Receiver<()> {
    let ((finished, has_finished), own) = (std::sync::mpsc::channel(), run.clone());
    let guarded = move || {
        if catch_unwind(AssertUnwindSafe(|| work(&own))).is_err() {
            own.fault("the solver panicked".into());
        }
        own.stop();
        drop(finished);
    };
    if let Err(cause) = std::thread::Builder::new().name("solver".into()).stack_size(STACK_BYTES).spawn(guarded) {
        run.fault(format!("the solver could not start: {cause}"));
        run.stop();
    }
    has_finished
}

pub fn judge<P: Planner>(problem: &Problem<P>, trips: &[TripOf<P>], change_cost: f64) -> Result<Verdict, String> {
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
    let charge = problem.charge_for_changes(&evaluation.schedule.trips, change_cost);
    Ok(Verdict { cost: P::SENSE.flip(objective) + charge, preference: kept.count() })
}
