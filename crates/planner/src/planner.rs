//! What a kind of plan has to provide.

use std::fmt::Debug;

use serde_json::Value;

use super::departed::Departed;
use super::live::Roll;
use super::problem::Problem;
use offing_engine::run::Run;
use offing_engine::sink::Sink;
use offing_model::form::Form;
use offing_model::ledger::Ledger;
use offing_model::mistake::{Code, Mistakes};
use offing_model::options::Method;
use offing_model::outcome::Sense;
use offing_model::past::Sailed;
use offing_model::record::Record;
use offing_model::setting::Setting;
use offing_model::trip::Trip;

pub type TripOf<P> = Trip<<P as Planner>::TripDetail, <P as Planner>::StopDetail>;
pub type SinkOf<P> = Sink<Vec<TripOf<P>>>;

/// Implemented by the kind's own part of a validated plan.
pub trait Planner: Sized + Send + Sync + 'static {
    const NAME: &'static str;
    const SENSE: Sense;
    const EXAMPLES: &'static [Example];
    /// Whether [`Self::simulate`] gives anything.
    const SIMULATES: bool = false;
    /// Whether its checker and its solvers carry on from trips under way. Without it a plan can have no `sailed`,
    /// keeps its trips whole in a replan, and does not roll.
    const FOLLOWS_THE_DAY: bool = false;
    /// The fields of a trip that may still change once it has left.
    const OPEN_TRIP_FIELDS: &'static [&'static str] = &[];

    type TripDetail: Clone + Debug + Send + Sync;
    type StopDetail: Clone + Debug + Send + Sync;

    fn form() -> Form;

    /// Reads the plan and runs the rules that the form cannot state. It also runs on plans with
    /// mistakes, whose value is dropped, and on every request for a Gantt chart, so it must be quick.
    fn read(setting: &Setting, plan: &Record, mistakes: &mut Mistakes) -> Self;

    fn read_trip(&self, trip: &Record, mistakes: &mut Mistakes) -> Self::TripDetail;

    /// `at_base` also holds for a stop without work.
    fn read_stop(&self, stop: &Record, at_base: bool, mistakes: &mut Mistakes) -> Self::StopDetail;

    /// Notes what the checker needs of the trips that have left, such as what each has aboard. There is one for each
    /// row of `sailed`. It is called once, before any check.
    fn read_past(&mut self, _setting: &Setting, _departed: &[Departed<Self>]) {}

    /// Times every trip, costs the schedule and reports each broken rule. It shares no code with the solvers.
    /// Every trip runs from a base to a base and has no other stop at one. All else may be wrong.
    fn check(&self, setting: &Setting, trips: &[TripOf<Self>], ledger: &mut Ledger);

    /// Adds what a planner wants to read, after [`Self::check`] and only for what is shown.
    /// `trips` is `None` in a result that has no schedule.
    fn report(&self, setting: &Setting, trips: Option<&[TripOf<Self>]>, ledger: &mut Ledger);

    /// As [`Self::report`], for what needs the whole problem.
    fn explain(_problem: &Problem<Self>, _trips: &[TripOf<Self>], _ledger: &mut Ledger) {}

    /// Offers schedules to `sink` and proofs to `run`, until it has no more to give or the run stops.
    /// Costs are the objective, negated where that is maximised.
    fn solve(problem: &Problem<Self>, method: Method, run: &Run, sink: &SinkOf<Self>);

    /// What each unmet demand weighs in the search for the nearest schedule: more than the costs of any two schedules
    /// differ by.
    fn unmet_cost(problem: &Problem<Self>) -> f64;

    /// As [`Self::solve`], where demands may go unmet at [`Self::unmet_cost`] each. The run and the sink are its own.
    /// A demand is whatever the checker reports with [`Ledger::leaves_unmet`].
    fn nearest(problem: &Problem<Self>, run: &Run, sink: &SinkOf<Self>);

    /// Gives the trips their cheapest valid times, where those are not the earliest. Each vessel's trips are in their
    /// order. Times that they come with are fixed or fact, and stay. The checker fills in what is still left out.
    fn retime(_problem: &Problem<Self>, _trips: &mut [TripOf<Self>]) {}

    /// Whether every valid schedule that holds these trips is still valid, and within the solvers' reach, once they
    /// are added to `fixed`. Only then is a solve with them fixed a proof about the schedules that keep them.
    fn fixing_loses_nothing(_problem: &Problem<Self>, _trips: &[TripOf<Self>]) -> bool {
        false
    }

    /// The base to which a vessel goes when it breaks down.
    fn home(&self, _vessel: usize) -> usize {
        0
    }

    /// Writes into `plan`, a replan of this one, that a task's work takes `hours` longer. `sailed` is its past.
    fn overrun(_plan: &mut Value, _sailed: &[Sailed], _task: &str, _hours: f64) -> Result<(), (Code, String)> {
        Err((Code::NotForThisKind, format!("a {} plan has no tasks that could overrun", Self::NAME)))
    }

    /// Writes into `plan`, which a replan or a roll has made of this one, what it must not work out afresh, such as
    /// drawn weights. `old` is this plan as it was written. `plan` has been patched, and may have any mistake.
    fn bequeath(&self, _old: &Value, _plan: &mut Value) {}

    /// Carries the kind's own state into a rolled plan, whose days and moments have been moved already.
    fn roll(_roll: &Roll<Self>, _plan: &mut Value) {}

    /// How a valid schedule, with all its times, fares in `draws` fresh draws of weather or demand.
    fn simulate(&self, _setting: &Setting, _trips: &[TripOf<Self>], _draws: usize, _seed: u64) -> Option<Value> {
        None
    }

    /// A seeded random plan, for benchmarks and tests.
    fn generate(size: Size, seed: u64) -> Value;
}

#[derive(Clone, Copy, Debug)]
pub struct Example {
    /// Its file in `examples/`, without `.json`.
    pub name: &'static str,
    pub json: &'static str,
}

/// How large a generated plan is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    /// Small enough for brute force, with every rule and awkward value in play. It may be infeasible.
    Tiny,
    /// The size that the kind's paper solved exactly, after its recipe.
    Paper,
    /// The largest size in that paper.
    Large,
    /// A size at which a proof takes seconds, for measuring the exact methods.
    Hard,
    /// A planner's working days, in a shape that varies with the seed.
    Everyday,
    /// Ten times the paper's size.
    Tenfold,
}
