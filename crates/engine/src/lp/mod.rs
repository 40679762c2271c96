//! A sparse revised simplex for master problems, which are solved thousands of times with small changes between.
//!
//! A copy is a complete warm start, and may move between threads. Every row is elastic: it may be broken at a penalty
//! for each unit, so a program always has a solution. No proof rests on the pivots, since the kernel works each bound
//! out afresh from the duals.

mod dense;
mod dual;
mod edit;
mod elimination;
mod entropic;
mod factor;
mod primal;
mod rows;
mod sparse;
#[cfg(test)]
mod tests;

use std::sync::{Arc, OnceLock};

pub use self::dense::Dense;
pub use self::edit::Basis;
pub use self::entropic::Entropic;
use self::factor::{Factor, NEGLIGIBLE};
use self::rows::Rows;
pub use self::sparse::Sparse;
use crate::run::Run;
use crate::{effort, scramble};

/// The breach of a bound that counts as none.
const FEASIBLE: f64 = 1e-9;
/// The reduced cost that counts as none, as a share of the objective or the largest dual.
const OPTIMAL: f64 = 1e-11;
const LEAST_PIVOT: f64 = 1e-7;
/// After this many pivots in a row that gain nothing, ties are broken by perturbing the program.
const STALL: usize = 12;
/// Each row has its slack, its shortfall and its excess as variables. They come before the columns.
const OWN: usize = 3;

#[derive(Clone, Default)]
pub struct Simplex {
    variables: Vec<Variable>,
    columns: Sparse,
    /// The same by row, once that is needed. Copies share it until their columns change.
    by_row: OnceLock<Arc<Rows>>,
    /// The variable that is basic in each row. Empty while there is no factorisation.
    basis: Vec<usize>,
    factor: Factor,
    duals: Vec<f64>,
    objective: f64,
}

#[derive(Clone, Copy)]
pub struct Variable {
    pub cost: f64,
    pub lower: f64,
    pub upper: f64,
    pub value: f64,
    pub reduced: f64,
    /// Its steepest-edge weight: that of its row while it is basic, and else that of its column.
    weight: f32,
    pub is_basic: bool,
    /// The way in which it can leave its bound: 1, -1, or 0 if it is basic or fixed.
    side: i8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Optimal,
    /// The objective has passed the cutoff.
    Beyond,
    Unfinished,
}

/// The working space and the budget of one solve.
struct Pivoting<'a> {
    run: &'a Run,
    pivots_left: usize,
    /// What is added to each cost, and to each pair of bounds, to break ties and absorb rounding error.
    cost_shifts: Vec<f64>,
    bound_shifts: Vec<(f64, f64)>,
    column: Vec<f64>,
    /// Two interleaved vectors, of which the first is a row of the inverse.
    pair: Vec<[f64; 2]>,
    /// The products of both with each variable that may enter, where the first is not 0.
    products: Vec<(usize, [f64; 2])>,
}

impl Variable {
    fn new(cost: f64, lower: f64, upper: f64) -> Self {
        let mut own = Self { cost, lower, upper, value: lower, reduced: 0.0, weight: 1.0, is_basic: false, side: 0 };
        own.rest(false);
        own
    }

    /// Takes it out of the basis, to its upper or lower bound, or to the other if that one is infinite.
    fn rest(&mut self, at_upper: bool) {
        let at_upper = self.upper.is_finite() && (at_upper || !self.lower.is_finite());
        (self.value, self.side) = if at_upper { (self.upper, -1) } else { (self.lower, 1) };
        self.is_basic = false;
        if self.lower >= self.upper || !self.value.is_finite() {
            (self.value, self.side) = (if self.value.is_finite() { self.value } else { 0.0 }, 0);
        }
    }

    fn breach(&self) -> f64 {
        (self.lower - self.value).max(self.value - self.upper)
    }

    /// What each unit of moving it off its bound would cost.
    fn slope(&self) -> f64 {
        f64::from(self.side) * self.reduced
    }
}

impl Simplex {
    pub fn rows(&self) -> usize {
        self.duals.len()
    }

    pub fn columns(&self) -> &[Variable] {
        &self.variables[OWN * self.rows()..]
    }

    pub fn entries(&self) -> &Sparse {
        &self.columns
    }

    /// The product of each column with a figure for each row.
    pub fn products(&self, vector: impl Iterator<Item = f64>) -> Vec<f64> {
        self.by_row.get_or_init(|| Arc::new(Rows::new(&self.columns, self.rows()))).products(vector)
    }

    pub fn row_bounds(&self, row: usize) -> (f64, f64) {
        (-self.variables[OWN * row].upper, -self.variables[OWN * row].lower)
    }

    pub fn activity(&self, row: usize) -> f64 {
        let own = &self.variables[OWN * row..][..OWN];
        own[2].value - own[1].value - own[0].value
    }

