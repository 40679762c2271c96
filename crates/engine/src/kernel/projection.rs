//! The duals nearest to a centre that price no column of the master below 0 and are worth at least a given level:
//! a step of the level method (Lemaréchal, Nemirovskii and Nesterov 1995).
//!
//! A master of few long columns has a vast face of optimal duals, and the simplex gives its wildest corners. The
//! projection is found by the dual active-set method of Goldfarb and Idnani (1983).

use crate::effort;
use crate::lp::Simplex;

/// A normal whose part outside the span of the active ones is under this share of its square lies in that span.
const DEPENDENT: f64 = 1e-11;
/// How many of the constraints that a scan finds broken are taken up before the next scan.
const BATCH: usize = 8;
const STEPS_PER_ROW: usize = 12;

/// The sum of the entries times the duals is at least `least`.
struct Constraint {
    entries: Vec<(usize, f64)>,
    least: f64,
}

struct Projection {
    duals: Vec<f64>,
    /// The active constraints, with their multipliers.
    active: Vec<(Constraint, f64)>,
    /// The Cholesky factor of the products of their normals, by rows.
    factor: Vec<Vec<f64>>,
    steps_left: usize,
}

/// `None` if rounding error gets in the way. The priced columns of the LP begin at `first_column`.
/// A breach of less than `tolerance` counts as none.
pub fn project(lp: &Simplex, first_column: usize, centre: &[f64], level: f64, tolerance: f64) -> Option<Vec<f64>> {
    let duals = (0..lp.rows()).map(|row| centre.get(row).copied().unwrap_or(0.0)).collect();
    let steps_left = 100 + STEPS_PER_ROW * lp.rows();
    let mut projection = Projection { duals, active: Vec::new(), factor: Vec::new(), steps_left };
    loop {
        let broken = broken(lp, first_column, &projection.duals, level, tolerance);
        if broken.is_empty() {
            return Some(projection.duals);
        }
        for constraint in broken {
            projection.enforce(constraint, tolerance)?;
        }
    }
}

/// The duals of the wrong sign, or else the columns that are priced the lowest, and the level if it is missed.
fn broken(lp: &Simplex, first_column: usize, duals: &[f64], level: f64, tolerance: f64) -> Vec<Constraint> {
    let side = |rate: f64, (lower, upper): (f64, f64)| if rate > 0.0 { lower } else { upper };
    let signs = duals.iter().enumerate().filter(|(row, dual)| !side(**dual, lp.row_bounds(*row)).is_finite());
    let signs = signs.filter(|(_, dual)| dual.abs() > 1e-3 * tolerance);
    let signs =
        Vec::from_iter(signs.map(|(row, dual)| Constraint { entries: vec![(row, -dual.signum())], least: 0.0 }));
    if !signs.is_empty() {
        return signs;
    }
    effort::spend(lp.entries().size() + 10 * lp.columns().len());
    let columns = lp.columns().iter().enumerate().skip(first_column).filter(|(_, column)| column.upper > 0.0);
    let priced = columns.map(|(index, column)| (column.cost - lp.entries().dot(index, duals), index));
    let mut priced = Vec::from_iter(priced.filter(|(reduced, _)| *reduced < -tolerance));
    if priced.len() > BATCH {
        priced.select_nth_unstable_by(BATCH, |a, b| a.0.total_cmp(&b.0));
        priced.truncate(BATCH);
    }
    priced.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut broken = Vec::from_iter(priced.into_iter().map(|(_, index)| Constraint {
        entries: lp.entries().get(index).map(|(row, value)| (row, -value)).collect(),
        least: -lp.columns()[index].cost,
    }));

    // The worth of duals is concave, so it is held to the level by its tangents.
    let finite_side = |(row, dual): (usize, &f64)| {
        let sides = [*dual, 1.0, -1.0].map(|rate| side(rate, lp.row_bounds(row)));
        sides.into_iter().find(|side| side.is_finite()).unwrap_or(0.0)
    };
    let (mut slopes, mut least) = (Vec::from_iter(duals.iter().enumerate().map(finite_side)), level);
    for (index, own) in lp.columns()[..first_column].iter().enumerate() {
        let value = side(own.cost - lp.entries().dot(index, duals), (own.lower, own.upper));
        lp.entries().get(index).for_each(|(row, entry)| slopes[row] -= value * entry);
        least -= value * own.cost;
    }
    let tangent = Constraint { entries: slopes.into_iter().enumerate().filter(|own| own.1 != 0.0).collect(), least };
    broken.extend((tangent.dot(duals) < least - tolerance).then_some(tangent));
    broken
}

impl Constraint {
    fn dot(&self, dense: &[f64]) -> f64 {
        self.entries.iter().map(|(row, value)| value * dense[*row]).sum()
    }

    fn add_to(&self, dense: &mut [f64], times: f64) {
        self.entries.iter().for_each(|(row, value)| dense[*row] += times * value);
    }
}

