//! Dates and times as people and their spreadsheets write them.

use std::ops::RangeInclusive;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;

use super::xlsx::DAY_ZERO;
use super::zones;

/// The numbers that a spreadsheet shows for the days from 1927 to 2119, when a cell has lost its format.
pub const SERIALS: RangeInclusive<f64> = 10_000.0..=80_000.0;
/// The last day that a spreadsheet has: 31 December 9999.
const LAST_SERIAL: f64 = 2_958_465.999_99;

/// In English, and where that differs in the languages round the North Sea.
const MONTHS: [&[&str]; 12] = [
    &["january", "januari", "janvier"],
    &["february", "februari", "février"],
    &["march", "mars", "marts", "märz", "maart", "mrt", "mrz"],
    &["april", "avril"],
    &["may", "mai", "maj", "mei"],
    &["june", "juni", "juin"],
    &["july", "juli", "juillet"],
    &["augustus", "augusti", "août"],
    &["september", "septembre"],
    &["october", "oktober", "octobre"],
    &["november", "novembre"],
    &["december", "desember", "dezember", "décembre"],
];
/// Longer than any date with its weekday, time and zone.
const LONGEST: usize = 80;
pub const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Which comes first in 03/04/2027.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    DayFirst,
    MonthFirst,
}

/// A date, at 00:00 unless it has a time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stamp {
    pub local: DateTime,
    pub offset: Option<Offset>,
    pub has_time: bool,
}

impl Order {
    pub const BOTH: [Self; 2] = [Self::DayFirst, Self::MonthFirst];

    /// The order that a header such as `Date (dd/mm/yyyy)` spells out.
    pub fn of_pattern(header: &str) -> Option<Self> {
        let letters = super::names::letters(header);
        [("ddmmyy", Self::DayFirst), ("mmddyy", Self::MonthFirst)]
            .into_iter()
            .find_map(|(pattern, order)| letters.contains(pattern).then_some(order))
    }

    /// The order of all the texts that are dates in one order only, if they agree.
    pub fn shown_by<'a>(texts: impl Iterator<Item = &'a str>) -> Option<Self> {
        let mut orders = texts.filter_map(|text| match Self::BOTH.map(|order| Stamp::parse(text, order)) {
            [Some(_), None] => Some(Self::DayFirst),
            [None, Some(_)] => Some(Self::MonthFirst),
            _ => None,
        });
        let first = orders.next()?;
        orders.all(|order| order == first).then_some(first)
    }
}

impl Stamp {
    pub fn at(local: DateTime) -> Self {
        Self { local, offset: None, has_time: true }
    }

    /// Reads `2027-03-04T07:30+01:00`, `4.3.2027 07:30 CET`, `3/4/27 7:30 AM`, `Thu 4 Mar 2027`, `2027-03-04-07`…
    pub fn parse(text: &str, order: Order) -> Option<Self> {
        let text = Some(super::table::trim(text)).filter(|text| text.len() <= LONGEST)?.to_lowercase();
        let text =
            text.replace(char::is_whitespace, " ").replace(" kl.", " ").replace(" kl ", " ").replace(" at ", " ");
        // After an offset, `[Europe/Oslo]` and `(CEST)` say no more.
        let remark = text.rfind(['[', '(']).filter(|_| text.ends_with([']', ')']));
        let zoned = || match remark {
            Some(at) => {
                Self::zoned(text[..at].trim(), order).or_else(|| Self::zoned(&text.replace(['(', ')'], ""), order))
            }
            None => Self::zoned(&text, order),
        };
        Self::plain(&text, order).or_else(zoned)
    }

    /// A zone ends the text, or stands before the year as in `Thu Mar 4 07:30:00 UTC 2027`.
    fn zoned(text: &str, order: Order) -> Option<Self> {
        let is_start = |at: &usize| {
            let is_word = |c: char| c.is_ascii_alphabetic();
            text[*at..].starts_with(['+', '-']) || (text[*at..].starts_with(is_word) && !text[..*at].ends_with(is_word))
        };
        text.char_indices().map(|(at, _)| at).filter(is_start).find_map(|at| {
            let (zone, year) = text[at..].split_once(' ').unwrap_or((&text[at..], ""));
            let (offset, year) = match zones::offset(&text[at..].replace(' ', "")) {
                Some(offset) => (offset, ""),
                None => (zones::offset(zone).filter(|_| year.len() == 4)?, year),
            };
            let stamp = Self::plain(format!("{} {year}", text[..at].trim()).trim(), order)?;
            (stamp.has_time || !zone.starts_with('-')).then_some(Self { offset: Some(offset), ..stamp })
        })
    }

