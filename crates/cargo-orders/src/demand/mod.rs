//! Uncertain weights: Latin hypercube samples, the scenarios that they reduce to, and fresh draws.

mod correlation;
mod marginal;
mod reduction;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

pub use self::correlation::{Correlation, MOST_CORRELATED};
pub use self::marginal::Distribution;
use self::marginal::{Marginal, marginals, normal_score};
use super::plan::Order;
use offing_engine::Rng;

pub struct Uncertainty {
    pub samples: usize,
    pub keep: usize,
    pub seed: u64,
    pub correlation: Correlation,
    /// Those of the orders' `drawn_t`, or none.
    pub probabilities: Vec<f64>,
}

pub struct Scenarios {
    pub probabilities: Vec<f64>,
    /// By order, then scenario.
    pub weights_t: Vec<Vec<f64>>,
}

impl Scenarios {
    pub fn heaviest_t(&self, order: usize) -> f64 {
        self.weights_t[order].iter().copied().fold(0.0, f64::max)
    }

    pub fn expected(&self, by_scenario: &[f64]) -> f64 {
        dot(&self.probabilities, by_scenario)
    }
}

/// The orders that have a spread.
pub fn uncertain(orders: &[Order]) -> Vec<usize> {
    (0..orders.len()).filter(|order| orders[*order].spread > 0.0).collect()
}

/// The scenarios of a plan that gives none.
pub fn scenarios(orders: &[Order], uncertainty: &Uncertainty) -> Scenarios {
    let (uncertain, marginals) = (uncertain(orders), marginals(orders));
    let keep = if uncertain.is_empty() { 1 } else { uncertainty.keep };
    let mut weights_t: Vec<Vec<f64>> = orders.iter().map(|order| vec![order.weight_t; keep]).collect();
    if keep == 1 {
        return Scenarios { probabilities: vec![1.0], weights_t };
    }
    let own = || uncertain.iter().map(|order| &orders[*order]);
    let (mut probabilities, mut fresh) = (uncertainty.probabilities.clone(), Vec::new());
    if own().any(|order| order.drawn_t.is_empty()) {
        let samples = latin_hypercube(&marginals, uncertainty);
        let (mut kept, reduced): (Vec<usize>, Vec<f64>) = reduction::backward(&samples, keep).into_iter().unzip();
        if own().all(|order| order.drawn_t.is_empty()) {
            probabilities = reduced;
        } else {
            let earlier = || own().zip(&samples).filter(|(order, _)| !order.drawn_t.is_empty());
            let was_t = |scenario: usize| earlier().map(|(order, _)| order.drawn_t[scenario]).sum();
            kept = in_order_of(was_t, kept, |sample| earlier().map(|(_, row)| row[sample]).sum());
        }
        fresh = samples.iter().map(|row| kept.iter().map(|sample| row[*sample]).collect::<Vec<f64>>()).collect();
    }
    for (index, (order, marginal)) in uncertain.iter().zip(&marginals).enumerate() {
        let (drawn, deviation) = (&orders[*order].drawn_t, marginal.spread * marginal.mean_t);
        weights_t[*order] = if has_moments(drawn, &probabilities, marginal.mean_t, deviation) {
            drawn.clone()
        } else {
            with_moments(
                if drawn.is_empty() { &fresh[index] } else { drawn },
                &probabilities,
                marginal.mean_t,
                deviation,
            )
        };
    }
    Scenarios { probabilities, weights_t }
}

/// Pairs fresh samples with earlier scenarios, the heaviest with the heaviest, by the orders that both have.
/// An order that is drawn later is then correlated with those as the plan asks, at least roughly.
fn in_order_of(
    scenario_t: impl Fn(usize) -> f64,
    mut samples: Vec<usize>,
    sample_t: impl Fn(usize) -> f64,
) -> Vec<usize> {
    let mut scenarios: Vec<usize> = (0..samples.len()).collect();
    // Weights are never below 0, so their bits are in their order.
    scenarios.sort_by_cached_key(|scenario| scenario_t(*scenario).to_bits());
    samples.sort_by_cached_key(|sample| sample_t(*sample).to_bits());
    let mut paired = vec![0; samples.len()];
    scenarios.into_iter().zip(samples).for_each(|(scenario, sample)| paired[scenario] = sample);
    paired
}

