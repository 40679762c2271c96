//! A simplex for small programs whose variables are all boxed, where a call to HiGHS would cost more than the pivots.
//!
//! It keeps the inverse of the basis as a dense matrix, so a copy is a complete warm start. Every basis of a boxed
//! program is dual feasible, so bounds may change and columns may come and go. And any duals at all give a true
//! bound: [`Simplex::certify`] works that out afresh, so rounding error in the pivots cannot falsify a proof.
//!
//! Row `i` is an equation with the logical variable `i`, whose bounds are those of the row.

mod dual;
mod entry;
mod primal;
#[cfg(test)]
mod tests;

use self::entry::Signed;
pub use self::entry::{Entry, Unit, Weighted};

const LEAST_PIVOT: f64 = 1e-6;
const NEGLIGIBLE: f64 = 1e-12;
const PIVOTS_PER_INVERSION: usize = 1_000;
const UNKNOWN: f64 = -1.0;
/// Columns are padded to this many entries, so that the length of a product seldom has to be predicted.
const HEAD: usize = 10;

#[derive(Clone)]
pub struct Simplex<E> {
    rows: usize,
    variables: Vec<Variable>,
    entries: Vec<E>,
    /// By rows.
    inverse: Vec<f64>,
    /// The variable that is basic in each row.
    basis: Vec<usize>,
    /// The squared length of each row of the inverse, for steepest-edge pricing. Worked out when needed.
    norms: Vec<f64>,
    duals: Vec<f64>,
    /// Duals far along the ray, when the last solve found the program infeasible.
    ray: Option<Vec<f64>>,
    objective: f64,
    tolerance: Tolerance,
    /// Pivots since the last inversion.
    age: usize,
}

/// The reduced cost, and the breach of a bound, that count as none.
#[derive(Clone, Copy)]
pub struct Tolerance {
    pub cost: f64,
    pub value: f64,
}

#[derive(Clone, Copy)]
pub struct Variable {
    cost: f64,
    pub reduced: f64,
    pub value: f64,
    pub lower: f64,
    pub upper: f64,
    first: u32,
    count: u16,
    pub is_basic: bool,
    /// The way in which it can leave its bound: 1, -1, or 0 if it is basic or fixed.
    side: i8,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum End {
    Optimal,
    /// The objective has passed the cutoff, or there is no solution.
    Beyond,
    Unfinished,
}

/// Working space, one for each thread.
pub struct Scratch {
    signed: Box<Signed>,
    /// The pivot row, by variable.
    coefficients: Vec<f64>,
    breakpoints: Vec<Breakpoint>,
    flips: Vec<u32>,
    column: Vec<f64>,
    row: Vec<f64>,
    /// A repeatable measure of the time spent.
    pub work: u64,
}

#[derive(Clone, Copy)]
struct Breakpoint {
    ratio: f64,
    size: f64,
    variable: u32,
}

impl Default for Scratch {
    fn default() -> Self {
        Self::new()
    }
}

impl Scratch {
    pub fn new() -> Self {
        let signed = vec![0.0; 1 << 16].try_into().expect("the length is that of the array");
        let (coefficients, breakpoints, flips, column, row) = Default::default();
        Self { signed, coefficients, breakpoints, flips, column, row, work: 0 }
    }

    fn sign(&mut self, vector: &[f64], factor: f64) {
        for (pair, value) in self.signed.as_chunks_mut::<2>().0.iter_mut().zip(vector) {
            *pair = [factor * value, -factor * value];
        }
    }

    #[inline]
    fn dot(&self, variable: &Variable, entries: &[impl Entry]) -> f64 {
        let Some((head, rest)) = entries[variable.padded()].split_first_chunk::<HEAD>() else { return 0.0 };
        let at = |index: usize| head[index].times(&self.signed);
        let sum = ((at(0) + at(1)) + (at(2) + at(3))) + ((at(4) + at(5)) + (at(6) + at(7))) + (at(8) + at(9));
        // Two running sums do not wait for each other.
        let (pairs, last) = rest.as_chunks::<2>();
        let sums =
            pairs.iter().fold([sum, 0.0], |sums, pair| [0, 1].map(|lane| sums[lane] + pair[lane].times(&self.signed)));
        last.iter().fold(sums[0] + sums[1], |sum, entry| sum + entry.times(&self.signed))
    }
}

impl Variable {
    #[inline]
    fn span(&self) -> std::ops::Range<usize> {
        self.first as usize..self.first as usize + usize::from(self.count)
    }

