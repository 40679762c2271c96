//! The rules and costs of a crew transfer schedule. It shares no code with the solvers.

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use super::CrewTrip;
use super::plan::{CrewTransfer, Moved, VesselType};
use offing_model::calendar::clock_text;
use offing_model::ledger::{Ledger, Put, TIME_TOLERANCE_H};
use offing_model::setting::Setting;
use offing_model::trip::{Stop, by_vessel};

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
enum Rule {
    OutsideBaseHours,
    TripsOverlap,
    TripTooLong,
    TooManyTrips,
    OutsideWindow,
    PlatformClosed,
    SecondStop,
    TooFewSeats,
    TooManyDelivered,
    DeliveryUnmet,
    TooManyPickedUp,
    TooFewBeds,
}

pub const TERMS: [&str; 4] = ["charter", "sailing", "service", "waiting"];

/// The costs of one day.
#[derive(Clone, Copy, Debug, Default)]
pub struct DayCosts {
    pub charter: f64,
    pub sailing: f64,
    pub service: f64,
    pub waiting: f64,
}

impl DayCosts {
    /// In the order of [`TERMS`].
    pub fn terms(&self) -> [f64; 4] {
        [self.charter, self.sailing, self.service, self.waiting]
    }
}

/// What the checker works out on its way, for the report.
pub struct Account {
    pub costs: Vec<DayCosts>,
    /// Day, site and head count, wherever people are left waiting.
    pub waiting: Vec<(usize, usize, usize)>,
}

pub fn check(plan: &CrewTransfer, setting: &Setting, trips: &[CrewTrip], ledger: &mut Ledger) -> Account {
    let account = Account { costs: vec![DayCosts::default(); setting.calendar.days()], waiting: Vec::new() };
    let mut checker = Checker { plan, setting, trips, ledger, account, calls: FxHashMap::default() };
    for mut indices in by_vessel(trips, setting.fleet.len()) {
        indices.sort_by_key(|index| day_of(setting, &trips[*index]));
        checker.check_vessel(&indices);
    }
    for site in setting.sites.platforms() {
        checker.check_platform(site);
    }
    let account = checker.account;
    for costs in &account.costs {
        TERMS.into_iter().zip(costs.terms()).for_each(|(term, amount)| ledger.add(term, amount));
    }
    account
}

/// The day that a trip gives, or else that of its departure.
pub fn day_of(setting: &Setting, trip: &CrewTrip) -> usize {
    trip.detail.unwrap_or_else(|| setting.calendar.day_of(trip.depart.unwrap_or(0.0)))
}

struct Checker<'a, 'b> {
    plan: &'a CrewTransfer,
    setting: &'a Setting,
    trips: &'a [CrewTrip],
    ledger: &'a mut Ledger<'b>,
    account: Account,
    /// By site and day: the trip and position of each stop.
    calls: FxHashMap<(usize, usize), Vec<(usize, usize)>>,
}

impl Checker<'_, '_> {
    fn check_vessel(&mut self, indices: &[usize]) {
        let (setting, trips) = (self.setting, self.trips);
        let mut home = f64::NEG_INFINITY;
        for same_day in indices.chunk_by(|a, b| day_of(setting, &trips[*a]) == day_of(setting, &trips[*b])) {
            let first = &trips[same_day[0]];
            let (day, vessel, id) = (day_of(setting, first), self.vessel(first), &setting.fleet[first.vessel].id);
            self.account.costs[day].charter += vessel.day_rate;
            if let Some(extra) = same_day.get(vessel.max_trips_per_day) {
                let (made, most) = (same_day.len(), vessel.max_trips_per_day);
                let detail = format!("{id} makes {made} trips on day {}, and may make {most}", day + 1);
                self.ledger.trip_breaks(*extra, Rule::TooManyTrips, detail);
            }
            let mut visited = FxHashSet::default();
            for index in same_day {
                home = home.max(self.time_trip(*index, day, home));
                self.check_stops(*index, day, &mut visited);
                self.check_seats(*index, day);
            }
        }
    }

