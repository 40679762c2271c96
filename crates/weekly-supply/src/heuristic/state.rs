//! A schedule under search: chartered vessels, each with a week of slots for voyages.
//!
//! It may overload decks, overrun voyages, make barred stops and miss visits. All that is summed as its excess,
//! and a state with no excess is a valid schedule.

use super::scales::Scales;
use crate::fleet::Lengths;
use crate::instance::{Charter, Departure, Instance, Stops, Timing};
use crate::parameters::PARAMETERS;
use crate::week::{Days, each, has};

#[derive(Default)]
pub struct State {
    pub ships: Vec<Ship>,
    /// The slots for voyages on each day. Some may be empty.
    pub days: [Vec<Route>; 7],
    /// By site.
    pub visits: Vec<Visits>,
    /// The sites that lack a visit.
    pub short: Vec<usize>,
    /// The sites that a nearest schedule leaves out. They are not among those that are short.
    pub waived: Vec<usize>,
    /// The voyages that leave on each day.
    pub departures: [usize; 7],
    pub cost: f64,
    pub excess: f64,
}

#[derive(Clone, Copy)]
pub struct Ship {
    pub class: usize,
    pub week: Lengths,
    pub voyages: usize,
}

#[derive(Clone, Copy, Default)]
pub struct Visits {
    pub days: Days,
    /// For each day of departure, the weekday of the service. It is kept only where those must differ.
    served: [u8; 7],
}

#[derive(Clone, Default)]
pub struct Route {
    pub ship: usize,
    pub stops: Stops,
    pub load_m2: f64,
    pub nm: f64,
    pub service_h: f64,
    /// Whether some stop has opening hours.
    pub waits: bool,
    pub timing: Timing,
    /// The part of its excess that comes of stops which are barred to a ship that has taken it over.
    pub barred: f64,
    pub excess: f64,
    /// Its shortfall cost, once that has been simulated.
    pub shortfall: Option<f64>,
}

impl Clone for State {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    fn clone_from(&mut self, other: &Self) {
        self.ships.clone_from(&other.ships);
        for (own, routes) in self.days.iter_mut().zip(&other.days) {
            own.clear();
            own.extend(routes.iter().map(|route| Route { stops: Stops::from_slice(&route.stops), ..*route }));
        }
        self.visits.clone_from(&other.visits);
        self.short.clone_from(&other.short);
        self.waived.clone_from(&other.waived);
        (self.departures, self.cost, self.excess) = (other.departures, other.cost, other.excess);
    }
}

impl State {
    pub fn empty(instance: &Instance) -> Self {
        Self {
            visits: vec![Visits::default(); instance.needs.len()],
            short: instance.wanting.clone(),
            ..Self::default()
        }
    }

    pub fn charter(&mut self, class: usize, week: Lengths) {
        let ship = self.ships.len();
        self.ships.push(Ship { class, week, voyages: 0 });
        for day in (0..7).filter(|day| week[*day] > 0) {
            self.days[day].push(Route { ship, ..Route::default() });
        }
    }

    /// Takes a ship out. The last ship takes its number.
    pub fn release(&mut self, scales: &Scales, ship: usize) {
        self.set_week(scales, ship, [0; 7]);
        self.ships.swap_remove(ship);
        let moved = self.days.iter_mut().flatten().filter(|route| route.ship == self.ships.len());
        moved.for_each(|route| route.ship = ship);
    }

    /// Gives a ship another week. A voyage on a day that it loses goes to an idle ship, or else is undone.
    pub fn set_week(&mut self, scales: &Scales, ship: usize, week: Lengths) {
        self.ships[ship].week = week;
        for (day, length) in week.into_iter().enumerate() {
            match (self.slot_of(ship, day), length > 0) {
                (Some(slot), true) => self.refresh(scales, day, slot),
                (Some(mut slot), false) => {
                    if let Some(idle) = self.days[day].iter().position(|route| route.stops.is_empty()) {
                        self.exchange(scales, day, [slot, idle]);
                        slot = idle;
                    }
                    self.remove_where(scales, day, slot, |_| true);
                    self.days[day].swap_remove(slot);
                }
                (None, true) => self.days[day].push(Route { ship, ..Route::default() }),
                (None, false) => {}
            }
        }
    }

