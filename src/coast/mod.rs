//! The world's shores, which the dashboard's map draws, and the warning of a platform that lies far from them.
//!
//! The data is Natural Earth's, in the public domain: land at 1:10 million and lakes at 1:50 million.
//! `make-tiles.mjs` cuts it into tiles of 5°, in rows from 90°S and 180°W. The file is a list of LEB128 numbers: the
//! length in bytes of each tile, and then each tile's rings. A ring is twice its number of corners, plus one for a lake,
//! and then the zigzag-coded steps east and north from the tile's south-west corner to each corner in turn.

use rustc_hash::FxHashMap;
use serde_json::Value;

use offing_model::mistake::{Code, Mistake};

pub const TILES: &[u8] = include_bytes!("tiles.bin");
const TILE_DEGREES: f64 = 5.0;
const TILE_UNITS: f64 = 2000.0;
const COLUMNS: i64 = 72;
const ROWS: i64 = 36;
/// The data lacks narrow fjords, creeks and lagoons, so a platform nearer than this to a shore may well be afloat.
const FAR_INLAND_NM: f64 = 15.0;
/// A slip in a whole column would otherwise give a warning for every row.
const MOST_WARNINGS: usize = 20;

/// The plan need not be valid. Bases get none, since a port may lie far up a river.
pub fn inland_warnings(plan: &Value) -> Vec<Mistake> {
    let mut shores = Shores::default();
    let inland = plan["platforms"].as_array().into_iter().flatten().enumerate().filter_map(|(row, platform)| {
        let degrees = |name: &str, most: f64| platform[name].as_f64().filter(|degrees| degrees.abs() <= most);
        let (lat, lon) = (degrees("lat", 90.0)?, degrees("lon", 180.0)?);
        shores.is_far_inland(lat, lon).then(|| {
            let id = platform["id"].as_str().unwrap_or("the platform");
            let place = format!("{id:.100} at lat {lat:.4}, lon {lon:.4}");
            let detail =
                format!("{place} lies on land, over {FAR_INLAND_NM} nm from the sea. Is a sign or a digit wrong?");
            Mistake::new(Code::UnusualValue, format!("/platforms/{row}"), detail)
        })
    });
    inland.take(MOST_WARNINGS).collect()
}

struct Ring {
    is_lake: bool,
    /// In units east and north of its tile's corner.
    corners: Vec<[f64; 2]>,
}

impl Ring {
    fn sides(&self) -> impl Iterator<Item = (&[f64; 2], &[f64; 2])> {
        self.corners.iter().zip(self.corners.iter().cycle().skip(1))
    }

    fn holds(&self, [x, y]: [f64; 2]) -> bool {
        let is_crossed = |(a, b): &(&[f64; 2], &[f64; 2])| {
            (a[1] > y) != (b[1] > y) && x < a[0] + (y - a[1]) * (b[0] - a[0]) / (b[1] - a[1])
        };
        self.sides().filter(is_crossed).count() % 2 == 1
    }

    /// The sides that are no cut along the tile's edge.
    fn shore(&self) -> impl Iterator<Item = (&[f64; 2], &[f64; 2])> {
        self.sides().filter(|(a, b)| !(0..2).any(|axis| a[axis] == b[axis] && a[axis] % TILE_UNITS == 0.0))
    }
}

/// The tiles that have been unpacked.
#[derive(Default)]
struct Shores(FxHashMap<i64, Vec<Ring>>);

impl Shores {
    fn tile(&mut self, column: i64, row: i64) -> &[Ring] {
        self.0.entry(row.clamp(0, ROWS - 1) * COLUMNS + column.rem_euclid(COLUMNS)).or_insert_with_key(unpack)
    }

