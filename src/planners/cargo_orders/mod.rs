//! Cargo orders with time windows and uncertain weights, on supply vessels that make several trips.

mod auto;
mod board;
mod bound;
mod check;
mod demand;
mod exact;
mod generate;
mod heuristic;
mod instance;
mod milp;
mod plan;
mod pool;
mod reasons;
mod report;
mod searcher;
#[cfg(test)]
mod tests;
mod timing;
mod voyage;

use serde_json::Value;

use self::plan::CargoPlan;
use super::planner::{Example, Planner, SinkOf, Size, TripOf};
use super::problem::Problem;
use crate::engine::run::Run;
use crate::model::form::Form;
use crate::model::ledger::Ledger;
use crate::model::mistake::{Code, Mistakes};
use crate::model::options::Method;
use crate::model::outcome::Sense;
use crate::model::record::Record;
use crate::model::setting::Setting;

pub const KIND: super::Kind = super::Kind::of::<CargoPlan>();

type CargoTrip = TripOf<CargoPlan>;
type CargoSink = SinkOf<CargoPlan>;

impl Planner for CargoPlan {
    const NAME: &'static str = "cargo_orders";
    const SENSE: Sense = Sense::Min;
    const EXAMPLES: &'static [Example] =
        &[Example { name: "cargo-orders", json: include_str!("../../../examples/cargo-orders.json") }];
    const SIMULATES: bool = true;

    type TripDetail = ();
    /// The order that a platform stop serves.
    type StopDetail = Option<usize>;

    fn form() -> Form {
        plan::form()
    }

    fn read(setting: &Setting, plan: &Record, mistakes: &mut Mistakes) -> Self {
        plan::read(setting, plan, mistakes)
    }

    fn read_trip(&self, _: &Record, _: &mut Mistakes) {}

    fn read_stop(&self, stop: &Record, at_base: bool, mistakes: &mut Mistakes) -> Option<usize> {
        if !at_base {
            return stop.require("order", "at a platform", mistakes).index();
        }
        if stop.index("site").is_some() && stop.get("order").is_given() {
            mistakes.error(Code::Inconsistent, stop.at("order"), "an order is served at its platform, not at the base");
        }
        None
    }

    fn check(&self, setting: &Setting, trips: &[CargoTrip], ledger: &mut Ledger) {
        check::check(self, setting, trips, ledger);
    }

    fn report(&self, setting: &Setting, trips: Option<&[CargoTrip]>, ledger: &mut Ledger) {
        report::report(self, setting, trips, ledger);
    }

    fn solve(problem: &Problem<Self>, method: Method, run: &Run, sink: &CargoSink) {
        auto::solve(problem, method, run, sink);
    }

    fn simulate(&self, setting: &Setting, trips: &[CargoTrip], draws: usize, seed: u64) -> Option<Value> {
        Some(report::simulate(self, setting, trips, draws, seed))
    }

    fn generate(size: Size, seed: u64) -> Value {
        generate::generate(size, seed)
    }
}
