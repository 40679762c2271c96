//! The head counts worth trying at one stop, under one set of prices.

use super::network::Network;
use super::prices::Prices;
use crate::route::Call;

#[derive(Default)]
pub struct Menu {
    /// Those that fewer people would not beat, and all of them if a priced prefix could tell them apart.
    pub useful: Vec<Choice>,
    pub every: Vec<Choice>,
    /// A relaxation that keeps deliveries and pick-ups apart: the cost of stopping, and each way the head counts
    /// from 0 up that cost less than all below them.
    pub setup: f64,
    pub levels: [Vec<(usize, f64)>; 2],
    /// The hours and cost of the choices that no quicker one is as cheap as, quickest first.
    pub by_hours: Vec<(f64, f64)>,
}

#[derive(Clone, Copy)]
pub struct Choice {
    pub call: Call,
    pub cost: f64,
    pub hours: f64,
}

impl Menu {
    pub fn new(network: &Network, prices: &Prices, node: usize) -> Self {
        let (instance, site) = (network.instance, network.nodes[node].site);
        let per_h = network.shift.vessel.service_cost_per_h;
        let per_person = per_h * instance.rules.lift_h / instance.rules.basket_size as f64;
        let choice = |people: [u32; 2]| {
            let call = Call { site, deliver: people[0], pick_up: people[1] };
            let hours = instance.service_h(site, call.people());
            let earned: f64 = (0..2).map(|way| prices.earnings[node][way][people[way] as usize]).sum();
            let is_allowed =
                call.people() <= network.nodes[node].most_moved && (call.people() > 0 || instance.short_cut[site]);
            is_allowed.then_some(Choice { call, cost: per_h * hours - earned, hours })
        };
        let pairs = |[out, home]: [Vec<u32>; 2]| {
            out.iter().flat_map(|out| home.iter().filter_map(|home| choice([*out, *home]))).collect::<Vec<_>>()
        };

        // One person more may cost nothing in whole lifts. A stop may have to move somebody, so 0 beats nothing.
        let least_per_person = if instance.rules.whole_lifts { 0.0 } else { per_person };
        let useful = pairs([0, 1].map(|way| {
            let paying =
                falling(&prices.earnings[node][way], least_per_person, 1).into_iter().map(|(people, _)| people as u32);
            [0].into_iter().chain(paying).collect()
        }));
        let every = if prices.prefixes.is_empty() {
            Vec::new()
        } else {
            pairs(network.most_people(node).map(|most| (0..=most).collect()))
        };
        let mut by_hours: Vec<(f64, f64)> = useful.iter().map(|choice| (choice.hours, choice.cost)).collect();
        keep_falling(&mut by_hours);
        let levels = [0, 1].map(|way| falling(&prices.earnings[node][way], per_person, 0));
        Self { useful, every, setup: per_h * instance.setup_h[site], levels, by_hours }
    }
}

/// The head counts from `first` up, with their net costs, that cost less than all before them.
fn falling(earnings: &[f64], per_person: f64, first: usize) -> Vec<(usize, f64)> {
    let costs =
        earnings.iter().enumerate().skip(first).map(|(people, earned)| (people, per_person * people as f64 - earned));
    let mut levels: Vec<(usize, f64)> = costs.collect();
    levels.dedup_by(|later, kept| later.1 >= kept.1);
    levels
}

/// Sorts pairs of a resource and a cost, and keeps those that cost less than all that use less.
pub fn keep_falling(pairs: &mut Vec<(f64, f64)>) {
    pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    pairs.dedup_by(|later, kept| later.1 >= kept.1);
}
