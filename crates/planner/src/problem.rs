//! A validated plan of one kind, and the checks that wrap its own: the shape of trips, `fixed` and `not_before`.

use serde_json::{Map, Value, json};

use super::changes;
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
    /// Trips that every schedule holds unchanged. They have all their times, and break no rule among themselves.
    pub fixed: Vec<TripOf<P>>,
    /// An earlier schedule to start from. It may break any rule of this plan, and may repeat the fixed trips.
    pub start_from: Vec<TripOf<P>>,
    pub(super) fixed_timed: Vec<TimedTrip>,
    /// `start_from` as it was written, if the plan has one.
    earlier: Option<Vec<TimedTrip>>,
    form: Form,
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
            start_from: Vec::new(),
            fixed_timed: Vec::new(),
            earlier: None,
            form,
        };
        if mistakes.is_clean() {
            problem.fix(root.get("fixed"), mistakes);
            problem.setting.not_before = root.optional_number("not_before").unwrap_or(0.0).max(0.0);
            problem.earlier = root
                .get("start_from")
                .is_given()
                .then(|| changes::earlier_trips(&value["start_from"], &problem.setting.calendar));
            problem.start_from =
                value["start_from"].as_array().into_iter().flatten().filter_map(|trip| problem.salvage(trip)).collect();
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

    /// The checker's verdict and the report. A trip with no times takes those of a fixed trip on its route.
    pub fn evaluate(&self, mut trips: Vec<TripOf<P>>) -> Evaluation {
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
        self.ledger(&trips, true)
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
        self.plan.check(&self.setting, trips, &mut ledger);
        self.setting.restrictions.check(&self.setting, trips, &mut ledger);
        self.check_fixed(&mut ledger);
        if with_report {
            self.plan.report(&self.setting, Some(trips), &mut ledger);
            if let Some(earlier) = &self.earlier {
                ledger
                    .report
                    .put("changes", changes::between(earlier, &ledger.trips, &self.form, &self.setting.calendar));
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
            if *depart < not_before - TIME_TOLERANCE_H {
                let detail = format!(
                    "{vessel} leaves at {}, but only fixed trips may leave before {}",
                    calendar.when(*depart),
                    calendar.when(not_before)
                );
                ledger.trip_breaks(index, SharedRule::LeavesTooSoon, detail);
            }
        }
    }

    fn is_same_trip(&self, a: &TimedTrip, b: &TimedTrip) -> bool {
        (&a.vessel, &a.from, a.stops.len()) == (&b.vessel, &b.from, b.stops.len())
            && is_same_time(a.depart, b.depart)
            && a.stops.iter().zip(&b.stops).all(|(a, b)| a.site == b.site && is_same_time(a.start, b.start))
            && is_same_work(&self.form, a, b)
    }

    /// Has the checker fill in what the fixed trips leave out, and reports those that break a rule by themselves.
    fn fix(&mut self, node: &Node, mistakes: &mut Mistakes) {
        let trips = self.typed(node, mistakes);
        if trips.is_empty() || !mistakes.is_clean() {
            return;
        }
        let evaluation = self.check(&trips);
        for violation in evaluation.violations {
            if let Some(place) = violation.pointer.strip_prefix("/trips") {
                mistakes.error(Code::FixedTripInvalid, format!("/fixed{place}"), violation.detail);
            }
        }
        if mistakes.is_clean() {
            self.fixed = self.read_trips(&json!(evaluation.schedule.trips), "/fixed", mistakes);
            self.fixed_timed = evaluation.schedule.trips;
        }
    }

    /// What can still be read of an earlier trip: all but the stops for things that the plan no longer has.
    fn salvage(&self, trip: &Value) -> Option<TripOf<P>> {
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

    fn typed(&self, trips: &Node, mistakes: &mut Mistakes) -> Vec<TripOf<P>> {
        let stop = |stop: &Record, mistakes: &mut Mistakes| Stop {
            site: stop.index("site").unwrap_or(0),
            arrive: stop.optional_number("arrive"),
            start: stop.optional_number("start"),
            end: stop.optional_number("end"),
            detail: self.plan.read_stop(
                stop,
                stop.index("site").is_none_or(|site| self.setting.sites.is_base(site)),
                mistakes,
            ),
        };
        let trips = trips.items().iter().map(Node::record).map(|trip| Trip {
            vessel: trip.index("vessel").unwrap_or(0),
            from: trip.index("from").unwrap_or(0),
            depart: trip.optional_number("depart"),
            stops: trip.rows("stops").map(|row| stop(row, mistakes)).collect(),
            detail: self.plan.read_trip(trip, mistakes),
        });
        trips.collect()
    }
}

pub fn is_same_time(a: f64, b: f64) -> bool {
    (a - b).abs() <= TIME_TOLERANCE_H
}

/// Whether two trips on one route agree on all that the kind reads from them and their stops.
pub fn is_same_work(form: &Form, a: &TimedTrip, b: &TimedTrip) -> bool {
    let agree = |fields: &[Field], a: &Map<String, Value>, b: &Map<String, Value>| {
        let mut read = fields.iter().filter(|field| !matches!(field.shape, Shape::Derived));
        read.all(|field| a.get(field.name) == b.get(field.name))
    };
    agree(&form.trip, &a.more, &b.more)
        && a.stops.iter().zip(&b.stops).all(|(a, b)| agree(&form.stop, &a.more, &b.more))
}
