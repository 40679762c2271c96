//! The fields of a plan, and the rules of input that the form cannot state.

use std::sync::OnceLock;

use serde_json::json;

use super::demand::{self, Correlation, Distribution, MOST_CORRELATED, Scenarios, Uncertainty};
use offing_model::form::Form;
use offing_model::mistake::{Code, Mistakes};
use offing_model::record::{Node, Record};
use offing_model::setting::Setting;
use offing_model::shape::{COST, Field, HOURS, MOST_ROWS, SPEED, Shape, list, number, table, whole};

const MOST_ORDERS: usize = 5_000;
const MOST_SCENARIOS: usize = 1_000;
const MOST_SAMPLES: i64 = 5_000;
/// Reduction measures every pair of samples on every uncertain order.
const MOST_COMPARISONS: usize = 5_000_000_000;
const TONNES: Shape = number(0.0, 1e6);

pub struct CargoPlan {
    pub turnaround_h: f64,
    /// One for each row of `vessels`.
    pub ships: Vec<Ship>,
    pub orders: Vec<Order>,
    pub uncertainty: Uncertainty,
    pub handling_t_per_h: Option<f64>,
    pub fuel_cost_per_t: f64,
    pub co2_t_per_fuel_t: f64,
    pub alpha: Option<f64>,
    pub return_by: f64,
    pub has_given_scenarios: bool,
    scenarios: OnceLock<Scenarios>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Ship {
    pub speed_kn: f64,
    pub capacity_t: f64,
    pub cost_per_h: f64,
    pub cost_per_nm: f64,
    pub max_trips: Option<usize>,
    pub fuel_t_per_day: f64,
    pub design_speed_kn: f64,
    pub lightship_t: f64,
}

pub struct Order {
    pub id: String,
    pub site: usize,
    pub is_delivery: bool,
    pub weight_t: f64,
    pub earliest: f64,
    pub latest: f64,
    pub service_h: f64,
    pub loading_h: f64,
    pub spread: f64,
    pub distribution: Distribution,
}

impl CargoPlan {
    /// The given scenarios, or else those drawn on first use. They depend on the plan alone.
    pub fn scenarios(&self) -> &Scenarios {
        self.scenarios.get_or_init(|| demand::scenarios(&self.orders, &self.uncertainty))
    }

