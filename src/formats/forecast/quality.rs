//! Quality flags. A reading that has failed its checks is a missing one, since a buoy that fails often shows a calm.
//!
//! Numbers mean what the QARTOD and OceanSITES tables say: 1 and 2 are good, 0 is unchecked, and 3 and above are not
//! to be trusted. Other networks have 0 for good and any other number for a test that failed.

use rustc_hash::FxHashMap;

use super::sheet::{Sheet, fault, named};
use crate::formats::sheets::grid::Row;
use crate::formats::sheets::names::{letters, words};
use crate::formats::sheets::numbers::decimal;
use crate::formats::sheets::table::trim;
use offing_model::mistake::{Code, Mistake, Mistakes, quoted};
use offing_model::record::Record;

const NAMES: [&str; 14] = [
    "flag",
    "flags",
    "qc",
    "qf",
    "qa",
    "qaqc",
    "qcflag",
    "qflag",
    "quality",
    "qual",
    "qartod",
    "kvalitet",
    "qualität",
    "kwaliteit",
];
/// These head flags only if their values are words for good and bad.
const VAGUE_NAMES: [&str; 3] = ["status", "valid", "validity"];
/// Words that leave a flag one for the whole row, or for its waves.
const GENERAL: [&str; 14] = [
    "q",
    "data",
    "code",
    "control",
    "primary",
    "agg",
    "aggregate",
    "overall",
    "final",
    "indicator",
    "level",
    "value",
    "wave",
    "waves",
];
const GOOD: [&str; 13] = [
    "good",
    "ok",
    "pass",
    "passed",
    "valid",
    "g",
    "y",
    "yes",
    "true",
    "probablygood",
    "notevaluated",
    "unchecked",
    "approved",
];
const BAD: [&str; 14] = [
    "bad",
    "fail",
    "failed",
    "suspect",
    "questionable",
    "invalid",
    "error",
    "missing",
    "rejected",
    "probablybad",
    "doubtful",
    "poor",
    "false",
    "no",
];

/// A column of flags, and those of its values that mark a reading as failed.
pub struct Flags {
    column: u32,
    failed: Vec<String>,
}

pub fn is_name(name: &str) -> bool {
    words(name).iter().any(|word| NAMES.contains(&word.as_str()))
}

/// `2` and `2.0` are one flag.
fn flag_of(text: &str) -> String {
    decimal(text).map_or_else(
        || Some(letters(text)).filter(|word| !word.is_empty()).unwrap_or(trim(text).into()),
        |number| number.to_string(),
    )
}

impl Flags {
    /// Those of the whole row, and those of the columns with these `names`.
    pub fn find(
        sheet: &Sheet,
        names: &[String],
        options: &Record,
        mistakes: &mut Mistakes,
    ) -> Result<Vec<Self>, Mistake> {
        let own: Vec<String> = names.iter().flat_map(|name| words(name)).collect();
        let is_flags = |name: &str| {
            let words = words(name);
            let is_name = |word: &String| NAMES.contains(&word.as_str()) || VAGUE_NAMES.contains(&word.as_str());
            words.iter().any(is_name)
                && words.iter().all(|word| is_name(word) || GENERAL.contains(&word.as_str()) || own.contains(word))
        };
        let columns: Vec<(u32, &str)> = match options.get("flag_column").text() {
            Some(wanted) => vec![named(sheet.header, wanted).ok_or_else(|| {
                fault(Code::MissingField, format!("{} has no column {}", sheet.grid.label(), quoted(wanted)))
            })?],
            None => sheet
                .header
                .texts()
                .filter(|(column, name)| is_flags(name) && sheet.times.columns().all(|own| own != *column))
                .take(10)
                .collect(),
        };
        let good: Vec<String> =
            options.get("good_flags").items().iter().filter_map(|flag| Some(flag_of(flag.text()?))).collect();
        Ok(columns.into_iter().filter_map(|(column, name)| Self::of(sheet, column, name, &good, mistakes)).collect())
    }

    fn of(sheet: &Sheet, column: u32, name: &str, good: &[String], mistakes: &mut Mistakes) -> Option<Self> {
        let mut counts = FxHashMap::<String, usize>::default();
        for cell in sheet.rows.iter().filter_map(|row| row.get(column)) {
            *counts.entry(flag_of(&cell.to_string())).or_default() += 1;
        }
        counts.retain(|flag, _| !["nan", "na", "null", "none", "-"].contains(&flag.as_str()));
        let (count, words) = (|flag: &str| counts.get(flag).copied().unwrap_or(0), words(name));
        let is_vague = !is_name(name) && good.is_empty();
        // A flag that is raised marks a fault, while a quality that is true marks none.
        let is_raised = words.iter().all(|word| word.starts_with("flag"));
        let is_zero_good = count("0") > 0 && (is_raised || count("0") >= count("1") + count("2"));
        let is_failed = |flag: &str| match flag.parse::<f64>() {
            _ if !good.is_empty() => !good.iter().any(|own| own == flag),
            Ok(_) if is_vague && words != ["valid"] => false,
            Ok(number) if is_zero_good && !is_vague => number != 0.0,
            Ok(number) => ![1.0, 2.0].contains(&number),
            Err(_) if is_raised && ["true", "yes", "y", "false", "no", "n"].contains(&flag) => {
                flag.starts_with(['t', 'y'])
            }
            Err(_) => BAD.contains(&flag) || !(is_vague || GOOD.contains(&flag)),
        };
        let mut failed: Vec<String> = counts.keys().filter(|flag| is_failed(flag)).cloned().collect();
        failed.sort();
        let (flags, label) = (Self { column, failed }, sheet.grid.label());
        let Some(first) = sheet.rows.iter().find(|row| flags.fails(row)) else {
            if counts.len() > 1 && good.is_empty() {
                let detail = format!(
                    "{label}: {} changes, and all its values are read as good. List the good ones in good_flags",
                    quoted(name)
                );
                mistakes.warn(Code::Ambiguous, "/options/good_flags", detail);
            }
            return None;
        };
        let (total, shown) =
            (flags.failed.iter().map(|flag| count(flag)).sum::<usize>(), &flags.failed[..flags.failed.len().min(5)]);
        let advice = if good.is_empty() { ". If that is wrong, list the good flags in good_flags" } else { "" };
        let detail = format!(
            "{}: {} marks {total} readings as failed, with {}, and they count as missing{advice}",
            sheet.grid.place(first.number, column),
            quoted(name),
            shown.iter().map(|flag| quoted(flag)).collect::<Vec<_>>().join(", "),
        );
        mistakes.warn(Code::UnusualValue, "/options/good_flags", detail);
        Some(flags)
    }

    pub fn fails(&self, row: &Row) -> bool {
        row.get(self.column).is_some_and(|cell| self.failed.binary_search(&flag_of(&cell.to_string())).is_ok())
    }
}
