//! Finds the rows that a solution of the master breaks.

use super::super::instance::Instance;
use super::master::{Cut, Sailing};
use offing_engine::triples::{Limits, Share, separate, share};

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

pub fn triples(jobs: usize, used: &[(Sailing, f64)], most: usize) -> Vec<Cut> {
    let limits = Limits { most, most_of_a_job: MOST_TRIPLES_OF_A_JOB, least_breach: LEAST_BREACH };
    separate(jobs, shares(used), limits).into_iter().map(Cut::Triple).collect()
}

pub fn shares(used: &[(Sailing, f64)]) -> impl Iterator<Item = Share> {
    used.iter().map(|(sailing, value)| share(sailing.route.jobs.iter().copied(), *value))
}
