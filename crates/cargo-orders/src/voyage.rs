//! A trip, with what it takes to cost an insertion in constant time.

use std::cell::Cell;

use super::instance::{BASE, Instance, Job, Route};
use super::timing::{Booking, Period, Segment, later, sooner};
use offing_engine::EPSILON;

/// Any overload counts this share of the capacity more, or the search would never bother to shed the last of it.
const ONSET: f64 = 0.02;

#[derive(Default)]
pub struct Voyage {
    pub class: usize,
    pub jobs: Vec<usize>,
    pub booking: Booking,
    /// With fuel on the chord.
    pub cost: f64,
    /// The tonnes over capacity on the heaviest leg, summed over the scenarios. Only the search allows any.
    pub overload_t: f64,
    /// What the chord leaves out, once it is worked out.
    above_chord: Cell<Option<f64>>,
    pub is_pooled: Cell<bool>,
    port_h: f64,
    hours: f64,
    legs: Vec<Leg>,
    /// By leg, then scenario: the least free capacity from that leg on, which a backload needs.
    /// Then in the same way the least up to that leg, which a delivery needs.
    room_t: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Leg {
    from: usize,
    to: usize,
    nm: f64,
    nm_before: f64,
    nm_after: f64,
    load_t: f64,
    /// The stops before the leg, and those after it.
    head: Segment,
    tail: Segment,
}

impl Clone for Voyage {
    /// A voyage is copied only to be changed, so the copy has just its jobs until it is refreshed.
    fn clone(&self) -> Self {
        let mut jobs = Vec::with_capacity(self.jobs.len() + 8);
        jobs.extend(&self.jobs);
        let (legs, room_t) = (Vec::with_capacity(self.legs.len() + 4), Vec::with_capacity(2 * self.room_t.len()));
        Self { class: self.class, jobs, legs, room_t, ..Self::default() }
    }
}

impl Voyage {
    /// `None` if the jobs break a rule.
    pub fn new(instance: &Instance, class: usize, jobs: Vec<usize>) -> Option<Self> {
        Self::of_any_load(instance, class, jobs).filter(|voyage| voyage.overload_t == 0.0)
    }

    pub fn of_any_load(instance: &Instance, class: usize, jobs: Vec<usize>) -> Option<Self> {
        let mut voyage = Self { class, jobs, ..Self::default() };
        voyage.refresh(instance).map(|()| voyage)
    }

    /// Works out everything from the jobs. `None` if there is no time for them.
    pub fn refresh(&mut self, instance: &Instance) -> Option<()> {
        (self.above_chord, self.is_pooled) = Default::default();
        self.port_h = instance.port_h(&self.jobs);
        let class = &instance.classes[self.class];
        self.legs.clear();
        let (mut head, mut from, mut nm_before) = (instance.leaving(), BASE, 0.0);
        self.cost = 0.0;
        for (index, load_t) in instance.loads(&self.jobs, |job| job.mean_t).enumerate() {
            let next = self.jobs.get(index).map(|job| &instance.jobs[*job]);
            let (to, tail) = next.map_or((BASE, instance.returning()), |job| (job.place, job.span));
            let nm = instance.nm.get(from, to);
            self.legs.push(Leg { from, to, nm, nm_before, nm_after: 0.0, load_t, head, tail });
            self.cost += nm * (class.per_nm + class.per_t_nm * load_t);
            (head, from, nm_before) = (head.then(nm * class.h_per_nm, tail)?, to, nm_before + nm);
        }
        for index in (0..self.jobs.len()).rev() {
            let (next, leg) = (self.legs[index + 1], &mut self.legs[index]);
            (leg.tail, leg.nm_after) = (leg.tail.then(next.nm * class.h_per_nm, next.tail)?, next.nm + next.nm_after);
        }
        let whole = head.not_before(class.ready + self.port_h)?;
        (self.hours, self.booking) = (whole.hours(), whole.booking(self.port_h));
        self.cost += class.per_h * self.hours;
        self.load(instance);
        Some(())
    }

    fn load(&mut self, instance: &Instance) {
        let (scenarios, capacity_t) = (instance.probabilities.len(), instance.classes[self.class].capacity_t);
        let jobs = self.jobs.iter().map(|job| &instance.jobs[*job]);
        self.room_t.clear();
        self.room_t.resize(scenarios * (self.jobs.len() + 1), capacity_t + EPSILON / 2.0);
        let (mut room_t, rest) = self.room_t.split_at_mut(scenarios);
        for job in jobs.clone().filter(|job| job.is_delivery) {
            room_t.iter_mut().zip(&job.weights_t).for_each(|(room_t, weight_t)| *room_t -= weight_t);
        }
        for (job, next) in jobs.zip(rest.chunks_exact_mut(scenarios)) {
            let sign = if job.is_delivery { 1.0 } else { -1.0 };
            for ((next, room_t), weight_t) in next.iter_mut().zip(&*room_t).zip(&job.weights_t) {
                *next = room_t + sign * weight_t;
            }
            room_t = next;
        }
        let size = self.room_t.len();
        self.room_t.extend_from_within(..);
        let (onward, so_far) = self.room_t.split_at_mut(size);
        keep_least(onward.chunks_exact_mut(scenarios).rev());
        keep_least(so_far.chunks_exact_mut(scenarios));
        self.overload_t = onward[..scenarios].iter().map(|room_t| later(-room_t, 0.0)).sum();
        self.overload_t += if self.overload_t > 0.0 { ONSET * capacity_t } else { 0.0 };
    }

