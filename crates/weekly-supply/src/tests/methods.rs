//! The solvers, on plans worked out by hand and on generated ones.

use crate::KIND;
use serde_json::{Value, json};

use super::{OPTIMUM, PROVERS, plan, trip};
use crate::WeeklySupply;
use offing_model::outcome::Status;
use offing_planner::Size;
use offing_planner::planner::Planner;
use offing_planner::testing::with;

#[test]
fn each_rule_moves_the_optimum_as_worked_out() {
    let apart = OPTIMUM + 1_000.0;
    let cases = [
        ("/rules/max_stops", json!(8), OPTIMUM),
        ("/rules/max_stops", json!(1), apart),
        ("/rules/load_factor", json!(1.01), apart),
        ("/vessels/0/days_available", json!(3), OPTIMUM + 10_000.0),
        ("/robustness/light_week_bonus", json!(300), OPTIMUM - 300.0),
        ("/robustness/light_week_bonus", json!(11_000), OPTIMUM - 12_000.0),
        (
            "/distances",
            json!([{"from": "B", "to": "base", "nm": 10}, {"from": "base", "to": "B", "nm": 900}]),
            OPTIMUM - 900.0,
        ),
        ("/barred", json!([{"platform": "A", "vessel": "V-1"}]), OPTIMUM),
        ("/barred", json!([{"platform": "A", "vessel": "V-1"}, {"platform": "B", "vessel": "V-2"}]), apart + 10_000.0),
        ("/platforms", json!([]), 0.0),
    ];
    for (pointer, value, optimum) in cases {
        let plan = with(&plan(), [(pointer, value)]);
        KIND.assert_proves(&plan, &PROVERS, Some(optimum));
        assert_eq!(KIND.solve(&plan, "heuristic").objective, Some(optimum), "{pointer}");
    }
}

#[test]
fn a_plan_with_no_costs_and_no_distances_is_proven() {
    let vessel = json!([{"id": "V", "speed_kn": 10, "deck_m2": 0, "week_rate": 0, "sailing_cost_per_h": 0}]);
    let platform =
        |id| json!({"id": id, "x_nm": 0, "y_nm": 0, "visits_per_week": 3, "deck_m2_per_week": 0, "service_h": 0});
    KIND.assert_proves(
        &with(&plan(), [("/vessels", vessel), ("/platforms", json!(["A", "B", "C"].map(platform)))]),
        &PROVERS,
        Some(0.0),
    );
}

#[test]
fn an_infeasible_plan_names_its_cause() {
    let cases = [
        ("/vessels", json!([]), "no_vessel", "/vessels"),
        ("/platforms/0/departure_days", json!(["mon", "tue"]), "no_departure_days", "/platforms/0/departure_days"),
        ("/bases/0/departures", json!({"mon": 1, "tue": 1}), "no_departure_days", "/platforms/0/visits_per_week"),
        ("/platforms/1/closes", json!("03:00"), "service_too_long", "/platforms/1/service_h"),
        ("/platforms/1/deck_m2_per_week", json!(501), "cargo_too_large", "/platforms/1/deck_m2_per_week"),
        ("/platforms/1/x_nm", json!(301), "out_of_reach", "/platforms/1"),
        ("/barred", json!([{"platform": "B", "vessel": "V"}]), "barred", "/platforms/1"),
        ("/rules/min_stops", json!(2), "stop_limits", "/rules/min_stops"),
    ];
    for (pointer, value, code, place) in cases {
        let reasons = KIND.solve(&with(&plan(), [(pointer, value)]), "heuristic").reasons;
        assert_eq!(reasons.iter().map(|reason| (&*reason.code, &*reason.pointer)).collect::<Vec<_>>(), [(code, place)]);
    }
}

#[test]
fn a_cause_that_takes_a_search_is_found_by_easing_limits() {
    // The one vessel cannot leave on both Monday and Tuesday.
    let days = [("/platforms/0/departure_days", json!(["mon"])), ("/platforms/1/departure_days", json!(["tue"]))];
    let plan = with(&with(&plan(), days), [("/vessels/0/count", json!(1))]);
    for method in PROVERS {
        let places: Vec<String> = KIND.solve(&plan, method).reasons.into_iter().map(|reason| reason.pointer).collect();
        assert_eq!(places, ["/vessels", "/platforms/0/departure_days", "/platforms/1/departure_days"]);
    }
}

#[test]
fn bars_that_keep_two_platforms_apart_are_named() {
    let bars = json!([{"platform": "A", "vessel": "V-1"}, {"platform": "B", "vessel": "V-2"}]);
    let changes = [("/barred", bars), ("/platforms/1/visits_per_week", json!(2)), ("/rules/min_stops", json!(2))];
    let reasons = KIND.solve(&with(&plan(), changes), "auto").reasons;
    let places = Vec::from_iter(reasons.iter().map(|reason| &*reason.pointer));
    assert_eq!(places, ["/rules/min_stops", "/barred/0", "/barred/1"]);
}

