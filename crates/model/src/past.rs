//! What a plan holds as fact: the table `sailed`, of the trips that had left by `sailed_until`, as far as they had come.

use serde::Serialize;
use serde_json::{Map, Value};

use super::form::{Form, MOST_TRIPS};
use super::ledger::TIME_TOLERANCE_H;
use super::mistake::{Code, Mistakes};
use super::record::Record;
use super::schedule::{TimedStop, TimedTrip};
use super::setting::Setting;
use super::shape::{Field, HOURS, MILES, Presence, SITES, Shape, list, number, table};

#[derive(Clone, Debug)]
pub struct Past {
    /// What began before this moment is fact. Minus infinity in a plan that has no past.
    pub until: f64,
    pub trips: Vec<Sailed>,
}

/// A row of `sailed`.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Sailed {
    /// Its place in the table.
    #[serde(skip)]
    pub row: usize,
    /// An index into the fleet.
    #[serde(skip)]
    pub vessel: usize,
    /// Where the vessel is, or is bound for.
    #[serde(skip)]
    pub site: usize,
    /// With the stops that are fact. Their `more` is as the earlier result had it, derived fields included.
    #[serde(flatten)]
    pub trip: TimedTrip,
    /// The leg that it is on, or at whose end it waits. The stop there is still open.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bound_for: Option<Leg>,
    /// The moment from which the rest of the trip is open. `None` if all of it is fact.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub free: Option<f64>,
    /// The stops for which it was loaded, unless those are its `stops`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub planned: Option<Vec<Value>>,
    /// It goes straight home, so that no later replan opens the rest of it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub broken_down: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct Leg {
    pub site: String,
    pub arrive: f64,
    pub nm: f64,
    pub sail_h: f64,
}

impl Default for Past {
    fn default() -> Self {
        Self { until: f64::NEG_INFINITY, trips: Vec::new() }
    }
}

impl Past {
    /// Whether a moment, such as the end of a day, is no later than the last replan. No rule can be broken then.
    pub fn is_over(&self, moment: f64) -> bool {
        moment <= self.until + 1e-9
    }

    pub(crate) fn fields(form: &Form) -> Vec<Field> {
        let measures = || {
            [
                Field::optional("nm", MILES, "The length of the leg as it was sailed. The plan's, if left out."),
                Field::optional("sail_h", number(0.0, 1e6), "Its hours. All since the last stop, if left out."),
            ]
        };
        let mut stop = with_required(form.stop_fields(), &["arrive", "start", "end"]);
        stop.retain(|field| !["nm", "sail_h"].contains(&field.name));
        stop.extend(measures());
        let mut leg = vec![
            Field::required("site", Shape::Ref(SITES), "The platform at its end."),
            Field::required("arrive", Shape::Moment, "When the vessel is there."),
        ];
        leg.extend(measures());
        let mut trip = with_required(form.trip_fields(), &["depart"]);
        trip.retain(|field| !["turnaround_h", "stops"].contains(&field.name));
        trip.extend([
            Field::default("turnaround_h", HOURS, 0, "The hours that it spent at the base before it left."),
            Field::required("stops", table(stop, MOST_TRIPS), "The stops that are fact. One at a base ends the trip."),
            Field::optional("bound_for", Shape::Record(leg), "The leg that it is on, or at whose end it waits."),
            Field::optional("free", Shape::Moment, "When it can go on, if a delay holds it."),
            Field::optional("planned", list(Shape::Derived, MOST_TRIPS), "The stops for which it was loaded."),
            Field::optional("broken_down", Shape::Flag, "It has broken down, and its way home is among its stops."),
        ]);
        vec![
            Field::optional("sailed", table(trip, MOST_TRIPS), "The trips that have left, as far as they are fact."),
            Field::optional("sailed_until", Shape::Moment, "What began before this moment is fact."),
        ]
    }

    /// Reads a plan that has no mistakes so far.
    pub(crate) fn read(setting: &Setting, root: &Record, plan: &Value, mistakes: &mut Mistakes) -> Self {
        if root.rows("sailed").len() > 0 {
            root.require("sailed_until", "in a plan that has sailed trips", mistakes);
        }
        let mut past = Self::default();
        past.until = root.optional_number("sailed_until").unwrap_or(past.until);
        let mut at_sea = vec![false; setting.fleet.len()];
        for (row, record) in root.rows("sailed").enumerate() {
            let sailed = Sailed { row, ..Sailed::read(setting, record, &plan["sailed"][row], past.until, mistakes) };
            if sailed.free.is_some() && std::mem::replace(&mut at_sea[sailed.vessel], true) {
                let detail = format!("{} is under way on another trip already", sailed.trip.vessel);
                mistakes.error(Code::Inconsistent, &record.pointer, detail);
            }
            past.trips.push(sailed);
        }
        past
    }
}

