//! A day that changes: replanning in mid-trip, rolling on and retiming.

use serde_json::{Value, json};

use super::{trip, two_rigs};
use crate::KIND;
use crate::generate::generate;
use offing_model::outcome::{Outcome, Status};
use offing_planner::Size;
use offing_planner::testing::with;

/// The best trip of [`two_rigs`] leaves at 26, serves A from 31 and B from 34, and is home at 42.
fn replanned(plan: &Value, request: Value) -> (Value, Outcome) {
    KIND.replanned(plan, &KIND.solve(plan, "auto"), &request)
}

/// So that the trip calls at A first.
fn a_before_b() -> Value {
    with(&two_rigs(), [("/platforms/0/closes", json!("08:00"))])
}

fn delay(at: f64, hours: f64) -> Value {
    json!({"at": at, "events": [{"type": "delay", "vessel": "V", "hours": hours}]})
}

fn column(outcome: &Outcome, trip: usize, name: &str) -> Value {
    let stops = json!(outcome.schedule.as_ref().unwrap().trips[trip].stops);
    stops.as_array().unwrap().iter().map(|stop| stop[name].clone()).collect()
}

#[test]
fn the_past_stands_through_random_events_and_rolls() {
    let followed: usize = (0..60).map(|seed| KIND.assert_follows_the_day(&generate(Size::Tiny, seed), seed)).sum();
    assert!(followed > 50, "{followed}");
}

#[test]
fn a_delayed_vessel_passes_a_rig_that_has_closed_and_comes_back_to_it() {
    let (_, new) = replanned(&a_before_b(), delay(28.0, 2.0));
    assert_eq!(column(&new, 0, "site"), json!(["A", "B", "A", "port"]));
    assert_eq!(column(&new, 0, "idle"), json!([true, null, null, null]));
    assert_eq!((new.status, new.objective), (Status::Optimal, Some(1400.0 + 1000.0 + 3000.0)));
}

#[test]
fn a_trip_under_way_unloads_only_what_it_has_aboard() {
    let (plan, new) = replanned(&a_before_b(), json!({"at": 32.5, "keep": "stops"}));
    let trips = json!(new.schedule.unwrap().trips);
    assert_eq!(KIND.violations(&plan, &with(&trips, [("/0/stops/1/unload/fuel", json!(31))])), ["not_aboard"]);
    assert!(KIND.violations(&with(&plan, [("/vessels/0/capacity_t", json!(1))]), &trips).is_empty());
}

#[test]
fn a_vessel_that_cannot_be_home_within_the_plan_goes_straight_there() {
    let (_, new) = replanned(&a_before_b(), delay(31.5, 39.0));
    assert_eq!((new.status, column(&new, 0, "arrive")), (Status::Optimal, json!([31.0, 76.0])));
    assert_eq!(new.objective, Some(1000.0 + 1000.0 + 6000.0));
}

#[test]
fn another_vessel_makes_up_for_one_that_breaks_down() {
    let plan = with(&a_before_b(), [("/vessels/0/count", json!(2))]);
    let old = KIND.solve(&plan, "auto");
    let vessel = &old.schedule.as_ref().unwrap().trips[0].vessel;
    let (_, new) =
        KIND.replanned(&plan, &old, &json!({"at": 31.5, "events": [{"type": "breakdown", "vessel": vessel}]}));
    assert_eq!((column(&new, 0, "site"), column(&new, 1, "site")), (json!(["A", "port"]), json!(["B", "port"])));
    assert_eq!((new.status, new.objective), (Status::Optimal, Some(1500.0 + 1900.0)));
}

#[test]
fn a_trip_under_way_ahead_of_a_fixed_one_goes_on_as_planned() {
    let (first, second) = (trip(&[("A", 1, 30.0), ("B", 1, 30.0)]), trip(&[("A", 3, 0.0)]));
    let plan = with(&two_rigs(), [("/fixed", json!([first, second]))]);
    let (_, new) = replanned(&plan, delay(4.0, 1.0));
    assert_eq!((new.objective, column(&new, 0, "start")), (Some(1960.0 + 1500.0), json!([8.0, 11.0, 19.0])));
}

#[test]
fn a_roll_carries_over_stocks_bases_and_fuel() {
    let changes = [
        ("/bases/-", json!({"id": "north", "x_nm": 0, "y_nm": 80})),
        ("/vessels/0/tank_t", json!(20)),
        ("/vessels/0/fuel_t_per_nm", json!(0.1)),
        ("/demands/-", json!({"platform": "A", "product": "fuel", "day": 3, "quantity": 5})),
    ];
    let plan = with(&two_rigs(), changes);
    let rolled = KIND.rolled(&plan, &KIND.solve(&plan, "auto"), &json!({"to": "2027-03-03"}));
    assert_eq!(rolled["vessel_starts"], json!([{"vessel": "V", "base": "north", "fuel_t": 12.0}]));
    assert_eq!((&rolled["stocks"][0]["initial"], &rolled["stocks"][1]["initial"]), (&json!(5.0), &json!(0.0)));
    let needy = with(&rolled, [("/stocks/1/initial", json!(-10))]);
    let next = KIND.solve(&needy, "auto");
    let trip = &next.schedule.as_ref().unwrap().trips[0];
    assert_eq!((next.objective, trip.from.as_str(), &trip.more["fuel_t"]), (Some(700.0), "north", &json!(12.0)));
}

#[test]
fn a_trip_that_lies_out_at_a_roll_counts_whole_and_unloads_nothing_twice() {
    let overnight = json!([trip(&[("A", 1, 30.0), ("B", 2, 30.0)])]);
    let plan = with(&two_rigs(), [("/fixed", overnight)]);
    let rolled = KIND.rolled(&two_rigs(), &KIND.solve(&plan, "auto"), &json!({"to": "2027-03-02"}));
    KIND.assert_proves(&rolled, &super::PROVING, Some(1400.0 + 1000.0));
}

#[test]
fn retiming_finds_the_cheapest_days() {
    let retimed = |plan: &Value| {
        let stops =
            json!([{"site": "A", "unload": {"fuel": 30}}, {"site": "B", "unload": {"fuel": 30}}, {"site": "port"}]);
        let trips = json!({"trips": [{"vessel": "V", "from": "port", "stops": stops}]});
        let evaluation = KIND.read(plan).unwrap().retime(&trips).unwrap();
        (evaluation.valid, evaluation.objective)
    };
    assert_eq!(retimed(&two_rigs()), (true, Some(1900.0)));
    let (closed, no_room) = (("/barred", json!([{"platform": "A", "day": 2}])), ("/stocks/1/max", json!(0)));
    assert_eq!(retimed(&with(&two_rigs(), [closed, no_room])), (true, Some(1400.0 + 1000.0 + 30.0)));
}