    /// The heaviest load on any leg in any scenario, as a share of the capacity.
    pub fn fullness(&self, instance: &Instance) -> f64 {
        let room_t = self.room_t[..instance.probabilities.len()].iter().copied().fold(f64::INFINITY, sooner);
        1.0 - room_t / (instance.classes[self.class].capacity_t + EPSILON / 2.0)
    }

    pub fn true_cost(&self, instance: &Instance) -> f64 {
        let above =
            self.above_chord.get().unwrap_or_else(|| instance.above_chord(&instance.classes[self.class], &self.jobs));
        self.above_chord.set(Some(above));
        self.cost + above
    }

    pub fn route(&self, instance: &Instance) -> Route {
        Route { class: self.class, jobs: self.jobs.clone(), booking: self.booking, cost: self.true_cost(instance) }
    }

    /// A quick test that the stops before `cut` do not end too late for those of `other` from `other_cut` on.
    pub fn has_time_for(&self, cut: usize, other: &Self, other_cut: usize) -> bool {
        self.legs[cut].head.soonest_end <= other.legs[other_cut].tail.latest + EPSILON
    }

    /// The position at which the job adds least, and less than `limit`, with what it adds.
    /// `per_overload_t` may be infinite. `blink` skips a position.
    pub fn cheapest_insertion(
        &self,
        instance: &Instance,
        job: &Job,
        gap: Period,
        mut limit: f64,
        per_overload_t: f64,
        mut blink: impl FnMut() -> bool,
    ) -> Option<(usize, f64)> {
        let (class, scenarios) = (&instance.classes[self.class], job.weights_t.len());
        let (ready, mut best) = (gap.from + self.port_h + job.loading_h, None);
        let onset_t = if self.overload_t > 0.0 { 0.0 } else { ONSET * class.capacity_t };
        let fine = |position: usize| {
            let row = position + if job.is_delivery { self.legs.len() } else { 0 };
            let rooms = self.room_t[row * scenarios..].iter().zip(&self.room_t);
            let excesses = rooms
                .zip(&job.weights_t)
                .map(|((room_t, least_t), weight_t)| later(weight_t - room_t + sooner(*least_t, 0.0), 0.0));
            Some(excesses.sum::<f64>())
                .filter(|more_t| *more_t > 0.0)
                .map_or(0.0, |more_t| per_overload_t * (more_t + onset_t))
        };
        // The job is aboard for the fewest legs as the first delivery or the last backload.
        let least_fine = fine(if job.is_delivery { 0 } else { self.jobs.len() });
        (least_fine == 0.0 || least_fine < limit).then_some(())?;
        let first = self.legs.partition_point(|leg| leg.tail.latest + EPSILON < job.span.soonest_end);
        for (position, leg) in self.legs.iter().enumerate().skip(first) {
            if leg.head.soonest_end > job.span.latest + EPSILON {
                break;
            }
            let (to_nm, on_nm) = (instance.nm.get(leg.from, job.place), instance.nm.get(job.place, leg.to));
            let carried_nm = if job.is_delivery { leg.nm_before + to_nm } else { on_nm + leg.nm_after };
            let sailing = (to_nm + on_nm - leg.nm) * (class.per_nm + class.per_t_nm * leg.load_t)
                + class.per_t_nm * job.mean_t * carried_nm;
            if sailing + least_fine >= limit {
                continue;
            }
            let whole = leg.head.then(to_nm * class.h_per_nm, job.span);
            let whole = whole.and_then(|head| head.then(on_nm * class.h_per_nm, leg.tail)?.not_before(ready));
            let Some(whole) = whole.filter(|whole| whole.soonest_end <= gap.to + EPSILON) else { continue };
            let added = sailing + class.per_h * (whole.hours() - self.hours);
            let added = added + if added < limit { fine(position) } else { 0.0 };
            if added < limit && !blink() {
                (best, limit) = (Some((position, added)), added);
            }
        }
        best
    }
}

/// Makes each row the least, cell by cell, of itself and those before it.
fn keep_least<'a>(rows: impl Iterator<Item = &'a mut [f64]>) {
    rows.reduce(|before, row| {
        row.iter_mut().zip(&*before).for_each(|(cell, before)| *cell = sooner(*cell, *before));
        row
    });
}

#[inline]
pub fn fits(weights_t: &[f64], room_t: &[f64]) -> bool {
    weights_t.iter().zip(room_t).fold(true, |fits, (weight_t, room_t)| fits & (weight_t <= room_t))
}
