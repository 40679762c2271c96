//! What to branch on: the counts that decide most come first.

use std::collections::BTreeMap;

use super::master::Master;
use super::rows::{Column, Count, Measure, Row, Unit};
use super::solution::{Solution, is_whole};
use crate::instance::Way;
use crate::plan::BASE;
use offing_engine::kernel::{Candidate, Quantity, Verdict};
use offing_engine::{effort, members};

/// A quantity whose value is not whole, and the share of the gap that a branch on it is expected to close.
type Fractional = (Quantity<Row>, f64, f64);
/// The fractional quantities of one kind on a day.
type Family = fn(&Solution, usize) -> Vec<Fractional>;

/// A later tier is looked at only when all of the earlier ones are whole. Past the last, every column is used whole.
const TIERS: [&[Family]; 3] = [&[vessels, trips, backlogs, stops, paths], &[head_counts], &[prefixes]];

pub fn split<'a>(solution: &Solution<'_, 'a>) -> Verdict<Master<'a>> {
    let days = 0..solution.used.len();
    let candidates = |found: Vec<Fractional>| -> Vec<Candidate<Master>> {
        found.into_iter().filter_map(|(quantity, value, weight)| Candidate::rounding(quantity, value, weight)).collect()
    };
    let charters: Vec<Fractional> = days.clone().flat_map(|day| charters(solution, day)).collect();
    if !charters.is_empty() {
        return Verdict::BranchAtOnce(candidates(charters));
    }
    let mut tiers = TIERS.iter().map(|tier| {
        tier.iter().flat_map(|family| days.clone().flat_map(|day| family(solution, day))).collect::<Vec<_>>()
    });
    Verdict::Branch(candidates(tiers.find(|found| !found.is_empty()).unwrap_or_default()))
}

pub fn has_fractional_charters(solution: &Solution) -> bool {
    (0..solution.used.len()).any(|day| !charters(solution, day).is_empty())
}

/// Whether a day of single trips has anything to branch on.
pub fn can_split_trips(solution: &Solution, day: usize) -> bool {
    TIERS.iter().copied().flatten().any(|family| !family(solution, day).is_empty())
}

/// The fractional sums of the measures that `of` gives for each column.
fn fractional(solution: &Solution, day: usize, weight: f64, of: impl Fn(&Column) -> Vec<Measure>) -> Vec<Fractional> {
    let mut sums = BTreeMap::<Measure, f64>::new();
    for (column, value) in solution.used[day].iter().filter(|(_, value)| !is_whole(*value)) {
        let measures = of(column);
        effort::spend(100 * measures.len());
        measures.into_iter().for_each(|measure| *sums.entry(measure).or_default() += value);
    }
    let rows = sums.into_iter().filter(|(_, sum)| !is_whole(*sum)).map(|(measure, _)| Row::of(day, measure));
    rows.filter_map(|row| rated(solution, row, weight)).collect()
}

fn rated(solution: &Solution, row: Row, weight: f64) -> Option<Fractional> {
    let value = solution.value(&row);
    (!is_whole(value)).then(|| match (&row.measures[..], &row.variables[..]) {
        ([], [(variable, 1, 1)]) => (Quantity::Variable(*variable), value, weight),
        _ => (Quantity::Measure(row.into()), value, weight),
    })
}

/// Some variables one by one, and their sum if several are fractional.
fn each_and_all(solution: &Solution, variables: &[usize], weight: f64) -> Vec<Fractional> {
    let uneven = variables.iter().filter(|index| !is_whole(solution.point.variable(**index)));
    let mut found: Vec<Fractional> =
        uneven.filter_map(|index| rated(solution, Row::sum([*index].into_iter()), weight)).collect();
    if !found.is_empty() && variables.len() > 1 {
        found.extend(rated(solution, Row::sum(variables.iter().copied()), 2.0 * weight));
    }
    found
}

/// All shifts together, and the column's own if there are others.
fn scopes(solution: &Solution, column: &Column) -> impl Iterator<Item = Option<usize>> + use<> {
    let has_others = solution.master.days[column.route.day].networks.len() > 1;
    [None].into_iter().chain(has_others.then_some(Some(column.route.shift)))
}

/// The vessels of a loose day, unless they cost nothing.
fn charters(solution: &Solution, day: usize) -> Vec<Fractional> {
    let shifts = solution.master.instance.days[day].shifts.iter().zip(&solution.master.days[day].vessels);
    let paid: Vec<usize> = shifts
        .filter(|(shift, _)| shift.vessel.day_rate > 0.0 && solution.master.days[day].is_loose())
        .map(|(_, variable)| *variable)
        .collect();
    each_and_all(solution, &paid, 1.0)
}

fn vessels(solution: &Solution, day: usize) -> Vec<Fractional> {
    match solution.master.days[day].is_loose() {
        true => each_and_all(solution, &solution.master.days[day].vessels, 0.05),
        false => fractional(solution, day, 1.0, |column| {
            scopes(solution, column).map(|shift| Measure::Columns { unit: Unit::Day, shift }).collect()
        }),
    }
}

fn trips(solution: &Solution, day: usize) -> Vec<Fractional> {
    fractional(solution, day, 1.0, |column| {
        let each = |shift| column.trips.iter().map(move |_| Measure::Stops { site: BASE, shift });
        scopes(solution, column).flat_map(each).collect()
    })
}

fn backlogs(solution: &Solution, day: usize) -> Vec<Fractional> {
    let of_way = |way: Way| {
        let variables = solution.master.instance.platforms().filter_map(|site| solution.master.backlog(day, site, way));
        each_and_all(solution, &variables.collect::<Vec<_>>(), 0.2)
    };
    Way::BOTH.into_iter().flat_map(of_way).collect()
}

fn stops(solution: &Solution, day: usize) -> Vec<Fractional> {
    fractional(solution, day, 0.3, |column| {
        let each = |shift| column.route.stops().map(move |call| Measure::Stops { site: call.site, shift });
        scopes(solution, column).flat_map(each).collect()
    })
}

/// Legs, or on a loose day the pairs of platforms that share a trip (Ryan and Foster 1981).
fn paths(solution: &Solution, day: usize) -> Vec<Fractional> {
    fractional(solution, day, 0.15, |column| match solution.master.days[day].is_loose() {
        false => column.legs().map(|(from, to)| Measure::Legs { from, to }).collect(),
        true => {
            let pairs = |trip: u64| {
                members(trip).flat_map(move |a| members(trip >> a >> 1).map(move |b| 1 << a | 2 << (a + b)))
            };
            column.trips.iter().copied().flat_map(pairs).map(|nodes| Measure::Together { nodes }).collect()
        }
    })
}

fn head_counts(solution: &Solution, day: usize) -> Vec<Fractional> {
    fractional(solution, day, 0.1, |column| {
        let counts = column.route.stops().flat_map(|call| {
            let at_least = move |way, least| Measure::People { site: call.site, way, count: Count::AtLeast(least) };
            Way::BOTH.into_iter().flat_map(move |way| (1..=call.moved(way)).map(move |least| at_least(way, least)))
        });
        counts.collect()
    })
}

fn prefixes(solution: &Solution, day: usize) -> Vec<Fractional> {
    fractional(solution, day, 0.1, |column| {
        let (shift, calls) = (column.route.shift, &column.route.calls);
        let lengths = (1..=calls.len()).filter(|_| column.unit == Unit::Day);
        lengths.map(|length| Measure::Prefix { shift, calls: calls[..length].into() }).collect()
    })
}
