pub mod brute_force;
mod field_rules;
mod input;
mod live;
mod replanning;
mod rules;
mod solving;

use serde_json::{Value, json};

const PROVERS: [&str; 3] = ["auto", "exact", "milp"];

/// One vessel at 10 knots and 1 a mile. A is 10 nm out, B is 1 nm beyond it and C is 5 nm beyond it.
/// The best schedule does all three tasks in 30 nm, for 570.
fn instance() -> Value {
    json!({
        "kind": "maintenance", "start": "2027-03-01", "days": 2,
        "bases": [{"id": "port", "x_nm": 0, "y_nm": 0}],
        "platforms": [
            {"id": "A", "x_nm": 10, "y_nm": 0}, {"id": "B", "x_nm": 11, "y_nm": 0}, {"id": "C", "x_nm": 15, "y_nm": 0},
        ],
        "vessels": [{"id": "V", "speed_kn": 10, "seats": 4, "cost_per_nm": 1}],
        "technicians": [{"skill": "fitter", "available": 4}],
        "tasks": [
            {"id": "a", "platform": "A", "work_h": 3, "team": {"fitter": 2}, "revenue": [100, 50]},
            {"id": "b", "platform": "B", "work_h": 3, "team": {"fitter": 2}, "revenue": [200, 100]},
            {"id": "c", "platform": "C", "work_h": 3, "team": {"fitter": 2}, "revenue": [300, 150]},
        ],
        "rules": {"safety_distance_nm": 2},
    })
}

/// A trip of V. In `stops`, a small letter drops off that task's team and a capital fetches it.
fn trip(day: usize, stops: &str) -> Value {
    let calls = stops.chars().map(|letter| {
        let action = if letter.is_lowercase() { "drop_off" } else { "pick_up" };
        json!({"site": letter.to_ascii_uppercase(), "task": letter.to_ascii_lowercase(), "action": action})
    });
    json!({"vessel": "V", "from": "port", "day": day, "stops": Vec::from_iter(calls.chain([json!({"site": "port"})]))})
}
