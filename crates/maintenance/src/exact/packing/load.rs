//! What a set of jobs asks of a trip, and the least crew that this proves.

use std::array::from_fn;

use crate::crew::Crew;
use offing_engine::effort;

const SURROGATE_STEPS: usize = 16;
/// A share of a day that is forgiven, for rounding.
const MARGIN: f64 = 1e-7;

/// Each measure of a skill is in heads, and no crew is under any of them. The first is the person-hours over the hours
/// at the farm. The others round each job's share of those hours by a dual feasible function (Fekete and Schepers
/// 2001): nobody does two jobs of over half the day, nor three of over a third.
#[derive(Clone, Copy)]
pub struct Load<const K: usize> {
    pub heads: [[f64; K]; MEASURES],
    /// The hours for which the vessel can do nothing else.
    pub busy_h: f64,
    pub parts_t: f64,
    pub passengers: i32,
}

pub const MEASURES: usize = 3;

impl<const K: usize> Load<K> {
    pub const NONE: Self = Self { heads: [[0.0; K]; MEASURES], busy_h: 0.0, parts_t: 0.0, passengers: 0 };

    /// A team that is out for this share of the hours at the farm.
    pub fn of_team(team: Crew<K>, share: f64) -> Self {
        let rounded = |steps: f64| (((steps + 1.0) * share - MARGIN).ceil() - 1.0).clamp(0.0, steps) / steps;
        let heads = [share.min(1.0), rounded(1.0), rounded(2.0)].map(|own| team.0.map(|heads| own * f64::from(heads)));
        Self { heads, ..Self::NONE }
    }

    pub fn and(&self, other: &Self) -> Self {
        Self {
            heads: from_fn(|measure| from_fn(|skill| self.heads[measure][skill] + other.heads[measure][skill])),
            busy_h: self.busy_h + other.busy_h,
            parts_t: self.parts_t + other.parts_t,
            passengers: self.passengers + other.passengers,
        }
    }

    /// Raises `crew` to the fewest who can bear both loads. Of each skill, teams come in multiples of `steps`.
    pub fn crew_with(&self, other: &Self, mut crew: Crew<K>, steps: &[f64]) -> Crew<K> {
        for (skill, step) in steps.iter().enumerate() {
            let most = (0..MEASURES).map(|own| self.heads[own][skill] + other.heads[own][skill]).fold(0.0, f64::max);
            if most > f64::from(crew.0[skill]) + 1e-5 {
                crew.0[skill] = (((most - 1e-5) / step).ceil() * step) as i16;
            }
        }
        crew
    }
}

/// One limit, for a fractional bound on what further jobs can earn (Dantzig 1957).
pub struct Knapsack {
    /// Items with a value above 0, by falling value for their weight.
    items: Vec<(usize, f64, f64)>,
    pub weights: Vec<f64>,
    pub capacity: f64,
    /// The values bear the price of the crew.
    pub is_charged: bool,
}

impl Knapsack {
    pub fn new(values: &[f64], weights: Vec<f64>, capacity: f64, is_charged: bool) -> Self {
        let mut items = Vec::from_iter((0..values.len()).map(|item| (item, values[item], weights[item])));
        items.retain(|(_, value, _)| *value > 0.0);
        items.sort_by(|a, b| (a.2 / a.1).total_cmp(&(b.2 / b.1)));
        Self { items, weights, capacity, is_charged }
    }

    /// One limit that is a weighted sum of the others (Glover 1965). Where several bind, it is far tighter than any of
    /// them. Each step gives more weight to those that the best fractional load overdraws.
    pub fn surrogate(values: &[f64], limits: &[&Self], is_charged: bool) -> Self {
        effort::spend(SURROGATE_STEPS * values.len() * (30 + 2 * limits.len()));
        let (mut shares, mut best) = (vec![1.0; limits.len()], None::<(f64, Self)>);
        for step in 0..SURROGATE_STEPS {
            let weight = |item: usize| {
                limits.iter().zip(&shares).map(|(own, share)| share * own.weights[item] / own.capacity).sum()
            };
            let sum = Self::new(
                values,
                (0..values.len()).map(weight).collect(),
                shares.iter().sum::<f64>() * (1.0 + 1e-9),
                is_charged,
            );
            let (mut room, mut earned, mut used) = (sum.capacity, 0.0, vec![0.0; limits.len()]);
            for (item, value, weight) in &sum.items {
                let part = if *weight > room { room / weight } else { 1.0 };
                (room, earned) = (room - part * weight, earned + part * value);
                used.iter_mut().zip(limits).for_each(|(used, own)| *used += part * own.weights[*item] / own.capacity);
                if part < 1.0 {
                    break;
                }
            }
            let pace = 6.0 / (2.0 + step as f64).sqrt();
            shares
                .iter_mut()
                .zip(used)
                .for_each(|(share, used)| *share *= (pace * (used - 1.0).clamp(-0.5, 0.5)).exp());
            best = best.filter(|(least, _)| *least <= earned).or(Some((earned, sum)));
        }
        best.map_or_else(|| Self::new(values, vec![0.0; values.len()], 0.0, is_charged), |(_, best)| best)
    }

    pub fn can_bind(&self) -> bool {
        self.weights.iter().sum::<f64>() > self.capacity
    }

    /// Whether the items that are `open` might earn more than `missing` in this much `room`.
    pub fn can_earn(&self, mut missing: f64, mut room: f64, is_open: impl Fn(usize) -> bool) -> bool {
        for (_, value, weight) in self.items.iter().filter(|(item, ..)| is_open(*item)) {
            if missing < 0.0 {
                break;
            } else if *weight > room.max(0.0) {
                return value * room.max(0.0) / weight > missing;
            }
            (missing, room) = (missing - value, room - weight);
        }
        missing < 0.0
    }
}
