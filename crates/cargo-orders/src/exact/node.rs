//! The work at one node of the tree: price, cut, list the routes that are left, and split.

use std::sync::Arc;

use super::super::incumbent::Incumbent;
use super::super::instance::{Instance, Route};
use super::assign::{Assignment, assign};
use super::bits::Bits;
use super::branching::{self, Decision, Split};
use super::columns::{Generator, Source};
use super::cuts;
use super::lists::{Lists, Routes};
use super::master::{Cut, Rows, Sailing, used};
use super::prices::Prices;
use super::pricing::Pricer;
use offing_engine::highs::LpSolution;
use offing_engine::master::{Converged, Master};
use offing_engine::run::Run;
use offing_engine::tree::{Brancher, Expansion};

const MOST_SEEN: usize = 15_000;
/// With more jobs than this the tree may never end, so the root is priced out first, to give the run a bound.
const FEW_JOBS: usize = 40;
const MOST_ROUNDS: usize = 60;
const TRIPLES_A_ROUND: usize = 30;
/// A round of triples must close this share of the node's gap to earn another.
const LEAST_PROGRESS: f64 = 0.03;

#[derive(Clone, Default)]
pub struct Node {
    pub decisions: Vec<Decision>,
    /// Once they are few enough to list: all the routes that a better schedule in this node needs.
    pub routes: Option<Arc<Routes>>,
    /// What is proven of it so far.
    pub bound: f64,
    /// It holds only the schedules that cost less than this. Another node has the rest.
    pub below: Option<f64>,
}

impl Node {
    fn split(&self, split: Split) -> Vec<Self> {
        split.map(|decision| Self { decisions: [&self.decisions[..], &[decision]].concat(), ..self.clone() }).into()
    }

    /// No schedule that costs this much is of interest here.
    fn ceiling(&self, run: &Run) -> f64 {
        run.best_cost().min(self.below.unwrap_or(f64::INFINITY))
    }

    fn is_left_to_sibling(&self) -> bool {
        self.below.is_some_and(|below| self.bound >= below)
    }

    fn allows(&self, route: &Route) -> bool {
        self.decisions.iter().all(|decision| decision.allows(route))
    }
}

pub struct Prover<'a> {
    instance: &'a Instance<'a>,
    /// Without one, every node must have its list of routes.
    pricer: Option<Pricer<'a>>,
    incumbent: &'a Incumbent<'a>,
    rows: Rows<'a>,
    master: Master<Sailing>,
    nodes_left: usize,
    lists: Lists,
    /// It has priced out some node to the end.
    has_proven: bool,
    /// Routes that labelling has found, the latest last.
    seen: Routes,
}

/// A node's linear program, priced out.
struct Relaxation {
    solution: LpSolution,
    used: Vec<(Sailing, f64)>,
    prices: Prices,
    /// What those prices prove, if labelling was complete.
    priced_bound: Option<f64>,
}

impl Brancher for Prover<'_> {
    type Node = Node;

    fn expand(&mut self, node: &Node, bound: f64, run: &Run, proven: &mut dyn FnMut(f64)) -> Expansion<Node> {
        let mut child = Node { bound: bound.max(run.proof().bound), ..node.clone() };
        if node.bound > child.bound {
            // The tree learns only now that this is the dear part of a split by cost.
            return Expansion::Split { bound: node.bound, children: vec![node.clone()] };
        }
        let Some(nodes_left) = self.nodes_left.checked_sub(1) else { return Expansion::Closed(bound) };
        self.nodes_left = nodes_left;
        if let Some(routes) = &mut child.routes {
            let allowed = routes.iter().filter(|route| node.allows(route));
            *routes = Arc::new(allowed.cloned().collect());
        }
        self.rows.enter(&mut self.master, &node.decisions);
        let mut seen = if node.routes.is_none() { self.recall(node) } else { Vec::new() };
        let recalled = seen.len();
        let children = self.settle(&mut child, &mut seen, run, proven);
        self.seen.extend(seen.into_iter().skip(recalled));
        match children {
            _ if child.is_left_to_sibling() => Expansion::Closed(f64::INFINITY),
            None => Expansion::Closed(child.bound),
            Some(mut children) => {
                children.iter_mut().for_each(|child| self.lists.hand_down(&mut child.routes, &node.routes));
                Expansion::Split { bound: child.bound, children }
            }
        }
    }
}

