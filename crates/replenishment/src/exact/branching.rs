//! The ways to split a fractional solution, from counts over the whole fleet and horizon down to single routes.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::decomposition::Itineraries;
use super::measures::{Count, Event, Measure, for_each_event};
use crate::instance::Instance;
use crate::ship::Visit;
use offing_engine::kernel::{Candidate, Quantity, Restriction};
use offing_engine::{effort, fraction};

/// A count this near to a whole number is whole.
pub const WHOLE: f64 = 1e-6;

/// A route, and how many of a class's ships sail it in the master's solution.
pub struct Share<'a> {
    pub class: usize,
    pub route: &'a [Visit],
    pub ships: f64,
}

/// A measure that is not whole, with the share of the gap that moving it by one is expected to close.
struct Fractional {
    measure: Measure,
    value: f64,
    weight: f64,
}

/// There are none only if a whole number of ships sail each route.
pub fn candidates<'a>(instance: &Instance, shares: &[Share]) -> Vec<Candidate<Itineraries<'a>>> {
    let is_clear = |found: &[Fractional]| found.iter().any(|own| fraction(own.value) > 0.05);
    let mut found = broad_counts(instance, shares);
    if !is_clear(&found) {
        found.extend(legs(instance, shares));
    }
    if !is_clear(&found) {
        found.extend(prefixes(shares));
    }
    effort::spend(1_500 * shares.len() + 300 * found.len());
    found.into_iter().filter_map(candidate).collect()
}

/// What may not happen at all is a rule of pricing, and needs no row.
fn candidate<'a>(Fractional { measure, value, weight }: Fractional) -> Option<Candidate<Itineraries<'a>>> {
    let Measure::Count(count) = measure.clone() else {
        return Candidate::rounding(Quantity::Measure(Arc::new(measure)), value, weight);
    };
    let quantity = Quantity::Measure(Arc::new(measure));
    if value > 1.0 {
        return Candidate::rounding(quantity, value, weight);
    }
    let sides = [vec![Restriction::Rule(count)], vec![Restriction::Bounds(quantity.clone(), 1.0, f64::INFINITY)]];
    Some(Candidate::new(&quantity, sides, value, weight))
}

fn broad_counts(instance: &Instance, shares: &[Share]) -> Vec<Fractional> {
    let (last, classes) = (instance.days - 1, instance.classes.len());
    let mut tallies = FxHashMap::<(Option<usize>, Event), Vec<f64>>::default();
    for Share { class, route, ships } in shares {
        for_each_event(instance, *class, route, |day, event| {
            let scopes = [None, Some(*class)].into_iter().take(classes.min(2));
            for class in scopes.filter(|_| !matches!(event, Event::Leg(..))) {
                tallies.entry((class, event)).or_insert_with(|| vec![0.0; instance.days])[day] += ships;
            }
        });
    }
    let mut found = Vec::new();
    for (&(class, event), by_day) in &tallies {
        let is_finest = class.is_some() || classes == 1;
        // For the whole horizon, for the days up to one, and for one day.
        let weights = match event {
            Event::Trip => [1.5, 0.5, 0.0],
            Event::SailingDay => [1.0, 0.0, if is_finest { 0.5 } else { 0.0 }],
            Event::NightOffshore => [0.0, 0.0, if is_finest { 0.5 } else { 0.0 }],
            Event::FirstCall(_) => [0.0, 0.0, 1.0],
            _ => [0.4, if class.is_none() { 0.3 } else { 0.0 }, 0.3],
        };
        let mut add = |days, value, weight| {
            if weight > 0.0 && fraction(value) > WHOLE {
                found.push(Fractional { measure: Measure::Count(Count { class, days, event }), value, weight });
            }
        };
        let mut so_far = 0.0;
        for (day, value) in by_day.iter().copied().enumerate() {
            so_far += value;
            add((0, day), so_far, weights[usize::from(day < last)]);
            // Only where ships call again on the day do first calls say more than arrivals.
            if !matches!(event, Event::FirstCall(site) if tallies[&(class, Event::Arrival(site))][day] < value + 0.05) {
                add((day, day), value, weights[2]);
            }
        }
    }
    found
}

fn legs(instance: &Instance, shares: &[Share]) -> impl Iterator<Item = Fractional> {
    let mut tallies = FxHashMap::default();
    for Share { class, route, ships } in shares {
        for_each_event(instance, *class, route, |day, event| {
            if matches!(event, Event::Leg(..)) {
                let count = Count { class: Some(*class), days: (day, day), event };
                *tallies.entry(Measure::Count(count)).or_default() += ships;
            }
        });
    }
    fractional(tallies, 0.1)
}

/// Branching on them is the generic scheme of Vanderbeck (2011), for ships that are alike.
fn prefixes(shares: &[Share]) -> impl Iterator<Item = Fractional> {
    let mut tallies = FxHashMap::default();
    for Share { class, route, ships } in shares {
        for length in 1..=route.len() {
            let prefix = route[..length].iter().map(|visit| (visit.site, visit.day)).collect();
            *tallies.entry(Measure::Prefix(*class, prefix)).or_default() += ships;
        }
    }
    fractional(tallies, 0.01)
}

fn fractional(tallies: FxHashMap<Measure, f64>, weight: f64) -> impl Iterator<Item = Fractional> {
    let all = tallies.into_iter().map(move |(measure, value)| Fractional { measure, value, weight });
    all.filter(|own| fraction(own.value) > WHOLE)
}
