//! Cells that hold dates, moments, times of day and durations.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::AmbiguousOffset;
use serde_json::Value;

use super::{Fault, Reading, number};
use crate::formats::sheets::dates::{self, Order, SERIALS, Stamp, of_serial};
use crate::formats::sheets::table::Cell;
use offing_model::calendar::{clock_text, parse_clock};
use offing_model::mistake::{Code, quoted};
use offing_model::shape::Shape;

/// How far from the plan's start a number of hours is taken for a date that has lost its format.
const NEAR_START_DAYS: i64 = 800;
/// The fields that end something. By a date alone, people mean the end of that day.
const ENDS: [&str; 5] = ["latest", "until", "return_by", "last_day", "last_date"];
/// ERP systems write a date from this year on, mostly 31 December 9999, for no date at all.
const NEVER: i16 = 4000;

impl Reading<'_> {
    /// A cell that a workbook holds as a date or a time.
    pub(super) fn time(&mut self, cell: &Cell, shape: &Shape, field: &str) -> Result<Value, Fault> {
        let is_dated = matches!(shape, Shape::Date | Shape::Day | Shape::Moment);
        Ok(match *cell {
            Cell::Clock(hours) => clock(hours, shape, field)?,
            Cell::Date(date) if is_dated => {
                self.stamped(Stamp { has_time: false, ..Stamp::at(date.into()) }, shape, field)
            }
            Cell::Moment(local) if is_dated => self.stamped(Stamp::at(local), shape, field),
            _ => cell.to_string().into(),
        })
    }

    /// Text that is a date, a moment or a time of day, where the field takes one.
    pub(super) fn written_time(&mut self, text: &str, shape: &Shape, field: &str) -> Result<Option<Value>, Fault> {
        Ok(match shape {
            Shape::Clock if parse_clock(text).is_some() => Some(text.into()),
            Shape::Clock => four_digit_clock(text).map(|hours| clock_text(hours).into()),
            Shape::Moment if is_iso(text) && self.notation.zone.is_none() && text < "4" => Some(text.into()),
            Shape::Moment if text.starts_with('0') && four_digit_clock(text).is_some() => {
                let cause = format!("is {}, which may be a time of day or hours from hour 0", quoted(text));
                return Err((Code::Ambiguous, format!("{cause}. Add the date, or leave out the first 0")));
            }
            Shape::Date | Shape::Day | Shape::Moment => {
                self.stamp(text)?.map(|stamp| self.stamped(stamp, shape, field))
            }
            _ => None,
        })
    }

    /// `2:30` or `7 pm`.
    pub(super) fn duration(&self, text: &str, shape: &Shape, field: &str) -> Result<Option<Value>, Fault> {
        // 5:30 may be minutes and seconds in a column of minutes.
        let hours = dates::clock(text).filter(|_| !field.ends_with("_min") && self.notation.scale == 1.0);
        hours.map(|hours| clock(hours, shape, field)).transpose()
    }

    /// A number that stands for a date or a time, where the field takes one.
    pub(super) fn counted_time(&mut self, amount: f64, shape: &Shape, field: &str) -> Result<Option<Value>, Fault> {
        let serial = of_serial(amount).filter(|local| SERIALS.contains(&amount) || local.year() == 9999);
        let horizon = self.habits.horizon;
        let is_near =
            |date: Date| date.year() >= NEVER || horizon.day_of(date).is_some_and(|day| day.abs() < NEAR_START_DAYS);
        let serial = serial.filter(|serial| !matches!(shape, Shape::Moment) || is_near(serial.date()));
        let stamp = serial.map(|local| Stamp { has_time: amount.fract() != 0.0, ..Stamp::at(local) });
        Ok(match (shape, stamp) {
            (Shape::Date | Shape::Day | Shape::Moment, Some(stamp)) => Some(self.stamped(stamp, shape, field)),
            (Shape::Date | Shape::Day, None) => {
                self.stamp(&amount.to_string())?.map(|stamp| self.stamped(stamp, shape, field))
            }
            (Shape::Moment, None) => {
                let as_clock =
                    four_digit_clock(&format!("{amount:04}")).filter(|_| amount >= 500.0 && amount % 5.0 == 0.0);
                if let Some(hours) =
                    as_clock.filter(|_| horizon.days.is_some_and(|days| amount > 24.0 * (f64::from(days) + 1.0)))
                {
                    let cause = format!(
                        "is read as hour {amount}, long after the plan's end. For {}, add the date",
                        clock_text(hours)
                    );
                    self.doubt = Some((Code::Ambiguous, cause));
                }
                None
            }
            (Shape::Clock, _) => Some(clock_of_number(amount)?),
            _ => None,
        })
    }

    fn stamp(&self, text: &str) -> Result<Option<Stamp>, Fault> {
        match (Order::BOTH.map(|order| Stamp::parse(text, order)), self.notation.order.or(self.habits.order)) {
            ([Some(day_first), Some(month_first)], None) if day_first != month_first => {
                let [one, other] = [day_first, month_first].map(|stamp| stamp.local.date());
                Err((
                    Code::Ambiguous,
                    format!("is {}, which may be {one} or {other}. Write it as one of those", quoted(text)),
                ))
            }
            ([day_first, month_first], Some(Order::MonthFirst)) => Ok(month_first.or(day_first)),
            ([day_first, month_first], _) => Ok(day_first.or(month_first)),
        }
    }

    fn stamped(&mut self, Stamp { local, offset, has_time }: Stamp, shape: &Shape, field: &str) -> Value {
        let (date, is_end) = (local.date(), ENDS.contains(&field));
        if is_end && date.year() >= NEVER {
            self.doubt = Some((Code::NoEffect, format!("is {date}, which stands for no limit, so it is left out")));
            return Value::Null;
        }
        if !matches!(shape, Shape::Moment) {
            return Cell::of_date_time(local).to_string().into();
        }
        if is_end && !has_time {
            let cause = format!("has no time, and is read as 00:00 on {date}. For the end of that day, add 24:00");
            self.doubt = Some((Code::Ambiguous, cause));
        }
        let of_column = self.notation.zone.as_ref().map(|zone| match zone.to_ambiguous_timestamp(local).offset() {
            AmbiguousOffset::Unambiguous { offset } => offset,
            AmbiguousOffset::Gap { before, .. } | AmbiguousOffset::Fold { before, .. } => {
                self.doubt = Some((Code::Ambiguous, format!("lies where the clocks change, and is read at {before}")));
                before
            }
        });
        match offset.or(of_column).and_then(|offset| Some((offset.to_timestamp(local).ok()?, offset))) {
            Some((instant, offset)) => instant.display_with_offset(offset).to_string().into(),
            None => Cell::Moment(local).to_string().into(),
        }
    }
}

