//! Each pricer alone, against the enumeration of all routes under random duals.

use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use super::found::Found;
use super::network::{Network, Nodes};
use super::pricer::{Stage, Task};
use super::prices::Prices;
use super::rows::{Column, Count, Measure, Unit};
use super::{subsets, windows};
use crate::CrewProblem;
use crate::instance::{Instance, Way};
use crate::plan::BASE;
use crate::route::{Call, HOME, Route};
use offing_engine::run::Run;
use offing_engine::{Rng, one_of};
use offing_model::mistake::Mistakes;

const PLATFORMS: usize = 5;

/// One day on which seats, windows, the longest trip and the day's length all bind at times. V may be at sea or out of
/// service at noon, and W may be on its way home with people who are due.
fn plan(rng: &mut Rng) -> Value {
    let id = |n: usize| format!("P{n}");
    let platforms = (1..=PLATFORMS).map(|n| json!({"id": id(n), "x_nm": rng.random_range(4..14), "y_nm": rng.random_range(-6..6), "setup_min": one_of(&[0, 10, 20], rng)}));
    let platforms: Value = platforms.collect();
    let narrow = one_of(&[0.0, 0.3, 0.9], rng);
    let transfers = (1..=PLATFORMS).map(|n| {
        let mut row = json!({"platform": id(n), "day": 1, "deliver": if n < 3 { 2 } else { rng.random_range(0..=1) }, "pick_up": rng.random_range(0..=2)});
        if rng.random_bool(narrow) {
            let opens = rng.random_range(8..15);
            (row["opens"], row["closes"]) = (format!("{opens:02}:00").into(), format!("{:02}:30", opens + 2).into());
        }
        row
    });
    let transfers: Value = transfers.collect();
    let vessel = |id: &str, rng: &mut Rng| {
        json!({"id": id, "speed_kn": 16, "seats": rng.random_range(3..=4), "day_rate": one_of(&[0, 400], rng), "sailing_cost_per_h": one_of(&[0, 100, 100], rng),
            "service_cost_per_h": one_of(&[0, 80], rng), "max_trips_per_day": rng.random_range(1..=3), "max_trip_h": one_of(&[3.5, 10.0], rng)})
    };
    let mut plan = json!({
        "kind": "crew_transfer", "start": "2027-03-01", "days": 1, "platforms": platforms, "transfers": transfers,
        "bases": [{"id": "port", "x_nm": 0, "y_nm": 0, "closes": one_of(&["14:00", "18:00"], rng), "turnaround_h": one_of(&[0.0, 0.5], rng)}],
        "vessels": [vessel("V", rng), vessel("W", rng)],
        "rules": {"waiting_cost_per_day": 100, "basket_size": 2, "lift_min": one_of(&[5, 30], rng), "whole_lifts": rng.random_bool(0.5)},
    });
    if rng.random_bool(0.3) {
        plan["distances"] = json!([{"from": "port", "to": "P1", "nm": 30}, {"from": "P2", "to": "P3", "nm": 0}]);
    }
    if rng.random_bool(0.3) {
        plan["unavailable"] = json!([{"vessel": "V", "from": 11.5, "until": 12}]);
    }
    let planned = |site: &str| json!([{"site": site, "deliver": 2, "pick_up": 0}, {"site": "port"}]);
    let under_way = json!({"vessel": "V", "from": "port", "day": 1, "depart": 7.5, "stops": [], "planned": planned("P1"),
        "bound_for": {"site": id(rng.random_range(1..=3)), "arrive": 8.5}});
    let turned_back = json!({"vessel": "W", "from": "port", "day": 1, "depart": 7.5, "planned": planned("P2"), "stops": [
        {"site": "P2", "idle": true, "arrive": 8.5, "start": 8.5, "end": 8.5}, {"site": "port", "arrive": 10, "start": 10, "end": 10}]});
    if rng.random_bool(0.4) {
        plan["sailed"] = [under_way, turned_back].into_iter().filter(|_| rng.random_bool(0.7)).collect();
        plan["sailed_until"] = 8.into();
    }
    plan
}

/// Adds every way to go on from a route that is in port or at its last stop.
fn enumerate(network: &Network, route: &mut Route, routes: &mut Vec<Route>) {
    let instance = network.instance;
    if route.calls.last().map_or(route.origin, |call| call.site) != BASE {
        route.calls.push(HOME);
        if instance.can_sail(route) {
            routes.push(route.clone());
            enumerate(network, route, routes);
        }
        route.calls.pop();
    }
    for node in network.nodes[1..]
        .iter()
        .filter(|_| route.calls.iter().filter(|call| **call == HOME).count() < network.shift.vessel.max_trips_per_day)
        .collect::<Vec<_>>()
    {
        let [out, home] = instance.days[0].needs[node.site].demands.map(|demand| demand.most);
        for call in (0..=out).flat_map(|out| (0..=home).map(move |home| Call::new(node.site, [out, home]))) {
            if instance.may_stop(route, node.site) && (call.people() > 0 || instance.short_cut[node.site]) {
                route.calls.push(call);
                let trip = route.trips().last().unwrap();
                if Way::BOTH
                    .iter()
                    .all(|way| trip.iter().map(|call| call.moved(*way)).sum::<u32>() <= network.shift.seats())
                {
                    enumerate(network, route, routes);
                }
                route.calls.pop();
            }
        }
    }
}

