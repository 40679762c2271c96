//! The ends of the best descents, and children that take a region's trips from one and the rest from another.
//! Descents from nothing are each lucky in other regions, and a child keeps the luck of both parents.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::Search;
use super::draft::Draft;
use super::ruin::Nearness;
use crate::parameters::SEARCH;
use offing_engine::{Rng, effort};

/// Whole schedules with no overload, the cheapest first, each with its cost and every job's next.
#[derive(Default)]
pub struct Elite(Vec<(Draft, f64, Vec<Option<usize>>)>);

impl Elite {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn admit(&mut self, draft: &Draft, cost: f64, jobs: usize) {
        let mut next = vec![None; jobs];
        draft.voyages().flat_map(|(_, voyage)| voyage.jobs.windows(2)).for_each(|leg| next[leg[0]] = Some(leg[1]));
        let is_alike = |other: &[Option<usize>]| {
            (other.iter().zip(&next).filter(|(a, b)| a != b).count() as f64) < SEARCH.least_difference * jobs as f64
        };
        if !self.0.iter().any(|(_, own, other)| *own <= cost && is_alike(other)) {
            self.0.retain(|(_, _, other)| !is_alike(other));
            self.0.insert(self.0.partition_point(|(_, own, _)| *own <= cost), (draft.clone(), cost, next));
            self.0.truncate(SEARCH.parents);
        }
    }
}

impl Search<'_> {
    /// A cool descent from a child. False if there are too few parents.
    pub fn breed(&mut self, steps: u64, rng: &mut Rng) -> bool {
        let seed = rng.random_range(0..self.instance.jobs.len());
        self.find_neighbours(seed, Nearness::Place);
        let [(mother, ..), (father, ..)] = self.elite.0.sample(rng, 2).collect::<Vec<_>>()[..] else { return false };
        let near = &self.neighbours[seed][Nearness::Place as usize];
        let region = &near[..rng.random_range(1..=near.len().div_ceil(3))];
        let (fleet, mut child) = (&self.placer.fleet, Draft::blank(&self.placer.fleet));
        let fathers = father.voyages().filter(|(_, voyage)| voyage.jobs.iter().any(|job| region.contains(job)));
        for ((shift, _), voyage) in fathers.chain(mother.voyages()) {
            self.inherit(&mut child, fleet.group_of(voyage), Some(shift), &voyage.jobs);
        }
        self.cool(child, None, SEARCH.warm, steps, rng);
        true
    }

    /// A descent from a child of the proof's fractional solution, whose trips go first by their values, give or take.
    /// That solution knows how many trips pay and where they run, which a search is slow to change. False if there is none.
    pub fn round_relaxed(&mut self, steps: u64, rng: &mut Rng) -> bool {
        let mut trips = self.incumbent.relaxed.lock().clone();
        if trips.is_empty() {
            return false;
        }
        if self.scope.scale.is_none() && self.is_tight() && rng.random_bool(SEARCH.quota_chance) {
            let mut counts = vec![rng.random::<f64>(); self.instance.groups.len()];
            trips.iter().for_each(|(group, _, value)| counts[*group] += value);
            self.placer.leeway.quotas = Some(counts.into_iter().map(|count| count as usize).collect());
        }
        trips.iter_mut().for_each(|(.., value)| *value *= rng.random_range(0.4..1.0));
        trips.sort_by(|a, b| b.2.total_cmp(&a.2));
        let mut child = Draft::blank(&self.placer.fleet);
        child.loose.clone_from(&self.scope.jobs);
        trips.iter().for_each(|(group, jobs, _)| self.inherit(&mut child, *group, None, jobs));
        let quotas = self.placer.leeway.quotas.take();
        self.cool(child, quotas, SEARCH.rounded_heat * SEARCH.coolest_share.powf(rng.random()), steps, rng);
        true
    }

    /// Gives a vessel of the group, that of `shift` if it can, a trip with those of the jobs that are loose, if most are.
    fn inherit(&self, child: &mut Draft, group: usize, shift: Option<usize>, jobs: &[usize]) {
        let (fleet, mut own) = (&self.placer.fleet, Vec::new());
        effort::spend(jobs.len() * (20 + child.loose.len() / 4));
        for job in jobs {
            own.extend((child.loose.contains(job) && !own.contains(job)).then_some(*job));
        }
        if 2 * own.len() > jobs.len() {
            let mut shifts = shift.into_iter().chain(fleet.shifts_of(group));
            shifts.find_map(|shift| self.placer.restore(child, group, fleet.shifts[shift].vessel, &own));
        }
    }
}
