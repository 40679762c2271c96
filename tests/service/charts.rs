//! What the service gives the dashboard's charts: the coast, and the waves of a forecast.

use serde_json::json;

use crate::harness::{Server, example};
use crate::weather::{at, cargo_plan, laid, storm};

#[test]
fn a_platform_far_inland_gets_a_warning_and_a_base_does_not() {
    let (server, mut plan) = (Server::new(), example("cargo-orders"));
    assert_eq!(server.post("/v1/validate", &plan).expect(200)["warnings"], json!([]));
    (plan["bases"][0]["lon"], plan["platforms"][1]["lon"]) = (json!(9), json!(9.5));
    let warnings = server.post("/v1/validate", &plan).expect(200)["warnings"].take();
    let is_inland = |warning: &&serde_json::Value| warning["detail"].as_str().unwrap().contains("lies on land");
    let inland: Vec<_> = warnings.as_array().unwrap().iter().filter(is_inland).map(|own| &own["pointer"]).collect();
    assert_eq!(inland, ["/platforms/1"]);
}

#[test]
fn a_plan_keeps_its_waves_and_a_newer_forecast_replaces_those_still_to_come() {
    let server = Server::new();
    let mut plan = laid(&server, &cargo_plan(), &storm(0..20, "4"), json!({"limit_m": 2}))["plan"].take();
    assert_eq!(plan["forecast_waves"][0], json!({"from": at(0), "until": at(20), "height_m": 4.0}));
    plan["not_before"] = 6.into();
    let options = json!({"limit_m": 3, "platforms": {"B": 2.5}, "replace": true});
    let plan = laid(&server, &plan, &storm(0..10, "5"), options)["plan"].take();
    let waves = plan["forecast_waves"].as_array().unwrap();
    assert_eq!(waves[0], json!({"from": at(0), "until": at(6), "height_m": 4.0}));
    assert_eq!(waves[1], json!({"from": at(6), "until": at(10), "height_m": 5.0}));
    assert_eq!(waves.len(), 3);
    assert_eq!(plan["forecast_limits"], json!([{"limit_m": 3.0}, {"platform": "B", "limit_m": 2.5}]));
}
