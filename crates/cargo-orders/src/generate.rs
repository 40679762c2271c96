//! Seeded plans. The larger sizes follow the paper's recipe, with vessels of our own since it gives none.

use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use offing_engine::{Rng, one_of};
use offing_planner::planner::Size;

pub fn generate(size: Size, seed: u64) -> Value {
    let rng = &mut Rng::seed_from_u64(seed);
    match size {
        Size::Tiny => tiny(rng),
        Size::Paper => field(6, rng.random_range(12..=16), 3, rng),
        Size::Large => field(6, 24, 4, rng),
        Size::Hard | Size::Everyday => field(8, 32, 6, rng),
        Size::Tenfold => field(60, 240, 40, rng),
    }
}

/// A cluster of platforms 16 to 19 hours out, with backloads of 70 to 150 t in windows of 30 to 70 hours.
fn field(platforms: usize, orders: usize, vessels: usize, rng: &mut Rng) -> Value {
    let mut tenths = |low: f64, high: f64| (rng.random_range(low..high) * 10.0).round() / 10.0;
    let platform = |n| json!({"id": format!("P{n}"), "x_nm": tenths(176.0, 209.0), "y_nm": tenths(-7.0, 7.0)});
    let sites: Vec<Value> = (1..=platforms).map(platform).collect();
    let order = |n: usize| {
        let width_h = tenths(30.0, 70.0);
        let earliest = tenths(19.0, 149.0 - width_h);
        json!({
            "id": format!("O{}", n + 1), "platform": format!("P{}", n % platforms + 1), "direction": "collect",
            "weight_t": tenths(70.0, 150.0).round(), "spread": 0.3,
            "earliest": earliest, "latest": ((earliest + width_h) * 10.0).round() / 10.0,
        })
    };
    json!({
        "kind": "cargo_orders", "start": "2027-03-01", "days": 7,
        "bases": [{"id": "base", "x_nm": 0, "y_nm": 0}],
        "platforms": sites,
        "vessels": [{
            "id": "PSV", "count": vessels, "speed_kn": 11, "capacity_t": 600, "cost_per_h": 900,
            "fuel_t_per_day": 17, "design_speed_kn": 12, "lightship_t": 2000,
        }],
        "orders": (0..orders).map(order).collect::<Vec<_>>(),
        "rules": {"handling_t_per_h": 35, "fuel_cost_per_t": 700, "alpha": 0.5},
    })
}

fn tiny(rng: &mut Rng) -> Value {
    let (sites, scenarios) = (["base", "P1", "P2", "P3"], rng.random_range(1..=3));
    let probabilities: [&[f64]; 3] = [&[1.0], &[0.25, 0.75], &[0.5, 0.3, 0.2]];
    let mut distances = Vec::new();
    for (from, to) in sites.iter().flat_map(|from| sites.map(|to| (*from, to))).filter(|(from, to)| from != to) {
        if from < to || rng.random_bool(0.3) {
            distances.push(json!({"from": from, "to": to, "nm": one_of(&[0.0, 10.0, 15.0, 20.0, 30.0, 70.0], rng)}));
        }
    }
    let order = |n: usize, rng: &mut Rng| {
        let earliest = one_of(&[0.0, 0.0, 4.0, 9.0, 14.0], rng);
        let weights_t: Vec<f64> = (0..scenarios).map(|_| one_of(&[0.0, 20.0, 30.0, 40.0, 50.0, 70.0], rng)).collect();
        json!({
            "id": format!("O{n}"), "platform": sites[rng.random_range(1..4)],
            "direction": if rng.random() { "deliver" } else { "collect" },
            "weight_t": weights_t[0], "scenario_t": weights_t,
            "earliest": earliest, "latest": earliest + one_of(&[3.0, 6.0, 12.0, 40.0], rng),
            "service_h": one_of(&[0.0, 0.5, 2.0], rng), "loading_h": one_of(&[0.0, 0.0, 1.0], rng),
        })
    };
    let vessel = |n: usize, rng: &mut Rng| {
        json!({
            "id": format!("V{n}"), "count": if n == 1 { rng.random_range(1..=2) } else { 1 },
            "speed_kn": one_of(&[10.0, 15.0], rng), "capacity_t": one_of(&[70.0, 100.0, 150.0], rng),
            "cost_per_h": one_of(&[0.0, 100.0, 150.0], rng), "cost_per_nm": one_of(&[0.0, 7.0], rng),
            "max_trips": rng.random_bool(0.4).then(|| rng.random_range(1..=2)),
            "fuel_t_per_day": one_of(&[0.0, 12.0], rng), "design_speed_kn": 12, "lightship_t": one_of(&[0.0, 300.0], rng),
        })
    };
    json!({
        "kind": "cargo_orders", "start": "2027-03-01", "days": 2,
        "bases": [{"id": "base", "turnaround_h": one_of(&[0.0, 1.0, 2.0], rng)}],
        "platforms": sites[1..].iter().map(|id| json!({"id": id})).collect::<Vec<_>>(),
        "distances": distances,
        "vessels": (1..=rng.random_range(1..=2)).map(|n| vessel(n, rng)).collect::<Vec<_>>(),
        "orders": (1..=rng.random_range(3..=6)).map(|n| order(n, rng)).collect::<Vec<_>>(),
        "scenarios": probabilities[scenarios - 1],
        "rules": {
            "handling_t_per_h": rng.random_bool(0.5).then_some(50), "fuel_cost_per_t": 600,
            "alpha": rng.random_bool(0.3).then_some(0.25), "return_by": one_of(&[22.0, 30.0, 48.0], rng),
        },
    })
}
