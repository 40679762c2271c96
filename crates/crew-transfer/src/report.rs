//! What a result adds for the planner: who waits where, and each day's work and costs.

use rustc_hash::FxHashSet;
use serde_json::{Map, Value, json};

use super::CrewTrip;
use super::check::{self, TERMS};
use super::plan::CrewTransfer;
use offing_model::ledger::{Ledger, Put};
use offing_model::setting::Setting;

#[derive(Clone, Default)]
struct Work {
    vessels: FxHashSet<usize>,
    trips: usize,
    delivered: usize,
    picked_up: usize,
    left_waiting: usize,
}

pub fn report(plan: &CrewTransfer, setting: &Setting, trips: &[CrewTrip], ledger: &mut Ledger) {
    let mut account = check::check(plan, setting, trips, &mut Ledger::new(setting, trips.len()));
    let mut work = vec![Work::default(); setting.calendar.days()];
    for trip in trips {
        let day = &mut work[check::day_of(setting, trip)];
        day.vessels.insert(trip.vessel);
        day.trips += 1;
        day.delivered += trip.stops.iter().map(|stop| stop.detail.deliver).sum::<usize>();
        day.picked_up += trip.stops.iter().map(|stop| stop.detail.pick_up).sum::<usize>();
    }
    account.waiting.sort_unstable();
    let waiting = account.waiting.iter().map(|(day, site, people)| {
        work[*day].left_waiting += people;
        json!({"day": day + 1, "platform": setting.sites.id(*site), "people": people})
    });
    ledger.report.insert("waiting".into(), waiting.collect());

    let days = work.iter().zip(&account.costs).enumerate().map(|(day, (work, costs))| {
        let mut row = Map::new();
        row.put("day", day + 1);
        row.put("date", setting.calendar.date(day).to_string());
        row.put("vessels", work.vessels.len());
        row.put("trips", work.trips);
        row.put("delivered", work.delivered);
        row.put("picked_up", work.picked_up);
        row.put("left_waiting", work.left_waiting);
        TERMS.into_iter().zip(costs.terms()).for_each(|(term, amount)| row.put(term, amount));
        row.put("total", costs.terms().iter().sum::<f64>());
        Value::Object(row)
    });
    ledger.report.insert("costs_by_day".into(), days.collect());
}
