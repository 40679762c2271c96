//! The server's side: who gets a runner, and for how long.
//!
//! A small plan can ask for minutes of work, so a task's weight shows only as it runs. This is a multilevel feedback
//! queue: a task that outgrows its level moves down, and each level has turns of its own.

use std::io;
use std::os::unix::process::ExitStatusExt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use rustix::process::{Pid, getpriority_process, setpriority_process};
use signal_hook::consts::{SIGKILL, SIGTERM};
use tokio::io::BufReader;
use tokio::process::{Child, ChildStdin, ChildStdout};
use tokio::sync::Semaphore;

use super::inputs::Order;
use super::{COMMAND, Reply};
use crate::api::Answer;
use crate::api::problem::Problem;
use crate::api::spool::{SMALL, Spool};
use crate::jobs::{cores, process};

struct Level {
    /// Tasks at once, for each core.
    turns: usize,
    /// A task whose inputs are larger starts lower.
    input_bytes: usize,
    cpu: Duration,
    memory_mib: u64,
    /// Between the server's and the solvers'.
    niceness: i32,
}

const LEVELS: [Level; 3] = [
    Level { turns: 4, input_bytes: SMALL, cpu: Duration::from_millis(100), memory_mib: 128, niceness: 0 },
    Level { turns: 2, input_bytes: 4 << 20, cpu: Duration::from_secs(2), memory_mib: 512, niceness: 4 },
    Level { turns: 1, input_bytes: usize::MAX, cpu: Duration::MAX, memory_mib: u64::MAX, niceness: 7 },
];
const CHECK_EVERY: Duration = Duration::from_millis(25);
/// A runner that has had no task for this long is ended.
const LONGEST_IDLE: Duration = Duration::from_secs(60);

pub struct Runners {
    turns: [Semaphore; LEVELS.len()],
    /// Those whose last task was light, and since when. Any other ends with its task, which gives its memory back.
    idle: Mutex<Vec<(Runner, Instant)>>,
}

struct Runner {
    child: Child,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
}

impl Runners {
    pub fn new() -> Arc<Self> {
        let turns = LEVELS.map(|level| Semaphore::new(level.turns * cores().max(2)));
        let runners = Arc::new(Self { turns, idle: Mutex::default() });
        tokio::spawn(end_idle(Arc::downgrade(&runners)));
        runners
    }

    /// Dropping the future kills the runner, so the work stops with its request.
    pub(super) async fn perform(&self, order: &Order<'_>) -> Answer<(Reply, Spool)> {
        let mut level = LEVELS.iter().take_while(|level| order.bytes() > level.input_bytes).count();
        'start: loop {
            let mut _turn = self.turns[level].acquire().await.map_err(Problem::internal)?;
            let idle = if level == 0 { self.idle().pop() } else { None };
            let is_fresh = idle.is_none();
            let mut runner = idle.map_or_else(Runner::start, |(runner, _)| Ok(runner))?;
            lower(&runner.child, level);
            let used_before = process::usage(&runner.child).cpu;
            let reply = {
                let mut exchange = std::pin::pin!(order.exchange(&mut runner.input, &mut runner.output));
                loop {
                    if let Ok(reply) = tokio::time::timeout(CHECK_EVERY, &mut exchange).await {
                        break reply?;
                    }
                    let (usage, limits) = (process::usage(&runner.child), &LEVELS[level]);
                    if usage.cpu.saturating_sub(used_before) > limits.cpu || usage.resident_mib > limits.memory_mib {
                        level += 1;
                        // To wait with its memory would escape the bound that the turns set, so it starts again.
                        let Ok(turn) = self.turns[level].try_acquire() else { continue 'start };
                        _turn = turn;
                        lower(&runner.child, level);
                    }
                }
            };
            match reply {
                Ok(reply) => {
                    if level == 0 {
                        self.idle().push((runner, Instant::now()));
                    }
                    return Ok(reply);
                }
                // It may have died while it was idle.
                Err(_) if !is_fresh => {}
                Err(cause) => return Err(runner.failure(cause).await),
            }
        }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<(Runner, Instant)>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Runner {
    fn start() -> io::Result<Self> {
        let (child, input, output) = process::spawn(&[COMMAND])?;
        Ok(Self { child, input, output })
    }

    async fn failure(mut self, cause: io::Error) -> Problem {
        if !matches!(cause.kind(), io::ErrorKind::UnexpectedEof | io::ErrorKind::BrokenPipe) {
            return cause.into();
        }
        match self.child.wait().await {
            Ok(status) if matches!(status.signal(), Some(SIGKILL | SIGTERM)) => {
                tracing::error!("a runner was killed");
                let detail = "the process that worked on it was killed, as happens when the machine is out of memory";
                Problem::new(StatusCode::SERVICE_UNAVAILABLE, detail)
            }
            status => Problem::internal(("a runner died", status)),
        }
    }
}

fn lower(child: &Child, level: usize) {
    if let Some(pid) = child.id().and_then(|id| Pid::from_raw(id as i32)).filter(|_| level > 0) {
        let _ = getpriority_process(None).and_then(|own| setpriority_process(Some(pid), own + LEVELS[level].niceness));
    }
}

async fn end_idle(runners: Weak<Runners>) {
    while let Some(runners) = runners.upgrade() {
        runners.idle().retain(|(_, since)| since.elapsed() < LONGEST_IDLE);
        drop(runners);
        tokio::time::sleep(LONGEST_IDLE / 4).await;
    }
}
