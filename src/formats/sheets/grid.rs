//! A sheet or a CSV file as it was read. Only filled cells are held, so a stray one far out costs nothing.

use super::table::Cell;
use crate::formats::past_limit;
use offing_model::mistake::{Mistake, quoted};

/// How far down a header is looked for.
pub const HEADER_WITHIN: usize = 100;

#[derive(Debug)]
pub struct Grid {
    pub name: String,
    /// A further name that may tell its table: that of a workbook which has no other sheet.
    pub file: String,
    pub origin: Origin,
    /// In order, and none of them empty.
    pub rows: Vec<Row>,
    /// Its columns are not those of the file, so messages name only rows.
    pub is_reshaped: bool,
    /// What the user must be told if it is read, such as that it has hidden rows.
    pub notes: Vec<String>,
    /// The number formats of its cells.
    pub formats: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    Workbook,
    /// With this separator.
    Csv(u8),
    /// Its rows are the records of JSON, GRIB or NetCDF, and its header is row 0.
    Json,
}

#[derive(Clone, Debug)]
pub struct Row {
    /// From 1, as a spreadsheet shows it.
    pub number: u32,
    /// In order, each with its column from 0.
    pub cells: Vec<(u32, Cell)>,
}

/// How messages name a grid and the places in it.
#[derive(Clone, Debug)]
pub struct Label {
    pub name: String,
    row: &'static str,
    has_columns: bool,
}

impl Label {
    /// "vessels.csv, row 3, column C", or as much of that as is known.
    pub fn place(&self, row: u32, column: Option<u32>) -> String {
        match column.filter(|_| self.has_columns) {
            _ if row == 0 => self.name.clone(),
            Some(column) => format!("{}, {} {row}, column {}", self.name, self.row, column_letters(column)),
            None => format!("{}, {} {row}", self.name, self.row),
        }
    }
}

impl std::fmt::Display for Label {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}

impl Grid {
    pub fn new(name: String, origin: Origin, rows: Vec<Row>) -> Self {
        let (file, notes, formats) = Default::default();
        Self { name, file, origin, rows, is_reshaped: origin == Origin::Json, notes, formats }
    }

    /// "sheet "vessels"" or "vessels.csv".
    pub fn label(&self) -> Label {
        let name = match self.origin {
            Origin::Workbook if self.file.is_empty() => format!("sheet {}", quoted(&self.name)),
            Origin::Workbook => format!("{}, sheet {}", self.file, quoted(&self.name)),
            _ => self.name.clone(),
        };
        Label { name, row: if self.origin == Origin::Json { "record" } else { "row" }, has_columns: !self.is_reshaped }
    }

    pub fn place(&self, row: u32, column: u32) -> String {
        self.label().place(row, Some(column))
    }

    /// The names that may tell its table, without folder and extension.
    pub fn titles(&self) -> impl Iterator<Item = &str> {
        let names = if self.origin == Origin::Json && !self.file.is_empty() {
            [&self.file; 2]
        } else {
            [&self.name, &self.file]
        };
        names.into_iter().filter(|name| !name.is_empty()).map(|name| stem(name))
    }

    pub fn is_table(&self) -> bool {
        self.rows.iter().any(|row| row.cells.len() > 1)
    }

    /// Only spaces part its columns.
    pub fn is_spaced(&self) -> bool {
        self.origin == Origin::Csv(b' ')
    }

    pub fn is_csv(&self) -> bool {
        matches!(self.origin, Origin::Csv(_))
    }
}

/// A file's name without its folder and extension.
pub fn stem(name: &str) -> &str {
    let name = name.rsplit(['/', '\\']).next().unwrap_or(name);
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}

impl Row {
    /// The filled ones of cells that stand side by side.
    pub fn of(number: u32, cells: impl IntoIterator<Item = Cell>) -> Self {
        Self { number, cells: (0..).zip(cells).filter(|(_, cell)| *cell != Cell::Empty).collect() }
    }

    pub fn get(&self, column: u32) -> Option<&Cell> {
        self.cells.binary_search_by_key(&column, |(column, _)| *column).ok().map(|index| &self.cells[index].1)
    }

    /// The cells that hold text, each with its column.
    pub fn texts(&self) -> impl Iterator<Item = (u32, &str)> {
        self.cells.iter().filter_map(|(column, cell)| Some((*column, cell.text()?)))
    }
}

pub fn column_letters(column: u32) -> String {
    let last = char::from(b'A' + (column % 26) as u8);
    if column < 26 { last.into() } else { format!("{}{last}", column_letters(column / 26 - 1)) }
}

/// What may still be read. One shared string or one header can stand in a million cells, so a small file
/// within the limit could otherwise fill the memory.
pub struct Allowance {
    limit: usize,
    left: usize,
}

impl Allowance {
    /// What a value takes in JSON beside its own text.
    const PUNCTUATION: usize = 4;

    pub fn new(limit: usize) -> Self {
        Self { limit, left: limit }
    }

    pub fn limit(&self) -> usize {
        self.limit
    }

    /// Accounts for one value of this length.
    pub fn spend(&mut self, bytes: usize) -> Result<(), Mistake> {
        let too_large = || past_limit("the cells come to", self.limit);
        self.left = self.left.checked_sub(bytes.saturating_add(Self::PUNCTUATION)).ok_or_else(too_large)?;
        Ok(())
    }
}
