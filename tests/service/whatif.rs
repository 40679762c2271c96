//! Sweeps, replanning and simulations.

use serde_json::{Value, json};

use crate::harness::*;

fn finished_sweep(server: &Server, job: &Job, request: &Value) -> Value {
    let reply = server.post(&format!("{}/sweeps", job.plan), request);
    reply.expect(202);
    let path = format!("{}?wait=60", reply.header("location"));
    eventually("the sweep ends", || Some(server.get(&path).expect(200)).filter(|sweep| sweep["status"] == "succeeded"))
}

fn column(sweep: &Value, pointer: &str) -> Value {
    sweep["rows"].as_array().unwrap().iter().map(|row| row.pointer(pointer).cloned().unwrap_or_default()).collect()
}

#[test]
fn a_sweep_gives_one_row_for_each_value_or_patch() {
    let server = Server::new();
    let job = server.solve(&small_plan());
    let sweep = finished_sweep(&server, &job, &json!({"field": "/vessels/*/cost_per_nm", "values": [0, 100, 1000]}));
    assert_eq!(
        (column(&sweep, "/value"), column(&sweep, "/objective")),
        (json!([0, 100, 1000]), json!([3000.0, 1000.0, 0.0]))
    );
    assert_eq!(column(&sweep, "/breakdown/sailing"), json!([0.0, -2000.0, 0.0]));
    assert_eq!(
        (&column(&sweep, "/figures/sailed_nm")[1], &column(&sweep, "/figures/trips")),
        (&json!(20.0), &json!([1, 1, 0]))
    );

    let patches = json!([{"label": "near only", "patch": [{"op": "remove", "path": "/tasks/1"}]}, {"label": "two days", "patch": {"days": 2}}]);
    let sweep = finished_sweep(&server, &job, &json!({"patches": patches}));
    assert_eq!(
        (column(&sweep, "/label"), column(&sweep, "/objective")),
        (json!(["near only", "two days"]), json!([900.0, SMALL_OPTIMUM]))
    );

    server.send("DELETE", &job.plan, &[], b"").expect(204);
    assert_eq!(server.get("/v1/plans").expect(200)["items"], json!([]));
}

#[test]
fn a_sweep_with_a_bad_run_stores_nothing() {
    let server = Server::new();
    let sweeps = format!("{}/sweeps", server.solve(&small_plan()).plan);
    let refusal = |request: Value| server.post(&sweeps, &request).expect(422);
    assert_eq!(
        errors(&refusal(json!({"field": "/vessels/*/seats", "values": [4, -1]}))),
        [("out_of_range", "/values/1")]
    );
    assert_eq!(errors(&refusal(json!({"field": "/boats/*/seats", "values": [4, 5]}))), [("inconsistent", "/field")]);
    let with_nul = refusal(json!({"field": "/solve/\0", "values": [null], "solve": {"\0": null}}));
    assert_eq!(errors(&with_nul), [("wrong_type", "/field")]);
    assert_eq!(with_nul["title"], server.post("/v1/plans", &json!({})).expect(422)["title"], "one type has one title");
    assert_eq!(server.get("/v1/jobs").expect(200)["items"].as_array().unwrap().len(), 1);
}

#[test]
fn a_sweep_never_holds_up_an_ordinary_job() {
    let server = Server::with(&["--workers", "1"]);
    let base = server.submit(&hard_plan(3600.0));
    server.post(&base.at("cancel"), &json!({})).expect(200);
    let reply = server.post(&format!("{}/sweeps", base.plan), &json!({"field": "/solve/seed", "values": [1, 2, 3]}));
    let path = reply.header("location");
    eventually("the sweep runs", || (server.get(path).expect(200)["status"] == "running").then_some(()));
    server.solve(&small_plan());
    let stopped = server.post(&format!("{path}/cancel"), &json!({})).expect(200);
    assert_eq!(column(&stopped, "/status"), json!(["cancelled", "cancelled", "cancelled"]));
}

