//! A series that comes as JSON.

use serde_json::Value;

use crate::formats::sheets::grid::{Grid, Origin, Row};
use crate::formats::sheets::table::Cell;

/// JSON as a table: a list of records, or an object of lists, which may stand under `hourly` as in Open-Meteo's.
pub fn grid_of(name: &str, json: &Value) -> Grid {
    let cell = |value: &Value| Cell::Text(value.as_str().map_or_else(|| value.to_string(), str::to_owned));
    let mut lines: Vec<Vec<Cell>> = Vec::new();
    if let Some(offset) = json.get("utc_offset_seconds") {
        lines.extend([vec![Cell::Text("utc_offset_seconds".into())], vec![cell(offset)]]);
    }
    let table = json.get("hourly").unwrap_or(json);
    let first = table.get(0).unwrap_or(table).as_object().into_iter().flatten();
    let keys: Vec<&String> =
        first.filter(|(_, value)| table.is_array() || value.is_array()).map(|(key, _)| key).take(64).collect();
    let unit = |key: &str| json["hourly_units"][key].as_str().map_or_else(String::new, |unit| format!(" ({unit})"));
    lines.push(keys.iter().map(|key| Cell::Text(format!("{key}{}", unit(key)))).collect());
    let length = table.as_array().or_else(|| table[*keys.first()?].as_array()).map_or(0, Vec::len);
    let value = |row: usize, key: &str| if table.is_array() { table[row].get(key) } else { table[key].get(row) };
    let row = |(cells, number): (Vec<Cell>, u32)| Row { number, cells: (0..).zip(cells).collect() };
    let mut rows: Vec<Row> = lines.into_iter().zip(std::iter::repeat(0)).map(row).collect();
    rows.extend((0..length).map(|index| Row {
        number: index as u32 + 1,
        cells: (0..).zip(&keys).filter_map(|(column, key)| Some((column, cell(value(index, key)?)))).collect(),
    }));
    Grid { name: name.to_owned(), origin: Origin::Csv(b','), rows }
}
