//! The OpenAPI document: what the routes register, plus what holds for all of them.

use serde_json::{Value, json};
use utoipa::OpenApi;

use super::problem::{self, Problem};
use super::{files, forecasts, guard, schemas};
use offing_model::outcome::{Reason, Sense};
use offing_model::stats::Stats;

/// The schemas that only the hand-written ones refer to.
#[derive(OpenApi)]
#[openapi(components(schemas(Problem, Reason, Sense, Stats)))]
struct Referred;

pub fn document() -> Value {
    let mut document = json!(super::routes().into_openapi().merge_from(Referred::openapi()));
    document["info"] = json!({
        "title": "Offing",
        "version": env!("CARGO_PKG_VERSION"),
        "description": "Plans offshore vessel logistics. Post a plan, follow its job, and read the schedule with a proof of how good it is.",
    });
    document["components"]["securitySchemes"] = json!({"key": {"type": "http", "scheme": "bearer"}});
    for (name, schema) in schemas::all() {
        document["components"]["schemas"][name] = schema;
    }
    files::describe(&mut document);
    forecasts::describe(&mut document);
    let failure =
        json!({"description": "An error.", "content": {problem::CONTENT_TYPE: {"schema": schemas::named("Problem")}}});
    for (path, item) in document["paths"].as_object_mut().into_iter().flatten() {
        for operation in item.as_object_mut().into_iter().flat_map(|item| item.values_mut()) {
            operation["responses"]["default"] = failure.clone();
            if guard::needs_key(path) {
                // The empty choice is a service that has no keys.
                operation["security"] = json!([{"key": []}, {}]);
            }
        }
    }
    document
}
