//! A day that changes: the plans that follow from a plan and its schedule, by a replan or by rolling on.

mod cut;
mod events;
mod replan;
mod restore;
mod roll;

use serde_json::Value;

pub use events::fields as event_fields;
pub(crate) use replan::replan;
pub use roll::Roll;
pub(crate) use roll::{roll, shift_trip};

use super::patch;
use super::planner::Planner;
use super::problem::Problem;
use offing_model::mistake::{Code, Mistake, Mistakes};

/// Lays a request's forecast over the time after a moment, in a plan that is valid.
pub type Forecaster<'a> = &'a dyn Fn(&Value, f64) -> Result<Value, Vec<Mistake>>;

/// What has happened within this of a moment is taken to have happened at it.
const INSTANT_H: f64 = 1e-6;

fn read<P: Planner>(plan: &Value) -> Result<Problem<P>, Vec<Mistake>> {
    let mut mistakes = Mistakes::default();
    let problem = Problem::read(plan, &mut mistakes);
    mistakes.or(problem)
}

fn refusal<T>(code: Code, pointer: &str, detail: impl Into<String>) -> Result<T, Vec<Mistake>> {
    Err(vec![Mistake::new(code, pointer, detail)])
}

/// The plan under the request's patch, which may not move what the old schedule rests on.
fn patched(plan: &Value, request: &Value) -> Result<Value, Vec<Mistake>> {
    let mut changed = plan.clone();
    patch::apply(&mut changed, &request["patch"], "/patch").map_err(|mistake| vec![mistake])?;
    match ["kind", "start", "time_zone"].into_iter().find(|field| changed[field] != plan[field]) {
        Some(field) => refusal(
            Code::Inconsistent,
            "/patch",
            format!("a patch cannot change {field}, on which the old schedule rests"),
        ),
        None => Ok(changed),
    }
}

fn remove(holder: &mut Value, name: &str) {
    holder.as_object_mut().map(|holder| holder.shift_remove(name));
}

/// Sets a table, or takes it out if it has no rows.
fn set_rows<T: serde::Serialize>(plan: &mut Value, table: &str, rows: &[T]) {
    if rows.is_empty() { remove(plan, table) } else { plan[table] = serde_json::json!(rows) }
}

/// Adds a row to a table, unless a patch has made something else of that, which validation then reports.
fn add_row(plan: &mut Value, table: &str, row: Value) {
    match &mut plan[table] {
        Value::Array(rows) => rows.push(row),
        absent @ Value::Null => *absent = Value::Array(vec![row]),
        _ => {}
    }
}
