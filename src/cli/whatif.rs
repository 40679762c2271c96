//! `sweep`, `replan` and `simulate`.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use clap::Args;
use serde_json::{Value, json};

use super::solve::{SolveFlags, TimesFlag, interrupt_flag, show_progress, solve_and_print};
use super::{Ending, Failure, files};
use crate::planners::Plan;
use crate::whatif::{replan, simulation, sweep};
use offing_model::mistake::{Code, Mistake};
use offing_model::schedule::Schedule;

#[derive(Args)]
pub struct Sweep {
    plan: PathBuf,
    /// A JSON pointer into the plan, where * is every row
    #[arg(long, requires = "values", required_unless_present = "patches")]
    field: Option<String>,
    /// Its values, with commas between them
    #[arg(long, value_delimiter = ',', requires = "field", allow_hyphen_values = true)]
    values: Option<Vec<String>>,
    /// A JSON file that lists {label, patch}
    #[arg(long, conflicts_with = "field")]
    patches: Option<PathBuf>,
    #[command(flatten)]
    flags: SolveFlags,
}

impl Sweep {
    pub fn run(self) -> Ending {
        let (json, _) = files::plan_with_json(&self.plan)?;
        let values = self.values.map(|values| values.iter().map(|value| loosely(value)).collect::<Vec<_>>());
        let request = json!({"field": self.field, "values": values, "patches": self.patches.as_deref().map(files::json).transpose()?});
        let (cancel, mut rows) = (interrupt_flag()?, Vec::new());
        for run in sweep::variants(&json, &request).map_err(|mistakes| Failure::Input("sweep".into(), mistakes))? {
            let plan = run.revision.plan;
            let outcome = plan.solve(&self.flags.over(&plan.setting().options)?, &cancel, |_| {});
            eprint!("{:>16} ", run.label);
            show_progress(&outcome);
            rows.push(json!({
                "label": run.label, "value": run.value, "outcome": outcome.status, "objective": outcome.objective, "bound": outcome.bound,
                "gap": outcome.gap, "elapsed_s": outcome.stats.elapsed_s, "breakdown": outcome.breakdown,
            }));
            if cancel.load(Ordering::Relaxed) {
                break;
            }
        }
        files::print(&json!({"field": self.field, "rows": rows}))?;
        Ok(rows.iter().any(|row| !row["objective"].is_null()))
    }
}

#[derive(Args)]
pub struct Replan {
    plan: PathBuf,
    /// Its schedule, or a whole result
    schedule: PathBuf,
    /// Trips that left before this are fixed: hours, or a timestamp
    #[arg(long, value_name = "MOMENT")]
    at: String,
    /// A file with a JSON patch or merge patch to the plan
    #[arg(long)]
    patch: Option<PathBuf>,
    /// Also write the changed plan to this JSON file
    #[arg(long, value_name = "FILE")]
    save_plan: Option<PathBuf>,
    #[command(flatten)]
    flags: SolveFlags,
    #[command(flatten)]
    times: TimesFlag,
}

impl Replan {
    pub fn run(self) -> Ending {
        let (json, plan) = files::plan_with_json(&self.plan)?;
        let request = json!({"at": loosely(&self.at), "patch": self.patch.as_deref().map(files::json).transpose()?});
        let revision = replan::revise(&json, &schedule(&plan, &self.schedule)?, &request);
        let revision = revision.map_err(|mistakes| Failure::Input("replan".into(), mistakes))?;
        if let Some(path) = &self.save_plan {
            std::fs::write(path, format!("{:#}\n", revision.json))?;
        }
        solve_and_print(&revision.plan, &self.flags, &self.times)
    }
}

#[derive(Args)]
pub struct Simulate {
    plan: PathBuf,
    /// Its schedule, or a whole result
    schedule: PathBuf,
    /// 10 000 by default
    #[arg(long)]
    draws: Option<u64>,
    #[arg(long)]
    seed: Option<u64>,
}

impl Simulate {
    pub fn run(self) -> Ending {
        let (_, plan) = files::plan_with_json(&self.plan)?;
        let figures =
            simulation::run(&plan, &schedule(&plan, &self.schedule)?, &json!({"draws": self.draws, "seed": self.seed}));
        files::print(&figures.map_err(|mistakes| Failure::Input("simulate".into(), mistakes))?)?;
        Ok(true)
    }
}

/// A valid schedule of `plan`, with all its times.
fn schedule(plan: &Plan, path: &Path) -> Result<Schedule, Failure> {
    let (_, evaluation) = files::evaluation(plan, path)?;
    let broken =
        evaluation.violations.into_iter().map(|rule| Mistake::new(Code::Inconsistent, rule.pointer, rule.detail));
    if evaluation.valid { Ok(evaluation.schedule) } else { Err(files::blame(path)(broken.collect())) }
}

/// An argument as JSON where it is JSON, and else as text.
fn loosely(argument: &str) -> Value {
    serde_json::from_str(argument).unwrap_or_else(|_| argument.into())
}
