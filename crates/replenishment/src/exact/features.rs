//! The things that a schedule does a whole number of times, which the tree branches on.

use super::tariff::Tariff;
use crate::instance::{Instance, Visit};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Feature {
    /// `None` counts over the fleet.
    pub ship: Option<usize>,
    /// The first and last days that count.
    pub days: (usize, usize),
    pub event: Event,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Event {
    /// A leg from a base to a platform.
    Trip,
    SailingDay,
    NightOffshore,
    Arrival(usize),
    Leg(usize, usize),
    /// The day's leg of this number from 0 ends at this site. These tell any two routes apart.
    Turn(usize, usize),
}

/// A branching decision: `sign` times the feature's count is at least `floor`.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub feature: Feature,
    pub sign: f64,
    pub floor: f64,
}

/// A turn that a ship must take, or must not.
pub struct Pin {
    pub day: usize,
    pub leg: usize,
    pub site: usize,
    pub holds: bool,
}

impl Feature {
    pub fn count(&self, instance: &Instance, ship: usize, route: &[Visit]) -> usize {
        if !self.concerns(ship) {
            return 0;
        }
        let first = route.partition_point(|visit| visit.day < self.days.0);
        let visits = &route[first..route.partition_point(|visit| visit.day <= self.days.1)];
        let start = first.checked_sub(1).map_or(instance.ships[ship].start.site, |before| route[before].site);
        let sites = || visits.iter().map(|visit| visit.site);
        let (legs, days) = (std::iter::once(start).chain(sites()).zip(sites()), visits.chunk_by(|a, b| a.day == b.day));
        match self.event {
            Event::Trip => legs.filter(|(from, to)| instance.is_base(*from) && !instance.is_base(*to)).count(),
            Event::SailingDay => days.count(),
            Event::NightOffshore => days.filter(|day| !instance.is_base(day[day.len() - 1].site)).count(),
            Event::Arrival(site) => sites().filter(|to| *to == site).count(),
            Event::Leg(from, to) => legs.filter(|leg| *leg == (from, to)).count(),
            Event::Turn(leg, site) => usize::from(sites().nth(leg) == Some(site)),
        }
    }

    pub fn concerns(&self, ship: usize) -> bool {
        self.ship.is_none_or(|own| own == ship)
    }

    /// Makes a ship pay `toll` each time. Turns cannot be tolled, and are pinned instead.
    pub fn charge(&self, instance: &Instance, toll: f64, tariff: &mut Tariff) {
        for day in self.days.0..=self.days.1 {
            let (origins, ends) = match self.event {
                Event::Trip => (0..instance.bases, instance.bases..instance.sites),
                Event::Arrival(site) => (0..instance.sites, site..site + 1),
                Event::Leg(from, to) => (from..from + 1, to..to + 1),
                Event::SailingDay | Event::NightOffshore | Event::Turn(..) => (0..0, 0..0),
            };
            for from in origins {
                ends.clone().for_each(|to| tariff.add_toll(instance, day, from, to, toll));
            }
            match self.event {
                Event::SailingDay => tariff.days[day] += toll,
                Event::NightOffshore => tariff.nights[day] += toll,
                _ => {}
            }
        }
    }
}

impl Limit {
    /// The two limits that shut out a count of `value`: the lower side first.
    pub fn around(feature: Feature, value: f64) -> [Self; 2] {
        [Self { feature, sign: -1.0, floor: -value.floor() }, Self { feature, sign: 1.0, floor: value.floor() + 1.0 }]
    }

    pub fn forbids(&self) -> bool {
        self.sign < 0.0 && self.floor == 0.0
    }

    pub fn pin(&self) -> Option<Pin> {
        let Event::Turn(leg, site) = self.feature.event else { return None };
        Some(Pin { day: self.feature.days.0, leg, site, holds: self.sign > 0.0 })
    }

    /// Whether pricing gives only routes that keep to it, so that it needs no dual.
    pub fn is_hard(&self) -> bool {
        self.forbids() || self.pin().is_some()
    }

    pub fn admits(&self, instance: &Instance, ship: usize, route: &[Visit]) -> bool {
        !self.is_hard()
            || !self.feature.concerns(ship)
            || self.sign * self.feature.count(instance, ship, route) as f64 >= self.floor
    }
}
