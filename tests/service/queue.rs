//! The order in which jobs start, the operator's caps, the queue's limit, and finding what has ended.

use serde_json::{Value, json};

use crate::harness::*;

fn submit_at(server: &Server, priority: i32, plan: &Value) -> Job {
    let job = server.post(&format!("/v1/plans?priority={priority}"), plan).expect(202);
    assert_eq!(job["priority"], priority);
    Job::of(&job)
}

fn ids(page: &Value) -> Vec<String> {
    page["items"].as_array().unwrap().iter().map(|job| job["id"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn jobs_start_by_priority_and_then_by_age() {
    let idle = Server::with(&["--workers", "0"]);
    let jobs = [0, -5, 0, 7, 0].map(|priority| submit_at(&idle, priority, &small_plan()));
    assert_eq!(idle.post(&jobs[4].at("priority"), &json!({"priority": 3})).expect(200)["priority"], 3);
    let too_high = idle.post(&jobs[4].at("priority"), &json!({"priority": 101})).expect(422);
    assert_eq!(errors(&too_high), [("out_of_range", "/priority")]);
    idle.post("/v1/plans?priority=101", &small_plan()).expect(400);

    let _worker = Server::worker(&idle.database);
    jobs.iter().for_each(|job| drop(idle.ended(job)));
    let ends = idle.get("/v1/jobs?ended_after=2000-01-01T00:00:00Z").expect(200);
    assert_eq!(ids(&ends), [3, 4, 0, 2, 1].map(|index| jobs[index].id.clone()));
    idle.post(&jobs[0].at("priority"), &json!({"priority": 1})).expect(409);
}

#[test]
fn an_urgent_job_does_not_wait_for_a_long_one() {
    let server = Server::with(&["--workers", "1"]);
    let long = server.submit(&hard_plan(86_400.0));
    server.job_when(&long, |job| job["status"] == "running");
    let (ordinary, urgent) = (server.submit(&small_plan()), submit_at(&server, 1, &small_plan()));
    assert_eq!(server.ended(&urgent)["outcome"], "optimal");
    assert_eq!(server.get(&format!("{}?wait=0.3", ordinary.path)).expect(200)["status"], "queued");
    assert_eq!(server.get(&long.path).expect(200)["status"], "running");
}

#[test]
fn the_operator_caps_time_and_threads() {
    let server = Server::with(&["--max-time-limit-s", "0.3", "--max-threads", "1"]);
    let mut plan = hard_plan(86_400.0);
    plan["solve"]["threads"] = json!(8);
    let job = server.solve(&plan);
    let solve = &server.get(&job.path).expect(200)["solve"];
    assert_eq!((&solve["time_limit_s"], &solve["threads"]), (&json!(0.3), &json!(1)));
    assert_eq!(server.result(&server.solve(&small_plan()))["stats"]["threads"], 1);
}

#[test]
fn the_queues_limit_holds_for_posts_that_come_at_once() {
    let server = Server::with(&["--workers", "0", "--queue-limit", "3"]);
    let database = &server.database;
    // Every post that has counted the queue then stalls, until all that can are under way.
    let gate = database.is_postgres().then(|| database.hold("LOCK TABLE plans IN SHARE MODE"));
    let statuses = std::thread::scope(|scope| {
        let posts = [(); 9].map(|()| scope.spawn(|| server.post("/v1/plans", &small_plan()).status));
        if let Some(gate) = gate {
            eventually("posts stall", || (database.lock_waits() > 3).then_some(()));
            drop(gate);
        }
        posts.map(|post| post.join().unwrap())
    });
    assert_eq!([202, 429].map(|wanted| statuses.iter().filter(|status| **status == wanted).count()), [3, 6]);
}

#[test]
fn jobs_are_listed_in_the_order_of_their_ends() {
    let server = Server::with(&["--workers", "0"]);
    let jobs = [(); 4].map(|()| server.submit(&small_plan()));
    let page = |query: &str| server.get(&format!("/v1/jobs?{query}")).expect(200);
    let start = page("ended_after=2000-01-01T01:00:00+01:00");
    assert_eq!((ids(&start).len(), &start["next"]), (0, &Value::Null));
    let ends = [2, 0, 1].map(|index| server.post(&jobs[index].at("cancel"), &json!({})).expect(200));

    let since = format!("limit=2&ended_after={}", start["resume"].as_str().unwrap());
    let first = page(&since);
    let last = page(&format!("{since}&cursor={}", first["next"].as_str().unwrap()));
    assert_eq!((&first["items"], &last["items"], &last["next"]), (&json!(ends[..2]), &json!(ends[2..]), &Value::Null));
    assert_eq!(page(&format!("ended_after={}", ends[0]["finished_at"].as_str().unwrap()))["items"], json!(ends[1..]));
    assert_eq!(page(&format!("{since}&status=succeeded"))["items"], json!([]));

    // The cursor outlives its job, and a clock that is set back hides nothing from it.
    server.send("DELETE", &jobs[1].plan, &[], b"").expect(204);
    server.database.run("UPDATE last_end SET finished_at = finished_at + 3600000");
    let stored = server.post(&format!("{}/schedules", jobs[0].plan), &json!({"trips": []})).expect(201);
    let later = page(&format!("ended_after={}", last["resume"].as_str().unwrap()));
    assert_eq!((&later["items"][0]["id"], &later["items"][0]["finished_at"]), (&stored["id"], &stored["finished_at"]));
    server.post(&jobs[3].at("cancel"), &json!({})).expect(200);
    assert_eq!(ids(&page(&format!("ended_after={}", later["resume"].as_str().unwrap()))), [jobs[3].id.clone()]);
    for query in ["ended_after=yesterday".into(), "ended_after=1_x".into(), format!("{since}&cursor={}", jobs[0].id)] {
        server.get(&format!("/v1/jobs?{query}")).expect(400);
    }
}

#[test]
fn no_end_is_skipped_while_others_are_committed() {
    let database = Database::new();
    let servers = [(); 2].map(|()| Server::on(&database, &["--workers", "0"]));
    let jobs: Vec<Job> = (0..60).map(|_| servers[0].submit(&small_plan())).collect();
    if database.is_postgres() {
        // Commits take uneven times, so that they would overtake one another.
        database.run(
            "CREATE FUNCTION dawdle() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(random() / 30); RETURN NULL; END'; \
             CREATE CONSTRAINT TRIGGER dawdle AFTER UPDATE OF finished_at ON jobs INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION dawdle()",
        );
    }
    let (mut seen, mut resume) = (Vec::new(), "2000-01-01T00:00:00Z".to_owned());
    std::thread::scope(|scope| {
        let cancel = |(share, server): (&[Job], &Server)| {
            share.iter().for_each(|job| drop(server.post(&job.at("cancel"), &json!({})).expect(200)))
        };
        let shares = jobs.chunks(10).zip(servers.iter().cycle());
        let threads: Vec<_> = shares.map(|share| scope.spawn(move || cancel(share))).collect();
        loop {
            let is_last = threads.iter().all(|thread| thread.is_finished());
            let page = servers[1].get(&format!("/v1/jobs?limit=500&ended_after={resume}")).expect(200);
            seen.extend(ids(&page));
            resume = page["resume"].as_str().unwrap().to_owned();
            if is_last {
                break;
            }
        }
    });
    seen.sort();
    assert_eq!(seen, jobs.iter().map(|job| job.id.clone()).collect::<Vec<_>>());
}
