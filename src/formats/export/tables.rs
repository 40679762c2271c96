//! A result as the tables of a spreadsheet.

use std::borrow::Cow;

use serde_json::{Map, Value, json};

use crate::formats::sheets::layout;
use crate::formats::sheets::table::{Cell, Column, Table};
use crate::formats::shown::Shown;
use crate::formats::words::Words;
use offing_model::calendar::Calendar;
use offing_model::mistake::Mistake;
use offing_model::outcome::Outcome;
use offing_model::schedule::Times;
use offing_model::shape::Shape;

/// A row for each stop, laid out as the `fixed` sheet of a plan is.
pub fn stops(shown: &Shown) -> Result<Table, Mistake> {
    let plan = shown.plan;
    let document = plan.document(&json!({"schedule": shown.schedule}), Times::Timestamps);
    let trips = document["schedule"]["trips"].as_array().map_or(&[][..], Vec::as_slice);
    let mut table = layout::table("schedule", &(plan.kind.form)().trip_fields(), trips)?;
    table.drop_empty_columns();
    Ok(marked(table, shown, shown.unmet_lines()))
}

/// The table of a nearest schedule says so in every row, in a column that is not read back. Each of `lines` is a row more.
fn marked(mut table: Table, shown: &Shown, lines: impl Iterator<Item = String>) -> Table {
    let Some(notice) = shown.notice() else { return table };
    let (width, alone) = (table.columns.len(), table.rows.is_empty().then(|| notice.clone()));
    table.rows.iter_mut().for_each(|row| row.push(Cell::Text(notice.clone())));
    table
        .rows
        .extend(alone.into_iter().chain(lines).map(|line| [vec![Cell::Empty; width], vec![Cell::Text(line)]].concat()));
    table.columns.push(Column::plain("note"));
    table
}

/// The summary, the trips, the stops, and a sheet for each table that the kind reports.
pub fn workbook(shown: &Shown) -> Result<Vec<Table>, Mistake> {
    let calendar = &shown.plan.setting().calendar;
    let mut stops = stops(shown)?;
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
    let unmet = shown.unmet.map(|unmet| json!(unmet));
    let (mut reports, mut rest) = (Vec::new(), Map::new());
    for (name, value) in
        unmet.iter().map(|unmet| ("unmet", unmet)).chain(shown.report.iter().map(|(name, value)| (&**name, value)))
    {
        match report_rows(value) {
            Some(rows) => reports.push(layout::table(name, &[], &rows)),
            None => drop(rest.insert(name.to_owned(), value.clone())),
        }
    }
    let figures = summary(shown, rest);
    let mut tables =
        vec![layout::settings("summary", &[], &figures), marked(trips(shown), shown, std::iter::empty()), stops];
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

/// The result without its trips, and with `report` for its own. That of a nearest schedule begins with the notice, and
/// has that schedule's figures.
fn summary(shown: &Shown, report: Map<String, Value>) -> Map<String, Value> {
    let mut summary = Map::from_iter(shown.notice().map(|notice| ("notice".into(), notice.into())));
    let Outcome { kind, name, reference, currency, breakdown, reasons, stats, .. } = shown.outcome;
    let Outcome { status, sense, objective, bound, gap, .. } = *shown.outcome;
    let (kind, name, reference, currency) = (kind.clone(), name.clone(), reference.clone(), currency.clone());
    let (breakdown, reasons, stats, schedule, nearest) =
        (breakdown.clone(), reasons.clone(), stats.clone(), None, None);
    let outcome = Outcome {
        kind,
        name,
        reference,
        currency,
        status,
        sense,
        objective,
        bound,
        gap,
        breakdown,
        reasons,
        schedule,
        nearest,
        report,
        stats,
    };
    summary.extend(json!(outcome).as_object().cloned().unwrap_or_default());
    if let Some(nearest) = &shown.outcome.nearest {
        summary.insert("nearest".into(), json!({"objective": nearest.objective, "breakdown": nearest.breakdown}));
    }
    summary.insert("time_zone".into(), json!(shown.plan.setting().time_zone));
    summary
}

/// The rows of a list of records, or of an object that has a list or a record for each id.
fn report_rows(value: &Value) -> Option<Cow<'_, [Value]>> {
    let rows: Cow<[Value]> = match value {
        Value::Array(rows) if rows.iter().all(Value::is_object) => rows.into(),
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

fn trips(Shown { plan, schedule, .. }: &Shown) -> Table {
    let (calendar, words) = (&plan.setting().calendar, Words::of(plan));
    let rounded = |number: f64| Cell::Number((number * 100.0).round() / 100.0);
    let rows = schedule.trips.iter().enumerate().map(|(index, trip)| {
        let back = trip.home();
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
