//! Dives for schedules: choose a column, price again, and go on, with a little backtracking (Sadykov, Vanderbeck,
//! Pessoa, Tahiri and Uchoa 2019).

use std::sync::Arc;

use super::decomposition::{Decomposition, Verdict};
use super::generation::{Converged, Demand};
use super::node::{Active, Node};
use super::worker::Worker;
use crate::run::Run;
use crate::watch::Phase;

/// The rounds of pricing after each choice.
const ROUNDS: usize = 8;
/// How many choices a dive may take back.
const DISCREPANCIES: usize = 2;
const LEAST_BUDGET_S: f64 = 0.005;

impl<D: Decomposition> Worker<'_, D> {
    /// Dives from a fractional node, if dives have had less than their share of the time.
    pub fn dive_if_due(&mut self, node: &Active<D>, run: &Run) {
        let (began_s, share) = (run.clock_s(), self.kernel.parameters.diving_share);
        if self.diving_s < share * (began_s - self.began_s) {
            let _phase = run.phase_for_all(Phase::Search);
            let budget = &run.for_work(LEAST_BUDGET_S + 5.0 * share * (began_s - self.began_s));
            self.dive(node.clone(), DISCREPANCIES, Vec::new(), budget);
            self.diving_s += run.clock_s() - began_s;
        }
    }

    /// Gives whether it came to a schedule.
    fn dive(
        &mut self,
        mut node: Active<D>,
        mut discrepancies: usize,
        mut tabu: Vec<Arc<D::Column>>,
        run: &Run,
    ) -> bool {
        let (kernel, decomposition) = (self.kernel, self.kernel.decomposition);
        loop {
            let Converged::Solved { .. } = self.converge(&mut node, Demand::Rounds(ROUNDS), &|_| {}, run) else {
                return false;
            };
            let point = node.master.point(&kernel.program, node.domain.list.is_some(), node.domain.depth);
            let candidates = match decomposition.examine(&mut self.pricer, &node.domain.rules, &point, run) {
                Verdict::Whole => return true,
                Verdict::Empty => return false,
                Verdict::Cuts(cuts) => match node.master.add_cuts(decomposition, cuts) {
                    0 => return false,
                    _ => continue,
                },
                Verdict::Branch(candidates) | Verdict::BranchAtOnce(candidates) => candidates,
            };
            while let Some(index) = self.favourite(&node, &tabu) {
                let (mut child, column) =
                    (node.clone(), node.master.columns[index - node.master.first_column()].clone());
                let own = child.master.lp.columns()[index];
                child.master.lp.set_bounds(index, own.value.ceil(), own.upper);
                decomposition.exclude(&mut child.domain.rules, &column);
                let Active { domain, master, .. } = &mut child;
                master.restrict(|column| decomposition.allows(&domain.rules, column));
                if let Some(list) = &mut domain.list {
                    list.restrict(|column| decomposition.allows(&domain.rules, column), &kernel.memory);
                }
                if self.dive(child, discrepancies, tabu.clone(), run) {
                    return true;
                }
                let Some(left) = discrepancies.checked_sub(1).filter(|_| !run.stopped()) else { return false };
                discrepancies = left;
                tabu.push(column);
            }
            // What is fractional is no proper column, so the dive follows a branch.
            let Some((candidate, side)) = self.choose(&node, candidates, run) else { return false };
            let (value, Active { domain, master, bound }) = (node.value(kernel), node);
            let child = candidate.child(side, Node::new(domain, None), value, decomposition);
            let (child, true) = child.activate_on(master, bound, kernel) else { return false };
            node = child;
        }
    }

    /// The place in the LP of the proper column that is nearest to being used once more.
    fn favourite(&self, node: &Active<D>, tabu: &[Arc<D::Column>]) -> Option<usize> {
        let (master, values) = (&node.master, node.master.lp.columns());
        let open = (master.first_column()..).zip(&master.columns).filter(|(index, column)| {
            crate::fraction(values[*index].value) > 1e-6
                && self.kernel.decomposition.is_proper(column)
                && !tabu.iter().any(|barred| Arc::ptr_eq(barred, column))
        });
        open.map(|(index, _)| index).max_by(|a, b| values[*a].value.fract().total_cmp(&values[*b].value.fract()))
    }
}
