//! A validated plan of one kind, and the checks that wrap its own: the shape of trips, `fixed` and `not_before`.

use serde_json::{Map, Value, json};

use super::changes;
use super::departed::Departed;
use super::figures;
use super::planner::{Planner, TripOf};
use offing_model::form::Form;
use offing_model::ledger::{Ledger, Put, SharedRule, TIME_TOLERANCE_H};
use offing_model::mistake::{Code, Mistakes};
use offing_model::outcome::Evaluation;
use offing_model::record::{Node, Record};
use offing_model::schedule::TimedTrip;
use offing_model::setting::Setting;
use offing_model::shape::{Field, Shape};
use offing_model::trip::{Stop, Trip};

pub struct Problem<P: Planner> {
    pub setting: Setting,
    pub plan: P,
    /// Trips that every schedule holds unchanged: those that are fact from end to end, and then the plan's `fixed`.
    /// They have all their times, and break no rule among themselves.
    pub fixed: Vec<TripOf<P>>,
    /// One for each row of `sailed`.
    pub departed: Vec<Departed<P>>,
    /// An earlier schedule to start from. It may break any rule of this plan, and may repeat the fixed trips.
    pub start_from: Vec<TripOf<P>>,
    pub(super) fixed_timed: Vec<TimedTrip>,
    /// `start_from` as it was written, if the plan has one.
    pub(super) earlier: Option<Vec<TimedTrip>>,
    /// The plan as it was written, if it has `start_from`, so that trips of that can be fixed in a copy.
    pub(super) source: Option<Value>,
    pub(super) form: Form,
}

impl<P: Planner> Problem<P> {
    /// The problem is of no use if `mistakes` has errors afterwards.
    pub fn read(value: &Value, mistakes: &mut Mistakes) -> Self {
        let form = P::form();
        let (setting, node) = Setting::read(value, &form, mistakes);
        let root = node.record();
        let plan = P::read(&setting, root, mistakes);
        let mut problem = Self {
            setting,
            plan,
            fixed: Vec::new(),
            departed: Vec::new(),
            start_from: Vec::new(),
            fixed_timed: Vec::new(),
            earlier: None,
            source: None,
            form,
        };
        if mistakes.is_clean() {
            problem.read_past(root, mistakes);
            problem.setting.not_before = problem.setting.past.until.max(0.0);
            problem.fix(root.get("fixed"), mistakes);
            let not_before = root.optional_number("not_before").unwrap_or(0.0);
            problem.setting.not_before = problem.setting.not_before.max(not_before);
            problem.earlier = root
                .get("start_from")
                .is_given()
                .then(|| changes::earlier_trips(&value["start_from"], &problem.setting.calendar));
            problem.start_from =
                value["start_from"].as_array().into_iter().flatten().filter_map(|trip| problem.salvage(trip)).collect();
            problem.source = problem.earlier.is_some().then(|| value.clone());
        }
        problem
    }

    /// Reads a list of trips that stands at `pointer`.
    pub fn read_trips(&self, trips: &Value, pointer: &str, mistakes: &mut Mistakes) -> Vec<TripOf<P>> {
        let node = self.setting.context.read(trips, &self.form.trips(), pointer, "trips", mistakes);
        self.typed(&node, mistakes)
    }

    /// The checker's verdict, without the report.
    pub fn check(&self, trips: &[TripOf<P>]) -> Evaluation {
        self.ledger(trips, false)
    }

    /// The checker's verdict and the report.
    pub fn evaluate(&self, mut trips: Vec<TripOf<P>>) -> Evaluation {
        self.lend_times(&mut trips);
        self.ledger(&trips, true)
    }

    /// Gives a trip with no times those of a fixed or a sailed trip on its route.
    pub(super) fn lend_times(&self, trips: &mut [TripOf<P>]) {
        for fixed in &self.fixed {
            let timed = |trip: &TripOf<P>| {
                trip.same_route(fixed) && trip.depart.zip(fixed.depart).is_some_and(|(a, b)| is_same_time(a, b))
            };
            if !trips.iter().any(timed)
                && let Some(trip) = trips.iter_mut().find(|trip| trip.depart.is_none() && trip.same_route(fixed))
            {
                trip.depart = fixed.depart;
                for (stop, kept) in trip.stops.iter_mut().zip(&fixed.stops) {
                    (stop.arrive, stop.start) = (stop.arrive.or(kept.arrive), stop.start.or(kept.start));
                }
            }
        }
        self.lend_departures(trips);
    }

