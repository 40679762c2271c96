//! Positions as charts and official lists give them: in degrees and minutes, in several columns, or in one.

use super::grid::Row;
use super::names::{letters, words};
use super::numbers::decimal;
use super::table::{Cell, trim};

pub const AXES: [&str; 2] = ["lat", "lon"];
/// For each axis, the letters of its positive and its negative hemisphere.
const HEMISPHERES: [[char; 2]; 2] = [['N', 'S'], ['E', 'W']];
const AXIS_NAMES: [&[&str]; 2] = [
    &["lat", "latitude", "ylat", "ns", "breddegrad", "bredde", "breitengrad", "breite", "breedtegraad", "latitud"],
    &["lon", "long", "lng", "longitude", "xlong", "ew", "lengdegrad", "længdegrad", "längengrad", "lengtegraad"],
];
const PAIR_NAMES: [&str; 8] = ["position", "pos", "coordinates", "coords", "geometry", "geom", "wkt", "posisjon"];
/// Datums that lie within a few metres of GPS's, and words that say nothing of a column's part.
const FILLERS: [&str; 22] = [
    "wgs", "wgs84", "84", "wgs1984", "1984", "etrs", "etrs89", "euref89", "89", "nad83", "epsg", "4326", "gps", "fcl",
    "wlb", "site", "platform", "turbine", "in", "of", "north", "east",
];
/// Up to 200 m from GPS's in the North Sea.
pub const OLD_DATUMS: [&str; 2] = ["ed50", "nad27"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Whole,
    Degrees,
    Minutes,
    Seconds,
    Hemisphere,
}

/// The columns of a list of sites that hold its positions.
#[derive(Clone, Debug, Default)]
pub struct Columns {
    pub axes: [Option<Axis>; 2],
    /// One column with both, and whether its header puts the longitude first.
    pub pair: Option<(u32, bool)>,
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub degrees: u32,
    /// -1 under `Longitude (W)`.
    pub sign: f64,
    minutes: Option<u32>,
    seconds: Option<u32>,
    hemisphere: Option<u32>,
}

impl Columns {
    pub fn find(header: &Row) -> Self {
        let roles: Vec<_> = header.texts().filter_map(|(column, name)| Some((column, role(name)?))).collect();
        let is_box = header.texts().any(|(_, name)| letters(name).contains("latmax"));
        let axes = [0, 1].map(|axis| {
            let own = |part: Part| {
                let fitting = roles.iter().filter(move |(_, role)| role.axis == axis && role.part == part);
                fitting.min_by_key(|(_, role)| role.rank).map(|(column, role)| (*column, role.sign))
            };
            let (whole, parted) = (own(Part::Whole), own(Part::Degrees));
            let (degrees, sign) = whole.or(parted)?;
            // Beside decimal degrees, degrees and minutes only say the same again.
            let part = |part| own(part).map(|(column, _)| column).filter(|_| whole.zip(parted).is_none() && !is_box);
            let hemisphere = own(Part::Hemisphere).map(|(column, _)| column);
            Some(Axis { degrees, sign, minutes: part(Part::Minutes), seconds: part(Part::Seconds), hemisphere })
        });
        let pair = header.texts().find_map(|(column, name)| Some((column, pair_order(name)?)));
        Self { pair: pair.filter(|_| axes.iter().all(Option::is_none)), axes }
    }

    /// Whether a column is read beside those of the degrees.
    pub fn has(&self, column: u32) -> bool {
        let parts = self.axes.iter().flatten().flat_map(|axis| [axis.minutes, axis.seconds, axis.hemisphere]);
        parts.chain([self.pair.map(|(column, _)| column)]).any(|own| own == Some(column))
    }

    pub fn is_complete(&self) -> bool {
        self.pair.is_some() || self.axes.iter().all(Option::is_some)
    }
}

