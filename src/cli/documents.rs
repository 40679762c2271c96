//! The commands that turn one file into another.

use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::Args;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::{Ending, Failure, files};
use crate::formats::download::{self, PlanFormat};
use crate::formats::export::{self, Format};
use crate::formats::shown::Shown;
use crate::formats::{forecast, gantt, upload};
use crate::planners::Plan;
use crate::weather::options::{HEIGHT_UNITS, WIND_UNITS};
use offing_model::mistake::{Code, Mistake};
use offing_model::outcome::{Evaluation, Nearest, Outcome, Status};
use offing_model::stats::Stats;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write a plan as JSON, a workbook or CSV files
    Convert(Convert),
    /// Write a result as a table, a map, a calendar or a Gantt chart
    Export(Export),
    /// Change a plan for a series of waves and wind: its windows, closures, barred days or weather chain
    Forecast(Box<Forecast>),
}

impl Command {
    pub fn run(self) -> Ending {
        match self {
            Self::Convert(command) => command.run(),
            Self::Export(command) => command.run(),
            Self::Forecast(command) => command.run(),
        }
    }
}

#[derive(Args)]
pub struct Convert {
    /// The plan: JSON, a workbook, a zip or folder of tables, or - for standard input
    plan: PathBuf,
    #[command(flatten)]
    output: PlanOutput,
}

#[derive(Args)]
struct PlanOutput {
    /// Where to write the plan: NAME.json, NAME.xlsx, NAME.zip, or a folder for CSV files. Standard output by default
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// What to write, where the output's name does not say
    #[arg(long, value_parser = ["json", "xlsx", "csv"])]
    format: Option<String>,
}

impl Convert {
    fn run(self) -> Ending {
        self.output.write(&files::plan_with_json(&self.plan)?.0)?;
        Ok(true)
    }
}

impl PlanOutput {
    fn write(&self, plan: &Value) -> Result<(), Failure> {
        let (path, extension) =
            (self.output.as_deref().filter(|path| *path != Path::new("-")), extension(&self.output));
        let folder = path.filter(|path| path.is_dir() || extension.is_none());
        let format = match (&self.format, extension.as_deref()) {
            (Some(name), _) => named(name).unwrap_or_default(),
            _ if folder.is_some() => PlanFormat::Csv,
            (None, None | Some("json")) => PlanFormat::Json,
            (None, Some("xlsx")) => PlanFormat::Xlsx,
            (None, Some("zip")) => PlanFormat::Csv,
            _ => {
                return Err(bad_flag(
                    "the output must be NAME.json, NAME.xlsx, NAME.zip or a folder, or take --format",
                ));
            }
        };
        let unwritable = |mistake| Failure::Input("the plan".into(), vec![mistake]);
        let Some(folder) = folder.filter(|_| format == PlanFormat::Csv) else {
            return files::write(path, &download::plan(plan, format).map_err(unwritable)?);
        };
        std::fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
        let tables = download::csv_files(plan).map_err(unwritable)?;
        tables.iter().try_for_each(|table| files::write(Some(&folder.join(&table.name)), &table.bytes))
    }
}

#[derive(Args)]
pub struct Export {
    plan: PathBuf,
    /// What `solve` printed, or a schedule of your own, or - for standard input. A result with no schedule gives its nearest
    result: PathBuf,
    /// gantt is Offing's own chart as JSON, and the last three are the input of those libraries
    #[arg(long, value_parser = ["csv", "xlsx", "geojson", "ics", "svg", "gantt", "vis", "frappe", "dhtmlx"])]
    format: Option<String>,
    /// Where to write it. Its extension is the format, unless that is given. Standard output by default
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
}

