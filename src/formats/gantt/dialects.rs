//! The input of three Gantt libraries. All three write labels as HTML, so labels are escaped.
//!
//! A library draws nothing but its bars, so a nearest schedule is marked by bars that span the horizon.

use jiff::SignedDuration;
use jiff::civil::{DateTime, Time};
use serde::Serialize;
use utoipa::ToSchema;

use super::bar_id;
use super::timeline::Timeline;
use crate::formats::shown::Shown;
use crate::formats::text::escape_markup;
use offing_model::calendar::Calendar;

const MINUTE: SignedDuration = SignedDuration::from_mins(1);
/// The row and the class of the marks of a nearest schedule.
const UNMET: &str = "unmet";
const MOST_MARKS: usize = 20;

/// The id and the label of each mark: the notice, and then the first of the unmet demands.
fn marks(shown: &Shown) -> impl Iterator<Item = (String, String)> {
    let lines = shown.notice().into_iter().chain(shown.unmet_lines().take(MOST_MARKS));
    lines.enumerate().map(|(index, line)| (format!("{UNMET}-{index}"), html(&line)))
}

fn html(text: &str) -> String {
    escape_markup(text).to_string()
}

/// Not the vessel's own id: vis-timeline keys an object by it, and fails on one such as `__proto__`.
fn row_id(number: usize) -> String {
    format!("row-{number}")
}

/// The input of vis-timeline.
#[derive(Serialize, ToSchema)]
pub struct VisChart {
    groups: Vec<VisGroup>,
    items: Vec<VisItem>,
}

#[derive(Serialize, ToSchema)]
struct VisGroup {
    id: String,
    content: String,
    order: i64,
}

#[derive(Serialize, ToSchema)]
struct VisItem {
    id: String,
    group: String,
    content: String,
    title: String,
    #[schema(format = DateTime)]
    start: String,
    #[schema(format = DateTime)]
    end: String,
    /// Always `range`.
    r#type: &'static str,
    /// The bar's type, or `unmet`.
    #[serde(rename = "className")]
    class_name: &'static str,
}

pub(super) fn vis(timeline: &Timeline, shown: &Shown) -> VisChart {
    let calendar = &shown.plan.setting().calendar;
    let item = |id, group, label: String, (start, end), class_name| VisItem {
        id,
        group,
        content: label.clone(),
        title: label,
        start: calendar.timestamp(start),
        end: calendar.timestamp(end),
        r#type: "range",
        class_name,
    };
    let heading =
        shown.unmet.map(|_| VisGroup { id: UNMET.into(), content: "Does not meet the plan".into(), order: -1 });
    let groups = timeline.rows.iter().enumerate();
    let groups =
        groups.map(|(order, row)| VisGroup { id: row_id(order), content: html(&row.label), order: order as i64 });
    let marks = marks(shown).map(|(id, label)| item(id, UNMET.into(), label, (0.0, calendar.end()), UNMET));
    let bars = timeline.spans.iter().enumerate().map(|(index, span)| {
        item(bar_id(index), row_id(span.row), html(&span.label), (span.start, span.end), span.activity.name())
    });
    VisChart { groups: heading.into_iter().chain(groups).collect(), items: marks.chain(bars).collect() }
}

/// A task of frappe-gantt. That has no rows, so each name begins with its row's.
#[derive(Serialize, ToSchema)]
pub struct FrappeTask {
    id: String,
    name: String,
    /// `YYYY-MM-DD HH:mm`, on the plan's clock.
    start: String,
    end: String,
    progress: u8,
    dependencies: &'static str,
    /// The bar's type, or `unmet`.
    custom_class: &'static str,
}

pub(super) fn frappe(timeline: &Timeline, shown: &Shown) -> Vec<FrappeTask> {
    let calendar = &shown.plan.setting().calendar;
    let task = |id, name, (start, end): (DateTime, DateTime), custom_class| {
        // It takes an end at 00:00 for the whole of that day.
        let end = if end.time() == Time::midnight() { end.saturating_sub(MINUTE) } else { end };
        let [start, end] =
            [start.min(end.saturating_sub(MINUTE)), end].map(|time| time.strftime("%Y-%m-%d %H:%M").to_string());
        FrappeTask { id, name, start, end, progress: 0, dependencies: "", custom_class }
    };
    let marks = marks(shown).map(|(id, name)| task(id, name, horizon(calendar), UNMET));
    let bars = timeline.spans.iter().zip(clock_times(timeline, calendar)).enumerate().map(|(index, (span, times))| {
        let name = html(&format!("{}: {}", timeline.rows[span.row].label, span.label));
        task(bar_id(index), name, times, span.activity.name())
    });
    marks.chain(bars).collect()
}

