use crate::KIND;
use serde_json::json;

use super::{plan, trip};
use offing_model::mistake::Code;
use offing_planner::testing::with;

#[test]
fn all_mistakes_come_in_one_pass() {
    let changes = [
        ("/vessels/0/fuel_t_per_day", json!(10)),
        ("/orders/0/earliest", json!(9)),
        ("/orders/0/latest", json!(8)),
        ("/orders/0/scenario_t", json!([1, 2, 3])),
        ("/orders/1/platform", json!("base")),
        ("/scenarios", json!([0.5, 0.4])),
    ];
    let expected = [
        (Code::MissingField, "/vessels/0/lightship_t"),
        (Code::WindowReversed, "/orders/0/latest"),
        (Code::WrongLength, "/orders/0/scenario_t"),
        (Code::UnknownSite, "/orders/1/platform"),
        (Code::MissingField, "/orders/1/scenario_t"),
        (Code::Inconsistent, "/scenarios"),
    ];
    KIND.assert_mistakes(&with(&plan(), changes), &expected);
}

#[test]
fn one_slip_is_one_mistake() {
    for pointer in ["/orders", "/orders/0", "/orders/0/weight_t", "/scenarios", "/uncertainty", "/rules", "/vessels/0"]
    {
        KIND.assert_mistakes(&with(&plan(), [(pointer, json!("x"))]), &[(Code::WrongType, pointer)]);
    }
}

#[test]
fn correlations_must_be_possible() {
    let third = json!({"id": "c", "platform": "A", "direction": "collect", "weight_t": 5, "spread": 0.1});
    let uncertain =
        with(&plan(), [("/orders/0/spread", json!(0.1)), ("/orders/1/spread", json!(0.1)), ("/orders/-", third)]);
    let pairs = |rows: &[(&str, &str, f64)]| {
        let rows = rows.iter().map(|(a, b, correlation)| json!({"order": a, "with": b, "correlation": correlation}));
        with(&uncertain, [("/correlations", rows.collect())])
    };
    KIND.assert_mistakes(&pairs(&[("a", "b", -0.9)]), &[]);
    KIND.assert_mistakes(&pairs(&[("a", "a", 0.5)]), &[(Code::Inconsistent, "/correlations/0/with")]);
    KIND.assert_mistakes(&pairs(&[("a", "b", 0.5), ("b", "a", 0.5)]), &[(Code::DuplicateRow, "/correlations/1")]);
    KIND.assert_mistakes(&pairs(&[("a", "b", 0.9), ("a", "c", 0.9)]), &[(Code::Inconsistent, "/correlations")]);
}

#[test]
fn a_fixed_trip_names_its_orders_and_keeps_the_rules() {
    let unnamed = with(&trip(&["a"], None), [("/stops/0/order", json!(null))]);
    KIND.assert_mistakes(
        &with(&plan(), [("/fixed", json!([unnamed]))]),
        &[(Code::MissingField, "/fixed/0/stops/0/order")],
    );
    let overloaded = with(&plan(), [("/fixed", json!([trip(&["b", "a"], None)]))]);
    KIND.assert_mistakes(&overloaded, &[(Code::FixedTripInvalid, "/fixed/0/stops/1")]);
}

#[test]
fn likely_slips_are_warned_of() {
    let odd = with(&plan(), [("/orders/0/weight_t", json!(60_000)), ("/rules", json!({"fuel_cost_per_t": 700}))]);
    let warnings: Vec<Code> = KIND.read(&odd).unwrap().warnings.iter().map(|warning| warning.code).collect();
    assert_eq!(warnings, [Code::CannotBeServed, Code::NoEffect]);
}

#[test]
fn the_rules_of_the_field_are_validated_where_they_stand() {
    let seas = json!([{"from": 9, "until": 12, "speed_loss_kn": 2}, {"from": 0, "until": 10, "speed_loss_kn": 1}]);
    let changes = [
        ("/platforms/0/opens", json!("19:00")),
        ("/platforms/0/closes", json!("07:00")),
        ("/vessels/0/speeds_kn", json!([])),
        ("/vessels/0/capacity", json!({"deck/m2": -1})),
        ("/orders/0/weight_t", json!(null)),
        ("/orders/1/drawn_t", json!([70])),
        ("/closures", json!([{"from": 5, "until": 5, "vessel": "W"}])),
        ("/rough_seas", seas),
        ("/rules", json!({"return_by": 900_000})),
    ];
    let expected = [
        (Code::WindowReversed, "/platforms/0/closes"),
        (Code::WrongLength, "/vessels/0/speeds_kn"),
        (Code::OutOfRange, "/vessels/0/capacity/deck~1m2"),
        (Code::MissingField, "/orders/0/weight_t"),
        (Code::MissingField, "/uncertainty/probabilities"),
        (Code::WindowReversed, "/closures/0/until"),
        (Code::UnknownVessel, "/closures/0/vessel"),
        (Code::Inconsistent, "/rough_seas/0/from"),
        (Code::TooLarge, "/rules/return_by"),
    ];
    KIND.assert_mistakes(&with(&plan(), changes), &expected);
    let load: serde_json::Map<_, _> = (10..61).map(|name| (format!("tank{name}"), json!(1))).collect();
    KIND.assert_mistakes(
        &with(&plan(), [("/orders/1/load", json!(load))]),
        &[(Code::TooLarge, "/orders/1/load/tank60")],
    );
}
