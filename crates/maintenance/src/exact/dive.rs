//! A schedule from the master: settle one tour at a time, and let the scouts fit others around it.

use super::branch::{Decisions, Question};
use super::columns::{best_known, distinct};
use super::relaxation::Relaxation;
use super::scout::Scout;
use crate::crew::Crew;
use crate::instance::Instance;
use crate::route::Tour;
use offing_engine::Rng;
use offing_engine::anneal::roulette;
use offing_engine::highs::{LpEnd, LpSolution};
use offing_engine::run::Run;

/// Rounds of pricing before the first tour is settled, and before each later one.
const FIRST_ROUNDS: usize = 30;
const ROUNDS: usize = 4;
const DRAWS: usize = 3;
/// A tour must gain this much to be worth another round.
const LIMIT: f64 = -1e-4;

/// Tours that go together, from those `known` and new ones. They may leave required jobs undone.
pub fn dive<const K: usize>(instance: &Instance<K>, known: Vec<Tour<K>>, rng: &mut Rng, run: &Run) -> Vec<Tour<K>> {
    if Relaxation::suits(instance) { dive_within(instance, Decisions::default(), known, rng, run) } else { Vec::new() }
}

/// As [`dive`], below a node of the tree.
pub fn dive_within<const K: usize>(
    instance: &Instance<K>,
    decisions: Decisions,
    known: Vec<Tour<K>>,
    rng: &mut Rng,
    run: &Run,
) -> Vec<Tour<K>> {
    let ashore = instance.days.iter().map(|day| day.technicians).collect();
    let free = instance.shifts.iter().map(|shift| shift.vessels.len()).collect();
    let (relaxation, known) = (Relaxation::new(instance), distinct(known));
    let mut dive = Dive {
        instance,
        relaxation,
        known,
        decisions,
        settled: Vec::new(),
        ashore,
        free,
        done: vec![false; instance.jobs.len()],
    };
    dive.relaxation.impose(instance, &dive.decisions);
    let mut rounds = FIRST_ROUNDS;
    if dive.known.len() <= Relaxation::room(instance) {
        dive.relaxation.add(instance, std::mem::take(&mut dive.known));
        rounds = ROUNDS;
    }
    while let Some(solution) = dive.solve(rounds, rng, run) {
        if !dive.settle_some(&solution, rng, run) {
            break;
        }
        rounds = ROUNDS;
    }
    dive.settled
}

struct Dive<'a, const K: usize> {
    instance: &'a Instance<'a, K>,
    relaxation: Relaxation<K>,
    known: Vec<Tour<K>>,
    /// The node's, and more that keep the scouts off the jobs that are done.
    decisions: Decisions,
    settled: Vec<Tour<K>>,
    ashore: Vec<Crew<K>>,
    free: Vec<usize>,
    done: Vec<bool>,
}

impl<const K: usize> Dive<'_, K> {
    fn solve(&mut self, rounds: usize, rng: &mut Rng, run: &Run) -> Option<LpSolution> {
        let instance = self.instance;
        for round in 0.. {
            let LpEnd::Optimal(solution) = self.relaxation.master.lp.solve(run) else { break };
            if round == rounds {
                return Some(solution);
            }
            let (prices, used) =
                (self.relaxation.book.prices(instance, &solution), self.relaxation.book.used(&solution));
            let mut tours = best_known(instance, self.known.iter(), &prices, LIMIT);
            let scout = Scout { instance, prices: &prices, decisions: &self.decisions, used: &used };
            let shifts = (0..instance.shifts.len()).filter(|shift| self.free[*shift] > 0 && !run.stopped());
            tours.extend(shifts.flat_map(|shift| scout.explore(shift, 1, LIMIT, rng)));
            tours.retain(|tour| self.fits(tour));
            if tours.is_empty() {
                return Some(solution);
            }
            self.relaxation.thin_out(&solution, Relaxation::room(instance));
            self.relaxation.add(instance, tours);
        }
        None
    }

    /// Settles a tour of the shift that is worth most, and any that are all but whole. Gives false if none is left.
    fn settle_some(&mut self, solution: &LpSolution, rng: &mut Rng, run: &Run) -> bool {
        let worth = self.relaxation.book.prices(self.instance, solution).shifts;
        let mut used = self.relaxation.book.used(solution);
        used.retain(|(tour, _)| self.fits(tour));
        let Some(first) = used.iter().map(|(tour, _)| tour.shift).min_by(|a, b| worth[*a].total_cmp(&worth[*b])) else {
            return false;
        };
        used.retain(|(tour, _)| tour.shift == first);
        let drawn = self.draw(&used, rng, run);
        for (tour, _) in std::iter::once(&used[drawn]).chain(used.iter().filter(|(_, value)| *value > 0.9)) {
            if self.fits(tour) {
                self.settle(tour);
            }
        }
        let mut known = std::mem::take(&mut self.known);
        known.retain(|tour| self.fits(tour));
        self.known = known;
        true
    }

    /// Draws a few tours by their values, and gives the one with which the rest of the master does best.
    fn draw(&mut self, used: &[(Tour<K>, f64)], rng: &mut Rng, run: &Run) -> usize {
        let mut weights: Vec<f64> = used.iter().map(|(_, value)| *value).collect();
        let mut best = (f64::INFINITY, roulette(&weights, rng));
        for _ in 0..if used[best.1].1 > 0.9 { 0 } else { DRAWS.min(used.len()) } {
            let drawn = roulette(&weights, rng);
            weights[drawn] = 0.0;
            self.relaxation.pin(&used[drawn].0, true);
            let value = self.relaxation.value(run);
            self.relaxation.pin(&used[drawn].0, false);
            if value < best.0 {
                best = (value, drawn);
            }
        }
        best.1
    }

    fn settle(&mut self, tour: &Tour<K>) {
        let day = self.instance.shifts[tour.shift].day;
        (self.ashore[day], self.free[tour.shift]) = (self.ashore[day] - tour.crew, self.free[tour.shift] - 1);
        for job in tour.jobs() {
            self.done[job] = true;
            self.decisions.0.push((Question::DoneOn { job, from: 0, to: usize::MAX }, false));
        }
        self.relaxation.pin(tour, true);
        self.settled.push(tour.clone());
    }

    fn fits(&self, tour: &Tour<K>) -> bool {
        self.free[tour.shift] > 0
            && tour.crew.within(self.ashore[self.instance.shifts[tour.shift].day])
            && tour.jobs().all(|job| !self.done[job])
    }
}
