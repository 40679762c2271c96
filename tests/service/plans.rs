//! Posting, checking, listing and deleting plans.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::{Value, json};

use crate::harness::*;

#[test]
fn a_posted_plan_gives_a_proven_schedule_in_local_time() {
    let server = Server::new();
    let reply = server.post("/v1/plans", &small_plan());
    let job = Job::of(&reply.expect(202));
    assert_eq!(reply.header("location"), job.path);
    let ended = server.ended(&job);
    assert_eq!(
        (&ended["status"], &ended["outcome"], &ended["error"]),
        (&json!("succeeded"), &json!("optimal"), &Value::Null)
    );

    let result = server.result(&job);
    assert_eq!(
        (&result["objective"], &result["breakdown"]),
        (&json!(SMALL_OPTIMUM), &json!({"revenue": 3000.0, "sailing": -200.0}))
    );
    // The clocks go forward that night, so 08:00 is seven hours after midnight.
    assert_eq!(result["schedule"]["trips"][0]["depart"], "2027-03-28T08:00:00+02:00");
    assert_eq!(server.get(&job.at("result?times=hours")).expect(200)["schedule"]["trips"][0]["depart"], 7.0);
    assert_eq!(server.get(&job.plan).expect(200)["plan"], small_plan());
}

#[test]
fn every_example_is_proven_and_its_schedule_passes_evaluate() {
    let server = Server::new();
    let listed = server.get("/v1/examples").expect(200);
    for name in EXAMPLES {
        assert!(listed["items"].as_array().unwrap().iter().any(|item| item["name"] == name));
        let plan = server.get(&format!("/v1/examples/{name}")).expect(200);
        assert_eq!(server.post("/v1/validate", &plan).expect(200), json!({"warnings": []}));
        let job = server.solve(&plan);
        let result = server.result(&job);
        assert_eq!(result["status"], "optimal", "{name}");
        let evaluation = server.post(&format!("{}/evaluate", job.plan), &result["schedule"]).expect(200);
        assert_eq!(evaluation["violations"], json!([]), "{name}");
        assert!(
            (evaluation["objective"].as_f64().unwrap() - result["objective"].as_f64().unwrap()).abs() < 0.01,
            "{name}"
        );
    }
}

