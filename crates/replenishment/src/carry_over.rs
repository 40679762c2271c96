//! What a plan takes over from the one before it: the cargo of trips under way, stock levels, and where vessels lie.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::plan::{Replenishment, Voyage};
use offing_model::form::MOST_VESSELS;
use offing_model::reader::id_text;
use offing_model::trip::by_vessel;
use offing_planner::departed::Departed;
use offing_planner::live::Roll;

/// A service that starts this near to midnight has not begun by then.
const INSTANT_H: f64 = 1e-6;

pub fn voyage(departed: &Departed<Replenishment>) -> Voyage {
    let mut aboard = BTreeMap::<usize, f64>::new();
    for (stops, sign) in [(&departed.planned[..], 1.0), (&departed.trip.stops[..departed.facts], -1.0)] {
        for (product, units) in stops.iter().flat_map(|stop| &stop.detail.unload) {
            *aboard.entry(*product).or_default() += sign * units;
        }
    }
    aboard.retain(|_, units| *units > 1e-9);
    Voyage { aboard, home: departed.trip.stops.last().map_or(departed.trip.from, |stop| stop.site) }
}

pub fn roll(roll: &Roll<Replenishment>, plan: &mut Value) {
    for (index, level) in levels(roll).into_iter().enumerate() {
        plan["stocks"][index]["initial"] = json!((level * 1e9).round() / 1e9 + 0.0);
    }
    let starts = vessel_starts(roll);
    match plan.as_object_mut() {
        Some(fields) if starts.is_empty() => drop(fields.shift_remove("vessel_starts")),
        _ => plan["vessel_starts"] = starts.into(),
    }
}

/// Each stock's level at the roll's midnight.
fn levels(roll: &Roll<Replenishment>) -> Vec<f64> {
    let plan = &roll.old.plan;
    let used =
        |demands: &[(usize, f64)]| demands.iter().filter(|(day, _)| *day < roll.day).map(|own| own.1).sum::<f64>();
    let mut levels = Vec::from_iter(plan.stocks.iter().map(|stock| stock.initial - used(&stock.demands)));
    for (index, (trip, timed)) in roll.trips.iter().zip(&roll.evaluation.schedule.trips).enumerate() {
        // A stop with no day came before the old plan's hour 0, and is in its levels already.
        let stops = trip.calls().iter().zip(&timed.stops).filter(|(_, timed)| timed.more.contains_key("day"));
        for (stop, _) in stops.filter(|(_, timed)| roll.is_finished(index) || timed.start < roll.midnight - INSTANT_H) {
            for (product, units) in &stop.detail.unload {
                plan.stock_of.get(&(stop.site, *product)).into_iter().for_each(|stock| levels[*stock] += units);
            }
        }
    }
    levels
}

/// A row for each vessel whose last finished trip leaves it away from home, or short of fuel.
fn vessel_starts(roll: &Roll<Replenishment>) -> Vec<Value> {
    let (plan, setting) = (&roll.old.plan, &roll.old.setting);
    let start = |(index, own): (usize, Vec<usize>)| {
        let vessel = &plan.vessels[index];
        let (mut base, mut burnt_t) = (vessel.first_base, vessel.first_burnt_t);
        for trip in own.into_iter().filter(|trip| roll.is_finished(*trip)) {
            let timed = &roll.evaluation.schedule.trips[trip];
            let nm: f64 = timed.stops.iter().map(|stop| stop.nm).sum();
            burnt_t = nm * vessel.fuel_t_per_nm + if timed.more["refuel"] == true { 0.0 } else { burnt_t };
            base = roll.trips[trip].stops.last()?.site;
        }
        let mut row = json!({"vessel": setting.fleet[index].id, "base": setting.sites.id(base)});
        if let Some(tank_t) = vessel.tank_t.filter(|_| burnt_t > 0.0) {
            row["fuel_t"] = json!(((tank_t - burnt_t).max(0.0) * 1e9).round() / 1e9);
        }
        (base != vessel.home || row.get("fuel_t").is_some()).then_some(row)
    };
    by_vessel(roll.trips, setting.fleet.len()).into_iter().enumerate().filter_map(start).collect()
}

/// Keeps `vessel_starts` in step with a patch of the fleet: a row follows its vessel's new name, or goes with it.
pub fn follow_fleet(old: &Value, plan: &mut Value) {
    let (before, after) = (fleet(old), fleet(plan));
    let Some(rows) = plan.get_mut("vessel_starts").and_then(Value::as_array_mut) else { return };
    rows.retain_mut(|row| {
        let Some((_, place)) = before.iter().find(|(name, _)| id_text(&row["vessel"]).as_ref() == Some(name)) else {
            return true;
        };
        after.iter().find(|(_, own)| own == place).map(|(name, _)| row["vessel"] = json!(name)).is_some()
    });
}

/// Each vessel's name, with its row's id and its number in that row.
fn fleet(plan: &Value) -> Vec<(String, (String, u64))> {
    let vessels = |row: &Value| {
        let (id, count) = (id_text(&row["id"]).unwrap_or_default(), row["count"].as_f64().unwrap_or(1.0) as u64);
        let named =
            move |number| (if count == 1 { id.clone() } else { format!("{id}-{number}") }, (id.clone(), number));
        (1..=count.min(MOST_VESSELS as u64)).map(named)
    };
    plan["vessels"].as_array().into_iter().flatten().take(MOST_VESSELS).flat_map(vessels).collect()
}
