//! Chooses what to branch on: by a weight for each sort of feature at first, and then by what branching has gained.

use rustc_hash::FxHashMap;

use super::features::{Event, Feature, Limit};
use crate::instance::{Instance, Route};
use offing_engine::fraction;

/// A count this near to a whole number is whole.
const WHOLE: f64 = 1e-5;

/// A route and its share in the master's solution.
pub struct Share {
    pub ship: usize,
    pub route: Route,
    pub share: f64,
}

/// For each feature and side, the sum of the bound's gains for each unit that its count was moved, and their number.
#[derive(Default)]
pub struct History(FxHashMap<Feature, [(f64, f64); 2]>);

impl History {
    pub fn record(&mut self, limit: &Limit, moved: f64, gain: f64) {
        let (sum, count) = &mut self.0.entry(limit.feature).or_default()[usize::from(limit.sign > 0.0)];
        (*sum, *count) = (*sum + gain / moved.max(0.1), *count + 1.0);
    }

    /// The most promising of `fractional`. `gap` is how far the bound has to rise.
    pub fn choose(&self, fractional: &[Fractional], gap: f64) -> Option<Fractional> {
        let score = |Fractional { feature, value, weight }: &Fractional| {
            let [down, up] = self.0.get(feature).copied().unwrap_or_default();
            let expected = |(sum, count): (f64, f64)| (weight * gap + sum) / (1.0 + count);
            (expected(down) * value.fract()).min(gap) * (expected(up) * (1.0 - value.fract())).min(gap)
        };
        fractional
            .iter()
            .map(|candidate| (score(candidate), candidate))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|best| *best.1)
    }
}

#[derive(Clone, Copy)]
pub struct Fractional {
    pub feature: Feature,
    pub value: f64,
    weight: f64,
}

/// The features whose counts are not whole. There are none only if each ship has one route.
pub fn fractional(instance: &Instance, shares: &[Share]) -> Vec<Fractional> {
    let measure = |(feature, weight): (Feature, f64)| {
        let value: f64 = shares.iter().map(|s| s.share * feature.count(instance, s.ship, &s.route) as f64).sum();
        (fraction(value) > WHOLE).then_some(Fractional { feature, value, weight })
    };
    let broad: Vec<Fractional> = broad_features(instance).into_iter().filter_map(measure).collect();
    if broad.iter().any(|found| (0.05..0.95).contains(&found.value.fract())) {
        return broad;
    }
    broad
        .into_iter()
        .chain(shares.iter().flat_map(|share| fine_features(instance, share)).filter_map(measure))
        .collect()
}

/// Each with the share of the gap that moving its count by one is expected to close.
fn broad_features(instance: &Instance) -> Vec<(Feature, f64)> {
    let (last, mut features) = (instance.days - 1, Vec::new());
    for ship in (0..instance.ships.len()).map(Some).chain([None]) {
        let mut add = |days, event, weight| features.push((Feature { ship, days, event }, weight));
        add((0, last), Event::Trip, 1.5);
        add((0, last), Event::SailingDay, 1.0);
        for day in 0..=last {
            if day < last {
                add((0, day), Event::Trip, 0.5);
            }
            if ship.is_some() {
                add((day, day), Event::SailingDay, 0.5);
                add((day, day), Event::NightOffshore, 0.5);
            }
        }
        for site in 0..instance.sites {
            add((0, last), Event::Arrival(site), 0.4);
            for day in 0..=last {
                add((day, day), Event::Arrival(site), 0.3);
                if day > 0 && day < last && ship.is_none() {
                    add((0, day), Event::Arrival(site), 0.3);
                }
            }
        }
    }
    features
}

fn fine_features(instance: &Instance, Share { ship, route, .. }: &Share) -> Vec<(Feature, f64)> {
    let (mut from, mut features) = (instance.ships[*ship].start.site, Vec::new());
    for visits in route.chunk_by(|a, b| a.day == b.day) {
        let feature = |event| Feature { ship: Some(*ship), days: (visits[0].day, visits[0].day), event };
        for (leg, visit) in visits.iter().enumerate() {
            features.push((feature(Event::Leg(std::mem::replace(&mut from, visit.site), visit.site)), 0.1));
            features.push((feature(Event::Turn(leg, visit.site)), 0.01));
        }
    }
    features
}
