//! The OpenAPI document: what the routes register, plus what holds for all of them.

use serde_json::{Value, json};
use utoipa::OpenApi;

use super::problem::{self, Problem};
use super::{files, forecasts, guard, schemas};
use crate::formats::gantt::dialects::{DhtmlxChart, FrappeTask, VisChart};
use offing_model::outcome::{Reason, Sense};
use offing_model::stats::Stats;

/// The schemas that only the hand-written ones refer to.
#[derive(OpenApi)]
#[openapi(components(schemas(Problem, Reason, Sense, Stats, VisChart, FrappeTask, DhtmlxChart)))]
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
    describe_charts(&mut document);
    document["components"]["schemas"]["Forecast"]["properties"]["plan"] = schemas::named("Plan");
    for route in ["/v1/plans/{id}/evaluate", "/v1/plans/{id}/schedules"] {
        document["paths"][route]["post"]["requestBody"]["content"]["application/json"]["schema"] =
            json!({"anyOf": [schemas::named("Schedule"), schemas::named("Result")]});
    }
    document["webhooks"]["job_ended"]["post"] = json!({
        "summary": "A job has ended",
        "description": "Sent to each endpoint that the operator has configured, and signed as Standard Webhooks says.",
        "operationId": "job_ended",
        "requestBody": {"required": true, "content": {"application/json": {"schema": schemas::named("Webhook")}}},
        "responses": {"2XX": {"description": "Received. After any other answer it is sent again."}},
    });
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
    open_free_objects(&mut document);
    document
}

/// The answer depends on `format`, which OpenAPI cannot say. So that TypeScript can read `bars` without first telling the
/// formats apart, the fields of Offing's own document stand beside the choice, and the list is not called an `array`.
fn describe_charts(document: &mut Value) {
    let tasks = json!({"not": {"type": "object"}, "items": schemas::named("FrappeTask")});
    let charts = [schemas::named("Gantt"), schemas::named("VisChart"), tasks, schemas::named("DhtmlxChart")];
    let own = document["components"]["schemas"]["Gantt"]["properties"].clone();
    document["paths"]["/v1/jobs/{id}/gantt"]["get"]["responses"]["200"]["content"]["application/json"]["schema"] =
        json!({"oneOf": charts, "properties": own});
}

/// Says of each object without stated fields that it may have any. TypeScript's generators take it for an empty one.
fn open_free_objects(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(open_free_objects),
        Value::Object(schema) => {
            schema.values_mut().for_each(open_free_objects);
            if schema.get("type").is_some_and(|sort| sort == "object") && !schema.contains_key("properties") {
                schema.entry("additionalProperties").or_insert(true.into());
            }
        }
        _ => {}
    }
}