    pub fn slot_of(&self, ship: usize, day: usize) -> Option<usize> {
        self.days[day].iter().position(|route| route.ship == ship)
    }

    pub fn insert(&mut self, scales: &Scales, day: usize, slot: usize, position: usize, site: usize) {
        let route = &mut self.days[day][slot];
        if route.stops.is_empty() {
            self.departures[day] += 1;
            self.ships[route.ship].voyages += 1;
        }
        route.stops.insert(position, site as u16);
        self.visits[site].days |= 1 << day;
        self.refresh(scales, day, slot);
    }

    pub fn remove_where(&mut self, scales: &Scales, day: usize, slot: usize, mut goes: impl FnMut(usize) -> bool) {
        let route = &mut self.days[day][slot];
        let before = route.stops.len();
        route.stops.retain(|site| {
            let site = usize::from(*site);
            let goes = goes(site);
            if goes {
                self.visits[site].days &= !(1 << day);
                if !self.short.contains(&site) {
                    self.short.push(site);
                }
            }
            !goes
        });
        if route.stops.len() < before {
            if route.stops.is_empty() {
                self.departures[day] -= 1;
                self.ships[route.ship].voyages -= 1;
            }
            self.refresh(scales, day, slot);
        }
    }

    /// Puts stops on a ship's voyage of a day, as far as the patterns and the hard limits allow.
    pub fn restore(&mut self, scales: &Scales, ship: usize, day: usize, stops: &[u16]) {
        let instance = scales.instance;
        let Some(slot) = self.slot_of(ship, day).filter(|_| self.departures[day] < instance.departures[day]) else {
            return;
        };
        for site in stops.iter().map(|site| usize::from(*site)) {
            let (made, position) = (self.visits[site].days, self.days[day][slot].stops.len());
            let fits = instance.needs[site].patterns.iter().any(|days| has(*days, day) && days & made == made);
            let is_open = !has(made, day) && instance.classes[self.ships[ship].class].may_call[site];
            if fits && is_open && position < instance.plan.rules.max_stops {
                self.insert(scales, day, slot, position, site);
            }
        }
    }

    /// Leaves a site out, with all its visits.
    pub fn waive(&mut self, scales: &Scales, site: usize) {
        for day in each(self.visits[site].days) {
            (0..self.days[day].len()).for_each(|slot| self.remove_where(scales, day, slot, |own| own == site));
        }
        self.short.retain(|own| *own != site);
        self.waived.push(site);
        self.total(scales.instance);
    }

    /// Waives a site unless it has all its visits.
    pub fn settle(&mut self, scales: &Scales, site: usize) {
        if (self.visits[site].days.count_ones() as usize) < scales.instance.needs[site].visits {
            self.waive(scales, site);
        }
    }

    pub fn reinstate(&mut self, site: usize) {
        self.waived.retain(|own| *own != site);
        self.short.push(site);
    }

    pub fn unmet_cost(&self, instance: &Instance) -> f64 {
        self.waived.len() as f64 * instance.unmet_cost.unwrap_or(0.0)
    }

    /// Two slots of one day exchange their voyages.
    pub fn exchange(&mut self, scales: &Scales, day: usize, slots: [usize; 2]) {
        let Ok([a, b]) = self.days[day].get_disjoint_mut(slots) else { return };
        std::mem::swap(&mut a.ship, &mut b.ship);
        for (gains, loses) in [(&*a, &*b), (&*b, &*a)].into_iter().filter(|(route, _)| !route.stops.is_empty()) {
            self.ships[gains.ship].voyages += 1;
            self.ships[loses.ship].voyages -= 1;
        }
        slots.into_iter().for_each(|slot| self.refresh(scales, day, slot));
    }

