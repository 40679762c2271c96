//! Descents within a region of a large plan: a few vessels whose trips lie together, with all else left as it is.
//!
//! A step then costs the same in a plan of any size. And a descent of the whole plan ends better in some regions and
//! worse in others, where these keep each gain by itself.

use rand::RngExt;
use rand::seq::IteratorRandom;

use super::Search;
use super::draft::Draft;
use super::ruin::Nearness;
use crate::parameters::SEARCH;
use offing_engine::anneal::Neighbourhood;
use offing_engine::{Rng, effort};

/// What the search works on.
pub struct Scope {
    pub jobs: Vec<usize>,
    /// The cost of all else.
    pub fixed_cost: f64,
    /// In a region, the whole plan's [`Search::cost_scale`].
    pub scale: Option<f64>,
}

impl Search<'_> {
    /// A descent of `steps` moves for each job of a region, from the best schedule that anyone has. Gives the region's
    /// share of the jobs, or `None` if the plan is too small to have regions.
    pub fn descend_in_region(&mut self, steps: u64, rng: &mut Rng) -> Option<f64> {
        let jobs = self.instance.jobs.len();
        (jobs >= SEARCH.region_jobs * 3 / 2 && self.best_rank.0 == 0 && !self.instance.is_under_way()).then_some(())?;
        let mut whole = self.starting_draft();
        (self.shortfall(&whole).0 == 0).then_some(())?;
        self.accepted(&whole);
        let (shifts, near) = self.region(&whole, rng);
        let (fleet, part) = (self.placer.fleet.part(&shifts), whole.part(&shifts, |job| near.contains(job)));
        let own = Vec::from_iter(part.voyages().flat_map(|(_, voyage)| &voyage.jobs).chain(&part.loose).copied());
        (!own.is_empty() && 3 * own.len() <= 2 * jobs).then_some(())?;
        effort::spend(200 * jobs);

        let cost = |draft: &Draft| draft.true_cost(self.instance) + self.shortfall(draft).1;
        let (before, share, steps) = (cost(&whole), own.len() as f64 / jobs as f64, steps * own.len() as u64);
        let scope = Scope {
            jobs: own,
            fixed_cost: self.scope.fixed_cost + before - cost(&part),
            scale: Some(self.cost_scale(&whole)),
        };
        let (scope, fleet) =
            (std::mem::replace(&mut self.scope, scope), std::mem::replace(&mut self.placer.fleet, fleet));
        let rank = std::mem::replace(&mut self.best_rank, (0, scope.fixed_cost + before));
        let best = std::mem::replace(&mut self.best, part.clone());
        if !(rng.random_bool(SEARCH.rounding_chance) && self.round_relaxed(steps, rng)) {
            self.cool_from(part.clone(), steps, rng);
        }
        whole.replace_part(&shifts, &part, &std::mem::replace(&mut self.best, best));
        (self.scope, self.placer.fleet, self.best_rank) = (scope, fleet, rank);
        self.accepted(&whole);
        self.offer_best();
        Some(share)
    }

    /// The shifts of the vessels that serve the jobs near a random one and of a few idle vessels, and those jobs.
    fn region(&mut self, draft: &Draft, rng: &mut Rng) -> (Vec<usize>, Vec<usize>) {
        let seed = rng.random_range(0..self.instance.jobs.len());
        let nearness = if rng.random_bool(0.7) { Nearness::Place } else { Nearness::Time };
        self.locate(draft);
        self.find_neighbours(seed, nearness);
        let (fleet, near) = (&self.placer.fleet, &self.neighbours[seed][nearness as usize]);
        let (mut shifts, mut jobs, wanted) =
            (Vec::new(), 0, rng.random_range(SEARCH.region_jobs / 2..=SEARCH.region_jobs));
        for (shift, _) in near.iter().filter_map(|job| Some(self.located[*job]?.0)) {
            let siblings = fleet.shifts[shift].siblings.clone();
            let vessels =
                shifts.chunk_by(|a: &usize, b| fleet.shifts[*a].siblings == fleet.shifts[*b].siblings).count();
            if !shifts.contains(&shift) && (jobs < wanted || vessels < SEARCH.region_vessels) {
                jobs +=
                    draft.slots[siblings.clone()].iter().flatten().map(|slot| slot.voyage.jobs.len()).sum::<usize>();
                shifts.extend(siblings);
            }
        }
        for group in 0..self.instance.groups.len() {
            let firsts = fleet.shifts_of(group).filter(|shift| fleet.shifts[*shift].siblings.start == *shift);
            let idle = firsts.filter(|shift| draft.trips_of(&fleet.shifts[*shift]) == 0).sample(rng, 2);
            shifts.extend(idle.into_iter().flat_map(|shift| fleet.shifts[shift].siblings.clone()));
        }
        shifts.sort_unstable();
        (shifts, near.clone())
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::generate::generate;
    use crate::tests::with_incumbent;
    use offing_planner::Size;

    #[test]
    fn regions_improve_a_large_plan_and_cost_it_as_the_checker_does() {
        let mut plan = generate(Size::Tenfold, 1);
        plan["vessels"][0]["hire_cost"] = json!(2_000);
        plan["orders"].as_array_mut().unwrap().iter_mut().step_by(7).for_each(|order| order["penalty"] = json!(4_000));
        with_incumbent(&plan, |incumbent, run| {
            let (mut search, rng) = (Search::new(incumbent, run), &mut run.rng(0));
            search.descend(200, rng);
            let first = run.best_cost();
            let regions = (0..8).filter_map(|_| search.descend_in_region(10, rng)).count();
            assert!(regions > 3 && run.best_cost() < first, "{regions} {first} {}", run.best_cost());
            assert!((search.best_cost() / run.best_cost() - 1.0).abs() < 1e-7);
        });
    }
}
