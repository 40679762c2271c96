//! What a kind of plan has to provide.

use std::fmt::Debug;

use serde_json::Value;

use super::problem::Problem;
use offing_engine::run::Run;
use offing_engine::sink::Sink;
use offing_model::form::Form;
use offing_model::ledger::Ledger;
use offing_model::mistake::Mistakes;
use offing_model::options::Method;
use offing_model::outcome::Sense;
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

    type TripDetail: Clone + Debug + Send + Sync;
    type StopDetail: Clone + Debug + Send + Sync;

    fn form() -> Form;

    /// Reads the plan and runs the rules that the form cannot state. It also runs on plans with
    /// mistakes, whose value is dropped, and on every request for a Gantt chart, so it must be quick.
    fn read(setting: &Setting, plan: &Record, mistakes: &mut Mistakes) -> Self;

    fn read_trip(&self, trip: &Record, mistakes: &mut Mistakes) -> Self::TripDetail;

    fn read_stop(&self, stop: &Record, at_base: bool, mistakes: &mut Mistakes) -> Self::StopDetail;

    /// Times every trip, costs the schedule and reports each broken rule. It shares no code with the solvers.
    /// Every trip runs from a base to a base and has no other stop at one. All else may be wrong.
    fn check(&self, setting: &Setting, trips: &[TripOf<Self>], ledger: &mut Ledger);

    /// Adds what a planner wants to read, after [`Self::check`] and only for what is shown.
    /// `trips` is `None` in a result that has no schedule.
    fn report(&self, setting: &Setting, trips: Option<&[TripOf<Self>]>, ledger: &mut Ledger);

    /// Offers schedules to `sink` and proofs to `run`, until it has no more to give or the run stops.
    /// Costs are the objective, negated where that is maximised.
    fn solve(problem: &Problem<Self>, method: Method, run: &Run, sink: &SinkOf<Self>);

    /// What each unmet demand weighs in the search for the nearest schedule: more than the costs of any two schedules
    /// differ by.
    fn unmet_cost(_problem: &Problem<Self>) -> f64 {
        1e9
    }

    /// As [`Self::solve`], where demands may go unmet at [`Self::unmet_cost`] each. The run and the sink are its own.
    /// A demand is whatever the checker reports with [`Ledger::leaves_unmet`].
    fn nearest(_problem: &Problem<Self>, _run: &Run, _sink: &SinkOf<Self>) {}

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
