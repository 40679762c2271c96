//! A day that changes: replanning in mid-trip, rolling on, editing and comparing.

use serde_json::{Value, json};

use crate::harness::*;

/// One trip, North 3-4 and East 8-9, home at 14: 96 miles at 5 and 14 hours at 50.
fn supply_run() -> Value {
    json!({
        "kind": "cargo_orders", "start": "2027-06-07", "days": 2, "solve": {"gap": 0},
        "bases": [{"id": "quay", "x_nm": 0, "y_nm": 0}],
        "platforms": [{"id": "North", "x_nm": 0, "y_nm": 24}, {"id": "East", "x_nm": 32, "y_nm": 24}],
        "vessels": [{"id": "Skarv", "speed_kn": 8, "capacity_t": 90, "cost_per_nm": 5, "cost_per_h": 50}],
        "orders": [
            {"id": "pipe", "platform": "North", "direction": "deliver", "weight_t": 30, "service_h": 1, "latest": 3},
            {"id": "food", "platform": "East", "direction": "deliver", "weight_t": 10, "service_h": 1},
        ],
    })
}

const RUN_OPTIMUM: f64 = 1180.0;

/// The job that a request makes, and its result with moments in hours.
fn follow(server: &Server, job: &Job, route: &str, request: Value) -> (Job, Value) {
    let accepted = server.post(&job.at(route), &request).expect(202);
    assert_eq!(accepted["parent_id"], job.id);
    let job = Job::of(&accepted);
    assert_eq!(server.ended(&job)["status"], "succeeded");
    let result = server.get(&job.at("result?times=hours")).expect(200);
    (job, result)
}

#[track_caller]
fn assert_near(found: &Value, wanted: f64) {
    assert!(found.as_f64().is_some_and(|found| (found - wanted).abs() < 1e-3), "{found} is not {wanted}");
}

fn trip(result: &Value, index: usize) -> &Value {
    &result["schedule"]["trips"][index]
}

fn add(table: &str, row: Value) -> Value {
    json!([{"op": "add", "path": format!("/{table}/-"), "value": row}])
}

#[test]
fn a_vessel_alongside_takes_a_backload_and_the_new_plan_stands_by_itself() {
    let server = Server::new();
    let job = server.solve(&supply_run());
    let scrap = json!({"id": "scrap", "platform": "North", "direction": "collect", "weight_t": 5, "service_h": 0.5, "latest": 6});
    let patch = add("orders", scrap);
    assert_eq!(follow(&server, &job, "replan", json!({"at": 3.5, "patch": patch})).1["status"], "infeasible");
    let (job, result) = follow(&server, &job, "replan", json!({"at": 3.5, "patch": patch, "keep": "stops"}));
    assert_eq!((&result["status"], &trip(&result, 0)["stops"][1]["order"]), (&json!("optimal"), &json!("scrap")));
    assert_near(&result["objective"], RUN_OPTIMUM + 25.0);

    assert_eq!(server.post(&format!("{}/evaluate", job.plan), &server.result(&job)).expect(200)["valid"], true);
    for route in ["gantt", "export?format=csv", "export?format=xlsx", "export?format=ics", "export?format=svg"] {
        assert_eq!(server.get(&job.at(route)).status, 200, "{route}");
    }
    let events = json!([{"type": "delay", "vessel": "Skarv", "hours": 2}]);
    let (job, result) = follow(&server, &job, "replan", json!({"at": "2027-06-07T06:00", "events": events}));
    assert_near(&trip(&result, 0)["stops"][2]["arrive"], 10.5);
    let workbook = server.get(&format!("{}?format=xlsx", job.plan)).bytes;
    let copy = Job::of(&server.send("POST", "/v1/plans", &[], &workbook).expect(202));
    assert_near(&server.ended(&copy)["progress"]["objective"], RUN_OPTIMUM + 125.0);
}

#[test]
fn cargo_on_a_vessel_that_breaks_down_comes_home_and_goes_out_after_the_repair() {
    let server = Server::new();
    let events = json!([{"type": "breakdown", "vessel": "Skarv", "until": 10}]);
    let (_, result) = follow(&server, &server.solve(&supply_run()), "replan", json!({"at": 3.5, "events": events}));
    assert_near(&trip(&result, 0)["stops"][1]["arrive"], 7.0);
    assert!(trip(&result, 1)["depart"].as_f64() >= Some(10.0) && trip(&result, 1)["stops"][0]["order"] == "food");
    assert_near(&result["objective"], (240.0 + 350.0) + (400.0 + 550.0));
}

