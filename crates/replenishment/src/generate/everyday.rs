//! A coordinator's week, in a shape that varies with the seed: a near cluster or a far field, drilling rigs among
//! producing platforms, sister vessels or a mixed fleet, and sometimes bad days and a vessel in the yard.

use rand::RngExt;
use serde_json::{Value, json};

use super::CLASSES;
use offing_engine::{Rng, one_of};

/// Its id, the weight of a unit, its share of a platform's tonnes, and the cost of a tonne short for a day.
const PRODUCTS: [(&str, f64, f64, f64); 5] = [
    ("diesel_m3", 0.85, 1.0, 420.0),
    ("water_m3", 1.0, 1.4, 130.0),
    ("containers", 6.0, 0.6, 260.0),
    ("mud_m3", 1.5, 1.2, 350.0),
    ("casing_joints", 0.9, 0.5, 500.0),
];
/// Only drilling rigs use the products from this one on, and they use them in lumps.
const FIRST_FOR_DRILLING: usize = 3;

pub fn everyday(rng: &mut Rng) -> Value {
    let (bases, vessels, days) = (one_of(&[1, 1, 2, 3], rng), rng.random_range(1..=4), rng.random_range(4..=8));
    let rigs = rng.random_range(2 + vessels..=3 + 2 * vessels);
    let (out_nm, spread_nm) = one_of(&[(25.0, 12.0), (60.0, 15.0), (70.0, 45.0), (130.0, 30.0)], rng);
    let base = |n: usize| {
        let x_nm = 40.0 * n as f64 - 20.0 * (bases - 1) as f64;
        json!({"id": format!("H{}", n + 1), "x_nm": x_nm, "y_nm": 0, "turnaround_h": rng.random_range(3..=8)})
    };
    let base_rows: Vec<Value> = (0..bases).map(base).collect();
    let rig = |n: usize| {
        let (opens, closes) = if rng.random_bool(0.35) { ("07:00", "19:00") } else { ("00:00", "24:00") };
        let [x_nm, y_nm] = [0.0, out_nm].map(|centre: f64| (centre + rng.random_range(-spread_nm..spread_nm)).round());
        json!({
            "id": format!("R{}", n + 1), "x_nm": x_nm, "y_nm": y_nm,
            "service_h": one_of(&[1.5, 2.5, 3.0, 4.0], rng), "opens": opens, "closes": closes,
        })
    };
    let rig_rows: Vec<Value> = (0..rigs).map(rig).collect();
    let (are_sisters, first_class) = (rng.random_bool(0.4), rng.random_range(0..CLASSES.len()));
    let vessel = |n: usize| {
        let [speed, capacity, per_nm, day_rate, tank, burn, refuel_h] = CLASSES[(first_class + n) % CLASSES.len()];
        json!({
            "id": format!("V{}", n + 1), "home": format!("H{}", n % bases + 1), "speed_kn": speed, "capacity_t": capacity,
            "cost_per_nm": per_nm, "day_rate": day_rate, "tank_t": one_of(&[None, Some(2.0 * tank)], rng),
            "fuel_t_per_nm": burn, "refuel_h": refuel_h, "count": if are_sisters { vessels } else { 1 },
        })
    };
    let vessel_rows: Vec<Value> = (0..if are_sisters { 1 } else { vessels }).map(vessel).collect();
    let products = &PRODUCTS[..rng.random_range(2..=PRODUCTS.len())];
    let daily_t = rng.random_range(40.0..110.0) * vessels as f64 / rigs as f64;
    let (stocks, demands) = stocks(products, rigs, days, daily_t, rng);
    let mut plan = json!({
        "kind": "replenishment", "start": "2027-03-01", "days": days, "bases": base_rows, "platforms": rig_rows,
        "vessels": vessel_rows, "stocks": stocks, "demands": demands,
        "products": products.iter().map(|(id, weight_t, ..)| json!({"id": id, "weight_t": weight_t})).collect::<Vec<_>>(),
    });
    if rng.random_bool(0.5) {
        let day = rng.random_range(2..=days);
        let exposed = (1..=rigs).filter(|_| rng.random_bool(0.5));
        plan["barred"] = exposed.map(|rig| json!({"platform": format!("R{rig}"), "day": day})).collect();
    }
    if rng.random_bool(0.4) {
        let (vessel, from) = (if are_sisters && vessels > 1 { "V1-1" } else { "V1" }, rng.random_range(0..24 * days));
        plan["unavailable"] = json!([{"vessel": vessel, "from": from, "until": from + one_of(&[4, 12, 36], rng)}]);
    }
    plan
}

fn stocks(
    products: &[(&str, f64, f64, f64)],
    rigs: usize,
    days: usize,
    daily_t: f64,
    rng: &mut Rng,
) -> (Vec<Value>, Vec<Value>) {
    let (mut stocks, mut demands) = (Vec::new(), Vec::new());
    for platform in (1..=rigs).map(|rig| format!("R{rig}")) {
        let kept = if rng.random_bool(0.4) { products.len() } else { FIRST_FOR_DRILLING };
        for (index, (product, weight_t, share, short_cost)) in products.iter().enumerate().take(kept) {
            let daily = daily_t * share * rng.random_range(0.6..1.4) / weight_t;
            stocks.push(json!({
                "platform": platform, "product": product, "holding_cost": (weight_t * rng.random_range(2.0..10.0)).round(),
                "shortage_cost": (weight_t * short_cost * rng.random_range(0.7..1.3)).round(),
                "initial": (daily * rng.random_range(1.0..4.0)).round(),
                "max": rng.random_bool(0.7).then(|| (daily * rng.random_range(4.0..8.0)).ceil()),
            }));
            let chance = if index < FIRST_FOR_DRILLING { 1.0 } else { 0.35 };
            for day in 1..=days {
                let quantity = (daily * rng.random_range(0.8..1.2) / chance).ceil();
                if rng.random_bool(chance) {
                    demands.push(json!({"platform": platform, "product": product, "day": day, "quantity": quantity}));
                }
            }
        }
    }
    (stocks, demands)
}
