//! Enumeration: every set of jobs that one shift could still do in a better schedule. Pricing then only looks through
//! them. The kernel's own lists hold costed columns, and putting the stops of every set in order would take too long.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::query::{Judge, Query};
use super::sequence::least_tour_nm;
use crate::crew::Crew;
use crate::parameters::PARAMETERS;

/// A set of jobs whose stops are put in order only if the duals ever make it look good.
pub struct JobSet<const K: usize> {
    pub jobs: SmallVec<[u16; 12]>,
    pub key: u128,
    /// None of its trips that matter has fewer of any skill.
    pub crew: Crew<K>,
    /// The bits of a length that none of its trips is under. It rises as more is known.
    least_nm: AtomicU64,
}

/// A node's part of a list that it shares with its relatives.
#[derive(Clone)]
pub struct SetList<const K: usize> {
    all: Arc<Metered<JobSet<K>>>,
    kept: Arc<Metered<u32>>,
}

/// Counts the bytes in lists.
#[derive(Clone, Default)]
pub struct Meter(Arc<AtomicUsize>);

struct Metered<T> {
    items: Box<[T]>,
    meter: Meter,
}

impl<const K: usize> JobSet<K> {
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

impl<const K: usize> SetList<K> {
    pub fn new(sets: Vec<JobSet<K>>, meter: &Meter) -> Self {
        Self { kept: meter.hold((0..sets.len() as u32).collect()), all: meter.hold(sets) }
    }

    pub fn sets(&self) -> impl ExactSizeIterator<Item = &JobSet<K>> {
        self.kept.items.iter().map(|index| &self.all.items[*index as usize])
    }

    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.kept, &other.kept)
    }

    /// Drops the sets that are not needed, if that saves enough to be worth the memory.
    pub fn narrow(&mut self, is_needed: impl Fn(&JobSet<K>) -> bool) {
        let kept = self.kept.items.iter().copied().filter(|index| is_needed(&self.all.items[*index as usize]));
        let kept: Vec<u32> = kept.collect();
        if 10 * kept.len() < 9 * self.kept.items.len() && self.kept.meter.spare_bytes() > 0 {
            self.kept = self.kept.meter.hold(kept);
        }
    }
}

impl Meter {
    pub fn spare_bytes(&self) -> usize {
        PARAMETERS.list_bytes.saturating_sub(self.0.load(Relaxed))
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

/// Takes sets at their word, and lists them.
pub struct Lister<'a, const K: usize> {
    pub query: &'a Query<'a, K>,
    pub bar: f64,
    pub most: usize,
    pub sets: FxHashMap<u128, JobSet<K>>,
}

impl<const K: usize> Judge<K> for Lister<'_, K> {
    fn bar(&self) -> f64 {
        self.bar
    }

    fn judge(&mut self, jobs: &[u16], key: u128, crew: Crew<K>, least_nm: f64) -> Option<f64> {
        let query = self.query;
        if let Some(set) = self.sets.get_mut(&key) {
            if query.net(jobs, crew, set.least_nm()) > self.bar {
                set.crew = set.crew.min(crew);
            }
            return Some(query.tables.inherited(set.least_nm()));
        }
        let known_nm = query.tables.known_front(query.shift, key).map_or(least_nm, |front| front.least_nm());
        let least_nm = known_nm.max(least_tour_nm(query.instance, &query.tables.shortest, query.terms(), jobs));
        if query.net(jobs, crew, least_nm) > self.bar && query.crew_for(jobs, crew).is_some() {
            self.sets.insert(key, JobSet::new(jobs, key, crew, least_nm));
        }
        (self.sets.len() <= self.most).then(|| query.tables.inherited(least_nm))
    }
}
