//! The schedule that leaves out the fewest orders, for a plan that has none which serves them all.

use rand::RngExt;

use super::Search;
use crate::CargoSink;
use crate::incumbent::Incumbent;
use crate::instance::Instance;
use crate::parameters::SEARCH;
use crate::plan::CargoPlan;
use offing_engine::Rng;
use offing_engine::run::Run;
use offing_planner::problem::Problem;

pub fn nearest(problem: &Problem<CargoPlan>, run: &Run, sink: &CargoSink) {
    let instance = &Instance::new(problem);
    let incumbent = &Incumbent::new(instance, sink);
    Search { unmet_cost: instance.ceiling(), ..Search::new(incumbent, run) }.persist(&mut run.rng(0));
}

impl Search<'_> {
    /// Descends until that no longer gains anything.
    pub fn persist(&mut self, rng: &mut Rng) {
        let jobs = self.instance.jobs.len() as u64;
        let (mut moves, mut stalled) = (8 * jobs, 0);
        while stalled < SEARCH.patience * jobs.pow(3).max(50 * jobs) && !self.run.stopped() {
            let before = self.best_rank;
            if stalled > 0 && rng.random_bool(0.3) {
                self.restart(moves, rng);
            } else {
                self.descend(moves, rng);
            }
            // Uneven penalties work a stubborn job in. Even ones find the cheapest to leave out.
            if rng.random_bool(0.4) {
                self.set_penalties(self.dearest_job() * rng.random_range(3.0..30.0));
            }
            let has_gained = (self.best_rank.0, self.best_rank.1 * (1.0 + 1e-9)) < before;
            stalled = if has_gained { 0 } else { stalled + moves };
            moves = (moves + moves / 4).min(500 * jobs);
        }
    }
}
