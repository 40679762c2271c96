//! GRIB edition 2, as WMO's Manual on Codes (FM 92) defines it.

use grib::codetables::grib2::Table4_4;
use grib::{Code as Coded, Grib2SubmessageDecoder, LatLons, SubMessage};
use jiff::civil::DateTime;
use jiff::tz::Offset;
use rustc_hash::FxHashMap;

use super::Table;
use crate::formats::forecast::sheet::fault;
use crate::formats::upload::File;
use crate::formats::{past_limit, unreadable};
use offing_model::mistake::{Code, Mistake};
use offing_model::record::Record;

/// A bulletin has a heading before its message.
const LONGEST_HEADING: usize = 100;
/// A value takes no less than a quarter of a bit of the size limit, though a field that is the same everywhere takes none.
const VALUES_PER_BYTE: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Quantity {
    Waves,
    WindSea,
    /// A model may give several, by their numbers.
    Swell(u8),
    Wind,
    Eastward,
    Northward,
}

impl Quantity {
    /// By code table 4.2. Only templates 4.0 and 4.1 hold a plain value at an instant, and no spread or probability.
    fn of<R>(message: &SubMessage<R>) -> Option<Self> {
        let product = Some(message.prod_def()).filter(|product| product.prod_tmpl_num() <= 1)?;
        let (surface, _) = product.fixed_surfaces()?;
        let is_near_the_sea =
            surface.surface_type == 1 || ([102, 103].contains(&surface.surface_type) && surface.value() == 10.0);
        match (message.indicator().discipline, product.parameter_category()?, product.parameter_number()?) {
            (10, 0, 3) => Some(Self::Waves),
            (10, 0, 5) => Some(Self::WindSea),
            (10, 0, 8) => Some(Self::Swell(surface.value() as u8)),
            (0, 2, number @ 1..=3) if is_near_the_sea => {
                Some([Self::Wind, Self::Eastward, Self::Northward][usize::from(number) - 1])
            }
            _ => None,
        }
    }

    fn header(self) -> String {
        match self {
            Self::Waves => "swh (m)".into(),
            Self::WindSea => "shww (m)".into(),
            Self::Swell(number) => format!("shts_{number} (m)"),
            Self::Wind => "wind_speed (m/s)".into(),
            Self::Eastward => "u10 (m/s)".into(),
            Self::Northward => "v10 (m/s)".into(),
        }
    }
}

pub fn edition(bytes: &[u8]) -> Option<u8> {
    let mut starts = bytes.windows(8).take(LONGEST_HEADING);
    starts.find(|start| start.starts_with(b"GRIB") && [1, 2].contains(&start[7])).map(|start| start[7])
}

pub fn read(file: &File, options: &Record, table: &mut Table) -> Result<(), Mistake> {
    if edition(&file.bytes) == Some(1) {
        return Err(unreadable(format!("{} is GRIB edition 1. Ask its source for GRIB2 or NetCDF", file.name)));
    }
    let damaged = |cause: grib::GribError| unreadable(format!("{} cannot be read as GRIB2: {cause}", file.name));
    if !fits(&file.bytes) {
        return Err(unreadable(format!("{} is damaged or cut short", file.name)));
    }
    let messages = grib::from_bytes(&file.bytes[..]).map_err(damaged)?;
    let mut quantities: Vec<Quantity> = messages.iter().filter_map(|(_, message)| Quantity::of(&message)).collect();
    quantities.sort_unstable();
    quantities.dedup();
    if quantities.first().is_none_or(|first| *first >= Quantity::Wind) {
        let detail = format!("{} has no significant wave height, which is parameter 10.0.3", file.name);
        return Err(fault(Code::MissingField, detail));
    }
    let [has_waves, has_wind] = [Quantity::Waves, Quantity::Wind].map(|quantity| quantities.contains(&quantity));
    quantities.retain(|quantity| match quantity {
        Quantity::Waves => true,
        Quantity::WindSea | Quantity::Swell(_) => !has_waves || options.get("column").is_given(),
        _ => options.get("wind_limit_ms").is_given() && (*quantity == Quantity::Wind || !has_wind),
    });
    let (limit, mut decoded) = (table.allowance.limit(), 0);
    for quantity in quantities {
        let (column, mut picks) = (table.column(quantity.header()), FxHashMap::default());
        for (_, message) in messages.iter().filter(|(_, message)| Quantity::of(message) == Some(quantity)) {
            let (grid, count) =
                (message.grid_def().iter().copied().collect::<Vec<u8>>(), message.grid_def().num_points() as usize);
            decoded += count.max(message.repr_def().num_points() as usize);
            if count > limit / 2 || decoded > VALUES_PER_BYTE * limit {
                return Err(past_limit(&format!("{} unpacks to", file.name), limit));
            }
            let at = instant(&message)
                .ok_or_else(|| fault(Code::BadTime, format!("{} has a time that cannot be read", file.name)))?;
            let positions =
                (!picks.contains_key(&grid)).then(|| message.latlons_unchecked()).transpose().map_err(damaged)?;
            let decoder = Grib2SubmessageDecoder::from(message).map_err(damaged)?;
            let values: Vec<f32> = decoder.dispatch().map_err(damaged)?.take(count).collect();
            if let Some(positions) = positions {
                let nodes = positions.zip(&values).enumerate().filter(|(_, (_, value))| value.is_finite());
                picks.insert(grid.clone(), table.pick(nodes.map(|(index, ((lat, lon), _))| (index, lat, lon)))?);
            }
            for (point, index) in picks[&grid].iter().enumerate() {
                let value = index.and_then(|index| values.get(index)).map_or(f64::NAN, |value| f64::from(*value));
                table.put(at, point, column, value)?;
            }
        }
    }
    Ok(())
}

/// Whether every section lies within the file. The library sets aside what a section claims before it looks.
fn fits(bytes: &[u8]) -> bool {
    let mut rest = bytes;
    while let Some(start) = rest.windows(4).position(|start| start == b"GRIB") {
        rest = rest.get(start + 16..).unwrap_or_default();
        while !rest.starts_with(b"7777") {
            let length = rest.first_chunk().map_or(0, |length| u32::from_be_bytes(*length) as usize);
            let Some(next) = rest.get(length..).filter(|_| length >= 5) else { return false };
            rest = next;
        }
    }
    true
}

/// The time of validity: that of the run, and the step after it.
fn instant<R>(message: &SubMessage<R>) -> Option<i64> {
    let (run, step) = (message.identification().ref_time_unchecked(), message.prod_def().forecast_time()?);
    let [month, day, hour, minute, second] =
        [run.month, run.day, run.hour, run.minute, run.second].map(|part| part as i8);
    let run =
        Offset::UTC.to_timestamp(DateTime::new(run.year as i16, month, day, hour, minute, second, 0).ok()?).ok()?;
    let unit_s = match step.unit {
        Coded::Name(Table4_4::Second) => 1,
        Coded::Name(Table4_4::Minute) => 60,
        Coded::Name(Table4_4::Hour) => 3600,
        Coded::Name(Table4_4::ThreeHours) => 3 * 3600,
        Coded::Name(Table4_4::SixHours) => 6 * 3600,
        Coded::Name(Table4_4::TwelveHours) => 12 * 3600,
        Coded::Name(Table4_4::Day) => 24 * 3600,
        _ => return None,
    };
    // The first bit is the sign.
    let steps = i64::from(step.value & 0x7fff_ffff) * if step.value >> 31 == 1 { -1 } else { 1 };
    Some(run.as_second() + unit_s * steps).filter(|at| jiff::Timestamp::from_second(*at).is_ok())
}
