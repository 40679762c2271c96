//! Bases and platforms, and the distances between them.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::mistake::{Code, Mistakes};
use super::record::Record;

const EARTH_RADIUS_NM: f64 = 3440.0695;
/// Further than this from every base, a position is more likely a slip than a site.
const FAR_NM: f64 = 600.0;

#[derive(Clone, Debug)]
pub struct Site {
    pub id: String,
    pub name: Option<String>,
    pub position: Option<Position>,
}

#[derive(Clone, Copy, Debug)]
pub enum Position {
    Globe { lat: f64, lon: f64 },
    Plane { x_nm: f64, y_nm: f64 },
}

impl Position {
    fn nm_to(self, other: Self) -> Option<f64> {
        match (self, other) {
            (Self::Plane { x_nm, y_nm }, Self::Plane { x_nm: x, y_nm: y }) => Some((x_nm - x).hypot(y_nm - y)),
            (Self::Globe { lat, lon }, Self::Globe { lat: lat2, lon: lon2 }) => {
                let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
                let h =
                    haversine(lat2 - lat) + lat.to_radians().cos() * lat2.to_radians().cos() * haversine(lon2 - lon);
                Some(2.0 * EARTH_RADIUS_NM * h.sqrt().clamp(0.0, 1.0).asin())
            }
            _ => None,
        }
    }
}

/// All sites, the bases first. With one base, that is site 0 and platform row `i` is site `i + 1`.
#[derive(Clone, Debug)]
pub struct Sites {
    pub all: Vec<Site>,
    bases: usize,
    legs: FxHashMap<(usize, usize), f64>,
}

impl Sites {
    pub fn read(plan: &Record, many_bases: bool, mistakes: &mut Mistakes) -> Self {
        let rows: Vec<&Record> = plan.rows("bases").chain(plan.rows("platforms")).collect();
        let bases = plan.rows("bases").len();
        if bases == 0 {
            mistakes.error(Code::WrongLength, "/bases", "a plan needs a base");
        } else if bases > 1 && !many_bases {
            mistakes.error(Code::WrongLength, "/bases", format!("this kind of plan takes one base, not {bases}"));
        }
        let all = rows.iter().map(|row| Site {
            id: row.text("id").to_owned(),
            name: row.get("name").text().map(str::to_owned),
            position: position(row, mistakes),
        });
        let mut sites = Self { all: all.collect(), bases, legs: FxHashMap::default() };
        let leg = |row: &Record| row.index("from").zip(row.index("to"));
        plan.unique_rows("distances", "from and to", leg, mistakes);
        for row in plan.rows("distances") {
            let Some((from, to)) = leg(row) else { continue };
            if from == to && row.number("nm") > 0.0 {
                mistakes.warn(Code::NoEffect, &row.pointer, "a site is always 0 nm from itself");
            }
            sites.legs.insert((from, to), row.number("nm"));
        }
        // A row that names an unknown site is probably the very leg that would be reported missing.
        if plan.rows("distances").all(|row| leg(row).is_some()) {
            sites.report_missing_legs(&rows, mistakes);
        }
        sites.warn_of_slips(&rows, mistakes);
        sites.warn_of_short_legs(plan, mistakes);
        sites
    }

    pub fn bases(&self) -> Range<usize> {
        0..self.bases
    }

    pub fn platforms(&self) -> Range<usize> {
        self.bases..self.all.len()
    }

    pub fn is_base(&self, site: usize) -> bool {
        site < self.bases
    }

    pub fn id(&self, site: usize) -> &str {
        &self.all[site].id
    }

    /// The length of a leg, worked out on each call. A solver wants [`Self::matrix`].
    pub fn nm(&self, from: usize, to: usize) -> f64 {
        if from == to {
            return 0.0;
        }
        let measured = || self.all.get(from)?.position?.nm_to(self.all.get(to)?.position?);
        self.listed(from, to).or_else(measured).unwrap_or(f64::NAN)
    }

    pub fn matrix(&self) -> Matrix {
        Matrix::from_fn(self.all.len(), |from, to| self.nm(from, to))
    }

    fn listed(&self, from: usize, to: usize) -> Option<f64> {
        self.legs.get(&(from, to)).or_else(|| self.legs.get(&(to, from))).copied()
    }

    /// Blames the sites that lack the sort of position which most others have.
    fn report_missing_legs(&self, rows: &[&Record], mistakes: &mut Mistakes) {
        let on_globe: Vec<Option<bool>> =
            self.all.iter().map(|site| site.position.map(|at| matches!(at, Position::Globe { .. }))).collect();
        let count = |sort: bool| on_globe.iter().filter(|own| **own == Some(sort)).count();
        let usual = Some(count(true) >= count(false));
        for (site, row) in
            rows.iter().enumerate().filter(|(site, row)| on_globe[*site] != usual && !row.pointer.is_empty())
        {
            let measurable =
                |other: usize| other == site || (on_globe[site].is_some() && on_globe[site] == on_globe[other]);
            let Some(other) = (0..rows.len()).find(|other| !measurable(*other) && self.listed(site, *other).is_none())
            else {
                continue;
            };
            let cause = if on_globe[site].is_some() {
                "one has lat and lon and the other x_nm and y_nm"
            } else {
                "it has no position"
            };
            let detail = format!(
                "the distance from {} to {} is unknown: {cause}, and distances has no row for the leg",
                self.id(site),
                self.id(other)
            );
            mistakes.error(Code::MissingDistance, &row.pointer, detail);
        }
    }

