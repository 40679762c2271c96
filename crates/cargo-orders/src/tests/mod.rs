mod brute_force;
mod field_rules;
mod input;
mod left_out;
mod live;
mod oracle;
mod results;
mod rules;

use std::sync::Arc;

use crate::CargoTrip;
use crate::incumbent::Incumbent;
use crate::instance::Instance;
use crate::plan::CargoPlan;
use offing_engine::run::Run;
use offing_engine::sink::{Sink, Verdict};
use offing_model::mistake::Mistakes;
use offing_planner::problem::Problem;
use serde_json::{Value, json};

const PROVERS: &[&str] = &["auto", "exact", "milp"];

/// A is 30 nm (3 h) from the base, B 50 nm, and they are 40 nm apart. One trip for both orders costs 120.
fn plan() -> Value {
    json!({
        "kind": "cargo_orders", "start": "2027-03-01", "days": 2,
        "bases": [{"id": "base", "x_nm": 0, "y_nm": 0}],
        "platforms": [{"id": "A", "x_nm": 30, "y_nm": 0}, {"id": "B", "x_nm": 30, "y_nm": 40}],
        "vessels": [{"id": "V", "speed_kn": 10, "capacity_t": 100, "cost_per_nm": 1}],
        "orders": [
            {"id": "a", "platform": "A", "direction": "deliver", "weight_t": 60},
            {"id": "b", "platform": "B", "direction": "collect", "weight_t": 70},
        ],
    })
}

/// A trip of V, for orders that are each at the platform of the same letter.
fn trip(orders: &[&str], depart: Option<f64>) -> Value {
    let calls = orders.iter().map(|order| json!({"site": order.to_uppercase(), "order": order}));
    json!({"vessel": "V", "from": "base", "depart": depart, "stops": calls.chain([json!({"site": "base"})]).collect::<Vec<_>>()})
}

/// Gives `work` a place to hand in the plan's schedules, each of which must be valid.
pub fn with_incumbent(plan: &Value, work: impl FnOnce(&Incumbent, &Run)) {
    let (problem, run) = (Arc::new(Problem::<CargoPlan>::read(plan, &mut Mistakes::default())), Run::for_tests());
    let checked = problem.clone();
    let judge = move |trips: &Vec<CargoTrip>| {
        let verdict = checked.check(trips);
        assert!(verdict.valid, "{:?}", verdict.violations);
        Ok(Verdict { cost: verdict.objective.unwrap(), preference: 0 })
    };
    let (instance, sink) = (Instance::new(&problem), Sink::new(run.clone(), judge));
    work(&Incumbent::new(&instance, &sink), &run);
}
