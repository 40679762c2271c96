//! The rules and costs of a replenishment schedule.

use serde::Serialize;
use serde_json::{Map, json};

use super::Trip;
use super::plan::{FixedTrip, Replenishment, Stock, StopDetail};
use offing_model::ledger::{Ledger, Put, TIME_TOLERANCE_H};
use offing_model::setting::Setting;
use offing_model::trip::{self, Stop, by_vessel};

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
        let site = plan.vessels[vessel].home;
        let mut log = Logbook { plan, setting, ledger, vessel, site, free: 0.0, day: 0, legs: 0, burnt_t: 0.0 };
        for (order, index) in own.iter().enumerate() {
            log.trip(*index, &trips[*index]);
            if order < plan.fixed[vessel].len() && own.len() > plan.fixed[vessel].len() {
                log.expect_fixed(*index, &trips[*index]);
            }
        }
    }
    for (index, deliveries) in deliveries(plan, trips, ledger).iter().enumerate() {
        check_stock(plan, setting, index, deliveries, ledger);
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
            let day = day_of_stop(ledger, trip, stop);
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

fn day_of_stop(ledger: &Ledger, trip: usize, stop: usize) -> usize {
    ledger.trips[trip].stops[stop].more["day"].as_u64().map_or(0, |number| number as usize - 1)
}

fn check_stock(plan: &Replenishment, setting: &Setting, index: usize, deliveries: &[Delivery], ledger: &mut Ledger) {
    let stock = &plan.stocks[index];
    let levels = levels(stock, deliveries, setting.calendar.days());
    ledger.add("holding", stock.holding_cost * levels.iter().map(|level| level.max(0.0)).sum::<f64>());
    ledger.add("shortage", stock.shortage_cost * levels.iter().map(|level| (-level).max(0.0)).sum::<f64>());

    let Some(max) = stock.max else { return };
    let Some(day) = levels.iter().position(|level| exceeds(*level, max)) else { return };
    let name = plan.stock_name(setting, stock);
    let detail = format!("{name} ends day {} at {:.3}, above its max of {max}", day + 1, levels[day]);
    match deliveries.iter().rfind(|delivery| delivery.day == day) {
        Some(last) => ledger.stop_breaks(last.trip, last.stop, Rule::AboveMax, detail),
        None => ledger.plan_breaks(format!("/stocks/{index}/max"), Rule::AboveMax, detail),
    }
}

/// Follows one vessel through its trips.
struct Logbook<'a, 'b> {
    plan: &'a Replenishment,
    setting: &'a Setting,
    ledger: &'a mut Ledger<'b>,
    vessel: usize,
    site: usize,
    /// The moment from which it can go on.
    free: f64,
    /// The day of its last leg, and the legs of that day.
    day: usize,
    legs: usize,
    /// Since the tank was last full.
    burnt_t: f64,
}

impl<'a> Logbook<'a, '_> {
    fn name(&self) -> &'a str {
        &self.setting.fleet[self.vessel].id
    }

    fn trip(&mut self, index: usize, trip: &Trip) {
        let (name, sites, vessel) = (self.name(), &self.setting.sites, self.plan.vessels[self.vessel]);
        if trip.from != self.site {
            let detail = format!("{name} leaves from {}, but is at {}", sites.id(trip.from), sites.id(self.site));
            self.ledger.trip_breaks(index, Rule::WrongBase, detail);
        }
        self.site = trip.from;
        let origins = std::iter::once(trip.from).chain(trip.stops.iter().map(|stop| stop.site));
        let nm: f64 = origins.zip(&trip.stops).map(|(from, stop)| sites.nm(from, stop.site)).sum();
        let (fuel_t, tank_t) = (nm * vessel.fuel_t_per_nm, vessel.tank_t.unwrap_or(f64::INFINITY));
        let refuel = trip.detail.refuel.unwrap_or(exceeds(self.burnt_t + fuel_t, tank_t));
        let turnaround_h = self.plan.berths[trip.from].turnaround_h + if refuel { vessel.refuel_h } else { 0.0 };

        let first_day = self.depart(index, trip, turnaround_h);
        self.ledger.trips[index].more.put("refuel", refuel);
        self.ledger.add("sailing", nm * vessel.cost_per_nm);
        let times = |stop: &Stop<_>| Stop {
            site: stop.site,
            arrive: stop.arrive,
            start: stop.start,
            end: stop.end,
            idle: stop.idle,
            detail: (),
        };
        let stops = trip.stops.iter().map(times).collect();
        let mut timing = trip::Trip { vessel: trip.vessel, from: trip.from, depart: trip.depart, stops, detail: () };
        for (position, stop) in trip.stops.iter().enumerate() {
            let day = if position == 0 { first_day } else { self.day_at_sea(stop) };
            self.count_leg(index, position, day);
            self.call(index, &mut timing, position);
        }

        let aboard_t = tank_t - if refuel { 0.0 } else { self.burnt_t };
        self.burnt_t = fuel_t + if refuel { 0.0 } else { self.burnt_t };
        if exceeds(self.burnt_t, tank_t) {
            let detail = format!(
                "{name} leaves {} on day {} with {:.2} t of fuel, but the trip burns {fuel_t:.2} t",
                sites.id(trip.from),
                first_day + 1,
                aboard_t.max(0.0)
            );
            self.ledger.trip_breaks(index, Rule::OutOfFuel, detail);
        }
        self.unload(index, trip, first_day);
    }

    /// Times the departure, and gives the day of the first leg.
    fn depart(&mut self, index: usize, trip: &Trip, turnaround_h: f64) -> usize {
        let (calendar, first) = (&self.setting.calendar, &trip.stops[0]);
        let ready = |day: usize| self.free.max(calendar.midnight(day)) + turnaround_h;
        let day = self.stated_day(first).or(trip.depart.map(|depart| calendar.day_of(depart))).unwrap_or_else(|| {
            let soonest = calendar.day_of(self.free.max(self.setting.not_before));
            let fits = |day: &usize| self.fits(first.site, *day, ready(*day).max(self.setting.not_before));
            (soonest..calendar.days()).find(fits).unwrap_or(soonest)
        });
        let ready = ready(day);
        let depart = self.ledger.depart(index, trip, ready, turnaround_h);
        if depart < ready - TIME_TOLERANCE_H {
            let cause =
                if self.free > calendar.midnight(day) { "its return" } else { "the start of its first leg's day" };
            let detail = format!(
                "{} leaves {} at {}, but {turnaround_h} h at the base after {cause} last until {}",
                self.name(),
                self.setting.sites.id(trip.from),
                calendar.when(depart),
                calendar.when(ready)
            );
            self.ledger.trip_breaks(index, Rule::TurnaroundTooSoon, detail);
        }
        self.free = depart;
        day
    }

    /// The day that a stop names, or that its times imply.
    fn stated_day(&self, stop: &Stop<StopDetail>) -> Option<usize> {
        let (sail_h, service_h) = (self.sail_h(stop.site), self.plan.berths[stop.site].service_h);
        // The middle of the leg and its service is safe from rounding at either midnight.
        let arrive = stop.arrive.or(stop.start).or(stop.end.map(|end| end - service_h));
        stop.detail.day.or(arrive.map(|arrive| self.setting.calendar.day_of(arrive + (service_h - sail_h) / 2.0)))
    }

    fn day_at_sea(&self, stop: &Stop<StopDetail>) -> usize {
        let tomorrow = (self.day + 1).min(self.setting.calendar.days() - 1);
        self.stated_day(stop).unwrap_or(if self.fits(stop.site, self.day, self.free) { self.day } else { tomorrow })
    }

    /// Whether the leg to `site`, begun at `leave`, and the service there can be done on `day`.
    fn fits(&self, site: usize, day: usize, leave: f64) -> bool {
        let (calendar, berth) = (&self.setting.calendar, self.plan.berths[site]);
        let start = (leave + self.sail_h(site)).max(calendar.at(day, berth.opens));
        let latest = calendar.at(day, berth.closes).min(calendar.midnight(day + 1) - berth.service_h);
        let legs = if day == self.day { self.legs } else { 0 };
        start <= latest + TIME_TOLERANCE_H && legs < self.plan.vessels[self.vessel].max_legs_per_day
    }

    fn sail_h(&self, to: usize) -> f64 {
        self.setting.sites.nm(self.site, to) / self.setting.fleet[self.vessel].speed_kn
    }

    fn count_leg(&mut self, index: usize, position: usize, day: usize) {
        let (name, vessel) = (self.name(), self.plan.vessels[self.vessel]);
        if position > 0 && day > self.day + 1 {
            let detail = format!("{name} lies at {} for all of day {}", self.setting.sites.id(self.site), self.day + 2);
            self.ledger.stop_breaks(index, position, Rule::IdleOffshore, detail);
        }
        if day < self.day {
            let detail = format!("{name} has a stop on day {} after one on day {}", day + 1, self.day + 1);
            self.ledger.stop_breaks(index, position, Rule::OutsideDay, detail);
        }
        self.legs = if day == self.day { self.legs + 1 } else { 1 };
        self.day = day;
        if self.legs == 1 {
            self.ledger.add("charter", vessel.day_rate);
        }
        if self.legs == vessel.max_legs_per_day + 1 {
            let detail = format!("{name} sails more than {} legs on day {}", vessel.max_legs_per_day, day + 1);
            self.ledger.stop_breaks(index, position, Rule::TooManyLegs, detail);
        }
    }

    /// Times a stop on the current day.
    fn call(&mut self, index: usize, timing: &mut trip::Trip<(), ()>, position: usize) {
        let (calendar, day, site) = (&self.setting.calendar, self.day, timing.stops[position].site);
        let (name, id, berth) = (self.name(), self.setting.sites.id(site), self.plan.berths[site]);
        let (sail_h, midnight) = (self.sail_h(site), calendar.midnight(day));
        let (opens, closes) = (calendar.at(day, berth.opens), calendar.at(day, berth.closes));
        timing.stops[position].arrive.get_or_insert(self.free.max(midnight) + sail_h);
        let timed = self.ledger.call(index, timing, sail_h, |_| opens, berth.service_h);
        timed.more.put("day", day + 1);
        let (arrive, start, end) = (timed.arrive, timed.start, timed.end);

        let mut breaks = |rule: Rule, detail: String| self.ledger.stop_breaks(index, position, rule, detail);
        if site == self.site {
            breaks(Rule::LegToSameSite, format!("{name} sails from {id} to {id} on day {}", day + 1));
        }
        if arrive - sail_h < midnight - TIME_TOLERANCE_H || end > calendar.midnight(day + 1) + TIME_TOLERANCE_H {
            let (begins, ends) = (calendar.when(arrive - sail_h), calendar.when(end));
            let span = format!("{name}'s leg to {id} and its stop there run from {begins} to {ends}");
            breaks(Rule::OutsideDay, format!("{span}, which is not within day {}", day + 1));
        } else if start < opens - TIME_TOLERANCE_H || start > closes + TIME_TOLERANCE_H {
            let [start, opens, closes] = [start, opens, closes].map(|moment| calendar.when(moment));
            breaks(Rule::OutsideWindow, format!("{name} starts at {id} at {start}, not between {opens} and {closes}"));
        }
        (self.site, self.free) = (site, end);
    }

    fn unload(&mut self, index: usize, trip: &Trip, first_day: usize) {
        let (name, sites, mut load_t) = (self.name(), &self.setting.sites, 0.0);
        for (position, stop) in trip.stops.iter().enumerate() {
            let mut unload = Map::new();
            for (product, quantity) in &stop.detail.unload {
                let id = &self.plan.products[*product].id;
                if *quantity > 0.0 && !self.plan.stock_of.contains_key(&(stop.site, *product)) {
                    let (site, day) = (sites.id(stop.site), day_of_stop(self.ledger, index, position) + 1);
                    let detail = format!("{name} unloads {id} on day {day} at {site}, which keeps no stock of it");
                    self.ledger.stop_breaks(index, position, Rule::NotStocked, detail);
                }
                load_t += quantity * self.plan.products[*product].weight_t;
                unload.insert(id.clone(), json!(quantity));
            }
            if !sites.is_base(stop.site) {
                self.ledger.trips[index].stops[position].more.insert("unload".into(), unload.into());
            }
        }
        let capacity_t = self.plan.vessels[self.vessel].capacity_t;
        if exceeds(load_t, capacity_t) {
            let (base, day) = (sites.id(trip.from), first_day + 1);
            let detail = format!("{name} leaves {base} on day {day} with {load_t:.2} t, but takes {capacity_t} t");
            self.ledger.trip_breaks(index, Rule::OverCapacity, detail);
        }
    }

    /// Where a vessel lies and what fuel it has depend on all its earlier trips, so the fixed ones come first.
    fn expect_fixed(&mut self, index: usize, trip: &Trip) {
        let (depart, day) = (self.ledger.trips[index].depart, day_of_stop(self.ledger, index, 0));
        let is_this = |fixed: &FixedTrip| {
            fixed.sites.iter().eq(trip.stops.iter().map(|stop| &stop.site))
                && fixed.depart.is_none_or(|moment| (moment - depart).abs() <= TIME_TOLERANCE_H)
                && fixed.first_day.is_none_or(|first_day| first_day == day)
        };
        if !self.plan.fixed[self.vessel].iter().any(is_this) {
            let detail = format!("{} makes a trip on day {} ahead of one of its fixed trips", self.name(), day + 1);
            self.ledger.trip_breaks(index, Rule::BeforeFixedTrip, detail);
        }
    }
}
