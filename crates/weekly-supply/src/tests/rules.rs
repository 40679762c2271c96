//! The checker, on schedules worked out by hand.

use crate::KIND;
use serde_json::{Value, json};

use super::{evaluate, plan, trip, week};
use offing_planner::testing::with;

#[test]
fn a_week_is_timed_costed_and_reported() {
    let result = evaluate(&with(&plan(), [("/robustness/light_week_bonus", json!(500))]), &week());
    let costs =
        json!({"charter": 1e4, "sailing": 3e3, "service": 120.0, "waiting": 0.0, "bonus": -500.0, "shortfall": 0.0});
    assert_eq!((&result["valid"], &result["breakdown"]), (&json!(true), &costs));
    let first = &result["schedule"]["trips"][0];
    assert_eq!([&first["depart"], &first["stops"][2]["arrive"], &first["spare_h"]], [16.0, 44.0, 12.0]);
    assert_eq!(
        result["fleet"],
        json!([{"vessel": "V-1", "voyages": 2, "voyage_days": 4, "idle_days": 3, "deck_use": 0.7}])
    );
    let figures = json!({
        "trips": 2, "vessels_used": 1, "sailed_nm": 300.0, "hours_at_sea": 42.0,
        "visits": 3, "voyage_days": 4, "idle_days": 3, "vessel_use": 4.0 / 7.0, "deck_use": 0.7, "waiting_h": 0.0,
    });
    assert_eq!(result["figures"], figures);
    assert_eq!(result["visits"][0]["departure_days"], json!(["mon", "thu"]));
}

#[test]
fn a_service_that_would_end_after_closing_waits_for_the_next_opening() {
    let start_with = |closes: &str| {
        let plan = with(
            &plan(),
            [
                ("/bases/0/departs", json!("10:00")),
                ("/platforms/0/opens", json!("07:00")),
                ("/platforms/0/closes", json!(closes)),
            ],
        );
        let result = evaluate(&plan, &week());
        [&result["schedule"]["trips"][0]["stops"][0]["start"], &result["breakdown"]["waiting"]]
            .map(|hours| hours.as_f64().unwrap())
    };
    assert_eq!((start_with("19:00"), start_with("18:59")), ([15.0, 0.0], [31.0, 32.0]));
}

#[test]
fn slack_adds_a_day_only_past_an_exact_fit() {
    let days_with = |slack_h: f64| {
        evaluate(&with(&plan(), [("/robustness/slack_h", json!(slack_h))]), &week())["schedule"]["trips"][0]["voyage_days"].clone()
    };
    assert_eq!([days_with(12.0), days_with(12.01)], [2, 3]);
}

#[test]
fn the_week_in_which_the_clocks_change_has_168_hours() {
    let plan = with(&plan(), [("/start", json!("2027-03-27")), ("/time_zone", json!("Europe/Oslo"))]);
    let trips = json!([trip("V-1", 3, &["A"]), trip("V-1", 6, &["A", "B"])]);
    let read = KIND.read(&plan).unwrap();
    let document = read.document(&read.evaluate(&json!({"trips": trips})).unwrap(), Default::default());
    assert_eq!(document["schedule"]["trips"][1]["stops"][2]["arrive"], "2027-03-28T20:00:00+01:00");
}

#[test]
fn a_trip_without_a_day_takes_that_of_its_departure_or_the_first_free_one() {
    let trips = with(&week(), [("/0/day", Value::Null), ("/1/day", Value::Null)]);
    let day_of_second = |trips: &Value| evaluate(&plan(), trips)["schedule"]["trips"][1]["day"].clone();
    assert_eq!([day_of_second(&trips), day_of_second(&with(&trips, [("/1/depart", json!(112))]))], [3, 5]);
}

