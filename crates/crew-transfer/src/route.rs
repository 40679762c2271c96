//! One vessel's day as the solvers see it: its calls, when they can be made, and what they cost.

use smallvec::SmallVec;

use super::instance::{Instance, Way};
use super::past::Underway;
use super::plan::BASE;
use super::shift::Shift;
use offing_engine::EPSILON;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Route {
    pub day: usize,
    /// An index into the day's shifts.
    pub shift: usize,
    /// The base, or the platform from which the first trip goes on, if that is under way.
    pub origin: usize,
    /// Each trip's stops, and then [`HOME`].
    pub calls: Calls,
}

pub type Calls = SmallVec<[Call; 16]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Call {
    pub site: usize,
    pub deliver: u32,
    pub pick_up: u32,
}

/// The return that ends a trip.
pub const HOME: Call = Call { site: BASE, deliver: 0, pick_up: 0 };

impl Call {
    pub fn new(site: usize, [deliver, pick_up]: [u32; 2]) -> Self {
        Self { site, deliver, pick_up }
    }

    pub fn people(&self) -> u32 {
        self.deliver + self.pick_up
    }

    pub fn moved(&self, way: Way) -> u32 {
        [self.deliver, self.pick_up][way]
    }
}

/// When a trip can sail. Leaving at `t`, from `earliest` to `latest`, it is back at `t + busy_h` or `soonest_back`, if
/// that is later.
#[derive(Clone, Copy)]
pub struct Timing {
    pub busy_h: f64,
    soonest_back: f64,
    earliest: f64,
    pub latest: f64,
}

impl Timing {
    /// The first departure from `ready` on that fits a spell of the shift, with no needless wait at sea, and the return.
    pub fn sail(&self, shift: &Shift, ready: f64) -> Option<(f64, f64)> {
        shift.spells.iter().find_map(|(from, until)| {
            let depart = ready.max(self.earliest).max(*from).max(self.latest.min(self.soonest_back - self.busy_h));
            let back = self.back(depart);
            (depart <= self.latest + EPSILON && back <= until + EPSILON).then_some((depart, back))
        })
    }

    /// The return of a trip that leaves at just this moment, if it may.
    fn sail_at(&self, shift: &Shift, depart: f64) -> Option<f64> {
        let back = self.back(depart);
        let in_spell = shift.spells.iter().any(|(from, until)| depart >= from - EPSILON && back <= until + EPSILON);
        let in_time = (self.earliest - EPSILON..=self.latest + EPSILON).contains(&depart);
        (in_spell && in_time && back - depart <= shift.vessel.max_trip_h + EPSILON).then_some(back)
    }

    /// The least hours from departure to return.
    pub fn length_h(&self) -> f64 {
        self.busy_h.max(self.soonest_back - self.latest)
    }

    fn back(&self, depart: f64) -> f64 {
        self.soonest_back.max(depart + self.busy_h)
    }
}

impl Route {
    /// Each trip's calls, its return included.
    pub fn trips(&self) -> impl Iterator<Item = &[Call]> {
        self.calls.split_inclusive(|call| call.site == BASE)
    }

    /// The rest of the trip that is under way, if there is one.
    pub fn rest(&self) -> Option<&[Call]> {
        self.trips().next().filter(|_| self.origin != BASE)
    }

    /// The trips that have not left yet.
    pub fn fresh_trips(&self) -> impl Iterator<Item = &[Call]> {
        self.trips().skip(usize::from(self.origin != BASE))
    }

    /// The calls at platforms.
    pub fn stops(&self) -> impl Iterator<Item = &Call> {
        self.calls.iter().filter(|call| call.site != BASE)
    }

    pub fn legs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.calls.iter().scan(self.origin, |from, call| Some((std::mem::replace(from, call.site), call.site)))
    }

    /// Drops the returns of trips that have no stop left.
    pub fn drop_empty_trips(&mut self) {
        let mut previous = self.origin;
        self.calls.retain(|call| std::mem::replace(&mut previous, call.site) != BASE || call.site != BASE);
    }
}

impl Instance {
    pub fn shift(&self, route: &Route) -> &Shift {
        &self.days[route.day].shifts[route.shift]
    }

    /// The least that a vessel of a shift can do: stay in port, or go straight home.
    pub fn idle_route(&self, day: usize, shift: usize) -> Route {
        let underway = self.days[day].shifts[shift].underway.as_ref();
        let origin = underway.map_or(BASE, |underway| underway.site);
        Route { day, shift, origin, calls: underway.map(|_| HOME).into_iter().collect() }
    }

    /// The hours of a route's legs, and those of its stops.
    pub fn hours(&self, route: &Route) -> (f64, f64) {
        let vessel = &self.shift(route).vessel;
        let (nm, legs) = route
            .legs()
            .fold((0.0, 0_u32), |(nm, legs), (from, to)| (nm + self.nm(from, to), legs + u32::from(from != to)));
        let service_h = route.stops().map(|call| self.service_h(call.site, call.people())).sum();
        (nm / vessel.speed_kn + self.rules.positioning_h * f64::from(legs), service_h)
    }

    pub fn cost(&self, route: &Route) -> f64 {
        let (vessel, (sailing_h, service_h)) = (&self.shift(route).vessel, self.hours(route));
        let charter = if route.calls.is_empty() { 0.0 } else { vessel.day_rate };
        charter + vessel.sailing_cost_per_h * sailing_h + vessel.service_cost_per_h * service_h
    }

