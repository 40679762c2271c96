//! What a header says of wave heights: whether they are the whole sea's or a part's, and their unit.

use super::sheet::bare;
use crate::formats::sheets::names::{letters, words};

/// Headers that go before all others.
const USUAL: [&str; 15] = [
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
    "seasurfacewaveheight",
    "seasurfacewavesignificantheight",
    "significantheightofcombinedwindwavesandswell",
];
/// Words that mean the significant height.
pub const SYMBOLS: [&str; 18] = [
    "vcar", "hs", "hm0", "hmo", "vhm0", "swh", "wvht", "hsig", "hsign", "htsgw", "htsgwsfc", "vavh", "vghs", "h13",
    "h1d3", "whm0", "wssh", "whth",
];
/// What the letters of a longer header may hold.
const PHRASES: [&str; 14] = [
    "waveheight",
    "waveht",
    "wavehgt",
    "significantheight",
    "sigheight",
    "heightofcombined",
    "combinedseas",
    "bølgehøyde",
    "bølgehøjde",
    "våghöjd",
    "wellenhöhe",
    "golfhoogte",
    "hauteursignificative",
    "alturasignificante",
];
/// Words that make it something else: the highest wave, a period, an error or a flag.
const OTHERS: [&str; 36] = [
    "max",
    "maximum",
    "maks",
    "maksimal",
    "maximale",
    "min",
    "minimum",
    "highest",
    "tenth",
    "crest",
    "dir",
    "direction",
    "period",
    "qc",
    "qf",
    "flag",
    "quality",
    "status",
    "dm",
    "std",
    "stdev",
    "sd",
    "error",
    "bias",
    "spread",
    "count",
    "source",
    "unit",
    "units",
    "limit",
    "threshold",
    "anomaly",
    "probability",
    "time",
    "date",
    "uncertainty",
];
const SWELL: [&str; 9] = ["swell", "sw", "sw1", "sw2", "sw3", "shts", "dønning", "dünung", "deining"];
const WIND_SEA: [&str; 7] = ["wind", "windsea", "ww", "wwh", "shww", "wvhgt", "vindsjø"];
const WHOLE: [&str; 4] = ["total", "tot", "combined", "and"];
/// For each of [`HEIGHT_UNITS`](crate::weather::options::HEIGHT_UNITS), its length in metres and its spellings.
pub const UNITS: [(f64, &[&str]); 5] = [
    (1.0, &["metres", "meters", "metre", "meter", "m"]),
    (0.3048, &["feet", "foot", "ft"]),
    (0.01, &["centimetres", "centimeters", "cm"]),
    (0.1, &["decimetres", "decimeters", "dm"]),
    (0.001, &["millimetres", "millimeters", "mm"]),
];

/// What a column of heights measures. The first sorts are the likeliest to be wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sort {
    Usual,
    Whole,
    Swell,
    WindSea,
}

pub fn sort_of(name: &str) -> Option<Sort> {
    let (words, letters) = (words(name), letters(name));
    let has = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
    let is_swell = has(&SWELL) || letters.contains("swell") || name.starts_with("SwH");
    let is_wind_sea = has(&WIND_SEA)
        || ["windwave", "windsea"].iter().any(|part| letters.contains(part))
        || (has(&["sea"]) && has(&SYMBOLS) && !has(&["surface", "state"]) && !is_swell);
    let is_usual = USUAL.contains(&&*bare(name)) || joined_unit(name).is_some();
    let is_height = is_usual
        || has(&SYMBOLS)
        || has(&["shts", "shww", "wwh", "wvhgt"])
        || letters.starts_with("h13")
        || PHRASES.iter().any(|phrase| letters.contains(phrase))
        || (has(&["height", "ht", "hgt"]) && (is_swell || has(&["wave", "waves", "windsea"])));
    // `Hs (dm)` is in decimetres, while `VHM0_DM` is a data mode.
    // In `Våghöjd, signifikant 30 min`, that is no minimum.
    let has_minutes =
        words.windows(2).any(|pair| pair[1] == "min" && pair[0].parse::<u8>().is_ok_and(|count| count >= 10));
    let is_other = |word: &String| {
        !(word == "min" && has_minutes)
            && OTHERS.contains(&word.as_str())
            && !(word == "dm" && name.contains(['(', '[']))
    };
    // What follows a usual name in brackets, such as `(30 min)`, is a remark.
    let is_other = |word: &String| is_other(word) && (!is_usual || super::quality::is_name(word));
    let is_third = has(&["third"]) || letters.contains("highest13");
    match () {
        () if !is_height || (words.iter().any(is_other) && !is_third) => None,
        () if has(&WHOLE) || !(is_swell || is_wind_sea) => Some(if is_usual { Sort::Usual } else { Sort::Whole }),
        () if is_swell => Some(Sort::Swell),
        () => Some(Sort::WindSea),
    }
}

/// The last unit among the words of `hs (ft)`, `wave_height_cm` or `Wave height in feet, total`.
pub fn unit_in(text: &str) -> Option<usize> {
    words(text).iter().rev().find_map(|word| UNITS.iter().position(|(_, spellings)| spellings.contains(&word.as_str())))
}

/// The unit that follows one of [`USUAL`] with nothing between: `WVHTFT`. The `dm` of `VHM0_DM` is none.
pub fn joined_unit(name: &str) -> Option<usize> {
    let name = bare(name);
    let follows = |unit: &&str| name.strip_suffix(unit).is_some_and(|height| USUAL.contains(&height));
    UNITS[..3].iter().position(|(_, spellings)| spellings.iter().any(follows))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_tells_the_whole_sea_from_its_parts_and_from_all_else() {
        let cases: [(Option<Sort>, &[&str]); 5] = [
            (Some(Sort::Usual), &["Hs (Hm0)(m)", "WVHT", "waveHeightFt", "Hs (total)", "Hm0 [dm]"]),
            (
                Some(Sort::Whole),
                &["waveHs", "waveHeight.noaa", "Signifikant bølgehøyde", "H1/3", "hs_total", "Sig. Wave Ht (ft)"],
            ),
            (Some(Sort::Swell), &["hs_swell", "SwH", "swellHeight.sg", "VHM0_SW1", "swell_wave_height (m)"]),
            (
                Some(Sort::WindSea),
                &["hs_sea", "WWH", "windWaveHeight", "VHM0_WW", "sea_surface_wind_wave_significant_height"],
            ),
            (
                None,
                &[
                    "Hmax",
                    "Max wave height",
                    "VHM0_QC",
                    "VHM0_DM",
                    "wave_period",
                    "wave_height_max",
                    "Tide height",
                    "wind_speed",
                ],
            ),
        ];
        for (sort, names) in cases {
            names.iter().for_each(|name| assert_eq!(sort_of(name), sort, "{name}"));
        }
    }
}
