//! Finds the wind speeds of a series, and their unit. A speed in knots that passed for m/s would be twice too high.

use super::sheet::{Sheet, bare, fault, named};
use crate::formats::sheets::grid::Row;
use crate::formats::sheets::names::letters;
use crate::formats::sheets::numbers::decimal;
use crate::formats::sheets::table::trim;
use crate::weather::options::WIND_UNITS;
use offing_model::mistake::{Code, Mistake, Mistakes, quoted};
use offing_model::record::Record;

/// No mean wind at sea has been this strong, so 99 m/s is a code for no value.
const STRONGEST_MS: f64 = 90.0;
/// A hurricane, which is more often a lesser wind in another unit.
const UNLIKELY_MS: f64 = 33.0;
/// The height at which forecasts give the wind, and for which limits are set.
const STANDARD_HEIGHT: &str = "10";
const LONGEST_HEADER: usize = 60;

const NAMES: [&str; 14] = [
    "windspeed",
    "windspd",
    "windvelocity",
    "wspd",
    "wsp",
    "ws",
    "ff",
    "si",
    "w10",
    "vindhastighet",
    "vindhastighed",
    "middelvind",
    "windgeschwindigkeit",
    "windsnelheid",
];
/// The wind towards the east and towards the north, as models give it.
const COMPONENTS: [[&str; 2]; 6] = [
    ["u10", "v10"],
    ["10u", "10v"],
    ["ugrd", "vgrd"],
    ["uwnd", "vwnd"],
    ["eastwardwind", "northwardwind"],
    ["xwind10m", "ywind10m"],
];
/// It may head directions too, so any other name goes before it.
const VAGUE_NAME: &str = "wind";
const FILLERS: [&str; 9] = ["at", "in", "mean", "avg", "average", "sustained", "m", "metre", "meter"];
/// For each of [`WIND_UNITS`], its size in m/s and the letters of its spellings.
const UNITS: [(f64, &[&str]); 4] = [
    (1.0, &["ms", "ms1", "ms¹", "mps", "msec", "metrespersecond", "meterspersecond"]),
    (1852.0 / 3600.0, &["kn", "kt", "kts", "knot", "knots"]),
    (1.0 / 3.6, &["kmh", "kmh1", "kmh¹", "kph", "kmph", "kmhr"]),
    (0.44704, &["mph"]),
];

pub struct Wind {
    /// Several are the sources of one forecast, of which the strongest counts, or else two components.
    columns: Vec<u32>,
    has_components: bool,
    pub name: String,
    /// One of [`WIND_UNITS`].
    pub unit: &'static str,
    unit_ms: f64,
    is_unit_assumed: bool,
}

/// What a header such as `wind_speed_10m (km/h)` says.
#[derive(Clone, Copy, Default)]
struct Heading {
    name: Option<&'static str>,
    is_aloft: bool,
    unit: Option<usize>,
}

