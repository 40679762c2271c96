//! One thread's part of a sweep: the labels that wait at some of the stops, and the extensions that lead there.

use super::super::super::bits::Bits;
use super::super::label::Label;
use super::super::neighbourhoods::Memory;
use super::super::tours::Tours;
use super::shelf::Settled;
use super::sieve::Sieve;
use super::{Completion, Id, Setting, Sweep};
use offing_engine::effort;

pub struct Lane {
    /// By bucket.
    pub queue: Vec<Vec<Pending>>,
    /// How many those are.
    pub waiting: usize,
    /// By the stops at a leg's ends: the label that last dominated one which came that way.
    victors: Vec<u32>,
    sieve: Sieve,
    /// Labels that these bounds show to reach the limit are dropped.
    tours: Option<(Tours, f64)>,
    /// Whether a completed label has sailed each leg, by the stops at its ends. It is empty unless asked for.
    pub is_sailed: Vec<bool>,
}

#[derive(Clone, Copy)]
pub struct Pending {
    pub cost: f64,
    pub memory: Memory,
    pub parent: Id,
    pub leg: u32,
    /// None of the labels before this one dominates it.
    pub unchecked: u32,
}

/// The extensions that are wanted: those whose progress is above `least` and at most `most`, and that can be completed.
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    pub least: f64,
    pub most: f64,
    pub completion: Option<Completion<'a>>,
}

impl Lane {
    /// With a `limit`, it drops the labels that end no trip under it, as far as it can tell at a glance.
    pub fn new(Setting { graph, breadth, .. }: Setting, limit: Option<f64>) -> Self {
        let stops = graph.stops.len();
        Self {
            queue: vec![Vec::new(); breadth.buckets + 1],
            waiting: 0,
            victors: if breadth.is_hasty { Vec::new() } else { vec![u32::MAX; stops * stops] },
            sieve: Sieve::new(stops, breadth.buckets + 1, breadth.width),
            tours: limit.and_then(|limit| Some((Tours::new(graph)?, limit))),
            is_sailed: Vec::new(),
        }
    }

    /// Queues a label that has come from `parent` along the leg of this number, if it has a hope.
    #[inline]
    fn offer(&mut self, sweep: &Sweep, label: &Label, memory: Memory, parent: Id, leg: usize) {
        let (Setting { graph, neighbourhoods, breadth, .. }, bucket) =
            (sweep.setting, sweep.setting.bucket(label.progress));
        let is_hopeful =
            self.tours.as_mut().is_none_or(|(tours, limit)| tours.bound(graph, label, memory, neighbourhoods) < *limit);
        if is_hopeful && !self.is_dominated(sweep, parent, label, memory) {
            let (charges, stop) = (&graph.prices.charges, label.stop as usize);
            let worst_cost = match breadth.is_hasty {
                true => Some(label.cost),
                false => {
                    (memory == 1).then(|| label.cost + charges.sum(label.remainders.begun() & !charges.cuts_of(stop)))
                }
            };
            self.sieve.note(bucket, (label, memory), worst_cost);
            let unchecked = sweep.shelves[stop].labels.len() as u32;
            self.queue[bucket].push(Pending { cost: label.cost, memory, parent, leg: leg as u32, unchecked });
            self.waiting += 1;
        }
    }

    /// Labels that come the same way are much alike, so the last victor is tried first.
    #[inline]
    fn is_dominated(&mut self, sweep: &Sweep, parent: Id, label: &Label, memory: Memory) -> bool {
        let (shelf, leg) =
            (&sweep.shelves[label.stop as usize], parent.stop as usize * sweep.shelves.len() + label.stop as usize);
        let last = self.victors.get(leg).and_then(|victor| shelf.labels.get(*victor as usize));
        if last.is_some_and(|rival| sweep.setting.dominates((&rival.label, rival.memory), label, memory)) {
            return true;
        }
        let Some(victor) = shelf.dominator(sweep.setting, label, memory, 0) else { return false };
        self.victors.get_mut(leg).into_iter().for_each(|own| *own = victor as u32);
        true
    }
}

impl Sweep<'_> {
    /// Queues a label's extensions to the stops of some lanes, of which the first has the number `first`.
    pub(super) fn branch_out(&self, id: Id, (first, lanes): (usize, &mut [Lane]), wanted: Wanted) {
        let (setting @ Setting { graph, neighbourhoods, breadth, .. }, from) = (self.setting, id.stop as usize);
        let (Wanted { least, most, completion }, shelf, base) = (wanted, &self.shelves[from], graph.network.base());
        let Settled { label, memory, legs: span, .. } = &shelf.labels[id.index as usize];
        let is_full =
            (graph.resources.stops || breadth.width.is_some()) && label.stops as usize >= graph.network.servable.len();
        let served = shelf.served.get(id.index as usize).copied().unwrap_or_default();
        let (legs, mut work) = (graph.legs(from), 20);
        for number in shelf.needs.numbers(*span, legs.len()) {
            let (leg, to) = (&legs[number], legs[number].to as usize);
            let Some(lane) = lanes.get_mut(usize::from(self.lane_of[to]).wrapping_sub(first)) else { continue };
            let progress = graph.progress(label, leg);
            work += 4;
            if progress <= least || progress > most || (if to == base { lane.is_sailed.is_empty() } else { is_full }) {
                continue;
            }
            let (cell, floor) = ((to, setting.bucket(progress)), graph.least_cost(label, leg));
            if lane.sieve.is_full(cell, floor)
                || served.has(to % Bits::CAPACITY)
                || memory & neighbourhoods.of(from, to) != 0
                || completion.is_some_and(|own| !own.other.may_complete(label, leg, own.limit))
            {
                continue;
            }
            work += 15;
            let child = (to != base).then(|| graph.extend(label, leg)).flatten();
            let is_beaten = |child: &Label| {
                lane.sieve.champions(cell, child.cost).any(|(own, memory)| setting.dominates((own, *memory), child, 1))
            };
            if to != base && child.as_ref().is_none_or(|child| lane.is_sailed.is_empty() && is_beaten(child)) {
                continue;
            }
            work += 25;
            let Some(memory) = self.recalled(id, leg) else { continue };
            if let Some(Completion { other, limit }) = completion {
                if other.complete((label, leg), (progress, memory), limit, true).is_none() {
                    continue;
                }
                lane.is_sailed.get_mut(from * (base + 1) + to).into_iter().for_each(|own| *own = true);
            }
            child.inspect(|child| lane.offer(self, child, memory | 1, id, number));
        }
        effort::spend(work);
    }
}
