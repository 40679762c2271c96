//! Forecasts on a grid. Each platform gets the nearest point that has waves, and those points make a table.

mod grib;
mod netcdf;

use std::collections::BTreeMap;

use jiff::Timestamp;

use super::points::{Place, Platform};
use super::sheet::fault;
use crate::formats::content::{capped, guarded};
use crate::formats::sheets::grid::{Allowance, Grid, Origin, Row};
use crate::formats::sheets::table::Cell;
use crate::formats::upload::File;
use offing_model::mistake::{Code, Mistake};
use offing_model::record::Record;

/// Further than this from every point with waves, a platform lies outside the forecast. Even a grid of 2° has one nearer.
const FARTHEST_NM: f64 = 90.0;
/// The most distances from platforms to points that are worked out.
const MOST_DISTANCES: usize = 1_000_000_000;

/// `None` for a file that is neither GRIB nor NetCDF.
pub fn read(
    file: &File,
    options: &Record,
    platforms: Option<&[Platform]>,
    limit: usize,
) -> Option<Result<Grid, Mistake>> {
    let read = match () {
        () if netcdf::is_netcdf(&file.bytes) => netcdf::read,
        () if grib::edition(&file.bytes).is_some() => grib::read,
        () => return None,
    };
    let (points, columns, values, has_several) = Default::default();
    let mut table =
        Table { name: &file.name, platforms, allowance: Allowance::new(limit), points, columns, values, has_several };
    Some(guarded(file, || capped(limit, || read(file, options, &mut table))).map(|()| table.finish()))
}

/// A point of a grid: its place there, its latitude and its longitude.
type Node = (usize, f64, f64);

struct Table<'a> {
    name: &'a str,
    platforms: Option<&'a [Platform]>,
    allowance: Allowance,
    /// The latitude and longitude of those that stand for the platforms.
    points: Vec<(f64, f64)>,
    columns: Vec<String>,
    /// By instant, point and column.
    values: BTreeMap<(i64, usize, usize), f64>,
    /// Some instant has several values, as an ensemble gives them.
    has_several: bool,
}

impl Table<'_> {
    /// For each point, the nearest of a quantity's `nodes` with values. The first quantity settles the points.
    fn pick(&mut self, nodes: impl Iterator<Item = Node>) -> Result<Vec<Option<usize>>, Mistake> {
        let mut nodes = nodes.peekable();
        let first = nodes.next();
        if let Some((index, lat, lon)) = first.filter(|_| nodes.peek().is_none() && self.points.len() <= 1) {
            // A buoy's file, or a forecast for one place, stands for the field as a table would.
            self.points.resize(1, (lat, lon));
            return Ok(vec![Some(index)]);
        }
        let nodes = first.into_iter().chain(nodes);
        if !self.points.is_empty() {
            let places: Vec<Place> = self.points.iter().map(|(lat, lon)| Place::at(*lat, *lon)).collect();
            return Ok(nearest(&places, nodes)?.into_iter().map(|node| Some(node?.0)).collect());
        }
        let platforms = self.platforms.ok_or_else(|| {
            fault(Code::MissingField, format!("{} is a grid, so every platform needs lat and lon", self.name))
        })?;
        let found = nearest(&platforms.iter().map(|platform| platform.place).collect::<Vec<_>>(), nodes)?;
        let found = found.into_iter().zip(platforms).map(|(node, Platform { id, .. })| {
            node.ok_or_else(|| {
                fault(Code::Inconsistent, format!("{} has no waves within {FARTHEST_NM} nm of {id}", self.name))
            })
        });
        let mut found = found.collect::<Result<Vec<_>, _>>()?;
        found.sort_by_key(|(index, ..)| *index);
        found.dedup_by_key(|(index, ..)| *index);
        self.points = found.iter().map(|(_, lat, lon)| (*lat, *lon)).collect();
        Ok(found.into_iter().map(|(index, ..)| Some(index)).collect())
    }

    fn column(&mut self, name: String) -> usize {
        self.columns.iter().position(|own| *own == name).unwrap_or_else(|| {
            self.columns.push(name);
            self.columns.len() - 1
        })
    }

    /// NaN is a missing value. Of several values the largest stands, whatever its sign.
    fn put(&mut self, at: i64, point: usize, column: usize, value: f64) -> Result<(), Mistake> {
        let Some(kept) = self.values.get_mut(&(at, point, column)) else {
            self.values.insert((at, point, column), value);
            return self.allowance.spend(size_of::<Cell>());
        };
        self.has_several |= kept.is_finite() && value.is_finite() && *kept != value;
        if kept.is_nan() || value.abs() > kept.abs() {
            *kept = value;
        }
        Ok(())
    }

    fn finish(self) -> Grid {
        let names = ["time", "latitude", "longitude"].map(str::to_owned).into_iter().chain(self.columns);
        let (mut rows, mut last) = (vec![Row::of(0, names.map(Cell::Text))], None);
        // Packing leaves noise in the last digits, by which a height at its limit would pass it.
        let number =
            |value: f64| if value.is_finite() { Cell::Number((value * 1e4).round() / 1e4) } else { Cell::Empty };
        for ((at, point, column), value) in self.values {
            if last.replace((at, point)) != Some((at, point)) {
                let (time, (lat, lon)) = (Timestamp::from_second(at).unwrap_or_default(), self.points[point]);
                rows.push(Row::of(rows.len() as u32, [Cell::Text(time.to_string()), number(lat), number(lon)]));
            }
            let cells = rows.last_mut().map(|row| &mut row.cells).filter(|_| value.is_finite());
            cells.into_iter().for_each(|cells| cells.push((3 + column as u32, number(value))));
        }
        let note = "it has several values for one time and place, such as an ensemble's, and the highest counts";
        Grid {
            notes: self.has_several.then(|| note.into()).into_iter().collect(),
            ..Grid::new(self.name.into(), Origin::Json, rows)
        }
    }
}

/// For each place, the nearest node that is not too far.
fn nearest(places: &[Place], nodes: impl Iterator<Item = Node>) -> Result<Vec<Option<Node>>, Mistake> {
    let reach_nm = FARTHEST_NM + places.iter().map(|place| place.nm_to(places[0])).fold(0.0, f64::max);
    let (mut found, mut work) = (vec![(FARTHEST_NM, None); places.len()], 0);
    for (node, own) in
        nodes.map(|node| (node, Place::at(node.1, node.2))).filter(|(_, own)| own.nm_to(places[0]) <= reach_nm)
    {
        work += places.len();
        if work > MOST_DISTANCES {
            return Err(fault(Code::TooLarge, format!("points times platforms is more than {MOST_DISTANCES}")));
        }
        for (place, best) in places.iter().zip(&mut found) {
            let nm = place.nm_to(own);
            if nm < best.0 {
                *best = (nm, Some(node));
            }
        }
    }
    Ok(found.into_iter().map(|(_, node)| node).collect())
}
