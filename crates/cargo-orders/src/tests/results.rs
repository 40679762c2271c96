//! Reports, reasons, simulations and replanning.

use crate::KIND;
use serde_json::{Value, json};

use super::super::CargoPlan;
use super::{PROVERS, plan, trip};
use offing_model::outcome::Status;
use offing_planner::Size;
use offing_planner::planner::Planner;
use offing_planner::testing::with;

fn example() -> Value {
    serde_json::from_str(CargoPlan::EXAMPLES[0].json).unwrap()
}

#[test]
fn the_example_is_proven_and_can_be_fixed_whole() {
    assert_eq!(KIND.read(&example()).unwrap().warnings, []);
    KIND.assert_proves(&example(), &["auto", "exact"], Some(106_567.408));
    let trips = json!(KIND.solve(&example(), "auto").schedule.unwrap().trips);
    KIND.assert_proves(&with(&example(), [("/fixed", trips), ("/not_before", json!(100))]), PROVERS, Some(106_567.408));
}

#[test]
fn the_storm_example_gives_loads_by_name_and_leaves_out_what_the_weather_stops() {
    let plan: Value = serde_json::from_str(CargoPlan::EXAMPLES[1].json).unwrap();
    assert_eq!(KIND.read(&plan).unwrap().warnings, []);
    let result = json!(KIND.solve(&plan, "auto"));
    let reason =
        |id: &str| &result["left_out"].as_array().unwrap().iter().find(|row| row["order"] == id).unwrap()["reason"];
    assert_eq!((reason("samples"), reason("paint")), (&json!("weather"), &json!("does_not_pay")));
    let stops =
        result["schedule"]["trips"].as_array().unwrap().iter().flat_map(|trip| trip["stops"].as_array().unwrap());
    let mud = stops.filter(|stop| stop["order"] == "mud").map(|stop| &stop["load"]["mud_m3"]);
    assert_eq!(mud.collect::<Vec<_>>(), [320.0]);
}

#[test]
fn a_result_gives_loads_fuel_and_co2() {
    let fuelled = with(&plan(), [("/vessels/0/fuel_t_per_day", json!(24)), ("/vessels/0/lightship_t", json!(1e6))]);
    let result = json!(KIND.solve(&fuelled, "auto"));
    let stops = result["schedule"]["trips"][0]["stops"].as_array().unwrap();
    assert_eq!(stops.iter().map(|stop| stop["load_t"].as_f64().unwrap()).collect::<Vec<_>>(), [60.0, 0.0, 70.0]);
    assert!((result["fuel_t"].as_f64().unwrap() - 12.0).abs() < 1e-3);
    assert!((result["co2_t"].as_f64().unwrap() - 12.0 * 3.206).abs() < 1e-2);
    assert_eq!((&result["scenarios"], &result["scenario_t"]), (&json!([1.0]), &json!({"a": [60.0], "b": [70.0]})));
}

#[test]
fn drawn_scenarios_follow_the_plan_and_not_the_solver_seed() {
    let weights = |plan: &Value| KIND.solve(plan, "auto").report["scenario_t"].clone();
    let uncertain = with(&plan(), [("/orders/0/spread", json!(0.1)), ("/uncertainty", json!({"samples": 50}))]);
    assert_eq!(weights(&uncertain), weights(&with(&uncertain, [("/solve", json!({"seed": 9}))])));
    assert_ne!(weights(&uncertain), weights(&with(&uncertain, [("/uncertainty/seed", json!(9))])));
}

