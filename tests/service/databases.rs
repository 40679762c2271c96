//! Backups, the move to another database, retention, and databases that earlier versions or other programs wrote.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::harness::*;

/// All that the API shows of the stored plans and jobs.
fn contents(server: &Server) -> Vec<Value> {
    let jobs = server.get("/v1/jobs").expect(200)["items"].as_array().unwrap().clone();
    let whole = |listed: &Value| {
        let job = Job::of(listed);
        let sweep = listed["sweep_id"].as_str().map(|id| server.get(&format!("/v1/sweeps/{id}")).expect(200));
        json!([listed, server.get(&job.plan).expect(200), server.result(&job), sweep])
    };
    jobs.iter().map(whole).collect()
}

#[test]
fn a_backup_of_a_running_service_restores_whole_and_its_open_jobs_finish() {
    let server = Server::new();
    let job = server.solve(&small_plan());
    let sweep = server.post(&format!("{}/sweeps", job.plan), &json!({"field": "/days", "values": [2]}));
    server.get(&format!("{}?wait=60", sweep.header("location"))).expect(200);
    server.post(&format!("{}/schedules", job.plan), &server.result(&job)).expect(201);
    let before = contents(&server);
    let running = server.submit(&hard_plan(3.0));
    server.job_when(&running, |job| job["status"] != "queued");

    let (backup, target) = (Database::sqlite(), Database::new());
    let run = |arguments: &[&str]| offing().args(arguments).output().unwrap().status.success();
    let back_up =
        ["backup", "--database", &server.database.url, &backup.file().display().to_string()].map(str::to_owned);
    assert!(run(&back_up.each_ref().map(String::as_str)));
    assert!(!run(&back_up.each_ref().map(String::as_str)), "a backup overwrites nothing");
    let transfer = ["transfer", "--from", &backup.url, "--to", &target.url];
    assert!(run(&transfer));
    assert!(!run(&transfer), "the target must be empty");

    let restored = Server::on(&target, &[]);
    assert_eq!(restored.ended(&running)["status"], "succeeded");
    assert_eq!(contents(&restored)[1..], before);
}

#[test]
fn retention_deletes_only_plans_whose_jobs_have_ended() {
    let server = Server::with(&["--workers", "0"]);
    let (ended, open) = (server.submit(&small_plan()), server.submit(&small_plan()));
    server.post(&ended.at("cancel"), &json!({})).expect(200);
    let database = server.database.clone();
    server.stop(Signal::TERM);

    let server = Server::on(&database, &["--workers", "0", "--retention-days", "0.00000002"]);
    eventually("the old plan goes", || (server.get(&ended.plan).status == 404).then_some(()));
    server.get(&open.path).expect(200);
}

/// The fixture holds each kind's example, solved, a sweep, a replan, a simulation and a job that was left queued.
#[test]
fn a_database_of_format_1_opens_whole() {
    let (old, database) = (Database::sqlite(), Database::new());
    std::fs::copy(in_repository("tests/fixtures/format-1.db"), old.file()).unwrap();
    assert!(offing().args(["transfer", "--from", &old.url, "--to", &database.url]).output().unwrap().status.success());

    let server = Server::on(&database, &[]);
    let jobs = server.get("/v1/jobs").expect(200)["items"].as_array().unwrap().clone();
    assert_eq!(jobs.len(), 9);
    for job in jobs.iter().map(Job::of) {
        let (ended, result) = (server.ended(&job), server.result(&job));
        assert_eq!((&ended["outcome"], &ended["progress"]["objective"]), (&json!("optimal"), &result["objective"]));
        assert_eq!(server.post(&format!("{}/evaluate", job.plan), &result).expect(200)["valid"], true);
        server.get(&job.at("gantt")).expect(200);
        assert!(ended["parent_id"].is_null() && result["figures"]["trips"].is_number());
        assert_eq!(server.get(&format!("{}?with={}", job.at("compare"), job.id)).expect(200)["changes"], json!([]));
    }
    assert_eq!(
        contents(&server).iter().filter(|job| job[3]["rows"].as_array().is_some_and(|rows| rows.len() == 2)).count(),
        2
    );
    assert_eq!(server.get("/v1/simulations/01a28738-01f2-73e8-ba77-a905c96bd231").expect(200)["draws"], 100);
}

