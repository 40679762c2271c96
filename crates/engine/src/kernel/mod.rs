//! Branch-cut-and-price, written once. A kind plugs in by implementing [`Decomposition`].
//!
//! The kernel owns the master problem, column generation with dual smoothing, the column pool, the rounds of cuts,
//! reduced-cost fixing and enumeration, reliability branching, diving and the tree.
//!
//! Every bound is Lagrangian: it is worked out from one vector of duals and the least reduced costs that the pricer
//! proves at them. It holds whatever the duals are, so neither the simplex nor a heuristic can falsify it, and pricing
//! that has not converged still proves something.

mod ascent;
mod bounding;
mod branching;
mod cutting;
mod decomposition;
mod diving;
mod enumeration;
mod generation;
mod lagrangian;
mod master;
mod node;
mod parameters;
mod pool;
mod pricing;
mod program;
mod projection;
#[cfg(test)]
mod tests;
mod tree;
mod worker;

use std::cell::LazyCell;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use parking_lot::Mutex;

use self::branching::PseudoCosts;
pub use self::branching::{Candidate, Quantity, Restriction};
pub use self::decomposition::{Cut, Decomposition, Duals, Family, News, Point, Priced, Request, Verdict};
use self::node::Node;
pub use self::parameters::Parameters;
use self::pool::List;
pub use self::program::{Program, StaticRow, Variable};
use self::tree::Tree;
use self::worker::Worker;
use crate::run::Run;

/// One branch-and-bound tree over a decomposition. Any number of threads may work on it.
pub struct Kernel<'a, D: Decomposition> {
    decomposition: &'a D,
    program: Program,
    parameters: Parameters,
    tree: Tree<Node<D>>,
    pseudo_costs: Mutex<PseudoCosts>,
    /// The bytes that open nodes and their lists hold.
    memory: Arc<AtomicUsize>,
    /// The root holds every schedule, so the tree's bound is the run's.
    is_proof: bool,
}

impl<'a, D: Decomposition> Kernel<'a, D> {
    /// A proof over all schedules. `rules` are those of the root.
    pub fn new(decomposition: &'a D, program: Program, rules: D::Rules, parameters: Parameters) -> Self {
        Self::with_root(decomposition, program, parameters, true, |_| Node::root(rules, None))
    }

    /// A search among the schedules that can be put together from `columns`. It proves nothing, and never prices.
    pub fn recombining(
        decomposition: &'a D,
        program: Program,
        rules: D::Rules,
        parameters: Parameters,
        columns: Vec<D::Column>,
    ) -> Self {
        Self::with_root(decomposition, program, parameters, false, |memory| {
            Node::root(rules, Some(List::new(decomposition, columns, memory)))
        })
    }

    fn with_root(
        decomposition: &'a D,
        program: Program,
        parameters: Parameters,
        is_proof: bool,
        root: impl FnOnce(&Arc<AtomicUsize>) -> Node<D>,
    ) -> Self {
        let memory = Arc::default();
        let tree = Tree::new(root(&memory), is_proof);
        Self { decomposition, program, parameters, tree, pseudo_costs: Mutex::default(), memory, is_proof }
    }

    /// Works on the tree until no node is left or the run stops. A node that is cut short stays open for a later call.
    pub fn work(&self, run: &Run) {
        // A thread that never gets a node builds no pricer.
        let mut worker = LazyCell::new(|| Worker::new(self, run));
        self.tree.work(self.parameters.plunge, run, |node, bound, proven| worker.expand(node, bound, proven, run));
    }

    /// Whether every node has been closed or given up.
    pub fn is_over(&self) -> bool {
        self.tree.is_over()
    }

    /// Whether the tree has proven that no schedule exists.
    pub fn is_barren(&self, run: &Run) -> bool {
        self.is_proof && self.tree.is_barren() && run.best_cost() == f64::INFINITY
    }
}
