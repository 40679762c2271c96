//! A plan as it is read, and the rules of input that the form cannot state.

mod form;
mod periods;
mod slips;
mod weights;

use std::collections::BTreeSet;
use std::sync::OnceLock;

pub use self::form::form;
pub use self::periods::{Closure, Platform, RoughSea};
use super::demand::{self, Distribution, Scenarios, Uncertainty};
use offing_model::calendar::Calendar;
use offing_model::mistake::{Code, Mistakes, child};
use offing_model::record::{Node, Record};
use offing_model::setting::Setting;

/// The most names that the orders' loads may use between them.
const MOST_LOAD_NAMES: usize = 50;

pub struct CargoPlan {
    pub turnaround_h: f64,
    /// One for each row of `vessels`.
    pub ships: Vec<Ship>,
    /// For each vessel of the fleet, whether it has `speeds_kn`.
    pub chooses_speed: Vec<bool>,
    pub orders: Vec<Order>,
    /// The names in the orders' loads, ascending. Loads and capacities are lists in this order.
    pub load_names: Vec<String>,
    /// By site. The base has the defaults.
    pub platforms: Vec<Platform>,
    /// The days of opening hours: those of the horizon, and any more up to `return_by`.
    pub days: Calendar,
    /// By site, those for every site first, and then by their beginning.
    pub closures: Vec<Closure>,
    /// In order.
    pub rough_seas: Vec<RoughSea>,
    pub uncertainty: Uncertainty,
    pub handling_t_per_h: Option<f64>,
    pub fuel_cost_per_t: f64,
    pub co2_t_per_fuel_t: f64,
    pub alpha: Option<f64>,
    pub return_by: f64,
    pub has_given_scenarios: bool,
    /// For each row of `sailed`, the deliveries that it left with.
    pub loaded: Vec<Vec<usize>>,
    scenarios: OnceLock<Scenarios>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Ship {
    pub speed_kn: f64,
    /// The speeds that it may sail at, ascending.
    pub speeds_kn: Vec<f64>,
    pub capacity_t: f64,
    pub capacity: Vec<f64>,
    pub hire_cost: f64,
    pub cost_per_trip: f64,
    pub cost_per_h: f64,
    pub cost_per_nm: f64,
    pub max_trips: Option<usize>,
    pub max_trip_h: f64,
    pub fuel_t_per_day: f64,
    pub waiting_fuel_t_per_day: f64,
    pub service_fuel_t_per_day: f64,
    pub design_speed_kn: f64,
    pub lightship_t: f64,
}

pub struct Order {
    pub id: String,
    pub site: usize,
    pub is_delivery: bool,
    pub weight_t: f64,
    pub load: Vec<f64>,
    pub penalty: Option<f64>,
    pub ready: f64,
    pub earliest: f64,
    pub latest: f64,
    pub service_h: f64,
    pub loading_h: f64,
    pub spread: f64,
    pub distribution: Distribution,
    /// The weights that an earlier plan drew for it, or none.
    pub drawn_t: Vec<f64>,
}

impl CargoPlan {
    /// The given scenarios, or else those drawn on first use. They depend on the plan alone.
    pub fn scenarios(&self) -> &Scenarios {
        self.scenarios.get_or_init(|| demand::scenarios(&self.orders, &self.uncertainty))
    }

    /// The hours of an order's service, handling included.
    pub fn service_h(&self, order: usize) -> f64 {
        let handling_h = self.handling_t_per_h.map_or(0.0, |pace| self.scenarios().heaviest_t(order) / pace);
        self.orders[order].service_h + handling_h
    }

