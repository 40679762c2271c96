//! The ways to split a node: on the numbers of trips and vessels first, then on the orders left out, the calls, the
//! legs between places and who sails with whom, and last on single legs, speeds and times.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::column::Column;
use super::cuts::shares;
use super::rows::Row;
use super::rules::{Claim, Decision, Rules};
use super::{PROOF, Trips};
use crate::instance::BASE;
use offing_engine::kernel::{Candidate, Point, Quantity, Restriction};
use offing_engine::{fraction, triples};

const WHOLE_WITHIN: f64 = 1e-6;
/// A count this near to a whole number is left to finer branches.
const NEARLY_WHOLE: f64 = 1e-3;

type Candidates<'a> = Vec<Candidate<Trips<'a>>>;

/// On the number of all trips, or else on the vessels that are hired or the trips of each group.
pub fn on_fleet<'a>(trips: &Trips<'a>, point: &Point<Trips<'a>>) -> Candidates<'a> {
    let master = &trips.master;
    let on_row = |row: usize| {
        let value = Some(point.activity(row)).filter(|value| fraction(*value) > NEARLY_WHOLE)?;
        // A side whose trips cannot hold the cargo is given bounds that leave no room, which spares pricing a hard proof.
        let sides = [(f64::NEG_INFINITY, value.floor()), (value.ceil(), f64::INFINITY)].map(|bounds| {
            let (lower, upper) = if may_hold_cargo(trips, point, row, bounds) { bounds } else { (-2.0, -1.0) };
            vec![Restriction::Bounds(Quantity::Row(row), lower, upper)]
        });
        Some(Candidate::new(("trips", row), sides, value.fract(), 1.0))
    };
    if let Some(total) = on_row(master.total_row) {
        return vec![total];
    }
    let hired = master.groups.iter().filter_map(|group| group.hired);
    let hired = hired
        .filter_map(|own| Candidate::rounding(Quantity::Variable(own.variable), point.variable(own.variable), 1.0));
    hired.chain(master.groups.iter().filter_map(|group| on_row(group.row))).collect()
}

/// Whether the roomiest trips that the node allows, with one count narrowed, have room for all that must be carried.
fn may_hold_cargo(trips: &Trips, point: &Point<Trips>, narrowed: usize, (least, most): (f64, f64)) -> bool {
    let (instance, master) = (trips.instance, &trips.master);
    let bounds = |row: usize| match point.row_bounds(row) {
        (lower, upper) if row == narrowed => (lower.max(least), upper.min(most)),
        own => own,
    };
    (0..instance.jobs[0].amounts.len()).all(|cell| {
        let groups = master.groups.iter().enumerate();
        let mut rooms =
            Vec::from_iter(groups.map(|(index, group)| (instance.fastest(index).room[cell] + 1e-6, bounds(group.row))));
        rooms.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut spare = bounds(master.total_row).1 - rooms.iter().map(|(_, bounds)| bounds.0).sum::<f64>();
        let held = rooms.into_iter().map(|(room, (lower, upper))| {
            let more = spare.min(upper - lower).max(0.0);
            spare -= more;
            room * (lower + more)
        });
        held.sum::<f64>() >= instance.required_total(cell, true).max(instance.required_total(cell, false))
    })
}

/// On the orders that are partly left out, and whose penalties dwarf the node's `gap`.
pub fn on_dear_orders<'a>(trips: &Trips<'a>, point: &Point<Trips<'a>>, gap: f64) -> Candidates<'a> {
    let optional =
        trips.instance.jobs.iter().zip(&trips.master.left_out).filter_map(|(job, own)| job.penalty.zip(*own));
    let dear = optional.filter(|(penalty, index)| penalty * (1.0 - point.variable(*index)) >= 4.0 * gap);
    roundings(dear.map(|(_, index)| (index, point.variable(index))), Quantity::Variable, 1.0)
}

/// There are none only if the solution sails whole trips, though perhaps each at several speeds or times.
pub fn on_trips<'a>(trips: &Trips<'a>, point: &Point<Trips<'a>>) -> Candidates<'a> {
    let (instance, is_listed) = (trips.instance, point.is_listed);
    let mut served = vec![0.0; instance.jobs.len()];
    let (mut groups, mut calls, mut legs) = (BTreeMap::new(), BTreeMap::new(), BTreeMap::new());
    for (column, value) in &point.columns {
        for job in column.jobs.iter().copied() {
            served[job] += value;
            *groups.entry(Claim::InGroup { job, group: column.group }).or_default() += value;
        }
        let mut from = BASE;
        for to in column.calls(instance).chain([BASE]) {
            *legs.entry((from.min(to), from.max(to))).or_default() += value;
            *calls.entry(to).or_default() += value;
            from = to;
        }
    }
    let left_out = trips.master.left_out.iter().flatten().map(|index| (*index, point.variable(*index)));
    let mut candidates = roundings(left_out, Quantity::Variable, 0.6);
    candidates.extend(claims(groups, &served, 0.4));
    if is_listed || trips.pricing.is_elementary() {
        let pairs = triples::pairs(&Vec::from_iter(shares(point))).into_iter();
        candidates.extend(claims(pairs.map(|((a, b), share)| (Claim::SameTrip(a, b), share)), &served, 0.4));
    }
    if !trips.pricing.is_elementary() {
        calls.remove(&BASE);
        candidates.extend(roundings(calls, |place| Quantity::Measure(Arc::new(Row::Calls(place))), 0.5));
        candidates.extend(roundings(legs, |(a, b)| Quantity::Measure(Arc::new(Row::Legs(a, b))), 0.4));
    }
    if candidates.is_empty() {
        let mut legs = BTreeMap::new();
        for (column, value) in &point.columns {
            column.legs().for_each(|(from, to)| *legs.entry(Claim::Leg(from, to)).or_default() += value);
        }
        return claims(legs, &served, 0.2);
    }
    candidates
}

