//! Holding and shortage as a choice of day for each parcel of demand.
//!
//! A store's deliveries are stacked in order and cut wherever its need or its room on some day falls. Each slice
//! is a parcel. It costs shortage on the days when it is needed and not there, and holding when it is there and not
//! needed. Delivering the parcels in order is cheapest, so the least sum of their costs is the true cost. This is the
//! facility-location form of lot sizing (Krarup and Bilde 1977).

use std::ops::Range;

use super::instance::Instance;
use super::store::Store;
use offing_engine::run::Run;

/// The most costs, one for each parcel and day, that are kept.
pub const MOST_COSTS: usize = 12_000_000;

pub struct Parcels {
    pub tonnes: Vec<f64>,
    /// The product of each, and its units.
    pub contents: Vec<(usize, f64)>,
    /// The cost of each if it never comes.
    pub unmet: Vec<f64>,
    /// What no schedule can change: the sunk cost, and the shortages that no delivery comes in time for.
    pub settled_cost: f64,
    /// By store.
    of_store: Vec<Range<usize>>,
    /// For each, the units of its store up to its end.
    tops: Vec<f64>,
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
            contents: Vec::new(),
            unmet: Vec::new(),
            of_store: vec![0..0; instance.stores.len()],
            tops: Vec::new(),
            at: Vec::new(),
            costs: Vec::new(),
        };
        for stores in &instance.stores_at {
            let (first, mut by_day) = (parcels.len(), vec![Vec::new(); if stores.is_empty() { 0 } else { days }]);
            for store in stores {
                let Store { product, weight_t, .. } = instance.stores[*store];
                parcels.of_store[*store].start = parcels.len();
                parcels.settled_cost += for_each_parcel(instance, *store, |top, units, costs| {
                    parcels.tops.push(top);
                    parcels.tonnes.push(units * weight_t);
                    parcels.contents.push((product, units));
                    parcels.unmet.push(costs[days]);
                    by_day.iter_mut().zip(costs).for_each(|(column, cost)| column.push(*cost));
                });
                parcels.of_store[*store].end = parcels.len();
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

    /// The share of each of a store's parcels that lies within these of its units.
    pub fn shares(&self, store: usize, units: Range<f64>) -> impl Iterator<Item = (usize, f64)> {
        let shares = self.of_store[store].clone().map(move |parcel| {
            let (top, size) = (self.tops[parcel], self.contents[parcel].1);
            (parcel, (top.min(units.end) - (top - size).max(units.start)) / size)
        });
        shares.filter(|(_, share)| *share > 1e-6)
    }

    /// What a parcel at a site costs if it comes on a day.
    pub fn cost(&self, parcel: usize, site: usize, day: usize) -> f64 {
        self.costs[site][day][parcel - self.at[site].start]
    }

    pub fn costs(&self, site: usize, day: usize) -> &[f64] {
        self.costs[site].get(day).map_or(&[], Vec::as_slice)
    }
}

/// Shows the units up to each parcel's end, its own, and its cost by day of delivery with that of none last.
/// Those that it is too late to help are not shown: their cost is returned.
pub fn for_each_parcel(instance: &Instance, store: usize, mut see: impl FnMut(f64, f64, &[f64])) -> f64 {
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
            see(top, units, &costs);
        } else {
            lost += costs[instance.days];
        }
    }
    lost
}