/// Whether [`with_moments`] may have given these weights. Where it cut some off at 0, their deviation may fall short.
fn has_moments(weights: &[f64], probabilities: &[f64], mean: f64, deviation: f64) -> bool {
    let variance: f64 = weights.iter().zip(probabilities).map(|(weight, p)| p * (weight - mean).powi(2)).sum();
    let is_near = |a: f64, b: f64| (a - b).abs() <= 1e-9 * mean;
    !weights.is_empty()
        && is_near(dot(probabilities, weights), mean)
        && (is_near(variance.sqrt(), deviation) || weights.contains(&0.0))
}

/// Weights by order, then sample. Each order has one sample in each equally likely stratum, and the strata are
/// paired by the ranks of scores that have just the correlation asked for (Iman and Conover's method).
fn latin_hypercube(marginals: &[Marginal], uncertainty: &Uncertainty) -> Vec<Vec<f64>> {
    let (samples, mut rng) = (uncertainty.samples, Rng::seed_from_u64(uncertainty.seed));
    let strata: Vec<f64> = (0..samples).map(|rank| normal_score((rank as f64 + 0.5) / samples as f64)).collect();
    let mut scores = vec![strata.clone(); marginals.len() + 1];
    scores.iter_mut().for_each(|row| row.shuffle(&mut rng));
    correlation::remove_spurious(&mut scores);
    uncertainty.correlation.impose(&mut scores);
    let paired = marginals.iter().zip(scores).map(|(marginal, mut row)| {
        let mut ranking: Vec<usize> = (0..samples).collect();
        ranking.sort_by(|a, b| row[*a].total_cmp(&row[*b]));
        ranking.into_iter().zip(&strata).for_each(|(sample, score)| row[sample] = marginal.weight_t(*score));
        row
    });
    paired.collect()
}

/// Reduction favours central samples and so shrinks the spread. This stretches it back, never going below 0.
fn with_moments(drawn: &[f64], probabilities: &[f64], mean: f64, deviation: f64) -> Vec<f64> {
    let mut weights = drawn.to_vec();
    for _ in 0..100 {
        let centre = dot(probabilities, &weights);
        let variance: f64 = weights.iter().zip(probabilities).map(|(weight, p)| p * (weight - centre).powi(2)).sum();
        let stretch = if variance.sqrt() > 1e-12 * centre { deviation / variance.sqrt() } else { 0.0 };
        weights.iter_mut().for_each(|weight| *weight = (mean + stretch * (*weight - centre)).max(0.0));
        if weights.iter().all(|weight| *weight > 0.0) {
            return weights;
        }
    }
    let scale = mean / dot(probabilities, &weights).max(f64::MIN_POSITIVE);
    weights.iter().map(|weight| weight * scale).collect()
}

/// Shows `see` the weights of all orders in each of `draws` independent draws from their distributions.
pub fn draw(orders: &[Order], correlation: &Correlation, draws: usize, rng: &mut Rng, mut see: impl FnMut(&[f64])) {
    const BATCH: usize = 256;
    let (uncertain, marginals) = (uncertain(orders), marginals(orders));
    let mut weights_t: Vec<f64> = orders.iter().map(|order| order.weight_t).collect();
    for first in (0..draws).step_by(BATCH) {
        let count = BATCH.min(draws - first);
        let mut row = || (0..count).map(|_| normal_score(rng.random())).collect();
        let mut scores: Vec<Vec<f64>> = (0..=uncertain.len()).map(|_| row()).collect();
        correlation.impose(&mut scores);
        for draw in 0..count {
            for ((order, marginal), row) in uncertain.iter().zip(&marginals).zip(&scores) {
                weights_t[*order] = marginal.weight_t(row[draw]);
            }
            see(&weights_t);
        }
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[cfg(test)]
mod tests;
