//! A job's life: queued, followed, cancelled, solved again and deleted.

use serde_json::{Value, json};

use crate::harness::*;

#[test]
fn events_run_from_the_job_now_to_its_end() {
    let server = Server::new();
    let job = server.submit(&hard_plan(4.0));
    let stream = server.get(&job.at("events"));
    assert_eq!(stream.header("content-type"), "text/event-stream");
    let events: Vec<Value> =
        stream.text().lines().filter_map(|line| serde_json::from_str(line.strip_prefix("data:")?).ok()).collect();
    assert!(events.len() > 1 && events[0]["finished_at"].is_null());
    assert_eq!(events.last(), Some(&server.get(&job.path).expect(200)));
    assert_eq!(events.last().unwrap()["outcome"], "feasible");

    // An EventSource comes back whenever a stream ends, with the last id that it has seen.
    let text = stream.text();
    let ids: Vec<&str> = text.lines().filter_map(|line| line.strip_prefix("id: ")).collect();
    assert_eq!(ids.len(), 1);
    server.send("GET", &job.at("events"), &[("last-event-id", ids[0])], b"").expect(204);

    let history = server.get(&job.at("history")).expect(200);
    let objectives: Vec<f64> =
        history["items"].as_array().unwrap().iter().filter_map(|point| point["objective"].as_f64()).collect();
    assert!(objectives.is_sorted() && objectives.last() == server.result(&job)["objective"].as_f64().as_ref());
}

#[test]
fn a_cancel_keeps_the_best_schedule_and_frees_the_slot() {
    let server = Server::with(&["--workers", "1"]);
    let (running, waiting) = (server.submit(&hard_plan(3600.0)), server.submit(&small_plan()));
    server.under_way(&running);
    assert_eq!(server.result(&running)["status"], "feasible");
    assert_eq!(server.get(&format!("{}?wait=0.1", waiting.path)).expect(200)["status"], "queued");
    server.get(&waiting.at("result")).expect(409);

    let cancelled = server.post(&running.at("cancel"), &json!({})).expect(200);
    assert_eq!((&cancelled["status"], &cancelled["outcome"]), (&json!("cancelled"), &json!("feasible")));
    assert_eq!(server.result(&running)["objective"], cancelled["progress"]["objective"]);

    let succeeded = server.ended(&waiting);
    assert_eq!(server.post(&waiting.at("cancel"), &json!({})).expect(200), succeeded);
    assert_eq!(server.get(&running.path).expect(200), cancelled);
}

#[test]
fn an_infeasible_plan_is_a_job_that_succeeded() {
    let mut plan = small_plan();
    plan["tasks"][0]["required"] = json!(true);
    plan["tasks"][0]["work_h"] = json!(20);
    let server = Server::new();
    let result = server.result(&server.solve(&plan));
    assert_eq!((&result["status"], result.get("schedule")), (&json!("infeasible"), None));
    assert!(result["reasons"][0]["detail"].as_str().unwrap().contains("near"));
}

#[test]
fn a_plan_is_solved_again_with_other_options() {
    let server = Server::new();
    let mut plan = small_plan();
    plan["solve"] = json!({"seed": 7});
    let again = format!("{}/jobs", server.solve(&plan).plan);
    let job = Job::of(&server.post(&again, &json!({"method": "milp"})).expect(202));
    assert_eq!(server.ended(&job)["solve"], json!({"time_limit_s": 60.0, "gap": 0.0001, "method": "milp", "seed": 7}));
    assert_eq!(server.result(&job)["stats"]["method"], "milp");
    assert_eq!(errors(&server.post(&again, &json!({"time_limit": 1})).expect(422)), [("unknown_field", "/time_limit")]);
}

#[test]
fn deleting_a_plan_stops_and_removes_its_jobs() {
    let server = Server::new();
    let job = server.submit(&hard_plan(3600.0));
    server.under_way(&job);
    server.send("DELETE", &job.plan, &[], b"").expect(204);
    for path in [&job.plan, &job.path, &job.at("result")] {
        server.get(path).expect(404);
    }
    server.send("DELETE", &job.plan, &[], b"").expect(404);
    eventually("the solver is gone", || server.solvers().is_empty().then_some(()));
}

