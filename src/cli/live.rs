//! `replan`, `roll` and `compare`.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::{Value, json};

use super::forecast::{ForecastFlags, summarise};
use super::solve::{SolveFlags, TimesFlag, solve_and_print};
use super::whatif::{loosely, valid};
use super::{Ending, Failure, files};
use crate::formats::forecast;
use crate::planners::Plan;
use crate::whatif::Revision;
use crate::whatif::live::{self, Scheduled};
use offing_model::mistake::{Code, Mistake};

/// A plan, its schedule, and changes to it.
#[derive(Args)]
struct Source {
    plan: PathBuf,
    /// Its schedule, or a whole result
    schedule: PathBuf,
    /// A file with a JSON patch or merge patch to the plan
    #[arg(long)]
    patch: Option<PathBuf>,
}

impl Source {
    /// The plan that `revise` makes by `request`, once that has the patch. Its warnings are printed.
    fn revise(
        &self,
        command: &str,
        mut request: Value,
        revise: impl FnOnce(Scheduled, &Value) -> Result<Revision, Vec<Mistake>>,
    ) -> Result<Revision, Failure> {
        let (json, plan) = files::plan_with_json(&self.plan)?;
        request["patch"] = json!(self.patch.as_deref().map(files::json).transpose()?);
        let schedule = valid(&plan, &self.schedule)?.schedule;
        let revision = revise(Scheduled { json: &json, plan: &plan, schedule: &schedule }, &request);
        let revision = revision.map_err(|mistakes| Failure::Input(command.into(), mistakes))?;
        let unseen = revision.plan.warnings.iter().filter(|warning| !plan.warnings.contains(warning));
        unseen.for_each(|warning| files::tell("warning", command, warning));
        Ok(revision)
    }
}

#[derive(Args)]
#[command(mut_group("ForecastFlags", |limits| limits.requires("forecast")))]
pub struct Replan {
    #[command(flatten)]
    source: Source,
    /// The moment from which to plan again: hours, or a timestamp
    #[arg(long, value_name = "MOMENT")]
    at: String,
    /// What stays of the trips that have left: all of each (the default), or the stops that have begun
    #[arg(long, value_parser = ["trips", "stops"])]
    keep: Option<String>,
    /// A JSON file that lists delays, overruns and breakdowns. They imply --keep stops
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
    /// Also write the changed plan to this JSON file
    #[arg(long, value_name = "FILE")]
    save_plan: Option<PathBuf>,
    #[command(flatten)]
    flags: SolveFlags,
    #[command(flatten)]
    times: TimesFlag,
    /// A series of waves to lay over the time after --at, by the flags below
    #[arg(long, value_name = "FILE")]
    forecast: Option<PathBuf>,
    #[command(flatten)]
    limits: ForecastFlags,
}

impl Replan {
    pub fn run(self) -> Ending {
        let events = self.events.as_deref().map(files::json).transpose()?;
        let (series, options) = (self.forecast.as_deref().map(files::file).transpose()?, self.limits.options());
        let forecast = series.as_ref().map(|series| &series.name);
        let request = json!({"at": loosely(&self.at), "keep": self.keep, "events": events, "forecast": forecast});
        let report = std::cell::OnceCell::new();
        let revision = self.source.revise("replan", request, |old, request| {
            old.replan(request, &|plan, at| {
                let Some(series) = &series else { return Ok(plan.clone()) };
                let laid = forecast::lay_after(plan, at, &old.schedule.trips, series, &options, files::SIZE_LIMIT)?;
                report.get_or_init(|| laid.report);
                Ok(laid.plan)
            })
        })?;
        report.get().into_iter().for_each(summarise);
        if let Some(path) = &self.save_plan {
            files::write(Some(path), format!("{:#}\n", revision.json).as_bytes())?;
        }
        solve_and_print(&revision.plan, &self.flags.over(&revision.plan.setting().options)?, &self.times)
    }
}

#[derive(Args)]
pub struct Roll {
    #[command(flatten)]
    source: Source,
    /// The date on which the rolled plan starts
    #[arg(long, value_name = "DATE")]
    to: String,
    /// Its length. That of the old plan by default
    #[arg(long, value_name = "N")]
    days: Option<u32>,
}

impl Roll {
    pub fn run(self) -> Ending {
        let request = json!({"to": self.to, "days": self.days});
        files::print(&self.source.revise("roll", request, |old, request| old.roll(request))?.json)?;
        Ok(true)
    }
}

#[derive(Args)]
pub struct Compare {
    plan: PathBuf,
    /// Its schedule, or a whole result
    schedule: PathBuf,
    /// Another schedule of it, or the result of a plan that it was made from
    other: PathBuf,
}

impl Compare {
    pub fn run(self) -> Ending {
        let plan = files::plan(&self.plan)?;
        let (this, other) = (json!(valid(&plan, &self.schedule)?), other_side(&plan, &self.other)?);
        let comparison = live::compare((&plan, &this), (&plan, &other));
        files::print(&comparison.map_err(|mistake| Failure::Input("compare".into(), vec![mistake]))?)?;
        Ok(true)
    }
}

/// The schedule as this plan costs it. A whole result that this plan has outdated is taken at its word.
fn other_side(plan: &Plan, path: &Path) -> Result<Value, Failure> {
    valid(plan, path).map(|evaluation| json!(evaluation)).or_else(|failure| {
        let is_result = |own: &Value| own["kind"] == plan.kind.name && own["figures"].is_object();
        let result = files::json(path).ok().filter(is_result).ok_or(failure)?;
        let detail =
            "it is not a valid schedule of this plan, so the objective and the figures are those that it states";
        files::tell("warning", &path.display().to_string(), &Mistake::new(Code::Inconsistent, "", detail));
        Ok(result)
    })
}
