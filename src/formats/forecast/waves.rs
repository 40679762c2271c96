//! Reads a wave series as buoys, hindcasts and forecast services export it.

use jiff::SignedDuration;
use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};

use super::headers::{self, UNITS, bare, unit_m};
use super::records::grid_of;
use super::wind::Wind;
use crate::formats::sheets::dates::{self, Order, SERIALS, Stamp, of_serial};
use crate::formats::sheets::grid::{Grid, HEADER_WITHIN, Origin, Row};
use crate::formats::sheets::names::letters;
use crate::formats::sheets::numbers::Numeral;
use crate::formats::sheets::table::{Cell, trim};
use crate::formats::upload::{Content, File};
use crate::weather::options::numbers;
use crate::weather::series::{LONGEST_STEP_S, Reading, Series};
use offing_model::mistake::{Code, Mistake, Mistakes, quoted};
use offing_model::record::Record;

/// No sea has been this high, so 99, 999 and 9.97e36 are codes for no value, as all below 0 are.
const HIGHEST_M: f64 = 25.0;

pub struct Waves {
    pub series: Series,
    pub column: String,
    /// Read only where it has a limit.
    pub wind: Option<Wind>,
    pub zone_name: String,
    /// Some times have no offset, and nothing says what their zone is.
    pub is_zone_assumed: bool,
    /// The row, the instant and the text of each reading with no value.
    pub missing: Vec<(u32, i64, String)>,
}

impl Waves {
    pub fn read(file: &File, options: &Record, limit: usize, mistakes: &mut Mistakes) -> Result<Self, Mistake> {
        let grids = match Content::of(std::slice::from_ref(file), limit, |_| true)? {
            Content::Sheets(grids) => grids,
            Content::Json(json) => vec![grid_of(&file.name, &json)],
        };
        let sheet = grids.iter().find_map(|grid| Sheet::find(grid, options.get("column").text())).ok_or_else(|| {
            let wanted =
                options.get("column").text().map_or("hs or wave_height. Name another in column".into(), quoted);
            fault(Code::MissingField, format!("{} has no header with a time and a wave height, {wanted}", file.name))
        })?;
        let stamps = sheet.stamps(options, mistakes)?;
        let named = options.get("time_zone").text().and_then(|name| Some((name.to_owned(), TimeZone::get(name).ok()?)));
        let zone = named.or_else(|| sheet.zone());
        let is_zone_assumed = zone.is_none() && stamps.iter().any(|(_, stamp)| stamp.offset.is_none());
        let (zone_name, zone) = zone.unwrap_or(("UTC".into(), TimeZone::UTC));

        let codes = numbers(options, "missing_values");
        let wind_limit_ms = options.optional_number("wind_limit_ms");
        let wind = wind_limit_ms.map(|_| Wind::find(sheet.grid, sheet.header, options)).transpose()?;
        let (mut readings, mut missing) = (Vec::<Reading>::new(), Vec::new());
        for (row, stamp) in &stamps {
            let at = instant(stamp, &zone, readings.last().map(|reading| reading.at));
            let height_m = row.get(sheet.height).and_then(|cell| sheet.height_m(cell, &codes));
            let is_windy = match wind.as_ref().zip(wind_limit_ms) {
                Some((wind, limit_ms)) => wind.speed_ms(row, &codes).map(|speed_ms| speed_ms > limit_ms),
                None => Some(false),
            };
            let lacking = if height_m.is_none() {
                Some(sheet.height)
            } else {
                wind.as_ref().filter(|_| is_windy.is_none()).map(|wind| wind.column)
            };
            if let Some(column) = lacking {
                let text = row.get(column).map(Cell::to_string).unwrap_or_default();
                missing.push((row.number, at, trim(&text).chars().take(40).collect()));
            }
            readings.push(Reading { at, height_m, is_windy });
        }
        let has_heights = readings.iter().any(|reading| reading.height_m.is_some());
        let series = Series::new(readings).filter(|_| has_heights).ok_or_else(|| {
            fault(
                Code::WrongLength,
                format!("{} needs two times at least, and heights under {}", sheet.grid.label(), quoted(&sheet.name)),
            )
        })?;
        if let Some(wind) = &wind {
            wind.inspect(stamps.iter().map(|(row, _)| *row), &codes, mistakes)?;
        }
        sheet.inspect(&stamps, mistakes);
        if series.step_s > LONGEST_STEP_S {
            let (step, most) = (series.step_s / 3600, LONGEST_STEP_S / 3600);
            return Err(fault(
                Code::OutOfRange,
                format!("the readings are {step} h apart, and may be {most} h at most"),
            ));
        }
        if let repeats @ 1.. = stamps.len() - series.readings.len() {
            mistakes.warn(
                Code::DuplicateRow,
                "/series",
                format!("{repeats} rows repeat a time. The highest waves count"),
            );
        }
        Ok(Self { series, column: sheet.name, wind, zone_name, is_zone_assumed, missing })
    }
}