impl Export {
    fn run(self) -> Ending {
        let format = self.format.clone().or(extension(&self.output).filter(|name| named::<Format>(name).is_some()));
        let format = format
            .ok_or_else(|| bad_flag("give --format, or an output that ends in .csv, .xlsx, .geojson, .ics or .svg"))?;
        let (json, plan) = files::plan_with_json(&self.plan)?;
        let refuse = files::refuse(&self.result);
        let mut upload =
            upload::schedule(&files::file_set(&self.result)?, &plan, files::SIZE_LIMIT).map_err(&refuse)?;
        let is_nearest = upload.json["schedule"].is_null() && upload.json["nearest"]["schedule"].is_object();
        if is_nearest {
            upload.json["schedule"] = upload.json["nearest"]["schedule"].take();
        }
        let evaluation = upload.evaluate(&plan, false).map_err(&refuse)?;
        files::warn(&self.result, &upload.warnings);
        if evaluation.violations.len() > if is_nearest { evaluation.unmet.len() } else { 0 } {
            for violation in &evaluation.violations {
                eprintln!("violation[{}]: {}: {}", violation.code, violation.pointer, violation.detail);
            }
            return Ok(false);
        }
        let outcome = outcome(&plan, &upload.json, evaluation);
        let shown = Shown::of(&json, &plan, &outcome).context("the result has no schedule")?;
        shown.notice().into_iter().chain(shown.unmet_lines()).for_each(|line| eprintln!("warning: {line}"));
        let bytes = match named(&format) {
            Some(format) => {
                export::render(&shown, format).map_err(|mistake| files::blame(&self.plan)(vec![mistake]))?
            }
            None => format!("{:#}\n", gantt::chart(&shown, named(&format).unwrap_or_default())).into_bytes(),
        };
        files::write(self.output.as_deref(), &bytes)?;
        Ok(true)
    }
}

/// The result of a checked schedule. The file's own status and bound stand only if its objective does.
/// One that leaves demands unmet is the nearest.
fn outcome(plan: &Plan, result: &Value, evaluation: Evaluation) -> Outcome {
    let setting = plan.setting();
    let objectives = result["objective"].as_f64().zip(evaluation.objective);
    let is_unchanged =
        objectives.is_some_and(|(claimed, checked)| (claimed - checked).abs() <= 0.01 + 1e-6 * checked.abs());
    let claims = if is_unchanged { result } else { &Value::Null };
    let outcome = Outcome {
        kind: plan.kind.name.to_owned(),
        name: setting.name.clone(),
        reference: setting.reference.clone(),
        currency: setting.currency.clone(),
        status: if claims["status"] == "optimal" { Status::Optimal } else { Status::Feasible },
        sense: plan.kind.sense,
        objective: evaluation.objective,
        bound: claims["bound"].as_f64(),
        gap: claims["gap"].as_f64(),
        breakdown: evaluation.breakdown,
        reasons: Vec::new(),
        schedule: Some(evaluation.schedule),
        nearest: None,
        report: evaluation.report,
        stats: serde_json::from_value(claims["stats"].clone()).unwrap_or(Stats::unsolved(setting.options.method)),
    };
    if evaluation.valid {
        return outcome;
    }
    let Outcome { schedule, objective, breakdown, .. } = outcome;
    Outcome {
        status: if result["status"] == "infeasible" { Status::Infeasible } else { Status::Unknown },
        nearest: schedule.map(|schedule| Nearest { schedule, unmet: evaluation.unmet, objective, breakdown }),
        schedule: None,
        objective: None,
        breakdown: Default::default(),
        ..outcome
    }
}

#[derive(Args)]
pub struct Forecast {
    plan: PathBuf,
    /// Times, significant wave heights and perhaps wind speeds: CSV or other text, a workbook or JSON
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
    fn run(self) -> Ending {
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

fn extension(path: &Option<PathBuf>) -> Option<String> {
    Some(path.as_ref()?.extension()?.to_string_lossy().to_lowercase())
}

/// The variant of an enum that goes by `name` in the API.
fn named<T: DeserializeOwned>(name: &str) -> Option<T> {
    serde_json::from_value(name.into()).ok()
}

fn bad_flag(detail: &str) -> Failure {
    Failure::Input("flags".into(), vec![Mistake::new(Code::UnknownValue, "", detail)])
}
