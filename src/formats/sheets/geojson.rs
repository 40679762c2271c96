//! Sites as GeoJSON (RFC 7946), or as the features that an ArcGIS server gives.

use serde_json::{Map, Value};

use super::grid::{Allowance, Grid, Origin, Row};
use super::names::letters;
use super::numbers::decimal;
use super::table::Cell;
use crate::formats::unreadable;
use offing_model::mistake::{Mistake, quoted};

/// Longitude and latitude in WGS 84 and in the datums near it.
const IN_DEGREES: [&str; 6] = ["CRS84", "4326", "4258", "4269", "4230", "4979"];
const MOST_PROPERTIES: usize = 200;
/// The geometry says these.
const OVERRULED: [&str; 6] = ["lat", "latitude", "lon", "long", "lng", "longitude"];
/// What a property `type` may say, and the table that it then stands for.
const ROLES: [(&str, &str); 2] = [("base", "bases"), ("platform", "platforms")];

pub fn is_features(json: &Value) -> bool {
    json["features"].is_array() || (json["type"] == "Feature" && json["properties"]["timeseries"].is_null())
}

/// A table of the sites, or one of bases and one of platforms where each feature's `type` says which it is.
pub fn read(name: &str, json: &Value, allowance: &mut Allowance) -> Result<Vec<Grid>, Mistake> {
    let systems = [&json["crs"]["properties"]["name"], &json["spatialReference"]["wkid"]];
    let system = systems.into_iter().find(|system| !system.is_null()).map(|system| cell(system).to_string());
    if let Some(system) = system.filter(|system| !IN_DEGREES.iter().any(|known| system.ends_with(known))) {
        let detail = format!("{name} has its positions in {}. Export it in WGS 84 (EPSG:4326)", quoted(&system));
        return Err(unreadable(detail));
    }
    let features = json["features"].as_array().map_or(std::slice::from_ref(json), Vec::as_slice);
    let is_line = |feature: &Value| feature["geometry"]["type"].as_str().is_some_and(|sort| sort.ends_with("String"));
    let (lines, sites): (Vec<_>, Vec<_>) = (1..).zip(features).partition(|(_, feature)| is_line(feature));
    let has_role = |feature: &Value, role: &str| feature["properties"]["type"] == role;
    let mut grids = Vec::new();
    if sites.iter().all(|(_, feature)| ROLES.iter().any(|(role, _)| has_role(feature, role))) {
        for (role, table) in ROLES {
            let own: Vec<_> = sites.iter().copied().filter(|(_, feature)| has_role(feature, role)).collect();
            if !own.is_empty() {
                grids.push(Grid { file: table.into(), ..grid(name, &own, Some("type"), allowance)? });
            }
        }
    }
    if grids.is_empty() {
        grids.push(grid(name, &sites, None, allowance)?);
    }
    grids[0].notes.extend(lines.first().map(|(number, _)| format!("lines, such as record {number}, are not read")));
    Ok(grids)
}

fn properties(feature: &Value) -> impl Iterator<Item = (&String, &Value)> {
    let own = feature["properties"].as_object().or(feature["attributes"].as_object());
    own.into_iter().flat_map(Map::iter).filter(|(_, value)| !value.is_null())
}

fn grid(name: &str, sites: &[(u32, &Value)], used: Option<&str>, allowance: &mut Allowance) -> Result<Grid, Mistake> {
    let has_geometry = sites.iter().any(|(_, feature)| position(&feature["geometry"]).is_some());
    let mut names: Vec<&str> = if has_geometry { vec!["lat", "lon"] } else { Vec::new() };
    for (key, _) in sites.iter().flat_map(|(_, feature)| properties(feature)) {
        let is_said = used == Some(key) || (has_geometry && OVERRULED.contains(&&*letters(key)));
        if names.len() < MOST_PROPERTIES && !is_said && !names.contains(&key.as_str()) {
            names.push(key);
        }
    }
    // A feature's own id is often only its number, so any name goes before it.
    let is_named = names.iter().any(|name| letters(name) == "id" || letters(name).ends_with("name"));
    let own_id = (!is_named && sites.iter().any(|(_, feature)| !feature["id"].is_null())).then_some("id");
    let header = names.iter().chain(&own_id).map(|name| Cell::Text((*name).to_owned()));
    let mut grid = Grid::new(name.to_owned(), Origin::Json, vec![Row::of(0, header)]);
    for (number, feature) in sites {
        let mut cells = vec![Cell::Empty; names.len()];
        for (key, value) in properties(feature) {
            names.iter().position(|name| name == key).into_iter().for_each(|column| cells[column] = cell(value));
        }
        if let Some([lon, lat]) = position(&feature["geometry"]) {
            (cells[0], cells[1]) = (Cell::Number(lat), Cell::Number(lon));
        }
        cells.extend(own_id.map(|id| cell(&feature[id])));
        cells.iter().try_for_each(|cell| allowance.spend(cell.text().map_or(0, str::len)))?;
        grid.rows.extend(Some(Row::of(*number, cells)).filter(|row| !row.cells.is_empty()));
    }
    grid.rows.retain(|row| !row.cells.is_empty());
    let is_area = |feature: &Value| feature["geometry"]["coordinates"][0].is_array();
    let area = sites.iter().find(|(_, feature)| is_area(feature));
    grid.notes.extend(area.map(|(number, _)| format!("an area, such as record {number}, is read as its middle")));
    Ok(grid)
}

pub fn cell(value: &Value) -> Cell {
    match value {
        Value::Null => Cell::Empty,
        Value::Bool(flag) => Cell::Flag(*flag),
        Value::Number(number) => Cell::Number(number.as_f64().unwrap_or_default()),
        Value::String(text) => Cell::of_text(text),
        _ => Cell::Text(value.to_string()),
    }
}

/// The longitude and latitude of a point, or of the middle of the box round any other shape.
fn position(geometry: &Value) -> Option<[f64; 2]> {
    fn widen(coordinates: &Value, corners: &mut Option<[[f64; 2]; 2]>) {
        let degrees = |axis: usize| coordinates[axis].as_f64().or_else(|| decimal(coordinates[axis].as_str()?));
        match degrees(0).zip(degrees(1)) {
            Some((x, y)) => {
                let [low, high] = corners.unwrap_or([[x, y]; 2]);
                *corners = Some([[low[0].min(x), low[1].min(y)], [high[0].max(x), high[1].max(y)]]);
            }
            None => coordinates.as_array().into_iter().flatten().for_each(|inner| widen(inner, corners)),
        }
    }
    let mut corners = geometry["x"].as_f64().zip(geometry["y"].as_f64()).map(|(x, y)| [[x, y]; 2]);
    widen(&geometry["coordinates"], &mut corners);
    corners.map(|[low, high]| [0, 1].map(|axis| low[axis].midpoint(high[axis])))
}
