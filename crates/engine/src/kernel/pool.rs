//! Columns outside the master, which are priced by inspection: a thread's pool, and a node's list.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::decomposition::{Decomposition, Duals};
use super::master::static_entries;
use crate::effort;
use crate::lp::Sparse;

pub struct Pool<D: Decomposition> {
    columns: Vec<Arc<D::Column>>,
    costs: Vec<f64>,
    blocks: Vec<u32>,
    entries: Sparse,
}

/// All the columns that a better schedule in a node needs: its part of a pool that it shares with its relatives.
pub struct List<D: Decomposition> {
    pool: Arc<Metered<Pool<D>>>,
    kept: Arc<Metered<Vec<u32>>>,
}

/// A value whose bytes count against the tree's memory for as long as it lives.
pub struct Metered<T> {
    pub value: T,
    _charge: Charge,
}

struct Charge(usize, Arc<AtomicUsize>);

/// What an inspection finds.
pub struct Scan<C> {
    /// The most negative first.
    pub columns: Vec<Arc<C>>,
    /// No column of each block has a lower reduced cost.
    pub least: Vec<f64>,
}

impl<T> Metered<T> {
    pub fn new(value: T, bytes: usize, memory: &Arc<AtomicUsize>) -> Arc<Self> {
        memory.fetch_add(bytes, Relaxed);
        Arc::new(Self { value, _charge: Charge(bytes, memory.clone()) })
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.1.fetch_sub(self.0, Relaxed);
    }
}

impl<D: Decomposition> Default for Pool<D> {
    fn default() -> Self {
        Self { columns: Vec::new(), costs: Vec::new(), blocks: Vec::new(), entries: Sparse::default() }
    }
}

impl<D: Decomposition> Pool<D> {
    /// Remembers a column. When there are more than `most`, the older half goes.
    pub fn keep(&mut self, decomposition: &D, column: Arc<D::Column>, most: usize) {
        if self.columns.len() > most {
            let recent = std::mem::take(self).columns.split_off(most / 2);
            recent.into_iter().for_each(|column| self.keep(decomposition, column, usize::MAX));
        }
        effort::spend(200);
        self.costs.push(decomposition.cost(&column));
        self.blocks.push(decomposition.block(&column) as u32);
        self.entries.push(static_entries(decomposition, &column));
        self.columns.push(column);
    }

    /// The best `most` columns under `-tolerance` that the rules allow.
    pub fn improving(
        &self,
        decomposition: &D,
        rules: &D::Rules,
        duals: &Duals<D>,
        tolerance: f64,
        most: usize,
    ) -> Vec<Arc<D::Column>> {
        let mut found = Vec::new();
        self.inspect(decomposition, 0..self.columns.len(), duals, -tolerance, |index, reduced| {
            found.extend(decomposition.allows(rules, &self.columns[index]).then_some((reduced, index)));
        });
        self.best(found, most)
    }

    /// Shows `see` the columns whose reduced costs are under `bar`.
    fn inspect(
        &self,
        decomposition: &D,
        indices: impl ExactSizeIterator<Item = usize>,
        duals: &Duals<D>,
        bar: f64,
        mut see: impl FnMut(usize, f64),
    ) {
        if let Some(appraise) = decomposition.appraiser(duals, indices.len()) {
            let appraised = indices.map(|index| (index, appraise(&self.columns[index], bar)));
            return appraised.filter(|(_, reduced)| *reduced < bar).for_each(|(index, reduced)| see(index, reduced));
        }
        let (prizes, charges): (Vec<(&D::Row, f64)>, Vec<_>) = duals.added.iter().partition(|(_, dual)| *dual > 0.0);
        let mut work = indices.len() * (4 + self.entries.size() / self.columns.len().max(1) + 5 * prizes.len());
        for index in indices {
            let price = |(row, dual): &(&D::Row, f64)| dual * decomposition.coefficient(row, &self.columns[index]);
            let mut reduced =
                self.costs[index] - self.entries.dot(index, duals.rows) - prizes.iter().map(price).sum::<f64>();
            // Charges only raise a reduced cost, so most columns need not be held against them.
            for charge in &charges {
                if reduced >= bar {
                    break;
                }
                (reduced, work) = (reduced - price(charge), work + 5);
            }
            if reduced < bar {
                see(index, reduced);
            }
        }
        effort::spend(work);
    }

