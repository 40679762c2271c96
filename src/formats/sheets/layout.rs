//! Lays JSON out as tables. What is nested gets a dotted name: `rules.lift_min`, `team.welder`, `revenue.3`.

use rustc_hash::FxHashMap;
use serde_json::{Map, Value};

use super::table::{Cell, Column, Table, trim};
use crate::planners;
use offing_model::calendar::{parse_clock, parse_date};
use offing_model::forecast_rows;
use offing_model::form::Form;
use offing_model::mistake::{Code, Mistake};
use offing_model::shape::{Field, Presence, Shape};

/// The form leaves its trips unread, since they may name what the plan no longer has.
const START_FROM: &str = "start_from";
/// The table of trips whose lists of stops may be empty.
pub const SAILED: &str = "sailed";
/// Nobody types these tables, so they get no empty sheet.
const WRITTEN_BY_OFFING: [&str; 5] =
    [START_FROM, SAILED, forecast_rows::NAME, forecast_rows::WAVES, forecast_rows::LIMITS];
/// The column that says which rows of stops make one trip.
pub const TRIP: &str = "trip";
/// A longer list is written as JSON, in one cell.
pub const MOST_NUMBERED: usize = 2_000;
const MOST_CELLS: usize = 10_000_000;
/// The sheet that holds all that is not a table.
pub const SETTINGS: &str = "plan";

/// The sheets of a plan: its settings, then one for each table, filled or not.
pub fn plan(plan: &Value) -> Result<Vec<Table>, Mistake> {
    let (tables, single) = parts(&(planners::kind_named(&plan["kind"])?.form)());
    let values = single.iter().filter_map(|field| Some((field.name.to_owned(), plan.get(field.name)?.clone())));
    let mut sheets = vec![settings(SETTINGS, &single, &values.collect())];
    for field in &tables {
        let records = plan[field.name].as_array().map_or(&[][..], Vec::as_slice);
        if !WRITTEN_BY_OFFING.contains(&field.name) || !records.is_empty() {
            sheets.push(table(field.name, row_fields(&field.shape).unwrap_or_default(), records)?);
        }
    }
    Ok(sheets)
}

/// A plan's fields that are tables, and the rest.
pub fn parts(form: &Form) -> (Vec<Field>, Vec<Field>) {
    let as_trips = |field: Field| if field.name == START_FROM { Field { shape: form.trips(), ..field } } else { field };
    form.plan_fields().into_iter().map(as_trips).partition(|field| row_fields(&field.shape).is_some())
}

/// A row for each record, or for each stop where the records are trips.
pub fn table(name: &str, fields: &[Field], records: &[Value]) -> Result<Table, Mistake> {
    let nested = nested_table(fields);
    let mut sheet = Sheet::default();
    let own: Vec<Field> =
        fields.iter().filter(|field| nested.is_none_or(|(name, _)| field.name != name)).cloned().collect();
    if nested.is_some() {
        let help = "The rows of one trip have the same number here.".into();
        sheet.place(Column { is_required: true, help, ..Column::plain(TRIP) });
    }
    own.iter().for_each(|field| sheet.offer(field.name, field));
    let stop_column = |key: &str| match nested {
        Some((stops, _)) if key == TRIP || own.iter().any(|field| field.name == key) => format!("{stops}.{key}"),
        _ => key.to_owned(),
    };
    let stop_fields = nested.map_or(&[][..], |(_, fields)| fields);
    stop_fields.iter().for_each(|field| sheet.offer(&stop_column(field.name), field));

    for (index, record) in records.iter().filter_map(Value::as_object).enumerate() {
        let is_own = |key: &str| nested.is_none_or(|(stops, _)| key != stops);
        let mut cells = sheet.cells(record.iter().filter(|(key, _)| is_own(key)), &own, str::to_owned);
        cells.extend(nested.map(|_| (0, Cell::Number(index as f64 + 1.0))));
        let stops = nested.and_then(|(stops, _)| record.get(stops)?.as_array()).filter(|stops| !stops.is_empty());
        for stop in stops.map_or(&[Value::Null][..], Vec::as_slice) {
            let more = sheet.cells(stop.as_object().into_iter().flatten(), stop_fields, stop_column);
            sheet.rows.push([cells.clone(), more].concat());
            // A trip's lists are written once, since they grow with its stops.
            cells.retain(|(place, _)| !matches!(sheet.columns[*place].1.shape, Shape::List { .. }));
        }
    }
    sheet.finish(name)
}

/// A row for each single value, with its name before it and its meaning after. Fields left out get an empty row.
pub fn settings(name: &str, fields: &[Field], values: &Map<String, Value>) -> Table {
    let mut rows = Vec::new();
    setting_rows("", fields, values, &mut rows);
    Table { name: name.to_owned(), columns: ["field", "value", "description"].map(Column::plain).to_vec(), rows }
}

