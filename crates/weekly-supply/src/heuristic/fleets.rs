//! Which fleet a descent gets, and how a state is moved over to it.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::Search;
use super::balance::balance;
use super::state::State;
use crate::bound::fewest_days;
use crate::fleet::{Class, Lengths, shared_days, voyages_in};
use crate::instance::Instance;
use crate::parameters::PARAMETERS;

/// What fleets can carry. A fleet is the number of vessels of each class.
#[derive(Clone)]
pub struct Capacity {
    /// By class: about what share of the week's work one vessel can do, by its days or by its deck.
    shares: Vec<f64>,
    fewest_days: f64,
}

impl Capacity {
    pub fn new(instance: &Instance) -> Self {
        let plan = instance.plan;
        let hop_nm = |site: usize| {
            let others = instance.wanting.iter().filter(|other| **other != site);
            others.map(|other| instance.nm(*other, site)).fold(instance.miles.out[site], f64::min)
        };
        let hops_nm = Vec::from_iter(instance.wanting.iter().map(|site| hop_nm(*site)));
        let share = |class: &Class| {
            let (mut visits, mut voyages, mut hours, speed_kn) = (0.0, 0.0, 0.0, class.terms.rates.speed_kn);
            for (&site, hop_nm) in instance.wanting.iter().zip(&hops_nm) {
                let (need, away_h) = (&instance.needs[site], instance.miles.round_trip(site) / speed_kn);
                let count = if class.serves(site, need.m2) { need.visits as f64 } else { 0.0 };
                let stop_h = need.service_h + hop_nm / speed_kn;
                let weight = (need.m2 / class.terms.deck_m2.max(1e-6))
                    .max(1.0 / plan.rules.max_stops.max(1) as f64)
                    .max(stop_h / (instance.hours_in(instance.longest_voyage()) - away_h).max(1e-6))
                    .min(1.0);
                // A voyage takes whole days, and so some hours more than it needs.
                let overhead_h = away_h + plan.turnaround_h + plan.robustness.slack_h + PARAMETERS.spare_h;
                visits += count;
                voyages += count * weight;
                hours += count * (stop_h + weight * overhead_h);
            }
            let of_served = (class.most_voyages as f64 / voyages).min(24.0 * class.days_left() as f64 / hours);
            if visits > 0.0 { of_served.min(2.0) * visits / instance.visits() as f64 } else { 0.0 }
        };
        Self { shares: instance.classes.iter().map(share).collect(), fewest_days: fewest_days(instance) }
    }

    /// About how many times over a fleet can do the week's work.
    pub fn of(&self, fleet: &[usize]) -> f64 {
        fleet.iter().zip(&self.shares).map(|(count, share)| *count as f64 * share).sum()
    }

    /// False only for a fleet that has no schedule.
    pub fn may_suffice(&self, instance: &Instance, fleet: &[usize]) -> bool {
        let total = |figure: &dyn Fn(&Class) -> f64| {
            fleet.iter().zip(&instance.classes).map(|(count, class)| *count as f64 * figure(class)).sum::<f64>() + 1e-6
        };
        total(&|class| class.most_voyages as f64 * class.terms.deck_m2) >= instance.cargo_m2()
            && total(&|class| (class.most_voyages * instance.plan.rules.max_stops) as f64) >= instance.visits() as f64
            && total(&|class| class.days_left() as f64) >= self.fewest_days
            && neglected(instance, fleet).is_none()
    }
}

/// A site that the fleet's vessels cannot give its visits.
fn neglected(instance: &Instance, fleet: &[usize]) -> Option<usize> {
    instance.wanting.iter().copied().find(|&site| {
        let serving = fleet.iter().zip(&instance.classes).filter(|own| own.1.serves(site, instance.needs[site].m2));
        serving.map(|(count, class)| count * class.most_voyages).sum::<usize>() < instance.needs[site].visits
    })
}

