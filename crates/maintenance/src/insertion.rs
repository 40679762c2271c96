//! The cheapest way to add a job to a route, with each pair of positions tested in constant time.

use smallvec::SmallVec;

use super::crew::Crew;
use super::instance::Instance;
use super::route::Route;
use offing_engine::{EPSILON, effort};

/// What an insertion pays for, beside its miles and wages.
pub struct Weights<const K: usize> {
    pub per_head: [f64; K],
    pub per_hour: f64,
}

/// Where a job's stops go, as positions in the route before any is added.
#[derive(Clone, Copy, Debug)]
pub struct Insertion {
    /// `None` for a fetch.
    drop_off: Option<usize>,
    pick_up: usize,
    pub cost: f64,
}

impl<const K: usize> Route<K> {
    pub fn with(&self, instance: &Instance<K>, job: usize, at: Insertion) -> Option<Self> {
        let mut stops = self.tour.stops.clone();
        std::iter::once(at.pick_up).chain(at.drop_off).for_each(|position| stops.insert(position, job as u16));
        effort::spend(150 + 25 * stops.len());
        Self::new(instance, self.tour.shift, stops)
    }

    /// The cheapest way to add a job for less than `limit`, if the trip may take up to `room` from ashore.
    ///
    /// The trip's length is its longest path of legs and work. For each drop-off, the delay is carried
    /// forward one stop at a time.
    pub fn cheapest_insertion(
        &self,
        instance: &Instance<K>,
        index: usize,
        room: Crew<K>,
        weights: &Weights<K>,
        mut limit: f64,
    ) -> Option<Insertion> {
        let (shift, job, transfer_h) =
            (&instance.shifts[self.tour.shift], &instance.jobs[index], instance.plan.transfer_h);
        let (start, is_far) = (&shift.start, |place: usize| !instance.near(job.place, place));
        if !shift.admits(job) {
            return None;
        } else if job.ready.is_some() {
            return self.cheapest_fetch(instance, index, limit);
        } else if self.parts_t + job.parts_t > shift.payload_t + EPSILON || start.left_at.iter().any(|own| is_far(*own))
        {
            return None;
        }
        effort::spend(30 + 12 * self.visits.len());
        let (room, seats) = (if shift.is_under_way() { start.crew } else { room }, shift.seats - self.passengers);
        let (nm, pace, latest) = (|from, to| instance.nm.get(from, to), shift.hours_per_nm, shift.hours + EPSILON);
        let detour = |from, to| nm(from, job.place) + nm(job.place, to) - nm(from, to);
        let (wages, mut delayed, mut best) = (&instance.days[shift.day].wages, SmallVec::<[f64; 32]>::new(), None);
        let mut far_teams =
            start.out.iter().filter(|own| is_far(instance.jobs[usize::from(**own)].place)).count() as i32;
        for drop_off in 0..=self.visits.len() {
            let before = drop_off.checked_sub(1).map(|position| &self.visits[position]);
            let first = (start.place, 0.0, start.working, start.stays_for.is_some());
            let (from, left, out, is_held) = before.map_or(first, |own| (own.place, own.ends, own.out, own.holds));
            far_teams += before.filter(|visit| is_far(visit.place)).map_or(0, |visit| visit.teams);
            let rest_h = job.work_h + 2.0 * transfer_h + job.back_nm * pace;
            if left + rest_h > latest {
                break;
            }
            let (after, to_go) = self.ahead(drop_off);
            let dropped = left + nm(from, job.place) * pace + transfer_h;
            let (first_detour, by_drop_off) = (detour(from, after), dropped + nm(job.place, after) * pace + to_go);
            if far_teams > 0
                || is_held
                || dropped - transfer_h + rest_h > latest
                || first_detour * shift.cost_per_nm >= limit
                || by_drop_off > latest
            {
                continue;
            }
            let (mut here, mut ends, mut crew, mut is_held) =
                (job.place, dropped, self.crew.max(out + job.team), false);
            delayed.clear();
            for pick_up in drop_off..=self.visits.len() {
                if !crew.fits(room, seats) {
                    break;
                }
                let (next, to_go) = self.ahead(pick_up);
                let fetched = (ends + nm(here, job.place) * pace).max(dropped + job.work_h) + transfer_h;
                let hours = by_drop_off.max(fetched + nm(job.place, next) * pace + to_go);
                if hours <= latest && !is_held {
                    let mut cost = (first_detour + detour(here, next)) * shift.cost_per_nm
                        + (hours - self.hours).max(0.0) * weights.per_hour;
                    if crew != self.crew && cost < limit {
                        cost += (crew - self.crew).cost(&weights.per_head) + (crew - self.crew).cost(wages);
                    }
                    if cost < limit {
                        (best, limit) = (Some(Insertion { drop_off: Some(drop_off), pick_up, cost }), cost);
                    }
                }
                let passed =
                    self.visits.get(pick_up).filter(|own| !job.stays && (own.teams == 0 || !is_far(own.place)));
                let Some(visit) = passed else { break };
                let mut starts = ends + nm(here, next) * pace;
                if visit.partner < pick_up {
                    let moved = visit.partner.checked_sub(drop_off).map(|offset| delayed[offset]);
                    starts = starts.max(moved.unwrap_or(self.visits[visit.partner].ends) + visit.work_h);
                } else if visit.partner == pick_up {
                    starts = starts.max(visit.ends - transfer_h);
                }
                (here, ends, crew, is_held) = (next, starts + transfer_h, crew.max(visit.out + job.team), visit.holds);
                delayed.push(ends);
            }
        }
        best
    }

    /// Fetches are few, so each position is simply sailed.
    fn cheapest_fetch(&self, instance: &Instance<K>, job: usize, limit: f64) -> Option<Insertion> {
        let sailed = (0..=self.visits.len()).filter_map(|pick_up| {
            let at = Insertion { drop_off: None, pick_up, cost: 0.0 };
            let route = self.with(instance, job, at)?;
            Some((route.hours, Insertion { cost: route.tour.cost - self.tour.cost, ..at }))
        });
        let best = sailed.min_by(|a, b| a.1.cost.total_cmp(&b.1.cost).then(a.0.total_cmp(&b.0)));
        best.map(|(_, at)| at).filter(|at| at.cost < limit)
    }
}
