//! What a trip carries, burns and costs.

use super::{Checker, Rule, orders_of};
use crate::CargoTrip;
use crate::plan::{CargoPlan, Ship};
use offing_model::ledger::Put;
use offing_model::past::Sailed;

pub const LOAD_TOLERANCE_T: f64 = 1e-5;

/// All that a trip has aboard at some time.
pub struct Manifest<'a> {
    plan: &'a CargoPlan,
    pub trip: &'a CargoTrip,
    /// The deliveries that it left with before a replan, and does not make.
    pub brought_back: Vec<usize>,
}

impl<'a> Manifest<'a> {
    pub fn new(plan: &'a CargoPlan, trip: &'a CargoTrip, sailed: Option<&Sailed>) -> Self {
        let loaded = sailed.and_then(|sailed| plan.loaded.get(sailed.row)).into_iter().flatten().copied();
        Self { plan, trip, brought_back: loaded.filter(|order| orders_of(trip).all(|own| own != *order)).collect() }
    }

    /// What is aboard on the leg that ends at each stop, for one amount of each order.
    pub fn leg_loads(&self, amount: impl Fn(usize) -> f64) -> impl Iterator<Item = f64> {
        let is_delivery = |order: &usize| self.plan.orders[*order].is_delivery;
        let outward = orders_of(self.trip).filter(is_delivery).chain(self.brought_back.iter().copied());
        let mut aboard: f64 = outward.map(&amount).sum();
        self.trip.stops.iter().map(move |stop| {
            let arriving = if aboard > 1e-9 { aboard } else { 0.0 };
            if let Some(order) = stop.detail {
                aboard += if is_delivery(&order) { -amount(order) } else { amount(order) };
            }
            arriving
        })
    }
}

impl Checker<'_, '_> {
    pub(super) fn check_loads(&mut self, index: usize, manifest: &Manifest, ship: &Ship) {
        let (plan, scenarios, facts) = (self.plan, self.plan.scenarios(), self.ledger.sailed(index).map(Sailed::facts));
        let peak = |amount: &dyn Fn(usize) -> f64| {
            // What a trip under way has aboard is fact. Only a backload that it has yet to take can overload it.
            let adds = |order: usize| !plan.orders[order].is_delivery && amount(order) > 0.0;
            let is_open = |leg: usize| {
                facts.is_none_or(|facts| leg > facts && manifest.trip.stops[leg - 1].detail.is_some_and(adds))
            };
            let legs = manifest.leg_loads(amount).enumerate().filter(|(leg, _)| is_open(*leg));
            legs.fold((0, 0.0), |most, leg| if leg.1 > most.1 { leg } else { most })
        };
        let weights =
            (0..scenarios.probabilities.len()).map(|case| (case, peak(&|order| scenarios.weights_t[order][case])));
        let heaviest = weights.rev().max_by(|a, b| a.1.1.total_cmp(&b.1.1));
        let mut faults = Vec::new();
        if let Some((case, (leg, load_t))) =
            heaviest.filter(|(_, (_, load_t))| *load_t > ship.capacity_t + LOAD_TOLERANCE_T)
        {
            faults.push((leg, format!("{} t", ship.capacity_t), format!("{load_t:.3} t in scenario {}", case + 1)));
        }
        for (number, (name, room)) in plan.load_names.iter().zip(&ship.capacity).enumerate() {
            let (leg, amount) = peak(&|order| plan.orders[order].load[number]);
            if amount > room + LOAD_TOLERANCE_T {
                faults.push((leg, format!("{room} of {name}"), format!("{amount:.3}")));
            }
        }
        for (leg, room, aboard) in faults {
            let timed = &self.ledger.trips[index];
            let (site, when) = (&timed.stops[leg].site, self.setting.calendar.when(timed.stops[leg].arrive));
            let detail = format!("{}, which takes {room}, reaches {site} at {when} with {aboard}", timed.vessel);
            self.ledger.stop_breaks(index, leg, Rule::Overloaded, detail);
        }
    }

