//! One vessel's day as the solvers see it: its calls, when they can be made, and what they cost.

use smallvec::SmallVec;

use super::instance::{Instance, Shift};
use super::plan::BASE;
use offing_engine::EPSILON;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Route {
    pub day: usize,
    /// An index into the day's shifts.
    pub shift: usize,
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
    pub fn people(&self) -> u32 {
        self.deliver + self.pick_up
    }
}

/// When a trip can sail. Leaving at `t`, up to `latest`, it is back at `t + busy_h` or `soonest_back`, if that is later.
#[derive(Clone, Copy)]
pub struct Timing {
    busy_h: f64,
    soonest_back: f64,
    latest: f64,
}

impl Timing {
    /// The first departure from `ready` on that fits a spell of the shift, with no needless wait at sea, and the return.
    pub fn sail(&self, shift: &Shift, ready: f64) -> Option<(f64, f64)> {
        shift.spells.iter().find_map(|(from, until)| {
            let depart = ready.max(*from).max(self.latest.min(self.soonest_back - self.busy_h));
            let back = self.back(depart);
            (depart <= self.latest + EPSILON && back <= until + EPSILON).then_some((depart, back))
        })
    }

    /// The return of a trip that leaves at just this moment, if it may.
    pub fn sail_at(&self, shift: &Shift, depart: f64) -> Option<f64> {
        let back = self.back(depart);
        let in_spell = shift.spells.iter().any(|(from, until)| depart >= from - EPSILON && back <= until + EPSILON);
        (in_spell && depart <= self.latest + EPSILON && back - depart <= shift.vessel.max_trip_h + EPSILON)
            .then_some(back)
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

    /// The calls at platforms.
    pub fn stops(&self) -> impl Iterator<Item = &Call> {
        self.calls.iter().filter(|call| call.site != BASE)
    }

    pub fn legs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.calls.iter().scan(BASE, |from, call| Some((std::mem::replace(from, call.site), call.site)))
    }

    /// Drops the returns of trips that have no stop left.
    pub fn drop_empty_trips(&mut self) {
        let mut previous = BASE;
        self.calls.retain(|call| std::mem::replace(&mut previous, call.site) != BASE || call.site != BASE);
    }
}

impl Instance {
    pub fn shift(&self, route: &Route) -> &Shift {
        &self.days[route.day].shifts[route.shift]
    }

    pub fn cost(&self, route: &Route) -> f64 {
        let vessel = &self.shift(route).vessel;
        let nm: f64 = route.legs().map(|(from, to)| self.nm(from, to)).sum();
        let sailing_h = nm / vessel.speed_kn + self.rules.positioning_h * route.calls.len() as f64;
        let service_h: f64 = route.stops().map(|call| self.service_h(call.site, call.people())).sum();
        let charter = if route.calls.is_empty() { 0.0 } else { vessel.day_rate };
        charter + vessel.sailing_cost_per_h * sailing_h + vessel.service_cost_per_h * service_h
    }

    /// Whether the vessel has the seats, the trips and the time. Stopping once at each platform is the caller's care.
    pub fn can_sail(&self, route: &Route) -> bool {
        let shift = self.shift(route);
        let mut ready = f64::NEG_INFINITY;
        route.trips().enumerate().all(|(made, trip)| {
            let sailed = self.timing(route, trip).and_then(|timing| timing.sail(shift, ready));
            sailed.inspect(|(_, back)| ready = back + self.turnaround_h).is_some()
                && made < shift.vessel.max_trips_per_day
        })
    }

    /// The timing of one of a route's trips, unless it breaks a window, the seats or the longest trip whenever it leaves.
    pub fn timing(&self, route: &Route, trip: &[Call]) -> Option<Timing> {
        let (needs, vessel) = (&self.days[route.day].needs, &self.shift(route).vessel);
        let (mut busy_h, mut soonest, mut latest) = (0.0, f64::NEG_INFINITY, f64::INFINITY);
        let (mut at, mut peak, mut fetched) = (BASE, 0, 0);
        for call in trip {
            let (leg_h, need) = (self.leg_h(vessel, at, call.site), &needs[call.site]);
            soonest = need.opens.max(soonest + leg_h);
            if soonest > need.closes + EPSILON {
                return None;
            }
            latest = latest.min(need.closes - busy_h - leg_h);
            let service_h = self.service_h(call.site, call.people());
            (busy_h, soonest, at) = (busy_h + leg_h + service_h, soonest + service_h, call.site);
            fetched += call.pick_up;
            peak = fetched.max(peak + call.deliver);
        }
        let fits = peak as usize <= vessel.seats && busy_h.max(soonest - latest) <= vessel.max_trip_h + EPSILON;
        fits.then_some(Timing { busy_h, soonest_back: soonest, latest })
    }
}
