//! Near-optimal duals of a program with many rows, by iterative scaling (Bregman 1967) in place of pivots.
//!
//! Each column is used at the level exp(−reduced cost / temperature), and each dual in turn is moved until its row is
//! met. Where no level is above 1, no reduced cost is below 0. The duals lie well inside the region that the columns
//! allow, not at one of its corners, and they near the optimum as the temperature falls.

use super::sparse::Sparse;
use crate::effort;

/// A dual moves by at most this many temperatures at a time, so that all rows of a column that is far too cheap share
/// in setting it right.
const LONGEST_STEP: f64 = 0.5;
/// Steps overshoot by this factor, which speeds up what spreads from row to row.
const OVERSHOOT: f64 = 1.5;
/// Levels keep well within the range of a float.
const HIGHEST_EXPONENT: f64 = 300.0;

pub struct Entropic {
    pub duals: Vec<f64>,
    bounds: Vec<(f64, f64)>,
    /// No dual is larger, either way.
    penalty: f64,
    costs: Vec<f64>,
    columns: Sparse,
}

impl Entropic {
    /// `duals` are those to start from, for the first rows.
    pub fn new(bounds: Vec<(f64, f64)>, mut duals: Vec<f64>, penalty: f64) -> Self {
        duals.resize(bounds.len(), 0.0);
        Self { duals, bounds, penalty, costs: Vec::new(), columns: Sparse::default() }
    }

    pub fn add_column(&mut self, cost: f64, entries: impl IntoIterator<Item = (usize, f64)>) {
        self.costs.push(cost);
        self.columns.push(entries);
    }

    pub fn retain_columns(&mut self, keep: &[bool]) {
        let (costs, columns) = (std::mem::take(&mut self.costs), std::mem::take(&mut self.columns));
        for index in (0..costs.len()).filter(|index| keep[*index]) {
            self.add_column(costs[index], columns.get(index));
        }
    }

    pub fn reduced_costs(&self) -> Vec<f64> {
        effort::spend(self.columns.size() + 10 * self.costs.len());
        self.costs.iter().enumerate().map(|(index, cost)| cost - self.columns.dot(index, &self.duals)).collect()
    }

    /// Goes through all rows `sweeps` times. Gives about how much less the duals are worth than the best.
    pub fn balance(&mut self, temperature: f64, sweeps: usize) -> f64 {
        let level = |reduced: f64| (-reduced / temperature).clamp(-HIGHEST_EXPONENT, HIGHEST_EXPONENT).exp();
        let mut levels = Vec::from_iter(self.reduced_costs().into_iter().map(level));
        let rows = self.columns.transposed(self.bounds.len());
        effort::spend((4 + 4 * sweeps) * self.columns.size() + 60 * sweeps * self.bounds.len());
        for row in (0..sweeps).flat_map(|_| 0..rows.count()) {
            let step = self.step(row, rows.get(row).map(|(column, value)| (value, levels[column])), temperature);
            if step != 0.0 {
                self.duals[row] += step * temperature;
                let factor = step.exp();
                for (column, value) in rows.get(row) {
                    levels[column] *= match value {
                        1.0 => factor,
                        2.0 => factor * factor,
                        _ => (value * step).exp(),
                    };
                }
            }
        }
        let used = levels.iter().filter(|level| (1e-6..1.0).contains(*level));
        temperature * used.map(|level| -level * level.ln()).sum::<f64>()
    }

    /// How many temperatures a dual is to rise by, given its row's entries and their columns' levels.
    fn step(&self, row: usize, entries: impl Iterator<Item = (f64, f64)>, temperature: f64) -> f64 {
        // The sums of the positive and of the negative terms, and how fast each changes with the dual.
        let (mut plus, mut minus) = ([1e-200; 2], [1e-200; 2]);
        for (value, level) in entries {
            let (term, rate) = (value * level, value * value * level);
            if value > 0.0 {
                plus = [plus[0] + term, plus[1] + rate];
            } else {
                std::hint::cold_path();
                minus = [minus[0] - term, minus[1] + rate];
            }
        }
        // Newton's step on the logarithms is exact where all entries are alike.
        let to_meet = |side: f64| {
            let (supply, demand) = (plus[0] + (-side).max(0.0), minus[0] + side.max(0.0));
            if side.is_finite() {
                OVERSHOOT * (demand / supply).ln() / (plus[1] / supply + minus[1] / demand)
            } else {
                side
            }
        };
        let ((lower, upper), dual, most) =
            (self.bounds[row], self.duals[row] / temperature, self.penalty / temperature);
        let wanted = (-dual).max(to_meet(lower)).min(to_meet(upper));
        (dual + wanted.clamp(-LONGEST_STEP, LONGEST_STEP)).clamp(-most, most) - dual
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::Rng;
    use crate::lp::Simplex;
    use crate::run::Run;

    #[test]
    fn cooled_duals_are_all_but_feasible_and_worth_nearly_the_simplex_s_optimum() {
        for seed in 0..20 {
            let (rng, mut lp) = (&mut Rng::seed_from_u64(seed), Simplex::default());
            // Thirty items, a limit on the columns, and vessels that each allow two columns.
            let bounds = [vec![(1.0, 1.0); 30], vec![(0.0, 14.0), (f64::NEG_INFINITY, 0.0)]].concat();
            lp.add_rows(&Vec::from_iter(bounds.iter().map(|(lower, upper)| (*lower, *upper, 1e4))), |_, _| {});
            let mut entropic = Entropic::new(bounds, Vec::new(), 1e4);
            let mut add = |cost: f64, entries: Vec<(usize, f64)>| {
                lp.add_column(cost, 0.0, f64::INFINITY, entries.clone());
                entropic.add_column(cost, entries);
            };
            add(30.0, vec![(31, -2.0)]);
            for _ in 0..300 {
                let rows = Vec::from_iter((0..30).filter(|_| rng.random_bool(0.12)));
                let cost = rng.random_range(5.0..15.0) * (1 + rows.len()) as f64;
                add(cost, rows.into_iter().chain([30, 31]).map(|row| (row, 1.0)).collect());
            }
            lp.solve(f64::INFINITY, 10_000, &Run::for_tests());
            (0..50).for_each(|step| _ = entropic.balance(5.0 * 0.9_f64.powi(step), 100));
            let worth = entropic.duals[..30].iter().sum::<f64>() + 14.0 * entropic.duals[30].min(0.0);
            assert!(entropic.reduced_costs().iter().all(|reduced| *reduced > -0.1), "{seed}");
            assert!((worth / lp.objective() - 1.0).abs() < 0.005, "{seed}: {worth} {}", lp.objective());
        }
    }
}
