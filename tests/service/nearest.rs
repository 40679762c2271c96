//! The nearest schedule to a plan that has none, in charts and exports.

use std::io::Cursor;

use calamine::{Reader, Xlsx};
use serde_json::{Value, json};

use crate::harness::{Server, offing};
use crate::weather::cargo_plan;

const MARK: &str = "does not meet the plan";
const FORMATS: [&str; 4] = ["csv", "geojson", "ics", "svg"];
const CHARTS: [&str; 3] = ["vis", "frappe", "dhtmlx"];

/// No vessel can lift the order for B.
fn impossible_plan() -> Value {
    let mut plan = cargo_plan();
    (plan["orders"][1]["id"], plan["orders"][1]["weight_t"]) = ("<anchor>".into(), 500.into());
    plan["bases"] = json!([{"id": "port", "lat": 60, "lon": 5}]);
    plan["platforms"] = json!([{"id": "A", "lat": 60, "lon": 4}, {"id": "B", "lat": 60, "lon": 3}]);
    plan["fixed"] =
        json!([{"vessel": "PSV-1", "from": "port", "stops": [{"site": "A", "order": "a"}, {"site": "port"}]}]);
    plan
}

#[track_caller]
fn assert_marked(format: &str, bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes).replace("\r\n ", "");
    assert!(text.contains(MARK) && text.contains("anchor") && text.contains("PSV-1"), "{format}: {text}");
    assert!(!text.contains("<anchor") || !(format == "svg" || CHARTS.contains(&format)), "{format}: {text}");
}

#[track_caller]
fn assert_marked_workbook(bytes: Vec<u8>) {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).unwrap();
    let mut text = |sheet: &str| {
        workbook.worksheet_range(sheet).unwrap().cells().map(|(.., cell)| format!("{cell}|")).collect::<String>()
    };
    assert!(["summary", "trips", "schedule"].into_iter().all(|sheet| text(sheet).contains(MARK)));
    assert!(text("summary").contains("status|infeasible|") && text("unmet").contains("/orders/1|"));
}

#[test]
fn every_chart_and_export_of_it_is_marked_and_says_what_is_unmet() {
    let server = Server::new();
    let job = server.solve(&impossible_plan());
    let (result, chart) = (server.result(&job), server.get(&job.at("gantt")).expect(200));
    assert_eq!((&result["status"], &result["schedule"]), (&json!("infeasible"), &Value::Null));
    assert!(result["nearest"]["schedule"]["trips"][0]["depart"].is_string());
    assert_eq!((&chart["unmet"], &chart["unmet"][0]["pointer"]), (&result["nearest"]["unmet"], &json!("/orders/1")));
    assert!(chart["notice"].as_str().unwrap().contains(MARK) && chart["bars"][1]["label"] == "A: a");

    let export = |format: &str| server.get(&job.at(&format!("export?format={format}")));
    FORMATS.into_iter().for_each(|format| assert_marked(format, &export(format).bytes));
    CHARTS
        .into_iter()
        .for_each(|format| assert_marked(format, &server.get(&job.at(&format!("gantt?format={format}"))).bytes));
    assert_marked_workbook(export("xlsx").bytes);
    assert!(export("csv").header("content-disposition").contains("nearest-to-two-rigs.csv"));
    assert!(export("ics").text().contains("STATUS:TENTATIVE"));

    // Its table reads back as a schedule that fails for just that demand, and nothing can be built on it.
    let verdict = server.send("POST", &format!("{}/evaluate", job.plan), &[], &export("csv").bytes).expect(200);
    assert_eq!(verdict["violations"], result["nearest"]["unmet"]);
    server.post(&job.at("replan"), &json!({"at": 1})).expect(409);
}

#[test]
fn one_with_no_trips_is_marked_too() {
    let (server, mut plan) = (Server::new(), impossible_plan());
    (plan["fixed"], plan["orders"][0]["weight_t"]) = (Value::Null, 500.into());
    let job = server.solve(&plan);
    for format in FORMATS {
        let text = server.get(&job.at(&format!("export?format={format}"))).text().replace("\r\n ", "");
        assert!(text.contains(MARK) && text.contains("2 demands unmet"), "{text}");
    }
}

#[test]
fn a_schedule_that_meets_the_plan_has_no_mark() {
    let server = Server::new();
    let job = server.solve(&cargo_plan());
    for route in ["gantt", "gantt?format=vis", "export?format=csv", "export?format=ics", "export?format=svg"] {
        let text = server.get(&job.at(route)).text().to_lowercase();
        assert!(text.contains("psv-") && !text.contains(MARK) && !text.contains("unmet"), "{text}");
    }
}

#[test]
fn the_command_line_exports_it_from_a_result() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, json: &Value| std::fs::write(folder.path().join(name), json.to_string()).unwrap();
    let run = |arguments: &str| offing().current_dir(folder.path()).args(arguments.split(' ')).output().unwrap();
    write("plan.json", &impossible_plan());
    let mut result: Value = serde_json::from_slice(&run("solve plan.json").stdout).unwrap();
    write("result.json", &result);
    let export = |format: &str| run(&format!("export plan.json result.json --format {format}"));
    for format in FORMATS.into_iter().chain(CHARTS).chain(["gantt"]) {
        let output = export(format);
        assert!(output.status.success() && String::from_utf8_lossy(&output.stderr).contains(MARK), "{output:?}");
        assert_marked(format, &output.stdout);
    }
    assert_marked_workbook(export("xlsx").stdout);

    // It may leave demands unmet only as a result's nearest, and may break no other rule.
    write("result.json", &result["nearest"]["schedule"]);
    assert_eq!(export("csv").status.code(), Some(3));
    result["nearest"]["schedule"]["trips"][0]["stops"][0]["arrive"] = 0.into();
    write("result.json", &result);
    assert_eq!(export("csv").status.code(), Some(3));
}
