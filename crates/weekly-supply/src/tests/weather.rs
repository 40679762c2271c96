//! The shortfall and the simulation, in weather that can be worked out by hand.

use crate::KIND;
use serde_json::{Value, json};

use super::{PROVERS, evaluate, plan, trip, week, with_incumbent};
use crate::generate::generate;
use offing_planner::Size;
use offing_planner::testing::with;

fn in_weather(weather: Value) -> Value {
    with(&plan(), [("/robustness", json!({"shortfall_cost_per_m2": 10, "weather": weather}))])
}

fn steady(speed_loss_kn: f64, service_factor: Value) -> Value {
    let states = json!([{"speed_loss_kn": speed_loss_kn, "service_factor": service_factor}]);
    in_weather(json!({"states": states, "initial": [1], "transitions": [[1]]}))
}

/// Nothing can be lifted for the first `step_h` hours, with this chance.
fn storm(step_h: f64, chance: f64) -> Value {
    let states = json!([{"speed_loss_kn": 0}, {"speed_loss_kn": 0, "service_factor": 1}]);
    in_weather(
        json!({"step_h": step_h, "states": states, "initial": [chance, 1.0 - chance], "transitions": [[0, 1], [0, 1]]}),
    )
}

fn first_shortfall(plan: &Value) -> f64 {
    evaluate(plan, &week())["schedule"]["trips"][0]["expected_shortfall_m2"].as_f64().unwrap()
}

fn simulate(plan: &Value, trips: &Value, draws: usize, seed: u64) -> Value {
    let read = KIND.read(plan).unwrap();
    read.simulate(&read.evaluate(&json!({"trips": trips})).unwrap().schedule, draws, seed).unwrap()
}

#[test]
fn a_late_voyage_drops_its_smallest_cargo_first() {
    // Of its 40 h, sailing takes 20 and each service 4 times the factor.
    let shortfalls =
        [json!(2.5), json!(2.6), json!(5.1), Value::Null].map(|factor| first_shortfall(&steady(0.0, factor)));
    assert_eq!(shortfalls, [0.0, 200.0, 500.0, 500.0]);
    assert_eq!([3.75, 4.0, 10.0].map(|loss| first_shortfall(&steady(loss, json!(1)))), [0.0, 200.0, 500.0]);
}

#[test]
fn a_service_pauses_until_the_state_changes() {
    // The vessel is at A after 5 h, and has 12 h to spare.
    assert_eq!([17.0, 17.1].map(|step_h| first_shortfall(&storm(step_h, 1.0))), [0.0, 200.0]);
}

#[test]
fn a_slow_service_that_overruns_closing_time_is_done_the_next_day() {
    // B's service starts at 08:00 and takes 6 h, and a day's wait is too long even without A.
    let closing = |closes: &str| {
        first_shortfall(&with(
            &steady(0.0, json!(1.5)),
            [("/platforms/1/opens", json!("08:00")), ("/platforms/1/closes", json!(closes))],
        ))
    };
    assert_eq!([closing("14:00"), closing("13:59")], [0.0, 500.0]);
}

#[test]
fn the_draws_follow_the_robustness_seed_alone() {
    let seeded = |pointer: &str, seed: Value| first_shortfall(&with(&storm(18.0, 0.5), [(pointer, seed)]));
    assert_eq!(seeded("/solve", json!({"seed": 7})), first_shortfall(&storm(18.0, 0.5)));
    assert!((1..5).any(|seed| seeded("/robustness/seed", json!(seed)) != first_shortfall(&storm(18.0, 0.5))));
}

#[test]
fn a_shortfall_cost_buys_a_third_voyage() {
    // A voyage to both would lose 200 m², at 2 000. One more voyage costs 1 000 more.
    let plan = steady(0.0, json!(2.6));
    KIND.assert_proves(&plan, &PROVERS, Some(14_120.0));
    assert!(KIND.solve(&plan, "auto").report["bound_scope"].as_str().unwrap().contains("100 weather draws"));
    assert!(!KIND.solve(&super::plan(), "auto").report.contains_key("bound_scope"));
}

#[test]
fn a_simulation_counts_idle_days_as_slack() {
    let plan = with(
        &steady(0.0, json!(2.6)),
        [("/platforms/0/visits_per_week", json!(3)), ("/platforms/0/deck_m2_per_week", json!(600))],
    );
    let sailing_next_on = |day| json!([trip("V-1", 1, &["A", "B"]), trip("V-1", day, &["A"]), trip("V-1", 6, &["A"])]);
    let (tight, idle) = (simulate(&plan, &sailing_next_on(3), 5, 0), simulate(&plan, &sailing_next_on(4), 5, 0));
    assert_eq!(tight["extra_cost"], json!({"mean": 2e3, "low": 2e3, "high": 2e3}));
    assert_eq!([&tight["planned_cost"], &tight["total_cost"]["mean"]], [14_160.0, 16_160.0]);
    assert_eq!([0, 1].map(|row| tight["platforms"][row]["undelivered_m2"]["mean"].clone()), [200.0, 0.0]);
    assert_eq!((&idle["voyages"][0]["idle_days"], &idle["undelivered_m2"]["mean"]), (&json!(1), &json!(0.0)));
}

#[test]
fn a_simulation_brackets_the_true_mean() {
    // A storm of 50 h, three times in ten, costs Monday's voyage its 200 m² for A, though it has 64 h.
    let answer = simulate(&storm(50.0, 0.3), &week(), 10_000, 1);
    let [mean, low, high] =
        ["mean", "low", "high"].map(|name| answer["voyages"][0]["undelivered_m2"][name].as_f64().unwrap());
    let margin = 1.96 * 200.0 * (0.3_f64 * 0.7).sqrt() / 100.0;
    assert!((mean - 60.0).abs() < 2.0 * margin && (high - low - 2.0 * margin).abs() < 0.1, "{answer}");
    assert_eq!(answer, simulate(&storm(50.0, 0.3), &week(), 10_000, 1));
    assert_ne!(answer["undelivered_m2"], simulate(&storm(50.0, 0.3), &week(), 10_000, 2)["undelivered_m2"]);
}

#[test]
fn the_solvers_and_the_checker_expect_the_same_shortfall() {
    let mut short = 0;
    for seed in 0..20 {
        let plan = with(&generate(Size::Everyday, seed), [("/robustness/shortfall_cost_per_m2", json!(1))]);
        with_incumbent(&plan, |incumbent| {
            let (instance, class) = (incumbent.instance, &incumbent.instance.classes[0]);
            for stops in [&[1][..], &[3, 2], &[4, 5, 6], &[7, 1, 5, 2]] {
                let length = instance.length(instance.timing(&class.terms.rates, stops).hours);
                let ids = Vec::from_iter(stops.iter().map(|site| instance.setting.sites.id(usize::from(*site))));
                let trips = json!([trip(&instance.setting.fleet[class.members[0]].id, 1, &ids)]);
                let checked = evaluate(&plan, &trips)["breakdown"]["shortfall"].as_f64().unwrap();
                assert!((checked - instance.shortfall_cost(&class.terms.rates, stops, length)).abs() < 1e-6, "{plan}");
                short += usize::from(checked > 0.0);
            }
        });
    }
    assert!(short > 40, "{short}");
}
