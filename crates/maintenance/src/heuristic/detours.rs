//! Trips for jobs that are reached only by way of others. Adding one job at a time never comes to those.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use super::draft::Draft;
use super::moves::Moves;
use crate::plan::BASE;
use crate::route::{Route, Stops};
use offing_engine::{Rng, effort};

/// The orders of the stops that one move tries.
const ORDERS: usize = 12;

impl<const K: usize> Moves<'_, K> {
    /// Gives a job a trip with others that shorten its ways out and back, in place of whatever trips are in the way.
    /// Gives how many of the draft's undone jobs were undone before.
    pub fn detour(&self, job: usize, draft: &mut Draft<K>, rng: &mut Rng) -> usize {
        let instance = self.instance;
        let shifts =
            Vec::from_iter((0..instance.shifts.len()).filter(|own| instance.suits(job, &instance.shifts[*own])));
        let Some(route) = shifts.choose(rng).and_then(|shift| self.escorted(job, *shift, rng)) else {
            return draft.undone.len();
        };
        draft.undone.retain(|other| !route.tour.has(*other));
        let undone_before = draft.undone.len();
        draft.remove(instance, |other| route.tour.has(other));
        draft.undone.retain(|other| !route.tour.has(*other));
        let (shift, day) = (route.tour.shift, instance.shifts[route.tour.shift].day);
        while !(draft.has_free_vessel(instance, shift) && route.tour.crew.within(draft.ashore[day])) {
            let of_day = |index: &usize| instance.shifts[draft.routes[*index].tour.shift].day == day;
            let Some(index) = Vec::from_iter((0..draft.routes.len()).filter(of_day)).choose(rng).copied() else {
                break;
            };
            let displaced = draft.take(instance, index);
            draft.undone.extend(displaced.tour.jobs());
        }
        draft.squeeze_in(instance, shift, route.tour.stops);
        undone_before
    }

    /// The best of a few orders of the job and of two random ways between it and the base.
    fn escorted(&self, job: usize, shift: usize, rng: &mut Rng) -> Option<Route<K>> {
        let (out, back) = (self.way(job, shift, true, rng), self.way(job, shift, false, rng));
        // A job on both ways has its team dropped off on the way out, and fetched on the way back.
        let stops_of = |own: &usize| {
            let stops = self.stops_of(*own);
            stops.into_iter().take(if out.contains(own) && back.contains(own) { 1 } else { 2 })
        };
        let in_turn: Stops = out.iter().rev().chain([&job]).chain(&back).flat_map(stops_of).collect();
        let orders = (0..ORDERS).filter_map(|attempt| {
            let mut stops = in_turn.clone();
            let from = rng.random_range(0..stops.len());
            let until = if attempt == 0 { from } else { rng.random_range(from..stops.len()) + 1 };
            stops[from..until].shuffle(rng);
            effort::spend(300);
            Route::new(self.instance, shift, stops)
        });
        orders.min_by(|a, b| a.tour.cost.total_cmp(&b.tour.cost))
    }

    /// Jobs that lead from this one to the base, the nearest first, each with a shorter way than the leg before it.
    fn way(&self, job: usize, shift: usize, is_outward: bool, rng: &mut Rng) -> Vec<usize> {
        let (instance, jobs) = (self.instance, &self.instance.jobs);
        let leg =
            |far: usize, near: usize| if is_outward { instance.nm.get(near, far) } else { instance.nm.get(far, near) };
        let least = |own: usize| if is_outward { jobs[own].out_nm } else { jobs[own].back_nm };
        let (mut way, mut here) = (Vec::new(), jobs[job].place);
        loop {
            effort::spend(20 * jobs.len());
            let is_open = |own: &usize| {
                let is_new = *own != job && !way.contains(own) && jobs[*own].place != here;
                is_new && jobs[*own].ready.is_none() && instance.suits(*own, &instance.shifts[shift])
            };
            let by = |own: usize| leg(here, jobs[own].place) + least(own);
            let shorter = (0..jobs.len()).filter(|own| by(*own) < leg(here, BASE)).filter(is_open);
            let drawn = shorter.map(|own| ((by(own) + 1.0) * rng.random_range(0.3..1.0), own));
            let Some((_, next)) = drawn.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|_| rng.random_bool(0.9)) else {
                return way;
            };
            here = jobs[*way.push_mut(next)].place;
        }
    }
}
