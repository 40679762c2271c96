//! Optima and infeasibility, under every method.

use serde_json::{Value, json};

use super::{PROVING, brute_force, line, methods_for};
use crate::bound::Relaxed;
use crate::generate::generate;
use crate::instance::Instance;
use crate::{CrewProblem, KIND};
use offing_engine::run::Run;
use offing_model::mistake::Mistakes;
use offing_model::outcome::Status;
use offing_planner::Size;
use offing_planner::testing::with;

fn assert_optimum<const N: usize>(changes: [(&str, Value); N], expected: f64) {
    let plan = with(&line(), changes);
    KIND.assert_proves(&plan, &PROVING, Some(expected));
    assert!((KIND.solve(&plan, "heuristic").objective.unwrap() - expected).abs() < 1e-6, "{plan}");
}

fn assert_reason<const N: usize>(changes: [(&str, Value); N], code: &str, words: &str) {
    for method in PROVING {
        let reasons = KIND.solve(&with(&line(), changes.clone()), method).reasons;
        assert!(
            reasons.iter().any(|reason| reason.code == code && reason.detail.contains(words)),
            "{method}: {reasons:?}"
        );
    }
}

#[test]
fn one_trip_serves_the_line() {
    assert_optimum([], 1040.0);
}

#[test]
fn whole_lifts_and_positioning_take_longer() {
    assert_optimum([("/rules/whole_lifts", json!(true))], 1060.0);
    assert_optimum([("/rules/positioning_min", json!(6))], 1070.0);
}

#[test]
fn fewer_seats_take_a_second_trip() {
    assert_optimum([("/vessels/0/seats", json!(4))], 1240.0);
}

#[test]
fn a_long_turnaround_takes_a_second_vessel() {
    assert_optimum(
        [("/vessels/0/seats", json!(4)), ("/vessels/0/count", json!(2)), ("/bases/0/turnaround_h", json!(4))],
        1740.0,
    );
}

#[test]
fn two_vessels_share_a_platform() {
    assert_optimum([("/vessels/0/count", json!(2)), ("/transfers/0/deliver", json!(8))], 1800.0);
}

#[test]
fn people_wait_where_that_is_cheaper_unless_the_beds_run_out() {
    let (no_delivery, cheap) = (("/transfers/1/deliver", json!(0)), ("/rules/waiting_cost_per_day", json!(50)));
    assert_optimum([no_delivery.clone(), cheap.clone()], 920.0);
    assert_optimum([no_delivery, cheap, ("/platforms/1/beds", json!(2))], 1020.0);
}

#[test]
fn a_stop_that_moves_nobody_can_be_a_short_cut() {
    let far = json!([{"from": "port", "to": "B", "nm": 40}]);
    assert_optimum([("/distances", far), ("/transfers/0", json!({"platform": "A", "day": 1}))], 1190.0);
}

#[test]
fn empty_plans_cost_what_waits() {
    assert_optimum([("/transfers", json!([]))], 0.0);
    assert_optimum(
        [("/vessels", json!([])), ("/transfers", json!([{"platform": "A", "day": 1, "pick_up": 2}]))],
        600.0,
    );
    assert_optimum([("/platforms", json!([])), ("/transfers", json!([]))], 0.0);
}

#[test]
fn hundreds_of_people_are_proven_too() {
    let changes =
        [("/vessels/0/seats", json!(600)), ("/rules/basket_size", json!(200)), ("/transfers/0/deliver", json!(494))];
    assert_optimum(changes, 990.0);
}

#[test]
fn an_infeasible_plan_names_the_platform_the_day_and_the_limit() {
    assert_reason([("/transfers/1/closed", json!(true))], "closed", "B needs 2 delivered on day 1 (2027-03-01)");
    assert_reason([("/transfers/1/closes", json!("08:30"))], "window", "between 07:00 and 08:30");
    assert_reason([("/transfers/0/deliver", json!(7))], "seats", "6 seats in all");
    assert_reason([("/vessels/0/max_trip_h", json!(4))], "trip_length", "B needs 2");
    assert_reason([("/transfers/0/pick_up", json!(30))], "beds", "A has 20 beds, but at least 24");
    assert_reason(
        [("/vessels/0/seats", json!(4)), ("/vessels/0/max_trips_per_day", json!(1))],
        "trips",
        "6 who must be delivered",
    );
    assert_reason([("/vessels/0/count", json!(0))], "fleet", "no vessel");
}

