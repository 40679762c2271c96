//! What a checker writes as it goes: violations, costs and timed trips. It holds the timing rules of all kinds.

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::outcome::{Evaluation, Reason};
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
}

#[derive(Debug)]
pub struct Ledger<'a> {
    setting: &'a Setting,
    violations: Vec<Reason>,
    unmet: Vec<Reason>,
    breakdown: Vec<(&'static str, f64)>,
    /// In the order of the trips checked.
    pub trips: Vec<TimedTrip>,
    /// The kind's own top-level fields. They hold days and durations, never moments.
    pub report: Map<String, Value>,
}

impl<'a> Ledger<'a> {
    pub fn new(setting: &'a Setting, trips: usize) -> Self {
        Self {
            setting,
            violations: Vec::new(),
            unmet: Vec::new(),
            breakdown: Vec::new(),
            trips: vec![TimedTrip::default(); trips],
            report: Map::new(),
        }
    }

    /// Adds to a term of the objective. A term shows in the breakdown once it is named, even with 0.
    pub fn add(&mut self, term: &'static str, amount: f64) {
        match self.breakdown.iter_mut().find(|(name, _)| *name == term) {
            Some((_, sum)) => *sum += amount,
            None => self.breakdown.push((term, 0.0 + amount)),
        }
    }

    /// A broken rule that no further trip could mend. It makes a fixed trip an input error.
    pub fn trip_breaks(&mut self, trip: usize, rule: impl Serialize, detail: impl Into<String>) {
        self.violations.push(Reason::new(rule, format!("/trips/{trip}"), detail));
    }

    /// As [`Self::trip_breaks`], at one stop.
    pub fn stop_breaks(&mut self, trip: usize, stop: usize, rule: impl Serialize, detail: impl Into<String>) {
        self.violations.push(Reason::new(rule, format!("/trips/{trip}/stops/{stop}"), detail));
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
        let depart = trip.depart.unwrap_or(earliest.max(self.setting.not_before));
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
    pub fn call<T, S>(
        &mut self,
        index: usize,
        trip: &Trip<T, S>,
        sail_h: f64,
        earliest_start: impl FnOnce(f64) -> f64,
        service_h: f64,
    ) -> &mut TimedStop {
        let (setting, timed) = (self.setting, &self.trips[index]);
        let position = timed.stops.len();
        let Stop { site, arrive, start, end, .. } = trip.stops[position];
        let previous = position.checked_sub(1).map_or(trip.from, |previous| trip.stops[previous].site);
        let soonest = timed.stops.last().map_or(timed.depart, |stop| stop.end) + sail_h;
        let arrive = arrive.unwrap_or(soonest);
        let start = start.unwrap_or_else(|| earliest_start(arrive).max(arrive));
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
        if start < arrive - TIME_TOLERANCE_H {
            let detail = format!(
                "{vessel} starts at {id} at {}, before it arrives at {}",
                calendar.when(start),
                calendar.when(arrive)
            );
            self.stop_breaks(index, position, SharedRule::StartsBeforeArrival, detail);
        }
        if (end - start - service_h).abs() > TIME_TOLERANCE_H {
            let detail =
                format!("{vessel} serves {id} for {:.4} h, but the service takes {service_h:.4} h", end - start);
            self.stop_breaks(index, position, SharedRule::WrongServiceTime, detail);
        }
        let nm = setting.sites.nm(previous, site);
        self.trips[index].stops.push_mut(TimedStop {
            site: id.to_owned(),
            arrive,
            start,
            end,
            nm,
            sail_h,
            more: Map::new(),
        })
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
