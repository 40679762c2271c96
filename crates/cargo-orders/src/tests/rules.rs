//! Each rule, as the checker reports it and as the solvers obey it.

use crate::KIND;
use serde_json::{Value, json};

use super::{PROVERS, plan, trip};
use offing_planner::testing::with;

fn both() -> Value {
    json!([trip(&["a", "b"], None)])
}

#[test]
fn every_order_is_served_once_at_its_platform() {
    assert_eq!(KIND.violations(&plan(), &both()), [""; 0]);
    assert_eq!(KIND.violations(&plan(), &json!([trip(&["a"], None)])), ["order_not_served"]);
    assert_eq!(KIND.violations(&plan(), &with(&both(), [("/-", trip(&["a"], None))])), ["order_served_twice"]);
    assert_eq!(KIND.violations(&plan(), &with(&both(), [("/0/stops/0/site", json!("B"))])), ["wrong_platform"]);
    KIND.assert_proves(&plan(), PROVERS, Some(120.0));
}

#[test]
fn the_load_fits_on_every_leg_in_every_scenario() {
    assert_eq!(KIND.violations(&plan(), &json!([trip(&["b", "a"], None)])), ["overloaded"]);
    let changes = [
        ("/orders/1/direction", json!("deliver")),
        ("/scenarios", json!([0.9, 0.1])),
        ("/orders/0/scenario_t", json!([60, 10])),
        ("/orders/1/scenario_t", json!([40, 90])),
    ];
    let exact_fit = with(&plan(), changes);
    KIND.assert_proves(&exact_fit, PROVERS, Some(120.0));
    let over = with(&exact_fit, [("/orders/1/scenario_t/1", json!(90.01))]);
    assert_eq!(KIND.violations(&over, &both()), ["overloaded"]);
    KIND.assert_proves(&over, PROVERS, Some(160.0));
}

#[test]
fn service_starts_within_the_window_and_takes_its_heaviest_handling() {
    let slow = with(&plan(), [("/rules", json!({"handling_t_per_h": 30})), ("/orders/0/service_h", json!(1))]);
    KIND.assert_proves(&with(&slow, [("/orders/1/latest", json!(10))]), PROVERS, Some(120.0));
    let tight = with(&slow, [("/orders/1/latest", json!(9.9))]);
    assert_eq!(KIND.violations(&tight, &both()), ["starts_too_late"]);
    KIND.assert_proves(&tight, PROVERS, Some(160.0));
    let early = with(&both(), [("/0/stops/0/start", json!(3))]);
    assert_eq!(KIND.violations(&with(&plan(), [("/orders/0/earliest", json!(4))]), &early), ["starts_too_early"]);
}

#[test]
fn waiting_costs_hours_unless_the_trip_can_leave_later() {
    let hourly = with(&plan(), [("/vessels/0/cost_per_h", json!(10)), ("/orders/1/earliest", json!(20))]);
    KIND.assert_proves(&hourly, PROVERS, Some(120.0 + 120.0));
    KIND.assert_proves(&with(&hourly, [("/orders/0/latest", json!(14))]), PROVERS, Some(120.0 + 140.0));
    KIND.assert_proves(&with(&hourly, [("/orders/0/latest", json!(3))]), PROVERS, Some(160.0 + 160.0));
}

#[test]
fn turnaround_and_loading_come_before_every_departure() {
    let busy = with(&plan(), [("/bases/0/turnaround_h", json!(2)), ("/orders/0/loading_h", json!(1))]);
    assert_eq!(KIND.violations(&busy, &json!([trip(&["a", "b"], Some(2.9))])), ["vessel_not_ready"]);
    assert_eq!(
        KIND.violations(&busy, &json!([trip(&["a"], Some(3.0)), trip(&["b"], Some(10.9))])),
        ["vessel_not_ready"]
    );
    KIND.assert_proves(&with(&busy, [("/rules", json!({"return_by": 15}))]), PROVERS, Some(120.0));
    let hurried = with(&busy, [("/rules", json!({"return_by": 14.9}))]);
    assert_eq!(KIND.violations(&hurried, &both()), ["returns_too_late"]);
    KIND.assert_proves(&hurried, PROVERS, None);
    KIND.assert_proves(&with(&hurried, [("/vessels/0/count", json!(2))]), PROVERS, Some(160.0));
}

