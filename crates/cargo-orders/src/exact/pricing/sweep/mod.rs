//! Labelling over ng-routes in one direction, bucket by bucket of the leading resource (Sadykov, Uchoa and Pessoa 2021).

mod keys;
mod lane;
mod rivals;
mod shelf;
mod sieve;
mod waves;

use self::keys::Key;
use self::lane::Lane;
use self::shelf::Shelf;
use super::super::PROOF;
use super::graph::{Graph, Leg};
use super::label::Label;
use super::neighbourhoods::{Memory, Neighbourhoods};
use offing_engine::effort;

/// More threads than this gain nothing on one sweep.
const MOST_LANES: usize = 16;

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

/// What stays the same throughout a sweep.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub graph: &'a Graph<'a>,
    pub neighbourhoods: &'a Neighbourhoods,
    breadth: Breadth,
    per_bucket: f64,
}

pub struct Sweep<'a> {
    pub setting: Setting<'a>,
    /// By stop.
    shelves: Vec<Shelf>,
    lane_of: Vec<u8>,
    /// One for each thread.
    lanes: Vec<Lane>,
    /// What a trip costs beyond two labels that are joined.
    trip_cost: f64,
    /// Its labels, and how many it has worked on since it last looked at the clock.
    size: usize,
    unlooked: usize,
}

impl<'a> Setting<'a> {
    pub fn new(graph: &'a Graph, neighbourhoods: &'a Neighbourhoods, breadth: Breadth) -> Self {
        Self { graph, neighbourhoods, breadth, per_bucket: breadth.buckets as f64 / graph.range }
    }

    #[inline]
    fn bucket(self, progress: f64) -> usize {
        ((progress * self.per_bucket) as usize).min(self.breadth.buckets)
    }

    #[inline]
    fn dominates(self, (rival, its_memory): (&Label, Memory), label: &Label, memory: Memory) -> bool {
        let is_ahead =
            (rival.progress <= label.progress + 1e-12) & (rival.cost <= label.cost + 1e-13 * label.cost.abs());
        match self.breadth.is_hasty {
            true => is_ahead && self.graph.has_as_much_left(rival, label),
            false => is_ahead & (its_memory & !memory == 0) && self.graph.dominates(rival, label),
        }
    }
}

impl<'a> Sweep<'a> {
    /// With a `limit`, it drops the labels that end no trip under it, as far as it can tell at a glance.
    pub fn new(setting: Setting<'a>, limit: Option<f64>, threads: usize) -> Self {
        let stops = setting.graph.stops.len();
        let mut shelves = vec![Shelf::default(); stops];
        shelves[stops - 1] = Shelf::of_root(setting.graph.root());
        let mut sweep =
            Self { setting, shelves, lane_of: Vec::new(), lanes: Vec::new(), trip_cost: 0.0, size: 0, unlooked: 0 };
        sweep.share_among(threads, limit);
        sweep
    }

    /// Adds lanes until there is one for each thread. No label may be waiting.
    pub fn share_among(&mut self, threads: usize, limit: Option<f64>) {
        let lanes = threads.clamp(1, MOST_LANES).max(self.lanes.len());
        self.lane_of = (0..self.shelves.len()).map(|stop| (stop % lanes) as u8).collect();
        self.lanes.resize_with(lanes, || Lane::new(self.setting, limit));
    }

    /// Has it note the legs that completed labels sail.
    pub fn noting_legs(mut self) -> Self {
        self.lanes.iter_mut().for_each(|lane| lane.is_sailed = vec![false; self.shelves.len().pow(2)]);
        self
    }

    /// Whether one has sailed each leg, by the stops at its ends.
    pub fn sailed_legs(&self) -> Vec<bool> {
        (0..self.shelves.len().pow(2)).map(|leg| self.lanes.iter().any(|lane| lane.is_sailed[leg])).collect()
    }

    /// Its labels, to be joined as those of the other direction, whose first one costs `trip_cost`.
    pub fn mirrored(&self, trip_cost: f64) -> Self {
        effort::spend(20 * self.size);
        let copy = |own: &Shelf| Shelf { keys: own.keys.clone(), labels: own.labels.clone(), ..Shelf::default() };
        let shelves = self.shelves.iter().map(copy).collect();
        Self { shelves, lane_of: Vec::new(), lanes: Vec::new(), trip_cost, ..*self }
    }

    #[inline]
    pub fn label(&self, id: Id) -> &Label {
        &self.shelves[id.stop as usize].labels[id.index as usize].label
    }

    /// Those along which no other label dominates it.
    #[inline]
    pub fn legs(&self, id: Id) -> impl Iterator<Item = &'a Leg> {
        let (shelf, legs) = (&self.shelves[id.stop as usize], self.setting.graph.legs(id.stop as usize));
        shelf.needs.numbers(shelf.labels[id.index as usize].legs, legs.len()).map(move |number| &legs[number])
    }

    /// Whether the cheapest label at a leg's end could complete `other` under the limit.
    #[inline]
    pub fn may_complete(&self, other: &Label, leg: &Leg, limit: f64) -> bool {
        self.shelves[leg.to as usize].keys.least_cost() <= (limit - self.floor(other, leg)) as f32
    }

    /// The least that a trip costs beyond the label here.
    #[inline]
    fn floor(&self, other: &Label, leg: &Leg) -> f64 {
        self.trip_cost + other.cost + leg.cost + self.setting.graph.network.class.per_h * leg.hours
    }

    pub fn ids_at(&self, stop: usize) -> impl Iterator<Item = Id> + use<> {
        (0..self.shelves[stop].keys.count() as u32).map(move |index| Id { stop: stop as u32, index })
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// The jobs of a label, the last first.
    pub fn jobs(&self, id: Id) -> impl Iterator<Item = usize> {
        let ids =
            std::iter::successors(Some(id), |id| Some(self.shelves[id.stop as usize].labels[id.index as usize].parent));
        ids.map(|id| id.stop as usize).take_while(|stop| *stop != self.setting.graph.network.base())
    }

    /// What the stop at the end of a leg remembers of a label. `None` if the label remembers that stop.
    #[inline]
    pub fn recalled(&self, id: Id, leg: &Leg) -> Option<Memory> {
        let (from, to, Setting { graph, neighbourhoods, .. }) = (id.stop as usize, leg.to as usize, self.setting);
        let network = graph.network;
        let memory = self.shelves[from].labels[id.index as usize].memory;
        (memory & neighbourhoods.of(from, to) == 0).then(|| {
            let call = if leg.ends_call { &network.instance.calls[network.place(from)][..] } else { &[] };
            let carried = neighbourhoods.carried(memory, from, to);
            call.iter().fold(carried, |memory, job| memory | neighbourhoods.of(to, *job))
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
        let (graph, stop, mut best) = (self.setting.graph, leg.to as usize, None);
        let most = if stop == graph.network.base() { 0.0 } else { graph.range - progress - graph.stops[stop].step };
        let floor = self.floor(other, leg);
        let key = Key { cost: limit - floor, progress: most, other: graph.second_resource_left(leg, other), memory };
        self.shelves[stop].keys.scan(0, key, |index| {
            let own = &self.shelves[stop].labels[index];
            let cost = graph.join(&own.label, leg, other).map(|(cost, _)| self.trip_cost + cost);
            if let Some(cost) = cost.filter(|cost| *cost < limit && own.memory & memory == 0) {
                (best, limit) = (Some((cost, Id { stop: leg.to, index: index as u32 })), cost);
            }
            (!is_any_enough || best.is_none()).then_some(limit - floor)
        });
        best
    }
}
