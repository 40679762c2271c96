//! Successive shortest paths, by which a flow is brought back into balance.

use super::{Edge, Flow, GROUND, NONE, Node};
use offing_engine::effort;

#[derive(Default)]
pub struct Paths {
    /// By node: the search that last reached it, its distance, and the edge end by which it was reached.
    pub labels: Vec<(u64, f64, u32)>,
    search: u64,
    frontier: Vec<usize>,
    pub scanned: Vec<usize>,
}

impl Flow {
    /// Finds the nearest node that can take up the source's imbalance, and reprices the nodes on the way.
    pub(super) fn shortest_path(&mut self, source: usize, sign: f64, limit: f64) -> Option<usize> {
        let Self { nodes, edges, paths, value, dust, .. } = self;
        let is_target = |node: usize| node == GROUND || sign * nodes[node].excess < -*dust;
        let flip = usize::from(sign < 0.0);
        paths.search += 1;
        paths.labels[source] = (paths.search, 0.0, NONE);
        paths.frontier.clear();
        paths.scanned.clear();
        let (mut node, mut distance, mut imbalance) = (source, 0.0, 0.0);
        let target = 'search: loop {
            effort::spend(100);
            paths.scanned.push(node);
            let Node { price, excess, first: mut end, .. } = nodes[node];
            imbalance += sign * excess;
            while end != NONE {
                let (edge, side) = (&edges[end as usize / 2], end as usize % 2);
                let other = edge.nodes[1 - side] as usize;
                let reduced = edge.costs[side ^ flip] + sign * (price - nodes[other].price);
                let reached = if reduced > 1e-10 { distance + reduced } else { distance };
                let label = &mut paths.labels[other];
                let is_new = label.0 != paths.search;
                if reached < if is_new { f64::INFINITY } else { label.1 } {
                    *label = (paths.search, reached, end);
                    if reached == distance && is_target(other) {
                        break 'search other;
                    }
                    if is_new {
                        paths.frontier.push(other);
                    }
                }
                end = edge.next[side];
            }
            node = paths.take_nearest(distance)?;
            *value += imbalance * (paths.labels[node].1 - distance);
            distance = paths.labels[node].1;
            if *value > limit {
                return None;
            }
            if is_target(node) {
                break node;
            }
        };
        for node in paths.scanned.iter().filter(|node| paths.labels[**node].1 < distance) {
            nodes.edit(*node).price -= sign * (distance - paths.labels[*node].1);
        }
        Some(target)
    }

    pub(super) fn augment(&mut self, source: usize, target: usize, sign: f64) {
        let wanted = if target == GROUND { f64::INFINITY } else { self.nodes[target].excess.abs() };
        let mut amount = wanted.min(self.nodes[source].excess.abs());
        let mut node = target;
        while node != source {
            let (edge, before, limit) = self.step_back(node, sign);
            (node, amount) = (before, amount.min((limit - self.flow(edge)).abs()));
        }
        node = target;
        while node != source {
            let (edge, before, limit) = self.step_back(node, sign);
            let Edge { flow, piece, .. } = self.edges[edge];
            let flow = if (limit - flow).abs() <= amount { limit } else { flow + amount.copysign(limit - flow) };
            self.set_flow(edge, flow, piece as usize - 1);
            node = before;
        }
        self.nodes.edit(source).excess -= sign * amount;
        if target != GROUND {
            self.nodes.edit(target).excess += sign * amount;
        }
    }

    /// The edge by which the path reached `node`, the node before, and the flow at which the edge's cost changes.
    fn step_back(&self, node: usize, sign: f64) -> (usize, usize, f64) {
        let end = self.paths.labels[node].2 as usize;
        let edge = &self.edges[end / 2];
        let piece = &self.pieces[edge.piece as usize];
        let limit = match (end.is_multiple_of(2) == (sign > 0.0), edge.flow > piece.start) {
            (true, _) => piece.end,
            (false, true) => piece.start,
            (false, false) => self.pieces[edge.piece as usize - 1].start,
        };
        (end / 2, edge.nodes[end % 2] as usize, limit)
    }
}

impl Paths {
    /// No node is nearer than `least`. Frontiers are short, so a scan beats a heap.
    fn take_nearest(&mut self, least: f64) -> Option<usize> {
        let (mut nearest, mut distance) = (None, f64::INFINITY);
        for (index, node) in self.frontier.iter().enumerate().rev() {
            if self.labels[*node].1 < distance {
                (nearest, distance) = (Some(index), self.labels[*node].1);
                if distance <= least {
                    break;
                }
            }
        }
        nearest.map(|index| self.frontier.swap_remove(index))
    }
}
