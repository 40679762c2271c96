//! Every set of jobs that one shift could still do in a better schedule. Pricing then only has to look through them.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use smallvec::SmallVec;

use crate::crew::Crew;

/// What all the listings of a tree may take.
const MOST_BYTES: usize = 600 << 20;

/// A set of jobs whose stops are put in order only if the duals ever make it look good.
pub struct Sketch<const K: usize> {
    pub jobs: SmallVec<[u16; 12]>,
    pub key: u128,
    /// None of its trips that matter has fewer of any skill.
    pub crew: Crew<K>,
    /// The bits of a length that none of its trips is under. It rises as more is known.
    least_nm: AtomicU64,
}

/// A node's part of a list that it shares with its relatives.
#[derive(Clone)]
pub struct Listing<const K: usize> {
    all: Arc<Metered<Sketch<K>>>,
    kept: Arc<Metered<u32>>,
}

/// Counts the bytes in listings.
#[derive(Clone, Default)]
pub struct Meter(Arc<AtomicUsize>);

struct Metered<T> {
    items: Box<[T]>,
    meter: Meter,
}

impl<const K: usize> Sketch<K> {
    pub fn new(jobs: &[u16], key: u128, crew: Crew<K>, least_nm: f64) -> Self {
        Self { jobs: jobs.into(), key, crew, least_nm: AtomicU64::new(least_nm.to_bits()) }
    }

    pub fn least_nm(&self) -> f64 {
        f64::from_bits(self.least_nm.load(Relaxed))
    }

    pub fn raise_least_nm(&self, nm: f64) {
        self.least_nm.store(nm.max(self.least_nm()).to_bits(), Relaxed);
    }
}

impl<const K: usize> Listing<K> {
    pub fn new(sketches: Vec<Sketch<K>>, meter: &Meter) -> Self {
        Self { kept: meter.hold((0..sketches.len() as u32).collect()), all: meter.hold(sketches) }
    }

    pub fn sketches(&self) -> impl ExactSizeIterator<Item = &Sketch<K>> {
        self.kept.items.iter().map(|index| &self.all.items[*index as usize])
    }

    /// Drops the sketches that are not needed, if that saves enough to be worth the memory.
    pub fn narrow(&mut self, is_needed: impl Fn(&Sketch<K>) -> bool) {
        let kept = self.kept.items.iter().copied().filter(|index| is_needed(&self.all.items[*index as usize]));
        let kept: Vec<u32> = kept.collect();
        if 10 * kept.len() < 9 * self.kept.items.len() && self.kept.meter.spare_bytes() > 0 {
            self.kept = self.kept.meter.hold(kept);
        }
    }
}

impl Meter {
    pub fn spare_bytes(&self) -> usize {
        MOST_BYTES.saturating_sub(self.0.load(Relaxed))
    }

    fn hold<T>(&self, items: Vec<T>) -> Arc<Metered<T>> {
        self.0.fetch_add(size_of_val(&items[..]), Relaxed);
        Arc::new(Metered { items: items.into(), meter: self.clone() })
    }
}

impl<T> Drop for Metered<T> {
    fn drop(&mut self) {
        self.meter.0.fetch_sub(size_of_val(&*self.items), Relaxed);
    }
}