pub(super) fn fault(code: Code, detail: String) -> Mistake {
    Mistake::new(code, "/series", detail)
}

/// In the hour that comes twice, the second, once the first has been read.
fn instant(stamp: &Stamp, zone: &TimeZone, previous: Option<i64>) -> i64 {
    let candidates = stamp.offset.map_or_else(|| zone.clone(), TimeZone::fixed).to_ambiguous_timestamp(stamp.local);
    let [first, second] = [candidates.compatible(), candidates.later()].map(|at| at.unwrap_or_default().as_second());
    if previous.is_some_and(|previous| (first..second).contains(&previous)) { second } else { first }
}

/// The table within a file.
struct Sheet<'a> {
    grid: &'a Grid,
    /// The header's place among the rows.
    header: usize,
    /// One column, or a date's and a time's.
    times: Vec<u32>,
    height: u32,
    name: String,
    unit_m: f64,
}

impl<'a> Sheet<'a> {
    fn find(grid: &'a Grid, column: Option<&str>) -> Option<Self> {
        grid.rows.iter().take(HEADER_WITHIN).enumerate().find_map(|(header, row)| {
            let is_height = |name: &str| match column {
                Some(column) => letters(name) == letters(column) || bare(name) == letters(column),
                None => headers::is_height(name),
            };
            let heights = row.texts().filter(|(_, name)| is_height(name));
            let (height, name) = heights.min_by_key(|(_, name)| headers::is_partial(name))?;
            let times = Some(headers::times(row)).filter(|times| !times.is_empty())?;
            let below =
                grid.rows.get(header + 1).and_then(|row| row.get(height)).map(Cell::to_string).unwrap_or_default();
            let unit_m = unit_m(name).or(unit_m(&below)).unwrap_or(1.0);
            Some(Self { grid, header, times, height, name: name.to_owned(), unit_m })
        })
    }

    /// Warns of heights that may not be what a limit is meant for.
    fn inspect(&self, stamps: &[(&Row, Stamp)], mistakes: &mut Mistakes) {
        if headers::is_partial(&self.name) {
            let detail = format!("{} is only a part of the sea, whose waves may be higher", quoted(&self.name));
            mistakes.warn(Code::UnusualValue, "/series", detail);
        }
        for (column, name) in self.grid.rows[self.header].texts().filter(|(_, name)| headers::is_quality(name)) {
            if let Some(pair) = stamps.windows(2).find(|pair| pair[0].0.get(column) != pair[1].0.get(column)) {
                let place = self.grid.place(pair[1].0.number, column);
                let detail = format!(
                    "{place}: {} changes, but is not read. Take out the readings that it marks as bad",
                    quoted(name)
                );
                mistakes.warn(Code::UnusualValue, "/series", detail);
            }
        }
    }

    /// What the time's header says, or a table above it with `timezone` or `utc_offset_seconds`.
    fn zone(&self) -> Option<(String, TimeZone)> {
        let above = &self.grid.rows[..=self.header];
        let names = self.times.iter().filter_map(|column| above[self.header].get(*column));
        if let Some(zone) = names.map(Cell::to_string).find_map(|name| headers::zone(&name)) {
            return Some(zone);
        }
        let under = |name: &str| {
            above.windows(2).find_map(|rows| {
                let (column, _) = rows[0].texts().find(|(_, text)| letters(text) == name)?;
                Some(trim(&rows[1].get(column)?.to_string()).to_owned())
            })
        };
        // Open-Meteo writes a whole file at one offset, even across a change of the clocks.
        let offset = under("utcoffsetseconds").and_then(|seconds| Offset::from_seconds(seconds.parse().ok()?).ok());
        let fixed = offset.map(headers::fixed_zone);
        fixed.or_else(|| under("timezone").and_then(|name| Some((name.clone(), TimeZone::get(&name).ok()?))))
    }

    /// Each row with its time. Of two orders of day and month that both fit, the one that keeps the days together wins.
    fn stamps(&self, options: &Record, mistakes: &mut Mistakes) -> Result<Vec<(&'a Row, Stamp)>, Mistake> {
        let rows = self.body(mistakes)?;
        let read = |order: Order| {
            rows.iter()
                .map(|row| self.stamp(row, order).map(|stamp| (row, stamp)).ok_or(row))
                .collect::<Result<Vec<_>, _>>()
        };
        let span = |stamps: &[(&Row, Stamp)]| {
            let times = || stamps.iter().map(|(_, stamp)| stamp.local);
            times().min().zip(times().max()).map(|(first, last)| first.duration_until(last))
        };
        let orders = match options.text("date_order") {
            "day_first" => [Order::DayFirst; 2],
            "month_first" => [Order::MonthFirst; 2],
            _ => Order::BOTH,
        };
        match orders.map(read) {
            [Ok(one), Ok(other)] => match one.iter().zip(&other).find(|(one, other)| one.1 != other.1) {
                Some(((row, _), _)) if span(&one) == span(&other) => Err(self.bad_time(
                    row,
                    Code::Ambiguous,
                    "may have the day or the month first. Say which in date_order",
                )),
                _ => Ok(if span(&one) <= span(&other) { one } else { other }),
            },
            [Ok(stamps), _] | [_, Ok(stamps)] => Ok(stamps),
            [Err(one), Err(other)] => {
                let row = if one.number > other.number { one } else { other };
                Err(self.bad_time(
                    row,
                    Code::BadTime,
                    "is not a date and time like those above it, or like 2027-03-04 07:00",
                ))
            }
        }
    }

