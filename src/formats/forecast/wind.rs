//! Finds the wind speeds of a series, and their unit. A speed in knots that passed for m/s would be twice too high.

use super::headers::bare;
use super::waves::{decimal, fault};
use crate::formats::sheets::grid::{Grid, Row};
use crate::formats::sheets::names::letters;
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

const NAMES: [&str; 7] = ["windspeed", "windspd", "windvelocity", "wspd", "ws", "ff", "si"];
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
    pub column: u32,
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
    /// `header` is the place of the header among the grid's rows.
    pub fn find(grid: &Grid, header: usize, options: &Record) -> Result<Self, Mistake> {
        let (column, name) = column(grid, &grid.rows[header], options)?;
        let place = grid.place(grid.rows[header].number, column);
        let below =
            grid.rows.get(header + 1).and_then(|row| row.get(column)).map(ToString::to_string).unwrap_or_default();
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
            column,
            name: name.to_owned(),
            unit: WIND_UNITS[unit],
            unit_ms: UNITS[unit].0,
            is_unit_assumed: own.or(asked).is_none(),
        })
    }

    /// `None` for a missing value. A cell may name its own unit.
    pub fn speed_ms(&self, row: &Row, codes: &[f64]) -> Option<f64> {
        let text = row.get(self.column)?.to_string();
        let (number, unit_ms) = decimal(&text).map(|number| (number, self.unit_ms)).or_else(|| {
            let (digits, unit) = text.split_at(text.find(char::is_alphabetic)?);
            Some((decimal(trim(digits))?, UNITS[unit_named(unit)?].0))
        })?;
        let speed_ms = (number * unit_ms * 1e9).round() / 1e9;
        (!codes.contains(&number) && (0.0..=STRONGEST_MS).contains(&speed_ms)).then_some(speed_ms)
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

/// The column that the options name, or else the one that is most plainly the wind near the sea.
fn column<'a>(grid: &Grid, header: &'a Row, options: &Record) -> Result<(u32, &'a str), Mistake> {
    let wanted = options.get("wind_column").text();
    let rank = |name: &str| match wanted {
        Some(wanted) => [name == wanted, letters(name) == letters(wanted), bare(name) == letters(wanted)]
            .iter()
            .position(|is_it| *is_it),
        None => Heading::of(name)
            .map(|heading| 2 * usize::from(heading.name == Some(VAGUE_NAME)) + usize::from(heading.is_aloft)),
    };
    let mut found: Vec<_> = header.texts().filter_map(|(column, name)| Some((rank(name)?, column, name))).collect();
    found.sort_unstable();
    match found[..] {
        [] => {
            let wanted = wanted.map_or("such as wind_speed. Name another in wind_column".into(), quoted);
            Err(fault(
                Code::MissingField,
                format!("the wind has a limit, but {} has no column of wind speeds, {wanted}", grid.label()),
            ))
        }
        [(best, _, one), (next, _, other), ..] if best == next => {
            let detail = format!(
                "{}: the wind may be {} or {}. Say which in wind_column",
                grid.label(),
                quoted(one),
                quoted(other)
            );
            Err(fault(Code::Ambiguous, detail))
        }
        [(_, column, name), ..] => Ok((column, name)),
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
            return Self { is_aloft: rest.strip_suffix(after_height) != Some(STANDARD_HEIGHT), ..self }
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
        assert_eq!(read("windSpeedKts"), Some((Some("kn"), false)));
        assert_eq!(read("wind_speed_10m (mp/h)"), Some((Some("mph"), false)));
        assert_eq!(
            ["wind_gusts_10m", "wind_direction_10m", "Wind (°T)", "Wind speed (ft/s)", "u10"].map(read),
            [None; 5]
        );
    }
}
