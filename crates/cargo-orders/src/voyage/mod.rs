//! A trip, with what it takes to cost an insertion in constant time.

mod insertion;
mod timetabled;

use std::cell::Cell;

pub use self::insertion::Parcel;
use super::instance::{BASE, Instance, Route, Totals};
use super::parameters::SEARCH;
use super::sailing::Sailing;
use super::timing::{Booking, Period, Segment, later, sooner};
use offing_engine::EPSILON;

/// A plain voyage has one speed and one booking, and knows no opening hours, closures or rough seas.
/// A timetabled one knows them, and has every speed of its group: its class is then the fastest.
#[derive(Default)]
pub struct Voyage {
    pub class: usize,
    pub jobs: Vec<usize>,
    /// With fuel on the chord. If it is timetabled, the true cost of its cheapest sailing.
    pub cost: f64,
    /// What is over capacity on the fullest leg, in tonnes, summed over the amounts. Only the search allows any.
    pub overload_t: f64,
    pub is_pooled: Cell<bool>,
    is_timetabled: bool,
    sailings: Vec<Sailing>,
    booking: Booking,
    /// What the chord leaves out, once it is worked out.
    above_chord: Cell<Option<f64>>,
    totals: Totals,
    hours: f64,
    /// The class whose speed it would take.
    pace: usize,
    legs: Vec<Leg>,
    /// By leg, then amount: the least free room from that leg on, which a backload needs.
    /// Then in the same way the least up to that leg, which a delivery needs.
    room: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Leg {
    from: usize,
    to: usize,
    /// It lies between two jobs of a platform's one call.
    is_in_call: bool,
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
        let (legs, room) = (Vec::with_capacity(self.legs.len() + 4), Vec::with_capacity(2 * self.room.len()));
        Self {
            class: self.class,
            pace: self.pace,
            is_timetabled: self.is_timetabled,
            jobs,
            legs,
            room,
            ..Self::default()
        }
    }
}

impl Voyage {
    /// A plain voyage. `None` if the jobs break a rule.
    pub fn new(instance: &Instance, class: usize, jobs: Vec<usize>) -> Option<Self> {
        let mut voyage = Self { class, pace: class, jobs, ..Self::default() };
        voyage.refresh(instance).map(|()| voyage).filter(|voyage| voyage.overload_t == 0.0)
    }

    /// A voyage that keeps every rule but capacity. It is timetabled if the instance needs that.
    pub fn of_any_load(instance: &Instance, group: usize, jobs: Vec<usize>) -> Option<Self> {
        let (classes, is_timetabled) = (&instance.groups[group], instance.needs_timetables());
        let mut voyage = Self { class: classes.end - 1, pace: classes.start, is_timetabled, jobs, ..Self::default() };
        voyage.refresh(instance).map(|()| voyage)
    }

    /// Works out everything from the jobs. `None` if they break a rule other than capacity.
    pub fn refresh(&mut self, instance: &Instance) -> Option<()> {
        (self.above_chord, self.is_pooled) = Default::default();
        let class = &instance.classes[self.class];
        if class.under_way.is_some() {
            return self.refresh_rest(instance);
        }
        instance.may_call_in_turn(class, &self.jobs).then_some(())?;
        self.legs.clear();
        let (mut head, mut from) = (instance.leaving(), BASE);
        let mut totals = Totals { port_h: instance.turnaround_h, ..Totals::default() };
        for (index, load_t) in instance.loads(&self.jobs, |job| job.mean_t).enumerate() {
            let next = self.jobs.get(index).map(|job| &instance.jobs[*job]);
            let (to, tail) = next.map_or((BASE, instance.returning()), |job| (job.place, job.span));
            let (nm, is_in_call) = (instance.nm.get(from, to), from == to && next.is_some_and(|job| job.one_call));
            self.legs.push(Leg { from, to, is_in_call, nm, nm_before: totals.nm, nm_after: 0.0, load_t, head, tail });
            totals.add(nm, load_t, next);
            (head, from) = (head.then(nm * class.h_per_nm, tail)?, to);
        }
        for index in (0..self.jobs.len()).rev() {
            let (next, leg) = (self.legs[index + 1], &mut self.legs[index]);
            (leg.tail, leg.nm_after) = (leg.tail.then(next.nm * class.h_per_nm, next.tail)?, next.nm + next.nm_after);
        }
        let whole = head.not_before(later(class.ready, totals.ready) + totals.port_h)?;
        (self.hours, self.booking, self.totals) = (whole.hours(), whole.booking(totals.port_h), totals);
        (self.hours <= class.max_trip_h + EPSILON).then_some(())?;
        self.cost = totals.cost(class) + class.per_h * self.hours;
        if self.is_timetabled {
            self.refresh_sailings(instance)?;
        }
        self.load(instance);
        Some(())
    }

