//! The pricer alone, against a list of all routes under random duals, branches and grains of the day graph.

use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use super::day_graph::Grain;
use super::decomposition::Itineraries;
use super::measures::{Count, Event, Measure};
use super::relaxation::{NEIGHBOURS, Network, Relaxation, STEPS_H};
use crate::KIND;
use crate::generate::generate;
use crate::incumbent::Incumbent;
use crate::instance::Instance;
use crate::parcels::Parcels;
use crate::plan::Replenishment;
use crate::ship::{Position, Route, Ship, Visit};
use offing_engine::kernel::{Decomposition, Duals, Point, Request};
use offing_engine::lp::Simplex;
use offing_engine::run::Run;
use offing_engine::sink::Sink;
use offing_engine::{Rng, one_of};
use offing_model::mistake::Mistakes;
use offing_planner::Size;
use offing_planner::problem::Problem;

#[test]
fn pricing_finds_the_least_reduced_cost_of_all_routes() {
    let (mut routes, mut loose_bounds, mut resumed) = (0, 0, 0);
    for seed in 0..60 {
        let (rng, run) = (&mut Rng::seed_from_u64(seed), &Run::for_tests());
        let problem = Problem::<Replenishment>::read(&plan(seed, rng), &mut Mistakes::default());
        let (instance, sink) = (&Instance::new(&problem, run), Sink::new(run.clone(), |_| Err(String::new())));
        let grain = Grain { step_h: one_of(&STEPS_H, rng), neighbours: one_of(&NEIGHBOURS[..4], rng) };
        let mut relaxation = super::relax(instance, Parcels::new(instance, run), run).unwrap().0;
        for network in &mut relaxation.networks {
            *network = Network::new(instance, &network.classes, grain, 1_000_000, run).unwrap();
        }
        let itineraries = Itineraries { relaxation: &relaxation, incumbent: &Incumbent::new(instance, &sink) };
        let all =
            Vec::from_iter((0..instance.classes.len()).map(|class| all_routes(instance, instance.ship_of(class))));
        routes += all.iter().map(Vec::len).sum::<usize>();
        resumed += usize::from(instance.has_ships_at_sea());
        for _ in 0..3 {
            loose_bounds += compare(&itineraries, &all, rng, run);
        }
    }
    assert!(routes > 20_000 && loose_bounds > 30 && resumed > 3, "{routes} {loose_bounds} {resumed}");
}

#[test]
fn the_flow_over_legs_is_a_true_bound_and_on_long_trips_a_near_one() {
    let (mut tight, mut gaps) = (0, Vec::new());
    for seed in 0..310 {
        let plan = if seed < 300 { generate(Size::Tiny, seed) } else { milk_rounds(seed) };
        let Some(best) = KIND.solve(&plan, if seed < 300 { "exact" } else { "heuristic" }).objective else { continue };
        let (problem, run) = (Problem::<Replenishment>::read(&plan, &mut Mistakes::default()), &Run::for_tests());
        let instance = &Instance::new(&problem, run);
        super::leg_flow::prove(instance, &Parcels::new(instance, run).unwrap(), run);
        assert!(run.bound() <= best + 1e-6 * (1.0 + best), "{seed}: {} over {best}", run.bound());
        tight += usize::from(run.bound() > 0.99 * best);
        gaps.extend((seed >= 300).then_some(1.0 - run.bound() / best));
    }
    assert!(tight > 15 && gaps.iter().sum::<f64>() < 0.1 * gaps.len() as f64, "{tight} {gaps:?}");
}

