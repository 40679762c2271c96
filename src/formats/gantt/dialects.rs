//! The input of three Gantt libraries. All three write labels as HTML, so labels are escaped.
//!
//! A library draws nothing but its bars, so a nearest schedule is marked by bars that span the horizon.

use serde_json::{Value, json};

use super::bar_id;
use super::timeline::{Span, Timeline};
use crate::formats::shown::Shown;
use crate::formats::text::escape_markup;

const MINUTE_H: f64 = 1.0 / 60.0;
/// The row and the class of the marks of a nearest schedule.
const UNMET: &str = "unmet";
const MOST_MARKS: usize = 20;

/// The id and the label of each mark: the notice, and then the first of the unmet demands.
fn marks(shown: &Shown) -> impl Iterator<Item = (String, String)> {
    let lines = shown.notice().into_iter().chain(shown.unmet_lines().take(MOST_MARKS));
    lines.enumerate().map(|(index, line)| (format!("{UNMET}-{index}"), escape_markup(&line).to_string()))
}

pub fn vis(timeline: &Timeline, shown: &Shown) -> Value {
    let calendar = &shown.plan.setting().calendar;
    let groups = timeline.rows.iter().enumerate();
    let groups =
        groups.map(|(order, row)| json!({"id": row_id(order), "content": escape_markup(&row.label), "order": order}));
    let items = timeline.spans.iter().enumerate().map(|(index, span)| {
        let label = escape_markup(&span.label);
        json!({
            "id": bar_id(index),
            "group": row_id(span.row),
            "content": label,
            "title": label,
            "start": calendar.timestamp(span.start),
            "end": calendar.timestamp(span.end),
            "type": "range",
            "className": span.activity.name(),
        })
    });
    let heading = shown.unmet.map(|_| json!({"id": UNMET, "content": "Does not meet the plan", "order": -1}));
    let marks = marks(shown).map(|(id, label)| {
        let (start, end) = (calendar.timestamp(0.0), calendar.timestamp(calendar.end()));
        json!({"id": id, "group": UNMET, "content": label, "title": label, "start": start, "end": end, "type": "range", "className": UNMET})
    });
    json!({"groups": heading.into_iter().chain(groups).collect::<Value>(), "items": marks.chain(items).collect::<Value>()})
}

/// Not the vessel's own id: vis-timeline keys an object by it, and fails on one such as `__proto__`.
fn row_id(number: usize) -> String {
    format!("row-{number}")
}

/// frappe-gantt has no rows, so each name begins with its row's.
pub fn frappe(timeline: &Timeline, shown: &Shown) -> Value {
    let calendar = &shown.plan.setting().calendar;
    let tasks = timeline.spans.iter().enumerate().map(|(index, span)| {
        let (mut start, mut end) = whole_minutes(span);
        // It takes an end at 00:00 for the whole of that day.
        if calendar.when(end).ends_with("00:00") {
            end -= MINUTE_H;
            start = start.min(end - MINUTE_H);
        }
        json!({
            "id": bar_id(index),
            "name": escape_markup(&format!("{}: {}", timeline.rows[span.row].label, span.label)),
            "start": calendar.when(start),
            "end": calendar.when(end),
            "progress": 0,
            "dependencies": "",
            "custom_class": span.activity.name(),
        })
    });
    let marks = marks(shown).map(|(id, name)| {
        let (start, end) = (calendar.when(0.0), calendar.when(calendar.end() - MINUTE_H));
        json!({"id": id, "name": name, "start": start, "end": end, "progress": 0, "dependencies": "", "custom_class": UNMET})
    });
    marks.chain(tasks).collect()
}

/// A project for each row, with its bars as tasks, in the library's default date format.
pub fn dhtmlx(timeline: &Timeline, shown: &Shown) -> Value {
    let calendar = &shown.plan.setting().calendar;
    let date = |moment: f64| calendar.zoned(moment).strftime("%d-%m-%Y %H:%M").to_string();
    let mark = |(id, text)| json!({"id": id, "text": text, "start_date": date(0.0), "end_date": date(calendar.end()), "activity": UNMET});
    let mut data: Vec<Value> = marks(shown).map(mark).collect();
    let mut spans = timeline.spans.iter().enumerate().peekable();
    for (number, row) in timeline.rows.iter().enumerate() {
        let parent = row_id(number);
        let is_empty = spans.peek().is_none_or(|(_, span)| span.row != number);
        data.push(json!({
            "id": parent,
            "text": escape_markup(&row.label),
            "type": "project",
            "render": "split",
            "open": true,
            "unscheduled": is_empty,
        }));
        while let Some((index, span)) = spans.next_if(|(_, span)| span.row == number) {
            let (start, end) = whole_minutes(span);
            data.push(json!({
                "id": bar_id(index),
                "parent": parent,
                "text": escape_markup(&span.label),
                "start_date": date(start),
                "end_date": date(end),
                "activity": span.activity.name(),
            }));
        }
    }
    json!({"data": data, "links": []})
}

/// The span's ends for a library that reads no seconds, at least a minute apart.
fn whole_minutes(span: &Span) -> (f64, f64) {
    let start = (span.start * 60.0).round();
    (start * MINUTE_H, (span.end * 60.0).round().max(start + 1.0) * MINUTE_H)
}
