//! Reads the sheets of an xlsx workbook.

use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{DataRef, Dimensions, ExcelDateTime, Reader, SheetType, Xlsx, XlsxError};
use jiff::civil::DateTime;

use super::dates::of_serial;
use super::grid::{Allowance, Grid, Origin, Row};
use super::table::{Cell, trim};
use crate::formats::unreadable;
use crate::formats::upload::File;
use offing_model::mistake::{Code, Mistake};

const MOST_SHEETS: usize = 100;
/// The days by which workbooks from old Macs count less.
const EPOCH_1904_DAYS: f64 = 1462.0;

type Cells = BTreeMap<(u32, u32), Cell>;

pub fn read(file: &File, allowance: &mut Allowance) -> Result<Vec<Grid>, Mistake> {
    let damaged = |cause: XlsxError| unreadable(format!("{} cannot be read as an xlsx workbook: {cause}", file.name));
    let mut workbook = Xlsx::new(Cursor::new(&file.bytes)).map_err(damaged)?;
    let shift = if workbook.has_1904_epoch() { EPOCH_1904_DAYS } else { 0.0 };
    let sheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let names: Vec<String> = sheets.map(|sheet| sheet.name.clone()).collect();
    if names.len() > MOST_SHEETS {
        return Err(Mistake::new(Code::TooLarge, "", format!("{} has more than {MOST_SHEETS} sheets", file.name)));
    }
    let mut grids = Vec::new();
    for name in names {
        let merged = workbook.merge_cells_by_sheet_name(&name).map_err(damaged)?;
        let (mut reader, mut cells) = (workbook.worksheet_cells_reader(&name).map_err(damaged)?, Cells::new());
        while let Some(record) = reader.next_cell_with_formula_metadata().map_err(damaged)? {
            let cell = match record.value {
                DataRef::Empty if record.formula.is_some() => Cell::Error("a formula that was never calculated".into()),
                value => cell(value, shift),
            };
            allowance.spend(size(&cell))?;
            if cell != Cell::Empty {
                cells.insert(record.pos, cell);
            }
        }
        merged.iter().try_for_each(|region| fill_down(&mut cells, region, allowance))?;
        grids.push(Grid { name, origin: Origin::Workbook, rows: rows(cells) });
    }
    Ok(grids)
}

fn size(cell: &Cell) -> usize {
    if let Cell::Text(text) = cell { text.len() } else { 0 }
}

fn cell(value: DataRef, shift: f64) -> Cell {
    let text = |text: &str| if trim(text).is_empty() { Cell::Empty } else { Cell::Text(text.to_owned()) };
    match value {
        DataRef::Empty => Cell::Empty,
        DataRef::Int(number) => Cell::Number(number as f64),
        DataRef::Float(number) => Cell::Number(number),
        DataRef::Bool(flag) => Cell::Flag(flag),
        DataRef::SharedString(shared) => text(shared),
        DataRef::String(own) | DataRef::DurationIso(own) => text(&own),
        DataRef::DateTimeIso(iso) => iso.parse::<DateTime>().map_or_else(|_| text(&iso), Cell::of_date_time),
        DataRef::DateTime(serial) => time(serial, shift),
        DataRef::Error(error) => Cell::Error(error.to_string()),
    }
}

/// A time of day is a fraction of day 0, and 24:00 is day 1.
fn time(serial: ExcelDateTime, shift: f64) -> Cell {
    let days = serial.as_f64();
    if days >= 0.0 && (serial.is_duration() || days < 2.0) {
        return Cell::Clock((days * 86_400.0).round() / 3600.0);
    }
    of_serial(days + shift).map_or(Cell::Number(days), Cell::of_date_time)
}

/// A cell merged down a column stands for each of its rows that has anything else in it.
fn fill_down(cells: &mut Cells, region: &Dimensions, allowance: &mut Allowance) -> Result<(), Mistake> {
    let ((top, column), (bottom, last_column)) = (region.start, region.end);
    let Some(cell) = cells.get(&region.start).filter(|_| column == last_column).cloned() else { return Ok(()) };
    let next_row = |cells: &Cells, row: u32| Some(cells.range((row.checked_add(1)?, 0)..).next()?.0.0);
    let mut row = top;
    while let Some(next) = next_row(cells, row).filter(|next| *next <= bottom) {
        allowance.spend(size(&cell))?;
        cells.insert((next, column), cell.clone());
        row = next;
    }
    Ok(())
}

fn rows(cells: Cells) -> Vec<Row> {
    let mut rows = Vec::<Row>::new();
    for ((row, column), cell) in cells {
        let number = row.saturating_add(1);
        match rows.last_mut().filter(|last| last.number == number) {
            Some(last) => last.cells.push((column, cell)),
            None => rows.push(Row { number, cells: vec![(column, cell)] }),
        }
    }
    rows
}
