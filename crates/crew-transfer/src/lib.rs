//! The `crew_transfer` kind: people go out to platforms and come home, over several days.

mod auto;
mod board;
mod bound;
mod check;
mod exact;
mod generate;
mod heuristic;
mod instance;
mod milp;
mod plan;
mod reasons;
mod report;
mod route;
#[cfg(test)]
mod tests;

use serde_json::Value;

use self::board::Board;
use self::plan::{CrewTransfer, Moved};
use offing_engine::run::Run;
use offing_model::form::Form;
use offing_model::ledger::Ledger;
use offing_model::mistake::Mistakes;
use offing_model::options::Method;
use offing_model::outcome::Sense;
use offing_model::record::Record;
use offing_model::setting::Setting;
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

    fn check(&self, setting: &Setting, trips: &[CrewTrip], ledger: &mut Ledger) {
        check::check(self, setting, trips, ledger);
    }

    fn report(&self, setting: &Setting, trips: Option<&[CrewTrip]>, ledger: &mut Ledger) {
        if let Some(trips) = trips {
            report::report(self, setting, trips, ledger);
        }
    }

    fn solve(problem: &CrewProblem, method: Method, run: &Run, sink: &SinkOf<Self>) {
        auto::solve(&Board::new(problem, sink), method, run);
    }

    fn generate(size: Size, seed: u64) -> Value {
        generate::generate(size, seed)
    }
}
