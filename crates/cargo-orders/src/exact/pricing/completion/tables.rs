//! The dynamic program over places and memories. Each table is worked out when it is first asked for.

use super::lanes::{Lanes, NONE, STEPS, call, differs, relax};
use super::{Completions, Pair, Way};
use crate::instance::BASE;
use offing_engine::vectors::widest;

/// By place and memory: the completions from the end of a call there, and those that begin with the call.
pub struct Table {
    pub leaving: Vec<Lanes>,
    pub entering: Vec<Lanes>,
}

impl Completions<'_> {
    #[inline]
    pub(super) fn table(&self, tier: usize, through: usize) -> &Table {
        self.tables[tier * self.places.count() + through].get_or_init(|| {
            let free = (through != BASE).then(|| self.table(tier, BASE));
            let calls = Vec::from_iter((0..self.places.count()).map(|place| self.calls(place, tier, through)));
            widest(
                #[inline(always)]
                || self.work_out(&calls, free.map(|free| (through, free))),
            )
        })
    }

    /// The cheapest call at a place for each number of steps that one can take.
    fn calls(&self, place: usize, tier: usize, through: usize) -> Vec<(usize, Pair)> {
        let (graph, instance) = (self.graph, self.graph.network.instance);
        let missed = tier.checked_sub(1).map_or(f64::NEG_INFINITY, |before| self.deadlines[before]);
        let (mut sets, mut is_empty_allowed) = (vec![(self.approaches[place], [0.0_f32; 2])], true);
        for job in instance.calls[place].iter().copied().filter(|_| place != through) {
            let (stop, gain, before) = (&graph.stops[job], self.gains[job], sets.len());
            if gain[0].is_finite() && stop.segment.latest + 1e-6 > missed {
                sets.extend_from_within(..);
                let with = sets[before..].iter_mut();
                with.for_each(|(taken, cost)| {
                    (*taken, *cost) = (*taken + stop.step, [0, 1].map(|half| cost[half] - gain[half]))
                });
            }
            if instance.jobs[job].one_call && instance.jobs[job].penalty.is_none() {
                (_, is_empty_allowed) = (sets.drain(..before), false);
            }
        }
        let mut calls = [[f32::INFINITY; 2]; STEPS];
        for (taken, cost) in sets.into_iter().skip(usize::from(is_empty_allowed)) {
            let least = calls.get_mut((taken / self.step - 1e-6).max(0.0) as usize).into_iter();
            least.for_each(|least| *least = [0, 1].map(|half| least[half].min(cost[half])));
        }
        calls.into_iter().enumerate().filter(|(_, cost)| cost[0].is_finite()).collect()
    }

    /// Bellman-Ford, for as many calls as there are places. `passing` is a place to pass, and the table from then on.
    #[inline(always)]
    fn work_out(&self, calls: &[Vec<(usize, Pair)>], passing: Option<(usize, &Table)>) -> Table {
        let (count, memories) = (self.places.count(), 1 << self.remembered);
        let (mut leaving, mut entering) = (vec![NONE; count * memories], vec![NONE; count * memories]);
        let (mut has_changed, mut next) = (vec![false; count], vec![NONE; count * memories]);
        for pass in 0..count - 1 {
            for (from, next) in next.chunks_exact_mut(memories).enumerate().skip(1) {
                let way = |to: usize| match passing.filter(|_| pass == 0) {
                    Some((through, _)) => self.by_way_of(from, through, to),
                    None => self.ways[from * count + to],
                };
                let onward = passing.filter(|_| pass == 0).map(|(_, free)| &free.entering);
                for to in (1..count).filter(|to| *to != from && (has_changed[*to] || onward.is_some())) {
                    let (way, carried) = (way(to), &self.carried[(from * count + to) * memories..][..memories]);
                    if way.cost[0].is_finite() && !calls[to].is_empty() {
                        relax(next, way, carried, &onward.unwrap_or(&entering)[to * memories..][..memories]);
                    }
                }
                for (own, home) in next.iter_mut().zip(std::iter::repeat(way(BASE).cost)).take_while(|_| pass == 0) {
                    (0..2).for_each(|half| own.0[half][0] = own.0[half][0].min(home[half]));
                }
            }
            has_changed.fill(false);
            for (state, next) in next.iter().enumerate().skip(memories) {
                if differs(next, &leaving[state]) {
                    let place = state / memories;
                    (leaving[state], entering[state], has_changed[place]) = (*next, call(next, &calls[place]), true);
                }
            }
            if !has_changed.contains(&true) {
                break;
            }
        }
        Table { leaving, entering: if passing.is_some() { Vec::new() } else { entering } }
    }

    fn by_way_of(&self, from: usize, through: usize, to: usize) -> Way {
        let (count, way) = (self.places.count(), |from: usize, to: usize| self.ways[from * self.places.count() + to]);
        let there = |half: usize| match from == through {
            true => (1..count)
                .filter(|other| *other != from)
                .map(|other| way(from, other).cost[half] + way(other, from).cost[half])
                .fold(f32::INFINITY, f32::min),
            false => way(from, through).cost[half],
        };
        Way { cost: [0, 1].map(|half| there(half) + way(through, to).cost[half]), ..way(from, to) }
    }
}