impl Wind {
    pub fn find(sheet: &Sheet, options: &Record, mistakes: &mut Mistakes) -> Result<Self, Mistake> {
        let components = components(sheet.header).filter(|_| !options.get("wind_column").is_given());
        let (columns, has_components) = match (columns(sheet, options), components) {
            (Err(Mistake { code: Code::MissingField, .. }), Some(components)) => (components, true),
            (columns, _) => (columns?, false),
        };
        let names = columns.iter().map(|(_, name)| *name).collect::<Vec<_>>().join(", ");
        if columns.len() > 1 && !has_components {
            let detail =
                format!("{} all fit, so the strongest counts. To go by one, name it in wind_column", quoted(&names));
            mistakes.warn(Code::Ambiguous, "/options/wind_column", detail);
        }
        let (column, name) = (columns[0].0, &*without_source(columns[0].1));
        let place = sheet.grid.place(sheet.header.number, column);
        let below = sheet
            .under(column)
            .find(|text| unit_named(text).is_some())
            .or(sheet.under(column).next())
            .unwrap_or_default();
        if Heading::of(name).is_some_and(|heading| heading.is_aloft) && !options.get("wind_column").is_given() {
            let detail =
                format!("{place}: {} is not the wind at {STANDARD_HEIGHT} m, and is read as it is", quoted(name));
            mistakes.warn(Code::UnusualValue, "/options/wind_column", detail);
        }
        if [name, &below].iter().any(|text| ["bft", "beaufort"].iter().any(|scale| letters(text).contains(scale))) {
            let detail =
                format!("{place}: the wind is a Beaufort force, and must be a speed in {}", WIND_UNITS.join(", "));
            return Err(fault(Code::UnknownValue, detail));
        }
        let (heading, bracket) = (Heading::of(name), name.rsplit_once(['(', '[']).map(|(_, bracket)| bracket));
        let own =
            heading.map_or_else(|| bracket.and_then(unit_named).or_else(|| last_unit(name)), |heading| heading.unit);
        let own = own.or(unit_named(&below));
        let asked = WIND_UNITS.iter().position(|unit| *unit == options.text("wind_unit"));
        if let Some((own, asked)) = own.zip(asked).filter(|(own, asked)| own != asked) {
            let detail = format!("wind_unit is {}, but {place} says {}", WIND_UNITS[asked], WIND_UNITS[own]);
            return Err(Mistake::new(Code::Inconsistent, options.at("wind_unit"), detail));
        }
        if own.or(asked).is_none() && heading.is_none() && bracket.is_some() {
            let detail = format!("{place}: {} names no known unit. Say which it is in wind_unit", quoted(name));
            return Err(fault(Code::Ambiguous, detail));
        }
        let unit = own.or(asked).unwrap_or(0);
        Ok(Self {
            columns: columns.iter().map(|(column, _)| *column).collect(),
            has_components,
            name: names,
            unit: WIND_UNITS[unit],
            unit_ms: UNITS[unit].0,
            is_unit_assumed: own.or(asked).is_none(),
        })
    }

    pub fn first_column(&self) -> u32 {
        self.columns[0]
    }

    /// `None` for a missing value. A cell may name its own unit.
    pub fn speed_ms(&self, row: &Row, codes: &[f64]) -> Option<f64> {
        let speeds = self.columns.iter().map(|column| {
            let text = row.get(*column)?.to_string();
            let (number, unit_ms) = decimal(&text).map(|number| (number, self.unit_ms)).or_else(|| {
                let (digits, unit) = text.split_at(text.find(char::is_alphabetic)?);
                Some((decimal(trim(digits))?, UNITS[unit_named(unit)?].0))
            })?;
            let speed_ms = if self.has_components { number.abs() } else { number } * unit_ms;
            (!codes.contains(&number) && (0.0..=STRONGEST_MS).contains(&speed_ms)).then_some(speed_ms)
        });
        let speed_ms = if self.has_components {
            speeds.map(|speed| Some(speed?.powi(2))).sum::<Option<f64>>()?.sqrt()
        } else {
            speeds.flatten().reduce(f64::max)?
        };
        Some((speed_ms * 1e9).round() / 1e9)
    }

    /// Refuses a column with no speed in it, and warns of one that does not look like m/s.
    pub fn inspect<'a>(
        &self,
        rows: impl Iterator<Item = &'a Row>,
        codes: &[f64],
        mistakes: &mut Mistakes,
    ) -> Result<(), Mistake> {
        let strongest = rows.filter_map(|row| self.speed_ms(row, codes)).reduce(f64::max);
        let name = quoted(&self.name);
        let strongest =
            strongest.ok_or_else(|| fault(Code::WrongLength, format!("there is no wind speed under {name}")))?;
        if self.is_unit_assumed && strongest >= UNLIKELY_MS {
            let detail =
                format!("{name} names no unit, and is read as up to {strongest} m/s. Give wind_unit if that is wrong");
            mistakes.warn(Code::UnusualValue, "/series", detail);
        }
        Ok(())
    }
}

fn components(header: &Row) -> Option<Vec<(u32, &str)>> {
    let column = |wanted: &&str| header.texts().find(|(_, name)| bare(name) == *wanted);
    COMPONENTS.iter().find_map(|pair| pair.iter().map(column).collect())
}

/// `windSpeed.noaa` without its source, and with its unit.
fn without_source(name: &str) -> String {
    let (head, unit) = name.split_at(name.find([' ', '(']).unwrap_or(name.len()));
    match head
        .split_once('.')
        .filter(|(quantity, _)| Heading::of(name).is_none() && letters(quantity).starts_with(NAMES[0]))
    {
        Some((quantity, source)) if !super::quality::is_name(source) => format!("{quantity}{unit}"),
        _ => name.to_owned(),
    }
}