    pub(super) fn cost(&mut self, index: usize, manifest: &Manifest, ship: &Ship, back: f64) {
        let (plan, scenarios, speeds) = (self.plan, self.plan.scenarios(), self.leg_speeds(index, manifest.trip, ship));
        let timed = &self.ledger.trips[index];
        let services = manifest.trip.stops.iter().zip(&timed.stops).enumerate().map(|(position, (stop, timed))| {
            let planned = stop.detail.filter(|_| !self.ledger.is_fact(index, position));
            planned.map_or(f64::from(stop.detail.is_some()) * (timed.end - timed.start), |order| plan.service_h(order))
        });
        let (hours, legs) = (back - timed.depart, || timed.stops.iter().map(|stop| stop.nm).zip(&speeds));
        let mut fuel_t = idle_fuel_t(ship, hours, services.sum(), legs().map(|(nm, speed_kn)| nm / speed_kn).sum());
        for (scenario, probability) in scenarios.probabilities.iter().enumerate() {
            let legs = manifest.leg_loads(|order| scenarios.weights_t[order][scenario]).zip(legs());
            fuel_t +=
                probability * legs.map(|(load_t, (nm, speed_kn))| leg_fuel_t(ship, *speed_kn, nm, load_t)).sum::<f64>();
        }
        let miles: f64 = legs().map(|(nm, _)| nm).sum();
        self.operating(ship.cost_per_trip + ship.cost_per_h * hours + ship.cost_per_nm * miles);
        self.ledger.trips[index].more.put("fuel_t", fuel_t);
        self.ledger.add("fuel", (1.0 - plan.alpha.unwrap_or(0.0)) * plan.fuel_cost_per_t * fuel_t);
    }

    /// The speed on each leg. One that was sailed at another speed than the rest of its trip keeps it, and says so.
    fn leg_speeds(&mut self, index: usize, trip: &CargoTrip, ship: &Ship) -> Vec<f64> {
        let (sailed, speed_kn) = (self.ledger.sailed(index), self.speed(index, trip, ship));
        let speeds = (0..trip.stops.len()).map(|leg| {
            let sailed = sailed.filter(|_| self.ledger.leg_is_fact(index, leg));
            let own = sailed.and_then(|sailed| sailed.trip.stops.get(leg)?.more.get("leg_speed_kn")?.as_f64());
            let past = own.filter(|own| *own >= 0.1).or_else(|| sailed?.trip.more.get("speed_kn")?.as_f64());
            if let Some(past) = past.filter(|past| *past != speed_kn) {
                self.ledger.trips[index].stops[leg].more.put("leg_speed_kn", past);
            }
            past.unwrap_or(speed_kn)
        });
        speeds.collect()
    }

    /// A trip under way keeps its speed, or takes the nearest if the vessel no longer has that.
    pub(super) fn speed(&self, index: usize, trip: &CargoTrip, ship: &Ship) -> f64 {
        let Some(sailed) = self.ledger.sailed(index) else { return speed_of(ship, trip) };
        let past = sailed.trip.more.get("speed_kn").and_then(|speed| speed.as_f64()).unwrap_or(ship.speed_kn);
        if sailed.free.is_some() { nearest_speed(ship, past) } else { past }
    }

    pub(super) fn operating(&mut self, cost: f64) {
        self.ledger.add("operating", self.plan.alpha.unwrap_or(1.0) * cost);
    }
}

/// The vessel's own speed that the trip states, but for rounding, or else the speed as it is stated.
pub fn speed_of(ship: &Ship, trip: &CargoTrip) -> f64 {
    let stated = trip.detail.unwrap_or(ship.speed_kn);
    Some(nearest_speed(ship, stated)).filter(|speed_kn| (speed_kn - stated).abs() <= 1e-5).unwrap_or(stated)
}

fn nearest_speed(ship: &Ship, to_kn: f64) -> f64 {
    ship.speeds_kn.iter().copied().min_by(|a, b| (a - to_kn).abs().total_cmp(&(b - to_kn).abs())).unwrap_or(to_kn)
}

/// As in calm water.
pub fn leg_fuel_t(ship: &Ship, speed_kn: f64, nm: f64, load_t: f64) -> f64 {
    if ship.fuel_t_per_day == 0.0 || nm == 0.0 {
        return 0.0;
    }
    let displacement = (ship.lightship_t + load_t) / (ship.lightship_t + ship.capacity_t);
    nm / speed_kn * ship.fuel_t_per_day / 24.0
        * (speed_kn / ship.design_speed_kn).powi(3)
        * displacement.powf(2.0 / 3.0)
}

/// The fuel of a trip of so many hours that does not drive it: in service, and waiting.
pub fn idle_fuel_t(ship: &Ship, hours: f64, service_h: f64, calm_sailing_h: f64) -> f64 {
    let waiting_h = (hours - service_h - calm_sailing_h).max(0.0);
    (ship.service_fuel_t_per_day * service_h + ship.waiting_fuel_t_per_day * waiting_h) / 24.0
}