    fn is_far_inland(&mut self, lat: f64, lon: f64) -> bool {
        let at = [lon + 180.0, lat + 90.0].map(|degrees| degrees / TILE_DEGREES * TILE_UNITS);
        let tile_of = |units: f64| (units / TILE_UNITS).floor() as i64;
        let within = |column: i64, row: i64| [at[0] - column as f64 * TILE_UNITS, at[1] - row as f64 * TILE_UNITS];
        let [column, row] = at.map(tile_of);
        let rings = self.tile(column, row);
        let is_in = |is_lake: bool| {
            rings.iter().filter(|ring| ring.is_lake == is_lake && ring.holds(within(column, row))).count() % 2 == 1
        };
        if !is_in(false) || is_in(true) {
            return false;
        }
        let north = FAR_INLAND_NM / 60.0 / TILE_DEGREES * TILE_UNITS;
        let reach = [north / lat.to_radians().cos().max(0.01), north];
        let [columns, rows] = [0, 1].map(|axis| tile_of(at[axis] - reach[axis])..=tile_of(at[axis] + reach[axis]));
        !columns.flat_map(|column| rows.clone().map(move |row| (column, row))).any(|(column, row)| {
            let scaled =
                |corner: &[f64; 2]| [0, 1].map(|axis| (corner[axis] - within(column, row)[axis]) / reach[axis]);
            self.tile(column, row).iter().flat_map(Ring::shore).any(|(a, b)| distance(scaled(a), scaled(b)) <= 1.0)
        })
    }
}

/// From the origin to the segment.
fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    let [east, north] = [b[0] - a[0], b[1] - a[1]];
    let along = (-(a[0] * east + a[1] * north) / (east * east + north * north).max(1e-12)).clamp(0.0, 1.0);
    (a[0] + along * east).hypot(a[1] + along * north)
}

fn unpack(tile: &i64) -> Vec<Ring> {
    let mut rest = TILES;
    let lengths: Vec<usize> = (0..COLUMNS * ROWS).map(|_| take_number(&mut rest)).collect();
    let mut rest = &rest[lengths[..*tile as usize].iter().sum()..][..lengths[*tile as usize]];
    let mut rings = Vec::new();
    while !rest.is_empty() {
        let (head, mut corner) = (take_number(&mut rest), [0.0; 2]);
        let corners = (0..head / 2).map(|_| {
            corner = corner.map(|own| {
                let step = take_number(&mut rest) as i64;
                own + ((step >> 1) ^ -(step & 1)) as f64
            });
            corner
        });
        rings.push(Ring { is_lake: head % 2 == 1, corners: corners.collect() });
    }
    rings
}

fn take_number(bytes: &mut &[u8]) -> usize {
    let (digits, rest) = bytes.split_at(bytes.iter().take_while(|byte| **byte >= 128).count() + 1);
    *bytes = rest;
    digits.iter().rev().fold(0, |number, digit| number << 7 | usize::from(digit & 127))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn inland<'a>(places: &[(&'a str, f64, f64)]) -> Vec<&'a str> {
        let mut shores = Shores::default();
        places.iter().filter(|(_, lat, lon)| shores.is_far_inland(*lat, *lon)).map(|place| place.0).collect()
    }

    #[test]
    fn no_water_in_which_vessels_work_is_inland() {
        let waters = [
            ("Ekofisk", 56.55, 3.21),
            ("Horns Rev", 55.53, 7.91),
            ("Melkøya", 70.69, 23.6),
            ("the head of Sognefjord", 61.23, 7.7),
            ("IJsselmeer", 53.0, 5.27),
            ("Vänern", 59.26, 13.39),
            ("Lake Erie", 42.3, -81.0),
            ("Lake Maracaibo", 9.9, -71.5),
            ("Kashagan", 46.45, 52.25),
            ("the Caspian off Baku", 40.03, 51.27),
            ("Cook Inlet", 60.83, -151.48),
            ("the Gulf of Ob", 67.9, 73.3),
            ("Bonny River", 4.68, 7.16),
            ("the Mahakam delta", -0.6, 117.4),
            ("Bohai Bay", 38.5, 118.2),
            ("Bass Strait", -38.6, 148.2),
            ("the Bering Sea", 60.0, 180.0),
            ("the Pacific", -30.0, -180.0),
            ("a corner of four tiles", 60.0, 0.0),
            ("the North Pole", 90.0, 0.0),
        ];
        assert_eq!(inland(&waters), [""; 0]);
    }

    #[test]
    fn the_interior_is_inland() {
        let lands = [
            ("Hardangervidda", 60.1, 7.9),
            ("Birmingham", 52.5, -1.9),
            ("the Ogaden", 7.91, 45.53),
            ("the Gulf of Mexico without its sign", 28.2, 89.2),
            ("a corner of four tiles", 50.0, 10.0),
            ("Chukotka, east of the 180th meridian", 67.5, -179.9),
            ("Chukotka, west of it", 67.5, 179.9),
            ("Antarctica", -80.0, 40.0),
        ];
        assert_eq!(inland(&lands), lands.map(|place| place.0));
    }
}
