//! Each rule of a supply base's day, as the checker reports it and as the solvers obey it.

use serde_json::{Value, json};

use super::{PROVERS, plan, trip};
use crate::KIND;
use offing_planner::testing::with;

fn both(depart: f64) -> Value {
    json!([trip(&["a", "b"], Some(depart))])
}

/// With hours at 10, and 2 h at each platform. The one trip then costs 120 + 160.
fn hourly() -> Value {
    with(
        &plan(),
        [("/vessels/0/cost_per_h", json!(10)), ("/orders/0/service_h", json!(2)), ("/orders/1/service_h", json!(2))],
    )
}

fn starting(start: f64) -> Value {
    with(&both(0.0), [("/0/stops/0/start", json!(start))])
}

#[test]
fn each_named_load_fits_and_a_name_that_a_vessel_lacks_is_no_room() {
    let loads = [
        ("/orders/0/load", json!({"deck": 30})),
        ("/orders/1/load", json!({"deck": 30})),
        ("/orders/1/weight_t", json!(null)),
    ];
    let plan = with(&with(&plan(), loads), [("/orders/1/direction", json!("deliver"))]);
    KIND.assert_proves(&plan, PROVERS, None);
    KIND.assert_proves(&with(&plan, [("/vessels/0/capacity", json!({"deck": 60}))]), PROVERS, Some(120.0));
    let small = with(&plan, [("/vessels/0/capacity", json!({"deck": 59}))]);
    assert_eq!(KIND.violations(&small, &both(0.0)), ["overloaded"]);
    KIND.assert_proves(&small, PROVERS, Some(160.0));
}

#[test]
fn orders_that_pay_only_together_are_served_together() {
    let priced = |a: f64, b: f64| with(&plan(), [("/orders/0/penalty", json!(a)), ("/orders/1/penalty", json!(b))]);
    KIND.assert_proves(&priced(50.0, 90.0), PROVERS, Some(120.0));
    KIND.assert_proves(&priced(70.0, 40.0), PROVERS, Some(100.0));
    KIND.assert_proves(&priced(50.0, 60.0), PROVERS, Some(110.0));
    assert_eq!(KIND.violations(&priced(50.0, 60.0), &json!([])), [""; 0]);
}

#[test]
fn time_in_port_waits_for_each_order_to_be_ready() {
    let late = with(&plan(), [("/bases/0/turnaround_h", json!(1)), ("/orders/1/ready", json!(5))]);
    assert_eq!(KIND.violations(&late, &both(5.9)), ["order_not_ready"]);
    assert_eq!(KIND.violations(&late, &json!([trip(&["a", "b"], None)])), [""; 0]);
    KIND.assert_proves(&with(&late, [("/orders/0/latest", json!(8.9))]), PROVERS, Some(160.0));
}

#[test]
fn the_whole_service_lies_in_the_opening_hours_of_one_local_day() {
    let hours = [("/platforms/0/opens", json!("06:00")), ("/platforms/0/closes", json!("10:00"))];
    let open = with(&hourly(), hours);
    assert_eq!([5.9, 6.0, 8.0, 8.1, 30.0].map(|start| KIND.violations(&open, &starting(start)).len()), [1, 0, 0, 1, 0]);
    assert_eq!(KIND.violations(&open, &starting(9.0)), ["outside_opening_hours"]);
    // The clocks go forward in the night, so the second day opens at hour 29.
    let spring =
        [("/time_zone", json!("Europe/Oslo")), ("/start", json!("2027-03-27")), ("/orders/0/earliest", json!(9))];
    let spring = with(&open, spring);
    assert_eq!(KIND.solve(&spring, "auto").schedule.unwrap().trips[0].depart, 26.0);
    KIND.assert_proves(&with(&open, [("/orders/0/service_h", json!(4.1))]), PROVERS, None);
}

#[test]
fn a_service_may_touch_a_closure_but_not_overlap_it() {
    let closed = with(&hourly(), [("/closures", json!([{"from": 5, "until": 8, "platform": "A"}]))]);
    assert_eq!([3.0, 3.1, 7.9, 8.0].map(|start| KIND.violations(&closed, &starting(start)).len()), [0, 1, 1, 0]);
    let twice = [("/orders/0/service_h", json!(0)), ("/closures/-", json!({"from": 8, "until": 9}))];
    let instant = with(&with(&closed, twice), [("/orders/0/earliest", json!(6)), ("/orders/0/latest", json!(8.5))]);
    assert_eq!(KIND.violations(&instant, &starting(7.0)), ["during_closure"]);
    KIND.assert_proves(&instant, PROVERS, Some(120.0 + 140.0));
    let other = with(
        &closed,
        [("/vessels/0/count", json!(2)), ("/closures/0", json!({"from": 0, "until": 48, "vessel": "V-1"}))],
    );
    assert_eq!(KIND.solve(&other, "auto").schedule.unwrap().trips[0].vessel, "V-2");
}

