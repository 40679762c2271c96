//! Every method against a search of all schedules. It uses the checker for routes and an LP for quantities.

use crate::KIND;
use std::time::Instant;

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::super::plan::{Replenishment, StopDetail, TripDetail};
use super::super::{Trip, generate::generate};
use super::PROVING;
use offing_engine::highs::{Lp, LpEnd};
use offing_engine::run::Run;
use offing_model::mistake::Mistakes;
use offing_model::trip::Stop;
use offing_planner::Size;
use offing_planner::problem::Problem;
use offing_planner::testing::with;

const SEEDS: std::ops::Range<u64> = 0..24;

#[test]
fn every_method_finds_the_best_of_all_schedules() {
    for seed in SEEDS {
        let plan = generate(Size::Tiny, seed);
        let best = brute_force(&plan);
        KIND.assert_proves(&plan, &PROVING, best);
        let found = KIND.solve(&plan, "heuristic");
        assert_eq!(found.objective.is_some(), best.is_some());
        assert!(found.bound.zip(best).is_none_or(|(bound, best)| bound <= best + 1e-6), "{plan}");
    }
}

#[test]
fn every_method_finds_the_best_way_on_from_a_fixed_trip() {
    let mut replanned = 0;
    for seed in SEEDS {
        let plan = generate(Size::Tiny, seed);
        let Some(first) = KIND.solve(&plan, "exact").schedule.and_then(|schedule| schedule.trips.into_iter().next())
        else {
            continue;
        };
        // A smaller load leaves the other trips something to make up for.
        let mut fixed = json!(first);
        for stop in fixed["stops"].as_array_mut().unwrap() {
            let quantities = stop.get_mut("unload").and_then(Value::as_object_mut).into_iter().flatten();
            quantities.for_each(|(_, quantity)| *quantity = json!(quantity.as_f64().unwrap() * 0.75));
        }
        let not_before = [0.0, 5.0, 13.5, 24.0][seed as usize % 4];
        let plan = with(&plan, [("/fixed", json!([fixed])), ("/not_before", json!(not_before))]);
        KIND.assert_proves(&plan, &PROVING, brute_force(&plan));
        replanned += 1;
    }
    assert!(replanned >= SEEDS.count() / 3);
}

/// A trip's capacity, and the site and day of each of its calls.
type Calls = (u64, Vec<(usize, usize)>);

fn brute_force(plan: &Value) -> Option<f64> {
    let problem = Problem::<Replenishment>::read(plan, &mut Mistakes::default());
    let idle = problem.check(&problem.fixed);
    idle.valid.then_some(())?;
    let sailing = |trips: &[Trip]| {
        let breakdown = problem.check(trips).breakdown;
        breakdown["sailing"].as_f64().unwrap() + breakdown["charter"].as_f64().unwrap()
    };
    let mut fleets: FxHashMap<Vec<Calls>, f64> = [(Vec::new(), sailing(&problem.fixed))].into_iter().collect();
    for vessel in 0..problem.setting.fleet.len() {
        let mut cheapest = FxHashMap::<Vec<Calls>, f64>::default();
        every_route(&problem, vessel, &mut problem.fixed.clone(), &mut |trips| {
            let calls = trips[problem.fixed.len()..].iter().filter(|trip| !trip.calls().is_empty()).map(|trip| {
                let mut calls: Vec<_> = trip.calls().iter().map(|stop| (stop.site, stop.detail.day.unwrap())).collect();
                calls.sort_unstable();
                calls.dedup();
                (problem.plan.vessels[vessel].capacity_t.to_bits(), calls)
            });
            let known = cheapest.entry(calls.collect()).or_insert(f64::INFINITY);
            *known = known.min(sailing(trips) - sailing(&problem.fixed));
        });
        for (others, cost) in std::mem::take(&mut fleets) {
            for (own, more) in &cheapest {
                let mut all = [others.clone(), own.clone()].concat();
                all.sort();
                let known = fleets.entry(all).or_insert(f64::INFINITY);
                *known = known.min(cost + more);
            }
        }
    }
    let mut fleets: Vec<_> = fleets.into_iter().collect();
    fleets.sort_by(|a, b| a.1.total_cmp(&b.1));
    let cheaper = |best: f64, (trips, cost): &(Vec<Calls>, f64)| {
        if *cost < best { best.min(cost + stock_cost(&problem, trips)) } else { best }
    };
    Some(fleets.iter().fold(f64::INFINITY, cheaper))
}

