//! Heuristic pricing: ruin and rebuild single trips under the duals.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::query::Query;
use crate::insertion::Weights;
use crate::parameters::PARAMETERS;
use crate::route::{Route, Tour};
use offing_engine::{Rng, effort};

impl<const K: usize> Query<'_, K> {
    /// The tours at the ends of some short walks. Most start from one that the master has `used`, since those are good
    /// under the duals.
    pub fn walks(&self, count: usize, used: &[(&Tour<K>, f64)], rng: &mut Rng) -> Vec<Tour<K>> {
        let (instance, shift) = (self.instance, self.shift);
        let wanted: Vec<(usize, f64)> =
            self.prizes.iter().copied().enumerate().filter(|(_, prize)| *prize > 0.0).collect();
        let own: Vec<_> = used.iter().copied().filter(|(tour, _)| tour.shift == shift).collect();
        let walks = (0..if wanted.is_empty() { 0 } else { count }).filter_map(|_| {
            let start = match rng.random_range(0..4) {
                0 | 1 if !own.is_empty() => own.choose(rng),
                2 => used.choose(rng),
                _ => None,
            };
            let stops = start.into_iter().flat_map(|(tour, _)| &tour.stops).copied();
            let stops = stops.filter(|job| self.prizes[usize::from(*job)].is_finite()).collect();
            let start = Route::new(instance, shift, stops).unwrap_or_else(|| Route::empty(instance, shift));
            self.rules.admit(instance, self.walk(start, &wanted, rng).tour).filter(|tour| !tour.stops.is_empty())
        });
        walks.collect()
    }

    fn walk(&self, mut route: Route<K>, wanted: &[(usize, f64)], rng: &mut Rng) -> Route<K> {
        let cost = |route: &Route<K>| match route.tour.stops.is_empty() {
            true => f64::INFINITY,
            false => self.prices.reduced_cost(self.instance, &route.tour),
        };
        let mut least = cost(&route);
        for _ in 0..wanted.len().min(10) {
            effort::spend(500 + 30 * wanted.len());
            let share = rng.random_range(0.1..0.6);
            let gone: Vec<usize> = route.tour.jobs().filter(|_| rng.random_bool(share)).collect();
            let Some(ruined) = route.keeping(self.instance, |job| !gone.contains(&job)) else { continue };
            let rebuilt = self.rebuild(ruined, wanted, rng);
            if cost(&rebuilt) < least {
                (least, route) = (cost(&rebuilt), rebuilt);
            }
        }
        route
    }

    fn rebuild(&self, mut route: Route<K>, wanted: &[(usize, f64)], rng: &mut Rng) -> Route<K> {
        let (instance, terms) = (self.instance, self.terms());
        let weights = Weights { per_head: self.prices.per_head[terms.day], per_hour: 0.0 };
        let hours_weight = rng.random::<f64>();
        let mut order = Vec::from_iter(wanted.iter().filter(|(job, _)| !route.tour.has(*job)).map(|(job, prize)| {
            (prize * rng.random_range(0.4..1.0) / (2.0 + hours_weight * instance.span_h(*job)), *job, *prize)
        }));
        order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        for (_, job, prize) in order.into_iter().take(PARAMETERS.most_tried) {
            // Crew that one job pays for serves those that follow, so a job need not pay all of it.
            let shared =
                0.5 * instance.jobs[job].team.cost(&self.per_head) * f64::from(u8::from(route.tour.stops.len() < 8));
            let limit = if route.tour.stops.is_empty() { f64::INFINITY } else { prize + shared };
            let insertion = route.cheapest_insertion(instance, job, terms.technicians, &weights, limit);
            if let Some(longer) = insertion.and_then(|at| route.with(instance, job, at)) {
                route = longer;
            }
        }
        route
    }
}