#[test]
fn no_patch_makes_the_past_an_error() {
    let server = Server::new();
    let job = server.solve(&supply_run());
    let replan = |patch: Value| follow(&server, &job, "replan", json!({"at": 3.5, "keep": "stops", "patch": patch})).1;
    assert_near(&replan(json!([{"op": "remove", "path": "/orders/0"}]))["objective"], RUN_OPTIMUM);
    assert_near(&replan(add("barred", json!({"platform": "North"})))["objective"], RUN_OPTIMUM);
    let slower = replan(json!([{"op": "replace", "path": "/vessels/0/speed_kn", "value": 4}]));
    assert_near(&slower["objective"], RUN_OPTIMUM + 9.0 * 50.0);
    let doubled = replan(json!([{"op": "replace", "path": "/vessels/0/count", "value": 2}]));
    assert_eq!((&trip(&doubled, 0)["vessel"], &doubled["changes"]), (&json!("Skarv-1"), &json!([])));
    let sold = replan(json!([{"op": "replace", "path": "/vessels/0/id", "value": "Lunde"}]));
    assert_eq!((&trip(&sold, 0)["vessel"], &trip(&sold, 1)["vessel"]), (&json!("Skarv"), &json!("Lunde")));
}

#[test]
fn an_overrun_holds_the_pick_up_and_a_bad_event_is_refused() {
    let server = Server::new();
    let job = server.solve(&small_plan());
    let old = server.get(&job.at("result?times=hours")).expect(200);
    let (first, fetched) = (&trip(&old, 0)["stops"][0]["task"], trip(&old, 0)["stops"][1]["start"].as_f64().unwrap());
    let overrun = json!({"type": "overrun", "task": first, "hours": 1.5});
    let (_, result) = follow(&server, &job, "replan", json!({"at": fetched - 1.0, "events": [overrun]}));
    assert_near(&trip(&result, 0)["stops"][1]["start"], fetched + 1.5);

    let refusal =
        |event: Value| server.post(&job.at("replan"), &json!({"at": fetched + 0.1, "events": [event]})).expect(422);
    for (event, code, field) in [
        (overrun, "impossible_event", "task"),
        (json!({"type": "overrun", "task": "lunch", "hours": 1}), "unknown_id", "task"),
        (json!({"type": "delay", "vessel": "CTW", "hours": 1}), "unknown_vessel", "vessel"),
        (json!({"type": "delay", "vessel": "CTV"}), "missing_field", "hours"),
        (json!({"type": "delay", "vessel": "CTV", "hours": -1}), "out_of_range", "hours"),
        (json!({"type": "breakdown", "vessel": "CTV", "hours": 1}), "unknown_field", "hours"),
        (json!({"type": "breakdown", "vessel": "CTV", "until": 1}), "impossible_event", "until"),
        (json!({"type": "mutiny"}), "unknown_value", "type"),
    ] {
        assert_eq!(errors(&refusal(event)), [(code, &*format!("/events/0/{field}"))]);
    }
    let week = server.solve(&example("weekly-supply"));
    let refusal = server.post(&week.at("replan"), &json!({"at": 30, "keep": "stops"})).expect(422);
    assert_eq!(errors(&refusal), [("not_for_this_kind", "/keep")]);
    assert_eq!(
        errors(&server.post(&week.at("roll"), &json!({"to": "2030-01-01"})).expect(422)),
        [("not_for_this_kind", "")]
    );
}

