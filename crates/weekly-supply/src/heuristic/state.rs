//! A schedule under search: chartered vessels, each with a week of places for voyages.
//!
//! It may overload decks, overrun voyages and miss visits. All that is summed as its excess, in units of about
//! one visit, and a state with no excess is a valid schedule.

use crate::fleet::Lengths;
use crate::instance::{Charter, Departure, Instance, SPARE_M2, Stops, Timing};
use crate::week::{Days, each, has};

/// The excess of the slightest breach, so that none is nearly free.
const LEAST_EXCESS: f64 = 0.02;
pub const MISSED_VISIT: f64 = 3.0;

#[derive(Default)]
pub struct State {
    pub ships: Vec<Ship>,
    /// The places for voyages on each day. Some may be empty.
    pub days: [Vec<Route>; 7],
    /// By site.
    pub visits: Vec<Visits>,
    /// The sites that lack a visit.
    pub short: Vec<usize>,
    /// The voyages that leave on each day.
    pub departures: [usize; 7],
    pub cost: f64,
    pub excess: f64,
}

#[derive(Clone, Copy)]
pub struct Ship {
    pub kind: usize,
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
        (self.departures, self.cost, self.excess) = (other.departures, other.cost, other.excess);
    }
}

/// The model, with what turns breaches into excess.
#[derive(Clone, Copy)]
pub struct Scales<'a> {
    pub instance: &'a Instance<'a>,
    per_m2: f64,
    per_h: f64,
}

impl<'a> Scales<'a> {
    pub fn new(instance: &'a Instance) -> Self {
        let mean_m2 = instance.cargo_m2() / instance.visits().max(1) as f64;
        Self { instance, per_m2: 1.0 / mean_m2.max(1e-6), per_h: 0.2 }
    }

    pub fn overload(&self, ship: &Ship, load_m2: f64) -> f64 {
        let over = load_m2 - self.instance.kinds[ship.kind].terms.deck_m2;
        if over > SPARE_M2 { LEAST_EXCESS + over * self.per_m2 } else { 0.0 }
    }

    pub fn overrun(&self, length: u8, hours: f64) -> f64 {
        let over = hours - self.instance.hours_in(length);
        if over > 0.0 { LEAST_EXCESS + over * self.per_h } else { 0.0 }
    }

    pub fn too_few(&self, stops: usize) -> f64 {
        0.5 * self.instance.plan.rules.min_stops.saturating_sub(stops) as f64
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

    pub fn charter(&mut self, kind: usize, week: Lengths) {
        let ship = self.ships.len();
        self.ships.push(Ship { kind, week, voyages: 0 });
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
            match (self.place_of(ship, day), length > 0) {
                (Some(place), true) => self.refresh(scales, day, place),
                (Some(mut place), false) => {
                    if let Some(idle) = self.days[day].iter().position(|route| route.stops.is_empty()) {
                        self.exchange(scales, day, [place, idle]);
                        place = idle;
                    }
                    self.remove_where(scales, day, place, |_| true);
                    self.days[day].swap_remove(place);
                }
                (None, true) => self.days[day].push(Route { ship, ..Route::default() }),
                (None, false) => {}
            }
        }
    }

    pub fn place_of(&self, ship: usize, day: usize) -> Option<usize> {
        self.days[day].iter().position(|route| route.ship == ship)
    }

    pub fn insert(&mut self, scales: &Scales, day: usize, place: usize, position: usize, site: usize) {
        let route = &mut self.days[day][place];
        if route.stops.is_empty() {
            self.departures[day] += 1;
            self.ships[route.ship].voyages += 1;
        }
        route.stops.insert(position, site as u16);
        self.visits[site].days |= 1 << day;
        self.refresh(scales, day, place);
    }

    pub fn remove_where(&mut self, scales: &Scales, day: usize, place: usize, mut goes: impl FnMut(usize) -> bool) {
        let route = &mut self.days[day][place];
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
            self.refresh(scales, day, place);
        }
    }

    /// Two places of one day exchange their voyages.
    pub fn exchange(&mut self, scales: &Scales, day: usize, places: [usize; 2]) {
        let Ok([a, b]) = self.days[day].get_disjoint_mut(places) else { return };
        std::mem::swap(&mut a.ship, &mut b.ship);
        for (gains, loses) in [(&*a, &*b), (&*b, &*a)].into_iter().filter(|(route, _)| !route.stops.is_empty()) {
            self.ships[gains.ship].voyages += 1;
            self.ships[loses.ship].voyages -= 1;
        }
        places.into_iter().for_each(|place| self.refresh(scales, day, place));
    }

    /// Works out a route's figures from its stops.
    pub fn refresh(&mut self, scales: &Scales, day: usize, place: usize) {
        let (instance, route) = (scales.instance, &mut self.days[day][place]);
        let ship = &self.ships[route.ship];
        let (mut at, mut nm, mut load_m2, mut service_h, mut waits) = (0, 0.0, 0.0, 0.0, false);
        let distinct = instance.plan.rules.distinct_visit_days;
        route.timing =
            instance.sail(&instance.kinds[ship.kind].terms.rates, route.stops.iter().copied(), |site, after| {
                let need = &instance.needs[site];
                nm += instance.nm(std::mem::replace(&mut at, site), site);
                (load_m2, service_h, waits) =
                    (load_m2 + need.m2, service_h + need.service_h, waits | need.hours.is_some());
                if distinct {
                    self.visits[site].served[day] = ((day + after) % 7) as u8;
                }
            });
        (route.nm, route.load_m2, route.service_h, route.waits) = (nm + instance.nm(at, 0), load_m2, service_h, waits);
        (route.excess, route.shortfall) = (0.0, None);
        if !route.stops.is_empty() {
            let overrun = scales.overrun(ship.week[day], route.timing.hours);
            route.excess = scales.overload(ship, load_m2) + overrun + scales.too_few(route.stops.len());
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

    /// Sums the cost, without the shortfall that is not yet simulated, and the excess.
    /// An idle ship is paid for too, or a low penalty would make it worth overloading the rest to lay it up.
    pub fn total(&mut self, instance: &Instance) {
        let missed = |site: &usize| instance.needs[*site].visits - self.visits[*site].days.count_ones() as usize;
        let mut excess = MISSED_VISIT * self.short.iter().map(missed).sum::<usize>() as f64;
        let mut cost: f64 = self.ships.iter().map(|ship| instance.kinds[ship.kind].charter(ship.voyages.max(1))).sum();
        for (day, routes) in self.days.iter().enumerate() {
            for route in routes {
                cost += route.timing.cost + route.shortfall.unwrap_or(0.0);
                excess += route.excess;
                if instance.plan.rules.distinct_visit_days {
                    excess += 0.5 * self.clashes_on(instance, day, route) as f64;
                }
            }
        }
        (self.cost, self.excess) = (cost, excess);
    }

    /// How many ships it has of each kind.
    pub fn fleet(&self, instance: &Instance) -> Vec<usize> {
        let mut counts = vec![0; instance.kinds.len()];
        self.ships.iter().for_each(|ship| counts[ship.kind] += 1);
        counts
    }

    pub fn charters(&self) -> Vec<Charter> {
        let mut charters: Vec<_> =
            self.ships.iter().map(|ship| Charter { kind: ship.kind, departures: Vec::new() }).collect();
        for (day, routes) in self.days.iter().enumerate() {
            for route in routes.iter().filter(|route| !route.stops.is_empty()) {
                charters[route.ship].departures.push(Departure { day, stops: route.stops.clone() });
            }
        }
        charters.retain(|charter| !charter.departures.is_empty());
        charters
    }
}
