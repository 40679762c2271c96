//! A checked schedule as it goes on the wire, with every time filled in.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::calendar::Calendar;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Schedule {
    pub trips: Vec<TimedTrip>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TimedTrip {
    pub vessel: String,
    pub from: String,
    pub depart: f64,
    /// Hours at the base just before `depart`: turnaround, loading and refuelling.
    #[serde(default)]
    pub turnaround_h: f64,
    /// The kind's own fields.
    #[serde(flatten)]
    pub more: Map<String, Value>,
    pub stops: Vec<TimedStop>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TimedStop {
    pub site: String,
    pub arrive: f64,
    pub start: f64,
    pub end: f64,
    /// The length of the leg that ends here.
    #[serde(default)]
    pub nm: f64,
    /// The hours of that leg, which ends at `arrive`.
    #[serde(default)]
    pub sail_h: f64,
    /// The kind's own fields.
    #[serde(flatten)]
    pub more: Map<String, Value>,
}

impl TimedTrip {
    /// When it is back at a base.
    pub fn home(&self) -> f64 {
        self.stops.last().map_or(self.depart, |stop| stop.arrive)
    }
}

impl TimedStop {
    /// Whether it is a stop without work.
    pub fn is_idle(&self) -> bool {
        self.more.get("idle") == Some(&Value::Bool(true))
    }
}

/// How moments are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Times {
    /// RFC 3339, in the plan's time zone.
    #[default]
    Timestamps,
    /// Unrounded hours from hour 0.
    Hours,
}

/// Rewrites as timestamps the moments in a result's or an evaluation's `schedule`, and in that of its `nearest`.
pub fn write_timestamps(document: &mut Value, calendar: &Calendar) {
    let stamp = |holder: &mut Value, name: &str| {
        if let Some(hours) = holder[name].as_f64() {
            holder[name] = calendar.timestamp(hours).into();
        }
    };
    if let Some(nearest) = document.get_mut("nearest") {
        write_timestamps(nearest, calendar);
    }
    for trip in document.pointer_mut("/schedule/trips").and_then(Value::as_array_mut).into_iter().flatten() {
        stamp(trip, "depart");
        for stop in trip["stops"].as_array_mut().into_iter().flatten() {
            ["arrive", "start", "end"].into_iter().for_each(|name| stamp(stop, name));
        }
    }
}
