//! `sweep` and `simulate`.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use clap::Args;
use serde_json::{Value, json};

use super::solve::{SolveFlags, interrupt_flag, show_progress};
use super::{Ending, Failure, files};
use crate::planners::{self, Plan};
use crate::whatif::{live, simulation, sweep};
use offing_model::outcome::Evaluation;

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
        let invalid = |mistakes| Failure::Input("sweep".into(), mistakes);
        for run in sweep::variants(&json, &request, |revision| revision.json.to_string()).map_err(invalid)? {
            let plan = planners::read(&serde_json::from_str(&run.kept)?).map_err(invalid)?;
            let outcome = plan.solve(&self.flags.over(&plan.setting().options)?, &cancel, |_| {});
            eprint!("{:>16} ", run.label);
            show_progress(&outcome);
            rows.push(json!({
                "label": run.label, "value": run.value, "outcome": outcome.status, "objective": outcome.objective, "bound": outcome.bound,
                "gap": outcome.gap, "elapsed_s": outcome.stats.elapsed_s, "breakdown": outcome.breakdown,
                "figures": outcome.report.get("figures").unwrap_or(&json!({})),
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
        let figures = simulation::run(
            &plan,
            &valid(&plan, &self.schedule)?.schedule,
            &json!({"draws": self.draws, "seed": self.seed}),
        );
        files::print(&figures.map_err(|mistakes| Failure::Input("simulate".into(), mistakes))?)?;
        Ok(true)
    }
}

/// The evaluation of a schedule that has to be valid.
pub fn valid(plan: &Plan, path: &Path) -> Result<Evaluation, Failure> {
    let (_, evaluation) = files::evaluation(plan, path)?;
    if evaluation.valid { Ok(evaluation) } else { Err(files::blame(path)(live::broken_rules(&evaluation))) }
}

/// An argument as JSON where it is JSON, and else as text.
pub fn loosely(argument: &str) -> Value {
    serde_json::from_str(argument).unwrap_or_else(|_| argument.into())
}