    pub fn has_spread(&self) -> bool {
        self.orders.iter().any(|order| order.spread > 0.0)
    }
}

pub fn read(setting: &Setting, root: &Record, mistakes: &mut Mistakes) -> CargoPlan {
    let rules = root.block("rules");
    let load_names = load_names(root, mistakes);
    let orders: Vec<Order> = root.rows("orders").map(|row| order(row, &load_names, mistakes)).collect();
    let given = weights::given_scenarios(root, mistakes);
    let return_by = rules.optional_number("return_by").unwrap_or(setting.calendar.end());
    let platforms = periods::platforms(root, mistakes);
    let lists_speeds = |row: usize| root.get("vessels").items()[row].record().get("speeds_kn").is_given();
    let plan = CargoPlan {
        turnaround_h: root.rows("bases").next().map_or(0.0, |base| base.number("turnaround_h")),
        ships: root.rows("vessels").map(|row| ship(row, &load_names, mistakes)).collect(),
        chooses_speed: setting.fleet.iter().map(|vessel| lists_speeds(vessel.row)).collect(),
        uncertainty: weights::uncertainty(root, &orders, mistakes),
        orders,
        load_names,
        days: periods::days(setting, &platforms, return_by, mistakes),
        platforms,
        closures: periods::closures(setting, root, mistakes),
        rough_seas: periods::rough_seas(root, mistakes),
        handling_t_per_h: rules.optional_number("handling_t_per_h"),
        fuel_cost_per_t: rules.number("fuel_cost_per_t"),
        co2_t_per_fuel_t: rules.number("co2_t_per_fuel_t"),
        alpha: rules.optional_number("alpha"),
        return_by,
        has_given_scenarios: given.is_some(),
        loaded: Vec::new(),
        scenarios: given.map_or_else(OnceLock::new, OnceLock::from),
    };
    if mistakes.is_clean() {
        slips::warn_of_slips(&plan, setting, mistakes);
    }
    plan
}

fn load_names(root: &Record, mistakes: &mut Mistakes) -> Vec<String> {
    let mut names = BTreeSet::new();
    for row in root.rows("orders") {
        for name in row.get("load").entries().iter().filter_map(|(name, _)| name.text()) {
            if names.insert(name) && names.len() > MOST_LOAD_NAMES {
                let detail = format!("with this name the orders' loads pass the limit of {MOST_LOAD_NAMES} names");
                mistakes.error(Code::TooLarge, child(&row.at("load"), name), detail);
                return Vec::new();
            }
        }
    }
    names.into_iter().map(str::to_owned).collect()
}

/// The amount of each name in a map, or 0.
fn amounts(map: &Node, names: &[String]) -> Vec<f64> {
    let entry = |name: &String| map.entries().iter().find(|(key, _)| key.text() == Some(name));
    names.iter().map(|name| entry(name).map_or(0.0, |(_, amount)| amount.number())).collect()
}

fn speeds(row: &Record, mistakes: &mut Mistakes) -> Vec<f64> {
    let Node::List(listed) = row.get("speeds_kn") else { return vec![row.number("speed_kn")] };
    if listed.is_empty() {
        let detail = format!("{}: speeds_kn has no speed. Leave it out to sail at speed_kn", row.text("id"));
        mistakes.error(Code::WrongLength, row.at("speeds_kn"), detail);
    }
    let mut speeds: Vec<f64> = listed.iter().map(Node::number).collect();
    speeds.sort_by(f64::total_cmp);
    speeds.dedup();
    speeds
}

fn ship(row: &Record, load_names: &[String], mistakes: &mut Mistakes) -> Ship {
    if row.number("fuel_t_per_day") > 0.0 {
        let lightship_t = row.require("lightship_t", "when fuel_t_per_day is above 0", mistakes).number();
        if lightship_t + row.number("capacity_t") == 0.0 {
            let detail = format!("{} burns fuel, so it must weigh something when loaded", row.text("id"));
            mistakes.error(Code::Inconsistent, row.at("lightship_t"), detail);
        }
    }
    Ship {
        speed_kn: row.number("speed_kn"),
        speeds_kn: speeds(row, mistakes),
        capacity_t: row.number("capacity_t"),
        capacity: amounts(row.get("capacity"), load_names),
        hire_cost: row.number("hire_cost"),
        cost_per_trip: row.number("cost_per_trip"),
        cost_per_h: row.number("cost_per_h"),
        cost_per_nm: row.number("cost_per_nm"),
        max_trips: row.optional_number("max_trips").map(|trips| trips as usize),
        max_trip_h: row.optional_number("max_trip_h").unwrap_or(f64::INFINITY),
        fuel_t_per_day: row.number("fuel_t_per_day"),
        waiting_fuel_t_per_day: row.number("waiting_fuel_t_per_day"),
        service_fuel_t_per_day: row.number("service_fuel_t_per_day"),
        design_speed_kn: row.optional_number("design_speed_kn").unwrap_or(row.number("speed_kn")),
        lightship_t: row.optional_number("lightship_t").unwrap_or(0.0),
    }
}

fn order(row: &Record, load_names: &[String], mistakes: &mut Mistakes) -> Order {
    let (earliest, latest) = (row.number("earliest"), row.optional_number("latest").unwrap_or(f64::INFINITY));
    if earliest > latest {
        let detail = format!("{}: latest is {:.2} h before earliest", row.text("id"), earliest - latest);
        mistakes.error(Code::WindowReversed, row.at("latest"), detail);
    }
    if !row.get("load").is_given() {
        row.require("weight_t", &format!("for {}, which has no load", row.text("id")), mistakes);
    }
    Order {
        id: row.text("id").to_owned(),
        site: row.index("platform").unwrap_or(0),
        is_delivery: row.text("direction") == "deliver",
        weight_t: row.optional_number("weight_t").unwrap_or(0.0),
        load: amounts(row.get("load"), load_names),
        penalty: row.optional_number("penalty"),
        ready: row.number("ready"),
        earliest,
        latest,
        service_h: row.number("service_h"),
        loading_h: row.number("loading_h"),
        spread: row.number("spread"),
        drawn_t: row.get("drawn_t").items().iter().map(Node::number).collect(),
        distribution: match row.text("distribution") {
            "erlang" => Distribution::Erlang,
            "weibull" => Distribution::Weibull,
            _ => Distribution::Normal,
        },
    }
}
