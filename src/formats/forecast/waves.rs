//! Reads a wave series as buoys, hindcasts and forecast services export it.

use rustc_hash::FxHashMap;

use super::heights::Heights;
use super::points::{self, Match, Place, Platform, Point};
use super::quality::Flags;
use super::samples::{self, Sample};
use super::sheet::{Sheet, fault};
use super::source;
use super::times;
use super::wind::Wind;
use crate::formats::sheets::table::{Cell, trim};
use crate::formats::upload::File;
use crate::weather::options::numbers;
use crate::weather::series::{LONGEST_STEP_S, Local, Reading, Series};
use offing_model::mistake::{Code, Mistake, Mistakes};
use offing_model::record::Record;

/// Further than this from a platform, a point may have quite another sea.
const FAR_NM: f64 = 30.0;
/// The most distances from platforms to points that are worked out.
const MOST_DISTANCES: usize = 100_000_000;

pub struct Waves {
    /// For the whole field: the worst of all its points.
    pub series: Series,
    pub local: Local,
    pub points: Vec<Match>,
    pub column: String,
    pub unit: &'static str,
    pub time_column: String,
    /// Read only where it has a limit.
    pub wind: Option<Wind>,
    pub zone_name: String,
    /// Some times have no offset, and nothing says what their zone is.
    pub is_zone_assumed: bool,
    /// The row, the instant and the text of each reading with no value.
    pub missing: Vec<(u32, i64, String)>,
}

impl Waves {
    /// `platforms` are those with work, if they have positions on the globe.
    pub fn read(
        file: &File,
        options: &Record,
        platforms: Option<&[Platform]>,
        limit: usize,
        mistakes: &mut Mistakes,
    ) -> Result<Self, Mistake> {
        let grids = source::grids(file, options, platforms, limit)?;
        let mut sheets = grids.iter().filter_map(|grid| Sheet::find(grid, options));
        let sheet = sheets.next().ok_or_else(|| Sheet::absence(&file.name, &grids, options))?;
        if let Some(other) = sheets.next().filter(|other| other.grid.name != sheet.grid.name) {
            let detail = format!(
                "{} is read, and {} is not, though it has a series too",
                sheet.grid.label(),
                other.grid.label()
            );
            mistakes.warn(Code::Ambiguous, "/series", detail);
        }
        sheet.inspect(mistakes)?;
        let heights = Heights::find(&sheet, options, mistakes)?;
        let (instants, zone) = times::instants(&sheet, options, mistakes)?;
        let (codes, wind_limit_ms) = (numbers(options, "missing_values"), options.optional_number("wind_limit_ms"));
        let wind = wind_limit_ms.map(|_| Wind::find(&sheet, options, mistakes)).transpose()?;
        let names: Vec<String> =
            [heights.name()].into_iter().chain(wind.as_ref().map(|wind| wind.name.clone())).collect();
        let flags = Flags::find(&sheet, &names, options, mistakes)?;
        heights.inspect(&sheet, &codes, mistakes);

        let sample = |(index, at): (usize, i64)| {
            let row = sheet.rows[index];
            let is_failed = flags.iter().any(|flags| flags.fails(row));
            let is_windy = match wind.as_ref().zip(wind_limit_ms) {
                Some((wind, limit_ms)) => wind.speed_ms(row, &codes).map(|speed_ms| speed_ms > limit_ms),
                None => Some(false),
            };
            // A row that only lies between two readings of the waves is often flagged as missing.
            let height_m = heights.height_m(row, &codes);
            Sample {
                row: index,
                reading: Reading { at, height_m: height_m.filter(|_| !is_failed), is_windy },
                is_failed: is_failed && height_m.is_some(),
            }
        };
        let samples: Vec<Sample> = instants.into_iter().enumerate().map(sample).collect();
        let mut field = Field::of(&sheet, samples, platforms, mistakes)?;
        field.points.iter_mut().for_each(|samples| samples::bridge(samples, wind.is_some()));
        let each = field.points.iter().map(|samples| series(samples, &sheet, &heights, mistakes));
        let each = each.collect::<Result<Vec<_>, _>>()?;
        if let Some(wind) = &wind {
            wind.inspect(sheet.rows.iter().copied(), &codes, mistakes)?;
        }
        let lacking = |Sample { row, reading, .. }: &Sample| {
            let column = match reading.height_m {
                None => heights.first_column(),
                Some(_) => wind.as_ref().filter(|_| reading.is_windy.is_none())?.first_column(),
            };
            let text = sheet.rows[*row].get(column).map(Cell::to_string).unwrap_or_default();
            Some((sheet.rows[*row].number, reading.at, trim(&text).chars().take(40).collect()))
        };
        let mut missing: Vec<_> = field.points.iter().flatten().filter_map(lacking).collect();
        missing.sort();
        let (series, local) = Local::of(each, field.sites);
        Ok(Self {
            series,
            local,
            points: field.matches,
            column: heights.name(),
            unit: heights.unit(),
            time_column: sheet.times.text(sheet.header),
            wind,
            zone_name: zone.name,
            is_zone_assumed: zone.is_assumed,
            missing,
        })
    }
}