#[test]
fn one_answer_lists_every_mistake() {
    let mut plan = small_plan();
    plan["tasks"][0]["platform"] = json!("T9");
    plan["tasks"][1]["id"] = json!("near");
    plan["tasks"][1]["work_h"] = json!(-1);
    plan["vessels"][0]["speed_knots"] = json!(10);
    plan["bases"][0]["closes"] = json!("07:00");
    plan["technicians"][0]["day"] = json!("2027-03-29");
    plan["platforms"][0] = json!({"id": "T1", "lat": 95, "lon": 2});
    let server = Server::new();
    let problem = server.post("/v1/plans", &plan).expect(422);
    let found = errors(&problem);
    for expected in [
        ("unknown_site", "/tasks/0/platform"),
        ("duplicate_id", "/tasks/1/id"),
        ("out_of_range", "/tasks/1/work_h"),
        ("unknown_field", "/vessels/0/speed_knots"),
        ("window_reversed", "/bases/0/closes"),
        ("outside_horizon", "/technicians/0/day"),
        ("impossible_position", "/platforms/0/lat"),
    ] {
        assert!(found.contains(&expected), "{expected:?} is not in {found:?}");
    }
    assert!(problem.to_string().contains(r#"Did you mean \"speed_kn\"?"#));
    assert_eq!(server.get("/v1/plans").expect(200), json!({"items": [], "next": null}));
}

#[test]
fn exchanged_latitude_and_longitude_get_a_warning() {
    let mut plan = small_plan();
    plan["bases"] = json!([{"id": "port", "lat": 53.6, "lon": 0.1}]);
    plan["platforms"] = json!([{"id": "T1", "lat": 53.5, "lon": 0.8}, {"id": "T2", "lat": 0.9, "lon": 53.5}]);
    let warning = &Server::new().post("/v1/validate", &plan).expect(200)["warnings"][0];
    assert_eq!((&warning["code"], &warning["pointer"]), (&json!("swapped_position"), &json!("/platforms/1/lat")));
}

#[test]
fn large_plans_are_taken_up_to_the_stated_limits() {
    let server = Server::new();
    let sized = |platforms: usize, days: usize| {
        let mut plan = small_plan();
        plan["platforms"] =
            (1..=platforms).map(|n| json!({"id": format!("T{n}"), "x_nm": n % 50, "y_nm": n / 50})).collect();
        plan["days"] = json!(days);
        plan
    };
    assert_eq!(server.result(&server.solve(&sized(4000, 732)))["status"], "optimal");
    let problem = server.post("/v1/validate", &sized(4001, 733)).expect(422);
    assert_eq!(errors(&problem), [("out_of_range", "/days"), ("too_large", "/platforms")]);
}

#[test]
fn a_planners_own_schedule_is_timed_and_judged() {
    let server = Server::new();
    let evaluate = format!("{}/evaluate?times=hours", server.submit(&small_plan()).plan);
    let stop = |site: &str, task: &str, action: &str| json!({"site": site, "task": task, "action": action});
    let trip = |stops: Value| json!({"trips": [{"vessel": "CTV", "day": 1, "from": "port", "technicians": {"fitter": 2}, "stops": stops}]});

    let verdict = server
        .post(
            &evaluate,
            &trip(json!([stop("T1", "near", "drop_off"), stop("T1", "near", "pick_up"), {"site": "port"}])),
        )
        .expect(200);
    assert_eq!((&verdict["valid"], &verdict["objective"]), (&json!(true), &json!(900.0)));
    assert_eq!(verdict["schedule"]["trips"][0]["stops"][2]["arrive"], 10.0);

    let verdict = server.post(&evaluate, &trip(json!([stop("T1", "near", "drop_off"), {"site": "port"}]))).expect(200);
    assert_eq!((&verdict["valid"], verdict["violations"].as_array().unwrap().len()), (&json!(false), 1));
    let problem = server.post(&evaluate, &trip(json!([{"site": "nowhere"}]))).expect(422);
    assert_eq!(errors(&problem), [("unknown_site", "/trips/0/stops/0/site")]);
}

#[test]
fn lists_are_filtered_and_paged_newest_first() {
    let server = Server::with(&["--workers", "0"]);
    let references = ["a", "b'; DROP TABLE plans; --", "a", "a"];
    let jobs = references.map(|reference| {
        let mut plan = small_plan();
        plan["reference"] = json!(reference);
        server.submit(&plan)
    });
    server.post(&jobs[3].at("cancel"), &json!({})).expect(200);
    let page = |query: &str| server.get(&format!("/v1/jobs?{query}")).expect(200);
    let ids = |page: &Value| {
        page["items"]
            .as_array()
            .unwrap()
            .iter()
            .map(|job| jobs.iter().position(|own| job["id"] == own.id).unwrap())
            .collect::<Vec<_>>()
    };

    let first = page("reference=a&limit=2");
    assert_eq!(ids(&first), [3, 2]);
    let second = page(&format!("reference=a&limit=2&cursor={}", first["next"].as_str().unwrap()));
    assert_eq!((ids(&second), &second["next"]), (vec![0], &Value::Null));
    assert_eq!(ids(&page("status=queued&kind=maintenance")), [2, 1, 0]);
    assert_eq!(ids(&page(&format!("plan_id={}", &jobs[1].plan["/v1/plans/".len()..]))), [1]);
    assert_eq!(server.get("/v1/plans?limit=3").expect(200)["items"][2]["reference"], references[1]);
    for query in ["limit=0", "limit=x", "cursor=x", "kind=ferry", "status=done", "reference=%00"] {
        server.get(&format!("/v1/jobs?{query}")).expect(400);
    }
}

#[test]
fn the_frameworks_own_errors_are_problems_too() {
    let server = Server::new();
    server.get("/v2").expect(404);
    server.get("/v1/jobs/none").expect(404);
    let reply = server.send("PUT", "/v1/plans", &[], b"");
    reply.expect(405);
    assert!(reply.header("allow").contains("POST"));
    let problem = server.send("POST", "/v1/plans", &[], b"{\n  \"kind\": ,\n}").expect(400);
    assert!(problem["detail"].as_str().unwrap().contains("line 2"), "{problem}");
    server.send("POST", "/v1/plans", &[], "[".repeat(100_000).as_bytes()).expect(400);
}

#[test]
fn oversized_and_stalled_bodies_are_refused_without_being_read() {
    let server = Server::with(&["--body-limit-mib", "1"]);
    let answer = |length: usize| {
        let mut stream = TcpStream::connect(&server.url["http://".len()..]).unwrap();
        write!(
            stream,
            "POST /v1/plans HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n{{"
        )
        .unwrap();
        let mut answer = String::new();
        stream.read_to_string(&mut answer).unwrap();
        answer
    };
    let oversized = answer(1 << 30);
    assert!(oversized.starts_with("HTTP/1.1 413") && oversized.contains("1 MiB"), "{oversized}");
    assert!(answer(100).starts_with("HTTP/1.1 408"));
}

#[test]
fn a_client_that_sends_its_whole_body_before_it_reads_sees_the_refusal() {
    let server = Server::with(&["--body-limit-mib", "16"]);
    let body = vec![b' '; (16 << 20) + 1];
    for (host, status) in [("localhost", "413"), ("localhost.example.com", "403")] {
        let mut stream = TcpStream::connect(&server.url["http://".len()..]).unwrap();
        write!(stream, "POST /v1/plans HTTP/1.1\r\nHost: {host}\r\nContent-Length: {}\r\n\r\n", body.len()).unwrap();
        stream.write_all(&body).unwrap();
        assert!(std::io::read_to_string(stream).unwrap().starts_with(&format!("HTTP/1.1 {status}")));
    }
}

#[test]
fn a_leg_that_is_shorter_than_the_straight_line_gets_a_warning() {
    let mut plan = small_plan();
    let leg = |to: &str, nm: f64| json!({"from": "port", "to": to, "nm": nm});
    plan["distances"] = json!([leg("T1", 4.8), leg("T2", 1.0)]);
    let warnings = &Server::new().post("/v1/validate", &plan).expect(200)["warnings"];
    assert_eq!((&warnings[0]["pointer"], &warnings[1]), (&json!("/distances/1/nm"), &Value::Null));
}

#[test]
fn the_api_describes_itself_offline() {
    let server = Server::new();
    let stored: Value = serde_json::from_slice(&std::fs::read(in_repository("openapi/openapi.json")).unwrap()).unwrap();
    assert!(server.get("/openapi.json").expect(200) == stored, "stale: run `offing openapi > openapi/openapi.json`");
    assert!(server.get("/docs").text().contains("swagger-ui"));
    assert!(server.get("/docs/swagger-initializer.js").text().contains(r#""validatorUrl": "none""#));
    assert_eq!(
        server.send("GET", "/openapi.json", &[("accept-encoding", "gzip")], b"").header("content-encoding"),
        "gzip"
    );
}
