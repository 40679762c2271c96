//! The server's side of a solver process: starting it, reading its results, and holding it to its limits.

use std::io;
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncWriteExt};
use tokio::sync::watch;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::best::Best;
use super::child::{COMMAND, LAST, READY};
use super::process;
use crate::store::Packed;
use offing_model::options::Options;

/// Time to start and read the plan, which does not count against the limit.
const START_UP: Duration = Duration::from_secs(30);
/// Time beyond the limit for writing the result. Then the process is killed.
const OVERTIME: Duration = Duration::from_secs(3);
/// Further time for a process that is at work and has handed in no answer: one with millions of rows takes seconds.
const LONG_OVERTIME: Duration = Duration::from_secs(60);
/// Time to hand in the last result after being asked to stop.
const NOTICE: Duration = Duration::from_millis(1500);
const CHECK_EVERY: Duration = Duration::from_millis(50);

pub struct Solver<'a> {
    pub plan: &'a Packed,
    pub options: &'a Options,
    pub niceness: i32,
    pub memory_limit_mib: u64,
}

pub enum Exit {
    /// It handed in its last result.
    Finished,
    /// It was killed for passing its deadline, or for not stopping when asked.
    Late,
    OutOfMemory,
    /// It died, or never started. The text says how.
    Crashed(String),
}

impl Solver<'_> {
    /// Runs the process to its end, and offers each of its results to `best`.
    pub async fn run(&self, stop: &CancellationToken, best: &watch::Sender<Best>) -> Exit {
        self.supervise(stop, best).await.unwrap_or_else(|cause| Exit::Crashed(cause.to_string()))
    }

    async fn supervise(&self, stop: &CancellationToken, best: &watch::Sender<Best>) -> io::Result<Exit> {
        let (mut child, mut input, mut output) = process::spawn(&[COMMAND, &self.niceness.to_string()])?;
        let options = serde_json::json!(self.options).to_string();
        // Its end closes the input, which asks the solver to stop.
        let mut feed = std::pin::pin!(async move {
            for part in [options.as_str(), "\n", self.plan.as_str(), "\n"] {
                stop.run_until_cancelled(input.write_all(part.as_bytes())).await?.ok()?;
            }
            stop.cancelled().await;
            Some(())
        });
        let (mut line, mut is_dismissed) = (Vec::new(), false);
        let (mut deadline, mut checks) = (Instant::now() + START_UP, tokio::time::interval(CHECK_EVERY));
        let exit = loop {
            tokio::select! {
                _ = &mut feed, if !is_dismissed => (is_dismissed, deadline) = (true, deadline.min(Instant::now() + NOTICE)),
                read = output.read_until(b'\n', &mut line) => {
                    read?;
                    if line.pop() != Some(b'\n') {
                        return Ok(Exit::Crashed(child.wait().await?.to_string()));
                    }
                    let line = String::from_utf8(std::mem::take(&mut line)).map_err(io::Error::other)?;
                    if line == READY && !is_dismissed {
                        deadline = Instant::now() + Duration::from_secs_f64(self.options.time_limit_s) + OVERTIME;
                    }
                    if let Some((head, body)) = line.get(1..).and_then(|rest| rest.split_once('\t'))
                        && let Ok(head) = serde_json::from_str(head)
                    {
                        best.send_modify(|best| best.take(head, body.to_owned().into()));
                        if line.starts_with(LAST) {
                            break Exit::Finished;
                        }
                    }
                }
                _ = checks.tick() => {
                    let usage = process::usage(&child);
                    let is_awaited = !is_dismissed && !usage.is_frozen && !best.borrow().has_answer();
                    if usage.resident_mib > self.memory_limit_mib {
                        break Exit::OutOfMemory;
                    } else if Instant::now() >= deadline + if is_awaited { LONG_OVERTIME } else { Duration::ZERO } {
                        break Exit::Late;
                    }
                }
            }
        };
        let _ = child.kill().await;
        Ok(exit)
    }
}
