//! Series of waves and wind laid over plans.

use serde_json::{Value, json};

use crate::files::post_form;
use crate::harness::{SMALL_OPTIMUM, Server, errors, example, offing, small_plan};

const FORECASTS: &str = "/v1/forecasts";

/// An hourly series from 00:00 UTC on 28 March 2027. An hour whose height is `None` has no row.
pub fn series(hours: usize, height: impl Fn(usize) -> Option<&'static str>) -> String {
    let row = |hour: usize| Some(format!("2027-03-{} {:02}:00,{}\n", 28 + hour / 24, hour % 24, height(hour)?));
    "time,hs\n".to_owned() + &(0..hours).filter_map(row).collect::<String>()
}

/// In Oslo the clocks have just gone forward, so 08:00 to 20:00 is 06:00 to 18:00 in the series.
fn rough_morning(hour: usize) -> Option<&'static str> {
    Some(if hour < 9 { "2.0" } else { "1.2" })
}

#[test]
fn waves_narrow_and_close_a_vessels_days() {
    let (server, mut plan) = (Server::new(), small_plan());
    plan["days"] = 3.into();
    plan["vessel_days"] = json!([{"vessel": "CTV", "day": "2027-03-28", "speed_kn": 20, "closes": "19:00"}]);
    let series = series(72, |hour| match hour {
        ..24 => rough_morning(hour),
        24..48 => Some("1.6"),
        _ => Some("0.5"),
    });
    let options = json!({"vessels": {"CTV": 1.5}, "fuel_surcharge": true});
    let forecast = server.post(FORECASTS, &json!({"plan": plan, "series": series, "options": options})).expect(200);
    assert_eq!(
        forecast["plan"]["vessel_days"],
        json!([
            {"vessel": "CTV", "day": "2027-03-28", "speed_kn": 20, "opens": "11:00", "closes": "19:00", "cost_per_nm": 10.8},
            {"vessel": "CTV", "day": 2, "opens": "08:00", "closes": "08:00"},
        ])
    );
    assert_eq!(forecast["report"]["gaps"], json!([]));
    assert_eq!(forecast["report"]["warnings"][0]["pointer"], "/options/time_zone");
    let result = server.result(&server.solve(&forecast["plan"]));
    assert_eq!((&result["objective"], &result["schedule"]["trips"][0]["day"]), (&json!(SMALL_OPTIMUM), &json!(3)));
}

#[test]
fn gaps_and_missing_values_are_reported_and_never_calm() {
    let server = Server::with(&["--workers", "0"]);
    let series = series(24, |hour| match hour {
        8 => Some("-999"),
        9 => Some(""),
        15 | 16 => None,
        _ => Some("0.3"),
    });
    let request = json!({"plan": small_plan(), "series": series, "options": {"limit_m": 1.5}});
    let forecast = server.post(FORECASTS, &request).expect(200);
    assert_eq!(
        forecast["plan"]["vessel_days"],
        json!([{"vessel": "CTV", "day": 1, "opens": "12:00", "closes": "16:00"}])
    );
    let gap = |from: &str, to: &str| json!({"from": format!("2027-03-28T{from}:00:00+02:00"), "to": format!("2027-03-28T{to}:00:00+02:00"), "hours": 3.0});
    assert_eq!(forecast["report"]["gaps"], json!([gap("09", "12"), gap("16", "19")]));
    assert_eq!(
        forecast["report"]["missing"][0],
        json!({"row": 10, "time": "2027-03-28T10:00:00+02:00", "value": "-999"})
    );
    assert_eq!(forecast["report"]["missing_count"], 2);
}

