//! Subset-row cuts: of the trips that do two or more of three jobs, at most one is sailed.

use rustc_hash::{FxHashMap, FxHashSet};

pub type Triple = [usize; 3];

/// The jobs of a trip, each once and ascending, and its value in the master.
pub type Share = (Vec<usize>, f64);

/// How choosy a round of cuts is.
#[derive(Clone, Copy)]
pub struct Limits {
    pub most: usize,
    pub most_of_a_job: usize,
    /// Smaller breaches do too little for the bound to be worth a row.
    pub least_breach: f64,
}

pub fn share(jobs: impl Iterator<Item = usize>, value: f64) -> Share {
    let mut jobs: Vec<usize> = jobs.collect();
    jobs.sort_unstable();
    jobs.dedup();
    (jobs, value)
}

/// The triples that a solution over `jobs` jobs breaks, the most broken first, spread over the jobs.
pub fn separate(jobs: usize, shares: impl Iterator<Item = Share>, limits: Limits) -> Vec<Triple> {
    let fractional: Vec<Share> = shares.filter(|(_, value)| *value < 1.0 - 1e-6).collect();
    let (pairs, least) = (pairs(&fractional), 1.0 + limits.least_breach);
    let (mut partners, mut trips_of) = (vec![Vec::new(); jobs], vec![Vec::new(); jobs]);
    for ((a, b), value) in &pairs {
        partners[*a].push((*b, *value));
        partners[*b].push((*a, *value));
    }
    fractional.iter().for_each(|share| share.0.iter().for_each(|job| trips_of[*job].push(share)));
    let (mut seen, mut broken) = (FxHashSet::default(), Vec::new());
    for (a, partners) in partners.iter().enumerate() {
        for (index, (b, with_b)) in partners.iter().enumerate() {
            for (c, with_c) in &partners[..index] {
                let in_pairs = with_b + with_c + pairs.get(&(*b.min(c), *b.max(c))).unwrap_or(&0.0);
                let mut triple = [a, *b, *c];
                triple.sort_unstable();
                if in_pairs > least && seen.insert(triple) {
                    let with_both = trips_of[a].iter().filter(|(jobs, _)| jobs.contains(b) && jobs.contains(c));
                    broken.push((in_pairs - 2.0 * with_both.map(|(_, value)| value).sum::<f64>(), triple));
                }
            }
        }
    }
    broken.retain(|(activity, _)| *activity > least);
    broken.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    let mut counts = vec![0; jobs];
    let spread = broken.into_iter().map(|(_, triple)| triple).filter(|triple| {
        let has_room = triple.iter().all(|job| counts[*job] < limits.most_of_a_job);
        triple.iter().for_each(|job| counts[*job] += usize::from(has_room));
        has_room
    });
    spread.take(limits.most).collect()
}

/// For each two jobs, the lower first, how much of a trip they share.
pub fn pairs(shares: &[Share]) -> FxHashMap<(usize, usize), f64> {
    let mut pairs = FxHashMap::default();
    for (jobs, value) in shares {
        for (index, b) in jobs.iter().enumerate() {
            jobs[..index].iter().for_each(|a| *pairs.entry((*a, *b)).or_default() += value);
        }
    }
    pairs
}

#[cfg(test)]
mod tests {
    use super::*;

    fn broken(trips: &[&[usize]]) -> Vec<Triple> {
        let shares = trips.iter().map(|jobs| share(jobs.iter().copied(), 0.5));
        separate(4, shares, Limits { most: 9, most_of_a_job: 9, least_breach: 0.1 })
    }

    #[test]
    fn an_odd_cycle_of_half_trips_is_cut_and_an_even_one_is_not() {
        assert_eq!(broken(&[&[1, 0], &[1, 2], &[2, 0]]), [[0, 1, 2]]);
        assert!(broken(&[&[0, 1], &[1, 2], &[2, 3], &[3, 0]]).is_empty());
    }

    #[test]
    fn a_trip_with_all_three_jobs_counts_once() {
        assert!(broken(&[&[0, 1, 2], &[0, 1, 2, 3]]).is_empty());
    }
}
