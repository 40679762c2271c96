//! The checker and the report, on schedules worked out by hand.

use crate::KIND;
use serde_json::{Value, json};

use super::{instance, trip};
use offing_planner::testing::with;

fn evaluate(plan: &Value, trips: Value) -> Value {
    json!(KIND.read(plan).unwrap().evaluate(&json!({"trips": trips})).unwrap())
}

#[test]
fn a_trip_is_timed_crewed_and_costed() {
    let plan = with(&instance(), [("/rules/transfer_min", json!(30))]);
    let result = evaluate(&plan, json!([trip(2, "abAB")]));
    assert_eq!((&result["valid"], &result["breakdown"]), (&json!(true), &json!({"revenue": 150.0, "sailing": -24.0})));
    let sailed = &result["schedule"]["trips"][0];
    assert_eq!((&sailed["depart"], &sailed["technicians"]), (&json!(32.0), &json!({"fitter": 4})));
    for (stop, start) in sailed["stops"].as_array().unwrap().iter().zip([33.0, 33.6, 36.5, 37.1, 38.7]) {
        assert!((stop["start"].as_f64().unwrap() - start).abs() < 1e-9, "{stop}");
    }
    assert_eq!((&sailed["stops"][0]["work_h"], &result["tasks_done"]), (&json!(3.0), &json!(2)));
}

#[test]
fn fetched_technicians_go_on_to_the_next_task() {
    let result = evaluate(&instance(), json!([trip(1, "aAbBcC")]));
    assert_eq!((&result["valid"], &result["objective"]), (&json!(true), &json!(570.0)));
    assert_eq!(result["schedule"]["trips"][0]["technicians"], json!({"fitter": 2}));
}

#[test]
fn the_day_follows_from_the_departure() {
    let timed = with(&trip(1, "aA"), [("/day", Value::Null), ("/depart", json!("2027-03-02T09:00"))]);
    assert_eq!(evaluate(&instance(), json!([timed]))["schedule"]["trips"][0]["day"], 2);
}

#[test]
fn each_broken_rule_of_a_trip_has_its_code() {
    let changed = |pointer, value| with(&trip(1, "aA"), [(pointer, value)]);
    for (trips, code) in [
        (json!([trip(1, "aA"), trip(1, "bB")]), "second_trip_in_day"),
        (json!([changed("/depart", json!(7.9))]), "leaves_before_opening"),
        (json!([changed("/depart", json!(15.1))]), "returns_after_closing"),
        (json!([changed("/stops/0/site", json!("B"))]), "wrong_platform"),
        (json!([trip(1, "aA"), trip(2, "aA")]), "task_done_twice"),
        (json!([trip(1, "aAB")]), "team_not_out"),
        (json!([changed("/stops/1/start", json!(11.9))]), "fetched_too_soon"),
        (json!([trip(1, "abB")]), "team_left_behind"),
        (json!([trip(1, "acCA")]), "teams_too_far_apart"),
        (json!([changed("/technicians", json!({"fitter": 1}))]), "too_few_technicians"),
        (json!([changed("/technicians", json!({"fitter": 2, "diver": 1}))]), "technicians_unavailable"),
    ] {
        assert_eq!(KIND.violations(&instance(), &trips), [code]);
    }
}

#[test]
fn each_limit_of_the_plan_has_its_code() {
    for (pointer, value, code) in [
        ("/vessels/0/seats", json!(3), "too_few_seats"),
        ("/technicians/-", json!({"skill": "fitter", "day": 1, "available": 3}), "technicians_unavailable"),
        ("/vessel_days", json!([{"vessel": "V", "day": 1, "closes": "08:00"}]), "vessel_in_port"),
        ("/tasks/2/required", json!(true), "required_task_left_out"),
        (
            "/distances",
            json!([{"from": "A", "to": "B", "nm": 1}, {"from": "B", "to": "A", "nm": 3}]),
            "teams_too_far_apart",
        ),
    ] {
        assert_eq!(KIND.violations(&with(&instance(), [(pointer, value)]), &json!([trip(1, "abBA")])), [code]);
    }
}

#[test]
fn the_vessels_of_a_day_share_its_technicians() {
    let plan = with(&instance(), [("/vessels/0/count", json!(2))]);
    let on = |vessel: &str, stops| with(&trip(1, stops), [("/vessel", json!(vessel))]);
    assert_eq!(KIND.violations(&plan, &json!([on("V-1", "aAbB"), on("V-2", "cC")])), [""; 0]);
    assert_eq!(KIND.violations(&plan, &json!([on("V-1", "abAB"), on("V-2", "cC")])), ["technicians_unavailable"]);
}

#[test]
fn each_task_left_out_has_its_reason() {
    let day_two_in_port = ("/vessel_days", json!([{"vessel": "V", "day": 2, "closes": "08:00"}]));
    let short_second_day = ("/vessel_days", json!([{"vessel": "V", "day": 2, "closes": "10:00"}]));
    let nobody_at_first = ("/technicians/-", json!({"skill": "fitter", "day": 1, "available": 0}));
    for (plan, trips, reason) in [
        (with(&instance(), [("/vessels/0/count", json!(0))]), json!([]), "no_vessel"),
        (with(&instance(), [("/tasks/0/team", json!({"diver": 1}))]), json!([]), "no_technicians"),
        (with(&instance(), [("/vessels/0/seats", json!(1))]), json!([]), "team_too_large"),
        (with(&instance(), [("/tasks/0/work_h", json!(10.1))]), json!([]), "too_long"),
        (with(&instance(), [short_second_day, nobody_at_first]), json!([]), "no_suitable_day"),
        (with(&instance(), [("/tasks/0/revenue", json!(19))]), json!([]), "does_not_pay"),
        (with(&instance(), [day_two_in_port]), json!([trip(1, "cC")]), "no_room"),
        (instance(), json!([]), "not_scheduled"),
    ] {
        let first = &evaluate(&plan, trips)["left_out"][0];
        assert_eq!([&first["task"], &first["platform"], &first["reason"]], ["a", "A", reason], "{first}");
    }
}
