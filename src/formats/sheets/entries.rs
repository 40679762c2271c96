//! Finds the header of a sheet, and what each cell under it stands for.

use rustc_hash::FxHashSet;

use super::grid::{Grid, HEADER_WITHIN, Origin, Row};
use super::identify::RESTRICTIONS;
use super::layout::{TRIP, nested_table};
use super::names::{Path, is_unit, letters, slip_for};
use super::numbers::{Mark, Numeral};
use super::table::{Cell, literal};
use offing_model::mistake::{Code, Mistakes, child, quoted};
use offing_model::shape::{Field, Presence, Shape};

/// Columns for people, which are passed over without a word.
const REMARKS: [&str; 6] = ["note", "notes", "comment", "comments", "remarks", "description"];
/// Other words for the fields of a restriction, which would hold always or everywhere without them.
const MEANT: [(&str, &[&str]); 5] = [
    ("day", &["date"]),
    ("from", &["start", "starts", "begin", "begins", "since"]),
    ("until", &["to", "till", "end", "ends"]),
    ("vessel", &["ship", "boat"]),
    ("platform", &["site", "turbine", "rig", "installation"]),
];
const MOST_SUMS_CHECKED: usize = 20;
/// Under a single row, it takes this many equal numbers to tell its totals from a row called Total.
const SUMS_OF_ONE_ROW: usize = 3;
const TOTALS: [&str; 5] = ["total", "totals", "grandtotal", "sum", "totalt"];

/// A sheet that holds a table.
pub struct Listing<'a> {
    pub grid: &'a Grid,
    pub header: &'a Row,
    /// In the order of the sheet.
    pub columns: Vec<Heading<'a>>,
    /// The column that says which rows make one trip.
    pub trip: Option<u32>,
    pub rows: &'a [Row],
}

pub struct Heading<'a> {
    pub column: u32,
    pub path: Path<'a>,
    /// It belongs to the row's stop, and not to its trip.
    pub is_nested: bool,
}

impl<'a> Listing<'a> {
    /// The header is the first of the rows that name the most fields.
    pub fn find(grid: &'a Grid, fields: &'a [Field]) -> Option<Self> {
        let candidates = grid.rows.iter().take(HEADER_WITHIN).enumerate().rev();
        let candidates = candidates.map(|(index, row)| (index, headings(row, fields)));
        let (index, columns) =
            candidates.filter(|(_, columns)| !columns.is_empty()).max_by_key(|(_, columns)| columns.len())?;
        let header = &grid.rows[index];
        let trip = header.texts().find(|(_, name)| letters(name) == TRIP && nested_table(fields).is_some());
        Some(Self { grid, header, columns, trip: trip.map(|(column, _)| column), rows: &grid.rows[index + 1..] })
    }

    /// Whether it has a column for every field that a row needs.
    pub fn is_complete(&self, fields: &[Field]) -> bool {
        let is_needed = |field: &&Field| matches!(field.presence, Presence::Required);
        let has_stops =
            |field: &Field| self.trip.is_some() && nested_table(fields).is_some_and(|(name, _)| name == field.name);
        fields.iter().filter(is_needed).all(|field| self.has(field) || has_stops(field))
    }

    fn has(&self, field: &Field) -> bool {
        self.columns.iter().any(|heading| heading.path.field == field.name)
    }

