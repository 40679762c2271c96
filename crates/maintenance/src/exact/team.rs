//! What the threads of a proof share.

use std::cell::LazyCell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::listing::Meter;
use super::pricing::Pricer;
use super::relaxation::Relaxation;
use super::{Node, Prover};
use crate::board::Board;
use offing_engine::run::Run;
use offing_engine::tree::Tree;

pub struct Team<'a, const K: usize> {
    pub(super) board: &'a Board<'a, K>,
    pub(super) pricer: Pricer<'a, K>,
    pub(super) meter: Meter,
    pub(super) tree: Tree<Node<K>>,
    is_brisk: AtomicBool,
}

impl<'a, const K: usize> Team<'a, K> {
    /// `None` if the plan is too large to try.
    pub fn new(board: &'a Board<K>) -> Option<Self> {
        let instance = Some(board.instance).filter(|instance| Relaxation::suits(instance))?;
        let (pricer, tree) = (Pricer::new(instance), Tree::new(Node::root(instance)));
        Some(Self { board, pricer, meter: Meter::default(), tree, is_brisk: AtomicBool::new(false) })
    }

    /// Works on the proof until it ends, or no node comes for `patience_s`. Gives whether the proof still goes on.
    pub fn work(&self, patience_s: f64, run: &Run) -> bool {
        let mut prover = LazyCell::new(|| Prover::new(self));
        while self.tree.advance(&mut prover, patience_s, run) {}
        if self.tree.is_barren(run) {
            run.prove_infeasible(self.board.instance.conflict());
        }
        !self.tree.is_over()
    }

    /// Whether the proof is branching, and its nodes are quick enough for it to be within reach.
    pub fn is_brisk(&self) -> bool {
        self.is_brisk.load(Relaxed)
    }

    pub(super) fn set_brisk(&self, is_brisk: bool) {
        self.is_brisk.store(is_brisk, Relaxed);
    }
}
