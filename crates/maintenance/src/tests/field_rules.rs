//! Each rule of the field in the checker, the methods and the reasons, on plans worked out by hand.

use serde_json::{Value, json};

use super::{PROVERS, instance, trip};
use crate::KIND;
use offing_model::mistake::Code;
use offing_planner::testing::with;

fn changed(pointer: &str, value: Value) -> Value {
    with(&instance(), [(pointer, value)])
}

fn heavy() -> Value {
    let parts = [("/tasks/0/parts_t", json!(1)), ("/tasks/1/parts_t", json!(1.5)), ("/vessels/0/payload_t", json!(2))];
    with(&instance(), parts)
}

#[test]
fn each_rule_moves_the_optimum() {
    let twins = with(&instance(), [("/vessels/0/count", json!(2)), ("/days", json!(2))]);
    let dear = json!([{"vessel": "V", "day": 1, "closes": "13:00", "cost_per_nm": 3}, {"vessel": "V-2", "day": 1, "closes": "20:00"}]);
    for (plan, expected) in [
        // On its second day a task earns half, and a alone nets 30 there.
        (changed("/tasks/0/first_day", json!(2)), 470.0 + 30.0),
        (changed("/tasks/0/last_date", json!("2027-02-28")), 470.0),
        (changed("/tasks/0/after", json!("c")), 470.0 + 30.0),
        (changed("/barred", json!([{"platform": "A", "day": 1}])), 470.0 + 30.0),
        (changed("/barred", json!([{"platform": "A", "vessel": "V"}])), 470.0),
        (heavy(), 470.0 + 30.0),
        (changed("/technicians/0/day_rate", json!(10)), 570.0 - 20.0),
        // From 14:00 there is just time for c.
        (changed("/unavailable", json!([{"vessel": "V", "from": 9, "until": 14}])), 270.0 + 128.0),
        (with(&changed("/tasks/0/first_day", json!(2)), [("/tasks/0/loss_per_day", json!(70))]), 470.0),
        (
            with(
                &changed("/bases/0/closes", json!("14:00")),
                [("/tasks/0/stays", json!(true)), ("/tasks/1/stays", json!(true))],
            ),
            348.0,
        ),
        // V-2 has its own hours, and its row's cost.
        (with(&twins, [("/vessel_days", dear)]), 600.0 - 90.0),
    ] {
        KIND.assert_proves(&plan, &PROVERS, Some(expected));
        assert!((KIND.solve(&plan, "heuristic").objective.unwrap() - expected).abs() < 1e-6, "{plan}");
    }
}

#[test]
fn each_broken_rule_has_its_code() {
    let chained = changed("/tasks/1/after", json!("a"));
    for (plan, trips, code) in [
        (changed("/tasks/0/first_day", json!(2)), json!([trip(1, "aA")]), "outside_task_days"),
        (changed("/tasks/0/last_day", json!(1)), json!([trip(2, "aA")]), "outside_task_days"),
        (chained.clone(), json!([trip(1, "aAbB")]), "earlier_task_not_done"),
        (chained, json!([trip(2, "bB")]), "earlier_task_not_done"),
        (changed("/tasks/0/stays", json!(true)), json!([trip(1, "abBA")]), "vessel_does_not_stay"),
        (heavy(), json!([trip(1, "aAbB")]), "payload_exceeded"),
        (changed("/barred", json!([{"platform": "A", "day": 2}])), json!([trip(2, "aA")]), "barred"),
        (
            changed("/unavailable", json!([{"vessel": "V", "from": 12, "until": 16}])),
            json!([trip(1, "aA")]),
            "vessel_unavailable",
        ),
    ] {
        let mut codes = KIND.violations(&plan, &trips);
        codes.dedup();
        assert_eq!(codes, [code]);
    }
}

#[test]
fn a_trip_without_times_leaves_after_an_outage_that_it_would_meet() {
    let plan = changed("/unavailable", json!([{"vessel": "V", "from": 12, "until": 15}]));
    let evaluation = KIND.read(&plan).unwrap().evaluate(&json!({"trips": [trip(1, "aA")]})).unwrap();
    assert_eq!((evaluation.valid, evaluation.schedule.trips[0].depart), (true, 15.0));
}

