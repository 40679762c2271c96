//! Times and costs a trip under every rule. All solvers make their routes here.

use super::{BASE, Class, Instance, Job, Route};
use crate::ready_time::{Piece, ReadyTime};
use crate::sailing::Sailing;
use crate::timing::later;
use offing_engine::EPSILON;

/// The sums over a trip that are the same at any speed and time.
#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub nm: f64,
    /// With the expected load.
    pub tonne_nm: f64,
    pub service_h: f64,
    pub port_h: f64,
    /// When the last of its jobs is ready.
    pub ready: f64,
}

impl Totals {
    /// Adds a leg with its load, and the job at its end.
    #[inline]
    pub fn add(&mut self, nm: f64, load_t: f64, job: Option<&Job>) {
        (self.nm, self.tonne_nm) = (self.nm + nm, self.tonne_nm + nm * load_t);
        if let Some(job) = job {
            (self.service_h, self.port_h) = (self.service_h + job.span.busy_h, self.port_h + job.loading_h);
            self.ready = later(self.ready, job.ready);
        }
    }

    /// The cost of the trip but for its hours, with fuel on the chord.
    #[inline]
    pub fn cost(&self, class: &Class) -> f64 {
        class.per_trip + class.per_nm * self.nm + class.per_t_nm * self.tonne_nm + class.per_service_h * self.service_h
    }
}

