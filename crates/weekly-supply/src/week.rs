//! Weekdays, counted from 0 for Monday, and sets of them.

use offing_engine::members;

pub const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
pub const DAY_NAMES: [&str; 7] = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

/// A bit for each weekday.
pub type Days = u8;

pub const ALL_DAYS: Days = 0x7f;

pub fn has(days: Days, day: usize) -> bool {
    days >> day & 1 == 1
}

pub fn each(days: Days) -> impl Iterator<Item = usize> {
    members(days)
}

pub fn days_where(holds: impl Fn(usize) -> bool) -> Days {
    (0..7).filter(|day| holds(*day)).fold(0, |days, day| days | 1 << day)
}

/// "Monday, Wednesday and Friday".
pub fn named(days: Days) -> String {
    let names: Vec<&str> = each(days).map(|day| DAY_NAMES[day]).collect();
    match names.split_last() {
        None => "no day".to_owned(),
        Some((only, [])) => (*only).to_owned(),
        Some((last, others)) => format!("{} and {last}", others.join(", ")),
    }
}

/// How the departures to a platform with this many visits must be spread, in words.
pub fn spread_rule(visits: usize) -> &'static str {
    match visits {
        2 => "at most one departure in any 3 consecutive days",
        3 => "at least one departure in any 3 consecutive days",
        4 => "at least two departures in any 4 consecutive days",
        5 => "at least one departure in any 2 consecutive days",
        _ => "departures on different days",
    }
}

/// The same days, so many later in the week.
pub fn turned(days: Days, turn: usize) -> Days {
    let shifted = u16::from(days) << (turn % 7);
    (shifted | shifted >> 7) as Days & ALL_DAYS
}
