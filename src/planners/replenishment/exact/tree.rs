//! The branch-and-price tree, best bound first. Threads may join it and leave it at any time.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::branching::{Fractional, History, Share, fractional};
use super::features::Limit;
use super::master::{Inheritance, Master};
use super::pricing::Pricer;
use super::relaxation::Relaxation;
use crate::engine::run::Run;
use crate::planners::replenishment::board::Board;
use crate::planners::replenishment::instance::Route;

/// About the memory, in bytes, that open nodes may hold in columns, and then in all.
const COLUMN_BYTES: usize = 600 << 20;
const ALL_BYTES: usize = 900 << 20;

/// A node may branch once its bound is within this share of the gap from its LP's value.
const EARLY_BRANCHING: f64 = 0.2;

pub struct Tree<'a> {
    board: &'a Board<'a>,
    relaxation: &'a Relaxation<'a>,
    shared: Mutex<Shared>,
    changed: Condvar,
}

struct Shared {
    open: BinaryHeap<Node>,
    /// The numbers and bounds of the nodes that threads are working on.
    busy: Vec<(usize, f64)>,
    /// The lowest bound of a closed node.
    closed: f64,
    made: usize,
    history: History,
}

struct Node {
    bound: f64,
    number: usize,
    limits: Vec<Limit>,
    /// How far the last limit moves its feature's count.
    moved: f64,
    inheritance: Arc<Inheritance>,
}

impl<'a> Tree<'a> {
    /// `prices` are a guess at the duals of the parcels.
    pub fn new(board: &'a Board, relaxation: &'a Relaxation, prices: Vec<f64>) -> Self {
        let inheritance = Arc::new(Inheritance::of_prices(prices));
        let root = Node { bound: 0.0, number: 0, limits: Vec::new(), moved: 0.0, inheritance };
        let shared = Shared {
            open: [root].into(),
            busy: Vec::new(),
            closed: f64::INFINITY,
            made: 1,
            history: History::default(),
        };
        Self { board, relaxation, shared: Mutex::new(shared), changed: Condvar::new() }
    }

    pub fn parcels(&self) -> usize {
        self.relaxation.parcels.len()
    }

    /// Works until it has done `nodes` nodes, none is left or the run stops.
    pub fn work(&self, nodes: usize, run: &Run) {
        let mut pricer = Pricer::new(self.relaxation);
        for _ in 0..nodes {
            let Some(node) = self.take(run) else { break };
            let number = node.number;
            let (bound, children) = self.expand(node, &mut pricer, run);
            let mut shared = self.lock();
            shared.busy.retain(|(busy, _)| *busy != number);
            if children.is_empty() {
                shared.closed = shared.closed.min(bound);
            }
            for child in children {
                shared.made += 1;
                let number = shared.made;
                shared.open.push(Node { number, ..child });
            }
            run.prove_bound(shared.bound());
            self.changed.notify_all();
        }
    }

    fn take(&self, run: &Run) -> Option<Node> {
        let mut shared = self.lock();
        while !run.stopped() && shared.open.len() * 16 * self.parcels() < ALL_BYTES - COLUMN_BYTES {
            if let Some(node) = shared.open.pop() {
                shared.busy.push((node.number, node.bound));
                return Some(node);
            }
            if shared.busy.is_empty() {
                break;
            }
            let woken = self.changed.wait_timeout(shared, Duration::from_millis(10));
            shared = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
        None
    }

    /// The node's bound and its children. A node that is cut short is its own child.
    fn expand(&self, node: Node, pricer: &mut Pricer, run: &Run) -> (f64, Vec<Node>) {
        if node.bound >= run.cutoff() {
            return (node.bound, Vec::new());
        }
        let (instance, ceiling) = (self.relaxation.instance, run.best_cost());
        let gap = ceiling - node.bound;
        let mut master = Master::new(self.relaxation, &node.limits, &node.inheritance, ceiling, gap);
        let (mut bound, mut candidates) = (node.bound, Vec::new());
        // Branching need not wait for the last columns, but a node with nothing to branch on must.
        for slack in [EARLY_BRANCHING, 0.0] {
            master.converge(pricer, slack, run, |bound| {
                if node.limits.is_empty() {
                    run.prove_bound(bound);
                }
            });
            bound = bound.max(master.bound);
            if bound >= run.cutoff() {
                break;
            }
            if run.stopped() {
                return (bound, vec![Node { bound, inheritance: Arc::new(master.bequeath(false)), ..node }]);
            }
            let shares = master.shares();
            self.offer_rounded(&shares);
            candidates = fractional(instance, &shares);
            if !candidates.is_empty() {
                break;
            }
        }
        // The master's tolerance goes by the best cost, so a much better schedule calls for a closer look.
        if candidates.is_empty() && bound < run.cutoff() && run.best_cost() < 0.5 * ceiling {
            return (bound, vec![Node { bound, ..node }]);
        }
        let mut shared = self.lock();
        if let Some(limit) = node.limits.last() {
            shared.history.record(limit, node.moved, (bound - node.bound).min(gap));
        }
        let choice = shared.history.choose(&candidates, run.best_cost() - bound).filter(|_| bound < run.cutoff());
        let is_lean = shared.open.len() * 4 * self.parcels().pow(2) > COLUMN_BYTES;
        drop(shared);
        let Some(Fractional { feature, value, .. }) = choice else { return (bound, Vec::new()) };
        let inheritance = Arc::new(master.bequeath(is_lean));
        let child = |limit: Limit| Node {
            bound,
            number: 0,
            limits: [node.limits.as_slice(), &[limit]].concat(),
            moved: limit.floor - limit.sign * value,
            inheritance: inheritance.clone(),
        };
        (bound, Limit::around(feature, value).map(child).into())
    }

    /// Hands in the schedule in which each ship sails the route of its largest share.
    fn offer_rounded(&self, shares: &[Share]) {
        let instance = self.relaxation.instance;
        let largest = |ship: usize| shares.iter().find(|share| share.ship == ship).map(|share| share.route.clone());
        let routes: Vec<Route> = (0..instance.ships.len()).map(|ship| largest(ship).unwrap_or_default()).collect();
        self.board.offer(&routes, &[]);
    }

    fn lock(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Shared {
    fn bound(&self) -> f64 {
        let waiting = self.open.peek().map(|node| node.bound);
        self.busy.iter().map(|(_, bound)| *bound).chain(waiting).fold(self.closed, f64::min)
    }
}

impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound).then(self.number.cmp(&other.number))
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.number == other.number
    }
}

impl Eq for Node {}
