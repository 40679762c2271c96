//! The branch-and-bound tree: best bound first, with plunges that find schedules and keep the LP warm.
//! Threads may join it and leave it at any time, each with a brancher of its own.

use std::cell::LazyCell;
use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

use super::run::Run;

/// A plunge goes on while its bound lies within this share of the way from the tree's bound to the cutoff.
const PLUNGE: f64 = 0.3;
/// How often a thread that waits for a node looks whether the run has stopped.
const PULSE: Duration = Duration::from_millis(2);

pub trait Brancher {
    /// All that tells one node from another, such as its branching decisions. Any thread's brancher may get it.
    type Node;

    /// Whether to stay with a child. That pays where the brancher keeps one LP from node to node.
    const PLUNGES: bool = true;

    /// Raises a node's `bound`, offers any schedule that it finds, and closes or splits it.
    /// `proven` takes bounds on this node as they come, so that they count before it is finished.
    fn expand(
        &mut self,
        node: &Self::Node,
        bound: f64,
        run: &Run,
        proven: &mut dyn FnMut(f64),
    ) -> Expansion<Self::Node>;
}

/// A thread that never gets a node need not build a brancher.
impl<B: Brancher, F: FnOnce() -> B> Brancher for LazyCell<B, F> {
    type Node = B::Node;
    const PLUNGES: bool = B::PLUNGES;

    fn expand(&mut self, node: &B::Node, bound: f64, run: &Run, proven: &mut dyn FnMut(f64)) -> Expansion<B::Node> {
        B::expand(self, node, bound, run, proven)
    }
}

pub enum Expansion<N> {
    /// Nothing in the node costs less than this: infinity if it is empty, the cost of its best
    /// schedule, or a bound past the cutoff. A node that has to be given up is closed with the
    /// bound that it reached, which then caps the bound of the tree. One that the deadline cuts short stays open.
    Closed(f64),
    /// The children, the most promising first, cover the node. `bound` holds for all of them.
    Split { bound: f64, children: Vec<N> },
}

pub struct Tree<N> {
    nodes: Mutex<Nodes<N>>,
    changed: Condvar,
    /// The root holds every schedule, so the tree's bound is the run's.
    is_proof: bool,
}

struct Nodes<N> {
    open: BinaryHeap<Open<N>>,
    /// The numbers and bounds of the nodes that threads are at.
    busy: Vec<(u64, f64)>,
    /// The least bound of any closed node.
    closed: f64,
    made: u64,
    waiting_threads: usize,
}

struct Open<N> {
    bound: f64,
    number: u64,
    node: N,
}

impl<N> Tree<N> {
    /// A proof, whose bound goes to the run as it rises. `root` must hold every schedule.
    pub fn new(root: N) -> Self {
        let open = [Open { bound: f64::NEG_INFINITY, number: 0, node: root }].into();
        let nodes = Nodes { open, busy: Vec::new(), closed: f64::INFINITY, made: 0, waiting_threads: 0 };
        Self { nodes: Mutex::new(nodes), changed: Condvar::new(), is_proof: true }
    }

    /// A search among some schedules only. It proves nothing.
    pub fn partial(root: N) -> Self {
        Self { is_proof: false, ..Self::new(root) }
    }

    /// Works until no node is left or the run stops.
    pub fn work(&self, brancher: &mut impl Brancher<Node = N>, run: &Run) {
        while self.advance(brancher, f64::INFINITY, run) {}
    }

    /// Takes the node with the least bound, and plunges from it. False if none comes free within `patience_s`.
    pub fn advance<B: Brancher<Node = N>>(&self, brancher: &mut B, patience_s: f64, run: &Run) -> bool {
        let mut next = self.take(patience_s, run);
        let is_any = next.is_some();
        while let Some(open) = next {
            let mut proven = |bound: f64| {
                let mut nodes = self.nodes.lock();
                nodes.busy.iter_mut().filter(|own| own.0 == open.number).for_each(|own| own.1 = own.1.max(bound));
                self.publish(&nodes, run);
            };
            let expansion = if open.bound < run.cutoff() {
                brancher.expand(&open.node, open.bound, run, &mut proven)
            } else {
                Expansion::Closed(open.bound)
            };
            let mut nodes = self.nodes.lock();
            next = nodes.file(open, expansion, B::PLUNGES, run);
            self.publish(&nodes, run);
            self.changed.notify_all();
        }
        is_any
    }

    /// Whether a thread has taken up the root.
    pub fn has_begun(&self) -> bool {
        self.nodes.lock().open.peek().is_none_or(|top| top.number > 0)
    }

    pub fn is_over(&self) -> bool {
        self.nodes.lock().is_over()
    }

    /// Whether the tree has proven that no schedule exists.
    pub fn is_barren(&self, run: &Run) -> bool {
        let nodes = self.nodes.lock();
        self.is_proof && nodes.is_over() && nodes.closed == f64::INFINITY && run.best_cost() == f64::INFINITY
    }

    pub fn open_nodes(&self) -> usize {
        self.nodes.lock().open.len()
    }

    /// How many threads are waiting for a node. Pricing may use their cores meanwhile.
    pub fn idle_threads(&self) -> usize {
        let nodes = self.nodes.lock();
        nodes.waiting_threads.saturating_sub(nodes.open.len())
    }

    fn take(&self, patience_s: f64, run: &Run) -> Option<Open<N>> {
        let (mut nodes, waiting) = (self.nodes.lock(), run.for_at_most(patience_s));
        nodes.waiting_threads += 1;
        while nodes.open.is_empty() && !nodes.is_over() && !waiting.stopped() {
            self.changed.wait_for(&mut nodes, PULSE);
        }
        nodes.waiting_threads -= 1;
        if run.stopped() { None } else { nodes.open.pop().inspect(|open| nodes.busy.push((open.number, open.bound))) }
    }

