//! One group's paths from the base: how a path goes on, ends and dominates another. All pricing goes through this.

use std::ops::RangeInclusive;

use super::completion::Completion;
use super::{CALLS_A_SITE, Group, call};
use crate::instance::{Instance, day_at};
use offing_engine::run::Run;

pub struct Network<'a> {
    pub instance: &'a Instance<'a>,
    pub group: &'a Group,
    /// Where a voyage may call.
    pub sites: Vec<usize>,
    pub most_h: f64,
    pub most_stops: usize,
    /// What an hour's head start can cost at most, by waiting for an opening.
    waiting_per_h: f64,
    /// The duals' prize for each call. Empty without duals.
    prizes: Vec<f64>,
    /// Their prize for a voyage as a whole, by the group's deck and by length. It is raised to that of any larger
    /// deck and length, so that a lighter and quicker voyage never gets less.
    slots: Vec<[f64; 9]>,
    completions: Option<[Completion; 2]>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Path {
    /// Its last call.
    pub call: u16,
    pub stops: u16,
    /// When its last service ends.
    pub hours: f64,
    pub load_m2: f64,
    /// The planned cost so far, less the prizes of its calls.
    pub cost: f64,
}

/// A path that has sailed home.
#[derive(Clone, Copy)]
pub struct Return {
    pub length: u8,
    /// As a path's cost, and that less the prize for the voyage as a whole.
    pub cost: f64,
    pub reduced: f64,
}

impl Path {
    pub fn site(&self) -> usize {
        usize::from(self.call) / CALLS_A_SITE
    }
}

impl<'a> Network<'a> {
    /// For voyages of up to `length` days through `sites`, at their planned costs.
    pub fn new(instance: &'a Instance, group: &'a Group, sites: Vec<usize>, length: u8) -> Self {
        let most_h = instance.hours_in(length);
        let fitting = |size: &dyn Fn(usize) -> f64, room: f64| {
            let (mut sizes, mut sum) = (Vec::from_iter(sites.iter().map(|site| size(*site))), 0.0);
            sizes.sort_by(f64::total_cmp);
            let sums = sizes.into_iter().map(|size| {
                sum += size;
                sum
            });
            sums.take_while(|sum| *sum <= room + 1e-6).count()
        };
        let most_stops = fitting(&|site| instance.needs[site].m2, group.room_m2())
            .min(fitting(&|site| instance.needs[site].service_h, most_h))
            .min(instance.plan.rules.max_stops);
        let may_wait = sites.iter().any(|site| instance.needs[*site].hours.is_some());
        Self {
            waiting_per_h: if may_wait { group.rates.waiting_per_h } else { 0.0 },
            prizes: Vec::new(),
            slots: vec![[0.0; 9]; group.decks.len()],
            completions: None,
            instance,
            group,
            sites,
            most_h,
            most_stops,
        }
    }

    /// Takes on the duals' prizes, by call and by the group's deck and length, with completion bounds of up to `steps`.
    pub fn price(&mut self, prizes: Vec<f64>, slot: impl Fn(usize, usize) -> f64, steps: usize, run: &Run) {
        self.prizes = prizes;
        let mut larger = [f64::NEG_INFINITY; 9];
        for deck in (0..self.slots.len()).rev() {
            for length in (0..8).rev() {
                larger[length] = slot(deck, length).max(larger[length]).max(larger[length + 1]);
            }
            self.slots[deck] = larger;
        }
        self.completions = Completion::both(self, steps, run);
    }

    /// Gives every call at a site the prize of its best day of service, so that an earlier arrival is never worse.
    pub fn relax_service_days(&mut self) {
        for site in &self.sites {
            let best = self.best_prize(*site);
            self.prizes[site * CALLS_A_SITE..][..CALLS_A_SITE].fill(best);
        }
    }

