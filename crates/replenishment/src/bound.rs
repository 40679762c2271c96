//! A bound that costs one pass: every parcel comes on its best day, on a full ship, by the shortest round trip.

use super::instance::Instance;
use super::parcels::for_each_parcel;
use super::ship::Ship;
use super::store::Store;
use offing_engine::paths::shortest_from_bases;
use offing_engine::run::Run;

/// No day is longer, whatever the clocks do.
pub const LONGEST_DAY_H: f64 = 26.0;

pub fn quick_bound(instance: &Instance, run: &Run) -> f64 {
    let mut prices = 0.0;
    let settled_cost = least_costs(instance, run, |cost| prices += cost);
    settled_cost + prices
}

/// Shows the least that each parcel costs, in the order of `Parcels`, and gives the cost that is settled anyway.
/// If the run stops first, what it has by then is a bound too.
pub fn least_costs(instance: &Instance, run: &Run, mut see: impl FnMut(f64)) -> f64 {
    let out_nm = shortest_from_bases(instance.bases, instance.sites, |from, to| instance.nm.get(from, to));
    let home_nm = shortest_from_bases(instance.bases, instance.sites, |from, to| instance.nm.get(to, from));
    let ships = || instance.ships.iter().filter(|ship| ship.max_legs > 0);
    let per_tonne_mile = ships().map(cost_per_tonne_mile).fold(f64::MAX, f64::min);
    let at_sea = Vec::from_iter(instance.ships.iter().filter(|ship| ship.start.is_resumed));
    let mut settled_cost = instance.sunk_cost;
    for (site, stores) in instance.stores_at.iter().enumerate() {
        let arrival = |ship: &Ship| ship.start.day + (out_nm[site] * ship.h_per_nm / LONGEST_DAY_H) as usize;
        let from_port = ships().filter(|ship| ship.access.allows(site)).map(arrival).fold(instance.days, usize::min);
        for store in stores.iter().take_while(|_| !run.stopped()) {
            let Store { product, weight_t, .. } = instance.stores[*store];
            // What is at sea already may be next to any platform.
            let (first_day, per_unit) = match at_sea.iter().any(|ship| ship.aboard[product] > 0.0) {
                true => (instance.first_day, 0.0),
                false => (from_port, weight_t * (out_nm[site] + home_nm[site]) * per_tonne_mile),
            };
            settled_cost += for_each_parcel(instance, *store, |_, units, costs| {
                let best_day = costs[first_day..instance.days].iter().copied().fold(f64::INFINITY, f64::min);
                see(costs[instance.days].min(best_day + units * per_unit));
            });
        }
    }
    settled_cost
}

fn cost_per_tonne_mile(ship: &Ship) -> f64 {
    let charter = if ship.paid_day().is_some() { 0.0 } else { ship.day_rate * ship.h_per_nm / LONGEST_DAY_H };
    if ship.capacity_t > 0.0 { (ship.cost_per_nm + charter) / ship.capacity_t } else { f64::MAX }
}