#[test]
fn windows_that_clash_are_proven_infeasible_and_named() {
    assert_reason(
        [("/transfers/0/closes", json!("09:00")), ("/transfers/1/closes", json!("09:00"))],
        "window",
        "wider windows",
    );
}

#[test]
fn tiny_plans_agree_with_brute_force() {
    for seed in 0..100 {
        let plan = generate(Size::Tiny, seed);
        let expected = brute_force::optimum(&plan);
        KIND.assert_proves(&plan, methods_for(&plan), expected);
        let (problem, run) = (CrewProblem::read(&plan, &mut Mistakes::default()), Run::for_tests());
        if let Some(relaxed) = Relaxed::climb(&Instance::new(&problem), &run) {
            relaxed.tighten(|| true, &run);
        }
        assert!(
            expected.is_none_or(|expected| run.bound() <= expected + 1e-6),
            "q-routes and ng-routes give {}\n{plan}",
            run.bound()
        );
        let searched = KIND.solve(&plan, "heuristic");
        assert!(expected.is_none_or(|expected| searched.bound.is_some_and(|bound| bound <= expected + 1e-6)), "{plan}");
    }
}

/// Tiny plans, and then single days on which windows and charters matter.
#[test]
fn ng_routes_give_a_true_bound_and_a_nearer_one_than_q_routes() {
    let mut gains = 0;
    for seed in 0..260 {
        let mut plan = generate(if seed < 200 { Size::Tiny } else { Size::Paper }, 1_000 + seed);
        if seed >= 200 {
            plan["days"] = json!(1);
            plan["transfers"].as_array_mut().unwrap().retain(|row| row["day"] == 1);
            plan["bases"][0]["turnaround_h"] = json!(0.5 * (seed % 3) as f64);
            plan["vessels"][0]["seats"] = json!(3 + seed % 4);
            plan["vessels"][0]["day_rate"] = json!(1_000 * (seed % 7));
        }
        let best = if seed < 200 { brute_force::optimum(&plan) } else { KIND.solve(&plan, "heuristic").objective };
        let (problem, run) = (CrewProblem::read(&plan, &mut Mistakes::default()), &Run::for_tests());
        let instance = Instance::new(&problem);
        let (Some(best), Some(relaxed)) = (best, Relaxed::climb(&instance, run)) else { continue };
        let before = run.bound();
        relaxed.tighten(|| true, run);
        assert!(run.bound() <= best + 1e-6, "{} over {best}\n{plan}", run.bound());
        gains += usize::from(run.bound() > before + 0.02 * best);
    }
    assert!(gains > 40, "{gains}");
}

/// The paper's two propositions. An infeasible plan counts as infinitely dear.
#[test]
fn one_more_vessel_or_more_seats_never_raise_the_optimum() {
    let optimum = |plan: &Value| {
        let outcome = KIND.solve(plan, "auto");
        assert!(matches!(outcome.status, Status::Optimal | Status::Infeasible), "{plan}");
        outcome.objective.unwrap_or(f64::INFINITY)
    };
    let scarce =
        |seed| with(&generate(Size::Paper, seed), [("/vessels/0/count", json!(2)), ("/vessels/0/seats", json!(9))]);
    let mut gains = [0, 0];
    for plan in (100..140).map(|seed| generate(Size::Tiny, seed)).chain((0..2).map(scarce)) {
        let before = optimum(&plan);
        for (pointer, gains) in ["/vessels/0/count", "/vessels/0/seats"].into_iter().zip(&mut gains) {
            let after =
                optimum(&with(&plan, [(pointer, json!(plan.pointer(pointer).and_then(Value::as_u64).unwrap() + 1))]));
            assert!(after <= before + 1e-4, "{pointer}: {before} became {after}\n{plan}");
            *gains += usize::from(after < before - 1e-4);
        }
    }
    assert!(gains.iter().all(|gains| *gains > 0), "neither limit ever binds: {gains:?}");
}

#[test]
fn the_example_is_proven_and_on_one_thread_repeatably() {
    let plan: Value = serde_json::from_str(KIND.examples[0].json).unwrap();
    KIND.assert_proves(&plan, &PROVING[..2], Some(27_646.68));
    assert_eq!(KIND.solve(&plan, "auto").schedule, KIND.solve(&plan, "auto").schedule);
}
