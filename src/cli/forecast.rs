//! The command that lays a series over a plan, and the flags that it shares with `replan`.

use std::path::PathBuf;

use clap::Args;
use serde_json::{Value, json};

use super::documents::PlanOutput;
use super::{Ending, files};
use crate::formats::forecast;
use crate::weather::options::{HEIGHT_UNITS, WIND_UNITS};

#[derive(Args)]
pub struct Forecast {
    plan: PathBuf,
    /// Times, significant wave heights and perhaps wind speeds: CSV or other text, a workbook, JSON, GRIB2 or NetCDF
    series: PathBuf,
    #[command(flatten)]
    flags: ForecastFlags,
    /// First take back what earlier forecasts wrote into the plan
    #[arg(long)]
    replace: bool,
    /// Where to write the full report, as JSON. A summary goes to standard error
    #[arg(long, value_name = "PATH")]
    report: Option<PathBuf>,
    #[command(flatten)]
    output: PlanOutput,
}

/// How to read a series, and the limits to hold it against.
#[derive(Args)]
pub struct ForecastFlags {
    /// The highest waves in which to work, where neither vessel nor platform has a limit
    #[arg(long, value_name = "METRES")]
    limit_m: Option<f64>,
    /// The limit of a row of vessels, or of one vessel. May be repeated
    #[arg(long, value_name = "ID=METRES", value_parser = limit)]
    vessel: Vec<(String, f64)>,
    /// A platform's own limit. May be repeated
    #[arg(long, value_name = "ID=METRES", value_parser = limit)]
    platform: Vec<(String, f64)>,
    /// The strongest wind in which to work
    #[arg(long, value_name = "M/S")]
    wind_limit_ms: Option<f64>,
    /// Whether the hours before and after the series are closed, or stay as the plan has them [default: close]
    #[arg(long, value_parser = ["close", "keep"])]
    beyond: Option<String>,
    /// Raise the cost of a mile with each day's waves (maintenance)
    #[arg(long)]
    fuel_surcharge: bool,
    /// The highest waves of each sea state but the last (weekly_supply, cargo_orders) [default: 2.5,3.5,4.5]
    #[arg(long, value_name = "METRES", value_delimiter = ',')]
    state_limits_m: Option<Vec<f64>>,
    /// The knots lost in each sea state (cargo_orders) [default: 0,0,2,3]
    #[arg(long, value_name = "KNOTS", value_delimiter = ',')]
    speed_loss_kn: Option<Vec<f64>>,
    /// The months from which the chain is counted, such as 12,1,2 (weekly_supply)
    #[arg(long, value_delimiter = ',')]
    months: Option<Vec<u8>>,
    /// The header of the wave heights, where it is not evident. In a file with no header, their column's number from 1
    #[arg(long)]
    column: Option<String>,
    /// The unit of the wave heights, where the file names none [default: m]
    #[arg(long, value_parser = HEIGHT_UNITS)]
    height_unit: Option<String>,
    /// The header of the times, or those of their parts, such as date,time or year,month,day,hour
    #[arg(long, value_name = "COLUMNS")]
    time_column: Option<String>,
    /// The header of the quality flags, where it is not evident
    #[arg(long, value_name = "COLUMN")]
    flag_column: Option<String>,
    /// The quality flags of readings that count, such as 1,2
    #[arg(long, value_name = "FLAGS", value_delimiter = ',', allow_negative_numbers = true)]
    good_flags: Option<Vec<String>>,
    /// The header of the wind speeds, where it is not evident
    #[arg(long, value_name = "COLUMN")]
    wind_column: Option<String>,
    /// The unit of the wind speeds, where the file names none [default: m/s]
    #[arg(long, value_parser = WIND_UNITS)]
    wind_unit: Option<String>,
    /// The zone of times with no offset. The file's own, or else UTC
    #[arg(long, value_name = "ZONE")]
    time_zone: Option<String>,
    /// How to read 03/04/2027
    #[arg(long, value_parser = ["day_first", "month_first"])]
    date_order: Option<String>,
    /// Further codes for a missing value, such as 0
    #[arg(long, value_name = "CODES", value_delimiter = ',', allow_negative_numbers = true)]
    missing_values: Option<Vec<f64>>,
}

