//! The bars of a schedule in hours, which every dialect and the picture are drawn from.

use rustc_hash::FxHashMap;
use serde_json::Value;

use super::{Activity, Row, Subject};
use crate::formats::shown::Shown;
use crate::formats::words::{self, Words};
use offing_model::schedule::TimedTrip;

/// Anything shorter than a second is rounding, or takes no time.
const SHORTEST_H: f64 = 1.0 / 3600.0;

pub struct Timeline {
    pub rows: Vec<Row>,
    /// By row, then by start, and within the horizon.
    pub spans: Vec<Span>,
}

#[derive(Clone)]
pub struct Span {
    pub row: usize,
    pub activity: Activity,
    pub label: String,
    pub detail: Option<String>,
    pub start: f64,
    pub end: f64,
    pub trip: usize,
    pub site: String,
}

impl Timeline {
    pub fn of(shown: &Shown) -> Self {
        let (setting, words) = (shown.plan.setting(), Words::of(shown.plan));
        let vessels: FxHashMap<&str, usize> =
            setting.fleet.iter().enumerate().map(|(row, vessel)| (vessel.id.as_str(), row)).collect();
        let task_row = |task: &str| Some(setting.fleet.len() + setting.context.ids.get("tasks")?.get(task)?);
        let mut spans = Vec::new();
        for (index, trip) in shown.schedule.trips.iter().enumerate() {
            if let Some(row) = vessels.get(trip.vessel.as_str()) {
                spans.extend(voyage(&words, *row, index, trip));
            }
            spans.extend(trip.stops.iter().filter_map(|stop| {
                let (task, hours) = (stop.more.get("task")?.as_str()?, stop.more.get("work_h")?.as_f64()?);
                (stop.more.get("action")? == "drop_off").then_some(Span {
                    row: task_row(task)?,
                    activity: Activity::Work,
                    label: format!("{task} at {}, from {}", words.site(&stop.site), words.vessel(&trip.vessel)),
                    detail: None,
                    start: stop.end,
                    end: stop.end + hours,
                    trip: index,
                    site: stop.site.clone(),
                })
            }));
        }
        let horizon = setting.calendar.end();
        if (shown.plan.kind.form)().weekly {
            spans = spans.into_iter().flat_map(|span| wrapped(span, horizon)).collect();
        }
        Self { rows: rows(shown), spans: end_to_end(spans, horizon) }
    }
}

fn rows(shown: &Shown) -> Vec<Row> {
    let setting = shown.plan.setting();
    let vessels = setting.fleet.iter().map(|vessel| Row {
        id: vessel.id.clone(),
        label: vessel.label.clone(),
        subject: Subject::Vessel,
        note: None,
    });
    let mut rows: Vec<Row> = vessels.collect();
    let Some(ids) = setting.context.ids.get("tasks") else { return rows };
    let notes: FxHashMap<&str, &str> =
        shown.rows("left_out").filter_map(|entry| entry["task"].as_str().zip(entry["detail"].as_str())).collect();
    let mut tasks: Vec<(&String, &usize)> = ids.iter().collect();
    tasks.sort_by_key(|(_, index)| **index);
    let is_vessel = |id: &str| setting.fleet.iter().any(|vessel| vessel.id == id);
    rows.extend(tasks.into_iter().map(|(task, _)| {
        // A task may share its id with a vessel, but a row may not.
        let mut id = task.clone();
        while is_vessel(&id) || (id != *task && ids.contains_key(&id)) {
            id.insert_str(0, "task:");
        }
        let note = notes.get(task.as_str()).map(|detail| (*detail).to_owned());
        Row { id, label: task.clone(), subject: Subject::Task, note }
    }));
    rows
}

/// All that a vessel does on one trip, with what takes no time.
fn voyage(words: &Words, row: usize, index: usize, trip: &TimedTrip) -> Vec<Span> {
    let span = |activity, site: &str, label, start, end| Span {
        row,
        activity,
        label,
        detail: None,
        start,
        end,
        trip: index,
        site: site.to_owned(),
    };
    let wait = |site: &str, start, end| span(Activity::Wait, site, format!("Wait at {}", words.site(site)), start, end);
    let refuels = if trip.more.get("refuel") == Some(&Value::Bool(true)) { " and refuelling" } else { "" };
    let label = format!("Turnaround{refuels} at {}", words.site(&trip.from));
    let mut spans = vec![span(Activity::Turnaround, &trip.from, label, trip.depart - trip.turnaround_h, trip.depart)];
    let (mut here, mut free) = (trip.from.as_str(), trip.depart);
    for stop in &trip.stops {
        let leaves = stop.arrive - stop.sail_h;
        let leg = format!("{} → {}", words.site(here), words.site(&stop.site));
        spans.extend([
            wait(here, free, leaves),
            Span { detail: words::leg(trip, stop), ..span(Activity::Sail, &stop.site, leg, leaves, stop.arrive) },
            wait(&stop.site, stop.arrive, stop.start),
            span(Activity::Service, &stop.site, words.call(stop), stop.start, stop.end),
        ]);
        (here, free) = (&stop.site, stop.end);
    }
    spans
}

/// The span within a week that repeats: in two parts, if it runs past Sunday.
fn wrapped(span: Span, week: f64) -> [Span; 2] {
    let start = span.start.rem_euclid(week);
    let end = start + (span.end - span.start);
    [Span { start, end: end.min(week), ..span.clone() }, Span { start: 0.0, end: end - week, ..span }]
}

/// Sorts the spans, and trims the overlaps that the checker's tolerance lets through.
fn end_to_end(mut spans: Vec<Span>, horizon: f64) -> Vec<Span> {
    spans.retain(|span| span.end - span.start >= SHORTEST_H);
    spans.sort_by(|a, b| a.row.cmp(&b.row).then(a.start.total_cmp(&b.start)));
    let mut last = (0, 0.0);
    spans.retain_mut(|span| {
        span.start = span.start.max(if last.0 == span.row { last.1 } else { 0.0 });
        span.end = span.end.min(horizon);
        let is_left = span.end > span.start;
        if is_left {
            last = (span.row, span.end);
        }
        is_left
    });
    spans
}
