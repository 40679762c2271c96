//! The ends of the best descents, and children that take a region's trips from one and the rest from another.
//! Descents from nothing are each lucky in other regions, and a child keeps the luck of both parents.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::Search;
use super::draft::Draft;
use super::ruin::Nearness;
use crate::parameters::SEARCH;
use offing_engine::Rng;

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
            let jobs: Vec<usize> = voyage.jobs.iter().copied().filter(|job| child.loose.contains(job)).collect();
            if 2 * jobs.len() > voyage.jobs.len() {
                let group = fleet.group_of(voyage);
                let mut shifts = [shift].into_iter().chain(fleet.shifts_of(group));
                shifts.find_map(|shift| self.placer.restore(&mut child, group, fleet.shifts[shift].vessel, &jobs));
            }
        }
        self.cool(child, None, SEARCH.warm, steps, rng);
        true
    }
}
