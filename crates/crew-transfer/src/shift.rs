//! The vessel classes of each day, and what the fixed trips leave of their time.

use smallvec::SmallVec;

use super::CrewProblem;
use super::instance::Instance;
use super::past::{Booking, Underway};
use super::plan::{BASE, VesselType};
use offing_engine::EPSILON;
use offing_planner::fleet::{Access, Profile, Scope, VesselClass, classes};

/// A class of vessels on one day.
#[derive(Clone, Debug)]
pub struct Shift {
    /// Its day rate and trips are what the fixed trips leave. A trip that is under way is one of those left.
    pub vessel: VesselType,
    /// Indices into the fleet.
    pub members: Vec<usize>,
    /// The spells between fixed trips and outages: the earliest departure and the latest return of each.
    pub spells: SmallVec<[(f64, f64); 1]>,
    pub underway: Option<Underway>,
    /// The platforms that its fixed trips stop at.
    pub visited: Vec<usize>,
    pub access: Access,
}

/// What sets a vessel apart in this kind.
#[derive(PartialEq)]
struct Terms {
    vessel: VesselType,
    visited: Vec<usize>,
    underway: Option<Underway>,
}

impl Shift {
    #[inline]
    pub fn may_stop(&self, site: usize) -> bool {
        self.access.allows(site) && !self.visited.contains(&site)
    }

    /// The most who are aboard on any leg. A trip may have left with more than its vessel has seats by now.
    pub fn seats(&self) -> u32 {
        self.underway.as_ref().map_or(0, Underway::aboard).max(self.vessel.seats as u32).max(1)
    }

    /// When it can first sail.
    pub fn opens(&self) -> f64 {
        self.underway.as_ref().map_or_else(|| self.spells[0].0, |underway| underway.free)
    }

    /// When it is home at the latest.
    pub fn closes(&self) -> f64 {
        let returns = self.spells.iter().map(|spell| spell.1).chain(self.underway.iter().map(|own| own.deadline));
        returns.fold(self.opens(), f64::max)
    }
}

impl Instance {
    /// A day's shifts if no vessel were out of service.
    pub fn shifts_without_outages(&self, problem: &CrewProblem, day: usize) -> Vec<Shift> {
        self.shifts(problem, &self.bookings(problem), day, false)
    }

    pub(super) fn shifts(
        &self,
        problem: &CrewProblem,
        bookings: &[Booking],
        day: usize,
        has_outages: bool,
    ) -> Vec<Shift> {
        let (plan, setting, base) = (&problem.plan, &problem.setting, &self.days[day].needs[BASE]);
        // A trip that is delayed may last into the next day.
        let is_today = |own: &&Booking| own.day == Some(day) || (own.day < Some(day) && own.period.1 > base.opens);
        let bookings: Vec<&Booking> = bookings.iter().filter(is_today).collect();
        let (from, until) = (base.opens.max(setting.not_before - self.turnaround_h), base.closes);
        let classes = classes(setting, Scope { day: Some(day), from, until }, |member, profile| {
            let vessel = plan.vessels[setting.fleet[member].row];
            let mut profile = profile.with(Terms { vessel, visited: Vec::new(), underway: None });
            if !has_outages {
                profile.free = vec![(from, until)];
            }
            bookings.iter().filter(|own| own.trip.vessel == member).for_each(|own| book(&mut profile, own, day));
            profile.free.retain(|(from, until)| from + self.turnaround_h <= until + EPSILON);
            let VesselType { seats, max_trips_per_day, .. } = profile.terms.vessel;
            let is_underway = profile.terms.underway.is_some();
            profile.terms.vessel.max_trips_per_day += usize::from(is_underway);
            (profile.free.len() * seats * max_trips_per_day > 0 || is_underway).then_some(profile)
        });
        classes.into_iter().map(|class| self.shift_of(class)).collect()
    }

    fn shift_of(&self, VesselClass { profile, members }: VesselClass<Terms>) -> Shift {
        let Profile { terms: Terms { vessel, visited, underway }, access, free, .. } = profile;
        let spells = free.iter().map(|(from, until)| (from + self.turnaround_h, *until)).collect();
        Shift { vessel, members, spells, underway, visited, access }
    }
}

/// Takes a trip out of its vessel's day.
fn book(profile: &mut Profile<Terms>, booking: &Booking, day: usize) {
    profile.book(if booking.underway.is_some() { f64::NEG_INFINITY } else { booking.period.0 }, booking.period.1);
    if booking.day == Some(day) {
        let Terms { vessel, visited, underway } = &mut profile.terms;
        (vessel.day_rate, vessel.max_trips_per_day) = (0.0, vessel.max_trips_per_day.saturating_sub(1));
        visited.extend(booking.trip.calls().iter().filter(|stop| !stop.idle).map(|stop| stop.site));
        *underway = underway.take().or_else(|| booking.underway.clone());
    }
}