    #[inline]
    fn padded(&self) -> std::ops::Range<usize> {
        self.first as usize..self.first as usize + usize::from(self.count).max(HEAD)
    }

    /// Takes it out of the basis, at one of its bounds.
    fn rest_at(&mut self, value: f64) {
        (self.value, self.is_basic) = (value, false);
        self.side = i8::from(value < self.upper) - i8::from(value > self.lower);
    }

    /// The bound at which its reduced cost wants it.
    fn resting(&self, tolerance: f64) -> f64 {
        let stays_up = self.value >= self.upper && self.reduced < tolerance;
        if self.reduced < -tolerance || stays_up { self.upper } else { self.lower }
    }
}

impl<E: Entry> Simplex<E> {
    pub fn new(row_bounds: &[(f64, f64)], tolerance: Tolerance, scratch: &mut Scratch) -> Self {
        let rows = row_bounds.len();
        let logical = |(row, &(lower, upper)): (usize, &(f64, f64))| Variable {
            cost: 0.0,
            reduced: 0.0,
            value: 0.0,
            lower,
            upper,
            first: (row * HEAD) as u32,
            count: 1,
            is_basic: true,
            side: 0,
        };
        let mut simplex = Self {
            rows,
            variables: row_bounds.iter().enumerate().map(logical).collect(),
            entries: (0..rows).flat_map(|row| [E::minus(row)].into_iter().chain([E::PADDING; HEAD - 1])).collect(),
            inverse: vec![0.0; rows * rows],
            basis: (0..rows).collect(),
            norms: vec![UNKNOWN; rows],
            duals: vec![0.0; rows],
            ray: None,
            objective: 0.0,
            tolerance,
            age: 0,
        };
        simplex.invert(scratch);
        simplex
    }

    /// The logical variables come first.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// The duals behind the last solve's verdict.
    pub fn duals(&self) -> &[f64] {
        self.ray.as_deref().unwrap_or(&self.duals)
    }

    pub fn bytes(&self) -> usize {
        8 * self.inverse.len() + size_of_val(&self.entries[..]) + size_of_val(&self.variables[..])
    }

    /// Adds a variable from 0 to `upper`, at 0, and gives its index.
    pub fn add(&mut self, cost: f64, upper: f64, entries: impl IntoIterator<Item = E>) -> usize {
        let first = self.entries.len();
        self.entries.extend(entries);
        let prices = self.entries[first..].iter().map(|entry| entry.coefficient() * self.duals[entry.row()]);
        let (reduced, count) = (cost - prices.sum::<f64>(), (self.entries.len() - first) as u16);
        let variable = Variable {
            cost,
            reduced,
            value: 0.0,
            lower: 0.0,
            upper,
            first: first as u32,
            count,
            is_basic: false,
            side: i8::from(upper > 0.0),
        };
        self.entries.resize(variable.padded().end, E::PADDING);
        self.variables.push(variable);

        self.variables.len() - 1
    }

    pub fn set_bounds(&mut self, index: usize, lower: f64, upper: f64, scratch: &mut Scratch) {
        let variable = &mut self.variables[index];
        (variable.lower, variable.upper) = (lower, upper);
        if !variable.is_basic {
            let resting = variable.resting(self.tolerance.cost);
            self.shift(index, resting, scratch);
        }
    }

    /// Makes the variables a basis, as far as they are independent, with logical ones for the other rows.
    pub fn start_from(&mut self, basis: Vec<usize>, scratch: &mut Scratch) {
        self.variables.iter_mut().for_each(|variable| variable.is_basic = false);
        basis.iter().for_each(|index| self.variables[*index].is_basic = true);
        self.basis = basis;
        self.invert(scratch);
    }

