//! A sweep's work, wave by wave: settle all labels that wait in a bucket, and then extend them. Each lane has its own
//! stops, so threads share a large wave without locks.

use super::super::super::PROOF;
use super::super::super::bits::Bits;
use super::lane::{Lane, Pending, Wanted};
use super::rivals::Needs;
use super::shelf::{Settled, Shelf};
use super::{Completion, Halt, Id, Sweep};
use offing_engine::effort;
use offing_engine::run::Run;
use offing_engine::threads::map_on_threads;

/// The most labels that are settled, or extended, between two looks at the memory. Threads share them if they are at
/// least the second figure, and otherwise the clock is looked at after the third.
const BLOCK: usize = 4_096;
const LEAST_SHARED: usize = 256;
const BETWEEN_LOOKS: usize = 128;

impl Sweep<'_> {
    /// Makes all labels up to a progress of `midpoint`.
    pub fn advance(&mut self, midpoint: f64, run: &Run) -> Result<(), Halt> {
        let root = Id { stop: self.setting.graph.network.base() as u32, index: 0 };
        let wanted = Wanted { least: f64::NEG_INFINITY, most: midpoint, completion: None };
        self.extend(&[root], wanted, run)?;
        self.drain(wanted, run)
    }

    /// Goes on past the `midpoint` that it has reached, with the labels that can be completed.
    pub fn finish(&mut self, midpoint: f64, completion: Completion, run: &Run) -> Result<(), Halt> {
        let all = Vec::from_iter((0..self.shelves.len()).flat_map(|stop| self.ids_at(stop)));
        let wanted = Wanted { least: midpoint, most: f64::INFINITY, completion: Some(completion) };
        self.extend(&all, wanted, run)?;
        self.drain(Wanted { least: f64::NEG_INFINITY, ..wanted }, run)
    }

    fn drain(&mut self, wanted: Wanted, run: &Run) -> Result<(), Halt> {
        for bucket in 0..=self.setting.breadth.buckets {
            while self.lanes.iter().any(|lane| !lane.queue[bucket].is_empty()) {
                let mut wave = Vec::new();
                for lane in &mut self.lanes {
                    lane.waiting -= lane.queue[bucket].len();
                    wave.extend(std::mem::take(&mut lane.queue[bucket]));
                }
                wave.sort_unstable_by(|a, b| a.cost.total_cmp(&b.cost));
                // The whole wave is settled first, so that its children meet as many rivals as can be.
                let mut settled = Vec::new();
                for block in wave.chunks(self.block()) {
                    match self.is_shared(block.len()) {
                        true => self.settle_on_threads(block, &mut settled, run)?,
                        false => self.settle(block, &mut settled)?,
                    }
                    self.look_up(block.len(), run)?;
                }
                self.extend(&settled, wanted, run)?;
            }
        }
        Ok(())
    }

    fn block(&self) -> usize {
        if self.lanes.len() > 1 { BLOCK } else { BETWEEN_LOOKS }
    }

    fn is_shared(&self, labels: usize) -> bool {
        self.lanes.len() > 1 && !self.setting.breadth.is_hasty && labels >= LEAST_SHARED
    }

    /// Counts the labels that have been worked on, and now and then looks at the memory and the clock.
    fn look_up(&mut self, labels: usize, run: &Run) -> Result<(), Halt> {
        self.unlooked += labels;
        if self.unlooked < BETWEEN_LOOKS {
            return Ok(());
        }
        self.unlooked = 0;
        let waiting: usize = self.lanes.iter().map(|lane| lane.waiting).sum();
        let needs: usize = self.shelves.iter().map(|shelf| shelf.needs.bytes()).sum();
        let bytes = self.size * size_of::<Settled>() + waiting * size_of::<Pending>() + needs;
        if bytes > PROOF.label_bytes / (2 * run.threads.max(2)) || run.stopped() {
            Err(Halt::Unfinished)
        } else {
            Ok(())
        }
    }

    #[inline]
    fn label_of(&self, pending: &Pending) -> Option<Settled> {
        let (graph, parent) = (self.setting.graph, self.label(pending.parent));
        let label = graph.extend(parent, &graph.legs(parent.stop as usize)[pending.leg as usize])?;
        Some(Settled { label, memory: pending.memory, parent: pending.parent, legs: Needs::ALL })
    }

    fn settle(&mut self, block: &[Pending], settled: &mut Vec<Id>) -> Result<(), Halt> {
        effort::spend(60 * block.len());
        for pending in block {
            let Some(own) = self.label_of(pending) else { continue };
            let stop = own.label.stop as usize;
            let Some(id) = self.shelves[stop].settle(self.setting, &own, pending.unchecked) else { continue };
            if self.setting.breadth.is_hasty {
                let mut served = self.shelves[own.parent.stop as usize].served[own.parent.index as usize];
                served.insert(stop % Bits::CAPACITY);
                self.shelves[stop].served.push(served);
            }
            self.note(id, settled)?;
        }
        Ok(())
    }

    fn settle_on_threads(&mut self, block: &[Pending], settled: &mut Vec<Id>, run: &Run) -> Result<(), Halt> {
        let mut by_stop = vec![Vec::new(); self.shelves.len()];
        for (own, pending) in block.iter().filter_map(|pending| Some((self.label_of(pending)?, pending))) {
            by_stop[own.label.stop as usize].push((own, pending.unchecked));
        }
        let setting = self.setting;
        let settle = |(shelf, labels): (&mut Shelf, Vec<(Settled, u32)>)| {
            Vec::from_iter(labels.iter().filter_map(|(own, unchecked)| shelf.settle(setting, own, *unchecked)))
        };
        let ids = map_on_threads(self.lanes.len(), self.shelves.iter_mut().zip(by_stop), run, settle);
        let mut ids = ids.ok_or(Halt::Unfinished)?.concat();
        ids.sort_by(|a, b| self.label(*a).cost.total_cmp(&self.label(*b).cost));
        ids.into_iter().try_for_each(|id| self.note(id, settled))
    }

    #[inline]
    fn note(&mut self, id: Id, settled: &mut Vec<Id>) -> Result<(), Halt> {
        self.size += 1;
        settled.push(id);
        let is_endless = self.label(id).stops as usize > 2 * self.setting.graph.network.servable.len();
        if is_endless { Err(Halt::Endless) } else { Ok(()) }
    }

    fn extend(&mut self, ids: &[Id], wanted: Wanted, run: &Run) -> Result<(), Halt> {
        for block in ids.chunks(self.block()) {
            let (is_shared, mut lanes) = (self.is_shared(2 * block.len()), std::mem::take(&mut self.lanes));
            let extend = |(first, lanes): (usize, &mut [Lane])| {
                block.iter().for_each(|id| self.branch_out(*id, (first, lanes), wanted));
            };
            let is_done = if is_shared {
                map_on_threads(lanes.len(), lanes.chunks_mut(1).enumerate(), run, extend).is_some()
            } else {
                extend((0, &mut lanes));
                true
            };
            self.lanes = lanes;
            is_done.then_some(()).ok_or(Halt::Unfinished)?;
            self.look_up(block.len(), run)?;
        }
        Ok(())
    }
}
