//! The work at one node of the tree: converge, round to a schedule, and split.

use std::sync::Arc;

use parking_lot::Mutex;

use super::branching::{Fractional, History, Share, fractional};
use super::features::Limit;
use super::master::{Inheritance, Master};
use super::pricing::Pricer;
use super::relaxation::Relaxation;
use crate::board::Board;
use crate::instance::Route;
use offing_engine::run::Run;
use offing_engine::simplex::Scratch;
use offing_engine::tree::{Brancher, Expansion, Tree};

/// About the memory, in bytes, that open nodes may hold in columns, and then in all.
const COLUMN_BYTES: usize = 600 << 20;
const ALL_BYTES: usize = 900 << 20;

/// A node may branch once its bound is within this share of the gap from its LP's value.
const EARLY_BRANCHING: f64 = 0.2;

/// What the threads of a proof share.
pub struct Team<'a> {
    board: &'a Board<'a>,
    relaxation: &'a Relaxation<'a>,
    tree: Tree<Node>,
    history: Mutex<History>,
}

struct Prover<'a> {
    team: &'a Team<'a>,
    pricer: Pricer<'a>,
    scratch: Scratch,
}

#[derive(Clone)]
struct Node {
    limits: Vec<Limit>,
    /// How far the last limit moves its feature's count.
    moved: f64,
    inheritance: Arc<Inheritance>,
}

impl<'a> Team<'a> {
    /// `prices` are a guess at the duals of the parcels.
    pub fn new(board: &'a Board, relaxation: &'a Relaxation, prices: Vec<f64>) -> Self {
        let root = Node { limits: Vec::new(), moved: 0.0, inheritance: Arc::new(Inheritance::of_prices(prices)) };
        Self { board, relaxation, tree: Tree::new(root), history: Mutex::default() }
    }

    pub fn parcels(&self) -> usize {
        self.relaxation.parcels.len()
    }

    /// Works until it has done `nodes` nodes, none is left, they fill their memory or the run stops.
    pub fn work(&self, nodes: usize, run: &Run) {
        let mut prover = Prover { team: self, pricer: Pricer::new(self.relaxation), scratch: Scratch::new() };
        for _ in 0..nodes {
            let has_room = self.tree.open_nodes() * 16 * self.parcels() < ALL_BYTES - COLUMN_BYTES;
            if !(has_room && self.tree.advance(&mut prover, f64::INFINITY, run)) {
                break;
            }
        }
    }

    /// Hands in the schedule in which each ship sails the route of its largest share.
    fn offer_rounded(&self, shares: &[Share]) {
        let instance = self.relaxation.instance;
        let largest = |ship: usize| shares.iter().find(|share| share.ship == ship).map(|share| share.route.clone());
        let routes: Vec<Route> = (0..instance.ships.len()).map(|ship| largest(ship).unwrap_or_default()).collect();
        self.board.offer(&routes, &[]);
    }
}

impl Brancher for Prover<'_> {
    type Node = Node;
    const PLUNGES: bool = false;

    /// A node that is cut short is its own child.
    fn expand(&mut self, node: &Node, before: f64, run: &Run, proven: &mut dyn FnMut(f64)) -> Expansion<Node> {
        let (team, before, ceiling) = (self.team, before.max(0.0), run.best_cost());
        let gap = ceiling - before;
        let mut master = Master::new(team.relaxation, &node.limits, &node.inheritance, ceiling, gap, &mut self.scratch);
        let (mut bound, mut candidates) = (before, Vec::new());
        // Branching need not wait for the last columns, but a node with nothing to branch on must.
        for slack in [EARLY_BRANCHING, 0.0] {
            master.converge(&mut self.pricer, slack, run, |bound| {
                if node.limits.is_empty() {
                    proven(bound);
                }
            });
            bound = bound.max(master.bound);
            if bound >= run.cutoff() {
                break;
            }
            if run.stopped() {
                let resumed = Node { inheritance: Arc::new(master.bequeath(false)), ..node.clone() };
                return Expansion::Split { bound, children: vec![resumed] };
            }
            let shares = master.shares();
            team.offer_rounded(&shares);
            candidates = fractional(team.relaxation.instance, &shares);
            if !candidates.is_empty() {
                break;
            }
        }
        // The master's tolerance goes by the best cost, so a much better schedule calls for a closer look.
        if candidates.is_empty() && bound < run.cutoff() && run.best_cost() < 0.5 * ceiling {
            return Expansion::Split { bound, children: vec![node.clone()] };
        }
        let mut history = team.history.lock();
        if let Some(limit) = node.limits.last() {
            history.record(limit, node.moved, (bound - before).min(gap));
        }
        let choice = history.choose(&candidates, run.best_cost() - bound).filter(|_| bound < run.cutoff());
        drop(history);
        let Some(Fractional { feature, value, .. }) = choice else { return Expansion::Closed(bound) };
        let is_lean = team.tree.open_nodes() * 4 * team.parcels().pow(2) > COLUMN_BYTES;
        let inheritance = Arc::new(master.bequeath(is_lean));
        let child = |limit: Limit| Node {
            limits: [node.limits.as_slice(), &[limit]].concat(),
            moved: limit.floor - limit.sign * value,
            inheritance: inheritance.clone(),
        };
        Expansion::Split { bound, children: Limit::around(feature, value).map(child).into() }
    }
}
