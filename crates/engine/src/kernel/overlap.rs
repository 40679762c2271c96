//! Pricing while the master is being solved. Its columns wait in the pool, which the next round looks at first.

use std::sync::Arc;

use super::decomposition::{Decomposition, Request};
use super::node::Active;
use super::worker::Worker;
use crate::lp::End;
use crate::run::Run;
use crate::threads::beside;
use crate::turns::{THREAD_S, with_spare_threads};

/// The last round: how long its solve took, and the stage that gave it columns, with how long that took.
#[derive(Clone, Copy, Default)]
pub struct LastRound {
    pub solve_s: f64,
    pub fruitful: Option<(usize, f64)>,
}

impl<D: Decomposition> Worker<'_, D> {
    /// Solves the master. If a thread is spare, and the last round's stage took no longer than the simplex, that stage
    /// meanwhile prices duals halfway from the centre to the LP's last.
    pub(super) fn solve_master(&mut self, node: &mut Active<D>, cutoff: f64, last: &mut LastRound, run: &Run) -> End {
        let (began_s, solve_s) = (run.clock_s(), last.solve_s);
        let is_worth = |(_, took_s): &(usize, f64)| *took_s < solve_s && solve_s > 5.0 * THREAD_S;
        let end = match last.fruitful.take().filter(is_worth).filter(|_| self.kernel.parameters.pool > 0) {
            None => node.master.solve(cutoff, run),
            Some((stage, _)) => with_spare_threads(|threads| match threads {
                1 => node.master.solve(cutoff, run),
                _ => self.solve_beside_pricing(node, cutoff, stage, run),
            }),
        };
        last.solve_s = run.clock_s() - began_s;
        end
    }

    fn solve_beside_pricing(&mut self, node: &mut Active<D>, cutoff: f64, stage: usize, run: &Run) -> End {
        let (kernel, Active { domain, master, .. }) = (self.kernel, node);
        let (stale, tolerance) = (master.clone(), self.tolerance(master));
        let price = || {
            let (duals, point) = (stale.smoothed(0.5), &stale.point(&kernel.program, false, domain.depth));
            let request = Request { duals: &stale.view(&duals), rules: &domain.rules, stage, tolerance, point, run };
            kernel.decomposition.price(&mut self.pricer, &request).columns
        };
        let (end, columns) = beside(|| master.solve(cutoff, run), price);
        for column in columns {
            self.pool.keep(kernel.decomposition, Arc::new(column), kernel.parameters.pool);
        }
        end
    }
}