    fn plain(text: &str, order: Order) -> Option<Self> {
        if let Some(local) = compact(text) {
            return Some(Self { has_time: text.len() > 8, ..Self::at(local) });
        }
        if let Some(date) = date(text, order) {
            return Some(Self { has_time: false, ..Self::at(date.into()) });
        }
        let at = |day: &str, hours: f64| {
            let since_midnight =
                SignedDuration::from_millis((Some(hours).filter(|hours| *hours <= 24.0)? * 3.6e6).round() as i64);
            let day = date(day, order)
                .map(DateTime::from)
                .or_else(|| compact(day.trim()).filter(|_| day.trim().len() == 8))?;
            day.checked_add(since_midnight).ok().map(Self::at)
        };
        let mut joints = text.match_indices([' ', 't', '_', '-', ':', ',']).map(|(joint, _)| joint);
        joints.find_map(|joint| at(&text[..joint], time_of_day(&text[joint + 1..])?)).or_else(|| {
            // The time comes first, or before the year.
            let time = text.split(' ').find(|word| word.contains(':'))?;
            at(&text.replacen(time, " ", 1), clock(time.trim_end_matches(','))?)
        })
    }
}

/// As [`clock`], and also `7`, `07h`, `0730`, `073000`, `07.30` and `07-30`.
pub fn time_of_day(text: &str) -> Option<f64> {
    let text = text.trim();
    let bare = text.strip_suffix('h').unwrap_or(text);
    clock(text).or_else(|| match digits(bare).map(|_| bare.len()) {
        Some(1 | 2) => clock(&format!("{bare}:00")),
        Some(4) => clock(&format!("{}:{}", &bare[..2], &bare[2..])),
        Some(6) => clock(&format!("{}:{}:{}", &bare[..2], &bare[2..4], &bare[4..])),
        _ => clock(&bare.replace(['.', '_'], ":").replace('-', if bare.contains(':') { "-" } else { ":" })),
    })
}

/// The date and time of a spreadsheet's number of days.
pub fn of_serial(days: f64) -> Option<DateTime> {
    let milliseconds = (1.0..=LAST_SERIAL).contains(&days).then_some((days * 86_400_000.0).round() as i64)?;
    DAY_ZERO.checked_add(SignedDuration::from_millis(milliseconds)).ok()
}

/// The hours of `7:30`, `07:30:15.5`, `7h30`, `7:30 PM`, `7pm` or `36:00`.
pub fn clock(text: &str) -> Option<f64> {
    let text = text.trim().to_lowercase().replace(".m.", "m").replace('h', ":");
    let half = [("am", 0.0), ("pm", 12.0)].into_iter().find_map(|(name, noon)| Some((text.strip_suffix(name)?, noon)));
    let parts: Vec<&str> = half.map_or(&*text, |(digits, _)| digits.trim_end()).split(':').collect();
    let hours = f64::from(digits(parts[0])?);
    let sixtieths = |part: &str| digits(part).filter(|count| part.len() == 2 && *count < 60).map(f64::from);
    let seconds = match parts[1..] {
        [] if half.is_some() => 0.0,
        [minutes] => 60.0 * sixtieths(minutes)?,
        [minutes, seconds] => {
            let (whole, fraction) = seconds.split_once(['.', ',']).unwrap_or((seconds, "0"));
            60.0 * sixtieths(minutes)? + sixtieths(whole)? + format!("0.{fraction}").parse::<f64>().ok()?
        }
        _ => return None,
    };
    let hours = match half {
        Some((_, noon)) => (1.0..=12.0).contains(&hours).then_some(hours % 12.0 + noon)?,
        None => hours,
    };
    Some((hours * 3600.0 + seconds) / 3600.0)
}

fn digits(text: &str) -> Option<i32> {
    text.parse().ok().filter(|_| text.bytes().all(|byte| byte.is_ascii_digit()))
}

/// `20270304`, with or without hours, minutes and seconds.
fn compact(text: &str) -> Option<DateTime> {
    // SWAN writes `20270304.073000`.
    let text = text.replacen(if text.len() == 15 && text.find('.') == Some(8) { '.' } else { 't' }, "", 1);
    let is_compact = matches!(text.len(), 8 | 10 | 12 | 14) && text.bytes().all(|byte| byte.is_ascii_digit());
    let local = DateTime::strptime("%Y%m%d%H%M%S", is_compact.then(|| format!("{text:0<14}"))?).ok();
    local.filter(|local| local.year() >= 1900)
}