    fn heading(&self, column: u32) -> Option<&Heading<'a>> {
        self.columns.binary_search_by_key(&column, |heading| heading.column).ok().map(|index| &self.columns[index])
    }

    /// Every cell that is read, with its shape.
    pub fn cells(&self) -> impl Iterator<Item = (&'a Cell, &'a Shape)> {
        let cells = self.rows.iter().flat_map(|row| &row.cells);
        cells.filter_map(|(column, cell)| Some((cell, self.heading(*column)?.path.shape)))
    }

    /// Drops a row of units and a row of totals, and reports what else will not be read.
    pub fn inspect(&mut self, fields: &[Field], pointer: &str, mistakes: &mut Mistakes) {
        if self.rows.first().is_some_and(|row| self.is_units(row)) {
            self.rows = &self.rows[1..];
        }
        if let Some((last, rest)) = self.rows.split_last().filter(|(last, rest)| is_total(last, rest)) {
            mistakes.warn(
                Code::NoEffect,
                pointer,
                format!("{}, row {}: the totals are not read", self.grid.label(), last.number),
            );
            self.rows = rest;
        }
        let mut seen = FxHashSet::default();
        for Heading { column, path, is_nested } in &self.columns {
            if !seen.insert((path.pointer(), is_nested)) {
                let detail = format!(
                    "{}: an earlier column is {} too",
                    self.grid.place(self.header.number, *column),
                    &path.pointer()[1..]
                );
                mistakes.error(Code::Ambiguous, format!("{pointer}/0{}", path.pointer()), detail);
            }
        }
        let mut seen = FxHashSet::default();
        for (index, row) in self.rows.iter().enumerate() {
            for (column, _) in &row.cells {
                if self.heading(*column).is_none() && self.trip != Some(*column) && seen.insert(*column) {
                    self.report_unread(row, *column, fields, &format!("{pointer}/{index}"), mistakes);
                }
            }
        }
    }

    /// A column that looks like a slip is an error, since leaving it out would change the plan.
    fn report_unread(&self, row: &Row, column: u32, fields: &[Field], pointer: &str, mistakes: &mut Mistakes) {
        let Some(name) = self.header.get(column).map(Cell::to_string) else {
            return report_headless(self.grid, self.header, row, column, pointer, mistakes);
        };
        let (name, place) = (literal(&name), self.grid.place(self.header.number, column));
        if REMARKS.contains(&&*letters(name)) || name.starts_with('#') {
            return;
        }
        let all = fields.iter().chain(nested_table(fields).into_iter().flat_map(|(_, fields)| fields));
        let unknown = format!("{place}: there is no field {}", quoted(name));
        let absent = all.filter(|field| !self.has(field)).map(|field| field.name);
        let is_restriction = pointer.split('/').nth(1).is_some_and(|table| RESTRICTIONS.contains(&table));
        let is_meant = |field: &&str| MEANT.iter().any(|(own, words)| own == field && words.contains(&&*letters(name)));
        match absent.clone().filter(|_| is_restriction).find(is_meant).or_else(|| slip_for(name, absent)) {
            Some(meant) => {
                let detail =
                    format!("{unknown}. Did you mean {}? If it is a remark, begin its name with #", quoted(meant));
                mistakes.error(Code::UnknownField, child(pointer, name), detail);
            }
            None => {
                mistakes.warn(Code::UnknownField, child(pointer, name), format!("{unknown}, so the column is not read"))
            }
        }
    }

    /// Whether a row holds nothing but dashes and the units that the fields have anyway.
    fn is_units(&self, row: &Row) -> bool {
        row.cells.iter().all(|(column, cell)| {
            let unit = cell.to_string();
            let unit = literal(&unit).trim_matches(['(', ')', '[', ']']);
            let is_amount = |path: &Path| !matches!(path.shape, Shape::Id | Shape::Text | Shape::Ref(_));
            let heading = self.heading(*column).filter(|heading| is_amount(&heading.path));
            heading.is_some_and(|heading| unit == "-" || is_unit(unit, heading.path.measure()))
        })
    }
}

/// A value under no header. Past the end of a CSV file's header, it shows that the row has slipped.
fn report_headless(grid: &Grid, header: &Row, row: &Row, column: u32, pointer: &str, mistakes: &mut Mistakes) {
    let place = grid.place(row.number, column);
    if grid.origin != Origin::Workbook && header.cells.last().is_some_and(|(last, _)| column > *last) {
        let cause = "the row has more values than the header has names. A value that holds the separator needs quotes";
        mistakes.error(Code::WrongLength, pointer, format!("{place}: {cause}"));
    } else if column > 0 {
        // The first column of a data frame's export is its index, and has no name.
        mistakes.warn(Code::NoEffect, pointer, format!("{place}: the column has no header, so it is not read"));
    }
}

