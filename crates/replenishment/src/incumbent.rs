//! The best schedule, which all solvers share, and the way between their routes and its trips.

use rustc_hash::FxHashSet;

use super::instance::Instance;
use super::loading::{self, Cargo, Hint};
use super::plan::{StopDetail, TripDetail};
use super::ship::{Route, Ship, Visit};
use super::{Sink, Trip};
use offing_model::trip::Stop;

pub struct Incumbent<'a> {
    pub instance: &'a Instance<'a>,
    sink: &'a Sink,
    /// By vessel, the sites and days of its visits in `start_from`.
    earlier: Vec<FxHashSet<(usize, usize)>>,
}

impl<'a> Incumbent<'a> {
    pub fn new(instance: &'a Instance, sink: &'a Sink) -> Self {
        let mut own = Self { instance, sink, earlier: Vec::new() };
        let visits = |route: Route| route.into_iter().map(|visit| (visit.site, visit.day)).collect();
        own.earlier = own.routes_of(&instance.problem.start_from).into_iter().map(visits).collect();
        own
    }

    /// Loads the routes and hands them in with the settled trips. Gives their cost, unless the whole solve stops first.
    /// `hints` may have one for each visit, ship by ship.
    pub fn offer(&self, routes: &[Route], hints: &[Hint]) -> Option<f64> {
        let cargo = loading::load(self.instance, routes, hints)?;
        let cost = loading::cost(self.instance, routes, &cargo);
        // The checker takes far longer than the loading, so it sees only what may be kept.
        if cost > self.instance.run.best_cost() + 1e-9 * (self.instance.idle_shortage + cost) {
            return Some(cost);
        }
        self.sink.offer(self.trips(routes, &cargo))
    }

    /// As [`Self::offer`], for routes that may break a rule by a rounding error.
    pub fn try_offer(&self, routes: &[Route]) {
        if let Some(cargo) = loading::load(self.instance, routes, &[]) {
            let _ = self.sink.try_offer(self.trips(routes, &cargo));
        }
    }

    fn trips(&self, routes: &[Route], cargo: &Cargo) -> Vec<Trip> {
        let mut trips = self.instance.settled.trips.clone();
        for (vessel, ship) in self.assign(routes).into_iter().enumerate() {
            let route = &routes[ship];
            let (mut from, mut stops) = (self.instance.ships[vessel].start.site, Vec::new());
            let mut resumed = self.instance.settled.resumed[vessel];
            let mut refuels = self.needed_refuels(&self.instance.ships[vessel], route).into_iter();
            for (visit, units) in route.iter().zip(&cargo[ship]) {
                let unload =
                    units.iter().map(|(store, units)| (self.instance.stores[*store].product, *units)).collect();
                stops.push(Stop::untimed(visit.site, StopDetail { day: Some(visit.day), unload }));
                if self.instance.is_base(visit.site) {
                    let (detail, stops) = (TripDetail { refuel: refuels.next() }, std::mem::take(&mut stops));
                    trips.push(match resumed.take() {
                        Some((departed, _)) => departed.continued(stops),
                        None => Trip { vessel, from, depart: None, stops, detail },
                    });
                    from = visit.site;
                }
            }
        }
        trips
    }

    /// For each vessel, the ship of its class whose route it sails: the one most like what it sailed in `start_from`.
    fn assign(&self, routes: &[Route]) -> Vec<usize> {
        let mut ships = Vec::from_iter(0..routes.len());
        for class in self.instance.classes.iter().filter(|_| !self.instance.problem.start_from.is_empty()) {
            let kept = |vessel: usize, ship: usize| {
                routes[ship].iter().filter(|visit| self.earlier[vessel].contains(&(visit.site, visit.day))).count()
            };
            for (index, &a) in class.iter().enumerate() {
                for &b in &class[..index] {
                    if kept(a, ships[b]) + kept(b, ships[a]) > kept(a, ships[a]) + kept(b, ships[b]) {
                        ships.swap(a, b);
                    }
                }
            }
        }
        ships
    }

    /// The routes of the best schedule so far.
    pub fn best_routes(&self) -> Vec<Route> {
        self.routes_of(self.sink.best().as_deref().map_or(&[], Vec::as_slice))
    }

    /// What follows the settled trips in a schedule. The routes need not be feasible.
    pub fn routes_of(&self, trips: &[Trip]) -> Vec<Route> {
        let calendar = &self.instance.problem.setting.calendar;
        let visit = |(trip, position): (usize, usize)| {
            let (trip, stop) = (&trips[trip], &trips[trip].stops[position]);
            let day = stop.detail.day.or(stop.start.or(trip.depart).map(|at| calendar.day_of(at))).unwrap_or(0);
            Visit { site: stop.site, day, refuel: position == 0 && trip.detail.refuel == Some(true) }
        };
        let route = |(ship, stops): (&Ship, Vec<(usize, usize)>)| {
            let mut route = Route::from_iter(stops.into_iter().map(visit));
            if let Some(home) = ship.homecoming {
                match route.first_mut() {
                    Some(first) if first.site == home.at.site && (home.is_forced || first.day < home.at.day) => {
                        *first = home.at.visit()
                    }
                    Some(first) => first.refuel = false,
                    None => route.push(home.at.visit()),
                }
            }
            route
        };
        self.instance.ships.iter().zip(self.instance.open_stops(trips)).map(route).collect()
    }

    /// For each trip, whether it refuels, once the refuellings that the ship can do without are dropped.
    fn needed_refuels(&self, ship: &Ship, route: &Route) -> Vec<bool> {
        let mut from = ship.start.site;
        let trips = route.split_inclusive(|visit| self.instance.is_base(visit.site)).map(|trip| {
            let legs =
                trip.iter().map(|visit| self.instance.nm.get(std::mem::replace(&mut from, visit.site), visit.site));
            (trip[0].refuel, legs.sum::<f64>())
        });
        let trips: Vec<(bool, f64)> = trips.collect();
        let (mut run_nm, mut refuels) = (ship.start.run_nm, Vec::new());
        for (index, (may_refuel, nm)) in trips.iter().enumerate() {
            let onward: f64 = trips[index + 1..].iter().take_while(|(refuel, _)| !refuel).map(|(_, nm)| nm).sum();
            let refuel = *may_refuel && run_nm + nm + onward > ship.range_nm;
            run_nm = nm + if refuel { 0.0 } else { run_nm };
            refuels.push(refuel);
        }
        refuels
    }
}
