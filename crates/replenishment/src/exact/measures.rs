//! The things that a schedule does a whole number of times, which the tree branches on.

use super::arc_costs::ArcCosts;
use crate::instance::Instance;
use crate::ship::Visit;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Measure {
    Count(Count),
    /// The ships of a class whose routes begin with these sites and days. These tell any two routes apart.
    Prefix(usize, Vec<(usize, usize)>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Count {
    /// `None` counts over the fleet.
    pub class: Option<usize>,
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
    /// The first arrival of a day at a platform. It is counted for one day only.
    FirstCall(usize),
    Leg(usize, usize),
}

/// Shows each event of a class's route, with its day.
#[inline]
pub fn for_each_event(instance: &Instance, class: usize, route: &[Visit], mut see: impl FnMut(usize, Event)) {
    let mut from = instance.ship_of(class).start.site;
    for visits in route.chunk_by(|a, b| a.day == b.day) {
        see(visits[0].day, Event::SailingDay);
        for (index, &Visit { site, day, .. }) in visits.iter().enumerate() {
            if instance.is_base(from) && !instance.is_base(site) {
                see(day, Event::Trip);
            }
            see(day, Event::Arrival(site));
            if !instance.is_base(site) && visits[..index].iter().all(|earlier| earlier.site != site) {
                see(day, Event::FirstCall(site));
            }
            see(day, Event::Leg(std::mem::replace(&mut from, site), site));
        }
        if !instance.is_base(from) {
            see(visits[0].day, Event::NightOffshore);
        }
    }
}

impl Measure {
    pub fn of(&self, instance: &Instance, class: usize, route: &[Visit]) -> usize {
        match self {
            Self::Count(count) => count.of(instance, class, route),
            Self::Prefix(own, prefix) => {
                let first = route.iter().take(prefix.len()).map(|visit| (visit.site, visit.day));
                usize::from(*own == class && first.eq(prefix.iter().copied()))
            }
        }
    }
}

impl Count {
    pub fn of(&self, instance: &Instance, class: usize, route: &[Visit]) -> usize {
        let mut count = 0;
        if self.concerns(class) {
            for_each_event(instance, class, route, |day, event| {
                count += usize::from(event == self.event && self.days.0 <= day && day <= self.days.1);
            });
        }
        count
    }

    pub fn concerns(&self, class: usize) -> bool {
        self.class.is_none_or(|own| own == class)
    }

    /// Makes a ship pay `cost` each time. Arcs cannot tell a first call from others, so pricing pays for those itself.
    pub fn charge(&self, instance: &Instance, cost: f64, costs: &mut ArcCosts) {
        for day in self.days.0..=self.days.1 {
            let (origins, ends) = match self.event {
                Event::Trip => (0..instance.bases, instance.bases..instance.sites),
                Event::Arrival(site) => (0..instance.sites, site..site + 1),
                Event::FirstCall(site) if cost.is_infinite() => (0..instance.sites, site..site + 1),
                Event::Leg(from, to) => (from..from + 1, to..to + 1),
                Event::SailingDay | Event::NightOffshore | Event::FirstCall(_) => (0..0, 0..0),
            };
            for from in origins {
                ends.clone().for_each(|to| costs.add_to_leg(instance, day, from, to, cost));
            }
            match self.event {
                Event::SailingDay => costs.days[day] += cost,
                Event::NightOffshore => costs.nights[day] += cost,
                _ => {}
            }
        }
    }
}
