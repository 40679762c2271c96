//! The methods, against plans worked out by hand, brute force and one another.

use crate::KIND;
use serde_json::{Map, Value, json};

use super::brute_force::best_objective;
use super::{PROVERS, instance};
use crate::generate::{generate, with_field_rules};
use crate::plan::Maintenance;
use offing_engine::run::Run;
use offing_planner::Size;
use offing_planner::planner::Planner;
use offing_planner::testing::with;

#[test]
fn each_rule_moves_the_optimum() {
    let short_days = ("/bases/0/closes", json!("14:00"));
    for (plan, expected) in [
        (instance(), 570.0),
        // Six hours hold c, or a and b side by side.
        (with(&instance(), [short_days.clone()]), 398.0),
        (with(&instance(), [short_days.clone(), ("/vessels/0/seats", json!(3))]), 348.0),
        (with(&instance(), [short_days.clone(), ("/technicians/0/available", json!(3))]), 348.0),
        (with(&instance(), [short_days.clone(), ("/rules/safety_distance_nm", json!(0.5))]), 348.0),
        (with(&instance(), [short_days, ("/rules/transfer_min", json!(1))]), 278.0),
        (with(&instance(), [("/vessel_days", json!([{"vessel": "V", "day": 1, "closes": "08:00"}]))]), 270.0),
        (with(&instance(), [("/vessels/0/cost_per_nm", json!(100))]), 0.0),
        (with(&instance(), [("/vessels/0/cost_per_nm", json!(100)), ("/tasks/0/required", json!(true))]), -1900.0),
    ] {
        KIND.assert_proves(&plan, &PROVERS, Some(expected));
        assert!((KIND.solve(&plan, "heuristic").objective.unwrap() - expected).abs() < 1e-6, "{plan}");
    }
}

#[test]
fn empty_plans_have_an_empty_schedule() {
    for table in ["/tasks", "/vessels", "/technicians"] {
        KIND.assert_proves(
            &with(&instance(), [(table, json!([]))]),
            &["auto", "exact", "milp", "heuristic"],
            Some(0.0),
        );
    }
}

#[test]
fn required_tasks_that_cannot_be_done_are_explained() {
    let required = with(&instance(), [("/tasks/0/required", json!(true)), ("/tasks/2/required", json!(true))]);
    let too_long = with(&required, [("/tasks/2/work_h", json!(9.5))]);
    let one_trip = with(&required, [("/bases/0/closes", json!("14:00")), ("/not_before", json!(24))]);
    for method in PROVERS {
        let [first, second] = [&too_long, &one_trip].map(|plan| KIND.solve(plan, method).reasons.remove(0));
        assert_eq!((first.code.as_str(), first.pointer.as_str()), ("too_long", "/tasks/2"));
        assert_eq!(second.code, "required_tasks_conflict");
    }
}

#[test]
fn the_search_alone_sees_that_required_work_exceeds_the_seat_hours() {
    let mut plan = with(&generate(Size::Large, 0), [("/vessels/0/seats", json!(6)), ("/vessels/1/count", json!(0))]);
    plan["tasks"].as_array_mut().unwrap().iter_mut().for_each(|task| task["required"] = json!(true));
    assert_eq!(KIND.solve(&plan, "heuristic").reasons[0].code, "required_tasks_conflict");
}

#[test]
fn a_task_may_be_within_reach_only_by_way_of_another() {
    let legs = json!([{"from": "port", "to": "C", "nm": 500}]);
    let plan = with(&instance(), [("/distances", legs), ("/tasks/2/required", json!(true))]);
    KIND.assert_proves(&plan, &PROVERS, Some(570.0));
    assert_eq!(KIND.solve(&plan, "heuristic").objective, Some(570.0));
}

/// The one way round is port, A, B, C, port, so no task can be added to a trip that lacks another.
#[test]
fn the_search_finds_tasks_that_can_only_be_done_together() {
    let legs = [("port", "B"), ("port", "C"), ("A", "port"), ("A", "C")];
    let legs = legs.iter().flat_map(|(from, to)| [(from, to, 500), (to, from, 500)]);
    let legs = legs.map(|(from, to, nm)| {
        let is_open = [("port", "A"), ("C", "port")].contains(&(*from, *to));
        json!({"from": from, "to": to, "nm": if is_open { 10 } else { nm }})
    });
    let plan = with(&instance(), [("/distances", legs.collect()), ("/tasks/1/required", json!(true))]);
    assert_eq!(KIND.solve(&plan, "heuristic").objective, best_objective(&plan));
    assert_eq!(best_objective(&plan), Some(575.0));
}

