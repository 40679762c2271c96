//! Killed processes, memory caps, full disks and lost databases.

use std::process::{Command, Stdio};

use rustix::process::{Pid, Resource, Rlimit, Signal, prlimit};
use serde_json::json;

use crate::harness::*;

#[test]
fn after_a_kill_and_a_restart_every_accepted_job_finishes() {
    let server = Server::with(&["--workers", "1"]);
    let jobs = [server.submit(&hard_plan(5.0)), server.submit(&small_plan())];
    let before = server.under_way(&jobs[0])["progress"]["objective"].as_f64();
    let (database, solvers) = (server.database.clone(), server.solvers());
    server.stop(Signal::KILL);
    eventually("no solver is left behind", || (!solvers.iter().any(|pid| is_alive(*pid))).then_some(()));

    let server = Server::on(&database, &[]);
    assert!(jobs.iter().all(|job| server.ended(job)["status"] == "succeeded"));
    assert!(server.result(&jobs[0])["objective"].as_f64() >= before);
}

#[test]
fn sigterm_puts_running_jobs_back() {
    let server = Server::new();
    let job = server.submit(&hard_plan(3600.0));
    server.under_way(&job);
    let database = server.database.clone();
    assert!(server.stop(Signal::TERM));

    let idle = Server::on(&database, &["--workers", "0"]);
    assert_eq!(idle.get(&job.path).expect(200)["status"], "queued");
    assert_eq!(idle.result(&job)["status"], "feasible");
    let _busy = Server::on(&database, &[]);
    idle.job_when(&job, |job| job["status"] == "running");
    assert_eq!(idle.post(&job.at("cancel"), &json!({})).expect(200)["status"], "cancelled");
}

#[test]
fn a_job_that_keeps_killing_its_solver_fails_after_three_tries() {
    let server = Server::new();
    let job = server.submit(&hard_plan(3600.0));
    server.under_way(&job);
    let mut killed = Vec::new();
    for _ in 0..3 {
        let solver = eventually("a solver starts", || server.solvers().into_iter().find(|pid| !killed.contains(pid)));
        assert_eq!(server.get(&job.path).expect(200)["status"], "running");
        signal(solver, Signal::KILL);
        killed.push(solver);
    }
    let failed = server.ended(&job);
    assert_eq!((&failed["status"], &failed["error"]["code"]), (&json!("failed"), &json!("solver_crashed")));
    assert_eq!(server.result(&job)["status"], "feasible");
    server.solve(&small_plan());
}

#[test]
fn a_frozen_solver_is_ended_at_its_deadline_with_its_best_schedule() {
    let server = Server::new();
    let job = server.submit(&hard_plan(5.0));
    server.under_way(&job);
    server.solvers().into_iter().for_each(|pid| signal(pid, Signal::STOP));
    let ended = server.ended(&job);
    assert_eq!((&ended["status"], &ended["outcome"]), (&json!("succeeded"), &json!("feasible")));
    assert_eq!(server.solvers(), [0_u32; 0]);
}

#[test]
fn a_solver_is_stopped_at_the_memory_cap() {
    let server = Server::with(&["--memory-limit-mib", "1"]);
    let job = server.submit(&hard_plan(3600.0));
    let ended = server.ended(&job);
    assert!(ended["error"]["code"] == "memory_limit" || ended["outcome"] == "feasible", "{ended}");
}

#[test]
fn a_database_that_takes_no_writes_gives_503_until_it_is_back() {
    let database = Database::new();
    // With the signal ignored, a limit on file size fails writes as a full disk does.
    let mut command = Command::new("sh");
    command.args([
        "-c",
        r#"trap '' XFSZ; exec "$0" "$@""#,
        env!("CARGO_BIN_EXE_offing"),
        "serve",
        "--listen",
        "127.0.0.1:0",
    ]);
    let server = Server::start(&database, &mut command);
    let set_working = |working: bool| {
        if database.is_postgres() {
            return database.set_reachable(working);
        }
        prlimit(
            Pid::from_raw(server.pid() as i32),
            Resource::Fsize,
            Rlimit { current: (!working).then_some(0), maximum: None },
        )
        .unwrap();
    };
    let running = server.submit(&hard_plan(3.0));
    server.under_way(&running);

    set_working(false);
    let refusal = server.post("/v1/plans", &small_plan());
    refusal.expect(503);
    assert_eq!(refusal.header("retry-after"), "5");
    server.get("/healthz").expect(200);
    eventually("the solver is done", || server.solvers().is_empty().then_some(()));

    set_working(true);
    eventually("the service is ready", || (server.get("/readyz").status == 200).then_some(()));
    assert_eq!(server.ended(&running)["status"], "succeeded");
    assert_eq!(server.result(&server.solve(&small_plan()))["objective"], SMALL_OPTIMUM);
}

