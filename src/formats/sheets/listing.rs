//! Finds the table in a sheet, and says what in the sheet is not read.

use rustc_hash::FxHashSet;

use super::grid::{Grid, HEADER_WITHIN, Row};
use super::header::{Header, Heading};
use super::identify::RESTRICTIONS;
use super::layout::{TRIP, nested_table, row_fields};
use super::names::{Path, letters, slip_for, words};
use super::numbers::{Mark, Numeral};
use super::positions::OLD_DATUMS;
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
/// The last has no letters: SAP marks its totals with a star.
const TOTALS: [&str; 6] = ["total", "totals", "grandtotal", "sum", "totalt", ""];
/// The columns of the Norwegian Offshore Directorate's lists of facilities begin with this.
const FACILITY: &str = "fcl";
/// Units that a title may give for all the sheet.
const TITLE_UNITS: [&str; 5] = ["kg", "lb", "lbs", "km", "minutes"];

/// A sheet that holds a table.
pub struct Listing<'a> {
    pub grid: &'a Grid,
    pub table: &'a Field,
    /// The rows above the header.
    pub titles: &'a [Row],
    pub names: &'a Row,
    pub header: Header<'a>,
    /// The column that says which rows make one trip.
    pub trip: Option<u32>,
    pub rows: Vec<&'a Row>,
}

impl<'a> Listing<'a> {
    /// The header is the first of the rows that name the most fields.
    pub fn find(grid: &'a Grid, table: &'a Field) -> Option<Self> {
        let score = |index: usize| Header::of(&grid.rows[index], None, table).columns.len();
        let scores = (0..grid.rows.len().min(HEADER_WITHIN)).rev().map(|index| (index, score(index)));
        let (index, _) = scores.filter(|(_, score)| *score > 0).max_by_key(|(_, score)| *score)?;
        Some(Self::under(grid, index, table))
    }

    /// With the row at `index` as its header.
    pub fn under(grid: &'a Grid, index: usize, table: &'a Field) -> Self {
        let (names, has_stops) = (&grid.rows[index], row_fields(&table.shape).and_then(nested_table).is_some());
        let trip = names.texts().find(|(_, name)| has_stops && letters(name) == TRIP).map(|(column, _)| column);
        let header = Header::of(names, grid.rows.get(index + 1), table);
        Self {
            grid,
            table,
            titles: &grid.rows[..index],
            names,
            header,
            trip,
            rows: grid.rows[index + 1..].iter().collect(),
        }
    }

