//! Tomorrow's plan, made of today's and its schedule.

use serde_json::{Map, Value, json};

use super::cut::{cut, is_trip_of};
use super::{INSTANT_H, patched, read, refusal, remove, restore, set_rows};
use crate::planner::{Planner, TripOf};
use crate::problem::Problem;
use offing_model::calendar::{Calendar, parse_date};
use offing_model::form::MOST_DAYS;
use offing_model::mistake::{Code, Mistake, Mistakes};
use offing_model::outcome::Evaluation;
use offing_model::past::Sailed;
use offing_model::schedule::{Schedule, TimedTrip};
use offing_model::shape::{Field, Presence, Shape, whole};

/// The fields that tie a plan to a schedule, which a roll writes afresh.
const TIES: [&str; 4] = ["fixed", "sailed", "sailed_until", "start_from"];

/// What a kind needs to carry its state over. All of it is in the old plan's days, moments and rows.
pub struct Roll<'a, P: Planner> {
    pub old: &'a Problem<P>,
    /// The old schedule, whole, with all its times.
    pub trips: &'a [TripOf<P>],
    /// The checker's verdict on it, with the report.
    pub evaluation: &'a Evaluation,
    /// The day, from 0, on which the rolled plan starts. It may lie beyond the old horizon.
    pub day: usize,
    /// When that day begins.
    pub midnight: f64,
    /// The length of the rolled plan.
    pub days: usize,
}

impl<P: Planner> Roll<'_, P> {
    /// Whether a trip is back by midnight, and so no part of the rolled plan. One that is under way stays whole.
    pub fn is_finished(&self, trip: usize) -> bool {
        is_finished(&self.evaluation.schedule.trips[trip], self.midnight)
    }
}

fn is_finished(trip: &TimedTrip, midnight: f64) -> bool {
    trip.depart < midnight - INSTANT_H && trip.home() <= midnight + INSTANT_H
}

pub fn roll<P: Planner>(written: &Value, schedule: &Schedule, request: &Value) -> Result<Value, Vec<Mistake>> {
    if !P::FOLLOWS_THE_DAY {
        return refusal(Code::NotForThisKind, "", format!("a {} plan does not roll", P::NAME));
    }
    let (old, mut mistakes) = (read::<P>(written)?, Mistakes::default());
    let shift = Shift::read(&old, request)?;
    let trips = old.read_trips(&json!(schedule.trips), "/schedule/trips", &mut mistakes);
    let trips = mistakes.or(trips)?;
    let evaluation = old.evaluate(trips.clone());
    let (midnight, day, days) = (shift.hours, shift.days as usize, shift.horizon);

    let mut plan = written.clone();
    TIES.iter().for_each(|name| remove(&mut plan, name));
    if let Some(fields) = plan.as_object_mut() {
        shift.record(fields, &old.form.plan_fields());
    }
    if old.setting.not_before <= midnight {
        remove(&mut plan, "not_before");
    }
    (plan["start"], plan["days"]) = (request["to"].clone(), days.into());
    P::roll(&Roll { old: &old, trips: &trips, evaluation: &evaluation, day, midnight, days }, &mut plan);

    // A trip that is being loaded cannot begin its time in port again, so it counts as begun.
    let at = midnight.max(old.setting.past.until);
    let has_begun =
        |trip: &TimedTrip| trip.depart < at - INSTANT_H || trip.depart - trip.turnaround_h < midnight - INSTANT_H;
    let unfinished =
        |trips: &[TimedTrip]| Vec::from_iter(trips.iter().filter(|trip| !is_finished(trip, midnight)).cloned());
    let mut sailed = cut(&unfinished(&schedule.trips), &old.setting.past.trips, at, has_begun);
    let onward = |trips: &[TimedTrip]| {
        let mut trips = unfinished(trips);
        trips.iter_mut().for_each(|trip| shift_trip(trip, -midnight, -shift.days));
        trips.retain(|trip| trip.depart < shift.end);
        trips
    };
    let (mut pinned, mut earlier) = (onward(&old.fixed_timed), onward(&schedule.trips));
    sailed.iter_mut().for_each(|sailed| shift.sailed(sailed));
    pinned.retain(|trip| !sailed.iter().any(|sailed| is_trip_of(sailed, trip)));
    set_rows(&mut plan, "fixed", &pinned);

    let mut changed = patched(&plan, request)?;
    restore::rows(&plan, &mut changed, &sailed, &old.form);
    let fleet = restore::fleet(&plan, &old.setting, &mut changed, &sailed, &old.form);
    let trips = sailed.iter_mut().map(|sailed| &mut sailed.trip).chain(&mut earlier);
    trips.for_each(|trip| fleet.rename(&old.setting, &mut trip.vessel));
    for vessel in fleet.retired {
        super::add_row(&mut changed, "unavailable", json!({"vessel": vessel}));
    }
    old.plan.bequeath(written, &mut changed);
    if !sailed.is_empty() || at > midnight {
        set_rows(&mut changed, "sailed", &sailed);
        changed["sailed_until"] = (at - midnight).into();
    }
    changed["start_from"] = json!(earlier);
    Ok(changed)
}

