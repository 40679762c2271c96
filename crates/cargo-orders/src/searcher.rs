//! One thread's search: descents, and between them, for about as long, attempts to combine the routes that they met.

use rand::RngExt;

use super::exact::{Rounding, recombine};
use super::heuristic::Search;
use super::incumbent::Incumbent;
use offing_engine::run::Run;
use offing_engine::watch::Phase;
use offing_engine::{Rng, effort};

/// Moves for each job: in the first descent, and in the longest.
const FIRST_STEPS: u64 = 8;
const MOST_STEPS: u64 = 1_280;
/// Each descent is this much longer than the last. Full holds call for long ones, and the rest gain more by many.
const GROWTH: f64 = 1.07;
const TIGHT_GROWTH: f64 = 1.2;
/// Routes are combined once descents are this long.
const COMBINING_STEPS: u64 = 160;
/// A stalled search shares most turns among so many children, and starts the others from nothing.
const BREEDING_CHANCE: f64 = 0.7;
const CHILDREN: u64 = 3;
/// Moves for each job without a better schedule, after which `heuristic` ends.
const PATIENCE: u64 = 15_000;
/// A smaller gain than this share does not end a stall.
const NOTABLE: f64 = 1e-3;
/// The most effort of the search that goes before a proof.
const WARM_UP_S: f64 = 0.2;

pub struct Searcher<'a> {
    incumbent: &'a Incumbent<'a>,
    run: &'a Run,
    search: Search<'a>,
    rng: Rng,
    /// Moves for each job: in the next descent, and since the last better schedule.
    steps: u64,
    stalled: u64,
    /// The best cost when the last stall ended.
    notable_cost: f64,
    /// The effort that combining is owed.
    credit_s: f64,
}

impl<'a> Searcher<'a> {
    pub fn new(incumbent: &'a Incumbent, run: &'a Run, thread: usize) -> Self {
        Self {
            incumbent,
            run,
            search: Search::new(incumbent, run),
            rng: run.rng(thread as u64),
            steps: FIRST_STEPS,
            stalled: 0,
            notable_cost: f64::INFINITY,
            credit_s: 0.0,
        }
    }

    pub fn persevere(mut self) {
        while self.stalled < PATIENCE && !self.run.stopped() {
            self.take_turn();
        }
    }

    /// Searches until a descent gains nothing, and gives how long descents have grown.
    pub fn warm_up(mut self) -> u64 {
        let (_phase, until_s) = (self.run.phase_for_all(Phase::Search), effort::spent_s() + WARM_UP_S);
        while self.stalled == 0 && effort::spent_s() < until_s && !self.run.stopped() {
            self.take_turn();
        }
        self.steps
    }

    /// Searches until the run stops, from descents of this length.
    pub fn go_on(mut self, steps: u64) {
        self.steps = steps;
        while !self.run.stopped() {
            self.take_turn();
        }
    }

    fn take_turn(&mut self) {
        let began_s = effort::spent_s();
        let descends = self.steps < COMBINING_STEPS || self.credit_s <= 0.0;
        if descends {
            self.descend()
        } else {
            self.combine()
        }
        let spent_s = effort::spent_s() - began_s;
        self.credit_s += if descends { spent_s } else { -spent_s };
        if self.run.best_cost() < (1.0 - NOTABLE) * self.notable_cost {
            (self.notable_cost, self.stalled) = (self.run.best_cost(), 0);
        }
    }

    fn descend(&mut self) {
        let (moves, is_stalled) = (self.moves(), self.stalled > 0 && self.run.best_cost().is_finite());
        let Self { search, rng, .. } = self;
        if !is_stalled || rng.random_bool(0.1) {
            search.descend(moves, rng);
        } else if !(rng.random_bool(BREEDING_CHANCE) && (0..CHILDREN).all(|_| search.breed(moves / CHILDREN, rng))) {
            search.restart(moves, rng);
        }
        self.stalled += self.steps;
        let growth = if search.is_tight() { TIGHT_GROWTH } else { GROWTH };
        self.steps = MOST_STEPS.min((growth * self.steps as f64).ceil() as u64);
    }

    fn combine(&mut self) {
        let rounding = recombine(self.incumbent, &self.run.for_effort(self.credit_s));
        if let Some(Rounding { rotas, quotas }) = rounding.filter(|_| self.search.is_tight()) {
            self.search.polish(&rotas, quotas, self.moves() / 2, &mut self.rng);
        }
    }

    fn moves(&self) -> u64 {
        self.steps * self.incumbent.instance.jobs.len() as u64
    }
}
