//! The open nodes: best bound first, with plunges. Threads may join and leave at any time.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

use crate::run::Run;
use crate::turns;

/// How often a thread that waits for a node looks whether the run has stopped.
const PULSE: Duration = Duration::from_millis(2);

pub enum Expansion<N> {
    /// Nothing in the node costs less: infinity if it is empty, or a bound past the cutoff.
    /// A node that is given up is closed with the bound that it reached, which then caps that of the tree.
    Closed(f64),
    /// Children that cover the node, each with its bound, the most promising first.
    Split { children: Vec<(f64, N)>, next: Next },
}

/// What a thread goes on with after a split.
#[derive(Clone, Copy, PartialEq)]
pub enum Next {
    /// The node with the lowest bound.
    Lowest,
    /// The first child, unless that is far above the lowest.
    Plunge,
    /// All the children, which it keeps to itself, so that the tree stops growing.
    DepthFirst,
}

pub struct Tree<N> {
    nodes: Mutex<Nodes<N>>,
    changed: Condvar,
    is_proof: bool,
}

struct Nodes<N> {
    open: BinaryHeap<Open<N>>,
    /// The numbers and bounds of the nodes that threads have taken.
    taken: Vec<(u64, f64)>,
    /// The least bound of any closed node.
    closed: f64,
    made: u64,
}

struct Open<N> {
    bound: f64,
    number: u64,
    node: N,
}

impl<N> Tree<N> {
    /// The bound of a proof goes to the run as it rises.
    pub fn new(root: N, is_proof: bool) -> Self {
        let open = [Open { bound: f64::NEG_INFINITY, number: 0, node: root }].into();
        let nodes = Nodes { open, taken: Vec::new(), closed: f64::INFINITY, made: 0 };
        Self { nodes: Mutex::new(nodes), changed: Condvar::new(), is_proof }
    }

    /// Works until no node is left or the run stops. `expand` gets a node, its bound, and a way to report better ones.
    pub fn work(&self, plunge: f64, run: &Run, mut expand: impl FnMut(N, f64, &dyn Fn(f64)) -> Expansion<N>) {
        let mut own = Vec::new();
        while let Some(Open { bound, number, node }) = own.pop().or_else(|| self.take(run)) {
            let proven = |bound: f64| {
                let mut nodes = self.nodes.lock();
                nodes.taken.iter_mut().filter(|own| own.0 == number).for_each(|own| own.1 = own.1.max(bound));
                self.publish(&nodes, run);
            };
            let expansion = if bound < run.cutoff() { expand(node, bound, &proven) } else { Expansion::Closed(bound) };
            let (is_stopped, mut nodes) = (run.stopped(), self.nodes.lock());
            nodes.file(number, expansion, &mut own, plunge, run);
            // Others get the oldest of a thread's own nodes when there is nothing else.
            let spare = if is_stopped { own.len() } else { usize::from(own.len() > 1 && nodes.open.is_empty()) };
            for open in own.drain(..spare) {
                nodes.taken.retain(|taken| taken.0 != open.number);
                nodes.open.push(open);
            }
            self.publish(&nodes, run);
            self.changed.notify_all();
        }
    }

    pub fn is_over(&self) -> bool {
        self.nodes.lock().is_over()
    }

    /// Whether every node has been proven empty.
    pub fn is_barren(&self) -> bool {
        let nodes = self.nodes.lock();
        nodes.is_over() && nodes.closed == f64::INFINITY
    }

    /// Whether a thread would leave a node with this bound for one that waits.
    pub fn has_better(&self, bound: f64, plunge: f64, run: &Run) -> bool {
        !self.nodes.lock().is_near(bound, plunge, run)
    }

    pub fn open_nodes(&self) -> usize {
        self.nodes.lock().open.len()
    }

    fn take(&self, run: &Run) -> Option<Open<N>> {
        // A tree that a searching thread works on for itself has no say in whose turn it is.
        let set_idle = |is_idle| self.is_proof.then(|| turns::set_idle(is_idle));
        set_idle(true);
        let taken = loop {
            let (is_stopped, mut nodes) = (run.stopped(), self.nodes.lock());
            if is_stopped || nodes.is_over() {
                break None;
            }
            if let Some(open) = nodes.open.pop() {
                nodes.taken.push((open.number, open.bound));
                break Some(open);
            }
            drop(nodes);
            if !turns::stand_by(run) {
                self.changed.wait_while_for(&mut self.nodes.lock(), |own| own.open.is_empty() && !own.is_over(), PULSE);
            }
        };
        set_idle(false);
        taken
    }

    fn publish(&self, nodes: &Nodes<N>, run: &Run) {
        if self.is_proof {
            run.prove_bound(nodes.bound());
        }
    }
}

impl<N> Nodes<N> {
    /// Files what became of a thread's node. The children that the thread is to go on with are pushed on `own`.
    fn file(&mut self, number: u64, expansion: Expansion<N>, own: &mut Vec<Open<N>>, plunge: f64, run: &Run) {
        let held =
            self.taken.extract_if(.., |own| own.0 == number).fold(f64::NEG_INFINITY, |most, own| most.max(own.1));
        let (children, next) = match expansion {
            Expansion::Closed(bound) => return self.closed = self.closed.min(held.max(bound)),
            Expansion::Split { children, next } => (children, next),
        };
        for (rank, (bound, node)) in children.into_iter().enumerate().rev() {
            self.made += 1;
            let open = Open { bound: held.max(bound), number: self.made, node };
            if next == Next::DepthFirst || (next == Next::Plunge && rank == 0 && self.is_near(open.bound, plunge, run))
            {
                self.taken.push((open.number, open.bound));
                own.push(open);
            } else {
                self.open.push(open);
            }
        }
    }

    fn is_near(&self, bound: f64, plunge: f64, run: &Run) -> bool {
        let lowest = self.open.peek().map_or(bound, |top| top.bound.min(bound));
        run.cutoff() == f64::INFINITY || bound <= lowest + plunge * (run.cutoff() - lowest)
    }

    /// Every schedule lies in a node that is open, taken or closed.
    fn bound(&self) -> f64 {
        let taken = self.taken.iter().map(|(_, bound)| *bound);
        taken.chain(self.open.peek().map(|top| top.bound)).fold(self.closed, f64::min)
    }

    fn is_over(&self) -> bool {
        self.open.is_empty() && self.taken.is_empty()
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
