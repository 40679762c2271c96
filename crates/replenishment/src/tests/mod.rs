//! Plans small enough to work out by hand.

mod brute_force;
mod checking;
mod live;
mod solving;

use serde_json::{Value, json};

const PROVING: [&str; 3] = ["exact", "auto", "milp"];

/// One vessel of 10 knots, a rig 50 nm out and one 20 nm beyond it. Each uses 30 t of fuel on day 2.
///
/// The best is one trip on day 2: 140 nm for 1 400, and a day for 500.
fn two_rigs() -> Value {
    json!({
        "kind": "replenishment", "start": "2027-03-01", "days": 3,
        "bases": [{"id": "port", "x_nm": 0, "y_nm": 0, "turnaround_h": 2}],
        "platforms": [
            {"id": "A", "x_nm": 0, "y_nm": 50, "service_h": 1},
            {"id": "B", "x_nm": 0, "y_nm": 70, "service_h": 1},
        ],
        "vessels": [{"id": "V", "speed_kn": 10, "home": "port", "capacity_t": 100, "cost_per_nm": 10, "day_rate": 500}],
        "products": [{"id": "fuel", "weight_t": 1}, {"id": "pipe", "weight_t": 2}],
        "stocks": [
            {"platform": "A", "product": "fuel", "holding_cost": 1, "shortage_cost": 100},
            {"platform": "B", "product": "fuel", "holding_cost": 1, "shortage_cost": 100},
        ],
        "demands": [
            {"platform": "A", "product": "fuel", "day": 2, "quantity": 30},
            {"platform": "B", "product": "fuel", "day": 2, "quantity": 30},
        ],
    })
}

/// A trip of V from the port and back, with each call's site, day and fuel.
fn trip(calls: &[(&str, usize, f64)]) -> Value {
    let stops = calls.iter().map(|(site, day, fuel)| json!({"site": site, "day": day, "unload": {"fuel": fuel}}));
    json!({"vessel": "V", "from": "port", "stops": stops.chain([json!({"site": "port"})]).collect::<Vec<_>>()})
}
