//! Requests that take much memory or time, and what they leave of the server.

use std::io::Write;
use std::net::TcpStream;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::harness::*;

/// Someone waits at each platform, and no vessel can reach any in a day. So a result has a row for each platform and day.
fn stranded(platforms: usize) -> Value {
    let ids = || (0..platforms).map(|n| format!("P{n}"));
    json!({
        "kind": "crew_transfer", "start": "2027-01-01", "days": 732,
        "bases": [{"id": "port", "x_nm": 0, "y_nm": 0}],
        "platforms": ids().map(|id| json!({"id": id, "x_nm": 300, "y_nm": 0})).collect::<Value>(),
        "vessels": [{"id": "CTV", "speed_kn": 10, "seats": 12, "day_rate": 1, "sailing_cost_per_h": 1}],
        "transfers": ids().map(|id| json!({"platform": id, "day": 1, "pick_up": 1})).collect::<Value>(),
        "rules": {"waiting_cost_per_day": 1},
        "solve": {"method": "heuristic", "time_limit_s": 0.01, "threads": 1},
    })
}

fn peak_mib(server: &Server) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", server.pid())).unwrap();
    status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse::<u64>().ok())
        .unwrap()
        >> 10
}

#[test]
fn large_requests_and_answers_take_little_of_the_servers_memory() {
    let server = Server::new();
    server.result(&server.solve(&small_plan()));
    let before = peak_mib(&server);

    let job = server.solve(&stranded(150));
    let rows = |answer: Value| answer["waiting"].as_array().unwrap().len();
    assert_eq!(rows(server.post(&format!("{}/evaluate", job.plan), &json!({"trips": []})).expect(200)), 150 * 732);
    assert_eq!(rows(server.result(&job)), 150 * 732);
    server.get(&job.at("gantt")).expect(200);
    let mut long = small_plan();
    long["days"] = json!(732);
    let task = |n| json!({"id": format!("t{n}"), "platform": "T1", "work_h": 1, "team": {"fitter": 1}, "revenue": vec![n; 732]});
    long["tasks"] = (0..400).map(task).collect();
    long["solve"] = json!({"method": "heuristic", "time_limit_s": 0.01});
    assert!(server.get(&server.submit(&long).plan).expect(200)["plan"] == long);
    assert!(peak_mib(&server) < before + 40, "from {before} MiB to {}", peak_mib(&server));
}

/// A job with a schedule, and a request that takes minutes on it.
fn slow_simulation(server: &Server) -> (String, Value) {
    let order =
        |n| json!({"id": format!("o{n}"), "platform": "P", "direction": "deliver", "weight_t": 1, "spread": 0.1});
    let plan = json!({
        "kind": "cargo_orders", "start": "2027-01-01", "days": 30,
        "bases": [{"id": "port", "x_nm": 0, "y_nm": 0}], "platforms": [{"id": "P", "x_nm": 10, "y_nm": 0}],
        "vessels": [{"id": "PSV", "speed_kn": 10, "capacity_t": 10_000}],
        "orders": (0..5000).map(order).collect::<Value>(), "uncertainty": {"samples": 2, "keep": 1},
    });
    let stops = (0..5000).map(|n| json!({"site": "P", "order": format!("o{n}")})).chain([json!({"site": "port"})]);
    let schedule = json!({"trips": [{"vessel": "PSV", "from": "port", "stops": stops.collect::<Value>()}]});
    let job = Job::of(&server.post(&format!("{}/schedules", server.submit(&plan).plan), &schedule).expect(201));
    (job.at("simulations"), json!({"draws": 200_000}))
}

fn busy_runners(server: &Server) -> Vec<u32> {
    let is_busy =
        |pid: &u32| std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| stat.contains(") R "));
    server.children("runner").into_iter().filter(is_busy).collect()
}

#[test]
fn heavy_work_blocks_no_light_request_and_stops_with_its_client_its_deadline_or_its_server() {
    let server = Server::with(&["--workers", "0"]);
    let ((path, request), small) = (slow_simulation(&server), server.submit(&small_plan()));
    let begin = |server: &Server| {
        let (mut stream, body) = (TcpStream::connect(&server.url["http://".len()..]).unwrap(), request.to_string());
        write!(stream, "POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n{body}", body.len())
            .unwrap();
        stream
    };
    let cores = std::thread::available_parallelism().unwrap().get().max(2);
    let clients: Vec<_> = (0..=cores).map(|_| begin(&server)).collect();
    eventually("they run", || (busy_runners(&server).len() >= cores).then_some(()));
    server.post(&format!("{}/evaluate", small.plan), &json!({"trips": []})).expect(200);
    server.submit(&small_plan());
    assert!(!server.log().contains("/simulations"), "a simulation ended first");
    drop(clients);
    eventually("they stop", || busy_runners(&server).is_empty().then_some(()));

    let hasty = Server::on(&server.database, &["--workers", "0", "--request-timeout-s", "1"]);
    assert!(hasty.post(&path, &request).expect(503)["detail"].as_str().unwrap().contains("longer than 1 s"));
    eventually("it stops", || hasty.children("runner").is_empty().then_some(()));

    let _client = begin(&server);
    let runner = eventually("it runs", || busy_runners(&server).pop());
    server.stop(Signal::KILL);
    eventually("it exits", || (!is_alive(runner)).then_some(()));
}

#[test]
fn a_runner_that_died_while_idle_is_replaced() {
    let server = Server::with(&["--workers", "0"]);
    let idle = eventually("a runner is kept", || {
        server.post("/v1/validate", &small_plan()).expect(200);
        server.children("runner").pop()
    });
    signal(idle, Signal::KILL);
    server.post("/v1/validate", &small_plan()).expect(200);
}

#[test]
fn a_solver_that_hands_in_nothing_in_time_gives_unknown() {
    let server = Server::new();
    let mut plan = hard_plan(1.0);
    plan["solve"]["method"] = json!("milp");
    let job = server.submit(&plan);
    // Its threads start once it has read the plan.
    let has_begun = |pid: &u32| std::fs::read_dir(format!("/proc/{pid}/task")).is_ok_and(|threads| threads.count() > 2);
    signal(eventually("the solver begins", || server.solvers().into_iter().find(has_begun)), Signal::STOP);
    let (ended, result) = (server.ended(&job), server.result(&job));
    assert_eq!((&ended["status"], &ended["outcome"]), (&json!("succeeded"), &result["status"]));
    assert!(result["status"] == "unknown" || result["schedule"].is_object(), "{result}");
}
