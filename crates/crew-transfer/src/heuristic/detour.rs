//! Trips to a platform by way of others. With listed distances, that may be the only way there and back in time.

use rand::RngExt;

use super::tour::Errand;
use crate::instance::Instance;
use crate::parameters::PARAMETERS;
use crate::plan::BASE;
use crate::route::{Call, Calls, HOME, Route};
use offing_engine::{EPSILON, Rng, effort};

/// A trip's hours under way, its stop for the errand, and the route that has it.
type Found = (f64, Call, Route);

/// Adds a trip for the errand to the route, with as many stops that move nobody as it takes.
pub fn find(instance: &Instance, route: &Route, errand: &Errand, rng: &mut Rng) -> Option<Found> {
    let shift = instance.shift(route);
    let is_open = |via: &usize| instance.may_stop(route, *via) && instance.most_moved(route.day, shift, *via).is_some();
    let vias = instance.platforms().filter(|via| *via != errand.site && instance.short_cut[*via]).filter(is_open);
    let longest_h = shift.vessel.max_trip_h.min(shift.closes() - shift.opens());
    let (vias, steps_left) = (vias.collect(), PARAMETERS.detour_steps);
    Walk { instance, route, errand, vias, longest_h, trip: Calls::new(), steps_left }.go_on(0.0, 0.0, rng)
}

/// A depth-first search over the stops of the trip, the nearest first.
struct Walk<'a> {
    instance: &'a Instance,
    route: &'a Route,
    errand: &'a Errand,
    vias: Vec<usize>,
    longest_h: f64,
    trip: Calls,
    steps_left: usize,
}

impl Walk<'_> {
    /// `stays_h` are the hours of the stops so far, without the errand's lifts.
    fn go_on(&mut self, sailing_h: f64, stays_h: f64, rng: &mut Rng) -> Option<Found> {
        let (instance, site, vessel) = (self.instance, self.errand.site, &self.instance.shift(self.route).vessel);
        self.steps_left = self.steps_left.checked_sub(1 + self.vias.len() / 16)?;
        effort::spend(100 + 30 * self.vias.len());
        let at = self.trip.last().map_or(BASE, |call| call.site);
        let place = self.trip.iter().position(|call| call.site == site);
        if let Some(found) =
            place.and_then(|place| self.close(place, sailing_h + instance.leg_h(vessel, at, BASE), stays_h))
        {
            return Some(found);
        }
        let unvisited = self.vias.iter().chain([&site]).filter(|next| self.trip.iter().all(|call| call.site != **next));
        let onward = unvisited.filter_map(|next| {
            let is_served = place.is_some() || *next == site;
            let home_h = instance.radial_nm[if is_served { *next } else { site }].1 / vessel.speed_kn;
            let hours = instance.leg_h(vessel, at, *next) + instance.setup_h[*next] + home_h;
            let least_h = sailing_h + stays_h + hours + if is_served { 0.0 } else { instance.setup_h[site] };
            (least_h <= self.longest_h + EPSILON).then(|| (least_h * rng.random_range(0.8..1.2), *next))
        });
        let mut onward: Vec<(f64, usize)> = onward.collect();
        onward.sort_by(|a, b| a.0.total_cmp(&b.0));
        onward.into_iter().find_map(|(_, next)| {
            self.trip.push(Call { site: next, ..HOME });
            let found = self.go_on(sailing_h + instance.leg_h(vessel, at, next), stays_h + instance.setup_h[next], rng);
            self.trip.pop();
            found
        })
    }

    /// Goes home, with as many moved at the errand's `place` in the trip as there is time for.
    fn close(&self, place: usize, sailing_h: f64, stays_h: f64) -> Option<Found> {
        let (instance, site) = (self.instance, self.errand.site);
        let people = instance.people_within(site, self.longest_h - sailing_h - stays_h + instance.setup_h[site])?;
        let seats = [instance.shift(self.route).vessel.seats as u32; 2];
        let mut trip: Calls = self.trip.iter().copied().chain([HOME]).collect();
        let most = self.errand.cut_to(seats, people).people();
        std::iter::successors(Some(most), |people| Some(people / 2)).take_while(|people| *people > 0).find_map(
            |people| {
                trip[place] = self.errand.cut_to(seats, people);
                effort::spend(300);
                Some((sailing_h, trip[place], instance.with_trip(self.route, &trip).next()?))
            },
        )
    }
}
