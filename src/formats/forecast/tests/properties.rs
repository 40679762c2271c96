//! Seeded random seas, written in seeded random ways.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use serde_json::json;

use super::{Readings, START, read};
use crate::formats::tests::{encoded, seeded};

/// Headers and their patterns. A bar parts two columns.
const TIMES: [(&str, &str); 8] = [
    ("time", "%Y-%m-%dT%H:%M:%S"),
    ("Date/Time", "%d-%b-%Y %H:%M"),
    ("valid_time", "%Y%m%d%H%M"),
    ("Timestamp", "%m/%d/%Y %I:%M %p"),
    ("Date|Time", "%d.%m.%Y|%H:%M"),
    ("date|hour|minute", "%Y-%m-%d|%-H|%-M"),
    ("Year|Month|Day|Minute|Hour", "%Y|%-m|%-d|%M|%H"),
    ("time_index", "%Y-%m-%d %H:%M:%S%:z"),
];
const ZONES: [(&str, &str); 4] =
    [("UTC", "UTC"), ("UTC+2", "Etc/GMT-2"), ("GMT-3", "Etc/GMT+3"), ("Europe/Oslo", "Europe/Oslo")];
const UNITS: [(&str, f64); 4] = [("", 1.0), (" (m)", 1.0), (" [ft]", 0.3048), ("_cm", 0.01)];

#[test]
fn a_sea_is_read_as_it_was_however_it_is_written() {
    for seed in 0..300 {
        let mut rng = seeded(seed);
        let ((times, pattern), (zone_name, zone)) = (TIMES.choose(&mut rng).unwrap(), ZONES.choose(&mut rng).unwrap());
        let ((unit, unit_m), name) = (
            UNITS.choose(&mut rng).unwrap(),
            ["Hs", "wave_height", "VHM0", "Sig wave height"].choose(&mut rng).unwrap(),
        );
        let (separator, none) =
            (*[",", ";", "\t"].choose(&mut rng).unwrap(), *["", "NaN", "-999", "MM", "9999"].choose(&mut rng).unwrap());
        // Round a change of the clocks in spring or in autumn.
        let (first, step_h) =
            (*[-5.0, 217.0 * 24.0 - 5.0].choose(&mut rng).unwrap(), *[0.5, 1.0].choose(&mut rng).unwrap());
        let (mut sea, mut lines) = (Readings::new(), Vec::new());
        let mut order: Vec<usize> = (0..5).collect();
        order.shuffle(&mut rng);
        let line = |cells: [String; 5]| {
            order.iter().map(|index| cells[*index].replace('|', separator)).collect::<Vec<_>>().join(separator)
        };
        for index in 0..24 {
            let (hour, height, fate) = (
                first + f64::from(index) * step_h,
                f64::from(rng.random_range(10..900)) / 100.0,
                rng.random_range(0..10),
            );
            let (is_missing, is_failed) = (index % 8 == 3 && fate < 5, index % 8 == 6 && fate < 5);
            let at = Timestamp::from_second(START + (hour * 3600.0) as i64)
                .unwrap()
                .to_zoned_datetime(TimeZone::get(zone).unwrap());
            let number = if is_missing {
                none.into()
            } else {
                format!("{:.4}", height / unit_m).replace('.', if separator == ";" { "," } else { "." })
            };
            lines.push(line([
                at.strftime(pattern).to_string(),
                number,
                "0.1".into(),
                "12".into(),
                if is_failed { "4" } else { "1" }.into(),
            ]));
            sea.push((hour, (!is_missing && !is_failed).then_some(height)));
        }
        if rng.random() {
            lines.reverse();
        }
        lines.insert(
            0,
            line([
                format!("{times} ({zone_name})"),
                format!("{name}{unit}"),
                "hs_swell".into(),
                "Hmax".into(),
                "QC".into(),
            ]),
        );
        let text = lines.join("\r\n");
        assert_eq!(read(encoded(&text, &mut rng), json!({})).map(|(readings, _)| readings), Ok(sea), "{seed}\n{text}");
    }
}
