//! A bound that costs one pass: every parcel comes on its best day, on a full ship, by the shortest round trip.

use super::instance::{Instance, Ship};
use super::parcels::for_each_parcel;
use offing_engine::paths::shortest_from_bases;
use offing_engine::run::Run;

/// No day is longer, whatever the clocks do.
const LONGEST_DAY_H: f64 = 26.0;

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
    let mut settled_cost = instance.sunk_cost;
    for (site, stores) in instance.stores_at.iter().enumerate() {
        let arrival = |ship: &Ship| ship.start.day + (out_nm[site] * ship.h_per_nm / LONGEST_DAY_H) as usize;
        let first_day = ships().map(arrival).fold(instance.days, usize::min);
        for store in stores.iter().take_while(|_| !run.stopped()) {
            settled_cost += for_each_parcel(instance, *store, |tonnes, costs| {
                let best_day = costs[first_day..instance.days].iter().copied().fold(f64::INFINITY, f64::min);
                let carriage = tonnes * (out_nm[site] + home_nm[site]) * per_tonne_mile;
                see(costs[instance.days].min(best_day + carriage));
            });
        }
    }
    settled_cost
}

fn cost_per_tonne_mile(ship: &Ship) -> f64 {
    let charter = if ship.paid_day().is_some() { 0.0 } else { ship.day_rate * ship.h_per_nm / LONGEST_DAY_H };
    if ship.capacity_t > 0.0 { (ship.cost_per_nm + charter) / ship.capacity_t } else { f64::MAX }
}