#[test]
fn one_node_at_a_time_has_a_job() {
    let database = Database::new();
    if !database.is_postgres() {
        let _first = Server::on(&database, &[]);
        let [symbolic, hard] = ["symbolic.db", "hard.db"].map(|name| database.folder.path().join(name));
        std::os::unix::fs::symlink(database.file(), &symbolic).unwrap();
        std::fs::hard_link(database.file(), &hard).unwrap();
        let rivals = [database.file(), symbolic, hard].map(|path| {
            let url = format!("sqlite://{}", path.display());
            offing().args(["worker", "--database", &url]).stderr(Stdio::piped()).spawn().unwrap()
        });
        for mut rival in rivals {
            eventually("the rival gives up", || rival.try_wait().unwrap());
            assert!(std::io::read_to_string(rival.stderr.unwrap()).unwrap().contains("another server already solves"));
        }
        return;
    }
    let (api, late) = (Server::on(&database, &["--workers", "0"]), Server::worker(&database));
    let job = api.submit(&hard_plan(5.0));
    api.under_way(&job);
    // It freezes in the middle of a write, and so with the job's row locked.
    let lock = database.hold("SELECT id FROM jobs FOR UPDATE");
    eventually("it writes", || (database.lock_waits() > 0).then_some(()));
    signal(late.pid(), Signal::STOP);
    drop(lock);
    let _relief = Server::worker(&database);
    let (ended, result) = (api.ended(&job), api.result(&job));
    assert_eq!(ended["status"], "succeeded");

    signal(late.pid(), Signal::CONT);
    eventually("the late worker lets go", || late.solvers().is_empty().then_some(()));
    assert!(late.stop(Signal::TERM));
    assert_eq!((api.get(&job.path).expect(200), api.result(&job)), (ended, result));
}

#[test]
fn requests_that_wait_for_a_lock_hold_up_no_read() {
    let server = Server::with(&["--workers", "0"]);
    let (job, database) = (server.submit(&small_plan()), &server.database);
    let lock = database.hold("UPDATE jobs SET crashes = 0");
    std::thread::scope(|scope| {
        let cancels = [(); 12].map(|()| scope.spawn(|| server.post(&job.at("cancel"), &json!({})).status));
        eventually("they wait", || (!database.is_postgres() || database.lock_waits() > 5).then_some(()));
        server.get("/readyz").expect(200);
        assert_eq!(server.get("/v1/jobs").expect(200)["items"][0]["status"], "queued");
        drop(lock);
        assert_eq!(cancels.map(|cancel| cancel.join().unwrap()), [200; 12]);
    });
}

#[test]
fn a_solver_runs_on_through_an_outage_while_another_slot_is_idle() {
    let database = Database::new();
    if !database.is_postgres() {
        return;
    }
    let server = Server::on(&database, &["--workers", "2"]);
    let job = server.submit(&hard_plan(3600.0));
    server.under_way(&job);
    let solvers = server.solvers();
    database.set_reachable(false);
    std::thread::sleep(std::time::Duration::from_secs(6));
    database.set_reachable(true);

    assert_eq!(server.result(&server.solve(&small_plan()))["objective"], SMALL_OPTIMUM);
    assert_eq!((server.solvers(), server.log().matches("job started").count()), (solvers, 2));
    assert_eq!(server.post(&job.at("cancel"), &json!({})).expect(200)["outcome"], "feasible");
    let cores = std::thread::available_parallelism().unwrap().get();
    assert_eq!(server.result(&server.solve(&small_plan()))["stats"]["threads"], cores, "no slot counts as busy");
}
