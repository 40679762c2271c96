//! What the methods make of each rule, of replanning, and of odd plans.

use crate::KIND;
use serde_json::{Value, json};

use super::super::generate::generate;
use super::{PROVING, trip, two_rigs};
use offing_model::outcome::Status;
use offing_planner::Size;
use offing_planner::testing::with;

/// Every method must reach `expected`, and all but the search must prove it.
fn assert_best<const N: usize>(changes: [(&str, Value); N], expected: f64) {
    let plan = with(&two_rigs(), changes);
    KIND.assert_proves(&plan, &PROVING, Some(expected));
    let found = KIND.solve(&plan, "heuristic").objective.unwrap();
    assert!((found - expected).abs() < 1e-4, "the search gives {found}, not {expected}");
}

#[test]
fn one_trip_serves_both_rigs_on_the_day() {
    assert_best([], 1900.0);
}

#[test]
fn a_small_vessel_makes_two_trips() {
    // The second reaches B late on day 2, and comes home on day 3.
    assert_best([("/vessels/0/capacity_t", json!(30))], 2400.0 + 1000.0);
}

#[test]
fn a_max_keeps_a_delivery_from_coming_early() {
    assert_best([("/vessels/0/max_legs_per_day", json!(2))], 1400.0 + 1000.0);
    let one_leg = ("/vessels/0/max_legs_per_day", json!(1));
    assert_best([one_leg.clone()], 1400.0 + 1500.0 + 30.0);
    let no_room = [one_leg, ("/stocks/0/max", json!(20)), ("/stocks/1/max", json!(0))];
    assert_best(no_room, 1400.0 + 1500.0 + 20.0 + 10.0 * 200.0);
}

#[test]
fn a_late_window_means_a_night_offshore() {
    let late = [("/platforms/0/opens", json!("22:00")), ("/platforms/1/opens", json!("22:00"))];
    assert_best(late, 1400.0 + 1500.0 + 30.0);
}

#[test]
fn a_rig_beyond_the_tank_goes_short() {
    assert_best([("/vessels/0/tank_t", json!(10)), ("/vessels/0/fuel_t_per_nm", json!(0.1))], 1500.0 + 6000.0);
}

#[test]
fn a_trip_may_end_at_another_base() {
    assert_best([("/bases/-", json!({"id": "north", "x_nm": 0, "y_nm": 80}))], 800.0 + 500.0);
}

#[test]
fn a_day_on_which_the_clocks_go_forward_is_an_hour_short() {
    // The round trip takes exactly 24 hours, so it has to move to day 1.
    let tight = ("/bases/0/turnaround_h", json!(8));
    assert_best([tight.clone()], 1900.0);
    assert_best([tight, ("/start", json!("2027-03-27")), ("/time_zone", json!("Europe/Oslo"))], 1900.0 + 60.0);
}

#[test]
fn a_stock_that_starts_too_full_is_the_reason_for_no_schedule() {
    let plan = with(&two_rigs(), [("/stocks/1/initial", json!(11)), ("/stocks/1/max", json!(10))]);
    for method in ["auto", "exact", "heuristic", "milp"] {
        let outcome = KIND.solve(&plan, method);
        assert_eq!((outcome.status, outcome.reasons[0].pointer.as_str()), (Status::Infeasible, "/stocks/1/initial"));
        let nearest = outcome.nearest.unwrap();
        assert_eq!(Vec::from_iter(nearest.unmet.iter().map(|unmet| unmet.pointer.as_str())), ["/stocks/1/max"]);
        assert_eq!(nearest.objective, Some(1900.0 + 11.0));
    }
}

#[test]
fn empty_and_free_plans_are_proven() {
    assert_best([("/demands", json!([])), ("/stocks/0/initial", json!(5))], 15.0);
    assert_best([("/vessels/0/count", json!(0))], 12_000.0);
    assert_best([("/vessels/0/capacity_t", json!(0))], 12_000.0);
    assert_best([("/vessels/0/capacity_t", json!(0)), ("/products/0/weight_t", json!(0))], 1900.0);
    assert_best([("/vessels/0/cost_per_nm", json!(0)), ("/vessels/0/day_rate", json!(0))], 0.0);
    let at_the_quay = |id: &str| json!({"id": id, "x_nm": 0, "y_nm": 0});
    assert_best(
        [("/platforms", json!([at_the_quay("A"), at_the_quay("B")])), ("/bases/0/turnaround_h", json!(0))],
        500.0,
    );
}

#[test]
fn replanning_keeps_fixed_trips_and_waits_for_not_before() {
    // After A on day 1, B takes a trip of its own on day 2.
    assert_best([("/fixed", json!([trip(&[("A", 1, 30.0)])]))], 1530.0 + 1900.0);
    // Leaving at 18:00 on day 2 reaches only A that day.
    assert_best([("/not_before", json!(42))], 1400.0 + 1000.0 + 3000.0);
}

