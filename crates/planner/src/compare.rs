//! Two schedules side by side.

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::Plan;
use super::changes::{self, Change};
use offing_model::calendar::Calendar;
use offing_model::schedule::TimedTrip;

#[derive(Debug, Serialize)]
pub struct Comparison {
    objective: Value,
    breakdown: Map<String, Value>,
    figures: Map<String, Value>,
    changes: Vec<Change>,
}

/// Compares two results or evaluations, each as JSON with its moments in hours. `this` is one of `plan`, and `other`
/// of a plan of the same kind with the calendar `theirs`. A term or a figure that only one has is 0 in the other.
pub fn compare(plan: &Plan, this: &Value, other: &Value, theirs: &Calendar) -> Comparison {
    let calendar = &plan.setting().calendar;
    let side_by_side = |block: &str| {
        let names = [this, other].into_iter().filter_map(|side| side[block].as_object()).flat_map(Map::keys);
        names.map(|name| (name.clone(), pair(&this[block][name], &other[block][name]))).collect()
    };
    let mut old = changes::earlier_trips(&other["schedule"]["trips"], theirs);
    let (hours, days) = (calendar.hours(theirs.zoned(0.0).timestamp()), calendar.day_number(theirs.date(0)) - 1.0);
    old.iter_mut().for_each(|trip: &mut TimedTrip| super::live::shift_trip(trip, hours, days as i64));
    let new = changes::earlier_trips(&this["schedule"]["trips"], calendar);
    Comparison {
        objective: pair(&this["objective"], &other["objective"]),
        breakdown: side_by_side("breakdown"),
        figures: side_by_side("figures"),
        changes: changes::between(&old, &new, &(plan.kind.form)(), plan.setting()),
    }
}

fn pair(this: &Value, other: &Value) -> Value {
    let difference = match this.as_i64().zip(other.as_i64()) {
        Some((this, other)) => json!(this - other),
        None => json!(this.as_f64().unwrap_or(0.0) - other.as_f64().unwrap_or(0.0)),
    };
    let or_zero = |value: &Value| if value.is_number() { value.clone() } else { json!(0) };
    json!({"this": or_zero(this), "other": or_zero(other), "difference": difference})
}
