//! One thread's search: descents, and between them attempts to combine the routes that they met.

use rand::RngExt;

use super::exact::{Rounding, recombine};
use super::heuristic::Search;
use super::incumbent::Incumbent;
use super::parameters::SEARCH;
use offing_engine::run::Run;
use offing_engine::watch::Phase;
use offing_engine::{Rng, effort};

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
            steps: SEARCH.first_steps,
            stalled: 0,
            notable_cost: f64::INFINITY,
            credit_s: 0.0,
        }
    }

    pub fn persevere(mut self) {
        while self.stalled < SEARCH.stalling_steps && !self.run.stopped() {
            self.take_turn();
        }
    }

    /// Searches until a descent gains nothing, and gives how long descents have grown.
    pub fn warm_up(mut self) -> u64 {
        let (_phase, until_s) = (self.run.phase_for_all(Phase::Search), effort::spent_s() + SEARCH.warm_up_s);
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
        let descends = self.steps < SEARCH.combining_steps || self.credit_s <= 0.0;
        if descends {
            self.descend()
        } else {
            self.combine()
        }
        let spent_s = effort::spent_s() - began_s;
        // A second try at the same routes would only find the same.
        self.credit_s = if descends {
            self.credit_s + SEARCH.combining_share * spent_s
        } else {
            (self.credit_s - spent_s).min(0.0)
        };
        if self.run.best_cost() < (1.0 - SEARCH.notable) * self.notable_cost {
            (self.notable_cost, self.stalled) = (self.run.best_cost(), 0);
        }
    }

    fn descend(&mut self) {
        if !(self.steps > SEARCH.first_steps
            && self.rng.random_bool(SEARCH.regional_chance)
            && self.descend_by_regions())
        {
            self.descend_in_whole();
        }
        self.stalled += self.steps;
        let growth = if self.search.is_tight() { SEARCH.tight_growth } else { SEARCH.growth };
        self.steps = SEARCH.most_steps.min((growth * self.steps as f64).ceil() as u64);
    }

    /// Goes through as many regions as would make up the plan. False if it has none.
    fn descend_by_regions(&mut self) -> bool {
        let mut covered = 0.0;
        while covered < 1.0
            && !self.run.stopped()
            && let Some(share) = self.search.descend_in_region(SEARCH.regional_steps * self.steps, &mut self.rng)
        {
            covered += share;
        }
        covered > 0.0
    }

    fn descend_in_whole(&mut self) {
        let (moves, is_stalled) = (self.moves(), self.stalled > 0 && self.run.best_cost().is_finite());
        let (Self { search, rng, .. }, children) = (self, SEARCH.children);
        if rng.random_bool(SEARCH.rounding_chance) && (0..children).all(|_| search.round_relaxed(moves / children, rng))
        {
            return;
        }
        if !is_stalled || rng.random_bool(0.1) {
            search.descend(moves, rng);
        } else if !(rng.random_bool(SEARCH.breeding_chance)
            && (0..children).all(|_| search.breed(moves / children, rng)))
        {
            search.restart(moves, rng);
        }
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
