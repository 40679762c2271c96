//! One thread's work at a node: price, cut, fix, dive and split.

use std::sync::Arc;

use offing_model::stats::Reach;

use super::Kernel;
use super::bounding::Bounding;
use super::branching::{Candidate, Origin};
use super::cutting::Rounds;
use super::decomposition::{Decomposition, Family, News, Verdict};
use super::enumeration::Experience;
use super::generation::{Converged, Demand};
use super::lagrangian::Certificate;
use super::node::{Active, Node, Start};
use super::pool::Pool;
use super::tree::{Expansion, Next};
use crate::run::Run;
use crate::watch::{Count, Phase};

/// A node is split without a bound of its own only if that would close less than this share of its gap.
const HASTY_SPLIT: f64 = 0.25;

pub struct Worker<'a, D: Decomposition> {
    pub kernel: &'a Kernel<'a, D>,
    pub pricer: D::Pricer,
    pub pool: Pool<D>,
    pub enumeration: Experience,
    pub bounding: Bounding,
    /// When the thread began, on [`Run::clock_s`].
    pub began_s: f64,
    pub diving_s: f64,
    /// How long exact pricing took the last time, and before there were any cuts to burden it.
    pub exact_pricing_s: f64,
    pub unburdened_pricing_s: Option<f64>,
    pub last_stage: usize,
    /// The best cost when it last took seeds.
    pub seeded_at: Option<f64>,
}

/// What is to become of a node.
enum Fate<D: Decomposition> {
    Closed,
    /// It is left with the bound that it has, for this reason.
    GivenUp(&'static str),
    /// It makes way for a node with a lower bound, in the midst of its cutting.
    Paused(Rounds),
    Split(Vec<Candidate<D>>, Option<Certificate>),
}

impl<'a, D: Decomposition> Worker<'a, D> {
    pub fn new(kernel: &'a Kernel<D>, run: &Run) -> Self {
        Self {
            kernel,
            began_s: run.clock_s(),
            pricer: kernel.decomposition.pricer(),
            pool: Pool::default(),
            enumeration: Experience::default(),
            bounding: Bounding::default(),
            diving_s: 0.0,
            exact_pricing_s: 0.0,
            unburdened_pricing_s: None,
            last_stage: 0,
            seeded_at: None,
        }
    }

    pub fn expand(&mut self, node: Node<D>, bound: f64, proven: &dyn Fn(f64), run: &Run) -> Expansion<Node<D>> {
        let (kernel, origin, paused, phase) = (self.kernel, node.origin, node.paused, run.phase(Phase::Master));
        let (mut node, has_room) = node.activate(bound, kernel);
        drop(phase);
        if !has_room {
            node.bound = f64::INFINITY;
        }
        if node.bound >= node.cutoff(kernel, run) {
            return Expansion::Closed(node.claim(kernel));
        }
        run.count(Count::Nodes, u64::from(kernel.is_proof && paused.is_none()));
        kernel.decomposition.begin_node(&mut self.pricer);
        let is_root = kernel.is_proof && node.domain.depth == 0 && node.domain.ceiling == f64::INFINITY;
        let proven = &|bound: f64| {
            proven(bound);
            if is_root {
                run.note_root_bound(bound);
            }
        };
        let is_large = node.master.lp.rows() >= kernel.parameters.ascent_rows;
        if is_root && is_large && node.master.columns.is_empty() && run.best_cost().is_finite() {
            self.ascend(&mut node, proven, run);
        }
        self.take_seeds(&mut node, run);
        match self.tighten(&mut node, origin, paused, proven, run) {
            Fate::Split(candidates, certificate) if !candidates.is_empty() => {
                self.split(node, candidates, certificate, run)
            }
            Fate::Closed => Expansion::Closed(node.claim(kernel)),
            Fate::Paused(rounds) => self.put_back(node, Some(rounds)),
            _ if run.stopped() => self.put_back(node, None),
            fate => {
                let cause = if let Fate::GivenUp(cause) = fate { cause } else { "a solution could not be split" };
                if kernel.is_proof && !kernel.parameters.is_relaxation {
                    run.suspect_proof(Reach::Relaxed, cause);
                }
                Expansion::Closed(node.claim(kernel))
            }
        }
    }

    fn put_back(&self, node: Active<D>, paused: Option<Rounds>) -> Expansion<Node<D>> {
        let (bound, start) = (node.claim(self.kernel), Start::keep(node.master, self.kernel));
        let node = Node { paused, ..Node::new(node.domain, Some(start)) };
        Expansion::Split { children: vec![(bound, node)], next: Next::Lowest }
    }

