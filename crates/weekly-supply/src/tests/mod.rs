//! The hand-worked plan that most tests vary.

mod brute_force;
mod input;
mod methods;
mod nearest;
mod rules;
mod weather;

use std::sync::Arc;

use serde_json::{Value, json};

use crate::WeeklySupply;
use crate::incumbent::Incumbent;
use crate::instance::{Instance, Miles};
use crate::plan::WeeklyTrip;
use offing_engine::run::Run;
use offing_engine::sink::{Sink, Verdict};
use offing_model::mistake::Mistakes;
use offing_planner::problem::Problem;

const PROVERS: [&str; 3] = ["exact", "auto", "milp"];

/// A lies 5 h east of the base and B 10 h, and each takes 4 h. One voyage to both is back after 28 h, and costs
/// 20 × 100 + 8 × 10 = 2 080. One to A alone is back after 14 h, and costs 1 040.
fn plan() -> Value {
    json!({
        "kind": "weekly_supply",
        "start": "2027-03-01",
        "bases": [{"id": "base", "x_nm": 0, "y_nm": 0}],
        "platforms": [
            {"id": "A", "x_nm": 50, "y_nm": 0, "visits_per_week": 2, "deck_m2_per_week": 400, "service_h": 4},
            {"id": "B", "x_nm": 100, "y_nm": 0, "visits_per_week": 1, "deck_m2_per_week": 300, "service_h": 4},
        ],
        "vessels": [{
            "id": "V", "count": 2, "speed_kn": 10, "deck_m2": 500, "week_rate": 10_000,
            "sailing_cost_per_h": 100, "service_cost_per_h": 10, "waiting_cost_per_h": 1,
        }],
        "rules": {"load_factor": 1},
        "robustness": {},
    })
}

const OPTIMUM: f64 = 13_120.0;

fn trip(vessel: &str, day: usize, platforms: &[&str]) -> Value {
    let stops: Vec<Value> = platforms.iter().chain(&["base"]).map(|site| json!({"site": site})).collect();
    json!({"vessel": vessel, "from": "base", "day": day, "stops": stops})
}

/// An optimal schedule of [`plan`].
fn week() -> Value {
    json!([trip("V-1", 1, &["A", "B"]), trip("V-1", 4, &["A"])])
}

fn evaluate(plan: &Value, trips: &Value) -> Value {
    json!(crate::KIND.read(plan).unwrap().evaluate(&json!({"trips": trips})).unwrap())
}

/// For driving one part of a solver by itself.
pub fn with_incumbent<T>(plan: &Value, work: impl FnOnce(&Incumbent) -> T) -> T {
    let (problem, run) = (Arc::new(Problem::<WeeklySupply>::read(plan, &mut Mistakes::default())), Run::for_tests());
    let judged = problem.clone();
    let sink = Sink::new(run.clone(), move |trips: &Vec<WeeklyTrip>| {
        let checked = judged.check(trips);
        checked.objective.filter(|_| checked.valid).map(|cost| Verdict { cost, preference: 0 }).ok_or_else(String::new)
    });
    let miles = Miles::new(&problem.setting);
    let instance = Instance::new(&problem.plan, &problem.setting, &miles, &problem.fixed);
    work(&Incumbent::new(&problem, &instance, &run, &sink))
}