impl Axis {
    /// `degrees` with the row's minutes, seconds and hemisphere. The error has the column at fault, and the cause.
    pub fn complete(&self, axis: usize, degrees: f64, row: &Row) -> Result<f64, (u32, &'static str)> {
        let text = |column: Option<u32>| Some((column?, trim(&row.get(column?)?.to_string()).to_uppercase()));
        let (mut size, mut is_whole) = (degrees.abs(), degrees.fract() == 0.0);
        for (column, per_degree) in [(self.minutes, 60.0), (self.seconds, 3600.0)] {
            let Some((column, text)) = text(column) else { continue };
            let part = decimal(text.trim_end_matches(['\'', '"', '′', '″'])).filter(|part| (0.0..=60.0).contains(part));
            let part = part.ok_or((column, "has minutes or seconds that are no number from 0 to 60"))?;
            if !is_whole && part > 0.0 {
                return Err((column, "has decimals, and minutes or seconds after them. Give one or the other"));
            }
            (size, is_whole) = (size + part / per_degree, is_whole && part.fract() == 0.0);
        }
        // -0 degrees and 30 minutes lies west of Greenwich.
        let is_written_so = text(Some(self.degrees)).is_some_and(|(_, text)| text.starts_with(['-', '−']));
        let has_minus = if degrees == 0.0 { is_written_so != (self.sign < 0.0) } else { degrees < 0.0 };
        let is_negative = match text(self.hemisphere).map(|(column, text)| (column, hemisphere(&text, axis))) {
            None => has_minus,
            Some((column, None)) => return Err((column, "has a hemisphere that is not N or S, or E or W")),
            Some((column, Some(false))) if has_minus => return Err((column, "is negative, but its hemisphere is not")),
            Some((_, Some(is_negative))) => is_negative,
        };
        Ok(if is_negative { -size } else { size })
    }
}

struct Role {
    axis: usize,
    part: Part,
    sign: f64,
    /// Of two columns with one role, that with the lower rank is read.
    rank: usize,
}

/// What `Latitude (WGS84)`, `Lon min`, `fclNsDeg` or `E/W` heads. `None` unless every word is understood.
fn role(header: &str) -> Option<Role> {
    if let Some(axis) = ["ns", "ew"].iter().position(|name| letters(header) == *name) {
        return Some(Role { axis, part: Part::Hemisphere, sign: 1.0, rank: 0 });
    }
    // A database writes `fclNsDeg` in one letter case.
    let run = letters(header);
    let parts = run.strip_prefix("fcl").and_then(|rest| rest.split_at_checked(2));
    let words = parts.map_or_else(|| words(header), |(axis, part)| vec![axis.into(), part.into()]);
    let axis_of = |word: &str| AXIS_NAMES.iter().position(|names| names.contains(&word));
    let (at, axis) = words.iter().enumerate().find_map(|(at, word)| Some((at, axis_of(word)?)))?;
    let mut role = Role { axis, part: Part::Whole, sign: 1.0, rank: words.len() };
    let (mut rest, mut is_decimal) = (words.iter().enumerate().filter(|(own, _)| *own != at).peekable(), false);
    while let Some((_, word)) = rest.next() {
        match &**word {
            "deg" | "degs" | "degree" | "degrees" | "d" | "grad" | "grader" => role.part = role.part.max(Part::Degrees),
            "min" | "mins" | "minute" | "minutes" | "m" => role.part = Part::Minutes,
            "sec" | "secs" | "second" | "seconds" | "sek" | "s" if !is_bracketed(header, word) => {
                role.part = Part::Seconds;
            }
            "code" | "hem" | "hemi" | "hemisphere" | "dir" | "direction" | "ns" | "ew" => role.part = Part::Hemisphere,
            "n" | "e" if rest.next_if(|(_, next)| ["s", "w"].contains(&&***next)).is_some() => {
                role.part = Part::Hemisphere;
            }
            "w" | "west" if axis == 1 => role.sign = -1.0,
            "s" | "south" if axis == 0 => role.sign = -1.0,
            "dd" | "dec" | "decimal" | "decdeg" | "dms" | "ddm" | "dm" => is_decimal = true,
            "n" | "e" => {}
            word if OLD_DATUMS.contains(&word) => role.rank += 100,
            word if FILLERS.contains(&word) || PAIR_NAMES.contains(&word) => {}
            _ => return None,
        }
    }
    let names_degrees = words.iter().any(|word| word.starts_with("deg"));
    match role.part {
        Part::Whole if header.contains(['"', '″']) && !header.contains('°') => role.part = Part::Seconds,
        Part::Whole if header.contains(['\'', '′']) && !header.contains('°') => role.part = Part::Minutes,
        Part::Degrees if is_decimal => role.part = Part::Whole,
        Part::Minutes | Part::Seconds if names_degrees => role.part = Part::Whole,
        _ => {}
    }
    Some(role)
}

