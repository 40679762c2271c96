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
    for seed in 0..3 {
        let plan = generate(Size::Paper, seed);
        let shared = with(&plan, [("/solve", json!({"threads": 2}))]);
        KIND.assert_proves(&shared, &["exact", "auto"], KIND.solve(&plan, "milp").objective);
    }
}

#[test]
fn large_plans_get_a_schedule_within_the_gap_asked_for() {
    for (size, method, gap) in [(Size::Large, "auto", 0.35), (Size::Tenfold, "heuristic", 0.9)] {
        let plan = with(&generate(size, 1), [("/solve", json!({"gap": gap}))]);
        assert_eq!(KIND.solve(&plan, method).status, Status::Optimal);
    }
}
