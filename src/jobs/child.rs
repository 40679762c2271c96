//! The solver's side of a job: a child process of the same binary.
//!
//! It reads a line of options and a line of plan, and answers [`READY`]. It then writes each result as a line: one
//! byte, `MORE` or [`LAST`], the JSON of its [`Head`], a tab, and the result, packed. When its input closes, on a
//! cancel or because its parent died, it writes its last result and exits.

use std::io::{BufRead, Read, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, anyhow};

use super::best::Head;
use super::process;
use crate::planners;
use crate::store::Packed;
use offing_model::options::Options;
use offing_model::outcome::Outcome;

pub const COMMAND: &str = "solver";
pub const READY: &str = "ready";
const MORE: char = '+';
pub const LAST: char = '=';

pub fn run(niceness: i32) -> anyhow::Result<()> {
    static CANCEL: AtomicBool = AtomicBool::new(false);
    // Below the server, so that the API answers while every core solves. Threads made later inherit it.
    let _ = rustix::process::nice(niceness);
    process::yield_memory();
    let mut lines = std::io::stdin().lock().lines();
    let mut line = || lines.next().context("the input ended early");
    let options: Options = serde_json::from_str(&line()??)?;
    let plan = Packed::from(line()??).parse()?;
    drop(lines);
    std::thread::spawn(|| {
        let _ = std::io::stdin().read_to_end(&mut Vec::new());
        CANCEL.store(true, Ordering::Relaxed);
    });
    let read = planners::read(&plan).map_err(|mistakes| anyhow!("the stored plan is not valid: {mistakes:?}"))?;
    drop(plan);
    writeln!(std::io::stdout(), "{READY}")?;
    let outcome = read.solve(&options, &CANCEL, |outcome| drop(send(MORE, outcome)));
    send(LAST, &outcome)
}

fn send(mark: char, outcome: &Outcome) -> anyhow::Result<()> {
    let line = format!("{mark}{}\t{}\n", serde_json::to_string(&Head::of(outcome))?, Packed::of(outcome).as_str());
    Ok(std::io::stdout().write_all(line.as_bytes())?)
}