/// `Lat (S)` is south, while `lat_s` holds seconds.
fn is_bracketed(header: &str, word: &str) -> bool {
    word == "s" && header.contains(['(', '[', '°'])
}

/// Whether a column that holds both axes has the longitude first. `None` for any other column.
fn pair_order(header: &str) -> Option<bool> {
    let words = words(header);
    let words: Vec<&str> = words.iter().map(String::as_str).filter(|word| !FILLERS.contains(word)).collect();
    let axes: Vec<usize> =
        words.iter().filter_map(|word| AXIS_NAMES.iter().position(|names| names.contains(word))).collect();
    let names = words.iter().filter(|word| PAIR_NAMES.contains(word)).count();
    match axes[..] {
        _ if axes.len() + names != words.len() => None,
        [] if names > 0 => Some(false),
        [first, second] if first != second => Some(first == 1),
        _ => None,
    }
}

/// The sign that a unit such as `deg`, `°N` or `degrees west` gives the values of `lat` or `lon`.
pub fn sign_of(unit: &str, field: &str) -> Option<f64> {
    let role = role(&format!("{field} ({unit})")).filter(|role| role.part <= Part::Degrees)?;
    (unit.contains('°') || !letters(unit).is_empty()).then_some(role.sign)
}

/// Whether `S` or `West` is the negative hemisphere of an axis.
fn hemisphere(text: &str, axis: usize) -> Option<bool> {
    let letter = text.replace('Ø', "E").replace('V', "W").chars().next()?;
    HEMISPHERES[axis].iter().position(|own| *own == letter).map(|side| side == 1)
}

/// Latitude and longitude from `57.5, 1.25`, `57°30'N 1°15'E` or `POINT (1.25 57.5)`.
pub fn pair(cell: &Cell, is_lon_first: bool) -> Option<[f64; 2]> {
    let text = cell.text().filter(|text| text.len() <= 100)?.to_uppercase();
    let point = text.split_once("POINT").map(|(_, point)| point.trim_start_matches([' ', 'Z']));
    let text = point.unwrap_or(&text).trim_matches(['(', ')', '[', ']', ' ']);
    let text =
        if point.is_some() { text.split_whitespace().take(2).collect::<Vec<_>>().join(" ") } else { text.into() };
    let has_letters = text.contains(['N', 'S']);
    let read = |at: usize| {
        let [one, other] = [&text[..at], &text[at..]].map(|half| half.trim_matches([' ', ',', ';', '/']));
        let orders =
            if is_lon_first || point.is_some() { [(other, one), (one, other)] } else { [(one, other), (other, one)] };
        orders.into_iter().take(1 + usize::from(has_letters)).find_map(|(lat, lon)| {
            let has = |half: &str, letters: &[char]| half.starts_with(letters) || half.ends_with(letters);
            let is_lettered = has(lat, &['N', 'S']) && has(lon, &['E', 'W', 'Ø', 'V']);
            Some([degrees(lat, 0)?, degrees(lon, 1)?]).filter(|_| is_lettered == has_letters)
        })
    };
    let is_joint = |at: &usize| text[*at..].starts_with([' ', ',', ';', '/']) || text[..*at].ends_with(['N', 'S']);
    let mut readings = text.char_indices().map(|(at, _)| at).filter(is_joint).filter_map(read);
    let first = readings.next()?;
    readings.all(|reading| reading == first).then_some(first)
}

