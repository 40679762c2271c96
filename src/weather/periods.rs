//! Sets of time, as periods in order that do not overlap. Instants are seconds of Unix time.

use std::ops::Range;

use jiff::Timestamp;

use offing_model::calendar::Calendar;

pub type Period = Range<i64>;

pub fn instant(calendar: &Calendar, moment: f64) -> i64 {
    calendar.zoned(moment).timestamp().as_second()
}

pub fn moment(calendar: &Calendar, instant: i64) -> f64 {
    calendar.hours(Timestamp::from_second(instant).unwrap_or_default())
}

/// An instant as a plan writes it.
pub fn timestamp(calendar: &Calendar, instant: i64) -> String {
    calendar.timestamp(moment(calendar, instant))
}

/// What two periods share, which may be empty.
pub fn common(one: &Period, other: &Period) -> Period {
    one.start.max(other.start)..one.end.min(other.end)
}

/// Periods in the order of their starts as a set: those that touch or overlap become one, and empty ones go.
pub fn joined(periods: impl IntoIterator<Item = Period>) -> Vec<Period> {
    let mut set: Vec<Period> = Vec::new();
    for period in periods.into_iter().filter(|period| !period.is_empty()) {
        match set.last_mut().filter(|last| last.end >= period.start) {
            Some(last) => last.end = last.end.max(period.end),
            None => set.push(period),
        }
    }
    set
}

/// The parts of `period` that lie outside `set`.
pub fn without(period: &Period, set: &[Period]) -> Vec<Period> {
    let first = set.partition_point(|taken| taken.end <= period.start);
    let (mut rest, mut from) = (Vec::new(), period.start);
    for taken in set[first..].iter().take_while(|taken| taken.start < period.end).filter(|taken| !taken.is_empty()) {
        rest.push(from..taken.start);
        from = taken.end;
    }
    rest.push(from..period.end);
    rest.retain(|part| !part.is_empty());
    rest
}

/// The earliest of equals.
pub fn longest(set: &[Period]) -> Option<Period> {
    set.iter().rev().max_by_key(|period| period.end - period.start).cloned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn periods_that_touch_become_one() {
        assert_eq!(joined([0..2, 2..3, 4..4, 5..9, 6..7]), [0..3, 5..9]);
    }

    #[test]
    fn a_set_is_cut_out_of_a_period() {
        assert_eq!(without(&(1..10), &[-3..-2, 0..2, 4..5, 9..12]), [2..4, 5..9]);
        assert_eq!(longest(&[0..1, 2..4, 5..7]), Some(2..4));
    }
}
