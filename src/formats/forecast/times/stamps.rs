//! The instant of each reading.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, date};
use jiff::tz::{Offset, TimeZone};
use rustc_hash::FxHashSet;

use super::Times;
use super::zone::Zone;
use crate::formats::forecast::sheet::{Sheet, fault};
use crate::formats::sheets::dates::{self, Order, SERIALS, Stamp, of_serial, time_of_day};
use crate::formats::sheets::grid::Row;
use crate::formats::sheets::names::words;
use crate::formats::sheets::numbers::decimal;
use crate::formats::sheets::table::{Cell, trim};
use offing_model::mistake::{Code, Mistake, Mistakes, quoted};
use offing_model::record::Record;

/// Each with its seconds.
const UNITS: [(f64, &[&str]); 4] = [
    (3600.0, &["h", "hr", "hrs", "hour", "hours"]),
    (60.0, &["min", "mins", "minute", "minutes"]),
    (1.0, &["s", "sec", "secs", "second", "seconds"]),
    (86_400.0, &["d", "day", "days"]),
];
/// The seconds of Unix time from 1973 to 2128. A thousand times as many are its milliseconds.
const UNIX_SECONDS: std::ops::Range<f64> = 1e8..5e9;
/// Further ahead than any forecast looks.
const LONGEST_STEP_S: f64 = 400.0 * 86_400.0;
const YEARS: std::ops::RangeInclusive<i16> = 1800..=2999;

/// What `hours since 1950-01-01` says, as the CF conventions write it.
#[derive(Clone, Copy, Debug)]
pub struct Count {
    seconds: f64,
    origin: Stamp,
}

impl Count {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.to_lowercase().replace('_', " ");
        let (unit, origin) = text.split_once(" since ")?;
        let origin = Stamp::parse(origin.trim_end_matches([')', ']']), Order::DayFirst)?;
        Some(Self { seconds: unit_s(words(unit).last()?)?, origin })
    }

    /// What a column's header or its row of units says.
    pub fn near(header: &Row, sample: &[Row], column: u32) -> Option<Self> {
        [header].into_iter().chain(sample.iter().take(3)).find_map(|row| Self::parse(row.get(column)?.text()?))
    }

    /// The seconds of Unix time that a count stands for.
    pub fn unix_s(self, count: f64) -> f64 {
        let origin = self.origin.offset.unwrap_or(Offset::UTC).to_timestamp(self.origin.local);
        origin.map_or(f64::NAN, |origin| origin.as_second() as f64 + count * self.seconds)
    }

    pub fn stamp(self, count: f64) -> Option<Stamp> {
        let local = after(self.origin.local, count * self.seconds)?;
        Some(Stamp { offset: self.origin.offset.or(Some(Offset::UTC)), ..Stamp::at(local) })
    }
}

pub fn unit_s(word: &str) -> Option<f64> {
    UNITS.iter().find(|(_, spellings)| spellings.contains(&word)).map(|(seconds, _)| *seconds)
}

pub fn is_step_unit(word: &str) -> bool {
    word.is_empty() || unit_s(word).is_some()
}

fn after(local: DateTime, seconds: f64) -> Option<DateTime> {
    let seconds = Some(seconds.round()).filter(|seconds| seconds.abs() < 1e12)?;
    local.checked_add(SignedDuration::from_secs(seconds as i64)).ok()
}

/// Whether a cell may be a time of day: a number of hours, or a clock time with a zone after it.
pub fn is_clock_like(cell: &Cell) -> bool {
    let text = cell.to_string();
    decimal(&text).is_some_and(|number| (0.0..=2400.0).contains(&number)) || on(date(2000, 1, 1), &text).is_some()
}

fn on(date: Date, time: &str) -> Option<Stamp> {
    // A spreadsheet puts a time of day on a day of its own.
    Stamp::parse(
        &format!("{date} {}", time.rsplit_once('T').filter(|(day, _)| day.len() == 10).map_or(time, |(_, time)| time)),
        Order::DayFirst,
    )
}

