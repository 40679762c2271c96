//! Finds the rank-1 cuts that a solution breaks: all those on three jobs, and larger ones by local search.

use rand::SeedableRng;
use rand::seq::IndexedRandom;

use super::Multipliers;
use crate::triples::{self, Limits, Share};
use crate::{Rng, effort};

/// The numerators and the denominator of each sort of larger cut.
const PATTERNS: [(&[u8], u8); 4] =
    [(&[2, 1, 1, 1], 3), (&[1, 1, 1, 1, 1], 3), (&[1, 1, 1, 1, 1], 2), (&[2, 2, 1, 1, 1], 3)];
/// The local searches for each pattern: so many for each job, and at most so many in all.
const STARTS_OF_A_JOB: usize = 3;
const MOST_STARTS: usize = 600;
/// There are none while cuts on three jobs that are broken by this much fill half a round.
const GROSS_BREACH: f64 = 0.15;

struct Search<'a> {
    trips: &'a [Share],
    trips_of: Vec<Vec<usize>>,
    /// For each trip, the sum of the numerators that it serves.
    sums: Vec<u8>,
    /// For each job. They are 0 between uses.
    gains: Vec<f64>,
}

/// The cuts that a solution over `jobs` jobs breaks, the most telling first, spread over the jobs.
pub fn separate(jobs: usize, shares: impl Iterator<Item = Share>, limits: Limits) -> Vec<Multipliers> {
    let trips = Vec::from_iter(shares.filter(|(_, value)| *value < 1.0 - 1e-6));
    let mut search = Search::new(jobs, &trips);
    let small = triples::separate(jobs, trips.iter().cloned(), limits).into_iter();
    let small = small.map(|triple| Multipliers::new(triple.map(|job| (job, 1)), 2));
    let mut broken = Vec::from_iter(small.map(|cut| (search.breach(&cut), cut)));
    let strong = broken.iter().filter(|own| own.0 > GROSS_BREACH).count();
    if 2 * strong < limits.most {
        broken.extend(search.larger_cuts().into_iter().filter(|(breach, _)| *breach > limits.least_breach));
    }
    let merit = |(breach, cut): &(f64, Multipliers)| breach / cut.numerators.len() as f64;
    broken.sort_by(|a, b| merit(b).total_cmp(&merit(a)).then(a.1.cmp(&b.1)));
    // Cuts on jobs that always sail together say the same.
    broken.dedup_by(|a, b| a.1 == b.1 || (a.1.numerators.len() > 3 && (a.0 - b.0).abs() < 1e-9));
    let mut counts = vec![0; jobs];
    let spread = broken.into_iter().map(|(_, cut)| cut).filter(|cut| {
        let has_room = cut.numerators.iter().all(|(job, _)| counts[*job] < limits.most_of_a_job);
        cut.numerators.iter().for_each(|(job, _)| counts[*job] += usize::from(has_room));
        has_room
    });
    spread.take(limits.most).collect()
}

impl<'a> Search<'a> {
    fn new(jobs: usize, trips: &'a [Share]) -> Self {
        let mut trips_of = vec![Vec::new(); jobs];
        for (index, (own, _)) in trips.iter().enumerate() {
            own.iter().for_each(|job| trips_of[*job].push(index));
        }
        Self { trips, trips_of, sums: vec![0; trips.len()], gains: vec![0.0; jobs] }
    }

    fn breach(&mut self, cut: &Multipliers) -> f64 {
        cut.numerators.iter().for_each(|own| self.add(*own));
        let mut count = 0.0;
        for trip in cut.numerators.iter().flat_map(|(job, _)| &self.trips_of[*job]) {
            count += self.trips[*trip].1 * f64::from(std::mem::take(&mut self.sums[*trip]) / cut.denominator);
        }
        count - cut.most()
    }

