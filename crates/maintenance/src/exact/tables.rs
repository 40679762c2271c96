//! What all pricing of one plan shares: shortest ways, which shifts are alike, and the orders of sets found so far.

use std::borrow::Cow;
use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::sequence::Front;
use crate::crew::Crew;
use crate::instance::Instance;
use crate::parameters::PARAMETERS;
use crate::route::key_of;
use offing_engine::effort;
use offing_model::sites::Matrix;

pub struct Tables<'a, const K: usize> {
    pub shortest: Cow<'a, Matrix>,
    /// With the triangle inequality, a trip less a job is a trip, and no longer.
    pub is_metric: bool,
    /// For each shift, the first on which every set has the same orders.
    pub like: Vec<usize>,
    /// For each such first shift, the most technicians of any.
    pub technicians: Vec<Crew<K>>,
    /// For each shift, the exact search that finished last, and the work that it took.
    pub winners: Mutex<Vec<(Strategy, f64)>>,
    fronts: Mutex<FxHashMap<(usize, u128), Arc<Front<K>>>>,
}

/// The two exact searches over sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    Timetables,
    Packings,
}

impl Strategy {
    pub fn other(self) -> Self {
        if self == Self::Packings { Self::Timetables } else { Self::Packings }
    }
}

impl<'a, const K: usize> Tables<'a, K> {
    pub fn new(instance: &'a Instance<K>) -> Self {
        let shortest = match instance.plan.has_listed_legs {
            true => Cow::Owned(instance.nm.shortest_paths()),
            false => Cow::Borrowed(&instance.nm),
        };
        let is_direct = |from, to| instance.nm.get(from, to) <= shortest.get(from, to) + 1e-11;
        let is_metric = (0..instance.places).all(|from| (0..instance.places).all(|to| is_direct(from, to)));
        let (mut firsts, mut technicians) = (FxHashMap::default(), vec![Crew::NOBODY; instance.shifts.len()]);
        let like = Vec::from_iter(instance.shifts.iter().enumerate().map(|(index, shift)| {
            let is_live =
                shift.is_under_way() || instance.jobs.iter().any(|job| job.ready.is_some() && shift.admits(job));
            let rates = [(shift.hours * 1e11).round(), shift.hours_per_nm, shift.payload_t].map(f64::to_bits);
            let key = (rates, shift.seats, shift.has_free_crew.then_some(shift.technicians), is_live.then_some(index));
            let first = *firsts.entry(key).or_insert(index);
            technicians[first] = technicians[first].max(shift.technicians);
            first
        }));
        let winners = Mutex::new(vec![(Strategy::Timetables, 0.0); like.len()]);
        Self { shortest, is_metric, like, technicians, winners, fronts: Mutex::default() }
    }

    /// Whether packings have been chosen for every shift, so that only the orders of their sets are left to find.
    pub fn has_packings_in_reach(&self) -> bool {
        self.winners.lock().iter().all(|(strategy, _)| *strategy == Strategy::Packings)
    }

    pub fn known_front(&self, shift: usize, key: u128) -> Option<Arc<Front<K>>> {
        self.fronts.lock().get(&(self.like[shift], key)).cloned()
    }

    /// What is known of the miles of a set from those of the sets with one job less.
    pub fn least_of_parts(&self, instance: &Instance<K>, shift: usize, jobs: &[u16], key: u128) -> f64 {
        effort::spend(30 * jobs.len());
        let (fronts, jobs) = (self.fronts.lock(), jobs.iter().map(|job| usize::from(*job)));
        let parts =
            jobs.filter(|job| instance.jobs[*job].ready.is_none()).map(|job| (self.like[shift], key ^ key_of(job)));
        self.inherited(parts.filter_map(|part| fronts.get(&part)).map(|front| front.least_nm()).fold(0.0, f64::max))
    }

    pub fn keep_front(&self, shift: usize, key: u128, front: Front<K>) -> Arc<Front<K>> {
        let (mut fronts, front) = (self.fronts.lock(), Arc::new(front));
        if fronts.len() * K >= 8 * PARAMETERS.most_fronts {
            fronts.clear();
        }
        fronts.insert((self.like[shift], key), front.clone());
        front
    }

    /// What the least miles of a set prove of the sets that include it.
    pub fn inherited(&self, least_nm: f64) -> f64 {
        if self.is_metric { least_nm } else { 0.0 }
    }
}