#[test]
fn a_full_queue_refuses_plans_but_not_reads_or_cancels() {
    let server = Server::with(&["--workers", "0", "--queue-limit", "1"]);
    let job = server.submit(&small_plan());
    let refusal = server.post("/v1/plans", &small_plan());
    refusal.expect(429);
    assert_eq!(refusal.header("retry-after"), "5");
    assert_eq!(server.get("/v1/plans").expect(200)["items"].as_array().unwrap().len(), 1);
    for _ in 0..2 {
        assert_eq!(server.post(&job.at("cancel"), &json!({})).expect(200)["status"], "cancelled");
    }
    assert!(server.get("/metrics").text().contains(r#"jobs_ended_total{kind="maintenance",status="cancelled"} 1"#));
    server.submit(&small_plan());
}

#[test]
fn an_idempotency_key_gives_the_first_answer_again() {
    let post = |server: &Server, plan: &Value| {
        server.send("POST", "/v1/plans", &[("idempotency-key", "order-17")], plan.to_string().as_bytes())
    };
    let (server, plan) = (Server::new(), small_plan());
    let answers = std::thread::scope(|scope| {
        [(); 8].map(|()| scope.spawn(|| post(&server, &plan).expect(202))).map(|thread| thread.join().unwrap())
    });
    assert!(answers.iter().all(|answer| *answer == answers[0]));

    let database = server.database.clone();
    drop(server);
    let server = Server::on(&database, &[]);
    assert_eq!(post(&server, &plan).expect(202), answers[0]);
    let mut rewritten = plan.clone();
    rewritten.sort_all_objects();
    rewritten["vessels"][0]["speed_kn"] = json!(10.0);
    assert_eq!(post(&server, &rewritten).expect(202), answers[0]);
    let mut other = plan.clone();
    other["days"] = json!(2);
    assert_eq!(errors(&post(&server, &other).expect(422)), [("idempotency_key_reused", "")]);
    assert_eq!(server.get("/v1/jobs").expect(200)["items"].as_array().unwrap().len(), 1);

    let job = Job::of(&answers[0]);
    server.send("DELETE", &job.plan, &[], b"").expect(204);
    assert!(post(&server, &plan).expect(410)["detail"].as_str().unwrap().contains(&job.path));
}

#[test]
fn a_posted_plan_may_name_the_job_that_it_follows() {
    let server = Server::with(&["--workers", "0"]);
    let parent = server.submit(&small_plan()).id;
    assert_eq!(server.post(&format!("/v1/plans?parent_id={parent}"), &small_plan()).expect(202)["parent_id"], parent);
    assert_eq!(errors(&server.post("/v1/plans?parent_id=none", &small_plan()).expect(422)), [("unknown_id", "")]);
}

#[test]
fn logs_and_metrics_name_requests_and_jobs() {
    let server = Server::new();
    let reply = server.send("POST", "/v1/plans", &[("x-request-id", "erp-1")], small_plan().to_string().as_bytes());
    let job = Job::of(&reply.expect(202));
    assert_eq!(reply.header("x-request-id"), "erp-1");
    eventually("the end is logged", || server.log().contains("job ended").then_some(()));
    let lines: Vec<Value> = server.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(lines.iter().any(|line| line["job_id"] == job.id && line["span"]["request_id"] == "erp-1"));
    assert!(lines.iter().any(|line| line["message"] == "job ended" && line["span"]["job_id"] == job.id));

    server.get("/readyz").expect(200);
    let metrics = server.get("/metrics").text();
    assert!(
        metrics.contains(r#"offing_http_requests_total{method="POST",route="/v1/plans",status="202"} 1"#),
        "{metrics}"
    );
    assert!(metrics.contains(r#"offing_jobs_ended_total{kind="maintenance",status="succeeded"} 1"#), "{metrics}");
}
