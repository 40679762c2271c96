//! One order's weight as a function of a standard normal score.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use statrs::distribution::{ContinuousCDF, Gamma, Normal};
use statrs::function::gamma::ln_gamma;

use super::Order;

/// Erlang quantiles are slow, so they are tabled at this step in the score, out to `FARTHEST` on each side.
const STEP: f64 = 1.0 / 32.0;
const FARTHEST: f64 = 6.0;
/// With more phases than this, the Wilson–Hilferty cube is as good as the table.
const MOST_TABLED_PHASES: f64 = 100.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Distribution {
    Normal,
    Erlang,
    Weibull,
}

pub struct Marginal {
    pub mean_t: f64,
    /// The nearest spread that the distribution allows.
    pub spread: f64,
    curve: Curve,
}

/// Each has a mean of 1.
enum Curve {
    Normal,
    Table(Rc<[f64]>),
    Cube,
    Weibull { power: f64, scale: f64 },
}

/// The distributions of the orders that have a spread.
pub fn marginals(orders: &[Order]) -> Vec<Marginal> {
    let mut tables = FxHashMap::<u64, Rc<[f64]>>::default();
    let marginals = orders.iter().filter(|order| order.spread > 0.0).map(|order| {
        let (spread, curve) = match order.distribution {
            Distribution::Normal => (order.spread, Curve::Normal),
            Distribution::Weibull => (order.spread, weibull(order.spread)),
            Distribution::Erlang => {
                let phases = order.spread.powi(-2).round().max(1.0);
                let curve = if phases > MOST_TABLED_PHASES {
                    Curve::Cube
                } else {
                    Curve::Table(tables.entry(phases as u64).or_insert_with(|| erlang_table(phases)).clone())
                };
                (phases.sqrt().recip(), curve)
            }
        };
        Marginal { mean_t: order.weight_t, spread, curve }
    });
    marginals.collect()
}

impl Marginal {
    pub fn weight_t(&self, score: f64) -> f64 {
        let share = match &self.curve {
            Curve::Normal => 1.0 + self.spread * score,
            Curve::Cube => (1.0 - self.spread.powi(2) / 9.0 + self.spread * score / 3.0).powi(3),
            Curve::Weibull { power, scale } => scale * (-Normal::standard().sf(score).ln()).powf(*power),
            Curve::Table(table) => {
                let at = (score.clamp(-FARTHEST, FARTHEST) + FARTHEST) / STEP;
                let below = (at as usize).min(table.len() - 2);
                table[below] + (at - below as f64) * (table[below + 1] - table[below])
            }
        };
        self.mean_t * share.max(0.0)
    }
}

pub fn normal_score(probability: f64) -> f64 {
    Normal::standard().inverse_cdf(probability.clamp(1e-12, 1.0 - 1e-12))
}

fn erlang_table(phases: f64) -> Rc<[f64]> {
    let erlang = Gamma::new(phases, phases).expect("there is at least one phase");
    let scores = (0..=(2.0 * FARTHEST / STEP) as usize).map(|step| step as f64 * STEP - FARTHEST);
    scores.map(|score| erlang.inverse_cdf(Normal::standard().cdf(score))).collect()
}

/// Finds by bisection the reciprocal of the shape, with which the spread rises.
fn weibull(spread: f64) -> Curve {
    let (mut low, mut high) = (0.0, 10.0);
    for _ in 0..50 {
        let power = f64::midpoint(low, high);
        let variance = (ln_gamma(1.0 + 2.0 * power) - 2.0 * ln_gamma(1.0 + power)).exp_m1();
        if variance < spread * spread { low = power } else { high = power }
    }
    Curve::Weibull { power: low, scale: (-ln_gamma(1.0 + low)).exp() }
}
