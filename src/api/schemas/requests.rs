//! The schemas of requests that build on a plan or a job: sweeps, replans and rolls, with their patches and events.

use serde_json::{Value, json};

use super::forms::{overlay, record, schema};
use super::parts::{Part, choice, list, object, optional, required, text};
use super::{Schemas, capitalised, named};
use crate::whatif::{simulation, sweep};
use offing_model::options::Options;
use offing_model::shape::{Field, Presence, Shape};
use offing_planner::live::event_fields;

pub(super) fn add(schemas: &mut Schemas) {
    let solve = schemas.add("Solve", overlay(&Options::fields(), |field| schema(&field.shape)));
    let solve = optional("solve", solve, "Laid over the plan's own block.");
    let (patch, event) = (patch(schemas), event(schemas));
    schemas.add("SimulationRequest", record(&simulation::request_fields()));

    let runs = |item: Value| json!({"type": "array", "items": item, "minItems": 1, "maxItems": sweep::MOST_RUNS});
    let run = [required("label", text(), "The name of its row."), required("patch", patch.clone(), "What it changes.")];
    let sweep = [
        optional("field", text(), "A JSON pointer into the plan, where `*` is every row."),
        optional("values", runs(json!({})), "The field's value in each run."),
        optional("patches", runs(object("One run.", run)), "The plan's change in each run."),
        solve.clone(),
    ];
    schemas.add("SweepRequest", object("Either `field` and `values`, or `patches`.", sweep));

    let keep = "Trips that have left stay whole (the default), or only the stops that have begun.";
    let replan = [
        required("at", schema(&Shape::Moment), "The moment from which to plan again, in hours or as a timestamp."),
        optional("keep", choice(&["trips", "stops"]), keep),
        optional("events", list(event), "What has happened. Any event implies `stops`."),
        optional("patch", patch.clone(), "A change to the plan, but not to `kind`, `start` or `time_zone`."),
        solve.clone(),
    ];
    schemas.add("ReplanRequest", object("What has sailed by `at` stays.", replan));

    let roll = [
        required("to", schema(&Shape::Date), "The first day of the rolled plan."),
        optional("days", json!({"type": "integer", "minimum": 1}), "As long as the old plan, if left out."),
        optional("patch", patch, "A change to the rolled plan."),
        solve,
    ];
    schemas.add("RollRequest", object("The schedule is taken as sailed until 00:00 on `to`.", roll));
}

fn patch(schemas: &mut Schemas) -> Value {
    let mut operation = |name: &str, description: &str, ops: &[&str], own: Option<Part>| {
        let path = required("path", text(), "A JSON pointer into the plan, where `*` is every row.");
        let parts = [required("op", choice(ops), "What to do."), path];
        schemas.add(name, object(description, parts.into_iter().chain(own)))
    };
    let value = required("value", json!({}), "What the plan takes at that path.");
    let from = required("from", text(), "A JSON pointer to the value.");
    let operations = [
        operation("ValueOperation", "Writes a value, or checks it.", &["add", "replace", "test"], Some(value)),
        operation("MoveOperation", "Takes a value from elsewhere in the plan.", &["move", "copy"], Some(from)),
        operation("RemoveOperation", "Removes a field or a row.", &["remove"], None),
    ];
    let operation = schemas.add("PatchOperation", json!({"description": "As in RFC 6902.", "oneOf": operations}));
    let description = "A list of operations, or a part of a plan to lay over it.";
    schemas.add("Patch", json!({"description": description, "oneOf": [list(operation), named("MergePatch")]}))
}

fn event(schemas: &mut Schemas) -> Value {
    let types: [(&str, &[&str], &[&str]); 3] = [
        ("delay", &["vessel", "hours"], &[]),
        ("overrun", &["task", "hours"], &[]),
        ("breakdown", &["vessel"], &["until"]),
    ];
    let events = types.map(|(name, needed, allowed)| {
        let own = |field: Field| match field.name {
            "type" => Some(field),
            _ if needed.contains(&field.name) => Some(Field { presence: Presence::Required, ..field }),
            _ => allowed.contains(&field.name).then_some(field),
        };
        let mut event = record(&Vec::from_iter(event_fields().into_iter().filter_map(own)));
        event["properties"]["type"]["enum"] = json!([name]);
        (name, schemas.add(&format!("{}Event", capitalised(name)), event))
    });
    schemas.add_tagged("Event", "What has happened to a vessel or a task.", "type", events.into())
}
