//! Dual pivots, with steepest-edge pricing (Forrest and Goldfarb 1992) and the ratio test of Harris (1973).

use super::{End, FEASIBLE, LEAST_PIVOT, Pivoting, STALL, Simplex, jitter};

/// What every pivot reads or changes of every variable, kept side by side for as long as the pivots last.
#[derive(Default)]
struct Columns {
    reduced: Vec<f64>,
    sides: Vec<f64>,
    /// The pivot's row.
    products: Vec<f64>,
    ties: Vec<usize>,
}

impl Simplex {
    /// Mends every broken bound. Costs are shifted as far as it takes to keep the basis dual feasible.
    pub(super) fn dual_pivots(&mut self, cutoff: f64, may_perturb: bool, work: &mut Pivoting) -> End {
        let (tolerance, mut stalled, all) = (self.tolerance(), 0, &mut Columns::default());
        work.cost_shifts = vec![0.0; self.variables.len()];
        // Columns that would pay are held back, so the objective is then no guide to the optimum.
        let is_held_back = self.variables.iter().any(|own| own.slope() < -1e3 * tolerance);
        all.read(self);
        all.shift_costs(if is_held_back && may_perturb { 1e3 * tolerance } else { 0.0 }, work);
        let end = loop {
            if self.objective > cutoff && !is_held_back {
                break End::Beyond;
            }
            let Some(row) = self.leaving_row() else { break End::Optimal };
            if !self.may_pivot(work) {
                break End::Unfinished;
            }
            let leaving = self.variables[self.basis[row]];
            let is_above = leaving.value > leaving.upper;
            let norm = self.compute_dense_row(row, &mut all.products, work);
            let entering = all.entering(if is_above { 1.0 } else { -1.0 }, tolerance);
            entering.inspect(|entering| self.compute_column_and_cross(*entering, work));
            let entering = entering.filter(|entering| self.is_sound(work.column[row], all.products[*entering]));
            if let Some(entering) = entering {
                let slope = all.sides[entering] * all.reduced[entering];
                stalled = if slope > tolerance { 0 } else { stalled + 1 };
                if slope < 0.0 {
                    work.cost_shifts[entering] -= std::mem::take(&mut all.reduced[entering]);
                }
                let (excess, left) =
                    (leaving.value - if is_above { leaving.upper } else { leaving.lower }, self.basis[row]);
                self.variables[entering].reduced = all.reduced[entering];
                self.update_row_weights(row, entering, norm, work);
                self.displace(entering, excess / work.column[row], &work.column);
                let step = self.exchange(row, entering, is_above, &work.column);
                all.reduced.iter_mut().zip(&all.products).for_each(|(reduced, product)| *reduced -= step * product);
                for index in [entering, left] {
                    (all.reduced[index], all.sides[index]) =
                        (self.variables[index].reduced, self.variables[index].side.into());
                }
            } else if self.factor.is_fresh() {
                break End::Unfinished;
            }
            if entering.is_none() || self.factor.is_worn(self.rows()) {
                self.refresh(work);
                all.read(self);
            }
            if stalled >= if may_perturb { STALL } else { 10 * STALL } {
                all.shift_costs(tolerance * if may_perturb { 1e3 } else { 10.0 }, work);
                stalled = 0;
            }
        };
        work.cost_shifts.clear();
        end
    }

    fn leaving_row(&self) -> Option<usize> {
        let mut best = (0.0, None);
        for (row, own) in self.basis.iter().map(|index| &self.variables[*index]).enumerate() {
            let (breach, weight) = (own.breach(), f64::from(own.weight));
            // One test that seldom holds is quicker than two.
            if (breach * breach > best.0 * weight) & (breach > FEASIBLE) {
                best = (breach * breach / weight, Some(row));
            }
        }
        best.1
    }

    /// Works out a row of the inverse, which it leaves in `work.column`, and its product with every variable. That goes
    /// by the rows of the matrix, which are few and long. Gives the row's squared length.
    fn compute_dense_row(&self, row: usize, products: &mut Vec<f64>, work: &mut Pivoting) -> f64 {
        work.column.fill(0.0);
        work.column[row] = 1.0;
        self.factor.backward::<1>(work.column.as_chunks_mut().0);
        products.clear();
        products.extend(work.column.iter().flat_map(|value| [*value, *value, -value]));
        products.extend(self.products(work.column.iter().copied()));
        work.column.iter().map(|value| value * value).sum()
    }

    /// Works out a variable's column. The pair then has the inverse times the pivot's row of it, and that column.
    fn compute_column_and_cross(&self, index: usize, work: &mut Pivoting) {
        work.pair.iter_mut().zip(&mut work.column).for_each(|(own, value)| own[0] = std::mem::take(value));
        self.add_multiple(index, 1.0, &mut work.column);
        work.pair.iter_mut().zip(&work.column).for_each(|(own, value)| own[1] = *value);
        self.factor.forward(&mut work.pair);
        work.column.iter_mut().zip(&work.pair).for_each(|(value, own)| *value = own[1]);
    }

    /// `norm` is the squared length of the pivot's row of the inverse.
    fn update_row_weights(&mut self, row: usize, entering: usize, norm: f64, work: &Pivoting) {
        let (inverse, mut length) = (work.column[row].recip(), 0.0);
        for (index, [cross, rate]) in self.basis.iter().zip(&work.pair) {
            let (ratio, own) = (rate * inverse, &mut self.variables[*index]);
            own.weight = ((f64::from(own.weight) + ratio * (ratio * norm - 2.0 * cross)) as f32).clamp(0.05, 1e12);
            length += ratio * ratio;
        }
        self.variables[self.basis[row]].weight = length.clamp(1.0, 1e12) as f32;
        self.variables[entering].weight = (norm * inverse * inverse).clamp(0.05, 1e12) as f32;
    }
}

impl Columns {
    fn read(&mut self, lp: &Simplex) {
        self.reduced.clear();
        self.reduced.extend(lp.variables.iter().map(|own| own.reduced));
        self.sides.clear();
        self.sides.extend(lp.variables.iter().map(|own| f64::from(own.side)));
    }

    /// Makes it cost at least `margin`, and no two the same, to move any variable off its bound.
    fn shift_costs(&mut self, margin: f64, work: &mut Pivoting) {
        for (index, (reduced, side)) in self.reduced.iter_mut().zip(&self.sides).enumerate() {
            if (side * *reduced < margin) & (*side != 0.0) {
                let shifted = side * margin * jitter(index);
                work.cost_shifts[index] += shifted - std::mem::replace(reduced, shifted);
            }
        }
    }

    /// The largest pivot among the variables whose reduced costs reach 0 first, or nearly so.
    fn entering(&mut self, direction: f64, tolerance: f64) -> Option<usize> {
        let Self { reduced, sides, products, ties } = self;
        let mut reach = f64::MAX;
        ties.clear();
        for (index, ((reduced, side), product)) in reduced.iter().zip(&*sides).zip(&*products).enumerate() {
            let (size, slope) = (direction * side * product, side * reduced);
            if (slope <= reach * size) & (size > LEAST_PIVOT) {
                reach = reach.min((slope.max(0.0) + tolerance) / size);
                ties.push(index);
            }
        }
        let ties =
            ties.iter().copied().filter(|index| sides[*index] * reduced[*index] / products[*index].abs() <= reach);
        ties.max_by(|a, b| products[*a].abs().total_cmp(&products[*b].abs()))
    }
}
