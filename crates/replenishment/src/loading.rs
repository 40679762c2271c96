//! The cheapest quantities for given routes: a flow of tonnes from trips to stores, and on through the days.

use rustc_hash::FxHashMap;

use super::flow::{Flow, GROUND};
use super::instance::Instance;
use super::parameters::SEARCH;
use super::ship::Route;
use super::store::Store;

/// For each ship and each of its visits, the stores served and their units.
pub type Cargo = Vec<Vec<Vec<(usize, f64)>>>;

/// What a rougher loading says of a visit.
#[derive(Clone, Copy)]
pub struct Hint {
    /// The worth of a tonne there.
    pub price: f64,
    pub tonnes: f64,
}

/// A visit to a platform.
#[derive(Clone, Copy)]
struct Call {
    day: usize,
    ship: usize,
    position: usize,
    /// The node of its trip, or `None` on a resumed one, which has a node for each product.
    trip: Option<usize>,
}

/// `None` if the whole solve stops first.
pub fn load(instance: &Instance, routes: &[Route], hints: &[Hint]) -> Option<Cargo> {
    let largest_t = instance.stores.iter().map(|store| store.room[instance.days - 1] * store.weight_t);
    let mut flow = Flow::new(largest_t.fold(0.0, f64::max), 0);
    let calls = add_trips(instance, routes, hints, &mut flow);
    let unlimited = flow.add_curve(0.0, [(f64::MAX, 0.0)]);
    let (mut deliveries, mut steps, mut aboard) = (Vec::new(), Vec::new(), FxHashMap::default());
    for (calls, stores) in calls.iter().zip(&instance.stores_at) {
        for (index, store) in stores.iter().map(|index| (*index, &instance.stores[*index])) {
            // What weighs nothing takes no capacity, so it flows in units and straight from the ground.
            let scale = if store.weight_t > 0.0 { store.weight_t } else { 1.0 };
            for call in calls.iter().filter(|call| call.trip.is_none()) {
                let units = instance.ships[call.ship].aboard[store.product];
                aboard.entry((call.ship, store.product)).or_insert_with(|| add_hold(&mut flow, units * scale, 0.0));
            }
            let source = |call: &Call| match call.trip {
                Some(trip) if store.weight_t > 0.0 => trip,
                Some(_) => GROUND,
                None => aboard[&(call.ship, store.product)],
            };
            let (mut next, mut next_day) = (GROUND, instance.days);
            for same_day in calls.chunk_by(|a, b| a.day == b.day).rev() {
                let price = same_day.iter().map(|call| flow.price(source(call))).fold(f64::INFINITY, f64::min);
                let node = flow.add_node(price, 0);
                store.steps(same_day[0].day..next_day, &mut steps);
                let curve = flow.add_curve(0.0, steps.iter().map(|(units, cost)| (units * scale, cost / scale)));
                flow.add_edge(node, next, curve, 0.0);
                for call in same_day {
                    deliveries.push((flow.add_edge(source(call), node, unlimited, 0.0), *call, index, scale));
                }
                (next, next_day) = (node, same_day[0].day);
            }
        }
        flow.commit();
    }
    if !flow.settle_for_good(instance.run) {
        return None;
    }
    let mut cargo: Cargo = routes.iter().map(|route| vec![Vec::new(); route.len()]).collect();
    for (edge, call, store, scale) in deliveries {
        let units = snapped(flow.flow(edge) / scale);
        if units > 0.0 {
            cargo[call.ship][call.position].push((store, units));
        }
    }
    Some(cargo)
}

/// Adds a node for each trip, and gives each site's calls in order of day.
fn add_trips(instance: &Instance, routes: &[Route], hints: &[Hint], flow: &mut Flow) -> Vec<Vec<Call>> {
    let (mut calls, is_joined, mut hints) =
        (vec![Vec::new(); instance.sites], hints.len() <= SEARCH.most_joined_visits, hints.iter());
    for (ship, route) in routes.iter().enumerate() {
        let (mut trip, mut is_resumed) = (None, instance.ships[ship].start.is_resumed);
        for (position, visit) in route.iter().enumerate() {
            let hint = hints.next();
            if instance.is_base(visit.site) {
                (trip, is_resumed) = (None, false);
                continue;
            }
            if !is_resumed && (trip.is_none() || !is_joined) {
                let tonnes = hint.filter(|_| !is_joined).map_or(instance.ships[ship].capacity_t, |hint| hint.tonnes);
                trip = Some(add_hold(flow, tonnes, hint.map_or(0.0, |hint| hint.price.max(0.0))));
            }
            calls[visit.site].push(Call { day: visit.day, ship, position, trip });
        }
    }
    calls.iter_mut().for_each(|calls| calls.sort_by_key(|call| call.day));
    calls
}

/// Adds a node that can give so many tonnes.
fn add_hold(flow: &mut Flow, tonnes: f64, price: f64) -> usize {
    let (node, capacity) = (flow.add_node(price, 0), flow.add_curve(0.0, [(tonnes, 0.0)]));
    flow.add_edge(GROUND, node, capacity, 0.0);
    node
}

/// The objective of loaded routes.
pub fn cost(instance: &Instance, routes: &[Route], cargo: &Cargo) -> f64 {
    let mut deliveries = Vec::new();
    for (visit, units) in routes.iter().flatten().zip(cargo.iter().flatten()) {
        deliveries.extend(units.iter().map(|(store, units)| (*store, visit.day, *units)));
    }
    deliveries.sort_unstable_by_key(|(store, day, _)| (*store, *day));
    let sailing = instance.ships.iter().zip(routes).map(|(ship, route)| instance.route_cost(ship, route));
    let mut cost = instance.sunk_cost + instance.idle_shortage + sailing.sum::<f64>();
    for mut own in deliveries.chunk_by(|a, b| a.0 == b.0) {
        let (Store { holding_cost, shortage_cost, need, .. }, mut brought) = (&instance.stores[own[0].0], 0.0);
        for (day, need) in need.iter().enumerate() {
            brought += own
                .split_off(..own.partition_point(|own| own.1 == day))
                .into_iter()
                .flatten()
                .map(|own| own.2)
                .sum::<f64>();
            let used = need.clamp(0.0, brought);
            cost += holding_cost * (brought - used) - shortage_cost * used;
        }
    }
    cost
}

/// Takes the rounding error off a quantity that is within it of a round figure.
fn snapped(units: f64) -> f64 {
    let round = (units * 1e4).round() / 1e4;
    if (units - round).abs() < 1e-10 { round } else { units }
}
