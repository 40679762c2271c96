//! What turns a breach into excess, in units of about one visit.

use super::state::Ship;
use crate::fleet::{Class, Lengths};
use crate::instance::{Instance, SPARE_M2};
use crate::parameters::PARAMETERS;

#[derive(Clone, Copy)]
pub struct Scales<'a> {
    pub instance: &'a Instance<'a>,
    per_m2: f64,
    per_h: f64,
    /// Over all visits.
    mean_m2: f64,
    mean_service_h: f64,
    mean_round_trip_nm: f64,
}

impl<'a> Scales<'a> {
    pub fn new(instance: &'a Instance) -> Self {
        let mean = |figure: &dyn Fn(usize) -> f64| {
            let all = instance.wanting.iter().map(|site| instance.needs[*site].visits as f64 * figure(*site));
            all.sum::<f64>() / instance.visits().max(1) as f64
        };
        let (mean_m2, mean_service_h) =
            (mean(&|site| instance.needs[site].m2), mean(&|site| instance.needs[site].service_h));
        let (per_m2, per_h) = (1.0 / mean_m2.max(1e-6), 1.0 / (mean_service_h + 1.5).max(3.0));
        let mean_round_trip_nm = mean(&|site| instance.miles.round_trip(site));
        Self { instance, per_m2, per_h, mean_m2, mean_service_h, mean_round_trip_nm }
    }

    /// About how many visits a class can make in a week of these slots.
    pub fn visits_in(&self, class: &Class, week: &Lengths) -> f64 {
        let most = (class.terms.deck_m2 / self.mean_m2.max(1e-6)).min(self.instance.plan.rules.max_stops as f64);
        let away_h = self.mean_round_trip_nm / class.terms.rates.speed_kn;
        let in_slot =
            |length: &u8| ((self.instance.hours_in(*length) - away_h) / self.mean_service_h.max(1e-6)).clamp(0.0, most);
        week.iter().filter(|length| **length > 0).map(in_slot).sum()
    }

    /// The weeks in which a class can make about as many visits as in any.
    pub fn useful_weeks<'c>(self, class: &'c Class) -> impl Iterator<Item = &'c Lengths> + use<'a, 'c> {
        let most = class.weeks.iter().map(|week| self.visits_in(class, week)).fold(0.0, f64::max);
        class.weeks.iter().filter(move |week| self.visits_in(class, week) >= 0.95 * most)
    }

    pub fn overload(&self, ship: &Ship, load_m2: f64) -> f64 {
        let over = load_m2 - self.instance.classes[ship.class].terms.deck_m2;
        if over > SPARE_M2 { PARAMETERS.least_excess + over * self.per_m2 } else { 0.0 }
    }

    pub fn overrun(&self, length: u8, hours: f64) -> f64 {
        let over = hours - self.instance.hours_in(length);
        if over > 0.0 { PARAMETERS.least_excess + over * self.per_h } else { 0.0 }
    }

    pub fn too_few(&self, stops: usize) -> f64 {
        0.5 * self.instance.plan.rules.min_stops.saturating_sub(stops) as f64
    }
}