impl Search<'_> {
    /// The fleet for the next descent: the best one, a neighbour of it, or one of `promising`, which come best first.
    pub(super) fn next_fleet(&mut self, promising: &[Vec<usize>]) -> Vec<usize> {
        let own = self.best.fleet(self.instance);
        let rank = (self.rng.random::<f64>().powi(2) * promising.len() as f64) as usize;
        match (self.rng.random_range(0..10), promising.get(rank)) {
            (0..3, Some(fleet)) => fleet.clone(),
            _ if self.best.excess > 0.0 => self.most_vessels(),
            (0..7, _) => {
                let entrants = self.rng.random_range(1..=(self.best.ships.len() / PARAMETERS.ships_an_entrant).max(1));
                let drawn = Vec::from_iter((0..200).filter_map(|_| self.neighbouring_fleet()).take(entrants));
                drawn.into_iter().max_by(|a, b| self.capacity.of(a).total_cmp(&self.capacity.of(b))).unwrap_or(own)
            }
            _ => own,
        }
    }

    /// Not quite all: a vessel too many can take a day's last departure from a better one.
    pub(super) fn most_vessels(&mut self) -> Vec<usize> {
        let counts = self.instance.classes.iter().map(|class| class.members.len());
        counts.map(|count| count - usize::from(self.rng.random_bool(0.1))).collect()
    }

    /// The best fleet with a few vessels dropped, added or exchanged, if that might pay.
    fn neighbouring_fleet(&mut self) -> Option<Vec<usize>> {
        let (instance, rng, old) = (self.instance, &mut self.rng, self.best.fleet(self.instance));
        let (mut fleet, exchanges) = (old.clone(), rng.random_range(0..=3.max(self.best.ships.len() / 2)));
        let (dropped, added) = *[(1, 0), (1, 0), (0, 0), (0, 0), (0, 1)].choose(rng)?;
        for _ in 0..exchanges + dropped {
            let class = self.best.ships.choose(rng)?.class;
            fleet[class] = fleet[class].checked_sub(1)?;
        }
        for _ in 0..exchanges + added {
            let free = (0..fleet.len()).filter(|class| fleet[*class] < instance.classes[*class].members.len());
            let class = *Vec::from_iter(free).choose(rng)?;
            fleet[class] += 1;
        }
        let rates = |fleet: &[usize]| {
            fleet.iter().zip(&instance.classes).map(|(count, class)| *count as f64 * class.charter(1)).sum::<f64>()
        };
        // A dearer fleet must win its rates back on the voyages.
        let voyages_cost = self.best.cost - self.best.unmet_cost(instance) - rates(&old);
        let is_cheap = rates(&fleet) <= rates(&old) + rng.random::<f64>().powi(4) * 0.4 * voyages_cost;
        let may_suffice = || !self.best.waived.is_empty() || self.capacity.may_suffice(instance, &fleet);
        (fleet != old && is_cheap && may_suffice()).then_some(fleet)
    }

    /// The best state, with so many vessels of each class.
    pub(super) fn with_fleet(&mut self, fleet: &[usize]) -> State {
        let (instance, scales) = (self.instance, self.moves.scales);
        let mut state = self.best.clone();
        let mut counts = state.fleet(instance);
        let is_same = counts == fleet;
        let lacking = |counts: &[usize]| (0..fleet.len()).find(|class| counts[*class] < fleet[*class]);
        while let Some(ship) = self.spare_ship(&state, |class| counts[class] > fleet[class]) {
            counts[state.ships[ship].class] -= 1;
            let Some(class) = lacking(&counts) else {
                state.release(&scales, ship);
                continue;
            };
            counts[class] += 1;
            let old = state.ships[ship].week;
            let week = instance.classes[class].weeks.iter().max_by_key(|week| shared_days(week, &old));
            state.ships[ship].class = class;
            state.set_week(&scales, ship, *week.unwrap_or(&old));
        }
        while let Some(class) = lacking(&counts) {
            counts[class] += 1;
            self.charter(&mut state, class);
        }
        if state.ships.len() != self.best.ships.len()
            || self.best.excess > 0.0
            || self.rng.random_bool(if is_same { 0.3 } else { 0.7 })
        {
            balance(&mut state, &scales, &mut self.rng);
        }
        state
    }

    /// One of the ships of the classes that are in surplus, the lightly loaded more likely.
    fn spare_ship(&mut self, state: &State, is_surplus: impl Fn(usize) -> bool) -> Option<usize> {
        let mut stops = vec![0; state.ships.len()];
        state.days.iter().flatten().for_each(|route| stops[route.ship] += route.stops.len());
        let ships = (0..stops.len()).filter(|ship| is_surplus(state.ships[*ship].class));
        ships.min_by_key(|ship| stops[*ship] * self.rng.random_range(10..20))
    }

    /// Adds a vessel whose share of the work comes cheap, unless all are in use. A site that is neglected comes first.
    pub(super) fn charter_one(&mut self, state: &mut State) -> bool {
        let (instance, counts) = (self.instance, state.fleet(self.instance));
        let (classes, site) = (&instance.classes, neglected(instance, &counts));
        let price = |class: usize| {
            let is_wanted = site.is_none_or(|site| classes[class].serves(site, instance.needs[site].m2));
            let charter = classes[class].charter(classes[class].most_voyages);
            (!is_wanted, charter / self.capacity.shares[class].max(1e-9))
        };
        let free = (0..classes.len()).filter(|class| counts[*class] < classes[*class].members.len());
        let cheapest = free.min_by(|a, b| price(*a).partial_cmp(&price(*b)).unwrap_or(std::cmp::Ordering::Equal));
        cheapest.map(|class| self.charter(state, class)).is_some()
    }

    /// Adds a vessel, in the week that fills the emptiest days.
    fn charter(&mut self, state: &mut State, class: usize) {
        let (instance, own) = (self.instance, &self.instance.classes[class]);
        let worth = |week: &Lengths| {
            let days = (0..7).filter(|day| week[*day] > 0 && state.days[*day].len() < instance.departures[*day]);
            days.map(|day| 1.0 + 1.0 / (1 + state.days[day].len()) as f64).sum::<f64>() + 0.01 * voyages_in(week) as f64
        };
        let useful = self.moves.scales.useful_weeks(own);
        let weeks = useful.map(|week| (worth(week) + 0.001 * self.rng.random::<f64>(), week));
        if let Some((_, week)) = weeks.max_by(|a, b| a.0.total_cmp(&b.0)) {
            state.charter(class, *week);
        }
    }
}
