//! Weekly supply: which vessels to charter, and a sailing schedule that repeats and stands up to weather.

mod auto;
mod bound;
mod check;
mod easing;
mod exact;
mod fleet;
mod form;
mod generate;
mod heuristic;
mod incumbent;
mod instance;
mod milp;
mod parameters;
mod plan;
mod reasons;
mod report;
mod simulate;
#[cfg(test)]
mod tests;
mod voyages;
mod weather;
mod week;

use serde_json::Value;

use self::plan::{Sailing, WeeklySupply, WeeklyTrip};
use offing_engine::run::Run;
use offing_model::form::Form;
use offing_model::ledger::Ledger;
use offing_model::mistake::Mistakes;
use offing_model::options::Method;
use offing_model::outcome::Sense;
use offing_model::record::Record;
use offing_model::setting::Setting;
use offing_planner::planner::{Example, Planner, SinkOf, Size};
use offing_planner::problem::Problem;

pub const KIND: offing_planner::Kind = offing_planner::Kind::of::<WeeklySupply>();

impl Planner for WeeklySupply {
    const NAME: &'static str = "weekly_supply";
    const SENSE: Sense = Sense::Min;
    const EXAMPLES: &'static [Example] = &[
        Example { name: "weekly-supply", json: include_str!("../../../examples/weekly-supply.json") },
        Example { name: "weekly-supply-weather", json: include_str!("../../../examples/weekly-supply-weather.json") },
    ];
    const SIMULATES: bool = true;

    type TripDetail = Sailing;
    type StopDetail = ();

    fn form() -> Form {
        form::form()
    }

    fn read(_: &Setting, plan: &Record, mistakes: &mut Mistakes) -> Self {
        Self::read(plan, mistakes)
    }

    fn read_trip(&self, trip: &Record, _: &mut Mistakes) -> Sailing {
        Sailing { day: trip.index("day"), voyage_days: trip.optional_number("voyage_days").map(|days| days as usize) }
    }

    fn read_stop(&self, _: &Record, _: bool, _: &mut Mistakes) {}

    fn check(&self, setting: &Setting, trips: &[WeeklyTrip], ledger: &mut Ledger) {
        check::check(self, setting, trips, ledger);
    }

    fn report(&self, setting: &Setting, trips: Option<&[WeeklyTrip]>, ledger: &mut Ledger) {
        report::report(self, setting, trips, ledger);
    }

    fn solve(problem: &Problem<Self>, method: Method, run: &Run, sink: &SinkOf<Self>) {
        auto::solve(problem, method, run, sink);
    }

    /// A voyage has no choice of times, but its length follows from them.
    fn retime(_: &Problem<Self>, trips: &mut [WeeklyTrip]) {
        trips.iter_mut().filter(|trip| trip.depart.is_none()).for_each(|trip| trip.detail.voyage_days = None);
    }

    fn fixing_loses_nothing(_: &Problem<Self>, _: &[WeeklyTrip]) -> bool {
        true
    }

    fn unmet_cost(problem: &Problem<Self>) -> f64 {
        bound::cost_range(&problem.plan, &problem.setting)
    }

    fn nearest(problem: &Problem<Self>, run: &Run, sink: &SinkOf<Self>) {
        auto::nearest(problem, run, sink);
    }

    fn simulate(&self, setting: &Setting, trips: &[WeeklyTrip], draws: usize, seed: u64) -> Option<Value> {
        Some(simulate::simulate(self, setting, trips, draws, seed))
    }

    fn generate(size: Size, seed: u64) -> Value {
        generate::generate(size, seed)
    }
}
