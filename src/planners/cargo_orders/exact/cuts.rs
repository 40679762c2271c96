//! Finds the rows that a solution of the master breaks.

use rustc_hash::{FxHashMap, FxHashSet};

use super::super::instance::Instance;
use super::master::{Cut, Sailing};

/// Breaches smaller than this do too little for the bound to be worth a row.
const LEAST_BREACH: f64 = 0.03;
const MOST_TRIPLES_OF_A_JOB: usize = 6;

/// The peaks at which a class has more trips under way than vessels. `period` says when a trip is under way.
pub fn crowded_moments(
    instance: &Instance,
    used: &[(Sailing, f64)],
    period: impl Fn(&Sailing) -> (f64, f64),
) -> Vec<Cut> {
    let mut cuts = Vec::new();
    for (index, class) in instance.classes.iter().enumerate() {
        let mut events = Vec::new();
        for (sailing, value) in used.iter().filter(|(sailing, _)| sailing.route.class == index) {
            let (from, to) = period(sailing);
            if to - from > 1e-3 {
                events.extend([(from + 1e-4, *value), (to - 1e-4, -value)]);
            }
        }
        events.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut under_way = 0.0;
        for pair in events.windows(2) {
            under_way += pair[0].1;
            if pair[0].1 > 0.0 && pair[1].1 < 0.0 && under_way > class.vessels.len() as f64 + LEAST_BREACH {
                cuts.push(Cut::Moment { class: index, moment: f64::midpoint(pair[0].0, pair[1].0) });
            }
        }
    }
    cuts
}

/// When a trip is under way however it is timed. Overlaps outside that can often be shifted away for nothing.
pub fn unavoidable_period(Sailing { route, .. }: &Sailing) -> (f64, f64) {
    (route.booking.latest, route.booking.earliest + route.booking.hours)
}

/// Up to `most` subset-row cuts on three jobs, the most broken first, spread over the jobs.
pub fn triples(jobs: usize, used: &[(Sailing, f64)], most: usize) -> Vec<Cut> {
    let fractional: Vec<_> = used.iter().filter(|(_, value)| *value < 1.0 - 1e-6).collect();
    let shares = shared_trips(fractional.iter().copied());
    let mut partners = vec![Vec::new(); jobs];
    for ((a, b), share) in &shares {
        partners[*a].push((*b, *share));
        partners[*b].push((*a, *share));
    }
    let mut trips_of = vec![Vec::new(); jobs];
    for (sailing, value) in fractional {
        sailing.route.jobs.iter().for_each(|job| trips_of[*job].push((&sailing.route.jobs, value)));
    }
    let (mut seen, mut broken) = (FxHashSet::default(), Vec::new());
    for (a, partners) in partners.iter().enumerate() {
        for (index, (b, with_b)) in partners.iter().enumerate() {
            for (c, with_c) in &partners[..index] {
                let pairs = with_b + with_c + shares.get(&(*b.min(c), *b.max(c))).unwrap_or(&0.0);
                let mut triple = [a, *b, *c];
                triple.sort_unstable();
                if pairs > 1.0 + LEAST_BREACH && seen.insert(triple) {
                    let with_both = trips_of[a].iter().filter(|(jobs, _)| jobs.contains(b) && jobs.contains(c));
                    broken.push((pairs - 2.0 * with_both.map(|(_, value)| **value).sum::<f64>(), triple));
                }
            }
        }
    }
    broken.retain(|(activity, _)| *activity > 1.0 + LEAST_BREACH);
    broken.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    let mut counts = vec![0; jobs];
    let spread = broken.into_iter().filter(|(_, triple)| {
        let has_room = triple.iter().all(|job| counts[*job] < MOST_TRIPLES_OF_A_JOB);
        triple.iter().for_each(|job| counts[*job] += usize::from(has_room));
        has_room
    });
    spread.take(most).map(|(_, triple)| Cut::Triple(triple)).collect()
}

/// For each two jobs, the lower first, how much of a trip they share.
pub fn shared_trips<'a>(used: impl Iterator<Item = &'a (Sailing, f64)>) -> FxHashMap<(usize, usize), f64> {
    let mut shares = FxHashMap::default();
    for (sailing, value) in used {
        let mut jobs = sailing.route.jobs.clone();
        jobs.sort_unstable();
        jobs.dedup();
        for (index, b) in jobs.iter().enumerate() {
            jobs[..index].iter().for_each(|a| *shares.entry((*a, *b)).or_default() += value);
        }
    }
    shares
}
