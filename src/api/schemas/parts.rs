//! A short way to write the schema of an object.

use serde_json::{Map, Value, json};

/// A field of an object.
#[derive(Clone)]
pub struct Part {
    pub name: &'static str,
    pub schema: Value,
    pub doc: &'static str,
    /// For an answer, this must hold of what every release has stored too.
    pub is_required: bool,
}

pub fn required(name: &'static str, schema: Value, doc: &'static str) -> Part {
    Part { name, schema, doc, is_required: true }
}

pub fn optional(name: &'static str, schema: Value, doc: &'static str) -> Part {
    Part { name, schema, doc, is_required: false }
}

/// It may gain fields in a later release, so the schema allows others.
pub fn object(description: &str, parts: impl IntoIterator<Item = Part>) -> Value {
    let (mut needed, mut properties) = (Vec::new(), Map::new());
    for Part { name, mut schema, doc, is_required } in parts {
        needed.extend(is_required.then_some(name));
        schema["description"] = doc.into();
        properties.insert(name.to_owned(), schema);
    }
    json!({"type": "object", "description": description, "required": needed, "properties": properties})
}

/// The fields of all the lists. One is required if it is so in each, and takes any of its types.
pub fn merged(lists: &[Vec<Part>]) -> Vec<Part> {
    let mut parts: Vec<Part> = Vec::new();
    for first in lists.iter().flatten() {
        if parts.iter().any(|part| part.name == first.name) {
            continue;
        }
        let namesakes: Vec<&Part> = lists.iter().flatten().filter(|part| part.name == first.name).collect();
        let mut types: Vec<&Value> = namesakes.iter().map(|part| &part.schema).collect();
        types.dedup();
        parts.push(Part {
            name: first.name,
            schema: if types.len() == 1 { first.schema.clone() } else { json!({"anyOf": types}) },
            doc: if namesakes.iter().all(|part| part.doc == first.doc) {
                first.doc
            } else {
                "As in its kind's result."
            },
            is_required: namesakes.len() == lists.len() && namesakes.iter().all(|part| part.is_required),
        });
    }
    parts
}

pub fn text() -> Value {
    json!({"type": "string"})
}

pub fn number() -> Value {
    json!({"type": "number"})
}

pub fn whole() -> Value {
    json!({"type": "integer"})
}

pub fn instant() -> Value {
    json!({"type": "string", "format": "date-time"})
}

pub fn choice(words: &[&str]) -> Value {
    json!({"type": "string", "enum": words})
}

pub fn list(item: Value) -> Value {
    json!({"type": "array", "items": item})
}

/// An object whose keys are the user's own names.
pub fn by_name(value: Value) -> Value {
    json!({"type": "object", "additionalProperties": value})
}

pub fn or_null(mut schema: Value) -> Value {
    match schema["type"].as_str() {
        Some(plain @ ("string" | "number" | "integer" | "boolean")) if schema.get("enum").is_none() => {
            schema["type"] = json!([plain, "null"]);
            schema
        }
        _ => json!({"anyOf": [schema, {"type": "null"}]}),
    }
}
