//! Validation, the checker and the report.

use crate::KIND;
use serde_json::{Value, json};

use super::{trip, two_rigs};
use offing_model::mistake::Code;
use offing_planner::testing::with;

fn evaluate(plan: &Value, trips: Value) -> Value {
    json!(KIND.read(plan).unwrap().evaluate(&json!({"trips": trips})).unwrap())
}

#[test]
fn a_schedule_is_timed_costed_and_reported() {
    let plan = with(&two_rigs(), [("/vessels/0/tank_t", json!(20)), ("/vessels/0/fuel_t_per_nm", json!(0.1))]);
    let result = evaluate(&plan, json!([trip(&[("A", 1, 40.0), ("B", 2, 20.0)])]));
    assert_eq!(result["breakdown"], json!({"sailing": 1400.0, "charter": 1000.0, "holding": 60.0, "shortage": 2000.0}));
    let trip = &result["schedule"]["trips"][0];
    let column =
        |name: &str| json!(trip["stops"].as_array().unwrap().iter().map(|stop| &stop[name]).collect::<Vec<_>>());
    assert_eq!((column("arrive"), column("day")), (json!([7.0, 26.0, 34.0]), json!([1, 2, 2])));
    assert_eq!(column("fuel_t"), json!([15.0, 13.0, 6.0]));
    assert_eq!((&trip["load"], &trip["refuel"]), (&json!({"fuel": 60.0}), &json!(false)));
    assert_eq!(result["stocks"][0]["levels"], json!([40.0, 10.0, 10.0]));
    assert_eq!((&result["stocks"][1]["days_short"], &result["fuel_burnt_t"]), (&json!(2), &json!(14.0)));
}

#[test]
fn days_and_refuelling_that_are_left_out_come_as_early_as_they_must() {
    let tank =
        [("/vessels/0/tank_t", json!(20)), ("/vessels/0/fuel_t_per_nm", json!(0.1)), ("/vessels/0/refuel_h", json!(3))];
    let to_b = json!({"vessel": "V", "from": "port", "stops": [{"site": "B"}, {"site": "port"}]});
    let result = evaluate(&with(&two_rigs(), tank), json!([to_b, to_b]));
    let second = &result["schedule"]["trips"][1];
    assert_eq!((&result["valid"], &second["refuel"], &second["depart"]), (&json!(true), &json!(true), &json!(29.0)));
}

#[test]
fn each_broken_rule_is_named() {
    let good = json!([trip(&[("A", 2, 30.0), ("B", 2, 30.0)])]);
    let in_plan = [
        ("/vessels/0/capacity_t", json!(59), "over_capacity"),
        ("/vessels/0/max_legs_per_day", json!(1), "too_many_legs"),
        ("/platforms/1/closes", json!("09:59"), "outside_window"),
        ("/platforms/1/service_h", json!(15), "outside_day"),
    ];
    for (pointer, value, code) in in_plan {
        assert_eq!(KIND.violations(&with(&two_rigs(), [(pointer, value)]), &good), [code]);
    }
    let in_trips = [
        ("/0/depart", json!(25), "turnaround_too_soon"),
        ("/0/stops/1/site", json!("A"), "leg_to_same_site"),
        ("/0/stops/0/unload/pipe", json!(1), "not_stocked"),
        ("/0/stops/2/unload", json!({"fuel": 1}), "not_stocked"),
    ];
    for (pointer, value, code) in in_trips {
        assert_eq!(KIND.violations(&two_rigs(), &with(&good, [(pointer, value)])), [code]);
    }
    assert_eq!(KIND.violations(&two_rigs(), &json!([trip(&[("A", 1, 0.0), ("B", 3, 0.0)])])), ["idle_offshore"]);
    let small = with(&two_rigs(), [("/stocks/0/max", json!(29))]);
    assert!(KIND.violations(&small, &good).is_empty());
    assert_eq!(KIND.violations(&small, &json!([trip(&[("A", 1, 30.0)])])), ["above_max"]);
    let thirsty = with(&two_rigs(), [("/vessels/0/tank_t", json!(13.9)), ("/vessels/0/fuel_t_per_nm", json!(0.1))]);
    assert_eq!(KIND.violations(&thirsty, &good), ["out_of_fuel"]);
    let elsewhere = [("/bases/-", json!({"id": "quay", "x_nm": 9, "y_nm": 0})), ("/vessels/0/home", json!("quay"))];
    assert_eq!(KIND.violations(&with(&two_rigs(), elsewhere), &good), ["wrong_base"]);
}