    pub fn fields(&self) -> &'a [Field] {
        row_fields(&self.table.shape).unwrap_or_default()
    }

    /// Whether it has a column for every field that a row needs. Names alone make no list of sites.
    pub fn is_complete(&self) -> bool {
        let (fields, header) = (self.fields(), &self.header);
        let is_needed = |field: &&Field| matches!(field.presence, Presence::Required);
        let has_stops =
            |field: &Field| self.trip.is_some() && nested_table(fields).is_some_and(|(name, _)| name == field.name);
        let is_only_names = header.columns.iter().any(|heading| heading.path.field == "id" && heading.path.is_loose)
            && fields.iter().any(|field| field.name == "lat")
            && !(header.position.is_complete() || header.has("x_nm"));
        !is_only_names && fields.iter().filter(is_needed).all(|field| header.has(field.name) || has_stops(field))
    }

    pub fn is_read(&self, column: u32) -> bool {
        self.header.get(column).is_some() || self.header.position.has(column) || self.trip == Some(column)
    }

    /// Every cell that is read, with what it stands for.
    pub fn cells(&self) -> impl Iterator<Item = (&'a Cell, &Path<'a>)> {
        let cells = self.rows.iter().flat_map(|row| &row.cells);
        cells.filter_map(|(column, cell)| Some((cell, &self.header.get(*column)?.path)))
    }

    /// Drops the rows that are no records, and reports what else will not be read.
    pub fn inspect(&mut self, mistakes: &mut Mistakes) {
        let (label, pointer) = (self.grid.label(), child("", self.table.name));
        self.take_units();
        // A printed list has its header on every page.
        self.rows.retain(|row| row.cells != self.names.cells);
        if let Some(last) =
            self.rows.split_last().filter(|(last, rest)| is_total(last, rest)).map(|(last, _)| last.number)
        {
            mistakes.warn(Code::NoEffect, &pointer, format!("{label}, row {last}: the totals are not read"));
            self.rows.pop();
        }
        let notes = self.grid.notes.iter().cloned().chain(self.datum()).chain(self.title_unit());
        for note in notes.collect::<Vec<_>>().into_iter().chain(self.take_facilities()) {
            mistakes.warn(Code::UnusualValue, &pointer, format!("{label}: {note}"));
        }
        self.report_columns(mistakes);
    }

    /// Reports the columns that come twice, and those that are not read.
    pub fn report_columns(&self, mistakes: &mut Mistakes) {
        let (pointer, mut seen) = (child("", self.table.name), FxHashSet::default());
        for Heading { column, path, is_nested } in &self.header.columns {
            if !seen.insert((path.pointer(), is_nested)) {
                let place = self.grid.place(self.names.number, *column);
                let detail = format!("{place}: an earlier column is {} too", &path.pointer()[1..]);
                mistakes.error(Code::Ambiguous, format!("{pointer}/0{}", path.pointer()), detail);
            }
        }
        let (mut seen, is_official) = (FxHashSet::default(), self.is_of_facilities());
        for (index, row) in self.rows.iter().enumerate() {
            for (column, _) in &row.cells {
                let is_own = || self.names.get(*column).is_some_and(|name| is_facility_column(&name.to_string()));
                if !self.is_read(*column) && seen.insert(*column) && !(is_official && is_own()) {
                    self.report_unread(row, *column, &format!("{pointer}/{index}"), mistakes);
                }
            }
        }
    }

    /// A column that looks like a slip is an error, since leaving it out would change the plan.
    fn report_unread(&self, row: &Row, column: u32, pointer: &str, mistakes: &mut Mistakes) {
        let Some(name) = self.names.get(column).map(Cell::to_string) else {
            return report_headless(self.grid, self.names, row, column, pointer, mistakes);
        };
        let (name, place, fields) = (literal(&name), self.grid.place(self.names.number, column), self.fields());
        if REMARKS.contains(&&*letters(name)) || name.starts_with('#') {
            return;
        }
        let all = fields.iter().chain(nested_table(fields).into_iter().flat_map(|(_, fields)| fields));
        let has_position = self.header.position.is_complete();
        let is_absent =
            |field: &&str| !(self.header.has(field) || has_position && ["lat", "lon", "x_nm", "y_nm"].contains(field));
        // Where `Name` gives the ids, `Name 2` or `Navn` is no slip for `name`.
        let has_name_as_id =
            self.header.columns.iter().any(|heading| heading.path.field == "id" && heading.path.is_loose);
        let absent =
            all.map(|field| field.name).filter(is_absent).filter(|field| !(has_name_as_id && *field == "name"));
        let is_restriction = RESTRICTIONS.contains(&self.table.name);
        let is_meant = |field: &&str| MEANT.iter().any(|(own, words)| own == field && words.contains(&&*letters(name)));
        let remarked = name.split_once(['(', '[']).and_then(|(head, _)| Path::find(head.trim(), fields));
        let unknown = format!("{place}: there is no field {}", quoted(name));
        let detail = if let Some(path) = remarked.filter(|path| absent.clone().any(|field| field == path.field)) {
            format!("{place}: {} has a unit or a remark that is not known for {}", quoted(name), path.field)
        } else if let Some(meant) =
            absent.clone().filter(|_| is_restriction).find(is_meant).or_else(|| slip_for(name, absent))
        {
            format!("{unknown}. Did you mean {}? If it is a remark, begin its name with #", quoted(meant))
        } else {
            return mistakes.warn(
                Code::UnknownField,
                child(pointer, name),
                format!("{unknown}, so the column is not read"),
            );
        };
        mistakes.error(Code::UnknownField, child(pointer, name), detail);
    }

    /// Takes the first row for the units of the columns, if it holds nothing else.
    fn take_units(&mut self) {
        let Some(row) = self.rows.first() else { return };
        let mut paths = Vec::new();
        for (column, cell) in &row.cells {
            let Some(unit) = cell.text().map(|unit| unit.trim_matches(['(', ')', '[', ']'])) else { return };
            let Some(index) = self.header.columns.iter().position(|heading| heading.column == *column) else {
                // The units of columns that are not read.
                if unit.starts_with(|c: char| c.is_ascii_digit()) || (self.trip == Some(*column) && unit != "-") {
                    return;
                }
                continue;
            };
            let path = self.header.columns[index].path.clone();
            let is_text = matches!(path.shape, Shape::Id | Shape::Text | Shape::Ref(_));
            let Some(path) = (if unit == "-" { Some(path) } else { path.noted(unit).filter(|_| !is_text) }) else {
                return;
            };
            paths.push((index, path, unit != "-" || !is_text));
        }
        if paths.iter().any(|(.., says_something)| *says_something) {
            paths.into_iter().for_each(|(index, path, _)| self.header.columns[index].path = path);
            self.rows.remove(0);
        }
    }

    fn is_of_facilities(&self) -> bool {
        let is_id = |column| self.header.get(column).is_some_and(|heading| heading.path.field == "id");
        self.names
            .texts()
            .any(|(column, name)| (is_id(column) && is_facility_column(name)) || letters(name) == "npdidfacility")
    }

    /// The Directorate lists every facility that there has been, and some with no position.
    fn take_facilities(&mut self) -> Vec<String> {
        let Some(lat) = self.header.position.axes[0].as_ref().filter(|_| self.is_of_facilities()) else {
            return Vec::new();
        };
        let (placed, unplaced): (Vec<&Row>, _) = self.rows.iter().partition(|row| row.get(lat.degrees).is_some());
        self.rows = placed;
        let unread = self.names.texts().filter(|(column, name)| is_facility_column(name) && !self.is_read(*column));
        let unread: Vec<&str> = unread.map(|(_, name)| name).take(4).collect();
        let columns =
            format!("every facility is read, whatever its phase. Columns such as {} are not", unread.join(", "));
        let rows = unplaced.first().map(|row| {
            format!(
                "{} of the facilities have no position and are left out, the first in row {}",
                unplaced.len(),
                row.number
            )
        });
        (!unread.is_empty()).then_some(columns).into_iter().chain(rows).collect()
    }

    /// A datum that is not that of GPS.
    fn datum(&self) -> Option<String> {
        let degrees = self.header.position.axes[0].as_ref()?.degrees;
        let named = self.names.texts().filter(|(_, name)| letters(name).contains("datum"));
        let cells = named.take(1).flat_map(|(column, _)| self.rows.iter().filter_map(move |row| row.get(column)));
        let mut texts = self.names.get(degrees).into_iter().chain(cells).filter_map(Cell::text).map(letters);
        let datum = texts.find_map(|text| OLD_DATUMS.into_iter().find(|datum| text.contains(datum)))?;
        Some(format!("positions in {} are taken for WGS 84, which may move them by 0.1 nm", datum.to_uppercase()))
    }

    /// A unit in a title, such as `All weights in kg`, which may be meant for a column that names none.
    fn title_unit(&self) -> Option<String> {
        let said = self.titles.iter().flat_map(Row::texts).flat_map(|(_, title)| words(title));
        let plain =
            || self.header.columns.iter().map(|heading| &heading.path).filter(|path| path.notation.scale == 1.0);
        said.filter(|word| TITLE_UNITS.contains(&&**word)).take(TITLE_UNITS.len()).find_map(|unit| {
            let field =
                plain().find(|path| (*path).clone().noted(&unit).is_some_and(|path| path.notation.scale != 1.0))?.field;
            Some(format!("a title says {unit}, but {field} is read in its own unit. Put the unit into its header"))
        })
    }
}

