//! Branch-cut-and-price over trips.

mod assign;
mod bits;
mod branching;
mod columns;
mod cuts;
mod dive;
mod lists;
mod master;
mod node;
mod prices;
mod pricing;

use std::sync::Arc;

pub use self::dive::Diver;
pub use self::node::{Node, Prover};
use self::pricing::{Pause, Pricer};
use super::incumbent::Incumbent;
use offing_engine::run::Run;
use offing_engine::tree::Tree;

/// One thread's means to work on the proof. `None` if there are too many jobs to label.
pub fn prover<'a>(incumbent: &'a Incumbent, pause: Pause<'a>) -> Option<Prover<'a>> {
    Some(Prover::new(incumbent, Some(Pricer::new(incumbent.instance, pause)?), usize::MAX))
}

/// Looks for a better schedule among the pooled routes, in at most `nodes` nodes. It proves nothing.
pub fn recombine(incumbent: &Incumbent, nodes: usize, run: &Run) {
    let root = Node { routes: Some(Arc::new(incumbent.pool.routes())), ..Node::default() };
    Tree::partial(root).work(&mut Prover::new(incumbent, None, nodes), run);
}
