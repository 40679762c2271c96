//! Cargo orders with time windows and uncertain weights, on supply vessels that make several trips.

mod auto;
mod bound;
mod check;
mod demand;
mod exact;
mod generate;
mod heuristic;
mod incumbent;
mod instance;
mod live;
mod milp;
mod parameters;
mod plan;
mod pool;
mod ready_time;
mod reasons;
mod report;
mod sailing;
mod searcher;
#[cfg(test)]
mod tests;
mod timing;
mod voyage;

use std::collections::BTreeSet;

use serde_json::Value;

use self::instance::Instance;
use self::plan::CargoPlan;
use offing_engine::run::Run;
use offing_model::form::Form;
use offing_model::ledger::{Ledger, Put};
use offing_model::mistake::{Code, Mistakes};
use offing_model::options::Method;
use offing_model::outcome::Sense;
use offing_model::record::Record;
use offing_model::setting::Setting;
use offing_planner::departed::Departed;
use offing_planner::live::Roll;
use offing_planner::planner::{Example, Planner, SinkOf, Size, TripOf};
use offing_planner::problem::Problem;

pub const KIND: offing_planner::Kind = offing_planner::Kind::of::<CargoPlan>();

type CargoTrip = TripOf<CargoPlan>;
type CargoSink = SinkOf<CargoPlan>;

impl Planner for CargoPlan {
    const NAME: &'static str = "cargo_orders";
    const SENSE: Sense = Sense::Min;
    const EXAMPLES: &'static [Example] = &[
        Example { name: "cargo-orders", json: include_str!("../../../examples/cargo-orders.json") },
        Example { name: "cargo-storm", json: include_str!("../../../examples/cargo-storm.json") },
    ];
    const SIMULATES: bool = true;
    const FOLLOWS_THE_DAY: bool = true;
    const OPEN_TRIP_FIELDS: &'static [&'static str] = &["speed_kn"];

    /// The speed, if it is stated.
    type TripDetail = Option<f64>;
    /// The order that a platform stop serves.
    type StopDetail = Option<usize>;

    fn form() -> Form {
        plan::form()
    }

    fn read(setting: &Setting, plan: &Record, mistakes: &mut Mistakes) -> Self {
        plan::read(setting, plan, mistakes)
    }

    /// A fixed trip of a vessel with one speed sails at that speed, though it was planned before the speed was changed.
    fn read_trip(&self, trip: &Record, _: &mut Mistakes) -> Option<f64> {
        let has_choice = || trip.index("vessel").is_some_and(|vessel| self.chooses_speed[vessel]);
        trip.optional_number("speed_kn").filter(|_| !trip.pointer.starts_with("/fixed/") || has_choice())
    }

    fn read_stop(&self, stop: &Record, at_base: bool, mistakes: &mut Mistakes) -> Option<usize> {
        if !at_base {
            return stop.require("order", "at a platform", mistakes).index();
        }
        if stop.index("site").is_some() && stop.get("order").is_given() {
            mistakes.error(Code::Inconsistent, stop.at("order"), "an order is served at its platform, not at the base");
        }
        None
    }

    fn read_past(&mut self, _: &Setting, departed: &[Departed<Self>]) {
        let loaded = departed.iter().map(|departed| {
            let orders = departed.planned.iter().filter_map(|stop| stop.detail);
            let orders: BTreeSet<usize> = orders.filter(|order| self.orders[*order].is_delivery).collect();
            orders.into_iter().collect()
        });
        self.loaded = loaded.collect();
    }

    fn check(&self, setting: &Setting, trips: &[CargoTrip], ledger: &mut Ledger) {
        check::check(self, setting, trips, ledger);
    }

    fn report(&self, setting: &Setting, trips: Option<&[CargoTrip]>, ledger: &mut Ledger) {
        report::report(self, setting, trips, ledger);
    }

    fn explain(problem: &Problem<Self>, trips: &[CargoTrip], ledger: &mut Ledger) {
        ledger.report.put("left_out", heuristic::left_out(problem, trips));
    }

    fn solve(problem: &Problem<Self>, method: Method, run: &Run, sink: &CargoSink) {
        auto::solve(problem, method, run, sink);
    }

    fn unmet_cost(problem: &Problem<Self>) -> f64 {
        Instance::new(problem).ceiling()
    }

    fn nearest(problem: &Problem<Self>, run: &Run, sink: &CargoSink) {
        heuristic::nearest(problem, run, sink);
    }

    fn retime(problem: &Problem<Self>, trips: &mut [CargoTrip]) {
        live::retime(problem, trips);
    }

    /// New trips fit before, between and after fixed ones. But a fixed trip is checked against trips under way as
    /// they sail straight home, which need not be their soonest return.
    fn fixing_loses_nothing(problem: &Problem<Self>, _: &[CargoTrip]) -> bool {
        let instance = problem.under_way().next().map(|_| Instance::new(problem));
        instance.is_none_or(|instance| instance.under_way().all(|trip| trip.straight_home <= trip.soonest_home + 1e-6))
    }

    fn bequeath(&self, old: &Value, plan: &mut Value) {
        live::bequeath(self, old, plan);
    }

    fn roll(roll: &Roll<Self>, plan: &mut Value) {
        live::roll(roll, plan);
    }

    fn simulate(&self, setting: &Setting, trips: &[CargoTrip], draws: usize, seed: u64) -> Option<Value> {
        Some(report::simulate(self, setting, trips, draws, seed))
    }

    fn generate(size: Size, seed: u64) -> Value {
        generate::generate(size, seed)
    }
}
