//! A schedule as a Gantt chart: Offing's own document, or the input of a charting library.

mod dialects;
pub(super) mod timeline;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use crate::planners::Plan;
use offing_model::outcome::Outcome;
use timeline::Timeline;

/// The chart of a result. One with no schedule has rows and no bars.
pub fn chart(plan: &Plan, outcome: &Outcome, dialect: Dialect) -> Value {
    let timeline = Timeline::of(plan, outcome);
    let calendar = &plan.setting().calendar;
    match dialect {
        Dialect::Offing => json!(Gantt::of(plan, timeline)),
        Dialect::Vis => dialects::vis(&timeline, calendar),
        Dialect::Frappe => dialects::frappe(&timeline, calendar),
        Dialect::Dhtmlx => dialects::dhtmlx(&timeline, calendar),
    }
}

/// Who the chart is written for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Dialect {
    /// Offing's own document.
    #[default]
    Offing,
    /// The `groups` and `items` of vis-timeline.
    Vis,
    /// The tasks of frappe-gantt.
    Frappe,
    /// What dhtmlxGantt parses.
    Dhtmlx,
}

/// A row for each vessel, and in `maintenance` for each task. A row's bars do not overlap.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Gantt {
    #[schema(format = DateTime)]
    pub start: String,
    #[schema(format = DateTime)]
    pub end: String,
    pub time_zone: String,
    pub rows: Vec<Row>,
    /// By row, then by start.
    pub bars: Vec<Bar>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = GanttRow)]
pub struct Row {
    pub id: String,
    pub label: String,
    #[serde(rename = "type")]
    pub subject: Subject,
    /// Why a task was left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
}

/// What a row stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = GanttSubject)]
pub enum Subject {
    Vessel,
    Task,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = GanttBar)]
pub struct Bar {
    pub id: String,
    pub row: String,
    #[serde(rename = "type")]
    pub activity: Activity,
    pub label: String,
    #[schema(format = DateTime)]
    pub start: String,
    #[schema(format = DateTime)]
    pub end: String,
    /// An index into the schedule's trips.
    pub trip: usize,
    /// Where it takes place, or where a leg ends.
    pub site: String,
}

/// What a vessel or a team is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = GanttActivity)]
pub enum Activity {
    Turnaround,
    Sail,
    Wait,
    Service,
    Work,
}

impl Activity {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Turnaround => "turnaround",
            Self::Sail => "sail",
            Self::Wait => "wait",
            Self::Service => "service",
            Self::Work => "work",
        }
    }
}

impl Gantt {
    fn of(plan: &Plan, timeline: Timeline) -> Self {
        let setting = plan.setting();
        let stamp = |moment: f64| setting.calendar.timestamp(moment);
        let bars = timeline.spans.into_iter().enumerate().map(|(index, span)| Bar {
            id: bar_id(index),
            row: timeline.rows[span.row].id.clone(),
            activity: span.activity,
            label: span.label,
            start: stamp(span.start),
            end: stamp(span.end),
            trip: span.trip,
            site: span.site,
        });
        Self {
            start: stamp(0.0),
            end: stamp(setting.calendar.end()),
            time_zone: setting.time_zone.clone(),
            bars: bars.collect(),
            rows: timeline.rows,
        }
    }
}

/// Libraries put ids into selectors and attributes, so they hold no text of the user's.
fn bar_id(index: usize) -> String {
    format!("bar-{index}")
}
