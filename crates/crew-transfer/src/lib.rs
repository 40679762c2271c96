//! The `crew_transfer` kind: people go out to platforms and come home, over several days.

mod auto;
mod bound;
mod check;
mod exact;
mod fixed;
mod generate;
mod heuristic;
mod incumbent;
mod instance;
mod milp;
mod parameters;
mod past;
mod plan;
mod reasons;
mod report;
mod roll;
mod route;
mod shift;
#[cfg(test)]
mod tests;

use serde_json::Value;

use self::incumbent::Incumbent;
use self::instance::Instance;
use self::plan::{CrewTransfer, Moved};
use offing_engine::run::Run;
use offing_model::form::Form;
use offing_model::ledger::Ledger;
use offing_model::mistake::Mistakes;
use offing_model::options::Method;
use offing_model::outcome::Sense;
use offing_model::record::Record;
use offing_model::setting::Setting;
use offing_planner::departed::Departed;
use offing_planner::live::Roll;
use offing_planner::planner::{Example, Planner, SinkOf, Size, TripOf};
use offing_planner::problem::Problem;

pub const KIND: offing_planner::Kind = offing_planner::Kind::of::<CrewTransfer>();

type CrewProblem = Problem<CrewTransfer>;
type CrewTrip = TripOf<CrewTransfer>;

impl Planner for CrewTransfer {
    const NAME: &'static str = "crew_transfer";
    const SENSE: Sense = Sense::Min;
    const EXAMPLES: &'static [Example] =
        &[Example { name: "crew-transfer", json: include_str!("../../../examples/crew-transfer.json") }];
    const FOLLOWS_THE_DAY: bool = true;

    /// The day, where the trip gives it.
    type TripDetail = Option<usize>;
    type StopDetail = Moved;

    fn form() -> Form {
        plan::form()
    }

    fn read(setting: &Setting, plan: &Record, mistakes: &mut Mistakes) -> Self {
        Self::from_record(setting, plan, mistakes)
    }

    fn read_trip(&self, trip: &Record, mistakes: &mut Mistakes) -> Option<usize> {
        if !trip.get("depart").is_given() {
            trip.require("day", "on a trip with no depart", mistakes);
        }
        trip.index("day")
    }

    fn read_stop(&self, stop: &Record, at_base: bool, mistakes: &mut Mistakes) -> Moved {
        plan::read_stop(stop, at_base, mistakes)
    }

    fn read_past(&mut self, _: &Setting, departed: &[Departed<Self>]) {
        self.loaded = departed.iter().map(|departed| departed.planned.clone()).collect();
    }

    fn check(&self, setting: &Setting, trips: &[CrewTrip], ledger: &mut Ledger) {
        check::check(self, setting, trips, ledger);
    }

    fn report(&self, setting: &Setting, trips: Option<&[CrewTrip]>, ledger: &mut Ledger) {
        if let Some(trips) = trips {
            report::report(self, setting, trips, ledger);
        }
    }

    fn solve(problem: &CrewProblem, method: Method, run: &Run, sink: &SinkOf<Self>) {
        auto::solve(&Incumbent::new(problem, sink), method, run);
    }

    fn unmet_cost(problem: &CrewProblem) -> f64 {
        Instance::new(problem).ceiling()
    }

    fn nearest(problem: &CrewProblem, run: &Run, sink: &SinkOf<Self>) {
        heuristic::nearest(&Incumbent::new(problem, sink), run);
    }

    /// Fixed trips are checked against a trip under way that goes straight home, and a short cut could be quicker.
    fn fixing_loses_nothing(problem: &CrewProblem, _: &[CrewTrip]) -> bool {
        !problem.plan.lists_distances || problem.under_way().next().is_none()
    }

    fn roll(roll: &Roll<Self>, plan: &mut Value) {
        roll::roll(roll, plan);
    }

    fn generate(size: Size, seed: u64) -> Value {
        generate::generate(size, seed)
    }
}
