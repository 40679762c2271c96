//! Labelling over ng-routes in one direction, bucket by bucket of the leading resource (Sadykov, Uchoa and Pessoa 2021).

mod dominance;
mod keys;
mod rivals;
mod sieve;

use self::keys::{Key, Keys};
use self::rivals::{Needs, Span};
use self::sieve::Sieve;
use super::super::PROOF;
use super::super::bits::Bits;
use super::graph::{Graph, Leg};
use super::label::Label;
use super::neighbourhoods::{Memory, Neighbourhoods};
use super::tours::Tours;
use offing_engine::effort;
use offing_engine::run::Run;

/// Why a sweep was not finished.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Halt {
    /// The run stopped, or the labels were too many.
    Unfinished,
    /// A label went round and round, so stops have to be counted.
    Endless,
}

/// How many labels a sweep keeps.
#[derive(Clone, Copy)]
pub struct Breadth {
    pub buckets: usize,
    /// A heuristic keeps about this many in a bucket of a stop.
    pub width: Option<usize>,
    /// It ignores memories and cuts in dominance, and serves no job twice.
    pub is_hasty: bool,
}

impl Breadth {
    pub const EXACT: Self = Self { buckets: PROOF.buckets, width: None, is_hasty: false };
}

/// A label by its stop and its number there.
#[derive(Clone, Copy, PartialEq)]
pub struct Id {
    pub stop: u32,
    pub index: u32,
}

/// The labels of the other direction, which must complete a label to a trip that costs less than `limit`.
#[derive(Clone, Copy)]
pub struct Completion<'a> {
    pub other: &'a Sweep<'a>,
    pub limit: f64,
}

pub struct Sweep<'a> {
    pub graph: &'a Graph<'a>,
    pub neighbourhoods: &'a Neighbourhoods,
    /// By stop, in the order of their buckets.
    keys: Vec<Keys>,
    labels: Vec<Vec<Settled>>,
    /// By the stops at a leg's ends: the label that last dominated one which came that way.
    victors: Vec<u32>,
    needs: Needs,
    sieve: Sieve,
    /// A hasty sweep's, by stop and label: its jobs, modulo the capacity of the set.
    served: Vec<Vec<Bits>>,
    /// By bucket.
    queue: Vec<Vec<Pending>>,
    breadth: Breadth,
    /// Labels that these bounds show to reach the limit are dropped.
    tours: Option<(Tours, f64)>,
    per_bucket: f64,
    /// What a trip costs beyond two labels that are joined.
    trip_cost: f64,
    /// Its labels, and the pending ones.
    size: usize,
    waiting: usize,
    /// Whether a completed label has sailed each leg, by the stops at its ends. It is empty unless asked for.
    pub is_sailed: Vec<bool>,
}

#[derive(Clone, Copy)]
struct Settled {
    label: Label,
    memory: Memory,
    parent: Id,
    legs: Span,
}

#[derive(Clone, Copy)]
struct Pending {
    cost: f64,
    memory: Memory,
    parent: Id,
    leg: u32,
    /// None of the labels before this one dominates it.
    unchecked: u32,
}

impl<'a> Sweep<'a> {
    pub fn new(graph: &'a Graph, neighbourhoods: &'a Neighbourhoods, breadth: Breadth) -> Self {
        let (root, stops) = (graph.root(), graph.stops.len());
        let (mut keys, mut labels) = (vec![Keys::default(); stops], vec![Vec::new(); stops]);
        keys[stops - 1].push(Key { cost: root.cost, progress: 0.0, other: f64::NEG_INFINITY, memory: 0 });
        let (parent, legs) = (Id { stop: root.stop, index: 0 }, Needs::ALL);
        labels[stops - 1].push(Settled { label: root, memory: 0, parent, legs });
        let victors = if breadth.is_hasty { Vec::new() } else { vec![u32::MAX; stops * stops] };
        let mut served = vec![Vec::new(); if breadth.is_hasty { stops } else { 0 }];
        served.last_mut().into_iter().for_each(|own| own.push(Bits::default()));
        let (queue, per_bucket) = (vec![Vec::new(); breadth.buckets + 1], breadth.buckets as f64 / graph.range);
        Self {
            graph,
            neighbourhoods,
            keys,
            labels,
            victors,
            needs: Needs::new(graph),
            sieve: Sieve::new(stops, breadth.buckets + 1, breadth.width),
            served,
            queue,
            breadth,
            tours: None,
            per_bucket,
            trip_cost: 0.0,
            size: 0,
            waiting: 0,
            is_sailed: Vec::new(),
        }
    }