    /// The rows from the first that has a time to the last. Units may come before them, and totals or another table after.
    fn body(&self, mistakes: &mut Mistakes) -> Result<&'a [Row], Mistake> {
        let (header, rows) = (&self.grid.rows[self.header], &self.grid.rows[self.header + 1..]);
        let has_digits = |row: &Row| {
            row.get(self.times[0]).is_some_and(|cell| trim(&cell.to_string()).contains(|c: char| c.is_ascii_digit()))
        };
        let is_timed = |row: &Row| Order::BOTH.iter().any(|order| self.stamp(row, *order).is_some());
        let first = rows.iter().position(is_timed).or(rows.iter().position(has_digits)).unwrap_or(rows.len());
        let is_header = |row: &Row| row.get(self.times[0]) == header.get(self.times[0]);
        let end = rows[first..].iter().position(is_header).map_or(rows.len(), |length| first + length);
        let end = rows[first..end].iter().rposition(has_digits).map_or(first, |last| first + last + 1);
        if let Some(row) = rows.get(end) {
            let detail =
                format!("{}: the series ends before row {}, and the rest is not read", self.grid.label(), row.number);
            mistakes.warn(Code::NoEffect, "/series", detail);
        }
        let width = |row: &Row| row.cells.last().map_or(0, |(column, _)| *column);
        match rows[first..end].iter().find(|row| self.grid.origin != Origin::Workbook && width(row) > width(header)) {
            Some(row) => {
                let place = self.grid.place(row.number, width(row));
                Err(fault(Code::WrongLength, format!("{place}: the row has more values than the header has names")))
            }
            None => Ok(&rows[first..end]),
        }
    }

    fn bad_time(&self, row: &Row, code: Code, cause: &str) -> Mistake {
        let texts: Vec<String> = self.times.iter().filter_map(|column| Some(row.get(*column)?.to_string())).collect();
        fault(code, format!("{}: {} {cause}", self.grid.place(row.number, self.times[0]), quoted(&texts.join(" "))))
    }

    fn stamp(&self, row: &Row, order: Order) -> Option<Stamp> {
        let text = row.get(self.times[0])?.to_string();
        let mut stamp = Stamp::parse(&text, order).or_else(|| {
            let days = decimal(&text).filter(|days| SERIALS.contains(days))?;
            // A serial with five decimals is right only to the second, and a series is never that fine.
            Some(Stamp { local: of_serial((days * 1440.0).round() / 1440.0)?, offset: None })
        })?;
        if let Some(column) = self.times.get(1).filter(|_| stamp.local == DateTime::from(stamp.local.date())) {
            let time = row.get(*column)?.to_string();
            let hours =
                dates::clock(&time).or(trim(&time).parse::<u8>().ok().map(f64::from)).filter(|hours| *hours <= 24.0)?;
            stamp.local = stamp.local.checked_add(SignedDuration::from_secs((hours * 3600.0).round() as i64)).ok()?;
        }
        Some(stamp)
    }

    fn height_m(&self, cell: &Cell, codes: &[f64]) -> Option<f64> {
        let text = cell.to_string().to_lowercase();
        let with_unit = UNITS.iter().find_map(|(unit, metres)| Some((trim(&text).strip_suffix(unit)?, *metres)));
        let (digits, unit_m) = with_unit.unwrap_or((&text, self.unit_m));
        // In centimetres these would pass for real waves.
        let is_code = |number: &f64| codes.contains(number) || [999.0, 9999.0].contains(number);
        let height_m = decimal(digits).filter(|number| !is_code(number))? * unit_m;
        (0.0..=HIGHEST_M).contains(&height_m).then(|| (height_m * 1e9).round() / 1e9)
    }
}

/// No wave is a thousand of anything high, so the mark in `1,234` is a decimal one.
pub(super) fn decimal(text: &str) -> Option<f64> {
    let (Numeral::Sure(number, _) | Numeral::Either { small: number, .. }) = Numeral::parse(text)?;
    Some(number)
}
