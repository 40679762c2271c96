//! A sheet of single values, such as the one called `plan`.

use super::grid::{Grid, HEADER_WITHIN, Row};
use super::listing::report_headless;
use super::names::{Path, letters};
use super::table::{Cell, literal};
use offing_model::mistake::{Code, Mistakes, quoted};
use offing_model::shape::Shape;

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
            Some(Self {
                grid,
                header: None,
                name_column,
                value_column: name_column.saturating_add(1),
                rows: &grid.rows[index..],
            })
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

    /// The unit in the row's column `unit`, or else right of its value.
    fn unit(&self, row: &'a Row) -> Option<(u32, &'a str)> {
        let column = match self.header {
            Some(header) => header.texts().find(|(_, name)| ["unit", "units"].contains(&&*letters(name)))?.0,
            None => self.value_column.checked_add(1)?,
        };
        Some((column, row.get(column)?.text()?.trim_matches(['(', ')', '[', ']']))).filter(|(_, unit)| *unit != "-")
    }

    /// The path with the row's unit, where that fits it.
    pub fn noted<'b>(&self, row: &'a Row, path: Option<Path<'b>>) -> Option<Path<'b>> {
        self.unit(row).and_then(|(_, unit)| path.clone()?.noted(unit)).or(path)
    }

    /// Reports a unit that is not known, and a row that has slipped, as one with an unquoted decimal comma does.
    pub fn inspect(&self, row: &'a Row, path: &Path, mistakes: &mut Mistakes) {
        let Some(header) = self.header else { return };
        if let Some((column, _)) = row.cells.iter().find(|(column, _)| header.get(*column).is_none()) {
            report_headless(self.grid, header, row, *column, &path.pointer(), mistakes);
        }
        let is_unknown = |unit: &str| matches!(path.shape, Shape::Number { .. }) && path.clone().noted(unit).is_none();
        if let Some((column, unit)) = self.unit(row).filter(|(_, unit)| is_unknown(unit)) {
            let detail = format!("{} is no known unit for {}, and is not read", quoted(unit), path.field);
            mistakes.warn(
                Code::UnusualValue,
                path.pointer(),
                format!("{}: {detail}", self.grid.place(row.number, column)),
            );
        }
    }
}
