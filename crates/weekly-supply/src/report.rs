//! What a result adds for the planner: the fleet to charter, and each platform's week.

use serde_json::{Value, json};

use super::plan::{WeeklySupply, WeeklyTrip};
use super::week::WEEKDAYS;
use offing_model::ledger::{Ledger, Put};
use offing_model::schedule::TimedTrip;
use offing_model::setting::Setting;
use offing_model::trip::by_vessel;

pub fn report(plan: &WeeklySupply, setting: &Setting, trips: Option<&[WeeklyTrip]>, ledger: &mut Ledger) {
    if plan.prices_shortfall() {
        let scope = format!(
            "The bound holds for the plan's {} weather draws, and for the cheapest visiting order of each set of \
             platforms and voyage length.",
            plan.robustness.weather.draws().len()
        );
        ledger.report.put("bound_scope", scope);
    }
    let Some(trips) = trips else { return };
    if plan.prices_shortfall() {
        let total = ledger.trips.iter().fold(0.0, |sum, trip| sum + figure(trip, "expected_shortfall_m2"));
        ledger.report.put("expected_shortfall_m2", total);
        ledger.figures.put("expected_shortfall_m2", total);
    }
    figures(plan, setting, trips, ledger);
    ledger.report.put("fleet", fleet(plan, setting, trips, &ledger.trips));
    ledger.report.put("visits", visits(setting, trips, &ledger.trips));
}

/// How well the chartered vessels are used.
fn figures(plan: &WeeklySupply, setting: &Setting, trips: &[WeeklyTrip], ledger: &mut Ledger) {
    let total = |name: &str| ledger.trips.iter().fold(0.0, |sum, trip| sum + figure(trip, name));
    let share = |part: f64, whole: f64| if whole > 0.0 { part / whole } else { 0.0 };
    let chartered_days = 7 * by_vessel(trips, setting.fleet.len()).iter().filter(|week| !week.is_empty()).count();
    let deck_m2 = trips.iter().map(|trip| plan.vessels[setting.fleet[trip.vessel].row].deck_m2).sum();
    let (days, load_m2) = (total("voyage_days"), total("load_m2"));
    let stops = ledger.trips.iter().flat_map(|trip| &trip.stops);
    let waiting_h = stops.fold(0.0, |hours, stop| hours + stop.start - stop.arrive);
    ledger.figures.put("visits", trips.iter().map(|trip| trip.calls().len()).sum::<usize>());
    ledger.figures.put("voyage_days", days as usize);
    ledger.figures.put("idle_days", chartered_days.saturating_sub(days as usize));
    ledger.figures.put("vessel_use", share(days, chartered_days as f64));
    ledger.figures.put("deck_use", share(load_m2, deck_m2));
    ledger.figures.put("waiting_h", waiting_h);
}

fn figure(trip: &TimedTrip, name: &str) -> f64 {
    trip.more.get(name).and_then(Value::as_f64).unwrap_or(0.0)
}

fn fleet(plan: &WeeklySupply, setting: &Setting, trips: &[WeeklyTrip], timed: &[TimedTrip]) -> Vec<Value> {
    let weeks = setting.fleet.iter().zip(by_vessel(trips, setting.fleet.len()));
    let rows = weeks.filter(|(_, week)| !week.is_empty()).map(|(vessel, week)| {
        let total = |name: &str| week.iter().map(|index| figure(&timed[*index], name)).sum::<f64>();
        let (days, deck_m2) = (total("voyage_days") as usize, plan.vessels[vessel.row].deck_m2 * week.len() as f64);
        json!({
            "vessel": vessel.id,
            "voyages": week.len(),
            "voyage_days": days,
            "idle_days": 7_usize.saturating_sub(days),
            "deck_use": if deck_m2 > 0.0 { total("load_m2") / deck_m2 } else { 0.0 },
        })
    });
    rows.collect()
}

fn visits(setting: &Setting, trips: &[WeeklyTrip], timed: &[TimedTrip]) -> Vec<Value> {
    let mut calls = vec![Vec::new(); setting.sites.all.len()];
    for (trip, timed) in trips.iter().zip(timed) {
        for (stop, times) in trip.calls().iter().zip(&timed.stops) {
            calls[stop.site].push((figure(timed, "day") as usize - 1, (times.start + 1e-9).rem_euclid(168.0)));
        }
    }
    let rows = setting.sites.platforms().map(|site| {
        let calls = &mut calls[site];
        calls.sort_by_key(|(day, _)| *day);
        let mut starts: Vec<f64> = calls.iter().map(|(_, start)| *start).collect();
        starts.sort_by(f64::total_cmp);
        starts.extend(starts.first().map(|first| first + 168.0));
        json!({
            "platform": setting.sites.id(site),
            "departure_days": calls.iter().map(|(day, _)| WEEKDAYS[*day]).collect::<Vec<_>>(),
            "service_days": calls.iter().map(|(_, start)| WEEKDAYS[(start / 24.0) as usize % 7]).collect::<Vec<_>>(),
            "longest_gap_h": starts.windows(2).map(|pair| pair[1] - pair[0]).reduce(f64::max),
        })
    });
    rows.collect()
}