/// Between the speeds, or the times, at which a solution of whole trips sails one of them.
pub fn on_timing<'a>(point: &Point<Trips<'a>>) -> Candidates<'a> {
    let pairs = point.columns.iter().flat_map(|own| point.columns.iter().map(move |other| (own, other.0)));
    let mixed = pairs.filter(|((own, _), other)| own.jobs[0] == other.jobs[0]).filter_map(|((own, value), other)| {
        let (job, earliest) = (own.jobs[0], own.booking.earliest);
        let by_speed = (own.class < other.class).then_some(Claim::UpToClass { job, class: own.class });
        let is_sooner = point.is_listed && earliest < other.booking.earliest;
        let by_time = is_sooner.then_some(Claim::BeginsBy { job, moment: earliest.to_bits() });
        Some(on_claim(by_speed.or(by_time)?, *value, 0.2))
    });
    mixed.take(PROOF.candidates_of_a_sort).collect()
}

/// On something that these whole trips have and that is not yet decided.
/// `None` if every schedule of the node sails them all.
pub fn on_clash<'a>(
    trips: &Trips<'a>,
    rules: &Rules,
    point: &Point<Trips<'a>>,
    clash: &[&Column],
) -> Option<Candidate<Trips<'a>>> {
    let may_be_left_out =
        |job: &usize| trips.master.left_out[*job].filter(|index| point.variable_bounds(*index).1 > 0.0);
    let optional = clash.iter().filter(|column| column.jobs.iter().all(|job| may_be_left_out(job).is_some()));
    if let Some(variable) = optional.filter_map(|column| may_be_left_out(&column.jobs[0])).next() {
        return Some(on_variable(variable, 0.0));
    }
    let groups = clash.iter().filter(|_| trips.master.groups.len() > 1);
    let groups = groups.map(|column| Claim::InGroup { job: column.jobs[0], group: column.group });
    let neighbours = clash.iter().filter(|_| point.is_listed || trips.pricing.is_elementary());
    let neighbours = neighbours.flat_map(|column| column.jobs.windows(2));
    let neighbours = neighbours.map(|pair| Claim::SameTrip(pair[0].min(pair[1]), pair[0].max(pair[1])));
    let legs = clash.iter().flat_map(|column| column.legs()).map(|(from, to)| Claim::Leg(from, to));
    let claim =
        groups.chain(neighbours).chain(legs).find(|claim| !rules.decisions.contains(&Decision(*claim, true)))?;
    Some(on_claim(claim, 0.5, 0.1))
}

/// Between `most` and less, and the whole numbers above it.
pub fn on_variable<'a>(variable: usize, most: f64) -> Candidate<Trips<'a>> {
    Candidate::rounding(Quantity::Variable(variable), most + 0.5, 0.5).expect("a half is not whole")
}

fn roundings<'a, K>(
    sums: impl IntoIterator<Item = (K, f64)>,
    quantity: impl Fn(K) -> Quantity<Row>,
    weight: f64,
) -> Candidates<'a> {
    let mut sums = Vec::from_iter(sums.into_iter().filter(|(_, sum)| fraction(*sum) > WHOLE_WITHIN));
    sums.sort_by(|a, b| fraction(b.1).total_cmp(&fraction(a.1)));
    sums.truncate(PROOF.candidates_of_a_sort);
    sums.into_iter().filter_map(|(key, sum)| Candidate::rounding(quantity(key), sum, weight)).collect()
}

/// The claims that hold for some of the trips which serve their jobs, and not for all.
fn claims<'a>(shares: impl IntoIterator<Item = (Claim, f64)>, served: &[f64], weight: f64) -> Candidates<'a> {
    let whole = |claim: Claim| match claim {
        Claim::SameTrip(a, b) => served[a].max(served[b]),
        Claim::Leg(a, b) => a.into_iter().chain(b).map(|job| served[job]).fold(0.0, f64::max),
        Claim::InGroup { job, .. } | Claim::UpToClass { job, .. } | Claim::BeginsBy { job, .. } => served[job],
    };
    let open = shares.into_iter().filter(|(claim, share)| share.min(whole(*claim) - share) > WHOLE_WITHIN);
    let mut open = Vec::from_iter(open);
    open.sort_by(|a, b| (a.1 - 0.55).abs().total_cmp(&(b.1 - 0.55).abs()).then(a.0.cmp(&b.0)));
    // Claims with just the same share mostly say the same, as those on the jobs of one call do.
    open.dedup_by(|a, b| (a.1 - b.1).abs() < 1e-9 && (a.1 - 0.5).abs() > 1e-9);
    open.into_iter().take(PROOF.candidates_of_a_sort).map(|(claim, share)| on_claim(claim, share, weight)).collect()
}

fn on_claim<'a>(claim: Claim, share: f64, weight: f64) -> Candidate<Trips<'a>> {
    Candidate::new(claim, [false, true].map(|holds| vec![Restriction::Rule(Decision(claim, holds))]), share, weight)
}
