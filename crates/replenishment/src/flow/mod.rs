//! A least-cost flow with convex costs that is mended after each edit, and can take edits back.
//!
//! Every edge always carries a flow that is cheapest at its ends' prices, so [`Flow::value`] is always a
//! lower bound on the optimum. Edits leave nodes out of balance. Shortest paths restore the balance,
//! raising the bound as they go, and can stop as soon as it shows that an edit is too dear.

pub mod journal;
mod paths;

use self::journal::Journal;
use self::paths::Paths;
use offing_engine::run::Run;

/// The node that supplies and takes any amount, at a price of 0.
pub const GROUND: usize = 0;
const NONE: u32 = u32::MAX;
/// The best edits ripple furthest, so each may scan many nodes, as long as edits keep to an average.
const AVERAGE_SCANS: usize = 300;
const MOST_SAVED_SCANS: usize = 1_000_000;
/// For one edit, and between looks at the clock.
const MOST_SCANS: usize = 50_000;

pub struct Flow {
    nodes: Journal<Node>,
    edges: Journal<Edge>,
    pieces: Vec<Piece>,
    value: f64,
    committed_value: f64,
    /// Imbalances below this are rounding error.
    dust: f64,
    saved_scans: usize,
    unbalanced: Vec<usize>,
    paths: Paths,
}

/// A convex cost, as the index of its first piece.
#[derive(Clone, Copy)]
pub struct Curve(u32);

/// Curves lie end to end, each between a piece of slope −∞ and one of slope +∞ that have no width.
#[derive(Clone, Copy)]
struct Piece {
    start: f64,
    end: f64,
    slope: f64,
    cost_at_start: f64,
}

#[derive(Clone, Copy)]
struct Node {
    price: f64,
    /// Inflow less outflow.
    excess: f64,
    /// The first of its list of edge ends. End `2e` is the tail of edge `e`, and `2e + 1` its head.
    first: u32,
    tag: u32,
}

#[derive(Clone, Copy)]
struct Edge {
    flow: f64,
    /// The cost of sending one more unit away from the tail, and away from the head.
    costs: [f64; 2],
    nodes: [u32; 2],
    next: [u32; 2],
    /// The piece that more flow would use.
    piece: u32,
}

impl Flow {
    /// `scale` is about the largest flow on any edge, and `ground_tag` is the tag of [`GROUND`].
    pub fn new(scale: f64, ground_tag: usize) -> Self {
        let mut flow = Self {
            nodes: Journal::default(),
            edges: Journal::default(),
            pieces: Vec::new(),
            value: 0.0,
            committed_value: 0.0,
            dust: 1e-13 * scale,
            saved_scans: MOST_SAVED_SCANS,
            unbalanced: Vec::new(),
            paths: Paths::default(),
        };
        flow.add_node(0.0, ground_tag);
        flow
    }

    /// A curve that starts from `cost` at a flow of 0. `steps` are the ends and slopes of its pieces, ascending.
    pub fn add_curve(&mut self, mut cost: f64, steps: impl IntoIterator<Item = (f64, f64)>) -> Curve {
        self.pieces.push(Piece { start: 0.0, end: 0.0, slope: f64::NEG_INFINITY, cost_at_start: cost });
        let (curve, mut start) = (Curve(self.pieces.len() as u32), 0.0);
        for (end, slope) in steps {
            if end > start {
                self.pieces.push(Piece { start, end, slope, cost_at_start: cost });
                (cost, start) = (cost + slope * (end - start), end);
            }
        }
        self.pieces.push(Piece { start, end: start, slope: f64::INFINITY, cost_at_start: cost });
        curve
    }

    pub fn pieces(&self) -> usize {
        self.pieces.len()
    }

    pub fn add_node(&mut self, price: f64, tag: usize) -> usize {
        let node = self.nodes.insert(Node { price, excess: 0.0, first: NONE, tag: tag as u32 });
        if node == self.paths.labels.len() {
            self.paths.labels.push((0, 0.0, NONE));
        }
        node
    }

    /// The node must have no edges left.
    pub fn remove_node(&mut self, node: usize) {
        self.nodes.edit(node).excess = 0.0;
        self.nodes.remove(node);
    }

    /// Of the cheapest flows, the edge takes the nearest to `hint`.
    pub fn add_edge(&mut self, tail: usize, head: usize, curve: Curve, hint: f64) -> usize {
        let (nodes, next) = ([tail as u32, head as u32], [self.nodes[tail].first, self.nodes[head].first]);
        let edge = self.edges.insert(Edge { flow: hint, costs: [0.0; 2], nodes, next, piece: curve.0 });
        for (side, node) in [tail, head].into_iter().enumerate().filter(|(_, node)| *node != GROUND) {
            self.nodes.edit(node).first = (2 * edge + side) as u32;
        }
        self.choose_flow(edge);
        self.book(edge, 1.0);
        edge
    }

    pub fn remove_edge(&mut self, edge: usize) {
        self.book(edge, -1.0);
        let Edge { nodes, next, .. } = self.edges[edge];
        for side in (0..2).filter(|side| nodes[*side] as usize != GROUND) {
            let (node, end) = (nodes[side] as usize, 2 * edge + side);
            match self.ends(node).take_while(|other| *other != end).last() {
                Some(before) => self.edges.edit(before / 2).next[before % 2] = next[side],
                None => self.nodes.edit(node).first = next[side],
            }
        }
        self.edges.remove(edge);
    }

    pub fn set_price(&mut self, node: usize, price: f64) {
        self.for_each_edge(node, |flow, edge| flow.book(edge, -1.0));
        self.nodes.edit(node).price = price;
        self.for_each_edge(node, |flow, edge| {
            flow.choose_flow(edge);
            flow.book(edge, 1.0);
        });
    }

