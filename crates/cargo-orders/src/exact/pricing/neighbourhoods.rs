//! The memory of ng-routes (Baldacci, Mingozzi and Roberti 2011): a trip may serve a job again only after a stop whose
//! neighbourhood lacks it. Neighbourhoods grow as cycles turn up (Roberti and Mingozzi 2014).

use crate::instance::{BASE, Instance};

/// A set of one stop's neighbours, by their slots. The stop itself has the first.
pub type Memory = u64;

const NO_SLOT: u8 = u8::MAX;

/// Stops are the jobs, and after them the base, which has no neighbours.
#[derive(Clone)]
pub struct Neighbourhoods {
    neighbours: Vec<Vec<u32>>,
    /// By stop, then by job.
    slots: Vec<u8>,
}

impl Neighbourhoods {
    /// Each job has those of its own place and of the nearest ones, until it has at least so many jobs and places.
    pub fn nearest(instance: &Instance, least_jobs: usize, least_places: usize) -> Self {
        let stops = instance.jobs.len() + 1;
        let mut own = Self { neighbours: vec![Vec::new(); stops], slots: vec![NO_SLOT; stops * stops] };
        for (place, call) in instance.calls.iter().enumerate().filter(|(place, _)| *place != BASE) {
            let nm = |other: &usize| instance.nm.get(place, *other).min(instance.nm.get(*other, place));
            let others =
                (1..instance.calls.len()).filter(|other| *other != place && !instance.calls[*other].is_empty());
            let mut places = Vec::from_iter(others);
            places.sort_by(|a, b| nm(a).total_cmp(&nm(b)));
            for job in call.iter().copied() {
                own.add(job, job);
                for (rank, other) in [place].iter().chain(&places).enumerate() {
                    if own.neighbours[job].len() >= least_jobs && rank >= least_places && nm(other) > 0.0 {
                        break;
                    }
                    instance.calls[*other].iter().for_each(|neighbour| _ = own.add(job, *neighbour));
                }
            }
        }
        own
    }

    /// The job in the memory of a stop. It is empty if the job is no neighbour.
    #[inline]
    pub fn of(&self, stop: usize, job: usize) -> Memory {
        1_u64.checked_shl(u32::from(self.slots[stop * self.neighbours.len() + job])).unwrap_or(0)
    }

    /// What the stop `to` keeps of the memory at `from`.
    #[inline]
    pub fn carried(&self, memory: Memory, from: usize, to: usize) -> Memory {
        let neighbours = &self.neighbours[from];
        let (mut left, mut kept) = (memory, 0);
        while left != 0 {
            kept |= self.of(to, neighbours[left.trailing_zeros() as usize] as usize);
            left &= left - 1;
        }
        kept
    }

    /// The neighbours of a stop that pass a test.
    #[inline]
    pub fn matching(&self, stop: usize, test: impl Fn(usize) -> bool) -> Memory {
        let neighbours = self.neighbours[stop].iter().enumerate();
        neighbours.fold(0, |memory, (slot, job)| memory | Memory::from(test(*job as usize)) << slot)
    }

    /// Whether these jobs are an ng-route.
    pub fn allow(&self, jobs: &[usize]) -> bool {
        cycles(jobs).all(|cycle| cycle.iter().any(|stop| self.of(*stop, cycle[0]) == 0))
    }

    /// Rules out the cycles of a route, the shortest first, as far as neighbourhoods of `most` jobs can.
    /// Gives whether any has grown.
    pub fn forbid(&mut self, jobs: &[usize], most: usize) -> bool {
        let (mut cycles, mut has_grown) = (Vec::from_iter(cycles(jobs)), false);
        cycles.sort_by_key(|cycle| cycle.len());
        for cycle in cycles {
            if cycle.iter().all(|stop| self.of(*stop, cycle[0]) != 0 || self.neighbours[*stop].len() < most) {
                cycle.iter().for_each(|stop| has_grown |= self.add(*stop, cycle[0]));
            }
        }
        has_grown
    }

    fn add(&mut self, stop: usize, job: usize) -> bool {
        let (count, stops) = (self.neighbours[stop].len(), self.neighbours.len());
        let is_added = self.of(stop, job) == 0 && count < Memory::BITS as usize;
        if is_added {
            self.slots[stop * stops + job] = count as u8;
            self.neighbours[stop].push(job as u32);
        }
        is_added
    }
}

/// Each run of stops from a job up to its next service.
fn cycles(jobs: &[usize]) -> impl Iterator<Item = &[usize]> {
    (0..jobs.len()).filter_map(|end| Some(&jobs[jobs[..end].iter().rposition(|job| *job == jobs[end])?..end]))
}
