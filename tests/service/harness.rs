//! Servers and plans for tests.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};
use ureq::http::HeaderMap;

pub use crate::database::Database;

/// How long a test waits for something that has to happen. It guards against a hang, and measures nothing.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Server {
    pub url: String,
    pub database: Arc<Database>,
    /// Sent as the bearer token.
    pub key: Option<&'static str>,
    process: Child,
    log: Arc<Mutex<String>>,
}

impl Server {
    pub fn new() -> Self {
        Self::with(&[])
    }

    pub fn with(flags: &[&str]) -> Self {
        Self::on(&Database::new(), flags)
    }

    pub fn on(database: &Arc<Database>, flags: &[&str]) -> Self {
        Self::start(database, offing().args(["serve", "--listen", "127.0.0.1:0"]).args(flags))
    }

    pub fn worker(database: &Arc<Database>) -> Self {
        Self::start(database, offing().args(["worker", "--workers", "1", "--probes", "127.0.0.1:0"]))
    }

    pub fn start(database: &Arc<Database>, command: &mut Command) -> Self {
        let mut process = command.args(["--database", &database.url]).stderr(Stdio::piped()).spawn().unwrap();
        let (log, lines) = (Arc::<Mutex<String>>::default(), BufReader::new(process.stderr.take().unwrap()).lines());
        let written = log.clone();
        std::thread::spawn(move || {
            lines.map_while(Result::ok).for_each(|line| *written.lock().unwrap() += &(line + "\n"))
        });
        let mut server = Self { url: String::new(), database: database.clone(), key: None, process, log };
        server.url = eventually("the server is ready", || {
            assert!(server.process.try_wait().unwrap().is_none(), "the server exited");
            let log = server.log();
            log.lines().find_map(|line| Some(serde_json::from_str::<Value>(line).ok()?["url"].as_str()?.to_owned()))
        });
        server
    }

    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    pub fn pid(&self) -> u32 {
        self.process.id()
    }

    /// Sends the signal and waits for the exit. Gives whether that was a clean one.
    pub fn stop(mut self, how: Signal) -> bool {
        signal(self.pid(), how);
        self.process.wait().unwrap().success()
    }

    /// The process ids of its solvers.
    pub fn solvers(&self) -> Vec<u32> {
        self.children("solver")
    }

    /// The ids of its child processes that run this command.
    pub fn children(&self, command: &str) -> Vec<u32> {
        let runs_it = |pid: &u32| {
            std::fs::read_to_string(format!("/proc/{pid}/cmdline"))
                .is_ok_and(|line| line.split('\0').nth(1) == Some(command))
        };
        let threads = std::fs::read_dir(format!("/proc/{}/task", self.pid())).unwrap();
        let lists = threads.filter_map(|thread| std::fs::read_to_string(thread.ok()?.path().join("children")).ok());
        lists.collect::<Vec<_>>().join(" ").split_whitespace().map(|pid| pid.parse().unwrap()).filter(runs_it).collect()
    }

    pub fn send(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &[u8]) -> Reply {
        let mut request = ureq::http::Request::builder().method(method).uri(format!("{}{path}", self.url));
        let key = self.key.map(|key| format!("Bearer {key}"));
        for (name, value) in headers.iter().copied().chain(key.as_deref().map(|key| ("authorization", key))) {
            request = request.header(name, value);
        }
        let config =
            ureq::Agent::config_builder().http_status_as_error(false).proxy(None).timeout_global(Some(PATIENCE));
        let (parts, mut body) = config.build().new_agent().run(request.body(body).unwrap()).unwrap().into_parts();
        Reply {
            status: parts.status.as_u16(),
            headers: parts.headers,
            bytes: body.with_config().read_to_vec().unwrap(),
        }
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send("GET", path, &[], b"")
    }

    pub fn post(&self, path: &str, body: &Value) -> Reply {
        self.send("POST", path, &[("content-type", "application/json")], body.to_string().as_bytes())
    }

    /// Posts a plan.
    pub fn submit(&self, plan: &Value) -> Job {
        Job::of(&self.post("/v1/plans", plan).expect(202))
    }

    /// Posts a plan, and waits until its job has succeeded.
    pub fn solve(&self, plan: &Value) -> Job {
        let job = self.submit(plan);
        assert_eq!(self.ended(&job)["status"], "succeeded");
        job
    }

