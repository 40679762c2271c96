//! Finds the wave heights of a series, and their unit. A limit is meant for the significant height of the whole sea.

use super::headers::{SYMBOLS, Sort, UNITS, joined_unit, sort_of, unit_in};
use super::sheet::{Sheet, fault, named};
use crate::formats::sheets::grid::Row;
use crate::formats::sheets::names::{letters, words};
use crate::formats::sheets::numbers::decimal;
use crate::formats::sheets::table::trim;
use crate::weather::options::HEIGHT_UNITS;
use offing_model::mistake::{Code, Mistake, Mistakes, quoted};
use offing_model::record::Record;

/// No sea has been this high, so 99, 999 and 9.97e36 are codes for no value, as all below 0 are.
const HIGHEST_M: f64 = 25.0;
/// No sea is this high for half of the time.
const UNLIKELY_MEDIAN_M: f64 = 7.0;
/// More columns than any ensemble has members.
const MOST_COLUMNS: usize = 128;

struct Column {
    index: u32,
    name: String,
    /// Its place in [`UNITS`].
    unit: usize,
    is_unit_assumed: bool,
}

pub struct Heights {
    /// The highest of them counts.
    columns: Vec<Column>,
    /// They are the swells and the wind sea, whose energies add up.
    are_parts: bool,
}

impl Heights {
    /// The columns of a header that may hold heights.
    pub fn candidates<'a>(header: &'a Row, options: &Record) -> Vec<(Sort, u32, &'a str)> {
        match options.get("column").text() {
            Some(wanted) => {
                named(header, wanted).map(|(column, name)| (Sort::Usual, column, name)).into_iter().collect()
            }
            None => header
                .texts()
                .filter_map(|(column, name)| Some((sort_of(name)?, column, name)))
                .take(MOST_COLUMNS)
                .collect(),
        }
    }

    pub fn find(sheet: &Sheet, options: &Record, mistakes: &mut Mistakes) -> Result<Self, Mistake> {
        let all = Self::candidates(sheet.header, options);
        let is_filled = |(_, column, _): &&(Sort, u32, &str)| {
            sheet
                .rows
                .iter()
                .filter_map(|row| row.get(*column))
                .any(|cell| height_m(&cell.to_string(), 0.01, &[]).is_some())
        };
        let filled: Vec<_> = all.iter().filter(is_filled).copied().collect();
        let all = if filled.is_empty() { all } else { filled };
        let best = all.iter().map(|(sort, ..)| *sort).min().unwrap_or(Sort::Usual);
        let (taken, rest): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|(sort, ..)| *sort == best || best >= Sort::Swell);
        let columns = taken.iter().map(|(_, index, name)| Column::of(sheet, *index, name, options, mistakes));
        let mut heights = Self { columns: columns.collect::<Result<_, _>>()?, are_parts: best >= Sort::Swell };
        if !heights.are_parts && heights.columns.iter().any(|column| column.unit == 0 && !column.is_unit_assumed) {
            // The same heights in another unit differ only by their rounding.
            heights.columns.retain(|column| column.unit == 0);
        }
        let (label, names) = (sheet.grid.label(), heights.quoted_names());
        let mut warn = |detail: String| mistakes.warn(Code::Ambiguous, "/options/column", format!("{label}: {detail}"));
        if heights.are_parts {
            if [Sort::Swell, Sort::WindSea].iter().any(|part| taken.iter().all(|(sort, ..)| sort != part)) {
                let cause =
                    "is only a part of the sea, whose waves may be higher. To go by it all the same, name it in column";
                return Err(fault(Code::Ambiguous, format!("{label}: {names} {cause}")));
            }
            warn(format!("no column has the whole sea, so it is the root of the sum of the squares of {names}"));
        } else if heights.columns.len() > 1 {
            warn(format!("{names} all fit, so the highest of them counts. To go by one, name it in column"));
        } else if sort_of(&heights.columns[0].name).is_some_and(|sort| sort >= Sort::Swell) {
            warn(format!("{names} is only a part of the sea, whose waves may be higher"));
        }
        if let Some((.., other)) = rest.iter().find(|(sort, ..)| *sort == Sort::Whole) {
            warn(format!("{} may be the wave height too, and is not read", quoted(other)));
        }
        Ok(heights)
    }

    pub fn name(&self) -> String {
        self.columns.iter().map(|column| &*column.name).collect::<Vec<_>>().join(", ")
    }

    pub fn quoted_names(&self) -> String {
        let names: Vec<String> = self.columns.iter().take(5).map(|column| quoted(&column.name)).collect();
        names.join(", ") + if self.columns.len() > names.len() { " and more" } else { "" }
    }

    pub fn unit(&self) -> &'static str {
        HEIGHT_UNITS[self.columns[0].unit]
    }

    pub fn first_column(&self) -> u32 {
        self.columns[0].index
    }

    /// `None` for a missing value.
    pub fn height_m(&self, row: &Row, codes: &[f64]) -> Option<f64> {
        let own = |column: &Column| height_m(&row.get(column.index)?.to_string(), UNITS[column.unit].0, codes);
        let heights = self.columns.iter().map(own);
        let height_m = if self.are_parts {
            heights.map(|height| Some(height?.powi(2))).sum::<Option<f64>>()?.sqrt()
        } else {
            heights.flatten().reduce(f64::max)?
        };
        Some((height_m * 1e9).round() / 1e9)
    }

    /// Warns of heights that do not look like metres, and of those that look like a sensor that has failed.
    pub fn inspect(&self, sheet: &Sheet, codes: &[f64], mistakes: &mut Mistakes) {
        let Column { index, name, is_unit_assumed, .. } = &self.columns[0];
        let numbers = sheet.rows.iter().filter_map(|row| decimal(&row.get(*index)?.to_string()));
        let mut numbers: Vec<f64> =
            numbers.filter(|number| *number >= 0.0 && !is_code(*number, codes) && *number != 99.0).collect();
        numbers.sort_by(f64::total_cmp);
        if let Some(median) =
            numbers.get(numbers.len() / 2).filter(|median| *is_unit_assumed && **median > UNLIKELY_MEDIAN_M)
        {
            let detail = format!(
                "{} names no unit, and is read as metres, mostly {median} or more. Give height_unit if that is wrong",
                quoted(name)
            );
            mistakes.warn(Code::UnusualValue, "/options/height_unit", detail);
        }
        if let Some(row) = sheet.rows.iter().find(|row| self.height_m(row, codes) == Some(0.0)) {
            let place = sheet.grid.place(row.number, *index);
            let detail =
                format!("{place}: 0 is read as a flat calm. If it stands for no value, list it in missing_values");
            mistakes.warn(Code::UnusualValue, "/options/missing_values", detail);
        }
    }
}

