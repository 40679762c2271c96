//! A validated plan of any kind.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use serde_json::{Value, json};

use super::live::{self, Forecaster};
use super::planner::{Example, Planner, Size, TripOf};
use super::problem::Problem;
use offing_model::form::Form;
use offing_model::mistake::{Code, Mistake, Mistakes};
use offing_model::options::Options;
use offing_model::outcome::{Evaluation, Outcome, Sense};
use offing_model::schedule::{Schedule, TimedTrip, Times, write_timestamps};
use offing_model::setting::Setting;

/// One kind of plan, with its type erased.
#[derive(Clone, Copy)]
pub struct Kind {
    pub name: &'static str,
    pub sense: Sense,
    pub examples: &'static [Example],
    pub simulates: bool,
    pub form: fn() -> Form,
    pub generate: fn(Size, u64) -> Value,
    problem: fn(&Value, &mut Mistakes) -> Arc<dyn AnyProblem>,
    replan: fn(&Value, &Schedule, &Value, Forecaster) -> Revised,
    roll: fn(&Value, &Schedule, &Value) -> Revised,
}

/// A plan that is made of another, as JSON that has still to be validated.
type Revised = Result<Value, Vec<Mistake>>;

impl Kind {
    pub const fn of<P: Planner>() -> Self {
        Self {
            name: P::NAME,
            sense: P::SENSE,
            examples: P::EXAMPLES,
            simulates: P::SIMULATES,
            form: P::form,
            generate: P::generate,
            problem: |value, mistakes| Arc::new(Problem::<P>::read(value, mistakes)),
            replan: live::replan::<P>,
            roll: live::roll::<P>,
        }
    }

    /// The plan that follows from `plan` and its `schedule` by the request's `at`, `keep`, `events`, `patch` and
    /// `forecast`. Mistakes in the request point into it, and those in the changed plan into that.
    pub fn replan(self, plan: &Value, schedule: &Schedule, request: &Value, forecaster: Forecaster) -> Revised {
        (self.replan)(plan, schedule, request, forecaster)
    }

    /// The plan that begins on the request's `to`, for its `days` and with its `patch`.
    pub fn roll(self, plan: &Value, schedule: &Schedule, request: &Value) -> Revised {
        (self.roll)(plan, schedule, request)
    }

    /// Validates a plan of this kind. The error lists every mistake.
    pub fn read(self, value: &Value) -> Result<Plan, Vec<Mistake>> {
        let mut mistakes = Mistakes::default();
        self.read_into(value, &mut mistakes).ok_or(mistakes.errors)
    }

    /// As [`Self::read`], but a plan that is refused leaves its warnings in `mistakes` too.
    pub fn read_into(self, value: &Value, mistakes: &mut Mistakes) -> Option<Plan> {
        let problem = (self.problem)(value, mistakes);
        mistakes.is_clean().then(|| Plan { kind: self, warnings: std::mem::take(&mut mistakes.warnings), problem })
    }
}

/// A plan that has passed validation.
#[derive(Clone)]
pub struct Plan {
    pub kind: Kind,
    pub warnings: Vec<Mistake>,
    problem: Arc<dyn AnyProblem>,
}

impl Plan {
    pub fn setting(&self) -> &Setting {
        self.problem.setting()
    }

    /// The fixed trips, with all their times.
    pub fn fixed(&self) -> &[TimedTrip] {
        self.problem.fixed()
    }

    /// Solves it, until the proof, the time limit or `cancel`. `progress` sees better schedules and bounds.
    pub fn solve(&self, options: &Options, cancel: &AtomicBool, mut progress: impl FnMut(&Outcome)) -> Outcome {
        self.problem.clone().solve(options, cancel, &mut progress)
    }

    /// Checks and costs a schedule, or the schedule in a whole result.
    pub fn evaluate(&self, schedule: &Value) -> Result<Evaluation, Vec<Mistake>> {
        self.judge(schedule, false)
    }

    /// As [`Self::evaluate`], with the cheapest valid times for the same stops in the same order.
    pub fn retime(&self, schedule: &Value) -> Result<Evaluation, Vec<Mistake>> {
        self.judge(schedule, true)
    }

    fn judge(&self, schedule: &Value, retime: bool) -> Result<Evaluation, Vec<Mistake>> {
        let (pointer, schedule) =
            schedule.get("schedule").map_or(("/trips", schedule), |inner| ("/schedule/trips", inner));
        match schedule.get("trips") {
            Some(trips) => self.problem.evaluate(trips, pointer, retime),
            None => {
                Err(vec![Mistake::new(Code::MissingField, pointer, "a schedule is an object with a list of trips")])
            }
        }
    }

    /// How one of its own schedules fares in fresh draws, for the kinds that have randomness.
    pub fn simulate(&self, schedule: &Schedule, draws: usize, seed: u64) -> Option<Value> {
        self.problem.simulate(schedule, draws, seed)
    }

    /// A result or an evaluation as JSON, with its moments written as asked.
    pub fn document(&self, answer: &impl serde::Serialize, times: Times) -> Value {
        let mut document = json!(answer);
        if times == Times::Timestamps {
            write_timestamps(&mut document, &self.setting().calendar);
        }
        document
    }
}

trait AnyProblem: Send + Sync {
    fn setting(&self) -> &Setting;
    fn fixed(&self) -> &[TimedTrip];
    fn solve(self: Arc<Self>, options: &Options, cancel: &AtomicBool, progress: &mut dyn FnMut(&Outcome)) -> Outcome;
    fn evaluate(&self, trips: &Value, pointer: &str, retime: bool) -> Result<Evaluation, Vec<Mistake>>;
    fn simulate(&self, schedule: &Schedule, draws: usize, seed: u64) -> Option<Value>;
}

impl<P: Planner> AnyProblem for Problem<P> {
    fn setting(&self) -> &Setting {
        &self.setting
    }

    fn fixed(&self) -> &[TimedTrip] {
        &self.fixed_timed
    }

    fn solve(self: Arc<Self>, options: &Options, cancel: &AtomicBool, progress: &mut dyn FnMut(&Outcome)) -> Outcome {
        super::solve::solve(self, options, cancel, progress)
    }

    fn evaluate(&self, trips: &Value, pointer: &str, retime: bool) -> Result<Evaluation, Vec<Mistake>> {
        let trips = readable_trips(self, trips, pointer)?;
        Ok(if retime { self.retime(trips) } else { Problem::evaluate(self, trips) })
    }

    fn simulate(&self, schedule: &Schedule, draws: usize, seed: u64) -> Option<Value> {
        self.plan.simulate(&self.setting, &readable_trips(self, &json!(schedule.trips), "/trips").ok()?, draws, seed)
    }
}

fn readable_trips<P: Planner>(
    problem: &Problem<P>,
    trips: &Value,
    pointer: &str,
) -> Result<Vec<TripOf<P>>, Vec<Mistake>> {
    let mut mistakes = Mistakes::default();
    let trips = problem.read_trips(trips, pointer, &mut mistakes);
    mistakes.or(trips)
}
