//! Where the solvers meet: the best schedule, and the way between routes and trips.

use super::instance::{Instance, Route, Ship, Visit};
use super::loading::{Hint, load};
use super::plan::{StopDetail, TripDetail};
use super::{Sink, Trip};
use offing_model::trip::{Stop, by_vessel};

pub struct Board<'a> {
    pub instance: &'a Instance<'a>,
    sink: &'a Sink,
}

impl<'a> Board<'a> {
    pub fn new(instance: &'a Instance, sink: &'a Sink) -> Self {
        Self { instance, sink }
    }

    /// Loads the routes and hands them in with the fixed trips. Gives their cost, unless the whole solve stops first.
    /// `hints` may have one for each visit, ship by ship.
    pub fn offer(&self, routes: &[Route], hints: &[Hint]) -> Option<f64> {
        let cargo = load(self.instance, routes, hints)?;
        let mut trips = self.instance.problem.fixed.clone();
        for (vessel, route) in routes.iter().enumerate() {
            let (mut from, mut stops) = (self.instance.ships[vessel].start.site, Vec::new());
            let mut refuels = self.needed_refuels(&self.instance.ships[vessel], route).into_iter();
            for (visit, units) in route.iter().zip(&cargo[vessel]) {
                let unload =
                    units.iter().map(|(store, units)| (self.instance.stores[*store].product, *units)).collect();
                stops.push(Stop::untimed(visit.site, StopDetail { day: Some(visit.day), unload }));
                if self.instance.is_base(visit.site) {
                    let detail = TripDetail { refuel: refuels.next() };
                    trips.push(Trip { vessel, from, depart: None, stops: std::mem::take(&mut stops), detail });
                    from = visit.site;
                }
            }
        }
        self.sink.offer(trips)
    }

    /// The routes of the best schedule so far.
    pub fn best_routes(&self) -> Vec<Route> {
        self.routes_of(self.sink.best().as_deref().map_or(&[], Vec::as_slice))
    }

    /// What follows the fixed trips in a schedule. The routes need not be feasible.
    pub fn routes_of(&self, trips: &[Trip]) -> Vec<Route> {
        let calendar = &self.instance.problem.setting.calendar;
        let route = |(vessel, own): (usize, Vec<usize>)| {
            let mut fixed =
                self.instance.problem.fixed.iter().filter(|fixed| fixed.vessel == vessel).collect::<Vec<_>>();
            let mut route = Route::new();
            for trip in own.into_iter().map(|index| &trips[index]) {
                if let Some(twin) = fixed.iter().position(|fixed| fixed.same_route(trip)) {
                    fixed.swap_remove(twin);
                    continue;
                }
                route.extend(trip.stops.iter().enumerate().map(|(position, stop)| Visit {
                    site: stop.site,
                    day: stop.detail.day.or(stop.start.or(trip.depart).map(|at| calendar.day_of(at))).unwrap_or(0),
                    refuel: position == 0 && trip.detail.refuel == Some(true),
                }));
            }
            route
        };
        by_vessel(trips, self.instance.ships.len()).into_iter().enumerate().map(route).collect()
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
