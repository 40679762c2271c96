//! What the trips that have left mean for the solvers: who is at sea, and where the open rest of each trip begins.

use super::instance::{EVERYONE, Instance, Way};
use super::plan::{BASE, CrewTransfer};
use super::route::Route;
use super::{CrewProblem, CrewTrip};
use offing_engine::EPSILON;
use offing_planner::departed::{Departed, Open};

/// The open rest of a trip that has left. Its shift has only the one vessel.
#[derive(Clone, Debug, PartialEq)]
pub struct Underway {
    /// Its row of `sailed`.
    pub row: usize,
    /// The platform from which it goes on, and from when.
    pub site: usize,
    pub free: f64,
    /// The latest return if it makes another stop, and the latest in any case: going straight home is never too late.
    pub due: f64,
    pub deadline: f64,
    /// Those aboard who are bound for each platform.
    pub outbound: Vec<(usize, u32)>,
    /// Those aboard who have been picked up.
    pub homebound: u32,
}

impl Underway {
    pub fn bound_for(&self, site: usize) -> u32 {
        self.outbound.iter().find(|(own, _)| *own == site).map_or(0, |(_, people)| *people)
    }

    pub fn aboard(&self) -> u32 {
        self.homebound + self.outbound.iter().map(|(_, people)| people).sum::<u32>()
    }
}

/// A trip that every schedule has, whole or as far as it is fact.
pub struct Booking<'a> {
    /// If its rest is open, it goes straight home.
    pub trip: &'a CrewTrip,
    /// `None` for a trip of a day before the first.
    pub day: Option<usize>,
    /// From the start of its turnaround. It is not back any sooner.
    pub period: (f64, f64),
    pub underway: Option<Underway>,
    /// Those who left with it, and whom its stops do not deliver.
    outbound: Vec<(usize, u32)>,
}

