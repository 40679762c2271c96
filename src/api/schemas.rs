//! JSON schemas that come from the forms, and those of documents whose fields depend on the kind.

use serde_json::{Map, Value, json};

use crate::planners::kinds;
use crate::whatif::{simulation, sweep};
use offing_model::options::Options;
use offing_model::shape::{Field, Presence, Shape};

pub fn named(name: &str) -> Value {
    json!({"$ref": format!("#/components/schemas/{name}")})
}

pub fn all() -> Vec<(String, Value)> {
    let mut solve = record(&Options::fields());
    // A generated client sends defaults, which would override the plan's own values.
    for field in solve["properties"].as_object_mut().into_iter().flat_map(Map::values_mut) {
        field.as_object_mut().map(|field| field.shift_remove("default"));
    }
    let mut schemas = json!({"Solve": solve, "SimulationRequest": record(&simulation::request_fields())});
    for part in [plans(), answers(), requests()] {
        json_patch::merge(&mut schemas, &part);
    }
    schemas.as_object().into_iter().flatten().map(|(name, schema)| (name.clone(), schema.clone())).collect()
}

fn plans() -> Value {
    let (mut schemas, mut choices, mut mapping) = (json!({}), Vec::new(), json!({}));
    for kind in kinds() {
        let words = kind.name.split('_').map(|word| word[..1].to_uppercase() + &word[1..]);
        let name = words.collect::<String>() + "Plan";
        let mut schema = record(&(kind.form)().plan_fields());
        schema["properties"]["kind"] = json!({"type": "string", "enum": [kind.name]});
        schema["properties"]["start_from"]["items"] = named("Trip");
        choices.push(named(&name));
        mapping[kind.name] = named(&name)["$ref"].clone();
        schemas[name] = schema;
    }
    schemas["Plan"] = json!({"oneOf": choices, "discriminator": {"propertyName": "kind", "mapping": mapping}});
    schemas
}

fn answers() -> Value {
    let (text, number, instant) =
        (json!({"type": "string"}), json!({"type": "number"}), json!({"type": "string", "format": "date-time"}));
    let (figure, free_text) = (json!({"type": ["number", "null"]}), json!({"type": ["string", "null"]}));
    let (moment, breakdown) = (schema(&Shape::Moment), json!({"type": "object", "additionalProperties": number}));
    let (figures, whole) = (json!({"type": "object", "additionalProperties": figure}), json!({"type": "integer"}));
    let list = |name: &str| json!({"type": "array", "items": named(name)});
    json!({
        "StoredPlan": open("A stored plan never changes.", &["id", "kind", "created_at", "plan"], json!({
            "id": text, "kind": text, "name": free_text, "reference": free_text, "sweep_id": free_text, "created_at": instant, "plan": named("Plan"),
        })),
        "Result": open("Each kind adds fields of its own.", &["kind", "status", "sense", "objective", "bound", "gap", "stats"], json!({
            "kind": text, "name": text, "reference": text, "currency": text, "status": named("Status"), "sense": named("Sense"),
            "objective": figure, "bound": figure, "gap": figure, "breakdown": breakdown,
            "reasons": list("Reason"), "schedule": named("Schedule"), "nearest": named("Nearest"),
            "figures": figures, "left_out": list("LeftOut"), "ashore": list("Ashore"), "bound_scope": text, "stats": named("Stats"),
        })),
        "Nearest": open("Where there is no schedule: one that keeps every rule but the demands in `unmet`.", &["schedule", "unmet"], json!({
            "schedule": named("Schedule"), "unmet": list("Reason"), "objective": figure, "breakdown": breakdown,
        })),
        "LeftOut": open("An order or a task that is not done, and why.", &["reason", "detail"], json!({
            "order": text, "task": text, "platform": text, "penalty": number, "reason": text, "detail": text,
        })),
        "Ashore": open("People who are still to go out at the end of a day.", &["platform", "day", "people"], json!({
            "platform": text, "day": whole, "people": whole,
        })),
        "Evaluation": open("The checker's verdict. Each kind adds fields of its own.", &["valid", "violations", "objective", "breakdown", "schedule"], json!({
            "valid": {"type": "boolean"}, "violations": list("Reason"), "objective": figure, "breakdown": breakdown, "schedule": named("Schedule"),
            "figures": figures, "left_out": list("LeftOut"), "ashore": list("Ashore"),
        })),
        "JobEvent": open("A server-sent event.", &["data"], json!({
            "data": {"type": "string", "contentMediaType": "application/json", "contentSchema": named("Job")},
        })),
        "Schedule": open("The trips of all vessels.", &["trips"], json!({"trips": list("Trip")})),
        "Trip": open("From a base to a base. Each kind adds fields, as under `fixed` in its plan.", &["vessel", "from", "stops"], json!({
            "vessel": text, "from": text, "depart": moment, "turnaround_h": number, "speed_kn": number, "stops": list("Stop"),
        })),
        "Stop": open("A call, or the arrival at a base. Each kind adds fields.", &["site"], json!({
            "site": text, "arrive": moment, "start": moment, "end": moment, "nm": number, "sail_h": number,
            "idle": {"type": "boolean"}, "load": breakdown, "outbound": whole, "homebound": whole,
        })),
        "Simulation": open("The figures depend on the kind.", &["id", "job_id", "created_at", "kind", "draws", "seed"], json!({
            "id": text, "job_id": text, "created_at": instant, "kind": text, "draws": {"type": "integer"}, "seed": {"type": "integer"},
        })),
    })
}

