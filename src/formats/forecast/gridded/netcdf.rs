//! NetCDF, classic or in HDF5, by the CF conventions: a grid of any projection, a list of stations, or one buoy.

use std::ops::Range;

use netcdf_reader::{NcFile, NcMetadataMode, NcOpenOptions, NcSliceInfo, NcSliceInfoElem, NcVariable};

use super::Table;
use crate::formats::forecast::headers::{Sort, sort_of};
use crate::formats::forecast::quality;
use crate::formats::forecast::sheet::fault;
use crate::formats::forecast::times::{Count, unit_s};
use crate::formats::upload::File;
use crate::formats::{past_limit, unreadable};
use offing_model::mistake::{Code, Mistake, quoted};
use offing_model::record::Record;

const MARKS: [&[u8]; 4] = [b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n"];
/// For the speed and for each component: its header in the table, and its standard and usual names.
const WINDS: [(&str, &[&str]); 3] = [
    ("wind_speed", &["wind_speed", "wind_speed_10m", "si10", "ff", "wind", "wspd", "ws"]),
    ("u10", &["eastward_wind", "x_wind", "u10", "x_wind_10m", "uwnd"]),
    ("v10", &["northward_wind", "y_wind", "v10", "y_wind_10m", "vwnd"]),
];
const AXES: [&[&str]; 2] = [
    &["latitude", "lat", "nav_lat", "degrees_north", "degree_north"],
    &["longitude", "lon", "nav_lon", "degrees_east", "degree_east"],
];
const CALENDARS: [&str; 4] = ["", "standard", "gregorian", "proleptic_gregorian"];
const MOST_VARIABLES_READ: usize = 8;

pub fn is_netcdf(bytes: &[u8]) -> bool {
    MARKS.iter().any(|mark| bytes.starts_with(mark))
}

fn attribute(variable: &NcVariable, name: &str) -> String {
    variable.attribute(name).and_then(|own| own.value.as_string()).unwrap_or_default().trim_end_matches('\0').to_owned()
}

/// Whether its name, its standard name or its unit is one of `names`.
fn goes_by(variable: &NcVariable, names: &[&str]) -> bool {
    let own = [variable.name.clone(), attribute(variable, "standard_name"), attribute(variable, "units")];
    own.iter().any(|own| names.contains(&&*own.to_lowercase()))
}

/// What it measures, with a header that says so. The standard name knows best.
fn heights(variable: &NcVariable) -> Option<(Sort, String)> {
    let (standard, own) = (attribute(variable, "standard_name"), sort_of(&variable.name));
    let said = if standard.contains('_') {
        standard
    } else if own.is_some() {
        variable.name.clone()
    } else {
        attribute(variable, "long_name")
    };
    let sort = sort_of(&said).filter(|_| !quality::is_name(&variable.name) && !variable.name.ends_with("_DM"))?;
    let is_alike = own.is_some_and(|own| own == sort || own.max(sort) <= Sort::Whole);
    Some((sort, if is_alike { variable.name.clone() } else { format!("{} {said}", variable.name) }))
}

pub fn read(file: &File, options: &Record, table: &mut Table) -> Result<(), Mistake> {
    let limit = table.allowance.limit();
    let most = NcOpenOptions {
        metadata_mode: NcMetadataMode::Lossy,
        max_chunk_bytes: 8 * limit,
        max_read_bytes: 8 * limit,
        ..Default::default()
    };
    let data = NcFile::from_bytes_with_options(&file.bytes, most).map_err(damaged(file))?;
    let dataset = Dataset { file, variables: data.variables().map_err(damaged(file))?, data: &data, limit };
    let all = || dataset.variables.iter().filter(|variable| variable.ndim() > 0);
    let named = |option: &str| {
        let variable = all().find(|variable| variable.name.eq_ignore_ascii_case(options.text(option)))?;
        Some((variable, variable.name.clone()))
    };
    let found: Vec<_> = all().filter_map(|variable| Some((heights(variable)?, variable))).collect();
    let has_whole = found.iter().any(|((sort, _), _)| *sort <= Sort::Whole);
    let found = found.into_iter().filter(|((sort, _), _)| *sort <= Sort::Whole || !has_whole).take(MOST_VARIABLES_READ);
    let mut taken: Vec<_> = if options.get("column").is_given() {
        named("column").into_iter().collect()
    } else {
        found.map(|((_, name), own)| (own, name)).collect()
    };
    let Some(&(first, _)) = taken.first() else {
        let names: Vec<String> = all().take(20).map(|variable| quoted(&variable.name)).collect();
        let detail =
            format!("{} has no variable of wave heights. Name one in column. It has {}", file.name, names.join(", "));
        return Err(fault(Code::MissingField, detail));
    };
    let companions = format!("{} {}_QC", attribute(first, "ancillary_variables"), first.name);
    let flags =
        companions.split(' ').filter(|name| quality::is_name(name)).find_map(|name| all().find(|own| own.name == name));
    taken.extend(named("flag_column").or(flags.map(|flags| (flags, "qc".into()))));
    if options.get("wind_limit_ms").is_given() {
        let wind = |(header, names): &(&str, &[&str])| {
            let fitting = all().filter(|variable| goes_by(variable, names));
            // Of the winds at several heights, that at 10 m has a usual name.
            Some((
                fitting.min_by_key(|variable| !names.contains(&&*variable.name.to_lowercase()))?,
                (*header).to_owned(),
            ))
        };
        match named("wind_column").or_else(|| wind(&WINDS[0])) {
            Some(speed) => taken.push(speed),
            None => taken.extend(WINDS[1..].iter().filter_map(wind)),
        }
    }
    for (variable, name) in taken {
        let unit = Some(attribute(variable, "units")).filter(|unit| unit.contains(char::is_alphabetic) && name != "qc");
        let column = table.column(unit.map_or(name.clone(), |unit| format!("{name} ({unit})")));
        dataset.sample(variable, column, table)?;
    }
    Ok(())
}

fn damaged(file: &File) -> impl Fn(netcdf_reader::Error) -> Mistake {
    move |cause| unreadable(format!("{} cannot be read as NetCDF: {cause}", file.name))
}

struct Dataset<'a> {
    file: &'a File,
    data: &'a NcFile,
    variables: &'a [NcVariable],
    limit: usize,
}

