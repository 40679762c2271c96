//! What to branch on: the counts that decide most come first.

use std::collections::BTreeMap;

use super::Point;
use super::rows::{Count, Measure, Pattern, Row, Way};
use crate::plan::BASE;
use offing_engine::fraction;

/// Nearer than this to a whole number, a count is whole.
const WHOLE: f64 = 1e-6;

type Family = fn(&Pattern) -> Vec<Measure>;

/// Rows whose values are not whole, the most promising first. There are none only if every route is used whole.
pub fn candidates(point: &Point) -> Vec<(Row, f64)> {
    let mut rows = Vec::new();
    let mut add = |weight: f64, found: Vec<(Row, f64)>| {
        rows.extend(found.into_iter().map(|(row, value)| (weight * fraction(value), row, value)))
    };
    add(20.0, fractional(point, fleet));
    add(3.0, backlogs(point));
    add(3.0, fractional(point, stops));
    add(1.0, fractional(point, legs));
    for family in [head_counts, prefixes] {
        if rows.is_empty() {
            rows.extend(fractional(point, family).into_iter().map(|(row, value)| (fraction(value), row, value)));
        }
    }
    rows.sort_by(|a, b| b.0.total_cmp(&a.0));
    rows.into_iter().map(|(_, row, value)| (row, value)).collect()
}

pub fn is_whole(value: f64) -> bool {
    fraction(value) < WHOLE
}

fn fractional(point: &Point, family: Family) -> Vec<(Row, f64)> {
    let mut sums = BTreeMap::<(usize, Measure), f64>::new();
    for (pattern, value) in point.used.iter().flatten().filter(|(_, value)| !is_whole(*value)) {
        family(pattern).into_iter().for_each(|measure| *sums.entry((pattern.route.day, measure)).or_default() += value);
    }
    let rows = sums.into_iter().filter(|(_, sum)| !is_whole(*sum)).map(|((day, measure), _)| Row::of(day, measure));
    rows.map(|row| (point.value(&row), row))
        .filter(|(value, _)| !is_whole(*value))
        .map(|(value, row)| (row, value))
        .collect()
}

fn backlogs(point: &Point) -> Vec<(Row, f64)> {
    let rows = point.backlogs.iter().filter(|(_, value)| !is_whole(**value));
    rows.map(|((day, site), value)| (Row { measures: Vec::new(), backlogs: vec![(*day, *site, 1)] }, *value)).collect()
}

/// All shifts together, and the route's own if there are others.
fn scopes(pattern: &Pattern) -> impl Iterator<Item = Option<usize>> {
    [None].into_iter().chain(pattern.has_rival_shifts.then_some(Some(pattern.route.shift)))
}

fn fleet(pattern: &Pattern) -> Vec<Measure> {
    let trips = |shift| pattern.route.trips().map(move |_| Measure::Stops { site: BASE, shift });
    scopes(pattern).flat_map(|shift| trips(shift).chain([Measure::Vessels { shift }])).collect()
}

fn stops(pattern: &Pattern) -> Vec<Measure> {
    scopes(pattern)
        .flat_map(|shift| pattern.route.stops().map(move |call| Measure::Stops { site: call.site, shift }))
        .collect()
}

fn legs(pattern: &Pattern) -> Vec<Measure> {
    pattern.route.legs().map(|(from, to)| Measure::Legs { from, to }).collect()
}

fn head_counts(pattern: &Pattern) -> Vec<Measure> {
    let counts = pattern.route.stops().flat_map(|call| {
        let at_least = move |way, least| Measure::People { site: call.site, way, count: Count::AtLeast(least) };
        Way::BOTH.into_iter().flat_map(move |way| (1..=way.people(call)).map(move |least| at_least(way, least)))
    });
    counts.collect()
}

/// With all of these whole, every route is used whole.
fn prefixes(pattern: &Pattern) -> Vec<Measure> {
    let (shift, calls) = (pattern.route.shift, &pattern.route.calls);
    (1..=calls.len()).map(|length| Measure::Prefix { shift, calls: calls[..length].into() }).collect()
}
