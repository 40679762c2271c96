//! Adaptive large neighbourhood search with annealing, over whole schedules.

mod draft;
mod moves;

use std::rc::Rc;

use self::draft::Draft;
use self::moves::{Moves, RUINS};
use super::board::Board;
use super::route::{Route, Tour};
use offing_engine::Rng;
use offing_engine::anneal::{Cooling, Neighbourhood, anneal};
use offing_engine::run::Run;

/// The most tours kept from one descent.
const MOST_SEEN: usize = 40_000;

/// How far a descent strays from its start.
#[derive(Clone, Copy)]
pub enum Heat {
    /// It moves jobs between trips.
    Low,
    /// It also gives up whole trips.
    High,
}

pub struct Search<'a, const K: usize> {
    board: &'a Board<'a, K>,
    run: &'a Run,
    moves: Moves<'a, K>,
    /// The cost of leaving a required job undone: more than any schedule could gain by it.
    penalty: f64,
    /// The tours of good drafts, for recombination.
    seen: Vec<Tour<K>>,
    /// The routes of the last draft whose tours were kept.
    noted: Vec<Rc<Route<K>>>,
    best_cost: f64,
    /// When a schedule was last offered, and how long that took.
    offered: (f64, f64),
}

impl<'a, const K: usize> Search<'a, K> {
    pub fn new(board: &'a Board<K>, run: &'a Run) -> Self {
        let instance = board.instance;
        let penalty = if instance.jobs.iter().any(|job| job.required) {
            instance.ceiling() - instance.fixed_cost + instance.most_revenue()
        } else {
            0.0
        };
        let (moves, seen, noted) = (Moves::new(instance), Vec::new(), Vec::new());
        Self { board, run, moves, penalty, seen, noted, best_cost: f64::INFINITY, offered: (0.0, 0.0) }
    }

    /// Anneals for `steps`, and gives the tours of the good drafts on the way. Without a `start`, it takes
    /// the best schedule so far, or else what is left of the earlier one.
    pub fn descend(&mut self, start: Option<&[Tour<K>]>, heat: Heat, steps: u64, rng: &mut Rng) -> Vec<Tour<K>> {
        let (board, run) = (self.board, self.run);
        let mut start = match start.or(board.best().as_deref()) {
            Some(tours) => Draft::salvaged(board.instance, tours.iter().map(|tour| (tour.shift, &tour.stops))),
            None => Draft::salvaged(board.instance, board.earlier()),
        };
        self.offer(&start);
        self.moves.fill(&mut start, rng, || !run.stopped());
        self.offer(&start);
        if !board.instance.jobs.is_empty() {
            self.best_cost = f64::INFINITY;
            let (hot, cold) = match heat {
                Heat::Low => (0.25, 0.015),
                Heat::High => (1.5, 0.04),
            };
            let cooling = Cooling { hot: hot * self.moves.stake, cold: cold * self.moves.stake, steps };
            let best = anneal(self, start, cooling, rng, run);
            self.offer(&best);
        }
        std::mem::take(&mut self.seen)
    }

    fn missing(&self, draft: &Draft<K>) -> usize {
        draft.undone.iter().filter(|job| self.board.instance.jobs[**job].required).count()
    }

    fn offer(&mut self, draft: &Draft<K>) {
        if self.missing(draft) == 0 {
            let began = self.run.elapsed_s();
            self.board.offer(draft.tours());
            self.offered = (began, self.run.elapsed_s() - began);
        }
    }
}

impl<const K: usize> Neighbourhood for Search<'_, K> {
    type State = Draft<K>;

    fn moves(&self) -> usize {
        RUINS.len()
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
        let (began, took) = self.offered;
        if self.run.elapsed_s() >= began + 20.0 * took {
            self.offer(best);
        }
    }

    fn accepted(&mut self, draft: &Draft<K>) {
        let cost = self.cost(draft);
        self.best_cost = self.best_cost.min(cost);
        if cost > self.best_cost + self.moves.stake {
            return;
        }
        if self.seen.len() >= MOST_SEEN {
            self.seen.drain(..MOST_SEEN / 2);
        }
        let is_new = |route: &&Rc<_>| !self.noted.iter().any(|noted| Rc::ptr_eq(noted, route));
        self.seen.extend(draft.routes.iter().filter(is_new).map(|route| route.tour.clone()));
        self.noted.clone_from(&draft.routes);
    }
}
