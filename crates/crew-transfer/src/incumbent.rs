//! The best routes so far, and their decoding into a schedule with named vessels and times.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use super::instance::{Instance, Way};
use super::plan::{BASE, CrewTransfer, Moved};
use super::route::{Call, Route};
use super::{CrewProblem, CrewTrip};
use offing_engine::matching::{Likeness, name_vessels};
use offing_engine::run::Run;
use offing_engine::{Rng, effort};
use offing_model::trip::Stop;
use offing_planner::planner::SinkOf;

pub struct Incumbent<'a> {
    pub problem: &'a CrewProblem,
    pub instance: Instance,
    /// By day: the trips of the earlier schedule that are not fixed.
    pub earlier: Vec<Vec<&'a CrewTrip>>,
    sink: &'a SinkOf<CrewTransfer>,
    /// The cheapest routes offered so far, and their cost.
    best: Mutex<(f64, Vec<Route>)>,
    /// The routes that the proof's latest relaxation favours. They fit the fleet, but may serve anyone twice or not at all.
    hint: Mutex<Vec<Route>>,
    is_hint_fresh: AtomicBool,
    /// Routes that the first descent came by. They give the master sensible duals from its first round.
    pub met: Mutex<Vec<Route>>,
    streams: AtomicUsize,
}

impl<'a> Incumbent<'a> {
    pub fn new(problem: &'a CrewProblem, sink: &'a SinkOf<CrewTransfer>) -> Self {
        let calendar = &problem.setting.calendar;
        let mut earlier = vec![Vec::new(); calendar.days()];
        for trip in problem.start_from.iter().filter(|trip| trip.depart.is_none_or(|depart| depart >= 0.0)) {
            let day = trip.detail.unwrap_or_else(|| calendar.day_of(trip.depart.unwrap_or(0.0)));
            if !problem.fixed.iter().any(|fixed| fixed.detail == Some(day) && fixed.same_route(trip)) {
                earlier[day].push(trip);
            }
        }
        Self {
            problem,
            instance: Instance::new(problem),
            earlier,
            sink,
            best: Mutex::new((f64::INFINITY, Vec::new())),
            hint: Mutex::default(),
            is_hint_fresh: AtomicBool::new(false),
            met: Mutex::default(),
            streams: AtomicUsize::new(0),
        }
    }

    /// Offers routes that meet every need. They may move more people than there are: the excess is left out.
    /// Gives whether they are a schedule, or else no better than the best.
    pub fn offer(&self, mut routes: Vec<Route>, run: &Run) -> bool {
        let cost = self.trim(&mut routes);
        if cost <= run.best_cost() + 1e-9 * cost && !self.hand_in(routes.clone()) {
            return false;
        }
        let mut best = self.best.lock();
        if cost < best.0 {
            *best = (cost, routes);
        }
        true
    }

    /// Gives the routes to the checker as they are, and gives whether it takes them.
    pub fn hand_in(&self, mut routes: Vec<Route>) -> bool {
        effort::spend(5_000 + 6_000 * routes.len());
        routes.sort_by(|a, b| (a.day, a.shift, &a.calls).cmp(&(b.day, b.shift, &b.calls)));
        let mut trips = self.problem.fixed.clone();
        for (departed, _) in self.problem.under_way() {
            let is_own = |route: &&Route| {
                self.instance.shift(route).underway.as_ref().is_some_and(|own| own.row == departed.row)
            };
            let rest = routes.iter().find(is_own).and_then(Route::rest);
            trips.push(rest.map_or_else(|| departed.trip.clone(), |rest| departed.continued(rest.iter().map(stop))));
        }
        for day in routes.chunk_by(|a, b| a.day == b.day) {
            let releases = self.instance.releases(&day.iter().collect::<Vec<_>>());
            let vessels = day.chunk_by(|a, b| a.shift == b.shift).flat_map(|same| self.vessels_for(same));
            for ((route, releases), vessel) in day.iter().zip(releases).zip(vessels) {
                trips.extend(vessel.into_iter().flat_map(|vessel| self.timed(route, &releases, vessel)));
            }
        }
        // The solvers take each trip's people to be back as soon as they could be, so a schedule may be too hopeful.
        match self.instance.has_trips_at_sea() {
            true => self.sink.try_offer(trips).is_ok(),
            false => self.sink.offer(trips).is_some(),
        }
    }

