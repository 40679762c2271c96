//! The rules and costs of a schedule. Nothing here is shared with the solvers.

mod cost;
mod periods;

use serde::Serialize;

pub use self::cost::{LOAD_TOLERANCE_T, Manifest, idle_fuel_t, leg_fuel_t, speed_of};
use self::periods::{Service, leg_hours};
use super::CargoTrip;
use super::plan::{CargoPlan, Order, Ship};
use offing_model::calendar::clock_text;
use offing_model::ledger::{Ledger, Put, TIME_TOLERANCE_H};
use offing_model::setting::Setting;
use offing_model::trip::by_vessel;

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
enum Rule {
    OrderNotServed,
    OrderServedTwice,
    OrderNotReady,
    NotAboard,
    WrongPlatform,
    StartsTooEarly,
    StartsTooLate,
    OutsideOpeningHours,
    DuringClosure,
    SecondCall,
    Overloaded,
    VesselNotReady,
    WrongSpeed,
    TripTooLong,
    ReturnsTooLate,
    TooManyTrips,
}

pub fn check(plan: &CargoPlan, setting: &Setting, trips: &[CargoTrip], ledger: &mut Ledger) {
    ["operating", "fuel", "left_out"].into_iter().for_each(|term| ledger.add(term, 0.0));
    let (served, called) = (vec![false; plan.orders.len()], vec![false; plan.platforms.len()]);
    let ready = plan.orders.iter().map(|order| order.ready).collect();
    let mut checker = Checker { plan, setting, ledger, served, called, ready };
    checker.count_facts(trips);
    let mut turns = by_vessel(trips, setting.fleet.len());
    for (vessel, indices) in setting.fleet.iter().zip(&mut turns) {
        if indices.iter().all(|index| trips[*index].depart.is_some()) {
            indices.sort_by(|a, b| turn(plan, setting, &trips[*a]).total_cmp(&turn(plan, setting, &trips[*b])));
        }
        indices.sort_by_key(|index| checker.ledger.sailed(*index).is_none());
        let ship = &plan.ships[vessel.row];
        let mut beyond = indices.iter().skip(ship.max_trips.unwrap_or(usize::MAX));
        if let Some((most, index)) = ship.max_trips.zip(beyond.find(|index| checker.ledger.sailed(**index).is_none())) {
            let detail = format!("{} makes {} trips, and may make {most}", vessel.id, indices.len());
            checker.ledger.trip_breaks(*index, Rule::TooManyTrips, detail);
        }
        if !indices.is_empty() {
            checker.operating(ship.hire_cost);
        }
    }
    // Trips that have left come first, since others wait for what they bring back.
    let mut free = vec![0.0_f64; setting.fleet.len()];
    for has_left in [true, false] {
        for index in turns.iter().flatten().copied() {
            if checker.ledger.sailed(index).is_some() == has_left {
                let free = &mut free[trips[index].vessel];
                *free = free.max(checker.trip(index, &trips[index], *free));
            }
        }
    }
    for (index, order) in plan.orders.iter().enumerate().filter(|(index, _)| !checker.served[*index]) {
        if let Some(penalty) = order.penalty {
            checker.ledger.add("left_out", penalty);
        } else {
            let detail = format!("{} at {} is on no trip", order.id, setting.sites.id(order.site));
            checker.ledger.leaves_unmet(format!("/orders/{index}"), Rule::OrderNotServed, detail);
        }
    }
}

/// A trip's place in its vessel's order. One that is over at once, such as a call at the base's own quay, may share
/// its departure with the next trip, and then comes first.
fn turn(plan: &CargoPlan, setting: &Setting, trip: &CargoTrip) -> f64 {
    let is_instant =
        leg_miles(setting, trip).all(|nm| nm == 0.0) && orders_of(trip).all(|order| plan.service_h(order) == 0.0);
    let is_loaded = orders_of(trip).any(|order| plan.orders[order].loading_h > 0.0);
    trip.depart.unwrap_or(0.0) - f64::from(is_instant) * (1.0 + f64::from(is_loaded)) * 1e-6
}

struct Checker<'a, 'l> {
    plan: &'a CargoPlan,
    setting: &'a Setting,
    ledger: &'a mut Ledger<'l>,
    /// By order, and by site.
    served: Vec<bool>,
    called: Vec<bool>,
    /// When each order is ready at the base.
    ready: Vec<f64>,
}

