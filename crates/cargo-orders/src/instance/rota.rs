//! The cheapest speeds and times of a vessel's trips, taken together.

use std::ops::Range;

use super::{Instance, Rota};
use crate::sailing::{Sailing, Timetable};
use crate::timing::Period;
use offing_engine::EPSILON;

/// A trip that is to be timed.
pub struct Untimed<'a> {
    pub jobs: &'a [usize],
    /// The classes, and so the speeds, that it may take.
    pub classes: Range<usize>,
    /// When it must leave, if that is settled.
    pub depart: Option<f64>,
}

impl Instance<'_> {
    /// The cheapest speeds and times at which one vessel of the group sails these trips in this order.
    /// `returns` has the return of each trip under way. If it is empty, the trips wait only for their soonest returns.
    pub fn timed(&self, group: usize, trips: &[Untimed], returns: &[f64]) -> Option<Rota> {
        let class = self.fastest(group);
        (trips.len() <= class.trips).then_some(())?;
        let sailings = trips.iter().map(|Untimed { jobs, classes, depart }| {
            let begin = depart.map(|depart| depart - self.port_h(jobs));
            let (first, last) = begin
                .map_or((f64::NEG_INFINITY, f64::INFINITY), |begin| (begin - 1e3 * EPSILON, begin + 1e3 * EPSILON));
            let period = Period { from: self.awaited(class, jobs, returns).max(first), to: f64::INFINITY };
            let all = classes.clone().flat_map(|class| self.sailings(class, jobs));
            all.filter_map(|sailing| sailing.where_at_most(sailing.begin, last)?.within(period)).collect()
        });
        let sailings: Vec<Vec<Sailing>> = sailings.collect();
        let table = Timetable::new(sailings.iter().map(|own| (Period::ALWAYS, &own[..])))?;
        let routes = table.choices().into_iter().zip(&sailings).zip(trips);
        let routes =
            routes.map(|(((choice, begin), sailings), trip)| sailings[choice].route(trip.jobs.to_vec(), begin));
        Some(Rota { group, routes: routes.collect() })
    }

    /// The same trips in the same order on each vessel, at their cheapest speeds and times. `None` if some have none.
    pub fn schedule(&self, rotas: &[Rota]) -> Option<Vec<Rota>> {
        let returns = self.returns(rotas)?;
        rotas.iter().map(|rota| self.timed(rota.group, &self.untimed(rota), &returns)).collect()
    }

    pub fn untimed<'a>(&self, rota: &'a Rota) -> Vec<Untimed<'a>> {
        let classes = &self.groups[rota.group];
        rota.routes.iter().map(|route| Untimed { jobs: &route.jobs, classes: classes.clone(), depart: None }).collect()
    }

    /// The return of each trip under way, with its route among these rotas or else straight home.
    pub fn returns(&self, rotas: &[Rota]) -> Option<Vec<f64>> {
        let returns = self.under_way().enumerate().map(|(group, trip)| {
            let route = rotas.iter().filter(|rota| rota.group == group).find_map(|rota| rota.routes.first());
            route.map_or(Some(trip.straight_home), |route| Some(self.rest(group, trip, &route.jobs)?.end[0]))
        });
        returns.collect()
    }
}

impl Rota {
    /// With the hire of its vessel.
    pub fn cost(&self, instance: &Instance) -> f64 {
        let hire_cost = if self.routes.is_empty() { 0.0 } else { instance.fastest(self.group).hire_cost };
        hire_cost + self.routes.iter().map(|route| route.cost).sum::<f64>()
    }
}
