//! The server's side of a solver process: starting it, reading its results, and holding it to its limits.

use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::process::Command;
use tokio::sync::mpsc;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::child::{COMMAND, LAST, READY};
use offing_model::options::Options;

/// Time to start and read the plan, which does not count against the limit.
const START_UP: Duration = Duration::from_secs(30);
/// Time beyond the limit for writing the result. Then the process is killed.
const OVERTIME: Duration = Duration::from_secs(3);
/// Time to hand in the last result after being asked to stop.
const NOTICE: Duration = Duration::from_millis(1500);
const MEMORY_CHECK: Duration = Duration::from_millis(50);

pub struct Solver<'a> {
    pub plan: &'a str,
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
    /// Runs the process to its end, and sends the JSON of each result. It never waits on the receiver's work.
    pub async fn run(&self, stop: &CancellationToken, results: mpsc::UnboundedSender<String>) -> Exit {
        self.supervise(stop, results).await.unwrap_or_else(|cause| Exit::Crashed(cause.to_string()))
    }

    async fn supervise(
        &self,
        stop: &CancellationToken,
        results: mpsc::UnboundedSender<String>,
    ) -> std::io::Result<Exit> {
        // In a group of its own, a terminal's Ctrl-C reaches only the server, which puts the job back.
        let mut child = Command::new(own_binary())
            .args([COMMAND, &self.niceness.to_string()])
            .env_clear()
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .kill_on_drop(true)
            .spawn()?;
        let (Some(mut input), Some(output), Some(pid)) = (child.stdin.take(), child.stdout.take(), child.id()) else {
            return Err(std::io::Error::other("the solver has no pipes"));
        };
        let request = format!("{}\n{}\n", serde_json::json!(self.options), self.plan);
        let mut feed = std::pin::pin!(async move {
            let written = async { input.write_all(request.as_bytes()).await.is_ok() };
            if tokio::time::timeout(START_UP, written).await == Ok(true) {
                stop.cancelled().await;
            }
        });
        let (mut lines, mut is_fed) = (BufReader::new(output).lines(), false);
        let mut deadline = Instant::now() + START_UP;
        let mut memory_check = tokio::time::interval(MEMORY_CHECK);
        let exit = loop {
            tokio::select! {
                () = &mut feed, if !is_fed => (is_fed, deadline) = (true, deadline.min(Instant::now() + NOTICE)),
                line = lines.next_line() => match line? {
                    Some(line) if line == READY => if !is_fed {
                        deadline = Instant::now() + Duration::from_secs_f64(self.options.time_limit_s) + OVERTIME;
                    },
                    // A line cut short by the process's death is no result, and the receiver drops it.
                    Some(line) => {
                        let is_last = line.starts_with(LAST) && line.ends_with("}}");
                        let _ = results.send(line.get(1..).unwrap_or_default().to_owned());
                        if is_last {
                            break Exit::Finished;
                        }
                    }
                    None => return Ok(Exit::Crashed(child.wait().await?.to_string())),
                },
                () = tokio::time::sleep_until(deadline) => break Exit::Late,
                _ = memory_check.tick() => if resident_mib(pid) > Some(self.memory_limit_mib) {
                    break Exit::OutOfMemory;
                },
            }
        };
        let _ = child.kill().await;
        Ok(exit)
    }
}

/// After an upgrade has replaced the file, Linux still has the running binary under /proc.
fn own_binary() -> PathBuf {
    std::env::current_exe().ok().filter(|path| path.exists()).unwrap_or_else(|| "/proc/self/exe".into())
}

fn resident_mib(pid: u32) -> Option<u64> {
    let pages: u64 = std::fs::read_to_string(format!("/proc/{pid}/statm")).ok()?.split(' ').nth(1)?.parse().ok()?;
    Some((pages * rustix::param::page_size() as u64) >> 20)
}