impl Forecast {
    pub fn run(self) -> Ending {
        let ((json, _), mut options) = (files::plan_with_json(&self.plan)?, self.flags.options());
        options["replace"] = self.replace.into();
        let forecast = forecast::apply(&json, &files::file(&self.series)?, &options, files::SIZE_LIMIT);
        let forecast::Forecast { plan, report } = forecast.map_err(files::refuse(&self.series))?;
        summarise(&report);
        if let Some(path) = &self.report {
            files::write(Some(path), format!("{:#}\n", json!(report)).as_bytes())?;
        }
        self.output.write(&plan)?;
        Ok(true)
    }
}

impl ForecastFlags {
    pub fn options(&self) -> Value {
        json!({
            "limit_m": self.limit_m,
            "vessels": self.vessel.iter().cloned().collect::<Value>(),
            "platforms": self.platform.iter().cloned().collect::<Value>(),
            "wind_limit_ms": self.wind_limit_ms,
            "beyond": self.beyond,
            "fuel_surcharge": self.fuel_surcharge,
            "state_limits_m": self.state_limits_m,
            "speed_loss_kn": self.speed_loss_kn,
            "months": self.months,
            "column": self.column,
            "height_unit": self.height_unit,
            "time_column": self.time_column,
            "flag_column": self.flag_column,
            "good_flags": self.good_flags,
            "wind_column": self.wind_column,
            "wind_unit": self.wind_unit,
            "time_zone": self.time_zone,
            "date_order": self.date_order,
            "missing_values": self.missing_values,
        })
    }
}

pub fn summarise(report: &forecast::Report) {
    const SHOWN: usize = 10;
    let forecast::Report { readings, column, step_h, first, last, missing_count, unknown_h, windows, .. } = report;
    eprintln!("{readings} readings of {column}, every {step_h} h from {first} to {last}");
    eprintln!("the heights are read in {}, and the times from {}", report.height_unit, report.time_column);
    for point in report.points.iter().take(SHOWN) {
        eprintln!("  {} has the point at {:.4}, {:.4}, {} nm away", point.platform, point.lat, point.lon, point.nm);
    }
    if let Some((column, unit)) = report.wind_column.as_ref().zip(report.wind_unit.as_ref()) {
        eprintln!("the wind is {column}, read in {unit}");
    }
    eprintln!("{missing_count} missing values, and {unknown_h:.1} h of unknown sea");
    for gap in report.gaps.iter().take(SHOWN) {
        eprintln!("  gap from {} to {}", gap.from, gap.to);
    }
    for missing in report.missing.iter().take(SHOWN) {
        eprintln!("  no value in row {}, at {}: {:?}", missing.row, missing.time, missing.value);
    }
    if report.states.is_empty() {
        let closed = windows.iter().filter(|window| window.closed).count();
        let counts = [
            (report.replaced, "rows of earlier forecasts taken back"),
            (windows.len() - closed, "windows changed"),
            (closed, "windows closed"),
            (report.barred.len(), "days barred at a platform"),
            (report.closures.len(), "closures"),
            (report.rough_seas.len(), "periods of rough seas"),
        ];
        let counts: Vec<String> =
            counts.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{count} {what}")).collect();
        eprintln!("{}", if counts.is_empty() { "the plan stays as it is".into() } else { counts.join(", ") });
    }
    report.warnings.iter().for_each(|warning| files::tell("warning", "forecast", warning));
}

fn limit(text: &str) -> Result<(String, f64), String> {
    let parts = text.rsplit_once('=').and_then(|(id, metres)| Some((id.to_owned(), metres.parse().ok()?)));
    parts.ok_or_else(|| "it must look like CTV-1=1.5".into())
}