impl Projection {
    /// Moves to the nearest duals that keep this constraint and the active ones, of which some may cease to be.
    fn enforce(&mut self, constraint: Constraint, tolerance: f64) -> Option<()> {
        let (mut breach, mut multiplier) = (constraint.least - constraint.dot(&self.duals), 0.0);
        let mut normal = vec![0.0; self.duals.len()];
        constraint.add_to(&mut normal, 1.0);
        let square = constraint.dot(&normal);
        while breach > 1e-4 * tolerance || multiplier > 0.0 {
            self.steps_left = self.steps_left.checked_sub(1)?;
            let (mut within, shares) = self.resolve(&normal);
            let outside = square - within.iter().map(|part| part * part).sum::<f64>();
            let full = if outside > DEPENDENT * square { breach / outside } else { f64::INFINITY };
            let falling = self.active.iter().zip(&shares).enumerate().filter(|(_, (_, share))| **share > 1e-9);
            let first = falling.map(|(index, (own, share))| (own.1 / share, index)).min_by(|a, b| a.0.total_cmp(&b.0));
            let leaving = first.filter(|(step, _)| *step < full);
            let step = Some(leaving.map_or(full, |(step, _)| step)).filter(|step| step.is_finite())?;
            let moved = if full.is_finite() { step } else { 0.0 };
            constraint.add_to(&mut self.duals, moved);
            for ((own, multiplier), share) in self.active.iter_mut().zip(shares) {
                own.add_to(&mut self.duals, -moved * share);
                *multiplier = (*multiplier - step * share).max(0.0);
            }
            (breach, multiplier) = (breach - moved * outside, multiplier + step);
            let Some((_, index)) = leaving else {
                within.push(outside.sqrt());
                self.factor.push(within);
                self.active.push((constraint, multiplier));
                break;
            };
            self.release(index);
        }
        Some(())
    }

    /// The part of a normal in the span of the active ones: in an orthonormal basis, and as shares of them.
    fn resolve(&self, normal: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let mut within: Vec<f64> = Vec::with_capacity(self.active.len() + 1);
        for ((own, _), row) in self.active.iter().zip(&self.factor) {
            effort::spend(2 * own.entries.len() + row.len());
            let before: f64 = row.iter().zip(&within).map(|(a, b)| a * b).sum();
            within.push((own.dot(normal) - before) / row[within.len()]);
        }
        let mut shares = within.clone();
        for (index, row) in self.factor.iter().enumerate().rev() {
            let share = shares[index] / row[index];
            shares[..index].iter_mut().zip(row).for_each(|(own, entry)| *own -= share * entry);
            shares[index] = share;
        }
        (within, shares)
    }

    /// Drops an active constraint, and makes the factor triangular again by Givens rotations.
    fn release(&mut self, index: usize) {
        self.active.remove(index);
        self.factor.remove(index);
        effort::spend((self.factor.len() - index).pow(2));
        for column in index..self.factor.len() {
            let (a, b) = (self.factor[column][column], self.factor[column][column + 1]);
            let (cosine, sine) = (a / a.hypot(b), b / a.hypot(b));
            for row in &mut self.factor[column..] {
                let (a, b) = (row[column], row[column + 1]);
                (row[column], row[column + 1]) = (cosine * a + sine * b, cosine * b - sine * a);
            }
            self.factor[column].pop();
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::Rng;
    use crate::run::Run;

    #[test]
    fn the_duals_are_feasible_at_the_level_and_no_farther_than_the_simplex_s() {
        let mut moved = 0;
        for seed in 0..200 {
            let (rng, mut lp) = (&mut Rng::seed_from_u64(seed), Simplex::default());
            lp.add_rows(&[(1.0, 1.0, 1e4); 12], |_, _| {});
            lp.add_rows(&[(f64::NEG_INFINITY, 20.0, 1e4)], |_, _| {});
            for column in 0..60 {
                let rows = (0..12).filter(|row| if column < 12 { *row == column } else { rng.random_bool(0.5) });
                let entries = Vec::from_iter(rows.chain([12]).map(|row| (row, 1.0)));
                lp.add_column(rng.random_range(50.0..100.0), 0.0, f64::INFINITY, entries);
            }
            lp.solve(f64::INFINITY, 10_000, &Run::for_tests());
            let (centre, level) = (Vec::from_iter((0..13).map(|_| rng.random_range(-5.0..30.0))), lp.objective() - 0.5);
            let duals = project(&lp, 0, &centre, level, 1e-7).unwrap();
            assert!((0..60).all(|column| lp.columns()[column].cost - lp.entries().dot(column, &duals) > -1e-6));
            assert!(duals[12] < 1e-6 && duals[..12].iter().sum::<f64>() + 20.0 * duals[12] > level - 1e-6, "{seed}");
            // From the nearest point of a convex set, every other point lies at an obtuse angle to the centre.
            let angle: f64 = (0..13).map(|row| (centre[row] - duals[row]) * (lp.duals()[row] - duals[row])).sum();
            assert!(angle < 1e-4, "{seed}");
            moved += usize::from(duals.iter().zip(lp.duals()).any(|(own, vertex)| (own - vertex).abs() > 0.01));
        }
        assert!(moved > 100);
    }
}