    /// No vessel sails less than the straight line, beyond rounding. One warning stands for all such rows.
    fn warn_of_short_legs(&self, plan: &Record, mistakes: &mut Mistakes) {
        let mut short = plan.rows("distances").filter_map(|row| {
            let (from, to, nm) = (self.all.get(row.index("from")?)?, self.all.get(row.index("to")?)?, row.number("nm"));
            let straight = from.position?.nm_to(to.position?)?;
            (nm < 0.9 * straight && nm < straight - 0.5).then_some((row, &from.id, &to.id, nm, straight))
        });
        let Some((row, from, to, nm, straight)) = short.next() else { return };
        let others = match short.count() {
            0 => String::new(),
            1 => " One more leg is too short".to_owned(),
            more => format!(" {more} more legs are too short"),
        };
        let detail = format!(
            "the leg from {from} to {to} is {nm} nm, but they lie {straight:.1} nm apart. Is it in other units, or hours?{others}"
        );
        mistakes.warn(Code::UnusualValue, row.at("nm"), detail);
    }

    fn warn_of_slips(&self, rows: &[&Record], mistakes: &mut Mistakes) {
        let nearest = |at: Position, others: Range<usize>| {
            self.all[others].iter().filter_map(|other| at.nm_to(other.position?)).reduce(f64::min)
        };
        for (site, row) in rows.iter().enumerate() {
            let Some(at @ Position::Globe { lat, lon }) = self.all[site].position else { continue };
            let (others, what) =
                if self.is_base(site) { (self.platforms(), "platform") } else { (self.bases(), "base") };
            let Some(nm) = nearest(at, others.clone()).filter(|nm| *nm > FAR_NM / 3.0) else { continue };
            let swapped = nearest(Position::Globe { lat: lon, lon: lat }, others).filter(|_| lon.abs() <= 90.0);
            let found = format!("{} is {nm:.0} nm from the nearest {what}", self.id(site));
            match swapped.filter(|near| *near < FAR_NM && *near < nm / 3.0) {
                Some(near) => mistakes.warn(
                    Code::SwappedPosition,
                    row.at("lat"),
                    format!("{found}, but {near:.0} nm with lat and lon exchanged"),
                ),
                None if nm > FAR_NM => {
                    mistakes.warn(Code::FarFromBase, row.at("lat"), format!("{found}. Check its position and signs"))
                }
                None => {}
            }
        }
    }
}

fn position(row: &Record, mistakes: &mut Mistakes) -> Option<Position> {
    let mut pair = |a: &str, b: &str| {
        (row.get(a).is_given() || row.get(b).is_given()).then(|| {
            (
                row.require(a, &format!("with {b}"), mistakes).number(),
                row.require(b, &format!("with {a}"), mistakes).number(),
            )
        })
    };
    let (globe, plane) = (pair("lat", "lon"), pair("x_nm", "y_nm"));
    if globe.is_some() && plane.is_some() && !row.pointer.is_empty() {
        let detail = format!("{} has two positions: give lat and lon, or x_nm and y_nm", row.text("id"));
        mistakes.error(Code::ImpossiblePosition, row.at("x_nm"), detail);
    }
    globe.map(|(lat, lon)| Position::Globe { lat, lon }).or(plane.map(|(x_nm, y_nm)| Position::Plane { x_nm, y_nm }))
}

/// A dense square table of miles or hours.
#[derive(Clone, Debug)]
pub struct Matrix {
    size: usize,
    cells: Vec<f64>,
}

impl Matrix {
    pub fn from_fn(size: usize, cell: impl Fn(usize, usize) -> f64) -> Self {
        Self { size, cells: (0..size * size).map(|i| cell(i / size, i % size)).collect() }
    }

    #[inline]
    pub fn get(&self, from: usize, to: usize) -> f64 {
        self.cells[from * self.size + to]
    }

    /// The shortest paths, in cubic time. Listed distances need not obey the triangle inequality,
    /// so every bound and test of reachability must use these.
    pub fn shortest_paths(&self) -> Self {
        let (size, mut cells) = (self.size, self.cells.clone());
        for via in 0..size {
            let onward = cells[via * size..][..size].to_vec();
            for row in cells.chunks_exact_mut(size) {
                let first = row[via];
                row.iter_mut().zip(&onward).for_each(|(cell, second)| *cell = cell.min(first + second));
            }
        }
        Self { size, cells }
    }
}
