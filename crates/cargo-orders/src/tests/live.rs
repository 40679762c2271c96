//! Replanning in mid-trip, rolling on, retiming, and the weights that a replan keeps.

use serde_json::{Value, json};

use super::{plan, trip};
use crate::{CargoPlan, KIND};
use offing_model::outcome::Outcome;
use offing_planner::Size;
use offing_planner::planner::Planner;
use offing_planner::testing::with;

/// The vessel takes a to A (3 to 5) and b to B (9 to 11), and is home at 16.
fn two_deliveries() -> (Value, Outcome) {
    let changes =
        [("/orders/1/direction", json!("deliver")), ("/orders/1/weight_t", json!(30)), ("/orders/0/latest", json!(3))];
    let plan = with(&with(&plan(), changes), [("/orders/0/service_h", json!(2)), ("/orders/1/service_h", json!(2))]);
    let outcome = KIND.solve(&plan, "auto");
    (plan, outcome)
}

fn add(order: Value) -> Value {
    json!([{"op": "add", "path": "/orders/-", "value": order}])
}

#[test]
fn the_day_can_be_followed_on_tiny_plans() {
    let followed: usize =
        (0..40).map(|seed| KIND.assert_follows_the_day(&CargoPlan::generate(Size::Tiny, seed), seed)).sum();
    assert!(followed > 10, "{followed}");
}

#[test]
fn no_proof_cuts_off_what_the_search_finds_in_mid_trip() {
    let mut under_way = 0;
    for seed in 40..160 {
        let plan = CargoPlan::generate(Size::Tiny, seed);
        let old = KIND.solve(&plan, "auto");
        let Some(first) = old.schedule.as_ref().and_then(|schedule| schedule.trips.first()) else { continue };
        let at = first.depart + (first.home() - first.depart) * (1 + seed % 3) as f64 / 6.0;
        let events = json!([{"type": "delay", "vessel": first.vessel, "hours": 0.5 + (seed % 4) as f64}]);
        let (changed, new) = KIND.replanned(&plan, &old, &json!({"at": at, "events": events}));
        let (unmet, cost, _) = super::brute_force::search(&changed);
        let is_true = unmet > 0 || (new.schedule.is_some() && new.bound.is_none_or(|bound| bound <= cost + 1e-3));
        assert!(is_true, "{:?} with a bound of {:?}, but {cost} is valid\n{changed}", new.status, new.bound);
        under_way += usize::from(changed["sailed"][0].get("free").is_some());
    }
    assert!(under_way > 20, "{under_way}");
}

#[test]
fn a_trip_under_way_takes_new_backloads_if_it_has_room_and_no_new_deliveries() {
    let (plan, old) = two_deliveries();
    let replanned = |direction: &str, weight_t: f64| {
        let order = json!({"id": "c", "platform": "A", "direction": direction, "weight_t": weight_t});
        KIND.replanned(&plan, &old, &json!({"at": 4, "keep": "stops", "patch": add(order)}))
    };
    assert_eq!(replanned("collect", 70.0).1.objective, Some(120.0));
    assert_eq!(replanned("collect", 71.0).1.objective, Some(140.0));
    let (changed, new) = replanned("deliver", 1.0);
    assert_eq!(new.objective, Some(180.0));
    let smuggled = with(&trip(&["a", "c", "b"], Some(0.0)), [("/stops/1/site", json!("A"))]);
    assert_eq!(KIND.violations(&changed, &json!([smuggled])), ["not_aboard"]);
}

