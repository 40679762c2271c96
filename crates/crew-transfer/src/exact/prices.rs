//! What the master's duals make each part of a route cost.

use super::network::{Network, Nodes};
use super::rows::Measure;
use crate::route::Calls;
use offing_engine::members;

/// A set of the cuts that have a price.
pub type Cuts = u128;

pub struct Prices {
    /// The cost of sailing at all.
    pub opening: f64,
    legs: Vec<f64>,
    /// By node, and then by head count: what delivering and picking up earn.
    pub earnings: Vec<[Vec<f64>; 2]>,
    cuts: Vec<PricedCut>,
    /// The cuts that count vessels, not trips.
    pub covers: Cuts,
    /// By node: the cuts that it is in.
    pub touching: Vec<Cuts>,
    /// What a route earns by beginning with these calls.
    pub prefixes: Vec<(Calls, f64)>,
}

struct PricedCut {
    nodes: Nodes,
    reward: f64,
}

impl Prices {
    pub fn new<'a>(network: &Network, duals: impl Iterator<Item = (&'a Measure, &'a f64)>) -> Self {
        let (vessel, size) = (&network.shift.vessel, network.nodes.len());
        let mut prices = Self {
            opening: vessel.day_rate,
            legs: (0..size * size)
                .map(|leg| vessel.sailing_cost_per_h * network.leg_h.get(leg / size, leg % size))
                .collect(),
            earnings: (0..size)
                .map(|node| network.most_people(node).map(|most| vec![0.0; most as usize + 1]))
                .collect(),
            cuts: Vec::new(),
            covers: 0,
            touching: vec![0; size],
            prefixes: Vec::new(),
        };
        for (measure, dual) in duals.filter(|(_, dual)| dual.abs() > 1e-9) {
            prices.add(network, measure, *dual);
        }
        prices
    }

    fn add(&mut self, network: &Network, measure: &Measure, dual: f64) {
        let (size, seats) = (network.nodes.len(), network.shift.vessel.seats as u32);
        let mut enter = |to: usize, reward: f64| (0..size).for_each(|from| self.legs[from * size + to] -= reward);
        match measure {
            Measure::Vessels { .. } => self.opening -= dual,
            Measure::Stops { site, .. } => enter(network.node_of(*site), dual),
            Measure::Loads { of } => enter(0, dual * f64::from(seats.div_ceil(*of))),
            Measure::Legs { from, to } => self.legs[network.node_of(*from) * size + network.node_of(*to)] -= dual,
            Measure::People { site, way, count } => {
                let earnings = &mut self.earnings[network.node_of(*site)][*way as usize];
                (0..).zip(earnings).for_each(|(people, earned)| *earned += dual * f64::from(count.of(people)));
            }
            Measure::LoadsFor { nodes, of } => self.add_cut(*nodes, dual * f64::from(seats.div_ceil(*of))),
            Measure::Cover { nodes } => {
                self.covers |= 1 << self.cuts.len();
                self.add_cut(*nodes, dual);
            }
            Measure::Prefix { calls, .. } => self.prefixes.push((Calls::from_slice(calls), dual)),
        }
    }

    fn add_cut(&mut self, nodes: Nodes, reward: f64) {
        members(nodes).for_each(|node| self.touching[node] |= 1 << self.cuts.len());
        self.cuts.push(PricedCut { nodes, reward: reward.max(0.0) });
    }

    #[inline]
    pub fn leg(&self, from: usize, to: usize) -> f64 {
        self.legs[from * self.earnings.len() + to]
    }

    /// What a stop earns from cuts, given those `touched` so far and the nodes `visited`, its own included.
    #[inline]
    pub fn stop_rewards(&self, node: usize, touched: Cuts, visited: Nodes) -> f64 {
        let touches = self.touching[node];
        self.rewards(touches & !touched) + self.cover_rewards(touches, |nodes| nodes & !visited == 0)
    }

    /// The sum of the rewards of some cuts.
    #[inline]
    pub fn rewards(&self, cuts: Cuts) -> f64 {
        members(cuts).map(|cut| self.cuts[cut].reward).sum()
    }

    /// The rewards of those among `cuts` that are covers and whose nodes `qualify`.
    #[inline]
    pub fn cover_rewards(&self, cuts: Cuts, qualify: impl Fn(Nodes) -> bool) -> f64 {
        members(cuts & self.covers)
            .map(|cut| &self.cuts[cut])
            .filter(|cut| qualify(cut.nodes))
            .map(|cut| cut.reward)
            .sum()
    }
}
