//! Wind-farm maintenance: teams are dropped at turbines, work, and are fetched the same day.

mod auto;
mod board;
mod bound;
mod check;
mod crew;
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

use self::plan::{Maintenance, Manifest, Transfer};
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

pub const KIND: offing_planner::Kind = offing_planner::Kind::of::<Maintenance>();

type Trip = TripOf<Maintenance>;

impl Planner for Maintenance {
    const NAME: &'static str = "maintenance";
    const SENSE: Sense = Sense::Max;
    const EXAMPLES: &'static [Example] =
        &[Example { name: "maintenance", json: include_str!("../../../examples/maintenance.json") }];

    type TripDetail = Manifest;
    /// `None` at the base.
    type StopDetail = Option<Transfer>;

    fn form() -> Form {
        plan::form()
    }

    fn read(setting: &Setting, plan: &Record, mistakes: &mut Mistakes) -> Self {
        plan::read(setting, plan, mistakes)
    }

    fn read_trip(&self, trip: &Record, mistakes: &mut Mistakes) -> Manifest {
        Manifest::read(trip, mistakes)
    }

    fn read_stop(&self, stop: &Record, at_base: bool, mistakes: &mut Mistakes) -> Option<Transfer> {
        if at_base { None } else { Transfer::read(stop, mistakes) }
    }

    fn check(&self, setting: &Setting, trips: &[Trip], ledger: &mut Ledger) {
        check::check(self, setting, trips, ledger);
    }

    fn report(&self, setting: &Setting, trips: Option<&[Trip]>, ledger: &mut Ledger) {
        if let Some(trips) = trips {
            report::report(self, setting, trips, ledger);
        }
    }

    fn solve(problem: &Problem<Self>, method: Method, run: &Run, sink: &SinkOf<Self>) {
        // Eight head counts fit one vector register, and few plans have more skills than that.
        if problem.plan.skills_needed <= 8 {
            auto::solve::<8>(problem, method, run, sink);
        } else {
            auto::solve::<{ plan::MOST_SKILLS }>(problem, method, run, sink);
        }
    }

    fn generate(size: Size, seed: u64) -> Value {
        generate::generate(size, seed)
    }
}
