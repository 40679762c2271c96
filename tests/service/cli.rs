//! The commands, and their exit codes.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::harness::*;

/// Runs the command in a folder that holds these files. Gives its exit code, output and messages.
fn run(command: &str, files: &[(&str, &Value)]) -> (i32, Value, String) {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        std::fs::write(folder.path().join(name), content.to_string()).unwrap();
    }
    let input = std::fs::File::open(folder.path().join(files[0].0)).unwrap();
    let output = offing().args(command.split(' ')).current_dir(&folder).stdin(input).output().unwrap();
    (
        output.status.code().unwrap(),
        serde_json::from_slice(&output.stdout).unwrap_or_default(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[test]
fn solve_and_check_tell_their_outcome_by_exit_code() {
    let mut plan = small_plan();
    let (code, result, _) = run("solve - --method exact", &[("plan.json", &plan)]);
    assert_eq!((code, &result["objective"]), (0, &json!(SMALL_OPTIMUM)));
    let check = |plan: &Value| run("check plan.json result.json", &[("plan.json", plan), ("result.json", &result)]);
    assert_eq!(check(&plan).0, 0);

    plan["tasks"][0]["required"] = json!(true);
    plan["vessels"][0]["seats"] = json!(1);
    let (code, verdict, _) = check(&plan);
    assert_eq!((code, &verdict["valid"]), (3, &json!(false)));
    let (code, result, _) = run("solve plan.json", &[("plan.json", &plan)]);
    assert_eq!((code, &result["status"]), (3, &json!("infeasible")));

    plan["days"] = json!("two");
    let (code, _, messages) = run("solve plan.json", &[("plan.json", &plan)]);
    assert!(code == 2 && messages.contains("error[wrong_type]: plan.json /days"), "{messages}");
    assert_eq!(run("solve plan.json --gap 2", &[("plan.json", &small_plan())]).0, 2);
    assert_eq!(run("solve missing.json", &[("plan.json", &plan)]).0, 2);
}

#[test]
fn ctrl_c_prints_the_best_so_far() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, hard_plan(3600.0).to_string()).unwrap();
    let mut solve =
        offing().arg("solve").arg(file.path()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut progress = BufReader::new(solve.stderr.take().unwrap()).lines();
    assert!(progress.any(|line| line.unwrap().contains("feasible")));
    signal(solve.id(), Signal::INT);
    let output = solve.wait_with_output().unwrap();
    assert!(output.status.success());
    assert_eq!(serde_json::from_slice::<Value>(&output.stdout).unwrap()["status"], "feasible");
}

#[test]
fn what_if_commands_work_on_files() {
    let plan = small_plan();
    let (_, sweep, _) = run("sweep plan.json --field /tasks/*/revenue --values 0,500", &[("plan.json", &plan)]);
    assert_eq!((&sweep["rows"][0]["objective"], &sweep["rows"][1]["objective"]), (&json!(0.0), &json!(800.0)));

    let (_, result, _) = run("solve plan.json", &[("plan.json", &plan)]);
    let files = [
        ("plan.json", &plan),
        ("result.json", &result),
        ("patch.json", &json!([{"op": "remove", "path": "/tasks/1"}])),
    ];
    let (code, replanned, _) = run("replan plan.json result.json --at 2027-03-28T06:00 --patch patch.json", &files);
    assert_eq!((code, &replanned["objective"]), (0, &json!(900.0)));

    let plan = example("weekly-supply");
    let (_, result, _) = run("solve plan.json", &[("plan.json", &plan)]);
    let (code, simulation, _) =
        run("simulate plan.json result.json --draws 50", &[("plan.json", &plan), ("result.json", &result)]);
    assert_eq!((code, &simulation["draws"]), (0, &json!(50)));
}

#[test]
fn a_day_is_followed_on_files() {
    let mut plan = small_plan();
    plan["days"] = json!(2);
    plan["tasks"][1]["revenue"] = json!([2000, 1500]);
    let (_, result, _) = run("solve plan.json", &[("plan.json", &plan)]);
    let events = json!([{"type": "breakdown", "vessel": "CTV", "until": "2027-03-29T00:00"}]);
    let files = [("plan.json", &plan), ("result.json", &result), ("events.json", &events)];
    let (code, late, _) = run("replan plan.json result.json --at 1 --events events.json", &files);
    assert_eq!((code, &late["objective"]), (0, &json!(SMALL_OPTIMUM - 500.0)));
    assert_eq!(run("replan plan.json result.json --at 30 --events events.json", &files).0, 2);

    let files = [("plan.json", &plan), ("result.json", &result), ("late.json", &late)];
    let (code, compared, _) = run("compare plan.json late.json result.json", &files);
    assert_eq!((code, &compared["breakdown"]["revenue"]["difference"]), (0, &json!(-500.0)));
    assert_eq!(run("check plan.json late.json --retime", &files).1["objective"], late["objective"]);
    let tasks_left = |result: &str| {
        let (_, rolled, _) = run(&format!("roll plan.json {result} --to 2027-03-29"), &files);
        rolled["tasks"].as_array().unwrap().len()
    };
    assert_eq!((tasks_left("result.json"), tasks_left("late.json")), (0, 2));
}
