//! Plans that are small enough for brute force. One in four has only the paper's rules, and the others draw each rule
//! of the field by chance. Every time in them is a multiple of half an hour, and so is every leg in a calm.

use rand::RngExt;
use serde_json::{Value, json};

use offing_engine::{Rng, one_of};

const SITES: [&str; 4] = ["base", "P1", "P2", "P3"];

pub fn tiny(rng: &mut Rng) -> Value {
    let mut plan = plain(rng);
    let chance = one_of(&[0.0, 0.2, 0.4, 0.7], rng);
    for rule in [loads, choices, hours, weather, costs, outages] {
        if rng.random_bool(chance) {
            rule(&mut plan, rng);
        }
    }
    plan
}

fn plain(rng: &mut Rng) -> Value {
    let scenarios = rng.random_range(1..=3);
    let probabilities: [&[f64]; 3] = [&[1.0], &[0.25, 0.75], &[0.5, 0.3, 0.2]];
    let mut distances = Vec::new();
    for (from, to) in SITES.iter().flat_map(|from| SITES.map(|to| (*from, to))).filter(|(from, to)| from != to) {
        if from < to || rng.random_bool(0.3) {
            distances.push(json!({"from": from, "to": to, "nm": one_of(&[0.0, 10.0, 10.0, 20.0, 30.0, 70.0], rng)}));
        }
    }
    let order = |n: usize, rng: &mut Rng| {
        let earliest = one_of(&[0.0, 0.0, 4.0, 9.0, 14.0], rng);
        let weights_t: Vec<f64> = (0..scenarios).map(|_| one_of(&[0.0, 20.0, 20.0, 40.0, 40.0, 60.0], rng)).collect();
        json!({
            "id": format!("O{n}"), "platform": platform(rng),
            "direction": if rng.random() { "deliver" } else { "collect" },
            "weight_t": weights_t[0], "scenario_t": weights_t,
            "earliest": earliest, "latest": earliest + one_of(&[3.0, 6.0, 12.0, 40.0, 40.0], rng),
            "service_h": one_of(&[0.0, 0.5, 2.0], rng), "loading_h": one_of(&[0.0, 0.0, 1.0], rng),
        })
    };
    let vessel = |n: usize, rng: &mut Rng| {
        json!({
            "id": format!("V{n}"), "count": if n == 1 { rng.random_range(1..=2) } else { 1 },
            "speed_kn": one_of(&[10.0, 20.0], rng), "capacity_t": one_of(&[70.0, 100.0, 150.0], rng),
            "cost_per_h": one_of(&[0.0, 100.0, 150.0], rng), "cost_per_nm": one_of(&[0.0, 7.0], rng),
            "max_trips": rng.random_bool(0.4).then(|| rng.random_range(1..=2)),
            "fuel_t_per_day": one_of(&[0.0, 12.0], rng), "design_speed_kn": 16, "lightship_t": one_of(&[0.0, 300.0], rng),
        })
    };
    json!({
        "kind": "cargo_orders", "start": "2027-03-01", "days": 2,
        "bases": [{"id": "base", "turnaround_h": one_of(&[0.0, 1.0, 2.0], rng)}],
        "platforms": SITES[1..].iter().map(|id| json!({"id": id})).collect::<Vec<_>>(),
        "distances": distances,
        "vessels": (1..=rng.random_range(1..=2)).map(|n| vessel(n, rng)).collect::<Vec<_>>(),
        "orders": (1..=rng.random_range(3..=6)).map(|n| order(n, rng)).collect::<Vec<_>>(),
        "scenarios": probabilities[scenarios - 1],
        "rules": {
            "handling_t_per_h": rng.random_bool(0.5).then_some(40), "fuel_cost_per_t": 600,
            "alpha": rng.random_bool(0.3).then_some(0.25), "return_by": one_of(&[22.0, 30.0, 48.0, 48.0], rng),
        },
    })
}

fn platform(rng: &mut Rng) -> &'static str {
    SITES[rng.random_range(1..SITES.len())]
}

/// A row of vessels, or one vessel of the first row.
fn vessel(plan: &Value, rng: &mut Rng) -> Value {
    let row = &plan["vessels"][rng.random_range(0..plan["vessels"].as_array().map_or(1, Vec::len))];
    if row["count"] == 2 && rng.random() { json!("V1-2") } else { row["id"].clone() }
}

