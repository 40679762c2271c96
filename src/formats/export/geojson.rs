//! Sites and trips as GeoJSON (RFC 7946).

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use crate::formats::shown::Shown;
use offing_model::mistake::{Code, Mistake};
use offing_model::schedule::{TimedTrip, Times};
use offing_model::sites::{Position, Site};

/// The kinds' tables of what a schedule does not do, whose rows go with their platforms.
const UNDONE: [&str; 2] = ["left_out", "ashore"];

/// Longitude and latitude.
type Point = [f64; 2];

/// A site with no `lat` and `lon`, and a trip that calls at one, is a feature with no geometry.
pub fn map(shown: &Shown) -> Result<Value, Mistake> {
    let (Shown { plan, schedule, .. }, notice) = (shown, shown.notice());
    let (sites, calendar) = (&plan.setting().sites, &plan.setting().calendar);
    let points: FxHashMap<&str, Point> =
        sites.all.iter().filter_map(|site| Some((site.id.as_str(), point(site)?))).collect();
    if points.is_empty() {
        let detail = "GeoJSON places sites on the globe, and no site of this plan has lat and lon";
        return Err(Mistake::new(Code::MissingField, "/bases/0/lat", detail));
    }
    let mut undone = FxHashMap::<(&str, &str), Vec<&Value>>::default();
    for (table, row) in UNDONE.into_iter().flat_map(|table| shown.rows(table).map(move |row| (table, row))) {
        undone.entry((table, row["platform"].as_str().unwrap_or_default())).or_default().push(row);
    }
    let places = sites.all.iter().enumerate().map(|(index, site)| {
        let role = if sites.is_base(index) { "base" } else { "platform" };
        let mut properties = json!({"type": role, "id": site.id, "name": site.name.as_ref().unwrap_or(&site.id)});
        for table in UNDONE {
            undone.get(&(table, site.id.as_str())).into_iter().for_each(|rows| properties[table] = json!(rows));
        }
        feature(point(site).map(|point| json!({"type": "Point", "coordinates": point})), properties)
    });
    let mut timed = plan.document(&json!({"schedule": schedule}), Times::Timestamps);
    let trips = schedule.trips.iter().enumerate().map(|(index, trip)| {
        let mut properties = json!({
            "type": "trip",
            "trip": index,
            "vessel": trip.vessel,
            "depart": calendar.timestamp(trip.depart),
            "return": trip.stops.last().map(|stop| calendar.timestamp(stop.arrive)),
            "nm": trip.stops.iter().map(|stop| stop.nm).sum::<f64>(),
            "sites": route(trip).collect::<Value>(),
            "stops": timed["schedule"]["trips"][index]["stops"].take(),
        });
        trip.more.iter().for_each(|(name, value)| properties[name] = value.clone());
        let track: Option<Vec<Point>> = route(trip).map(|site| points.get(site).copied()).collect();
        feature(track.map(|track| line(&track)), properties)
    });
    let (mut map, mut features) = (json!({"type": "FeatureCollection"}), places.chain(trips).collect::<Vec<_>>());
    if let Some(notice) = notice {
        // Most map tools show only the properties of features.
        features.iter_mut().for_each(|feature| feature["properties"]["notice"] = json!(notice));
        (map["notice"], map["unmet"]) = (json!(notice), json!(shown.unmet));
    }
    map["features"] = features.into();
    Ok(map)
}

fn feature(geometry: Option<Value>, properties: Value) -> Value {
    json!({"type": "Feature", "geometry": geometry, "properties": properties})
}

fn point(site: &Site) -> Option<Point> {
    if let Position::Globe { lat, lon } = site.position? { Some([lon, lat]) } else { None }
}

fn route(trip: &TimedTrip) -> impl Iterator<Item = &str> {
    std::iter::once(trip.from.as_str()).chain(trip.stops.iter().map(|stop| stop.site.as_str()))
}

/// The track, cut where it crosses the 180th meridian so that no map draws it round the world.
fn line(track: &[Point]) -> Value {
    let (mut parts, mut part) = (Vec::new(), Vec::<Point>::new());
    for &[lon, lat] in track {
        if let Some(&[from_lon, from_lat]) = part.last().filter(|from| (lon - from[0]).abs() > 180.0) {
            let edge = 180f64.copysign(from_lon);
            let (before, after) = ((edge - from_lon).abs(), (edge + lon).abs());
            let crossing = from_lat + (lat - from_lat) * before / (before + after).max(f64::MIN_POSITIVE);
            part.push([edge, crossing]);
            parts.push(std::mem::replace(&mut part, vec![[-edge, crossing]]));
        }
        part.push([lon, lat]);
    }
    if parts.is_empty() {
        return json!({"type": "LineString", "coordinates": part});
    }
    parts.push(part);
    json!({"type": "MultiLineString", "coordinates": parts})
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_track_is_cut_at_the_180th_meridian() {
        let parts = json!([[[179.0, 10.0], [180.0, 11.0]], [[-180.0, 11.0], [-177.0, 14.0]]]);
        assert_eq!(line(&[[179.0, 10.0], [-177.0, 14.0]])["coordinates"], parts);
    }
}
