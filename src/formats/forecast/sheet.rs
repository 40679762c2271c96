//! Finds the table of a series within its file.

use super::heights::Heights;
use super::times::{self, Times};
use crate::formats::sheets::grid::{Grid, Row};
use crate::formats::sheets::names::letters;
use crate::formats::sheets::table::{Cell, trim};
use offing_model::mistake::{Code, Mistake, Mistakes, quoted};
use offing_model::record::Record;

/// How far down the header is looked for. A station's metadata can take hundreds of lines.
const HEADER_WITHIN: usize = 500;
/// The rows under a header that show what its columns hold.
const SAMPLED: usize = 30;
const MOST_COLUMNS: usize = 2_000;

pub struct Sheet<'a> {
    pub grid: &'a Grid,
    /// The rows above the header.
    pub titles: &'a [Row],
    pub header: &'a Row,
    /// Those between the header and the first reading, such as a row of units.
    units: &'a [Row],
    pub times: Times,
    pub rows: Vec<&'a Row>,
    /// The first of the rows after the series, such as totals or another table.
    rest: Option<&'a Row>,
}

pub fn fault(code: Code, detail: String) -> Mistake {
    Mistake::new(code, "/series", detail)
}

/// A header's letters, without what it has in brackets.
pub fn bare(name: &str) -> String {
    letters(name.split(['(', '[', '（']).next().unwrap_or(name))
}

/// The column that an option names, however it spells the header.
pub fn named<'a>(header: &'a Row, wanted: &str) -> Option<(u32, &'a str)> {
    let loosely = letters(wanted);
    let rank = |name: &str| {
        let is_loosely = [letters(name), bare(name)].map(|name| !name.is_empty() && name == loosely);
        [name == trim(wanted), is_loosely[0], is_loosely[1]].iter().position(|is_it| *is_it)
    };
    let ranked = header.texts().filter_map(|(column, name)| Some((rank(name)?, column, name)));
    ranked.min().map(|(_, column, name)| (column, name))
}

impl<'a> Sheet<'a> {
    /// The header is the last row that names heights before the first that has a time.
    pub fn find(grid: &'a Grid, options: &Record) -> Option<Self> {
        let (mut found, mut untimed) = (None::<(usize, Times)>, None);
        for (index, row) in grid.rows.iter().take(HEADER_WITHIN).enumerate() {
            if found.as_ref().is_some_and(|(_, times)| times.is_timed(row)) {
                break;
            }
            if row.cells.len() <= MOST_COLUMNS && !Heights::candidates(row, options).is_empty() {
                let sample = &grid.rows[index + 1..grid.rows.len().min(index + 1 + SAMPLED)];
                match Times::find(row, sample, options) {
                    Some(times) if times.is_timed(row) || is_title(row, sample, &times) => {}
                    Some(times) if sample.iter().any(|row| times.is_timed(row)) => found = Some((index, times)),
                    Some(times) => untimed = untimed.or(Some((index, times))),
                    None => {}
                }
            }
        }
        let (index, times) = found.or(untimed)?;
        let (titles, header, below) = (&grid.rows[..index], &grid.rows[index], &grid.rows[index + 1..]);
        let is_remark = |row: &Row| is_comment(row) && !times.is_timed(row);
        let has_digits = |row: &Row| times.is_begun(row) && !is_remark(row);
        let first = below.iter().position(|row| times.is_timed(row)).or(below.iter().position(has_digits));
        let (units, below) = below.split_at(first.unwrap_or(below.len()));
        // Files that have been joined end to end repeat their header and units.
        let is_repeat = |row: &Row| [header].into_iter().chain(units.iter().take(3)).any(|own| own.cells == row.cells);
        let is_other_header =
            |row: &Row| !is_repeat(row) && !times.text(row).is_empty() && times.text(row) == times.text(header);
        let end = below.iter().position(is_other_header).unwrap_or(below.len());
        let end = below[..end].iter().rposition(has_digits).map_or(0, |last| last + 1);
        let rows = below[..end].iter().filter(|row| !is_repeat(row) && !is_remark(row)).collect();
        Some(Self { grid, titles, header, units, times, rows, rest: below.get(end) })
    }

