//! The places of a plan whose trips are labelled call by call.

use super::super::PROOF;
use super::super::bits::Bits;
use super::calls::MOST_JOBS;
use super::network::{LOADS, Network};
use crate::instance::{BASE, Instance};
use offing_model::sites::Matrix;

const MOST_REMEMBERED: usize = 10;

pub struct Places {
    shortest: Matrix,
    /// For each, the other platforms, the nearest first.
    nearest: Vec<Vec<usize>>,
}

impl Places {
    /// `None` unless the ways to choose among the jobs of a place are what makes trips many.
    pub fn new(instance: &Instance) -> Option<Self> {
        let (calls, count) = (&instance.calls, instance.calls.len());
        let choices = calls.iter().filter(|call| call.first().is_some_and(|job| !instance.jobs[*job].one_call));
        let shared: usize = choices.map(|call| call.len() - 1).sum();
        let fits = (3..=u64::BITS as usize).contains(&count)
            && instance.jobs.len() < Bits::CAPACITY
            && calls.iter().all(|call| call.len() <= MOST_JOBS);
        (fits && shared as f64 >= PROOF.least_shared * (count - 1) as f64).then_some(())?;
        let shortest = instance.nm.shortest_paths();
        let nearest = |place: usize| {
            let nm = |other: &usize| shortest.get(place, *other) + shortest.get(*other, place);
            let mut others = Vec::from_iter((1..count).filter(|other| *other != place));
            others.sort_by(|a, b| nm(a).total_cmp(&nm(b)));
            others
        };
        Some(Self { nearest: (0..count).map(nearest).collect(), shortest })
    }

    /// Whether a network's windows are wide enough for bounds that know little of them, and its loads and calls few enough.
    pub fn suit(network: &Network) -> bool {
        fn count_calls(network: &Network, jobs: &[usize], call: &mut Vec<usize>, left: &mut usize) -> Option<()> {
            for job in jobs.iter().copied() {
                if !call.contains(&job) && call.last().is_none_or(|last| network.hours(*last, job).is_finite()) {
                    *left = left.checked_sub(1)?;
                    call.push(job);
                    count_calls(network, jobs, call, left)?;
                    call.pop();
                }
            }
            Some(())
        }
        let are_few =
            |jobs: &Vec<usize>| count_calls(network, jobs, &mut Vec::new(), &mut { PROOF.most_calls }).is_some();
        network.class.under_way.is_none()
            && network.cells.len() <= LOADS
            && network.openness >= PROOF.narrow_windows
            && network.instance.calls.iter().all(are_few)
    }

    /// With the base.
    #[inline]
    pub fn count(&self) -> usize {
        self.nearest.len()
    }

    pub fn nm(&self, from: usize, to: usize) -> f64 {
        self.shortest.get(from, to)
    }

    #[inline]
    pub fn nearest(&self, place: usize) -> &[usize] {
        &self.nearest[place]
    }

    pub fn most_remembered(&self) -> usize {
        (self.count() - 2).min(MOST_REMEMBERED)
    }

    /// By two places, and then by which of the first one's nearest have been visited: the same of the second, once the
    /// trip has gone on there. It is past all memories if the second is among them.
    pub fn carried(&self, remembered: usize) -> Vec<u16> {
        let (count, mut all) = (self.count(), Vec::with_capacity(self.count().pow(2) << remembered));
        for (from, to) in (0..count).flat_map(|from| (0..count).map(move |to| (from, to))) {
            let slot = |place: usize| self.nearest[to][..remembered].iter().position(|own| *own == place);
            let bit = |place: usize| {
                if place == to && to != BASE { u16::MAX } else { slot(place).map_or(0, |slot| 1 << slot) }
            };
            let first = all.len();
            all.push(bit(from));
            for bit in self.nearest[from][..remembered].iter().map(|place| bit(*place)) {
                let before = all.len();
                all.extend_from_within(first..);
                all[before..].iter_mut().for_each(|own| *own |= bit);
            }
        }
        all
    }
}
