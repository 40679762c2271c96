//! What a checker writes as it goes: violations, costs and timed trips. It holds the timing rules of all kinds.

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::outcome::{Evaluation, Reason};
use super::past::Sailed;
use super::schedule::{Schedule, TimedStop, TimedTrip};
use super::setting::Setting;
use super::trip::{Stop, Trip};

/// What a checker forgives in a time, so that hours rounded to four decimals pass. Solvers must not use this room.
pub const TIME_TOLERANCE_H: f64 = 1.0001e-4;

/// The rules that hold in every kind.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum SharedRule {
    NotFromBase,
    NotToBase,
    StopAtBase,
    EmptyTrip,
    ArrivesTooSoon,
    StartsBeforeArrival,
    WrongServiceTime,
    FixedTripMissing,
    LeavesTooSoon,
    Barred,
    VesselUnavailable,
    PastChanged,
    StopWithoutWork,
}

#[derive(Debug)]
pub struct Ledger<'a> {
    setting: &'a Setting,
    violations: Vec<Reason>,
    unmet: Vec<Reason>,
    breakdown: Vec<(&'static str, f64)>,
    /// For each trip, the row of `sailed` that it continues. Empty in a plan that has none.
    sailed: Vec<Option<&'a Sailed>>,
    /// In the order of the trips checked.
    pub trips: Vec<TimedTrip>,
    /// The kind's own top-level fields. They hold days and durations, never moments.
    pub report: Map<String, Value>,
    /// The kind's own figures, each one number, which a report adds to the shared ones.
    pub figures: Map<String, Value>,
}

impl<'a> Ledger<'a> {
    pub fn new(setting: &'a Setting, trips: usize) -> Self {
        Self {
            setting,
            violations: Vec::new(),
            unmet: Vec::new(),
            breakdown: Vec::new(),
            trips: vec![TimedTrip::default(); trips],
            sailed: Vec::new(),
            report: Map::new(),
            figures: Map::new(),
        }
    }

    /// Takes the past as fact. `rows` has, for each trip, the row of `sailed` that it continues.
    pub fn recall(&mut self, rows: &[Option<usize>]) {
        self.sailed = rows.iter().map(|row| row.map(|row| &self.setting.past.trips[row])).collect();
    }

