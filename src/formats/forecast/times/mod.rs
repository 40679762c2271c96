//! Finds the times of a series. A forecast has two: when it was issued, and when it is valid. Only the second counts.

mod stamps;
mod zone;

use rustc_hash::FxHashSet;

use super::sheet::{bare, named};
use crate::formats::sheets::dates::{Order, time_of_day};
use crate::formats::sheets::grid::Row;
use crate::formats::sheets::names::{letters, words};
use crate::formats::sheets::numbers::decimal;
use crate::formats::sheets::table::{Cell, trim};
use offing_model::record::Record;
pub use stamps::{Count, instants, unit_s};

const NAMES: [&str; 22] = [
    "time",
    "times",
    "date",
    "datetime",
    "timestamp",
    "timedate",
    "hour",
    "epoch",
    "utc",
    "gmt",
    "dt",
    "tid",
    "tidspunkt",
    "dato",
    "datum",
    "zeit",
    "uhrzeit",
    "zeitstempel",
    "tijd",
    "heure",
    "fecha",
    "hora",
];
const VALID: [&str; 5] = ["valid", "validity", "target", "verification", "verifying"];
const ISSUED: [&str; 18] = [
    "issue",
    "issued",
    "issuance",
    "run",
    "init",
    "initial",
    "initialization",
    "initialisation",
    "reference",
    "ref",
    "base",
    "analysis",
    "cycle",
    "created",
    "updated",
    "generated",
    "received",
    "published",
];
const STEPS: [&str; 11] = [
    "step",
    "steprange",
    "endstep",
    "lead",
    "leadtime",
    "forecasthour",
    "forecastperiod",
    "forecaststep",
    "fhr",
    "fcsthr",
    "tau",
];
/// Year, month, day, hour, minute and second. `mm` is the month before it is the minute.
const PARTS: [&[&str]; 6] = [
    &["year", "yyyy", "yy", "yr", "y", "år", "jahr", "jaar", "aa", "año", "année"],
    &["month", "mm", "mo", "mon", "m", "måned", "monat", "maand"],
    &["day", "dd", "dy", "d", "dag", "tag"],
    &["hour", "hh", "hr", "h", "hhmm", "time", "stunde", "uur"],
    &["minute", "mm", "mn", "min", "mi"],
    &["second", "ss", "sec"],
];
const DAY_OF_YEAR: [&str; 4] = ["doy", "dayofyear", "jday", "julianday"];

/// The columns that say when a reading holds.
#[derive(Clone, Debug, Default)]
pub struct Times {
    /// A date with its time, a date, or a year, a month and a day, or a year and its day.
    date: Vec<u32>,
    /// The time of day, or its hour, minute and second.
    clock: Vec<u32>,
    /// What a number in place of a date counts, where the header says so.
    count: Option<Count>,
    /// The header says that this is when a forecast was issued.
    is_issue: bool,
    /// The time from the issue to the reading.
    step: Option<u32>,
    /// Another column that fits as well.
    rival: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Meaning {
    Valid,
    Plain,
    /// Only its values show that it holds times.
    Unnamed,
    Issue,
}

pub fn is_name(name: &str) -> bool {
    words(name).iter().any(|word| NAMES.contains(&word.as_str())) || PARTS[0].contains(&&*bare(name))
}

fn meaning(name: &str) -> Meaning {
    let words = words(name);
    let has = |known: &[&str]| {
        let is_known = |word: &str| known.contains(&word);
        let is_joined = |word: &str| ["time", "date"].iter().any(|end| word.strip_suffix(end).is_some_and(is_known));
        words.iter().any(|word| is_known(word) || is_joined(word))
    };
    match () {
        () if has(&VALID) => Meaning::Valid,
        () if has(&ISSUED) => Meaning::Issue,
        () if has(&NAMES) || has(&["forecast", "obs", "local", "unix"]) && letters(name).contains("time") => {
            Meaning::Plain
        }
        () => Meaning::Unnamed,
    }
}

impl Times {
    /// `sample` is the first rows under the header.
    pub fn find(header: &Row, sample: &[Row], options: &Record) -> Option<Self> {
        let mut times = match options.get("time_column").text() {
            Some(wanted) => Self::named(header, wanted)?,
            None => match (Self::dated(header, sample), Self::in_parts(header)) {
                (Some((meaning, times)), parts) if meaning < Meaning::Issue || parts.is_none() => times,
                (_, Some(parts)) => parts,
                // Its values are no times, which the reader will say of the first.
                _ => Self::of(&[header.texts().find(|(_, name)| NAMES.contains(&&*bare(name)))?.0], &[]),
            },
        };
        times.count = Count::near(header, sample, times.date[0]);
        let is_valid = header.get(times.date[0]).is_some_and(|name| meaning(&name.to_string()) == Meaning::Valid);
        let is_step =
            |name: &str| STEPS.iter().any(|step| bare(name).strip_prefix(step).is_some_and(stamps::is_step_unit));
        let steps = header.texts().filter(|(column, name)| is_step(name) && !times.columns().any(|own| own == *column));
        times.step = steps.map(|(column, _)| column).next().filter(|_| !is_valid);
        Some(times)
    }