/// Values that lie along some dimensions of a variable.
struct Block {
    /// The place of each among the variable's dimensions, and the part of it that is held.
    ranges: Vec<(usize, Range<usize>)>,
    values: Vec<f64>,
}

impl Block {
    /// `index` has an entry for every dimension of the variable.
    fn at(&self, index: &[usize]) -> f64 {
        let offset =
            self.ranges.iter().fold(0, |offset, (axis, range)| offset * range.len() + index[*axis] - range.start);
        self.values.get(offset).copied().unwrap_or(f64::NAN)
    }

    fn has(&self, axis: usize) -> bool {
        self.ranges.iter().any(|(own, _)| *own == axis)
    }
}

/// The index of the `number`th element of a box.
fn index_in(ranges: &[Range<usize>], mut number: usize) -> Vec<usize> {
    let mut index = vec![0; ranges.len()];
    for (entry, range) in index.iter_mut().zip(ranges).rev() {
        (*entry, number) = (range.start + number % range.len(), number / range.len());
    }
    index
}

fn size(ranges: &[Range<usize>]) -> usize {
    ranges.iter().fold(1, |size, range| size.saturating_mul(range.len()))
}

impl Dataset<'_> {
    /// What `coordinate` holds within a box of `variable`. It may be that variable itself.
    fn block(&self, coordinate: &NcVariable, variable: &NcVariable, ranges: &[Range<usize>]) -> Result<Block, Mistake> {
        let axes =
            coordinate.dimensions.iter().map(|own| variable.dimensions.iter().position(|other| other.name == own.name));
        let own: Vec<Range<usize>> = axes.clone().map(|axis| axis.map_or(0..1, |axis| ranges[axis].clone())).collect();
        if size(&own) > self.limit / 2 {
            return Err(past_limit(&format!("{} unpacks to", self.file.name), self.limit));
        }
        let slice =
            |range: &Range<usize>| NcSliceInfoElem::Slice { start: range.start as u64, end: range.end as u64, step: 1 };
        let values = match own.iter().map(slice).collect::<Vec<_>>() {
            selections if selections.is_empty() => self.data.read_variable_unpacked_masked(&coordinate.name),
            selections => self.data.read_variable_slice_unpacked_masked(&coordinate.name, &NcSliceInfo { selections }),
        };
        let ranges = axes.zip(own).filter_map(|(axis, range)| Some((axis?, range))).collect();
        Ok(Block { ranges, values: values.map_err(damaged(self.file))?.iter().copied().collect() })
    }

    /// The instants for which the values are valid, which beside a run's own time are that and a step.
    fn instants(&self, variable: &NcVariable, whole: &[Range<usize>]) -> Result<[Block; 2], Mistake> {
        let fault =
            |cause: &str| fault(Code::BadTime, format!("{}: {} {cause}", self.file.name, quoted(&variable.name)));
        let is_within = |own: &&NcVariable| {
            own.dimensions.iter().all(|one| variable.dimensions.iter().any(|other| other.name == one.name))
        };
        let is_run = |own: &NcVariable| goes_by(own, &["forecast_reference_time", "reftime", "reference_time"]);
        let times = self.variables.iter().filter(is_within).filter(|own| attribute(own, "units").contains(" since "));
        let time = times
            .min_by_key(|own| (own.name != "valid_time", is_run(own), own.ndim() == 0, !own.is_coordinate_variable()));
        let time = time.ok_or_else(|| fault("has no time, with units such as hours since 1950-01-01"))?;
        let count = Count::parse(&attribute(time, "units").replace(":0:0", ":00"));
        let count = count.filter(|_| CALENDARS.contains(&&*attribute(time, "calendar").to_lowercase()));
        let count = count.ok_or_else(|| fault("has times in units or in a calendar that are not known"))?;
        let mut instants = self.block(time, variable, whole)?;
        instants.values.iter_mut().for_each(|value| *value = count.unix_s(*value));
        let step =
            self.variables.iter().filter(is_within).find(|own| goes_by(own, &["forecast_period", "step", "leadtime"]));
        let Some(step) = step.filter(|_| is_run(time)) else {
            return Ok([instants, Block { ranges: Vec::new(), values: vec![0.0] }]);
        };
        let (mut steps, unit_s) = (self.block(step, variable, whole)?, unit_s(&attribute(step, "units")));
        let unit_s = unit_s.ok_or_else(|| fault("has steps in a unit that is not known"))?;
        steps.values.iter_mut().for_each(|value| *value *= unit_s);
        Ok([instants, steps])
    }

    fn sample(&self, variable: &NcVariable, column: usize, table: &mut Table) -> Result<(), Mistake> {
        let whole: Vec<Range<usize>> = variable.dimensions.iter().map(|dimension| 0..dimension.size as usize).collect();
        if size(&whole) == 0 {
            return Ok(());
        }
        let [runs, steps] = self.instants(variable, &whole)?;
        let shared = |own: &&NcVariable| own.dimensions.iter().filter(|own| variable.dimensions.contains(own)).count();
        let [lat, lon] =
            AXES.map(|names| match self.variables.iter().filter(|own| goes_by(own, names)).max_by_key(shared) {
                Some(axis) => self.block(axis, variable, &whole),
                None => Ok(Block { ranges: Vec::new(), values: Vec::new() }),
            });
        let (lat, lon, is_time) = (lat?, lon?, |axis: usize| runs.has(axis) || steps.has(axis));
        let is_spatial = |axis: usize| (lat.has(axis) || lon.has(axis)) && !is_time(axis);
        let cut = |range: &dyn Fn(usize) -> Option<Range<usize>>| -> Vec<_> {
            (0..whole.len()).map(|axis| range(axis).unwrap_or(whole[axis].clone())).collect()
        };

        // Land has no value at any time, so three times tell it from a gap.
        let plane = cut(&|axis| (!is_spatial(axis)).then_some(0..1));
        let moment = |halves: usize| {
            cut(&|axis| (!is_spatial(axis)).then(|| (whole[axis].len() - 1) * halves / 2).map(|at| at..at + 1))
        };
        let maps = [0, 1, 2].map(|halves| self.block(variable, variable, &moment(halves)));
        let maps = maps.into_iter().collect::<Result<Vec<_>, _>>()?;
        let is_wet = |node: &usize| {
            size(&plane) == 1 || maps.iter().any(|map| map.values.get(*node).is_some_and(|value| value.abs() < 1e30))
        };
        let nodes = (0..size(&plane)).filter(is_wet).map(|node| (node, index_in(&plane, node)));
        let picks = table.pick(nodes.map(|(node, index)| (node, lat.at(&index), lon.at(&index))))?;
        let picks: Vec<_> =
            picks.into_iter().enumerate().filter_map(|(point, node)| Some((point, index_in(&plane, node?)))).collect();

        // A file is packed in maps, so the box round all the points is read at once where it fits.
        let around = |picks: &[(usize, Vec<usize>)]| {
            let ends = |axis: usize| {
                picks.iter().map(|(_, index)| index[axis]).min().zip(picks.iter().map(|(_, index)| index[axis]).max())
            };
            cut(&|axis| ends(axis).filter(|_| is_spatial(axis)).map(|(first, last)| first..last + 1))
        };
        for picks in picks.chunks(if size(&around(&picks)) <= self.limit / 2 { picks.len().max(1) } else { 1 }) {
            let block = self.block(variable, variable, &around(picks))?;
            for pick in picks {
                let line = around(std::slice::from_ref(pick));
                for index in (0..size(&line)).map(|number| index_in(&line, number)) {
                    // Days as single floats are right only to some seconds.
                    let minutes = ((runs.at(&index) + steps.at(&index)) / 60.0).round();
                    if minutes.abs() < 1e9 {
                        table.put(
                            60 * minutes as i64,
                            pick.0,
                            column,
                            Some(block.at(&index)).filter(|value| value.abs() < 1e30).unwrap_or(f64::NAN),
                        )?;
                    }
                }
            }
        }
        Ok(())
    }
}
