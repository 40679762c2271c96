//! Dual pivots, with steepest-edge pricing (Forrest and Goldfarb 1992) and the ratio test of Harris (1973).

use super::{End, FEASIBLE, LEAST_PIVOT, Pivoting, STALL, Simplex, jitter};

impl Simplex {
    /// Mends every broken bound. Costs are shifted as far as it takes to keep the basis dual feasible.
    pub(super) fn dual_pivots(&mut self, cutoff: f64, may_perturb: bool, work: &mut Pivoting) -> End {
        let (tolerance, mut stalled) = (self.tolerance(), 0);
        work.cost_shifts = vec![0.0; self.variables.len()];
        // Columns that would pay are held back, so the objective is then no guide to the optimum.
        let is_held_back = self.variables.iter().any(|own| own.slope() < -1e3 * tolerance);
        self.shift_costs(if is_held_back && may_perturb { 1e3 * tolerance } else { 0.0 }, work);
        let end = loop {
            if self.objective > cutoff && !is_held_back {
                break End::Beyond;
            }
            if !self.may_pivot(work) {
                break End::Unfinished;
            }
            self.refresh_if_worn(work);
            let Some(row) = self.leaving_row() else { break End::Optimal };
            let leaving = self.variables[self.basis[row]];
            let is_above = leaving.value > leaving.upper;
            work.pair.fill([0.0; 2]);
            self.compute_row(row, work);
            let entering = self.entering_variable(if is_above { 1.0 } else { -1.0 }, tolerance, &work.products);
            let norm = work.pair.iter().map(|[value, _]| value * value).sum();
            entering.inspect(|(entering, _)| self.compute_column_and_cross(*entering, work));
            let Some((entering, _)) = entering.filter(|(_, product)| self.is_sound(work.column[row], *product)) else {
                if self.factor.is_fresh() {
                    break End::Unfinished;
                }
                self.refresh(work);
                continue;
            };
            let own = &mut self.variables[entering];
            stalled = if own.slope() > tolerance { 0 } else { stalled + 1 };
            if own.slope() < 0.0 {
                work.cost_shifts[entering] -= std::mem::take(&mut own.reduced);
            }
            let excess = leaving.value - if is_above { leaving.upper } else { leaving.lower };
            self.update_row_weights(row, entering, norm, work);
            self.displace(entering, excess / work.column[row], &work.column);
            self.exchange(row, entering, is_above, work);
            if stalled >= if may_perturb { STALL } else { 10 * STALL } {
                self.shift_costs(tolerance * if may_perturb { 1e3 } else { 10.0 }, work);
                stalled = 0;
            }
        };
        work.cost_shifts.clear();
        end
    }

    /// Makes it cost at least `margin`, and no two the same, to move any variable off its bound.
    fn shift_costs(&mut self, margin: f64, work: &mut Pivoting) {
        for (index, own) in self.variables.iter_mut().enumerate().filter(|(_, own)| own.side != 0) {
            if own.slope() < margin {
                let reduced = f64::from(own.side) * margin * jitter(index);
                work.cost_shifts[index] += reduced - std::mem::replace(&mut own.reduced, reduced);
            }
        }
    }

    fn leaving_row(&self) -> Option<usize> {
        let mut best = (0.0, None);
        for (row, own) in self.basis.iter().map(|index| &self.variables[*index]).enumerate() {
            let breach = own.breach();
            if breach > FEASIBLE && breach * breach > best.0 * f64::from(own.weight) {
                best = (breach * breach / f64::from(own.weight), Some(row));
            }
        }
        best.1
    }

    /// The largest pivot among the variables whose reduced costs reach 0 first, or nearly so.
    fn entering_variable(
        &self,
        direction: f64,
        tolerance: f64,
        products: &[(usize, [f64; 2])],
    ) -> Option<(usize, f64)> {
        let candidates = products.iter().filter_map(|(index, [product, _])| {
            let own = &self.variables[*index];
            let size = direction * product * f64::from(own.side);
            (size > LEAST_PIVOT).then(|| (*index, *product, size, own.slope().max(0.0)))
        });
        let reach = candidates.clone().fold(f64::INFINITY, |reach, (.., size, slope)| {
            if slope + tolerance < reach * size { (slope + tolerance) / size } else { reach }
        });
        let ties = candidates.filter(|(.., size, slope)| *slope <= reach * size);
        ties.max_by(|a, b| a.2.total_cmp(&b.2)).map(|(index, product, ..)| (index, product))
    }

    /// Works out a variable's column, and leaves the inverse times its own row first in the pair.
    fn compute_column_and_cross(&self, index: usize, work: &mut Pivoting) {
        work.column.fill(0.0);
        self.add_multiple(index, 1.0, &mut work.column);
        work.pair.iter_mut().zip(&work.column).for_each(|(own, value)| own[1] = *value);
        self.factor.forward(&mut work.pair);
        work.column.iter_mut().zip(&work.pair).for_each(|(value, own)| *value = own[1]);
    }

    /// `norm` is the squared length of the pivot's row of the inverse.
    fn update_row_weights(&mut self, row: usize, entering: usize, norm: f64, work: &Pivoting) {
        let pivot = work.column[row];
        for (index, [cross, rate]) in self.basis.iter().zip(&work.pair) {
            if *rate != 0.0 {
                let (ratio, own) = (rate / pivot, &mut self.variables[*index]);
                own.weight = (f64::from(own.weight) + ratio * (ratio * norm - 2.0 * cross)).clamp(0.05, 1e12) as f32;
            }
        }
        self.variables[self.basis[row]].weight =
            (work.column.iter().map(|rate| rate * rate).sum::<f64>() / (pivot * pivot)).clamp(1.0, 1e12) as f32;
        self.variables[entering].weight = (norm / (pivot * pivot)).clamp(0.05, 1e12) as f32;
    }
}