impl Instance {
    pub(super) fn bookings<'a>(&self, problem: &'a CrewProblem) -> Vec<Booking<'a>> {
        let whole = problem.fixed.iter().map(|trip| {
            let departed = problem.departed.iter().find(|departed| departed.rest_of(trip).is_some());
            self.booking(problem, trip, departed, trip.stops.last().and_then(|stop| stop.arrive).unwrap_or(0.0))
        });
        whole.chain(problem.under_way().map(|(departed, open)| self.open_booking(problem, departed, open))).collect()
    }

    fn booking<'a>(
        &self,
        problem: &CrewProblem,
        trip: &'a CrewTrip,
        departed: Option<&Departed<CrewTransfer>>,
        back: f64,
    ) -> Booking<'a> {
        let (depart, mut outbound) = (trip.depart.unwrap_or(0.0), Vec::<(usize, u32)>::new());
        for stop in departed.iter().flat_map(|departed| &departed.planned) {
            let delivered = trip.stops.iter().filter(|own| own.site == stop.site).map(|own| own.detail.deliver).sum();
            outbound.extend(
                stop.detail
                    .deliver
                    .checked_sub(delivered)
                    .filter(|left| *left > 0)
                    .map(|left| (stop.site, left as u32)),
            );
        }
        let day = (depart >= 0.0).then(|| trip.detail.unwrap_or_else(|| problem.setting.calendar.day_of(depart)));
        Booking { trip, day, period: (depart - self.turnaround_h, back), underway: None, outbound }
    }

    fn open_booking<'a>(&self, problem: &CrewProblem, departed: &'a Departed<CrewTransfer>, open: Open) -> Booking<'a> {
        let (trip, Open { site, free, .. }) = (&departed.trip, open);
        let vessel = &problem.plan.vessels[problem.setting.fleet[trip.vessel].row];
        let straight = free + self.leg_h(vessel, site, BASE);
        let mut booking = self.booking(problem, trip, Some(departed), straight);
        let Some(day) = booking.day else { return booking };
        let later = problem.fixed.iter().filter(|own| own.vessel == trip.vessel && own.depart > trip.depart);
        let limits = [open.due, trip.depart.unwrap_or(0.0) + vessel.max_trip_h, self.days[day].needs[BASE].closes];
        let due =
            later.filter_map(|own| Some(own.depart? - self.turnaround_h)).chain(limits).fold(f64::INFINITY, f64::min);
        let soonest = free + self.radial_nm[site].1 / vessel.speed_kn + self.rules.positioning_h;
        if soonest <= due + EPSILON {
            let homebound = trip.stops.iter().map(|stop| stop.detail.pick_up as u32).sum();
            let (row, outbound) = (departed.row, booking.outbound.clone());
            booking.underway =
                Some(Underway { row, site, free, due, deadline: due.max(straight), outbound, homebound });
            booking.period.1 = soonest;
        }
        booking
    }

    /// Notes, for each platform and day, how many of those who are due cannot leave the base yet.
    pub(super) fn hold_back_those_at_sea(&mut self, problem: &CrewProblem, bookings: &[Booking]) {
        for booking in
            bookings.iter().filter(|booking| booking.period.1 + self.turnaround_h > problem.setting.not_before)
        {
            let (ready, is_late) = (booking.period.1 + self.turnaround_h, self.carries_over(Way::Out));
            for day in
                (0..self.days.len()).filter(|day| Some(*day) == booking.day || (is_late && Some(*day) > booking.day))
            {
                let today = &mut self.days[day];
                if booking.period.1 <= today.needs[BASE].opens {
                    break;
                }
                for (site, people) in &booking.outbound {
                    let need = &mut today.needs[*site];
                    if need.at_base == EVERYONE {
                        (need.at_base, need.ready) = (most_due(problem, bookings, day, *site), ready);
                    }
                    (need.at_base, need.ready) = (need.at_base.saturating_sub(*people), need.ready.min(ready));
                    today.returns.extend(booking.underway.is_none().then_some((*site, ready)));
                }
                today.has_people_at_sea |= !booking.outbound.is_empty();
            }
        }
    }

    /// Whether any trip's rest is open, or any trip has people aboard whom another may take out again.
    pub fn has_trips_at_sea(&self) -> bool {
        self.days.iter().any(|day| day.has_people_at_sea || day.shifts.iter().any(|shift| shift.underway.is_some()))
    }

    /// For each of a day's routes and each of its trips from the base, the first departure at which its people are there.
    /// [`Self::timing`] knows only the soonest that they could be. The trips that must leave first get those at the base.
    pub fn releases(&self, routes: &[&Route]) -> Vec<Vec<f64>> {
        let mut releases: Vec<Vec<f64>> =
            routes.iter().map(|route| route.fresh_trips().map(|_| f64::NEG_INFINITY).collect()).collect();
        let Some(day) = routes.first().map(|route| &self.days[route.day]).filter(|day| day.has_people_at_sea) else {
            return releases;
        };
        let mut returns = day.returns.clone();
        for (route, rest) in routes.iter().filter_map(|route| Some((route, route.rest()?))) {
            let delivered = |site: usize| rest.iter().find(|call| call.site == site).map_or(0, |call| call.deliver);
            let outbound = self.shift(route).underway.iter().flat_map(|underway| &underway.outbound);
            let ready = self.ready_in_port(route).unwrap_or(f64::INFINITY);
            returns
                .extend(outbound.filter(|(site, people)| delivered(*site) < *people).map(|(site, _)| (*site, ready)));
        }
        let mut trips = Vec::new();
        for (index, route) in routes.iter().enumerate() {
            let latest = |trip| {
                self.timing(route, trip).map_or(0.0, |own| own.latest.min(self.shift(route).closes() - own.busy_h))
            };
            trips.extend(route.fresh_trips().enumerate().map(|(place, trip)| (latest(trip), index, place, trip)));
        }
        trips.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut taken = vec![0; self.sites()];
        for (_, index, place, trip) in trips {
            for call in trip.iter().filter(|call| call.deliver > 0) {
                taken[call.site] += call.deliver;
                let awaited =
                    returns.iter().filter(|(site, _)| *site == call.site && taken[*site] > day.needs[*site].at_base);
                releases[index][place] = awaited.fold(releases[index][place], |last, (_, ready)| last.max(*ready));
            }
        }
        releases
    }

    /// Whether a day's routes can still be sailed when each trip waits for its people.
    pub fn can_sail_together(&self, routes: &[&Route]) -> bool {
        let mut waiting = routes.iter().zip(self.releases(routes));
        waiting.all(|(route, releases)| self.departures(route, &releases, |_| None).is_some())
    }
}

/// No more than this are due at a platform on a day, once the trips that have left have made the stops that are settled.
fn most_due(problem: &CrewProblem, bookings: &[Booking], day: usize, site: usize) -> u32 {
    let (plan, mut due) = (&problem.plan, problem.plan.platforms[site].ashore_at_start);
    for earlier in 0..=day {
        let own = bookings
            .iter()
            .filter(|own| own.day == Some(earlier) && own.trip.depart < Some(problem.setting.past.until));
        let delivered =
            own.flat_map(|own| &own.trip.stops).filter(|stop| stop.site == site).map(|stop| stop.detail.deliver);
        let before = if earlier == 0 || plan.rules.late_cost_per_day.is_some() { due } else { 0 };
        due = (before + plan.transfer(site, earlier).deliver).saturating_sub(delivered.sum());
    }
    due as u32
}