    fn best(&self, mut found: Vec<(f64, usize)>, most: usize) -> Vec<Arc<D::Column>> {
        if found.len() > most {
            found.select_nth_unstable_by(most, |a, b| a.0.total_cmp(&b.0));
            found.truncate(most);
        }
        found.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        // A pool may have come by the same column twice.
        found.dedup_by(|a, b| a.0 == b.0 && self.entries.get(a.1).eq(self.entries.get(b.1)));
        found.into_iter().map(|(_, index)| self.columns[index].clone()).collect()
    }
}

impl<D: Decomposition> Clone for List<D> {
    fn clone(&self) -> Self {
        Self { pool: self.pool.clone(), kept: self.kept.clone() }
    }
}

impl<D: Decomposition> List<D> {
    pub fn new(decomposition: &D, columns: Vec<D::Column>, memory: &Arc<AtomicUsize>) -> Self {
        let (count, mut pool) = (columns.len(), Pool::default());
        columns.into_iter().for_each(|column| pool.keep(decomposition, Arc::new(column), usize::MAX));
        // What a column holds on the heap is taken to be about as much as its entries.
        let bytes = count * (64 + size_of::<D::Column>()) + 20 * pool.entries.size();
        Self {
            pool: Metered::new(pool, bytes, memory),
            kept: Metered::new((0..count as u32).collect(), 4 * count, memory),
        }
    }

    pub fn count(&self) -> usize {
        self.kept.value.len()
    }

    /// Exact pricing, for `blocks` blocks.
    pub fn scan(
        &self,
        decomposition: &D,
        duals: &Duals<D>,
        blocks: usize,
        tolerance: f64,
        most: usize,
    ) -> Scan<D::Column> {
        let (pool, mut least, mut found) = (&self.pool.value, vec![0.0_f64; blocks], Vec::new());
        pool.inspect(decomposition, self.indices(), duals, 0.0, |index, reduced| {
            let block = pool.blocks[index] as usize;
            least[block] = least[block].min(reduced);
            found.extend((reduced < -tolerance).then_some((reduced, index)));
        });
        Scan { columns: pool.best(found, most), least }
    }

    /// The `most` columns with the lowest reduced costs.
    pub fn cheapest(&self, decomposition: &D, duals: &Duals<D>, most: usize) -> Vec<Arc<D::Column>> {
        let (pool, mut found) = (&self.pool.value, Vec::with_capacity(self.count()));
        pool.inspect(decomposition, self.indices(), duals, f64::INFINITY, |index, reduced| {
            found.push((reduced, index))
        });
        pool.best(found, most)
    }

    pub fn restrict(&mut self, allowed: impl Fn(&D::Column) -> bool, memory: &Arc<AtomicUsize>) {
        effort::spend(20 * self.count());
        let kept = self.kept.value.iter().copied().filter(|index| allowed(&self.pool.value.columns[*index as usize]));
        self.set(kept.collect(), memory);
    }

    /// Drops the columns with a reduced cost of `reach` or more.
    pub fn narrow(&mut self, decomposition: &D, duals: &Duals<D>, reach: f64, memory: &Arc<AtomicUsize>) {
        let mut kept = Vec::new();
        self.pool.value.inspect(decomposition, self.indices(), duals, reach, |index, _| kept.push(index as u32));
        self.set(kept, memory);
    }

    fn indices(&self) -> impl ExactSizeIterator<Item = usize> {
        self.kept.value.iter().map(|index| *index as usize)
    }

    fn set(&mut self, mut kept: Vec<u32>, memory: &Arc<AtomicUsize>) {
        if kept.len() < self.count() {
            kept.shrink_to_fit();
            let bytes = 4 * kept.len();
            self.kept = Metered::new(kept, bytes, memory);
        }
    }
}
