//! The rules of the field in charts and exports.

use std::io::Cursor;

use calamine::{Reader, Xlsx};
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

/// The cells under a header of the table of stops.
fn column(table: &str, header: &str) -> Vec<String> {
    let mut reader = csv::Reader::from_reader(table.as_bytes());
    let place = reader.headers().unwrap().iter().position(|own| own == header).unwrap();
    reader.records().map(|row| row.unwrap()[place].to_owned()).collect()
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

#[test]
fn exports_have_each_legs_load_and_speed_and_the_orders_left_out() {
    let (plan, trips) = supply_day();
    let table = text(&plan, &trips, "csv");
    assert_eq!([column(&table, "load.deck_m2"), column(&table, "speed_kn")], [["30", "0"], ["8", "8"]]);
    assert_eq!(document(&plan, &trips, "gantt")["bars"][0]["detail"], "8 kn, 10 t, 30 deck_m2, 5 diesel_m3");
    let map = document(&plan, &trips, "geojson");
    assert_eq!(map["features"][2]["properties"]["left_out"][0]["order"], "b");
    assert_eq!(map["features"][3]["properties"]["stops"][0]["load"]["diesel_m3"], 5.0);
    for format in ["ics", "svg"] {
        let text = text(&plan, &trips, format);
        assert!(text.contains("Left out: b (") && text.contains("30 deck_m2"), "{text}");
    }
    let mut workbook = Xlsx::new(Cursor::new(export(&plan, &trips, "xlsx"))).unwrap();
    assert_eq!(workbook.worksheet_range("left_out").unwrap()[(1, 0)], "b");
}

#[test]
fn exports_keep_those_going_out_apart_from_those_coming_home_and_list_those_ashore() {
    let plan = json!({
        "kind": "crew_transfer", "start": "2027-03-28", "days": 1, "bases": [{"id": "port", "lat": 60, "lon": 5}],
        "platforms": [{"id": "A", "lat": 60, "lon": 4.5}, {"id": "B", "lat": 60, "lon": 4}],
        "vessels": [{"id": "CTV", "speed_kn": 20, "seats": 12, "day_rate": 1, "sailing_cost_per_h": 1}],
        "transfers": [{"platform": "A", "day": 1, "pick_up": 2, "closes": "12:00"}, {"platform": "B", "day": 1, "deliver": 7}],
        "rules": {"waiting_cost_per_day": 1, "late_cost_per_day": 1}
    });
    let stops =
        json!([{"site": "A", "deliver": 0, "pick_up": 2}, {"site": "B", "deliver": 4, "pick_up": 0}, {"site": "port"}]);
    let trips = json!([{"vessel": "CTV", "from": "port", "day": 1, "stops": stops}]);
    let table = text(&plan, &trips, "csv");
    assert_eq!([column(&table, "outbound"), column(&table, "homebound")], [["4", "4", "0"], ["0", "2", "2"]]);
    for format in ["ics", "svg"] {
        let text = text(&plan, &trips, format).replace('\\', "");
        assert!(
            text.contains("4 going out, 2 coming home") && text.contains("Ashore: 3 for B at the end of 2027-03-28"),
            "{text}"
        );
    }
    assert_eq!(document(&plan, &trips, "geojson")["features"][2]["properties"]["ashore"][0]["people"], 3);
    assert!(Xlsx::new(Cursor::new(export(&plan, &trips, "xlsx"))).unwrap().worksheet_range("ashore").is_ok());
    assert_eq!(bands(&plan, &trips), [r#"closure 28T12 28T21 null ["A"] A closed"#]);
}