fn date(text: &str, order: Order) -> Option<Date> {
    let abbreviates = |word: &str, name: &&str| word.len() >= 3 && name.starts_with(word);
    // `05apr2027` has nothing between its parts.
    let glued = text.find(char::is_alphabetic).zip(text.rfind(|c: char| c.is_ascii_alphabetic()));
    let glued = glued.filter(|(first, last)| first < last && text.chars().all(char::is_alphanumeric));
    let text =
        &glued.map_or(text.into(), |(first, last)| [&text[..first], &text[first..=last], &text[last + 1..]].join(" "));
    let words = text.split([' ', '-', '/', '.', ',', '_']).filter(|word| !word.is_empty());
    let words: Vec<&str> = words.filter(|word| !WEEKDAYS.iter().any(|name| abbreviates(word, name))).collect();
    let named = |word: &str| {
        let month = MONTHS.iter().position(|names| word != "jui" && names.iter().any(|name| abbreviates(word, name)));
        month.map(|index| index as i32 + 1)
    };
    let [a, b, c] = words[..] else { return None };
    let (year, month, day) = match (named(a), named(b)) {
        (Some(month), _) => (c, month, b),
        (_, month) if a.len() == 4 && digits(a).is_some() => (a, month.or(digits(b))?, c),
        (_, Some(month)) => (c, month, a),
        // No country writes the month first with dots.
        _ if order == Order::DayFirst || text.contains('.') => (c, digits(b)?, a),
        _ => (c, digits(a)?, b),
    };
    let year = match (year.len(), digits(year)?) {
        (4, year) => year,
        (2, year) => year + if year < 70 { 2000 } else { 1900 },
        _ => return None,
    };
    let day = digits(["st", "nd", "rd", "th"].iter().find_map(|ending| day.strip_suffix(ending)).unwrap_or(day))?;
    Date::new(year as i16, month.try_into().ok()?, day.try_into().ok()?).ok()
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn dates_that_have_one_reading_need_no_order() {
        for text in
            ["2027-03-04", "2027/3/4", "4.3.2027", "4 Mar 2027", "Thursday, March 4th, 2027", "04-Mar-27", "20270304"]
        {
            let read = Order::BOTH.map(|order| Stamp::parse(text, order).map(|stamp| stamp.local));
            assert_eq!(read, [Some(date(2027, 3, 4).at(0, 0, 0, 0)); 2], "{text}");
        }
    }

    #[test]
    fn times_take_halves_of_the_day_and_offsets() {
        let stamp = Stamp::parse("3/4/27 12:30:15 AM -03:30", Order::MonthFirst).unwrap();
        assert_eq!((stamp.local, stamp.offset.unwrap().seconds()), (date(2027, 3, 4).at(0, 30, 15, 0), -12_600));
        assert_eq!(["7pm", "7:00 p.m.", "19h00", "19:00:00"].map(clock), [Some(19.0); 4]);
        assert_eq!(["19", "7:5", "13pm", "7:60"].map(clock), [None; 4]);
    }

    #[test]
    fn every_usual_spelling_of_a_time_gives_the_same_instant() {
        let spellings = [
            "2027-05-04-06",
            "2027-05-04 06",
            "2027-05-04T06Z",
            "2027-05-04_06:00:00",
            "2027-05-04-06-00",
            "20270504 0600",
            "20270504.060000",
            "20270504T080000+0200",
            "04.05.2027 kl. 06.00",
            "06:00 4 mai 2027",
            "04MAY2027:06:00:00",
            "Tue May 04 08:00:00 CEST 2027",
            "2027-05-04T08:00:00.000+02:00[Europe/Oslo]",
            "2027-05-04 03:00-03",
            "2027-05-04 07:00 (UTC+1)",
        ];
        for text in spellings {
            let stamp = Stamp::parse(text, Order::DayFirst).unwrap_or_else(|| panic!("{text}"));
            let instant = stamp.offset.unwrap_or(Offset::UTC).to_timestamp(stamp.local).unwrap();
            assert_eq!(instant.to_string(), "2027-05-04T06:00:00Z", "{text}");
        }
        assert_eq!(
            ["2027-05-04 06:00 IST", "2027-05-04 25", "1806904800"].map(|text| Stamp::parse(text, Order::DayFirst)),
            [None; 3]
        );
    }

    #[test]
    fn a_day_past_the_twelfth_shows_the_order() {
        let order = |texts: [&str; 2]| Order::shown_by(texts.into_iter());
        assert_eq!(order(["03/04/2027", "03/14/2027"]), Some(Order::MonthFirst));
        assert_eq!([["03/04/2027", "2027-03-14"], ["14/03/2027", "03/14/2027"]].map(order), [None; 2]);
    }
}