#[test]
fn each_limit_of_the_plan_is_held_against_the_week() {
    let cases = [
        ("/bases/0/departures", json!({"mon": 1}), "too_many_departures"),
        ("/rules/min_stops", json!(2), "too_few_stops"),
        ("/rules/max_stops", json!(1), "too_many_stops"),
        ("/vessels/0/deck_m2", json!(499), "deck_overloaded"),
        ("/robustness/slack_h", json!(37), "voyage_too_long voyages_overlap"),
        ("/vessels/0/days_available", json!(3), "too_many_vessel_days"),
        ("/platforms/1/visits_per_week", json!(2), "too_few_visits"),
        ("/platforms/1/departure_days", json!(["thu"]), "departure_day_missed"),
        ("/barred", json!([{"platform": "B", "vessel": "V-1"}]), "barred"),
        ("/not_before", json!(17), "leaves_too_soon"),
    ];
    for (pointer, value, codes) in cases {
        assert_eq!(KIND.violations(&with(&plan(), [(pointer, value)]), &week()).join(" "), codes, "{pointer}");
    }
}

#[test]
fn each_slip_in_a_schedule_is_named() {
    let cases = [
        ("/0/depart", json!(15), "wrong_departure_time"),
        ("/0/voyage_days", json!(3), "wrong_voyage_days"),
        ("/0/stops/0/arrive", json!(22), "lingers"),
        ("/0/stops/0/start", json!(22), "lingers"),
        ("/1", trip("V-1", 4, &["A", "A"]), "repeated_platform"),
        ("/1", trip("V-1", 2, &["A"]), "voyages_overlap visits_not_spread"),
        ("/1", trip("V-2", 1, &["A"]), "same_departure_day"),
        ("/-", trip("V-2", 2, &["B"]), "too_many_visits"),
    ];
    for (pointer, value, codes) in cases {
        assert_eq!(KIND.violations(&plan(), &with(&week(), [(pointer, value)])).join(" "), codes, "{pointer}");
    }
    let daytime = with(&plan(), [("/platforms/0/closes", json!("22:00"))]);
    assert_eq!(KIND.violations(&daytime, &with(&week(), [("/1/stops/0/start", json!(93))])), ["outside_opening_hours"]);
}

#[test]
fn a_saturday_voyage_of_three_days_runs_into_monday() {
    let trips = json!([trip("V-1", 1, &["A"]), trip("V-2", 4, &["A"]), trip("V-1", 6, &["B"])]);
    assert!(KIND.violations(&plan(), &trips).is_empty());
    assert_eq!(KIND.violations(&with(&plan(), [("/robustness/slack_h", json!(17))]), &trips), ["voyages_overlap"]);
}

#[test]
fn services_on_one_weekday_break_distinct_visit_days() {
    // A is served on Tuesday after B on Monday's voyage, and on Tuesday evening on Tuesday's.
    let plan = with(&plan(), [("/platforms/0/visits_per_week", json!(3)), ("/rules/distinct_visit_days", json!(true))]);
    let trips = json!([trip("V-1", 1, &["B", "A"]), trip("V-2", 2, &["A"]), trip("V-1", 5, &["A"])]);
    assert_eq!(KIND.violations(&plan, &trips), ["same_visit_day"]);
    assert!(KIND.violations(&plan, &with(&trips, [("/0", trip("V-1", 1, &["A", "B"]))])).is_empty());
}

#[test]
fn retiming_keeps_each_voyage_s_day_and_mends_its_times_and_length() {
    let slips = [
        ("/0/stops/0/start", json!(25)),
        ("/0/voyage_days", json!(3)),
        ("/1/day", Value::Null),
        ("/1/depart", json!(110)),
    ];
    let retimed = KIND.read(&plan()).unwrap().retime(&json!({"trips": with(&week(), slips)})).unwrap();
    let departures = Vec::from_iter(retimed.schedule.trips.iter().map(|trip| trip.depart));
    assert_eq!((retimed.violations, departures), (vec![], vec![16.0, 112.0]));
}

#[test]
fn wild_times_are_violations_and_no_more() {
    let plan = with(&plan(), [("/robustness/shortfall_cost_per_m2", json!(1))]);
    for hours in [-1e6, 1e6] {
        let trips =
            with(&week(), [("/0/day", Value::Null), ("/0/depart", json!(hours)), ("/1/stops/0/start", json!(hours))]);
        assert_eq!(evaluate(&plan, &trips)["valid"], false);
    }
}
