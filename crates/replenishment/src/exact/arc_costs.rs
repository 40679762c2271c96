//! What a ship pays for its legs, days and nights during pricing: the plan's costs, and the duals of branches.

use crate::instance::Instance;
use crate::ship::Ship;

#[derive(Default)]
pub struct ArcCosts {
    /// By day, from and to. It is empty until a leg has a dual.
    leg_duals: Vec<f64>,
    /// By day, for sailing on it.
    pub days: Vec<f64>,
    /// By day, for ending it at a platform.
    pub nights: Vec<f64>,
    cost_per_nm: f64,
}

impl ArcCosts {
    /// Returns to the plan's own costs.
    pub fn reset(&mut self, instance: &Instance, ship: &Ship) {
        self.cost_per_nm = ship.cost_per_nm;
        self.leg_duals.clear();
        self.days.clear();
        self.days.extend((0..instance.days).map(|day| if ship.paid_day() == Some(day) { 0.0 } else { ship.day_rate }));
        self.nights.clear();
        self.nights.resize(instance.days, 0.0);
    }

    #[inline]
    pub fn leg(&self, instance: &Instance, day: usize, from: usize, to: usize) -> f64 {
        let dual = self.leg_duals.get((day * instance.sites + from) * instance.sites + to);
        instance.nm.get(from, to) * self.cost_per_nm + dual.unwrap_or(&0.0)
    }

    pub fn add_to_leg(&mut self, instance: &Instance, day: usize, from: usize, to: usize, cost: f64) {
        self.leg_duals.resize(instance.days * instance.sites * instance.sites, 0.0);
        self.leg_duals[(day * instance.sites + from) * instance.sites + to] += cost;
    }
}