    pub fn best_routes(&self) -> Option<Vec<Route>> {
        let best = self.best.lock();
        best.0.is_finite().then(|| best.1.clone())
    }

    pub fn hint(&self) -> Vec<Route> {
        self.hint.lock().clone()
    }

    pub fn give_hint(&self, routes: Vec<Route>) {
        let mut hint = self.hint.lock();
        self.is_hint_fresh.fetch_or(*hint != routes, Relaxed);
        *hint = routes;
    }

    /// The hint, to the first who asks after it has changed.
    pub fn fresh_hint(&self) -> Option<Vec<Route>> {
        self.is_hint_fresh.swap(false, Relaxed).then(|| self.hint())
    }

    /// A random stream that no descent has had.
    pub fn next_rng(&self, run: &Run) -> Rng {
        run.rng(self.streams.fetch_add(1, Relaxed) as u64)
    }

    /// Cuts each stop down to the people who are there, and gives the cost of the whole schedule.
    fn trim(&self, routes: &mut [Route]) -> f64 {
        let instance = &self.instance;
        let (mut cost, mut left) = (instance.fixed_cost, Way::BOTH.map(|_| vec![0; instance.sites()]));
        // Those who are aboard a trip under way go with it, so it comes first.
        routes.sort_by_key(|route| (route.day, route.origin == BASE));
        let mut routes = routes.iter_mut().peekable();
        for (index, day) in instance.days.iter().enumerate() {
            for way in Way::BOTH {
                left[way].iter_mut().zip(&day.needs).for_each(|(left, need)| *left += need.demands[way].request);
            }
            while let Some(route) = routes.next_if(|route| route.day == index) {
                for call in &mut route.calls {
                    *call = Call::new(call.site, Way::BOTH.map(|way| call.moved(way).min(left[way][call.site])));
                    Way::BOTH.into_iter().for_each(|way| left[way][call.site] -= call.moved(way));
                }
                cost += instance.cost(route);
            }
            for way in Way::BOTH {
                cost += instance.night_cost(way) * left[way].iter().map(|people| f64::from(*people)).sum::<f64>();
            }
        }
        cost
    }

    /// Shares the routes of one shift among its vessels, each to the one that sailed most of it before.
    fn vessels_for(&self, routes: &[Route]) -> Vec<Option<usize>> {
        let vessels = &self.instance.shift(&routes[0]).members;
        let mut likenesses = Vec::new();
        for old in self.earlier[routes[0].day].iter().filter(|old| vessels.contains(&old.vessel)) {
            for (work, route) in routes.iter().enumerate() {
                let shared = old.calls().iter().filter(|stop| route.stops().any(|call| call.site == stop.site)).count();
                let same = route.trips().any(|trip| is_same_path(trip, old));
                likenesses.extend((shared > 0).then_some(Likeness { score: (same, shared), work, vessel: old.vessel }));
            }
        }
        name_vessels(routes.len(), likenesses, |_| vessels.iter().copied())
    }

    /// The route's trips from the base. Each keeps the time that it had in the earlier schedule, if all can.
    fn timed(&self, route: &Route, releases: &[f64], vessel: usize) -> Vec<CrewTrip> {
        let earlier = |trip: &[Call]| {
            self.earlier[route.day].iter().find(|old| old.vessel == vessel && is_same_path(trip, old))?.depart
        };
        let kept = self.instance.departures(route, releases, earlier);
        // A route that cannot be timed is passed on without times, for the checker to say what is wrong with it.
        let departures = kept.or_else(|| self.instance.departures(route, releases, |_| None)).unwrap_or_default();
        let trips = route.fresh_trips().enumerate().map(|(index, trip)| CrewTrip {
            vessel,
            from: BASE,
            depart: departures.get(index).copied(),
            stops: trip.iter().map(stop).collect(),
            detail: Some(route.day),
        });
        trips.collect()
    }
}

fn stop(call: &Call) -> Stop<Moved> {
    Stop::untimed(call.site, Moved { deliver: call.deliver as usize, pick_up: call.pick_up as usize })
}

fn is_same_path(calls: &[Call], trip: &CrewTrip) -> bool {
    calls.iter().map(|call| call.site).eq(trip.stops.iter().map(|stop| stop.site))
}
