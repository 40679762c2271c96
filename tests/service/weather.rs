//! What a forecast writes into each kind of plan, and how a later one replaces it.

use std::ops::Range;

use serde_json::{Value, json};

use crate::forecasts::series;
use crate::harness::{Server, errors, example, small_plan};

const FORECASTS: &str = "/v1/forecasts";

/// A calm sea for two days, but for `height` in the readings of `hours`.
pub fn storm(hours: Range<usize>, height: &'static str) -> String {
    series(49, |hour| Some(if hours.contains(&hour) { height } else { "0.5" }))
}

pub fn laid(server: &Server, plan: &Value, series: &str, options: Value) -> Value {
    server.post(FORECASTS, &json!({"plan": plan, "series": series, "options": options})).expect(200)
}

/// The plan of an answer, without the waves and limits that are only for charts.
fn uncharted(mut forecast: Value) -> Value {
    let plan = forecast["plan"].as_object_mut().unwrap();
    plan.retain(|name, _| name != "forecast_waves" && name != "forecast_limits");
    forecast["plan"].take()
}

pub fn at(hour: usize) -> String {
    format!("2027-03-{}T{:02}:00:00+00:00", 28 + hour / 24, hour % 24)
}

/// A is 3 h out, and B 3 h further on. The round of 120 nm takes 16 h with its two services, and costs 2 800.
pub fn cargo_plan() -> Value {
    let order = |id: &str, platform: &str| json!({"id": id, "platform": platform, "direction": "deliver", "weight_t": 10, "service_h": 2});
    json!({
        "kind": "cargo_orders", "name": "Two rigs", "start": "2027-03-28", "days": 2,
        "bases": [{"id": "port", "x_nm": 0, "y_nm": 0}],
        "platforms": [{"id": "A", "x_nm": 30, "y_nm": 0}, {"id": "B", "x_nm": 60, "y_nm": 0}],
        "vessels": [{"id": "PSV", "count": 2, "speed_kn": 10, "capacity_t": 100, "cost_per_nm": 10, "cost_per_h": 100}],
        "orders": [order("a", "A"), order("b", "B")],
        "solve": {"threads": 1}
    })
}

/// The small plan over two days, on the clock of the series.
pub fn farm() -> Value {
    let mut plan = small_plan();
    (plan["days"], plan["time_zone"]) = (2.into(), "UTC".into());
    plan
}

#[test]
fn cargo_gets_closures_by_each_limit_and_rough_seas_by_sea_state() {
    let server = Server::with(&["--workers", "0"]);
    let sea = series(49, |hour| {
        Some(match hour {
            10..=12 => "3",
            13..=14 => "4",
            15 => "5",
            _ => "1",
        })
    });
    let options = json!({"limit_m": 4.5, "platforms": {"A": 2.5}, "vessels": {"PSV-2": 3.5}});
    let forecast = laid(&server, &cargo_plan(), &sea, options);
    assert_eq!(
        forecast["plan"]["closures"],
        json!([
            {"from": at(14), "until": at(16)},
            {"platform": "A", "from": at(9), "until": at(16)},
            {"vessel": "PSV-2", "from": at(12), "until": at(16)},
        ])
    );
    let rough = |from, until, loss: f64| json!({"from": at(from), "until": at(until), "speed_loss_kn": loss});
    assert_eq!(forecast["plan"]["rough_seas"], json!([rough(12, 14, 2.0), rough(14, 16, 3.0)]));
    assert_eq!(forecast["report"]["closures"][1]["limit_m"], 2.5);

    // A platform that takes more than the usual limit stays open when the others close.
    let forecast = laid(&server, &cargo_plan(), &sea, json!({"limit_m": 3.5, "platforms": {"A": 6}}));
    assert_eq!(forecast["plan"]["closures"], json!([{"platform": "B", "from": at(12), "until": at(16)}]));
}

