//! Holds a new label against those that a sweep has settled.

use smallvec::SmallVec;

use super::super::label::Label;
use super::super::neighbourhoods::Memory;
use super::keys::Key;
use super::rivals::Burden;
use super::{Id, Sweep};
use crate::parameters::PROOF;

impl Sweep<'_> {
    /// Whether a heuristic has enough better labels in a bucket of a stop.
    #[inline]
    pub(super) fn is_crowded_out(&self, stop: u32, bucket: usize, cost: f64) -> bool {
        self.breadth.width.is_some_and(|width| {
            let labels = self.labels[stop as usize].iter().rev().map(|own| &own.label);
            labels.take_while(|own| self.bucket(own.progress) == bucket).filter(|own| own.cost <= cost).count() >= width
        })
    }

    /// Labels that come the same way are much alike, so the last victor is tried first.
    #[inline]
    pub(super) fn is_dominated(&mut self, parent: Id, label: &Label, memory: Memory) -> bool {
        let (stop, leg) = (label.stop as usize, parent.stop as usize * self.keys.len() + label.stop as usize);
        let last = self.victors.get(leg).and_then(|victor| self.labels[stop].get(*victor as usize));
        if last.is_some_and(|rival| self.dominates((&rival.label, rival.memory), label, memory)) {
            return true;
        }
        let Some(victor) = self.dominator(label, memory, 0) else { return false };
        self.victors.get_mut(leg).into_iter().for_each(|own| *own = victor as u32);
        true
    }

    /// What the latest few labels that are better, but for their memories and cuts, have to bear and this one has not.
    pub(super) fn burdens(&self, label: &Label, memory: Memory) -> SmallVec<[Burden; 8]> {
        let (graph, stop, mut burdens) = (self.graph, label.stop as usize, SmallVec::<[Burden; 8]>::new());
        let (key, mut left) = (
            Key { cost: label.cost, progress: label.progress, other: graph.second_resource(label), memory: 0 },
            PROOF.rivals,
        );
        self.keys[stop].scan(if self.breadth.is_hasty { usize::MAX } else { 0 }, key, |index| {
            let rival = &self.labels[stop][index];
            if let Some(lead) = graph.lead(&rival.label, label).filter(|lead| *lead >= 0.0)
                && rival.label.progress <= label.progress + 1e-12
            {
                let odd = Some(rival.label.odd & !label.odd).filter(|odd| !graph.prices.charges_at_most(*odd, lead));
                let own = (rival.memory & !memory, odd.unwrap_or(0));
                let is_within = |a: &Burden, b: &Burden| (a.0 & !b.0 == 0) & (a.1 & !b.1 == 0);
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
    pub(super) fn dominator(&self, label: &Label, memory: Memory, first: u32) -> Option<usize> {
        let (stop, cost, mut found) = (label.stop as usize, label.cost + 1e-13 * label.cost.abs(), None);
        let (other, foreign) = (self.graph.second_resource(label), if self.breadth.is_hasty { 0 } else { !memory });
        self.keys[stop].scan(first as usize, Key { cost, progress: label.progress, other, memory: foreign }, |index| {
            let rival = &self.labels[stop][index];
            found = self.dominates((&rival.label, rival.memory), label, memory).then_some(index);
            found.is_none().then_some(cost)
        });
        found
    }

    #[inline]
    pub(super) fn dominates(&self, (rival, its_memory): (&Label, Memory), label: &Label, memory: Memory) -> bool {
        let is_ahead =
            (rival.progress <= label.progress + 1e-12) & (rival.cost <= label.cost + 1e-13 * label.cost.abs());
        match self.breadth.is_hasty {
            true => is_ahead && self.graph.has_as_much_left(rival, label),
            false => is_ahead & (its_memory & !memory == 0) && self.graph.dominates(rival, label),
        }
    }
}
