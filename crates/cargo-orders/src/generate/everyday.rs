//! A supply base's next few days: several orders for most platforms, wide windows and a few long trips. The field, the
//! fleet, the windows and the rules all vary with the seed.

use rand::RngExt;
use serde_json::{Value, json};

use offing_engine::{Rng, one_of};

pub fn everyday(rng: &mut Rng) -> Value {
    let (orders, days) = (rng.random_range(10..=32), rng.random_range(4..=6));
    let platforms = (orders / one_of(&[1, 2, 2, 3, 3, 4], rng)).max(3);
    let (heaviest_t, windows) = (one_of(&[60, 140, 140, 220], rng), rng.random_range(0..4));
    let vessels = 1 + orders / 16 + usize::from(heaviest_t > 200 || windows == 3);
    let mut plan = json!({
        "kind": "cargo_orders", "start": "2027-03-01", "days": days,
        "bases": [{"id": "base", "x_nm": 0, "y_nm": 0, "turnaround_h": one_of(&[2, 4, 8], rng)}],
        "platforms": field(platforms, rng),
        "vessels": Vec::from_iter((1..=vessels).map(|n| vessel(n, rng))),
        "orders": Vec::from_iter((0..orders).map(|n| order(n, platforms, heaviest_t, windows, rng))),
        "rules": {"fuel_cost_per_t": 650},
    });
    for rule in [decks, nights, spot_prices, uncertain_weights, storm] {
        if rng.random_bool(0.2) {
            rule(&mut plan, rng);
        }
    }
    plan
}

/// One to three clusters, 5 to 9 hours out.
fn field(platforms: usize, rng: &mut Rng) -> Vec<Value> {
    let clusters = rng.random_range(1..=3);
    let centres = Vec::from_iter((0..clusters).map(|_| (rng.random_range(60..100), rng.random_range(-35..35))));
    let radius = one_of(&[8, 16, 28], rng);
    let platform = |n: usize| {
        let [x_nm, y_nm] = <[i32; 2]>::from(centres[n % clusters]).map(|nm| nm + rng.random_range(-radius..=radius));
        json!({"id": format!("P{}", n + 1), "x_nm": x_nm, "y_nm": y_nm})
    };
    (0..platforms).map(platform).collect()
}

fn vessel(n: usize, rng: &mut Rng) -> Value {
    json!({
        "id": format!("PSV{n}"), "speed_kn": rng.random_range(10..=13), "capacity_t": 50 * rng.random_range(14..=28),
        "cost_per_h": 10 * rng.random_range(50..95), "fuel_t_per_day": rng.random_range(10..=17),
        "design_speed_kn": 12, "lightship_t": 100 * rng.random_range(16..=28),
    })
}

/// `windows` is 0 for none, 1 for a few deadlines, 2 for many, and 3 for windows with two ends.
fn order(n: usize, platforms: usize, heaviest_t: u32, windows: u32, rng: &mut Rng) -> Value {
    let platform = if n < platforms { n } else { rng.random_range(0..platforms) };
    let mut order = json!({
        "id": format!("O{}", n + 1), "platform": format!("P{}", platform + 1),
        "direction": if rng.random_bool(0.65) { "deliver" } else { "collect" },
        "weight_t": rng.random_range(heaviest_t / 8..=heaviest_t), "service_h": one_of(&[0.25, 0.5, 1.0, 1.0, 2.0], rng),
    });
    if rng.random_bool([0.0, 0.2, 0.5, 0.5][windows as usize]) {
        let latest = 12 * rng.random_range(3..=6);
        order["latest"] = json!(latest);
        order["earliest"] = json!(if windows == 3 { latest - 36 } else { 0 });
    }
    order
}

fn rows<'a>(plan: &'a mut Value, table: &str) -> impl Iterator<Item = &'a mut Value> {
    plan[table].as_array_mut().into_iter().flatten()
}

fn decks(plan: &mut Value, rng: &mut Rng) {
    rows(plan, "vessels").for_each(|vessel| vessel["capacity"] = json!({"deck_m2": 50 * rng.random_range(15..=21)}));
    rows(plan, "orders").for_each(|order| order["load"] = json!({"deck_m2": rng.random_range(20..140)}));
}

fn nights(plan: &mut Value, rng: &mut Rng) {
    for platform in rows(plan, "platforms").filter(|_| rng.random_bool(0.25)) {
        (platform["opens"], platform["closes"]) = (json!("07:00"), json!("19:00"));
    }
}

/// Vessels are hired for the plan, and some backloads can wait.
fn spot_prices(plan: &mut Value, rng: &mut Rng) {
    rows(plan, "vessels").skip(1).for_each(|vessel| vessel["hire_cost"] = json!(1_000 * rng.random_range(2..8)));
    for order in rows(plan, "orders").filter(|order| order["direction"] == "collect") {
        order["penalty"] = json!(100 * rng.random_range(5..40));
    }
}

fn uncertain_weights(plan: &mut Value, rng: &mut Rng) {
    rows(plan, "orders").for_each(|order| order["spread"] = json!(one_of(&[0.0, 0.1, 0.2], rng)));
    plan["uncertainty"] = json!({"samples": 200, "keep": 5});
}

fn storm(plan: &mut Value, rng: &mut Rng) {
    let from = rng.random_range(40..70);
    plan["rough_seas"] = json!([{"from": from - 6, "until": from + 14, "speed_loss_kn": 2}]);
    plan["closures"] = json!([{"from": from, "until": from + 8}]);
}
