//! The columns that one pricing problem has found, and what it has proven.

use super::network::{Network, Nodes};
use crate::parameters::PARAMETERS;
use crate::plan::BASE;
use crate::route::{Calls, Route};

/// Two reduced costs that differ by less are the same.
const TIE: f64 = 1e-7;

#[derive(Clone)]
pub struct Found {
    /// The cheapest route for each set of platforms, so that the columns differ. The cheapest is first.
    pub columns: Vec<(f64, Nodes, Route)>,
    /// Only routes that cost less are sought.
    pub threshold: f64,
    /// None of the routes that the search has passed over costs less than this, or than the threshold.
    pub unsearched: f64,
}

impl Found {
    pub fn new(tolerance: f64) -> Self {
        Self { columns: Vec::new(), threshold: -tolerance, unsearched: f64::INFINITY }
    }

    /// What a route by these platforms must cost less than.
    pub fn threshold_for(&self, visited: Nodes) -> f64 {
        let twin = self.columns.iter().find(|(_, other, _)| *other == visited);
        twin.map_or(self.threshold, |(cost, ..)| self.threshold.min(cost - TIE))
    }

    /// `origin` is the node from which the calls begin.
    pub fn add(&mut self, network: &Network, origin: usize, cost: f64, visited: Nodes, calls: Calls) {
        let origin = network.shift.underway.as_ref().filter(|_| origin != 0).map_or(BASE, |underway| underway.site);
        let route = Route { day: network.day, shift: network.index, origin, calls };
        // The two ways of timing a route could disagree in the last digit.
        if !network.instance.can_sail(&route) {
            self.unsearched = self.unsearched.min(cost);
            return;
        }
        self.columns.retain(|(_, other, _)| *other != visited);
        self.columns.insert(self.columns.partition_point(|(other, ..)| *other <= cost), (cost, visited, route));
        self.columns.truncate(PARAMETERS.columns_a_network);
        let last = self.columns.get(PARAMETERS.columns_a_network - 1).map_or(0.0, |(cost, ..)| *cost - TIE);
        self.threshold = self.threshold.min(PARAMETERS.ambition * cost).min(last);
    }

    /// No route has a lower reduced cost.
    pub fn least(&self) -> f64 {
        self.columns.first().map_or(self.threshold, |(cost, ..)| *cost - TIE).min(self.unsearched)
    }

    /// Whether the search has passed over nothing that it sought.
    pub fn is_complete(&self) -> bool {
        self.unsearched >= self.threshold
    }
}