/// Moves a trip by `hours`, and the days that it names by `days`. A day before the first is left out.
pub fn shift_trip(trip: &mut TimedTrip, hours: f64, days: i64) {
    let shift_day = |more: &mut Map<String, Value>| match more.get("day").and_then(Value::as_i64) {
        Some(day) if day + days >= 1 => more["day"] = (day + days).into(),
        _ => drop(more.shift_remove("day")),
    };
    trip.depart += hours;
    shift_day(&mut trip.more);
    for stop in &mut trip.stops {
        (stop.arrive, stop.start, stop.end) = (stop.arrive + hours, stop.start + hours, stop.end + hours);
        shift_day(&mut stop.more);
    }
}

/// From the old plan's days and moments to those of the rolled one.
struct Shift<'a> {
    calendar: &'a Calendar,
    days: i64,
    hours: f64,
    /// The rolled plan's length in days, and its end.
    horizon: usize,
    end: f64,
}

impl<'a> Shift<'a> {
    fn read<P: Planner>(old: &'a Problem<P>, request: &Value) -> Result<Self, Vec<Mistake>> {
        let (calendar, mut mistakes) = (&old.setting.calendar, Mistakes::default());
        if request["to"].is_null() {
            mistakes.error(Code::MissingField, "/to", "to is required: the date on which the rolled plan starts");
        }
        let mut field = |name: &str, value: &Value, shape: Shape| {
            old.setting.context.read(value, &shape, &format!("/{name}"), name, &mut mistakes)
        };
        let to = field("to", &request["to"], Shape::Date).text().and_then(parse_date);
        let days = if request["days"].is_null() { json!(calendar.days()) } else { request["days"].clone() };
        let horizon = field("days", &days, whole(1, MOST_DAYS as i64)).whole();
        let Some(to) = mistakes.or(to)?.filter(|to| *to >= calendar.date(0)) else {
            return refusal(Code::OutOfRange, "/to", format!("to is before the plan's start, {}", calendar.date(0)));
        };
        let rolled = Calendar::new(to, calendar.zoned(0.0).time_zone().clone(), horizon);
        let (days, hours) = (calendar.day_number(to) as i64 - 1, calendar.hours(rolled.zoned(0.0).timestamp()));
        Ok(Self { calendar, days, hours, horizon, end: rolled.end() })
    }

    /// Moves the days and moments of a row or a block. False for a row of a day or a period outside the rolled plan.
    /// Dates and timestamps stay as they are written, but for a date outside it, which becomes a number.
    fn record(&self, row: &mut Map<String, Value>, fields: &[Field]) -> bool {
        let (mut stays, mut has_past_moment) = (true, false);
        for field in fields {
            let Some(value) = row.get_mut(field.name) else { continue };
            match (&field.shape, value) {
                (Shape::Moment, value) => {
                    let written = value.as_f64().or_else(|| self.calendar.parse_moment(value.as_str()?).ok());
                    let Some(moment) = written.map(|moment| moment - self.hours) else { continue };
                    if value.is_number() {
                        *value = tidy(moment);
                    }
                    has_past_moment |= moment < 0.0;
                    stays &= field.name != "until" || moment > 0.0;
                }
                (Shape::Day, value) => {
                    let written =
                        value.as_f64().or_else(|| Some(self.calendar.day_number(parse_date(value.as_str()?)?)));
                    let Some(day) = written.map(|day| day as i64 - self.days) else { continue };
                    let is_inside = (1..=self.horizon as i64).contains(&day);
                    if value.is_number() || !is_inside {
                        *value = day.into();
                    }
                    stays &= field.name != "day" || is_inside;
                }
                (Shape::Record(fields), Value::Object(block)) => drop(self.record(block, fields)),
                (Shape::List { item, .. }, Value::Array(rows)) => {
                    let Shape::Record(fields) = &**item else { continue };
                    rows.retain_mut(|row| row.as_object_mut().is_none_or(|row| self.record(row, fields)));
                }
                _ => {}
            }
        }
        // A window that has closed would open after that, if its opening were left to mean the rolled plan's hour 0.
        for field in fields.iter().filter(|field| has_past_moment && matches!(field.shape, Shape::Moment)) {
            if let (Presence::Default(usual), None | Some(Value::Null)) = (&field.presence, row.get(field.name)) {
                row.insert(field.name.to_owned(), tidy(usual.as_f64().unwrap_or(0.0) - self.hours));
            }
        }
        stays
    }

    fn sailed(&self, sailed: &mut Sailed) {
        shift_trip(&mut sailed.trip, -self.hours, -self.days);
        sailed.free = sailed.free.map(|free| free - self.hours);
        sailed.bound_for.iter_mut().for_each(|leg| leg.arrive -= self.hours);
    }
}

/// A moment as a planner would write it: 10 and 10.1, not 10.0 and 10.100000000000001.
fn tidy(hours: f64) -> Value {
    if hours.fract() == 0.0 { json!(hours as i64) } else { json!((hours * 1e12).round() / 1e12) }
}