    pub fn set_cost(&mut self, indices: impl Iterator<Item = usize>, cost: f64, scratch: &mut Scratch) {
        indices.for_each(|index| self.variables[index].cost = cost);
        self.recompute(scratch);
    }

    /// A variable's reduced cost at other duals.
    pub fn cost_at(&self, index: usize, duals: &[f64]) -> f64 {
        let own = &self.variables[index];
        own.cost - self.entries[own.span()].iter().map(|entry| entry.coefficient() * duals[entry.row()]).sum::<f64>()
    }

    /// Drops the variables from `first` on for which `keep` is false. Those must be out of the basis and at 0.
    pub fn retain(&mut self, first: usize, mut keep: impl FnMut(usize, &Variable) -> bool) {
        let Some(mut end) = self.variables.get(first).map(|variable| variable.first as usize) else { return };
        let mut moved: Vec<usize> = (0..first).collect();
        let mut kept = first;
        for index in first..self.variables.len() {
            let variable = self.variables[index];
            moved.push(kept);
            if keep(index, &variable) {
                self.entries.copy_within(variable.padded(), end);
                self.variables[kept] = Variable { first: end as u32, ..variable };
                (kept, end) = (kept + 1, end + variable.padded().len());
            }
        }
        self.variables.truncate(kept);
        self.entries.truncate(end);
        self.basis.iter_mut().for_each(|index| *index = moved[*index]);
    }

    /// The Lagrangian bound of [`Self::duals`]. It leaves their reduced costs in `reduced`.
    pub fn certify(&self, reduced: &mut Vec<f64>, scratch: &mut Scratch) -> f64 {
        scratch.sign(self.duals(), 1.0);
        reduced.clear();
        reduced.extend(self.variables.iter().map(|own| own.cost - scratch.dot(own, &self.entries)));
        self.variables.iter().zip(reduced).map(|(own, reduced)| (*reduced * own.lower).min(*reduced * own.upper)).sum()
    }

    /// Moves the duals by `step` along the priced row, whose variable leaves the basis at `target`.
    fn exchange(&mut self, row: usize, entering: usize, step: f64, direction: f64, target: f64, scratch: &mut Scratch) {
        let along = &self.inverse[row * self.rows..][..self.rows];
        self.duals.iter_mut().zip(along).for_each(|(dual, along)| *dual += direction * step * along);
        for (variable, coefficient) in self.variables.iter_mut().zip(&scratch.coefficients) {
            variable.reduced -= step * coefficient;
        }
        let leaving = &mut self.variables[self.basis[row]];
        leaving.rest_at(target);
        leaving.reduced = -direction * step;
        self.variables[entering].reduced = 0.0;
        self.pivot(row, entering, scratch);
        // A small pivot magnifies rounding error, so the next inversion comes sooner.
        self.age += if scratch.column[row].abs() < 1e-4 { PIVOTS_PER_INVERSION / 4 } else { 1 };
    }

    /// Works out the pivot row.
    fn price_row(&self, row: usize, direction: f64, scratch: &mut Scratch) {
        scratch.sign(&self.inverse[row * self.rows..][..self.rows], direction);
        scratch.work += (self.entries.len() + self.inverse.len() / 4) as u64;
        let mut coefficients = std::mem::take(&mut scratch.coefficients);
        coefficients.clear();
        coefficients.extend(self.variables.iter().map(|variable| scratch.dot(variable, &self.entries)));
        scratch.coefficients = coefficients;
    }

    /// Moves a variable that is out of the basis to `value`.
    fn shift(&mut self, index: usize, value: f64, scratch: &mut Scratch) {
        let change = value - self.variables[index].value;
        if change != 0.0 {
            self.solve_column(index, &mut scratch.column);
            self.displace(index, change, &scratch.column);
        }
        self.variables[index].rest_at(value);
    }

    fn displace(&mut self, index: usize, change: f64, column: &[f64]) {
        self.objective += self.variables[index].reduced * change;
        self.variables[index].value += change;
        for (basic, rate) in self.basis.iter().zip(column) {
            self.variables[*basic].value -= change * rate;
        }
    }

