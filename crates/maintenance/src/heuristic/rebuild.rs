//! The one way to rebuild a draft: job by job, each where it gains most.

use std::ops::Range;

use rand::RngExt;

use super::draft::Draft;
use super::moves::Moves;
use crate::crew::Crew;
use crate::insertion::{Insertion, Weights};
use crate::plan::BASE;
use crate::route::{Route, Stops};
use offing_engine::{Rng, effort};

/// The leanings of one rebuild.
pub struct Bias<const K: usize> {
    pub weights: Weights<K>,
    /// The share of a new trip's cost that its first job has to bear.
    pub opening_share: f64,
    pub blink: f64,
    /// The share of what the jobs after it earn that a job is credited with.
    pub foresight: f64,
}

impl<const K: usize> Moves<'_, K> {
    /// Tries the jobs in their order, and after each those that were waiting for it, for as long as `goes_on`.
    pub fn rebuild(
        &self,
        draft: &mut Draft<K>,
        mut jobs: Vec<usize>,
        bias: &Bias<K>,
        rng: &mut Rng,
        goes_on: impl Fn() -> bool,
    ) {
        jobs.reverse();
        while let Some(job) = jobs.pop() {
            let followers = &self.instance.jobs[job].followers;
            if !(goes_on() && self.insert(draft, job, bias, rng)) {
                draft.undone.push(job);
            } else if !followers.is_empty() {
                jobs.extend(draft.undone.extract_if(.., |other| followers.contains(other)));
            }
        }
        draft.mend_chains(self.instance, true);
        self.cancel_losses(draft);
    }

    /// Puts a job where it gains most, if it gains at all or is needed.
    fn insert(&self, draft: &mut Draft<K>, index: usize, bias: &Bias<K>, rng: &mut Rng) -> bool {
        let (instance, job, weights) = (self.instance, &self.instance.jobs[index], &bias.weights);
        let Some(days) = self.open_days(draft, index, bias, rng) else { return false };
        effort::spend(50 + 10 * draft.routes.len() + 6 * instance.shifts.len());
        // Weights only steer the choice, so they must not keep out a job that pays.
        let allowance = weights.per_hour * instance.span_h(index) + job.team.cost(&weights.per_head);
        // Those who are paid for one job can go on to others.
        let shared_wages = (1.0 - bias.opening_share) * job.team.cost(&instance.days[days.start].wages);
        let is_due = job.is_needed || job.followers.iter().any(|other| draft.day_of(*other).is_some());
        let mut gain =
            if is_due { f64::NEG_INFINITY } else { -allowance - shared_wages - bias.foresight * self.unlocks[index] };
        let mut joined: Option<(usize, Insertion)> = None;
        for (position, route) in draft.routes.iter().enumerate() {
            let day = instance.shifts[route.tour.shift].day;
            let (revenue, room) = (instance.revenue(index, day), draft.ashore[day] + route.tour.crew);
            if revenue > gain
                && days.contains(&day)
                && !rng.random_bool(bias.blink)
                && let Some(at) = route.cheapest_insertion(instance, index, room, weights, revenue - gain)
            {
                (gain, joined) = (revenue - at.cost, Some((position, at)));
            }
        }
        if let Some(route) = self.best_opening(draft, index, days, bias, gain + allowance + shared_wages, rng) {
            draft.add(instance, route);
            return true;
        }
        let Some((position, at)) = joined else { return false };
        let Some(route) = draft.routes[position].with(instance, index, at) else { return false };
        draft.take(instance, position);
        draft.add(instance, route);
        true
    }

    /// The days that the job's chain leaves it. One that others wait for is often held to the earlier of them.
    fn open_days(&self, draft: &Draft<K>, job: usize, bias: &Bias<K>, rng: &mut Rng) -> Option<Range<usize>> {
        let job = &self.instance.jobs[job];
        let first = job.after.map_or(Some(0), |before| Some(draft.day_of(before)? + 1))?.max(job.days.start);
        let end = job.followers.iter().filter_map(|other| draft.day_of(*other)).fold(job.days.end, usize::min);
        let is_awaited = job.followers.iter().any(|other| draft.day_of(*other).is_none());
        let is_hurried = first < end && is_awaited && bias.blink > 0.0 && rng.random_bool(0.5);
        (first < end).then(|| first..if is_hurried { rng.random_range(first..end) + 1 } else { end })
    }

    /// The trip for the job alone that gains most, if that is more than `gain`.
    fn best_opening(
        &self,
        draft: &Draft<K>,
        index: usize,
        days: Range<usize>,
        bias: &Bias<K>,
        mut gain: f64,
        rng: &mut Rng,
    ) -> Option<Route<K>> {
        let (instance, job, mut best) = (self.instance, &self.instance.jobs[index], None);
        let drawn = if job.ready.is_some() { Crew::NOBODY } else { job.team };
        for day in days {
            let revenue = instance.revenue(index, day);
            if revenue <= gain {
                continue;
            }
            for shift in instance.days[day].shifts.clone() {
                let terms = &instance.shifts[shift];
                let nm = instance.nm.get(terms.start.place, job.place) + instance.nm.get(job.place, BASE);
                let wages = terms.drawn(drawn).cost(&instance.days[day].wages);
                let net = revenue - bias.opening_share * ((nm - terms.start.home_nm) * terms.cost_per_nm + wages);
                if net > gain
                    && terms.drawn(drawn).within(draft.ashore[day])
                    && draft.has_free_vessel(instance, shift)
                    && !rng.random_bool(bias.blink)
                    && let Some(route) = Route::new(instance, shift, self.stops_of(index))
                {
                    effort::spend(200);
                    (gain, best) = (net, Some(route));
                }
            }
        }
        best
    }

    pub fn stops_of(&self, job: usize) -> Stops {
        Stops::from_elem(job as u16, if self.instance.jobs[job].ready.is_some() { 1 } else { 2 })
    }

    /// Cancels the trips that lose money and do nothing that is needed or waited for.
    fn cancel_losses(&self, draft: &mut Draft<K>) {
        for index in (0..draft.routes.len()).rev() {
            let is_spare = |job: usize| {
                let job = &self.instance.jobs[job];
                !job.is_needed && job.followers.iter().all(|other| draft.day_of(*other).is_none())
            };
            if draft.routes[index].tour.cost > 0.0 && draft.routes[index].tour.jobs().all(is_spare) {
                let route = draft.take(self.instance, index);
                draft.undone.extend(route.tour.jobs());
            }
        }
    }
}
