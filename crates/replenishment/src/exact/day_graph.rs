//! Every sequence of legs that a ship can sail in one day, as the smallest acyclic graph that spells them.
//!
//! The graph may hold more than the ship can do, never less: it ignores fuel, and at a coarse grain it
//! merges arrivals at a site into the earliest of them.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::instance::Instance;
use crate::ship::{Position, Ship};
use offing_engine::run::Run;
use offing_engine::{EPSILON, effort};

/// How finely states are told apart.
#[derive(Clone, Copy, Debug)]
pub struct Grain {
    /// Arrivals within one such step are merged.
    pub step_h: f64,
    /// A call is remembered, so that a second one delivers nothing, while the ship stays at platforms that have it among
    /// this many nearest: the ng-memory of Baldacci, Mingozzi and Roberti (2011).
    pub neighbours: usize,
}

/// A node comes after all that it leads to.
#[derive(Default)]
pub struct DayGraph {
    pub nodes: Vec<Node>,
    pub arcs: Vec<Arc>,
    /// By site, the node of a ship that is there at midnight. Last, on the day when it resumes a trip, that of its start.
    pub roots: Vec<usize>,
    /// The pairs of sites that some arc joins.
    pub legs: Vec<(u16, u16)>,
}

pub struct Node {
    pub site: usize,
    pub arcs: Range<usize>,
    /// The ship may spend the night here.
    pub may_stay: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Arc {
    /// Twice the node, and 1 more where nothing is delivered: at a base, and where the trip has already called today.
    pub target: u32,
    pub site: u16,
    /// From a base, how many of the day's periods of service the ship lets pass.
    pub skipped: u16,
}

struct State {
    at: Position,
    called: SmallVec<[u16; 8]>,
    /// The arcs from its root, and that root's kind. No two states that differ in these are merged.
    depth: (u16, bool),
}

impl Grain {
    /// How far from a site a call is remembered.
    fn memory_nm(self, instance: &Instance, site: usize) -> f64 {
        if self.neighbours == 0 {
            return -1.0;
        }
        let mut nm = Vec::from_iter((instance.bases..instance.sites).map(|other| instance.nm.get(site, other)));
        if nm.len() > self.neighbours {
            *nm.select_nth_unstable_by(self.neighbours, f64::total_cmp).1
        } else {
            f64::INFINITY
        }
    }
}

impl Arc {
    pub fn node(self) -> usize {
        self.target as usize / 2
    }

    pub fn delivers(self) -> bool {
        self.target.is_multiple_of(2)
    }
}

impl DayGraph {
    /// `None` if it takes more than `most_arcs` to find, or the run stops.
    pub fn new(
        instance: &Instance,
        ship: &Ship,
        day: usize,
        grain: Grain,
        most_arcs: usize,
        run: &Run,
    ) -> Option<Self> {
        let (period, length_h) = (instance.periods_on(ship, day).start, instance.timetable(day).length_h);
        let is_free = |period: u16, hour: f64| {
            let hours = instance.free_hours(ship, day, period);
            hours.is_some_and(|(from, until)| from <= hour + EPSILON && hour <= until + EPSILON)
        };
        let memory_nm = Vec::from_iter((0..instance.sites).map(|site| grain.memory_nm(instance, site)));
        let dawns = (0..instance.sites).map(|site| Position { site, day, period, ..Position::default() });
        let roots = dawns.chain((ship.start.is_resumed && ship.start.day == day).then_some(ship.start));
        let mut states =
            Vec::from_iter(roots.map(|at| State { at, called: SmallVec::new(), depth: (0, at.is_resumed) }));
        let (mut unmerged, mut known) =
            (Self { roots: (0..states.len()).collect(), ..Self::default() }, FxHashMap::default());
        // States are met leg by leg, so each has its earliest hour before its turn comes.
        while let Some(State { at, called, depth }) = states.get(unmerged.nodes.len()) {
            let (here, called, depth, first) = (*at, called.clone(), (depth.0 + 1, depth.1), unmerged.arcs.len());
            for (skipped, from) in (0..).zip(instance.departures(ship, here)) {
                for at in (0..instance.sites).filter_map(|site| instance.sail(ship, &from, site, false)) {
                    let site = at.site;
                    let delivers = !instance.is_base(site) && !called.contains(&(site as u16));
                    let is_near = |other: &u16| instance.nm.get(site, *other as usize) <= memory_nm[site];
                    let calls = called.iter().copied().chain(delivers.then_some(site as u16));
                    let mut called: SmallVec<[u16; 8]> =
                        calls.filter(|other| !instance.is_base(site) && is_near(other)).collect();
                    called.sort_unstable();
                    let key = (site, at.legs, at.period, depth, (at.hour / grain.step_h) as u32, called.clone());
                    let node = *known.entry(key).or_insert_with(|| {
                        states.push(State { at, called, depth });
                        states.len() - 1
                    });
                    states[node].at.hour = states[node].at.hour.min(at.hour);
                    unmerged.arcs.push(Arc {
                        target: 2 * node as u32 + u32::from(!delivers),
                        site: site as u16,
                        skipped,
                    });
                }
            }
            let may_stay = instance.is_base(here.site) || (here.may_lie_out() && is_free(here.period, length_h));
            unmerged.nodes.push(Node { site: here.site, arcs: first..unmerged.arcs.len(), may_stay });
            effort::spend(10 * instance.sites + 100 * (unmerged.arcs.len() - first));
            if unmerged.arcs.len() > most_arcs || (unmerged.nodes.len().is_multiple_of(256) && run.stopped()) {
                return None;
            }
        }
        Some(unmerged.merged())
    }

    pub fn arcs_of(&self, node: usize) -> &[Arc] {
        &self.arcs[self.nodes[node].arcs.clone()]
    }

    /// The node from which a ship begins, on its first day.
    pub fn start(&self, ship: &Ship) -> usize {
        self.roots[if ship.start.is_resumed { self.roots.len() - 1 } else { ship.start.site }]
    }

    /// Makes one node of all that have the same site and the same future.
    fn merged(&self) -> Self {
        let (mut merged, mut known, mut legs) = (Self::default(), FxHashMap::default(), FxHashSet::default());
        let mut twins = vec![0; self.nodes.len()];
        for (index, &Node { site, may_stay, .. }) in self.nodes.iter().enumerate().rev() {
            let twin = |arc: &Arc| Arc { target: 2 * twins[arc.node()] as u32 + arc.target % 2, ..*arc };
            let arcs: Vec<Arc> = self.arcs_of(index).iter().map(twin).collect();
            twins[index] = *known.entry((site, may_stay, arcs)).or_insert_with_key(|(.., arcs)| {
                merged.nodes.push(Node { site, arcs: merged.arcs.len()..merged.arcs.len() + arcs.len(), may_stay });
                merged.arcs.extend(arcs);
                legs.extend(arcs.iter().map(|arc| (site as u16, arc.site)));
                merged.nodes.len() - 1
            });
        }
        merged.roots = self.roots.iter().map(|root| twins[*root]).collect();
        merged.legs = legs.into_iter().collect();
        merged.legs.sort_unstable();
        merged
    }
}
