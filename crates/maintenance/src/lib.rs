//! Wind-farm maintenance: teams are dropped at turbines, work, and are fetched the same day.

mod auto;
mod bound;
mod check;
mod crew;
mod exact;
mod form;
mod generate;
mod heuristic;
mod incumbent;
mod insertion;
mod instance;
mod live;
mod milp;
mod openings;
mod parameters;
mod plan;
mod reasons;
mod report;
mod route;
mod shift;
mod slips;
#[cfg(test)]
mod tests;
mod under_way;

use serde_json::Value;

use self::plan::{Maintenance, Manifest, Transfer};
use offing_engine::run::Run;
use offing_model::form::Form;
use offing_model::ledger::Ledger;
use offing_model::mistake::{Code, Mistakes};
use offing_model::options::Method;
use offing_model::outcome::Sense;
use offing_model::past::Sailed;
use offing_model::record::Record;
use offing_model::setting::Setting;
use offing_planner::departed::Departed;
use offing_planner::live::Roll;
use offing_planner::planner::{Example, Planner, SinkOf, Size, TripOf};
use offing_planner::problem::Problem;

pub const KIND: offing_planner::Kind = offing_planner::Kind::of::<Maintenance>();

type Trip = TripOf<Maintenance>;

impl Planner for Maintenance {
    const NAME: &'static str = "maintenance";
    const SENSE: Sense = Sense::Max;
    const EXAMPLES: &'static [Example] =
        &[Example { name: "maintenance", json: include_str!("../../../examples/maintenance.json") }];
    const FOLLOWS_THE_DAY: bool = true;

    type TripDetail = Manifest;
    /// `None` at the base.
    type StopDetail = Option<Transfer>;

    fn form() -> Form {
        form::form()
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

    fn read_past(&mut self, setting: &Setting, departed: &[Departed<Self>]) {
        self.note_loads(setting, departed);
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
        solve(problem, f64::INFINITY, method, run, sink);
    }

    fn unmet_cost(problem: &Problem<Self>) -> f64 {
        problem.plan.widest_margin(&problem.setting)
    }

    fn nearest(problem: &Problem<Self>, run: &Run, sink: &SinkOf<Self>) {
        solve(problem, Self::unmet_cost(problem), Method::Auto, run, sink);
    }

    fn fixing_loses_nothing(_: &Problem<Self>, _: &[Trip]) -> bool {
        true
    }

    fn overrun(plan: &mut Value, sailed: &[Sailed], task: &str, hours: f64) -> Result<(), (Code, String)> {
        live::overrun(plan, sailed, task, hours)
    }

    fn roll(roll: &Roll<Self>, plan: &mut Value) {
        live::roll(roll, plan);
    }

    fn generate(size: Size, seed: u64) -> Value {
        generate::generate(size, seed)
    }
}

fn solve(problem: &Problem<Maintenance>, unmet_cost: f64, method: Method, run: &Run, sink: &SinkOf<Maintenance>) {
    // Eight head counts fit one vector register, and few plans have more skills than that.
    if problem.plan.skills_needed <= 8 {
        auto::solve::<8>(problem, unmet_cost, method, run, sink);
    } else {
        auto::solve::<{ plan::MOST_SKILLS }>(problem, unmet_cost, method, run, sink);
    }
}