/// What a command that has to fail says.
fn refusal(arguments: &[&str]) -> String {
    let output = offing().args(arguments).output().unwrap();
    assert_eq!(output.status.code(), Some(1), "{arguments:?}");
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[test]
fn a_copy_never_writes_to_its_source() {
    let (old, backup, middle, last) = (Database::sqlite(), Database::sqlite(), Database::new(), Database::sqlite());
    std::fs::copy(in_repository("tests/fixtures/format-1.db"), old.file()).unwrap();
    old.run("UPDATE sweeps SET field = '/days' || char(0)");
    let run =
        |arguments: &[&str]| assert!(offing().args(arguments).output().unwrap().status.success(), "{arguments:?}");
    let before = std::fs::read(old.file()).unwrap();
    run(&["backup", "--database", &old.url, backup.file().to_str().unwrap()]);
    run(&["transfer", "--from", &old.url, "--to", &middle.url]);
    assert!(std::fs::read(old.file()).unwrap() == before);
    assert_eq!(std::fs::read_dir(old.folder.path()).unwrap().count(), 1);
    assert_eq!(backup.texts("SELECT description FROM _sqlx_migrations"), ["initial"], "its version has to open it");

    if middle.is_postgres() {
        middle.run("DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET default_transaction_read_only = on', current_database()); END $$");
    }
    run(&["backup", "--database", &middle.url, last.file().to_str().unwrap()]);
    assert_eq!(last.texts("SELECT id FROM jobs").len(), 9);
}

#[test]
fn every_command_refuses_a_database_that_is_not_ours() {
    let (ours, theirs, copy) =
        (Server::with(&["--workers", "0"]).database.clone(), Database::new(), Database::sqlite());
    theirs.run("CREATE TABLE invoices (id TEXT)");
    let (file, before) = (copy.file(), std::fs::read(theirs.file()).ok());
    for command in [
        &["backup", "--database", &theirs.url, file.to_str().unwrap()][..],
        &["transfer", "--from", &theirs.url, "--to", &copy.url],
        &["transfer", "--from", &ours.url, "--to", &theirs.url],
        &["serve", "--listen", "127.0.0.1:0", "--database", &theirs.url],
        &["worker", "--database", &theirs.url],
    ] {
        assert!(refusal(command).contains("another program's tables, such as invoices"), "{command:?}");
    }
    assert!(!file.exists() && std::fs::read(theirs.file()).ok() == before);
    if theirs.is_postgres() {
        let sql = "SELECT tablename::text FROM pg_tables WHERE schemaname NOT IN ('pg_catalog', 'information_schema')";
        assert_eq!(theirs.texts(sql), ["invoices"]);
    }

    ours.run("UPDATE _sqlx_migrations SET version = 9999 WHERE version = 2");
    assert!(refusal(&["backup", "--database", &ours.url, file.to_str().unwrap()]).contains("a later version"));
}

#[test]
fn lists_have_one_order_under_any_collation() {
    let database =
        Database::created("TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C' LOCALE_PROVIDER icu ICU_LOCALE 'da'");
    let server = Server::on(&database, &["--workers", "0"]);
    let newest_first = ["ff", "ab", "aa", "a9"].map(|end| format!("00000000-0000-7000-8000-0000000000{end}"));
    server.submit(&small_plan());
    for id in &newest_first {
        database.run(&format!(
            "INSERT INTO plans (id, kind, created_at, body) VALUES ('{id}', 'maintenance', 0, ''); \
             INSERT INTO jobs (id, plan_id, kind, lane, status, options, created_at) \
             SELECT '{id}', '{id}', kind, lane, status, options, 0 FROM jobs LIMIT 1"
        ));
    }
    for list in ["plans", "jobs"] {
        let page = server.get(&format!("/v1/{list}?cursor={}", newest_first[0])).expect(200);
        let ids: Vec<_> = page["items"].as_array().unwrap().iter().map(|item| item["id"].as_str().unwrap()).collect();
        assert_eq!(ids, newest_first[1..]);
    }
}

#[test]
fn a_large_plan_that_was_stored_unpacked_is_read_whole() {
    let server = Server::with(&["--workers", "0"]);
    let job = server.submit(&small_plan());
    let padding = "Åsgard 3 ".repeat(2_000_000);
    server.database.run(&format!("UPDATE plans SET body = '[\"{padding}\"]'"));
    assert!(server.get(&job.plan).expect(200)["plan"][0] == padding);
}
