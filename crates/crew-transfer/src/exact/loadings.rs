//! The head counts worth trying at one stop, under one set of prices.

use super::network::Network;
use super::prices::Prices;
use crate::instance::Way;
use crate::route::Call;
use offing_engine::effort;

#[derive(Default)]
pub struct Loadings {
    /// Those that fewer people would not dominate, and all of them if a prefix or a trip under way may need more.
    pub useful: Vec<Loading>,
    every: Vec<Loading>,
    /// A relaxation that keeps deliveries and pick-ups apart: the cost of stopping, and each way the head counts
    /// from 0 up that cost less than all below them.
    pub setup: f64,
    pub levels: [Vec<(usize, f64)>; 2],
    /// The hours and cost of the choices that no quicker one is as cheap as, quickest first.
    pub by_hours: Vec<(f64, f64)>,
}

#[derive(Clone, Copy)]
pub struct Loading {
    pub call: Call,
    pub cost: f64,
    pub hours: f64,
}

impl Loadings {
    /// By node.
    pub fn of_all(network: &Network, prices: &Prices) -> Vec<Self> {
        [Self::default()]
            .into_iter()
            .chain((1..network.nodes.len()).map(|node| Self::new(network, prices, node)))
            .collect()
    }

    pub fn choices(&self, every: bool) -> &[Loading] {
        if every { &self.every } else { &self.useful }
    }

    fn new(network: &Network, prices: &Prices, node: usize) -> Self {
        let (instance, site) = (network.instance, network.nodes[node].site);
        let per_h = prices.per_service_h;
        let per_person = per_h * instance.person_h();
        let choice = |people: [u32; 2]| {
            let call = Call { site, deliver: people[0], pick_up: people[1] };
            let hours = instance.service_h(site, call.people());
            let earned: f64 = (0..2).map(|way| prices.earnings[node][way][people[way] as usize]).sum();
            let is_allowed =
                call.people() <= network.nodes[node].most_moved && (call.people() > 0 || instance.short_cut[site]);
            is_allowed.then_some(Loading { call, cost: per_h * hours - earned, hours })
        };
        let pairs = |[out, home]: [Vec<u32>; 2]| {
            out.iter().flat_map(|out| home.iter().filter_map(|home| choice([*out, *home]))).collect::<Vec<_>>()
        };

        // One person more may cost nothing in whole lifts. A stop may have to move somebody, so 0 dominates nothing.
        let least_per_person = if instance.rules.whole_lifts { 0.0 } else { per_person };
        let useful = pairs([0, 1].map(|way| {
            let paying = falling(&prices.earnings[node][way], 1, |people| least_per_person * people as f64)
                .into_iter()
                .map(|(people, _)| people as u32);
            [0].into_iter().chain(paying).collect()
        }));
        let every = if prices.prefixes.is_empty() && network.origin == 0 {
            Vec::new()
        } else {
            pairs(network.nodes[node].most_people.map(|most| (0..=most).collect()))
        };
        let mut by_hours: Vec<(f64, f64)> = useful.iter().map(|choice| (choice.hours, choice.cost)).collect();
        keep_falling(&mut by_hours);
        effort::spend(500 + 40 * (useful.len() + every.len()));
        // Whole lifts do not come apart by way. What they add to the best choice is shared between its two head counts, and
        // every other head count gives such a share back.
        let best = useful.iter().min_by(|a, b| a.cost.total_cmp(&b.cost));
        let share = best.map_or(0.0, |best| {
            0.5 * (per_h * (best.hours - instance.setup_h[site]) - per_person * f64::from(best.call.people()))
        });
        let levels = Way::BOTH.map(|way| {
            let rounding = |people: usize| {
                if best.is_some_and(|best| best.call.moved(way) as usize == people) { share } else { -share }
            };
            falling(&prices.earnings[node][way], 0, |people| per_person * people as f64 + rounding(people))
        });
        Self { useful, every, setup: per_h * instance.setup_h[site], levels, by_hours }
    }
}

/// The head counts from `first` up, with their net costs, that cost less than all before them.
fn falling(earnings: &[f64], first: usize, cost: impl Fn(usize) -> f64) -> Vec<(usize, f64)> {
    let costs = earnings.iter().enumerate().skip(first).map(|(people, earned)| (people, cost(people) - earned));
    let mut levels: Vec<(usize, f64)> = costs.collect();
    levels.dedup_by(|later, kept| later.1 >= kept.1);
    levels
}

/// Sorts pairs of a resource and a cost, and keeps those that cost less than all that use less.
pub fn keep_falling(pairs: &mut Vec<(f64, f64)>) {
    pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    pairs.dedup_by(|later, kept| later.1 >= kept.1);
}

/// Lowers each cell to the one of `source` plus `cost`, where that is less.
#[inline]
pub fn lower(cells: &mut [f64], source: &[f64], cost: f64) {
    for (cell, source) in cells.iter_mut().zip(source) {
        *cell = if source + cost < *cell { source + cost } else { *cell };
    }
}