    fn of(date: &[u32], clock: &[u32]) -> Self {
        Self { date: date.to_vec(), clock: clock.to_vec(), ..Self::default() }
    }

    /// One header, or with commas between them a date's and a time's, or those of a year, a month, a day and so on.
    fn named(header: &Row, wanted: &str) -> Option<Self> {
        let whole = named(header, wanted).filter(|(_, name)| name.contains(',') || !wanted.contains(','));
        let each = || wanted.split(',').map(|name| Some(named(header, name)?.0)).collect::<Option<Vec<u32>>>();
        let columns = whole.map(|(column, _)| vec![column]).or_else(each)?;
        let (date, clock) = columns.split_at(if columns.len() > 2 { 3 } else { 1 });
        (clock.len() <= 3).then(|| Self::of(date, clock))
    }

    fn in_parts(header: &Row) -> Option<Self> {
        let mut found = Vec::<u32>::new();
        let mut take = |names: &[&str]| {
            let is_it = |name: &str| names.contains(&bare(name).trim_end_matches("utc"));
            let (column, _) = header.texts().find(|(column, name)| is_it(name) && !found.contains(column))?;
            Some(*found.push_mut(column))
        };
        let (year, month, day) = (take(PARTS[0])?, take(PARTS[1]), take(PARTS[2]));
        let date = match month.zip(day) {
            Some((month, day)) => vec![year, month, day],
            None => vec![year, take(&DAY_OF_YEAR)?],
        };
        Some(Self::of(&date, &PARTS[3..].iter().map_while(|names| take(names)).collect::<Vec<_>>()))
    }

    /// The column of dates that is most plainly the time of validity, with that of the times of day if it needs one.
    fn dated(header: &Row, sample: &[Row]) -> Option<(Meaning, Self)> {
        let name = |column: u32| header.get(column).map(Cell::to_string).unwrap_or_default();
        // A data frame's index has no header.
        let columns =
            || header.get(0).is_none().then_some(0).into_iter().chain(header.cells.iter().map(|(column, _)| *column));
        let mut dated = Vec::new();
        for column in columns() {
            let (meaning, count) = (meaning(&name(column)), Count::near(header, sample, column));
            let times = Self { count, ..Self::of(&[column], &[]) };
            let is_written = |row: &&Row| meaning != Meaning::Unnamed || decimal(&times.text(row)).is_none();
            let rows = sample.iter().take(if meaning == Meaning::Unnamed { 6 } else { usize::MAX }).filter(is_written);
            let stamps = rows.filter_map(|row| Order::BOTH.into_iter().find_map(|order| times.stamp(row, order, None)));
            let stamps: FxHashSet<_> = stamps.map(|stamp| stamp.local).collect();
            let has_hours = stamps.iter().any(|local| *local != local.date().into());
            if !stamps.is_empty() {
                dated.push((meaning, !has_hours, !zone::is_named(&name(column)), usize::MAX - stamps.len(), column));
            }
        }
        dated.sort_unstable();
        let (own, lacks_hours, lacks_zone, _, column) = *dated.first()?;
        let is_clock = |column: &u32| {
            let is_time = |cell: &Cell| time_of_day(&cell.to_string()).is_some() || stamps::is_clock_like(cell);
            let is_hour = PARTS[3].contains(&&*bare(&name(*column))) || is_name(&name(*column));
            is_hour
                && dated.iter().all(|dated| dated.4 != *column)
                && sample.iter().filter_map(|row| row.get(*column)).any(is_time)
        };
        let clocks = columns().filter(|_| lacks_hours).filter(is_clock);
        let clock =
            clocks.min_by_key(|clock| (meaning(&name(*clock)) != own, zone::is_named(&name(*clock)) == lacks_zone));
        let minute = header.texts().find(|(_, name)| PARTS[4].contains(&&*bare(name))).map(|(column, _)| column);
        let clock: Vec<u32> = clock.into_iter().chain(minute.filter(|_| clock.is_some())).collect();
        let is_rival = |other: &&(Meaning, bool, bool, usize, u32)| {
            let differs = sample.iter().any(|row| row.get(other.4) != row.get(column));
            other.0 < Meaning::Issue && own != Meaning::Valid && !other.1 && lacks_zone && differs
        };
        let rival = dated[1..].iter().find(is_rival).map(|other| other.4);
        Some((own, Self { is_issue: own == Meaning::Issue, rival, ..Self::of(&[column], &clock) }))
    }

    pub fn columns(&self) -> impl Iterator<Item = u32> {
        self.date.iter().chain(&self.clock).copied()
    }

    /// What a row has in these columns.
    pub fn text(&self, row: &Row) -> String {
        let texts = self.columns().filter_map(|column| Some(trim(&row.get(column)?.to_string()).to_owned()));
        texts.collect::<Vec<_>>().join(" ")
    }

    /// Whether the row has digits where its date should be, as a row of totals has not.
    pub fn is_begun(&self, row: &Row) -> bool {
        row.get(self.date[0]).is_some_and(|cell| cell.to_string().contains(|c: char| c.is_ascii_digit()))
    }

    pub fn is_timed(&self, row: &Row) -> bool {
        Order::BOTH.iter().any(|order| self.stamp(row, *order, None).is_some())
    }
}
