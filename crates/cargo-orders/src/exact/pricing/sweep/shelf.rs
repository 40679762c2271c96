//! The labels that a sweep has settled at one stop, and how a new one is held against them.

use smallvec::SmallVec;

use super::super::super::bits::Bits;
use super::super::label::Label;
use super::super::neighbourhoods::Memory;
use super::keys::{Key, Keys};
use super::rivals::{Burden, Needs, Span};
use super::{Id, Setting};
use crate::parameters::PROOF;
use offing_engine::rank_one::CutSet;

/// In the order of their buckets.
#[derive(Clone, Default)]
pub struct Shelf {
    pub keys: Keys,
    pub labels: Vec<Settled>,
    pub needs: Needs,
    /// A hasty sweep's: each label's jobs, modulo the capacity of the set.
    pub served: Vec<Bits>,
}

#[derive(Clone, Copy)]
pub struct Settled {
    pub label: Label,
    pub memory: Memory,
    pub parent: Id,
    pub legs: Span,
}

impl Shelf {
    /// That of the base, with the label that all others come from.
    pub fn of_root(label: Label) -> Self {
        let (mut shelf, parent) = (Self::default(), Id { stop: label.stop, index: 0 });
        shelf.keys.push(Key { cost: label.cost, progress: 0.0, other: f64::NEG_INFINITY, memory: 0 });
        shelf.labels.push(Settled { label, memory: 0, parent, legs: Needs::ALL });
        shelf.served.push(Bits::default());
        shelf
    }

    /// Keeps a label unless it is dominated, which those before `unchecked` do not.
    pub fn settle(&mut self, setting: Setting, own: &Settled, unchecked: u32) -> Option<Id> {
        let (Settled { label, memory, .. }, graph) = (own, setting.graph);
        if self.is_crowded_out(setting, label) || self.dominator(setting, label, *memory, unchecked).is_some() {
            return None;
        }
        let burdens = self.burdens(setting, label, *memory);
        let legs = self.needs.despite((graph, setting.neighbourhoods), label.stop as usize, &burdens)?;
        let other = graph.second_resource(label);
        self.keys.push(Key { cost: label.cost, progress: label.progress, other, memory: *memory });
        self.labels.push(Settled { legs, ..*own });
        Some(Id { stop: label.stop, index: self.labels.len() as u32 - 1 })
    }

    /// Whether a heuristic has enough better labels in the label's bucket.
    #[inline]
    fn is_crowded_out(&self, setting: Setting, label: &Label) -> bool {
        setting.breadth.width.is_some_and(|width| {
            let (labels, bucket) = (self.labels.iter().rev().map(|own| &own.label), setting.bucket(label.progress));
            let rivals = labels.take_while(|own| setting.bucket(own.progress) == bucket);
            rivals.filter(|own| own.cost <= label.cost).count() >= width
        })
    }

    /// What the latest few labels that are better, but for their memories and cuts, have to bear and this one has not.
    fn burdens(&self, setting: Setting, label: &Label, memory: Memory) -> SmallVec<[Burden; 8]> {
        let (graph, mut burdens, mut left) = (setting.graph, SmallVec::<[Burden; 8]>::new(), PROOF.rivals);
        let key = Key { cost: label.cost, progress: label.progress, other: graph.second_resource(label), memory: 0 };
        self.keys.scan(if setting.breadth.is_hasty { usize::MAX } else { 0 }, key, |index| {
            let rival = &self.labels[index];
            if let Some(lead) = graph.lead(&rival.label, label).filter(|lead| *lead >= 0.0)
                && rival.label.progress <= label.progress + 1e-12
            {
                let cuts = rival.label.remainders.above(label.remainders);
                let cuts = if graph.prices.charges.are_at_most(cuts, lead) { CutSet::default() } else { cuts };
                let own = (rival.memory & !memory, cuts);
                let is_within = |a: &Burden, b: &Burden| (a.0 & !b.0 == 0) & (a.1 & !b.1).is_empty();
                if !burdens.iter().any(|other| is_within(other, &own)) {
                    burdens.retain(|other| !is_within(&own, other));
                    burdens.push(own);
                }
            }
            left -= 1;
            (left > 0).then_some(label.cost)
        });
        burdens
    }

    /// A label from `first` on that dominates this one.
    #[inline]
    pub fn dominator(&self, setting: Setting, label: &Label, memory: Memory, first: u32) -> Option<usize> {
        let (cost, other, mut found) =
            (label.cost + 1e-13 * label.cost.abs(), setting.graph.second_resource(label), None);
        let foreign = if setting.breadth.is_hasty { 0 } else { !memory };
        self.keys.scan(first as usize, Key { cost, progress: label.progress, other, memory: foreign }, |index| {
            let rival = &self.labels[index];
            found = setting.dominates((&rival.label, rival.memory), label, memory).then_some(index);
            found.is_none().then_some(cost)
        });
        found
    }
}