    /// Has it drop the labels that end no trip under `limit`, as far as it can tell at a glance.
    pub fn within(self, limit: f64) -> Self {
        Self { tours: Tours::new(self.graph).map(|tours| (tours, limit)), ..self }
    }

    /// Its labels, to be joined as those of the other direction, whose first one costs `trip_cost`.
    pub fn mirrored(&self, trip_cost: f64) -> Self {
        effort::spend(20 * self.size);
        let blank = Self::new(self.graph, self.neighbourhoods, Breadth { buckets: 0, width: None, is_hasty: true });
        Self { keys: self.keys.clone(), labels: self.labels.clone(), size: self.size, trip_cost, ..blank }
    }

    pub fn label(&self, id: Id) -> &Label {
        &self.labels[id.stop as usize][id.index as usize].label
    }

    /// Those along which no other label dominates it.
    #[inline]
    pub fn legs(&self, id: Id) -> impl Iterator<Item = &'a Leg> {
        let (span, legs) = (self.labels[id.stop as usize][id.index as usize].legs, self.graph.legs(id.stop as usize));
        (0..legs.len()).map_while(move |index| Some(&legs[self.needs.get(span, index)?]))
    }

    /// Whether the cheapest label at a leg's end could complete `other` under the limit.
    #[inline]
    pub fn may_complete(&self, other: &Label, leg: &Leg, limit: f64) -> bool {
        self.keys[leg.to as usize].least_cost() <= (limit - self.floor(other, leg)) as f32
    }

    /// The least that a trip costs beyond the label here.
    #[inline]
    fn floor(&self, other: &Label, leg: &Leg) -> f64 {
        self.trip_cost + other.cost + leg.cost + self.graph.network.class.per_h * leg.hours
    }

    pub fn ids_at(&self, stop: usize) -> impl Iterator<Item = Id> + use<> {
        (0..self.keys[stop].count() as u32).map(move |index| Id { stop: stop as u32, index })
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// The jobs of a label, the last first.
    pub fn jobs(&self, id: Id) -> impl Iterator<Item = usize> {
        let ids = std::iter::successors(Some(id), |id| Some(self.labels[id.stop as usize][id.index as usize].parent));
        ids.map(|id| id.stop as usize).take_while(|stop| *stop != self.graph.network.base())
    }

    /// Makes all labels up to a progress of `midpoint`.
    pub fn advance(&mut self, midpoint: f64, run: &Run) -> Result<(), Halt> {
        let root = Id { stop: self.graph.network.base() as u32, index: 0 };
        self.branch_out(root, f64::NEG_INFINITY, midpoint, None);
        self.drain(midpoint, None, run)
    }

    /// Goes on past the `midpoint` that it has reached, with the labels that can be completed.
    pub fn finish(&mut self, midpoint: f64, completion: Completion, run: &Run) -> Result<(), Halt> {
        let stops = Vec::from_iter((0..self.keys.len()).map(|stop| self.ids_at(stop)));
        for (count, id) in stops.into_iter().flatten().enumerate() {
            self.branch_out(id, midpoint, f64::INFINITY, Some(completion));
            self.look_up(count, run)?;
        }
        self.drain(f64::INFINITY, Some(completion), run)
    }

    /// What the stop at the end of a leg remembers of a label. `None` if the label remembers that stop.
    #[inline]
    pub fn recalled(&self, id: Id, leg: &Leg) -> Option<Memory> {
        let (from, to, network) = (id.stop as usize, leg.to as usize, self.graph.network);
        let memory = self.labels[from][id.index as usize].memory;
        (memory & self.neighbourhoods.of(from, to) == 0).then(|| {
            let call = if leg.ends_call { &network.instance.calls[network.place(from)][..] } else { &[] };
            let carried = self.neighbourhoods.carried(memory, from, to);
            call.iter().fold(carried, |memory, job| memory | self.neighbourhoods.of(to, *job))
        })
    }

    /// The label here that completes `other`, which comes along `leg` with this progress and memory, at the least cost
    /// under `limit`. With `is_any_enough` it need not be the least.
    #[inline]
    pub fn complete(
        &self,
        (other, leg): (&Label, &Leg),
        (progress, memory): (f64, Memory),
        mut limit: f64,
        is_any_enough: bool,
    ) -> Option<(f64, Id)> {
        let (graph, stop, mut best) = (self.graph, leg.to as usize, None);
        let most = if stop == graph.network.base() { 0.0 } else { graph.range - progress - graph.stops[stop].step };
        let floor = self.floor(other, leg);
        let key = Key { cost: limit - floor, progress: most, other: graph.second_resource_left(leg, other), memory };
        self.keys[stop].scan(0, key, |index| {
            let own = &self.labels[stop][index];
            let cost = graph.join(&own.label, leg, other).map(|(cost, _)| self.trip_cost + cost);
            if let Some(cost) = cost.filter(|cost| *cost < limit && own.memory & memory == 0) {
                (best, limit) = (Some((cost, Id { stop: leg.to, index: index as u32 })), cost);
            }
            (!is_any_enough || best.is_none()).then_some(limit - floor)
        });
        best
    }

    #[inline]
    fn bucket(&self, progress: f64) -> usize {
        ((progress * self.per_bucket) as usize).min(self.queue.len() - 1)
    }

    fn drain(&mut self, most: f64, completion: Option<Completion>, run: &Run) -> Result<(), Halt> {
        let mut count = 0;
        for bucket in 0..self.queue.len() {
            while !self.queue[bucket].is_empty() {
                let mut wave = std::mem::take(&mut self.queue[bucket]);
                wave.sort_unstable_by(|a, b| a.cost.total_cmp(&b.cost));
                // The whole wave is settled first, so that its children meet as many rivals as can be.
                let mut settled = Vec::new();
                self.waiting -= wave.len();
                for pending in wave {
                    settled.extend(self.settle(pending, bucket)?);
                    count += 1;
                    self.look_up(count, run)?;
                }
                for id in settled {
                    self.branch_out(id, f64::NEG_INFINITY, most, completion);
                    count += 1;
                    self.look_up(count, run)?;
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn look_up(&self, count: usize, run: &Run) -> Result<(), Halt> {
        let bytes = self.size * size_of::<Settled>() + self.waiting * size_of::<Pending>() + self.needs.bytes();
        let is_over = bytes > PROOF.label_bytes / (2 * run.threads.max(2)) || (count % 128 == 127 && run.stopped());
        if is_over { Err(Halt::Unfinished) } else { Ok(()) }
    }

    /// Makes a label of a pending one, unless it is dominated.
    fn settle(&mut self, pending: Pending, bucket: usize) -> Result<Option<Id>, Halt> {
        let (graph, parent) = (self.graph, self.label(pending.parent));
        let leg = &graph.legs(parent.stop as usize)[pending.leg as usize];
        effort::spend(60);
        let label = (!self.is_crowded_out(leg.to, bucket, pending.cost)).then(|| graph.extend(parent, leg)).flatten();
        let is_new = |label: &Label| self.dominator(label, pending.memory, pending.unchecked).is_none();
        let Some(label) = label.filter(is_new) else {
            return Ok(None);
        };
        if label.stops as usize > 2 * graph.network.servable.len() {
            return Err(Halt::Endless);
        }
        let (Pending { cost, memory, parent, .. }, stop) = (pending, leg.to as usize);
        let burdens = self.burdens(&label, memory);
        let Some(legs) = self.needs.despite((graph, self.neighbourhoods), stop, &burdens) else { return Ok(None) };
        self.keys[stop].push(Key { cost, progress: label.progress, other: graph.second_resource(&label), memory });
        self.size += 1;
        if self.breadth.is_hasty {
            let mut served = self.served[parent.stop as usize][parent.index as usize];
            served.insert(stop % Bits::CAPACITY);
            self.served[stop].push(served);
        }
        self.labels[stop].push(Settled { label, memory, parent, legs });
        Ok(Some(Id { stop: leg.to, index: self.keys[stop].count() as u32 - 1 }))
    }

    /// Queues the extensions of a label whose progress is above `least` and at most `most`.
    fn branch_out(&mut self, id: Id, least: f64, most: f64, completion: Option<Completion>) {
        let (graph, base) = (self.graph, self.graph.network.base());
        let Settled { label, memory, legs: span, .. } = self.labels[id.stop as usize][id.index as usize];
        let is_full = (graph.resources.stops || self.breadth.width.is_some())
            && label.stops as usize >= graph.network.servable.len();
        let served = self.served.get(id.stop as usize).map(|own| own[id.index as usize]).unwrap_or_default();
        let (legs, mut work) = (graph.legs(id.stop as usize), 20);
        for number in 0..legs.len() {
            let Some(number) = self.needs.get(span, number) else { break };
            let (leg, to) = (&legs[number], legs[number].to as usize);
            let progress = graph.progress(&label, leg);
            work += 4;
            if progress <= least || progress > most || (if to == base { self.is_sailed.is_empty() } else { is_full }) {
                continue;
            }
            let (cell, floor) = ((to, self.bucket(progress)), graph.least_cost(&label, leg));
            if self.sieve.is_full(cell, floor)
                || served.has(to % Bits::CAPACITY)
                || memory & self.neighbourhoods.of(id.stop as usize, to) != 0
                || completion.is_some_and(|own| !own.other.may_complete(&label, leg, own.limit))
            {
                continue;
            }
            work += 15;
            let child = (to != base).then(|| graph.extend(&label, leg)).flatten();
            let is_beaten = |child: &Label| {
                self.sieve.champions(cell, child.cost).any(|(own, memory)| self.dominates((own, *memory), child, 1))
            };
            if to != base && child.as_ref().is_none_or(|child| self.is_sailed.is_empty() && is_beaten(child)) {
                continue;
            }
            work += 25;
            let Some(memory) = self.recalled(id, leg) else { continue };
            if let Some(Completion { other, limit }) = completion {
                if other.complete((&label, leg), (progress, memory), limit, true).is_none() {
                    continue;
                }
                self.is_sailed.get_mut(id.stop as usize * (base + 1) + to).into_iter().for_each(|own| *own = true);
            }
            child.inspect(|child| self.offer(child, memory | 1, id, number));
        }
        effort::spend(work);
    }

    /// Queues a label that has come from `parent` along the leg of this number, if it has a hope.
    #[inline]
    fn offer(&mut self, label: &Label, memory: Memory, parent: Id, leg: usize) {
        let (graph, neighbourhoods, bucket) = (self.graph, self.neighbourhoods, self.bucket(label.progress));
        let is_hopeful =
            self.tours.as_mut().is_none_or(|(tours, limit)| tours.bound(graph, label, memory, neighbourhoods) < *limit);
        if is_hopeful && !self.is_dominated(parent, label, memory) {
            let is_plain = memory == 1 || self.breadth.is_hasty;
            let charged =
                if self.breadth.is_hasty { 0 } else { label.odd & !graph.prices.triples[label.stop as usize] };
            self.sieve.note(bucket, (label, memory), is_plain.then(|| label.cost + graph.prices.charge(charged)));
            let unchecked = self.keys[label.stop as usize].count() as u32;
            self.queue[bucket].push(Pending { cost: label.cost, memory, parent, leg: leg as u32, unchecked });
            self.waiting += 1;
        }
    }
}
