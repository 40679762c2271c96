//! From a JSON pointer back to the cell that it was read from.

use rustc_hash::FxHashMap;

use super::grid::Label;

#[derive(Debug, Default)]
pub struct Places {
    sheets: Vec<Sheet>,
    /// The sheet and row of each record, and of each setting. A whole table has no row.
    rows: FxHashMap<String, (usize, Option<u32>)>,
}

#[derive(Debug)]
struct Sheet {
    label: Label,
    /// By their pointers within a record.
    columns: FxHashMap<String, u32>,
}

impl Places {
    /// Adds a sheet, and gives its key for [`Self::add_row`].
    pub fn add_sheet(&mut self, label: Label, columns: impl Iterator<Item = (String, u32)>) -> usize {
        self.sheets.push(Sheet { label, columns: columns.collect() });
        self.sheets.len() - 1
    }

    pub fn add_row(&mut self, pointer: String, sheet: usize, row: Option<u32>) {
        self.rows.entry(pointer).or_insert((sheet, row));
    }

    /// Begins a message about `pointer` with its place, if it has one.
    pub fn prefix(&self, pointer: &str, detail: &mut String) {
        if let Some(place) = self.of(pointer) {
            *detail = format!("{place}: {detail}");
        }
    }

    /// "vessels.csv, row 3, column C", or as much of that as is known.
    fn of(&self, pointer: &str) -> Option<String> {
        let (record, (sheet, row)) = ancestry(pointer).find_map(|record| Some((record, self.rows.get(record)?)))?;
        let Sheet { label, columns } = &self.sheets[*sheet];
        let column = ancestry(&pointer[record.len()..]).find_map(|field| columns.get(field));
        Some(label.place(row.unwrap_or(0), column.copied()))
    }
}

/// The pointer and all above it, the nearest first.
fn ancestry(pointer: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(pointer), |pointer| pointer.rsplit_once('/').map(|(parent, _)| parent))
}
