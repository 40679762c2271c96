//! The runs of a sweep: one plan for each value of a field, or for each labelled patch.

use serde_json::Value;

use super::{Revision, only_fields};
use offing_model::mistake::{Code, Mistake, quoted};
use offing_planner::patch;

pub const MOST_RUNS: usize = 100;
/// The plans of all runs together.
const MOST_BYTES: usize = 64 << 20;

pub struct Variant<T> {
    pub label: String,
    /// The field's value, or null for a patch.
    pub value: Value,
    /// What the caller keeps of its plan.
    pub kept: T,
}

/// The field that a request sweeps. `pointer` is another name for it.
pub fn field(request: &Value) -> Option<&str> {
    request["field"].as_str().or(request["pointer"].as_str())
}

/// Makes and validates every run. Mistakes point into the request.
///
/// A validated plan takes many times the room of its JSON, so each goes through `keep` before the next is made.
pub fn variants<T>(
    plan: &Value,
    request: &Value,
    keep: impl Fn(Revision) -> T,
) -> Result<Vec<Variant<T>>, Vec<Mistake>> {
    only_fields(request, &["field", "pointer", "values", "patches", "solve"])?;
    if field(request).is_some_and(|field| field.contains('\0')) {
        return Err(vec![Mistake::new(Code::WrongType, "/field", "field holds a NUL character")]);
    }
    let (place, runs) = match (field(request), request["values"].as_array(), request["patches"].as_array()) {
        (Some(_), Some(values), None) => ("/values", values),
        (None, None, Some(patches)) => ("/patches", patches),
        _ => {
            return Err(vec![Mistake::new(
                Code::MissingField,
                "",
                "a sweep takes a field and a list of values, or else a list of patches",
            )]);
        }
    };
    let most = MOST_RUNS.min(MOST_BYTES / plan.to_string().len()).max(1);
    if !(1..=most).contains(&runs.len()) {
        return Err(vec![Mistake::new(
            Code::WrongLength,
            place,
            format!("a sweep of this plan takes 1 to {most} runs, not {}", runs.len()),
        )]);
    }
    let (mut variants, mut mistakes, mut bytes) = (Vec::new(), Vec::new(), 0);
    for (index, run) in runs.iter().enumerate() {
        match variant(plan.clone(), request, run, &format!("{place}/{index}")) {
            Ok(Variant { label, value, kept: revision }) => {
                bytes += revision.json.to_string().len();
                variants.push(Variant { label, value, kept: keep(revision) });
            }
            Err(found) => mistakes.extend(found.into_iter().take(20)),
        }
        if bytes > MOST_BYTES {
            return Err(vec![Mistake::new(
                Code::TooLarge,
                place,
                format!("the plans of a sweep may take {} MiB in all", MOST_BYTES >> 20),
            )]);
        }
    }
    mistakes.dedup();
    if mistakes.is_empty() { Ok(variants) } else { Err(mistakes) }
}

fn variant(mut plan: Value, request: &Value, run: &Value, place: &str) -> Result<Variant<Revision>, Vec<Mistake>> {
    let (label, value) = match field(request) {
        Some(field) => {
            patch::set(&mut plan, field, run)
                .map_err(|cause| vec![Mistake::new(Code::Inconsistent, "/field", cause)])?;
            (run.as_str().map_or_else(|| run.to_string(), str::to_owned), run.clone())
        }
        None => {
            let label = run["label"].as_str().filter(|_| !run["patch"].is_null());
            let label = label.ok_or_else(|| {
                vec![Mistake::new(Code::MissingField, place, "each of the patches has a label and a patch")]
            })?;
            patch::apply(&mut plan, &run["patch"], &format!("{place}/patch")).map_err(|mistake| vec![mistake])?;
            (label.to_owned(), Value::Null)
        }
    };
    let in_run = |Mistake { code, pointer, detail }| {
        Mistake::new(code, place, format!("in the run {}, at {pointer}: {detail}", quoted(&label)))
    };
    let revision =
        Revision::new(plan, request).map_err(|mistakes| mistakes.into_iter().map(in_run).collect::<Vec<_>>())?;
    Ok(Variant { label, value, kept: revision })
}
