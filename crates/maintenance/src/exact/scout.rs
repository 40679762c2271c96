//! Heuristic pricing: ruin and rebuild single trips under the duals.

use rand::RngExt;

use super::branch::Decisions;
use super::columns::best_few;
use super::relaxation::Prices;
use crate::instance::Instance;
use crate::route::{Route, Tolls, Tour};
use offing_engine::Rng;

/// The most jobs that a rebuild tries.
const MOST_TRIED: usize = 40;

pub struct Scout<'a, const K: usize> {
    pub instance: &'a Instance<'a, K>,
    pub prices: &'a Prices<K>,
    pub decisions: &'a Decisions,
    /// Tours that the master uses. They are good under the duals, so their neighbours may be better.
    pub used: &'a [(Tour<K>, f64)],
}

impl<const K: usize> Scout<'_, K> {
    /// Tours of the shift with a reduced cost under `limit`, from `walks` short walks.
    pub fn explore(&self, shift: usize, walks: u64, limit: f64, rng: &mut Rng) -> Vec<Tour<K>> {
        if walks == 0 {
            return Vec::new();
        }
        let (instance, terms) = (self.instance, &self.instance.shifts[shift]);
        let prizes = self.prices.prizes(terms.day).iter().copied().enumerate();
        let is_open = |job| instance.suits(job, terms) && self.decisions.allow_job(job, shift);
        let wanted: Vec<(usize, f64)> = prizes.filter(|(job, prize)| *prize > 0.0 && is_open(*job)).collect();
        let own: Vec<&Tour<K>> = self.used.iter().map(|(tour, _)| tour).filter(|tour| tour.shift == shift).collect();
        let mut found = Vec::new();
        for _ in 0..if wanted.is_empty() { 0 } else { walks } {
            let start = match rng.random_range(0..4) {
                0 | 1 if !own.is_empty() => Some(own[rng.random_range(0..own.len())]),
                2 if !self.used.is_empty() => Some(&self.used[rng.random_range(0..self.used.len())].0),
                _ => None,
            };
            let stops =
                start.into_iter().flat_map(|tour| &tour.stops).copied().filter(|job| is_open(usize::from(*job)));
            let start = Route::new(instance, shift, stops.collect()).unwrap_or_else(|| Route::empty(shift));
            let best = self
                .decisions
                .admit(instance, self.walk(start, &wanted, rng).tour)
                .filter(|tour| !tour.stops.is_empty());
            found.extend(
                best.map(|tour| (self.prices.reduced_cost(instance, &tour), tour)).filter(|(cost, _)| *cost < limit),
            );
        }
        best_few(found)
    }

    fn walk(&self, mut route: Route<K>, wanted: &[(usize, f64)], rng: &mut Rng) -> Route<K> {
        let cost = |route: &Route<K>| {
            if route.tour.stops.is_empty() {
                f64::INFINITY
            } else {
                self.prices.reduced_cost(self.instance, &route.tour)
            }
        };
        let mut least = cost(&route);
        for _ in 0..wanted.len().min(10) {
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
        let (instance, day) = (self.instance, self.instance.shifts[route.tour.shift].day);
        let tolls = Tolls { per_head: self.prices.per_head[day], per_hour: 0.0 };
        let hours_weight = rng.random::<f64>();
        let mut order = Vec::from_iter(wanted.iter().filter(|(job, _)| !route.tour.has(*job)).map(|(job, prize)| {
            (prize * rng.random_range(0.4..1.0) / (2.0 + hours_weight * instance.span_h(*job)), *job, *prize)
        }));
        order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        for (_, job, prize) in order.into_iter().take(MOST_TRIED) {
            // Crew that one job pays for serves those that follow, so a job need not pay all of it.
            let shared =
                0.5 * instance.jobs[job].team.cost(&tolls.per_head) * f64::from(u8::from(route.tour.stops.len() < 8));
            let limit = if route.tour.stops.is_empty() { f64::INFINITY } else { prize + shared };
            let insertion = route.cheapest_insertion(instance, job, instance.days[day].technicians, &tolls, limit);
            if let Some(longer) = insertion.and_then(|at| route.with(instance, job, at)) {
                route = longer;
            }
        }
        route
    }
}
