//! A program's matrix by row, for multiplying a vector with every column.

use super::dense::Dense;
use super::factor::NEGLIGIBLE;
use super::sparse::Sparse;
use crate::effort;

/// A matrix is kept dense if at least one entry in so many is not 0, and it has at most so many in all.
const DENSE_FROM: usize = 6;
const MOST_DENSE: usize = 1 << 17;

pub enum Rows {
    Dense(Dense),
    /// With the number of columns.
    Sparse(Sparse, usize),
}

impl Rows {
    pub fn new(columns: &Sparse, rows: usize) -> Self {
        effort::spend(2 * columns.size());
        if !Self::are_dense(columns, rows) {
            return Self::Sparse(columns.transposed(rows), columns.count());
        }
        let mut dense = Dense::zeros(rows, columns.count());
        for column in 0..columns.count() {
            columns.get(column).for_each(|(row, value)| dense.line_mut(row)[column] = value);
        }
        Self::Dense(dense)
    }

    pub fn are_dense(columns: &Sparse, rows: usize) -> bool {
        rows * columns.count() <= (DENSE_FROM * columns.size()).min(MOST_DENSE)
    }

    /// The product of a vector with each column.
    pub fn products(&self, vector: impl Iterator<Item = f64>) -> Vec<f64> {
        let (rows, mut products) = match self {
            Self::Dense(dense) => return dense.combine(vector),
            Self::Sparse(rows, columns) => (rows, vec![0.0; *columns]),
        };
        for (row, value) in vector.enumerate().filter(|(_, value)| value.abs() > NEGLIGIBLE) {
            effort::spend(rows.get(row).len());
            rows.get(row).for_each(|(column, entry)| products[column] += value * entry);
        }
        products
    }
}
