//! The figures that every result has.

use std::collections::BTreeSet;

use serde_json::Map;

use offing_model::ledger::{Ledger, Put};

/// Puts the shared figures, and after them the kind's own, in the report.
pub fn write(ledger: &mut Ledger) {
    let (trips, mut figures) = (&ledger.trips, Map::new());
    figures.put("trips", trips.len());
    figures.put("vessels_used", trips.iter().map(|trip| &trip.vessel).collect::<BTreeSet<_>>().len());
    figures.put("sailed_nm", trips.iter().flat_map(|trip| &trip.stops).fold(0.0, |nm, stop| nm + stop.nm));
    figures.put("hours_at_sea", trips.iter().fold(0.0, |hours, trip| hours + trip.home() - trip.depart));
    figures.append(&mut ledger.figures);
    ledger.report.put("figures", figures);
}
