//! The schemas that come from the forms: plans, and merge patches to them.

use serde_json::{Value, json};

use super::parts::{by_name, choice, or_null};
use super::{Schemas, capitalised, named};
use crate::planners::kinds;
use offing_model::shape::{Field, Presence, Shape};

pub(super) fn add(schemas: &mut Schemas) {
    let (mut plans, mut patches) = (Vec::new(), Vec::new());
    for kind in kinds() {
        let (name, fields) = (capitalised(kind.name), (kind.form)().plan_fields());
        let (mut plan, mut patch) = (record(&fields), partial_record(&fields));
        plan["properties"]["kind"] = choice(&[kind.name]);
        plan["properties"]["start_from"]["items"] = named("Trip");
        // A patch replaces a table whole, so its rows are the plan's own.
        for field in &fields {
            let table = &mut plan["properties"][field.name];
            if table["items"]["type"] == "object" {
                let row = format!("{name}Plan{}Item", capitalised(field.name));
                table["items"] = schemas.add(&row, table["items"].take());
            }
            if table["type"] == "array" || field.name == "kind" {
                patch["properties"][field.name] = removable(field, table.clone());
            }
        }
        plans.push((kind.name, schemas.add(&format!("{name}Plan"), plan)));
        patches.push(schemas.add(&format!("{name}Patch"), patch));
    }
    schemas.add_tagged("Plan", "A fleet, its sites and the work to be done.", "kind", plans);
    let description = "An RFC 7396 object: what it names is replaced, a table as a whole, and `null` removes.";
    schemas.add("MergePatch", json!({"description": description, "anyOf": patches}));
}

/// A default is written as `x-default`. Given `default`, one generator makes the field required, and another sends the
/// value, which in a `solve` block would override the plan's own.
pub fn record(fields: &[Field]) -> Value {
    let mut properties = json!({});
    for field in fields {
        let mut property = schema(&field.shape);
        property["description"] = field.doc.into();
        if let Presence::Default(value) = &field.presence
            && !value.is_array()
            && !value.is_object()
        {
            property["description"] = format!("{} Default: {value}.", field.doc).into();
            property["x-default"] = value.clone();
        }
        properties[field.name] = property;
    }
    let required: Vec<&str> = fields.iter().filter(|field| is_required(field)).map(|field| field.name).collect();
    json!({"type": "object", "required": required, "properties": properties, "additionalProperties": false})
}

/// A record of which nothing is required, and whose defaults do not hold, since it is laid over another.
pub(super) fn overlay(fields: &[Field], schema_of: impl Fn(&Field) -> Value) -> Value {
    let mut properties = json!({});
    for field in fields {
        properties[field.name] = schema_of(field);
        properties[field.name]["description"] = field.doc.into();
    }
    json!({"type": "object", "properties": properties, "additionalProperties": false})
}

fn partial_record(fields: &[Field]) -> Value {
    overlay(fields, |field| removable(field, partial(&field.shape)))
}

/// What a merge patch may hold for a value of this shape.
fn partial(shape: &Shape) -> Value {
    match shape {
        Shape::Record(fields) => partial_record(fields),
        Shape::Map { value, .. } => by_name(or_null(partial(value))),
        Shape::Either { single, many } => json!({"oneOf": [schema(single), partial(many)]}),
        _ => schema(shape),
    }
}

fn removable(field: &Field, schema: Value) -> Value {
    if is_required(field) { schema } else { or_null(schema) }
}

pub(super) fn is_required(field: &Field) -> bool {
    matches!(field.presence, Presence::Required)
}

pub(super) fn schema(shape: &Shape) -> Value {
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