    /// The root takes the search's columns as they are. Below it they wait in the pool until they pay.
    pub fn take_seeds(&mut self, node: &mut Active<D>, run: &Run) {
        let (kernel, decomposition) = (self.kernel, self.kernel.decomposition);
        let is_root = node.master.columns.is_empty() || (node.domain.depth == 0 && node.domain.list.is_none());
        for column in
            decomposition.seeds(self.news(is_root || kernel.parameters.pool > 0, run)).into_iter().map(Arc::new)
        {
            if is_root && decomposition.allows(&node.domain.rules, &column) {
                let entries = node.master.entries(decomposition, &column);
                node.master.add_column(decomposition, column, entries);
            } else if kernel.parameters.pool > 0 {
                self.pool.keep(decomposition, column, kernel.parameters.pool);
            }
        }
    }

    /// What has happened since it last asked for seeds. A better schedule is news only if it `has_room` for one.
    pub fn news(&mut self, has_room: bool, run: &Run) -> News {
        match self.seeded_at.replace(run.best_cost()) {
            None => News::First,
            before if before != self.seeded_at && has_room => News::BetterSchedule,
            _ => News::Nothing,
        }
    }

    /// Raises the node's bound for as long as that pays.
    fn tighten(
        &mut self,
        node: &mut Active<D>,
        mut origin: Option<Origin>,
        paused: Option<Rounds>,
        proven: &dyn Fn(f64),
        run: &Run,
    ) -> Fate<D> {
        let (kernel, decomposition, parameters) = (self.kernel, self.kernel.decomposition, &self.kernel.parameters);
        let [mut robust, mut others] = [Family::Robust, Family::NonRobust].map(|family| self.rounds(node, family));
        others = paused.unwrap_or(others);
        let is_trunk = node.domain.is_trunk && parameters.trunk_rounds > 0;
        let (mut demand, mut has_dived) = (Demand::Heuristic, paused.is_some());
        // A node of the trunk has its own bound before any cut burdens its pricer.
        let (mut has_bound, mut may_hasten) =
            (node.domain.depth > 0, paused.is_some() || (node.domain.depth > 0 && !is_trunk));
        loop {
            let converged = self.converge(node, demand, proven, run);
            if let Some(origin) = origin.take() {
                kernel.pseudo_costs.lock().record(origin, node.value(kernel), node.cutoff(kernel, run));
            }
            let (met, certificate) = match converged {
                Converged::Solved { met, certificate } => (met, certificate),
                Converged::Beyond => return Fate::Closed,
                Converged::Unfinished => return Fate::GivenUp("the master problem is too ill-conditioned to solve"),
            };
            demand = Demand::Heuristic;
            let Active { domain, master, .. } = &mut *node;
            let point = master.point(&kernel.program, domain.list.is_some(), domain.depth);
            if domain.list.is_none() && decomposition.refine(&mut self.pricer, &mut domain.rules, &point) {
                master.restrict(|column| decomposition.allows(&domain.rules, column));
                continue;
            }
            let (candidates, is_urgent) = match decomposition.examine(&mut self.pricer, &domain.rules, &point, run) {
                Verdict::Empty => {
                    node.bound = f64::INFINITY;
                    return Fate::Closed;
                }
                _ if node.bound >= node.cutoff(kernel, run) => return Fate::Closed,
                Verdict::Whole if met == Demand::Complete => return self.close_whole(node, run),
                Verdict::Whole => {
                    demand = Demand::Complete;
                    continue;
                }
                Verdict::Cuts(cuts) => match self.add_cuts(node, cuts, run) {
                    true => continue,
                    false => return Fate::GivenUp("a solution could not be cut off"),
                },
                Verdict::Branch(candidates) => (candidates, false),
                Verdict::BranchAtOnce(candidates) => (candidates, true),
            };
            let is_hasty = met == Demand::Heuristic;
            let may_cut = !is_urgent || !has_bound;
            if may_cut && self.cut(node, &mut robust, run) {
                continue;
            }
            if is_hasty && may_hasten && !is_urgent && self.cut_hastily(node, &mut others, run) {
                continue;
            }
            let is_near = node.value(kernel) - node.bound < HASTY_SPLIT * node.gap(kernel, run);
            if is_hasty && parameters.hasty_rounds > 0 && is_urgent && node.domain.depth > 0 && is_near {
                return Fate::Split(candidates, None);
            }
            if is_hasty {
                demand = Demand::Near;
                continue;
            }
            (has_bound, may_hasten) = (true, true);
            self.unburdened_pricing_s.get_or_insert(self.exact_pricing_s);
            if !std::mem::replace(&mut has_dived, true) {
                self.dive_if_due(node, run);
                if node.bound >= node.cutoff(kernel, run) {
                    return Fate::Closed;
                }
            }
            if certificate.as_ref().is_some_and(|certificate| self.fix(node, certificate, run)) {
                [robust, others] = [Family::Robust, Family::NonRobust].map(|family| self.rounds(node, family));
                continue;
            }
            if is_urgent || !self.cut(node, &mut others, run) {
                node.domain.is_trunk &= is_urgent;
                // A split by cost would only put off one that is urgent.
                return Fate::Split(candidates, certificate.filter(|_| !is_urgent));
            }
            if is_trunk && kernel.tree.has_better(node.claim(kernel), parameters.plunge, run) {
                return Fate::Paused(others);
            }
        }
    }