/// The column that the options name, or else those that are most plainly the wind near the sea.
fn columns<'a>(sheet: &Sheet<'a>, options: &Record) -> Result<Vec<(u32, &'a str)>, Mistake> {
    let (wanted, label) = (options.get("wind_column").text(), sheet.grid.label());
    let rank = |name: &str| {
        let heading = Heading::of(&without_source(name))?;
        Some(2 * usize::from(heading.name == Some(VAGUE_NAME)) + usize::from(heading.is_aloft))
    };
    let best = sheet.header.texts().filter_map(|(_, name)| rank(name)).min();
    let found: Vec<_> = match wanted {
        Some(wanted) => named(sheet.header, wanted).into_iter().collect(),
        None => sheet.header.texts().filter(|(_, name)| best.is_some() && rank(name) == best).take(50).collect(),
    };
    let Some((_, one)) = found.first() else {
        let wanted = wanted.map_or("such as wind_speed. Name another in wind_column".into(), quoted);
        let detail = format!("the wind has a limit, but {label} has no column of wind speeds, {wanted}");
        return Err(fault(Code::MissingField, detail));
    };
    match found[1..].iter().find(|(_, other)| other == one || without_source(other) != without_source(one)) {
        Some((_, other)) => {
            let detail =
                format!("{label}: the wind may be {} or {}. Say which in wind_column", quoted(one), quoted(other));
            Err(fault(Code::Ambiguous, detail))
        }
        None => Ok(found),
    }
}

impl Heading {
    /// `None` unless all of the header is understood, so that gusts, directions and strange units are never taken.
    fn of(header: &str) -> Option<Self> {
        Self::default().with(Some(&letters(header)).filter(|letters| letters.len() <= LONGEST_HEADER)?)
    }

    fn with(self, rest: &str) -> Option<Self> {
        if rest.is_empty() {
            return self.name.map(|_| self);
        }
        let after_height = rest.trim_start_matches(|c: char| c.is_ascii_digit());
        if after_height.len() < rest.len() {
            // The 1 of `m s-1` is no height.
            let height = rest.strip_suffix(after_height).filter(|digits| *digits != "1");
            return Self { is_aloft: height.map_or(self.is_aloft, |height| height != STANDARD_HEIGHT), ..self }
                .with(after_height);
        }
        let names = NAMES.into_iter().chain([VAGUE_NAME]).filter(|_| self.name.is_none());
        let names = names.map(|name| (name, Self { name: Some(name), ..self }));
        let units = UNITS.iter().enumerate().filter(|_| self.unit.is_none());
        let units = units.flat_map(|(unit, (_, spellings))| {
            spellings.iter().map(move |word| (*word, Self { unit: Some(unit), ..self }))
        });
        let mut words = names.chain(units).chain(FILLERS.map(|word| (word, self)));
        words.find_map(|(word, heading)| heading.with(rest.strip_prefix(word)?))
    }
}

fn unit_named(text: &str) -> Option<usize> {
    let text = letters(text);
    UNITS.iter().position(|(_, spellings)| spellings.contains(&&*text))
}

/// The unit at the end of a header such as `vind_kn`, `gust km/h` or `gustKts`.
fn last_unit(header: &str) -> Option<usize> {
    let starts = header.char_indices().filter(|(_, c)| !c.is_alphanumeric() || c.is_uppercase());
    starts.rev().take(4).find_map(|(at, _)| unit_named(&header[at..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_gives_its_unit_and_height() {
        let read =
            |header| Heading::of(header).map(|heading| (heading.unit.map(|unit| WIND_UNITS[unit]), heading.is_aloft));
        assert_eq!(read("wind_speed_10m"), Some((None, false)));
        assert_eq!(read("wind_speed_100m (km/h)"), Some((Some("km/h"), true)));
        assert_eq!(read("Mean wind speed [m s-1] at 10 m"), Some((Some("m/s"), false)));
        assert_eq!(read("wind_speed (m s-1)"), Some((Some("m/s"), false)));
        assert_eq!(read("windSpeedKts"), Some((Some("kn"), false)));
        assert_eq!(read("wind_speed_10m (mp/h)"), Some((Some("mph"), false)));
        assert_eq!(
            ["wind_gusts_10m", "wind_direction_10m", "Wind (°T)", "Wind speed (ft/s)", "u10"].map(read),
            [None; 5]
        );
    }
}