fn setting_rows(prefix: &str, fields: &[Field], values: &Map<String, Value>, rows: &mut Vec<Vec<Cell>>) {
    let unknown = values.keys().map(String::as_str).filter(|key| field(fields, key).is_none());
    for key in fields.iter().map(|field| field.name).chain(unknown) {
        let (path, known, value) = (format!("{prefix}{key}"), field(fields, key), values.get(key));
        let shape = known.map_or(&Shape::Derived, |field| &field.shape);
        if let Shape::Record(inner) = shape {
            let block = value.and_then(Value::as_object).cloned().unwrap_or_default();
            setting_rows(&format!("{path}."), inner, &block, rows);
            continue;
        }
        let mut leaves = Vec::new();
        match value {
            Some(value) => flatten(path, value, shape, &mut leaves),
            None => leaves.push((path, Cell::Empty, shape)),
        }
        let mut help = known.map(|field| Cell::Text(help(field)));
        rows.extend(
            leaves.into_iter().map(|(path, cell, _)| vec![Cell::Text(path), cell, help.take().unwrap_or_default()]),
        );
    }
}

/// The name and the fields of a table within a table's rows: the stops of trips.
pub fn nested_table(fields: &[Field]) -> Option<(&'static str, &[Field])> {
    fields.iter().find_map(|field| Some((field.name, row_fields(&field.shape)?)))
}

/// The fields of a row, if the shape is that of a table.
pub fn row_fields(shape: &Shape) -> Option<&[Field]> {
    let Shape::List { item, .. } = shape else { return None };
    if let Shape::Record(fields) = &**item { Some(fields) } else { None }
}

fn field<'a>(fields: &'a [Field], name: &str) -> Option<&'a Field> {
    fields.iter().find(|field| field.name == name)
}

fn help(field: &Field) -> String {
    let spelling = match &field.shape {
        Shape::Choice(choices) => format!(" One of {}.", choices.join(", ")),
        Shape::Map { .. } => format!(" Give each its own {}.NAME, or write NAME: 2; OTHER: 1.", field.name),
        Shape::List { item, .. } if matches!(**item, Shape::Record(_) | Shape::List { .. } | Shape::Derived) => {
            " Write it as JSON.".into()
        }
        Shape::List { .. } => " Part the entries with semicolons.".into(),
        _ => String::new(),
    };
    let presence = match &field.presence {
        Presence::Required => " Required.".into(),
        Presence::Default(Value::String(text)) => format!(" If empty: {text}."),
        Presence::Default(value @ (Value::Number(_) | Value::Bool(_))) => format!(" If empty: {value}."),
        Presence::Default(_) | Presence::Optional => String::new(),
    };
    format!("{}{spelling}{presence}", field.doc)
}

/// A table whose columns are still being found.
#[derive(Default)]
struct Sheet {
    /// Each with the place of the field that it belongs to.
    columns: Vec<(usize, Column)>,
    places: FxHashMap<String, usize>,
    rows: Vec<Vec<(usize, Cell)>>,
}

impl Sheet {
    fn place(&mut self, column: Column) -> usize {
        let place = self.columns.len();
        self.places.insert(column.name.clone(), place);
        self.columns.push((place, column));
        place
    }

    /// Gives a field its column, whether or not a row fills it.
    fn offer(&mut self, name: &str, field: &Field) {
        let is_required = matches!(field.presence, Presence::Required);
        let parent =
            self.place(Column { name: name.to_owned(), shape: field.shape.clone(), is_required, help: help(field) });
        if let Shape::Map { key, value } = &field.shape
            && let Shape::Choice(keys) = **key
        {
            keys.iter().for_each(|key| _ = self.place_part(parent, format!("{name}.{key}"), value));
        }
    }

    fn place_part(&mut self, parent: usize, name: String, shape: &Shape) -> usize {
        let place = self.place(Column { name, shape: shape.clone(), ..self.columns[parent].1.clone() });
        self.columns[place].0 = parent;
        place
    }