    /// The inverse times a variable's column.
    fn solve_column(&self, index: usize, column: &mut Vec<f64>) {
        column.clear();
        column.resize(self.rows, 0.0);
        for entry in &self.entries[self.variables[index].span()] {
            let (cells, sign) = (self.inverse[entry.row()..].iter().step_by(self.rows), entry.coefficient());
            column.iter_mut().zip(cells).for_each(|(sum, cell)| *sum += sign * cell);
        }
    }

    /// Brings a variable, whose solved column is in the scratch, into the basis.
    fn pivot(&mut self, row: usize, entering: usize, scratch: &mut Scratch) {
        let factor = scratch.column[row].recip();
        scratch.row.clear();
        let cells = self.inverse[row * self.rows..][..self.rows].iter();
        scratch.row.extend(cells.map(|cell| if cell.abs() > NEGLIGIBLE { cell * factor } else { 0.0 }));
        for ((cells, norm), rate) in self.inverse.chunks_exact_mut(self.rows).zip(&mut self.norms).zip(&scratch.column)
        {
            if rate.abs() > NEGLIGIBLE {
                cells.iter_mut().zip(&scratch.row).for_each(|(cell, along)| *cell -= rate * along);
                *norm = UNKNOWN;
            }
        }
        self.inverse[row * self.rows..][..self.rows].copy_from_slice(&scratch.row);
        self.variables[self.basis[row]].is_basic = false;
        (self.variables[entering].is_basic, self.variables[entering].side) = (true, 0);
        self.basis[row] = entering;
    }

    /// Builds the inverse afresh from the logical basis. A column that has become dependent is left out.
    pub fn invert(&mut self, scratch: &mut Scratch) {
        let wanted = std::mem::replace(&mut self.basis, (0..self.rows).collect());
        let mut is_free: Vec<bool> = self.variables[..self.rows].iter().map(|logical| !logical.is_basic).collect();
        self.variables.iter_mut().enumerate().for_each(|(index, variable)| variable.is_basic = index < self.rows);
        self.inverse.fill(0.0);
        self.inverse.iter_mut().step_by(self.rows + 1).for_each(|cell| *cell = -1.0);
        self.norms.fill(UNKNOWN);
        let mut wanted: Vec<usize> = wanted.into_iter().filter(|index| *index >= self.rows).collect();
        wanted.sort_unstable_by_key(|index| self.variables[*index].count);
        for index in wanted {
            self.solve_column(index, &mut scratch.column);
            let size = |row: &usize| scratch.column[*row].abs();
            let largest = (0..self.rows).filter(|row| is_free[*row]).max_by(|a, b| size(a).total_cmp(&size(b)));
            if let Some(row) = largest.filter(|row| size(row) > LEAST_PIVOT) {
                is_free[row] = false;
                self.pivot(row, index, scratch);
            }
        }
        self.age = 0;
        self.recompute(scratch);
    }

    /// Works out the duals, the reduced costs and the values from the inverse.
    fn recompute(&mut self, scratch: &mut Scratch) {
        self.duals.fill(0.0);
        for (cells, index) in self.inverse.chunks_exact(self.rows).zip(&self.basis) {
            let cost = self.variables[*index].cost;
            self.duals.iter_mut().zip(cells).for_each(|(dual, cell)| *dual += cost * cell);
        }
        scratch.sign(&self.duals, 1.0);
        let mut activity = vec![0.0; self.rows];
        for variable in self.variables.iter_mut() {
            let entries = &self.entries[variable.span()];
            if variable.is_basic {
                (variable.reduced, variable.value, variable.side) = (0.0, 0.0, 0);
            } else {
                variable.reduced = variable.cost - scratch.dot(variable, &self.entries);
                variable.rest_at(variable.resting(10.0 * self.tolerance.cost));
            }
            entries.iter().for_each(|entry| activity[entry.row()] += entry.coefficient() * variable.value);
        }
        for (cells, index) in self.inverse.chunks_exact(self.rows).zip(&self.basis) {
            self.variables[*index].value = -cells.iter().zip(&activity).map(|(cell, sum)| cell * sum).sum::<f64>();
        }
        self.objective = self.variables.iter().map(|variable| variable.cost * variable.value).sum();
    }
}
