//! Fixed trips, `not_before` and `start_from`.

use crate::KIND;
use serde_json::json;

use super::{PROVERS, instance, trip};
use offing_model::mistake::Code;
use offing_planner::testing::with;

#[test]
fn a_fixed_trip_uses_up_its_vessel_and_its_task() {
    KIND.assert_proves(&with(&instance(), [("/fixed", json!([trip(1, "aA")]))]), &PROVERS, Some(80.0 + 220.0));
}

#[test]
fn a_fixed_trip_uses_up_all_the_technicians_that_it_carries() {
    let crowded = with(&trip(1, "aA"), [("/vessel", json!("V-1")), ("/technicians", json!({"fitter": 3}))]);
    let plan = with(&instance(), [("/vessels/0/count", json!(2)), ("/fixed", json!([crowded]))]);
    KIND.assert_proves(&plan, &PROVERS, Some(80.0 + 220.0));
}

#[test]
fn a_fixed_trip_must_keep_the_rules() {
    let plan = with(&instance(), [("/fixed", json!([trip(1, "acAC")]))]);
    KIND.assert_mistakes(&plan, &[(Code::FixedTripInvalid, "/fixed/0/stops/1")]);
}

#[test]
fn a_late_start_leaves_time_for_less() {
    // From 14:00 there is just time for c, and a and b wait a day.
    KIND.assert_proves(&with(&instance(), [("/not_before", json!(14))]), &PROVERS, Some(270.0 + 128.0));
    let too_late = with(&instance(), [("/not_before", json!(40)), ("/tasks/0/required", json!(true))]);
    KIND.assert_proves(&too_late, &["auto", "heuristic"], None);
}

#[test]
fn a_schedule_can_be_fixed_whole() {
    let first = KIND.solve(&instance(), "auto").schedule.unwrap();
    let again = KIND.solve(&with(&instance(), [("/fixed", json!(first.trips))]), "heuristic");
    assert_eq!((again.schedule, again.gap), (Some(first), Some(0.0)));
}

#[test]
fn an_earlier_trip_keeps_its_vessel_and_time_while_the_rest_is_mended() {
    let kept = with(&trip(1, "aA"), [("/vessel", json!("V-3")), ("/depart", json!(8.25))]);
    let lost = with(&trip(2, "cC"), [("/vessel", json!("V-1"))]);
    let plan = with(
        &instance(),
        [
            ("/vessels/0/count", json!(3)),
            ("/bases/0/closes", json!("14:00")),
            ("/tasks/1/revenue", json!(0)),
            ("/start_from", json!([kept, lost])),
        ],
    );
    let outcome = KIND.solve(&plan, "auto");
    let trips = outcome.schedule.unwrap().trips;
    assert_eq!(outcome.objective, Some(350.0));
    assert!(trips.iter().any(|trip| (trip.vessel.as_str(), trip.depart) == ("V-3", 8.25)), "{trips:?}");
}