    pub fn price(&self, node: usize) -> f64 {
        self.nodes[node].price
    }

    pub fn tag(&self, node: usize) -> usize {
        self.nodes[node].tag as usize
    }

    pub fn flow(&self, edge: usize) -> f64 {
        self.edges[edge].flow
    }

    pub fn tail(&self, edge: usize) -> usize {
        self.edges[edge].nodes[0] as usize
    }

    pub fn head(&self, edge: usize) -> usize {
        self.edges[edge].nodes[1] as usize
    }

    pub fn edges_out(&self, node: usize) -> impl Iterator<Item = usize> {
        self.ends(node).filter(|end| end % 2 == 0).map(|end| end / 2)
    }

    pub fn edges_in(&self, node: usize) -> impl Iterator<Item = usize> {
        self.ends(node).filter(|end| end % 2 == 1).map(|end| end / 2)
    }

    /// A lower bound on the least cost, which it equals after [`Self::settle`].
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Balances every node. It gives up, with false, once the least cost is known to pass `limit`,
    /// or once the edit turns out to ripple too far.
    pub fn settle(&mut self, limit: f64) -> bool {
        self.saved_scans = MOST_SAVED_SCANS.min(self.saved_scans + AVERAGE_SCANS);
        self.value <= limit && self.balance(limit, MOST_SCANS.min(self.saved_scans)) == Some(true)
    }

    /// Balances every node and commits, unless the run stops first.
    pub fn settle_for_good(&mut self, run: &Run) -> bool {
        loop {
            let done = self.balance(f64::INFINITY, MOST_SCANS);
            self.commit();
            if done != Some(false) || run.stopped() {
                self.saved_scans = MOST_SAVED_SCANS;
                return done == Some(true);
            }
        }
    }

    /// Whether about `scans` scans were enough, or `None` if the cost passes `limit`.
    fn balance(&mut self, limit: f64, mut scans: usize) -> Option<bool> {
        while let Some(&source) = self.unbalanced.last() {
            let excess = self.nodes[source].excess;
            if excess.abs() <= self.dust {
                self.unbalanced.pop();
            } else if scans == 0 {
                return Some(false);
            } else {
                let target = self.shortest_path(source, excess.signum(), limit)?;
                self.augment(source, target, excess.signum());
                scans = scans.saturating_sub(self.paths.scanned.len());
                self.saved_scans = self.saved_scans.saturating_sub(self.paths.scanned.len());
            }
        }
        Some(true)
    }

    pub fn commit(&mut self) {
        self.nodes.commit();
        self.edges.commit();
        self.committed_value = self.value;
    }

    /// Returns to the last commit.
    pub fn roll_back(&mut self) {
        self.nodes.roll_back();
        self.edges.roll_back();
        self.unbalanced.clear();
        self.value = self.committed_value;
    }

    fn ends(&self, node: usize) -> impl Iterator<Item = usize> {
        let mut next = self.nodes[node].first;
        std::iter::from_fn(move || {
            let end = (next != NONE).then_some(next as usize)?;
            next = self.edges[end / 2].next[end % 2];
            Some(end)
        })
    }

    fn for_each_edge(&mut self, node: usize, mut change: impl FnMut(&mut Self, usize)) {
        let mut end = self.nodes[node].first;
        while end != NONE {
            change(self, end as usize / 2);
            end = self.edges[end as usize / 2].next[end as usize % 2];
        }
    }

    fn price_rise(&self, edge: usize) -> f64 {
        self.price(self.head(edge)) - self.price(self.tail(edge))
    }

    /// Moves an edge's flow as little as makes it a cheapest one.
    fn choose_flow(&mut self, edge: usize) {
        let rise = self.price_rise(edge);
        let tie = 1e-11 * (1.0 + rise.abs());
        let mut low = self.edges[edge].piece as usize;
        while self.pieces[low - 1].slope >= rise - tie {
            low -= 1;
        }
        while self.pieces[low].slope < rise - tie {
            low += 1;
        }
        let mut high = low;
        while self.pieces[high].slope <= rise + tie {
            high += 1;
        }
        let flow = self.flow(edge).max(self.pieces[low].start).min(self.pieces[high].start);
        self.set_flow(edge, flow, low);
    }

    /// `piece` is at or before the one that holds `flow`.
    fn set_flow(&mut self, edge: usize, flow: f64, mut piece: usize) {
        while flow >= self.pieces[piece].end && self.pieces[piece].slope < f64::INFINITY {
            piece += 1;
        }
        let below = piece - usize::from(flow <= self.pieces[piece].start);
        let edge = self.edges.edit(edge);
        (edge.flow, edge.piece) = (flow, piece as u32);
        edge.costs = [self.pieces[piece].slope, -self.pieces[below].slope];
    }

    /// Adds an edge's flow to the balances and the value, or with a `sign` of −1 takes it out.
    fn book(&mut self, edge: usize, sign: f64) {
        let Edge { flow, piece, nodes, .. } = self.edges[edge];
        let Piece { start, slope, cost_at_start, .. } = self.pieces[piece as usize];
        let cost = cost_at_start + if flow > start { slope * (flow - start) } else { 0.0 };
        self.value += sign * (cost - self.price_rise(edge) * flow);
        for (node, change) in [(nodes[0] as usize, -flow), (nodes[1] as usize, flow)] {
            if node != GROUND && change != 0.0 {
                self.nodes.edit(node).excess += sign * change;
                self.unbalanced.push(node);
            }
        }
    }
}
