//! One thread's search: descents, and between them, for about as long, attempts to combine the routes that they met.

use rand::RngExt;

use super::board::Board;
use super::exact::{self, Diver};
use super::heuristic::Search;
use crate::engine::run::Run;
use crate::engine::{Rng, effort};

/// Moves for each job: in the first descent, and in the longest. Each descent is twice as long as the last.
const FIRST_STEPS: u64 = 10;
const MOST_STEPS: u64 = 1_280;
/// Routes are combined once descents are this long.
const COMBINING_STEPS: u64 = 160;
/// The share of a stalled search's descents that start from nothing.
const RESTART_CHANCE: f64 = 0.3;
/// Moves for each job without a better schedule, after which `heuristic` ends.
const PATIENCE: u64 = 15_000;
/// A smaller gain than this share does not end a stall.
const NOTABLE: f64 = 1e-3;
/// The proof and a stalled search share the time evenly at this gap and this size. Below either, the proof gets more.
const EVEN_GAP: f64 = 0.03;
const EVEN_JOBS: f64 = 55.0;
const LONGEST_LEAD: f64 = 12.0;

pub struct Searcher<'a> {
    board: &'a Board<'a>,
    run: &'a Run,
    search: Search<'a>,
    diver: Diver<'a>,
    rng: Rng,
    /// Moves for each job: in the next descent, and since the last better schedule.
    steps: u64,
    stalled: u64,
    /// The effort of all its turns, and what combining is owed.
    spent_s: f64,
    credit_s: f64,
    is_dive_next: bool,
}

impl<'a> Searcher<'a> {
    pub fn new(board: &'a Board, run: &'a Run, thread: usize) -> Self {
        Self {
            board,
            run,
            search: Search::new(board, run),
            diver: Diver::new(board.instance, &board.pool),
            rng: run.rng(thread as u64),
            steps: FIRST_STEPS,
            stalled: 0,
            spent_s: 0.0,
            credit_s: 0.0,
            is_dive_next: true,
        }
    }

    pub fn persevere(mut self) {
        while self.stalled < PATIENCE && !self.run.stopped() {
            self.take_turn();
        }
    }

    /// Gives the effort that it took.
    pub fn take_turn(&mut self) -> f64 {
        let (before, began_s) = (self.run.best_cost(), effort::spent_s());
        let descends = self.steps < COMBINING_STEPS || self.credit_s <= 0.0;
        if !descends {
            self.combine();
        } else if self.stalled >= COMBINING_STEPS && self.rng.random_bool(RESTART_CHANCE) {
            self.search.restart(self.moves(), &mut self.rng);
        } else {
            self.search.descend(self.moves(), &mut self.rng);
        }
        let spent_s = effort::spent_s() - began_s;
        if descends {
            (self.steps, self.stalled) = ((2 * self.steps).min(MOST_STEPS), self.stalled + self.steps);
        }
        (self.spent_s, self.credit_s) =
            (self.spent_s + spent_s, self.credit_s + if descends { spent_s } else { -spent_s });
        if self.run.best_cost() < before * (1.0 - NOTABLE) {
            self.stalled = 0;
        }
        spent_s
    }

    /// How many times as long as the search the proof should now run.
    pub fn proof_lead(&self) -> f64 {
        let (proof, jobs) = (self.run.proof(), self.board.instance.jobs.len() as f64);
        let gap = if proof.best.is_finite() { 1.0 - proof.bound / proof.best } else { 1.0 };
        let hope = (EVEN_GAP / gap).max((EVEN_JOBS / jobs).powi(3));
        (1.0 + self.stalled as f64 / jobs).min(hope).clamp(1.0, LONGEST_LEAD)
    }

    /// A dive is of little use until it is finished, so it may overdraw.
    fn combine(&mut self) {
        let run = self.run;
        if !self.is_dive_next {
            exact::recombine(self.board, self.steps as usize / 8, &run.for_effort(self.credit_s));
        } else if let Some((rotas, quotas)) =
            self.diver.dive(&run.for_effort(self.credit_s.max(self.spent_s / 2.0)), &mut self.rng)
        {
            self.search.polish(&rotas, quotas, self.moves() / 2, &mut self.rng);
        }
        self.is_dive_next = !self.is_dive_next || self.rng.random_bool(0.6);
    }

    fn moves(&self) -> u64 {
        self.steps * self.board.instance.jobs.len() as u64
    }
}
