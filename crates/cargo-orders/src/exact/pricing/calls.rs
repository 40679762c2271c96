//! Extends a path by a whole call.
//!
//! When a trip first leaves a place, it settles which jobs it comes back for, and gives up the others. Paths with the
//! same places and debts then have the same future, whichever jobs they took, so they can dominate one another.

use super::super::bits::Bits;
use super::completion::{Completions, Debt};
use super::label::Label;
use super::paths::{Path, Paths};
use crate::instance::BASE;
use offing_engine::{effort, members};

pub const MOST_JOBS: usize = 9;

/// The jobs of one call, in their order.
#[derive(Clone, Copy, Default)]
pub struct Call {
    jobs: [u8; MOST_JOBS],
    count: u8,
    /// Those that the trip comes back for, by their positions among the jobs of the place.
    pub owed: u16,
}

pub struct Calls<'a> {
    pub completions: Completions<'a>,
    /// Without second calls at a place it is a heuristic.
    pub may_return: bool,
}

/// A call, and the path that it makes.
#[derive(Clone, Copy)]
pub struct Sequel {
    pub call: Call,
    pub cost: f64,
    pub bound: f64,
    pub served: Bits,
    pub open: u64,
    pub family: u64,
}

/// The calls at one place that follow one path.
struct Visit<'a, F> {
    calls: &'a Calls<'a>,
    paths: &'a Paths<'a>,
    place: usize,
    jobs: &'a [usize],
    is_return: bool,
    /// With this place.
    visited: u64,
    /// The other places to come back to, and what is owed there.
    open: u64,
    debt: Debt,
    limit: f64,
    see: F,
}

impl Call {
    pub fn of(job: usize) -> Self {
        Self::default().and(job)
    }

    fn and(mut self, job: usize) -> Self {
        (self.jobs[usize::from(self.count)], self.count) = (job as u8, self.count + 1);
        self
    }

    pub fn jobs(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.jobs[..usize::from(self.count)].iter().map(|job| usize::from(*job))
    }
}

impl Calls<'_> {
    /// Shows each call after which the path may still end below the limit.
    pub fn promising(&self, paths: &Paths, path: &Path, limit: f64, mut see: impl FnMut(Sequel)) {
        let (graph, label) = (paths.graph(), &path.label);
        let (calls, here) = (&graph.network.instance.calls, graph.network.place(label.stop as usize));
        let owed = |open: u64| members(open).flat_map(|place| &calls[place]).filter(|job| !path.served.has(**job));
        let debt = |open: u64| owed(open).fold(Debt::default(), |debt, job| self.completions.owing(debt, *job));
        if owed(path.open).any(|job| graph.stops[*job].segment.latest + 1e-6 < label.segment.soonest_end) {
            return;
        }
        let (whole_debt, closed) = (debt(path.open), path.visited & !path.open);
        effort::spend(100 + 20 * calls.len());
        for place in (1..calls.len()).filter(|place| *place != here && closed >> place & 1 == 0) {
            let (visited, open) = (path.visited | 1 << place, path.open & !(1 << place));
            let is_return = open != path.open;
            if is_return || self.completions.entering(label, (path.visited, whole_debt), place, limit) < limit {
                let (jobs, debt) = (&calls[place][..], if is_return { debt(open) } else { whole_debt });
                let mut visit =
                    Visit { calls: self, paths, place, jobs, is_return, visited, open, debt, limit, see: &mut see };
                visit.go_on(label, Call::default(), path.served, path.family);
            }
        }
    }
}

impl<F: FnMut(Sequel)> Visit<'_, F> {
    fn go_on(&mut self, label: &Label, call: Call, served: Bits, family: u64) {
        let (graph, from) = (self.paths.graph(), label.stop as usize);
        for job in self.jobs.iter().copied().filter(|job| !served.has(*job)) {
            effort::spend(50);
            if let Some(child) = graph.leg(from, job).and_then(|leg| graph.extend(label, leg)) {
                let (mut served, family) = (served, self.paths.family_with(family, from, job));
                served.insert(job);
                let sequel =
                    Sequel { call: call.and(job), cost: child.cost, bound: 0.0, served, open: self.open, family };
                if self.end(&child, sequel) {
                    self.go_on(&child, sequel.call, served, family);
                }
            }
        }
    }

    /// Shows the ways to end the call here. Gives whether more jobs at this place may be worth a try.
    fn end(&mut self, label: &Label, sequel: Sequel) -> bool {
        let (instance, completions) = (self.paths.graph().network.instance, &self.calls.completions);
        let left = (0..self.jobs.len()).filter(|index| !sequel.served.has(self.jobs[*index]));
        let left = left.fold(0_u16, |left, index| left | 1 << index);
        let jobs = members(left).map(|index| self.jobs[index]);
        if self.is_return {
            let debt = jobs.fold(self.debt, |debt, job| completions.owing(debt, job));
            self.show(label, sequel, left, debt);
            return left != 0 && self.bound(label, debt, self.open) < self.limit;
        }
        let has_more =
            left != 0 && self.bound(label, completions.hoping(self.debt, jobs.clone()), self.open) < self.limit;
        let one_call = instance.jobs[label.stop as usize].one_call;
        if !one_call || jobs.clone().all(|job| instance.jobs[job].penalty.is_some()) {
            self.show(label, sequel, 0, self.debt);
        }
        if has_more && self.calls.may_return && !one_call {
            self.owe(label, sequel, (0, self.debt), left);
        }
        has_more
    }

    /// Shows each way to owe some of the jobs that are `left` too.
    fn owe(&mut self, label: &Label, sequel: Sequel, (owed, debt): (u16, Debt), left: u16) {
        let (completions, open) = (&self.calls.completions, self.open | 1 << self.place);
        for index in members(left) {
            let (owed, debt) = (owed | 1 << index, completions.owing(debt, self.jobs[index]));
            self.show(label, sequel, owed, debt);
            let left = left >> (index + 1) << (index + 1);
            let jobs = members(left).map(|index| self.jobs[index]);
            if left != 0 && self.bound(label, completions.hoping(debt, jobs), open) < self.limit {
                self.owe(label, sequel, (owed, debt), left);
            }
        }
    }

    fn show(&mut self, label: &Label, sequel: Sequel, owed: u16, debt: Debt) {
        let open = self.open | u64::from(owed != 0) << self.place;
        let bound = self.bound(label, debt, open);
        if bound < self.limit {
            let given_up = self.jobs.iter().enumerate().filter(|(index, _)| owed >> index & 1 == 0);
            let served = sequel.served | given_up.map(|(_, job)| *job).collect();
            (self.see)(Sequel { call: Call { owed, ..sequel.call }, bound, served, open, ..sequel });
        }
    }

    /// The most of the bounds by way of each open place, or the first that reaches the limit.
    #[inline]
    fn bound(&self, label: &Label, debt: Debt, open: u64) -> f64 {
        let mut bound = f64::NEG_INFINITY;
        for through in members(if open == 0 { 1 << BASE } else { open }) {
            effort::spend(30);
            bound = bound.max(self.calls.completions.leaving(label, (self.visited, debt), through, self.limit));
            if bound >= self.limit {
                break;
            }
        }
        bound
    }
}
