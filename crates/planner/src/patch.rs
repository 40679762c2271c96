//! Changing a plan by JSON pointer or patch. `*` in a pointer stands for every row of a table.

use json_patch::PatchOperation;
use serde_json::{Value, json};

use offing_model::mistake::{Code, Mistake, quoted};

const MOST_OPERATIONS: usize = 10_000;
/// What a patch may write in all. `*` and `copy` could otherwise blow a small request up without limit.
const MOST_WRITTEN_BYTES: usize = 32 << 20;

/// Applies an RFC 6902 list or an RFC 7396 object, which stands at `place` in the request.
pub fn apply(plan: &mut Value, patch: &Value, place: &str) -> Result<(), Mistake> {
    match patch {
        Value::Null => {}
        Value::Object(_) => json_patch::merge(plan, patch),
        Value::Array(operations) if operations.len() <= MOST_OPERATIONS => {
            let mut room = MOST_WRITTEN_BYTES;
            for (index, operation) in operations.iter().enumerate() {
                operate(plan, operation, &mut room)
                    .map_err(|cause| Mistake::new(Code::Inconsistent, format!("{place}/{index}"), cause))?;
            }
        }
        _ => {
            return Err(Mistake::new(
                Code::WrongType,
                place,
                format!("a patch is an object, or a list of at most {MOST_OPERATIONS} operations"),
            ));
        }
    }
    Ok(())
}

/// Sets a field, whether the plan has it yet or not.
pub fn set(plan: &mut Value, pointer: &str, value: &Value) -> Result<(), String> {
    operate(plan, &json!({"op": "replace", "path": pointer, "value": value}), &mut MOST_WRITTEN_BYTES.clone())
}

fn operate(plan: &mut Value, operation: &Value, room: &mut usize) -> Result<(), String> {
    let path = operation["path"].as_str().filter(|path| path.starts_with('/') && path.matches('/').count() <= 16);
    let path = path.ok_or("the path must be a JSON pointer, such as /vessels/0/count")?;
    let from = operation["from"].as_str();
    if from.is_some_and(|from| from.matches('/').count() < path.matches('/').count()) {
        return Err("a value cannot be moved or copied deeper into the plan".into());
    }
    let written =
        from.and_then(|from| plan.pointer(from)).unwrap_or(&operation["value"]).to_string().len() + path.len();
    // Last row first, so that removing one does not move the others.
    for path in expand(plan, path)?.into_iter().rev() {
        *room = room.checked_sub(written).ok_or("the patch makes the plan too large")?;
        let mut operation = operation.clone();
        // A field left to its default is not in the JSON, yet a planner thinks of replacing it.
        if matches!(operation["op"].as_str(), Some("add" | "replace"))
            && plan.pointer(&path).is_none()
            && make_parents(plan, &path)
        {
            operation["op"] = "add".into();
        }
        operation["path"] = path.as_str().into();
        let operation: PatchOperation =
            serde_json::from_value(operation).map_err(|cause| format!("this is not a patch operation: {cause}"))?;
        json_patch::patch(plan, &[operation])
            .map_err(|cause| format!("{} cannot be changed: {}", quoted(&path), cause.kind))?;
    }
    Ok(())
}

fn expand(plan: &Value, path: &str) -> Result<Vec<String>, String> {
    let steps: Vec<&str> = path.split('/').collect();
    let Some(star) = steps.iter().position(|step| *step == "*") else { return Ok(vec![path.to_owned()]) };
    let table = steps[..star].join("/");
    let rows = plan.pointer(&table).and_then(Value::as_array).filter(|rows| !rows.is_empty());
    let rows = rows.ok_or_else(|| format!("the plan has no rows at {}", quoted(&table)))?;
    let rest = &path[table.len() + 2..];
    let paths: Result<Vec<_>, _> = (0..rows.len()).map(|row| expand(plan, &format!("{table}/{row}{rest}"))).collect();
    Ok(paths?.concat())
}

/// Makes the blocks and the table that lead to `path`. Gives whether its last step is a field's name.
fn make_parents(plan: &mut Value, path: &str) -> bool {
    let Some((parent, last)) = path.rsplit_once('/') else { return false };
    let is_row = last == "-" || last.parse::<usize>().is_ok();
    if plan.pointer(parent).is_none()
        && make_parents(plan, parent)
        && let Some((holder, name)) = parent.rsplit_once('/')
        && let Some(holder) = plan.pointer_mut(holder).and_then(Value::as_object_mut)
    {
        holder.insert(name.to_owned(), if is_row { json!([]) } else { json!({}) });
    }
    !is_row
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_star_sets_every_row_and_missing_blocks_are_made() {
        let mut plan = json!({"vessels": [{"seats": 1}, {}]});
        set(&mut plan, "/vessels/*/seats", &json!(12)).unwrap();
        set(&mut plan, "/rules/alpha", &json!(0.5)).unwrap();
        apply(&mut plan, &json!([{"op": "add", "path": "/vessel_days/-", "value": 1}]), "").unwrap();
        assert_eq!(
            plan,
            json!({"vessels": [{"seats": 12}, {"seats": 12}], "rules": {"alpha": 0.5}, "vessel_days": [1]})
        );
    }

    #[test]
    fn a_row_that_is_not_there_is_an_error_at_its_operation() {
        let patch =
            json!([{"op": "remove", "path": "/vessels/0"}, {"op": "replace", "path": "/vessels/0/seats", "value": 1}]);
        assert_eq!(apply(&mut json!({"vessels": [{}]}), &patch, "/patch").unwrap_err().pointer, "/patch/1");
    }

    #[test]
    fn copies_cannot_blow_the_plan_up() {
        let copy = json!({"op": "copy", "from": "/name", "path": "/reference"});
        let refusal = apply(&mut json!({"name": "x".repeat(1 << 20)}), &json!(vec![copy; 100]), "").unwrap_err();
        assert_eq!(refusal.detail, "the patch makes the plan too large");
    }
}
