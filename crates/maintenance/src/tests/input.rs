//! Mistakes and warnings.

use crate::KIND;
use serde_json::{Value, json};

use super::{instance, trip};
use offing_model::mistake::Code;
use offing_planner::testing::with;

#[test]
fn every_mistake_is_listed_once() {
    let vessel_days = json!([
        {"vessel": "V", "day": 1, "closes": "07:00"}, {"vessel": "V", "day": "2027-03-01"},
        {"vessel": "W", "day": 2}, {"vessel": "V", "day": 3},
    ]);
    let plan = with(
        &instance(),
        [
            ("/vessel_days", vessel_days),
            ("/technicians/-", json!({"skill": "fitter", "available": 1})),
            ("/technicians/-", json!({"skill": "fitter", "available": 1, "day": 9})),
            ("/tasks/0/revenue", json!([1, 2, 3])),
            ("/tasks/1/platform", json!("port")),
            ("/tasks/2/team/fitter", json!(-1)),
            ("/rules/safety_distance_nm", Value::Null),
        ],
    );
    KIND.assert_mistakes(
        &plan,
        &[
            (Code::WindowReversed, "/vessel_days/0/closes"),
            (Code::DuplicateRow, "/vessel_days/1"),
            (Code::UnknownVessel, "/vessel_days/2/vessel"),
            (Code::OutsideHorizon, "/vessel_days/3/day"),
            (Code::DuplicateRow, "/technicians/1"),
            (Code::OutsideHorizon, "/technicians/2/day"),
            (Code::WrongLength, "/tasks/0/revenue"),
            (Code::UnknownSite, "/tasks/1/platform"),
            (Code::OutOfRange, "/tasks/2/team/fitter"),
            (Code::MissingField, "/rules/safety_distance_nm"),
        ],
    );
}

#[test]
fn a_reversed_base_window_is_not_blamed_on_each_day() {
    let days = json!([{"vessel": "V", "day": 1, "closes": "18:00"}]);
    let plan = with(&instance(), [("/bases/0/opens", json!("21:00")), ("/vessel_days", days)]);
    KIND.assert_mistakes(&plan, &[(Code::WindowReversed, "/bases/0/closes")]);
}

#[test]
fn a_trip_needs_a_day_and_its_stops_need_their_work() {
    let vague = with(&trip(1, "aA"), [("/day", Value::Null), ("/stops/1/action", Value::Null)]);
    let expected = [(Code::MissingField, "/fixed/0/day"), (Code::MissingField, "/fixed/0/stops/1/action")];
    KIND.assert_mistakes(&with(&instance(), [("/fixed", json!([vague]))]), &expected);
}

#[test]
fn likely_slips_are_warned_of() {
    let plan = with(
        &instance(),
        [("/tasks/0/team", json!({"fiter": 2})), ("/tasks/1/work_h", json!(180)), ("/tasks/2/team/fitter", json!(5))],
    );
    let warnings = KIND.read(&plan).unwrap().warnings;
    let places: Vec<&str> = warnings.iter().map(|warning| warning.pointer.as_str()).collect();
    assert_eq!(places, ["/tasks/0/team/fiter", "/tasks/1/work_h", "/tasks/2/team"]);
    assert!(warnings[0].detail.ends_with("Did you mean \"fitter\"?"));
}
