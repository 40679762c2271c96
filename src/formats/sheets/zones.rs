//! Time zones as files name them.

use jiff::tz::{Offset, TimeZone};

/// Each with its minutes east. Those that stand for several zones, such as CST and IST, are missing.
const ABBREVIATIONS: [(&[&str], i32); 19] = [
    (&["z", "utc", "gmt", "ut", "zulu", "wet"], 0),
    (&["cet", "mez", "bst", "west"], 60),
    (&["cest", "mesz", "eet"], 120),
    (&["eest", "msk"], 180),
    (&["awst", "sgt", "hkt"], 480),
    (&["jst", "kst"], 540),
    (&["acst"], 570),
    (&["aest"], 600),
    (&["aedt"], 660),
    (&["nzst"], 720),
    (&["nzdt"], 780),
    (&["brt", "adt"], -180),
    (&["edt"], -240),
    (&["est", "cdt"], -300),
    (&["mdt"], -360),
    (&["mst", "pdt"], -420),
    (&["pst", "akdt"], -480),
    (&["akst"], -540),
    (&["hst"], -600),
];

/// `z`, `cest`, `+01:00`, `-0330` or `gmt+1`, in lower case.
pub fn offset(text: &str) -> Option<Offset> {
    if let Some((_, minutes)) = ABBREVIATIONS.iter().find(|(names, _)| names.contains(&text)) {
        return Offset::from_seconds(60 * minutes).ok();
    }
    let text = ["utc", "gmt"].iter().find_map(|name| text.strip_prefix(name)).unwrap_or(text);
    let size = text.strip_prefix(['+', '-'])?.trim_end_matches('h').replace(':', "");
    let number: i32 = size.parse().ok().filter(|_| size.len() <= 4 && size.bytes().all(|c| c.is_ascii_digit()))?;
    let (hours, minutes) = if size.len() <= 2 { (number, 0) } else { (number / 100, number % 100) };
    let seconds = Some(3600 * hours + 60 * minutes).filter(|_| hours <= 14 && minutes < 60)?;
    Offset::from_seconds(if text.starts_with('-') { -seconds } else { seconds }).ok()
}

/// `UTC + 2`, `CET` or `Europe/Oslo`, with a name to show.
pub fn named(text: &str) -> Option<(String, TimeZone)> {
    let text = text.trim();
    if text.contains('/') && text.len() <= 40 {
        return Some((text.to_owned(), TimeZone::get(text).ok()?));
    }
    offset(&text.to_lowercase().replace(' ', "").replace(['−', '–'], "-").replace('±', "+")).map(fixed)
}

pub fn fixed(offset: Offset) -> (String, TimeZone) {
    (if offset.is_zero() { "UTC".into() } else { format!("UTC{offset}") }, TimeZone::fixed(offset))
}
