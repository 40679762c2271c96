//! What the headers of a series say: which are its times and heights, in what zone and in what unit.

use jiff::tz::{Offset, TimeZone};

use crate::formats::sheets::grid::Row;
use crate::formats::sheets::names::letters;
use offing_model::calendar::parse_clock;

const HEIGHTS: [&str; 14] = [
    "hs",
    "hm0",
    "vhm0",
    "swh",
    "wvht",
    "hsig",
    "htsgw",
    "waveheight",
    "waveheights",
    "waves",
    "sigwaveheight",
    "significantwaveheight",
    "seasurfacewavesignificantheight",
    "significantheightofcombinedwindwavesandswell",
];
const TIMES: [&str; 8] = ["time", "date", "datetime", "timestamp", "validtime", "forecasttime", "timedate", "hour"];
/// Each with its length in metres.
pub const UNITS: [(&str, f64); 6] =
    [("cm", 0.01), ("feet", 0.3048), ("ft", 0.3048), ("metres", 1.0), ("meters", 1.0), ("m", 1.0)];

/// A header's letters, without what it has in brackets.
pub fn bare(name: &str) -> String {
    letters(name.split(['(', '[', '（']).next().unwrap_or(name))
}

pub fn is_height(name: &str) -> bool {
    HEIGHTS.contains(&&*bare(name)) || joined_unit_m(name).is_some()
}

/// Whether a height is that of the swell or of the wind sea alone: `Hs (swell)`.
pub fn is_partial(name: &str) -> bool {
    let remark = letters(name.split_once(['(', '[']).map_or("", |(_, remark)| remark));
    let has = |words: &[&str]| words.iter().any(|word| remark.contains(word));
    has(&["swell", "wind"]) && !has(&["total", "combined", "and"])
}

pub fn is_quality(name: &str) -> bool {
    let name = bare(name);
    ["flag", "qc", "quality"].iter().any(|word| name.ends_with(word))
}

/// One column, or a date's and a time's. Beside `valid_time`, `time` is when the forecast was issued.
pub fn times(header: &Row) -> Vec<u32> {
    let names = header
        .texts()
        .map(|(column, name)| (column, bare(name).trim_end_matches("utc").trim_end_matches("gmt").to_owned()));
    let mut times: Vec<_> = names.filter(|(_, name)| TIMES.contains(&&**name)).collect();
    if let Some((column, _)) = times.iter().find(|(_, name)| name == "validtime")
        && times.iter().all(|(_, name)| name != "date")
    {
        return vec![*column];
    }
    times.truncate(2);
    times.sort_by_key(|(_, name)| name != "date");
    times.truncate(if times.first().is_some_and(|(_, name)| name == "date") { 2 } else { 1 });
    times.into_iter().map(|(column, _)| column).collect()
}

/// The zone that a time's header names, with its name: `time_utc`, `Time (UTC+2)`, `Time (Europe/Oslo)`.
pub fn zone(name: &str) -> Option<(String, TimeZone)> {
    if ["utc", "gmt"].iter().any(|zero| letters(name).ends_with(zero)) {
        return Some(fixed_zone(Offset::UTC));
    }
    let remark = name.rsplit_once(['(', '['])?.1.trim_end_matches([')', ']']).trim();
    if remark.contains('/') {
        return Some((remark.to_owned(), TimeZone::get(remark).ok()?));
    }
    let remark = remark.to_lowercase().replace(' ', "").replace('−', "-");
    let (sign, amount) = remark.trim_start_matches("utc").trim_start_matches("gmt").split_at_checked(1)?;
    let clock = match amount.split_at_checked(2) {
        _ if amount.contains(':') => amount.to_owned(),
        Some((hours, minutes)) if minutes.len() == 2 => format!("{hours}:{minutes}"),
        _ => format!("{amount}:00"),
    };
    let seconds = (parse_clock(&clock)? * 3600.0).round() as i32;
    let (_, seconds) = [("+", seconds), ("-", -seconds)].into_iter().find(|(own, _)| *own == sign)?;
    Offset::from_seconds(seconds).ok().map(fixed_zone)
}

pub fn fixed_zone(offset: Offset) -> (String, TimeZone) {
    (if offset.is_zero() { "UTC".into() } else { format!("UTC{offset}") }, TimeZone::fixed(offset))
}

/// The unit that a header names: `hs (ft)`, `wave_height_cm`, `waveHeightFt`.
pub fn unit_m(name: &str) -> Option<f64> {
    let lower = name.to_lowercase();
    let last = lower.rsplit(|c: char| !c.is_alphanumeric()).find(|word| !word.is_empty())?;
    UNITS.iter().find(|(unit, _)| *unit == last).map(|(_, metres)| *metres).or_else(|| joined_unit_m(name))
}

/// The unit that follows one of [`HEIGHTS`].
fn joined_unit_m(name: &str) -> Option<f64> {
    let name = bare(name);
    let follows = |unit: &str| name.strip_suffix(unit).is_some_and(|height| HEIGHTS.contains(&height));
    UNITS.iter().find(|(unit, _)| follows(unit)).map(|(_, metres)| *metres)
}
