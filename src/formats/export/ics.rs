//! Trips as an iCalendar (RFC 5545).

use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};
use rustc_hash::FxHashMap;
use sha2::{Digest, Sha256};

use crate::formats::shown::Shown;
use crate::formats::words::{self, Words};
use crate::planners::Plan;
use offing_model::schedule::TimedTrip;

const LONGEST_LINE_BYTES: usize = 75;
/// What the title of everything in the calendar of a nearest schedule begins with.
const MARK: &str = "[Does not meet the plan] ";
const LOCAL: &str = "%Y%m%dT%H%M%S";
const UTC: &str = "%Y%m%dT%H%M%SZ";
/// The changes of the clocks that a weekly calendar lists: ten years' worth.
const CLOCK_CHANGES: usize = 20;

/// An event for each trip. Those of a weekly plan repeat, on the local clock.
/// A nearest schedule's are tentative, and one more lists what is unmet.
pub fn calendar(shown: &Shown) -> String {
    let (Shown { plan, schedule, .. }, notice) = (shown, shown.notice());
    let mark = if notice.is_some() { MARK } else { "" };
    let (setting, words, weekly) = (plan.setting(), Words::of(plan), (plan.kind.form)().weekly);
    let mut lines = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//Offing//Schedule//EN"].map(String::from).to_vec();
    lines.extend(setting.name.iter().map(|name| format!("X-WR-CALNAME:{mark}{}", escape(name))));
    let undone = escape(&shown.undone(&words).join("\n"));
    lines.extend((!undone.is_empty()).then(|| format!("X-WR-CALDESC:{undone}")));
    // A calendar must hold some component.
    if weekly || schedule.trips.is_empty() {
        lines.extend(zone(&setting.time_zone, setting.calendar.zoned(0.0).timestamp()));
    }
    let time = |name: &str, moment: f64| {
        let zoned = setting.calendar.zoned(moment + 0.5 / 3600.0);
        if weekly {
            format!("{name};TZID={}:{}", setting.time_zone, zoned.strftime(LOCAL))
        } else {
            format!("{name}:{}", zoned.timestamp().strftime(UTC))
        }
    };
    let made = Timestamp::now().strftime(UTC).to_string();
    if let Some(notice) = &notice {
        let date = |day: usize| setting.calendar.date(day).strftime("%Y%m%d");
        lines.extend([
            "BEGIN:VEVENT".into(),
            format!("UID:{}", uid(plan, "", 0)),
            format!("DTSTAMP:{made}"),
            format!("DTSTART;VALUE=DATE:{}", date(0)),
            format!("DTEND;VALUE=DATE:{}", date(setting.calendar.days())),
            "TRANSP:TRANSPARENT".into(),
            format!("SUMMARY:{}", escape(notice)),
            format!("DESCRIPTION:{undone}"),
            "END:VEVENT".into(),
        ]);
    }
    let mut sailed = FxHashMap::<&str, usize>::default();
    for trip in &schedule.trips {
        let nth = sailed.entry(&trip.vessel).and_modify(|count| *count += 1).or_insert(1);
        let back = trip.stops.last().map_or(trip.depart, |stop| stop.end);
        lines.extend([
            "BEGIN:VEVENT".into(),
            format!("UID:{}", uid(plan, &trip.vessel, *nth)),
            format!("DTSTAMP:{made}"),
            time("DTSTART", trip.depart),
            time("DTEND", back.max(trip.depart + 1.0 / 3600.0)),
        ]);
        lines.extend(weekly.then(|| "RRULE:FREQ=WEEKLY".into()));
        lines.extend(notice.as_ref().map(|_| "STATUS:TENTATIVE".into()));
        lines.extend([
            format!("SUMMARY:{mark}{}", escape(&summary(&words, trip))),
            format!("LOCATION:{}", escape(words.site(&trip.from))),
            format!("DESCRIPTION:{}", escape(&itinerary(plan, &words, trip))),
            "END:VEVENT".into(),
        ]);
    }
    lines.push("END:VCALENDAR".into());
    lines.iter().map(|line| fold(line)).collect()
}

/// The same for a vessel's nth trip in every solve of a plan, so that a calendar updates its events.
fn uid(plan: &Plan, vessel: &str, nth: usize) -> String {
    let setting = plan.setting();
    let key = (plan.kind.name, &setting.name, &setting.reference, setting.calendar.timestamp(0.0), vessel, nth);
    let digest = Sha256::digest(serde_json::json!(key).to_string());
    digest.iter().take(16).map(|byte| format!("{byte:02x}")).chain(["@offing".into()]).collect()
}

fn summary(words: &Words, trip: &TimedTrip) -> String {
    let mut sites = vec![words.site(&trip.from)];
    sites.extend(trip.stops.iter().map(|stop| words.site(&stop.site)));
    sites.dedup();
    format!("{}: {}", words.vessel(&trip.vessel), sites.join(" → "))
}

fn itinerary(plan: &Plan, words: &Words, trip: &TimedTrip) -> String {
    let clock = |moment: f64| plan.setting().calendar.zoned(moment + 0.5 / 60.0).strftime("%a %H:%M").to_string();
    let mut lines = vec![format!("{} leaves {}", clock(trip.depart), words.site(&trip.from))];
    for stop in &trip.stops {
        lines.extend(words::leg(trip, stop).filter(|_| stop.nm > 0.0).map(|leg| format!("  under way: {leg}")));
        lines.push(format!("{} {}", clock(stop.start), words.call(stop)));
    }
    lines.push(format!("Times are in {}.", plan.setting().time_zone));
    lines.join("\n")
}

/// The rules of a time zone from shortly before `from`.
fn zone(name: &str, from: Timestamp) -> Vec<String> {
    let zone = TimeZone::get(name).unwrap_or(TimeZone::UTC);
    let from = from.checked_sub(SignedDuration::from_hours(24)).unwrap_or(from);
    let mut lines = vec!["BEGIN:VTIMEZONE".into(), format!("TZID:{name}")];
    let mut before = zone.to_offset(from);
    for change in std::iter::once(from).chain(zone.following(from).take(CLOCK_CHANGES).map(|next| next.timestamp())) {
        let after = zone.to_offset(change);
        let part = if after > before { "DAYLIGHT" } else { "STANDARD" };
        lines.extend([
            format!("BEGIN:{part}"),
            format!("DTSTART:{}", before.to_datetime(change).strftime(LOCAL)),
            format!("TZOFFSETFROM:{}", offset(before)),
            format!("TZOFFSETTO:{}", offset(after)),
            format!("END:{part}"),
        ]);
        before = after;
    }
    lines.push("END:VTIMEZONE".into());
    lines
}

fn offset(offset: Offset) -> String {
    let minutes = offset.seconds() / 60;
    format!("{}{:02}{:02}", if minutes < 0 { '-' } else { '+' }, minutes.abs() / 60, minutes.abs() % 60)
}

fn escape(text: &str) -> String {
    let text = text.replace('\\', "\\\\").replace(';', "\\;").replace(',', "\\,");
    text.replace("\r\n", "\\n").replace(['\r', '\n'], "\\n")
}

fn fold(line: &str) -> String {
    let (mut folded, mut length) = (String::new(), 0);
    for c in line.chars() {
        if length + c.len_utf8() > LONGEST_LINE_BYTES {
            folded.push_str("\r\n ");
            length = 1;
        }
        folded.push(c);
        length += c.len_utf8();
    }
    folded + "\r\n"
}