/// Duals of the signs that the master's rows can have, on a loose day or another.
fn duals(network: &Network, routes: &[Route], is_loose: bool, unit: Unit, rng: &mut Rng) -> Vec<(Measure, f64)> {
    let (sites, shift) = (Vec::from_iter(network.nodes.iter().map(|node| node.site)), network.index);
    let nodes = |rng: &mut Rng| {
        (0..rng.random_range(2..4)).fold(0, |set: Nodes, _| set | 1 << rng.random_range(1..sites.len()))
    };
    let (scale, mut duals) = (one_of(&[40.0, 120.0, 300.0], rng), Vec::new());
    for (site, way) in sites[1..].iter().flat_map(|site| Way::BOTH.map(|way| (*site, way))) {
        duals.push((Measure::People { site, way, count: Count::ALL }, scale * one_of(&[0.0, 0.5, 0.5, 0.8, 1.0], rng)));
    }
    for _ in 0..6 {
        let (site, way, prize) = (one_of(&sites[1..], rng), one_of(&Way::BOTH, rng), rng.random_range(0.0..100.0));
        let (either, route) = (prize * one_of(&[-1.0, 1.0], rng), &routes[rng.random_range(0..routes.len())]);
        duals.push(match (rng.random_range(0..9), is_loose) {
            (0, _) => (Measure::Columns { unit, shift: None }, 4.0 * either),
            (1, _) => (Measure::Stops { site: one_of(&sites, rng), shift: None }, either),
            (2, _) => (Measure::People { site, way, count: Count::AtLeast(rng.random_range(1..=2)) }, either),
            (3, _) => (Measure::LoadsFor { nodes: nodes(rng), of: 3 }, prize),
            (4, _) if unit == Unit::Day => (
                Measure::Prefix { shift, calls: route.calls[..rng.random_range(1..=route.calls.len())].into() },
                either,
            ),
            (4 | 5, _) => (Measure::People { site, way, count: Count::Halves(2) }, prize),
            (8, true) if unit == Unit::Trip => {
                (Measure::Overruns { shift, parts: rng.random_range(2..=4) }, -2.0 * prize)
            }
            (6, true) => (Measure::Hours { shift }, -prize),
            (7, true) => (Measure::Rest { shift }, either),
            (_, true) => (Measure::Together { nodes: nodes(rng) }, either),
            (6, false) => (Measure::Cover { nodes: nodes(rng) }, prize),
            (_, false) => (Measure::Legs { from: one_of(&sites, rng), to: one_of(&sites, rng) }, either),
        });
    }
    duals
}

/// `price` is held to the least reduced cost. Gives how many of the problems had a negative one.
fn assert_exact(is_loose: bool, unit: Unit, price: impl Fn(&Network, &Prices, Task) -> Found) -> usize {
    let mut negative = 0;
    for seed in 0..40 {
        let (rng, mut mistakes) = (&mut Rng::seed_from_u64(seed), Mistakes::default());
        let problem = CrewProblem::read(&plan(rng), &mut mistakes);
        assert_eq!(mistakes.errors, []);
        let instance = Instance::new(&problem);
        let sites: Vec<usize> = [BASE].into_iter().chain(instance.worth_a_stop(0)).collect();
        let (network, mut routes) = (Network::new(&instance, 0, 0, &sites), Vec::new());
        let idle = instance.idle_route(0, 0);
        enumerate(&network, &mut Route { calls: [].into_iter().collect(), ..idle }, &mut routes);
        if unit == Unit::Trip {
            enumerate(&network, &mut Route { origin: BASE, calls: [].into_iter().collect(), ..idle }, &mut routes);
            routes.retain(|route| route.trips().count() == 1);
        }
        let column = |route: &Route| Column::new(&instance, &sites, route.clone(), unit).unwrap();
        let columns: Vec<Column> = routes.iter().map(column).collect();
        for round in (0..4).filter(|_| !routes.is_empty() && sites.len() > 1) {
            let duals = duals(&network, &routes, is_loose, unit, rng);
            let reduced = |column: &Column| {
                column.cost - duals.iter().map(|(measure, dual)| dual * measure.of(column)).sum::<f64>()
            };
            let (least, task) = (
                columns.iter().map(reduced).fold(0.0, f64::min),
                Task { unit, stage: if round == 0 { Stage::Quick } else { Stage::Exact }, tolerance: 1e-6 },
            );
            let prices = Prices::new(&network, unit, &duals);
            let (found, starts) =
                (price(&network, &prices, task), Vec::from_iter(routes.iter().step_by(1 + routes.len() / 5)));
            let searched = (!is_loose).then(|| windows::local::price(&network, &prices, &starts, task.tolerance, rng));
            assert!(found.least() <= least + 1e-6, "seed {seed}, round {round}: {} is above {least}", found.least());
            assert_eq!(found.columns.is_empty(), least > -1e-6, "seed {seed}, round {round}: {least}");
            for (cost, _, route) in found.columns.iter().chain(searched.iter().flat_map(|own| &own.columns)) {
                assert!((reduced(&column(route)) - cost).abs() < 1e-6, "seed {seed}, round {round}: {route:?}");
            }
            assert!(
                !found.is_complete() || found.least() >= least - 1e-5,
                "seed {seed}, round {round}: {} is below {least}",
                found.least()
            );
            negative += usize::from(least < -1e-6);
        }
    }
    negative
}

#[test]
fn pricing_by_subsets_finds_the_best_trip_and_the_best_day() {
    let price = |network: &Network, prices: &Prices, task| {
        subsets::price(network, &subsets::Tours::new(network), prices, task, &Run::for_tests())
    };
    for unit in [Unit::Trip, Unit::Day] {
        assert!((60..160).contains(&assert_exact(true, unit, price)));
    }
}

#[test]
fn pricing_by_windows_finds_a_negative_day_if_there_is_one_and_bounds_the_best() {
    let price = |network: &Network, prices: &Prices, task| windows::price(network, prices, task, &Run::for_tests());
    assert!((60..160).contains(&assert_exact(false, Unit::Day, price)));
}