/// Six rigs close together, with small tanks that call for a visit every other day or so, and two small vessels.
fn milk_rounds(seed: u64) -> Value {
    let (rng, rigs) = (&mut Rng::seed_from_u64(seed), || (1..=6).map(|rig| format!("R{rig}")));
    let platforms = Vec::from_iter(
        rigs().map(|id| json!({"id": id, "x_nm": rng.random_range(0..10), "y_nm": rng.random_range(0..10)})),
    );
    let (mut stocks, mut demands) = (Vec::new(), Vec::new());
    for rig in rigs() {
        let (daily, days) = (rng.random_range(10..40), rng.random_range(1..3));
        stocks.push(json!({
            "platform": rig, "product": "fuel", "initial": daily * days, "max": daily * days,
            "holding_cost": one_of(&[0.0, 0.05, 0.3], rng), "shortage_cost": one_of(&[2, 100], rng),
        }));
        demands.extend((1..=3).map(|day| json!({"platform": rig, "product": "fuel", "day": day, "quantity": daily})));
    }
    json!({
        "kind": "replenishment", "start": "2027-03-01", "days": 3, "platforms": platforms, "stocks": stocks, "demands": demands,
        "bases": [{"id": "port", "x_nm": 5, "y_nm": -5, "turnaround_h": one_of(&[0, 13], rng)}],
        "vessels": [{"id": "V", "count": 2, "home": "port", "speed_kn": 10, "capacity_t": 70, "cost_per_nm": 5}],
        "products": [{"id": "fuel", "weight_t": 1}],
    })
}

/// Room for a second call in a day and a second trip, on a tank that runs dry, and at times a trip under way.
fn plan(seed: u64, rng: &mut Rng) -> Value {
    let mut plan = generate(Size::Tiny, seed);
    let legs = 8 / plan["days"].as_u64().unwrap();
    plan["vessels"].as_array_mut().unwrap().iter_mut().for_each(|vessel| vessel["max_legs_per_day"] = json!(legs));
    let old = KIND.solve(&plan, "exact");
    match old.schedule.iter().flat_map(|schedule| &schedule.trips).next().filter(|_| rng.random_bool(0.5)) {
        Some(trip) => {
            let delay = json!({"type": "delay", "vessel": trip.vessel, "hours": one_of(&[1, 6, 20], rng)});
            KIND.replanned(&plan, &old, &json!({"at": trip.depart + 0.01, "events": [delay]})).0
        }
        None => plan,
    }
}

/// Gives for how many classes the completion bound lay above the truth, so that the search had work to do.
fn compare(itineraries: &Itineraries, all: &[Vec<Route>], rng: &mut Rng, run: &Run) -> usize {
    let Relaxation { instance, parcels, .. } = itineraries.relaxation;
    let prices = parcels.unmet.iter().map(|unmet| unmet * rng.random_range(0.0..1.0));
    let mut rows = Vec::from_iter(prices);
    rows.extend(all.iter().map(|_| -1e9));
    let rules = Vec::from_iter((0..rng.random_range(0..2)).map(|_| count(instance, rng)));
    let mut measures = Vec::from_iter((0..rng.random_range(0..4)).map(|_| Measure::Count(count(instance, rng))));
    for _ in 0..rng.random_range(0..4) {
        let class = rng.random_range(0..all.len());
        let route = all[class][rng.random_range(0..all[class].len())].iter().take(rng.random_range(1..4));
        let prefix = Vec::from_iter(route.map(|visit| (visit.site, visit.day)));
        measures.extend((!prefix.is_empty()).then_some(Measure::Prefix(class, prefix)));
    }
    let duals =
        &Duals { rows: &rows, added: measures.iter().map(|row| (row, rng.random_range(-900.0..900.0))).collect() };
    let (lp, mut workspace) = (Simplex::default(), itineraries.pricer());
    let request = Request { duals, rules: &rules, stage: 1, tolerance: 1e-7, point: &Point::empty(&lp), run };
    let priced = itineraries.price(&mut workspace, &request);
    for (class, routes) in all.iter().enumerate() {
        let allowed = routes.iter().filter(|route| rules.iter().all(|rule| rule.of(instance, class, route) == 0));
        let reduced = |route: &Route| {
            let paid: f64 = duals.added.iter().map(|(row, dual)| dual * row.of(instance, class, route) as f64).sum();
            instance.route_cost(instance.ship_of(class), route)
                - paid
                - earnings(itineraries.relaxation, class, route, &rows)
        };
        let least = allowed.map(reduced).fold(f64::INFINITY, f64::min) + 1e9;
        let own = priced.columns.iter().filter(|column| column.class == class);
        let found = own.map(|column| duals.reduced_cost(itineraries, column)).fold(f64::INFINITY, f64::min);
        for value in [found, priced.least.as_ref().unwrap()[class]] {
            assert!(value == least || (value - least).abs() < 1e-4, "{value} is not {least}");
        }
    }
    let (last, pricer) = (*itineraries.relaxation.networks.last().unwrap().classes.last().unwrap(), workspace.pricer);
    let relaxed = pricer.completion.trace(instance.ship_of(last), &pricer.costs, |_, _, _| {});
    usize::from(relaxed > 1e9 - priced.least.unwrap()[last] + 1.0)
}

