//! How often the legs must cross the border of a set of jobs.

use rustc_hash::FxHashSet;

use super::Legs;
use offing_engine::effort;
use offing_engine::kernel::{Cut, Point};

const LEAST_BREACH: f64 = 0.01;
/// A stay that lacks fewer hours than this is not worth a cut, and neither is a last trip that is less full than this.
const LEAST_WAIT_H: f64 = 0.1;
const LEAST_SHARE: f64 = 0.01;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Crossing {
    is_member: Box<[bool]>,
    reason: Reason,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Reason {
    /// Twice, if this job is done.
    Visit(usize),
    /// Four times if this job is done, unless a vessel stays in the set from its drop-off to its pick-up. The second
    /// figure is the bits of the hours of such a stay that the set's transfers do not fill.
    Return(usize, u64),
    /// Twice for each trip that the set needs under this knapsack: a rounded capacity cut (Laporte and Nobert 1983).
    Trips(usize),
    /// At most four times for a job alone, which has two stops, and at most twice to or from the base.
    Stops(usize),
    Ends(usize),
}

impl Crossing {
    #[inline]
    pub fn coefficient(&self, (a, b): (usize, usize), hours: impl FnOnce() -> f64) -> f64 {
        match (self.is_member.get(a) == Some(&true), self.is_member[b], self.reason) {
            (true, true, Reason::Return(_, wait_h)) => 2.0 * hours() / f64::from_bits(wait_h),
            (_, is_its_own, Reason::Ends(_)) => f64::from(is_its_own && a == self.is_member.len()),
            (a, b, _) => f64::from(a != b),
        }
    }

    pub fn variables<const K: usize>(&self, legs: &Legs<K>) -> Vec<(usize, f64)> {
        match self.reason {
            Reason::Visit(job) | Reason::Ends(job) => vec![(job, 2.0)],
            Reason::Stops(job) => vec![(job, 4.0)],
            Reason::Return(job, wait_h) => {
                let waits = self.members().map(|own| (legs.base() + own, 2.0 / f64::from_bits(wait_h)));
                waits.chain([(job, 4.0)]).collect()
            }
            Reason::Trips(knapsack) => {
                let (share, (_, last)) = (|job| share(legs, knapsack, job), self.trips(legs, knapsack));
                self.members().map(|job| (job, 2.0 * (share(job) / last).min(1.0))).filter(|own| own.1 > 0.0).collect()
            }
        }
    }

    /// For a cut on returns, the crossings of its set, and 2 more if its job is undone. That is even in every schedule.
    pub fn visits(&self) -> Option<Self> {
        let Reason::Return(job, _) = self.reason else { return None };
        Some(Self { is_member: self.is_member.clone(), reason: Reason::Visit(job) })
    }

    fn members(&self) -> impl Iterator<Item = usize> {
        (0..self.is_member.len()).filter(|job| self.is_member[*job])
    }

    fn trips<const K: usize>(&self, legs: &Legs<K>, knapsack: usize) -> (f64, f64) {
        trips(self.members().map(|job| share(legs, knapsack, job)).sum())
    }
}

/// A job that no shift can do counts for nothing.
fn share<const K: usize>(legs: &Legs<K>, knapsack: usize, job: usize) -> f64 {
    Some(legs.shares[knapsack][job]).filter(|share| share.is_finite()).map_or(0.0, |share| share.min(1.0))
}

/// The trips that so many shares need, and how full the last one is at least.
fn trips(shares: f64) -> (f64, f64) {
    let trips = (shares - LEAST_SHARE).ceil();
    (trips, (shares - 1e-6 - (trips - 1.0)).min(1.0))
}

/// A solution, as the search for broken cuts reads it.
pub struct Separation<'a, const K: usize> {
    legs: &'a Legs<'a, K>,
    /// By job: the share of it that is done, the hours waited there, and its legs with their values and hours.
    done: Vec<f64>,
    waited_h: Vec<f64>,
    links: Vec<Vec<(usize, f64, f64)>>,
}

impl<'a, const K: usize> Separation<'a, K> {
    pub fn new(legs: &'a Legs<K>, point: &Point<Legs<K>>) -> Self {
        let (jobs, mut links) = (legs.base(), vec![Vec::new(); legs.base() + 1]);
        for (&(a, b), value) in point.columns.iter().copied() {
            let hours = value * legs.hours_per_nm * legs.nm((a, b));
            [(a, b), (b, a)].into_iter().for_each(|(from, to)| links[from].push((to, value, hours)));
        }
        let done = (0..jobs).map(|job| 1.0 - point.variable(job)).collect();
        Self { legs, done, waited_h: (jobs..2 * jobs).map(|own| point.variable(own)).collect(), links }
    }