    pub fn job_when(&self, job: &Job, holds: impl Fn(&Value) -> bool) -> Value {
        eventually("the job gets there", || Some(self.get(&job.path).expect(200)).filter(&holds))
    }

    pub fn ended(&self, job: &Job) -> Value {
        eventually("the job ends", || {
            Some(self.get(&format!("{}?wait=60", job.path)).expect(200)).filter(|job| !job["finished_at"].is_null())
        })
    }

    /// Waits until the job has a schedule.
    pub fn under_way(&self, job: &Job) -> Value {
        self.job_when(job, |job| job["progress"]["objective"].is_number())
    }

    pub fn result(&self, job: &Job) -> Value {
        self.get(&job.at("result")).expect(200)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = (self.process.kill(), self.process.wait());
        if std::thread::panicking() {
            eprintln!("the server's log:\n{}", self.log());
        }
    }
}

pub struct Job {
    pub id: String,
    /// `/v1/jobs/…`
    pub path: String,
    /// `/v1/plans/…`
    pub plan: String,
}

impl Job {
    pub fn of(job: &Value) -> Self {
        let id = job["id"].as_str().unwrap().to_owned();
        Self { path: format!("/v1/jobs/{id}"), plan: format!("/v1/plans/{}", job["plan_id"].as_str().unwrap()), id }
    }

    pub fn at(&self, route: &str) -> String {
        format!("{}/{route}", self.path)
    }
}

pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub bytes: Vec<u8>,
}

impl Reply {
    /// The JSON body, once the status is as expected and any error is a problem document.
    #[track_caller]
    pub fn expect(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text());
        if status >= 400 {
            assert_eq!(self.header("content-type"), "application/problem+json");
        }
        serde_json::from_slice(&self.bytes).unwrap_or_default()
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes).into_owned()
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }
}

/// The binary, with none of the caller's settings.
pub fn offing() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_offing"));
    command.env_clear();
    command
}

#[track_caller]
pub fn eventually<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(began.elapsed() < PATIENCE, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub fn signal(pid: u32, signal: Signal) {
    let _ = kill_process(Pid::from_raw(pid as i32).unwrap(), signal);
}

pub fn is_alive(pid: u32) -> bool {
    std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}

pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub const EXAMPLES: [&str; 5] = ["cargo-orders", "crew-transfer", "maintenance", "replenishment", "weekly-supply"];

pub fn example(name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(in_repository(&format!("examples/{name}.json"))).unwrap()).unwrap()
}

/// A plan small enough to work out by hand. One team does the near task, and then the far one:
/// 5 + 5 + 10 miles at 10 each, for 3 000 of revenue.
pub fn small_plan() -> Value {
    let task = |id: &str, platform: &str, revenue: u32| json!({"id": id, "platform": platform, "work_h": 2, "team": {"fitter": 2}, "revenue": revenue});
    json!({
        "kind": "maintenance", "name": "Two turbines", "start": "2027-03-28", "time_zone": "Europe/Oslo", "days": 1,
        "bases": [{"id": "port", "x_nm": 0, "y_nm": 0}],
        "platforms": [{"id": "T1", "x_nm": 5, "y_nm": 0}, {"id": "T2", "x_nm": 10, "y_nm": 0}],
        "vessels": [{"id": "CTV", "speed_kn": 10, "seats": 4, "cost_per_nm": 10}],
        "technicians": [{"skill": "fitter", "available": 2}],
        "tasks": [task("near", "T1", 1000), task("far", "T2", 2000)],
        "rules": {"safety_distance_nm": 1}
    })
}

pub const SMALL_OPTIMUM: f64 = 2800.0;

/// A generated plan of ten times the paper's size.
pub fn tenfold(kind: &str) -> Value {
    serde_json::from_slice(&offing().args(["generate", kind, "--size", "tenfold"]).output().unwrap().stdout).unwrap()
}

/// A plan that has a schedule soon, and that no run proves within `time_limit_s`.
pub fn hard_plan(time_limit_s: f64) -> Value {
    let mut plan = tenfold("maintenance");
    plan["solve"] = json!({"time_limit_s": time_limit_s, "gap": 0, "threads": 1});
    plan
}

/// The codes and pointers of a problem's errors.
pub fn errors(problem: &Value) -> Vec<(&str, &str)> {
    let errors = problem["errors"].as_array().unwrap().iter();
    errors.map(|error| (error["code"].as_str().unwrap(), error["pointer"].as_str().unwrap())).collect()
}