    /// Gives the moment of the return.
    fn time_trip(&mut self, index: usize, day: usize, home: f64) -> f64 {
        let (plan, calendar, trip) = (self.plan, &self.setting.calendar, &self.trips[index]);
        let (vessel, id) = (self.vessel(trip), &self.setting.fleet[trip.vessel].id);
        let (opens, closes) = (calendar.at(day, plan.hours.0), calendar.at(day, plan.hours.1));
        let ready = (opens.max(home) + plan.turnaround_h).max(self.setting.not_before);
        let earliest = ready.max(self.soonest_return(trip, day, ready) - vessel.max_trip_h);
        let depart = self.ledger.depart(index, trip, earliest, plan.turnaround_h);
        self.ledger.trips[index].more.put("day", day + 1);
        let mut back = depart;
        for (position, stop) in trip.stops.iter().enumerate() {
            let (sail_h, service_h) = (self.leg_h(trip, position), self.service_h(stop));
            let opens = self.window(stop.site, day).0;
            back = self.ledger.call(index, trip, sail_h, |arrive| arrive.max(opens), service_h).arrive;
            self.account.costs[day].sailing += vessel.sailing_cost_per_h * sail_h;
            self.account.costs[day].service += vessel.service_cost_per_h * service_h;
        }

        let turnaround_starts = depart - plan.turnaround_h;
        if turnaround_starts < opens - TIME_TOLERANCE_H || back > closes + TIME_TOLERANCE_H {
            let (from, to) = (calendar.when(turnaround_starts), calendar.when(back));
            let hours = format!("{} to {}", clock_text(plan.hours.0), clock_text(plan.hours.1));
            let detail =
                format!("{id} works from {from} to {to}, outside the base's hours of {hours} on day {}", day + 1);
            self.ledger.trip_breaks(index, Rule::OutsideBaseHours, detail);
        }
        if turnaround_starts < home - TIME_TOLERANCE_H {
            let (leaves, ready) = (calendar.when(depart), calendar.when(home + plan.turnaround_h));
            let detail = format!("{id} leaves at {leaves}, but is not back and turned round until {ready}");
            self.ledger.trip_breaks(index, Rule::TripsOverlap, detail);
        }
        if back - depart > vessel.max_trip_h + TIME_TOLERANCE_H {
            let (hours, most) = (back - depart, vessel.max_trip_h);
            let detail = format!("{id} is out for {hours:.2} h on day {}, and a trip may last {most} h", day + 1);
            self.ledger.trip_breaks(index, Rule::TripTooLong, detail);
        }
        back
    }

    fn soonest_return(&self, trip: &CrewTrip, day: usize, depart: f64) -> f64 {
        trip.stops.iter().enumerate().fold(depart, |free, (position, stop)| {
            let arrive = stop.arrive.unwrap_or(free + self.leg_h(trip, position));
            stop.start.unwrap_or(arrive.max(self.window(stop.site, day).0)) + self.service_h(stop)
        })
    }

    fn check_stops(&mut self, index: usize, day: usize, visited: &mut FxHashSet<usize>) {
        let (setting, trip) = (self.setting, &self.trips[index]);
        let id = &setting.fleet[trip.vessel].id;
        for (position, stop) in trip.calls().iter().enumerate() {
            let place = || format!("{} on day {}", setting.sites.id(stop.site), day + 1);
            let (start, (opens, closes)) =
                (self.ledger.trips[index].stops[position].start, self.window(stop.site, day));
            if self.plan.transfer(stop.site, day).closed {
                let detail = format!("{id} stops at {}, when it is closed", place());
                self.ledger.stop_breaks(index, position, Rule::PlatformClosed, detail);
            } else if start < opens - TIME_TOLERANCE_H || start > closes + TIME_TOLERANCE_H {
                let [start, opens, closes] = [start, opens, closes].map(|moment| setting.calendar.when(moment));
                let detail =
                    format!("{id} starts at {} at {start}, outside the window of {opens} to {closes}", place());
                self.ledger.stop_breaks(index, position, Rule::OutsideWindow, detail);
            }
            if !visited.insert(stop.site) {
                self.ledger.stop_breaks(index, position, Rule::SecondStop, format!("{id} stops again at {}", place()));
            }
            self.calls.entry((stop.site, day)).or_default().push((index, position));
        }
    }