impl Times {
    /// `hours` gives the hours that a number in the column of clock times stands for. Without it, any will do.
    pub(super) fn stamp(&self, row: &Row, order: Order, hours: Option<fn(f64) -> f64>) -> Option<Stamp> {
        let text = |column: &u32| Some(trim(&row.get(*column)?.to_string()).to_owned());
        let whole = |column: &u32| {
            Some(decimal(&text(column)?).filter(|number| number.fract() == 0.0 && number.abs() < 1e4)? as i16)
        };
        let year = |column| {
            whole(column).map(|year| {
                if year >= 100 {
                    year
                } else if year < 70 {
                    year + 2000
                } else {
                    year + 1900
                }
            })
        };
        let stamp = match &self.date[..] {
            [column] => self.whole_stamp(&text(column)?, order)?,
            [own, day] => {
                Stamp::at(Date::new(year(own)?, 1, 1).ok()?.with().day_of_year(whole(day)?).build().ok()?.into())
            }
            [own, month, day, ..] => {
                let month = whole(month).map_or_else(|| text(month), |month| Some(month.to_string()))?;
                Stamp::parse(&format!("{} {month} {}", year(own)?, whole(day)?), order)?
            }
            [] => return None,
        };
        let stamp = match self.clock.split_first().filter(|_| stamp.local == DateTime::from(stamp.local.date())) {
            None => stamp,
            Some((clock, finer)) => match decimal(&text(clock)?) {
                Some(number) => {
                    let number = Some(hours.map_or(number.min(24.0), |hours| hours(number)))
                        .filter(|hours| (0.0..=24.0).contains(hours))?;
                    let part = |(column, unit): (&u32, f64)| {
                        Some(decimal(&text(column)?).filter(|part| (0.0..=60.0).contains(part))? * unit)
                    };
                    let seconds = 3600.0 * number + finer.iter().zip([60.0, 1.0]).map(part).sum::<Option<f64>>()?;
                    Stamp { local: after(stamp.local, seconds)?, ..stamp }
                }
                None => on(stamp.local.date(), &text(clock)?)
                    .map(|timed| Stamp { offset: timed.offset.or(stamp.offset), ..timed })?,
            },
        };
        YEARS.contains(&stamp.local.year()).then_some(stamp)
    }

    fn whole_stamp(&self, text: &str, order: Order) -> Option<Stamp> {
        let number = decimal(text);
        if let Some((count, number)) = self.count.zip(number) {
            return count.stamp(number);
        }
        // Ten digits are a date and an hour in this century and the last, but Unix time from 2030 on can look like one.
        let written =
            Stamp::parse(text, order).filter(|stamp| number.is_none() || (1940..2100).contains(&stamp.local.year()));
        written.or_else(|| {
            let number = number?;
            if SERIALS.contains(&number) {
                // A serial with five decimals is right only to the second, and a series is never that fine.
                return of_serial((number * 1440.0).round() / 1440.0).map(Stamp::at);
            }
            let seconds =
                [1.0, 1e3, 1e6, 1e9].into_iter().map(|per| number / per).find(|own| UNIX_SECONDS.contains(own))?;
            let is_mistyped = [12, 14].contains(&text.len()) && text.starts_with("20");
            Count { seconds: 1.0, origin: Stamp::at(date(1970, 1, 1).into()) }.stamp(seconds).filter(|_| !is_mistyped)
        })
    }

