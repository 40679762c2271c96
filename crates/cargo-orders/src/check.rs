//! The rules and costs of a schedule. Nothing here is shared with the solvers.

use serde::Serialize;

use super::CargoTrip;
use super::plan::{CargoPlan, Order, Ship};
use offing_model::ledger::{Ledger, Put, TIME_TOLERANCE_H};
use offing_model::setting::Setting;
use offing_model::trip::by_vessel;

pub const LOAD_TOLERANCE_T: f64 = 1e-5;

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
enum Rule {
    OrderNotServed,
    OrderServedTwice,
    WrongPlatform,
    StartsTooEarly,
    StartsTooLate,
    Overloaded,
    VesselNotReady,
    ReturnsTooLate,
    TooManyTrips,
}

pub fn check(plan: &CargoPlan, setting: &Setting, trips: &[CargoTrip], ledger: &mut Ledger) {
    ledger.add("operating", 0.0);
    ledger.add("fuel", 0.0);
    let mut checker = Checker { plan, setting, ledger, served: vec![false; plan.orders.len()] };
    for (vessel, mut indices) in setting.fleet.iter().zip(by_vessel(trips, setting.fleet.len())) {
        if indices.iter().all(|index| trips[*index].depart.is_some()) {
            indices.sort_by(|a, b| turn(plan, setting, &trips[*a]).total_cmp(&turn(plan, setting, &trips[*b])));
        }
        let ship = &plan.ships[vessel.row];
        if let Some((most, index)) = ship.max_trips.and_then(|most| Some((most, *indices.get(most)?))) {
            let detail = format!("{} makes {} trips, and may make {most}", vessel.id, indices.len());
            checker.ledger.trip_breaks(index, Rule::TooManyTrips, detail);
        }
        let mut free = 0.0_f64;
        for index in indices {
            let back = checker.time(index, &trips[index], free);
            checker.load_and_cost(index, &trips[index], ship, back);
            free = free.max(back);
        }
    }
    for (index, order) in plan.orders.iter().enumerate().filter(|(index, _)| !checker.served[*index]) {
        let detail = format!("{} at {} is on no trip", order.id, setting.sites.id(order.site));
        checker.ledger.plan_breaks(format!("/orders/{index}"), Rule::OrderNotServed, detail);
    }
}

/// A trip's place in its vessel's order. One that is over at once, such as a call at the base's own quay, may share
/// its departure with the next trip, and then comes first.
fn turn(plan: &CargoPlan, setting: &Setting, trip: &CargoTrip) -> f64 {
    let takes_time = |order: usize| {
        plan.orders[order].service_h > 0.0
            || (plan.handling_t_per_h.is_some() && plan.scenarios().heaviest_t(order) > 0.0)
    };
    let is_instant = leg_miles(setting, trip).all(|nm| nm == 0.0) && !orders_of(trip).any(takes_time);
    let is_loaded = orders_of(trip).any(|order| plan.orders[order].loading_h > 0.0);
    trip.depart.unwrap_or(0.0) - f64::from(is_instant) * (1.0 + f64::from(is_loaded)) * 1e-6
}

pub fn leg_miles(setting: &Setting, trip: &CargoTrip) -> impl Iterator<Item = f64> {
    let sites = trip.stops.iter().map(|stop| stop.site);
    std::iter::once(trip.from).chain(sites.clone()).zip(sites).map(|(from, to)| setting.sites.nm(from, to))
}

struct Checker<'a, 'l> {
    plan: &'a CargoPlan,
    setting: &'a Setting,
    ledger: &'a mut Ledger<'l>,
    served: Vec<bool>,
}

impl Checker<'_, '_> {
    /// Times a trip whose vessel is at the base from `free`, and gives its return.
    fn time(&mut self, index: usize, trip: &CargoTrip, free: f64) -> f64 {
        let (plan, setting) = (self.plan, self.setting);
        let (vessel, when) = (&setting.fleet[trip.vessel], |moment| setting.calendar.when(moment));
        let loading_h: f64 = orders_of(trip).map(|order| plan.orders[order].loading_h).sum();
        let in_port_h = plan.turnaround_h + loading_h;
        let depart = self.ledger.depart(index, trip, free + in_port_h, in_port_h);
        if depart < free + in_port_h - TIME_TOLERANCE_H {
            let detail =
                format!("{} leaves at {}, but is not ready before {}", vessel.id, when(depart), when(free + in_port_h));
            self.ledger.trip_breaks(index, Rule::VesselNotReady, detail);
        }
        let (mut site, mut back) = (trip.from, depart);
        for (position, stop) in trip.stops.iter().enumerate() {
            let sail_h = setting.sites.nm(site, stop.site) / vessel.speed_kn;
            site = stop.site;
            let Some(number) = stop.detail else {
                back = self.ledger.call(index, trip, sail_h, |arrive| arrive, 0.0).arrive;
                continue;
            };
            let order = &plan.orders[number];
            let handling_h = plan.handling_t_per_h.map_or(0.0, |pace| plan.scenarios().heaviest_t(number) / pace);
            let timed = self.ledger.call(index, trip, sail_h, |_| order.earliest, order.service_h + handling_h);
            timed.more.put("order", &order.id);
            let start = timed.start;
            for (rule, cause) in self.faults_of_service(number, site, start) {
                let detail = format!("{} serves {} at {}{cause}", vessel.id, order.id, setting.sites.id(site));
                self.ledger.stop_breaks(index, position, rule, detail);
            }
        }
        if back > plan.return_by + TIME_TOLERANCE_H {
            let detail = format!("{} is back at {}, but is due by {}", vessel.id, when(back), when(plan.return_by));
            self.ledger.trip_breaks(index, Rule::ReturnsTooLate, detail);
        }
        back
    }

