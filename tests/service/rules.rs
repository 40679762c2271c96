//! The rules of the field in charts and exports.

use serde_json::{Value, json};

use crate::harness::{offing, small_plan};
use crate::weather::cargo_plan;

/// What `offing export` makes of a planner's own trips.
fn export(plan: &Value, trips: &Value, format: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("plan.json"), plan.to_string()).unwrap();
    std::fs::write(folder.path().join("trips.json"), json!({"trips": trips}).to_string()).unwrap();
    let output = offing()
        .current_dir(folder.path())
        .args(["export", "plan.json", "trips.json", "--format", format])
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

fn text(plan: &Value, trips: &Value, format: &str) -> String {
    String::from_utf8(export(plan, trips, format)).unwrap().replace("\r\n ", "")
}

fn document(plan: &Value, trips: &Value, format: &str) -> Value {
    serde_json::from_slice(&export(plan, trips, format)).unwrap()
}

fn bands(plan: &Value, trips: &Value) -> Vec<String> {
    let line = |band: &Value| {
        let [cause, start, end, label] = ["type", "start", "end", "label"].map(|name| band[name].as_str().unwrap());
        format!("{cause} {} {} {} {} {label}", &start[8..13], &end[8..13], band["rows"], band["sites"])
    };
    document(plan, trips, "gantt")["bands"].as_array().unwrap().iter().map(line).collect()
}

/// One trip takes deck cargo and diesel to A at 8 kn. The order for B may wait.
fn supply_day() -> (Value, Value) {
    let mut plan = cargo_plan();
    plan["bases"] = json!([{"id": "port", "lat": 60, "lon": 5}]);
    plan["platforms"] = json!([{"id": "A", "lat": 60, "lon": 4}, {"id": "B", "lat": 60, "lon": 3, "opens": "07:00", "closes": "19:00"}]);
    (plan["vessels"][0]["capacity"], plan["vessels"][0]["speeds_kn"]) =
        (json!({"deck_m2": 90, "diesel_m3": 50}), json!([8, 10]));
    (plan["orders"][0]["load"], plan["orders"][1]["penalty"]) = (json!({"deck_m2": 30, "diesel_m3": 5}), 1.into());
    plan["closures"] = json!([
        {"platform": "A", "from": 20, "until": 22}, {"platform": "B", "from": 20, "until": 22},
        {"platform": "A", "vessel": "PSV-2", "from": -5, "until": 3}, {"from": 60, "until": 70},
    ]);
    plan["unavailable"] = json!([{"vessel": "PSV-2", "from": 5}]);
    (
        plan,
        json!([{"vessel": "PSV-1", "from": "port", "speed_kn": 8, "stops": [{"site": "A", "order": "a"}, {"site": "port"}]}]),
    )
}

#[test]
fn the_chart_has_bands_for_closures_nights_and_vessels_out_of_service() {
    let (plan, trips) = supply_day();
    assert_eq!(
        bands(&plan, &trips),
        [
            r#"closure 28T00 28T03 ["PSV-2"] ["A"] A closed to PSV-2"#,
            r#"night 28T00 28T07 null ["B"] B closed for the night"#,
            r#"unavailable 28T05 30T00 ["PSV-2"] null PSV-2 out of service"#,
            r#"night 28T19 29T07 null ["B"] B closed for the night"#,
            "closure 28T20 28T22 null null All platforms closed",
            r#"night 29T19 30T00 null ["B"] B closed for the night"#,
        ]
    );
    let picture = text(&plan, &trips, "svg");
    assert!(
        ["closure", "night", "unavailable"].iter().all(|class| picture.contains(&format!("<rect class=\"{class}\"")))
    );
}

#[test]
fn barred_days_and_short_days_are_closures() {
    let mut plan = small_plan();
    plan["barred"] = json!([{"platform": "T2", "day": 1}, {"platform": "T1"}]);
    plan["vessel_days"] = json!([{"vessel": "CTV", "day": 1, "opens": "11:00"}]);
    assert_eq!(
        bands(&plan, &json!([])),
        [r#"closure 28T00 29T00 null ["T2"] T2 closed"#, "closure 28T08 28T11 null null All platforms closed"]
    );
    // A calendar must hold some component, even with no trips.
    assert!(text(&plan, &json!([]), "ics").contains("BEGIN:VTIMEZONE"));
}
