//! Reads the sheets of a workbook, and notes what in them the eye sees otherwise than the program.

pub mod ods;
pub mod xls;
pub mod xlsx;

use std::collections::{BTreeMap, BTreeSet};

use calamine::{Data, Dimensions, ExcelDateTime, Range, Sheet, SheetType, SheetVisible};
use jiff::SignedDuration;
use jiff::civil::DateTime;
use quick_xml::events::{BytesStart, Event};

use super::dates::of_serial;
use super::grid::{Allowance, Grid, Origin, Row, column_letters};
use super::table::Cell;
use crate::formats::upload::File;
use offing_model::mistake::{Code, Mistake};

const MOST_SHEETS: usize = 100;
/// Of the size limit, for a sheet that calamine holds with all its empty cells.
const BYTES_PER_CELL: usize = 16;
/// The days by which workbooks from old Macs count less.
const EPOCH_1904_DAYS: f64 = 1462.0;
const UNCALCULATED: &str = "a formula that was never calculated. Open the workbook in a spreadsheet, and save it";

/// A sheet while it is read. Rows and columns count from 0.
#[derive(Default)]
struct Draft {
    cells: BTreeMap<(u32, u32), Cell>,
    merged: Vec<Dimensions>,
    /// The first and last of each run.
    hidden_rows: Vec<(u32, u32)>,
    hidden_columns: Vec<(u32, u32)>,
    notes: Vec<String>,
    formats: BTreeSet<String>,
}

impl Draft {
    fn put(&mut self, place: (u32, u32), cell: Cell, allowance: &mut Allowance) -> Result<(), Mistake> {
        allowance.spend(cell.text().map_or(0, str::len))?;
        if cell != Cell::Empty {
            self.cells.insert(place, cell);
        }
        Ok(())
    }

    fn put_all(&mut self, range: &Range<Data>, shift: f64, allowance: &mut Allowance) -> Result<(), Mistake> {
        let (top, left) = range.start().unwrap_or_default();
        range.used_cells().try_for_each(|(row, column, value)| {
            self.put((top + row as u32, left + column as u32), cell(value, shift), allowance)
        })
    }

    /// Turns the number at `place` into a percentage.
    fn show_as_percent(&mut self, place: (u32, u32)) {
        if let Some(cell) = self.cells.get_mut(&place)
            && let Cell::Number(number) = *cell
        {
            *cell = Cell::Percent(number);
        }
    }

    fn finish(mut self, sheet: &Sheet, allowance: &mut Allowance) -> Result<Grid, Mistake> {
        std::mem::take(&mut self.merged).iter().try_for_each(|region| self.fill_down(region, allowance))?;
        let filled = |along: fn(&(u32, u32)) -> u32| self.cells.keys().map(along).collect::<BTreeSet<u32>>();
        let first_hidden = |filled: BTreeSet<u32>, runs: &[(u32, u32)]| {
            runs.iter()
                .filter(|(first, last)| first <= last)
                .find_map(|run| filled.range(run.0..=run.1).next().copied())
        };
        if let Some(row) = first_hidden(filled(|place| place.0), &self.hidden_rows) {
            let number = row.saturating_add(1);
            self.notes
                .push(format!("rows that are hidden or filtered out, such as row {number}, are read all the same"));
        }
        if let Some(column) = first_hidden(filled(|place| place.1), &self.hidden_columns) {
            self.notes.push(format!("hidden columns, such as {}, are read all the same", column_letters(column)));
        }
        if sheet.visible != SheetVisible::Visible {
            self.notes.push("the sheet is hidden, and is read all the same".into());
        }
        let mut rows = Vec::<Row>::new();
        for ((row, column), cell) in self.cells {
            let number = row.saturating_add(1);
            match rows.last_mut().filter(|last| last.number == number) {
                Some(last) => last.cells.push((column, cell)),
                None => rows.push(Row { number, cells: vec![(column, cell)] }),
            }
        }
        let (notes, formats) = (self.notes, self.formats.into_iter().collect());
        Ok(Grid { notes, formats, ..Grid::new(sheet.name.clone(), Origin::Workbook, rows) })
    }