    /// Whether the numbers for times of day are hours, fractions of a day, `6.30` or `630`.
    fn hours(&self, rows: &[&Row]) -> fn(f64) -> f64 {
        let cells = self.clock.first().into_iter().flat_map(|column| rows.iter().filter_map(|row| row.get(*column)));
        let numbers: Vec<f64> = cells.filter_map(|cell| decimal(&cell.to_string())).collect();
        let all = |holds: fn(f64) -> bool| numbers.iter().all(|number| holds(*number));
        let is_half_past = |number: &f64| (number.fract() - 0.3).abs() < 1e-6;
        match () {
            () if all(|number| number <= 1.0) && !all(|number| number.fract() == 0.0) => |days| 24.0 * days,
            () if !all(|number| number < 100.0)
                && all(|number| number % 100.0 < 60.0)
                && !all(|number| number <= 384.0 && number % 3.0 == 0.0 && number != 300.0) =>
            {
                |digits| (digits / 100.0).floor() + digits % 100.0 / 60.0
            }
            () if numbers.iter().any(is_half_past) && all(|number| number.fract() < 0.6) => {
                |dotted| dotted.floor() + dotted.fract() / 0.6
            }
            () => |hours| hours,
        }
    }
}

/// The instant of each of the sheet's rows, and the zone of those that have no offset.
pub fn instants(sheet: &Sheet, options: &Record, mistakes: &mut Mistakes) -> Result<(Vec<i64>, Zone), Mistake> {
    let mut stamps = stamps(sheet, options)?;
    let zone = Zone::of(sheet, &mut stamps, options, mistakes)?;
    // The hour that comes twice is told by its place in the file, which may have its latest reading first.
    let is_reversed = stamps.first().map(|stamp| stamp.local) > stamps.last().map(|stamp| stamp.local);
    let (mut instants, mut previous) = (vec![0; stamps.len()], None);
    for index in (0..stamps.len()).map(|index| if is_reversed { stamps.len() - 1 - index } else { index }) {
        instants[index] = *previous.insert(instant(&stamps[index], &zone.zone, previous));
    }
    add_steps(sheet, &mut instants, options, mistakes)?;
    if let Some(rival) = sheet.times.rival {
        let (own, rival) = (quoted(&sheet.times.text(sheet.header)), quoted(&sheet.name(rival)));
        let detail = format!("{}: the times are those of {own}, and {rival} is not read", sheet.grid.label());
        mistakes.warn(Code::Ambiguous, "/options/time_column", detail);
    }
    Ok((instants, zone))
}

/// In the hour that comes twice, the second, once the first has been read.
fn instant(stamp: &Stamp, zone: &TimeZone, previous: Option<i64>) -> i64 {
    let candidates = stamp.offset.map_or_else(|| zone.clone(), TimeZone::fixed).to_ambiguous_timestamp(stamp.local);
    let [first, second] = [candidates.compatible(), candidates.later()].map(|at| at.unwrap_or_default().as_second());
    if previous.is_some_and(|previous| (first..second).contains(&previous)) { second } else { first }
}

/// Of two orders of day and month that both fit, the one that keeps the days together wins.
fn stamps(sheet: &Sheet, options: &Record) -> Result<Vec<Stamp>, Mistake> {
    let (times, hours) = (&sheet.times, sheet.times.hours(&sheet.rows));
    let read = |order: Order| {
        let stamps =
            sheet.rows.iter().enumerate().map(|(index, row)| times.stamp(row, order, Some(hours)).ok_or(index));
        stamps.collect::<Result<Vec<_>, _>>()
    };
    let span = |stamps: &[Stamp]| {
        let times = || stamps.iter().map(|stamp| stamp.local);
        times().min().zip(times().max()).map(|(first, last)| first.duration_until(last))
    };
    let bad_time = |index: usize, code: Code, cause: &str| {
        let place = sheet.grid.place(sheet.rows[index].number, times.date[0]);
        fault(code, format!("{place}: {} {cause}", quoted(&times.text(sheet.rows[index]))))
    };
    let stated = || {
        [sheet.name(times.date[0])]
            .into_iter()
            .chain(sheet.under(times.date[0]))
            .find_map(|text| Order::of_pattern(&text))
    };
    let order = match options.text("date_order") {
        "day_first" => Some(Order::DayFirst),
        "month_first" => Some(Order::MonthFirst),
        _ => stated(),
    };
    let one = read(order.unwrap_or(Order::DayFirst));
    let other = if order.is_some() { one.clone() } else { read(Order::MonthFirst) };
    match [one, other] {
        [Ok(one), Ok(other)] => match one.iter().zip(&other).position(|(one, other)| one != other) {
            Some(index) if span(&one) == span(&other) => {
                Err(bad_time(index, Code::Ambiguous, "may have the day or the month first. Say which in date_order"))
            }
            _ => Ok(if span(&one) <= span(&other) { one } else { other }),
        },
        [Ok(stamps), _] | [_, Ok(stamps)] => Ok(stamps),
        [Err(one), Err(other)] => Err(bad_time(
            one.max(other),
            Code::BadTime,
            "is not a date and time like those above it, or like 2027-03-04 07:00",
        )),
    }
}

