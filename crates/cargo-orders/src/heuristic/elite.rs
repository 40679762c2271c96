//! The ends of the best descents, and children that take a region's trips from one and the rest from another.
//! Descents from nothing are each lucky in other regions, and a child keeps the luck of both parents.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::draft::Draft;
use super::ruin::Nearness;
use super::{Search, WARM};
use offing_engine::Rng;

const MOST_MEMBERS: usize = 8;
/// Drafts that differ in fewer than this share of their legs take one place between them.
const LEAST_DIFFERENCE: f64 = 0.15;

/// Whole schedules with no overload, the cheapest first, each with every job's next.
#[derive(Default)]
pub struct Elite(Vec<(Draft, Vec<Option<usize>>)>);

impl Elite {
    pub fn admit(&mut self, draft: &Draft, jobs: usize) {
        if !draft.loose.is_empty() || draft.overload_t() > 0.0 {
            return;
        }
        let mut next = vec![None; jobs];
        draft.voyages().flat_map(|(_, voyage)| voyage.jobs.windows(2)).for_each(|leg| next[leg[0]] = Some(leg[1]));
        let is_alike = |other: &[Option<usize>]| {
            (other.iter().zip(&next).filter(|(a, b)| a != b).count() as f64) < LEAST_DIFFERENCE * jobs as f64
        };
        if !self.0.iter().any(|(member, other)| member.cost <= draft.cost && is_alike(other)) {
            self.0.retain(|(_, other)| !is_alike(other));
            self.0.insert(self.0.partition_point(|(member, _)| member.cost <= draft.cost), (draft.clone(), next));
            self.0.truncate(MOST_MEMBERS);
        }
    }
}

impl Search<'_> {
    /// A cool descent from a child. False if there are too few parents.
    pub fn breed(&mut self, steps: u64, rng: &mut Rng) -> bool {
        let seed = rng.random_range(0..self.instance.jobs.len());
        self.find_neighbours(seed, Nearness::Place);
        let [(mother, _), (father, _)] = self.elite.0.sample(rng, 2).collect::<Vec<_>>()[..] else { return false };
        let near = &self.neighbours[seed][Nearness::Place as usize];
        let region = &near[..rng.random_range(1..=near.len().div_ceil(3))];
        let mut child = Draft::blank(self.instance, &self.shifts);
        let fathers = father.voyages().filter(|(_, voyage)| voyage.jobs.iter().any(|job| region.contains(job)));
        for ((shift, _), voyage) in fathers.chain(mother.voyages()) {
            let jobs: Vec<usize> = voyage.jobs.iter().copied().filter(|job| child.loose.contains(job)).collect();
            let others = self.shifts.iter().filter(|other| other.class == voyage.class);
            if 2 * jobs.len() > voyage.jobs.len() {
                [&self.shifts[shift]]
                    .into_iter()
                    .chain(others)
                    .find_map(|own| self.restore(&mut child, own.vessel, &jobs));
            }
        }
        self.cool(child, None, WARM, steps, rng);
        true
    }
}
