//! `fixed`, `not_before` and `start_from`.

use crate::KIND;
use serde_json::{Value, json};

use super::{PROVING, brute_force, line, methods_for, round_trip, trip};
use crate::generate::generate;
use offing_model::mistake::Code;
use offing_planner::Size;
use offing_planner::testing::with;

#[test]
fn a_free_trip_fits_before_or_after_a_fixed_one() {
    for depart in [7, 15] {
        let fixed = with(&trip(&[("A", 4, 1)]), [("/depart", json!(depart))]);
        KIND.assert_proves(&with(&line(), [("/fixed", json!([fixed]))]), &PROVING, Some(1240.0));
    }
}

#[test]
fn a_fixed_stop_uses_up_its_vessels_one_stop_there() {
    KIND.assert_proves(&with(&line(), [("/fixed", json!([trip(&[("A", 3, 1)])]))]), &PROVING, None);
}

#[test]
fn people_are_left_for_the_fixed_trip_that_fetches_them() {
    let tomorrow = with(&trip(&[("B", 0, 2)]), [("/day", json!(2))]);
    let plan = with(&line(), [("/days", json!(2)), ("/fixed", json!([tomorrow]))]);
    KIND.assert_proves(&plan, &PROVING, Some(1020.0 + 600.0 + 940.0));
    KIND.assert_proves(&with(&plan, [("/platforms/1/beds", json!(1))]), &PROVING, None);
}

#[test]
fn a_fixed_trip_that_moves_too_many_is_a_mistake() {
    let plan = with(&line(), [("/fixed", json!([trip(&[("A", 5, 0)])]))]);
    KIND.assert_mistakes(&plan, &[(Code::FixedTripInvalid, "/fixed/0/stops/0")]);
}

#[test]
fn a_schedule_fixed_whole_is_proven_even_by_search() {
    let plan = with(&line(), [("/fixed", json!([round_trip()]))]);
    KIND.assert_proves(&plan, &["auto", "exact", "milp", "heuristic"], Some(1040.0));
}

#[test]
fn a_late_start_leaves_people_waiting() {
    KIND.assert_proves(&with(&line(), [("/not_before", json!(14))]), &PROVING, Some(1040.0 + 2.0 * (300.0 - 10.0)));
}

#[test]
fn a_repaired_trip_keeps_its_vessel_and_its_time() {
    let old = with(&trip(&[("A", 3, 1), ("B", 2, 3)]), [("/vessel", json!("V-3")), ("/depart", json!(9.5))]);
    let plan = with(&line(), [("/vessels/0/count", json!(3)), ("/start_from", json!([old]))]);
    for method in ["auto", "heuristic", "exact"] {
        let trips = KIND.solve(&plan, method).schedule.unwrap().trips;
        assert_eq!(
            trips.iter().map(|trip| (&*trip.vessel, trip.depart)).collect::<Vec<_>>(),
            [("V-3", 9.5)],
            "{method}"
        );
    }
}

/// Some trips of a schedule for other costs are fixed, and the rest are replanned.
#[test]
fn tiny_plans_with_fixed_trips_agree_with_brute_force() {
    for seed in 1000..1100 {
        let plan = generate(Size::Tiny, seed as u64);
        let other = with(&plan, [("/rules/waiting_cost_per_day", json!([0, 2000][seed % 2]))]);
        let Some(schedule) = KIND.solve(&other, "auto").schedule else { continue };
        let fixed: Value = schedule.trips.iter().skip(seed / 2 % 2).step_by(2).map(|trip| json!(trip)).collect();
        let changes = [
            ("/fixed", fixed),
            ("/not_before", json!([0, 9, 0, 11, 30][seed % 5])),
            ("/start_from", json!(schedule.trips)),
        ];
        let plan = with(&plan, changes);
        KIND.assert_proves(&plan, methods_for(&plan), brute_force::optimum(&plan));
    }
}
