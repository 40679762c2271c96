//! Where vessels may not stop, and when they are out of service: the tables `barred` and `unavailable`, and their check.
//! Solvers see both through a vessel's class.

use std::ops::Range;

use serde_json::{Value, json};

use super::form::Form;
use super::ledger::{Ledger, SharedRule, TIME_TOLERANCE_H};
use super::mistake::{Code, Mistakes};
use super::record::Record;
use super::setting::Setting;
use super::shape::{Field, MOST_ROWS, ROW_OR_VESSEL, Shape, table};
use super::trip::Trip;

const MOST_OUTAGES: usize = 10_000;

#[derive(Clone, Debug, Default)]
pub struct Restrictions {
    /// By day, those for every day first, and then by site.
    pub barred: Vec<Barring>,
    /// By their beginning.
    pub unavailable: Vec<Outage>,
}

/// A row of `barred`.
#[derive(Clone, Debug)]
pub struct Barring {
    pub row: usize,
    pub site: usize,
    /// Every day, if `None`.
    pub day: Option<usize>,
    pub vessels: Range<usize>,
}

/// A row of `unavailable`. `until` may be infinite.
#[derive(Clone, Debug)]
pub struct Outage {
    pub row: usize,
    pub from: f64,
    pub until: f64,
    pub vessels: Range<usize>,
}

impl Restrictions {
    pub(crate) fn fields(form: &Form) -> Vec<Field> {
        let vessel = || Shape::Ref(ROW_OR_VESSEL);
        let mut barring = vec![
            Field::required("platform", Shape::Ref("platforms"), "Where no stop is made."),
            Field::optional("vessel", vessel(), "A row of vessels, or one vessel such as CTV-2. Any, if left out."),
        ];
        barring.extend(form.barred_by_day.then(|| Field::optional("day", Shape::Day, "Every day, if left out.")));
        let outage = vec![
            Field::required("vessel", vessel(), "A row of vessels, or one vessel such as CTV-2."),
            Field::default("from", Shape::Moment, 0, "When the period begins."),
            Field::optional("until", Shape::Moment, "When it ends. Never, if left out."),
        ];
        let mut fields =
            vec![Field::default("barred", table(barring, MOST_ROWS), json!([]), "Stops that vessels may not make.")];
        fields.extend((!form.weekly).then(|| {
            let doc = "Periods that no trip of a vessel overlaps, from the start of its time in port to its return.";
            Field::default("unavailable", table(outage, MOST_OUTAGES), json!([]), doc)
        }));
        fields
    }

    pub(crate) fn read(setting: &Setting, form: &Form, plan: &Record, mistakes: &mut Mistakes) -> Self {
        let mut own = Self::default();
        let vessels = |row: &Record| setting.named(row).map_or(0..setting.fleet.len(), |named| named.vessels);
        for (index, row) in plan.rows("barred").enumerate() {
            let day = form.barred_by_day.then(|| row.index("day")).flatten();
            own.barred.extend(row.index("platform").map(|site| Barring {
                row: index,
                site,
                day,
                vessels: vessels(row),
            }));
        }
        for (index, row) in (!form.weekly).then(|| plan.rows("unavailable")).into_iter().flatten().enumerate() {
            let (from, until) = row.period(mistakes);
            if setting.known_days().is_some() && from < until && (until <= 0.0 || from >= setting.calendar.end()) {
                mistakes.warn(Code::NoEffect, &row.pointer, "the period lies outside the plan's days");
            }
            own.unavailable.push(Outage { row: index, from, until, vessels: vessels(row) });
        }
        own.barred.sort_by_key(|barring| (barring.day, barring.site));
        own.unavailable.sort_by(|a, b| a.from.total_cmp(&b.from));
        own
    }

    /// The row that keeps a vessel from a site on a day, if any does.
    pub fn barring(&self, vessel: usize, site: usize, day: Option<usize>) -> Option<&Barring> {
        [None, day].into_iter().find_map(|day| {
            let first = self.barred.partition_point(|barring| (barring.day, barring.site) < (day, site));
            let mut rows = self.barred[first..].iter().take_while(|barring| (barring.day, barring.site) == (day, site));
            rows.find(|barring| barring.vessels.contains(&vessel))
        })
    }

    /// A vessel's periods out of service, by their beginning. They may overlap.
    pub fn outages(&self, vessel: usize) -> impl Iterator<Item = &Outage> {
        self.unavailable.iter().filter(move |outage| outage.vessels.contains(&vessel))
    }

    /// The first period that a vessel's work from `begin` to `end` overlaps by more than a checker forgives.
    pub fn outage_during(&self, vessel: usize, begin: f64, end: f64) -> Option<&Outage> {
        self.outages(vessel).find(|own| begin < own.until - TIME_TOLERANCE_H && end > own.from + TIME_TOLERANCE_H)
    }

    /// Holds the trips, which the kind's checker has timed, against both tables.
    pub fn check<T, S>(&self, setting: &Setting, trips: &[Trip<T, S>], ledger: &mut Ledger) {
        for (index, trip) in trips.iter().enumerate() {
            let id = &setting.fleet[trip.vessel].id;
            for (position, stop) in trip.calls().iter().enumerate().filter(|(_, stop)| !stop.idle) {
                let timed = &ledger.trips[index];
                let day = timed.stops.get(position).and_then(|stop| stop.more.get("day")).or(timed.more.get("day"));
                let day = day.and_then(Value::as_u64).and_then(|day| (day as usize).checked_sub(1));
                if let Some(barring) = self.barring(trip.vessel, stop.site, day) {
                    let when = barring.day.map_or(String::new(), |day| format!(" on {}", setting.calendar.date(day)));
                    let site = setting.sites.id(stop.site);
                    let detail = format!("{id} stops at {site}, but /barred/{} bars it{when}", barring.row);
                    ledger.stop_breaks(index, position, SharedRule::Barred, detail);
                }
            }
            let timed = &ledger.trips[index];
            let (begin, end) = (timed.depart - timed.turnaround_h, timed.stops.last().map(|stop| stop.arrive));
            let begin = if ledger.sailed(index).is_some() { setting.past.until } else { begin };
            if let Some((outage, end)) = end.and_then(|end| Some((self.outage_during(trip.vessel, begin, end)?, end))) {
                let when = |moment| setting.calendar.when(moment);
                let until =
                    if outage.until.is_finite() { format!("until {}", when(outage.until)) } else { "on".into() };
                let (begin, end, from) = (when(begin), when(end), when(outage.from));
                let detail = format!("{id} is in use from {begin} to {end}, but is unavailable from {from} {until}");
                ledger.return_breaks(index, SharedRule::VesselUnavailable, detail);
            }
        }
    }
}
