//! Seeded plans. The paper gives only their dimensions, so the figures are those of a typical supply operation.

mod everyday;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use offing_engine::{Rng, one_of};
use offing_planner::Size;

/// Speed, capacity, cost per mile, day rate, tank, fuel per mile and hours to refuel.
const CLASSES: [[f64; 7]; 3] = [
    [12.0, 600.0, 42.0, 7_500.0, 21.0, 0.05, 2.5],
    [13.0, 380.0, 32.0, 5_200.0, 13.5, 0.04, 2.0],
    [10.0, 850.0, 52.0, 9_500.0, 30.0, 0.06, 3.0],
];
/// The tonnes used each day for each vessel, which keeps the fleet busy about three days in four.
const DAILY_T_PER_VESSEL: f64 = 250.0;

pub fn generate(size: Size, seed: u64) -> Value {
    let rng = &mut Rng::seed_from_u64(seed);
    match size {
        Size::Tiny => tiny(rng),
        Size::Paper => field([1, 3, 2, 3, 2], rng),
        Size::Large => field([8, 30, 8, 25, 65], rng),
        Size::Hard => field([2, 6, 2, 4, 3], rng),
        Size::Everyday => everyday::everyday(rng),
        Size::Tenfold => field([8, 300, 80, 25, 65], rng),
    }
}

/// Bases along a coast, and rigs 40 to 115 nm off it.
fn field([bases, rigs, vessels, days, products]: [usize; 5], rng: &mut Rng) -> Value {
    let coast_nm = 45.0 * bases as f64 + 30.0;
    let base = |n: usize| {
        let x_nm = (coast_nm * (n as f64 + 0.5) / bases as f64).round();
        json!({"id": format!("H{}", n + 1), "x_nm": x_nm, "y_nm": 0, "turnaround_h": rng.random_range(4..=6)})
    };
    let base_rows: Vec<Value> = (0..bases).map(base).collect();
    let rig = |n: usize| {
        let (opens, closes) =
            one_of(&[("00:00", "24:00"), ("00:00", "24:00"), ("07:00", "19:00"), ("08:00", "17:00")], rng);
        json!({
            "id": format!("R{}", n + 1), "x_nm": rng.random_range(0.0..coast_nm).round(), "y_nm": rng.random_range(40..=115),
            "service_h": one_of(&[2.5, 3.0, 3.5, 4.0], rng), "opens": opens, "closes": closes,
        })
    };
    let rig_rows: Vec<Value> = (0..rigs).map(rig).collect();
    let vessel = |n: usize| {
        let [speed, capacity, per_nm, day_rate, tank, burn, refuel_h] = CLASSES[n % CLASSES.len()];
        json!({
            "id": format!("V{}", n + 1), "home": format!("H{}", n % bases + 1), "speed_kn": speed, "capacity_t": capacity,
            "cost_per_nm": per_nm, "day_rate": day_rate, "tank_t": tank, "fuel_t_per_nm": burn, "refuel_h": refuel_h,
        })
    };
    let weights: Vec<f64> = (0..products).map(|_| one_of(&[0.2, 0.25, 0.5, 0.85, 1.0, 1.5, 2.0], rng)).collect();
    let kept = products.min(2 + products / 3);
    let daily_t = DAILY_T_PER_VESSEL * vessels as f64 / (rigs * kept) as f64;
    let (mut stocks, mut demands) = (Vec::new(), Vec::new());
    for rig in 1..=rigs {
        let first = rng.random_range(0..products);
        for product in (first..first + kept).map(|product| product % products) {
            let (platform, id, weight_t) = (format!("R{rig}"), format!("P{}", product + 1), weights[product]);
            let daily = daily_t * rng.random_range(0.5..1.5) / weight_t;
            let mut cost = |low: f64, high: f64| (100.0 * weight_t * rng.random_range(low..high)).round() / 100.0;
            stocks.push(json!({
                "platform": platform, "product": id, "holding_cost": cost(4.0, 15.0), "shortage_cost": cost(100.0, 400.0),
                "initial": (daily * rng.random_range(0.5..2.5)).round(),
                "max": rng.random_bool(0.6).then(|| (daily * rng.random_range(4.0..7.0)).ceil()),
            }));
            for day in 1..=days {
                let quantity = (daily * rng.random_range(0.7..1.8)).round();
                if rng.random_bool(0.8) {
                    demands.push(json!({"platform": platform, "product": id, "day": day, "quantity": quantity}));
                }
            }
        }
    }
    let product = |(n, weight_t): (usize, &f64)| json!({"id": format!("P{}", n + 1), "weight_t": weight_t});
    json!({
        "kind": "replenishment", "start": "2027-03-01", "days": days, "bases": base_rows, "platforms": rig_rows,
        "vessels": (0..vessels).map(vessel).collect::<Vec<_>>(),
        "products": weights.iter().enumerate().map(product).collect::<Vec<_>>(), "stocks": stocks, "demands": demands,
    })
}

