//! Every method against a search of all schedules. It uses the checker for routes and an LP for quantities.

use crate::KIND;
use std::time::Instant;

use rand::{RngExt, SeedableRng};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::PROVING;
use crate::bound::quick_bound;
use crate::exact::lot_sizing;
use crate::instance::Instance;
use crate::parcels::Parcels;
use crate::plan::{Replenishment, StopDetail, TripDetail};
use crate::{Trip, generate::generate};
use offing_engine::highs::{Lp, LpEnd};
use offing_engine::run::Run;
use offing_engine::{Rng, one_of};
use offing_model::mistake::Mistakes;
use offing_model::stats::Reach;
use offing_model::trip::Stop;
use offing_planner::Size;
use offing_planner::problem::Problem;
use offing_planner::testing::with;

const SEEDS: std::ops::Range<u64> = 0..40;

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
fn lot_sizing_is_a_true_bound_and_often_passes_the_first() {
    let mut gains = 0;
    for seed in 500..650 {
        let plan = generate(Size::Tiny, seed);
        let Some(best) = brute_force(&plan) else { continue };
        let (problem, run) = (Problem::<Replenishment>::read(&plan, &mut Mistakes::default()), &Run::for_tests());
        let instance = &Instance::new(&problem, run);
        let bound = lot_sizing::prove(instance, &Parcels::new(instance, run).unwrap(), run).unwrap().bound;
        assert!(bound <= best + 1e-6 * (1.0 + best), "{seed}: {bound} over {best}");
        gains += usize::from(bound > quick_bound(instance, run) + 0.01 * best);
    }
    assert!(gains > 10, "{gains}");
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

#[test]
fn every_method_finds_the_best_way_on_from_the_middle_of_a_trip() {
    let mut resumed = 0;
    for seed in SEEDS {
        let (plan, rng) = (generate(Size::Tiny, seed), &mut Rng::seed_from_u64(seed));
        let old = KIND.solve(&plan, "exact");
        let Some(trip) = old.schedule.iter().flat_map(|schedule| &schedule.trips).next() else { continue };
        let at = trip.depart + rng.random_range(0.0..0.8) * (trip.home() - trip.depart);
        let delay = json!({"type": "delay", "vessel": trip.vessel, "hours": one_of(&[0.5, 3.0, 9.0, 20.0], rng)});
        let mut plan = KIND.replanned(&plan, &old, &json!({"at": at, "events": [delay]})).0;
        // New demands give what is aboard a better use.
        for demand in plan["demands"].as_array_mut().unwrap().iter_mut().filter(|_| rng.random_bool(0.3)) {
            demand["quantity"] = json!(50);
        }
        let problem = Problem::<Replenishment>::read(&plan, &mut Mistakes::default());
        resumed += problem.under_way().count();
        let (best, compact) = (brute_force(&plan), KIND.solve(&plan, "milp"));
        KIND.assert_proves(
            &plan,
            if compact.stats.proof == Some(Reach::Quick) { &PROVING[..2] } else { &PROVING },
            best,
        );
        assert!(compact.bound.unwrap() <= best.unwrap() + 1e-6, "{plan}");
    }
    assert!(resumed >= SEEDS.count() / 4, "{resumed}");
}

/// A trip's vessel, whether it is under way, and the site and day of each of its open calls.
type Calls = (usize, bool, Vec<(usize, usize)>);

fn brute_force(plan: &Value) -> Option<f64> {
    let problem = Problem::<Replenishment>::read(plan, &mut Mistakes::default());
    let least = problem.least_schedule();
    problem.check(&least).valid.then_some(())?;
    let sailing = |trips: &[Trip]| {
        let breakdown = problem.check(trips).breakdown;
        breakdown["sailing"].as_f64().unwrap() + breakdown["charter"].as_f64().unwrap()
    };
    let idle = sailing(&least);
    let mut fleets: FxHashMap<Vec<Calls>, f64> = [(Vec::new(), idle)].into_iter().collect();
    for vessel in 0..problem.setting.fleet.len() {
        let under_way = problem.under_way().find(|(departed, _)| departed.trip.vessel == vessel);
        let (mut cheapest, mut trips) = (FxHashMap::<Vec<Calls>, f64>::default(), least.clone());
        trips.retain(|trip| under_way.is_none_or(|(own, _)| (trip.vessel, trip.depart) != (vessel, own.trip.depart)));
        let settled = trips.len();
        let mut see = |trips: &[Trip]| {
            let calls = trips[settled..].iter().map(|trip| {
                let facts = under_way.filter(|_| trip.depart.is_some()).map(|(departed, _)| departed.facts);
                let open = trip.calls()[facts.unwrap_or(0)..].iter().filter(|stop| !stop.idle);
                let mut calls: Vec<_> = open.map(|stop| (stop.site, stop.detail.day.unwrap())).collect();
                calls.sort_unstable();
                calls.dedup();
                (vessel, facts.is_some(), calls)
            });
            let known = cheapest.entry(calls.filter(|calls| !calls.2.is_empty()).collect()).or_insert(f64::INFINITY);
            *known = known.min(sailing(trips) - idle);
        };
        match under_way {
            None => every_route(&problem, vessel, &mut trips, &mut see),
            Some((departed, open)) => {
                let here = open.is_arriving.then_some(open.site);
                let firsts = here
                    .into_iter()
                    .flat_map(|site| (0..problem.setting.calendar.days()).map(move |day| stop(site, day)));
                every_route(
                    &problem,
                    vessel,
                    &mut [&trips[..], std::slice::from_ref(&departed.trip)].concat(),
                    &mut see,
                );
                for first in firsts.map(Some).chain([None]) {
                    let day = first.as_ref().map_or(0, |stop| stop.detail.day.unwrap());
                    every_stop(
                        &problem,
                        &mut [&trips[..], &[departed.continued(first)]].concat(),
                        open.site,
                        day,
                        &mut see,
                    );
                }
            }
        }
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
    let (from, day) =
        last.map_or((problem.plan.vessels[vessel].home, 0), |stop| (stop.site, stop.detail.day.unwrap_or(0)));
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
        if own.filter(|stop| stop.detail.day == Some(day)).count() >= problem.plan.vessels[vessel].max_legs_per_day {
            continue;
        }
        for site in (0..setting.sites.all.len()).filter(|site| *site != at) {
            trips[last].stops.push(stop(site, day));
            if !setting.sites.is_base(site) {
                every_stop(problem, trips, site, day, see);
            } else if problem.check(trips).valid {
                every_route(problem, vessel, trips, see);
            }
            trips[last].stops.pop();
        }
    }
}

fn stop(site: usize, day: usize) -> Stop<StopDetail> {
    Stop::untimed(site, StopDetail { day: Some(day), unload: Vec::new() })
}

fn stock_cost(problem: &Problem<Replenishment>, trips: &[Calls]) -> f64 {
    let (plan, mut lp) = (&problem.plan, Lp::new());
    // For each trip and product, the row that limits it and what a unit takes of that.
    let hold = |(vessel, is_under_way, _): &Calls| match problem.under_way().find(|own| own.0.trip.vessel == *vessel) {
        Some((departed, _)) if *is_under_way => {
            let aboard = |product| plan.voyages[departed.row].aboard.get(&product).copied().unwrap_or(0.0);
            Vec::from_iter((0..plan.products.len()).map(|product| (lp.add_row(0.0, aboard(product), &[]), 1.0)))
        }
        _ => {
            let row = lp.add_row(0.0, plan.vessels[*vessel].capacity_t, &[]);
            plan.products.iter().map(|product| (row, product.weight_t)).collect()
        }
    };
    let (holds, least) = (Vec::from_iter(trips.iter().map(hold)), problem.least_schedule());
    for stock in &plan.stocks {
        let (mut level, mut delivered) = (stock.initial, Vec::new());
        for day in 0..problem.setting.calendar.days() {
            level -= stock.demands.iter().filter(|demand| demand.0 == day).map(|demand| demand.1).sum::<f64>();
            let fixed = least.iter().flat_map(Trip::calls);
            let here = fixed.filter(|stop| (stop.site, stop.detail.day) == (stock.platform, Some(day)));
            let unloaded = here.flat_map(|stop| &stop.detail.unload).filter(|(product, _)| *product == stock.product);
            level += unloaded.map(|(_, quantity)| quantity).sum::<f64>();
            for (hold, _) in holds.iter().zip(trips).filter(|(_, (.., calls))| calls.contains(&(stock.platform, day))) {
                let weight = [hold[stock.product]];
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
