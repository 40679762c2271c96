//! One thread's search: descents, and between them, for about as long, attempts to combine the routes that they met.

use rand::RngExt;

use super::exact::{self, Diver};
use super::heuristic::Search;
use super::incumbent::Incumbent;
use offing_engine::run::Run;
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
/// The proof and a stalled search share the time evenly at this gap and this size. Below either, the proof gets more.
const EVEN_GAP: f64 = 0.03;
const EVEN_JOBS: f64 = 55.0;
const SHORTEST_LEAD: f64 = 0.4;
const LONGEST_LEAD: f64 = 12.0;

pub struct Searcher<'a> {
    incumbent: &'a Incumbent<'a>,
    run: &'a Run,
    search: Search<'a>,
    diver: Diver<'a>,
    rng: Rng,
    /// Moves for each job: in the next descent, and since the last better schedule.
    steps: u64,
    stalled: u64,
    /// The best cost when the last stall ended.
    notable_cost: f64,
    /// The effort of all its turns, and what combining is owed.
    spent_s: f64,
    credit_s: f64,
    is_dive_next: bool,
}

impl<'a> Searcher<'a> {
    pub fn new(incumbent: &'a Incumbent, run: &'a Run, thread: usize) -> Self {
        Self {
            incumbent,
            run,
            search: Search::new(incumbent, run),
            diver: Diver::new(incumbent.instance, &incumbent.pool),
            rng: run.rng(thread as u64),
            steps: FIRST_STEPS,
            stalled: 0,
            notable_cost: f64::INFINITY,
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
        let began_s = effort::spent_s();
        let descends = self.steps < COMBINING_STEPS || self.credit_s <= 0.0 || !self.incumbent.instance.is_plain();
        if descends {
            self.descend()
        } else {
            self.combine()
        }
        let spent_s = effort::spent_s() - began_s;
        self.spent_s += spent_s;
        self.credit_s += if descends { spent_s } else { -spent_s };
        if self.run.best_cost() < (1.0 - NOTABLE) * self.notable_cost {
            (self.notable_cost, self.stalled) = (self.run.best_cost(), 0);
        }
        spent_s
    }

    /// How many times as long as the search the proof should now run.
    pub fn proof_lead(&self) -> f64 {
        let (proof, jobs) = (self.run.proof(), self.incumbent.instance.jobs.len() as f64);
        let gap = if proof.best.is_finite() { 1.0 - proof.bound / proof.best } else { 1.0 };
        let hope = (EVEN_GAP / gap).max((EVEN_JOBS / jobs).powi(3));
        (1.0 + self.stalled as f64 / jobs).min(hope).clamp(SHORTEST_LEAD, LONGEST_LEAD)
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

    /// A dive is of little use until it is finished, so it may overdraw.
    fn combine(&mut self) {
        let run = self.run;
        if !(self.is_dive_next && self.search.is_tight()) {
            exact::recombine(self.incumbent, self.steps as usize / 8, &run.for_effort(self.credit_s));
        } else if let Some((rotas, quotas)) =
            self.diver.dive(&run.for_effort(self.credit_s.max(self.spent_s / 2.0)), &mut self.rng)
        {
            self.search.polish(&rotas, quotas, self.moves() / 2, &mut self.rng);
        }
        self.is_dive_next = !self.is_dive_next || self.rng.random_bool(0.6);
    }

    fn moves(&self) -> u64 {
        self.steps * self.incumbent.instance.jobs.len() as u64
    }
}
