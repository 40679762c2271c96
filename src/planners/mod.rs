//! The five kinds of plan, each a crate of its own, behind one door: [`read`].

#[cfg(test)]
mod mutations;

use offing_model::mistake::{Code, Mistake, quoted, suggestion};
pub use offing_planner::{Example, Kind, Plan, Size};
use serde_json::Value;

/// Every kind of plan.
pub fn kinds() -> impl Iterator<Item = Kind> {
    [
        offing_crew_transfer::KIND,
        offing_maintenance::KIND,
        offing_weekly_supply::KIND,
        offing_cargo_orders::KIND,
        offing_replenishment::KIND,
    ]
    .into_iter()
}

/// The kind that a plan's `kind` field names.
pub fn kind_named(name: &Value) -> Result<Kind, Mistake> {
    kinds().find(|kind| *name == kind.name).ok_or_else(|| {
        let names: Vec<&str> = kinds().map(|kind| kind.name).collect();
        let all = names.join(", ");
        match name.as_str() {
            Some(name) => Mistake::new(
                Code::UnknownValue,
                "/kind",
                format!("kind is {}, but must be one of {all}{}", quoted(name), suggestion(name, names)),
            ),
            None => Mistake::new(Code::MissingField, "/kind", format!("kind is required, and must be one of {all}")),
        }
    })
}

/// Validates a plan of any kind. The error lists every mistake.
pub fn read(value: &Value) -> Result<Plan, Vec<Mistake>> {
    if !value.is_object() {
        return Err(vec![Mistake::new(Code::WrongType, "", "a plan must be a JSON object")]);
    }
    kind_named(&value["kind"]).map_err(|mistake| vec![mistake])?.read(value)
}