    fn check_seats(&mut self, index: usize, day: usize) {
        let (setting, trip) = (self.setting, &self.trips[index]);
        let seats = self.vessel(trip).seats;
        let mut aboard: usize = trip.stops.iter().map(|stop| stop.detail.deliver).sum();
        let mut overloaded = false;
        for (position, Stop { site, detail: Moved { deliver, pick_up }, .. }) in trip.stops.iter().enumerate() {
            let more = &mut self.ledger.trips[index].stops[position].more;
            if !setting.sites.is_base(*site) {
                more.put("deliver", deliver);
                more.put("pick_up", pick_up);
            }
            more.put("aboard", aboard);
            if aboard > seats && !std::mem::replace(&mut overloaded, true) {
                let (id, to) = (&setting.fleet[trip.vessel].id, setting.sites.id(*site));
                let detail =
                    format!("{id} has {aboard} aboard on the leg to {to} on day {}, and {seats} seats", day + 1);
                self.ledger.stop_breaks(index, position, Rule::TooFewSeats, detail);
            }
            aboard = aboard - deliver + pick_up;
        }
    }

    fn check_platform(&mut self, site: usize) {
        let (plan, id) = (self.plan, self.setting.sites.id(site));
        let beds = plan.platforms[site].beds;
        let mut waiting = plan.platforms[site].waiting_at_start;
        for day in 0..self.setting.calendar.days() {
            let asked = plan.transfer(site, day);
            let mut due = asked.deliver;
            waiting += asked.pick_up;
            for (index, position) in self.calls.remove(&(site, day)).unwrap_or_default() {
                let Moved { deliver, pick_up } = self.trips[index].stops[position].detail;
                let (vessel, day) = (&self.setting.fleet[self.trips[index].vessel].id, day + 1);
                if deliver > due {
                    let detail = format!("{vessel} delivers {deliver} to {id} on day {day}, where {due} are still due");
                    self.ledger.stop_breaks(index, position, Rule::TooManyDelivered, detail);
                }
                if pick_up > waiting {
                    let detail =
                        format!("{vessel} picks up {pick_up} at {id} on day {day}, where {waiting} are waiting");
                    self.ledger.stop_breaks(index, position, Rule::TooManyPickedUp, detail);
                }
                (due, waiting) = (due.saturating_sub(deliver), waiting.saturating_sub(pick_up));
            }
            if due > 0 {
                let detail = format!(
                    "{id} needs {} delivered on day {}, and gets {}",
                    asked.deliver,
                    day + 1,
                    asked.deliver - due
                );
                self.ledger.plan_breaks(plan.pointer(site, day), Rule::DeliveryUnmet, detail);
            }
            if waiting > beds {
                let detail = format!("{id} has {waiting} waiting at the end of day {}, and {beds} beds", day + 1);
                self.ledger.plan_breaks(plan.pointer(site, day), Rule::TooFewBeds, detail);
            }
            if waiting > 0 {
                self.account.costs[day].waiting += plan.rules.waiting_cost_per_day * waiting as f64;
                self.account.waiting.push((day, site, waiting));
            }
        }
    }

    fn vessel(&self, trip: &CrewTrip) -> VesselType {
        self.plan.vessels[self.setting.fleet[trip.vessel].row]
    }

    /// The hours of the leg that ends at stop `position`.
    fn leg_h(&self, trip: &CrewTrip, position: usize) -> f64 {
        let from = position.checked_sub(1).map_or(trip.from, |previous| trip.stops[previous].site);
        self.setting.sites.nm(from, trip.stops[position].site) / self.vessel(trip).speed_kn
            + self.plan.rules.positioning_h
    }

    fn service_h(&self, stop: &Stop<Moved>) -> f64 {
        let rules = &self.plan.rules;
        let lifts = (stop.detail.deliver + stop.detail.pick_up) as f64 / rules.basket_size as f64;
        self.plan.platforms[stop.site].setup_h + rules.lift_h * if rules.whole_lifts { lifts.ceil() } else { lifts }
    }

    /// The moments between which service may start.
    fn window(&self, site: usize, day: usize) -> (f64, f64) {
        let (opens, closes) = self.plan.transfer(site, day).window;
        (self.setting.calendar.at(day, opens), self.setting.calendar.at(day, closes))
    }
}