/// Decimal degrees from `60°30'15"N`, `N 60 30.25`, `3°15,5′ W`, `57°30'.75N`, `57-30.75N`, `5730.75N` and their like.
pub fn degrees(text: &str, axis: usize) -> Option<f64> {
    const MARKS: &str = "°º˚'′’‘´`\"″”:";
    let text = text.trim().to_uppercase().replace(['\u{2212}', '\u{2013}'], "-").replace(',', ".");
    let mut text = if axis == 1 { text.replace('Ø', "E").replace('V', "W") } else { text };
    let words =
        [("NORTH", "N"), ("SOUTH", "S"), ("EAST", "E"), ("WEST", "W"), ("DEG", "°"), ("MIN", "'"), ("SEC", "\"")];
    for (word, sign) in words {
        text = text.replace(word, sign);
    }
    // A chart puts the mark of the minutes above the decimal point.
    MARKS.chars().for_each(|mark| text = text.replace(&format!("{mark}."), "."));
    let letters: Vec<&str> = text.matches(HEMISPHERES[axis]).collect();
    let (is_negative, digits) = match (&letters[..], text.strip_prefix('-')) {
        ([letter], None) => (letter.starts_with(HEMISPHERES[axis][1]), text.replace(letter, " ").replace('-', " ")),
        ([], Some(digits)) => (true, digits.to_owned()),
        ([], None) => (false, text.trim_start_matches('+').to_owned()),
        _ => return None,
    };
    let parts = digits.split(|c: char| c.is_whitespace() || MARKS.contains(c)).filter(|part| !part.is_empty());
    let mut parts: Vec<&str> = parts.collect();
    if let ([packed], [_]) = (&parts[..], &letters[..]) {
        parts = unpacked(packed, 2 + axis);
    }
    let mut total = 0.0;
    for (index, part) in parts.iter().enumerate().take(3) {
        let is_last = index + 1 == parts.len();
        let is_digits = part.chars().all(|c| c.is_ascii_digit() || (c == '.' && is_last));
        let number = part.parse::<f64>().ok().filter(|number| is_digits && (index == 0 || *number < 60.0))?;
        total += number / 60f64.powi(index as i32);
    }
    (1..=3).contains(&parts.len()).then_some(if is_negative { -total } else { total })
}

/// The parts of NMEA's `5730.75` and of `573045`, whose degrees have `width` digits.
fn unpacked(digits: &str, width: usize) -> Vec<&str> {
    match digits.find('.').unwrap_or(digits.len()).checked_sub(width).filter(|_| digits.is_ascii()) {
        Some(2) => vec![&digits[..width], &digits[width..]],
        Some(4) => vec![&digits[..width], &digits[width..width + 2], &digits[width + 2..]],
        _ => vec![digits],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_take_minutes_seconds_and_hemispheres() {
        for text in
            ["60°30'N", "N 60 30", "60° 30,0′ n", "60:30:00", "60.5°", "60°30'.0N", "60-30N", "6030.00N", "60N30"]
        {
            assert_eq!(degrees(text, 0), Some(60.5), "{text}");
        }
        assert_eq!(["0°7'30\"S", "-0 7.5", "000730S"].map(|text| degrees(text, 0)), [Some(-0.125); 3]);
        assert_eq!(["60°30'E", "60°75'N", "60.5 30", "-60 30 S", "N"].map(|text| degrees(text, 0)), [None; 5]);
    }

    #[test]
    fn one_cell_may_hold_both_axes_unless_it_can_be_parted_in_two_ways() {
        let read = |text: &str| pair(&Cell::Text(text.into()), false);
        for text in
            ["57.5, -1.25", "57,5; -1,25", "57°30'N 1°15'W", "W 1 15 N 57 30", "POINT (-1.25 57.5)", "5730N00115W"]
        {
            assert_eq!(read(text), Some([57.5, -1.25]), "{text}");
        }
        assert_eq!(["57 30 1 15", "57,5,1", "north of A"].map(read), [None; 3]);
    }
}