#[test]
fn no_trip_goes_ahead_of_its_vessels_fixed_trips() {
    let fixed = trip(&[("A", 2, 30.0)]);
    let plan = with(&two_rigs(), [("/fixed", json!([fixed]))]);
    assert!(KIND.violations(&plan, &json!([fixed, trip(&[("B", 3, 30.0)])])).is_empty());
    assert_eq!(KIND.violations(&plan, &json!([trip(&[("B", 1, 30.0)]), fixed])), ["before_fixed_trip"]);
}

#[test]
fn all_mistakes_are_listed_at_once() {
    let changes = [
        ("/vessels/0/home", json!("A")),
        ("/platforms/0/opens", json!("18:00")),
        ("/platforms/0/closes", json!("06:00")),
        ("/demands/0/product", json!("pipe")),
        ("/demands/1/day", json!(4)),
        ("/products/1/weight_t", json!(-1)),
    ];
    let expected = [
        (Code::UnknownSite, "/vessels/0/home"),
        (Code::WindowReversed, "/platforms/0/closes"),
        (Code::UnknownId, "/demands/0/product"),
        (Code::OutsideHorizon, "/demands/1/day"),
        (Code::OutOfRange, "/products/1/weight_t"),
    ];
    KIND.assert_mistakes(&with(&two_rigs(), changes), &expected);
}

#[test]
fn a_slip_in_a_stock_is_not_blamed_on_its_demands() {
    KIND.assert_mistakes(
        &with(&two_rigs(), [("/stocks/0/product", json!("fule"))]),
        &[(Code::UnknownId, "/stocks/0/product")],
    );
    KIND.assert_mistakes(
        &with(&two_rigs(), [("/stocks/1/platform", json!("A"))]),
        &[(Code::DuplicateRow, "/stocks/1")],
    );
    KIND.assert_mistakes(&with(&two_rigs(), [("/stocks", Value::Null)]), &[(Code::MissingField, "/stocks")]);
}

#[test]
fn a_fixed_trip_that_breaks_a_rule_is_a_mistake() {
    let plan = with(&two_rigs(), [("/fixed", json!([trip(&[("A", 2, 101.0)])]))]);
    KIND.assert_mistakes(&plan, &[(Code::FixedTripInvalid, "/fixed/0")]);
}

#[test]
fn likely_slips_are_warned_of() {
    let changes =
        [("/vessels/0/tank_t", json!(9)), ("/platforms/0/service_h", json!(25)), ("/stocks/1/shortage_cost", json!(0))];
    let warnings = KIND.read(&with(&two_rigs(), changes)).unwrap().warnings;
    let places: Vec<&str> = warnings.iter().map(|warning| warning.pointer.as_str()).collect();
    assert_eq!(places, ["/vessels/0/tank_t", "/platforms/0/service_h", "/stocks/1/shortage_cost"]);
}

#[test]
fn a_departure_that_is_left_out_waits_for_an_outage_that_the_trip_would_meet() {
    let plan = with(&two_rigs(), [("/unavailable", json!([{"vessel": "V", "from": 10, "until": 11}]))]);
    let to_a = json!({"vessel": "V", "from": "port", "stops": [{"site": "A"}, {"site": "port"}]});
    let result = evaluate(&plan, json!([to_a]));
    assert_eq!((&result["valid"], &result["schedule"]["trips"][0]["depart"]), (&json!(true), &json!(13.0)));
    assert_eq!(KIND.violations(&plan, &json!([with(&to_a, [("/depart", json!(12))])])), ["vessel_unavailable"]);
}

#[test]
fn a_night_at_a_rig_is_no_stop_on_the_next_day() {
    let overnight = json!([trip(&[("A", 1, 0.0), ("B", 2, 0.0)])]);
    let barred = |platform: &str| with(&two_rigs(), [("/barred", json!([{"platform": platform, "day": 2}]))]);
    assert!(KIND.violations(&barred("A"), &overnight).is_empty());
    assert_eq!(KIND.violations(&barred("B"), &overnight), ["barred"]);
}