impl Instance<'_> {
    /// Every way in which the class can sail the jobs in this order, within its free periods. None if that breaks a rule.
    pub fn sailings(&self, class: usize, jobs: &[usize]) -> Vec<Sailing> {
        let (own, mut sailings) = (&self.classes[class], Vec::new());
        if let Some(trip) = &own.under_way {
            return self.rest(class, trip, jobs).into_iter().collect();
        }
        let fits =
            |(cell, room): (usize, &f64)| self.loads(jobs, |job| job.amounts[cell]).all(|load| load <= room + EPSILON);
        if self.may_call_in_turn(own, jobs) && own.room.iter().enumerate().all(fits) {
            self.add_sailings(class, jobs, &self.totals(jobs), || self.above_chord(own, jobs), &mut sailings);
        }
        if own.taken.is_empty() {
            return sailings;
        }
        sailings.iter().flat_map(|sailing| own.periods().filter_map(|period| sailing.within(period))).collect()
    }

    /// The first of the cheapest ways to sail the jobs as one trip, unless that breaks a rule.
    pub fn route(&self, class: usize, jobs: Vec<usize>) -> Option<Route> {
        let sailings = self.sailings(class, &jobs);
        let is_cheaper = |a: &Sailing, b: &Sailing| a.least_cost() < b.least_cost() - 1e-12 * b.least_cost().abs();
        let best = sailings.iter().reduce(|best, other| if is_cheaper(other, best) { other } else { best })?;
        let mut route = best.route(jobs, best.cheapest_begin());
        if !self.has_calendar() {
            // It is one sailing that the taken periods cut into parts, and a booking steps over those by itself.
            (route.booking.earliest, route.booking.latest) = (best.begin[0], sailings[sailings.len() - 1].begin[1]);
        }
        Some(route)
    }

    /// Adds the ways in which the class has time for the jobs, whatever their loads and the periods that are taken.
    /// `extra` is added to each cost.
    pub fn add_sailings(
        &self,
        class: usize,
        jobs: &[usize],
        totals: &Totals,
        extra: impl FnOnce() -> f64,
        sailings: &mut Vec<Sailing>,
    ) {
        let own = &self.classes[class];
        let pieces = self.return_time(own, jobs, later(own.ready, totals.ready) + totals.port_h).pieces;
        let constant = if pieces.is_empty() { return } else { totals.cost(own) + extra() };
        let timed = pieces.into_iter().filter_map(|piece| self.sailing(class, piece, totals.port_h, constant));
        sailings.extend(timed);
    }

    /// The part of a piece of the return time that is short enough and back in time.
    pub(super) fn sailing(&self, class: usize, piece: Piece, port_h: f64, constant: f64) -> Option<Sailing> {
        let (own, Piece { depart, ready: end }) = (&self.classes[class], piece);
        let hours = [end[0] - depart[0], end[1] - depart[1]];
        let (begin, cost) = (depart.map(|depart| depart - port_h), hours.map(|hours| constant + own.per_h * hours));
        let sailing = Sailing { class, begin, end, cost }.where_at_most(hours, own.max_trip_h)?;
        sailing.where_at_most(sailing.end, self.due(own))
    }

    /// The return by the departure, which is `soonest` or later.
    fn return_time(&self, class: &Class, jobs: &[usize], soonest: f64) -> ReadyTime {
        let stops = jobs.iter().map(|job| self.jobs[*job].span).chain([self.returning()]);
        let calm = self.leaving().not_before(soonest).and_then(|leaving| {
            stops.zip(self.legs(jobs)).try_fold(leaving, |span, (stop, nm)| span.then(nm * class.h_per_nm, stop))
        });
        let Some(calm) = calm else { return ReadyTime::default() };
        let soonest = later(soonest, self.problem.setting.not_before);
        if !self.has_calendar() {
            let (hours, first) = (calm.hours(), later(calm.soonest_end - calm.hours(), soonest));
            let depart = [first, later(first, calm.latest)];
            return ReadyTime {
                pieces: [Piece { depart, ready: depart.map(|depart| depart + hours) }].into_iter().collect(),
            };
        }
        let mut ready = ReadyTime::leaving(soonest, later(soonest, calm.latest));
        for (position, nm) in self.legs(jobs).enumerate() {
            ready = self.sail(class, &ready, nm);
            if let Some(job) = jobs.get(position) {
                ready = self.serve(class, &ready, &self.jobs[*job]);
            }
        }
        ready
    }

    /// Whether the class may call for each job, and a place that takes one call has its jobs one after another.
    pub fn may_call_in_turn(&self, class: &Class, jobs: &[usize]) -> bool {
        !self.restricts_calls
            || jobs.iter().enumerate().all(|(position, job)| {
                let (job, before) = (&self.jobs[*job], &jobs[..position]);
                let is_there = |other: &usize| self.jobs[*other].place == job.place;
                class.may_call(job)
                    && (!job.one_call || before.last().is_some_and(is_there) || !before.iter().any(is_there))
            })
    }

    pub fn totals(&self, jobs: &[usize]) -> Totals {
        let mut totals = Totals { port_h: self.turnaround_h, ..Totals::default() };
        for (position, (nm, load_t)) in self.legs(jobs).zip(self.loads(jobs, |job| job.mean_t)).enumerate() {
            totals.add(nm, load_t, jobs.get(position).map(|job| &self.jobs[*job]));
        }
        totals
    }

    pub fn port_h(&self, jobs: &[usize]) -> f64 {
        self.turnaround_h + jobs.iter().map(|job| self.jobs[*job].loading_h).sum::<f64>()
    }

    /// The length of each leg of a trip, the one home included.
    pub fn legs(&self, jobs: &[usize]) -> impl Iterator<Item = f64> {
        let places = jobs.iter().map(|job| self.jobs[*job].place);
        std::iter::once(BASE).chain(places.clone()).zip(places.chain([BASE])).map(|(from, to)| self.nm.get(from, to))
    }

    /// The load on each leg, for one amount of each job.
    pub fn loads(&self, jobs: &[usize], amount: impl Fn(&Job) -> f64) -> impl Iterator<Item = f64> {
        let jobs = jobs.iter().map(|job| &self.jobs[*job]);
        let outward: f64 = jobs.clone().filter(|job| job.is_delivery).map(&amount).sum();
        std::iter::once(outward).chain(jobs.scan(outward, move |aboard, job| {
            *aboard += if job.is_delivery { -amount(job) } else { amount(job) };
            Some(*aboard)
        }))
    }

    /// The expected fuel cost of a trip that the chord leaves out.
    pub fn above_chord(&self, class: &Class, jobs: &[usize]) -> f64 {
        if class.burn == 0.0 {
            return 0.0;
        }
        let empty = class.fuel(0.0);
        let by_scenario = self.probabilities.iter().enumerate().map(|(scenario, probability)| {
            let legs = self.legs(jobs).zip(self.loads(jobs, |job| job.weights_t[scenario]));
            let legs = legs.filter(|(nm, load_t)| *nm > 0.0 && *load_t > 0.0);
            probability
                * legs.map(|(nm, load_t)| nm * (class.fuel(load_t) - empty - class.per_t_nm * load_t)).sum::<f64>()
        });
        by_scenario.sum()
    }
}
