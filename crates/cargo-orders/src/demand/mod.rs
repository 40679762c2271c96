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
    let samples = latin_hypercube(&marginals, uncertainty);
    let (kept, probabilities): (Vec<usize>, Vec<f64>) = reduction::backward(&samples, keep).into_iter().unzip();
    for ((order, marginal), row) in uncertain.into_iter().zip(&marginals).zip(&samples) {
        let drawn: Vec<f64> = kept.iter().map(|sample| row[*sample]).collect();
        weights_t[order] = with_moments(&drawn, &probabilities, marginal.mean_t, marginal.spread * marginal.mean_t);
    }
    Scenarios { probabilities, weights_t }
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
