//! Validation, the checker and the report.

use crate::KIND;
use serde_json::{Value, json};

use super::{column, evaluate, line, round_trip, trip};
use offing_model::mistake::Code;
use offing_planner::testing::with;

#[test]
fn a_trip_is_timed_costed_and_counted() {
    let evaluation = evaluate(&line(), json!([round_trip()]));
    let stops = &evaluation["schedule"]["trips"][0]["stops"];
    assert_eq!(evaluation["breakdown"], json!({"charter": 500.0, "sailing": 400.0, "service": 140.0, "waiting": 0.0}));
    assert_eq!((column(stops, "start"), column(stops, "aboard")), (json!([8.0, 10.75, 14.5]), json!([6, 3, 4])));
    assert_eq!((column(stops, "outbound"), column(stops, "homebound")), (json!([6, 2, 0]), json!([0, 1, 4])));
    let figures = &evaluation["figures"];
    assert_eq!((&figures["seat_use"], &figures["vessel_use"]), (&json!(17.0 / 24.0), &json!(1.0)));
}

#[test]
fn the_report_shows_who_waits_and_what_each_day_costs() {
    let evaluation = evaluate(&with(&line(), [("/days", json!(2))]), json!([trip(&[("A", 4, 1), ("B", 2, 1)])]));
    assert_eq!(
        evaluation["waiting"],
        json!([{"day": 1, "platform": "B", "people": 2}, {"day": 2, "platform": "B", "people": 2}])
    );
    assert_eq!(column(&evaluation["costs_by_day"], "total"), json!([1620.0, 600.0]));
    assert_eq!(column(&evaluation["costs_by_day"], "picked_up"), json!([2, 0]));
    assert_eq!(evaluation["figures"]["mean_waiting"], 2.0);
}

#[test]
fn a_trip_with_no_times_leaves_late_enough_to_keep_within_its_hours() {
    let evaluation = evaluate(&with(&line(), [("/transfers/1/opens", json!("16:00"))]), json!([round_trip()]));
    assert_eq!((&evaluation["valid"], &evaluation["schedule"]["trips"][0]["depart"]), (&json!(true), &json!(9.75)));
}

#[test]
fn each_limit_of_the_plan_has_its_violation() {
    for (pointer, value, code) in [
        ("/bases/0/closes", json!("14:00"), "outside_base_hours"),
        ("/vessels/0/max_trip_h", json!(7), "trip_too_long"),
        ("/vessels/0/max_trips_per_day", json!(0), "too_many_trips"),
        ("/vessels/0/seats", json!(5), "too_few_seats"),
        ("/transfers/1/closes", json!("10:30"), "outside_window"),
        ("/transfers/1/closed", json!(true), "platform_closed"),
        ("/transfers/0/deliver", json!(3), "too_many_delivered"),
        ("/transfers/0/deliver", json!(5), "delivery_unmet"),
        ("/transfers/0/pick_up", json!(0), "too_many_picked_up"),
        ("/transfers/0/pick_up", json!(22), "too_few_beds"),
    ] {
        assert_eq!(KIND.violations(&with(&line(), [(pointer, value)]), &json!([round_trip()])), [code]);
    }
}

#[test]
fn exact_fits_fit() {
    let plan = with(
        &line(),
        [
            ("/bases/0/closes", json!("14:30")),
            ("/vessels/0/max_trip_h", json!(7.5)),
            ("/transfers/1/closes", json!("10:45")),
        ],
    );
    assert_eq!(KIND.violations(&plan, &json!([round_trip()])), [""; 0]);
}

#[test]
fn trips_of_one_vessel_are_held_against_each_other() {
    let leaving = |trip: Value, depart: f64| with(&trip, [("/depart", json!(depart))]);
    let overlapping = json!([leaving(trip(&[("A", 4, 1)]), 7.0), leaving(trip(&[("B", 2, 3)]), 10.5)]);
    assert_eq!(KIND.violations(&line(), &overlapping), ["trips_overlap"]);
    assert_eq!(
        KIND.violations(&line(), &json!([trip(&[("A", 1, 1)]), trip(&[("A", 3, 0), ("B", 2, 3)])])),
        ["second_stop"]
    );
}

#[test]
fn seats_are_counted_on_every_leg() {
    assert_eq!(KIND.violations(&line(), &json!([trip(&[("B", 2, 3), ("A", 4, 1)])])), ["too_few_seats"]);
}

#[test]
fn the_base_opens_by_the_local_clock_when_clocks_go_forward() {
    let changes = [("/start", json!("2027-03-28")), ("/time_zone", json!("Europe/Oslo"))];
    let outcome = KIND.solve(&with(&line(), changes), "auto");
    assert_eq!(outcome.schedule.unwrap().trips[0].depart, 6.0);
}

#[test]
fn all_mistakes_are_listed_at_once() {
    let plan = with(
        &line(),
        [
            ("/vessels/0/seats", json!(-1)),
            ("/transfers/0/opens", json!("22:00")),
            ("/transfers/-", json!({"platform": "B", "day": 1})),
            ("/transfers/-", json!({"platform": "port", "day": 2})),
            ("/rules/basket_size", json!(0)),
        ],
    );
    KIND.assert_mistakes(
        &plan,
        &[
            (Code::OutOfRange, "/vessels/0/seats"),
            (Code::WindowReversed, "/transfers/0/opens"),
            (Code::DuplicateRow, "/transfers/2"),
            (Code::UnknownSite, "/transfers/3/platform"),
            (Code::OutsideHorizon, "/transfers/3/day"),
            (Code::OutOfRange, "/rules/basket_size"),
        ],
    );
}

#[test]
fn reversed_base_hours_are_one_mistake() {
    let plan = with(&line(), [("/bases/0/closes", json!("06:00")), ("/transfers/0/opens", json!("08:00"))]);
    KIND.assert_mistakes(&plan, &[(Code::WindowReversed, "/bases/0/closes")]);
}

#[test]
fn a_trip_needs_its_day_and_its_head_counts() {
    let fixed = with(&round_trip(), [("/day", Value::Null), ("/stops/0/pick_up", Value::Null)]);
    let expected = [(Code::MissingField, "/fixed/0/day"), (Code::MissingField, "/fixed/0/stops/0/pick_up")];
    KIND.assert_mistakes(&with(&line(), [("/fixed", json!([fixed]))]), &expected);
}

#[test]
fn a_delivery_to_a_closed_platform_is_warned_of() {
    let warnings = KIND.read(&with(&line(), [("/transfers/1/closed", json!(true))])).unwrap().warnings;
    assert_eq!(
        warnings.iter().map(|warning| (warning.code, &*warning.pointer)).collect::<Vec<_>>(),
        [(Code::CannotBeServed, "/transfers/1/deliver")]
    );
}