fn headings<'a>(row: &Row, fields: &'a [Field]) -> Vec<Heading<'a>> {
    let nested = nested_table(fields);
    let heading = |(column, name): (u32, &str)| {
        let own = Path::find(name, fields).filter(|path| nested.is_none_or(|(stops, _)| path.field != stops));
        let of_stop = || {
            let (stops, fields) = nested?;
            let prefixed = name
                .split_once(['.', ' ', '_'])
                .filter(|(prefix, _)| stops.strip_suffix('s').is_some_and(|stop| letters(prefix).starts_with(stop)));
            Path::find(prefixed.map_or(name, |(_, name)| name), fields)
        };
        Some(Heading { column, is_nested: own.is_none(), path: own.or_else(of_stop)? })
    };
    row.texts().filter_map(heading).collect()
}

/// Whether a row says "Total" and holds only sums of the rows above. A platform may be called Total too.
fn is_total(row: &Row, above: &[Row]) -> bool {
    let amount = |cell: &Cell| Numeral::parse(&cell.to_string())?.value(Some(Mark::Point));
    let is_sum = |(column, cell): &(u32, Cell)| {
        let sum: f64 = above.iter().filter_map(|row| amount(row.get(*column)?)).sum();
        amount(cell).is_some_and(|total| (total - sum).abs() <= 0.01 + 1e-6 * sum.abs())
    };
    let (label, sums) = row.cells.split_at(1);
    TOTALS.contains(&&*letters(&label[0].1.to_string()))
        && !above.is_empty()
        && sums.len() >= if above.len() > 1 { 1 } else { SUMS_OF_ONE_ROW }
        && sums.iter().take(MOST_SUMS_CHECKED).all(is_sum)
}

/// A sheet with a name and a value in each row.
pub struct Settings<'a> {
    pub grid: &'a Grid,
    header: Option<&'a Row>,
    name_column: u32,
    pub value_column: u32,
    rows: &'a [Row],
}

impl<'a> Settings<'a> {
    /// They begin under a header with `field` and `value`, or else at the first name that `is_known`.
    pub fn find(grid: &'a Grid, is_known: impl Fn(&str) -> bool) -> Option<Self> {
        let rows = || grid.rows.iter().take(HEADER_WITHIN).enumerate();
        let column =
            |row: &Row, names: &[&str]| Some(row.texts().find(|(_, name)| names.contains(&&*letters(name)))?.0);
        let headed = rows().find_map(|(index, row)| {
            let name_column = column(row, &["field", "setting", "key", "parameter"])?;
            let value_column = column(row, &["value"])?;
            Some(Self { grid, header: Some(row), name_column, value_column, rows: &grid.rows[index + 1..] })
        });
        headed.or_else(|| {
            let (index, name_column) = rows()
                .find_map(|(index, row)| Some((index, row.texts().next().filter(|(_, name)| is_known(name))?.0)))?;
            Some(Self { grid, header: None, name_column, value_column: name_column + 1, rows: &grid.rows[index..] })
        })
    }

    /// Each row that has a name, with the name and perhaps a value.
    pub fn entries(&self) -> impl Iterator<Item = (&'a Row, String, Option<&'a Cell>)> {
        self.rows.iter().filter_map(|row| {
            let name = literal(&row.get(self.name_column)?.to_string()).to_owned();
            (!name.starts_with('#')).then(|| (row, name, row.get(self.value_column)))
        })
    }

    pub fn get(&self, name: &str) -> Option<(&'a Row, &'a Cell)> {
        self.entries().find(|(_, own, _)| letters(own) == name).and_then(|(row, _, cell)| Some((row, cell?)))
    }

    /// Reports a row that has slipped, as one with an unquoted decimal comma does.
    pub fn inspect(&self, row: &Row, pointer: &str, mistakes: &mut Mistakes) {
        let Some(header) = self.header else { return };
        if let Some((column, _)) = row.cells.iter().find(|(column, _)| header.get(*column).is_none()) {
            report_headless(self.grid, header, row, *column, pointer, mistakes);
        }
    }
}
