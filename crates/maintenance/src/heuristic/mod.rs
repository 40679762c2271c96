//! Adaptive large neighbourhood search with annealing, over whole schedules.

mod detours;
mod draft;
mod moves;
mod rebuild;

use std::rc::Rc;

use self::draft::Draft;
use self::moves::{Moves, RUINS};
use super::incumbent::Incumbent;
use super::parameters::PARAMETERS;
use super::route::{Route, Tour};
use offing_engine::Rng;
use offing_engine::anneal::{Cooling, Neighbourhood, anneal};
use offing_engine::run::Run;

/// About what checking one stop takes.
const CHECK_S: f64 = 1e-6;

/// How far a descent strays from its start.
#[derive(Clone, Copy)]
pub enum Heat {
    /// It moves jobs between trips.
    Low,
    /// It also gives up whole trips.
    High,
}

pub struct Search<'a, const K: usize> {
    incumbent: &'a Incumbent<'a, K>,
    run: &'a Run,
    moves: Moves<'a, K>,
    /// The cost of leaving a required job undone: more than any schedule could gain by it.
    penalty: f64,
    /// The tours of good drafts, for recombination.
    seen: Vec<Tour<K>>,
    /// The routes of the last draft whose tours were kept.
    noted: Vec<Rc<Route<K>>>,
    best_cost: f64,
    next_offer_s: f64,
}

impl<'a, const K: usize> Search<'a, K> {
    pub fn new(incumbent: &'a Incumbent<K>, run: &'a Run) -> Self {
        let instance = incumbent.instance;
        let penalty = if instance.unmet_cost.is_finite() {
            instance.unmet_cost
        } else if instance.jobs.iter().any(|job| job.required) {
            instance.ceiling() - instance.fixed_cost + instance.most_revenue()
        } else {
            0.0
        };
        let (moves, seen, noted) = (Moves::new(instance), Vec::new(), Vec::new());
        Self { incumbent, run, moves, penalty, seen, noted, best_cost: f64::INFINITY, next_offer_s: 0.0 }
    }

    /// Anneals for `steps`, and gives the tours of the good drafts on the way. It starts from as much of `start` as
    /// keeps the rules, or else from the best schedule so far, or else from what is left of the earlier one.
    pub fn descend(&mut self, start: Option<Vec<Tour<K>>>, heat: Heat, steps: u64, rng: &mut Rng) -> Vec<Tour<K>> {
        let (incumbent, run) = (self.incumbent, self.run);
        let mut start = match start.or_else(|| incumbent.best()) {
            Some(tours) => Draft::salvaged(incumbent.instance, tours.iter().map(|tour| (tour.shift, &tour.stops))),
            None => Draft::salvaged(incumbent.instance, incumbent.earlier()),
        };
        self.offer(&start);
        self.moves.fill(&mut start, rng, || !run.stopped());
        self.offer(&start);
        if !incumbent.instance.jobs.is_empty() {
            self.best_cost = f64::INFINITY;
            let (hot, cold) = match heat {
                Heat::Low => PARAMETERS.cool,
                Heat::High => PARAMETERS.hot,
            };
            let cooling = Cooling { hot: hot * self.moves.stake, cold: cold * self.moves.stake, steps };
            let best = anneal(self, start, cooling, rng, run);
            self.offer(&best);
        }
        std::mem::take(&mut self.seen)
    }

    fn missing(&self, draft: &Draft<K>) -> usize {
        draft.undone.iter().filter(|job| self.incumbent.instance.jobs[**job].required).count()
    }

    fn offer(&mut self, draft: &Draft<K>) {
        if self.missing(draft) == 0 || self.incumbent.instance.unmet_cost.is_finite() {
            self.incumbent.offer(draft.tours());
            let stops: usize = draft.routes.iter().map(|route| route.tour.stops.len()).sum();
            self.next_offer_s = self.run.clock_s() + 20.0 * CHECK_S * stops as f64;
        }
    }
}

impl<const K: usize> Neighbourhood for Search<'_, K> {
    type State = Draft<K>;

    fn moves(&self) -> usize {
        // The last is of use only where a detour may be shorter than the leg.
        RUINS.len() - usize::from(!self.moves.has_detours)
    }

    fn cost(&self, draft: &Draft<K>) -> f64 {
        draft.routes.iter().map(|route| route.tour.cost).sum::<f64>() + self.penalty * self.missing(draft) as f64
    }

    fn apply(&mut self, which: usize, draft: &mut Draft<K>, _: f64, rng: &mut Rng) -> bool {
        self.moves.apply(RUINS[which], draft, rng);
        true
    }

    /// Checking a large schedule is slow, so offers are spaced to take a small share of the time.
    fn improved(&mut self, best: &Draft<K>) {
        if self.run.clock_s() >= self.next_offer_s {
            self.offer(best);
        }
    }

    fn accepted(&mut self, draft: &Draft<K>) {
        let cost = self.cost(draft);
        self.best_cost = self.best_cost.min(cost);
        if cost > self.best_cost + self.moves.stake {
            return;
        }
        if self.seen.len() >= PARAMETERS.most_seen {
            self.seen.drain(..PARAMETERS.most_seen / 2);
        }
        let is_new = |route: &&Rc<_>| !self.noted.iter().any(|noted| Rc::ptr_eq(noted, route));
        self.seen.extend(draft.routes.iter().filter(is_new).map(|route| route.tour.clone()));
        self.noted.clone_from(&draft.routes);
    }
}