impl<'a> Prover<'a> {
    pub fn new(incumbent: &'a Incumbent, pricer: Option<Pricer<'a>>, nodes: usize) -> Self {
        let instance = incumbent.instance;
        let (rows, master) = Rows::new(instance);
        Self {
            instance,
            pricer,
            incumbent,
            rows,
            master,
            nodes_left: nodes,
            lists: Lists::default(),
            has_proven: false,
            seen: Vec::new(),
        }
    }

    /// The routes found before that the node allows. They are quicker to price than to find again.
    fn recall(&mut self, node: &Node) -> Routes {
        if self.seen.is_empty() {
            self.seen = self.incumbent.pool.routes();
        }
        self.seen.drain(..self.seen.len().saturating_sub(MOST_SEEN));
        self.seen.iter().filter(|route| node.allows(route)).cloned().collect()
    }

    /// Raises the node's bound as far as pays, and gives its children unless it is closed.
    fn settle(
        &mut self,
        node: &mut Node,
        seen: &mut Routes,
        run: &Run,
        proven: &mut dyn FnMut(f64),
    ) -> Option<Vec<Node>> {
        let (mut before_triples, mut round, mut is_thorough) = (f64::NEG_INFINITY, 0, false);
        loop {
            let relaxation = self.relax(node, seen, is_thorough, run, proven)?;
            let used = &relaxation.used;
            let may_cut = round < MOST_ROUNDS;
            round += 1;

            self.rows.shed_columns(&mut self.master, &relaxation.solution);
            let was_thorough = std::mem::take(&mut is_thorough) || relaxation.priced_bound.is_some();
            if self.forbid_cycles(used) {
                continue;
            }

            if may_cut && self.add_cuts(cuts::crowded_moments(self.instance, used, cuts::unavoidable_period)) {
                continue;
            }
            let value = self.instance.fixed_cost + relaxation.prices.worth;
            let pays = value - before_triples
                > LEAST_PROGRESS * (node.ceiling(run).min(1.05 * value) - before_triples).min(value);
            if !was_thorough {
                // What is to be split or cut anyway needs no proof first.
                let split = branching::on_trips(self.instance, used);
                let may_hurry = self.has_proven || self.instance.jobs.len() <= FEW_JOBS;
                if may_hurry && let Some(split @ [Decision::Trips { class: None, .. }, _]) = split {
                    return Some(node.split(split));
                }
                if may_hurry && split.is_none() && may_cut && pays && self.add_triples(used) {
                    before_triples = value;
                } else {
                    is_thorough = true;
                }
                continue;
            }
            self.has_proven = true;
            let pairs = node.routes.is_some() || self.pricer.as_ref().is_some_and(Pricer::is_elementary);
            let split = branching::on_claims(used, pairs);
            if split.is_none() {
                let clash = self.sail(used)?;
                let planned = |Sailing { route, begin }: &Sailing| (*begin, begin + route.booking.hours);
                if may_cut && self.add_cuts(cuts::crowded_moments(self.instance, used, planned)) {
                    continue;
                }
                let split = branching::on_clash(self.instance, &clash, &node.decisions, pairs);
                node.bound = if split.is_some() { node.bound } else { f64::INFINITY };
                return split.map(|split| node.split(split));
            }
            if let Some(split) = branching::on_trips(self.instance, used) {
                return Some(node.split(split));
            }
            self.list_routes(node, &relaxation, run);
            before_triples = value;
            if !(may_cut && pays && self.add_triples(used)) {
                return self.split_by_cost(node, &relaxation, run).or_else(|| Some(node.split(split?)));
            }
        }
    }