/// At most six legs in all, on distances that need be neither symmetric nor the shortest way.
fn tiny(rng: &mut Rng) -> Value {
    let (vessels, days, legs) =
        one_of(&[(1, 1, 5), (1, 2, 3), (1, 3, 2), (1, 4, 1), (2, 1, 3), (2, 2, 1), (2, 2, 2)], rng);
    let bases: Vec<String> = (1..=rng.random_range(1..=2)).map(|n| format!("H{n}")).collect();
    let rigs: Vec<String> =
        (1..=if legs * days * vessels > 6 { 3 } else { 4 } - bases.len()).map(|n| format!("R{n}")).collect();
    let (sites, mut distances) = ([bases.clone(), rigs.clone()].concat(), Vec::new());
    for (a, b) in (0..sites.len()).flat_map(|a| (0..sites.len()).map(move |b| (a, b))) {
        if a < b || (a > b && rng.random_bool(0.3)) {
            distances
                .push(json!({"from": sites[a], "to": sites[b], "nm": one_of(&[0, 10, 20, 30, 40, 60, 90, 150], rng)}));
        }
    }
    let (mut stocks, mut demands) = (Vec::new(), Vec::new());
    for (rig, product) in rigs.iter().flat_map(|rig| [(rig, "P1"), (rig, "P2")]) {
        if rng.random_bool(0.7) {
            stocks.push(json!({
                "platform": rig, "product": product, "holding_cost": one_of(&[0, 1, 5, 30], rng),
                "shortage_cost": one_of(&[0, 20, 60, 200], rng), "initial": one_of(&[-5, 0, 0, 0, 8], rng),
                "max": one_of(&[None, None, None, Some(0), Some(10), Some(25)], rng),
            }));
            for day in 1..=days {
                demands.push(
                    json!({"platform": rig, "product": product, "day": day, "quantity": one_of(&[0, 8, 15, 40], rng)}),
                );
            }
        }
    }
    let base_rows: Vec<Value> =
        bases.iter().map(|id| json!({"id": id, "turnaround_h": one_of(&[0, 2, 6], rng)})).collect();
    let rig = |id: &String| {
        let (opens, closes) =
            one_of(&[("00:00", "24:00"), ("00:00", "24:00"), ("08:00", "12:00"), ("16:00", "22:00")], rng);
        json!({"id": id, "service_h": one_of(&[0, 1, 4], rng), "opens": opens, "closes": closes})
    };
    let rig_rows: Vec<Value> = rigs.iter().map(rig).collect();
    let vessel = |n: usize| {
        json!({
            "id": format!("V{n}"), "home": bases.choose(rng), "speed_kn": one_of(&[8, 10, 15], rng),
            "capacity_t": one_of(&[20, 50, 200], rng), "cost_per_nm": one_of(&[0, 2, 6], rng), "day_rate": one_of(&[0, 300], rng),
            "tank_t": one_of(&[None, Some(8), Some(15)], rng), "fuel_t_per_nm": 0.1, "refuel_h": one_of(&[0, 3, 9], rng),
            "max_legs_per_day": legs,
        })
    };
    let mut vessel_rows: Vec<Value> = (1..=vessels).map(vessel).collect();
    if vessels == 2 && rng.random_bool(0.4) {
        vessel_rows[1] = vessel_rows[0].clone();
        vessel_rows[1]["id"] = json!("V2");
    }
    let (mut barred, mut unavailable) = (Vec::new(), Vec::new());
    for _ in 0..one_of(&[0, 0, 1, 3], rng) {
        let (vessel, day) =
            (one_of(&[None, Some("V1")], rng), rng.random_bool(0.8).then(|| rng.random_range(1..=days)));
        barred.push(json!({"platform": rigs.choose(rng), "vessel": vessel, "day": day}));
    }
    for _ in 0..one_of(&[0, 0, 1, 2], rng) {
        let (vessel, from) = (format!("V{}", rng.random_range(1..=vessels)), 2 * rng.random_range(0..12 * days));
        let until = one_of(&[Some(1), Some(4), Some(4), Some(20), None], rng).map(|hours| from + hours);
        unavailable.push(json!({"vessel": vessel, "from": from, "until": until}));
    }
    json!({
        "kind": "replenishment", "start": "2027-03-01", "days": days, "bases": base_rows, "platforms": rig_rows,
        "distances": distances, "vessels": vessel_rows, "stocks": stocks, "demands": demands,
        "barred": barred, "unavailable": unavailable,
        "products": [{"id": "P1", "weight_t": one_of(&[0.5, 1.0], rng)}, {"id": "P2", "weight_t": one_of(&[0.0, 1.0, 2.0], rng)}],
    })
}
