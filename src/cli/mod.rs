//! The command line.

mod database;
mod documents;
mod files;
mod forecast;
mod live;
mod service;
mod solve;
mod whatif;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::api::runner;
use crate::jobs::child;
use offing_model::mistake::Mistake;

/// Plans offshore vessel logistics: a schedule at once, and a proof of how good it is.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit codes: 0 with a schedule, 3 with none or with violations, 2 for bad input, 1 for anything else."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the API, the dashboard and the solver slots
    Serve(service::Serve),
    /// Run solver slots alone, on PostgreSQL
    Worker(service::Worker),
    /// Solve a plan. The result goes to standard output, and Ctrl-C prints the best so far
    Solve(solve::Solve),
    /// Check and cost a schedule
    Check(solve::Check),
    /// Solve a plan for each value of a field, or for each of some patches
    Sweep(whatif::Sweep),
    /// Plan again from a moment, and keep what has sailed
    Replan(Box<live::Replan>),
    /// Print the plan that starts on a later day, from where the schedule has come by then
    Roll(live::Roll),
    /// Compare two schedules: objective, terms, figures and changed trips
    Compare(live::Compare),
    /// Sail a schedule through random weather or demand
    Simulate(whatif::Simulate),
    /// Print a seeded random plan
    Generate(solve::Generate),
    #[command(flatten)]
    Documents(documents::Command),
    /// Copy the database to a SQLite file while the service runs
    Backup(database::Backup),
    /// Copy one database into an empty one, such as SQLite into PostgreSQL
    Transfer(database::Transfer),
    /// Print the OpenAPI document
    Openapi,
    #[command(name = child::COMMAND, hide = true)]
    Solver { niceness: i32 },
    #[command(name = runner::COMMAND, hide = true)]
    Runner,
}

/// Why a command did not do its work.
enum Failure {
    /// The mistakes in the named input.
    Input(String, Vec<Mistake>),
    Other(anyhow::Error),
}

impl<E: Into<anyhow::Error>> From<E> for Failure {
    fn from(cause: E) -> Self {
        Self::Other(cause.into())
    }
}

/// Whether a command that did its work has a valid schedule to show for it.
type Ending = Result<bool, Failure>;

/// Runs the command in the process's arguments.
pub fn main() -> ExitCode {
    let ending = match Cli::parse().command {
        Command::Serve(command) => command.run(),
        Command::Worker(command) => command.run(),
        Command::Sweep(command) => command.run(),
        Command::Replan(command) => command.run(),
        Command::Roll(command) => command.run(),
        Command::Compare(command) => command.run(),
        Command::Simulate(command) => command.run(),
        Command::Backup(command) => command.run(),
        Command::Transfer(command) => command.run(),
        Command::Openapi => files::print(&crate::api::openapi::document()).map(|()| true),
        Command::Solver { niceness } => child::run(niceness).map(|()| true).map_err(Failure::Other),
        Command::Runner => runner::run().map(|()| true).map_err(Failure::Other),
        Command::Solve(command) => command.run(),
        Command::Check(command) => command.run(),
        Command::Generate(command) => command.run(),
        Command::Documents(command) => command.run(),
    };
    let code = match ending {
        Ok(true) => 0,
        Ok(false) => 3,
        Err(Failure::Input(source, mistakes)) => {
            mistakes.iter().for_each(|mistake| files::tell("error", &source, mistake));
            2
        }
        Err(Failure::Other(cause)) => {
            eprintln!("error: {cause:#}");
            1
        }
    };
    ExitCode::from(code)
}

fn block_on(work: impl Future<Output = anyhow::Result<()>>) -> Ending {
    let runtime = tokio::runtime::Runtime::new()?;
    let done = runtime.block_on(work);
    // Blocking work that is still under way, such as a webhook to a silent receiver, must not hold up the exit.
    runtime.shutdown_background();
    Ok(done.map(|()| true)?)
}