#[test]
fn the_planners_rough_seas_stand() {
    let (server, mut plan) = (Server::with(&["--workers", "0"]), cargo_plan());
    plan["rough_seas"] = json!([{"from": 11, "until": 12, "speed_loss_kn": 1}]);
    let options = json!({"limit_m": 9, "state_limits_m": [2], "speed_loss_kn": [0, 4]});
    let forecast = laid(&server, &plan, &storm(10..14, "3"), options);
    let rough = |from, until| json!({"from": at(from), "until": at(until), "speed_loss_kn": 4.0});
    assert_eq!(forecast["plan"]["rough_seas"], json!([plan["rough_seas"][0], rough(9, 11), rough(12, 14)]));
    assert_eq!(forecast["report"]["warnings"][0]["pointer"], "/plan/rough_seas/0/speed_loss_kn");
}

#[test]
fn the_hours_beyond_the_series_are_closed_or_kept() {
    let server = Server::with(&["--workers", "0"]);
    let short = series(13, |hour| (hour >= 3).then_some("1"));
    let closed = laid(&server, &cargo_plan(), &short, json!({"limit_m": 2}));
    assert_eq!(closed["plan"]["closures"], json!([{"from": at(0), "until": at(3)}, {"from": at(12), "until": at(48)}]));
    let kept = laid(&server, &cargo_plan(), &short, json!({"limit_m": 2, "beyond": "keep"}));
    assert_eq!(kept["report"]["warnings"], json!([]));
    assert_eq!(uncharted(kept), cargo_plan());

    let rough_start = series(13, |hour| Some(if hour < 10 { "3" } else { "1" }));
    let kept = laid(&server, &farm(), &rough_start, json!({"limit_m": 2, "beyond": "keep"}));
    assert_eq!(kept["plan"]["vessel_days"], json!([{"vessel": "CTV", "day": 1, "opens": "10:00", "closes": "20:00"}]));
}

#[test]
fn a_rig_is_barred_where_no_calm_is_as_long_as_its_service() {
    let server = Server::with(&["--workers", "0"]);
    let vessel = |id: &str| json!({"id": id, "home": "port", "speed_kn": 10, "capacity_t": 100, "cost_per_nm": 1});
    let rig = |id: &str, service_h: u32| json!({"id": id, "x_nm": 30, "y_nm": 0, "service_h": service_h});
    let mut plan = json!({
        "kind": "replenishment", "start": "2027-03-28", "days": 2, "bases": [{"id": "port", "x_nm": 0, "y_nm": 0}],
        "platforms": [rig("quick", 2), rig("slow", 3), rig("by-day", 2)], "vessels": [vessel("small"), vessel("large")],
        "products": [{"id": "mud", "weight_t": 1}], "stocks": [], "demands": []
    });
    plan["platforms"][2]["opens"] = "07:00".into();
    // Day 2 is calm from 00:00 to 02:00.
    let sea = storm(27..49, "3");
    let barred = |options| laid(&server, &plan, &sea, options)["plan"]["barred"].take();
    assert_eq!(
        barred(json!({"limit_m": 2})),
        json!([{"platform": "slow", "day": 2}, {"platform": "by-day", "day": 2}])
    );
    assert_eq!(
        barred(json!({"limit_m": 2, "vessels": {"large": 3}, "platforms": {"by-day": 4}})),
        json!([{"platform": "slow", "vessel": "small", "day": 2}])
    );
}

#[test]
fn a_turbines_own_limit_bars_it_and_leaves_the_fleet_its_day() {
    let server = Server::with(&["--workers", "0"]);
    let options = json!({"limit_m": 2, "platforms": {"T2": 1}});
    let plan = laid(&server, &farm(), &storm(15..18, "1.5"), options.clone())["plan"].take();
    assert_eq!((&plan["barred"], &plan["vessel_days"]), (&json!([{"platform": "T2", "day": 1}]), &Value::Null));

    // Waves that come only when the vessel is in port bar nothing.
    let plan = laid(&server, &farm(), &storm(18..22, "2.5"), options)["plan"].take();
    assert_eq!((&plan["barred"], &plan["vessel_days"][0]["closes"]), (&Value::Null, &json!("17:00")));
}

