//! A series for several points, of which each platform has the nearest.

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;
use utoipa::ToSchema;

use super::samples::Sample;
use super::sheet::Sheet;
use crate::formats::sheets::numbers::decimal;
use crate::formats::sheets::positions::Columns;
use offing_model::setting::Setting;
use offing_model::sites::Position;

const EARTH_RADIUS_NM: f64 = 3440.0695;

/// A place on the globe, as the vector to it from the centre.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place([f64; 3]);

impl Place {
    pub fn at(lat: f64, lon: f64) -> Self {
        let ((sin_lat, cos_lat), (sin_lon, cos_lon)) = (lat.to_radians().sin_cos(), lon.to_radians().sin_cos());
        Self([cos_lat * cos_lon, cos_lat * sin_lon, sin_lat])
    }

    /// Along the chord, which for near places is the distance at sea.
    pub fn nm_to(self, other: Self) -> f64 {
        EARTH_RADIUS_NM * self.0.iter().zip(other.0).map(|(own, other)| (own - other).powi(2)).sum::<f64>().sqrt()
    }
}

/// A platform that has work, and its position.
pub struct Platform {
    pub site: usize,
    pub id: String,
    pub place: Place,
}

impl Platform {
    /// `None` unless all have a latitude and a longitude.
    pub fn all(setting: &Setting, sites: &[usize]) -> Option<Vec<Self>> {
        let platform = |site: &usize| {
            let Position::Globe { lat, lon } = setting.sites.all[*site].position? else { return None };
            Some(Self { site: *site, id: setting.sites.id(*site).to_owned(), place: Place::at(lat, lon) })
        };
        sites.iter().map(platform).collect::<Option<Vec<_>>>().filter(|platforms| !platforms.is_empty())
    }

    /// The place among `places` of the nearest, and its distance.
    pub fn nearest(&self, places: impl Iterator<Item = (usize, Place)>) -> Option<(usize, f64)> {
        places.map(|(index, place)| (index, place.nm_to(self.place))).min_by(|a, b| a.1.total_cmp(&b.1))
    }
}

/// The point of a series that stands for a platform.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = ForecastPoint)]
pub struct Match {
    pub platform: String,
    pub lat: f64,
    pub lon: f64,
    /// From the platform to the point.
    pub nm: f64,
}

pub struct Point {
    pub lat: f64,
    pub lon: f64,
    pub samples: Vec<Sample>,
}

/// The points at sea, if the rows have positions, and are not those of a buoy that drifts.
pub fn split(sheet: &Sheet, samples: &[Sample]) -> Option<Vec<Point>> {
    let [Some(lat), Some(lon)] = Columns::find(sheet.header).axes else { return None };
    let (mut points, mut places) = (Vec::<Point>::new(), FxHashMap::default());
    for sample in samples {
        let row = sheet.rows[sample.row];
        let [lat, lon] = [(0, &lat), (1, &lon)].map(|(index, axis)| {
            axis.complete(index, axis.sign * decimal(&row.get(axis.degrees)?.to_string())?, row).ok()
        });
        let (lat, lon) = (lat.filter(|lat| lat.abs() <= 90.0)?, lon.filter(|lon| lon.abs() <= 360.0)?);
        let place = *places.entry((lat.to_bits(), lon.to_bits())).or_insert(points.len());
        if place == points.len() {
            points.push(Point {
                lat,
                lon: if lon > 180.0 { ((lon - 360.0) * 1e6).round() / 1e6 } else { lon },
                samples: Vec::new(),
            });
        }
        points[place].samples.push(*sample);
    }
    let instants = samples.iter().map(|sample| sample.reading.at).collect::<FxHashSet<i64>>().len();
    let is_fixed = points.iter().all(|point| 2 * point.samples.len() > instants)
        && (points.len() == 1 || 2 * samples.len() >= 3 * instants);
    points.retain(|point| point.samples.iter().any(|sample| sample.reading.height_m.is_some()));
    (is_fixed && !points.is_empty()).then_some(points)
}