impl Sailed {
    /// How many of its stops are fact.
    pub fn facts(&self) -> usize {
        self.trip.stops.len()
    }

    /// When what is fact of it ends: its last service, or the leg that it is on.
    pub fn ends(&self) -> f64 {
        let last = self.trip.stops.last().map_or(self.trip.depart, |stop| stop.end);
        self.bound_for.as_ref().map_or(last, |leg| leg.arrive)
    }

    fn read(setting: &Setting, record: &Record, written: &Value, until: f64, mistakes: &mut Mistakes) -> Self {
        let (sites, vessel) = (&setting.sites, record.index("vessel").unwrap_or(0));
        let mut sailed = Self {
            vessel,
            site: record.index("from").unwrap_or(0),
            planned: written["planned"].as_array().cloned(),
            broken_down: record.flag("broken_down"),
            ..Self::default()
        };
        sailed.trip = TimedTrip {
            vessel: setting.fleet[vessel].id.clone(),
            from: sites.id(sailed.site).to_owned(),
            depart: record.number("depart"),
            turnaround_h: record.number("turnaround_h"),
            more: other_fields(written),
            stops: Vec::new(),
        };
        let mut refuse = |place: &str, cause: &str| {
            mistakes.error(Code::Inconsistent, place, format!("a sailed trip of {} {cause}", setting.fleet[vessel].id));
        };
        if !sites.is_base(sailed.site) {
            refuse(&record.at("from"), "does not leave from a base");
        }
        let bound_for = Some(record.block("bound_for")).filter(|_| record.get("bound_for").is_given());
        for (position, stop) in record.rows("stops").chain(bound_for).enumerate() {
            let (site, arrive, left) = (stop.index("site").unwrap_or(0), stop.number("arrive"), sailed.ends());
            let is_fact = position < record.rows("stops").len();
            if position > 0 && sites.is_base(sailed.site) {
                refuse(&stop.pointer, "goes on after its return");
            } else if !is_fact && sites.is_base(site) {
                refuse(&stop.pointer, "is bound for a base. Write that arrival as its last stop");
            }
            let (nm, sail_h) = (stop.optional_number("nm"), stop.optional_number("sail_h"));
            let (nm, sail_h) = (nm.unwrap_or(sites.nm(sailed.site, site)), sail_h.unwrap_or((arrive - left).max(0.0)));
            let (start, end) = if is_fact { (stop.number("start"), stop.number("end")) } else { (arrive, arrive) };
            if ![left, arrive, start, end].is_sorted_by(|a, b| *a <= b + TIME_TOLERANCE_H) {
                refuse(&stop.pointer, "has times that run backwards");
            }
            sailed.site = site;
            let site = sites.id(site).to_owned();
            if is_fact {
                let more = other_fields(&written["stops"][position]);
                sailed.trip.stops.push(TimedStop { site, arrive, start, end, nm, sail_h, more });
            } else {
                sailed.bound_for = Some(Leg { site, arrive, nm, sail_h });
            }
        }
        if !sites.is_base(sailed.site) {
            sailed.free = Some(record.optional_number("free").unwrap_or(until).max(until).max(sailed.ends()));
        } else if sailed.facts() == 0 || (sailed.facts() == 1 && sailed.trip.stops[0].site == sailed.trip.from) {
            refuse(&record.at("stops"), "goes nowhere");
        }
        sailed
    }
}

fn with_required(mut fields: Vec<Field>, names: &[&str]) -> Vec<Field> {
    for field in fields.iter_mut().filter(|field| names.contains(&field.name)) {
        field.presence = Presence::Required;
    }
    fields
}

/// The fields of a trip or a stop that have no member in [`Sailed`] or [`TimedStop`].
fn other_fields(written: &Value) -> Map<String, Value> {
    const OF_TRIP: [&str; 9] =
        ["vessel", "from", "depart", "turnaround_h", "stops", "bound_for", "free", "planned", "broken_down"];
    const OF_STOP: [&str; 6] = ["site", "arrive", "start", "end", "nm", "sail_h"];
    let mut more = written.as_object().cloned().unwrap_or_default();
    more.retain(|name, value| {
        !value.is_null() && !OF_TRIP.contains(&name.as_str()) && !OF_STOP.contains(&name.as_str())
    });
    more
}
