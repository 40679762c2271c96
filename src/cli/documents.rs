//! The commands that turn one file into another.

use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::Args;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::forecast::Forecast;
use super::{Ending, Failure, files};
use crate::formats::download::{self, PlanFormat};
use crate::formats::export::{self, Format};
use crate::formats::shown::Shown;
use crate::formats::{gantt, upload};
use crate::planners::Plan;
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
pub struct PlanOutput {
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
    pub fn write(&self, plan: &Value) -> Result<(), Failure> {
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
