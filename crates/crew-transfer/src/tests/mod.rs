mod brute_force;
mod checking;
mod field_rules;
mod live;
mod proofs;
mod replanning;

use serde_json::{Value, json};

use crate::KIND;

const PROVING: [&str; 3] = ["auto", "exact", "milp"];

/// The compact model can take many seconds even on a tiny plan, so it gets only those with few vessel-days.
fn methods_for(plan: &Value) -> &'static [&'static str] {
    let vessels: u64 = plan["vessels"].as_array().unwrap().iter().map(|row| row["count"].as_u64().unwrap()).sum();
    if vessels * plan["days"].as_u64().unwrap() <= 2 { &PROVING } else { &PROVING[..2] }
}

fn evaluate(plan: &Value, trips: Value) -> Value {
    json!(KIND.read(plan).unwrap().evaluate(&json!({"trips": trips})).unwrap())
}

fn column(rows: &Value, name: &str) -> Value {
    rows.as_array().unwrap().iter().map(|row| row[name].clone()).collect()
}

/// A and B lie one and two hours out along a line. A stop takes half an hour, and a quarter for each person.
/// The best schedule is one trip by A and B: 500 charter, 4 h × 100 sailing and 3.5 h × 40 service make 1040.
fn line() -> Value {
    json!({
        "kind": "crew_transfer", "start": "2027-03-01", "days": 1,
        "bases": [{"id": "port", "x_nm": 0, "y_nm": 0}],
        "platforms": [
            {"id": "A", "x_nm": 10, "y_nm": 0, "setup_min": 30},
            {"id": "B", "x_nm": 20, "y_nm": 0, "setup_min": 30},
        ],
        "vessels": [{"id": "V", "speed_kn": 10, "seats": 6, "day_rate": 500, "sailing_cost_per_h": 100, "service_cost_per_h": 40}],
        "transfers": [
            {"platform": "A", "day": 1, "deliver": 4, "pick_up": 1},
            {"platform": "B", "day": 1, "deliver": 2, "pick_up": 3},
        ],
        "rules": {"waiting_cost_per_day": 300, "basket_size": 2, "lift_min": 30, "positioning_min": 0},
    })
}

/// A trip of V on day 1, with each stop's site, deliveries and pick-ups.
fn trip(stops: &[(&str, u32, u32)]) -> Value {
    let calls =
        stops.iter().map(|(site, deliver, pick_up)| json!({"site": site, "deliver": deliver, "pick_up": pick_up}));
    json!({"vessel": "V", "from": "port", "day": 1, "stops": calls.chain([json!({"site": "port"})]).collect::<Value>()})
}

fn round_trip() -> Value {
    trip(&[("A", 4, 1), ("B", 2, 3)])
}
