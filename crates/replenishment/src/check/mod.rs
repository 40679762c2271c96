//! The rules and costs of a replenishment schedule.

mod logbook;
mod whereabouts;

use serde::Serialize;

use self::logbook::Logbook;
use super::Trip;
use super::plan::{FixedTrip, Replenishment, Stock};
use offing_model::ledger::{Ledger, TIME_TOLERANCE_H};
use offing_model::setting::Setting;
use offing_model::trip::by_vessel;

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Rule {
    WrongBase,
    LegToSameSite,
    OutsideDay,
    TooManyLegs,
    TurnaroundTooSoon,
    OutsideWindow,
    IdleOffshore,
    OverCapacity,
    OutOfFuel,
    NotStocked,
    NotAboard,
    AboveMax,
    BeforeFixedTrip,
}

/// Whether a weight or a quantity is above its limit by more than rounding error.
pub fn exceeds(amount: f64, limit: f64) -> bool {
    amount > limit + 1e-6 * limit.abs().max(1.0)
}

pub fn check(plan: &Replenishment, setting: &Setting, trips: &[Trip], ledger: &mut Ledger) {
    for term in ["sailing", "charter", "holding", "shortage"] {
        ledger.add(term, 0.0);
    }
    for (vessel, own) in by_vessel(trips, setting.fleet.len()).iter().enumerate() {
        let mut log = Logbook::new(plan, setting, vessel, ledger);
        own.iter().for_each(|index| log.trip(*index, &trips[*index]));
        check_order(&plan.fixed[vessel], trips, own, ledger);
    }
    for (index, deliveries) in deliveries(plan, trips, ledger).iter().enumerate() {
        check_stock(plan, setting, index, deliveries, ledger);
    }
}

/// Where a vessel lies and what fuel it has depend on all its earlier trips, so the fixed ones come first.
fn check_order(fixed: &[FixedTrip], trips: &[Trip], own: &[usize], ledger: &mut Ledger) {
    let (mut pending, mut ahead) = (Vec::from_iter(fixed), Vec::new());
    for &index in own {
        let (depart, day) = (ledger.trips[index].depart, day_of_stop(ledger, index, 0));
        let is_this = |fixed: &&FixedTrip| {
            fixed.sites.iter().eq(trips[index].stops.iter().map(|stop| &stop.site))
                && fixed.depart.is_none_or(|moment| (moment - depart).abs() <= TIME_TOLERANCE_H)
                && (fixed.first_day.is_none() || fixed.first_day == day)
        };
        let Some(found) = pending.iter().position(is_this) else {
            ahead.push((index, day.unwrap_or(0)));
            continue;
        };
        pending.remove(found);
        for (index, day) in ahead.drain(..) {
            let detail = format!(
                "{} makes a trip on day {} ahead of one of its fixed trips",
                ledger.trips[index].vessel,
                day + 1
            );
            ledger.departure_breaks(index, Rule::BeforeFixedTrip, detail);
        }
    }
}

pub struct Delivery {
    pub day: usize,
    pub quantity: f64,
    trip: usize,
    stop: usize,
}

/// What each stock receives, on the days that the ledger has for the stops.
pub fn deliveries(plan: &Replenishment, trips: &[Trip], ledger: &Ledger) -> Vec<Vec<Delivery>> {
    let mut deliveries: Vec<Vec<Delivery>> = plan.stocks.iter().map(|_| Vec::new()).collect();
    for (trip, sailed) in trips.iter().enumerate() {
        for (stop, call) in sailed.calls().iter().enumerate() {
            let Some(day) = day_of_stop(ledger, trip, stop) else { continue };
            for (product, quantity) in call.detail.unload.iter().filter(|(_, quantity)| *quantity > 0.0) {
                if let Some(stock) = plan.stock_of.get(&(call.site, *product)) {
                    deliveries[*stock].push(Delivery { day, quantity: *quantity, trip, stop });
                }
            }
        }
    }
    deliveries
}

/// A stock's level at the end of each day.
pub fn levels(stock: &Stock, deliveries: &[Delivery], days: usize) -> Vec<f64> {
    let mut levels = vec![0.0; days];
    deliveries.iter().for_each(|delivery| levels[delivery.day] += delivery.quantity);
    stock.demands.iter().for_each(|(day, quantity)| levels[*day] -= quantity);
    let mut level = stock.initial;
    for change in &mut levels {
        level += *change;
        *change = level;
    }
    levels
}

/// A stop before hour 0 has none. What it unloaded is in the stocks' `initial`.
fn day_of_stop(ledger: &Ledger, trip: usize, stop: usize) -> Option<usize> {
    ledger.trips[trip].stops[stop].more.get("day")?.as_u64().map(|number| number as usize - 1)
}

fn check_stock(plan: &Replenishment, setting: &Setting, index: usize, deliveries: &[Delivery], ledger: &mut Ledger) {
    let stock = &plan.stocks[index];
    let levels = levels(stock, deliveries, setting.calendar.days());
    ledger.add("holding", stock.holding_cost * levels.iter().map(|level| level.max(0.0)).sum::<f64>());
    ledger.add("shortage", stock.shortage_cost * levels.iter().map(|level| (-level).max(0.0)).sum::<f64>());

    let Some(max) = stock.max else { return };
    let name = || plan.stock_name(setting, stock);
    let detail = |day: usize| format!("{} ends day {} at {:.3}, above its max of {max}", name(), day + 1, levels[day]);
    if overfull_level(stock, setting).is_some() {
        ledger.leaves_unmet(format!("/stocks/{index}/max"), Rule::AboveMax, detail(0));
    }
    // Levels rise only by deliveries, so the last one of the first such day is to blame.
    let open = deliveries.iter().rev().filter(|delivery| !ledger.is_fact(delivery.trip, delivery.stop));
    let overfilling = open.filter(|delivery| exceeds(levels[delivery.day], max));
    if let Some(last) = overfilling.min_by_key(|delivery| delivery.day) {
        ledger.stop_breaks(last.trip, last.stop, Rule::AboveMax, detail(last.day));
    }
}

/// The level at the end of day 1 with nothing delivered, if even that is above the stock's `max` and is not past.
pub fn overfull_level(stock: &Stock, setting: &Setting) -> Option<f64> {
    let used: f64 = stock.demands.iter().filter(|(day, _)| *day == 0).map(|(_, quantity)| quantity).sum();
    let is_past = setting.past.is_over(setting.calendar.midnight(1));
    Some(stock.initial - used).filter(|level| !is_past && stock.max.is_some_and(|max| exceeds(*level, max)))
}
