//! Finds the wave heights of a series, and their unit. A limit is meant for the significant height of the whole sea.

use super::sheet::{Sheet, bare, fault, named};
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

/// Headers that go before all others.
const USUAL: [&str; 15] = [
    "hs",
    "hm0",
    "vhm0",
    "swh",
    "wvht",
    "hsig",
    "htsgw",
    "waveheight",
    "waveheights",
    "waves",
    "sigwaveheight",
    "significantwaveheight",
    "seasurfacewaveheight",
    "seasurfacewavesignificantheight",
    "significantheightofcombinedwindwavesandswell",
];
/// Words that mean the significant height.
const SYMBOLS: [&str; 18] = [
    "vcar", "hs", "hm0", "hmo", "vhm0", "swh", "wvht", "hsig", "hsign", "htsgw", "htsgwsfc", "vavh", "vghs", "h13",
    "h1d3", "whm0", "wssh", "whth",
];
/// What the letters of a longer header may hold.
const PHRASES: [&str; 14] = [
    "waveheight",
    "waveht",
    "wavehgt",
    "significantheight",
    "sigheight",
    "heightofcombined",
    "combinedseas",
    "bølgehøyde",
    "bølgehøjde",
    "våghöjd",
    "wellenhöhe",
    "golfhoogte",
    "hauteursignificative",
    "alturasignificante",
];
/// Words that make it something else: the highest wave, a period, an error or a flag.
const OTHERS: [&str; 36] = [
    "max",
    "maximum",
    "maks",
    "maksimal",
    "maximale",
    "min",
    "minimum",
    "highest",
    "tenth",
    "crest",
    "dir",
    "direction",
    "period",
    "qc",
    "qf",
    "flag",
    "quality",
    "status",
    "dm",
    "std",
    "stdev",
    "sd",
    "error",
    "bias",
    "spread",
    "count",
    "source",
    "unit",
    "units",
    "limit",
    "threshold",
    "anomaly",
    "probability",
    "time",
    "date",
    "uncertainty",
];
const SWELL: [&str; 9] = ["swell", "sw", "sw1", "sw2", "sw3", "shts", "dønning", "dünung", "deining"];
const WIND_SEA: [&str; 7] = ["wind", "windsea", "ww", "wwh", "shww", "wvhgt", "vindsjø"];
const WHOLE: [&str; 4] = ["total", "tot", "combined", "and"];
/// For each of [`HEIGHT_UNITS`], its length in metres and its spellings.
const UNITS: [(f64, &[&str]); 5] = [
    (1.0, &["metres", "meters", "metre", "meter", "m"]),
    (0.3048, &["feet", "foot", "ft"]),
    (0.01, &["centimetres", "centimeters", "cm"]),
    (0.1, &["decimetres", "decimeters", "dm"]),
    (0.001, &["millimetres", "millimeters", "mm"]),
];

/// What a column of heights measures. The first sorts are the likeliest to be wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sort {
    Usual,
    Whole,
    Swell,
    WindSea,
}

pub fn sort_of(name: &str) -> Option<Sort> {
    let (words, letters) = (words(name), letters(name));
    let has = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
    let is_swell = has(&SWELL) || letters.contains("swell") || name.starts_with("SwH");
    let is_wind_sea = has(&WIND_SEA)
        || ["windwave", "windsea"].iter().any(|part| letters.contains(part))
        || (has(&["sea"]) && has(&SYMBOLS) && !has(&["surface", "state"]) && !is_swell);
    let is_usual = USUAL.contains(&&*bare(name)) || joined_unit(name).is_some();
    let is_height = is_usual
        || has(&SYMBOLS)
        || has(&["shts", "shww", "wwh", "wvhgt"])
        || letters.starts_with("h13")
        || PHRASES.iter().any(|phrase| letters.contains(phrase))
        || (has(&["height", "ht", "hgt"]) && (is_swell || has(&["wave", "waves", "windsea"])));
    // `Hs (dm)` is in decimetres, while `VHM0_DM` is a data mode.
    // In `Våghöjd, signifikant 30 min`, that is no minimum.
    let has_minutes =
        words.windows(2).any(|pair| pair[1] == "min" && pair[0].parse::<u8>().is_ok_and(|count| count >= 10));
    let is_other = |word: &String| {
        !(word == "min" && has_minutes)
            && OTHERS.contains(&word.as_str())
            && !(word == "dm" && name.contains(['(', '[']))
    };
    // What follows a usual name in brackets, such as `(30 min)`, is a remark.
    let is_other = |word: &String| is_other(word) && (!is_usual || super::quality::is_name(word));
    let is_third = has(&["third"]) || letters.contains("highest13");
    match () {
        () if !is_height || (words.iter().any(is_other) && !is_third) => None,
        () if has(&WHOLE) || !(is_swell || is_wind_sea) => Some(if is_usual { Sort::Usual } else { Sort::Whole }),
        () if is_swell => Some(Sort::Swell),
        () => Some(Sort::WindSea),
    }
}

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

/// The last unit among the words of `hs (ft)`, `wave_height_cm` or `Wave height in feet, total`.
fn unit_in(text: &str) -> Option<usize> {
    words(text).iter().rev().find_map(|word| UNITS.iter().position(|(_, spellings)| spellings.contains(&word.as_str())))
}

/// The unit that follows one of [`USUAL`] with nothing between: `WVHTFT`. The `dm` of `VHM0_DM` is none.
fn joined_unit(name: &str) -> Option<usize> {
    let name = bare(name);
    let follows = |unit: &&str| name.strip_suffix(unit).is_some_and(|height| USUAL.contains(&height));
    UNITS[..3].iter().position(|(_, spellings)| spellings.iter().any(follows))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_tells_the_whole_sea_from_its_parts_and_from_all_else() {
        let cases: [(Option<Sort>, &[&str]); 5] = [
            (Some(Sort::Usual), &["Hs (Hm0)(m)", "WVHT", "waveHeightFt", "Hs (total)", "Hm0 [dm]"]),
            (
                Some(Sort::Whole),
                &["waveHs", "waveHeight.noaa", "Signifikant bølgehøyde", "H1/3", "hs_total", "Sig. Wave Ht (ft)"],
            ),
            (Some(Sort::Swell), &["hs_swell", "SwH", "swellHeight.sg", "VHM0_SW1", "swell_wave_height (m)"]),
            (
                Some(Sort::WindSea),
                &["hs_sea", "WWH", "windWaveHeight", "VHM0_WW", "sea_surface_wind_wave_significant_height"],
            ),
            (
                None,
                &[
                    "Hmax",
                    "Max wave height",
                    "VHM0_QC",
                    "VHM0_DM",
                    "wave_period",
                    "wave_height_max",
                    "Tide height",
                    "wind_speed",
                ],
            ),
        ];
        for (sort, names) in cases {
            names.iter().for_each(|name| assert_eq!(sort_of(name), sort, "{name}"));
        }
    }
}
