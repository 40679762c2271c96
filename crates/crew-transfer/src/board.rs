//! What every method works with, and the way from routes to a schedule with named vessels and times.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use super::instance::Instance;
use super::plan::{BASE, CrewTransfer, Moved};
use super::route::{Call, Route};
use super::{CrewProblem, CrewTrip};
use offing_engine::matching::{Likeness, name_vessels};
use offing_engine::run::Run;
use offing_engine::{EPSILON, Rng};
use offing_model::trip::Stop;
use offing_planner::planner::SinkOf;

pub struct Board<'a> {
    pub problem: &'a CrewProblem,
    pub instance: Instance,
    /// By day: the trips of the earlier schedule that are not fixed.
    pub earlier: Vec<Vec<&'a CrewTrip>>,
    sink: &'a SinkOf<CrewTransfer>,
    /// The cheapest routes offered so far, and their cost.
    best: Mutex<(f64, Vec<Route>)>,
    /// The routes that the proof's latest relaxation favours. They fit the fleet, but may serve anyone twice or not at all.
    hint: Mutex<Vec<Route>>,
    streams: AtomicUsize,
}

impl<'a> Board<'a> {
    pub fn new(problem: &'a CrewProblem, sink: &'a SinkOf<CrewTransfer>) -> Self {
        let calendar = &problem.setting.calendar;
        let mut earlier = vec![Vec::new(); calendar.days()];
        for trip in &problem.start_from {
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
            streams: AtomicUsize::new(0),
        }
    }

    /// Offers routes that meet every need. They may move more people than there are: the excess is left out.
    pub fn offer(&self, mut routes: Vec<Route>, run: &Run) {
        routes.sort_by_key(|route| (route.day, route.shift));
        let cost = self.trim(&mut routes);
        if cost <= run.best_cost() + 1e-9 * cost {
            let trips = routes.chunk_by(|a, b| (a.day, a.shift) == (b.day, b.shift)).flat_map(|same| self.crew(same));
            self.sink.offer(self.problem.fixed.iter().cloned().chain(trips).collect());
        }
        let mut best = self.best.lock();
        if cost < best.0 {
            *best = (cost, routes);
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
        *self.hint.lock() = routes;
    }

    /// A random stream that no descent has had.
    pub fn next_rng(&self, run: &Run) -> Rng {
        run.rng(self.streams.fetch_add(1, Relaxed) as u64)
    }

    /// Cuts each stop down to the people who are there, and gives the cost of the whole schedule.
    fn trim(&self, routes: &mut [Route]) -> f64 {
        let instance = &self.instance;
        let (mut cost, mut waiting) = (instance.fixed_cost, vec![0; instance.sites()]);
        let mut routes = routes.iter_mut().peekable();
        for (index, day) in instance.days.iter().enumerate() {
            let mut due: Vec<u32> = day.needs.iter().map(|need| need.deliver).collect();
            waiting.iter_mut().zip(&day.needs).for_each(|(waiting, need)| *waiting += need.request);
            while let Some(route) = routes.next_if(|route| route.day == index) {
                for Call { site, deliver, pick_up } in &mut route.calls {
                    (*deliver, *pick_up) = (due[*site].min(*deliver), waiting[*site].min(*pick_up));
                    due[*site] -= *deliver;
                    waiting[*site] -= *pick_up;
                }
                cost += instance.cost(route);
            }
            cost += instance.rules.waiting_cost_per_day * waiting.iter().map(|people| f64::from(*people)).sum::<f64>();
        }
        cost
    }

    /// Shares the routes of one shift among its vessels, each to the one that sailed most of it before.
    fn crew(&self, routes: &[Route]) -> Vec<CrewTrip> {
        let vessels = &self.instance.shift(&routes[0]).members;
        let mut routes: Vec<&Route> = routes.iter().collect();
        routes.sort_by_key(|route| &route.calls);
        let mut likenesses = Vec::new();
        for old in self.earlier[routes[0].day].iter().filter(|old| vessels.contains(&old.vessel)) {
            for (work, route) in routes.iter().enumerate() {
                let shared = old.calls().iter().filter(|stop| route.stops().any(|call| call.site == stop.site)).count();
                let same = route.trips().any(|trip| is_same_path(trip, old));
                likenesses.extend((shared > 0).then_some(Likeness { score: (same, shared), work, vessel: old.vessel }));
            }
        }
        let named = name_vessels(routes.len(), likenesses, |_| vessels.iter().copied());
        let crewed = routes.into_iter().zip(named).filter_map(|(route, vessel)| Some((route, vessel?)));
        crewed.flat_map(|(route, vessel)| self.timed(route, vessel)).collect()
    }

    fn timed(&self, route: &Route, vessel: usize) -> Vec<CrewTrip> {
        // A route that cannot be timed is passed on without times, for the checker to say what is wrong with it.
        let departures =
            self.departures(route, vessel, true).or_else(|| self.departures(route, vessel, false)).unwrap_or_default();
        let stop = |call: &Call| {
            Stop::untimed(call.site, Moved { deliver: call.deliver as usize, pick_up: call.pick_up as usize })
        };
        let trips = route.trips().enumerate().map(|(index, trip)| CrewTrip {
            vessel,
            from: BASE,
            depart: departures.get(index).copied(),
            stops: trip.iter().map(stop).collect(),
            detail: Some(route.day),
        });
        trips.collect()
    }

    fn departures(&self, route: &Route, vessel: usize, keep_old: bool) -> Option<Vec<f64>> {
        let (instance, shift) = (&self.instance, self.instance.shift(route));
        let mut ready = f64::NEG_INFINITY;
        let departures = route.trips().map(|trip| {
            let timing = instance.timing(route, trip)?;
            let old =
                self.earlier[route.day].iter().find(|old| keep_old && old.vessel == vessel && is_same_path(trip, old));
            let old = old.and_then(|old| old.depart).filter(|depart| *depart >= ready - EPSILON);
            let kept = old.and_then(|depart| Some((depart, timing.sail_at(shift, depart)?)));
            let (depart, back) = kept.or_else(|| timing.sail(shift, ready))?;
            ready = back + instance.turnaround_h;
            Some(depart)
        });
        departures.collect()
    }
}

fn is_same_path(calls: &[Call], trip: &CrewTrip) -> bool {
    calls.iter().map(|call| call.site).eq(trip.stops.iter().map(|stop| stop.site))
}