#[test]
fn cargo_that_comes_home_weighs_on_the_way_and_is_ready_at_the_return() {
    let (plan, old) = two_deliveries();
    let spare = json!([{"op": "add", "path": "/vessels/-", "value": {"id": "W", "speed_kn": 10, "capacity_t": 50, "cost_per_nm": 2}}]);
    let request = json!({"at": 4, "patch": spare, "events": [{"type": "breakdown", "vessel": "V"}]});
    let (changed, new) = KIND.replanned(&plan, &old, &request);
    let trips = json!(new.schedule.unwrap().trips);
    assert_eq!(
        (new.objective, &trips[0]["stops"][1]["load_t"], &trips[1]["depart"]),
        (Some(260.0), &json!(30.0), &json!(8.0))
    );
    let hasty = with(&trips, [("/1", with(&trip(&["b"], Some(7.0)), [("/vessel", json!("W"))]))]);
    assert_eq!(KIND.violations(&changed, &hasty), ["order_not_ready"]);
}

#[test]
fn past_legs_burn_what_they_burnt_when_the_speed_changes() {
    let fuel = [
        ("/vessels/0/fuel_t_per_day", json!(24)),
        ("/vessels/0/lightship_t", json!(1e6)),
        ("/vessels/0/design_speed_kn", json!(10)),
    ];
    let plan = with(&two_deliveries().0, fuel);
    let slower = json!([{"op": "replace", "path": "/vessels/0/speed_kn", "value": 5}]);
    let (plan, once) =
        KIND.replanned(&plan, &KIND.solve(&plan, "auto"), &json!({"at": 4, "keep": "stops", "patch": slower}));
    let (_, twice) = KIND.replanned(&plan, &once, &json!({"at": 14, "keep": "stops"}));
    for outcome in [once, twice] {
        assert!((outcome.report["fuel_t"].as_f64().unwrap() - (3.0 + 18.0 / 8.0)).abs() < 1e-3);
    }
}

#[test]
fn unchanged_orders_keep_their_drawn_weights() {
    let plan = with(
        &plan(),
        [("/orders/0/spread", json!(0.2)), ("/orders/1/spread", json!(0.1)), ("/uncertainty", json!({"samples": 60}))],
    );
    let old = KIND.solve(&plan, "auto");
    let order = json!({"id": "c", "platform": "B", "direction": "deliver", "weight_t": 20, "spread": 0.3});
    let (changed, new) = KIND.replanned(&plan, &old, &json!({"at": 0, "patch": add(order)}));
    let cancel =
        json!([{"op": "remove", "path": "/orders/0"}, {"op": "replace", "path": "/orders/0/weight_t", "value": 35}]);
    let (_, last) = KIND.replanned(&changed, &new, &json!({"at": 0, "patch": cancel}));
    let weights = |outcome: &Outcome, id: &str| -> Vec<f64> {
        serde_json::from_value(outcome.report["scenario_t"][id].clone()).unwrap()
    };
    assert_eq!(
        (weights(&old, "a"), weights(&old, "b"), weights(&new, "c")),
        (weights(&new, "a"), weights(&new, "b"), weights(&last, "c"))
    );
    assert_eq!(old.report["scenarios"], last.report["scenarios"]);
    assert!(weights(&old, "b").iter().zip(weights(&last, "b")).all(|(was, is)| (was / 2.0 - is).abs() < 1e-9));
    let reseed = json!([{"op": "add", "path": "/uncertainty/seed", "value": 5}]);
    assert_ne!(weights(&KIND.replanned(&changed, &new, &json!({"at": 0, "patch": reseed})).1, "a"), weights(&old, "a"));
}

#[test]
fn retiming_a_solvers_routes_gives_the_solvers_cost() {
    let mut retimed = 0;
    for plan in (0..60).map(|seed| CargoPlan::generate(Size::Tiny, seed)) {
        let (0, cost, trips) = super::brute_force::search(&plan) else { continue };
        let evaluation = KIND.read(&plan).unwrap().retime(&json!({"trips": trips})).unwrap();
        assert!(
            evaluation.valid && (evaluation.objective.unwrap() - cost).abs() <= 1e-6 * (1.0 + cost),
            "{evaluation:?}\n{plan}"
        );
        retimed += 1;
    }
    assert!(retimed > 20);
}
