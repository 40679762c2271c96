//! Where the solvers meet: the best schedule, the pool of routes, and the way from rotas to trips.

use parking_lot::Mutex;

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
    /// The proof's latest fractional solution: each trip's group, jobs and value. A trip may serve a job twice.
    pub relaxed: Mutex<Vec<(usize, Vec<usize>, f64)>>,
    sink: &'a CargoSink,
    /// The trips of `start_from`, by their jobs.
    earlier: FxHashMap<Vec<usize>, &'a CargoTrip>,
}

impl<'a> Incumbent<'a> {
    pub fn new(instance: &'a Instance, sink: &'a CargoSink) -> Self {
        let earlier = instance.problem.start_from.iter().map(|trip| (instance.jobs_of(trip), trip)).collect();
        Self { instance, pool: Pool::default(), relaxed: Mutex::default(), sink, earlier }
    }

    pub fn best(&self) -> Option<Arc<Vec<CargoTrip>>> {
        self.sink.best()
    }

    /// Offers the rotas, with the fixed trips, and gives their cost. Jobs that are on no route are left out.
    /// Where bookings do not settle speeds and times it finds the cheapest, and gives `None` if there are no valid ones.
    pub fn offer(&self, rotas: &[Rota]) -> Option<f64> {
        if !self.instance.needs_timetables() {
            return self.sink.offer(self.trips(rotas));
        }
        let (mut rotas, returns) = (self.instance.schedule(rotas)?, self.instance.returns(rotas)?);
        for rota in rotas.iter_mut().filter(|rota| self.instance.fastest(rota.group).under_way.is_none()) {
            self.keep_departures(rota, &returns);
        }
        let trips = self.trips(&rotas);
        debug_assert!(self.is_costed_alike(&rotas, &trips), "the checker gives {rotas:?} another cost");
        self.sink.offer(trips)
    }

    fn is_costed_alike(&self, rotas: &[Rota], trips: &[CargoTrip]) -> bool {
        let cost = self.instance.fixed_cost + rotas.iter().map(|rota| rota.cost(self.instance)).sum::<f64>();
        let breakdown = self.instance.problem.check(trips).breakdown;
        let checked: f64 = ["operating", "fuel"].into_iter().filter_map(|term| breakdown[term].as_f64()).sum();
        (cost - checked).abs() <= 1e-2 + 1e-6 * checked
    }

    /// Has the routes that were planned before leave when they did, if that costs nothing.
    fn keep_departures(&self, rota: &mut Rota, returns: &[f64]) {
        let mut trips = self.instance.untimed(rota);
        trips.iter_mut().for_each(|trip| trip.depart = self.earlier.get(trip.jobs).and_then(|old| old.depart));
        if trips.iter().any(|trip| trip.depart.is_some())
            && let Some(kept) = self.instance.timed(rota.group, &trips, returns)
            && kept.cost(self.instance) <= rota.cost(self.instance) * (1.0 + 1e-11)
        {
            *rota = kept;
        }
    }

    fn trips(&self, rotas: &[Rota]) -> Vec<CargoTrip> {
        let (problem, mut trips) = (self.instance.problem, self.instance.problem.least_schedule());
        let old_vessel = |route: &Route| Some(self.earlier.get(&route.jobs)?.vessel);
        let mut vessels = self.vessels_for(rotas, old_vessel).into_iter();
        for rota in rotas {
            let (vessel, under_way) = (vessels.next().unwrap_or(0), &self.instance.fastest(rota.group).under_way);
            for (route, depart) in rota.routes.iter().zip(self.departures(rota)) {
                let (stops, detail) = (self.stops(route), Some(self.instance.classes[route.class].speed_kn));
                match under_way {
                    Some(own) => {
                        trips[problem.fixed.len() + rota.group] = problem.departed[own.departed].continued(stops)
                    }
                    None => trips.push(Trip { vessel, from: 0, depart: Some(depart), stops, detail }),
                }
            }
        }
        trips
    }

    /// Gives each rota a vessel of its group: where it can, the one that sailed most of its routes before.
    pub fn vessels_for(&self, rotas: &[Rota], old_vessel: impl Fn(&Route) -> Option<usize>) -> Vec<usize> {
        // A vessel under way is in two groups, so the rest of its trip stands under a number beyond the fleet.
        let fleet = self.instance.problem.setting.fleet.len();
        let able = |work: usize| {
            let class = self.instance.fastest(rotas[work].group);
            class.vessels.iter().map(move |vessel| vessel + fleet * usize::from(class.under_way.is_some()))
        };
        let mut likenesses = Vec::new();
        for (work, rota) in rotas.iter().enumerate() {
            let mut old: Vec<usize> = rota.routes.iter().filter_map(&old_vessel).collect();
            old.retain(|vessel| able(work).any(|own| own == *vessel));
            old.sort_unstable();
            likenesses.extend(old.chunk_by(|a, b| a == b).map(|same| Likeness {
                score: same.len(),
                work,
                vessel: same[0],
            }));
        }
        name_vessels(rotas.len(), likenesses, able).into_iter().flatten().map(|vessel| vessel % fleet).collect()
    }

    /// Each route leaves when it did before, if that costs nothing and the rest still fit, or else as soon as it can.
    fn departures(&self, rota: &Rota) -> Vec<f64> {
        let class = self.instance.fastest(rota.group);
        let after = |free: f64, route: &Route| Some(route.booking.begin(free, &class.taken)? + route.booking.hours);
        let mut free = class.ready;
        let departures = rota.routes.iter().enumerate().map(|(index, route)| {
            let port_h = self.instance.port_h(&route.jobs);
            let fits = |from: &f64| rota.routes[index..].iter().try_fold(*from, after).is_some();
            let old_depart = self.earlier.get(&route.jobs).and_then(|old| old.depart);
            let from = old_depart.map(|depart| free.max(depart - port_h)).filter(fits).unwrap_or(free);
            let begin = route.booking.begin(from, &class.taken).unwrap_or(from.max(route.booking.earliest));
            free = begin + route.booking.hours;
            begin + port_h
        });
        departures.collect()
    }

    fn stops(&self, route: &Route) -> Vec<Stop<Option<usize>>> {
        let calls = route.jobs.iter().map(|job| &self.instance.jobs[*job]);
        calls.map(|job| Stop::untimed(job.site, Some(job.order))).chain([Stop::untimed(0, None)]).collect()
    }
}