fn requests() -> Value {
    let patch = json!({
        "description": "An RFC 6902 list, where `*` in a path is every row, or an RFC 7396 object.",
        "oneOf": [{"type": "array", "items": {"type": "object"}}, {"type": "object"}],
    });
    let labelled = open("One run.", &["label", "patch"], json!({"label": {"type": "string"}, "patch": patch}));
    let (number, differences) =
        (json!({"type": "number"}), json!({"type": "object", "additionalProperties": named("Difference")}));
    json!({
        "SweepRequest": open("Either `field` and `values`, or `patches`.", &[], json!({
            "field": {"type": "string", "description": "A JSON pointer into the plan, where `*` is every row."},
            "values": {"type": "array", "items": {}, "minItems": 1, "maxItems": sweep::MOST_RUNS},
            "patches": {"type": "array", "items": labelled, "minItems": 1, "maxItems": sweep::MOST_RUNS},
            "solve": named("Solve"),
        })),
        "ReplanRequest": open("What has sailed by `at` stays.", &["at"], json!({
            "at": schema(&Shape::Moment),
            "keep": {"type": "string", "enum": ["trips", "stops"], "description": "Trips that have left stay whole (the default), or only the stops that have begun."},
            "events": {"type": "array", "items": named("Event"), "description": "Any event implies `stops`."},
            "patch": patch,
            "solve": named("Solve"),
        })),
        "Event": record(&offing_planner::live::event_fields()),
        "RollRequest": open("The schedule is taken as sailed until 00:00 on `to`.", &["to"], json!({
            "to": schema(&Shape::Date),
            "days": {"type": "integer", "minimum": 1, "description": "As long as the old plan, if left out."},
            "patch": patch,
            "solve": named("Solve"),
        })),
        "Comparison": open("Two schedules side by side. The changes take the other as the old one.", &["objective", "breakdown", "figures", "changes"], json!({
            "objective": named("Difference"), "breakdown": differences, "figures": differences,
            "changes": {"type": "array", "items": named("Change")},
        })),
        "Difference": open("The difference is this less other.", &["this", "other", "difference"], json!({"this": number, "other": number, "difference": number})),
        "Change": open("How a trip differs from the old schedule's.", &["change", "vessel", "trip", "detail"], json!({
            "change": {"type": "string", "enum": ["added", "removed", "retimed", "amended", "reassigned"]},
            "vessel": {"type": "string"}, "trip": {"type": ["integer", "null"]}, "detail": {"type": "string"},
        })),
    })
}

/// An object that may have further fields.
fn open(description: &str, required: &[&str], properties: Value) -> Value {
    json!({"type": "object", "description": description, "required": required, "properties": properties})
}

pub fn record(fields: &[Field]) -> Value {
    let mut properties = json!({});
    for field in fields {
        let mut property = schema(&field.shape);
        property["description"] = field.doc.into();
        if let Presence::Default(value) = &field.presence
            && !value.is_array()
            && !value.is_object()
        {
            property["default"] = value.clone();
        }
        properties[field.name] = property;
    }
    let required: Vec<&str> =
        fields.iter().filter(|field| matches!(field.presence, Presence::Required)).map(|field| field.name).collect();
    json!({"type": "object", "required": required, "properties": properties, "additionalProperties": false})
}

fn schema(shape: &Shape) -> Value {
    match shape {
        Shape::Flag => json!({"type": "boolean"}),
        Shape::Text | Shape::Zone => json!({"type": "string"}),
        Shape::Id | Shape::Ref(_) => json!({"type": "string", "minLength": 1}),
        Shape::Choice(choices) => json!({"type": "string", "enum": choices}),
        Shape::Number { min, max } => json!({"type": "number", "minimum": min, "maximum": max}),
        Shape::Whole { min, max } => json!({"type": "integer", "minimum": min, "maximum": max}),
        Shape::Date => json!({"type": "string", "format": "date"}),
        Shape::Day => json!({"oneOf": [{"type": "integer", "minimum": 1}, schema(&Shape::Date)]}),
        Shape::Clock => json!({"type": "string", "pattern": "^[0-9]{1,2}:[0-9]{2}(:[0-9]{2})?$"}),
        Shape::Moment => {
            json!({"oneOf": [{"type": "number"}, {"type": "string"}], "description": "Hours from hour 0, or a timestamp."})
        }
        Shape::List { item, most } => json!({"type": "array", "items": schema(item), "maxItems": most}),
        Shape::Map { value, .. } => json!({"type": "object", "additionalProperties": schema(value)}),
        Shape::Record(fields) => record(fields),
        Shape::Either { single, many } => json!({"oneOf": [schema(single), schema(many)]}),
        Shape::Derived => json!({}),
    }
}