#[test]
fn platforms_get_windows_by_their_own_limits() {
    let server = Server::with(&["--workers", "0"]);
    let platform = |id: &str| json!({"id": id, "x_nm": 10, "y_nm": 0});
    let plan = json!({
        "kind": "crew_transfer", "start": "2027-03-28", "days": 1,
        "bases": [{"id": "port", "x_nm": 0, "y_nm": 0}], "platforms": [platform("A"), platform("B"), platform("C")],
        "vessels": [{"id": "CTV", "speed_kn": 20, "seats": 12, "day_rate": 1, "sailing_cost_per_h": 1}],
        "transfers": [{"platform": "B", "day": 1, "deliver": 2}], "rules": {"waiting_cost_per_day": 1}
    });
    let options = json!({"limit_m": 1.5, "platforms": {"B": 1.0, "C": 2.0}});
    let forecast = server
        .post(FORECASTS, &json!({"plan": plan, "series": series(24, rough_morning), "options": options}))
        .expect(200);
    assert_eq!(
        forecast["plan"]["transfers"],
        json!([
            {"platform": "B", "day": 1, "deliver": 2, "closed": true},
            {"platform": "A", "day": 1, "opens": "09:00", "closes": "21:00"},
        ])
    );
    assert_eq!(forecast["report"]["warnings"][0]["pointer"], "/plan/transfers/0/deliver");
}