    /// A cell merged down a column stands for each of its rows that has anything else in it.
    fn fill_down(&mut self, region: &Dimensions, allowance: &mut Allowance) -> Result<(), Mistake> {
        let ((mut row, column), (bottom, last_column)) = (region.start, region.end);
        let Some(cell) = self.cells.get(&region.start).filter(|_| column == last_column).cloned() else {
            return Ok(());
        };
        let next_row = |draft: &Self, row: u32| Some(draft.cells.range((row.checked_add(1)?, 0)..).next()?.0.0);
        while let Some(next) = next_row(self, row).filter(|next| *next <= bottom) {
            self.put((next, column), cell.clone(), allowance)?;
            row = next;
        }
        Ok(())
    }
}

fn worksheets(file: &File, sheets: &[Sheet]) -> Result<Vec<Sheet>, Mistake> {
    let sheets: Vec<Sheet> = sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).cloned().collect();
    if sheets.len() > MOST_SHEETS {
        return Err(Mistake::new(Code::TooLarge, "", format!("{} has more than {MOST_SHEETS} sheets", file.name)));
    }
    Ok(sheets)
}

/// `shift` is the days to add to a date.
fn cell(value: &Data, shift: f64) -> Cell {
    match value {
        Data::Empty => Cell::Empty,
        Data::Int(number) => Cell::Number(*number as f64),
        Data::Float(number) if number.is_finite() => Cell::Number(*number),
        Data::Float(_) => Cell::Error("#NUM!".into()),
        Data::Bool(flag) => Cell::Flag(*flag),
        Data::String(text) => Cell::of_text(text),
        Data::DurationIso(iso) => {
            iso.parse::<SignedDuration>().map_or_else(|_| Cell::of_text(iso), |time| clock(time.as_secs_f64()))
        }
        Data::DateTimeIso(iso) => iso.parse::<DateTime>().map_or_else(|_| Cell::of_text(iso), Cell::of_date_time),
        Data::DateTime(serial) => time(serial, shift),
        Data::Error(error) => Cell::Error(error.to_string()),
    }
}

fn clock(seconds: f64) -> Cell {
    if (0.0..4e9).contains(&seconds) { Cell::Clock(seconds.round() / 3600.0) } else { Cell::Error("#NUM!".into()) }
}

/// A time of day is a fraction of day 0, and 24:00 is day 1.
fn time(serial: &ExcelDateTime, shift: f64) -> Cell {
    let days = serial.as_f64();
    if !days.is_finite() || (days >= 0.0 && (serial.is_duration() || days < 2.0)) {
        return clock(days * 86_400.0);
    }
    of_serial(days + shift).map_or(Cell::Number(days), Cell::of_date_time)
}

/// An XML part, as far as it is well formed.
fn events<'a>(parts: &'a [File], name: &str) -> impl Iterator<Item = Event<'a>> + use<'a> {
    let part = parts.iter().find(|part| part.name.eq_ignore_ascii_case(name));
    let text = part.and_then(|part| part.bytes.utf8_chunks().next()).map(|chunk| chunk.valid());
    let mut reader = quick_xml::Reader::from_str(text.unwrap_or_default());
    // As lenient as calamine, so that nothing which it reads goes unseen.
    let config = reader.config_mut();
    (config.check_end_names, config.allow_unmatched_ends, config.allow_dangling_amp) = (false, true, true);
    std::iter::from_fn(move || reader.read_event().ok().filter(|event| *event != Event::Eof))
}

/// The opening tags tell what calamine does not, such as which rows are hidden.
fn tags<'a>(parts: &'a [File], name: &str) -> impl Iterator<Item = BytesStart<'a>> + use<'a> {
    events(parts, name)
        .filter_map(|event| if let Event::Start(tag) | Event::Empty(tag) = event { Some(tag) } else { None })
}

/// By its name without a prefix.
fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let mut attributes = tag.attributes();
    let found =
        attributes.with_checks(false).map_while(Result::ok).find(|own| own.key.local_name().as_ref() == name)?;
    Some(quick_xml::escape::unescape(&found.value).ok()?.into_owned())
}

fn count(tag: &BytesStart, name: &str) -> Option<u32> {
    attribute(tag, name)?.parse().ok()
}