/// Moves times of issue on by their steps. A few runs have many steps, so the times of issue are those that vary less.
fn add_steps(sheet: &Sheet, instants: &mut [i64], options: &Record, mistakes: &mut Mistakes) -> Result<(), Mistake> {
    let (times, label, own) = (&sheet.times, sheet.grid.label(), quoted(&sheet.times.text(sheet.header)));
    let steps = times.step.map(|column| {
        let texts = [sheet.name(column)].into_iter().chain(sheet.under(column));
        let unit = texts.flat_map(|text| words(&text)).find_map(|word| unit_s(&word)).unwrap_or(3600.0);
        let steps = sheet.rows.iter().map(|row| step_s(&row.get(column)?.to_string(), unit));
        (column, steps.collect::<Option<Vec<i64>>>())
    });
    let is_moved = match &steps {
        Some((_, Some(steps))) => {
            let distinct = |sign: i64| {
                instants.iter().zip(steps).map(|(at, step)| at - sign * step).collect::<FxHashSet<_>>().len()
            };
            let (as_given, less_steps) = (distinct(0), distinct(1));
            if as_given > less_steps && !times.is_issue || steps.iter().all(|step| *step == 0) {
                return Ok(());
            }
            times.is_issue || as_given < less_steps && 2 * as_given <= distinct(-1)
        }
        _ => false,
    };
    match steps {
        Some((_, Some(steps))) if is_moved => instants.iter_mut().zip(steps).for_each(|(at, step)| *at += step),
        _ if times.is_issue && instants.windows(2).any(|pair| pair[0] == pair[1]) => {
            let cause = "is when the forecast was issued. Name the time for which it is valid in time_column";
            return Err(fault(Code::Ambiguous, format!("{label}: {own} {cause}")));
        }
        _ if options.get("time_column").is_given() => {}
        None if !times.is_issue => {}
        steps => {
            let unread = steps
                .map_or_else(String::new, |(column, _)| format!(", and {} is not added", quoted(&sheet.name(column))));
            let detail = format!("{label}: {own} is read as the time of validity, not of issue{unread}");
            mistakes.warn(Code::Ambiguous, "/options/time_column", detail);
        }
    }
    Ok(())
}

/// `3`, `+3h`, `PT3H`, `03:00` or `1 days 03:00:00`.
fn step_s(text: &str, unit: f64) -> Option<i64> {
    let text = trim(text).to_lowercase();
    let (days, rest) =
        text.split_once(" day").map_or(("0", &*text), |(days, rest)| (days, rest.trim_start_matches(['s', ',', ' '])));
    let seconds = match decimal(rest.trim_start_matches(['t', 'f'])) {
        Some(number) => number * unit,
        None if rest.is_empty() => 0.0,
        None => dates::clock(rest)
            .or_else(|| time_of_day(rest))
            .map(|hours| 3600.0 * hours)
            .or_else(|| Some(rest.parse::<SignedDuration>().ok()?.as_secs_f64()))?,
    };
    let seconds = seconds + 86_400.0 * decimal(days)?;
    (seconds.abs() < LONGEST_STEP_S).then_some(seconds.round() as i64)
}