fn replanned(server: &Server, job: &Job, request: &Value) -> (Job, Value) {
    let job = Job::of(&server.post(&job.at("replan"), request).expect(202));
    assert_eq!(server.ended(&job)["status"], "succeeded");
    let result = server.get(&job.at("result?times=hours")).expect(200);
    (job, result)
}

#[test]
fn a_replan_keeps_what_has_sailed_and_lists_what_changed() {
    let server = Server::new();
    let mut plan = small_plan();
    plan["days"] = json!(2);
    plan["tasks"][0]["revenue"] = json!([1000, 0]);
    plan["tasks"][1]["revenue"] = json!([0, 2000]);
    let job = server.solve(&plan);
    let old = server.get(&job.at("result?times=hours")).expect(200);

    let patch = json!([{"op": "replace", "path": "/tasks/1/platform", "value": "T1"}, {"op": "replace", "path": "/tasks/0/revenue", "value": [1000, 9000]}]);
    let (new_job, new) = replanned(&server, &job, &json!({"at": "2027-03-28T12:00", "patch": patch}));
    assert_eq!((&new["schedule"]["trips"][0], &new["objective"]), (&old["schedule"]["trips"][0], &json!(2800.0)));
    let changes: Vec<_> = new["changes"]
        .as_array()
        .unwrap()
        .iter()
        .map(|change| (change["change"].as_str().unwrap(), change["trip"].as_u64()))
        .collect();
    assert_eq!(changes, [("removed", None), ("added", Some(1))]);
    assert_eq!(server.get(&new_job.plan).expect(200)["plan"]["fixed"].as_array().unwrap().len(), 1);

    let refusal = server
        .post(
            &job.at("replan"),
            &json!({"at": 12, "patch": [{"op": "replace", "path": "/vessels/0/speed_kn", "value": 5}]}),
        )
        .expect(422);
    assert_eq!(errors(&refusal)[0], ("fixed_trip_invalid", "/fixed/0/stops/0"));
    assert_eq!(errors(&server.post(&job.at("replan"), &json!({})).expect(422)), [("missing_field", "/at")]);
}

#[test]
fn in_every_kind_a_replan_of_nothing_changes_nothing_and_a_schedule_can_be_fixed_whole() {
    let server = Server::new();
    for name in EXAMPLES {
        let mut plan = example(name);
        plan["solve"] = json!({"gap": 0});
        let job = server.solve(&plan);
        let old = server.result(&job);
        for at in [0, 30] {
            let (_, new) = replanned(&server, &job, &json!({"at": at}));
            assert_eq!((&new["status"], &new["changes"]), (&json!("optimal"), &json!([])), "{name} at {at}");
        }
        plan["fixed"] = old["schedule"]["trips"].clone();
        let fixed = server.result(&server.solve(&plan));
        assert_eq!(fixed["status"], "optimal", "{name}");
        assert!((fixed["objective"].as_f64().unwrap() - old["objective"].as_f64().unwrap()).abs() < 0.01, "{name}");
    }
}

#[test]
fn simulations_are_stored_and_repeat_with_their_seed() {
    let server = Server::new();
    for name in ["weekly-supply", "cargo-orders"] {
        let simulations = server.solve(&example(name)).at("simulations");
        let figures = |seed: u32| {
            let reply = server.post(&simulations, &json!({"draws": 2000, "seed": seed}));
            let mut simulation = reply.expect(201);
            assert_eq!(server.get(reply.header("location")).expect(200), simulation);
            simulation
                .as_object_mut()
                .unwrap()
                .retain(|field, _| !["id", "created_at", "seed"].contains(&field.as_str()));
            simulation
        };
        assert!(figures(1) == figures(1) && figures(1) != figures(2), "{name}");
        assert_eq!(errors(&server.post(&simulations, &json!({"draws": 0})).expect(422)), [("out_of_range", "/draws")]);
    }
    server.post(&server.solve(&small_plan()).at("simulations"), &json!({})).expect(422);
}
