//! The legs that a trip of one class may sail at a node.

use super::super::bits::Bits;
use super::super::branching::{Claim, Decision};
use crate::instance::{BASE, Class, Instance, Route};
use offing_engine::EPSILON;
use offing_model::sites::Matrix;

/// Stops are the jobs, and after them the base.
pub struct Network<'a> {
    pub instance: &'a Instance<'a>,
    pub index: usize,
    pub class: &'a Class,
    /// The shortest ways between places.
    pub shortest: &'a Matrix,
    decisions: &'a [Decision],
    /// For each stop, the jobs that may come next, and the same as sets.
    pub next: Vec<Vec<usize>>,
    pub next_set: Vec<Bits>,
    pub may_end: Bits,
    /// For each job, those that cannot be on its trip.
    pub foes: Vec<Bits>,
    pub servable: Vec<usize>,
}

impl<'a> Network<'a> {
    pub fn new(instance: &'a Instance, index: usize, shortest: &'a Matrix, decisions: &'a [Decision]) -> Self {
        let (class, jobs) = (&instance.classes[index], &instance.jobs);
        let servable: Vec<usize> = (0..jobs.len()).filter(|job| instance.may_serve(class, &jobs[*job])).collect();
        let in_time = |a: usize, b: usize, nm: &Matrix| {
            let first = (class.ready + instance.turnaround_h).max(instance.leaving().soonest_end);
            let start = (first + instance.outward_nm[jobs[a].place] * class.h_per_nm).max(jobs[a].earliest);
            start + jobs[a].span.busy_h + nm.get(jobs[a].place, jobs[b].place) * class.h_per_nm
                <= jobs[b].span.latest + EPSILON
        };
        let are_foes = |a: usize, b: usize| {
            let mut sums = jobs[a].weights_t.iter().zip(&jobs[b].weights_t).map(|(a, b)| a + b);
            (jobs[a].is_delivery == jobs[b].is_delivery && sums.any(|sum| sum > class.capacity_t + EPSILON))
                || !(in_time(a, b, shortest) || in_time(b, a, shortest))
        };
        let mut foes: Vec<Bits> =
            (0..jobs.len()).map(|a| (0..jobs.len()).filter(|b| a != *b && are_foes(a, *b)).collect()).collect();
        for decision in decisions {
            if let Decision::Holds(Claim::SameTrip(a, b), false) = *decision {
                foes[a].insert(b);
                foes[b].insert(a);
            }
        }
        let allows = |from, to| decisions.iter().all(|decision| decision.allows_leg(index, from, to));
        let after = |from: Option<usize>| -> Vec<usize> {
            let follows = |to: usize| {
                from.is_none_or(|from| from != to && !foes[from].has(to) && in_time(from, to, &instance.nm))
            };
            servable.iter().copied().filter(|to| follows(*to) && allows(from, Some(*to))).collect()
        };
        let next: Vec<Vec<usize>> = (0..jobs.len()).map(Some).chain([None]).map(after).collect();
        let next_set = next.iter().map(|jobs| jobs.iter().copied().collect()).collect();
        let may_end = (0..jobs.len()).filter(|job| allows(Some(*job), None)).collect();
        Self { instance, index, class, shortest, decisions, next, next_set, may_end, foes, servable }
    }

    pub fn allows(&self, route: &Route) -> bool {
        self.decisions.iter().all(|decision| decision.allows(route))
    }

    #[inline]
    pub fn place(&self, stop: usize) -> usize {
        self.instance.jobs.get(stop).map_or(BASE, |job| job.place)
    }
}