    /// What is fact of a trip, if it had left at the last replan.
    pub fn sailed(&self, trip: usize) -> Option<&'a Sailed> {
        self.sailed.get(trip).copied().flatten()
    }

    /// Whether a stop is fact, with its times and its work.
    pub fn is_fact(&self, trip: usize, stop: usize) -> bool {
        self.sailed(trip).is_some_and(|sailed| stop < sailed.facts())
    }

    /// Whether the leg to a stop is fact. That holds for the one which the vessel was on, too.
    pub fn leg_is_fact(&self, trip: usize, stop: usize) -> bool {
        self.sailed(trip).is_some_and(|sailed| stop < sailed.facts() + usize::from(sailed.bound_for.is_some()))
    }

    /// When the vessel can go on from the last stop that has been timed, or from its departure.
    pub fn free(&self, trip: usize) -> f64 {
        let timed = &self.trips[trip];
        let end = timed.stops.last().map_or(timed.depart, |stop| stop.end);
        let held = self.sailed(trip).filter(|sailed| timed.stops.len() >= sailed.facts());
        held.and_then(|sailed| sailed.free).map_or(end, |free| free.max(end))
    }

    /// Adds to a term of the objective. A term shows in the breakdown once it is named, even with 0.
    pub fn add(&mut self, term: &'static str, amount: f64) {
        match self.breakdown.iter_mut().find(|(name, _)| *name == term) {
            Some((_, sum)) => *sum += amount,
            None => self.breakdown.push((term, 0.0 + amount)),
        }
    }

    /// A broken rule that no further trip could mend. It makes a fixed trip an input error.
    /// A trip that is fact from end to end breaks none.
    pub fn trip_breaks(&mut self, trip: usize, rule: impl Serialize, detail: impl Into<String>) {
        if self.sailed(trip).is_none_or(|sailed| sailed.free.is_some()) {
            self.violations.push(Reason::new(rule, format!("/trips/{trip}"), detail));
        }
    }

    /// As [`Self::trip_breaks`], for a rule that is settled when a trip leaves. A trip that has left breaks none.
    pub fn departure_breaks(&mut self, trip: usize, rule: impl Serialize, detail: impl Into<String>) {
        if self.sailed(trip).is_none() {
            self.trip_breaks(trip, rule, detail);
        }
    }

    /// As [`Self::trip_breaks`], for a rule on how late a trip returns, once all its stops are timed.
    pub fn return_breaks(&mut self, trip: usize, rule: impl Serialize, detail: impl Into<String>) {
        if !self.goes_straight_home(trip) {
            self.trip_breaks(trip, rule, detail);
        }
    }

    /// Whether a timed trip under way does no more work and sails home at once. It is then never too late, since it
    /// can do no better.
    pub fn goes_straight_home(&self, trip: usize) -> bool {
        let Some(sailed) = self.sailed(trip) else { return false };
        let Some(free) = sailed.free else { return true };
        match self.trips[trip].stops.get(sailed.facts()..).and_then(<[_]>::split_last) {
            Some((home, calls)) => {
                calls.iter().all(TimedStop::is_idle) && home.arrive - home.sail_h <= free + TIME_TOLERANCE_H
            }
            None => false,
        }
    }

    /// As [`Self::trip_breaks`], at one stop. A stop that is fact breaks none.
    pub fn stop_breaks(&mut self, trip: usize, stop: usize, rule: impl Serialize, detail: impl Into<String>) {
        if !self.is_fact(trip, stop) {
            self.violations.push(Reason::new(rule, format!("/trips/{trip}/stops/{stop}"), detail));
        }
    }

    /// A demand that the schedule leaves unmet, which is all that a nearest schedule may do wrong.
    /// `pointer` leads to its row in the plan.
    pub fn leaves_unmet(&mut self, pointer: impl Into<String>, rule: impl Serialize, detail: impl Into<String>) {
        self.violations.push(self.unmet.push_mut(Reason::new(rule, pointer, detail)).clone());
    }

    /// Any other rule that the schedule breaks as a whole. `pointer` is into the plan.
    pub fn plan_breaks(&mut self, pointer: impl Into<String>, rule: impl Serialize, detail: impl Into<String>) {
        self.violations.push(Reason::new(rule, pointer, detail));
    }

    /// Begins trip `index` and gives its departure: its own, or else `earliest` or `not_before`, whichever is later.
    pub fn depart<T, S>(&mut self, index: usize, trip: &Trip<T, S>, earliest: f64, turnaround_h: f64) -> f64 {
        let (depart, turnaround_h) = match self.sailed(index) {
            Some(sailed) => (sailed.trip.depart, sailed.trip.turnaround_h),
            None => (trip.depart.unwrap_or(earliest.max(self.setting.not_before)), turnaround_h),
        };
        self.trips[index] = TimedTrip {
            vessel: self.setting.fleet[trip.vessel].id.clone(),
            from: self.setting.sites.id(trip.from).to_owned(),
            depart,
            turnaround_h,
            more: Map::new(),
            stops: Vec::with_capacity(trip.stops.len()),
        };
        depart
    }

    /// Times the next stop of trip `index`, and holds the times that it came with against the leg and the service.
    ///
    /// `earliest_start` maps the arrival to the start, where the stop gives none. Windows are the caller's to check.
    /// A leg or a stop that is fact keeps its own miles and times, whatever is passed, so cost what this gives back.
    pub fn call<T, S>(
        &mut self,
        index: usize,
        trip: &Trip<T, S>,
        sail_h: f64,
        earliest_start: impl FnOnce(f64) -> f64,
        service_h: f64,
    ) -> &mut TimedStop {
        let (setting, position, sailed) = (self.setting, self.trips[index].stops.len(), self.sailed(index));
        if let Some(fact) = sailed.and_then(|sailed| sailed.trip.stops.get(position)) {
            let TimedStop { arrive, start, end, nm, sail_h, .. } = *fact;
            let stop = TimedStop { site: fact.site.clone(), arrive, start, end, nm, sail_h, more: Map::new() };
            return self.write(index, stop, fact.is_idle());
        }
        let Stop { site, arrive, start, end, idle, .. } = trip.stops[position];
        let previous = position.checked_sub(1).map_or(trip.from, |previous| trip.stops[previous].site);
        let resumed = sailed.filter(|sailed| position == sailed.facts());
        let (leg, free) = (resumed.and_then(|sailed| sailed.bound_for.as_ref()), self.free(index));
        let (nm, sail_h, soonest) = match (leg, resumed) {
            (Some(leg), _) => (leg.nm, leg.sail_h, leg.arrive),
            (None, Some(sailed)) if site == previous && sail_h == 0.0 => (0.0, 0.0, sailed.ends()),
            _ => (setting.sites.nm(previous, site), sail_h, free + sail_h),
        };
        let arrive = arrive.filter(|_| leg.is_none()).unwrap_or(soonest);
        let ready = if resumed.is_some() { arrive.max(free) } else { arrive };
        let start = start.unwrap_or_else(|| if idle { ready } else { earliest_start(ready).max(ready) });
        let service_h = if idle { 0.0 } else { service_h };
        let end = end.unwrap_or(start + service_h);

        let (vessel, id, calendar) = (&setting.fleet[trip.vessel].id, setting.sites.id(site), &setting.calendar);
        if arrive < soonest - TIME_TOLERANCE_H {
            let detail = format!(
                "{vessel} arrives at {id} at {}, but cannot be there before {}",
                calendar.when(arrive),
                calendar.when(soonest)
            );
            self.stop_breaks(index, position, SharedRule::ArrivesTooSoon, detail);
        }
        if start < ready - TIME_TOLERANCE_H {
            let cause = if ready > arrive { "is free" } else { "arrives" };
            let (start, ready) = (calendar.when(start), calendar.when(ready));
            let detail = format!("{vessel} starts at {id} at {start}, before it {cause} at {ready}");
            self.stop_breaks(index, position, SharedRule::StartsBeforeArrival, detail);
        }
        if (end - start - service_h).abs() > TIME_TOLERANCE_H {
            let detail =
                format!("{vessel} serves {id} for {:.4} h, but the service takes {service_h:.4} h", end - start);
            self.stop_breaks(index, position, SharedRule::WrongServiceTime, detail);
        }
        if idle && leg.is_none() {
            let detail = format!("{vessel} does no work at {id}, and was not bound there at a replan");
            self.stop_breaks(index, position, SharedRule::StopWithoutWork, detail);
        }
        self.write(index, TimedStop { site: id.to_owned(), arrive, start, end, nm, sail_h, more: Map::new() }, idle)
    }

    fn write(&mut self, index: usize, mut stop: TimedStop, is_idle: bool) -> &mut TimedStop {
        if is_idle {
            stop.more.put("idle", true);
        }
        self.trips[index].stops.push_mut(stop)
    }

    pub fn close(self) -> Evaluation {
        Evaluation {
            valid: self.violations.is_empty(),
            violations: self.violations,
            unmet: self.unmet,
            objective: self.breakdown.iter().map(|(_, amount)| *amount).reduce(|a, b| a + b),
            breakdown: self.breakdown.into_iter().map(|(term, amount)| (term.to_owned(), json!(amount))).collect(),
            schedule: Schedule { trips: self.trips },
            report: self.report,
        }
    }
}

/// Setting a kind's own field on a trip, a stop or a report.
pub trait Put {
    fn put(&mut self, name: &str, value: impl Serialize);
}

impl Put for Map<String, Value> {
    fn put(&mut self, name: &str, value: impl Serialize) {
        self.insert(name.to_owned(), json!(value));
    }
}