#[test]
fn a_newer_forecast_opens_the_day_that_an_older_one_closed() {
    let server = Server::new();
    let forecast = |height_m: f64| {
        let rows: String = (0..24).map(|hour| format!("2027-03-28T{hour:02}:00Z,{height_m}\n")).collect();
        json!({"series": format!("time,wave_height\n{rows}"), "options": {"limit_m": 1.5}})
    };
    let (job, stormy) =
        follow(&server, &server.solve(&small_plan()), "replan", json!({"at": 3, "forecast": forecast(3.0)}));
    assert_near(&stormy["objective"], 0.0);
    let (job, calm) = follow(&server, &job, "replan", json!({"at": 4, "forecast": forecast(0.5)}));
    assert_near(&calm["objective"], SMALL_OPTIMUM);
    let (_, evening) = follow(&server, &job, "replan", json!({"at": 21, "forecast": forecast(3.0)}));
    assert_near(&evening["objective"], SMALL_OPTIMUM);
    assert_eq!(errors(&server.post(&job.at("replan"), &json!({"at": 2})).expect(422)), [("inconsistent", "/at")]);
}

#[test]
fn a_rolled_plan_drops_what_is_done_and_keeps_a_trip_under_way() {
    let server = Server::new();
    let mut plan = supply_run();
    plan["orders"][1]["earliest"] = json!(29);
    plan["orders"][1]["latest"] = json!(29);
    let (job, result) = follow(&server, &server.solve(&plan), "roll", json!({"to": "2027-06-08", "days": 3}));
    let rolled = server.get(&job.plan).expect(200)["plan"].take();
    assert_eq!((&rolled["start"], &rolled["days"]), (&json!("2027-06-08"), &json!(3)));
    assert_eq!((rolled["orders"].as_array().unwrap().len(), &rolled["orders"][0]["latest"]), (1, &json!(5)));
    assert_near(&result["objective"], 400.0 + 550.0);

    (plan["orders"][0]["earliest"], plan["orders"][0]["latest"]) = (json!(24), json!(24));
    let job = server.solve(&plan);
    let (rolled, result) = follow(&server, &job, "roll", json!({"to": "2027-06-08"}));
    assert_near(&trip(&result, 0)["depart"], -3.0);
    assert_near(&result["objective"], RUN_OPTIMUM);
    assert_eq!(server.get(&rolled.at("export?format=svg")).status, 200);
    assert_eq!(server.get(&format!("{}?with={}", rolled.at("compare"), job.id)).expect(200)["changes"], json!([]));
    assert_eq!(
        errors(&server.post(&job.at("roll"), &json!({"to": "2027-06-06"})).expect(422)),
        [("out_of_range", "/to")]
    );
}

#[test]
fn a_planners_schedule_is_retimed_stored_compared_and_replanned() {
    let server = Server::new();
    let mut plan = supply_run();
    plan["orders"][1]["earliest"] = json!(20);
    let solved = server.solve(&plan);
    let run = |site: &str, order: &str| json!({"vessel": "Skarv", "from": "quay", "stops": [{"site": site, "order": order}, {"site": "quay"}]});
    let own = json!({"trips": [run("North", "pipe"), run("East", "food")]});
    let evaluate = |query: &str| server.post(&format!("{}/evaluate{query}", solved.plan), &own).expect(200);
    assert_near(&evaluate("")["objective"], 1540.0 + 8.0 * 50.0);
    assert_near(&evaluate("?retime=true")["objective"], 1540.0);

    let schedules = format!("{}/schedules", solved.plan);
    let refusal = server.post(&schedules, &json!({"trips": [run("North", "pipe")]})).expect(422);
    assert_eq!((&refusal["violations"][0]["code"], errors(&refusal)[0].1), (&json!("order_not_served"), "/orders/1"));
    let mut stored = server.post(&schedules, &own).expect(201);
    let (job, _) = (Job::of(&stored), stored.as_object_mut().unwrap().remove("warnings"));
    assert_eq!(server.get(&job.path).expect(200), stored);
    assert_eq!((&stored["status"], &stored["parent_id"]), (&json!("succeeded"), &json!(solved.id)));
    let result = server.result(&job);
    assert_eq!((&result["stats"]["method"], &result["bound"]), (&json!("manual"), &Value::Null));
    server.get(&job.at("gantt")).expect(200);
    let retimed = server.post(&format!("{schedules}?retime=true&parent_id={}", job.id), &own).expect(201);
    assert_eq!((&retimed["progress"]["objective"], &retimed["parent_id"]), (&json!(1540.0), &json!(job.id)));

    let compared = server.get(&format!("{}?with={}", Job::of(&retimed).at("compare"), job.id)).expect(200);
    assert_eq!(compared["objective"], json!({"this": 1540.0, "other": 1940.0, "difference": -400.0}));
    assert_eq!(compared["figures"]["hours_at_sea"], json!({"this": 18.0, "other": 26.0, "difference": -8.0}));
    assert_eq!(
        (compared["changes"].as_array().unwrap().len(), &compared["changes"][0]["change"]),
        (1, &json!("retimed"))
    );
    server.get(&format!("{}?with={}", job.at("compare"), server.solve(&small_plan()).id)).expect(422);
    server.get(&format!("{}?with=none", job.at("compare"))).expect(404);
    server.get(&job.at("compare")).expect(400);
    assert_near(&follow(&server, &job, "replan", json!({"at": 1})).1["objective"], 1540.0);
}