#[test]
fn the_day_on_which_the_clocks_go_forward_is_an_hour_short() {
    let night = json!({"id": "port", "x_nm": 0, "y_nm": 0, "opens": "00:00", "closes": "06:00"});
    let plan =
        with(&instance(), [("/time_zone", json!("Europe/Oslo")), ("/start", json!("2027-03-28")), ("/bases/0", night)]);
    // Five hours hold only a. The next day's six hold c.
    KIND.assert_proves(&plan, &PROVERS, Some(80.0 + 120.0));
}

#[test]
fn a_plan_may_have_many_skills() {
    let skills = || (0..20).map(|skill| format!("skill {skill}"));
    let team: Map<String, Value> = skills().map(|skill| (skill, json!(1))).collect();
    let mut plan = with(&instance(), [("/vessels/0/seats", json!(22)), ("/tasks/2/team", json!(team))]);
    plan["technicians"].as_array_mut().unwrap().extend(skills().map(|skill| json!({"skill": skill, "available": 1})));
    KIND.assert_proves(&plan, &["auto"], Some(570.0));
}

#[test]
fn tiny_plans_agree_with_brute_force() {
    for seed in 0..400 {
        let plan = generate(Size::Tiny, seed);
        let methods = if seed % 8 == 0 { &PROVERS[..] } else { &PROVERS[..2] };
        let best = best_objective(&plan);
        KIND.assert_proves(&plan, methods, best);
        if seed % 4 == 0 {
            let found = KIND.solve(&plan, "heuristic");
            assert_eq!(found.objective.is_some(), best.is_some(), "{plan}");
            assert!(found.bound.zip(best).is_none_or(|(bound, best)| bound >= best - 1e-6), "{plan}");
        }

        let Some(trip) = KIND.solve(&plan, "auto").schedule.and_then(|schedule| schedule.trips.into_iter().next())
        else {
            continue;
        };
        let replanned = with(&plan, [("/fixed", json!([trip])), ("/not_before", json!(seed % 3 + 8))]);
        KIND.assert_proves(&replanned, methods, best_objective(&replanned));
    }
}

/// Here the root is seldom enough, so cuts, listings and every sort of branching come into play.
#[test]
fn crowded_plans_agree_with_brute_force() {
    for seed in 0..30 {
        let mut plan = generate(Size::Paper, seed);
        plan["tasks"].as_array_mut().unwrap().truncate(8);
        for (row, technicians) in plan["technicians"].as_array_mut().unwrap().iter_mut().enumerate() {
            technicians["available"] = json!(4 + (seed + 3 * row as u64) % 5);
        }
        plan["vessels"][0]["count"] = json!(1 + seed % 2);
        plan["rules"] = json!({"safety_distance_nm": 2 + seed % 4, "transfer_min": seed % 3 * 5});
        plan["tasks"][7]["required"] = json!(seed % 5 == 0);
        let plan = with_field_rules(plan, (seed % 3) as f64 / 3.0, &mut Run::for_tests().rng(seed));
        KIND.assert_proves(&plan, &["exact"], best_objective(&plan));
    }
}

#[test]
fn threads_that_share_a_tree_prove_what_one_thread_does() {
    for seed in 0..4 {
        let mut plan = generate(Size::Large, seed);
        plan["tasks"].as_array_mut().unwrap().truncate(20);
        let alone = KIND.solve(&plan, "exact").objective;
        KIND.assert_proves(&with(&plan, [("/solve", json!({"threads": 3, "seed": 1}))]), &["exact"], alone);
    }
}

#[test]
fn a_proof_on_one_thread_is_repeatable() {
    let plan = generate(Size::Paper, 3);
    assert_eq!(KIND.solve(&plan, "auto").schedule, KIND.solve(&plan, "auto").schedule);
}

#[test]
fn the_example_gives_what_its_page_says() {
    let plan: Value = serde_json::from_str(Maintenance::EXAMPLES[0].json).unwrap();
    assert_eq!(KIND.read(&plan).unwrap().warnings, []);
    KIND.assert_proves(&plan, &["auto"], Some(111_235.51));
}

#[test]
fn large_plans_get_a_schedule_and_a_bound() {
    for size in [Size::Large, Size::Tenfold] {
        let plan = with(&generate(size, 1), [("/solve", json!({"gap": 0.2, "threads": 2}))]);
        let outcome = KIND.solve(&plan, "auto");
        assert!(outcome.objective.unwrap() > 0.0 && outcome.gap.unwrap() <= 0.2);
    }
}
