//! What-if questions about a plan or its schedule: sweeps, simulations, and a day that changes.

pub mod live;
pub mod simulation;
pub mod sweep;

use serde_json::Value;

use crate::planners::{self, Plan};
use offing_model::mistake::{Code, Mistake, child, quoted, suggestion};

/// A changed plan, as JSON and validated.
pub struct Revision {
    pub json: Value,
    pub plan: Plan,
}

impl Revision {
    /// Validates `json`, once the request's own `solve` block is laid over it.
    fn new(mut json: Value, request: &Value) -> Result<Self, Vec<Mistake>> {
        if !request["solve"].is_null() && json.is_object() {
            json_patch::merge(&mut json["solve"], &request["solve"]);
        }
        Ok(Self { plan: planners::read(&json)?, json })
    }
}

/// Refuses a request that is not an object of the `known` fields.
fn only_fields(request: &Value, known: &[&str]) -> Result<(), Vec<Mistake>> {
    let fields = request
        .as_object()
        .ok_or_else(|| vec![Mistake::new(Code::WrongType, "", "the request must be a JSON object")])?;
    let unknown = fields.keys().filter(|key| !known.contains(&key.as_str())).take(100).map(|key| {
        let detail = format!("there is no field {}{}", quoted(key), suggestion(key, known.iter().copied()));
        Mistake::new(Code::UnknownField, child("", key), detail)
    });
    let unknown: Vec<Mistake> = unknown.collect();
    if unknown.is_empty() { Ok(()) } else { Err(unknown) }
}
