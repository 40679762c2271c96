//! What a result adds for the planner: who waits where, and each day's work and costs.

use rustc_hash::FxHashSet;
use serde_json::{Map, Value, json};

use super::CrewTrip;
use super::check::{self, Backlog};
use super::plan::CrewTransfer;
use offing_model::ledger::{Ledger, Put};
use offing_model::setting::Setting;

#[derive(Clone, Default)]
struct Work {
    vessels: FxHashSet<usize>,
    trips: usize,
    delivered: usize,
    picked_up: usize,
}

pub fn report(plan: &CrewTransfer, setting: &Setting, trips: &[CrewTrip], ledger: &mut Ledger) {
    let mut again = Ledger::new(setting, trips.len());
    again.recall(&Vec::from_iter((0..trips.len()).map(|index| Some(ledger.sailed(index)?.row))));
    let mut account = check::check(plan, setting, trips, &mut again);
    let mut work = vec![Work::default(); setting.calendar.days()];
    for trip in trips {
        let day = &mut work[check::day_of(setting, trip).unwrap_or(0)];
        day.vessels.insert(trip.vessel);
        day.trips += 1;
        day.delivered += trip.stops.iter().map(|stop| stop.detail.deliver).sum::<usize>();
        day.picked_up += trip.stops.iter().map(|stop| stop.detail.pick_up).sum::<usize>();
    }
    let waiting = list("waiting", &mut account.waiting, setting, ledger);
    let ashore = plan.rules.late_cost_per_day.map(|_| list("ashore", &mut account.ashore, setting, ledger));

    let (days, mean) =
        (setting.calendar.days() as f64, |by_day: &[u64]| by_day.iter().sum::<u64>() as f64 / by_day.len() as f64);
    let vessel_days: usize = work.iter().map(|day| day.vessels.len()).sum();
    let seat_use = seat_use(plan, setting, trips, ledger);
    ledger.figures.put("vessel_days", vessel_days);
    ledger.figures.put("vessel_use", (vessel_days as f64 / (days * setting.fleet.len().max(1) as f64)).min(1.0));
    ledger.figures.put("seat_use", seat_use);
    ledger.figures.put("delivered", work.iter().map(|day| day.delivered).sum::<usize>());
    ledger.figures.put("picked_up", work.iter().map(|day| day.picked_up).sum::<usize>());
    ledger.figures.put("mean_waiting", mean(&waiting));
    ashore.iter().for_each(|ashore| ledger.figures.put("mean_ashore", mean(ashore)));

    let days = work.iter().zip(&account.costs).enumerate().map(|(day, (work, costs))| {
        let mut row = Map::new();
        row.put("day", day + 1);
        row.put("date", setting.calendar.date(day).to_string());
        row.put("vessels", work.vessels.len());
        row.put("trips", work.trips);
        row.put("delivered", work.delivered);
        row.put("picked_up", work.picked_up);
        row.put("left_waiting", waiting[day]);
        ashore.iter().for_each(|ashore| row.put("left_ashore", ashore[day]));
        costs.terms(plan).for_each(|(term, amount)| row.put(term, amount));
        row.put("total", costs.terms(plan).map(|(_, amount)| amount).sum::<f64>());
        Value::Object(row)
    });
    ledger.report.insert("costs_by_day".into(), days.collect());
}

/// The share of the seats that are taken, over all hours under way.
fn seat_use(plan: &CrewTransfer, setting: &Setting, trips: &[CrewTrip], ledger: &Ledger) -> f64 {
    let (mut taken, mut offered) = (0.0, 0.0);
    for (trip, stop) in
        trips.iter().zip(&ledger.trips).flat_map(|(trip, timed)| timed.stops.iter().map(move |stop| (trip, stop)))
    {
        taken += stop.sail_h * stop.more.get("aboard").and_then(Value::as_f64).unwrap_or(0.0);
        offered += stop.sail_h * plan.vessels[setting.fleet[trip.vessel].row].seats as f64;
    }
    if offered > 0.0 { taken / offered } else { 0.0 }
}

/// Reports the rows of a backlog, and gives each day's head count.
fn list(name: &str, rows: &mut [Backlog], setting: &Setting, ledger: &mut Ledger) -> Vec<u64> {
    let mut by_day = vec![0; setting.calendar.days()];
    rows.sort_unstable();
    let rows = rows.iter().map(|(day, site, people)| {
        by_day[usize::from(*day)] += u64::from(*people);
        json!({"day": day + 1, "platform": setting.sites.id(usize::from(*site)), "people": people})
    });
    ledger.report.insert(name.into(), rows.collect());
    by_day
}
