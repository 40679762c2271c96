//! What following the day asks of this kind: retiming, rolling on, and keeping drawn weights.

use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::{Value, json};

use super::CargoTrip;
use super::instance::{Instance, Rota, Untimed};
use super::plan::CargoPlan;
use offing_model::reader::id_text;
use offing_planner::live::Roll;
use offing_planner::problem::Problem;

/// Gives each vessel's trips their cheapest departures, if they have valid ones. A trip keeps the speed that it states,
/// or else sails at the vessel's. Only where the vessel's is none of its `speeds_kn` is a speed chosen.
pub fn retime(problem: &Problem<CargoPlan>, trips: &mut [CargoTrip]) {
    let instance = &Instance::new(problem);
    let jobs: Vec<Vec<usize>> = trips.iter().map(|trip| instance.jobs_of(trip)).collect();
    let rests = trips.iter().zip(&jobs).filter_map(|(trip, jobs)| {
        let group = instance.group_of(trip).filter(|group| instance.fastest(*group).under_way.is_some())?;
        Some(Rota { group, routes: vec![instance.route(group, jobs.clone())?] })
    });
    let returns = instance.returns(&rests.collect::<Vec<_>>()).unwrap_or_default();
    let mut by_vessel = vec![Vec::new(); problem.setting.fleet.len()];
    (0..trips.len())
        .filter(|index| trips[*index].depart.is_none())
        .for_each(|index| by_vessel[trips[index].vessel].push(index));
    for (vessel, own) in problem.setting.fleet.iter().zip(by_vessel) {
        let Some(group) = own.first().and_then(|index| instance.group_of(&trips[*index])) else { continue };
        let untimed = own.iter().map(|index| {
            let (all, speed_kn) = (instance.groups[group].clone(), trips[*index].detail.unwrap_or(vessel.speed_kn));
            let stated = all.clone().find(|class| (instance.classes[*class].speed_kn - speed_kn).abs() <= 1e-5);
            Untimed { jobs: &jobs[*index], classes: stated.map_or(all, |class| class..class + 1), depart: None }
        });
        let Some(rota) = instance.timed(group, &untimed.collect::<Vec<_>>(), &returns) else { continue };
        let mut free = f64::NEG_INFINITY;
        for (index, route) in own.into_iter().zip(rota.routes) {
            let (trip, begin) = (&mut trips[index], route.booking.earliest.max(free));
            trip.depart = Some(begin + instance.port_h(&route.jobs));
            trip.detail = trip.detail.or(Some(instance.classes[route.class].speed_kn));
            free = begin + route.booking.hours;
        }
    }
}

/// Drops the orders that finished trips have served.
pub fn roll(roll: &Roll<CargoPlan>, plan: &mut Value) {
    let finished = roll.trips.iter().enumerate().filter(|(index, _)| roll.is_finished(*index));
    let served = finished.flat_map(|(_, trip)| &trip.stops).filter_map(|stop| stop.detail);
    let served: FxHashSet<&str> = served.map(|order| &*roll.old.plan.orders[order].id).collect();
    for (table, fields) in [("orders", &["id"][..]), ("correlations", &["order", "with"])] {
        if let Some(rows) = plan.get_mut(table).and_then(Value::as_array_mut) {
            rows.retain(|row| !fields.iter().filter_map(|field| id_text(&row[field])).any(|id| served.contains(&*id)));
        }
    }
}

/// Writes the weights that `old` drew into `plan`, unless a patch has asked for other draws.
pub fn bequeath(old: &CargoPlan, written: &Value, plan: &mut Value) {
    let asked =
        |plan: &Value| ["samples", "keep", "correlation", "seed"].map(|name| plan["uncertainty"][name].as_f64());
    let has_block = plan["uncertainty"].is_object() || plan["uncertainty"].is_null();
    if old.has_given_scenarios || !old.has_spread() || !has_block || !plan["orders"].is_array() {
        return;
    }
    let (scenarios, is_kept) = (old.scenarios(), asked(written) == asked(plan) && plan["scenarios"][0].is_null());
    let rows = written["orders"].as_array().into_iter().flatten().zip(&old.orders).zip(&scenarios.weights_t);
    let drawn: FxHashMap<&str, _> = rows.map(|((row, order), weights_t)| (&*order.id, (row, weights_t))).collect();
    let mut is_any_kept = false;
    for row in plan["orders"].as_array_mut().into_iter().flatten().filter(|row| row.is_object()) {
        let law = |row: &Value| {
            (
                row["spread"].as_f64().filter(|spread| *spread > 0.0),
                row["distribution"].as_str().unwrap_or("normal").to_owned(),
            )
        };
        let before = id_text(&row["id"]).and_then(|id| drawn.get(&*id).copied());
        match before.filter(|(before, _)| is_kept && law(before).0.is_some() && law(before) == law(row)) {
            Some((_, weights_t)) => (row["drawn_t"], is_any_kept) = (json!(weights_t), true),
            None => drop(row.as_object_mut().map(|row| row.shift_remove("drawn_t"))),
        }
    }
    if is_any_kept {
        plan["uncertainty"]["probabilities"] = json!(scenarios.probabilities);
    } else if let Some(block) = plan.get_mut("uncertainty").and_then(Value::as_object_mut) {
        block.shift_remove("probabilities");
    }
}
