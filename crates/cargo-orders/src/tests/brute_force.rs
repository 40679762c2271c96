//! Holds every method against an exhaustive search that reads the plan's JSON by itself.

use crate::KIND;
use serde_json::{Value, json};

use super::super::CargoPlan;
use super::PROVERS;
use offing_planner::Size;
use offing_planner::planner::Planner;
use offing_planner::testing::with;

const SEEDS: u64 = 200;

#[test]
fn every_method_matches_on_tiny_plans() {
    for seed in 0..SEEDS {
        assert_matches(&CargoPlan::generate(Size::Tiny, seed), seed);
    }
}

#[test]
fn every_method_matches_around_a_fixed_trip() {
    for seed in SEEDS..2 * SEEDS {
        let plan = CargoPlan::generate(Size::Tiny, seed);
        let Some(schedule) = KIND.solve(&plan, "exact").schedule else { continue };
        let fixed = json!([schedule.trips[seed as usize % schedule.trips.len()]]);
        assert_matches(&with(&plan, [("/fixed", fixed), ("/not_before", json!(seed % 3 * 3))]), seed);
    }
}

/// Plain plans, with one scenario and no fuel, take the ng-route pricing.
#[test]
fn every_method_matches_on_plain_plans() {
    for seed in 2 * SEEDS..3 * SEEDS {
        let mut plan = with(
            &CargoPlan::generate(Size::Tiny, seed),
            [("/scenarios", json!([1])), ("/rules/fuel_cost_per_t", json!(0))],
        );
        for order in plan["orders"].as_array_mut().unwrap() {
            order["scenario_t"] = json!([order["weight_t"].as_f64().unwrap().max(10.0)]);
        }
        assert_matches(&plan, seed);
    }
}

fn assert_matches(plan: &Value, seed: u64) {
    let best = Some(optimum(plan)).filter(|best| best.is_finite());
    // The flow model takes far longer than all the rest.
    KIND.assert_proves(
        plan,
        if seed.is_multiple_of(5) && plan["orders"].as_array().unwrap().len() <= 4 { PROVERS } else { &PROVERS[..2] },
        best,
    );
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(0.0)
}

/// The cheapest cost of each set of orders for one vessel after another.
fn optimum(plan: &Value) -> f64 {
    let sets = 1 << plan["orders"].as_array().unwrap().len();
    let mut best = vec![f64::INFINITY; sets];
    best[0] = 0.0;
    for row in plan["vessels"].as_array().unwrap() {
        let count = number(&row["count"]) as usize;
        for copy in 1..=count {
            let id = row["id"].as_str().unwrap();
            let name = if count == 1 { id.to_owned() } else { format!("{id}-{copy}") };
            let fixed = Some(&plan["fixed"][0]).filter(|trip| trip["vessel"] == name);
            let mut vessel = Vessel { plan, row, best: vec![f64::INFINITY; sets] };
            let ids = fixed
                .and_then(|trip| trip["stops"].as_array())
                .into_iter()
                .flatten()
                .filter_map(|stop| stop["order"].as_str());
            let orders: Vec<usize> = ids.map(|id| id[1..].parse::<usize>().unwrap() - 1).collect();
            let fixed = fixed.map(|trip| (&orders[..], number(&trip["depart"])));
            vessel.sail(&vessel.tours(), 0, (0.0, 0.0), row["max_trips"].as_u64().unwrap_or(99), fixed);
            let split = |set: usize| {
                (0..sets)
                    .filter(|own| own & set == *own)
                    .map(|own| vessel.best[own] + best[set ^ own])
                    .fold(f64::INFINITY, f64::min)
            };
            best = (0..sets).map(split).collect();
        }
    }
    best[sets - 1]
}

struct Vessel<'a> {
    plan: &'a Value,
    row: &'a Value,
    best: Vec<f64>,
}

/// One sequence of orders.
struct Tour {
    orders: Vec<usize>,
    set: usize,
    port_h: f64,
    /// For each stop, the base last: the hours to it, its window and its service.
    stops: Vec<[f64; 4]>,
    /// Its cost without the hours, and that of an hour.
    cost: f64,
    per_h: f64,
}

impl Tour {
    fn back(&self, depart: f64) -> Option<f64> {
        self.stops.iter().try_fold(depart, |now, [sail_h, earliest, latest, service_h]| {
            Some(earliest.max(now + sail_h)).filter(|start| *start <= latest + 1e-9).map(|start| start + service_h)
        })
    }

    /// The soonest return, and by bisection the last departure that keeps it.
    fn timing(&self, mut low: f64) -> Option<(f64, f64)> {
        let back = self.back(low)?;
        let mut high = back;
        for _ in 0..36 {
            let middle = f64::midpoint(low, high);
            if self.back(middle).is_some_and(|later| later <= back + 1e-10) { low = middle } else { high = middle }
        }
        Some((low, back))
    }
}

