//! Changes to a program. Each keeps the basis, as far as its variables stay.

use std::sync::OnceLock;

use super::{OWN, Simplex, Sparse, Variable};

/// Which variables are basic, and which are at their upper bounds.
#[derive(Clone)]
pub struct Basis(Box<[i8]>);

impl Simplex {
    /// Adds rows, each with its bounds and its penalty. `entries` gives a column's entries in them, counted from the first.
    pub fn add_rows(&mut self, rows: &[(f64, f64, f64)], mut entries: impl FnMut(usize, &mut Vec<(usize, f64)>)) {
        let (first, mut columns, mut more) = (self.rows(), Sparse::default(), Vec::new());
        for column in 0..self.columns.count() {
            more.clear();
            entries(column, &mut more);
            columns.push(self.columns.get(column).chain(more.iter().map(|(row, value)| (first + row, *value))));
        }
        let own = rows.iter().flat_map(|(.., penalty)| {
            let breach = Variable::new(*penalty, 0.0, 0.0);
            [Variable { is_basic: true, ..Variable::new(0.0, 0.0, 0.0) }, breach, breach]
        });
        self.variables.splice(OWN * first..OWN * first, own);
        self.duals.resize(first + rows.len(), 0.0);
        (self.columns, self.by_row) = (columns, OnceLock::new());
        self.basis.clear();
        rows.iter().enumerate().for_each(|(row, (lower, upper, _))| self.set_row_bounds(first + row, *lower, *upper));
    }

    /// Drops the rows for which `keep` is false. Later rows move down.
    pub fn retain_rows(&mut self, keep: &[bool]) {
        let mut count = 0..;
        let places: Vec<Option<usize>> = keep.iter().map(|stays| stays.then(|| count.next()).flatten()).collect();
        let mut columns = Sparse::default();
        for column in 0..self.columns.count() {
            columns.push(self.columns.get(column).filter_map(|(row, value)| Some((places[row]?, value))));
        }
        let (mut by_variable, mut by_row) = (keep.iter().flat_map(|stays| [*stays; OWN]), keep.iter());
        self.variables.retain(|_| by_variable.next().unwrap_or(true));
        self.duals.retain(|_| by_row.next().is_some_and(|stays| *stays));
        (self.columns, self.by_row) = (columns, OnceLock::new());
        self.basis.clear();
    }

    /// `lower` is finite, and no row is among the entries twice.
    pub fn add_column(&mut self, cost: f64, lower: f64, upper: f64, entries: impl IntoIterator<Item = (usize, f64)>) {
        self.columns.push(entries);
        self.by_row.take();
        let reduced = cost - self.columns.dot(self.columns.count() - 1, &self.duals);
        self.variables.push(Variable { reduced, ..Variable::new(cost, lower, upper) });
    }

    /// Drops the columns for which `keep` is false, which are out of the basis and at 0. Later columns move down.
    pub fn retain_columns(&mut self, keep: &[bool]) {
        let (first, mut columns) = (OWN * self.rows(), Sparse::default());
        let mut places: Vec<usize> = (0..first).collect();
        for (column, stays) in keep.iter().enumerate() {
            places.push(first + columns.count());
            if *stays {
                self.variables[first + columns.count()] = self.variables[first + column];
                columns.push(self.columns.get(column));
            }
        }
        self.variables.truncate(first + columns.count());
        self.basis.iter_mut().for_each(|index| *index = places[*index]);
        (self.columns, self.by_row) = (columns, OnceLock::new());
    }

    pub fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        self.bound(OWN * self.rows() + column, lower, upper);
    }

    pub fn set_row_bounds(&mut self, row: usize, lower: f64, upper: f64) {
        let room = |bound: f64| if bound.is_finite() { f64::INFINITY } else { 0.0 };
        self.bound(OWN * row, -upper, -lower);
        self.bound(OWN * row + 1, 0.0, room(lower));
        self.bound(OWN * row + 2, 0.0, room(upper));
    }

    /// What each unit by which the row falls short, and is exceeded, costs.
    pub fn set_penalties(&mut self, row: usize, short: f64, over: f64) {
        (self.variables[OWN * row + 1].cost, self.variables[OWN * row + 2].cost) = (short, over);
    }

    pub fn basis(&self) -> Basis {
        Basis(
            self.variables
                .iter()
                .map(|own| {
                    if own.is_basic {
                        0
                    } else if own.side < 0 {
                        -1
                    } else {
                        1
                    }
                })
                .collect(),
        )
    }

    /// Takes the basis of a program with the same rows and columns.
    pub fn set_basis(&mut self, basis: &Basis) {
        for (own, side) in self.variables.iter_mut().zip(&basis.0) {
            own.rest(*side < 0);
            if *side == 0 {
                (own.is_basic, own.side) = (true, 0);
            }
        }
        self.basis.clear();
    }

    /// Starts again from the slacks, for when the pivots have lost their way.
    pub fn forget_basis(&mut self) {
        self.variables.iter_mut().for_each(|own| own.rest(false));
        self.basis.clear();
    }

    fn bound(&mut self, index: usize, lower: f64, upper: f64) {
        let own = &mut self.variables[index];
        (own.lower, own.upper) = (lower, upper);
        if !own.is_basic {
            own.rest(if own.side == 0 { own.reduced < 0.0 } else { own.side < 0 });
        }
    }
}