/// Gives some rows of a table one of the values.
fn sprinkle(plan: &mut Value, table: &str, field: &str, chance: f64, values: Value, rng: &mut Rng) {
    let count = values.as_array().map_or(1, Vec::len);
    for row in plan[table].as_array_mut().into_iter().flatten() {
        if rng.random_bool(chance) {
            row[field] = values[rng.random_range(0..count)].clone();
        }
    }
}

fn period(rng: &mut Rng) -> Value {
    let from = one_of(&[0.0, 2.0, 5.5, 9.0, 13.0, 20.0], rng);
    json!({"from": from, "until": from + one_of(&[0.5, 2.0, 3.5, 7.0], rng)})
}

fn loads(plan: &mut Value, rng: &mut Rng) {
    let rooms = json!([{"deck_m2": 60, "mud_m3": 30}, {"deck_m2": 100, "mud_m3": 50}, {"deck_m2": 90}]);
    sprinkle(plan, "vessels", "capacity", 1.0, rooms, rng);
    let loads = json!([{"deck_m2": 30}, {"deck_m2": 50}, {"deck_m2": 60}, {"deck_m2": 10, "mud_m3": 30}]);
    sprinkle(plan, "orders", "load", 0.7, loads, rng);
}

fn choices(plan: &mut Value, rng: &mut Rng) {
    sprinkle(plan, "orders", "penalty", 0.6, json!([0, 150, 500, 3000]), rng);
    sprinkle(plan, "platforms", "one_call", 0.5, json!([true]), rng);
}

fn hours(plan: &mut Value, rng: &mut Rng) {
    sprinkle(plan, "platforms", "opens", 0.4, json!(["03:00", "06:30"]), rng);
    sprinkle(plan, "platforms", "closes", 0.4, json!(["12:00", "18:00"]), rng);
    sprinkle(plan, "orders", "ready", 0.3, json!([1.5, 6]), rng);
}

/// At most one period slows a vessel without stopping it, so that the best times lie on a grid of eighths of an hour.
fn weather(plan: &mut Value, rng: &mut Rng) {
    plan["closures"] = (0..rng.random_range(0..=3)).map(|_| period(rng)).collect();
    sprinkle(plan, "closures", "platform", 0.6, json!(SITES[1..]), rng);
    let vessels = json!([vessel(plan, rng)]);
    sprinkle(plan, "closures", "vessel", 0.3, vessels, rng);
    let (mut first, calm_h) = (period(rng), one_of(&[0.0, 3.0], rng));
    let from = first["until"].as_f64().unwrap_or(0.0) + calm_h;
    first["speed_loss_kn"] = json!(10);
    let seas = [first, json!({"from": from, "until": from + 1.5, "speed_loss_kn": 25})];
    plan["rough_seas"] = json!(seas[..one_of(&[0, 1, 1, 2], rng)]);
}

fn costs(plan: &mut Value, rng: &mut Rng) {
    let fields = [
        ("speeds_kn", json!([[10, 20], [10, 20], [20]])),
        ("hire_cost", json!([200, 1500])),
        ("cost_per_trip", json!([50, 400])),
        ("waiting_fuel_t_per_day", json!([2, 14])),
        ("service_fuel_t_per_day", json!([1, 6])),
    ];
    fields.into_iter().for_each(|(field, values)| sprinkle(plan, "vessels", field, 0.5, values, rng));
}

fn outages(plan: &mut Value, rng: &mut Rng) {
    sprinkle(plan, "vessels", "max_trip_h", 0.5, json!([7, 10, 16]), rng);
    let outage = |rng: &mut Rng| {
        let mut row = if rng.random_bool(0.2) { json!({"from": 24}) } else { period(rng) };
        row["vessel"] = vessel(plan, rng);
        row
    };
    let outages: Value = (0..rng.random_range(0..=2)).map(|_| outage(rng)).collect();
    let barred: Value =
        (0..rng.random_range(0..=1)).map(|_| json!({"platform": platform(rng), "vessel": vessel(plan, rng)})).collect();
    (plan["unavailable"], plan["barred"]) = (outages, barred);
}