    /// Whether the row's slack is basic, so that the row can go without harm to the solution.
    pub fn is_slack(&self, row: usize) -> bool {
        self.variables[OWN * row].is_basic
    }

    /// Whether the solution pays to break a row.
    pub fn breaks_rows(&self) -> bool {
        self.variables[..OWN * self.rows()].chunks_exact(OWN).any(|own| own[1].value + own[2].value > 1e-7)
    }

    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// A column's reduced cost is its cost less the sum of its entries times these.
    pub fn duals(&self) -> &[f64] {
        &self.duals
    }

    /// The reduced cost that counts as none.
    pub fn tolerance(&self) -> f64 {
        OPTIMAL * self.duals.iter().fold(self.objective.abs().max(1.0), |most, dual| dual.abs().max(most))
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.variables[..]) + 12 * self.columns.size() + self.factor.bytes() + 16 * self.rows()
    }

    /// Goes on from the last basis: by dual pivots while a bound is broken, and then by primal ones.
    pub fn solve(&mut self, cutoff: f64, most_pivots: usize, run: &Run) -> End {
        let work = &mut Pivoting {
            run,
            pivots_left: most_pivots,
            cost_shifts: Vec::new(),
            bound_shifts: Vec::new(),
            column: vec![0.0; self.rows()],
            pair: vec![[0.0; 2]; self.rows()],
            products: Vec::new(),
        };
        if self.basis.len() != self.rows() {
            self.factorise();
        }
        self.compute_values();
        self.compute_duals(&[]);
        // Taking the shifts of one method off may leave a little for the other, each time less.
        for pass in 0..12 {
            let (leeway, mut end) = (if pass < 6 { 2.0 } else { 100.0 }, End::Optimal);
            if self.basis.iter().any(|index| self.variables[*index].breach() > leeway * FEASIBLE) {
                end = self.dual_pivots(cutoff, pass < 2, work);
            } else if let tolerance = leeway * self.tolerance()
                && self.variables.iter().any(|own| own.slope() < -tolerance)
            {
                end = self.primal_pivots(pass < 3, work);
            } else {
                return end;
            }
            self.variables.iter_mut().filter(|own| !own.is_basic).for_each(|own| own.rest(own.side < 0));
            if pass >= 3 {
                self.factorise();
            }
            self.compute_values();
            self.compute_duals(&[]);
            if end != End::Optimal {
                return end;
            }
        }
        End::Unfinished
    }

    fn add_multiple(&self, index: usize, factor: f64, vector: &mut [f64]) {
        match index.checked_sub(OWN * self.rows()) {
            Some(column) => self.columns.get(column).for_each(|(row, value)| vector[row] += factor * value),
            None => vector[index / OWN] += if index % OWN == 2 { -factor } else { factor },
        }
    }

    /// Builds the inverse afresh. Dependent variables leave the basis, and slacks fill it up.
    fn factorise(&mut self) {
        let basic: Vec<usize> = (0..self.variables.len()).filter(|index| self.variables[*index].is_basic).collect();
        let mut matrix = Sparse::default();
        for index in &basic {
            match index.checked_sub(OWN * self.rows()) {
                Some(column) => matrix.push(self.columns.get(column)),
                None => matrix.push([(index / OWN, if index % OWN == 2 { -1.0 } else { 1.0 })]),
            }
            self.variables[*index].is_basic = false;
        }
        let (factor, owners) = elimination::factorise(&matrix, self.rows());
        effort::spend(300 + 12 * matrix.size() + 40 * factor.size() + 20 * self.rows());
        self.factor = factor.quickest(self.rows());
        self.basis = owners.iter().enumerate().map(|(row, owner)| owner.map_or(OWN * row, |own| basic[own])).collect();
        for index in &self.basis {
            (self.variables[*index].is_basic, self.variables[*index].side) = (true, 0);
        }
        for index in basic {
            if !self.variables[index].is_basic {
                self.variables[index].rest(false);
            }
        }
    }

    fn compute_values(&mut self) {
        let mut values = vec![0.0; self.rows()];
        for (index, own) in self.variables.iter().enumerate().filter(|(_, own)| !own.is_basic && own.value != 0.0) {
            self.add_multiple(index, -own.value, &mut values);
        }
        self.factor.forward::<1>(values.as_chunks_mut().0);
        self.basis.iter().zip(values).for_each(|(index, value)| self.variables[*index].value = value);
        // Rounding error in a shortfall, times its penalty, would swamp the objective.
        let counted = self
            .variables
            .iter()
            .enumerate()
            .filter(|(index, own)| *index >= OWN * self.duals.len() || own.value.abs() > FEASIBLE);
        self.objective = counted.map(|(_, own)| own.cost * own.value).sum();
    }

    fn compute_duals(&mut self, shifts: &[f64]) {
        let shift = |index: usize| shifts.get(index).copied().unwrap_or(0.0);
        let Self { variables, columns, basis, factor, duals, .. } = self;
        duals.iter_mut().zip(&*basis).for_each(|(dual, index)| *dual = variables[*index].cost + shift(*index));
        factor.backward::<1>(duals.as_chunks_mut().0);
        for (index, own) in variables.iter_mut().enumerate() {
            let price = match index.checked_sub(OWN * duals.len()) {
                Some(column) => columns.dot(column, duals),
                None if index % OWN == 2 => -duals[index / OWN],
                None => duals[index / OWN],
            };
            own.reduced = if own.is_basic { 0.0 } else { own.cost + shift(index) - price };
        }
        effort::spend(200 + columns.size() + 2 * factor.size() + 8 * variables.len());
    }

    fn refresh_if_worn(&mut self, work: &Pivoting) {
        if self.factor.is_worn(self.rows()) {
            self.refresh(work);
        }
    }

    /// Takes one pivot from the budget. False if the budget or the run is at its end.
    fn may_pivot(&self, work: &mut Pivoting) -> bool {
        effort::spend(200 + 2 * self.factor.size() + 7 * self.variables.len());
        work.pivots_left = work.pivots_left.saturating_sub(1);
        work.pivots_left > 0 && !(work.pivots_left.is_multiple_of(16) && work.run.stopped())
    }

    fn refresh(&mut self, work: &Pivoting) {
        self.factorise();
        self.compute_values();
        self.compute_duals(&work.cost_shifts);
    }

    fn compute_column(&self, index: usize, work: &mut Pivoting) {
        work.column.fill(0.0);
        self.add_multiple(index, 1.0, &mut work.column);
        self.factor.forward::<1>(work.column.as_chunks_mut().0);
    }

    /// Works out a row of the inverse, beside the product of the inverse with the pair's second vector.
    fn compute_row(&self, row: usize, work: &mut Pivoting) {
        let Pivoting { pair, products, .. } = work;
        pair.iter_mut().for_each(|own| own[0] = 0.0);
        pair[row][0] = 1.0;
        self.factor.backward(pair);
        products.clear();
        let (own, columns) = self.variables.split_at(OWN * self.rows());
        for (row, values) in pair.iter().enumerate().filter(|(_, values)| values[0].abs() > NEGLIGIBLE) {
            let signed = (OWN * row..).zip([*values, *values, values.map(|value| -value)]);
            products.extend(signed.filter(|(index, _)| own[*index].side != 0));
        }
        let is_dense = Rows::are_dense(&self.columns, self.rows());
        let dense = is_dense.then(|| [0, 1].map(|lane| self.products(pair.iter().map(|own| own[lane]))));
        effort::spend(if is_dense { 0 } else { self.columns.size() });
        for (column, _) in columns.iter().enumerate().filter(|(_, own)| own.side != 0) {
            let values =
                dense.as_ref().map_or_else(|| self.columns.dots(column, pair), |[a, b]| [a[column], b[column]]);
            if values[0].abs() > NEGLIGIBLE {
                products.push((own.len() + column, values));
            }
        }
    }

    /// Moves a variable that is out of the basis, whose column has been computed.
    fn displace(&mut self, index: usize, change: f64, column: &[f64]) {
        self.objective += self.variables[index].reduced * change;
        self.variables[index].value += change;
        for (basic, rate) in self.basis.iter().zip(column) {
            self.variables[*basic].value -= change * rate;
        }
    }

    /// Swaps `entering`, whose column has been computed, into `row`. The variable that leaves keeps its value.
    /// Gives the multiple of the pivot's row that the other reduced costs have to lose.
    fn exchange(&mut self, row: usize, entering: usize, leaves_at_upper: bool, column: &[f64]) -> f64 {
        let step = self.variables[entering].reduced / column[row];
        let leaving = &mut self.variables[std::mem::replace(&mut self.basis[row], entering)];
        let value = leaving.value;
        leaving.rest(leaves_at_upper);
        (leaving.value, leaving.reduced) = (value, -step);
        let own = &mut self.variables[entering];
        (own.is_basic, own.side, own.reduced) = (true, 0, 0.0);
        self.factor.update(row, column);
        step
    }

    /// Whether the pivot is the same by column and by row, as it is until rounding error has grown.
    fn is_sound(&self, by_column: f64, by_row: f64) -> bool {
        (by_column - by_row).abs() <= 1e-7 * by_column.abs() || (self.factor.is_fresh() && by_column * by_row > 0.0)
    }
}

/// A repeatable number from 1 to 2.
fn jitter(index: usize) -> f64 {
    1.0 + (scramble(index as u64) >> 40) as f64 / f64::from(1 << 24)
}