#[test]
fn a_series_is_read_as_its_tools_export_it() {
    let server = Server::with(&["--workers", "0"]);
    let rows = |row: &dyn Fn(usize, &str) -> String| {
        (0..22).map(|hour| row(hour, rough_morning(hour).unwrap()) + "\n").collect::<String>()
    };
    let files = [
        "datetime,windspeed,waveheight\n".to_owned()
            + &rows(&|hour, height| format!("3/28/27 {hour}:00,11.5,{height}")),
        "#A hindcast. LONGITUDE:1.3, LATITUDE:53.3\ntime,hs_sea,hs,tp\n".to_owned()
            + &rows(&|hour, height| format!("2027-03-28 {hour:02}:00:00,0.1,{height},7")),
        "latitude,utc_offset_seconds,timezone\n54.5,7200,Europe/Oslo\n\ntime,wave_height (m),wave_direction (°)\n"
            .to_owned()
            + &rows(&|hour, height| format!("2027-03-28T{:02}:00,{height},215", hour + 2)),
        "Date;Time (UTC);Hm0\n;;cm\n".to_owned()
            + &rows(&|hour, height| format!("28.03.2027;{hour}:00;{}0,0", height.replace('.', ""))),
        "Time (UTC+2),Hs (swell),Hs (total)\n".to_owned()
            + &rows(&|hour, height| format!("2027-03-28 {:02}:00,0.1,{height}", hour + 2)),
        "time,valid_time,waveHeightFt\n".to_owned()
            + &rows(&|hour, height| {
                format!("2027-03-27 18:00,2027-03-28 {hour:02}:00,{}", if height == "2.0" { 6.6 } else { 3.9 })
            }),
        json!({"utc_offset_seconds": 0, "hourly": {
            "time": (0..22).map(|hour| format!("2027-03-28T{hour:02}:00")).collect::<Value>(),
            "wave_height": (0..22).map(|hour| if hour < 9 { 2.0 } else { 1.2 }).collect::<Value>(),
        }})
        .to_string(),
    ];
    for file in files {
        let plan = small_plan().to_string();
        let parts = [
            ("plan", "plan.json", plan.as_bytes()),
            ("series", "waves", file.as_bytes()),
            ("options", "", br#"{"limit_m": 1.5}"#),
        ];
        let days = post_form(&server, FORECASTS, &parts).expect(200)["plan"]["vessel_days"].take();
        assert_eq!(days, json!([{"vessel": "CTV", "day": 1, "opens": "11:00", "closes": "20:00"}]), "{file}");
    }
}

#[test]
fn a_refusal_has_its_warnings_beside_its_errors() {
    let (server, series) =
        (Server::with(&["--workers", "0"]), series(24, |_| Some("0.1,4")).replace("hs", "hs,QC flag"));
    let request = json!({"plan": small_plan(), "series": series, "options": {"limit_m": 1.5}});
    let problem = server.post(FORECASTS, &request).expect(422);
    assert_eq!(errors(&problem), [("wrong_length", "/series")]);
    assert!(problem["warnings"][0]["detail"].as_str().unwrap().contains("marks 24 readings as failed"), "{problem}");
}

#[test]
fn a_series_that_is_no_text_comes_in_base64() {
    use base64::prelude::{BASE64_STANDARD, Engine};
    let utf16: Vec<u8> = series(24, rough_morning).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let server = Server::with(&["--workers", "0"]);
    let post = |encoded: String| {
        let request = json!({"plan": small_plan(), "series": {"base64": encoded}, "options": {"limit_m": 1.5}});
        server.post(FORECASTS, &request)
    };
    assert_eq!(post(BASE64_STANDARD.encode(utf16)).expect(200)["plan"]["vessel_days"][0]["opens"], "11:00");
    assert_eq!(errors(&post("?".into()).expect(422)), [("wrong_type", "/series/base64")]);
}

#[test]
fn a_series_gives_the_weekly_chain() {
    let server = Server::with(&["--workers", "0"]);
    let mut plan = example("weekly-supply");
    plan["robustness"] = json!({"slack_h": 1});
    // Six hours each of states 1, 1, 2 and 4, then a missing value, then state 1.
    let series = series(36, |hour| Some(["1", "2.5", "3", "5", "NaN", "1"][hour / 6]));
    let forecast = server.post(FORECASTS, &json!({"plan": plan, "series": series})).expect(200);
    let initial = json!([0.6, 0.2, 0.0, 0.2]);
    let weather =
        json!({"initial": initial, "transitions": [[0.5, 0.5, 0.0, 0.0], [0.0, 0.0, 0.0, 1.0], initial, initial]});
    assert_eq!(forecast["plan"]["robustness"], json!({"slack_h": 1, "weather": weather}));
    assert_eq!(forecast["report"]["states"][0], json!({"limit_m": 2.5, "readings": 18, "transitions": 12}));
    server.post("/v1/validate", &forecast["plan"]).expect(200);
}

#[test]
fn a_request_that_cannot_be_met_says_why() {
    let server = Server::with(&["--workers", "0"]);
    let sound = json!({"plan": small_plan(), "series": series(24, rough_morning), "options": {"limit_m": 1.5}});
    let cases = [
        (json!({"options": null}), ("missing_field", "/options/limit_m")),
        (json!({"options": {"vessels": {"CTW": 1}}}), ("unknown_vessel", "/options/vessels/CTW")),
        (json!({"series": null}), ("missing_field", "/series")),
        (json!({"limit_m": 2}), ("unknown_field", "/limit_m")),
        (json!({"plan": {"days": 0}}), ("out_of_range", "/plan/days")),
        (json!({"plan": {"start": "2027-06-01"}}), ("outside_horizon", "/series")),
        (json!({"series": "time,wind\n2027-03-28 00:00,5\n"}), ("missing_field", "/series")),
        (json!({"series": "time,hs\n03/04/2027 00:00,1\n03/04/2027 01:00,1\n"}), ("ambiguous", "/series")),
        (json!({"series": "time,hs\n2027-03-28 00:00,1\n2027-03-32 00:00,1\n"}), ("bad_time", "/series")),
    ];
    for (change, expected) in cases {
        let mut request = sound.clone();
        json_patch::merge(&mut request, &change);
        assert_eq!(errors(&server.post(FORECASTS, &request).expect(422)), [expected], "{change}");
    }
}

#[test]
fn the_command_line_prints_the_changed_plan() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("plan.json"), small_plan().to_string()).unwrap();
    std::fs::write(folder.path().join("waves.csv"), series(24, rough_morning)).unwrap();
    let arguments = "forecast plan.json waves.csv --vessel CTV=1.5 --time-zone Europe/London --report report.json";
    let output = offing().current_dir(folder.path()).args(arguments.split(' ')).output().unwrap();
    let plan: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(plan["vessel_days"], json!([{"vessel": "CTV", "day": 1, "opens": "10:00", "closes": "20:00"}]));
    assert!(std::fs::read_to_string(folder.path().join("report.json")).unwrap().contains("Europe/London"));
}