impl Column {
    fn of(sheet: &Sheet, index: u32, name: &str, options: &Record, mistakes: &mut Mistakes) -> Result<Self, Mistake> {
        let place = sheet.grid.place(sheet.header.number, index);
        let own =
            unit_in(name).or_else(|| joined_unit(name)).or_else(|| sheet.under(index).find_map(|text| unit_in(&text)));
        let asked = HEIGHT_UNITS.iter().position(|unit| *unit == options.text("height_unit"));
        if let Some((own, asked)) = own.zip(asked).filter(|(own, asked)| own != asked) {
            let detail = format!("height_unit is {}, but {place} says {}", HEIGHT_UNITS[asked], HEIGHT_UNITS[own]);
            return Err(Mistake::new(Code::Inconsistent, options.at("height_unit"), detail));
        }
        let remarks =
            || name.split(['(', '[']).skip(1).map(letters).chain(sheet.under(index).map(|text| letters(&text)));
        if own.or(asked).is_none() && remarks().any(|remark| ["in", "inch", "inches", "yd", "code"].contains(&&*remark))
        {
            return Err(fault(Code::Ambiguous, format!("{place}: {} is in a unit that is not known", quoted(name))));
        }
        if let Some(unit) =
            sheet.stray_units().find_map(|text| unit_in(text).filter(|unit| *unit > 0 && own.or(asked).is_none()))
        {
            let cause = format!("the row of units has {}, but does not line up with the header", HEIGHT_UNITS[unit]);
            return Err(fault(Code::Ambiguous, format!("{place}: {cause}. Give height_unit")));
        }
        let is_about_it = |line: &String| {
            let words = words(line);
            words.iter().any(|word| word.starts_with("unit") || SYMBOLS.contains(&word.as_str()))
                || letters(line).contains("waveheight")
        };
        let above = sheet.title_lines().filter(is_about_it).find_map(|line| Some((unit_in(&line)?, line)));
        let above = above.filter(|(unit, _)| own.or(asked).is_none() && [1, 2].contains(unit));
        if let Some((unit, line)) = &above {
            let detail = format!(
                "{place}: the heights are read in {}, since a line above says {}",
                HEIGHT_UNITS[*unit],
                quoted(line)
            );
            mistakes.warn(Code::Ambiguous, "/options/height_unit", detail);
        }
        let unit = own.or(asked).or(above.map(|(unit, _)| unit));
        Ok(Self { index, name: name.to_owned(), unit: unit.unwrap_or(0), is_unit_assumed: unit.is_none() })
    }
}

/// In centimetres, 999 and 9999 would pass for real waves.
fn is_code(number: f64, codes: &[f64]) -> bool {
    codes.contains(&number) || [999.0, 9999.0].contains(&number)
}

/// A cell may name its own unit.
fn height_m(text: &str, unit_m: f64, codes: &[f64]) -> Option<f64> {
    let (number, unit_m) = decimal(text).map(|number| (number, unit_m)).or_else(|| {
        let (digits, unit) = trim(text).split_at(trim(text).find(|c: char| c.is_alphabetic() || c == '\'')?);
        let unit = if unit == "'" { 1 } else { unit_in(unit).filter(|_| words(unit).len() == 1)? };
        Some((decimal(digits)?, UNITS[unit].0))
    })?;
    Some(number * unit_m).filter(|height_m| !is_code(number, codes) && (0.0..=HIGHEST_M).contains(height_m))
}
