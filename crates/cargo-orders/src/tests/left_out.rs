//! Why orders are left out, and why a plan has no schedule.

use serde_json::{Value, json};

use super::{plan, trip};
use crate::KIND;
use offing_planner::testing::with;

/// Changes after which no trip can serve b, each with the reason.
fn obstacles() -> Vec<(Value, &'static str)> {
    let plan = with(&plan(), [("/orders/1/service_h", json!(2))]);
    let night = [("/platforms/1/opens", json!("12:00")), ("/orders/1/latest", json!(11))];
    let gale = json!([{"from": 0, "until": 44, "speed_loss_kn": 9}]);
    vec![
        (with(&plan, [("/orders/1/load", json!({"mud_m3": 5}))]), "no_capacity"),
        (with(&plan, [("/barred", json!([{"platform": "B"}]))]), "barred"),
        (with(&plan, [("/closures", json!([{"from": 6, "until": 42, "platform": "B"}]))]), "weather"),
        (with(&plan, [("/rough_seas", gale), ("/orders/0/penalty", json!(0))]), "weather"),
        (with(&plan, night), "outside_opening_hours"),
        (with(&plan, [("/vessels/0/max_trip_h", json!(11))]), "trip_too_long"),
        (with(&plan, [("/orders/1/ready", json!(37))]), "cannot_return_in_time"),
        (with(&plan, [("/unavailable", json!([{"vessel": "V", "from": 11}]))]), "vessels_taken"),
    ]
}

fn reason_for_b(report: &Value) -> &str {
    let row = report["left_out"].as_array().unwrap().iter().find(|row| row["order"] == "b").unwrap();
    assert!(row["detail"].as_str().unwrap().starts_with("b at "), "{row}");
    row["reason"].as_str().unwrap()
}

#[test]
fn an_order_that_no_trip_can_serve_has_the_same_reason_with_or_without_a_penalty() {
    for (plan, code) in obstacles() {
        let outcome = KIND.solve(&plan, "heuristic");
        assert_eq!((&*outcome.reasons[0].code, &*outcome.reasons[0].pointer), (code, "/orders/1"));
        let unmet = outcome.nearest.unwrap().unmet;
        assert_eq!(unmet.iter().map(|unmet| &*unmet.pointer).collect::<Vec<_>>(), ["/orders/1"]);
        assert_eq!(reason_for_b(&json!(KIND.solve(&with(&plan, [("/orders/1/penalty", json!(900))]), "auto"))), code);
    }
}

#[test]
fn any_other_reason_is_true_of_the_schedule() {
    let plan = with(&plan(), [("/orders/1/penalty", json!(900)), ("/vessels/0/max_trips", json!(1))]);
    let one_call =
        [("/platforms/0/one_call", json!(true)), ("/orders/1/platform", json!("A")), ("/orders/1/ready", json!(9))];
    for (plan, code) in [
        (plan.clone(), "not_placed"),
        (with(&plan, [("/orders/1/penalty", json!(59))]), "does_not_pay"),
        (with(&plan, [("/orders/1/direction", json!("deliver"))]), "no_room"),
        (with(&plan, [("/orders/0/latest", json!(3)), ("/orders/1/latest", json!(6))]), "no_time"),
        (with(&with(&plan, one_call), [("/orders/0/latest", json!(3))]), "one_call"),
    ] {
        let evaluation = KIND.read(&plan).unwrap().evaluate(&json!({"trips": [trip(&["a"], None)]})).unwrap();
        assert_eq!(reason_for_b(&json!(evaluation)), code);
    }
}

#[test]
fn a_platform_whose_one_call_no_vessel_can_hold_is_named() {
    let changes = [
        ("/platforms/0/one_call", json!(true)),
        ("/orders/1/platform", json!("A")),
        ("/orders/1/direction", json!("deliver")),
    ];
    let reason = KIND.solve(&with(&plan(), changes), "heuristic").reasons.remove(0);
    assert_eq!((&*reason.code, &*reason.pointer), ("one_call", "/platforms/0"));
}
