//! Picking the tours that are worth a column.

use super::relaxation::Prices;
use crate::instance::Instance;
use crate::route::Tour;

/// The most columns that one shift adds in one round.
const BATCH: usize = 8;

/// The best few of these tours for each shift, among those with a reduced cost under `limit`.
pub fn best_known<'a, const K: usize>(
    instance: &Instance<K>,
    tours: impl Iterator<Item = &'a Tour<K>>,
    prices: &Prices<K>,
    limit: f64,
) -> Vec<Tour<K>> {
    let mut found = vec![Vec::new(); instance.shifts.len()];
    for (cost, tour) in tours.map(|tour| (prices.reduced_cost(instance, tour), tour)).filter(|(cost, _)| *cost < limit)
    {
        found[tour.shift].push((cost, tour));
    }
    found.into_iter().flat_map(best_few).cloned().collect()
}

/// Each tour comes with its reduced cost.
pub fn best_few<T>(mut tours: Vec<(f64, T)>) -> Vec<T> {
    tours.sort_by(|a, b| a.0.total_cmp(&b.0));
    tours.dedup_by(|a, b| a.0 == b.0);
    tours.into_iter().take(BATCH).map(|(_, tour)| tour).collect()
}

/// The cheapest tour for each shift, set of jobs and crew.
pub fn distinct<const K: usize>(mut tours: Vec<Tour<K>>) -> Vec<Tour<K>> {
    tours.sort_unstable_by(|a, b| {
        (a.shift, a.key, a.crew.0).cmp(&(b.shift, b.key, b.crew.0)).then(a.cost.total_cmp(&b.cost))
    });
    tours.dedup_by_key(|tour| (tour.shift, tour.key, tour.crew));
    tours
}
