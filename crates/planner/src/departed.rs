//! Trips that had left at the last replan: as solvers carry them on, and the check that a schedule keeps their past.

use serde_json::{Value, json};

use super::planner::{Planner, TripOf};
use super::problem::{Problem, is_same_time, is_same_value, work_fields};
use offing_model::ledger::{Ledger, SharedRule, TIME_TOLERANCE_H};
use offing_model::mistake::{Code, Mistakes};
use offing_model::past::Sailed;
use offing_model::record::Record;
use offing_model::schedule::TimedTrip;
use offing_model::shape::Shape;
use offing_model::trip::{Stop, Trip};

/// A row of `sailed`, in the kind's own types.
pub struct Departed<P: Planner> {
    pub row: usize,
    /// All of it, if that is fact. Otherwise its facts, and then straight home with no work and no times.
    pub trip: TripOf<P>,
    /// How many of those stops are fact.
    pub facts: usize,
    /// The platform stops for which it was loaded, made or not, but for those of rows that the plan no longer has.
    pub planned: Vec<Stop<P::StopDetail>>,
    /// `None` if nothing is left to decide: it is fact from end to end, or the rest of it is fixed.
    pub open: Option<Open>,
    /// The trip as the checker writes it, to which the work of a schedule's facts is compared.
    written: TimedTrip,
}

/// Where and when the rest of a trip begins.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Open {
    /// A platform.
    pub site: usize,
    /// From this moment it may start a service at the site, or sail on.
    pub free: f64,
    /// Its next stop is at the site, and the leg there is fact. It need not work there.
    pub is_arriving: bool,
    /// When the vessel next becomes unavailable, or infinity. Unless it goes straight home, it is back by then.
    pub due: f64,
}

impl<P: Planner> Departed<P> {
    /// The whole trip, with `rest` after its facts, the arrival at a base last.
    /// It gets a stop without work if it is bound for a site at which `rest` does not begin.
    pub fn continued(&self, rest: impl IntoIterator<Item = Stop<P::StopDetail>>) -> TripOf<P> {
        let mut rest = rest.into_iter().peekable();
        let passes = |open: Open| open.is_arriving && rest.peek().is_none_or(|next| next.site != open.site);
        let kept = self.facts + usize::from(self.open.is_some_and(passes));
        let stops = self.trip.stops[..kept].iter().cloned().chain(rest).collect();
        Trip { stops, detail: self.trip.detail.clone(), ..self.trip }
    }

    /// The stops that follow its facts in `trip`, if that is a way to continue it, without any that does no work.
    pub fn rest_of<'a>(&self, trip: &'a TripOf<P>) -> Option<&'a [Stop<P::StopDetail>]> {
        let has_left_with_it = trip.depart.zip(self.trip.depart).is_some_and(|(a, b)| is_same_time(a, b));
        let rest = trip.stops.get(self.facts..).filter(|_| has_left_with_it && self.begins(trip))?;
        Some(if rest.first().is_some_and(|stop| stop.idle) { &rest[1..] } else { rest })
    }

    /// Whether `trip` is this vessel's, and sails the legs that are fact.
    fn begins(&self, trip: &TripOf<P>) -> bool {
        let legs = self.facts + usize::from(self.trip.stops.get(self.facts).is_some_and(|stop| stop.idle));
        (trip.vessel, trip.from) == (self.trip.vessel, self.trip.from)
            && trip.stops.len() >= legs
            && trip.stops.iter().zip(&self.trip.stops[..legs]).all(|(a, b)| a.site == b.site)
    }
}

impl<P: Planner> Problem<P> {
    /// The trips whose rest is open, at most one for each vessel. Every schedule continues each of them.
    pub fn under_way(&self) -> impl Iterator<Item = (&Departed<P>, Open)> {
        self.departed.iter().filter_map(|departed| Some((departed, departed.open?)))
    }

    /// The fixed trips, and each trip under way straight home. It may leave demands unmet.
    pub fn least_schedule(&self) -> Vec<TripOf<P>> {
        self.fixed.iter().cloned().chain(self.under_way().map(|(departed, _)| departed.trip.clone())).collect()
    }

    pub(super) fn read_past(&mut self, root: &Record, mistakes: &mut Mistakes) {
        if self.setting.past.trips.is_empty() {
            return;
        } else if !P::FOLLOWS_THE_DAY {
            return mistakes.error(Code::NotForThisKind, "/sailed", format!("a {} plan has no sailed trips", P::NAME));
        }
        let facts = self.typed(root.get("sailed"), mistakes).into_iter().zip(&self.setting.past.trips);
        self.departed = facts.map(|(trip, sailed)| self.departed(trip, sailed)).collect();
        if !mistakes.is_clean() {
            return self.departed.clear();
        }
        self.plan.read_past(&self.setting, &self.departed);
        let trips: Vec<_> = self.departed.iter().map(|departed| departed.trip.clone()).collect();
        let checked = self.check(&trips).schedule.trips;
        self.departed.iter_mut().zip(checked).for_each(|(departed, written)| departed.written = written);
        let whole = self.departed.iter().filter(|departed| departed.open.is_none());
        let whole = json!(whole.map(|departed| &departed.written).collect::<Vec<_>>());
        self.fixed = self.read_trips(&whole, "/sailed", mistakes);
    }

