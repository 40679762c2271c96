//! Child processes of our own binary, and what Linux says of them.

use std::io;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use tokio::io::BufReader;
use tokio::process::{Child, ChildStdin, ChildStdout, Command};

/// Starts one that is killed when it is dropped.
pub fn spawn(arguments: &[&str]) -> io::Result<(Child, ChildStdin, BufReader<ChildStdout>)> {
    // In a group of its own, a terminal's Ctrl-C reaches only the server, which winds its children down.
    let mut child = Command::new(own_binary())
        .args(arguments)
        .env_clear()
        .envs(std::env::var_os("TMPDIR").map(|folder| ("TMPDIR", folder)))
        .process_group(0)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .kill_on_drop(true)
        .spawn()?;
    let (input, output) = child.stdin.take().zip(child.stdout.take()).ok_or(io::ErrorKind::BrokenPipe)?;
    Ok((child, input, BufReader::with_capacity(64 << 10, output)))
}

/// After an upgrade has replaced the file, Linux still has the running binary under /proc.
fn own_binary() -> PathBuf {
    std::env::current_exe().ok().filter(|path| path.exists()).unwrap_or_else(|| "/proc/self/exe".into())
}

/// For a child to call: when the machine runs out of memory, the kernel is to kill it and not the server.
pub fn yield_memory() {
    let _ = std::fs::write("/proc/self/oom_score_adj", "1000");
}

#[derive(Default)]
pub struct Usage {
    pub cpu: Duration,
    pub resident_mib: u64,
    /// Whether it waits for a SIGCONT.
    pub is_frozen: bool,
}

/// All zero if it cannot be read.
pub fn usage(child: &Child) -> Usage {
    let read = || {
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", child.id()?)).ok()?;
        // proc_pid_stat(5) numbers the fields from 1, and the third comes after the name.
        let fields: Vec<&str> = stat.rsplit_once(") ")?.1.split(' ').collect();
        let field = |number: usize| fields.get(number - 3)?.parse::<u64>().ok();
        Some(Usage {
            cpu: Duration::from_millis((field(14)? + field(15)?) * 1000 / rustix::param::clock_ticks_per_second()),
            resident_mib: (field(24)? * rustix::param::page_size() as u64) >> 20,
            is_frozen: fields[0].eq_ignore_ascii_case("t"),
        })
    };
    read().unwrap_or_default()
}