    /// The evaluation of a solver's trips as users see it, in the order of their departures.
    pub(super) fn present(&self, trips: &[TripOf<P>]) -> Evaluation {
        let mut timed: Vec<_> = self.check(trips).schedule.trips.iter().map(|trip| trip.depart).zip(trips).collect();
        timed.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.vessel.cmp(&b.1.vessel)));
        self.evaluate(timed.into_iter().map(|(depart, trip)| Trip { depart: Some(depart), ..trip.clone() }).collect())
    }

    fn ledger(&self, trips: &[TripOf<P>], with_report: bool) -> Evaluation {
        let mut ledger = Ledger::new(&self.setting, trips.len());
        let mut well_formed = true;
        for (index, trip) in trips.iter().enumerate() {
            if let Some((rule, cause)) = self.malformation(trip) {
                ledger.trip_breaks(index, rule, format!("a trip of {} {cause}", self.setting.fleet[trip.vessel].id));
                well_formed = false;
            }
        }
        if !well_formed {
            ledger.trips.clear();
            return ledger.close();
        }
        let rows = self.sailed_rows(trips);
        ledger.recall(&rows);
        self.plan.check(&self.setting, trips, &mut ledger);
        self.setting.restrictions.check(&self.setting, trips, &mut ledger);
        self.check_past(trips, &rows, &mut ledger);
        self.check_fixed(&mut ledger);
        if with_report {
            self.plan.report(&self.setting, Some(trips), &mut ledger);
            P::explain(self, trips, &mut ledger);
            figures::write(&mut ledger);
            if let Some(earlier) = &self.earlier {
                ledger.report.put("changes", changes::between(earlier, &ledger.trips, &self.form, &self.setting));
            }
        }
        ledger.close()
    }

    fn malformation(&self, trip: &TripOf<P>) -> Option<(SharedRule, &'static str)> {
        let sites = &self.setting.sites;
        if !sites.is_base(trip.from) {
            Some((SharedRule::NotFromBase, "does not leave from a base"))
        } else if trip.stops.last().is_none_or(|last| !sites.is_base(last.site)) {
            Some((SharedRule::NotToBase, "does not end with a stop at a base"))
        } else if trip.calls().iter().any(|stop| sites.is_base(stop.site)) {
            Some((SharedRule::StopAtBase, "stops at a base before its end. Split it in two"))
        } else if trip.calls().is_empty() && trip.stops[0].site == trip.from {
            Some((SharedRule::EmptyTrip, "goes nowhere"))
        } else {
            None
        }
    }

    fn check_fixed(&self, ledger: &mut Ledger) {
        let calendar = &self.setting.calendar;
        let mut is_fixed = vec![false; ledger.trips.len()];
        for (index, fixed) in self.fixed_timed.iter().enumerate() {
            match (0..is_fixed.len()).find(|trip| !is_fixed[*trip] && self.is_same_trip(&ledger.trips[*trip], fixed)) {
                Some(trip) => is_fixed[trip] = true,
                None => {
                    let detail = format!(
                        "the fixed trip of {} at {} is missing or changed",
                        fixed.vessel,
                        calendar.when(fixed.depart)
                    );
                    ledger.plan_breaks(format!("/fixed/{index}"), SharedRule::FixedTripMissing, detail);
                }
            }
        }
        let not_before = self.setting.not_before;
        for index in (0..is_fixed.len()).filter(|index| !is_fixed[*index] && not_before > 0.0) {
            let TimedTrip { vessel, depart, .. } = &ledger.trips[index];
            if *depart < not_before - TIME_TOLERANCE_H && ledger.sailed(index).is_none() {
                let detail = format!(
                    "{vessel} leaves at {}, but only fixed trips may leave before {}",
                    calendar.when(*depart),
                    calendar.when(not_before)
                );
                ledger.trip_breaks(index, SharedRule::LeavesTooSoon, detail);
            }
        }
    }

    pub(super) fn is_same_trip(&self, a: &TimedTrip, b: &TimedTrip) -> bool {
        (&a.vessel, &a.from, a.stops.len()) == (&b.vessel, &b.from, b.stops.len())
            && is_same_time(a.depart, b.depart)
            && a.stops.iter().zip(&b.stops).all(|(a, b)| a.site == b.site && is_same_time(a.start, b.start))
            && is_same_work(&self.form, a, b)
    }

    /// Has the checker fill in what the fixed trips leave out, and reports those that break a rule by themselves.
    fn fix(&mut self, node: &Node, mistakes: &mut Mistakes) {
        let own = self.typed(node, mistakes);
        if own.is_empty() || !mistakes.is_clean() {
            return;
        }
        let continued = self.sailed_rows(&own);
        for row in continued.iter().flatten() {
            self.departed[*row].open = None;
        }
        let others = self.departed.iter().filter(|departed| !continued.contains(&Some(departed.row)));
        let mut trips: Vec<_> = others.map(|departed| departed.trip.clone()).collect();
        let first = trips.len();
        trips.extend(own);
        let mut evaluation = self.check(&trips);
        for violation in evaluation.violations {
            let Some(place) = violation.pointer.strip_prefix("/trips/") else { continue };
            let (index, rest) = place.split_at(place.find('/').unwrap_or(place.len()));
            if let Some(index) = index.parse::<usize>().ok().and_then(|index| index.checked_sub(first)) {
                mistakes.error(Code::FixedTripInvalid, format!("/fixed/{index}{rest}"), violation.detail);
            }
        }
        if mistakes.is_clean() {
            self.fixed_timed = evaluation.schedule.trips.split_off(first);
            let is_whole = |row: usize| self.setting.past.trips[row].free.is_none();
            let timed = self.read_trips(&json!(self.fixed_timed), "/fixed", mistakes).into_iter().zip(&continued);
            let unlisted: Vec<_> = timed.filter(|(_, row)| !row.is_some_and(is_whole)).map(|(trip, _)| trip).collect();
            self.fixed.extend(unlisted);
        }
    }

    /// What can still be read of an earlier trip: all but the stops for things that the plan no longer has.
    pub(super) fn salvage(&self, trip: &Value) -> Option<TripOf<P>> {
        let mut mistakes = Mistakes::default();
        let mut trip = self.read_trips(&json!([trip]), "", &mut mistakes).pop()?;
        let mut lost = Vec::new();
        for mistake in &mistakes.errors {
            lost.push(mistake.pointer.strip_prefix("/0/stops/")?.split('/').next()?.parse::<usize>().ok()?);
        }
        trip.stops = trip
            .stops
            .into_iter()
            .enumerate()
            .filter(|(index, _)| !lost.contains(index))
            .map(|(_, stop)| stop)
            .collect();
        self.malformation(&trip).is_none().then_some(trip)
    }

    pub(super) fn typed(&self, trips: &Node, mistakes: &mut Mistakes) -> Vec<TripOf<P>> {
        let trips = trips.items().iter().map(Node::record).map(|trip| Trip {
            vessel: trip.index("vessel").unwrap_or(0),
            from: trip.index("from").unwrap_or(0),
            depart: trip.optional_number("depart"),
            stops: Vec::from_iter(trip.rows("stops").enumerate().map(|(position, stop)| {
                self.typed_stop(stop, self.may_be_idle(trip.index("vessel"), position, stop.index("site")), mistakes)
            })),
            detail: self.plan.read_trip(trip, mistakes),
        });
        trips.collect()
    }

    /// Where a stop `may_be_idle`, it is so if it names no work.
    pub(super) fn typed_stop(&self, stop: &Record, may_be_idle: bool, mistakes: &mut Mistakes) -> Stop<P::StopDetail> {
        let at_base = stop.index("site").is_none_or(|site| self.setting.sites.is_base(site));
        let names_no_work = || work_fields(&self.form.stop).all(|name| !stop.get(name).is_given());
        let idle = !at_base && !self.form.weekly && (stop.flag("idle") || (may_be_idle && names_no_work()));
        Stop {
            site: stop.index("site").unwrap_or(0),
            arrive: stop.optional_number("arrive"),
            start: stop.optional_number("start"),
            end: stop.optional_number("end"),
            idle,
            detail: self.plan.read_stop(stop, at_base || idle, mistakes),
        }
    }
}