/// What dhtmlxGantt parses: a project for each row, with its bars as tasks.
#[derive(Serialize, ToSchema)]
pub struct DhtmlxChart {
    data: Vec<DhtmlxEntry>,
    /// Always empty.
    links: Vec<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum DhtmlxEntry {
    Project(DhtmlxProject),
    Task(DhtmlxTask),
}

#[derive(Serialize, ToSchema)]
struct DhtmlxProject {
    id: String,
    text: String,
    /// Always `project`.
    r#type: &'static str,
    /// Always `split`.
    render: &'static str,
    open: bool,
    /// The row has no bars.
    unscheduled: bool,
    /// The same, for the free edition, which would make dates up for it.
    hide_bar: bool,
}

#[derive(Serialize, ToSchema)]
struct DhtmlxTask {
    id: String,
    /// Its row. The marks of a nearest schedule have none.
    #[serde(skip_serializing_if = "Option::is_none")]
    parent: Option<String>,
    text: String,
    /// `DD-MM-YYYY HH:mm`, on the plan's clock.
    start_date: String,
    end_date: String,
    /// The bar's type, or `unmet`.
    activity: &'static str,
    /// Always `subrow`. Only the paid edition draws a task without it, on its project's line.
    split_placement: &'static str,
}

pub(super) fn dhtmlx(timeline: &Timeline, shown: &Shown) -> DhtmlxChart {
    let calendar = &shown.plan.setting().calendar;
    let task = |id, parent, text, (start, end): (DateTime, DateTime), activity| {
        let [start_date, end_date] = [start, end].map(|time| time.strftime("%d-%m-%Y %H:%M").to_string());
        DhtmlxEntry::Task(DhtmlxTask { id, parent, text, start_date, end_date, activity, split_placement: "subrow" })
    };
    let mut data: Vec<_> = marks(shown).map(|(id, text)| task(id, None, text, horizon(calendar), UNMET)).collect();
    let mut bars = timeline.spans.iter().zip(clock_times(timeline, calendar)).enumerate().peekable();
    for (number, row) in timeline.rows.iter().enumerate() {
        let is_empty = bars.peek().is_none_or(|(_, (span, _))| span.row != number);
        data.push(DhtmlxEntry::Project(DhtmlxProject {
            id: row_id(number),
            text: html(&row.label),
            r#type: "project",
            render: "split",
            open: true,
            unscheduled: is_empty,
            hide_bar: is_empty,
        }));
        while let Some((index, (span, times))) = bars.next_if(|(_, (span, _))| span.row == number) {
            data.push(task(bar_id(index), Some(row_id(number)), html(&span.label), times, span.activity.name()));
        }
    }
    DhtmlxChart { data, links: Vec::new() }
}

/// The ends of each bar for a library that reads neither seconds nor offsets, at least a minute apart.
///
/// When the clocks go back, a row's time stands still until they have caught up. So its bars keep their order.
fn clock_times(timeline: &Timeline, calendar: &Calendar) -> impl Iterator<Item = (DateTime, DateTime)> {
    let mut latest = (0, DateTime::MIN);
    timeline.spans.iter().map(move |span| {
        let start = clock(calendar, span.start).max(if latest.0 == span.row { latest.1 } else { DateTime::MIN });
        latest = (span.row, clock(calendar, span.end).max(start));
        (start, latest.1.max(start.saturating_add(MINUTE)))
    })
}

fn horizon(calendar: &Calendar) -> (DateTime, DateTime) {
    (clock(calendar, 0.0), clock(calendar, calendar.end()))
}

/// What the plan's clock shows at the whole minute nearest to a moment.
fn clock(calendar: &Calendar, moment: f64) -> DateTime {
    calendar.zoned((moment * 60.0).round() / 60.0).datetime()
}
