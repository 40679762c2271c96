//! The parts of a timetable.

use crate::crew::Crew;
use crate::exact::cuts::{CutSet, Tally};
use crate::instance::Instance;
use crate::shift::Shift;
use offing_engine::EPSILON;

/// A job on one shift under one set of prices.
pub struct Item<const K: usize> {
    pub job: usize,
    pub prize: f64,
    pub span_h: f64,
    pub team: Crew<K>,
    pub person_hours: f64,
    pub parts_t: f64,
    pub first_start: f64,
    pub last_start: f64,
    /// Settles which of two jobs with one start is placed first.
    pub rank: usize,
    pub round_trip_nm: f64,
    pub cuts: CutSet,
}

#[derive(Clone, Copy)]
pub struct Pair {
    /// The hours between them, or minus infinity if they may overlap.
    pub gap_h: f64,
    /// The shortest trip to both.
    pub nm: f64,
}

#[derive(Clone, Copy)]
pub struct Placed<const K: usize> {
    pub item: usize,
    pub start: f64,
    pub end: f64,
    pub team: Crew<K>,
    /// For a job that waits for technicians, the crew with which it would not have had to.
    pub spared: Option<Crew<K>>,
}

#[derive(Clone, Copy)]
pub struct Candidate {
    pub item: usize,
    /// Its start if technicians were no limit.
    pub free_from: f64,
}

/// A timetable so far.
#[derive(Clone, Copy)]
pub struct Node<const K: usize> {
    /// The start and rank of the last job.
    pub now: (f64, usize),
    /// Prizes less penalties.
    pub earned: f64,
    pub crew: Crew<K>,
    pub parts_t: f64,
    pub least_nm: f64,
    pub tally: Tally,
    pub key: u128,
}

impl<const K: usize> Item<K> {
    pub fn new(instance: &Instance<K>, shift: &Shift<K>, index: usize, prize: f64, cuts: CutSet) -> Self {
        let job = &instance.jobs[index];
        // A job of no length is relaxed to need nobody, and goes ahead of those that start with it.
        let is_instant = instance.span_h(index) < 1e-6;
        let (span_h, team) = if is_instant { (0.0, Crew::NOBODY) } else { (instance.span_h(index), job.team) };
        Self {
            job: index,
            prize,
            span_h,
            team,
            person_hours: span_h * f64::from(team.heads()),
            parts_t: job.parts_t,
            first_start: job.out_nm * shift.hours_per_nm,
            last_start: shift.hours + 2.0 * EPSILON - job.back_nm * shift.hours_per_nm - span_h,
            rank: if is_instant { index } else { instance.jobs.len() + index },
            round_trip_nm: job.out_nm + job.back_nm,
            cuts,
        }
    }

    pub fn density(&self) -> f64 {
        self.prize / self.person_hours.max(1e-12)
    }
}