#[test]
fn a_platform_that_is_reached_only_by_way_of_two_others_is_found() {
    let platform = |id| json!({"id": id, "visits_per_week": 2, "deck_m2_per_week": 100, "service_h": 1});
    let ids = ["base", "A", "B", "C", "D", "E"];
    let legs = (0..36).map(|index| (index / 6, index % 6)).filter(|(from, to)| from != to).map(
        |(from, to)| json!({"from": ids[from], "to": ids[to], "nm": if to == (from + 1) % 6 { 20 } else { 9_000 }}),
    );
    let changes = [("/platforms", ids[1..].iter().map(platform).collect()), ("/distances", legs.collect())];
    assert_eq!(KIND.solve(&with(&plan(), changes), "heuristic").objective, Some(12_500.0));
}

#[test]
fn milp_is_not_misled_by_a_deck_with_room_for_both_visits() {
    let platform = |id, x_nm, m2| json!({"id": id, "x_nm": x_nm, "y_nm": 4, "visits_per_week": 2, "deck_m2_per_week": m2, "service_h": 2});
    let platforms = json!([platform("A", 70.5, 61.3), platform("B", 93.1, 498.7)]);
    let departures = json!({"tue": 3, "wed": 2, "thu": 1, "fri": 1, "sat": 2, "sun": 2});
    let plan =
        with(&plan(), [("/platforms", platforms), ("/bases/0/departures", departures), ("/rules/min_stops", json!(2))]);
    KIND.assert_proves(&plan, &["milp"], KIND.solve(&plan, "exact").objective);
}

#[test]
fn the_cost_of_a_change_keeps_a_week_that_is_only_a_little_dearer() {
    let old = json!([trip("V-1", 1, &["A"]), trip("V-1", 3, &["B"]), trip("V-1", 5, &["A"])]);
    let old = super::evaluate(&plan(), &old)["schedule"]["trips"].clone();
    let objective = |change_cost: f64| {
        let changes = [("/start_from", old.clone()), ("/solve", json!({"change_cost": change_cost}))];
        let outcome = KIND.solve(&with(&plan(), changes), "auto");
        assert_eq!(outcome.status, Status::Optimal);
        outcome.objective.unwrap()
    };
    assert_eq!([objective(100.0), objective(600.0)], [OPTIMUM, OPTIMUM + 1_000.0]);
}

#[test]
fn fixed_trips_are_kept_and_the_rest_leave_later() {
    let fixed = with(&plan(), [("/fixed", json!([trip("V-2", 1, &["B"])]))]);
    KIND.assert_proves(&fixed, &PROVERS, Some(OPTIMUM + 1_000.0));
    KIND.assert_proves(&with(&fixed, [("/not_before", json!(64))]), &PROVERS, Some(OPTIMUM + 1_000.0));
    KIND.assert_proves(&with(&fixed, [("/not_before", json!(65))]), &PROVERS, None);
}

#[test]
fn among_equal_schedules_the_earlier_one_is_kept() {
    let old = json!([trip("V-2", 3, &["B", "A"]), trip("V-2", 6, &["A"])]);
    // The earlier schedule has one trip too many, so it has to be repaired.
    let plan = with(&plan(), [("/start_from", with(&old, [("/-", trip("V-2", 1, &["A"]))]))]);
    let trips = KIND.solve(&plan, "auto").schedule.unwrap().trips;
    let kept: Vec<_> = trips.iter().map(|trip| (&*trip.vessel, trip.depart, &*trip.stops[0].site)).collect();
    assert_eq!(kept, [("V-2", 64.0, "B"), ("V-2", 136.0, "A")]);
}

#[test]
fn the_example_is_proven_repeatably_and_can_be_fixed_whole() {
    let example: Value = serde_json::from_str(WeeklySupply::EXAMPLES[0].json).unwrap();
    let first = KIND.solve(&example, "auto");
    assert_eq!((first.status, first.objective.map(f64::round)), (Status::Optimal, Some(488_324.0)));
    assert_eq!(KIND.solve(&example, "auto").schedule, first.schedule);
    KIND.assert_proves(&with(&example, [("/solve", json!({"threads": 3}))]), &["auto", "exact"], first.objective);
    KIND.assert_proves(
        &with(&example, [("/fixed", json!(first.schedule.unwrap().trips))]),
        &["heuristic", "milp"],
        first.objective,
    );
}

#[test]
fn a_tenfold_plan_gets_a_schedule_and_a_bound() {
    // The wide gap ends the run at the first schedule.
    let outcome =
        KIND.solve(&with(&WeeklySupply::generate(Size::Tenfold, 1), [("/solve", json!({"gap": 0.5}))]), "auto");
    assert_eq!(outcome.status, Status::Optimal);
}
