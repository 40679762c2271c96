//! The tables within JSON: lists of records, however deep their values lie, and lists or objects side by side.

use serde_json::{Map, Value};

use crate::formats::sheets::geojson::cell;
use crate::formats::sheets::grid::{Allowance, Grid, Origin, Row};
use crate::formats::sheets::names::letters;
use crate::formats::sheets::table::Cell;
use offing_model::mistake::Mistake;

const DEEPEST: usize = 6;
const MOST_TABLES: usize = 16;
const MOST_COLUMNS: usize = 500;
const LONGEST_KEY: usize = 100;
/// Keys that only wrap values, and are no part of their names.
const WRAPPERS: [&str; 9] =
    ["data", "instant", "details", "properties", "attributes", "values", "value", "parameters", "observations"];
/// In `{"source": "noaa", "value": 1.2}`, the key that names the value.
const LABELS: [&str; 5] = ["source", "name", "elementId", "parameter", "variable"];
/// What the file says of all its rows.
const SETTINGS: [&str; 4] = ["utcoffsetseconds", "timezone", "units", "unit"];

/// The longest first. A list of places that each have a table, as Open-Meteo sends, is one table with their positions.
pub fn grids(name: &str, json: &Value, allowance: &mut Allowance) -> Result<Vec<Grid>, Mistake> {
    let has_table = |place: &Value| place["latitude"].is_number() && place["hourly"].is_object();
    let places = json.as_array().filter(|places| !places.is_empty() && places.iter().all(has_table));
    let mut tables = Vec::<Table>::new();
    if let Some(places) = places {
        let table = tables.push_mut(Table::default());
        for place in places {
            let first = table.rows.len();
            table.add_lists(place["hourly"].as_object().unwrap_or(&Map::new()), allowance)?;
            for row in first..table.rows.len() {
                ["latitude", "longitude"].iter().try_for_each(|axis| table.put(row, axis, &place[axis], allowance))?;
            }
        }
    } else {
        search(json, 0, &mut tables, allowance)?;
    }
    let about = places.map_or(json, |places| &places[0]);
    let (mut settings, mut units) = (Map::new(), Map::new());
    describe(about, 0, &mut settings, &mut units);
    tables.sort_by_key(|table| usize::MAX - table.rows.len());
    Ok(tables.into_iter().map(|table| table.finish(name, &settings, &units)).collect())
}

/// Collects the settings, and the entries of objects such as `hourly_units` and `meta.units`.
fn describe(json: &Value, depth: usize, settings: &mut Map<String, Value>, units: &mut Map<String, Value>) {
    for (key, value) in json.as_object().into_iter().flatten().filter(|_| depth < DEEPEST) {
        match value {
            Value::Object(own) if letters(key).ends_with("units") => {
                own.iter().for_each(|(key, unit)| _ = units.entry(key).or_insert(unit.clone()))
            }
            Value::Object(_) => describe(value, depth + 1, settings, units),
            Value::String(_) | Value::Number(_) if SETTINGS.contains(&&*letters(key)) => {
                _ = settings.entry(letters(key)).or_insert(value.clone())
            }
            _ => {}
        }
    }
}

fn search(json: &Value, depth: usize, tables: &mut Vec<Table>, allowance: &mut Allowance) -> Result<(), Mistake> {
    if depth == DEEPEST || tables.len() >= MOST_TABLES {
        return Ok(());
    }
    let is_plain = |value: &Value| !value.is_array() && !value.is_object();
    let is_column = |value: &Value| value.as_array().is_some_and(|items| items.len() > 1 && items.iter().all(is_plain));
    let is_instant = |key: &String| key.starts_with(|c: char| c.is_ascii_digit());
    let mut table = Table::default();
    match json {
        Value::Array(rows) if rows.len() > 1 && rows.iter().all(Value::is_object) => {
            rows.iter().enumerate().try_for_each(|(row, record)| table.flatten(row, "", record, allowance))?;
        }
        Value::Array(rows) if rows.len() > 2 && rows.iter().all(Value::is_array) => {
            table.add_rows(&rows[0], &rows[1..], allowance)?
        }
        // ERDDAP's tables, and a data frame that is split.
        Value::Object(fields) if let Some((names, rows)) = names_and_rows(fields) => {
            table.add_rows(names, rows, allowance)?;
            let units =
                json["columnUnits"].as_array().into_iter().flatten().zip(names.as_array().into_iter().flatten());
            table.units.extend(units.map(|(unit, name)| (cell(name).to_string(), unit.clone())));
            json["index"]
                .as_array()
                .into_iter()
                .flatten()
                .enumerate()
                .try_for_each(|(row, at)| table.put(row, "index_time", at, allowance))?;
        }
        Value::Object(fields) if fields.values().filter(|value| is_column(value)).count() > 1 => {
            table.add_lists(fields, allowance)?
        }
        Value::Object(fields) if fields.len() > 1 && fields.keys().all(is_instant) => {
            for (row, (key, record)) in fields.iter().enumerate() {
                table.put(row, "index_time", &key.as_str().into(), allowance)?;
                table.flatten(row, if record.is_object() { "" } else { "value" }, record, allowance)?;
            }
        }
        // A data frame by its columns: each is an object with the same keys.
        Value::Object(fields)
            if let Some(first) = fields
                .values()
                .next()
                .and_then(Value::as_object)
                .filter(|first| first.len() > 1 && first.keys().all(is_instant)) =>
        {
            for (row, key) in first.keys().enumerate() {
                table.put(row, "index_time", &key.as_str().into(), allowance)?;
                fields
                    .iter()
                    .take(MOST_COLUMNS)
                    .try_for_each(|(name, column)| table.put(row, name, &column[key], allowance))?;
            }
        }
        _ => {}
    }
    let is_table = table.rows.len() > 1;
    tables.extend(is_table.then_some(table));
    match json {
        Value::Object(fields) if !is_table || depth == 0 => {
            fields.values().try_for_each(|inner| search(inner, depth + 1, tables, allowance))
        }
        Value::Array(items) if items.len() == 1 => search(&items[0], depth + 1, tables, allowance),
        _ => Ok(()),
    }
}

