//! The zone of a series' times, wherever its file states it.

use jiff::tz::{Offset, TimeZone};

use crate::formats::forecast::sheet::{Sheet, bare, fault};
use crate::formats::sheets::dates::Stamp;
use crate::formats::sheets::names::{letters, words};
use crate::formats::sheets::table::trim;
use crate::formats::sheets::zones;
use offing_model::mistake::{Code, Mistake, Mistakes, quoted};
use offing_model::record::Record;

const COLUMNS: [&str; 6] = ["timezone", "zone", "tz", "tzcd", "utcoffset", "tidssone"];
const LOCAL: [&str; 6] = ["local", "localtime", "lt", "lst", "lokal", "lokaltid"];
/// Winter times whose names people use for the clocks all year.
const WINTER_TIMES: [&str; 7] = ["cet", "mez", "eet", "wet", "est", "mst", "pst"];
/// Each stands for several zones.
const UNKNOWN: [&str; 6] = ["cst", "ist", "ast", "sst", "mst", "gst"];

pub struct Zone {
    pub name: String,
    pub zone: TimeZone,
    /// Some times have no offset, and nothing says what their zone is.
    pub is_assumed: bool,
}

/// The zone that `time_utc`, `Time (UTC+2)`, `Date CET` or `# times in Europe/Oslo` names.
fn within(text: &str) -> Option<(String, TimeZone)> {
    let text: String = text.chars().take(300).collect::<String>().replace(['−', '–'], "-");
    let pieces = || {
        text.split(|c: char| c.is_whitespace() || "()[],;=\"".contains(c)).map(|piece| piece.trim_matches([':', '.']))
    };
    let by_region = pieces().filter(|piece| piece.contains('/')).find_map(zones::named);
    let by_offset = || {
        let squeezed = text.to_lowercase().replace([' ', '_'], "");
        let mut signs = squeezed.match_indices(['+', '-']).map(|(at, _)| squeezed.split_at(at));
        let (_, signed) =
            signs.find(|(before, _)| ["utc", "gmt", "(", "["].iter().any(|lead| before.ends_with(lead)))?;
        let end =
            signed[1..].find(|c: char| !c.is_ascii_digit() && c != ':' && c != '.').map_or(signed.len(), |end| end + 1);
        zones::named(&signed[..end].replace(".5", ":30").replace(".0", ""))
    };
    // `west` and `wet` are words too, and `Z` a coordinate.
    let is_zone = |word: &&String| {
        word.len() > 2 && (!["west", "wet", "est"].contains(&word.as_str()) || text.contains(&word.to_uppercase()))
    };
    let by_name = || words(&text).iter().filter(is_zone).find_map(|word| zones::named(word));
    let is_zero = ["utc", "gmt"].iter().any(|zero| letters(&text).ends_with(zero)) || text.ends_with("(Z)");
    by_region.or_else(by_offset).or_else(by_name).or_else(|| is_zero.then(|| zones::fixed(Offset::UTC)))
}

pub fn is_named(header: &str) -> bool {
    within(header).is_some()
}

