//! What a result adds: each trip's load, the fuel aboard, each stock's level by day, and the kind's figures.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use super::Trip;
use super::check::{deliveries, levels};
use super::plan::Replenishment;
use offing_model::ledger::{Ledger, Put};
use offing_model::schedule::TimedTrip;
use offing_model::setting::Setting;
use offing_model::trip::by_vessel;

pub fn report(plan: &Replenishment, setting: &Setting, trips: &[Trip], ledger: &mut Ledger) {
    let (mut fuel_burnt_t, mut capacity_t, mut delivered_t, mut days_short) = (0.0, 0.0, 0.0, 0);
    for (vessel, own) in plan.vessels.iter().zip(by_vessel(trips, setting.fleet.len())) {
        let mut aboard_t = vessel.tank_t.map(|tank_t| tank_t - vessel.first_burnt_t);
        for index in own {
            let timed = &mut ledger.trips[index];
            delivered_t += write_load(plan, &trips[index], timed);
            capacity_t += vessel.capacity_t;
            if timed.more["refuel"] == true {
                aboard_t = vessel.tank_t;
            }
            write_fuel(&mut timed.more, aboard_t);
            for stop in &mut timed.stops {
                fuel_burnt_t += stop.nm * vessel.fuel_t_per_nm;
                aboard_t = aboard_t.map(|aboard_t| aboard_t - stop.nm * vessel.fuel_t_per_nm);
                write_fuel(&mut stop.more, aboard_t);
            }
        }
    }
    let stocks = plan.stocks.iter().zip(deliveries(plan, trips, ledger)).map(|(stock, deliveries)| {
        let levels: Vec<f64> = levels(stock, &deliveries, setting.calendar.days()).into_iter().map(tidy).collect();
        let short = levels.iter().filter(|level| **level < 0.0).count();
        days_short += short;
        json!({
            "platform": setting.sites.id(stock.platform),
            "product": plan.products[stock.product].id,
            "delivered": tidy(deliveries.iter().map(|delivery| delivery.quantity).sum()),
            "days_short": short,
            "levels": levels,
        })
    });
    ledger.report.insert("stocks".into(), stocks.collect());
    ledger.report.put("fuel_burnt_t", tidy(fuel_burnt_t));
    ledger.figures.put("delivered_t", tidy(delivered_t));
    ledger.figures.put("capacity_used", if capacity_t > 0.0 { tidy(delivered_t / capacity_t) } else { 0.0 });
    ledger.figures.put("stock_days_short", days_short);
    ledger.figures.put("fuel_burnt_t", tidy(fuel_burnt_t));
}

/// Gives the weight.
fn write_load(plan: &Replenishment, trip: &Trip, timed: &mut TimedTrip) -> f64 {
    let (mut load, mut load_t) = (BTreeMap::<usize, f64>::new(), 0.0);
    for (call, stop) in trip.calls().iter().zip(&mut timed.stops) {
        let mut unload_t = 0.0;
        for (product, quantity) in &call.detail.unload {
            *load.entry(*product).or_default() += quantity;
            unload_t += quantity * plan.products[*product].weight_t;
        }
        stop.more.put("unload_t", tidy(unload_t));
        load_t += unload_t;
    }
    let named = load.into_iter().map(|(product, quantity)| (plan.products[product].id.clone(), tidy(quantity)));
    timed.more.insert("load".into(), named.collect());
    timed.more.put("load_t", tidy(load_t));
    load_t
}

fn write_fuel(fields: &mut Map<String, Value>, aboard_t: Option<f64>) {
    if let Some(aboard_t) = aboard_t {
        fields.put("fuel_t", tidy(aboard_t));
    }
}

/// Rounds to six decimals, so that rounding error does not read as a backlog.
fn tidy(amount: f64) -> f64 {
    (amount * 1e6).round() / 1e6 + 0.0
}
