//! The shortest tour through every set of a day's platforms (Held and Karp 1962). It does not depend on the duals.

use super::Set;
use crate::exact::network::Network;
use offing_engine::{effort, members};

pub struct Tours {
    platforms: usize,
    /// By set and one of its members: the miles from there, by way of the others, to the base.
    onward_nm: Vec<f64>,
    /// By set: the miles from the base and back.
    round_nm: Vec<f64>,
}

impl Tours {
    /// The cells of the tours, or of the tables by seats that pricing may keep for each set, if those are far more.
    pub fn cells(platforms: usize, seats: u32) -> usize {
        platforms.max(seats as usize / 2).saturating_add(1).saturating_mul(1 << platforms.min(40))
    }

    pub fn new(network: &Network) -> Self {
        let platforms = network.nodes.len() - 1;
        let nm = |from: usize, to: usize| network.instance.nm(network.nodes[from].site, network.nodes[to].site);
        let legs: Vec<Vec<f64>> =
            (0..=platforms).map(|from| (1..=platforms).map(|to| nm(from, to)).collect()).collect();
        let (mut onward_nm, mut round_nm) = (vec![f64::INFINITY; platforms << platforms], vec![0.0; 1 << platforms]);
        for set in 1_usize..1 << platforms {
            let shortest = |onward_nm: &[f64], from: usize, set: usize| {
                let ways = legs[from].iter().zip(&onward_nm[set * platforms..]).map(|(leg, onward)| leg + onward);
                ways.fold(f64::INFINITY, |least, own| if own < least { own } else { least })
            };
            for first in members(set as Set) {
                let rest = set ^ 1 << first;
                onward_nm[set * platforms + first] =
                    if rest == 0 { nm(first + 1, 0) } else { shortest(&onward_nm, first + 1, rest) };
            }
            round_nm[set] = shortest(&onward_nm, 0, set);
        }
        effort::spend(platforms * onward_nm.len() / 2);
        Self { platforms, onward_nm, round_nm }
    }

    /// The least hours under way from `node`, which is in the set, by way of the others to the base.
    #[inline]
    pub fn onward_h(&self, network: &Network, set: Set, node: usize) -> f64 {
        hours(network, self.onward_nm[set as usize * self.platforms + node - 1], set.count_ones())
    }

    /// The least hours under way of a trip from `origin` by way of the set.
    #[inline]
    pub fn trip_h(&self, network: &Network, origin: usize, set: Set) -> f64 {
        match (origin, set) {
            (_, 0) => network.leg_h.get(origin, 0),
            (0, _) => hours(network, self.round_nm[set as usize], set.count_ones() + 1),
            _ => {
                let ways =
                    super::nodes(set).map(|node| network.leg_h.get(origin, node) + self.onward_h(network, set, node));
                ways.fold(f64::INFINITY, f64::min)
            }
        }
    }
}

#[inline]
fn hours(network: &Network, nm: f64, legs: u32) -> f64 {
    nm / network.shift.vessel.speed_kn + network.instance.rules.positioning_h * f64::from(legs)
}