#[test]
fn a_schedule_that_is_fixed_whole_stays_as_it_is() {
    let plan = generate(Size::Paper, 1);
    let first = KIND.solve(&plan, "auto");
    let fixed = with(&plan, [("/fixed", json!(first.schedule.as_ref().unwrap().trips))]);
    let again = KIND.solve(&fixed, "auto");
    assert_eq!((again.status, again.schedule), (Status::Optimal, first.schedule));
}

#[test]
fn among_equal_schedules_the_earlier_one_keeps_its_vessel() {
    for vessel in ["V-1", "V-2"] {
        // The earlier quantities no longer fit, so the search has to mend them.
        let earlier = with(&trip(&[("A", 2, 90.0), ("B", 2, 90.0)]), [("/vessel", json!(vessel))]);
        let plan = with(&two_rigs(), [("/vessels/0/count", json!(2)), ("/start_from", json!([earlier]))]);
        let outcome = KIND.solve(&plan, "auto");
        assert_eq!((outcome.objective, outcome.schedule.unwrap().trips[0].vessel.as_str()), (Some(1900.0), vessel));
    }
}

#[test]
fn the_example_is_proven_the_same_way_each_time() {
    let plan = serde_json::from_str(super::super::KIND.examples[0].json).unwrap();
    let (first, second) = (KIND.solve(&plan, "auto"), KIND.solve(&plan, "auto"));
    assert_eq!((first.status, first.schedule), (Status::Optimal, second.schedule));
}

#[test]
fn the_tree_and_the_compact_model_agree_at_the_papers_size() {
    let plan = generate(Size::Paper, 1);
    let shared = with(&plan, [("/solve", json!({"threads": 2}))]);
    KIND.assert_proves(&shared, &["exact", "auto"], KIND.solve(&plan, "milp").objective);
}

#[test]
fn everyday_plans_get_a_near_bound() {
    for seed in 0..4 {
        let plan = with(&generate(Size::Everyday, seed), [("/solve", json!({"gap": 0.15}))]);
        assert_eq!(KIND.solve(&plan, "auto").status, Status::Optimal);
    }
}

#[test]
fn the_papers_largest_size_is_proven_within_a_quarter() {
    let plan = with(&generate(Size::Large, 1), [("/solve", json!({"gap": 0.25}))]);
    assert_eq!(KIND.solve(&plan, "auto").status, Status::Optimal);
}

#[test]
fn a_barred_day_moves_a_call_and_a_barred_rig_goes_short() {
    assert_best([("/barred", json!([{"platform": "B", "day": 2}]))], 1900.0 + 60.0);
    assert_best([("/barred", json!([{"platform": "B", "vessel": "V"}]))], 1500.0 + 6000.0);
    let sisters = ("/vessels/0/count", json!(2));
    assert_best([sisters, ("/barred", json!([{"platform": "B", "vessel": "V-1"}]))], 1900.0);
}

#[test]
fn a_trip_keeps_clear_of_outages_with_its_turnaround_and_its_nights() {
    let out = |from: f64, until: f64| ("/unavailable", json!([{"vessel": "V", "from": from, "until": until}]));
    // The trip takes 18 hours, so it just fits after an outage until 06:00, and else ends on day 3.
    assert_best([out(20.0, 30.0)], 1900.0);
    assert_best([out(20.0, 30.5)], 1900.0 + 60.0);
    assert_best([out(0.0, 30.5)], 1400.0 + 1000.0);
    // With two legs a day, no trip to both rigs gets round an hour's outage at each midnight.
    let nights = json!([{"vessel": "V", "from": 23.5, "until": 24.5}, {"vessel": "V", "from": 47.5, "until": 48.5}]);
    assert_best([("/vessels/0/max_legs_per_day", json!(2)), ("/unavailable", nights)], 2400.0 + 1000.0 + 30.0);
}

#[test]
fn a_rig_that_is_reached_only_by_way_of_others_is_served() {
    // Each leg takes a day, and the four rigs on the way keep no stock.
    let step = |n: i32| json!({"id": format!("S{n}"), "x_nm": 0, "y_nm": 200 * n});
    let rigs = (1..=4)
        .map(step)
        .chain([json!({"id": "A", "x_nm": 0, "y_nm": 1000}), json!({"id": "B", "x_nm": 9, "y_nm": 0})]);
    let far = [
        ("/days", json!(10)),
        ("/platforms", rigs.collect()),
        ("/demands/0/day", json!(5)),
        ("/stocks/0/shortage_cost", json!(1000)),
    ];
    let plan = with(&with(&two_rigs(), far), [("/demands/1/quantity", json!(0))]);
    for method in ["heuristic", "exact"] {
        assert_eq!(KIND.solve(&plan, method).objective, Some(20_000.0 + 5_000.0));
    }
}

#[test]
fn legs_of_next_to_no_length_fool_no_method() {
    let leg = |from: &str, to: &str, nm: f64| json!({"from": from, "to": to, "nm": nm});
    let legs = json!([leg("port", "A", 9_000.0), leg("A", "port", 2e-7), leg("port", "B", 3e-7), leg("A", "B", 1e-7)]);
    assert_best(
        [("/distances", legs), ("/vessels/0/cost_per_nm", json!(0)), ("/stocks/0/holding_cost", json!(5e5))],
        500.0,
    );
}
