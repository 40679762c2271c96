//! The rounds of cuts at a node, and when they end.

use super::decomposition::{Cut, Decomposition, Family};
use super::node::{Active, Domain};
use super::worker::Worker;
use crate::run::Run;
use crate::watch::{Count, Phase};

/// Exact pricing that takes less than this is never too slow for more cuts.
const BRISK_S: f64 = 0.005;

/// The rounds of one family of cuts at a node.
#[derive(Clone, Copy)]
pub struct Rounds {
    family: Family,
    left: usize,
    stalls: usize,
    /// The LP's value when progress was last judged, and the rounds since.
    before: Option<f64>,
    unjudged: usize,
}

impl<D: Decomposition> Worker<'_, D> {
    pub(super) fn rounds(&self, node: &Active<D>, family: Family) -> Rounds {
        let parameters = &self.kernel.parameters;
        let left = match node.domain {
            Domain { depth: 0, .. } => parameters.root_rounds,
            Domain { list: Some(_), .. } => parameters.listed_rounds,
            Domain { is_trunk: true, .. } => parameters.trunk_rounds.max(parameters.node_rounds),
            _ => parameters.node_rounds,
        };
        Rounds { family, left, stalls: 0, before: None, unjudged: 0 }
    }

    /// Adds a round of cuts, if the last ones paid. Gives whether there were any.
    pub(super) fn cut(&mut self, node: &mut Active<D>, rounds: &mut Rounds, run: &Run) -> bool {
        let (kernel, value, count) = (self.kernel, node.value(self.kernel), std::mem::take(&mut rounds.unjudged));
        if let Some(before) = rounds.before.replace(value) {
            let gap = (node.gap(kernel, run) + value - before).min(0.1 * value.abs());
            rounds.stalls +=
                count * usize::from(value - before <= count as f64 * kernel.parameters.least_progress * gap);
        }
        self.add_round(node, rounds, run)
    }

    /// As `cut`, after heuristic pricing alone. The LP's value is then too high to judge progress by.
    pub(super) fn cut_hastily(&mut self, node: &mut Active<D>, rounds: &mut Rounds, run: &Run) -> bool {
        rounds.unjudged < self.kernel.parameters.hasty_rounds && self.add_round(node, rounds, run)
    }

    fn add_round(&mut self, node: &mut Active<D>, rounds: &mut Rounds, run: &Run) -> bool {
        let (_phase, kernel, parameters) = (run.phase(Phase::Cuts), self.kernel, &self.kernel.parameters);
        let is_listed = node.domain.list.is_some();
        let slowest_s = parameters.most_slowdown * self.unburdened_pricing_s.unwrap_or(f64::INFINITY);
        let is_slow = rounds.family == Family::NonRobust && !is_listed && self.exact_pricing_s > slowest_s.max(BRISK_S);
        if rounds.left == 0 || rounds.stalls >= parameters.stalls || is_slow {
            return false;
        }
        let point = node.master.point(&kernel.program, is_listed, node.domain.depth);
        let cuts = kernel.decomposition.separate(&mut self.pricer, &point, rounds.family);
        if cuts.is_empty() {
            return false;
        }
        (rounds.left, rounds.unjudged) = (rounds.left - 1, rounds.unjudged + 1);
        node.master.drop_slack_cuts();
        // The master has changed even if none of the cuts is new to it.
        if !self.add_cuts(node, cuts, run) {
            rounds.left = 0;
        }
        true
    }

    pub(super) fn add_cuts(&self, node: &mut Active<D>, cuts: Vec<Cut<D::Row>>, run: &Run) -> bool {
        let count = node.master.add_cuts(self.kernel.decomposition, cuts);
        run.count(Count::Cuts, if self.kernel.is_proof { count as u64 } else { 0 });
        count > 0
    }
}