    fn publish(&self, nodes: &Nodes<N>, run: &Run) {
        if self.is_proof {
            run.prove_bound(nodes.bound());
        }
    }
}

impl<N> Nodes<N> {
    /// Files what became of a thread's node, and gives the child that the thread is to go on with.
    fn file(&mut self, done: Open<N>, expansion: Expansion<N>, plunges: bool, run: &Run) -> Option<Open<N>> {
        let own = self.busy.extract_if(.., |own| own.0 == done.number).fold(done.bound, |bound, own| bound.max(own.1));
        let (bound, children) = match expansion {
            Expansion::Split { bound, children } => (own.max(bound), children),
            Expansion::Closed(bound) if own.max(bound) < run.cutoff() && run.stopped() => {
                (own.max(bound), vec![done.node])
            }
            Expansion::Closed(bound) => {
                self.closed = self.closed.min(own.max(bound));
                return None;
            }
        };
        let mut next = None;
        for node in children.into_iter().rev() {
            self.made += 1;
            self.open.extend(next.replace(Open { bound, number: self.made, node }));
        }
        let lowest = self.open.peek().map_or(bound, |top| top.bound.min(bound));
        let is_near = run.cutoff() == f64::INFINITY || bound - lowest <= PLUNGE * (run.cutoff() - lowest);
        if !(plunges && is_near) || run.stopped() {
            self.open.extend(next.take());
        }
        next.inspect(|open| self.busy.push((open.number, open.bound)))
    }

    /// Every schedule lies in a node that is open, busy or closed.
    fn bound(&self) -> f64 {
        let busy = self.busy.iter().map(|(_, bound)| *bound);
        busy.chain(self.open.peek().map(|top| top.bound)).fold(self.closed, f64::min)
    }

    fn is_over(&self) -> bool {
        self.open.is_empty() && self.busy.is_empty()
    }
}

impl<N> Ord for Open<N> {
    /// The heap's top is the lowest bound, and the newest node among equals.
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound).then(self.number.cmp(&other.number))
    }
}

impl<N> PartialOrd for Open<N> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<N> PartialEq for Open<N> {
    fn eq(&self, other: &Self) -> bool {
        self.number == other.number
    }
}

impl<N> Eq for Open<N> {}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::threads::on_threads;

    /// Chooses `wanted` of some items. A node says of the first few whether they are taken.
    struct Chooser<'a> {
        costs: &'a [f64],
        wanted: usize,
    }

    impl Brancher for Chooser<'_> {
        type Node = Vec<bool>;

        fn expand(&mut self, node: &Vec<bool>, _: f64, run: &Run, _: &mut dyn FnMut(f64)) -> Expansion<Vec<bool>> {
            let taken: Vec<f64> = self.costs.iter().zip(node).filter(|item| *item.1).map(|item| *item.0).collect();
            let cost = taken.iter().sum();
            if taken.len() == self.wanted {
                static OFFERING: Mutex<()> = Mutex::new(());
                let _turn = OFFERING.lock();
                run.record_schedule(run.best_cost().min(cost));
                Expansion::Closed(cost)
            } else if node.len() == self.costs.len() {
                Expansion::Closed(f64::INFINITY)
            } else {
                Expansion::Split {
                    bound: cost,
                    children: [true, false].map(|side| [node, &[side][..]].concat()).into(),
                }
            }
        }
    }

    #[test]
    fn any_number_of_threads_prove_the_least_cost_or_that_there_is_none() {
        for seed in 0..60 {
            let (run, tree, wanted) = (Run::for_tests(), Tree::new(Vec::new()), 1 + seed % 12);
            let rng = &mut run.rng(seed as u64);
            let mut costs: Vec<f64> = (0..11).map(|_| f64::from(rng.random_range(1..100))).collect();
            on_threads(1 + seed % 5, |_| tree.work(&mut Chooser { costs: &costs, wanted }, &run));
            costs.sort_by(f64::total_cmp);
            let proof = run.proof();
            assert_eq!((tree.is_barren(&run), &proof.faults[..]), (wanted > 11, &[][..]));
            if let Some(least) = costs.get(..wanted).map(|cheapest| cheapest.iter().sum::<f64>()) {
                assert_eq!((proof.best, proof.bound), (least, least));
            }
        }
    }

    #[test]
    fn a_partial_tree_proves_nothing() {
        for wanted in [1, 3] {
            let (run, tree) = (Run::for_tests(), Tree::partial(Vec::new()));
            tree.work(&mut Chooser { costs: &[2.0, 1.0], wanted }, &run);
            assert_eq!((tree.is_over(), tree.is_barren(&run), run.proof().bound), (true, false, f64::NEG_INFINITY));
        }
    }

    #[test]
    fn a_node_that_the_deadline_cuts_short_stays_open() {
        struct Stopper;
        impl Brancher for Stopper {
            type Node = ();
            fn expand(&mut self, (): &(), _: f64, run: &Run, proven: &mut dyn FnMut(f64)) -> Expansion<()> {
                proven(7.0);
                run.stop();
                Expansion::Closed(f64::NEG_INFINITY)
            }
        }
        let (run, tree) = (Run::for_tests(), Tree::new(()));
        tree.work(&mut Stopper, &run);
        assert_eq!((tree.open_nodes(), run.proof().bound), (1, 7.0));
    }
}
