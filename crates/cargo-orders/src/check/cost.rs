//! What a trip carries, burns and costs.

use super::{Checker, Rule, orders_of};
use crate::CargoTrip;
use crate::plan::{CargoPlan, Ship};
use offing_model::ledger::Put;
use offing_model::setting::Setting;

pub const LOAD_TOLERANCE_T: f64 = 1e-5;

impl Checker<'_, '_> {
    pub(super) fn check_loads(&mut self, index: usize, trip: &CargoTrip, ship: &Ship) {
        let (plan, scenarios) = (self.plan, self.plan.scenarios());
        let peak = |amount: &dyn Fn(usize) -> f64| {
            leg_loads(plan, trip, amount)
                .enumerate()
                .fold((0, 0.0), |most, leg| if leg.1 > most.1 { leg } else { most })
        };
        let weights =
            (0..scenarios.probabilities.len()).map(|case| (case, peak(&|order| scenarios.weights_t[order][case])));
        if let Some((case, (leg, load_t))) = weights.rev().max_by(|a, b| a.1.1.total_cmp(&b.1.1))
            && load_t > ship.capacity_t + LOAD_TOLERANCE_T
        {
            let aboard = format!("{load_t:.3} t in scenario {}", case + 1);
            self.overloaded(index, leg, &format!("{} t", ship.capacity_t), &aboard);
        }
        for (number, (name, room)) in plan.load_names.iter().zip(&ship.capacity).enumerate() {
            let (leg, amount) = peak(&|order| plan.orders[order].load[number]);
            if amount > room + LOAD_TOLERANCE_T {
                self.overloaded(index, leg, &format!("{room} of {name}"), &format!("{amount:.3}"));
            }
        }
    }

    fn overloaded(&mut self, index: usize, leg: usize, room: &str, aboard: &str) {
        let timed = &self.ledger.trips[index];
        let (site, when) = (&timed.stops[leg].site, self.setting.calendar.when(timed.stops[leg].arrive));
        let detail = format!("{}, which takes {room}, reaches {site} at {when} with {aboard}", timed.vessel);
        self.ledger.stop_breaks(index, leg, Rule::Overloaded, detail);
    }

    pub(super) fn cost(&mut self, index: usize, trip: &CargoTrip, ship: &Ship, back: f64) {
        let (plan, scenarios, timed) = (self.plan, self.plan.scenarios(), &self.ledger.trips[index]);
        let (speed_kn, hours) = (speed_of(ship, trip), back - timed.depart);
        let mut fuel_t = idle_fuel_t(plan, self.setting, trip, hours);
        for (scenario, probability) in scenarios.probabilities.iter().enumerate() {
            let legs = leg_loads(plan, trip, |order| scenarios.weights_t[order][scenario]).zip(&timed.stops);
            fuel_t += probability * legs.map(|(load_t, stop)| leg_fuel_t(ship, speed_kn, stop.nm, load_t)).sum::<f64>();
        }
        let miles: f64 = timed.stops.iter().map(|stop| stop.nm).sum();
        self.operating(ship.cost_per_trip + ship.cost_per_h * hours + ship.cost_per_nm * miles);
        self.ledger.trips[index].more.put("fuel_t", fuel_t);
        self.ledger.add("fuel", (1.0 - plan.alpha.unwrap_or(0.0)) * plan.fuel_cost_per_t * fuel_t);
    }

    pub(super) fn operating(&mut self, cost: f64) {
        self.ledger.add("operating", self.plan.alpha.unwrap_or(1.0) * cost);
    }
}

/// The vessel's own speed that the trip states, but for rounding, or else the speed as it is stated.
pub fn speed_of(ship: &Ship, trip: &CargoTrip) -> f64 {
    let stated = trip.detail.unwrap_or(ship.speed_kn);
    let nearest = ship.speeds_kn.iter().copied().min_by(|a, b| (a - stated).abs().total_cmp(&(b - stated).abs()));
    nearest.filter(|speed_kn| (speed_kn - stated).abs() <= 1e-5).unwrap_or(stated)
}

pub fn leg_miles(setting: &Setting, trip: &CargoTrip) -> impl Iterator<Item = f64> {
    let sites = trip.stops.iter().map(|stop| stop.site);
    std::iter::once(trip.from).chain(sites.clone()).zip(sites).map(|(from, to)| setting.sites.nm(from, to))
}

/// What is aboard on the leg that ends at each stop, for one amount of each order.
pub fn leg_loads(plan: &CargoPlan, trip: &CargoTrip, amount: impl Fn(usize) -> f64) -> impl Iterator<Item = f64> {
    let mut aboard: f64 = orders_of(trip).filter(|order| plan.orders[*order].is_delivery).map(&amount).sum();
    trip.stops.iter().map(move |stop| {
        let arriving = if aboard > 1e-9 { aboard } else { 0.0 };
        if let Some(order) = stop.detail {
            aboard += if plan.orders[order].is_delivery { -amount(order) } else { amount(order) };
        }
        arriving
    })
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
pub fn idle_fuel_t(plan: &CargoPlan, setting: &Setting, trip: &CargoTrip, hours: f64) -> f64 {
    let ship = &plan.ships[setting.fleet[trip.vessel].row];
    let service_h: f64 = orders_of(trip).map(|order| plan.service_h(order)).sum();
    let waiting_h = hours - service_h - leg_miles(setting, trip).sum::<f64>() / speed_of(ship, trip);
    (ship.service_fuel_t_per_day * service_h + ship.waiting_fuel_t_per_day * waiting_h.max(0.0)) / 24.0
}