fn names_and_rows(fields: &Map<String, Value>) -> Option<(&Value, &[Value])> {
    let list = |keys: [&str; 2]| keys.iter().find_map(|key| fields.get(*key).filter(|list| list.is_array()));
    let rows = list(["rows", "data"])?.as_array().filter(|rows| rows.iter().all(Value::is_array))?;
    Some((list(["columnNames", "columns"])?, rows))
}

#[derive(Default)]
struct Table {
    /// The place of each column, by its name.
    columns: Map<String, Value>,
    units: Map<String, Value>,
    rows: Vec<Vec<(u32, Cell)>>,
}

impl Table {
    fn put(&mut self, row: usize, name: &str, value: &Value, allowance: &mut Allowance) -> Result<(), Mistake> {
        let (count, cell) = (self.columns.len(), cell(value));
        allowance.spend(cell.text().map_or(0, str::len))?;
        self.rows.resize_with(self.rows.len().max(row + 1), Vec::new);
        if count < MOST_COLUMNS && name.len() <= LONGEST_KEY && !self.columns.contains_key(name) {
            self.columns.insert(name.to_owned(), count.into());
        }
        if let Some(column) = self.columns.get(name).and_then(Value::as_u64).filter(|_| cell != Cell::Empty) {
            self.rows[row].push((column as u32, cell));
        }
        Ok(())
    }

    fn add_lists(&mut self, lists: &Map<String, Value>, allowance: &mut Allowance) -> Result<(), Mistake> {
        let first = self.rows.len();
        for (name, list) in lists {
            (first..)
                .zip(list.as_array().into_iter().flatten())
                .try_for_each(|(row, value)| self.put(row, name, value, allowance))?;
        }
        Ok(())
    }

    fn add_rows(&mut self, names: &Value, rows: &[Value], allowance: &mut Allowance) -> Result<(), Mistake> {
        let names: Vec<String> = names.as_array().into_iter().flatten().map(|name| cell(name).to_string()).collect();
        for (row, values) in rows.iter().enumerate() {
            let mut cells = names.iter().zip(values.as_array().into_iter().flatten());
            cells.try_for_each(|(name, value)| self.put(row, name, value, allowance))?;
        }
        Ok(())
    }

    /// Puts each value of a record under the keys that lead to it: `waveHeight.noaa`.
    fn flatten(&mut self, row: usize, path: &str, value: &Value, allowance: &mut Allowance) -> Result<(), Mistake> {
        let within = |key: &str| match (WRAPPERS.contains(&key), path) {
            (true, "") if key == "value" => key.to_owned(),
            (true, _) => path.to_owned(),
            (false, "") => key.to_owned(),
            (false, _) => format!("{path}.{key}"),
        };
        match value {
            _ if path.len() > LONGEST_KEY => Ok(()),
            Value::Object(fields)
                if !path.is_empty() && (fields.contains_key("value") || fields.contains_key("values")) =>
            {
                let own = fields.get("value").unwrap_or(&value["values"][0]);
                let unit = ["unit", "units", "uom", "unitCode"].iter().find_map(|key| fields.get(*key));
                self.units.extend(
                    unit.filter(|_| self.columns.len() < MOST_COLUMNS).map(|unit| (path.to_owned(), unit.clone())),
                );
                let mut flags =
                    fields.iter().filter(|(key, _)| ["qc", "flag", "quality", "qualityCode"].contains(&key.as_str()));
                self.flatten(row, path, own, allowance)?;
                flags.try_for_each(|(key, flag)| self.put(row, &within(key), flag, allowance))
            }
            Value::Object(fields) => {
                fields.iter().try_for_each(|(key, inner)| self.flatten(row, &within(key), inner, allowance))
            }
            Value::Array(items) => items.iter().try_for_each(|item| {
                let label = LABELS.iter().find_map(|key| item[key].as_str());
                label.map_or(Ok(()), |label| self.flatten(row, &within(label), item, allowance))
            }),
            _ => self.put(row, path, value, allowance),
        }
    }

    /// The settings stand above the header, as in Open-Meteo's CSV files.
    fn finish(self, name: &str, settings: &Map<String, Value>, units: &Map<String, Value>) -> Grid {
        let header = self.columns.keys().map(|key| {
            let unit = self.units.get(key).or_else(|| key.rsplit('.').find_map(|part| units.get(part)));
            Cell::Text(unit.and_then(Value::as_str).map_or_else(|| key.clone(), |unit| format!("{key} ({unit})")))
        });
        let mut rows = Vec::new();
        for (key, value) in settings {
            let above = [Row::of(0, [Cell::of_text(key)]), Row::of(0, [cell(value)])];
            let beside = Row::of(0, [Cell::of_text(key), cell(value)]);
            rows.extend(if key.starts_with("unit") { vec![beside] } else { above.into() });
        }
        rows.push(Row::of(0, header));
        for (number, mut cells) in (1..).zip(self.rows) {
            cells.sort_by_key(|(column, _)| *column);
            cells.dedup_by_key(|(column, _)| *column);
            rows.push(Row { number, cells });
        }
        rows.retain(|row| !row.cells.is_empty());
        Grid::new(name.to_owned(), Origin::Json, rows)
    }
}
