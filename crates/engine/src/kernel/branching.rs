//! Reliability branching (Achterberg, Koch and Martin 2005): candidates go by what they have gained before, and those
//! of which too little is known are tried out, first on the master alone and then with heuristic pricing.

use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::decomposition::Decomposition;
use super::generation::{Converged, Demand};
use super::node::{Active, Domain, Node};
use super::worker::Worker;
use crate::lp::End;
use crate::run::Run;
use crate::watch::Phase;

/// The rounds of pricing in a priced trial.
const TRIAL_ROUNDS: usize = 5;

/// A sum in the master.
#[derive(Hash)]
pub enum Quantity<R> {
    /// A static row.
    Row(usize),
    Variable(usize),
    /// A row that is added for the branch.
    Measure(Arc<R>),
}

pub enum Restriction<D: Decomposition> {
    /// The least and the most that a quantity may be.
    Bounds(Quantity<D::Row>, f64, f64),
    Rule(D::Decision),
}

/// A way to split a node in two. Every schedule of the node is on one of its sides.
pub struct Candidate<D: Decomposition> {
    key: u64,
    sides: [Vec<Restriction<D>>; 2],
    /// How nearly the solution is on the second side, from 0 to 1.
    share: f64,
    /// The share of the node's gap that a whole step is expected to close, until that has been seen.
    weight: f64,
}

/// The branch that made a node, and its parent's value.
#[derive(Clone, Copy)]
pub struct Origin {
    key: u64,
    side: usize,
    distance: f64,
    value: f64,
}

/// For each candidate and side, the sum of its gains for each unit of distance, and their number.
#[derive(Default)]
pub struct PseudoCosts(FxHashMap<u64, [(f64, f64); 2]>);

impl<R> Clone for Quantity<R> {
    fn clone(&self) -> Self {
        match self {
            Self::Row(row) => Self::Row(*row),
            Self::Variable(index) => Self::Variable(*index),
            Self::Measure(row) => Self::Measure(row.clone()),
        }
    }
}

impl<D: Decomposition> Candidate<D> {
    /// `name` tells it from other candidates, in any node.
    pub fn new(name: impl Hash, sides: [Vec<Restriction<D>>; 2], share: f64, weight: f64) -> Self {
        Self { key: FxBuildHasher.hash_one(name), sides, share: share.clamp(0.0, 1.0), weight }
    }

    /// Rounds down or up a quantity that is whole in every schedule, unless its value is whole too.
    pub fn rounding(quantity: Quantity<D::Row>, value: f64, weight: f64) -> Option<Self> {
        let side = |lower, upper| vec![Restriction::Bounds(quantity.clone(), lower, upper)];
        (crate::fraction(value) > 1e-6).then(|| {
            let sides = [side(f64::NEG_INFINITY, value.floor()), side(value.ceil(), f64::INFINITY)];
            Self::new(&quantity, sides, value - value.floor(), weight)
        })
    }

    fn origin(&self, side: usize, value: f64) -> Origin {
        Origin { key: self.key, side, distance: [self.share, 1.0 - self.share][side], value }
    }

    pub(super) fn child(&self, side: usize, mut node: Node<D>, value: f64, decomposition: &D) -> Node<D> {
        node.restrict(decomposition, &self.sides[side]);
        node.domain.depth += 1;
        Node { origin: Some(self.origin(side, value)), ..node }
    }
}

impl PseudoCosts {
    /// Notes that a child's value is `value`. What lies past the `cutoff` does not count.
    pub fn record(&mut self, origin: Origin, value: f64, cutoff: f64) {
        let (sum, count) = &mut self.0.entry(origin.key).or_default()[origin.side];
        *sum += (value.min(cutoff) - origin.value).max(0.0) / origin.distance.max(0.1);
        *count += 1.0;
    }

    /// The gains expected of each side, and how often the rarer has been seen.
    fn expected<D: Decomposition>(&self, candidate: &Candidate<D>, gap: f64) -> ([f64; 2], f64) {
        let seen = self.0.get(&candidate.key).copied().unwrap_or_default();
        let gains = [0, 1].map(|side| {
            let (sum, count) = seen[side];
            candidate.origin(side, 0.0).distance * (0.5 * candidate.weight * gap + sum) / (0.5 + count)
        });
        (gains, seen[0].1.min(seen[1].1))
    }
}

impl<D: Decomposition> Worker<'_, D> {
    /// The best of some candidates, and the side that looks the cheaper.
    pub fn choose(
        &mut self,
        node: &Active<D>,
        candidates: Vec<Candidate<D>>,
        run: &Run,
    ) -> Option<(Candidate<D>, usize)> {
        let (_phase, kernel) = (run.phase_for_all(Phase::Branching), self.kernel);
        let (parameters, gap, value) = (&kernel.parameters, node.gap(kernel, run), node.value(kernel));
        let score = |gains: &[f64; 2]| gains.map(|gain| gain.clamp(1e-4 * gap, gap)).iter().product::<f64>();
        let history = kernel.pseudo_costs.lock();
        let mut rated = Vec::from_iter(candidates.into_iter().map(|own| (history.expected(&own, gap), own)));
        drop(history);
        rated.sort_by(|a, b| score(&b.0.0).total_cmp(&score(&a.0.0)));

        // A guess that has not been tried out cannot be held against the gains of those that have.
        let mut trials = if rated.len() > 1 { parameters.trials } else { 0 };
        let is_trying = trials > 0;
        rated.retain_mut(|((gains, seen), candidate)| {
            if *seen >= parameters.reliable || !is_trying {
                return true;
            }
            let Some(left) = trials.checked_sub(1) else { return false };
            *gains = [0, 1].map(|side| self.try_out(node, candidate, side, false, run).min(value + gap) - value);
            trials = if score(gains) >= gap * gap { 0 } else { left };
            true
        });
        rated.sort_by(|a, b| score(&b.0.0).total_cmp(&score(&a.0.0)));
        if parameters.priced_trials > 1 && rated.len() > 1 && node.domain.list.is_none() {
            rated.truncate(parameters.priced_trials);
            for ((gains, _), candidate) in &mut rated {
                *gains = [0, 1].map(|side| self.try_out(node, candidate, side, true, run).min(value + gap) - value);
            }
            rated.sort_by(|a, b| score(&b.0.0).total_cmp(&score(&a.0.0)));
        }
        rated.into_iter().next().map(|((gains, _), candidate)| (candidate, usize::from(gains[1] <= gains[0])))
    }

    /// About what the LP of one side is worth. It is a guide, not a bound.
    fn try_out(&mut self, node: &Active<D>, candidate: &Candidate<D>, side: usize, is_priced: bool, run: &Run) -> f64 {
        let (kernel, value) = (self.kernel, node.value(self.kernel));
        let cutoff = value + node.gap(kernel, run);
        let domain = Domain { rules: node.domain.rules.clone(), list: None, ..node.domain };
        let child = candidate.child(side, Node::new(domain, None), value, kernel.decomposition);
        let (mut trial, has_room) = child.activate_on(node.master.clone(), node.bound, kernel);
        let is_beyond = match is_priced {
            _ if !has_room => true,
            true => matches!(self.converge(&mut trial, Demand::Rounds(TRIAL_ROUNDS), &|_| {}, run), Converged::Beyond),
            false => {
                let limit = cutoff - kernel.program.offset;
                trial.master.lp.solve(limit, kernel.parameters.trial_pivots, run) == End::Beyond
            }
        };
        let reached = if is_beyond { cutoff } else { trial.value(kernel) };
        kernel.pseudo_costs.lock().record(candidate.origin(side, value), reached, cutoff);
        reached
    }
}
