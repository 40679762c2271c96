//! A vessel as the solvers see it, and the one function through which they sail a leg.
//!
//! Hours count from the midnight of their own day, since nothing but load and fuel carries over a night.

use std::ops::Range;

use super::instance::Instance;
use offing_engine::EPSILON;
use offing_model::ledger::TIME_TOLERANCE_H;
use offing_planner::fleet::Access;

#[derive(Clone, PartialEq)]
pub struct Ship {
    pub h_per_nm: f64,
    pub capacity_t: f64,
    pub cost_per_nm: f64,
    pub day_rate: f64,
    /// On a full tank. It may be infinite.
    pub range_nm: f64,
    pub refuel_h: f64,
    pub max_legs: u32,
    pub access: Access,
    /// The periods in which it is in service, in hours from hour 0. A trip lies within one.
    pub free: Vec<(f64, f64)>,
    /// It is barred somewhere, or out of service at some time.
    pub is_restricted: bool,
    pub start: Position,
    /// What the trip that it resumes has left to unload: units by product, and their weight.
    pub aboard: Vec<f64>,
    pub aboard_t: f64,
    pub homecoming: Option<Homecoming>,
}

/// How a resumed trip ends if it goes straight home, as it always may.
#[derive(Clone, Copy, PartialEq)]
pub struct Homecoming {
    pub at: Position,
    /// The leg fits the rules on no day, so [`Instance::sail`] does not give it.
    pub is_forced: bool,
    /// The charter for days on which such a leg is sailed, before that of its arrival.
    pub surcharge: f64,
}

/// A ship's state between two legs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Position {
    pub site: usize,
    pub day: usize,
    pub hour: f64,
    /// Sailed since the tank was full.
    pub run_nm: f64,
    /// Sailed on this day.
    pub legs: u32,
    /// The index in [`Ship::free`] of the trip's period. At a base it is the caller's to choose for the next trip.
    pub period: u16,
    /// The trip was under way when the plan was made.
    pub is_resumed: bool,
    /// The ship has come to this site on that trip, and may still work there.
    pub may_serve: bool,
}

/// A leg, named by its end. The first of a resumed trip may be a call where the ship already is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Visit {
    pub site: usize,
    pub day: usize,
    /// The ship refuels before this leg, which then leaves a base.
    pub refuel: bool,
}

/// All that a ship sails after its settled trips.
pub type Route = Vec<Visit>;

impl Ship {
    /// The day on which an earlier leg has already paid the charter.
    pub fn paid_day(&self) -> Option<usize> {
        (self.start.legs > 0).then_some(self.start.day)
    }

    /// The tonnes that a trip from `from` can unload.
    pub fn hold_t(&self, from: &Position) -> f64 {
        if from.is_resumed { self.aboard_t } else { self.capacity_t }
    }

    /// The least that it sails: nothing from a base, and from the sea the leg home.
    pub fn way_home(&self) -> Route {
        self.homecoming.iter().map(|home| home.at.visit()).collect()
    }

    /// Where a leg ends that is allowed only because it takes a resumed trip straight home.
    #[inline]
    pub fn forced_home(&self, from: &Position, site: usize) -> Option<Position> {
        self.homecoming.filter(|home| home.is_forced && home.at.site == site && *from == self.start).map(|home| home.at)
    }

    /// Whether the two differ only in where and when they start from a base.
    pub fn sails_like(&self, other: &Self) -> bool {
        let is_in_port = !self.start.is_resumed && !other.start.is_resumed;
        is_in_port && self.paid_day() == other.paid_day() && Self { start: other.start, ..self.clone() } == *other
    }
}

impl Position {
    /// The same place at the start of a later day.
    pub fn on(self, day: usize) -> Self {
        if day > self.day { Self { day, hour: 0.0, legs: 0, may_serve: false, ..self } } else { self }
    }

    /// Whether a ship at a platform may spend the coming night there. One that has lain out since midnight has to sail.
    pub fn may_lie_out(&self) -> bool {
        self.legs > 0 || self.hour > TIME_TOLERANCE_H
    }

    pub fn visit(&self) -> Visit {
        Visit { site: self.site, day: self.day, refuel: false }
    }
}

