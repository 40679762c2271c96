//! Forecasts that come while the vessels are out.

use serde_json::{Value, json};

use crate::files::pinned_plan;
use crate::harness::{Job, SMALL_OPTIMUM, Server, errors};
use crate::weather::{at, cargo_plan, farm, laid, storm};

/// The job of a replan, once it has ended, and its plan.
fn replan(server: &Server, job: &Job, hour: f64, series: &str, options: Value) -> (Job, Value) {
    let request = json!({"at": hour, "forecast": {"series": series, "options": options}});
    let job = Job::of(&server.post(&job.at("replan"), &request).expect(202));
    server.ended(&job);
    let plan = server.get(&job.plan).expect(200)["plan"].take();
    (job, plan)
}

#[test]
fn a_day_that_was_closed_opens_again() {
    let (server, mut plan, limit) = (Server::new(), farm(), json!({"limit_m": 2}));
    plan["vessel_days"] = json!([{"vessel": "CTV", "day": 2, "closes": "18:00"}]);
    let job = server.solve(&laid(&server, &plan, &storm(0..49, "3"), limit.clone())["plan"]);
    assert_eq!(server.result(&job)["objective"], 0.0);
    let (job, changed) = replan(&server, &job, 26.0, &storm(0..0, ""), limit);
    assert_eq!(
        changed["vessel_days"],
        json!([plan["vessel_days"][0], {"vessel": "CTV", "day": 1, "opens": "08:00", "closes": "08:00"}])
    );
    assert_eq!(server.result(&job)["objective"], SMALL_OPTIMUM);
}

#[test]
fn closures_change_only_after_the_moment() {
    let (server, mut plan, limit) = (Server::new(), cargo_plan(), json!({"limit_m": 2}));
    plan["closures"] = json!([{"platform": "B", "from": 40, "until": 41}]);
    let job = server.solve(&laid(&server, &plan, &storm(0..20, "4"), limit.clone())["plan"]);
    let (job, changed) = replan(&server, &job, 6.0, &storm(2..4, "9"), limit);
    assert_eq!(changed["closures"], json!([plan["closures"][0], {"from": at(0), "until": at(6)}]));
    assert_eq!(changed["rough_seas"], json!([{"from": at(0), "until": at(6), "speed_loss_kn": 2.0}]));
    assert_eq!(server.result(&job)["objective"], 2800.0);
}

#[test]
fn a_team_that_is_out_is_fetched_before_the_vessel_runs_for_port() {
    let (server, mut plan) = (Server::new(), farm());
    plan["fixed"] = pinned_plan()["fixed"].take();
    // The team is at T1 from 08:30 to 10:30, and the calm ends at 10:00.
    let options = json!({"limit_m": 2, "platforms": {"T1": 0.4}});
    let (job, changed) = replan(&server, &server.solve(&plan), 9.0, &storm(11..24, "3"), options);
    assert_eq!(changed["vessel_days"], json!([{"vessel": "CTV", "day": 1, "opens": "08:00", "closes": "11:00"}]));
    assert_eq!(changed["barred"], json!([{"platform": "T1", "day": 2}]));
    let result = server.result(&job);
    let trips = &result["schedule"]["trips"];
    assert_eq!([&trips[0]["stops"][2]["arrive"], &trips[1]["stops"][0]["task"]], [&json!(at(11)), &json!("far")]);
}

#[test]
fn a_stop_without_work_is_charted_and_exported() {
    let server = Server::new();
    let job = server.solve(&cargo_plan());
    let trip = server.get(&job.at("result?times=hours")).expect(200)["schedule"]["trips"][0].take();
    let request = json!({"at": trip["depart"].as_f64().unwrap() + 1.0, "events": [{"type": "breakdown", "vessel": trip["vessel"]}]});
    let job = Job::of(&server.post(&job.at("replan"), &request).expect(202));
    server.ended(&job);
    let chart = server.get(&job.at("gantt")).expect(200);
    let own = chart["bars"].as_array().unwrap().iter().filter(|bar| bar["row"] == trip["vessel"]);
    assert_eq!(own.map(|bar| &bar["type"]).collect::<Vec<_>>(), ["sail", "sail"]);
    assert_eq!([&chart["bands"][0]["type"], &chart["bands"][0]["rows"][0]], [&json!("unavailable"), &trip["vessel"]]);
    assert!(server.get(&job.at("export?format=ics")).text().replace("\r\n ", "").contains(": no work"));
    for format in ["csv", "xlsx"] {
        let stops = server.get(&job.at(&format!("export?format={format}"))).bytes;
        let verdict = server.send("POST", &format!("{}/evaluate", job.plan), &[], &stops).expect(200);
        assert_eq!((&verdict["valid"], &verdict["objective"]), (&json!(true), &server.result(&job)["objective"]));
        let plan = server.get(&format!("{}?format={format}", job.plan)).bytes;
        let again = Job::of(&server.send("POST", "/v1/plans", &[], &plan).expect(202));
        assert_eq!(server.ended(&again)["progress"]["objective"], verdict["objective"]);
    }
}

#[test]
fn mistakes_in_a_replans_forecast_point_into_it() {
    let server = Server::new();
    let job = server.solve(&farm());
    let cases = [
        (json!("calm"), ("wrong_type", "/forecast")),
        (json!({"options": {"limit_m": 2}}), ("missing_field", "/forecast/series")),
        (json!({"series": storm(0..0, "")}), ("missing_field", "/forecast/options/limit_m")),
        (json!({"series": storm(0..0, ""), "limit_m": 2}), ("unknown_field", "/forecast/limit_m")),
    ];
    for (forecast, expected) in cases {
        let problem = server.post(&job.at("replan"), &json!({"at": 1, "forecast": forecast})).expect(422);
        assert_eq!(errors(&problem), [expected]);
    }
}