fn is_iso(text: &str) -> bool {
    text.contains('T') && (text.parse::<DateTime>().is_ok() || text.parse::<Timestamp>().is_ok())
}

/// A time of day or a duration, as its field wants it.
fn clock(hours: f64, shape: &Shape, field: &str) -> Result<Value, Fault> {
    Ok(match shape {
        Shape::Number { .. } if field.ends_with("_h") && !field.contains("_per_") => number(hours),
        Shape::Number { .. } if field.ends_with("_min") => number((hours * 3600.0).round() / 60.0),
        Shape::Moment => {
            let cause = format!("is {}, which has no date. Add one, or give hours from hour 0", clock_text(hours));
            return Err((Code::Ambiguous, cause));
        }
        _ => clock_text(hours).into(),
    })
}

/// `0730` and `07.30`.
fn four_digit_clock(text: &str) -> Option<f64> {
    let (hours, minutes) = text.split_at_checked(2)?;
    let dotted = minutes
        .strip_prefix('.')
        .filter(|minutes| hours.starts_with('0') || ["00", "15", "30", "45"].contains(minutes));
    parse_clock(&format!("{hours}:{}", dotted.unwrap_or(minutes)))
}

/// A fraction of a day, which is how a spreadsheet holds a time, whole hours, or `0730` that has lost its 0.
fn clock_of_number(amount: f64) -> Result<Value, Fault> {
    if (0.0..1.0).contains(&amount) {
        Ok(clock_text(24.0 * amount).into())
    } else if amount.fract() == 0.0 && (2.0..=24.0).contains(&amount) {
        Ok(clock_text(amount).into())
    } else if let Some(hours) = four_digit_clock(&format!("{amount:04}")).filter(|_| amount >= 100.0) {
        Ok(clock_text(hours).into())
    } else {
        Err((Code::Ambiguous, format!("is {amount}, which can be more than one time of day. Write it as HH:MM")))
    }
}
