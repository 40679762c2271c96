//! Where a vessel is between two legs, from which the checker fills in the days and times that a schedule leaves out.

use crate::Trip;
use crate::plan::{Replenishment, StopDetail};
use offing_model::ledger::TIME_TOLERANCE_H;
use offing_model::setting::Setting;
use offing_model::trip::Stop;

#[derive(Clone, Copy)]
pub struct Whereabouts<'a> {
    pub plan: &'a Replenishment,
    pub setting: &'a Setting,
    pub vessel: usize,
    pub site: usize,
    /// The moment from which it can go on.
    pub free: f64,
    /// The day of its last leg, or a later one until which it was held, and the legs of that day.
    pub day: usize,
    pub legs: usize,
}

impl Whereabouts<'_> {
    pub fn count_leg(&mut self, day: usize) {
        (self.legs, self.day) = (if day == self.day { self.legs + 1 } else { 1 }, day);
    }

    /// Notes a stop, after which it can go on from `free`.
    pub fn arrive(&mut self, site: usize, free: f64) {
        (self.site, self.free) = (site, free);
        if !self.setting.past.trips.is_empty() && self.day_until(free, 1.0) > self.day as i64 {
            (self.day, self.legs) = (self.day_until(free, 1.0) as usize, 0);
        }
    }

    /// Whether it may spend the coming night where it is: it has sailed today, or was held for a part of the day.
    pub fn may_lie_out(&self) -> bool {
        self.legs > 0 || self.free > self.setting.calendar.midnight(self.day) + TIME_TOLERANCE_H
    }

    /// The day of something that lasts `hours` and ends at `moment`. Before hour 0 it is negative.
    pub fn day_until(&self, moment: f64, hours: f64) -> i64 {
        let inside = moment - hours.min(TIME_TOLERANCE_H);
        if inside < 0.0 { (inside / 24.0).floor() as i64 } else { self.setting.calendar.day_of(inside) as i64 }
    }

    /// The day that a stop names, or that its times imply.
    pub fn stated_day(&self, stop: &Stop<StopDetail>) -> Option<usize> {
        let (sail_h, service_h) = (self.sail_h(stop.site), self.plan.site_hours[stop.site].service_h);
        // The middle of the leg and its service is safe from rounding at either midnight.
        let arrive = stop.arrive.or(stop.start).or(stop.end.map(|end| end - service_h));
        stop.detail.day.or(arrive.map(|arrive| self.setting.calendar.day_of(arrive + (service_h - sail_h) / 2.0)))
    }

    pub fn day_at_sea(&self, stop: &Stop<StopDetail>) -> usize {
        let tomorrow = (self.day + 1).min(self.setting.calendar.days() - 1);
        self.stated_day(stop).unwrap_or(if self.fits(stop.site, self.day, self.free) { self.day } else { tomorrow })
    }

    /// When it can be at a base, sailing there today or tomorrow.
    pub fn soonest_at(&self, base: usize) -> Option<f64> {
        let calendar = &self.setting.calendar;
        let days = self.day..calendar.days().min(self.day + 1 + usize::from(self.may_lie_out()));
        let mut leaves = days.map(|day| (day, self.free.max(calendar.midnight(day))));
        leaves.find(|(day, leave)| self.fits(base, *day, *leave)).map(|(_, leave)| leave + self.sail_h(base))
    }

    /// The first departure from `ready` on at which the first leg fits in `day`, and the trip meets no outage.
    pub fn clear_departure(&self, trip: &Trip, day: usize, ready: f64, turnaround_h: f64) -> Option<f64> {
        let (restrictions, mut depart) = (&self.setting.restrictions, ready.max(self.setting.not_before));
        while self.fits(trip.stops[0].site, day, depart) {
            let back = if restrictions.unavailable.is_empty() { depart } else { self.back_from(trip, day, depart) };
            match restrictions.outage_during(self.vessel, depart - turnaround_h, back) {
                Some(outage) => depart = outage.until + turnaround_h,
                None => return Some(depart),
            }
        }
        None
    }

    pub fn sail_h(&self, to: usize) -> f64 {
        self.setting.sites.nm(self.site, to) / self.setting.fleet[self.vessel].speed_kn
    }

    /// When a trip would be back, if it left at `depart` for a first stop on `first_day`.
    fn back_from(mut self, trip: &Trip, first_day: usize, depart: f64) -> f64 {
        let calendar = &self.setting.calendar;
        self.free = depart;
        for (position, stop) in trip.stops.iter().enumerate() {
            let (day, hours) =
                (if position == 0 { first_day } else { self.day_at_sea(stop) }, self.plan.site_hours[stop.site]);
            let arrive = stop.arrive.unwrap_or(self.free.max(calendar.midnight(day)) + self.sail_h(stop.site));
            self.count_leg(day);
            self.arrive(stop.site, stop.start.unwrap_or(arrive.max(calendar.at(day, hours.opens))) + hours.service_h);
        }
        self.free
    }

    /// Whether the leg to `site`, begun at `leave`, and the service there can be done on `day`.
    fn fits(&self, site: usize, day: usize, leave: f64) -> bool {
        let (calendar, hours) = (&self.setting.calendar, self.plan.site_hours[site]);
        let start = (leave + self.sail_h(site)).max(calendar.at(day, hours.opens));
        let latest = calendar.at(day, hours.closes).min(calendar.midnight(day + 1) - hours.service_h);
        let legs = if day == self.day { self.legs } else { 0 };
        start <= latest + TIME_TOLERANCE_H && legs < self.plan.vessels[self.vessel].max_legs_per_day
    }
}
