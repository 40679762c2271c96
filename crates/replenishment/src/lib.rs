//! Several bases keep rigs stocked with many products, over many days.

mod auto;
mod bound;
mod carry_over;
mod check;
mod exact;
mod flow;
mod generate;
mod heuristic;
mod incumbent;
mod instance;
mod loading;
mod milp;
mod parameters;
mod parcels;
mod plan;
mod reasons;
mod report;
mod retime;
mod settled;
mod ship;
mod store;
#[cfg(test)]
mod tests;

use serde_json::Value;

use self::plan::{Replenishment, StopDetail, TripDetail};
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

pub const KIND: offing_planner::Kind = offing_planner::Kind::of::<Replenishment>();

type Trip = TripOf<Replenishment>;
type Sink = SinkOf<Replenishment>;

impl Planner for Replenishment {
    const NAME: &'static str = "replenishment";
    const SENSE: Sense = Sense::Min;
    const EXAMPLES: &'static [Example] =
        &[Example { name: "replenishment", json: include_str!("../../../examples/replenishment.json") }];
    const FOLLOWS_THE_DAY: bool = true;

    type TripDetail = TripDetail;
    type StopDetail = StopDetail;

    fn form() -> Form {
        plan::form()
    }

    fn read(setting: &Setting, plan: &Record, mistakes: &mut Mistakes) -> Self {
        plan::read(setting, plan, mistakes)
    }

    fn read_trip(&self, trip: &Record, _: &mut Mistakes) -> TripDetail {
        TripDetail { refuel: trip.get("refuel").is_given().then(|| trip.flag("refuel")) }
    }

    fn read_stop(&self, stop: &Record, _: bool, _: &mut Mistakes) -> StopDetail {
        plan::read_stop(stop)
    }

    fn read_past(&mut self, _: &Setting, departed: &[Departed<Self>]) {
        self.voyages = departed.iter().map(carry_over::voyage).collect();
    }

    fn check(&self, setting: &Setting, trips: &[Trip], ledger: &mut Ledger) {
        check::check(self, setting, trips, ledger);
    }

    fn report(&self, setting: &Setting, trips: Option<&[Trip]>, ledger: &mut Ledger) {
        if let Some(trips) = trips {
            report::report(self, setting, trips, ledger);
        }
    }

    fn solve(problem: &Problem<Self>, method: Method, run: &Run, sink: &Sink) {
        auto::solve(problem, method, run, sink);
    }

    /// No schedule changes which stocks start too full, so they need no weight.
    fn unmet_cost(_: &Problem<Self>) -> f64 {
        0.0
    }

    fn nearest(problem: &Problem<Self>, run: &Run, sink: &Sink) {
        auto::optimise(problem, Method::Auto, run, sink);
    }

    fn retime(problem: &Problem<Self>, trips: &mut [Trip]) {
        retime::retime(problem, trips);
    }

    fn home(&self, vessel: usize) -> usize {
        self.vessels[vessel].home
    }

    fn bequeath(&self, old: &Value, plan: &mut Value) {
        carry_over::follow_fleet(old, plan);
    }

    fn roll(roll: &Roll<Self>, plan: &mut Value) {
        carry_over::roll(roll, plan);
    }

    fn generate(size: Size, seed: u64) -> Value {
        generate::generate(size, seed)
    }
}
