//! The cheapest days for given stops and quantities.
//!
//! With the order of a stock's deliveries known, each has a cost of its own for every day, and a vessel's best days
//! are a shortest path. That is exact where one vessel supplies a stock. Where several do, the order is taken from
//! the days so far, and the vessels are timed again for as long as that pays.

use std::time::Instant;

use super::Trip;
use super::instance::Instance;
use super::plan::{Replenishment, Stock};
use super::ship::{Position, Ship};
use offing_engine::run::Run;
use offing_planner::problem::Problem;

const MOST_ROUNDS: usize = 8;
/// What a unit above a stock's `max` weighs for a day, against the dearest other cost.
const OVERFLOW: f64 = 1e6;

/// A stop whose day is open.
struct Call {
    trip: usize,
    stop: usize,
    site: usize,
    refuel: bool,
    day: usize,
    /// By day.
    costs: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Label {
    at: Position,
    cost: f64,
    /// Its index among the labels of the call before.
    before: usize,
}

pub fn retime(problem: &Problem<Replenishment>, trips: &mut [Trip]) {
    let (run, mut best) = (Run::new(&problem.setting.options, Instant::now()), problem.check(trips));
    let instance = &Instance::new(problem, &run);
    if best.schedule.trips.len() != trips.len() {
        return;
    }
    let call = |(trip, stop): (usize, usize)| {
        let timed = &best.schedule.trips[trip];
        let day = timed.stops[stop].more.get("day").and_then(|day| day.as_u64()).map_or(0, |day| day as usize - 1);
        let (site, refuel) = (trips[trip].stops[stop].site, stop == 0 && timed.more["refuel"] == true);
        Call { trip, stop, site, refuel: refuel && timed.depart >= problem.setting.past.until, day, costs: Vec::new() }
    };
    let mut routes =
        Vec::from_iter(instance.open_stops(trips).into_iter().map(|own| Vec::from_iter(own.into_iter().map(call))));
    for _ in 0..MOST_ROUNDS {
        cost_days(instance, trips, &mut routes);
        let mut trial = trips.to_vec();
        for (ship, route) in instance.ships.iter().zip(&mut routes) {
            if choose_days(instance, ship, route).is_some() {
                route.iter().for_each(|call| trial[call.trip].stops[call.stop].detail.day = Some(call.day));
            }
        }
        let timed = problem.check(&trial);
        if (timed.violations.len(), timed.objective) >= (best.violations.len(), best.objective) {
            break;
        }
        trips.clone_from_slice(&trial);
        best = timed;
    }
}

/// Gives each call its cost by day, with each stock's deliveries in the order that they have.
fn cost_days(instance: &Instance, trips: &[Trip], routes: &mut [Vec<Call>]) {
    let plan = &instance.problem.plan;
    let mut calls = Vec::from_iter(routes.iter_mut().flatten());
    calls.sort_by_key(|call| call.day);
    let rates = plan.stocks.iter().map(|stock| stock.holding_cost.max(stock.shortage_cost));
    let overflow = OVERFLOW * rates.chain(plan.vessels.iter().map(|vessel| vessel.day_rate)).fold(1.0, f64::max);
    let (needs, mut brought) = (instance.needs().collect::<Vec<_>>(), vec![0.0; plan.stocks.len()]);
    for call in calls {
        call.costs = vec![0.0; instance.days];
        for (product, units) in &trips[call.trip].stops[call.stop].detail.unload {
            let Some(&index) = plan.stock_of.get(&(call.site, *product)) else { continue };
            let Stock { holding_cost, shortage_cost, max, .. } = plan.stocks[index];
            let cost = |level: f64| {
                let excess = max.map_or(0.0, |max| (level - max - 5e-7 * max.max(1.0)).max(0.0));
                holding_cost * level.max(0.0) - shortage_cost * level.min(0.0) + overflow * excess
            };
            let mut onward = 0.0;
            for (total, need) in call.costs.iter_mut().zip(&needs[index]).rev() {
                onward += cost(brought[index] + units - need) - cost(brought[index] - need);
                *total += onward;
            }
            brought[index] += units;
        }
    }
}

/// `None`, with the days as they were, if the route fits on no days.
fn choose_days(instance: &Instance, ship: &Ship, route: &mut [Call]) -> Option<()> {
    let mut layers = vec![vec![Label { at: ship.start, cost: 0.0, before: 0 }]];
    for call in route.iter() {
        let (mut next, labels) = (Vec::<Label>::new(), layers.last()?);
        let mut cheapest = f64::INFINITY;
        for (before, &Label { at, cost, .. }) in labels.iter().enumerate() {
            // From a base any later day will do, and labels that are no cheaper than an earlier one add none.
            let last = match instance.is_base(at.site) {
                true if cost < cheapest => instance.days,
                true => at.day,
                false => at.day + usize::from(at.may_lie_out()),
            };
            cheapest = cheapest.min(cost);
            let origins = (at.day..instance.days.min(last + 1)).flat_map(|day| instance.departures(ship, at.on(day)));
            let arrivals = origins.filter_map(|from| instance.sail(ship, &from, call.site, call.refuel));
            for to in arrivals.chain(ship.forced_home(&at, call.site)) {
                next.push(Label {
                    at: to,
                    cost: cost + instance.leg_cost(ship, at.site, &to) + call.costs[to.day],
                    before,
                });
            }
        }
        layers.push(undominated(next));
    }
    let (mut index, _) = layers.last()?.iter().enumerate().min_by(|a, b| a.1.cost.total_cmp(&b.1.cost))?;
    for (call, layer) in route.iter_mut().rev().zip(layers.iter().rev()) {
        (call.day, index) = (layer[index].at.day, layer[index].before);
    }
    Some(())
}

/// In order of day.
fn undominated(mut labels: Vec<Label>) -> Vec<Label> {
    labels.sort_by(|a, b| a.at.day.cmp(&b.at.day).then(a.cost.total_cmp(&b.cost)));
    let mut kept = Vec::<Label>::new();
    for label in labels {
        let Position { day, hour, legs, period, .. } = label.at;
        let mut cheaper = kept.iter().rev().map(|own| own.at).take_while(|own| own.day == day);
        if !cheaper.any(|own| own.hour <= hour && own.legs <= legs && own.period == period) {
            kept.push(label);
        }
    }
    kept
}
