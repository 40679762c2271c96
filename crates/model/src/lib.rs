//! What all kinds of plan share: input shapes and mistakes, sites, fleet, calendar, trips and results.
//!
//! Conventions: a moment is an `f64` of elapsed hours from hour 0. Days, sites and vessels are
//! indices from 0 in code, while on the wire days count from 1 and the others go by id.

pub mod calendar;
pub mod forecast_rows;
pub mod form;
pub mod ledger;
pub mod mistake;
pub mod options;
pub mod outcome;
pub mod past;
pub mod reader;
pub mod record;
pub mod restrictions;
pub mod schedule;
pub mod setting;
pub mod shape;
pub mod sites;
pub mod stats;
pub mod trip;

/// The name that an enum's variant has on the wire.
pub fn word(variant: impl serde::Serialize) -> String {
    serde_json::json!(variant).as_str().unwrap_or_default().to_owned()
}