    /// Works out a route's figures from its stops.
    pub fn refresh(&mut self, scales: &Scales, day: usize, slot: usize) {
        let (instance, route) = (scales.instance, &mut self.days[day][slot]);
        let ship = &self.ships[route.ship];
        let (mut at, mut nm, mut load_m2, mut service_h, mut waits) = (0, 0.0, 0.0, 0.0, false);
        let (class, distinct, mut barred) =
            (&instance.classes[ship.class], instance.plan.rules.distinct_visit_days, 0.0);
        route.timing = instance.sail(&class.terms.rates, route.stops.iter().copied(), |site, after| {
            let need = &instance.needs[site];
            nm += instance.nm(std::mem::replace(&mut at, site), site);
            (load_m2, service_h, waits) = (load_m2 + need.m2, service_h + need.service_h, waits | need.hours.is_some());
            barred += f64::from(!class.may_call[site]);
            if distinct {
                self.visits[site].served[day] = ((day + after) % 7) as u8;
            }
        });
        (route.nm, route.load_m2, route.service_h, route.waits) = (nm + instance.nm(at, 0), load_m2, service_h, waits);
        (route.barred, route.excess, route.shortfall) = (PARAMETERS.missed_visit * barred, 0.0, None);
        if !route.stops.is_empty() {
            let overrun = scales.overrun(ship.week[day], route.timing.hours);
            route.excess = scales.overload(ship, load_m2) + overrun + scales.too_few(route.stops.len()) + route.barred;
        }
    }

    /// Whether a visit that leaves on `day` would be served on the same weekday as another.
    pub fn clashes(&self, instance: &Instance, site: usize, day: usize, weekday: usize) -> bool {
        let visits = &self.visits[site];
        has(instance.needs[site].fixed_service_days, weekday)
            || each(visits.days & !(1 << day)).any(|other| usize::from(visits.served[other]) == weekday)
    }

    pub fn clashes_on(&self, instance: &Instance, day: usize, route: &Route) -> usize {
        let sites = route.stops.iter().map(|site| usize::from(*site));
        sites.filter(|site| self.clashes(instance, *site, day, self.visits[*site].served[day].into())).count()
    }

    /// A route's excess, with its share of the clashes.
    pub fn excess_on(&self, instance: &Instance, day: usize, route: &Route) -> f64 {
        let distinct = instance.plan.rules.distinct_visit_days;
        route.excess + if distinct { 0.5 * self.clashes_on(instance, day, route) as f64 } else { 0.0 }
    }

    /// Sums the cost, without the shortfall that is not yet simulated, and the excess.
    /// An idle ship is paid for too, or a low penalty would make it worth overloading the rest to lay it up.
    pub fn total(&mut self, instance: &Instance) {
        let missed = |site: &usize| instance.needs[*site].visits - self.visits[*site].days.count_ones() as usize;
        let mut excess = PARAMETERS.missed_visit * self.short.iter().map(missed).sum::<usize>() as f64;
        let mut cost: f64 =
            self.ships.iter().map(|ship| instance.classes[ship.class].charter(ship.voyages.max(1))).sum();
        for (day, routes) in self.days.iter().enumerate() {
            for route in routes {
                cost += route.timing.cost + route.shortfall.unwrap_or(0.0);
                excess += self.excess_on(instance, day, route);
            }
        }
        (self.cost, self.excess) = (cost + self.unmet_cost(instance), excess);
    }

    /// How many ships it has of each class.
    pub fn fleet(&self, instance: &Instance) -> Vec<usize> {
        let mut counts = vec![0; instance.classes.len()];
        self.ships.iter().for_each(|ship| counts[ship.class] += 1);
        counts
    }

    pub fn charters(&self) -> Vec<Charter> {
        let mut charters: Vec<_> =
            self.ships.iter().map(|ship| Charter { class: ship.class, departures: Vec::new() }).collect();
        for (day, routes) in self.days.iter().enumerate() {
            for route in routes.iter().filter(|route| !route.stops.is_empty()) {
                charters[route.ship].departures.push(Departure { day, stops: route.stops.clone() });
            }
        }
        charters.retain(|charter| !charter.departures.is_empty());
        charters
    }
}