    fn cells<'a>(
        &mut self,
        record: impl Iterator<Item = (&'a String, &'a Value)>,
        fields: &[Field],
        column_of: impl Fn(&str) -> String,
    ) -> Vec<(usize, Cell)> {
        let mut cells = Vec::new();
        for (key, value) in record {
            let name = column_of(key);
            let parent = self.places.get(&name).copied().unwrap_or_else(|| self.place(Column::plain(&name)));
            let mut leaves = Vec::new();
            flatten(name, value, field(fields, key).map_or(&Shape::Derived, |field| &field.shape), &mut leaves);
            for (name, cell, shape) in leaves {
                let place = self.places.get(&name).copied().unwrap_or_else(|| self.place_part(parent, name, shape));
                cells.push((place, cell));
            }
        }
        cells
    }

    /// An empty column goes if it is one that only results fill, or if its parts have columns of their own.
    fn finish(self, name: &str) -> Result<Table, Mistake> {
        if self.rows.len() * self.columns.len() > MOST_CELLS {
            return Err(Mistake::new(Code::TooLarge, "", format!("{name} would take more than {MOST_CELLS} cells")));
        }
        let mut is_kept: Vec<bool> =
            self.columns.iter().map(|(_, column)| !matches!(column.shape, Shape::Derived)).collect();
        for (place, (parent, column)) in self.columns.iter().enumerate() {
            is_kept[*parent] = *parent == place && (is_kept[place] || column.is_required);
        }
        self.rows.iter().flatten().for_each(|(place, _)| is_kept[*place] = true);
        let mut order: Vec<usize> = (0..is_kept.len()).filter(|place| is_kept[*place]).collect();
        order.sort_by_key(|place| self.columns[*place].0);
        let rows = self.rows.into_iter().map(|cells| {
            let mut row = vec![Cell::Empty; is_kept.len()];
            cells.into_iter().for_each(|(place, cell)| row[place] = cell);
            order.iter().map(|place| std::mem::take(&mut row[*place])).collect()
        });
        let columns = order.iter().map(|place| self.columns[*place].1.clone()).collect();
        Ok(Table { name: name.to_owned(), columns, rows: rows.collect() })
    }
}

/// The cells of a value, each with its name and shape. What no name can describe stays JSON.
fn flatten<'a>(path: String, value: &Value, shape: &'a Shape, leaves: &mut Vec<(String, Cell, &'a Shape)>) {
    let is_nameable = |key: &String| !key.is_empty() && trim(key) == key;
    match (shape, value) {
        (Shape::Either { many, .. }, Value::Array(_) | Value::Object(_)) => flatten(path, value, many, leaves),
        (Shape::Either { single, .. }, _) => flatten(path, value, single, leaves),
        (Shape::List { item, .. }, Value::Array(items)) if matches!(**item, Shape::Choice(_)) && !items.is_empty() => {
            let choices: Vec<&str> = items.iter().filter_map(Value::as_str).collect();
            leaves.push((path, Cell::Text(choices.join(", ")), shape));
        }
        (Shape::List { item, .. }, _) if matches!(**item, Shape::Derived) => {
            leaves.push((path, cell(value, shape), shape))
        }
        (_, Value::Array(items)) if (1..=MOST_NUMBERED).contains(&items.len()) => {
            let item = if let Shape::List { item, .. } = shape { item } else { &Shape::Derived };
            items.iter().zip(1..).for_each(|(value, number)| flatten(format!("{path}.{number}"), value, item, leaves));
        }
        (_, Value::Object(entries)) if !entries.is_empty() && entries.keys().all(is_nameable) => {
            for (key, value) in entries {
                let inner = match shape {
                    Shape::Map { value, .. } => value,
                    Shape::Record(fields) => field(fields, key).map_or(&Shape::Derived, |field| &field.shape),
                    _ => &Shape::Derived,
                };
                flatten(format!("{path}.{key}"), value, inner, leaves);
            }
        }
        _ => leaves.push((path, cell(value, shape), shape)),
    }
}

/// Dates and times become a spreadsheet's own, where they read back letter for letter.
fn cell(value: &Value, shape: &Shape) -> Cell {
    match value {
        Value::Null => Cell::Empty,
        Value::Bool(flag) => Cell::Flag(*flag),
        Value::Number(number) if !number.is_f64() && matches!(shape, Shape::Id | Shape::Text | Shape::Ref(_)) => {
            Cell::Text(number.to_string())
        }
        Value::Number(number) => Cell::Number(number.as_f64().unwrap_or_default()),
        Value::String(text) => {
            let typed = match shape {
                Shape::Date | Shape::Day => parse_date(text).map(Cell::Date),
                Shape::Clock => parse_clock(text).map(Cell::Clock),
                Shape::Moment => text.parse().ok().map(Cell::Moment),
                _ => None,
            };
            // Spreadsheets count the days of 1900 wrongly.
            let is_faithful = |cell: &Cell| cell.to_string() == *text && !text.starts_with("1900");
            typed.filter(is_faithful).unwrap_or_else(|| Cell::Text(text.clone()))
        }
        Value::Array(_) | Value::Object(_) => Cell::Text(value.to_string()),
    }
}
