//! Good routes that the search has met, for the master problem to combine.

use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::instance::Route;
use offing_engine::scramble;

const MOST_ROUTES: usize = 100_000;
/// Longer routes would fill the memory, and hardly ever combine.
const MOST_JOBS: usize = 100;

/// Keeps the cheapest sequence of each class and set of jobs. When it is full, the older half goes.
#[derive(Default)]
pub struct Pool(Mutex<Shelves>);

#[derive(Default)]
struct Shelves {
    newer: FxHashMap<u64, (f64, Arc<Route>)>,
    older: Vec<Arc<Route>>,
}

impl Pool {
    /// Sequences are ranked by `estimate`, so that a route is built only if it is kept.
    pub fn add(&self, class: usize, jobs: &[usize], estimate: f64, route: impl FnOnce() -> Route) {
        if jobs.len() > MOST_JOBS {
            return;
        }
        let (key, mut shelves) = (key(class, jobs), self.0.lock());
        if shelves.newer.get(&key).is_none_or(|(kept, _)| estimate < kept - 1e-9) {
            shelves.newer.insert(key, (estimate, Arc::new(route())));
        }
        if shelves.newer.len() >= MOST_ROUTES / 2 {
            shelves.older = shelves.newer.drain().map(|(_, (_, route))| route).collect();
        }
    }

    pub fn routes(&self) -> Vec<Arc<Route>> {
        let shelves = self.0.lock();
        shelves.newer.values().map(|(_, route)| route).chain(&shelves.older).cloned().collect()
    }
}

/// A hash of a class and a set of jobs.
pub fn key(class: usize, jobs: &[usize]) -> u64 {
    jobs.iter().fold(scramble(!(class as u64)), |key, job| key.wrapping_add(scramble(*job as u64)))
}