    pub(super) fn best_prize(&self, site: usize) -> f64 {
        let days = if self.instance.plan.rules.distinct_visit_days { 7 } else { 1 };
        self.prizes.iter().skip(site * CALLS_A_SITE).take(days).copied().reduce(f64::max).unwrap_or(0.0)
    }

    /// A cost with the prizes of its calls put back.
    pub(super) fn planned_cost(&self, cost: f64, calls: &[u16]) -> f64 {
        cost + calls.iter().filter_map(|call| self.prizes.get(usize::from(*call))).sum::<f64>()
    }

    /// The prize for a voyage as a whole, by the group's own number of its deck.
    pub(super) fn slot_prize(&self, deck: usize, length: u8) -> f64 {
        self.slots[deck][usize::from(length)]
    }

    pub(super) fn lengths(&self) -> RangeInclusive<u8> {
        self.instance.plan.rules.min_voyage_days as u8..=self.instance.length(self.most_h)
    }

    #[inline]
    pub(super) fn leg_h(&self, from: usize, to: usize) -> f64 {
        self.instance.nm(from, to) / self.group.rates.speed_kn
    }

    /// The path on to `site`, unless the deck is full or it could not be back in time.
    #[inline]
    pub fn extend(&self, path: &Path, site: usize) -> Option<Path> {
        let (instance, rates, need) = (self.instance, &self.group.rates, &self.instance.needs[site]);
        let load_m2 = path.load_m2 + need.m2;
        if load_m2 > self.group.room_m2() {
            return None;
        }
        let leg_h = self.leg_h(path.site(), site);
        let start = instance.start(site, path.hours + leg_h);
        let hours = start + need.service_h;
        if instance.miles.home[site] > (self.most_h + 1e-9 - hours) * rates.speed_kn {
            return None;
        }
        let call = call(instance, site, day_at(instance.plan.departs + start));
        let cost = rates.sailing_per_h * leg_h
            + rates.waiting_per_h * (start - (path.hours + leg_h))
            + rates.service_per_h * need.service_h
            - self.prizes.get(usize::from(call)).unwrap_or(&0.0);
        Some(Path { call, stops: path.stops + 1, hours, load_m2, cost: path.cost + cost })
    }

    /// The path's way home, unless it has too few stops or comes too late.
    #[inline]
    pub fn close(&self, path: &Path) -> Option<Return> {
        let home_h = self.leg_h(path.site(), 0);
        let is_voyage = usize::from(path.stops) >= self.instance.plan.rules.min_stops.max(1);
        (is_voyage && path.hours + home_h <= self.most_h).then(|| {
            let length = self.instance.length(path.hours + home_h);
            let prize = self.slot_prize(self.group.deck_for(path.load_m2) - self.group.first_deck, length);
            let cost = path.cost + self.group.rates.sailing_per_h * home_h;
            Return { length, cost, reduced: cost - prize }
        })
    }

    /// No voyage that begins with the path has a lower reduced cost.
    #[inline]
    pub fn least(&self, path: &Path) -> f64 {
        let stops_left = self.most_stops.saturating_sub(path.stops.into());
        match &self.completions {
            Some([by_deck, by_hours]) => by_deck.least(path, stops_left).max(by_hours.least(path, stops_left)),
            None if self.prizes.is_empty() => path.cost,
            None => f64::NEG_INFINITY,
        }
    }

    /// Whether `path` can go on wherever `other` can, which ends at the same site, and at no higher a planned cost.
    /// The sites that they have called at are the caller's to compare.
    #[inline]
    pub fn dominates(&self, path: &Path, other: &Path) -> bool {
        // One test that seldom holds is quicker than three.
        ((path.hours <= other.hours + 1e-12)
            & (path.cost + self.waiting_per_h * (other.hours - path.hours) <= other.cost + 1e-9)
            & (path.load_m2 <= other.load_m2 + 1e-10))
            && (path.stops == other.stops
                || (self.instance.plan.rules.min_stops..other.stops.into()).contains(&path.stops.into()))
    }
}