/// Calm water, and a wind that rises from the first of `speeds` to the second at 15:00 on day 1.
fn windy(header: &str, speeds: [&str; 2]) -> String {
    let row = |hour: usize| format!("{},0.5,{}\n", at(hour), speeds[usize::from((15..24).contains(&hour))]);
    format!("time,hs,{header}\n{}", (0..49).map(row).collect::<String>())
}

#[test]
fn the_wind_is_read_in_its_own_unit() {
    let server = Server::with(&["--workers", "0"]);
    let cases = [
        ("wind_speed", ["15", "15.1"], json!({}), "m/s"),
        ("wind_speed_10m (km/h)", ["54", "55"], json!({}), "km/h"),
        ("Wind [kts]", ["29", "30"], json!({}), "kn"),
        ("wind_speed", ["29 kn", "30 kn"], json!({}), "m/s"),
        ("wspd", ["33", "34"], json!({"wind_unit": "mph"}), "mph"),
        ("wind_speed_100m,wind_gusts_10m,wind_speed_10m", ["20,20,9", "30,30,16"], json!({}), "m/s"),
        ("wind_speed,gust_kn", ["9,29", "9,30"], json!({"wind_column": "gust_kn"}), "kn"),
    ];
    for (header, speeds, mut options, unit) in cases {
        (options["limit_m"], options["wind_limit_ms"]) = (2.into(), 15.into());
        let forecast = laid(&server, &farm(), &windy(header, speeds), options);
        let window = json!([{"vessel": "CTV", "day": 1, "opens": "08:00", "closes": "14:00"}]);
        assert_eq!(
            (&forecast["plan"]["vessel_days"], &forecast["report"]["wind_unit"]),
            (&window, &json!(unit)),
            "{header}"
        );
    }
    assert_eq!(uncharted(laid(&server, &farm(), &windy("wind_speed", ["9", "x"]), json!({"limit_m": 2}))), farm());
    let unknown = laid(&server, &farm(), &windy("wind_speed", ["9", "99"]), json!({"limit_m": 2, "wind_limit_ms": 15}));
    assert_eq!(
        (&unknown["report"]["missing_count"], &unknown["plan"]["vessel_days"][0]["closes"]),
        (&json!(9), &json!("14:00"))
    );
}

#[test]
fn wind_above_the_limit_is_a_state_with_no_lifting_in_the_weekly_chain() {
    let server = Server::with(&["--workers", "0"]);
    let forecast =
        laid(&server, &example("weekly-supply"), &windy("wind_speed", ["5", "20"]), json!({"wind_limit_ms": 15}));
    let readings: Vec<&Value> =
        forecast["report"]["states"].as_array().unwrap().iter().map(|state| &state["readings"]).collect();
    assert_eq!(readings, [40, 0, 0, 9]);
}

#[test]
fn wind_that_may_be_misread_is_refused() {
    let server = Server::with(&["--workers", "0"]);
    let cases = [
        ("wind_direction", "5", json!({}), ("missing_field", "/series")),
        ("wind_speed_50m,wind_speed_100m", "5,6", json!({}), ("ambiguous", "/series")),
        ("wind_speed (Bft)", "5", json!({"wind_column": "wind_speed"}), ("unknown_value", "/series")),
        ("wind_speed (ft/s)", "5", json!({"wind_column": "wind_speed"}), ("ambiguous", "/series")),
        ("wind_speed (kn)", "5", json!({"wind_unit": "m/s"}), ("inconsistent", "/options/wind_unit")),
        ("wind_speed", "NW", json!({}), ("wrong_length", "/series")),
        ("wind_speed", "5", json!({"state_limits_m": [3]}), ("wrong_length", "/options/speed_loss_kn")),
    ];
    for (header, speed, mut options, expected) in cases {
        (options["limit_m"], options["wind_limit_ms"]) = (2.into(), 15.into());
        let request = json!({"plan": cargo_plan(), "series": windy(header, [speed; 2]), "options": options});
        assert_eq!(errors(&server.post(FORECASTS, &request).expect(422)), [expected], "{header}");
    }
}

