//! Holding and shortage as a choice of day for each parcel of demand.
//!
//! A store's deliveries are stacked in order and cut wherever its need or its room on some day falls. Each slice
//! is a parcel. It costs shortage on the days when it is needed and not there, and holding when it is there and not
//! needed. Delivering the parcels in order is cheapest, so the least sum of their costs is the true cost.

use std::ops::Range;

use super::instance::Instance;
use offing_engine::run::Run;

/// The most costs, one for each parcel and day, that are kept.
const MOST_COSTS: usize = 12_000_000;

pub struct Parcels {
    pub tonnes: Vec<f64>,
    /// The cost of each if it never comes.
    pub unmet: Vec<f64>,
    /// What no schedule can change: the sunk cost, and the shortages that no delivery comes in time for.
    pub settled_cost: f64,
    /// By site.
    pub at: Vec<Range<usize>>,
    /// By site and day, the cost of each of the site's parcels if it comes then. It is infinite with no room.
    costs: Vec<Vec<Vec<f64>>>,
}

impl Parcels {
    /// `None` if there are too many.
    pub fn new(instance: &Instance, run: &Run) -> Option<Self> {
        let days = instance.days;
        let mut parcels = Self {
            settled_cost: instance.sunk_cost,
            tonnes: Vec::new(),
            unmet: Vec::new(),
            at: Vec::new(),
            costs: Vec::new(),
        };
        for stores in &instance.stores_at {
            let (first, mut by_day) = (parcels.len(), vec![Vec::new(); if stores.is_empty() { 0 } else { days }]);
            for store in stores {
                parcels.settled_cost += for_each_parcel(instance, *store, |tonnes, costs| {
                    parcels.tonnes.push(tonnes);
                    parcels.unmet.push(costs[days]);
                    by_day.iter_mut().zip(costs).for_each(|(column, cost)| column.push(*cost));
                });
                if parcels.len() * days > MOST_COSTS || run.stopped() {
                    return None;
                }
            }
            parcels.at.push(first..parcels.len());
            parcels.costs.push(by_day);
        }
        Some(parcels)
    }

    pub fn len(&self) -> usize {
        self.tonnes.len()
    }

    pub fn costs(&self, site: usize, day: usize) -> &[f64] {
        self.costs[site].get(day).map_or(&[], Vec::as_slice)
    }
}

/// Shows each parcel's tonnes, and its cost by day of delivery with that of none last.
/// Those that it is too late to help are not shown: their cost is returned.
pub fn for_each_parcel(instance: &Instance, store: usize, mut see: impl FnMut(f64, &[f64])) -> f64 {
    let (store, first_day, mut lost) = (&instance.stores[store], instance.first_day, 0.0);
    let mut cuts: Vec<f64> = store.need.iter().chain(&store.room).copied().filter(|units| *units > 0.0).collect();
    cuts.sort_unstable_by(f64::total_cmp);
    cuts.dedup();
    let (mut below, mut costs) = (0.0, vec![0.0; store.need.len() + 1]);
    for top in cuts {
        let units = top - std::mem::replace(&mut below, top);
        let (mut held, mut short) = (store.need.iter().filter(|need| **need < top).count(), 0);
        let cost =
            |held: usize, short: usize| units * (held as f64 * store.holding_cost + short as f64 * store.shortage_cost);
        for (day, (need, room)) in store.need.iter().zip(&store.room).enumerate() {
            costs[day] = if top <= *room { cost(held, short) } else { f64::INFINITY };
            (held, short) = if *need < top { (held - 1, short) } else { (held, short + 1) };
        }
        costs[store.need.len()] = cost(0, short);
        if costs[first_day..].iter().any(|cost| *cost < costs[instance.days]) {
            see(units * store.weight_t, &costs);
        } else {
            lost += costs[instance.days];
        }
    }
    lost
}