/// Shows `trips`, and all valid schedules that add trips of the vessel to them.
fn every_route(problem: &Problem<Replenishment>, vessel: usize, trips: &mut Vec<Trip>, see: &mut dyn FnMut(&[Trip])) {
    see(trips);
    let last = trips.iter().rfind(|trip| trip.vessel == vessel).and_then(|trip| trip.stops.last());
    let (from, day) = last.map_or((problem.plan.vessels[vessel].home, 0), |stop| (stop.site, stop.detail.day.unwrap()));
    for refuel in [false, true].into_iter().take(1 + usize::from(problem.plan.vessels[vessel].tank_t.is_some())) {
        let detail = TripDetail { refuel: Some(refuel) };
        trips.push(Trip { vessel, from, depart: None, stops: Vec::new(), detail });
        every_stop(problem, trips, from, day, see);
        trips.pop();
    }
}

fn every_stop(
    problem: &Problem<Replenishment>,
    trips: &mut Vec<Trip>,
    at: usize,
    day: usize,
    see: &mut dyn FnMut(&[Trip]),
) {
    let (setting, last) = (&problem.setting, trips.len() - 1);
    let vessel = trips[last].vessel;
    for day in day..setting.calendar.days() {
        let own = trips.iter().filter(|trip| trip.vessel == vessel).flat_map(|trip| &trip.stops);
        if own.filter(|stop| stop.detail.day == Some(day)).count() == problem.plan.vessels[vessel].max_legs_per_day {
            continue;
        }
        for site in (0..setting.sites.all.len()).filter(|site| *site != at) {
            trips[last].stops.push(Stop::untimed(site, StopDetail { day: Some(day), unload: Vec::new() }));
            if !setting.sites.is_base(site) {
                every_stop(problem, trips, site, day, see);
            } else if problem.check(trips).valid {
                every_route(problem, vessel, trips, see);
            }
            trips[last].stops.pop();
        }
    }
}

fn stock_cost(problem: &Problem<Replenishment>, trips: &[Calls]) -> f64 {
    let (plan, mut lp) = (&problem.plan, Lp::new());
    let holds: Vec<usize> = trips.iter().map(|(capacity, _)| lp.add_row(0.0, f64::from_bits(*capacity), &[])).collect();
    for stock in &plan.stocks {
        let (mut level, mut delivered) = (stock.initial, Vec::new());
        for day in 0..problem.setting.calendar.days() {
            level -= stock.demands.iter().filter(|demand| demand.0 == day).map(|demand| demand.1).sum::<f64>();
            let fixed = problem.fixed.iter().flat_map(Trip::calls);
            let here = fixed.filter(|stop| (stop.site, stop.detail.day) == (stock.platform, Some(day)));
            let unloaded = here.flat_map(|stop| &stop.detail.unload).filter(|(product, _)| *product == stock.product);
            level += unloaded.map(|(_, quantity)| quantity).sum::<f64>();
            for (hold, _) in holds.iter().zip(trips).filter(|(_, (_, calls))| calls.contains(&(stock.platform, day))) {
                let weight = [(*hold, plan.products[stock.product].weight_t)];
                delivered.push((lp.add_column(0.0, 0.0, f64::INFINITY, &weight), -1.0));
            }
            let held = lp.add_column(stock.holding_cost, 0.0, stock.max.unwrap_or(f64::INFINITY), &[]);
            let short = lp.add_column(stock.shortage_cost, 0.0, f64::INFINITY, &[]);
            lp.add_row(level, level, &[delivered.as_slice(), &[(held, 1.0), (short, -1.0)]].concat());
        }
    }
    match lp.solve(&Run::new(&problem.setting.options, Instant::now())) {
        LpEnd::Optimal(solution) => solution.objective,
        _ => panic!("delivering nothing is always possible"),
    }
}
