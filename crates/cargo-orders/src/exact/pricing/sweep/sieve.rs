//! A quick first test of new labels against those that are still waiting, by stop and bucket. Most legs are long and
//! dear, and what comes along them need not be queued at all.

use super::super::label::Label;
use super::super::neighbourhoods::Memory;

const WIDEST: usize = 6;
const NONE: u32 = u32::MAX;

pub struct Sieve {
    buckets: usize,
    /// A heuristic's, by stop and bucket: the least costs that it has queued, ascending. Only so many count.
    costs: Vec<[f32; WIDEST]>,
    width: usize,
    /// By stop and bucket: the champion with the least cost there or before, with that cost.
    best: Vec<(f32, u32)>,
    champions: Vec<(Label, Memory)>,
}

impl Sieve {
    pub fn new(stops: usize, buckets: usize, width: Option<usize>) -> Self {
        Self {
            buckets,
            costs: vec![[f32::INFINITY; WIDEST]; if width.is_some() { stops * buckets } else { 0 }],
            width: width.map_or(WIDEST, |width| (width + width / 2).min(WIDEST)),
            best: vec![(f32::INFINITY, NONE); stops * buckets],
            champions: Vec::new(),
        }
    }

    /// Whether a heuristic has enough cheaper labels there.
    #[inline]
    pub fn is_full(&self, (stop, bucket): (usize, usize), cost: f64) -> bool {
        self.costs.get(stop * self.buckets + bucket).is_some_and(|costs| costs[self.width - 1] <= cost as f32)
    }

    /// The labels most likely to dominate one of this cost: the best before its bucket, and the best up to it.
    #[inline]
    pub fn champions(&self, (stop, bucket): (usize, usize), cost: f64) -> impl Iterator<Item = &(Label, Memory)> {
        let best = &self.best[stop * self.buckets..][bucket.saturating_sub(1)..=bucket];
        let best = &best[..if best[0].1 == best[best.len() - 1].1 { 1 } else { 2 }];
        best.iter().filter(move |(own, _)| *own <= cost as f32).filter_map(|own| self.champions.get(own.1 as usize))
    }

    /// Notes a label that has been queued. It may be a champion if `worst_cost` is given: its cost if every cut that it
    /// is part of the way through should charge it.
    #[inline]
    pub fn note(&mut self, bucket: usize, (label, memory): (&Label, Memory), worst_cost: Option<f64>) {
        let (first, mut cost) = (label.stop as usize * self.buckets, label.cost as f32);
        for own in self.costs.get_mut(first + bucket).into_iter().flatten() {
            (*own, cost) = (own.min(cost), own.max(cost));
        }
        if let Some(cost) = worst_cost.map(|cost| cost as f32).filter(|cost| *cost < self.best[first + bucket].0) {
            let later = self.best[first + bucket..first + self.buckets].iter_mut();
            later.take_while(|own| own.0 > cost).for_each(|own| *own = (cost, self.champions.len() as u32));
            self.champions.push((*label, memory));
        }
    }
}
