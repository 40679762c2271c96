//! Days, clock times and timestamps as elapsed hours from hour 0.

use jiff::civil::{Date, DateTime};
use jiff::tz::{AmbiguousOffset, TimeZone};
use jiff::{SignedDuration, Timestamp, ToSpan};

use super::mistake::{Code, quoted};

/// The horizon of a plan, in its time zone. Days are indices from 0.
#[derive(Clone, Debug)]
pub struct Calendar {
    start: Date,
    zone: TimeZone,
    hour_zero: Timestamp,
    /// The beginning of each day, and the end of the last.
    midnights: Vec<f64>,
}

impl Calendar {
    pub fn new(start: Date, zone: TimeZone, days: usize) -> Self {
        let hour_zero = instant(&zone, start.into());
        let mut calendar = Self { start, zone, hour_zero, midnights: Vec::new() };
        calendar.midnights =
            (0..=days).map(|day| calendar.hours(instant(&calendar.zone, calendar.date(day).into()))).collect();
        calendar
    }

    /// The week that holds `start`. It keeps its Monday's offset from UTC throughout, so it has 168 hours.
    pub fn week(start: Date, zone: &TimeZone) -> Self {
        let monday = start.saturating_sub(start.weekday().to_monday_zero_offset().days());
        Self::new(monday, TimeZone::fixed(zone.to_offset(instant(zone, monday.into()))), 7)
    }

    pub fn days(&self) -> usize {
        self.midnights.len() - 1
    }

    pub fn date(&self, day: usize) -> Date {
        self.start.saturating_add((day as i64).days())
    }

    /// The number from 1 of a date, which may lie outside the horizon.
    pub fn day_number(&self, date: Date) -> f64 {
        (self.start.duration_until(date).as_hours() / 24 + 1) as f64
    }

    /// The moment at which a day begins. `days()` gives the end of the horizon.
    pub fn midnight(&self, day: usize) -> f64 {
        self.midnights[day]
    }

    pub fn end(&self) -> f64 {
        self.midnight(self.days())
    }

    /// The day of the horizon nearest to a moment.
    pub fn day_of(&self, moment: f64) -> usize {
        self.midnights.partition_point(|midnight| *midnight <= moment).clamp(1, self.days()) - 1
    }

    /// The first moment of `day` at which the local clock shows `clock` hours or more.
    pub fn at(&self, day: usize, clock: f64) -> f64 {
        let midnight = self.midnight(day);
        if self.midnight(day + 1) - midnight == 24.0 || clock.is_nan() {
            return midnight + clock;
        }
        self.hours(instant(&self.zone, DateTime::from(self.date(day)).saturating_add(duration(clock))))
    }

    pub fn hours(&self, instant: Timestamp) -> f64 {
        self.hour_zero.duration_until(instant).as_secs_f64() / 3600.0
    }

    pub fn zoned(&self, moment: f64) -> jiff::ZonedDateTime {
        self.hour_zero.saturating_add(duration(moment)).unwrap_or(self.hour_zero).to_zoned_datetime(self.zone.clone())
    }

    /// RFC 3339 with the local offset. It is exact to the millisecond, so that a schedule read back still fits.
    pub fn timestamp(&self, moment: f64) -> String {
        let zoned = self.zoned(moment);
        zoned.timestamp().display_with_offset(zoned.offset()).to_string()
    }

    /// A moment for a message: "2027-03-04 07:30".
    pub fn when(&self, moment: f64) -> String {
        self.zoned(moment + 0.5 / 60.0).strftime("%Y-%m-%d %H:%M").to_string()
    }

    /// The moment of a timestamp, which is local unless it has an offset. An error completes a sentence about the field.
    pub fn parse_moment(&self, text: &str) -> Result<f64, (Code, String)> {
        if let Ok(instant) = text.parse::<Timestamp>() {
            return Ok(self.hours(instant));
        }
        let fault = |code: Code, cause: &str| Err((code, format!("is {}, {cause}", quoted(text))));
        let Some(local) = text.parse::<DateTime>().ok().filter(|local| YEARS.contains(&local.year())) else {
            return fault(Code::BadTime, "which is not a timestamp such as 2027-03-04T07:30");
        };
        match self.zone.to_ambiguous_timestamp(local).offset() {
            AmbiguousOffset::Unambiguous { .. } => Ok(self.hours(instant(&self.zone, local))),
            AmbiguousOffset::Gap { .. } => fault(Code::BadTime, "which the clocks skip as they go forward"),
            AmbiguousOffset::Fold { before, after } => fault(
                Code::Ambiguous,
                &format!("which comes twice as the clocks go back. Add the offset: {before} or {after}"),
            ),
        }
    }
}