    /// Whether the vessel has the seats, the trips and the time. Where it may stop is [`Self::may_stop`]'s care.
    pub fn can_sail(&self, route: &Route) -> bool {
        let shift = self.shift(route);
        let Some(mut ready) = self.ready_in_port(route) else { return false };
        route.fresh_trips().zip(usize::from(route.origin != BASE)..).all(|(trip, made)| {
            let sailed = self.timing(route, trip).and_then(|timing| timing.sail(shift, ready));
            sailed.inspect(|(_, back)| ready = back + self.turnaround_h).is_some()
                && made < shift.vessel.max_trips_per_day
        })
    }

    /// When each trip from the base leaves: no sooner than its release, and at the moment `wished` for it if it can.
    pub fn departures(
        &self,
        route: &Route,
        releases: &[f64],
        wished: impl Fn(&[Call]) -> Option<f64>,
    ) -> Option<Vec<f64>> {
        let (shift, mut ready) = (self.shift(route), self.ready_in_port(route)?);
        let departures = route.fresh_trips().zip(releases).map(|(trip, release)| {
            let (timing, earliest) = (self.timing(route, trip)?, ready.max(*release));
            let wished = wished(trip).filter(|depart| *depart >= earliest - EPSILON);
            let kept = wished.and_then(|depart| Some((depart, timing.sail_at(shift, depart)?)));
            let (depart, back) = kept.or_else(|| timing.sail(shift, earliest))?;
            ready = back + self.turnaround_h;
            Some(depart)
        });
        departures.collect()
    }

    /// Whether the route may have one more stop, at this platform.
    pub fn may_stop(&self, route: &Route, site: usize) -> bool {
        route.calls.iter().all(|call| call.site != site) && self.shift(route).may_stop(site)
    }

    /// The route with one more trip, at each place where that can be sailed, the last first.
    pub fn with_trip(&self, route: &Route, trip: &[Call]) -> impl Iterator<Item = Route> {
        let has_room = route.trips().count() < self.shift(route).vessel.max_trips_per_day
            && trip.iter().all(|call| call.site == BASE || self.may_stop(route, call.site));
        let in_port = |place: &usize| place.checked_sub(1).map_or(route.origin, |at| route.calls[at].site) == BASE;
        let places = 0..if has_room { route.calls.len() + 1 } else { 0 };
        places.rev().filter(in_port).filter_map(|place| {
            let mut longer = route.clone();
            longer.calls.insert_from_slice(place, trip);
            self.can_sail(&longer).then_some(longer)
        })
    }

    /// When the vessel is home and turned round after the trip that is under way. `None` if that breaks a rule.
    #[inline]
    pub fn ready_in_port(&self, route: &Route) -> Option<f64> {
        match (&self.shift(route).underway, route.origin) {
            (Some(underway), 1..) => Some(self.finish(route, underway)? + self.turnaround_h),
            _ => Some(f64::NEG_INFINITY),
        }
    }

    /// The return of the trip that is under way. Those whom it does not deliver keep their seats.
    fn finish(&self, route: &Route, underway: &Underway) -> Option<f64> {
        let (needs, vessel) = (&self.days[route.day].needs, &self.shift(route).vessel);
        let (mut at, mut now, mut aboard) = (underway.site, underway.free, underway.aboard());
        for call in route.rest()?.split_last()?.1 {
            let start = needs[call.site].opens.max(now + self.leg_h(vessel, at, call.site));
            (at, now) = (call.site, start + self.service_h(call.site, call.people()));
            aboard = (aboard + call.pick_up).checked_sub(call.deliver)?;
            let is_aboard = call.deliver <= underway.bound_for(call.site);
            let has_seats = call.pick_up == 0 || aboard as usize <= vessel.seats;
            (is_aboard && has_seats && start <= needs[call.site].closes + EPSILON).then_some(())?;
        }
        Some(now + self.leg_h(vessel, at, BASE))
            .filter(|back| *back <= underway.due + EPSILON || route.calls[0] == HOME)
    }

    /// The timing of a trip from the base, unless it breaks a window, the seats or the longest trip whenever it leaves.
    pub fn timing(&self, route: &Route, trip: &[Call]) -> Option<Timing> {
        let (needs, vessel) = (&self.days[route.day].needs, &self.shift(route).vessel);
        let (mut busy_h, mut soonest, mut latest) = (0.0, f64::NEG_INFINITY, f64::INFINITY);
        let (mut at, mut peak, mut fetched, mut earliest) = (BASE, 0, 0, f64::NEG_INFINITY);
        for call in trip {
            let (leg_h, need) = (self.leg_h(vessel, at, call.site), &needs[call.site]);
            soonest = need.opens.max(soonest + leg_h);
            if soonest > need.closes + EPSILON {
                return None;
            }
            if call.deliver > need.at_base {
                earliest = earliest.max(need.ready);
            }
            latest = latest.min(need.closes - busy_h - leg_h);
            let service_h = self.service_h(call.site, call.people());
            (busy_h, soonest, at) = (busy_h + leg_h + service_h, soonest + service_h, call.site);
            fetched += call.pick_up;
            peak = fetched.max(peak + call.deliver);
        }
        let timing = Timing { busy_h, soonest_back: soonest, earliest, latest };
        (peak as usize <= vessel.seats && timing.length_h() <= vessel.max_trip_h + EPSILON).then_some(timing)
    }
}
