//! Finds the cuts that a solution of the master breaks.

use rustc_hash::FxHashSet;

use super::capacity::Flows;
use super::rank_one::RankOne;
use super::rows::{Row, Workload};
use super::{PROOF, Trips};
use offing_engine::effort;
use offing_engine::kernel::{Cut, Point};
use offing_engine::rank_one::separate;
use offing_engine::triples::{Limits, Share, share};

/// A workload over a period this short is that of a moment.
const MOMENT_H: f64 = 1e-3;
/// The most starts, and the most ends, of the periods that are tried for a group.
const MOST_MOMENTS: usize = 40;
const WORKLOADS_OF_A_GROUP: usize = 6;
const CUTS_OF_A_JOB: usize = 6;

/// The periods in which a group has more to sail than its vessels have time for, by more than `least_breach` vessels.
pub fn workloads(trips: &Trips, point: &Point<Trips>, least_breach: f64) -> Vec<Cut<Row>> {
    let mut cuts = Vec::new();
    for (index, group) in trips.master.groups.iter().enumerate().filter(|(_, group)| group.is_timed) {
        let (instance, class) = (trips.instance, trips.instance.fastest(index));
        let fleet = class.vessels.len() as f64;
        let (vessels, upper) = group.hired.map_or((fleet, fleet), |hired| (point.variable(hired.variable), 0.0));
        let own =
            point.columns.iter().filter(|(column, _)| column.group == index || Some(column.group) == class.follows);
        let bookings = Vec::from_iter(own.map(|(column, value)| (column.booking, *value)));
        let trips_made: f64 = bookings.iter().map(|(_, value)| value).sum();
        if trips_made <= vessels + least_breach {
            continue;
        }
        // The most trips a vessel that would be too few for this solution.
        let each = (trips_made / vessels.max(1.0) - 1e-6).floor().clamp(2.0, 255.0) as u8;
        let starts = moments(bookings.iter().flat_map(|(own, _)| [own.earliest, own.latest]));
        let ends = moments(bookings.iter().flat_map(|(own, _)| [own.earliest + own.hours, own.latest + own.hours]));
        let periods = starts.iter().flat_map(|from| ends.iter().map(move |to| (*from, *to)));
        let periods = periods.filter(|(from, to)| to - from > MOMENT_H);
        let instants =
            bookings.iter().map(|(own, _)| Workload::new(instance, index, (own.latest, own.latest + MOMENT_H), 1));
        let all = instants
            .chain(periods.flat_map(|period| [0, 1, each].map(|each| Workload::new(instance, index, period, each))));
        effort::spend(6 * starts.len() * ends.len() * bookings.len());
        let taken = |own: Workload| bookings.iter().map(|(booking, value)| value * own.share(*booking)).sum::<f64>();
        let mut broken = Vec::from_iter(all.map(|own| (taken(own), own)).filter(|own| own.0 > vessels + least_breach));
        broken.sort_by(|a, b| b.0.total_cmp(&a.0));
        // Cuts that weigh much the same trips say much the same.
        let mut seen = FxHashSet::default();
        let heavy = |own: &Workload| Vec::from_iter(bookings.iter().map(|(booking, _)| own.share(*booking) > 0.25));
        let varied = broken.into_iter().filter(|(_, own)| seen.insert(heavy(own))).take(WORKLOADS_OF_A_GROUP);
        cuts.extend(varied.map(|(_, own)| Cut { row: Row::Workload(own), lower: f64::NEG_INFINITY, upper }));
    }
    cuts
}

/// An even choice among some moments.
fn moments(all: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut moments = Vec::from_iter(all.filter(|moment| moment.is_finite()));
    moments.sort_by(f64::total_cmp);
    moments.dedup_by(|a, b| *a - *b < MOMENT_H);
    moments.iter().copied().step_by(moments.len().div_ceil(MOST_MOMENTS).max(1)).collect()
}

/// Rounded capacity cuts on sets of jobs. They are for a proof over long trips, whose legs may earn. Where those are
/// labelled call by call, legs that earn would loosen the completion bounds by more than the cuts gain.
pub fn entries(trips: &Trips, point: &Point<Trips>, least_breach: f64) -> Vec<Cut<Row>> {
    if trips.pricing.is_elementary() || trips.pricing.is_by_calls() || trips.rounding.is_some() {
        return Vec::new();
    }
    let is_required = |job: usize| trips.master.left_out[job].is_none_or(|index| point.variable_bounds(index).1 == 0.0);
    let required = (0..trips.instance.jobs.len()).map(|job| is_required(job).then_some(job));
    let mut flows = Flows::new(trips.instance, required);
    for (column, value) in &point.columns {
        column.legs().for_each(|(from, to)| flows.support.add(from, to, *value));
    }
    let cut = |(set, lower)| Cut { row: Row::Entries(set), lower, upper: f64::INFINITY };
    flows.broken_sets(least_breach).into_iter().map(cut).collect()
}

/// At most `most` rank-1 cuts. With `forgets`, each remembers only the jobs that this solution and earlier ones need.
pub fn rank_ones(jobs: usize, point: &Point<Trips>, most: usize, forgets: bool) -> Vec<Cut<Row>> {
    let limits = Limits { most, most_of_a_job: CUTS_OF_A_JOB, least_breach: PROOF.least_breach };
    effort::spend(point.columns.iter().map(|(column, _)| 60 * column.jobs.len().pow(3)).sum());
    let cuts = separate(jobs, shares(point), limits).into_iter().map(|multipliers| {
        let upper = multipliers.most();
        let cut = if forgets {
            let kin = held_rank_ones(point).filter(|own| own.multipliers == multipliers);
            let kin = Vec::from_iter(kin.filter_map(|own| own.memory.as_ref()));
            let memory = (0..jobs).map(|job| kin.iter().any(|memory| memory[job])).collect();
            RankOne::remembering(multipliers, memory, point.columns.iter().map(|(column, _)| *column))
        } else {
            RankOne { multipliers, memory: None }
        };
        Cut { row: Row::RankOne(cut), lower: f64::NEG_INFINITY, upper }
    });
    cuts.collect()
}

fn held_rank_ones<'p>(point: &'p Point<Trips>) -> impl Iterator<Item = &'p RankOne> {
    point.added.iter().filter_map(|row| if let Row::RankOne(cut) = row { Some(cut) } else { None })
}

pub fn shares(point: &Point<Trips>) -> impl Iterator<Item = Share> {
    point.columns.iter().map(|(column, value)| share(column.jobs.iter().copied(), *value))
}
