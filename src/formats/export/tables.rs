//! A result as the tables of a spreadsheet.

use serde_json::{Map, Value, json};

use crate::formats::gantt::timeline::Words;
use crate::formats::sheets::layout;
use crate::formats::sheets::table::{Cell, Column, Table};
use crate::planners::Plan;
use offing_model::calendar::Calendar;
use offing_model::mistake::Mistake;
use offing_model::outcome::Outcome;
use offing_model::schedule::{Schedule, Times};
use offing_model::shape::Shape;

/// A row for each stop, laid out as the `fixed` sheet of a plan is.
pub fn stops(plan: &Plan, outcome: &Outcome) -> Result<Table, Mistake> {
    let document = plan.document(&json!({"schedule": outcome.schedule}), Times::Timestamps);
    let trips = document["schedule"]["trips"].as_array().map_or(&[][..], Vec::as_slice);
    let mut table = layout::table("schedule", &(plan.kind.form)().trip_fields(), trips)?;
    table.drop_empty_columns();
    Ok(table)
}

/// The summary, the trips, the stops, and a sheet for each table that the kind reports.
pub fn workbook(plan: &Plan, outcome: &Outcome, schedule: &Schedule) -> Result<Vec<Table>, Mistake> {
    let calendar = &plan.setting().calendar;
    let mut stops = stops(plan, outcome)?;
    for row in &mut stops.rows {
        for (cell, _) in row.iter_mut().zip(&stops.columns).filter(|(_, column)| matches!(column.shape, Shape::Moment))
        {
            if let Cell::Text(text) = cell
                && let Ok(moment) = calendar.parse_moment(text)
            {
                *cell = local(calendar, moment);
            }
        }
    }
    let mut figures = json!(Outcome { schedule: None, ..outcome.clone() }).as_object().cloned().unwrap_or_default();
    figures.insert("time_zone".into(), json!(plan.setting().time_zone));
    let mut reports = Vec::new();
    figures.retain(|name, value| {
        let rows = report_rows(value).filter(|_| outcome.report.contains_key(name));
        rows.map(|rows| reports.push(layout::table(name, &[], &rows))).is_none()
    });
    let mut tables = vec![layout::settings("summary", &[], &figures), trips(plan, schedule), stops];
    tables[0].drop_empty_columns();
    for report in reports {
        let mut report = report?;
        if tables.iter().any(|table| table.name == report.name) {
            report.name.push_str("_report");
        }
        tables.push(report);
    }
    Ok(tables)
}

/// The rows of a list of records, or of an object that has a list or a record for each id.
fn report_rows(value: &Value) -> Option<Vec<Value>> {
    let rows: Vec<Value> = match value {
        Value::Array(rows) if rows.iter().all(Value::is_object) => rows.clone(),
        Value::Object(entries) if entries.values().all(|entry| entry.is_array() || entry.is_object()) => {
            let row = |(id, entry): (&String, &Value)| {
                let fields =
                    entry.as_object().cloned().unwrap_or_else(|| Map::from_iter([("value".into(), entry.clone())]));
                Value::Object([("id".into(), json!(id))].into_iter().chain(fields).collect())
            };
            entries.iter().map(row).collect()
        }
        _ => return None,
    };
    (!rows.is_empty()).then_some(rows)
}

fn trips(plan: &Plan, schedule: &Schedule) -> Table {
    let (calendar, words) = (&plan.setting().calendar, Words::of(plan));
    let rounded = |number: f64| Cell::Number((number * 100.0).round() / 100.0);
    let rows = schedule.trips.iter().enumerate().map(|(index, trip)| {
        let back = trip.stops.last().map_or(trip.depart, |stop| stop.arrive);
        let mut route = vec![words.site(&trip.from)];
        route.extend(trip.stops.iter().map(|stop| words.site(&stop.site)));
        route.dedup();
        vec![
            Cell::Number(index as f64 + 1.0),
            Cell::Text(words.vessel(&trip.vessel).to_owned()),
            local(calendar, trip.depart),
            local(calendar, back),
            rounded(back - trip.depart),
            rounded(trip.stops.iter().map(|stop| stop.nm).sum()),
            Cell::Text(route.join(" → ")),
        ]
    });
    let columns = ["trip", "vessel", "depart", "return", "hours", "nm", "route"].map(Column::plain).to_vec();
    Table { name: "trips".into(), columns, rows: rows.collect() }
}

/// A moment on the local clock, which is all that a spreadsheet knows. An hour that comes twice keeps its offset.
fn local(calendar: &Calendar, moment: f64) -> Cell {
    let clock = calendar.zoned(moment).datetime();
    match calendar.parse_moment(&clock.to_string()) {
        Ok(_) => Cell::Moment(clock),
        Err(_) => Cell::Text(calendar.timestamp(moment)),
    }
}
