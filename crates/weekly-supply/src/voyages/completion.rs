//! Completion bounds: the least that the rest of a voyage can add to its reduced cost. They relax the state space
//! (Christofides, Mingozzi and Toth 1981) to the site, the stops left and one resource, so a site may come twice.
//! The other resource is priced, with a Lagrangian multiplier.

use super::network::{Network, Path};
use crate::instance::SPARE_M2;
use crate::parameters::PARAMETERS;
use offing_engine::effort;
use offing_engine::run::Run;

/// The resources, as indices into an amount of both.
const HOURS: usize = 0;
const DECK: usize = 1;

pub struct Completion {
    resource: usize,
    /// The price of a unit of the other resource.
    multiplier: f64,
    /// By stops left, then by site, then by the steps of the resource that are used.
    levels: Vec<Vec<f64>>,
    steps: usize,
    steps_per_unit: f64,
}

impl Completion {
    /// The bounds by deck and by hours, each with a multiplier if that makes it stronger. `None` if the run stops.
    pub fn both(network: &Network, most_steps: usize, run: &Run) -> Option<[Self; 2]> {
        let work = network.most_stops * network.sites.len().pow(2);
        let steps = (most_steps * PARAMETERS.completion_work_per_step / work.max(1)).clamp(1, most_steps);
        let stronger = |resource: usize, multiplier: f64| {
            let plain = Self::new(network, resource, 0.0, steps, run)?;
            if !multiplier.is_normal() || multiplier < 0.0 {
                return Some(plain);
            }
            let priced = Self::new(network, resource, multiplier, steps, run)?;
            Some(if priced.at_the_base(network) > plain.at_the_base(network) { priced } else { plain })
        };
        let (shortest, longest) = network.lengths().into_inner();
        let per_day = (network.slot_prize(0, shortest) - network.slot_prize(0, longest))
            / f64::from(longest.saturating_sub(shortest));
        let by_deck = stronger(DECK, per_day / 24.0)?;
        let per_m2 = by_deck.gain_per_unit(network);
        Some([by_deck, stronger(HOURS, per_m2)?])
    }

    fn new(network: &Network, resource: usize, multiplier: f64, steps: usize, run: &Run) -> Option<Self> {
        let (instance, rates, sites) = (network.instance, &network.group.rates, &network.sites);
        let steps_per_unit = steps as f64 / ([network.most_h.max(0.0), network.group.room_m2()][resource] + 1e-3);
        let mut own = Self { resource, multiplier, levels: Vec::new(), steps, steps_per_unit };
        own.levels.push(own.going_home(network));
        let visit = |site: &usize| rates.service_per_h * instance.needs[*site].service_h - network.best_prize(*site);
        let visits = Vec::from_iter(sites.iter().map(visit));
        for left in 1..network.most_stops {
            let (before, mut level) = (&own.levels[left - 1], own.levels[0].clone());
            for (count, &from) in sites.iter().enumerate() {
                if count % 256 == 0 && run.stopped() {
                    return None;
                }
                let row = &mut level[from * steps..][..steps];
                for (&to, visit) in sites.iter().zip(&visits).filter(|(to, _)| **to != from) {
                    let leg_h = network.leg_h(from, to);
                    let uses = [leg_h + instance.needs[to].service_h, instance.needs[to].m2];
                    let cost = rates.sailing_per_h * leg_h + visit + multiplier * uses[1 - resource];
                    let onward = &before[to * steps..][..steps][own.step(uses[resource]).min(steps)..];
                    for (least, rest) in row.iter_mut().zip(onward) {
                        *least = if cost + rest < *least { cost + rest } else { *least };
                    }
                }
                effort::spend(sites.len() * (8 + steps / 3));
            }
            if level == *before {
                break;
            }
            own.levels.push(level);
        }
        Some(own)
    }

    /// The level with no stops left. A voyage gets the prize of the best slot that holds what it has used, and the
    /// price of all that this slot has of the other resource.
    fn going_home(&self, network: &Network) -> Vec<f64> {
        let (instance, group) = (network.instance, network.group);
        let slots = group.decks.iter().enumerate().flat_map(|(deck, m2)| {
            network.lengths().map(move |length| {
                let holds = [instance.hours_in(length), m2 + SPARE_M2];
                (holds[self.resource], network.slot_prize(deck, length) + self.multiplier * holds[1 - self.resource])
            })
        });
        let mut slots = Vec::from_iter(slots);
        slots.sort_by(|a, b| a.0.total_cmp(&b.0));
        (1..slots.len()).rev().for_each(|index| slots[index - 1].1 = slots[index - 1].1.max(slots[index].1));
        let mut level = vec![f64::INFINITY; instance.needs.len() * self.steps];
        for &site in &network.sites {
            let (uses, mut slots) = ([network.leg_h(site, 0), 0.0], slots.iter().peekable());
            let cost = group.rates.sailing_per_h * uses[HOURS] + self.multiplier * uses[1 - self.resource];
            for (step, least) in level[site * self.steps..][..self.steps].iter_mut().enumerate() {
                let used = step as f64 / self.steps_per_unit + uses[self.resource] - 1e-6;
                while slots.next_if(|(holds, _)| *holds < used).is_some() {}
                *least = slots.peek().map_or(f64::INFINITY, |(_, prize)| cost - prize);
            }
        }
        level
    }

    /// Its bound on all voyages.
    fn at_the_base(&self, network: &Network) -> f64 {
        let firsts = network.sites.iter().filter_map(|site| network.extend(&Path::default(), *site));
        firsts.map(|path| self.least(&path, network.most_stops.saturating_sub(1))).fold(f64::INFINITY, f64::min)
    }

    /// What the first half of its resource is worth to a voyage, on average.
    fn gain_per_unit(&self, network: &Network) -> f64 {
        let (level, half) = (&self.levels[self.levels.len() - 1], self.steps / 2);
        let gains = network.sites.iter().map(|site| level[site * self.steps + half] - level[site * self.steps]);
        gains.sum::<f64>() / network.sites.len() as f64 * self.steps_per_unit / half as f64
    }

    /// Rounded down, so that what fits in truth also fits in steps.
    #[inline]
    fn step(&self, amount: f64) -> usize {
        (amount * self.steps_per_unit) as usize
    }

    /// No voyage that begins with the path has a lower reduced cost.
    #[inline]
    pub fn least(&self, path: &Path, stops_left: usize) -> f64 {
        let (used, level) = ([path.hours, path.load_m2], &self.levels[stops_left.min(self.levels.len() - 1)]);
        let rest = level[path.site() * self.steps + self.step(used[self.resource]).min(self.steps - 1)];
        path.cost + self.multiplier * used[1 - self.resource] + rest
    }
}