const YEARS: std::ops::RangeInclusive<i16> = 1900..=2999;

fn duration(hours: f64) -> SignedDuration {
    SignedDuration::from_millis((hours * 3_600_000.0).round() as i64)
}

/// The first instant at which the clocks show `local` or later.
fn instant(zone: &TimeZone, local: DateTime) -> Timestamp {
    let candidates = zone.to_ambiguous_timestamp(local);
    let earlier = candidates.earlier().unwrap_or_default();
    match candidates.offset() {
        AmbiguousOffset::Gap { .. } => zone.following(earlier).next().map_or(earlier, |change| change.timestamp()),
        _ => earlier,
    }
}

pub fn parse_date(text: &str) -> Option<Date> {
    text.parse::<Date>().ok().filter(|date| text.len() == 10 && YEARS.contains(&date.year()))
}

/// The hours of `"HH:MM"` or `"HH:MM:SS"`, up to `"24:00"`.
pub fn parse_clock(text: &str) -> Option<f64> {
    let part = |digits: &str| digits.parse::<u32>().ok().filter(|_| digits.len() <= 2 && !digits.starts_with('+'));
    let (hours, minutes, seconds) = match text.split(':').collect::<Vec<_>>()[..] {
        [hours, minutes] if minutes.len() == 2 => (part(hours)?, part(minutes)?, 0),
        [hours, minutes, seconds] if minutes.len() == 2 => (part(hours)?, part(minutes)?, part(seconds)?),
        _ => return None,
    };
    let total = hours * 3600 + minutes * 60 + seconds;
    (minutes < 60 && seconds < 60 && total <= 86_400).then_some(f64::from(total) / 3600.0)
}

/// `"HH:MM"`, with seconds where there are any.
pub fn clock_text(hours: f64) -> String {
    let seconds = (hours * 3600.0).round() as u32;
    let text = format!("{:02}:{:02}", seconds / 3600, seconds / 60 % 60);
    if seconds.is_multiple_of(60) { text } else { format!("{text}:{:02}", seconds % 60) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn oslo(start: &str) -> Calendar {
        Calendar::new(start.parse().unwrap(), TimeZone::get("Europe/Oslo").unwrap(), 3)
    }

    #[test]
    fn the_day_on_which_clocks_go_forward_has_23_hours() {
        let calendar = oslo("2027-03-27");
        assert_eq!(calendar.midnights, [0.0, 24.0, 47.0, 71.0]);
        assert_eq!([1.0, 2.5, 3.0, 8.0, 24.0].map(|clock| calendar.at(1, clock)), [25.0, 26.0, 26.0, 31.0, 47.0]);
        assert_eq!(calendar.timestamp(31.0), "2027-03-28T08:00:00+02:00");
        assert_eq!(calendar.parse_moment("2027-03-28T02:30").unwrap_err().0, Code::BadTime);
    }

    #[test]
    fn the_day_on_which_clocks_go_back_has_25_hours() {
        let calendar = oslo("2027-10-30");
        assert_eq!((calendar.at(1, 8.0), calendar.end(), calendar.day_of(48.5)), (33.0, 73.0, 1));
        assert_eq!(calendar.parse_moment("2027-10-31T02:30").unwrap_err().0, Code::Ambiguous);
        assert_eq!(calendar.parse_moment("2027-10-31T02:30+01:00"), Ok(27.5));
    }

    #[test]
    fn a_week_begins_on_monday_and_has_168_hours() {
        let week = Calendar::week("2027-03-25".parse().unwrap(), &TimeZone::get("Europe/Oslo").unwrap());
        assert_eq!((week.timestamp(0.0).as_str(), week.end()), ("2027-03-22T00:00:00+01:00", 168.0));
    }

    #[test]
    fn clock_times_end_at_24() {
        assert_eq!(["7:30", "24:00", "00:00:36"].map(parse_clock), [Some(7.5), Some(24.0), Some(0.01)]);
        assert_eq!(["24:01", "07:60", "7", "7:3", "-1:00"].map(parse_clock), [None; 5]);
    }
}
