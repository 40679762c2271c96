//! The rules and costs of a crew transfer schedule. It shares no code with the solvers.

mod platforms;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use self::platforms::BroughtBack;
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
    NotAboard,
    NotAtBase,
    TooManyDelivered,
    DeliveryUnmet,
    TooManyPickedUp,
    TooFewBeds,
}

/// The costs of one day.
#[derive(Clone, Copy, Debug, Default)]
pub struct DayCosts {
    pub charter: f64,
    pub sailing: f64,
    pub service: f64,
    pub waiting: f64,
    pub late: f64,
}

impl DayCosts {
    /// Only a plan that lets people go out late has the term `late`.
    pub fn terms(&self, plan: &CrewTransfer) -> impl Iterator<Item = (&'static str, f64)> {
        let Self { charter, sailing, service, waiting, late } = *self;
        let always = [("charter", charter), ("sailing", sailing), ("service", service), ("waiting", waiting)];
        always.into_iter().chain(plan.rules.late_cost_per_day.map(|_| ("late", late)))
    }
}

/// What the checker works out on its way, for the report.
pub struct Account {
    pub costs: Vec<DayCosts>,
    /// Day, site and head count, wherever people are left waiting, and wherever they are left ashore.
    pub waiting: Vec<Backlog>,
    pub ashore: Vec<Backlog>,
}

pub type Backlog = (u16, u16, u32);

pub fn check(plan: &CrewTransfer, setting: &Setting, trips: &[CrewTrip], ledger: &mut Ledger) -> Account {
    let costs = vec![DayCosts::default(); setting.calendar.days()];
    let account = Account { costs, waiting: Vec::new(), ashore: Vec::new() };
    let mut checker = Checker {
        plan,
        setting,
        trips,
        ledger,
        account,
        calls: FxHashMap::default(),
        brought_back: FxHashMap::default(),
    };
    let mut fleet = by_vessel(trips, setting.fleet.len());
    // Trips with no times may have to wait for people whom a trip at sea brings back, so its vessel comes first.
    fleet.sort_by_key(|indices| indices.iter().all(|index| checker.ledger.sailed(*index).is_none()));
    for mut indices in fleet {
        indices.sort_by_key(|index| day_of(setting, &trips[*index]));
        checker.check_vessel(&indices);
    }
    for site in setting.sites.platforms() {
        checker.check_platform(site);
    }
    let account = checker.account;
    for costs in &account.costs {
        costs.terms(plan).for_each(|(term, amount)| ledger.add(term, amount));
    }
    account
}

/// The day that a trip gives, or else that of its departure. `None` for one that left before the first day of a rolled
/// plan. That moves nobody in this plan, and its costs count on the first day.
pub fn day_of(setting: &Setting, trip: &CrewTrip) -> Option<usize> {
    let has_left = trip.depart.is_some_and(|depart| depart < 0.0) && setting.past.is_over(0.0) && trip.detail.is_none();
    (!has_left).then(|| trip.detail.unwrap_or_else(|| setting.calendar.day_of(trip.depart.unwrap_or(0.0))))
}

struct Checker<'a, 'b> {
    plan: &'a CrewTransfer,
    setting: &'a Setting,
    trips: &'a [CrewTrip],
    ledger: &'a mut Ledger<'b>,
    account: Account,
    /// By site and day: the trip and position of each stop.
    calls: FxHashMap<(usize, usize), Vec<(usize, usize)>>,
    /// By the platform for which they were bound.
    brought_back: FxHashMap<usize, Vec<BroughtBack>>,
}

impl Checker<'_, '_> {
    fn check_vessel(&mut self, indices: &[usize]) {
        let (setting, trips) = (self.setting, self.trips);
        let mut home = f64::NEG_INFINITY;
        for same_day in indices.chunk_by(|a, b| day_of(setting, &trips[*a]) == day_of(setting, &trips[*b])) {
            let first = &trips[same_day[0]];
            let (day, vessel, id) = (day_of(setting, first), self.vessel(first), &setting.fleet[first.vessel].id);
            self.account.costs[day.unwrap_or(0)].charter += vessel.day_rate;
            let mut visited = FxHashSet::default();
            let extra =
                same_day.iter().skip(vessel.max_trips_per_day).find(|index| self.ledger.sailed(**index).is_none());
            if let Some(extra) = extra {
                let (made, most, day) = (same_day.len(), vessel.max_trips_per_day, day.unwrap_or(0));
                let detail = format!("{id} makes {made} trips on day {}, and may make {most}", day + 1);
                self.ledger.departure_breaks(*extra, Rule::TooManyTrips, detail);
            }
            for index in same_day {
                home = home.max(self.time_trip(*index, day, home));
                self.check_stops(*index, day, &mut visited);
                self.check_seats(*index, day);
            }
        }
    }