    /// From each job, the worst breach of each sort.
    pub fn cuts(&self) -> Vec<Cut<Crossing>> {
        let seeds = (0..self.done.len()).flat_map(|seed| [0.0, 0.5, 1.5].map(|wariness| (seed, wariness)));
        let (mut seen, mut cuts) = (FxHashSet::default(), Vec::from_iter(seeds.flat_map(|own| self.grow(own))));
        cuts.sort_by(|a, b| b.0.total_cmp(&a.0));
        let distinct = cuts.into_iter().map(|(_, cut)| cut).filter(|cut| seen.insert(cut.row.is_member.clone()));
        distinct.take(self.done.len()).chain((0..self.done.len()).flat_map(|job| self.excesses(job))).collect()
    }

    fn excesses(&self, job: usize) -> impl Iterator<Item = Cut<Crossing>> {
        let (jobs, links) = (self.done.len(), self.links[job].iter());
        let ends = links.filter(|link| link.0 == jobs).map(|link| link.1).sum();
        let sums = [(self.degree(job), 4.0, Reason::Stops(job)), (ends, 2.0, Reason::Ends(job))].into_iter();
        sums.filter(move |(sum, most, _)| *sum > most * self.done[job] + LEAST_BREACH).map(move |(_, upper, reason)| {
            let row = Crossing { is_member: (0..jobs).map(|own| own == job).collect(), reason };
            Cut { row, lower: f64::NEG_INFINITY, upper }
        })
    }

    fn degree(&self, job: usize) -> f64 {
        self.links[job].iter().map(|link| link.1).sum()
    }

    /// Grows a set by the job that adds the fewest crossings, with `wariness` more for each hour waited there.
    /// Breaches count for less as sets grow, since their rows are denser.
    fn grow(&self, (seed, wariness): (usize, f64)) -> impl Iterator<Item = (f64, Cut<Crossing>)> {
        let (legs, jobs) = (self.legs, self.done.len());
        let (mut members, mut pull, mut shares) = (Vec::new(), vec![0.0_f64; jobs + 1], vec![0.0; legs.shares.len()]);
        let (mut crossings, mut stay_h, mut busy_h, mut next) = (0.0, 0.0, 0.0, Some(seed));
        let mut worst = [None::<(f64, usize, Reason, f64)>; 2];
        while let Some(job) = next {
            effort::spend(50 + jobs + members.len() * (5 + shares.len()));
            members.push(job);
            for (other, value, hours) in &self.links[job] {
                let is_inside = pull[*other] < 0.0;
                crossings += if is_inside { -value } else { *value };
                stay_h += if is_inside { *hours } else { 0.0 };
                pull[*other] += value;
            }
            (pull[job], stay_h, busy_h) = (f64::NEG_INFINITY, stay_h + self.waited_h[job], busy_h + legs.busy_h[job]);
            let mut see = |sort: usize, needed: f64, reason: Reason, lower: f64| {
                let score = (needed - crossings) / (members.len() as f64).sqrt().sqrt();
                if needed - crossings > LEAST_BREACH && worst[sort].is_none_or(|own| score > own.0) {
                    worst[sort] = Some((score, members.len(), reason, lower));
                }
            };
            for own in members.iter().copied() {
                see(0, 2.0 * self.done[own], Reason::Visit(own), 2.0);
                let wait_h = legs.model.instance.span_h(own) - busy_h - 1e-6;
                if wait_h > LEAST_WAIT_H {
                    see(0, 4.0 * self.done[own] - 2.0 * stay_h / wait_h, Reason::Return(own, wait_h.to_bits()), 4.0);
                }
            }
            for (knapsack, sum) in shares.iter_mut().enumerate() {
                *sum += share(legs, knapsack, job);
                let (trips, last) = trips(*sum);
                if trips > 1.0 && 2.0 * trips > crossings {
                    let spared = members
                        .iter()
                        .map(|own| (share(legs, knapsack, *own) / last).min(1.0) * (1.0 - self.done[*own]));
                    see(1, 2.0 * (trips - spared.sum::<f64>()), Reason::Trips(knapsack), 2.0 * trips);
                }
            }
            let added = |job: usize| self.degree(job) - 2.0 * pull[job] + wariness * self.waited_h[job];
            let linked = (0..jobs).filter(|other| pull[*other] > 0.0).map(|other| (added(other), other));
            next = linked.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, job)| job);
        }
        worst.into_iter().flatten().map(move |(score, size, reason, lower)| {
            let mut is_member: Box<[bool]> = vec![false; jobs].into();
            members[..size].iter().for_each(|job| is_member[*job] = true);
            (score, Cut { row: Crossing { is_member, reason }, lower, upper: f64::INFINITY })
        })
    }
}