impl Instance<'_> {
    /// Sails one more leg on the same day, if every rule but that on fuel allows. Fuel is the caller's to check.
    #[inline]
    pub fn sail(&self, ship: &Ship, from: &Position, site: usize, refuel: bool) -> Option<Position> {
        let (timetable, nm) = (self.timetable(from.day), self.nm.get(from.site, site));
        let (refuel_h, run_nm) = if refuel { (ship.refuel_h, 0.0) } else { (0.0, from.run_nm) };
        let (free_from, free_until) = match ship.is_restricted {
            false => (0.0, f64::INFINITY),
            true if ship.access.allows_on(site, from.day) => self.free_hours(ship, from.day, from.period)?,
            true => return None,
        };
        let ready = from.hour.max(free_from) + timetable.slots[from.site].turnaround_h + refuel_h;
        let (slot, is_leg, is_at_sea) = (&timetable.slots[site], site != from.site, !self.is_base(site));
        let leaves = if from.is_resumed { ready } else { ready.max(timetable.first_departure) };
        let start = (leaves + nm * ship.h_per_nm).max(slot.first_start);
        let is_in_time = start <= slot.last_start + EPSILON && start + slot.service_h <= free_until + EPSILON;
        (is_in_time && if is_leg { from.legs < ship.max_legs } else { from.may_serve }).then_some(Position {
            site,
            day: from.day,
            hour: start + slot.service_h,
            run_nm: run_nm + nm,
            legs: from.legs + u32::from(is_leg),
            period: if is_at_sea { from.period } else { 0 },
            is_resumed: from.is_resumed && is_at_sea,
            may_serve: false,
        })
    }

    /// The ways to go on from a position: from a base, one for each period of service that touches the day.
    #[inline]
    pub fn departures(&self, ship: &Ship, at: Position) -> impl Iterator<Item = Position> + use<> {
        let has_choice = ship.is_restricted && self.is_base(at.site);
        let periods = if has_choice { self.periods_on(ship, at.day) } else { at.period..at.period + 1 };
        periods.map(move |period| Position { period, ..at })
    }

    /// The soonest way to sail one more leg on the same day.
    #[inline]
    pub fn sail_soonest(&self, ship: &Ship, from: &Position, site: usize, refuel: bool) -> Option<Position> {
        self.departures(ship, *from).find_map(|from| self.sail(ship, &from, site, refuel))
    }

    /// Sails a leg within the tank's range: today, or from a platform after a night there.
    pub fn reach(&self, ship: &Ship, at: &Position, site: usize) -> Option<Position> {
        let may_wait = !self.is_base(at.site) && at.may_lie_out() && at.day + 1 < self.days;
        let tomorrow = || self.sail(ship, &at.on(at.day + 1), site, false);
        let today = self.sail_soonest(ship, at, site, false);
        today.or_else(|| may_wait.then(tomorrow)?).filter(|to| to.run_nm <= ship.range_nm)
    }

    /// The ends of the legs of a short way to a site that `is_goal`, by Dijkstra's method with one label for each site.
    pub fn way(&self, ship: &Ship, from: &Position, is_goal: impl Fn(usize) -> bool) -> Option<Vec<Position>> {
        let (mut reached, mut open) = (vec![None; self.sites], Vec::from_iter(0..self.sites));
        open.swap_remove(from.site);
        let mut at = *from;
        loop {
            for site in &open {
                let arrival = self.reach(ship, &at, *site);
                if let Some(to) =
                    arrival.filter(|to| reached[*site].is_none_or(|(known, _): (Position, _)| to.run_nm < known.run_nm))
                {
                    reached[*site] = Some((to, at.site));
                }
            }
            let labels = open.iter().enumerate().filter_map(|(index, site)| Some((index, reached[*site]?.0)));
            let (index, nearest) = labels.min_by(|a, b| a.1.run_nm.total_cmp(&b.1.run_nm))?;
            at = nearest;
            if is_goal(open.swap_remove(index)) {
                let back = std::iter::successors(reached[at.site], |(_, before)| reached[*before]);
                return Some(back.map(|(to, _)| to).collect::<Vec<_>>().into_iter().rev().collect());
            }
        }
    }

    /// The ship's periods of service that touch a day.
    pub fn periods_on(&self, ship: &Ship, day: usize) -> Range<u16> {
        let calendar = &self.problem.setting.calendar;
        let first = ship.free.partition_point(|(_, until)| *until < calendar.midnight(day));
        first as u16..ship.free.partition_point(|(from, _)| *from <= calendar.midnight(day + 1)) as u16
    }

    /// A period of service, in the hours of a day.
    pub fn free_hours(&self, ship: &Ship, day: usize, period: u16) -> Option<(f64, f64)> {
        let midnight = self.problem.setting.calendar.midnight(day);
        ship.free.get(usize::from(period)).map(|(from, until)| (from - midnight, until - midnight))
    }

    /// The miles of a leg, and the day's charter if it is the first.
    #[inline]
    pub fn leg_cost(&self, ship: &Ship, from: usize, to: &Position) -> f64 {
        let charter = if to.legs == 1 && from != to.site { ship.day_rate } else { 0.0 };
        self.nm.get(from, to.site) * ship.cost_per_nm + charter
    }

    pub fn route_cost(&self, ship: &Ship, route: &[Visit]) -> f64 {
        let origins = std::iter::once(ship.start.site).chain(route.iter().map(|visit| visit.site));
        let nm: f64 = origins.zip(route).map(|(from, visit)| self.nm.get(from, visit.site)).sum();
        let days = route.chunk_by(|a, b| a.day == b.day).filter(|visits| ship.paid_day() != Some(visits[0].day));
        let forced = ship.homecoming.filter(|home| route.first().is_some_and(|first| first.site == home.at.site));
        nm * ship.cost_per_nm + days.count() as f64 * ship.day_rate + forced.map_or(0.0, |home| home.surcharge)
    }
}