fn is_facility_column(name: &str) -> bool {
    let name = letters(name);
    name.starts_with(FACILITY) || name.starts_with("datesync")
}

/// A value under no header. Past the end of a CSV file's header, it shows that the row has slipped.
pub fn report_headless(grid: &Grid, header: &Row, row: &Row, column: u32, pointer: &str, mistakes: &mut Mistakes) {
    let place = grid.place(row.number, column);
    if grid.is_csv() && header.cells.last().is_some_and(|(last, _)| column > *last) {
        let cause = "the row has more values than the header has names. A value that holds the separator needs quotes";
        mistakes.error(Code::WrongLength, pointer, format!("{place}: {cause}"));
    } else if column > 0 {
        // The first column of a data frame's export is its index, and has no name.
        mistakes.warn(Code::NoEffect, pointer, format!("{place}: the column has no header, so it is not read"));
    }
}

/// Whether a row says "Total" and holds only sums of the rows above. A platform may be called Total too.
fn is_total(row: &Row, above: &[&Row]) -> bool {
    let amount = |cell: &Cell| Numeral::parse(&cell.to_string())?.value(Some(Mark::Point));
    let is_sum = |(column, cell): &(u32, Cell)| {
        let sum: f64 = above.iter().filter_map(|row| amount(row.get(*column)?)).sum();
        amount(cell).is_some_and(|total| (total - sum).abs() <= 0.01 + 1e-6 * sum.abs())
    };
    let Some(((_, label), sums)) = row.cells.split_first() else { return false };
    TOTALS.contains(&&*letters(&label.to_string()))
        && !above.is_empty()
        && sums.len() >= if above.len() > 1 { 1 } else { SUMS_OF_ONE_ROW }
        && sums.iter().take(MOST_SUMS_CHECKED).all(is_sum)
}