    /// Why none of the grids has a series, and which option would help.
    pub fn absence(name: &str, grids: &[Grid], options: &Record) -> Mistake {
        let rows = || grids.iter().flat_map(|grid| grid.rows.iter().take(HEADER_WITHIN));
        let heights = rows().find_map(|row| Heights::candidates(row, options).first().map(|(.., name)| quoted(name)));
        let wanted = |option: &str, usual: &str| {
            options.get(option).text().map_or_else(|| format!("such as {usual}. Name another in {option}"), quoted)
        };
        let detail = match heights {
            Some(heights) => {
                format!("has heights under {heights}, but no column of times, {}", wanted("time_column", "time"))
            }
            None => {
                let header =
                    rows().find(|row| row.cells.len() > 1 && row.texts().any(|(_, name)| times::is_name(name)));
                let names: Vec<_> =
                    header.into_iter().flat_map(Row::texts).take(20).map(|(_, name)| quoted(name)).collect();
                let known = if names.is_empty() { String::new() } else { format!(". It has {}", names.join(", ")) };
                format!("has no header with a time and a wave height, {}{known}", wanted("column", "hs or wave_height"))
            }
        };
        fault(Code::MissingField, format!("{name} {detail}"))
    }

    /// Reports the rows that are not read, and refuses one that has slipped.
    pub fn inspect(&self, mistakes: &mut Mistakes) -> Result<(), Mistake> {
        let label = self.grid.label();
        self.grid
            .notes
            .iter()
            .for_each(|note| mistakes.warn(Code::UnusualValue, "/series", format!("{label}: {note}")));
        let is_reading =
            |row: &&Row| !is_comment(row) && self.times.text(row).starts_with(|c: char| c.is_ascii_digit());
        if let Some(row) = self.units.iter().find(is_reading) {
            let detail =
                format!("{}: the row has no time that is known, and is not read", label.place(row.number, None));
            mistakes.warn(Code::NoEffect, "/series", detail);
        }
        if let Some(row) = self.rest {
            let detail = format!("{label}: the series ends before row {}, and the rest is not read", row.number);
            mistakes.warn(Code::NoEffect, "/series", detail);
        }
        let width = |row: &Row| row.cells.last().map_or(0, |(column, _)| *column);
        let is_slipped = |row: &&&Row| width(row) > width(self.header) || !(self.lines_up(row) || self.is_ndbc());
        match self.rows.iter().filter(|_| self.grid.is_csv()).find(is_slipped) {
            Some(row) => {
                let amount = if width(row) > width(self.header) { "more" } else { "fewer" };
                let place = self.grid.place(row.number, width(row));
                Err(fault(Code::WrongLength, format!("{place}: the row has {amount} values than the header has names")))
            }
            None => Ok(()),
        }
    }

    /// What stands between a column's header and its first reading.
    pub fn under(&self, column: u32) -> impl Iterator<Item = String> {
        let rows = self.units.iter().take(5).filter(move |row| column == 0 || self.lines_up(row));
        rows.filter_map(move |row| Some(row.get(column)?.to_string()))
    }

    /// What stands there in rows whose columns cannot be told.
    pub fn stray_units(&self) -> impl Iterator<Item = &str> {
        self.units.iter().take(5).filter(|row| !self.lines_up(row)).flat_map(Row::texts).map(|(_, text)| text)
    }

    /// Where spaces part the values, one that is left out moves all after it.
    fn lines_up(&self, row: &Row) -> bool {
        !self.grid.is_spaced() || row.cells.len() == self.header.cells.len()
    }

    /// The National Data Buoy Center's files are all in UTC, and leave out values only at the end of a row.
    pub fn is_ndbc(&self) -> bool {
        self.grid.is_spaced()
            && ["MM", "DD", "WVHT"].iter().all(|own| self.header.texts().any(|(_, name)| name == *own))
    }

    /// The rows above the header, each as one text.
    pub fn title_lines(&self) -> impl Iterator<Item = String> {
        let line = |row: &Row| {
            row.cells.iter().take(50).map(|(_, cell)| trim(&cell.to_string()).to_owned()).collect::<Vec<_>>()
        };
        self.titles.iter().map(move |row| line(row).join(" "))
    }

    pub fn name(&self, column: u32) -> String {
        self.header.get(column).map(Cell::to_string).unwrap_or_default()
    }
}

/// Whether a row that names heights, and no time, has the real header under it.
fn is_title(row: &Row, below: &[Row], times: &Times) -> bool {
    let is_header = |row: &Row| times::is_name(&times.text(row));
    !is_header(row)
        && times.columns().count() == 1
        && below.iter().take_while(|row| !times.is_timed(row)).any(is_header)
}

fn is_comment(row: &Row) -> bool {
    row.cells.first().and_then(|(_, cell)| cell.text()).is_some_and(|text| text.starts_with(['#', '%']))
}