impl<'a> Checker<'a, '_> {
    /// The past is never to blame for an order served twice or a second call.
    fn count_facts(&mut self, trips: &[CargoTrip]) {
        for (index, trip) in trips.iter().enumerate() {
            for stop in trip.stops.iter().take(self.ledger.sailed(index).map_or(0, |sailed| sailed.facts())) {
                stop.detail.into_iter().for_each(|order| (self.served[order], self.called[stop.site]) = (true, true));
            }
        }
    }

    /// Times and costs a trip whose vessel is at the base from `free`, and gives its return.
    fn trip(&mut self, index: usize, trip: &CargoTrip, free: f64) -> f64 {
        let ship = &self.plan.ships[self.setting.fleet[trip.vessel].row];
        let manifest = Manifest::new(self.plan, trip, self.ledger.sailed(index));
        self.leave(index, trip, ship, free);
        let back = self.sail(index, trip, ship);
        self.check_loads(index, &manifest, ship);
        self.cost(index, &manifest, ship, back);
        manifest.brought_back.iter().for_each(|order| self.ready[*order] = self.ready[*order].max(back));
        back
    }

    fn leave(&mut self, index: usize, trip: &CargoTrip, ship: &Ship, free: f64) {
        let (plan, setting) = (self.plan, self.setting);
        let (vessel, when) = (&setting.fleet[trip.vessel].id, |moment| setting.calendar.when(moment));

        let in_port_h = plan.turnaround_h + orders_of(trip).map(|order| plan.orders[order].loading_h).sum::<f64>();
        let soonest = orders_of(trip).map(|order| self.ready[order]).fold(free, f64::max) + in_port_h;
        let depart = trip.depart.unwrap_or_else(|| self.first_departure(trip, ship, soonest, in_port_h));
        self.ledger.depart(index, trip, depart, in_port_h);
        if depart < free + in_port_h - TIME_TOLERANCE_H {
            let detail =
                format!("{vessel} leaves at {}, but is not ready before {}", when(depart), when(free + in_port_h));
            self.ledger.departure_breaks(index, Rule::VesselNotReady, detail);
        }
        let begin = depart - in_port_h;
        for order in orders_of(trip).filter(|order| self.ready[*order] > begin.max(0.0) + TIME_TOLERANCE_H) {
            let (id, ready) = (&plan.orders[order].id, self.ready[order]);
            let detail =
                format!("{vessel} starts its time in port at {}, but {id} is ready at {}", when(begin), when(ready));
            self.ledger.departure_breaks(index, Rule::OrderNotReady, detail);
        }
        let speed_kn = self.speed(index, trip, ship);
        self.ledger.trips[index].more.put("speed_kn", speed_kn);
        if !ship.speeds_kn.contains(&speed_kn) {
            let own = ship.speeds_kn.iter().map(f64::to_string).collect::<Vec<_>>().join(" or ");
            self.ledger.departure_breaks(
                index,
                Rule::WrongSpeed,
                format!("{vessel} sails at {speed_kn} kn, not at {own} kn"),
            );
        }
    }

    /// The departure of a trip that states none: the first from `soonest` on that misses the vessel's outages.
    fn first_departure(&self, trip: &CargoTrip, ship: &Ship, soonest: f64, in_port_h: f64) -> f64 {
        let mut depart = soonest.max(self.setting.not_before);
        for outage in self.setting.restrictions.outages(trip.vessel).filter(|outage| outage.until.is_finite()) {
            if depart - in_port_h < outage.until - TIME_TOLERANCE_H
                && self.soonest_return(trip, ship, depart) > outage.from + TIME_TOLERANCE_H
            {
                depart = outage.until + in_port_h;
            }
        }
        depart
    }

    fn soonest_return(&self, trip: &CargoTrip, ship: &Ship, depart: f64) -> f64 {
        trip.stops.iter().zip(leg_miles(self.setting, trip)).fold(depart, |left, (stop, nm)| {
            let arrive = left + leg_hours(self.plan, speed_of(ship, trip), nm, left, None);
            stop.detail.map_or(arrive, |order| {
                let service = self.service(trip.vessel, stop.site, order);
                service.first_start(arrive.max(self.plan.orders[order].earliest)) + service.hours
            })
        })
    }

    fn service(&self, vessel: usize, site: usize, order: usize) -> Service<'a> {
        Service { plan: self.plan, vessel, site, hours: self.plan.service_h(order) }
    }

    /// Times the stops of a trip that has left, and gives its return.
    fn sail(&mut self, index: usize, trip: &CargoTrip, ship: &Ship) -> f64 {
        let (plan, setting, depart) = (self.plan, self.setting, self.ledger.trips[index].depart);
        let (vessel, when) = (&setting.fleet[trip.vessel].id, |moment| setting.calendar.when(moment));
        let (speed_kn, sailed) = (self.speed(index, trip, ship), self.ledger.sailed(index));
        let loaded = sailed.and_then(|sailed| plan.loaded.get(sailed.row));
        let (mut from, mut is_in_call, mut back) = (trip.from, false, depart);
        for (position, stop) in trip.stops.iter().enumerate() {
            let (site, id) = (stop.site, setting.sites.id(stop.site));
            let sail_h = leg_hours(plan, speed_kn, setting.sites.nm(from, site), self.ledger.free(index), stop.arrive);
            is_in_call &= std::mem::replace(&mut from, site) == site;
            let Some(number) = stop.detail else {
                back = self.ledger.call(index, trip, sail_h, |arrive| arrive, 0.0).arrive;
                continue;
            };
            let (order, service) = (&plan.orders[number], self.service(trip.vessel, site, number));
            let first_start = |arrive: f64| service.first_start(arrive.max(order.earliest));
            let timed = self.ledger.call(index, trip, sail_h, first_start, service.hours);
            timed.more.put("order", &order.id);
            let (start, begins_call) = (timed.start, !std::mem::replace(&mut is_in_call, true));
            if self.ledger.is_fact(index, position) {
                continue;
            }
            let mut faults = self.faults_of_service(number, service, start, begins_call);
            if order.is_delivery && loaded.is_some_and(|loaded| !loaded.contains(&number)) {
                faults.push((Rule::NotAboard, ", but left the base without it".into()));
            }
            for (rule, cause) in faults {
                self.ledger.stop_breaks(index, position, rule, format!("{vessel} serves {} at {id}{cause}", order.id));
            }
        }
        if back > plan.return_by + TIME_TOLERANCE_H {
            let detail = format!("{vessel} is back at {}, but is due by {}", when(back), when(plan.return_by));
            self.ledger.return_breaks(index, Rule::ReturnsTooLate, detail);
        }
        if back - depart > ship.max_trip_h + TIME_TOLERANCE_H {
            let detail = format!("{vessel} is out for {:.2} h, and may be for {} h", back - depart, ship.max_trip_h);
            self.ledger.return_breaks(index, Rule::TripTooLong, detail);
        }
        back
    }

    fn faults_of_service(
        &mut self,
        order: usize,
        service: Service,
        start: f64,
        begins_call: bool,
    ) -> Vec<(Rule, String)> {
        let (Order { site: own, earliest, latest, .. }, mut faults) = (&self.plan.orders[order], Vec::new());
        let (platform, when) = (self.plan.platforms[service.site], |moment| self.setting.calendar.when(moment));
        let mut fault = |rule: Rule, cause: &str| faults.push((rule, format!(" at {}, {cause}", when(start))));
        if std::mem::replace(&mut self.served[order], true) {
            fault(Rule::OrderServedTwice, "but it is served already");
        }
        if service.site != *own {
            fault(Rule::WrongPlatform, &format!("but it is at {}", self.setting.sites.id(*own)));
        }
        if start < earliest - TIME_TOLERANCE_H {
            fault(Rule::StartsTooEarly, &format!("before it opens at {}", when(*earliest)));
        }
        if start > latest + TIME_TOLERANCE_H {
            fault(Rule::StartsTooLate, &format!("after it closes at {}", when(*latest)));
        }
        if !service.is_in_opening_hours(start) {
            let (opens, closes) = (clock_text(platform.opens), clock_text(platform.closes));
            fault(
                Rule::OutsideOpeningHours,
                &format!("for {:.2} h, but it is open from {opens} to {closes}", service.hours),
            );
        }
        if let Some(closure) = service.closure_at(start) {
            let (from, until) = (when(closure.from), when(closure.until));
            fault(Rule::DuringClosure, &format!("but /closures/{} holds from {from} until {until}", closure.row));
        }
        if begins_call && std::mem::replace(&mut self.called[service.site], true) && platform.one_call {
            fault(Rule::SecondCall, "but the platform takes one call, and has another");
        }
        faults
    }
}

fn orders_of(trip: &CargoTrip) -> impl Iterator<Item = usize> {
    trip.stops.iter().filter_map(|stop| stop.detail)
}

pub fn leg_miles(setting: &Setting, trip: &CargoTrip) -> impl Iterator<Item = f64> {
    let sites = trip.stops.iter().map(|stop| stop.site);
    std::iter::once(trip.from).chain(sites.clone()).zip(sites).map(|(from, to)| setting.sites.nm(from, to))
}
