//! `solve`, `check` and `generate`.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use anyhow::anyhow;
use clap::Args;
use serde_json::json;
use signal_hook::consts::{SIGINT, SIGTERM};

use super::{Ending, Failure, files};
use crate::planners::{self, Plan, Size};
use offing_model::options::Options;
use offing_model::outcome::{Outcome, Status};
use offing_model::schedule::Times;
use offing_model::word;

#[derive(Args)]
pub struct Solve {
    /// The plan: JSON, a workbook, a zip or folder of CSV files, or - for standard input
    plan: PathBuf,
    #[command(flatten)]
    flags: SolveFlags,
    #[command(flatten)]
    times: TimesFlag,
}

/// Flags that replace fields of the plan's `solve` block.
#[derive(Args)]
pub struct SolveFlags {
    /// Seconds that the solver may run
    #[arg(long, value_name = "S")]
    time_limit: Option<f64>,
    #[arg(long, value_parser = ["auto", "exact", "heuristic", "milp"])]
    method: Option<String>,
    /// The relative gap within which a schedule counts as optimal
    #[arg(long)]
    gap: Option<f64>,
    /// Every core by default
    #[arg(long)]
    threads: Option<u32>,
    #[arg(long)]
    seed: Option<u64>,
    /// What a replan must gain for each trip that it alters
    #[arg(long, value_name = "COST")]
    change_cost: Option<f64>,
    /// Log each round of column generation and each node on standard error
    #[arg(long)]
    verbose: bool,
}

#[derive(Args)]
pub struct TimesFlag {
    /// How to write moments
    #[arg(long, value_parser = ["timestamps", "hours"], default_value = "timestamps")]
    times: String,
}

impl SolveFlags {
    pub fn over(&self, options: &Options) -> Result<Options, Failure> {
        let mut block = json!({
            "time_limit_s": self.time_limit, "method": self.method, "gap": self.gap, "threads": self.threads,
            "seed": self.seed, "change_cost": self.change_cost,
        });
        block.as_object_mut().into_iter().for_each(|fields| fields.retain(|_, value| !value.is_null()));
        let options = options.with(&block).map_err(|mistakes| Failure::Input("flags".into(), mistakes))?;
        Ok(Options { verbose: self.verbose, ..options })
    }
}

impl TimesFlag {
    pub fn get(&self) -> Times {
        if self.times == "hours" { Times::Hours } else { Times::Timestamps }
    }
}

impl Solve {
    pub fn run(self) -> Ending {
        let (began, plan) = (Instant::now(), files::plan(&self.plan)?);
        let mut options = self.flags.over(&plan.setting().options)?;
        // Reading counts against the limit in whole half seconds, so that a solve of a usual plan stays repeatable.
        let reading_s = (2.0 * began.elapsed().as_secs_f64()).floor() / 2.0;
        options.time_limit_s -= reading_s.min(options.time_limit_s / 2.0);
        solve_and_print(&plan, &options, &self.times)
    }
}

pub fn solve_and_print(plan: &Plan, options: &Options, times: &TimesFlag) -> Ending {
    let outcome = plan.solve(options, &*interrupt_flag()?, show_progress);
    show_progress(&outcome);
    files::print(&plan.document(&outcome, times.get()))?;
    match outcome.stats.faults.first() {
        Some(fault) if outcome.status == Status::Unknown => Err(anyhow!("{fault}").into()),
        _ => Ok(outcome.schedule.is_some()),
    }
}

/// A flag that Ctrl-C and SIGTERM raise.
pub fn interrupt_flag() -> Result<Arc<AtomicBool>, Failure> {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, flag.clone())?;
    }
    Ok(flag)
}

pub fn show_progress(outcome: &Outcome) {
    let figure = |value: Option<f64>, unit: &str| value.map_or("-".into(), |value| format!("{value:.2}{unit}"));
    eprintln!(
        "{:7.2} s  {:10}  objective {}  bound {}  gap {}  found at {}",
        outcome.stats.elapsed_s,
        word(outcome.status),
        figure(outcome.objective, ""),
        figure(outcome.bound, ""),
        figure(outcome.gap.map(|gap| 100.0 * gap), "%"),
        outcome.stats.best_schedule_s.map_or("-".into(), |at| format!("{at:.4} s")),
    );
}

#[derive(Args)]
pub struct Check {
    plan: PathBuf,
    /// A schedule or a whole result, or a table of stops as `export` writes it
    schedule: PathBuf,
    /// Ignore the times given, and find the cheapest valid times for the same stops in the same order
    #[arg(long)]
    retime: bool,
    #[command(flatten)]
    times: TimesFlag,
}

impl Check {
    pub fn run(self) -> Ending {
        let plan = files::plan(&self.plan)?;
        let (_, evaluation) = files::judged(&plan, &self.schedule, self.retime)?;
        files::print(&plan.document(&evaluation, self.times.get()))?;
        Ok(evaluation.valid)
    }
}

#[derive(Args)]
pub struct Generate {
    kind: String,
    /// paper is the size that the kind's paper solved exactly, and large its largest. hard takes seconds to prove,
    /// and everyday is shaped like a working week
    #[arg(long, value_parser = ["tiny", "paper", "large", "hard", "everyday", "tenfold"], default_value = "paper")]
    size: String,
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

impl Generate {
    pub fn run(self) -> Ending {
        let kind = planners::kind_named(&json!(self.kind))
            .map_err(|mistake| Failure::Input("arguments".into(), vec![mistake]))?;
        let size = match self.size.as_str() {
            "tiny" => Size::Tiny,
            "paper" => Size::Paper,
            "large" => Size::Large,
            "hard" => Size::Hard,
            "everyday" => Size::Everyday,
            _ => Size::Tenfold,
        };
        files::print(&(kind.generate)(size, self.seed))?;
        Ok(true)
    }
}