#[test]
fn a_later_forecast_takes_back_all_but_the_planners_own() {
    let (server, mut farm, mut cargo) = (Server::with(&["--workers", "0"]), farm(), cargo_plan());
    farm["vessel_days"] = json!([{"vessel": "CTV", "day": 2, "closes": "18:00"}]);
    farm["barred"] = json!([{"platform": "T1", "day": 2}]);
    cargo["closures"] = json!([{"platform": "A", "from": 1, "until": 2}]);
    cargo["rough_seas"] = json!([{"from": 30, "until": 31, "speed_loss_kn": 5}]);
    let sea = series(49, |hour| Some(if hour < 24 { "1.5" } else { "5" }));
    for (plan, mut options) in [(farm, json!({"platforms": {"T2": 1}, "fuel_surcharge": true})), (cargo, json!({}))] {
        options["limit_m"] = 2.into();
        let stormy = laid(&server, &plan, &sea, options.clone())["plan"].take();
        assert_ne!(stormy, plan);
        assert_eq!(
            uncharted(laid(&server, &stormy, &storm(0..0, ""), options.clone())),
            uncharted(json!({"plan": stormy}))
        );
        options["replace"] = true.into();
        assert_eq!(laid(&server, &stormy, &sea, options.clone())["plan"], stormy);
        assert_eq!(uncharted(laid(&server, &stormy, &storm(0..0, ""), options)), plan);
    }
}

#[test]
fn what_the_planner_has_changed_is_the_planners_own() {
    let (server, replace) = (Server::with(&["--workers", "0"]), json!({"limit_m": 2, "replace": true}));
    let mut plan = laid(&server, &farm(), &storm(0..11, "3"), replace.clone())["plan"].take();
    plan["vessel_days"][0]["closes"] = "16:00".into();
    let days = laid(&server, &plan, &storm(0..0, ""), replace.clone())["plan"]["vessel_days"].take();
    assert_eq!(days, json!([{"vessel": "CTV", "day": 1, "closes": "16:00"}]));

    let mut plan = laid(&server, &cargo_plan(), &storm(5..8, "3"), replace.clone())["plan"].take();
    plan["closures"][0]["until"] = at(12).into();
    assert_eq!(laid(&server, &plan, &storm(0..0, ""), replace)["plan"]["closures"], plan["closures"]);
}

#[test]
fn a_shorter_forecast_that_keeps_the_rest_replaces_only_its_own_hours() {
    let server = Server::with(&["--workers", "0"]);
    let (calm, options) = (series(13, |_| Some("1")), json!({"limit_m": 2, "replace": true, "beyond": "keep"}));
    let stormy = |plan: &Value| laid(&server, plan, &storm(0..49, "3"), json!({"limit_m": 2}))["plan"].take();
    let plan = laid(&server, &stormy(&cargo_plan()), &calm, options.clone())["plan"].take();
    assert_eq!(plan["closures"], json!([{"from": at(12), "until": at(48)}]));
    assert_eq!(
        laid(&server, &stormy(&farm()), &calm, options)["plan"]["vessel_days"],
        json!([
            {"vessel": "CTV", "day": 2, "opens": "08:00", "closes": "08:00"},
            {"vessel": "CTV", "day": 1, "opens": "08:00", "closes": "12:00"},
        ])
    );
}

#[test]
fn a_single_vessels_own_hours_are_narrowed_too() {
    let (server, mut plan) = (Server::with(&["--workers", "0"]), farm());
    plan["vessels"][0]["count"] = 2.into();
    plan["vessel_days"] =
        json!([{"vessel": "CTV", "day": 1, "opens": "09:00"}, {"vessel": "CTV-2", "day": 1, "closes": "22:00"}]);
    assert_eq!(
        laid(&server, &plan, &storm(18..24, "3"), json!({"limit_m": 2}))["plan"]["vessel_days"],
        json!([
            {"vessel": "CTV", "day": 1, "opens": "09:00"},
            {"vessel": "CTV-2", "day": 1, "opens": "09:00", "closes": "17:00"},
            {"vessel": "CTV-1", "day": 1, "opens": "09:00", "closes": "17:00"},
        ])
    );
}
