//! The search for the nearest schedule, which runs beside a solve that has no schedule yet and after one that has none.

use std::sync::Arc;
use std::time::Instant;

use offing_engine::run::Run;
use offing_engine::sink::{Sink, Verdict};
use offing_model::options::Options;
use offing_model::outcome::Nearest;

use super::planner::{Planner, SinkOf, TripOf};
use super::problem::Problem;
use super::solve::{PULSE, launch};

/// It begins once the solve has had no schedule for this long, or for this share of its time if that is sooner.
const DELAY_S: f64 = 0.5;
const DELAY_SHARE: f64 = 0.25;
/// It may take this long, or this share of the time limit if that is longer.
const LENGTH_S: f64 = 3.0;
const LENGTH_SHARE: f64 = 0.05;

pub struct NearestSearch<'a, P: Planner> {
    problem: Arc<Problem<P>>,
    options: &'a Options,
    /// Those of the solve itself.
    run: &'a Run,
    sink: Arc<SinkOf<P>>,
    /// Its own, once it has begun.
    own: Option<(Run, Arc<SinkOf<P>>)>,
    /// The weighed cost of the schedule that was attended to last.
    seen: f64,
}

impl<'a, P: Planner> NearestSearch<'a, P> {
    pub fn new(problem: Arc<Problem<P>>, options: &'a Options, run: &'a Run, sink: Arc<SinkOf<P>>) -> Self {
        Self { problem, options, run, sink, own: None, seen: f64::INFINITY }
    }

    pub fn has_begun(&self) -> bool {
        self.own.is_some()
    }

    /// Begins or ends the search when that is due. Gives whether it has a new schedule.
    pub fn attend(&mut self) -> bool {
        if !self.is_needed() {
            self.own.iter().for_each(|(own, _)| own.stop());
            return false;
        }
        if self.run.elapsed_s() >= DELAY_S.min(DELAY_SHARE * self.options.time_limit_s) {
            self.begin();
        }
        let best = self.own.as_ref().map_or(f64::INFINITY, |(own, _)| own.best_cost());
        best < std::mem::replace(&mut self.seen, best)
    }

    /// After the solve, waits a little for the search. False if there is nothing to wait for.
    pub fn wait(&mut self) -> bool {
        self.is_needed() && {
            let own = self.begin();
            own.wait(None, PULSE);
            !own.stopped()
        }
    }

    /// Ends the search. Its faults become the solve's.
    pub fn finish(&mut self) {
        if self.is_needed() {
            self.begin();
        }
        if let Some((own, _)) = &self.own {
            own.stop();
            own.proof().faults.into_iter().for_each(|fault| self.run.fault(format!("nearest: {fault}")));
        }
    }

    pub fn latest(&self) -> Option<Nearest> {
        let own = self.problem.present(&self.own.as_ref()?.1.best()?);
        Some(Nearest { schedule: own.schedule, unmet: own.unmet, objective: own.objective, breakdown: own.breakdown })
    }

    fn is_needed(&self) -> bool {
        self.run.best_cost() == f64::INFINITY
    }

    fn begin(&mut self) -> &Run {
        let Self { problem, options, run, sink: full, own, .. } = self;
        let (own, _) = own.get_or_insert_with(|| {
            let time_limit_s = LENGTH_S.max(LENGTH_SHARE * options.time_limit_s).min(run.remaining_s());
            let options = Options { time_limit_s, gap: 0.0, threads: Some(1), verbose: false, ..**options };
            let (own, judged, full) = (Run::new(&options, Instant::now()), problem.clone(), full.clone());
            let unmet_cost = P::unmet_cost(problem);
            let judge = move |trips: &Vec<TripOf<P>>| judge(&judged, trips, unmet_cost, &full);
            let sink = Arc::new(Sink::new(own.clone(), judge));
            // Sailing no more than it must is the answer of last resort.
            let _ = sink.try_offer(problem.least_schedule());
            let (problem, offered) = (problem.clone(), sink.clone());
            launch(&own, move |own| P::nearest(&problem, own, &offered));
            (own, sink)
        });
        own
    }
}

/// A schedule that meets every demand goes to the solve's own sink too.
fn judge<P: Planner>(
    problem: &Problem<P>,
    trips: &[TripOf<P>],
    unmet_cost: f64,
    full: &SinkOf<P>,
) -> Result<Verdict, String> {
    let evaluation = problem.check(trips);
    if evaluation.violations.len() > evaluation.unmet.len() {
        let broken = evaluation.violations.iter().find(|violation| !evaluation.unmet.contains(violation));
        return Err(broken.map_or(String::new(), |violation| format!("{}: {}", violation.code, violation.detail)));
    }
    let objective = evaluation.objective.filter(|own| own.is_finite()).ok_or("it has no finite objective")?;
    if evaluation.valid {
        full.try_offer(trips.to_vec())?;
    }
    Ok(Verdict { cost: P::SENSE.flip(objective) + unmet_cost * evaluation.unmet.len() as f64, preference: 0 })
}