    fn larger_cuts(&mut self) -> Vec<(f64, Multipliers)> {
        let shared = Vec::from_iter((0..self.gains.len()).filter(|job| self.trips_of[*job].len() > 1));
        let (rng, mut cuts) = (&mut Rng::seed_from_u64(self.trips.len() as u64), Vec::new());
        for (numerators, denominator) in PATTERNS {
            for _ in 0..MOST_STARTS.min(STARTS_OF_A_JOB * shared.len()) {
                if let Some(jobs) = self.random_walk(&shared, numerators.len(), rng) {
                    let cut = self.climb(jobs.into_iter().zip(numerators.iter().copied()).collect(), denominator);
                    cuts.push((self.breach(&cut), cut));
                }
            }
        }
        cuts
    }

    /// So many jobs, each of which shares a trip with the one before.
    fn random_walk(&self, starts: &[usize], count: usize, rng: &mut Rng) -> Option<Vec<usize>> {
        let mut jobs = vec![*starts.choose(rng)?];
        for _ in 0..4 * count {
            let next = *self.trips[*self.trips_of[*jobs.last()?].choose(rng)?].0.choose(rng)?;
            jobs.extend((!jobs.contains(&next)).then_some(next));
        }
        jobs.truncate(count);
        (jobs.len() == count).then_some(jobs)
    }

    /// Gives each numerator in turn to the job at which it counts the most, until none moves.
    fn climb(&mut self, mut cut: Vec<(usize, u8)>, denominator: u8) -> Multipliers {
        cut.iter().for_each(|own| self.add(*own));
        let (mut slot, mut unmoved) = (0, 0);
        while unmoved < cut.len() {
            self.remove(cut[slot]);
            let best = self.best_job(&cut, slot, denominator);
            unmoved = if std::mem::replace(&mut cut[slot].0, best) == best { unmoved + 1 } else { 1 };
            self.add(cut[slot]);
            slot = (slot + 1) % cut.len();
        }
        cut.iter().for_each(|own| self.remove(*own));
        Multipliers::new(cut, denominator)
    }

    /// The sums are without that slot's numerator. The job that has it keeps it in a tie.
    fn best_job(&mut self, cut: &[(usize, u8)], slot: usize, denominator: u8) -> usize {
        let (mut best, numerator) = cut[slot];
        let carrying = self.trips.iter().zip(&self.sums);
        let carrying = carrying.filter(|(_, sum)| **sum > 0 && *sum % denominator + numerator >= denominator);
        let carrying = Vec::from_iter(carrying.map(|(trip, _)| trip));
        for (jobs, value) in &carrying {
            jobs.iter().for_each(|job| self.gains[*job] += value);
        }
        let (mut most, mut work) = (self.gains[best], 30 + self.trips.len());
        cut.iter().for_each(|(job, _)| self.gains[*job] = 0.0);
        for job in carrying.iter().flat_map(|(jobs, _)| jobs) {
            let gain = std::mem::take(&mut self.gains[*job]);
            (best, most) = if gain > most + 1e-9 { (*job, gain) } else { (best, most) };
            work += 3;
        }
        effort::spend(work);
        best
    }

    fn add(&mut self, (job, numerator): (usize, u8)) {
        self.trips_of[job].iter().for_each(|trip| self.sums[*trip] += numerator);
    }

    fn remove(&mut self, (job, numerator): (usize, u8)) {
        self.trips_of[job].iter().for_each(|trip| self.sums[*trip] -= numerator);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::triples::share;

    fn broken(trips: &[(&[usize], f64)]) -> Vec<Multipliers> {
        let shares = trips.iter().map(|(jobs, value)| share(jobs.iter().copied(), *value));
        separate(5, shares, Limits { most: 9, most_of_a_job: 9, least_breach: 0.1 })
    }

    #[test]
    fn a_cycle_of_five_half_trips_is_cut_though_no_three_jobs_show_it() {
        let cuts = broken(&[(&[0, 1], 0.5), (&[1, 2], 0.5), (&[2, 3], 0.5), (&[3, 4], 0.5), (&[4, 0], 0.5)]);
        assert_eq!(cuts, [Multipliers::new((0..5).map(|job| (job, 1)), 2)]);
    }

    #[test]
    fn a_mix_of_two_schedules_breaks_no_cut() {
        assert_eq!(broken(&[(&[0, 1, 2], 0.5), (&[3, 4], 0.5), (&[0, 3], 0.5), (&[1, 2, 4], 0.5)]), []);
    }
}