/// The points of a series that stand for the field.
#[derive(Default)]
struct Field {
    points: Vec<Vec<Sample>>,
    /// The point of each platform, by its site.
    sites: FxHashMap<usize, usize>,
    matches: Vec<Match>,
}

impl Field {
    fn of(
        sheet: &Sheet,
        samples: Vec<Sample>,
        platforms: Option<&[Platform]>,
        mistakes: &mut Mistakes,
    ) -> Result<Self, Mistake> {
        let Some((platforms, mut points)) =
            platforms.and_then(|platforms| Some((platforms, points::split(sheet, &samples)?)))
        else {
            return Ok(Self { points: vec![samples], ..Self::default() });
        };
        if points.len() * platforms.len() > MOST_DISTANCES {
            return Err(fault(Code::TooLarge, format!("points times platforms is more than {MOST_DISTANCES}")));
        }
        let places: Vec<Place> = points.iter().map(|point| Place::at(point.lat, point.lon)).collect();
        let (mut field, mut used) = (Self::default(), FxHashMap::default());
        for platform in platforms {
            let Some((nearest, nm)) = platform.nearest(places.iter().copied().enumerate()) else { continue };
            let Point { lat, lon, samples } = &mut points[nearest];
            let place = *used.entry(nearest).or_insert_with(|| {
                field.points.push(std::mem::take(samples));
                field.points.len() - 1
            });
            field.sites.insert(platform.site, place);
            field.matches.push(Match {
                platform: platform.id.clone(),
                lat: *lat,
                lon: *lon,
                nm: (nm * 10.0).round() / 10.0,
            });
        }
        if let Some(Match { platform, nm, .. }) =
            field.matches.iter().max_by(|a, b| a.nm.total_cmp(&b.nm)).filter(|far| far.nm > FAR_NM)
        {
            let detail = format!("{}: the nearest point with waves is {nm:.0} nm from {platform}", sheet.grid.label());
            mistakes.warn(Code::UnusualValue, "/series", detail);
        }
        Ok(field)
    }
}

fn series(samples: &[Sample], sheet: &Sheet, heights: &Heights, mistakes: &mut Mistakes) -> Result<Series, Mistake> {
    let has_heights = samples.iter().any(|sample| sample.reading.height_m.is_some());
    let series = Series::new(samples.iter().map(|sample| sample.reading).collect())
        .filter(|_| has_heights)
        .ok_or_else(|| {
            let names = heights.quoted_names();
            fault(
                Code::WrongLength,
                format!("{} needs two times at least, and heights under {names}", sheet.grid.label()),
            )
        })?;
    if series.step_s > LONGEST_STEP_S {
        let (step, most) = (series.step_s / 3600, LONGEST_STEP_S / 3600);
        return Err(fault(Code::OutOfRange, format!("the readings are {step} h apart, and may be {most} h at most")));
    }
    let repeats = samples.len() - series.readings.len();
    if repeats > 0 && mistakes.warnings.iter().all(|warning| warning.code != Code::DuplicateRow) {
        mistakes.warn(Code::DuplicateRow, "/series", format!("{repeats} rows repeat a time. The highest waves count"));
    }
    Ok(series)
}