    pub fn has_spread(&self) -> bool {
        self.orders.iter().any(|order| order.spread > 0.0)
    }
}

pub fn form() -> Form {
    let vessel = vec![
        Field::required("capacity_t", TONNES, "The most cargo aboard on any leg, in any scenario."),
        Field::default("cost_per_h", COST, 0, "The cost of each hour from departure to return."),
        Field::default("cost_per_nm", COST, 0, "The cost of each mile."),
        Field::optional("max_trips", whole(0, 100_000), "The most trips that one vessel makes."),
        Field::default("fuel_t_per_day", number(0.0, 1e4), 0, "Fuel burnt fully loaded at design speed."),
        Field::optional("design_speed_kn", SPEED, "The speed at which fuel_t_per_day holds, if not speed_kn."),
        Field::optional("lightship_t", TONNES, "The empty vessel's weight, required when it burns fuel."),
    ];
    let uncertainty = vec![
        Field::default("samples", whole(1, MOST_SAMPLES), 1000, "How many scenarios are drawn."),
        Field::default("keep", whole(1, MOST_SCENARIOS as i64), 10, "How many of them the reduction keeps."),
        Field::default("correlation", number(0.0, 1.0), 0, "The correlation between the weights of any two orders."),
        Field::default("seed", whole(0, (1 << 53) - 1), 0, "The seed of the drawn scenarios."),
    ];
    let correlation = vec![
        Field::required("order", Shape::Ref("orders"), "One order."),
        Field::required("with", Shape::Ref("orders"), "Another order."),
        Field::required("correlation", number(-1.0, 1.0), "Replaces uncertainty.correlation for the pair."),
    ];
    let rules = vec![
        Field::optional("handling_t_per_h", number(0.001, 1e6), "The crane's pace, which lengthens each service."),
        Field::default("fuel_cost_per_t", COST, 0, "The price of a tonne of fuel."),
        Field::optional("alpha", number(0.0, 1.0), "The weight of operating cost. Fuel cost gets 1 − alpha."),
        Field::optional("return_by", Shape::Moment, "When every trip is back, if not the end of the horizon."),
        Field::default("co2_t_per_fuel_t", number(0.0, 10.0), 3.206, "CO2 from a tonne of fuel, for the report."),
    ];
    Form {
        base: vec![Field::default("turnaround_h", HOURS, 0, "Hours at the base before every departure.")],
        vessel,
        plan: vec![
            Field::required("orders", table(order_fields(), MOST_ORDERS), "The cargo to deliver and to collect."),
            Field::optional("scenarios", list(number(0.0, 1.0), MOST_SCENARIOS), "Probabilities that sum to 1."),
            Field::default("uncertainty", Shape::Record(uncertainty), json!({}), "How scenarios are drawn."),
            Field::default("correlations", table(correlation, MOST_ROWS), json!([]), "Pairs of related orders."),
            Field::default("rules", Shape::Record(rules), json!({}), "Handling, fuel and the end of the work."),
        ],
        trip: vec![
            Field::derived("fuel_t", "The fuel that it is expected to burn."),
            Field::derived("co2_t", "The CO2 from that fuel."),
            Field::derived("overload_chance", "The share of fresh draws of demand that would overload it."),
        ],
        stop: vec![
            Field::optional("order", Shape::Ref("orders"), "The order served at a platform."),
            Field::derived("direction", "Whether that order is delivered or collected."),
            Field::derived("load_t", "The expected load on the leg that ends here."),
            Field::derived("max_load_t", "The load on that leg in its heaviest scenario."),
        ],
        ..Form::default()
    }
}

fn order_fields() -> Vec<Field> {
    let distributions = Shape::Choice(&["normal", "erlang", "weibull"]);
    vec![
        Field::required("id", Shape::Id, "The order's key."),
        Field::required("platform", Shape::Ref("platforms"), "Where it is served."),
        Field::required("direction", Shape::Choice(&["deliver", "collect"]), "Out from the base, or home to it."),
        Field::required("weight_t", TONNES, "The expected weight."),
        Field::default("earliest", Shape::Moment, 0, "Service starts at this moment or later."),
        Field::optional("latest", Shape::Moment, "Service starts at this moment or earlier."),
        Field::default("service_h", HOURS, 0, "Hours at the platform, besides handling."),
        Field::default("loading_h", HOURS, 0, "Hours that it adds at the base before its trip leaves."),
        Field::optional("scenario_t", list(TONNES, MOST_SCENARIOS), "Its weight in each of the given scenarios."),
        Field::default("spread", number(0.0, 3.0), 0, "The standard deviation of its weight over the mean."),
        Field::default("distribution", distributions, "normal", "The distribution of its weight."),
    ]
}

pub fn read(setting: &Setting, root: &Record, mistakes: &mut Mistakes) -> CargoPlan {
    let rules = root.block("rules");
    let orders: Vec<Order> = root.rows("orders").map(|row| order(row, mistakes)).collect();
    let given = given_scenarios(root, mistakes);
    let plan = CargoPlan {
        turnaround_h: root.rows("bases").next().map_or(0.0, |base| base.number("turnaround_h")),
        ships: root.rows("vessels").map(|row| ship(row, mistakes)).collect(),
        uncertainty: uncertainty(root, &orders, mistakes),
        orders,
        handling_t_per_h: rules.optional_number("handling_t_per_h"),
        fuel_cost_per_t: rules.number("fuel_cost_per_t"),
        co2_t_per_fuel_t: rules.number("co2_t_per_fuel_t"),
        alpha: rules.optional_number("alpha"),
        return_by: rules.optional_number("return_by").unwrap_or(setting.calendar.end()),
        has_given_scenarios: given.is_some(),
        scenarios: given.map_or_else(OnceLock::new, OnceLock::from),
    };
    if mistakes.is_clean() {
        warn_of_slips(&plan, setting, mistakes);
    }
    plan
}

fn ship(row: &Record, mistakes: &mut Mistakes) -> Ship {
    if row.number("fuel_t_per_day") > 0.0 {
        let lightship_t = row.require("lightship_t", "when fuel_t_per_day is above 0", mistakes).number();
        if lightship_t + row.number("capacity_t") == 0.0 {
            let detail = format!("{} burns fuel, so it must weigh something when loaded", row.text("id"));
            mistakes.error(Code::Inconsistent, row.at("lightship_t"), detail);
        }
    }
    Ship {
        speed_kn: row.number("speed_kn"),
        capacity_t: row.number("capacity_t"),
        cost_per_h: row.number("cost_per_h"),
        cost_per_nm: row.number("cost_per_nm"),
        max_trips: row.optional_number("max_trips").map(|trips| trips as usize),
        fuel_t_per_day: row.number("fuel_t_per_day"),
        design_speed_kn: row.optional_number("design_speed_kn").unwrap_or(row.number("speed_kn")),
        lightship_t: row.optional_number("lightship_t").unwrap_or(0.0),
    }
}

fn order(row: &Record, mistakes: &mut Mistakes) -> Order {
    let (earliest, latest) = (row.number("earliest"), row.optional_number("latest").unwrap_or(f64::INFINITY));
    if earliest > latest {
        let detail = format!("{}: latest is {:.2} h before earliest", row.text("id"), earliest - latest);
        mistakes.error(Code::WindowReversed, row.at("latest"), detail);
    }
    Order {
        id: row.text("id").to_owned(),
        site: row.index("platform").unwrap_or(0),
        is_delivery: row.text("direction") == "deliver",
        weight_t: row.number("weight_t"),
        earliest,
        latest,
        service_h: row.number("service_h"),
        loading_h: row.number("loading_h"),
        spread: row.number("spread"),
        distribution: match row.text("distribution") {
            "erlang" => Distribution::Erlang,
            "weibull" => Distribution::Weibull,
            _ => Distribution::Normal,
        },
    }
}

fn given_scenarios(root: &Record, mistakes: &mut Mistakes) -> Option<Scenarios> {
    let numbers = |node: &Node| node.items().iter().map(Node::number).collect::<Vec<f64>>();
    let listed = root.get("scenarios");
    if !listed.is_given() {
        for row in root.rows("orders").filter(|row| !row.get("scenario_t").items().is_empty()).take(1) {
            mistakes.warn(Code::NoEffect, row.at("scenario_t"), "scenario_t is not used, as the plan has no scenarios");
        }
        return None;
    }
    let Node::List(_) = listed else { return None };
    let probabilities = numbers(listed);
    let sum = probabilities.iter().fold(0.0, |sum, probability| sum + probability);
    if (sum - 1.0).abs() > 1e-5 {
        mistakes.error(Code::Inconsistent, "/scenarios", format!("the probabilities sum to {sum:.6}, not to 1"));
    }
    let weights = root.rows("orders").map(|row| {
        let node = row.require("scenario_t", "when the plan has scenarios", mistakes);
        let (found, wanted) = (node.items().len(), probabilities.len());
        if matches!(node, Node::List(_)) && wanted > 0 && found != wanted {
            let detail = format!("{}: scenario_t has {found} weights for {wanted} scenarios", row.text("id"));
            mistakes.error(Code::WrongLength, row.at("scenario_t"), detail);
        }
        numbers(node)
    });
    Some(Scenarios { weights_t: weights.collect(), probabilities })
}

fn uncertainty(root: &Record, orders: &[Order], mistakes: &mut Mistakes) -> Uncertainty {
    let block = root.block("uncertainty");
    let (samples, uncertain) = (block.whole("samples"), demand::uncertain(orders));
    if !root.get("scenarios").is_given() && samples * samples * uncertain.len() > MOST_COMPARISONS {
        let (count, most) = (uncertain.len(), (MOST_COMPARISONS / uncertain.len()).isqrt());
        let detail = format!("with {count} uncertain orders, samples can be at most {most}");
        mistakes.error(Code::TooLarge, block.at("samples"), detail);
    }
    Uncertainty {
        samples,
        keep: block.whole("keep").min(samples),
        seed: block.number("seed") as u64,
        correlation: correlation(root, &uncertain, mistakes),
    }
}

fn correlation(root: &Record, uncertain: &[usize], mistakes: &mut Mistakes) -> Correlation {
    let common = root.block("uncertainty").number("correlation");
    let pair = |row: &Record| row.index("order").zip(row.index("with")).map(|(a, b)| (a.max(b), a.min(b)));
    root.unique_rows("correlations", "two orders", pair, mistakes);
    let mut pairs = Vec::new();
    for row in root.rows("correlations") {
        let Some((a, b)) = pair(row) else { continue };
        match (uncertain.binary_search(&a), uncertain.binary_search(&b)) {
            _ if a == b => mistakes.error(Code::Inconsistent, row.at("with"), "a correlation needs two orders"),
            (Ok(a), Ok(b)) => pairs.push((a, b, row.number("correlation"))),
            _ => mistakes.warn(Code::NoEffect, &row.pointer, "one of these orders has no spread"),
        }
    }
    if !pairs.is_empty() && uncertain.len() > MOST_CORRELATED {
        let detail = format!("pairs can be listed only in plans with at most {MOST_CORRELATED} uncertain orders");
        mistakes.error(Code::TooLarge, "/correlations", detail);
    } else if !pairs.is_empty() && !common.is_nan() && pairs.iter().all(|pair| !pair.2.is_nan()) {
        match Correlation::of_pairs(uncertain.len(), common, &pairs) {
            Some(correlation) => return correlation,
            None => mistakes.error(Code::Inconsistent, "/correlations", "no weights can have all these correlations"),
        }
    }
    Correlation::Common(common)
}

fn warn_of_slips(plan: &CargoPlan, setting: &Setting, mistakes: &mut Mistakes) {
    let ships = || setting.fleet.iter().map(|vessel| &plan.ships[vessel.row]);
    let largest = ships().map(|ship| ship.capacity_t).reduce(f64::max).unwrap_or(f64::INFINITY);
    for (index, Order { id, weight_t, earliest, .. }) in plan.orders.iter().enumerate() {
        let (field, weight_t) = match plan.scenarios.get() {
            Some(given) => ("scenario_t", given.heaviest_t(index)),
            None => ("weight_t", *weight_t),
        };
        if weight_t > largest {
            let detail = format!("{id} weighs {weight_t} t, and the largest vessel takes {largest} t");
            mistakes.warn(Code::CannotBeServed, format!("/orders/{index}/{field}"), detail);
        }
        if *earliest > plan.return_by {
            let detail = format!("{id} opens after {}, when all must be back", setting.calendar.when(plan.return_by));
            mistakes.warn(Code::CannotBeServed, format!("/orders/{index}/earliest"), detail);
        }
    }
    if plan.fuel_cost_per_t > 0.0 && ships().all(|ship| ship.fuel_t_per_day == 0.0) {
        mistakes.warn(Code::NoEffect, "/rules/fuel_cost_per_t", "no vessel has fuel_t_per_day, so fuel costs nothing");
    }
    if plan.return_by > setting.calendar.end() {
        mistakes.warn(Code::UnusualValue, "/rules/return_by", "return_by is after the end of the horizon");
    }
}
