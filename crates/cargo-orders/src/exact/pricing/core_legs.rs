//! The few legs that the cheapest routes of a network have sailed of late. Duals change little from round to round, so
//! labelling over these alone finds most of what a whole pass would, in a fraction of its time.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::super::PROOF;
use super::Prices;
use super::network::Network;
use super::relaxation::Found;
use offing_engine::effort;

/// Those of each of the last passes, by the stops at their ends.
#[derive(Default)]
pub struct CoreLegs(VecDeque<FxHashSet<(u32, u32)>>);

impl CoreLegs {
    /// The reduced cost up to which a route's legs are worth noting.
    pub fn reach(prices: &Prices) -> f64 {
        PROOF.core_reach * prices.jobs.iter().map(|price| price.abs()).sum::<f64>() / prices.jobs.len() as f64
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn note(&mut self, routes: &[Found]) {
        effort::spend(routes.iter().map(|(_, jobs)| 30 * jobs.len()).sum());
        let legs = routes.iter().flat_map(|(_, jobs)| jobs.windows(2));
        self.0.push_front(legs.map(|leg| (leg[0] as u32, leg[1] as u32)).collect());
        self.0.truncate(PROOF.core_passes);
    }

    /// For each stop, those that it leads to in one direction. They include the shortest legs, and all to and from the base.
    pub fn shortlist(&self, network: &Network, is_backward: bool) -> Vec<Vec<u32>> {
        let base = network.base();
        let mut others = vec![vec![base as u32]; base];
        let nearest = (0..base as u32)
            .zip(&network.nearest_before)
            .flat_map(|(to, before)| before.iter().take(PROOF.core_nearest).map(move |from| (*from, to)));
        for (from, to) in self.0.iter().flatten().copied().chain(nearest).filter(|(from, _)| *from as usize != base) {
            others[to as usize].extend((is_backward || network.is_symmetric).then_some(from));
            others[from as usize].extend((!is_backward || network.is_symmetric).then_some(to));
        }
        for own in &mut others {
            effort::spend(20 * own.len());
            own.sort_unstable();
            own.dedup();
        }
        others.push((0..base as u32).collect());
        others
    }
}
