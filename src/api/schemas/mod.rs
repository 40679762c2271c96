//! The JSON schemas that no Rust type gives: those that come from the forms, and those that depend on the kind.
//!
//! `tests/contract` holds real answers against them, and fails on a field that only one side has.

mod forms;
mod kinds;
mod parts;
mod requests;
mod results;
mod simulations;

use serde_json::{Map, Value, json};

pub use forms::record;

pub fn named(name: &str) -> Value {
    json!({"$ref": format!("#/components/schemas/{name}")})
}

pub fn all() -> Map<String, Value> {
    let mut schemas = Schemas::default();
    forms::add(&mut schemas);
    requests::add(&mut schemas);
    results::add(&mut schemas);
    simulations::add(&mut schemas);
    schemas.0
}

/// Schemas by name. Generated clients name their types after them, so a name that has been released stays.
#[derive(Default)]
struct Schemas(Map<String, Value>);

impl Schemas {
    /// Gives a reference to it.
    fn add(&mut self, name: &str, schema: Value) -> Value {
        self.0.insert(name.to_owned(), schema);
        named(name)
    }

    /// A choice of named schemas, which the value of the field `tag` tells apart.
    fn add_tagged(&mut self, name: &str, description: &str, tag: &str, choices: Vec<(&str, Value)>) -> Value {
        let mapping: Map<_, _> =
            choices.iter().map(|(value, choice)| ((*value).to_owned(), choice["$ref"].clone())).collect();
        let choices: Value = choices.into_iter().map(|(_, choice)| choice).collect();
        let discriminator = json!({"propertyName": tag, "mapping": mapping});
        self.add(name, json!({"description": description, "oneOf": choices, "discriminator": discriminator}))
    }
}

/// `crew_transfer` as `CrewTransfer`.
fn capitalised(name: &str) -> String {
    name.split('_').map(|word| word[..1].to_uppercase() + &word[1..]).collect()
}
