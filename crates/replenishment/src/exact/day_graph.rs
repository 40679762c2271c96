//! Every sequence of legs that a ship can sail in one day, as the smallest acyclic graph that spells them.
//!
//! The graph may hold more than the ship can do, never less: it ignores fuel, and at a coarse grain it
//! merges arrivals at a site into the earliest of them.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::instance::{Instance, Position, Ship};
use offing_engine::run::Run;

/// How finely states are told apart.
#[derive(Clone, Copy)]
pub struct Grain {
    /// Arrivals within one such step are merged.
    pub step_h: f64,
    /// A call is remembered, so that a second one delivers nothing, while the ship stays within this many hours of it.
    pub memory_h: f64,
}

/// A node comes after all that it leads to.
#[derive(Default)]
pub struct DayGraph {
    pub nodes: Vec<Node>,
    pub arcs: Vec<Arc>,
    /// By site, the node of a ship that is there at midnight.
    pub dawn: Vec<usize>,
}

pub struct Node {
    pub site: usize,
    pub arcs: Range<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Arc {
    pub node: u32,
    pub site: u16,
    /// False at a base, and where the trip has already called today.
    pub delivers: bool,
}

struct State {
    at: Position,
    called: SmallVec<[u16; 8]>,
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
        let at_dawn = |site| State { at: Position { site, day, ..Position::default() }, called: SmallVec::new() };
        let mut states: Vec<State> = (0..instance.sites).map(at_dawn).collect();
        let (mut unmerged, mut known) = (Self::default(), FxHashMap::default());
        // States are met leg by leg, so each has its earliest hour before its turn comes.
        while let Some(State { at, called }) = states.get(unmerged.nodes.len()) {
            let (from, called, first) = (*at, called.clone(), unmerged.arcs.len());
            for site in (0..instance.sites).filter(|site| *site != from.site) {
                let Some(at) = instance.sail(ship, &from, site, false) else { continue };
                let delivers = !instance.is_base(site) && !called.contains(&(site as u16));
                let is_near = |other: &u16| instance.nm.get(site, *other as usize) * ship.h_per_nm < grain.memory_h;
                let calls = called.iter().copied().chain(delivers.then_some(site as u16));
                let mut called: SmallVec<[u16; 8]> =
                    calls.filter(|other| !instance.is_base(site) && is_near(other)).collect();
                called.sort_unstable();
                let key = (site, at.legs, (at.hour / grain.step_h) as u32, called.clone());
                let node = *known.entry(key).or_insert_with(|| {
                    states.push(State { at, called });
                    states.len() - 1
                });
                states[node].at.hour = states[node].at.hour.min(at.hour);
                unmerged.arcs.push(Arc { node: node as u32, site: site as u16, delivers });
            }
            unmerged.nodes.push(Node { site: from.site, arcs: first..unmerged.arcs.len() });
            if unmerged.arcs.len() > most_arcs || (unmerged.nodes.len().is_multiple_of(256) && run.stopped()) {
                return None;
            }
        }
        Some(unmerged.merged(instance.sites))
    }

    pub fn arcs_of(&self, node: usize) -> &[Arc] {
        &self.arcs[self.nodes[node].arcs.clone()]
    }

    /// Makes one node of all that have the same site and the same future.
    fn merged(&self, sites: usize) -> Self {
        let (mut merged, mut known) = (Self::default(), FxHashMap::default());
        let mut twins = vec![0; self.nodes.len()];
        for (index, Node { site, .. }) in self.nodes.iter().enumerate().rev() {
            let arcs = self.arcs_of(index).iter().map(|arc| Arc { node: twins[arc.node as usize] as u32, ..*arc });
            twins[index] = *known.entry((*site, arcs.collect::<Vec<Arc>>())).or_insert_with_key(|(_, arcs)| {
                merged.nodes.push(Node { site: *site, arcs: merged.arcs.len()..merged.arcs.len() + arcs.len() });
                merged.arcs.extend(arcs);
                merged.nodes.len() - 1
            });
        }
        merged.dawn = twins[..sites].to_vec();
        merged
    }
}
