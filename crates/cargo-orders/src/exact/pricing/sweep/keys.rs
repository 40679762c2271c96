//! What a scan reads of the labels at one stop, laid out so that it compares several at once.

use super::super::neighbourhoods::Memory;
use offing_engine::vectors::widest;
use offing_engine::{effort, members};

const LANES: usize = 16;

/// Rounding keeps the order of each figure, so a scan misses no label. It may offer one that is just too large.
#[derive(Clone, Copy)]
pub struct Key {
    pub cost: f64,
    pub progress: f64,
    /// A second resource.
    pub other: f64,
    pub memory: Memory,
}

/// In the order of their buckets.
#[derive(Clone, Default)]
pub struct Keys {
    blocks: Vec<Block>,
    /// For each block: its least cost, that of it and all before it, and the least progress in it and all after it.
    summaries: Vec<[f32; 3]>,
    count: usize,
}

#[derive(Clone)]
#[repr(align(64))]
struct Block {
    cost: [f32; LANES],
    progress: [f32; LANES],
    other: [f32; LANES],
    memory: [u32; LANES],
}

impl Keys {
    pub fn count(&self) -> usize {
        self.count
    }

    pub fn push(&mut self, key: Key) {
        let (lane, cost, progress) = (self.count % LANES, key.cost as f32, key.progress as f32);
        if lane == 0 {
            let none = [f32::INFINITY; LANES];
            self.blocks.push(Block { cost: none, progress: none, other: none, memory: [0; LANES] });
            self.summaries.push([cost, self.summaries.last().map_or(cost, |before| before[1]), progress]);
        }
        let (block, summary) = (&mut self.blocks[self.count / LANES], &mut self.summaries[self.count / LANES]);
        (block.cost[lane], block.progress[lane], block.other[lane]) = (cost, progress, key.other as f32);
        block.memory[lane] = key.memory as u32;
        (summary[0], summary[1]) = (summary[0].min(cost), summary[1].min(cost));
        self.summaries.iter_mut().rev().take_while(|own| own[2] > progress).for_each(|own| own[2] = progress);
        self.count += 1;
    }

    /// Offers `take` the labels from `first` on, the latest first, that have at most the figures of `most` and nothing
    /// of its memory. It answers with the cost that is of interest from then on, or `None` to end the scan.
    #[inline]
    pub fn scan(&self, first: usize, most: Key, take: impl FnMut(usize) -> Option<f64>) {
        if first < self.count && self.least_cost() <= most.cost as f32 {
            widest(
                #[inline(always)]
                || self.scan_blocks(first, most, take),
            );
        }
    }

    /// Rounded either way.
    #[inline]
    pub fn least_cost(&self) -> f32 {
        self.summaries.last().map_or(f32::INFINITY, |last| last[1])
    }

    #[inline(always)]
    fn scan_blocks(&self, first: usize, most: Key, mut take: impl FnMut(usize) -> Option<f64>) {
        let (mut cost, progress, other) = (most.cost as f32, most.progress as f32, most.other as f32);
        let end = match self.summaries.last() {
            Some(last) if last[2] > progress => self.summaries.partition_point(|own| own[2] <= progress),
            _ => self.summaries.len(),
        };
        let mut work = 10;
        'blocks: for index in (first / LANES..end).rev() {
            let [least, least_so_far, _] = self.summaries[index];
            work += 1;
            if least_so_far > cost {
                break;
            } else if least > cost {
                continue;
            }
            let (block, mut hits) = (&self.blocks[index], 0_u32);
            for lane in 0..LANES {
                let is_within =
                    (block.cost[lane] <= cost) & (block.progress[lane] <= progress) & (block.other[lane] <= other);
                hits |= if is_within & (block.memory[lane] & most.memory as u32 == 0) { 1 << lane } else { 0 };
            }
            work += 3;
            for label in
                members(hits).map(|lane| index * LANES + lane).filter(|label| (first..self.count).contains(label))
            {
                work += 15;
                let Some(next) = take(label) else { break 'blocks };
                cost = next as f32;
            }
        }
        effort::spend(work);
    }
}
