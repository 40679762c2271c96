//! Rounded capacity cuts (Laporte and Nobert 1983): a set of jobs is entered at least as often as its cargo needs trips.

use rustc_hash::FxHashSet;

use crate::instance::Instance;
use offing_engine::EPSILON;
use offing_engine::support::Support;

const SETS_A_ROUND: usize = 30;

/// The legs of a fractional solution between nodes, which are jobs or places.
pub struct Flows {
    /// For each node, the share of the largest hold that its jobs take, by direction and then by amount.
    /// It is empty if none of them has to be served.
    holds: Vec<Vec<f64>>,
    pub support: Support,
}

impl Flows {
    /// `nodes` are the jobs that must be served at each.
    pub fn new(instance: &Instance, nodes: impl Iterator<Item = impl IntoIterator<Item = usize>>) -> Self {
        let largest = |cell: usize| instance.classes.iter().map(|class| class.room[cell] + EPSILON).fold(0.0, f64::max);
        let rooms = Vec::from_iter((0..instance.jobs[0].amounts.len()).map(largest));
        let holds = Vec::from_iter(nodes.map(|jobs| {
            let mut holds = Vec::new();
            for job in jobs.into_iter().map(|job| &instance.jobs[job]) {
                holds.resize(2 * rooms.len(), 0.0);
                let own = holds[rooms.len() * usize::from(job.is_delivery)..].iter_mut();
                own.zip(job.amounts.iter().zip(&rooms)).for_each(|(holds, (amount, room))| *holds += amount / room);
            }
            holds
        }));
        Self { support: Support::new(holds.len()), holds }
    }

    /// Whether each node is in a set, and the trips that it needs, for the sets that fall the shortest of that,
    /// and by more than `least_breach`.
    pub fn broken_sets(&self, least_breach: f64) -> Vec<(Box<[bool]>, f64)> {
        let (nodes, mut broken) = (self.holds.len(), Vec::new());
        let mut is_in_a_set = vec![false; nodes];
        for seed in (0..nodes).filter(|node| !self.holds[*node].is_empty()) {
            if (!is_in_a_set[seed] || nodes <= 4 * SETS_A_ROUND)
                && let Some((breach, members, needed)) = self.grow(seed, least_breach)
            {
                let mut set: Box<[bool]> = vec![false; nodes].into();
                members.into_iter().for_each(|node| (set[node], is_in_a_set[node]) = (true, true));
                broken.push((breach, set, needed));
            }
        }
        broken.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut seen = FxHashSet::default();
        let distinct = broken.into_iter().filter(|(_, set, _)| seen.insert(set.clone()));
        distinct.take(SETS_A_ROUND.max(nodes / 4)).map(|(_, set, needed)| (set, needed)).collect()
    }

    /// Grows a set, and gives it as it was when it fell the shortest.
    fn grow(&self, seed: usize, least_breach: f64) -> Option<(f64, Vec<usize>, f64)> {
        let (mut holds, mut members, mut worst) = (vec![0.0_f64; self.holds[seed].len()], Vec::new(), None);
        for (node, entries) in self.support.grow(seed) {
            members.push(node);
            holds.iter_mut().zip(&self.holds[node]).for_each(|(sum, own)| *sum += own);
            let needed = (holds.iter().fold(1.0, |most, own| own.max(most)) - 1e-6).ceil();
            if needed - entries > worst.map_or(least_breach, |(breach, _, _)| breach + 1e-6) {
                worst = Some((needed - entries, members.len(), needed));
            }
        }
        let (breach, size, needed) = worst?;
        members.truncate(size);
        Some((breach, members, needed))
    }
}