impl Vessel<'_> {
    /// Tries every next trip. `fixed` is a trip that it has yet to make, with its departure.
    fn sail(
        &mut self,
        tours: &[Tour],
        served: usize,
        (free, cost): (f64, f64),
        trips_left: u64,
        fixed: Option<(&[usize], f64)>,
    ) {
        if fixed.is_none() {
            self.best[served] = self.best[served].min(cost);
        }
        let not_before = number(&self.plan["not_before"]);
        for tour in tours.iter().filter(|tour| trips_left > 0 && tour.set & served == 0) {
            let kept = fixed.filter(|(orders, depart)| *orders == tour.orders && depart - tour.port_h >= free - 1e-9);
            let kept = kept.and_then(|(_, depart)| Some((depart, tour.back(depart)?)));
            for (timing, fixed) in [(kept, None), (tour.timing(not_before.max(free + tour.port_h)), fixed)] {
                if let Some((depart, back)) = timing {
                    self.sail(
                        tours,
                        served | tour.set,
                        (back, cost + tour.cost + tour.per_h * (back - depart)),
                        trips_left - 1,
                        fixed,
                    );
                }
            }
        }
    }

    fn tours(&self) -> Vec<Tour> {
        let (mut tours, mut open) = (Vec::new(), vec![Vec::new()]);
        while let Some(orders) = open.pop() {
            for next in (0..self.best.len().ilog2() as usize).filter(|next| !orders.contains(next)) {
                let tour = self.tour([&orders[..], &[next]].concat());
                if tour.cost.is_finite() {
                    open.push(tour.orders.clone());
                    tours.extend(Some(tour).filter(|tour| tour.back(0.0).is_some()));
                }
            }
        }
        tours
    }

    fn tour(&self, orders: Vec<usize>) -> Tour {
        let (rules, rows) = (&self.plan["rules"], orders.iter().map(|order| &self.plan["orders"][order]));
        let calls = rows.clone().map(|order| {
            let heaviest_t = order["scenario_t"].as_array().unwrap().iter().map(number).fold(0.0, f64::max);
            let handling_h = heaviest_t / rules["handling_t_per_h"].as_f64().unwrap_or(f64::INFINITY);
            (number(&order["earliest"]), number(&order["latest"]), number(&order["service_h"]) + handling_h)
        });
        let stops = calls.chain([(0.0, number(&rules["return_by"]), 0.0)]).zip(self.legs(&orders));
        Tour {
            set: orders.iter().map(|order| 1 << order).sum(),
            port_h: number(&self.plan["bases"][0]["turnaround_h"])
                + rows.map(|order| number(&order["loading_h"])).sum::<f64>(),
            stops: stops
                .map(|((from, to, service_h), nm)| [nm / number(&self.row["speed_kn"]), from, to, service_h])
                .collect(),
            cost: self.cost(&orders),
            per_h: rules["alpha"].as_f64().unwrap_or(1.0) * number(&self.row["cost_per_h"]),
            orders,
        }
    }

    fn legs(&self, orders: &[usize]) -> Vec<f64> {
        let platforms = orders.iter().map(|order| self.plan["orders"][order]["platform"].as_str().unwrap());
        let sites: Vec<&str> = ["base"].into_iter().chain(platforms).chain(["base"]).collect();
        let listed = |from: &str, to: &str| {
            self.plan["distances"].as_array().unwrap().iter().find(|row| row["from"] == from && row["to"] == to)
        };
        sites
            .windows(2)
            .map(|leg| listed(leg[0], leg[1]).or_else(|| listed(leg[1], leg[0])).map_or(0.0, |row| number(&row["nm"])))
            .collect()
    }

    /// Infinity if it is overloaded.
    fn cost(&self, orders: &[usize]) -> f64 {
        let (legs, rules, own) = (self.legs(orders), &self.plan["rules"], |name: &str| number(&self.row[name]));
        let mut fuel_t = 0.0;
        for (scenario, probability) in self.plan["scenarios"].as_array().unwrap().iter().enumerate() {
            for (leg, nm) in legs.iter().enumerate() {
                let stops = orders.iter().map(|order| &self.plan["orders"][order]).enumerate();
                let aboard = stops.filter(|(stop, order)| (order["direction"] == "deliver") == (*stop >= leg));
                let load_t: f64 = aboard.map(|(_, order)| number(&order["scenario_t"][scenario])).sum();
                if load_t > own("capacity_t") {
                    return f64::INFINITY;
                }
                let share = (own("lightship_t") + load_t) / (own("lightship_t") + own("capacity_t"));
                let per_h = own("fuel_t_per_day") / 24.0 * (own("speed_kn") / own("design_speed_kn")).powi(3);
                fuel_t += number(probability) * per_h * share.powf(2.0 / 3.0) * nm / own("speed_kn");
            }
        }
        let operating = own("cost_per_nm") * legs.iter().sum::<f64>();
        let (first, second) = rules["alpha"].as_f64().map_or((1.0, 1.0), |alpha| (alpha, 1.0 - alpha));
        first * operating + second * number(&rules["fuel_cost_per_t"]) * fuel_t
    }
}
