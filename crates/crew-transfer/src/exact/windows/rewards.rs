//! What legs cost and cuts pay, in the form in which a route collects them stop by stop.

use crate::exact::network::{Network, Nodes};
use crate::exact::prices::Prices;
use offing_engine::members;

/// A set of the cuts that have a price.
pub type Cuts = u128;

pub struct Rewards {
    size: usize,
    legs: Vec<f64>,
    cuts: Vec<(Nodes, f64)>,
    /// The cuts that count vessels, not trips.
    pub covers: Cuts,
    /// By node: the cuts that it is in.
    pub touching: Vec<Cuts>,
}

impl Rewards {
    pub fn new(network: &Network, prices: &Prices) -> Self {
        let size = network.nodes.len();
        let leg = |cell: usize| {
            prices.per_sailing_h * network.leg_h.get(cell / size, cell % size) - prices.stops[cell % size]
        };
        let mut legs: Vec<f64> = (0..size * size.max(network.origin + 1)).map(leg).collect();
        for (from, to, dual) in &prices.legs {
            legs[from * size + to] -= dual;
            if *from == 0 && network.origin != 0 {
                legs[network.origin * size + to] -= dual;
            }
        }
        let (cuts, mut touching) = ([&prices.covers[..], &prices.touching].concat(), vec![0; size]);
        for (index, (nodes, _)) in cuts.iter().enumerate() {
            members(*nodes).for_each(|node| touching[node] |= 1 << index);
        }
        Self { size, legs, cuts, covers: (0..prices.covers.len()).map(|index| 1 << index).sum(), touching }
    }

    /// With what the stop at its end earns, whoever that moves.
    #[inline]
    pub fn leg(&self, from: usize, to: usize) -> f64 {
        self.legs[from * self.size + to]
    }

    /// What a stop earns from cuts, given those `touched` so far and the nodes `visited`, its own included.
    #[inline]
    pub fn of_stop(&self, node: usize, touched: Cuts, visited: Nodes) -> f64 {
        let touches = self.touching[node];
        self.of_cuts(touches & !touched) + self.of_covers(touches, |nodes| nodes & !visited == 0)
    }

    #[inline]
    pub fn of_cuts(&self, cuts: Cuts) -> f64 {
        members(cuts).map(|cut| self.cuts[cut].1).sum()
    }

    /// The rewards of those among `cuts` that are covers and whose nodes `qualify`.
    #[inline]
    pub fn of_covers(&self, cuts: Cuts, qualify: impl Fn(Nodes) -> bool) -> f64 {
        members(cuts & self.covers)
            .map(|cut| self.cuts[cut])
            .filter(|(nodes, _)| qualify(*nodes))
            .map(|(_, reward)| reward)
            .sum()
    }
}