    /// Gives the moment of the return.
    fn time_trip(&mut self, index: usize, own_day: Option<usize>, home: f64) -> f64 {
        let (plan, calendar, trip) = (self.plan, &self.setting.calendar, &self.trips[index]);
        let (vessel, id, day) = (self.vessel(trip), &self.setting.fleet[trip.vessel].id, own_day.unwrap_or(0));
        let (opens, closes) = (calendar.at(day, plan.hours.0), calendar.at(day, plan.hours.1));
        let ready = (opens.max(home).max(self.people_back(trip, day)) + plan.turnaround_h).max(self.setting.not_before);
        let earliest = self.first_departure(trip, day, ready, closes);
        let depart = self.ledger.depart(index, trip, earliest, plan.turnaround_h);
        own_day.into_iter().for_each(|day| self.ledger.trips[index].more.put("day", day + 1));
        let mut back = depart;
        for (position, stop) in trip.stops.iter().enumerate() {
            let (sail_h, service_h) = (self.leg_h(trip, position), self.service_h(stop));
            let (opens, is_fact) = (self.window(stop.site, day).0, self.ledger.is_fact(index, position));
            let timed = self.ledger.call(index, trip, sail_h, |arrive| arrive.max(opens), service_h);
            back = timed.arrive;
            self.account.costs[day].sailing += vessel.sailing_cost_per_h * timed.sail_h;
            self.account.costs[day].service +=
                vessel.service_cost_per_h * if is_fact { timed.end - timed.start } else { service_h };
        }

        let turnaround_starts = depart - plan.turnaround_h;
        let is_early = turnaround_starts < opens - TIME_TOLERANCE_H && self.ledger.sailed(index).is_none();
        if is_early || back > closes + TIME_TOLERANCE_H || own_day.is_none() {
            let (from, to) = (calendar.when(turnaround_starts), calendar.when(back));
            let hours = format!("{} to {}", clock_text(plan.hours.0), clock_text(plan.hours.1));
            let detail =
                format!("{id} works from {from} to {to}, outside the base's hours of {hours} on day {}", day + 1);
            self.ledger.return_breaks(index, Rule::OutsideBaseHours, detail);
        }
        if turnaround_starts < home - TIME_TOLERANCE_H {
            let (leaves, ready) = (calendar.when(depart), calendar.when(home + plan.turnaround_h));
            let detail = format!("{id} leaves at {leaves}, but is not back and turned round until {ready}");
            self.ledger.departure_breaks(index, Rule::TripsOverlap, detail);
        }
        if back - depart > vessel.max_trip_h + TIME_TOLERANCE_H {
            let (hours, most) = (back - depart, vessel.max_trip_h);
            let detail = format!("{id} is out for {hours:.2} h on day {}, and a trip may last {most} h", day + 1);
            self.ledger.return_breaks(index, Rule::TripTooLong, detail);
        }
        back
    }

    /// The first departure from `ready` on that keeps within the longest trip and clear of the vessel's outages.
    fn first_departure(&self, trip: &CrewTrip, day: usize, ready: f64, closes: f64) -> f64 {
        let (turnaround_h, restrictions) = (self.plan.turnaround_h, &self.setting.restrictions);
        let from = |ready: f64| ready.max(self.soonest_return(trip, day, ready) - self.vessel(trip).max_trip_h);
        let mut depart = from(ready);
        while let Some(outage) =
            restrictions.outage_during(trip.vessel, depart - turnaround_h, self.soonest_return(trip, day, depart))
        {
            if outage.until > closes {
                return from(ready);
            }
            depart = from(outage.until + turnaround_h);
        }
        depart
    }