fn count(instance: &Instance, rng: &mut Rng) -> Count {
    let [from, to] = [(); 2].map(|()| rng.random_range(0..instance.sites));
    let first = rng.random_range(0..instance.days);
    let call = Event::FirstCall(rng.random_range(instance.bases..instance.sites));
    let event = one_of(
        &[Event::Trip, Event::SailingDay, Event::NightOffshore, Event::Arrival(to), Event::Leg(from, to), call, call],
        rng,
    );
    Count {
        class: rng.random_bool(0.5).then(|| rng.random_range(0..instance.classes.len())),
        days: (first, if event == call { first } else { rng.random_range(first..instance.days) }),
        event,
    }
}

/// What the best loads of a route's trips gain, each by a continuous knapsack.
fn earnings(relaxation: &Relaxation, class: usize, route: &Route, prices: &[f64]) -> f64 {
    let (Relaxation { instance, parcels, .. }, mut earned) = (relaxation, 0.0);
    let ship = instance.ship_of(class);
    for (index, trip) in route.split_inclusive(|visit| instance.is_base(visit.site)).enumerate() {
        let is_resumed = index == 0 && ship.start.is_resumed;
        let mut calls = Vec::from_iter(trip.iter().map(|visit| (visit.site, visit.day)));
        calls.sort_unstable();
        calls.dedup();
        let gains = calls.into_iter().flat_map(|(site, day)| parcels.at[site].clone().zip(parcels.costs(site, day)));
        // Each with its gain, the hold that it comes from, and how much of that it takes.
        let mut items =
            Vec::from_iter(gains.filter(|(parcel, cost)| prices[*parcel] > **cost).map(|(parcel, cost)| {
                (prices[parcel] - cost, if is_resumed { parcels.contents[parcel] } else { (0, parcels.tonnes[parcel]) })
            }));
        items.sort_by(|a, b| (b.0 / b.1.1).total_cmp(&(a.0 / a.1.1)));
        let mut holds = if is_resumed { ship.aboard.clone() } else { vec![ship.capacity_t] };
        for (gain, (hold, size)) in items {
            let share = if size > holds[hold] { holds[hold] / size } else { 1.0 };
            (earned, holds[hold]) = (earned + share * gain, (holds[hold] - share * size).max(0.0));
        }
    }
    earned
}

fn all_routes(instance: &Instance, ship: &Ship) -> Vec<Route> {
    let mut routes = rustc_hash::FxHashSet::default();
    extend(instance, ship, ship.start, &mut Route::new(), &mut |route| _ = routes.insert(route.clone()));
    routes.into_iter().collect()
}

fn extend(instance: &Instance, ship: &Ship, at: Position, route: &mut Route, see: &mut impl FnMut(&Route)) {
    let is_in_port = instance.is_base(at.site);
    if at.day + 1 < instance.days && (is_in_port || at.may_lie_out()) {
        extend(instance, ship, at.on(at.day + 1), route, see);
    } else if is_in_port {
        see(route);
    }
    for site in 0..instance.sites {
        let refuels = [false, true].into_iter().take(1 + usize::from(is_in_port && ship.range_nm.is_finite()));
        let ways = refuels.flat_map(|refuel| instance.departures(ship, at).map(move |from| (from, refuel)));
        let arrivals = ways.filter_map(|(from, refuel)| instance.sail(ship, &from, site, refuel));
        for to in arrivals.filter(|to| to.run_nm <= ship.range_nm).chain(ship.forced_home(&at, site)) {
            route.push(Visit { site, day: to.day, refuel: false });
            extend(instance, ship, to, route, see);
            route.pop();
        }
    }
}