impl Zone {
    /// The option goes before what the file says. A column of zones gives the stamps their offsets.
    pub fn of(sheet: &Sheet, stamps: &mut [Stamp], options: &Record, mistakes: &mut Mistakes) -> Result<Self, Mistake> {
        let asked = options.get("time_zone").text().and_then(|name| Some((name.to_owned(), TimeZone::get(name).ok()?)));
        if asked.is_none() {
            apply_column(sheet, stamps)?;
        }
        let mut open = stamps.iter().filter(|stamp| stamp.offset.is_none()).map(|stamp| stamp.local).peekable();
        let (label, is_needed) = (sheet.grid.label(), open.peek().is_some());
        let headers: Vec<String> = sheet
            .times
            .columns()
            .flat_map(|column| [sheet.name(column)].into_iter().chain(sheet.under(column)))
            .collect();
        let says = |known: &[&str]| {
            headers.iter().find(|header| words(header).iter().any(|word| known.contains(&word.as_str())))
        };
        let in_header = headers.iter().find_map(|header| Some((within(header)?, header.clone())));
        let stated = in_header.or_else(|| above(sheet));
        let mut warn =
            |detail: String| mistakes.warn(Code::Ambiguous, "/options/time_zone", format!("{label}: {detail}"));
        let (name, zone) = match (asked, stated) {
            (Some((name, zone)), stated) => {
                let differs =
                    |own: &TimeZone| open.any(|local| own.to_timestamp(local).ok() != zone.to_timestamp(local).ok());
                if let Some(((own, _), _)) = stated.filter(|((_, own), _)| { differs }(own)) {
                    warn(format!("the file says {own}, but its times are read in {name}"));
                }
                (name, zone)
            }
            (None, Some(((name, zone), source))) => {
                let is_winter_time = words(&source).iter().any(|word| WINTER_TIMES.contains(&word.as_str()));
                if is_winter_time
                    && zone.to_fixed_offset().is_ok()
                    && open.any(|local| (3..=11).contains(&local.month()))
                {
                    warn(format!(
                        "{} is read as {name} all year. If the clocks go forward in summer, give time_zone",
                        quoted(&source)
                    ));
                }
                (name, zone)
            }
            (None, None) => match says(&LOCAL).or(says(&UNKNOWN)).filter(|_| is_needed) {
                Some(header) => {
                    let detail =
                        format!("{label}: {} does not tell which zone that is. Say which in time_zone", quoted(header));
                    return Err(fault(Code::Ambiguous, detail));
                }
                None => {
                    return Ok(Self {
                        name: "UTC".into(),
                        zone: TimeZone::UTC,
                        is_assumed: is_needed && !sheet.is_ndbc(),
                    });
                }
            },
        };
        Ok(Self { name, zone, is_assumed: false })
    }
}

fn apply_column(sheet: &Sheet, stamps: &mut [Stamp]) -> Result<(), Mistake> {
    let Some((column, _)) = sheet.header.texts().find(|(_, name)| COLUMNS.contains(&&*bare(name))) else {
        return Ok(());
    };
    let is_about_time = bare(&sheet.name(column)) != "zone";
    for (row, stamp) in sheet.rows.iter().zip(stamps).filter(|(_, stamp)| stamp.offset.is_none()) {
        let Some(text) = row.get(column).map(ToString::to_string) else { continue };
        match zones::named(&text).or_else(|| zones::named(&format!("+{}", trim(&text))).filter(|_| is_about_time)) {
            Some((_, zone)) => stamp.offset = zone.to_timestamp(stamp.local).ok().map(|at| zone.to_offset(at)),
            None if is_about_time => {
                let place = sheet.grid.place(row.number, column);
                return Err(fault(
                    Code::Ambiguous,
                    format!("{place}: {} is no known zone. Say which in time_zone", quoted(&text)),
                ));
            }
            None => {}
        }
    }
    Ok(())
}

/// What a table above the header has under `utc_offset_seconds` or `timezone`, or what a line about the time says.
fn above(sheet: &Sheet) -> Option<((String, TimeZone), String)> {
    let under = |name: &str| {
        sheet.titles.windows(2).find_map(|rows| {
            let (column, _) = rows[0].texts().find(|(_, text)| letters(text) == name)?;
            Some(trim(&rows[1].get(column)?.to_string()).to_owned())
        })
    };
    // Open-Meteo writes a whole file at one offset, even across a change of the clocks.
    let offset = under("utcoffsetseconds").and_then(|seconds| Offset::from_seconds(seconds.parse().ok()?).ok());
    let tabled = offset.map(zones::fixed).or_else(|| under("timezone").and_then(|name| zones::named(&name)));
    tabled.map(|zone| (zone, String::new())).or_else(|| {
        // A line that holds a time of its own, such as when the file was made, says nothing of the readings'.
        let is_about_times = |line: &String| {
            let has_word = words(line).iter().any(|word| {
                ["time", "times", "timestamps", "dates"].contains(&word.as_str()) || COLUMNS.contains(&word.as_str())
            });
            has_word
                && !words(line)
                    .iter()
                    .any(|word| word.len() == 4 && word.starts_with(['1', '2']) && word.parse::<u16>().is_ok())
        };
        sheet.title_lines().filter(is_about_times).find_map(|line| Some((within(&line)?, line)))
    })
}