#[test]
fn max_trips_holds_for_each_vessel() {
    let once = with(&plan(), [("/vessels/0/max_trips", json!(1))]);
    assert_eq!(KIND.violations(&once, &json!([trip(&["a"], None), trip(&["b"], None)])), ["too_many_trips"]);
    // Two vessels have four trips between them and never more than two at sea, but one is away throughout.
    let order = |id: &str, platform: &str, at: f64, service_h: f64| json!({"id": id, "platform": platform, "direction": "deliver", "weight_t": 100, "earliest": at, "latest": at, "service_h": service_h});
    let orders = json!([
        order("long", "B", 5.0, 20.0),
        order("x", "A", 3.0, 0.0),
        order("y", "A", 10.0, 0.0),
        order("z", "A", 17.0, 0.0)
    ]);
    let pair = with(&plan(), [("/orders", orders), ("/vessels/0/count", json!(2)), ("/vessels/0/max_trips", json!(2))]);
    KIND.assert_proves(&pair, PROVERS, None);
    KIND.assert_proves(&with(&pair, [("/vessels/0/max_trips", json!(3))]), PROVERS, Some(280.0));
}

#[test]
fn fuel_follows_speed_and_load_and_alpha_weighs_it() {
    let fuelled = with(
        &plan(),
        [
            ("/vessels/0/fuel_t_per_day", json!(192)),
            ("/vessels/0/design_speed_kn", json!(20)),
            ("/vessels/0/lightship_t", json!(100)),
            ("/rules", json!({"fuel_cost_per_t": 10, "alpha": 0.25})),
        ],
    );
    let fuel_t: f64 = [(3.0, 0.8), (4.0, 0.5), (5.0, 0.85)]
        .map(|(hours, share): (f64, f64)| hours * share.powf(2.0 / 3.0))
        .iter()
        .sum();
    KIND.assert_proves(&fuelled, PROVERS, Some(0.25 * 120.0 + 0.75 * 10.0 * fuel_t));
}

#[test]
fn an_order_may_be_in_reach_only_by_way_of_another() {
    let far = with(
        &plan(),
        [("/distances", json!([{"from": "base", "to": "B", "nm": 900}, {"from": "B", "to": "base", "nm": 50}]))],
    );
    KIND.assert_proves(&far, PROVERS, Some(120.0));
    assert_eq!(KIND.solve(&far, "heuristic").objective, Some(120.0));
}

#[test]
fn the_horizon_is_an_hour_shorter_when_the_clocks_go_forward() {
    let day = [("/time_zone", json!("Europe/Oslo")), ("/days", json!(1)), ("/orders/0/service_h", json!(11.5))];
    let day = with(&plan(), day);
    KIND.assert_proves(&day, PROVERS, Some(120.0));
    KIND.assert_proves(&with(&day, [("/start", json!("2027-03-28"))]), PROVERS, None);
}

#[test]
fn empty_and_free_plans_are_proven() {
    KIND.assert_proves(&with(&plan(), [("/orders", json!([])), ("/vessels", json!([]))]), PROVERS, Some(0.0));
    KIND.assert_proves(&with(&plan(), [("/vessels/0/cost_per_nm", json!(0))]), PROVERS, Some(0.0));
}

#[test]
fn fixed_trips_keep_their_vessel_busy_and_others_wait_for_not_before() {
    let fixed = with(&plan(), [("/fixed", json!([trip(&["a"], Some(12.0))])), ("/orders/1/latest", json!(22))]);
    KIND.assert_proves(&with(&fixed, [("/not_before", json!(2))]), PROVERS, Some(160.0));
    KIND.assert_proves(&with(&fixed, [("/not_before", json!(2.1))]), PROVERS, None);
    KIND.assert_proves(
        &with(&fixed, [("/not_before", json!(2.1)), ("/orders/1/latest", json!(23))]),
        PROVERS,
        Some(160.0),
    );
}
