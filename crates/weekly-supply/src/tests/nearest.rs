//! The nearest schedule to a plan that has none.

use serde_json::{Value, json};

use super::brute_force::optimum_without;
use super::plan;
use crate::KIND;
use crate::generate::generate;
use offing_planner::Size;
use offing_planner::testing::with;

fn unmet(plan: &Value) -> (Vec<String>, f64) {
    let nearest = KIND.solve(plan, "auto").nearest.unwrap();
    (nearest.unmet.into_iter().map(|unmet| unmet.pointer).collect(), nearest.objective.unwrap())
}

#[test]
fn a_platform_that_no_vessel_may_call_at_is_left_out_once() {
    let changes = [("/barred", json!([{"platform": "B"}])), ("/platforms/1/departure_days", json!(["tue"]))];
    assert_eq!(unmet(&with(&plan(), changes)), (vec!["/platforms/1/visits_per_week".into()], 12_080.0));
}

#[test]
fn a_platform_that_goes_short_may_still_be_another_one_s_second_stop() {
    // A's second voyage has nobody to share it with, and B's one voyage needs A.
    let plan = with(&plan(), [("/rules/min_stops", json!(2))]);
    assert_eq!(unmet(&plan), (vec!["/platforms/0/visits_per_week".into()], 12_080.0));
}

#[test]
fn as_few_platforms_as_can_be_go_short_and_then_it_costs_the_least() {
    let mut infeasible = 0;
    for plan in (300..380).map(|seed| generate(Size::Tiny, seed)) {
        let Some(nearest) = KIND.solve(&plan, "exact").nearest else { continue };
        let sets = 1..1_usize << plan["platforms"].as_array().unwrap().len();
        let each = sets.filter_map(|set| Some((set.count_ones() as usize, optimum_without(&plan, &[], 0, set)?)));
        let (count, cost) = each.min_by(|a, b| a.partial_cmp(b).unwrap()).unwrap();
        // It does better than that where some of a platform's visits help the others.
        assert!((nearest.unmet.len(), nearest.objective.unwrap()) <= (count, cost + 0.1), "{nearest:?}\n{plan}");
        infeasible += 1;
    }
    assert!(infeasible >= 15, "{infeasible}");
}

#[test]
fn a_field_with_too_few_vessels_keeps_most_of_its_platforms() {
    let mut plan = with(&generate(Size::Paper, 1), [("/solve", json!({"time_limit_s": 1}))]);
    plan["vessels"].as_array_mut().unwrap().truncate(1);
    assert!((1..8).contains(&unmet(&plan).0.len()));
}