    fn departed(&self, mut trip: TripOf<P>, sailed: &Sailed) -> Departed<P> {
        let (sites, past) = (&self.setting.sites, &self.setting.past);
        let mut planned = match &sailed.planned {
            Some(stops) => stops.iter().filter_map(|stop| self.readable_stop(stop)).collect(),
            None => trip.stops.clone(),
        };
        let home = planned.last().map(|stop| stop.site).filter(|site| sites.is_base(*site) && !sailed.broken_down);
        planned.retain(|stop| !sites.is_base(stop.site) && !stop.idle);
        let open = sailed.free.map(|free| {
            let mut outages = self.setting.restrictions.outages(sailed.vessel);
            let due =
                outages.find(|own| own.until > past.until + TIME_TOLERANCE_H).map_or(f64::INFINITY, |own| own.from);
            Open { site: sailed.site, free, is_arriving: sailed.bound_for.is_some(), due }
        });
        if open.is_some() {
            let passed = sailed.bound_for.as_ref().map(|leg| json!({"site": leg.site, "idle": true}));
            let home = json!({"site": sites.id(home.unwrap_or_else(|| self.plan.home(sailed.vessel)))});
            trip.stops.extend(passed.iter().chain([&home]).filter_map(|stop| self.readable_stop(stop)));
        }
        Departed { row: sailed.row, trip, facts: sailed.facts(), planned, open, written: TimedTrip::default() }
    }

    fn readable_stop(&self, stop: &Value) -> Option<Stop<P::StopDetail>> {
        let mut mistakes = Mistakes::default();
        let node = self.setting.context.read(stop, &Shape::Record(self.form.stop_fields()), "", "", &mut mistakes);
        let stop = self.typed_stop(node.record(), false, &mut mistakes);
        mistakes.or(stop).ok()
    }

    /// Whether a sailed trip of the vessel has, or may have, a stop without work at this place in it.
    pub(super) fn may_be_idle(&self, vessel: Option<usize>, position: usize, site: Option<usize>) -> bool {
        let mut own = self.setting.past.trips.iter().filter(|sailed| Some(sailed.vessel) == vessel);
        own.any(|sailed| match sailed.trip.stops.get(position) {
            Some(fact) => fact.is_idle() && site.is_some_and(|site| self.setting.sites.id(site) == fact.site),
            None => position == sailed.facts() && sailed.bound_for.is_some() && site == Some(sailed.site),
        })
    }

    /// For each trip, the row of `sailed` that it continues.
    pub(super) fn sailed_rows(&self, trips: &[TripOf<P>]) -> Vec<Option<usize>> {
        let mut rows = vec![None; trips.len()];
        for departed in &self.departed {
            let mut free = trips.iter().zip(&mut rows).filter(|(_, row)| row.is_none());
            if let Some((_, row)) = free.find(|(trip, _)| departed.rest_of(trip).is_some()) {
                *row = Some(departed.row);
            }
        }
        rows
    }

    /// Gives the departure of each sailed trip that is missing to the first trip with none that begins as it does.
    pub(super) fn lend_departures(&self, trips: &mut [TripOf<P>]) {
        let rows = self.sailed_rows(trips);
        for departed in self.departed.iter().filter(|departed| !rows.contains(&Some(departed.row))) {
            if let Some(trip) = trips.iter_mut().find(|trip| trip.depart.is_none() && departed.begins(trip)) {
                trip.depart = departed.trip.depart;
            }
        }
    }

    /// Reports each sailed trip that the timed schedule lacks, or in which it has changed a fact.
    pub(super) fn check_past(&self, trips: &[TripOf<P>], rows: &[Option<usize>], ledger: &mut Ledger) {
        for (departed, sailed) in self.departed.iter().zip(&self.setting.past.trips) {
            let cause = match rows.iter().position(|row| *row == Some(departed.row)) {
                Some(index) => self.changed_fact(departed, &trips[index], &ledger.trips[index], sailed),
                None => Some("is missing, or sails other legs".into()),
            };
            if let Some(cause) = cause {
                let (vessel, left) = (&sailed.trip.vessel, self.setting.calendar.when(sailed.trip.depart));
                let detail = format!("the trip on which {vessel} left at {left} {cause}");
                ledger.plan_breaks(format!("/sailed/{}", departed.row), SharedRule::PastChanged, detail);
            }
        }
    }

    fn changed_fact(&self, own: &Departed<P>, trip: &TripOf<P>, timed: &TimedTrip, sailed: &Sailed) -> Option<String> {
        let mut settled = work_fields(&self.form.trip).filter(|name| !P::OPEN_TRIP_FIELDS.contains(name));
        if let Some(name) = settled.find(|name| !is_same_value(timed.more.get(*name), own.written.more.get(*name))) {
            return Some(format!("had another value of {name}"));
        }
        let differs = |given: Option<f64>, fact: f64| given.is_some_and(|given| !is_same_time(given, fact));
        let facts = trip.stops.iter().zip(&timed.stops).zip(&own.written.stops).take(own.facts);
        for ((given, timed), fact) in facts {
            if differs(given.arrive, fact.arrive) || differs(given.start, fact.start) || differs(given.end, fact.end) {
                return Some(format!("had other times at {}", fact.site));
            }
            let is_same = |name: &str| is_same_value(timed.more.get(name), fact.more.get(name));
            if given.idle != fact.is_idle() || !work_fields(&self.form.stop).all(is_same) {
                return Some(format!("did other work at {}", fact.site));
            }
        }
        let leg = sailed.bound_for.as_ref().filter(|leg| differs(trip.stops[own.facts].arrive, leg.arrive))?;
        Some(format!("reaches {} at {}", leg.site, self.setting.calendar.when(leg.arrive)))
    }
}