#[test]
fn fresh_demand_overloads_as_often_as_its_distribution_says() {
    // One scenario holds 80 t. The weight passes 100 t with chance 0.1587, by 20 × 0.0833 t on average.
    let changes =
        [("/orders/0/weight_t", json!(80)), ("/orders/0/spread", json!(0.25)), ("/uncertainty", json!({"keep": 1}))];
    let uncertain = with(&plan(), changes);
    let schedule = KIND.solve(&uncertain, "auto").schedule.unwrap();
    assert!((schedule.trips[0].more["overload_chance"].as_f64().unwrap() - 0.1587).abs() < 0.02);
    let simulation = KIND.read(&uncertain).unwrap().simulate(&schedule, 20_000, 1).unwrap();
    for holder in [&simulation, &simulation["trips"][0]] {
        for (name, expected) in [("overload_chance", 0.1587), ("excess_t", 1.666)] {
            let [low, high] = ["low", "high"].map(|end| holder[name][end].as_f64().unwrap());
            assert!(low < expected && expected < high && high - low < 0.1 * expected, "{name}: {holder}");
        }
    }
}

#[test]
fn an_infeasible_plan_names_its_orders_and_the_cause() {
    let heavy = [("/orders/1/direction", json!("deliver")), ("/vessels/0/max_trips", json!(1))];
    let taken = [("/fixed", json!([trip(&["a"], Some(6.0))])), ("/orders/1/latest", json!(9))];
    for (plan, code, pointer) in [
        (with(&plan(), [("/vessels/0/count", json!(0))]), "no_vessel", "/vessels"),
        (with(&plan(), [("/orders/1/weight_t", json!(101))]), "too_heavy", "/orders/1"),
        (with(&plan(), [("/orders/1/latest", json!(4.9))]), "cannot_arrive_in_time", "/orders/1"),
        (with(&plan(), [("/orders/1/earliest", json!(43.1))]), "cannot_return_in_time", "/orders/1"),
        (with(&plan(), taken), "vessels_taken", "/orders/1"),
        (with(&plan(), heavy), "too_few_trips", "/vessels"),
        (
            with(&plan(), [("/orders/0/latest", json!(3)), ("/orders/1/latest", json!(5))]),
            "fleet_too_small",
            "/orders/1",
        ),
    ] {
        for method in PROVERS.iter().chain(["heuristic"].iter().filter(|_| code != "fleet_too_small")) {
            let reason = KIND.solve(&plan, method).reasons.remove(0);
            assert_eq!((reason.code.as_str(), reason.pointer.as_str()), (code, pointer), "{method}");
        }
    }
}

#[test]
fn a_replan_keeps_an_unchanged_trip_on_its_vessel_and_at_its_time() {
    let old = with(&trip(&["a", "b"], Some(7.5)), [("/vessel", json!("V-3"))]);
    let extra = json!({"id": "c", "platform": "A", "direction": "deliver", "weight_t": 100});
    let changed = with(&plan(), [("/vessels/0/count", json!(3)), ("/orders/-", extra), ("/start_from", json!([old]))]);
    for method in ["auto", "heuristic"] {
        let trips = KIND.solve(&changed, method).schedule.unwrap().trips;
        let kept = trips.iter().find(|trip| trip.stops.len() == 3).unwrap();
        assert_eq!((kept.vessel.as_str(), kept.depart), ("V-3", 7.5), "{method}");
    }
}

#[test]
fn auto_and_exact_agree_at_the_papers_size_and_repeat_themselves() {
    for seed in 0..4 {
        let plan = CargoPlan::generate(Size::Paper, seed);
        let (first, second) = (KIND.solve(&plan, "auto"), KIND.solve(&plan, "auto"));
        assert_eq!((first.status, &first.schedule), (Status::Optimal, &second.schedule));
        KIND.assert_proves(&plan, &["exact"], first.objective);
    }
}

#[test]
fn a_plan_too_large_to_label_still_gets_a_schedule_and_a_bound() {
    let orders = (0..300).map(|id| json!({"id": id, "platform": "A", "direction": "deliver", "weight_t": 50}));
    KIND.assert_proves(
        &with(&plan(), [("/orders", orders.collect()), ("/vessels/0/count", json!(30))]),
        &["auto"],
        Some(9_000.0),
    );
}