/// Those of a kind's fields of a trip or a stop that say what is done, and not when.
pub(super) fn work_fields(fields: &[Field]) -> impl Iterator<Item = &'static str> {
    let read = fields.iter().filter(|field| !matches!(field.shape, Shape::Derived | Shape::Day));
    read.map(|field| field.name)
}

pub fn is_same_time(a: f64, b: f64) -> bool {
    (a - b).abs() <= TIME_TOLERANCE_H
}

/// Whether two trips on one route agree on all that the kind reads from them and their stops.
/// A field of the trip that one of them lacks, as the result of an earlier version may, is no difference.
pub fn is_same_work(form: &Form, a: &TimedTrip, b: &TimedTrip) -> bool {
    let read = |field: &&Field| !matches!(field.shape, Shape::Derived);
    let agree = |a: &Map<String, Value>, b: &Map<String, Value>, name: &str| is_same_value(a.get(name), b.get(name));
    let is_in_both = |field: &&Field| a.more.contains_key(field.name) && b.more.contains_key(field.name);
    form.trip.iter().filter(read).filter(is_in_both).all(|field| agree(&a.more, &b.more, field.name))
        && a.stops.iter().zip(&b.stops).all(|(a, b)| {
            a.is_idle() == b.is_idle() && form.stop.iter().filter(read).all(|field| agree(&a.more, &b.more, field.name))
        })
}

/// Equality that takes 60 for 60.0, since JSON may pass through programs that cannot tell them apart.
pub(super) fn is_same_value(a: Option<&Value>, b: Option<&Value>) -> bool {
    match (a, b) {
        (Some(Value::Number(a)), Some(Value::Number(b))) => {
            a.as_f64().zip(b.as_f64()).is_some_and(|(a, b)| (a - b).abs() <= 1e-9 * a.abs().max(1.0))
        }
        (Some(Value::Object(a)), Some(Value::Object(b))) => {
            a.len() == b.len() && a.iter().all(|(name, value)| is_same_value(Some(value), b.get(name)))
        }
        _ => a == b,
    }
}
