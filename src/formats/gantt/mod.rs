//! A schedule as a Gantt chart: Offing's own document, or the input of a charting library.

pub(super) mod bands;
pub mod dialects;
pub(super) mod timeline;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::shown::Shown;
use bands::Cause;
use offing_model::outcome::Reason;
use timeline::Timeline;

pub fn chart(shown: &Shown, dialect: Dialect) -> Value {
    let timeline = Timeline::of(shown);
    match dialect {
        Dialect::Offing => json!(Gantt::of(shown, timeline)),
        Dialect::Vis => json!(dialects::vis(&timeline, shown)),
        Dialect::Frappe => json!(dialects::frappe(&timeline, shown)),
        Dialect::Dhtmlx => json!(dialects::dhtmlx(&timeline, shown)),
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
    /// Only on a nearest schedule, where it says that this does not meet the plan.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub notice: Option<String>,
    /// Only on a nearest schedule: the demands that it leaves unmet.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unmet: Option<Vec<Reason>>,
    pub rows: Vec<Row>,
    /// By row, then by start.
    pub bars: Vec<Bar>,
    /// By start. They may overlap.
    pub bands: Vec<Band>,
}

/// A period in which the plan allows no work.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = GanttBand)]
pub struct Band {
    pub id: String,
    #[serde(rename = "type")]
    pub cause: Cause,
    pub label: String,
    #[schema(format = DateTime)]
    pub start: String,
    #[schema(format = DateTime)]
    pub end: String,
    /// The vessels for which it holds. All, if left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rows: Option<Vec<String>>,
    /// The platforms at which it holds. All, if left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sites: Option<Vec<String>>,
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
    /// On a leg, the speed and what is aboard.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub detail: Option<String>,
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
    fn of(shown: &Shown, timeline: Timeline) -> Self {
        let setting = shown.plan.setting();
        let stamp = |moment: f64| setting.calendar.timestamp(moment);
        let bars = timeline.spans.into_iter().enumerate().map(|(index, span)| Bar {
            id: bar_id(index),
            row: timeline.rows[span.row].id.clone(),
            activity: span.activity,
            label: span.label,
            detail: span.detail,
            start: stamp(span.start),
            end: stamp(span.end),
            trip: span.trip,
            site: span.site,
        });
        let bands = bands::of(shown).into_iter().enumerate().map(|(index, band)| Band {
            id: format!("band-{index}"),
            cause: band.cause,
            label: band.label,
            start: stamp(band.start),
            end: stamp(band.end),
            rows: band.vessels.map(|vessels| setting.fleet[vessels].iter().map(|vessel| vessel.id.clone()).collect()),
            sites: band.sites.map(|sites| sites.iter().map(|site| setting.sites.id(*site).to_owned()).collect()),
        });
        Self {
            notice: shown.notice(),
            unmet: shown.unmet.map(<[Reason]>::to_vec),
            bands: bands.collect(),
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