#[test]
fn a_rough_sea_changes_the_pace_in_mid_leg_and_its_hours_burn_waiting_fuel() {
    let seas = json!([{"from": 1, "until": 3, "speed_loss_kn": 5}, {"from": 3, "until": 4, "speed_loss_kn": 30}]);
    let rough = with(&plan(), [("/rough_seas", seas), ("/orders/0/latest", json!(5))]);
    let arriving = |arrive: f64| with(&both(0.0), [("/0/stops/0/arrive", json!(arrive))]);
    assert_eq!(KIND.violations(&rough, &arriving(4.99)), ["arrives_too_soon"]);
    assert_eq!(KIND.violations(&rough, &arriving(5.0)), [""; 0]);
    let fuel = [("/vessels/0/waiting_fuel_t_per_day", json!(24)), ("/vessels/0/service_fuel_t_per_day", json!(48))];
    let burning =
        with(&with(&rough, fuel), [("/rules", json!({"fuel_cost_per_t": 5})), ("/orders/1/service_h", json!(3))]);
    KIND.assert_proves(&burning, PROVERS, Some(120.0 + 5.0 * (2.0 + 6.0)));
    let schedule = KIND.solve(&burning, "auto").schedule.unwrap();
    assert_eq!(KIND.read(&burning).unwrap().simulate(&schedule, 10, 0).unwrap()["fuel_t"]["mean"], 8.0);
}

#[test]
fn one_call_keeps_a_platforms_orders_together() {
    let back = json!({"id": "c", "platform": "A", "direction": "collect", "weight_t": 10, "earliest": 11});
    let twice = with(&hourly(), [("/orders/-", back), ("/orders/0/latest", json!(3))]);
    let once = with(&twice, [("/platforms/0/one_call", json!(true))]);
    let apart = json!([with(&trip(&["a", "b", "c"], None), [("/stops/2/site", json!("A"))])]);
    assert_eq!(KIND.violations(&once, &apart), ["second_call"]);
    KIND.assert_proves(&twice, PROVERS, Some(140.0 + 180.0));
    KIND.assert_proves(&once, PROVERS, Some(120.0 + 220.0));
}

#[test]
fn hire_is_paid_once_and_a_trip_has_a_price_and_a_longest_time() {
    let costs =
        [("/vessels/0/hire_cost", json!(1000)), ("/vessels/0/cost_per_trip", json!(7)), ("/vessels/0/count", json!(2))];
    let hired = with(&plan(), costs);
    KIND.assert_proves(&hired, PROVERS, Some(1127.0));
    KIND.assert_proves(&with(&hired, [("/vessels/0/max_trip_h", json!(11.9))]), PROVERS, Some(1174.0));
    assert_eq!(
        KIND.violations(&with(&plan(), [("/vessels/0/max_trip_h", json!(11.9))]), &both(0.0)),
        ["trip_too_long"]
    );
}

#[test]
fn a_trip_sails_no_faster_than_it_must() {
    let fuel = [
        ("/vessels/0/fuel_t_per_day", json!(24)),
        ("/vessels/0/lightship_t", json!(1e6)),
        ("/vessels/0/speeds_kn", json!([20, 5])),
    ];
    let choice = with(&with(&plan(), fuel), [("/rules", json!({"fuel_cost_per_t": 1}))]);
    assert_eq!(KIND.violations(&choice, &both(0.0)), ["wrong_speed"]);
    let speed = |plan: &Value| KIND.solve(plan, "auto").schedule.unwrap().trips[0].more["speed_kn"].clone();
    assert_eq!((speed(&choice), speed(&with(&choice, [("/rules/return_by", json!(23))]))), (json!(5.0), json!(20.0)));
}

#[test]
fn a_vessel_keeps_away_where_it_is_barred_and_while_it_is_out_of_service() {
    let docked = with(&plan(), [("/unavailable", json!([{"vessel": "V", "from": 10, "until": 38}]))]);
    assert_eq!(KIND.violations(&docked, &both(0.0)), ["vessel_unavailable"]);
    assert_eq!(KIND.violations(&docked, &json!([trip(&["a"], None), trip(&["b"], None)])), [""; 0]);
    KIND.assert_proves(&docked, PROVERS, Some(160.0));
    let barred = json!([{"platform": "A", "vessel": "V-1"}, {"platform": "B", "vessel": "V-2"}]);
    KIND.assert_proves(&with(&plan(), [("/vessels/0/count", json!(2)), ("/barred", barred)]), PROVERS, Some(160.0));
}
