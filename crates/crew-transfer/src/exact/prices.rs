//! What the master's duals make each part of a route cost.

use super::network::{Network, Nodes};
use super::rows::{Measure, Unit, overrun_shares};
use crate::route::{Call, Calls};

pub struct Prices {
    /// The most trips in a column.
    pub trips: usize,
    /// The cost of any column, and what one that brings home the trip under way costs besides.
    pub opening: f64,
    pub rest: f64,
    pub per_sailing_h: f64,
    pub per_service_h: f64,
    /// What a single trip from the base pays for lasting more than so many hours.
    pub overruns: Vec<(f64, f64)>,
    /// By node: what a stop earns, whoever it moves. The base's is for each trip.
    pub stops: Vec<f64>,
    /// What some legs earn, by their nodes.
    pub legs: Vec<(usize, usize, f64)>,
    /// By node and way, and then by head count: what moving people earns.
    pub earnings: Vec<[Vec<f64>; 2]>,
    /// What a trip earns by stopping at any of some nodes, and by stopping at all of some.
    pub touching: Vec<(Nodes, f64)>,
    pub together: Vec<(Nodes, f64)>,
    /// What a route earns by stopping at any of some nodes, and again by stopping at them all.
    pub covers: Vec<(Nodes, f64)>,
    /// What a route earns by beginning with these calls.
    pub prefixes: Vec<(Calls, f64)>,
}

impl Prices {
    pub fn new(network: &Network, unit: Unit, duals: &[(Measure, f64)]) -> Self {
        let mut prices = Self {
            trips: network.most_trips().min(if unit == Unit::Day { usize::MAX } else { 1 }),
            opening: 0.0,
            overruns: Vec::new(),
            rest: 0.0,
            per_sailing_h: network.shift.vessel.sailing_cost_per_h,
            per_service_h: network.shift.vessel.service_cost_per_h,
            stops: vec![0.0; network.nodes.len()],
            legs: Vec::new(),
            earnings: network
                .nodes
                .iter()
                .map(|node| node.most_people.map(|most| vec![0.0; most as usize + 1]))
                .collect(),
            touching: Vec::new(),
            together: Vec::new(),
            covers: Vec::new(),
            prefixes: Vec::new(),
        };
        duals.iter().for_each(|(measure, dual)| prices.add(network, unit, measure, *dual));
        prices
    }

    fn add(&mut self, network: &Network, unit: Unit, measure: &Measure, dual: f64) {
        let loads = |of: &u32| f64::from(network.shift.seats().div_ceil(*of));
        match measure {
            Measure::Columns { unit: own, .. } => self.opening -= if *own == unit { dual } else { 0.0 },
            Measure::Overruns { parts, .. } => {
                let (instance, shares) = (network.instance, overrun_shares(*parts).filter(|_| unit == Unit::Trip));
                self.overruns.extend(
                    shares.map(|share| (share * instance.hours_of(network.shift) - instance.turnaround_h, -dual)),
                );
            }
            Measure::Slots { a_day, .. } => {
                self.opening -= dual * if unit == Unit::Day { f64::from(*a_day) } else { 1.0 }
            }
            Measure::Hours { .. } => {
                (self.per_sailing_h, self.per_service_h) = (self.per_sailing_h - dual, self.per_service_h - dual);
                self.stops[0] += dual * network.instance.turnaround_h;
            }
            Measure::Rest { .. } => self.rest -= dual,
            Measure::Stops { site, .. } => self.stops[network.node_of(*site)] += dual,
            Measure::Loads { of } => self.stops[0] += dual * loads(of),
            Measure::Legs { from, to } => self.legs.push((network.node_of(*from), network.node_of(*to), dual)),
            Measure::People { site, way, count } => {
                let earnings = &mut self.earnings[network.node_of(*site)][*way];
                (0..).zip(earnings).for_each(|(people, earned)| *earned += dual * f64::from(count.of(people)));
            }
            Measure::LoadsFor { nodes, of } => self.touching.push((*nodes, dual * loads(of))),
            Measure::Together { nodes } => self.together.push((*nodes, dual)),
            Measure::Cover { nodes } => self.covers.push((*nodes, dual)),
            Measure::Prefix { calls, .. } => self.prefixes.push((Calls::from_slice(calls), dual)),
        }
    }

    /// What a route earns by beginning with just these calls.
    #[inline]
    pub fn prefix_reward(&self, calls: &[Call]) -> f64 {
        self.prefixes.iter().filter(|(prefix, _)| prefix[..] == *calls).map(|(_, dual)| dual).sum()
    }

    /// The most that prefixes can still earn after these calls. `None` if what follows makes no difference to any.
    #[inline]
    pub fn prefix_hopes(&self, calls: &[Call]) -> Option<f64> {
        let ahead = self.prefixes.iter().filter(|(prefix, _)| prefix.len() > calls.len() && prefix.starts_with(calls));
        ahead.map(|(_, dual)| dual.max(0.0)).reduce(|a, b| a + b)
    }
}
