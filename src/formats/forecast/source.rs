//! The tables that a file of waves may hold, whatever its format.

use super::gridded;
use super::points::Platform;
use super::records;
use super::sheet::Sheet;
use crate::formats::content::{self, Content};
use crate::formats::json;
use crate::formats::sheets::csv;
use crate::formats::sheets::grid::{Allowance, Grid, Row};
use crate::formats::sheets::names::letters;
use crate::formats::sheets::table::Cell;
use crate::formats::upload::File;
use offing_model::mistake::Mistake;
use offing_model::record::Record;

/// In a table with a row for each value, the headers of the column that says what it is a value of.
const QUANTITIES: [&str; 6] = ["parameter", "variable", "element", "elementid", "quantity", "parametername"];
const MOST_QUANTITIES: usize = 200;

pub fn grids(
    file: &File,
    options: &Record,
    platforms: Option<&[Platform]>,
    limit: usize,
) -> Result<Vec<Grid>, Mistake> {
    let unzipped = content::unzipped(file, limit)?;
    let (file, mut allowance) = (unzipped.as_ref().unwrap_or(file), Allowance::new(limit));
    if let Some(grid) = gridded::read(file, options, platforms, limit) {
        return Ok(vec![grid?]);
    }
    let read = if content::is_json(&file.bytes) {
        // Python writes a missing value as NaN, which JSON does not have.
        let mended = || json::parse(std::str::from_utf8(&file.bytes).ok()?.replace("NaN", "null").as_bytes()).ok();
        Content::Json(json::parse(&file.bytes).or_else(|mistake| mended().ok_or(mistake))?)
    } else {
        Content::of(std::slice::from_ref(file), limit, |_| true)?
    };
    let mut grids = match read {
        Content::Sheets(grids) => grids,
        Content::Json(json) => records::grids(&file.name, &json, &mut allowance)?,
    };
    let has_series = |grids: &[Grid]| {
        grids.iter().any(|grid| Sheet::find(grid, options).is_some_and(|sheet| sheet.header.cells.len() > 1))
    };
    if has_series(&grids) {
        return Ok(grids);
    }
    // A comma in a line of remarks hides that only spaces part the columns.
    let is_text = matches!(&grids[..], [grid] if grid.is_csv() && grid.name == file.name);
    let mut others =
        grids.iter().filter_map(|grid| widened(grid, &mut allowance).transpose()).collect::<Result<Vec<_>, _>>()?;
    if is_text {
        others.push(csv::spaced(&file.name, &csv::decoded(&file.name, &file.bytes)?, &mut allowance)?);
    }
    others.extend(
        grids.iter().map(|grid| numbered(grid, options)).filter(|grid| !grid.rows.is_empty()).collect::<Vec<_>>(),
    );
    grids.splice(..0, others.into_iter().filter(|grid| has_series(std::slice::from_ref(grid))).take(1));
    Ok(grids)
}

/// A table with the columns `parameter` and `value`, with a column for each parameter in their place.
fn widened(grid: &Grid, allowance: &mut Allowance) -> Result<Option<Grid>, Mistake> {
    let column = |row: &Row, names: &[&str]| Some(row.texts().find(|(_, name)| names.contains(&&*letters(name)))?.0);
    let headed = |(index, row)| Some((index, column(row, &QUANTITIES)?, column(row, &["value"])?));
    let Some((index, quantity, value)) = grid.rows.iter().take(100).enumerate().find_map(headed) else {
        return Ok(None);
    };
    let (header, mut names) = (&grid.rows[index], Vec::<String>::new());
    let (unit, width) = (column(header, &["unit", "units"]), header.cells[header.cells.len() - 1].0.saturating_add(1));
    let flags = header.texts().filter(|(_, name)| super::quality::is_name(name)).map(|(column, _)| column).next();
    let is_own = |column: u32| [Some(quantity), Some(value), unit, flags].contains(&Some(column));
    let (mut rows, mut places) = (Vec::<Row>::new(), rustc_hash::FxHashMap::default());
    for row in &grid.rows[index + 1..] {
        let Some(name) = row.get(quantity).map(Cell::to_string) else { continue };
        let shared: Vec<_> =
            row.cells.iter().filter(|(column, _)| !is_own(*column) && *column < width).cloned().collect();
        let key: String = shared.iter().map(|(column, cell)| format!("{column}:{cell};")).collect();
        allowance.spend(key.len())?;
        let place = *places.entry(key).or_insert(rows.len());
        if place == rows.len() {
            rows.push(Row { number: row.number, cells: shared });
        }
        let measured =
            unit.and_then(|unit| row.get(unit)).map_or_else(|| name.clone(), |unit| format!("{name} ({unit})"));
        for (name, column) in [(measured, Some(value)), (format!("{name} flag"), flags)] {
            let Some(cell) = column.and_then(|column| row.get(column)) else { continue };
            let known = names.iter().position(|own| *own == name).or_else(|| {
                (names.len() < MOST_QUANTITIES).then(|| {
                    names.push(name);
                    names.len() - 1
                })
            });
            let Some(column) = known.map(|known| width.saturating_add(known as u32)) else { continue };
            match rows[place].cells.binary_search_by_key(&column, |(column, _)| *column) {
                Err(at) => rows[place].cells.insert(at, (column, cell.clone())),
                // A second value for the same time keeps a row of its own.
                Ok(_) => {
                    let shared = rows[place].cells.iter().filter(|(column, _)| *column < width).cloned();
                    rows.push(Row { number: row.number, cells: shared.chain([(column, cell.clone())]).collect() });
                }
            }
        }
    }
    let shared = header.cells.iter().filter(|(column, _)| !is_own(*column)).cloned();
    let cells =
        shared.chain((0..).zip(names).map(|(index, name)| (width.saturating_add(index), Cell::Text(name)))).collect();
    let mut rows = [&grid.rows[..index], &[Row { number: header.number, cells }], &rows].concat();
    rows.retain(|row| !row.cells.is_empty());
    Ok(Some(Grid { is_reshaped: true, notes: grid.notes.clone(), ..Grid::new(grid.name.clone(), grid.origin, rows) }))
}

/// The grid under a header of the numbers from 1, where the option `column` is such a number. Else one with no rows.
fn numbered(grid: &Grid, options: &Record) -> Grid {
    let is_asked = options.get("column").text().is_some_and(|column| column.trim().parse::<u16>().is_ok());
    let width =
        grid.rows.iter().map(|row| row.cells[row.cells.len() - 1].0).max().filter(|width| is_asked && *width < 1_000);
    let header = width.map(|width| Row::of(0, (1..=width + 1).map(|number| Cell::Text(number.to_string()))));
    let rows = header.map_or_else(Vec::new, |header| [&[header], &grid.rows[..]].concat());
    Grid { notes: grid.notes.clone(), ..Grid::new(grid.name.clone(), grid.origin, rows) }
}