#[test]
fn a_task_that_a_rule_keeps_out_has_its_reason_whether_or_not_it_is_required() {
    let late = with(&changed("/tasks/0/after", json!("b")), [("/tasks/1/first_day", json!(2))]);
    for (plan, reason) in [
        (changed("/barred", json!([{"platform": "A"}])), "barred"),
        (with(&heavy(), [("/tasks/0/parts_t", json!(3))]), "parts_too_heavy"),
        (changed("/tasks/0/first_date", json!("2027-04-01")), "outside_days"),
        (
            with(&changed("/tasks/0/last_day", json!(1)), [("/unavailable", json!([{"vessel": "V", "until": 24}]))]),
            "no_vessel",
        ),
        (with(&changed("/tasks/0/after", json!("b")), [("/tasks/1/work_h", json!(11))]), "waits_for_task"),
        (late, "waits_for_task"),
    ] {
        assert_eq!(KIND.solve(&plan, "auto").report["left_out"][0]["reason"], reason);
        let outcome = KIND.solve(&with(&plan, [("/tasks/0/required", json!(true))]), "auto");
        assert_eq!((outcome.reasons[0].code.as_str(), outcome.reasons[0].pointer.as_str()), (reason, "/tasks/0"));
    }
}

#[test]
fn the_nearest_schedule_leaves_out_the_fewest_required_tasks_whatever_they_earn() {
    let mut plan = with(
        &instance(),
        [("/bases/0/closes", json!("14:00")), ("/not_before", json!(24)), ("/tasks/2/revenue", json!(9000))],
    );
    plan["tasks"].as_array_mut().unwrap().iter_mut().for_each(|task| task["required"] = json!(true));
    let nearest = KIND.solve(&plan, "auto").nearest.unwrap();
    assert_eq!(Vec::from_iter(nearest.unmet.iter().map(|own| own.pointer.as_str())), ["/tasks/2"]);
    assert_eq!(nearest.objective, Some(128.0));
}

#[test]
fn a_fixed_trip_makes_the_task_before_its_own_due() {
    let plan = with(
        &instance(),
        [("/tasks/1/after", json!("a")), ("/tasks/0/revenue", json!(0)), ("/tasks/2/revenue", json!(0))],
    );
    KIND.assert_proves(&with(&plan, [("/fixed", json!([trip(2, "bB")]))]), &PROVERS, Some(78.0 - 20.0));
    KIND.assert_proves(&with(&plan, [("/fixed", json!([trip(1, "bB")]))]), &PROVERS, None);
}

#[test]
fn chains_and_days_that_contradict_themselves_are_mistakes() {
    let rows = json!([{"vessel": "V", "day": 1, "opens": "15:00"}, {"vessel": "V-1", "day": 1, "closes": "14:00"}, {"vessel": "V-3", "day": 1}]);
    let plan = with(
        &instance(),
        [
            ("/tasks/0/after", json!("b")),
            ("/tasks/1/after", json!("a")),
            ("/tasks/2/after", json!("d")),
            ("/tasks/2/first_day", json!(2)),
            ("/tasks/2/last_day", json!(1)),
            ("/vessels/0/count", json!(2)),
            ("/vessel_days", rows),
        ],
    );
    let expected = [
        (Code::Inconsistent, "/tasks/0/after"),
        (Code::UnknownId, "/tasks/2/after"),
        (Code::WindowReversed, "/tasks/2/last_day"),
        (Code::WindowReversed, "/vessel_days/1/closes"),
        (Code::UnknownVessel, "/vessel_days/2/vessel"),
    ];
    KIND.assert_mistakes(&plan, &expected);
}

#[test]
fn the_figures_give_the_use_of_vessels_seats_and_technicians() {
    let evaluation = json!(KIND.read(&instance()).unwrap().evaluate(&json!({"trips": [trip(1, "aAbB")]})).unwrap());
    let shares =
        ["vessel_use", "seat_use", "technician_use", "tasks_done"].map(|name| evaluation["figures"][name].as_f64());
    assert_eq!(shares, [0.5, 0.5, 0.25, 2.0].map(Some));
}
