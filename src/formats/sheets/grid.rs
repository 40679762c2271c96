//! A sheet or a CSV file as it was read. Only filled cells are held, so a stray one far out costs nothing.

use super::table::Cell;
use crate::formats::past_limit;
use offing_model::mistake::{Mistake, quoted};

/// How far down a header is looked for.
pub const HEADER_WITHIN: usize = 100;

#[derive(Debug)]
pub struct Grid {
    pub name: String,
    pub origin: Origin,
    /// In order, and none of them empty.
    pub rows: Vec<Row>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    Workbook,
    /// With this separator.
    Csv(u8),
}

#[derive(Clone, Debug)]
pub struct Row {
    /// From 1, as a spreadsheet shows it.
    pub number: u32,
    /// In order, each with its column from 0.
    pub cells: Vec<(u32, Cell)>,
}

impl Grid {
    /// "sheet "vessels"" or "vessels.csv".
    pub fn label(&self) -> String {
        if self.origin == Origin::Workbook { format!("sheet {}", quoted(&self.name)) } else { self.name.clone() }
    }

    /// "vessels.csv, row 3, column C".
    pub fn place(&self, row: u32, column: u32) -> String {
        format!("{}, row {row}, column {}", self.label(), column_letters(column))
    }

    pub fn is_table(&self) -> bool {
        self.rows.iter().any(|row| row.cells.len() > 1)
    }
}

impl Row {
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

    /// Accounts for one value of this length.
    pub fn spend(&mut self, bytes: usize) -> Result<(), Mistake> {
        let too_large = || past_limit("the cells come to", self.limit);
        self.left = self.left.checked_sub(bytes + Self::PUNCTUATION).ok_or_else(too_large)?;
        Ok(())
    }
}