#[test]
fn a_trip_is_altered_only_for_a_gain_above_the_change_cost() {
    let server = Server::new();
    let mut plan = supply_run();
    let food = plan["orders"].as_array_mut().unwrap().pop().unwrap();
    let job = server.solve(&plan);
    // Extending the trip costs 1180, and a second trip beside it 1540.
    for (change_cost, objective, sum) in [(300, RUN_OPTIMUM, 1480.0), (400, 1540.0, 1540.0)] {
        let request = json!({"at": 0, "patch": add("orders", food.clone()), "solve": {"change_cost": change_cost}});
        let (_, result) = follow(&server, &job, "replan", request);
        assert_near(&result["objective"], objective);
        assert_near(&result["bound"], sum);
        assert!(result["status"] == "optimal" && result["bound_scope"].is_string());
    }
}

#[test]
fn a_retry_makes_one_child_and_a_job_lists_its_children() {
    let server = Server::new();
    let job = server.solve(&small_plan());
    let mut children = Vec::new();
    for (path, body, status) in [
        (job.at("replan"), json!({"at": 9, "events": [{"type": "delay", "vessel": "CTV", "hours": 1}]}), 202),
        (job.at("roll"), json!({"to": "2027-03-29"}), 202),
        (format!("{}/schedules", job.plan), server.result(&job), 201),
        (format!("{}/jobs", job.plan), json!({}), 202),
    ] {
        let send =
            || server.send("POST", &path, &[("idempotency-key", &path)], body.to_string().as_bytes()).expect(status);
        let first = send();
        assert_eq!(send(), first);
        children.insert(0, first["id"].clone());
    }
    let schedules = format!("{}/schedules", job.plan);
    let refusal = server.send("POST", &schedules, &[("idempotency-key", &schedules)], br#"{"trips": []}"#).expect(422);
    assert_eq!(errors(&refusal), [("idempotency_key_reused", "")]);
    let listed = || {
        let page = server.get(&format!("/v1/jobs?parent_id={}", job.id)).expect(200);
        page["items"].as_array().unwrap().iter().map(|child| child["id"].clone()).collect::<Vec<_>>()
    };
    assert_eq!((listed(), &server.get(&job.path).expect(200)["parent_id"]), (children.clone(), &Value::Null));
    server.send("DELETE", &job.plan, &[], b"").expect(204);
    assert_eq!(listed(), children[2..]);
}

#[test]
fn the_nearest_schedule_is_served_while_the_job_runs_and_kept_when_it_ends() {
    let server = Server::new();
    let mut plan = tenfold("cargo_orders");
    // No vessel reaches this order in time, and the others are so many that the search for their trips goes on.
    (plan["orders"][0]["earliest"], plan["orders"][0]["latest"]) = (json!(0), json!(0));
    plan["solve"] = json!({"time_limit_s": 3600, "threads": 1});
    let job = server.submit(&plan);
    let unmet = || {
        Some(
            serde_json::from_slice::<Value>(&server.get(&job.at("result")).bytes).ok()?["nearest"]["unmet"]
                .as_array()?
                .len(),
        )
    };
    eventually("all other orders are served", || unmet().filter(|unmet| *unmet == 1));
    assert_eq!(server.get(&job.path).expect(200)["status"], "running");
    server.post(&job.at("cancel"), &json!({})).expect(200);
    assert_eq!(unmet(), Some(1));
}