    fn soonest_return(&self, trip: &CrewTrip, day: usize, depart: f64) -> f64 {
        trip.stops.iter().enumerate().fold(depart, |free, (position, stop)| {
            let arrive = stop.arrive.unwrap_or(free + self.leg_h(trip, position));
            stop.start.unwrap_or(arrive.max(self.window(stop.site, day).0)) + self.service_h(stop)
        })
    }

    fn check_stops(&mut self, index: usize, day: Option<usize>, visited: &mut FxHashSet<usize>) {
        let Some(day) = day else { return };
        let (setting, trip) = (self.setting, &self.trips[index]);
        let id = &setting.fleet[trip.vessel].id;
        for (position, stop) in trip.calls().iter().enumerate().filter(|(_, stop)| !stop.idle) {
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

    /// A trip that has left has those aboard for whom it was loaded, whether it still delivers them or not.
    fn check_seats(&mut self, index: usize, day: Option<usize>) {
        let (setting, trip, sailed) = (self.setting, &self.trips[index], self.ledger.sailed(index));
        let (seats, id, mut loaded) = (self.vessel(trip).seats, &setting.fleet[trip.vessel].id, FxHashMap::default());
        for stop in sailed.map_or(&trip.stops, |sailed| &self.plan.loaded[sailed.row]) {
            *loaded.entry(stop.site).or_default() += stop.detail.deliver;
        }
        let (mut outbound, mut homebound, mut overloaded) = (loaded.values().sum::<usize>(), 0, false);
        for (position, Stop { site, detail: Moved { deliver, pick_up }, .. }) in trip.stops.iter().enumerate() {
            let (more, to) = (&mut self.ledger.trips[index].stops[position].more, setting.sites.id(*site));
            if !setting.sites.is_base(*site) {
                more.put("deliver", deliver);
                more.put("pick_up", pick_up);
            }
            let aboard = outbound + homebound;
            more.put("aboard", aboard);
            more.put("outbound", outbound);
            more.put("homebound", homebound);
            // On a trip that has left, only picking up can be too much.
            let has_picked_up = position
                .checked_sub(1)
                .is_some_and(|before| trip.stops[before].detail.pick_up > 0 && !self.ledger.is_fact(index, before));
            if aboard > seats && (sailed.is_none() || has_picked_up) && !std::mem::replace(&mut overloaded, true) {
                let day = day.unwrap_or(0) + 1;
                let detail = format!("{id} has {aboard} aboard on the leg to {to} on day {day}, and {seats} seats");
                self.ledger.stop_breaks(index, position, Rule::TooFewSeats, detail);
            }
            let bound_there: &mut usize = loaded.entry(*site).or_default();
            if deliver > bound_there {
                let detail =
                    format!("{id} delivers {deliver} to {to}, but has {bound_there} aboard who are bound there");
                self.ledger.stop_breaks(index, position, Rule::NotAboard, detail);
            }
            let leaving = *deliver.min(bound_there);
            *bound_there -= leaving;
            (outbound, homebound) = (outbound - leaving, homebound + pick_up);
        }
        for (site, people) in loaded.into_iter().filter(|(_, people)| *people > 0) {
            self.brought_back.entry(site).or_default().push(BroughtBack { trip: index, day, people });
        }
    }

    fn vessel(&self, trip: &CrewTrip) -> VesselType {
        self.plan.vessels[self.setting.fleet[trip.vessel].row]
    }

    /// The hours of the leg that ends at stop `position`.
    fn leg_h(&self, trip: &CrewTrip, position: usize) -> f64 {
        let previous = position.checked_sub(1).map(|previous| &trip.stops[previous]);
        let from = previous.map_or(trip.from, |previous| previous.site);
        if from == trip.stops[position].site && previous.is_some_and(|previous| previous.idle) {
            return 0.0;
        }
        self.setting.sites.nm(from, trip.stops[position].site) / self.vessel(trip).speed_kn
            + self.plan.rules.positioning_h
    }

    fn service_h(&self, stop: &Stop<Moved>) -> f64 {
        if stop.idle {
            return 0.0;
        }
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