    fn faults_of_service(&mut self, order: usize, site: usize, start: f64) -> Vec<(Rule, String)> {
        let (Order { site: own, earliest, latest, .. }, mut faults) = (&self.plan.orders[order], Vec::new());
        let when = |moment| self.setting.calendar.when(moment);
        if std::mem::replace(&mut self.served[order], true) {
            faults.push((Rule::OrderServedTwice, format!(" at {}, but it is served already", when(start))));
        }
        if site != *own {
            faults.push((Rule::WrongPlatform, format!(", but it is at {}", self.setting.sites.id(*own))));
        }
        if start < earliest - TIME_TOLERANCE_H {
            faults.push((Rule::StartsTooEarly, format!(" at {}, before it opens at {}", when(start), when(*earliest))));
        }
        if start > latest + TIME_TOLERANCE_H {
            faults.push((Rule::StartsTooLate, format!(" at {}, after it closes at {}", when(start), when(*latest))));
        }
        faults
    }

    fn load_and_cost(&mut self, index: usize, trip: &CargoTrip, ship: &Ship, back: f64) {
        let (plan, scenarios, timed) = (self.plan, self.plan.scenarios(), &self.ledger.trips[index]);
        let (mut fuel_t, mut heaviest) = (0.0, (0.0, 0, 0));
        for (scenario, probability) in scenarios.probabilities.iter().enumerate() {
            let loads = leg_loads(plan, trip, |order| scenarios.weights_t[order][scenario]);
            for (leg, (load_t, stop)) in loads.zip(&timed.stops).enumerate() {
                fuel_t += probability * leg_fuel_t(ship, stop.sail_h, load_t);
                if load_t > heaviest.0 {
                    heaviest = (load_t, leg, scenario);
                }
            }
        }
        let miles: f64 = timed.stops.iter().map(|stop| stop.nm).sum();
        let operating = ship.cost_per_h * (back - timed.depart) + ship.cost_per_nm * miles;
        let (load_t, leg, scenario) = heaviest;
        if load_t > ship.capacity_t + LOAD_TOLERANCE_T {
            let detail = format!(
                "{}, which takes {} t, reaches {} at {} with {load_t:.3} t in scenario {}",
                timed.vessel,
                ship.capacity_t,
                timed.stops[leg].site,
                self.setting.calendar.when(timed.stops[leg].arrive),
                scenario + 1
            );
            self.ledger.stop_breaks(index, leg, Rule::Overloaded, detail);
        }
        self.ledger.trips[index].more.put("fuel_t", fuel_t);
        self.ledger.add("operating", plan.alpha.unwrap_or(1.0) * operating);
        self.ledger.add("fuel", (1.0 - plan.alpha.unwrap_or(0.0)) * plan.fuel_cost_per_t * fuel_t);
    }
}

fn orders_of(trip: &CargoTrip) -> impl Iterator<Item = usize> {
    trip.stops.iter().filter_map(|stop| stop.detail)
}

/// The tonnes aboard on the leg that ends at each stop.
pub fn leg_loads(plan: &CargoPlan, trip: &CargoTrip, weight_t: impl Fn(usize) -> f64) -> impl Iterator<Item = f64> {
    let mut aboard: f64 = orders_of(trip).filter(|order| plan.orders[*order].is_delivery).map(&weight_t).sum();
    trip.stops.iter().map(move |stop| {
        let arriving = if aboard > 1e-9 { aboard } else { 0.0 };
        if let Some(order) = stop.detail {
            aboard += if plan.orders[order].is_delivery { -weight_t(order) } else { weight_t(order) };
        }
        arriving
    })
}

pub fn leg_fuel_t(ship: &Ship, sail_h: f64, load_t: f64) -> f64 {
    if ship.fuel_t_per_day == 0.0 || sail_h == 0.0 {
        return 0.0;
    }
    let displacement = (ship.lightship_t + load_t) / (ship.lightship_t + ship.capacity_t);
    sail_h * ship.fuel_t_per_day / 24.0 * (ship.speed_kn / ship.design_speed_kn).powi(3) * displacement.powf(2.0 / 3.0)
}
