//! Where the solvers meet: the best schedule, the pool of routes, and the way from rotas to trips.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::instance::{Instance, Rota, Route};
use super::pool::Pool;
use super::{CargoSink, CargoTrip};
use offing_engine::matching::{Likeness, name_vessels};
use offing_model::trip::{Stop, Trip};

pub struct Incumbent<'a> {
    pub instance: &'a Instance<'a>,
    pub pool: Pool,
    sink: &'a CargoSink,
}

impl<'a> Incumbent<'a> {
    pub fn new(instance: &'a Instance, sink: &'a CargoSink) -> Self {
        Self { instance, pool: Pool::default(), sink }
    }

    pub fn best(&self) -> Option<Arc<Vec<CargoTrip>>> {
        self.sink.best()
    }

    /// Offers the rotas, with the fixed trips, and gives their cost. Jobs that are on no route are left out.
    /// Where speeds and times are a choice it makes the cheapest, and gives `None` if a rota has no valid one.
    pub fn offer(&self, rotas: &[Rota]) -> Option<f64> {
        if !self.instance.needs_timetables() {
            return self.sink.offer(self.trips(rotas));
        }
        let retimed = rotas.iter().map(|rota| {
            self.instance.rota(rota.group, &rota.routes.iter().map(|route| &route.jobs[..]).collect::<Vec<_>>())
        });
        self.sink.offer(self.trips(&retimed.collect::<Option<Vec<Rota>>>()?))
    }

    fn trips(&self, rotas: &[Rota]) -> Vec<CargoTrip> {
        let old: FxHashMap<_, _> =
            self.instance.problem.start_from.iter().map(|trip| (self.instance.jobs_of(trip), trip)).collect();
        let old_trip = |route: &Route| old.get(&route.jobs).copied();
        let mut trips = self.instance.problem.fixed.clone();
        for (rota, vessel) in rotas.iter().zip(self.vessels_for(rotas, |route| Some(old_trip(route)?.vessel))) {
            let departures = self.departures(rota, |route| old_trip(route)?.depart);
            trips.extend(rota.routes.iter().zip(departures).map(|(route, depart)| self.trip(route, vessel, depart)));
        }
        trips
    }

    /// Gives each rota a vessel of its group: where it can, the one that sailed most of its routes before.
    pub fn vessels_for(&self, rotas: &[Rota], old_vessel: impl Fn(&Route) -> Option<usize>) -> Vec<usize> {
        let mut likenesses = Vec::new();
        for (work, rota) in rotas.iter().enumerate() {
            let mut old: Vec<usize> = rota.routes.iter().filter_map(&old_vessel).collect();
            old.retain(|vessel| self.instance.fastest(rota.group).vessels.contains(vessel));
            old.sort_unstable();
            likenesses.extend(old.chunk_by(|a, b| a == b).map(|same| Likeness {
                score: same.len(),
                work,
                vessel: same[0],
            }));
        }
        let able = |work: usize| self.instance.fastest(rotas[work].group).vessels.iter().copied();
        name_vessels(rotas.len(), likenesses, able).into_iter().flatten().collect()
    }

    /// Each route leaves when it did before, if that costs nothing and the rest still fit, or else as soon as it can.
    fn departures(&self, rota: &Rota, old_depart: impl Fn(&Route) -> Option<f64>) -> Vec<f64> {
        let class = self.instance.fastest(rota.group);
        let after = |free: f64, route: &Route| Some(route.booking.begin(free, &class.taken)? + route.booking.hours);
        let mut free = class.ready;
        let departures = rota.routes.iter().enumerate().map(|(index, route)| {
            let port_h = self.instance.port_h(&route.jobs);
            let fits = |from: &f64| rota.routes[index..].iter().try_fold(*from, after).is_some();
            let from = old_depart(route).map(|depart| free.max(depart - port_h)).filter(fits).unwrap_or(free);
            let begin = route.booking.begin(from, &class.taken).unwrap_or(from.max(route.booking.earliest));
            free = begin + route.booking.hours;
            begin + port_h
        });
        departures.collect()
    }

    fn trip(&self, route: &Route, vessel: usize, depart: f64) -> CargoTrip {
        let orders = route.jobs.iter().map(|job| self.instance.jobs[*job].order);
        let calls = orders.map(|order| Stop::untimed(self.instance.problem.plan.orders[order].site, Some(order)));
        Trip {
            vessel,
            from: 0,
            depart: Some(depart),
            stops: calls.chain([Stop::untimed(0, None)]).collect(),
            detail: Some(self.instance.classes[route.class].speed_kn),
        }
    }
}