    /// Column generation. `None` if that closes the node.
    fn relax(
        &mut self,
        node: &mut Node,
        seen: &mut Routes,
        is_thorough: bool,
        run: &Run,
        proven: &mut dyn FnMut(f64),
    ) -> Option<Relaxation> {
        if let Some(pricer) = &self.pricer {
            pricer.pause();
        }
        let (instance, rows) = (self.instance, &self.rows);
        let source = match (&node.routes, &self.pricer) {
            (Some(routes), _) => Source::List(routes),
            (None, pricer) => {
                let pricer = pricer.as_ref()?;
                seen.retain(|route| pricer.may_make(route));
                Source::Labelling { pricer, networks: pricer.networks(&node.decisions), seen }
            }
        };
        let mut generator = Generator { instance, rows, source, bound: node.bound, priced_bound: None, is_thorough };
        let end = self.master.converge(run, proven, |solution| generator.price(solution, run));
        let priced_bound = generator.priced_bound;
        let (Converged::Solved { bound, .. } | Converged::Closed(bound)) = end;
        node.bound = node.bound.max(bound);
        let Converged::Solved { solution, .. } = end else { return None };
        (!node.is_left_to_sibling()).then_some(())?;
        let used = used(&self.master, &solution);
        if node.routes.is_none() && self.pricer.as_ref().is_some_and(Pricer::is_elementary) {
            used.iter().for_each(|(sailing, _)| self.incumbent.pool.keep(&sailing.route));
        }
        Some(Relaxation { prices: rows.prices(&solution.duals), solution, used, priced_bound })
    }

    /// Offers the schedule that whole routes make. If they make none, gives some that clash.
    fn sail<'u>(&self, used: &'u [(Sailing, f64)]) -> Option<Vec<&'u Route>> {
        let mut routes: Vec<&Route> =
            used.iter().filter(|(_, value)| *value > 1e-4).map(|(sailing, _)| &*sailing.route).collect();
        routes.sort_by_key(|route| route.jobs[0]);
        routes.dedup_by_key(|route| route.jobs[0]);
        match assign(self.instance, &routes) {
            Assignment::Clash(routes) => return Some(routes),
            Assignment::Done(rotas) => drop(self.incumbent.offer(&rotas)),
            Assignment::Undecided => {}
        }
        None
    }

    fn forbid_cycles(&mut self, used: &[(Sailing, f64)]) -> bool {
        let Some(pricer) = &mut self.pricer else { return false };
        let cyclic = used.iter().filter(|(sailing, _)| pricer.forbid_cycles(&sailing.route)).count();
        if cyclic > 0 {
            self.master.retain(|_, sailing| pricer.may_make(&sailing.route));
        }
        cyclic > 0
    }

    fn add_cuts(&mut self, cuts: Vec<Cut>) -> bool {
        cuts.iter().for_each(|cut| self.rows.add_cut(&mut self.master, *cut));
        !cuts.is_empty()
    }

    fn add_triples(&mut self, used: &[(Sailing, f64)]) -> bool {
        self.rows.drop_slack_cuts(&mut self.master, used, |cut| matches!(cut, Cut::Triple(_)));
        let room = TRIPLES_A_ROUND.min(Bits::CAPACITY - self.rows.triples());
        self.add_cuts(cuts::triples(self.instance.jobs.len(), used, room))
    }

    /// A route whose reduced cost exceeds the node's gap is in no better schedule. This keeps just the others,
    /// if they are listed or quick to list.
    fn list_routes(&mut self, node: &mut Node, relaxation: &Relaxation, run: &Run) {
        let Some(bound) = relaxation.priced_bound else { return };
        let (gap, prices) = (node.ceiling(run) - bound, &relaxation.prices);
        if let Some(routes) = &mut node.routes {
            Arc::make_mut(routes).retain(|route| prices.reduced_cost(self.instance, route, gap).is_some());
        } else if let Some(pricer) = &self.pricer {
            node.routes = self.lists.quickly(pricer, &node.decisions, prices, gap, run);
        }
    }

    /// Splits a node by cost: the cheap schedules, whose routes are few enough to list, and the rest.
    /// The best schedule is mostly among the first, and then the rest need no search.
    fn split_by_cost(&mut self, node: &Node, relaxation: &Relaxation, run: &Run) -> Option<Vec<Node>> {
        let (bound, pricer) = (relaxation.priced_bound?, self.pricer.as_ref().filter(|_| node.routes.is_none())?);
        let gaps = (node.bound - bound).max(0.0)..run.best_cost() - bound;
        let (reach, routes) = self.lists.patiently(pricer, &node.decisions, &relaxation.prices, gaps, run)?;
        let cheap = Node { routes: Some(routes), below: Some(bound + reach), ..node.clone() };
        Some(vec![cheap, Node { bound: bound + reach, ..node.clone() }])
    }
}

#[cfg(test)]
mod tests;