    fn load(&mut self, instance: &Instance) {
        let (class, cells) = (&instance.classes[self.class], instance.tonnes_per_unit.len());
        let jobs = self.jobs.iter().map(|job| &instance.jobs[*job]);
        self.room.clear();
        self.room.extend(class.room.iter().map(|room| room + EPSILON / 2.0));
        self.room.resize(cells * (self.jobs.len() + 1), 0.0);
        let (mut room, rest) = self.room.split_at_mut(cells);
        for job in jobs.clone().filter(|job| job.is_delivery) {
            room.iter_mut().zip(&job.amounts).for_each(|(room, amount)| *room -= amount);
        }
        for (job, next) in jobs.zip(rest.chunks_exact_mut(cells)) {
            let sign = if job.is_delivery { 1.0 } else { -1.0 };
            for ((next, room), amount) in next.iter_mut().zip(&*room).zip(&job.amounts) {
                *next = room + sign * amount;
            }
            room = next;
        }
        let size = self.room.len();
        self.room.extend_from_within(..);
        let (onward, so_far) = self.room.split_at_mut(size);
        keep_least(onward.chunks_exact_mut(cells).rev());
        keep_least(so_far.chunks_exact_mut(cells));
        self.overload_t =
            onward.iter().zip(&instance.tonnes_per_unit).map(|(room, unit_t)| later(-room, 0.0) * unit_t).sum();
        self.overload_t += if self.overload_t > 0.0 { SEARCH.overload_onset * class.capacity_t } else { 0.0 };
    }

    /// The largest share of any room that is taken on any leg.
    pub fn fullness(&self, instance: &Instance) -> f64 {
        let rooms = self.room.iter().zip(&instance.classes[self.class].room);
        rooms.map(|(left, room)| 1.0 - left / (room + EPSILON / 2.0)).fold(0.0, later)
    }

    pub fn true_cost(&self, instance: &Instance) -> f64 {
        if !self.sailings.is_empty() {
            return self.cost;
        }
        let above =
            self.above_chord.get().unwrap_or_else(|| instance.above_chord(&instance.classes[self.class], &self.jobs));
        self.above_chord.set(Some(above));
        self.cost + above
    }

    pub fn route(&self, instance: &Instance) -> Route {
        match self.sailings.iter().find(|sailing| sailing.least_cost() <= self.cost) {
            Some(sailing) => sailing.route(self.jobs.clone(), sailing.cheapest_begin()),
            None => Route {
                class: self.class,
                jobs: self.jobs.clone(),
                booking: self.booking,
                cost: self.true_cost(instance),
            },
        }
    }

    /// Its soonest return, if its vessel is free from `from`.
    #[inline]
    pub fn soonest_end(&self, from: f64) -> Option<f64> {
        if self.sailings.is_empty() {
            return Some(self.booking.begin(from, &[])? + self.booking.hours);
        }
        self.sailings_within(Period { from, to: f64::INFINITY }).map(|sailing| sailing.end[0]).reduce(sooner)
    }

    /// The last moment at which it can begin and be back by `to`, if it can at all.
    #[inline]
    pub fn latest_begin(&self, to: f64) -> f64 {
        if self.sailings.is_empty() {
            return sooner(self.booking.latest, to - self.booking.hours);
        }
        let sailings = self.sailings_within(Period { from: f64::NEG_INFINITY, to });
        sailings.map(|sailing| sailing.begin[1]).fold(f64::NEG_INFINITY, later)
    }

    #[inline]
    pub fn fits_within(&self, period: Period) -> bool {
        if self.sailings.is_empty() {
            return self.soonest_end(period.from).is_some_and(|end| end <= period.to + EPSILON);
        }
        self.sailings_within(period).next().is_some()
    }

    /// Whether it can be parted before the job at `cut`, which it cannot within a platform's one call.
    pub fn parts_at(&self, cut: usize) -> bool {
        self.legs.get(cut).is_some_and(|leg| !leg.is_in_call)
    }

    /// A quick test that the stops before `cut` do not end too late for those of `other` from `other_cut` on.
    pub fn has_time_for(&self, cut: usize, other: &Self, other_cut: usize) -> bool {
        self.legs[cut].head.soonest_end <= other.legs[other_cut].tail.latest + EPSILON
    }
}

/// Makes each row the least, cell by cell, of itself and those before it.
fn keep_least<'a>(rows: impl Iterator<Item = &'a mut [f64]>) {
    rows.reduce(|before, row| {
        row.iter_mut().zip(&*before).for_each(|(cell, before)| *cell = sooner(*cell, *before));
        row
    });
}