    /// A node whose priced-out solution is a schedule is solved, unless pricing is only a relaxation there.
    fn close_whole(&self, node: &mut Active<D>, run: &Run) -> Fate<D> {
        let value = node.value(self.kernel);
        // Pricing and the simplex each forgive a rounding error, for every column of a schedule.
        if value - node.bound <= 1e3 * self.tolerance(&node.master).min(5e-11 * value.abs() + 1e-8) {
            node.bound = node.bound.max(value);
        }
        match node.bound >= node.cutoff(self.kernel, run) {
            true => Fate::Closed,
            false => Fate::GivenUp("pricing gave only a relaxed bound"),
        }
    }

    fn split(
        &mut self,
        mut node: Active<D>,
        candidates: Vec<Candidate<D>>,
        certificate: Option<Certificate>,
        run: &Run,
    ) -> Expansion<Node<D>> {
        let (kernel, bound, value) = (self.kernel, node.claim(self.kernel), node.value(self.kernel));
        let next = match node.domain.is_trunk {
            _ if kernel.memory_share() > 1.0 => Next::DepthFirst,
            true if kernel.parameters.trunk_rounds > 0 && run.best_cost().is_finite() => Next::Lowest,
            _ => Next::Plunge,
        };
        if let Some(certificate) =
            certificate.filter(|_| kernel.parameters.splits_by_cost && node.domain.list.is_none())
            && let Some((ceiling, list)) = self.cheap_part(&node, &certificate, run)
        {
            let mut cheap = node.clone();
            cheap.domain.ceiling = ceiling;
            self.adopt(&mut cheap, list);
            let children = [(bound, cheap), (ceiling, node)]
                .map(|(bound, part)| (bound, Node::new(part.domain, Some(Start::keep(part.master, kernel)))));
            return Expansion::Split { children: children.into(), next };
        }
        node.master.drop_slack_cuts();
        if node.domain.list.is_some() {
            node.master.thin_out(usize::MAX, node.cutoff(kernel, run) - node.bound);
        }
        self.top_up(&mut node);
        self.thin_out(&mut node, 1.2);
        node.master.solve(f64::INFINITY, run);
        let Some((candidate, first)) = self.choose(&node, candidates, run) else { return Expansion::Closed(bound) };
        let start = Start::keep(node.master, kernel);
        let child = |side| {
            let copy = Node::new(node.domain.clone(), Some(start.clone()));
            (bound, candidate.child(side, copy, value, kernel.decomposition))
        };
        Expansion::Split { children: vec![child(first), child(1 - first)], next }
    }

    pub fn log_round(&self, node: &Active<D>, value: f64, round: usize, smoothing: f64, run: &Run) {
        if self.kernel.is_proof {
            run.log(|| {
                let (master, open) = (&node.master, self.kernel.tree.open_nodes());
                let source = match &node.domain.list {
                    Some(list) => format!("list {}", list.count()),
                    None => format!("stage {} smoothing {smoothing:.2}", self.last_stage),
                };
                format!(
                    "depth {} open {open} round {round:3}  master {value:.2} bound {:.2} best {:.2}  rows {}+{} columns {}  {source}",
                    node.domain.depth,
                    node.bound,
                    run.best_cost(),
                    master.static_rows(),
                    master.added.len(),
                    master.columns.len(),
                )
            });
        }
    }
}
