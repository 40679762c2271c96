//! The duals nearest to a centre that price no column of the master below 0 and are worth at least a given level:
//! a step of the level method (Lemaréchal, Nemirovskii and Nesterov 1995).
//!
//! A master of few long columns has a vast face of optimal duals, and the simplex gives its wildest corners. The
//! projection is found by the dual active-set method of Goldfarb and Idnani (1983).

use crate::effort;
use crate::lp::{Dense, Simplex};

/// A normal whose part outside the span of the active ones is under this share of its square lies in that span.
const DEPENDENT: f64 = 1e-11;
/// How many of the constraints that a scan finds broken are taken up before the next scan.
const BATCH: usize = 8;
const STEPS_PER_ROW: usize = 12;

/// The product of the normal with the duals is at least `least`.
struct Constraint {
    normal: Vec<f64>,
    least: f64,
}

struct Projection {
    duals: Vec<f64>,
    /// Those of the active constraints.
    multipliers: Vec<f64>,
    /// An orthonormal basis of the span of their normals, and each normal in it: a triangular factor.
    basis: Dense,
    factor: Vec<Vec<f64>>,
    steps_left: usize,
}

/// `None` if rounding error gets in the way. The priced columns of the LP begin at `first_column`.
/// A breach of less than `tolerance` counts as none.
pub fn project(lp: &Simplex, first_column: usize, centre: &[f64], level: f64, tolerance: f64) -> Option<Vec<f64>> {
    let duals = (0..lp.rows()).map(|row| centre.get(row).copied().unwrap_or(0.0)).collect();
    let steps_left = 100 + STEPS_PER_ROW * lp.rows();
    let mut projection = Projection {
        duals,
        multipliers: Vec::new(),
        basis: Dense::zeros(0, lp.rows()),
        factor: Vec::new(),
        steps_left,
    };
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
    let at_most = |entries: &mut dyn Iterator<Item = (usize, f64)>, most: f64| {
        let mut normal = vec![0.0; duals.len()];
        entries.for_each(|(row, value)| normal[row] = -value);
        Constraint { normal, least: -most }
    };
    let signs = Vec::from_iter(signs.map(|(row, dual)| at_most(&mut [(row, dual.signum())].into_iter(), 0.0)));
    if !signs.is_empty() {
        return signs;
    }
    effort::spend(5 * lp.columns().len());
    let prices = lp.products(duals.iter().copied());
    let columns = lp.columns().iter().enumerate().skip(first_column).filter(|(_, column)| column.upper > 0.0);
    let priced = columns.map(|(index, column)| (column.cost - prices[index], index));
    let mut priced = Vec::from_iter(priced.filter(|(reduced, _)| *reduced < -tolerance));
    if priced.len() > BATCH {
        priced.select_nth_unstable_by(BATCH, |a, b| a.0.total_cmp(&b.0));
        priced.truncate(BATCH);
    }
    priced.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let columns = priced.into_iter().map(|(_, index)| at_most(&mut lp.entries().get(index), lp.columns()[index].cost));
    let mut broken = Vec::from_iter(columns);

    // The worth of duals is concave, so it is held to the level by its tangents.
    let finite_side = |(row, dual): (usize, &f64)| {
        let sides = [*dual, 1.0, -1.0].map(|rate| side(rate, lp.row_bounds(row)));
        sides.into_iter().find(|side| side.is_finite()).unwrap_or(0.0)
    };
    let (mut slopes, mut least) = (Vec::from_iter(duals.iter().enumerate().map(finite_side)), level);
    for (index, own) in lp.columns()[..first_column].iter().enumerate() {
        let value = side(own.cost - prices[index], (own.lower, own.upper));
        lp.entries().get(index).for_each(|(row, entry)| slopes[row] -= value * entry);
        least -= value * own.cost;
    }
    broken.extend((dot(&slopes, duals) < least - tolerance).then_some(Constraint { normal: slopes, least }));
    broken
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Projection {
    /// Moves to the nearest duals that keep this constraint and the active ones, of which some may cease to be.
    fn enforce(&mut self, Constraint { normal, least }: Constraint, tolerance: f64) -> Option<()> {
        let (mut breach, mut multiplier) = (least - dot(&normal, &self.duals), 0.0);
        while breach > 1e-4 * tolerance || multiplier > 0.0 {
            self.steps_left = self.steps_left.checked_sub(1)?;
            effort::spend(200 + 5 * normal.len() + self.factor.len().pow(2) / 4);
            let mut within = self.basis.dots(normal.iter().copied());
            let mut direction = self.basis.combine(within.iter().copied());
            direction.iter_mut().zip(&normal).for_each(|(own, normal)| *own = normal - *own);
            let (outside, shares) = (dot(&direction, &direction), self.shares(&within));
            let full = if outside > DEPENDENT * dot(&within, &within) { breach / outside } else { f64::INFINITY };
            let falling = self.multipliers.iter().zip(&shares).enumerate().filter(|(_, (_, share))| **share > 1e-9);
            let first = falling.map(|(index, (own, share))| (own / share, index)).min_by(|a, b| a.0.total_cmp(&b.0));
            let leaving = first.filter(|(step, _)| *step < full);
            let step = Some(leaving.map_or(full, |(step, _)| step)).filter(|step| step.is_finite())?;
            let moved = if full.is_finite() { step } else { 0.0 };
            self.duals.iter_mut().zip(&direction).for_each(|(dual, own)| *dual += moved * own);
            self.multipliers.iter_mut().zip(shares).for_each(|(own, share)| *own = (*own - step * share).max(0.0));
            (breach, multiplier) = (breach - moved * outside, multiplier + step);
            let Some((_, index)) = leaving else {
                let inverse = within.push_mut(outside.sqrt()).recip();
                direction.iter_mut().for_each(|own| *own *= inverse);
                self.basis.push(&direction);
                self.factor.push(within);
                self.multipliers.push(multiplier);
                break;
            };
            self.release(index);
        }
        Some(())
    }

    /// A vector of the span as shares of the active normals.
    fn shares(&self, within: &[f64]) -> Vec<f64> {
        let mut shares = within.to_vec();
        for (index, row) in self.factor.iter().enumerate().rev() {
            let share = shares[index] / row[index];
            shares[..index].iter_mut().zip(row).for_each(|(own, entry)| *own -= share * entry);
            shares[index] = share;
        }
        shares
    }

    /// Drops an active constraint, and makes the factor triangular again by Givens rotations.
    fn release(&mut self, index: usize) {
        self.multipliers.remove(index);
        self.factor.remove(index);
        effort::spend((self.factor.len() - index).pow(2));
        for column in index..self.factor.len() {
            let (a, b) = (self.factor[column][column], self.factor[column][column + 1]);
            let length = (a * a + b * b).sqrt();
            let (cosine, sine) = (a / length, b / length);
            for row in &mut self.factor[column..] {
                let (a, b) = (row[column], row[column + 1]);
                (row[column], row[column + 1]) = (cosine * a + sine * b, cosine * b - sine * a);
            }
            self.factor[column].pop();
            self.basis.rotate(column, cosine, sine);
        }
        self.basis.pop();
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
