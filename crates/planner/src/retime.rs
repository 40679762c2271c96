//! The cheapest valid times for a planner's own routes.

use super::planner::{Planner, TripOf};
use super::problem::Problem;
use offing_model::outcome::Evaluation;
use offing_model::trip::by_vessel;
use serde_json::json;

impl<P: Planner> Problem<P> {
    /// Evaluates the same stops in the same order. Of the times given, only two things count: the order of a vessel's
    /// trips, and the day of a trip in the kinds whose trips have one.
    pub(super) fn retime(&self, mut trips: Vec<TripOf<P>>) -> Evaluation {
        let given = self.evaluate(trips.clone());
        if given.schedule.trips.len() < trips.len() {
            return given;
        }
        self.name_days(&mut trips, &given);
        let order = by_vessel(&trips, self.setting.fleet.len()).concat();
        let mut bare: Vec<_> = order.iter().map(|index| without_times::<P>(trips[*index].clone())).collect();
        // A fixed or a sailed trip that came with its own departure is not taken for another on the same route.
        for (trip, index) in bare.iter_mut().zip(&order) {
            let timed = &given.schedule.trips[*index];
            if self.fixed_timed.iter().any(|fixed| self.is_same_trip(fixed, timed)) {
                *trip = trips[*index].clone();
            } else if self.departed.iter().any(|departed| departed.rest_of(&trips[*index]).is_some()) {
                trip.depart = trips[*index].depart;
            }
        }
        self.lend_times(&mut bare);
        P::retime(self, &mut bare);
        let departures = self.check(&bare).schedule.trips.into_iter().map(|timed| timed.depart);
        for ((trip, depart), index) in bare.into_iter().zip(departures).zip(order) {
            trips[index] = TripOf::<P> { depart: Some(depart), ..trip };
        }
        let retimed = self.evaluate(trips);
        let cost = |own: &Evaluation| own.objective.filter(|_| own.valid).map_or(f64::INFINITY, |o| P::SENSE.flip(o));
        if cost(&given) < cost(&retimed) - 1e-6 * cost(&given).abs().max(1e3) { given } else { retimed }
    }

    /// Has each trip name the day that its times imply, where its kind gives trips a day.
    fn name_days(&self, trips: &mut [TripOf<P>], given: &Evaluation) {
        if self.form.trip.iter().any(|field| field.name == "day") {
            let written = self.read_trips(&json!(given.schedule.trips), "", &mut Default::default());
            trips.iter_mut().zip(written).for_each(|(trip, written)| trip.detail = written.detail);
        }
    }
}

fn without_times<P: Planner>(mut trip: TripOf<P>) -> TripOf<P> {
    trip.depart = None;
    trip.stops.iter_mut().for_each(|stop| (stop.arrive, stop.start, stop.end) = (None, None, None));
    trip
}
