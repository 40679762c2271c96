//! The inverse of a basis as a product of eta matrices: a sparse LU factorisation, and one more eta for each pivot since.
//! That of a small, dense basis is multiplied out.

use super::dense::Dense;
use super::sparse::Sparse;
use crate::effort;

pub const NEGLIGIBLE: f64 = 1e-13;
/// The most rows of an inverse that is multiplied out, and the least share of its entries that the etas must have.
const MOST_DENSE: usize = 200;
const DENSE_FROM: f64 = 0.06;

#[derive(Clone, Default)]
pub struct Factor {
    /// Each eta's row, and one over its pivot.
    pivots: Vec<(u32, f64)>,
    etas: Sparse,
    updates: usize,
    /// The entries before the first update.
    fresh_size: usize,
    /// The inverse by column, in place of the etas.
    dense: Option<Dense>,
}

impl Factor {
    /// The inverse of LU, where these are the etas of L and `upper` has those of U.
    pub fn followed_by_reverse_of(mut self, upper: &Self) -> Self {
        for (index, pivot) in upper.pivots.iter().enumerate().rev() {
            self.pivots.push(*pivot);
            self.etas.push(upper.etas.get(index));
        }
        Self { fresh_size: self.size(), ..self }
    }

    /// The same inverse, multiplied out if that is quicker.
    pub fn quickest(self, rows: usize) -> Self {
        if rows > MOST_DENSE || (self.etas.size() as f64) < DENSE_FROM * (rows * rows) as f64 {
            return self;
        }
        let mut dense = Dense::zeros(rows, rows);
        for first in (0..rows).step_by(8) {
            let mut columns = vec![[0.0; 8]; rows];
            columns[first..].iter_mut().take(8).enumerate().for_each(|(lane, own)| own[lane] = 1.0);
            self.forward(&mut columns);
            for lane in 0..8.min(rows - first) {
                dense.line_mut(first + lane).iter_mut().zip(&columns).for_each(|(own, values)| *own = values[lane]);
            }
        }
        effort::spend(rows * (rows + self.size() / 4));
        Self { dense: Some(dense), ..Self::default() }
    }

    pub fn bytes(&self) -> usize {
        12 * self.size() + 8 * self.dense.as_ref().map_or(0, Dense::size)
    }

    pub fn etas(&self) -> usize {
        self.pivots.len()
    }

    pub fn size(&self) -> usize {
        self.etas.size() + self.pivots.len()
    }

    pub fn is_fresh(&self) -> bool {
        self.updates == 0
    }

    /// Whether a new factorisation would soon pay for itself.
    pub fn is_worn(&self, rows: usize) -> bool {
        self.updates >= 100 || (self.updates >= 20 && self.size() > 3 * self.fresh_size + 12 * rows)
    }

    /// Multiplies `N` interleaved columns by the inverse.
    pub fn forward<const N: usize>(&self, vectors: &mut [[f64; N]]) {
        let Some(dense) = &self.dense else { return self.forward_from(0, vectors) };
        for lane in 0..N {
            let product = dense.combine(vectors.iter().map(|own| own[lane]));
            vectors.iter_mut().zip(product).for_each(|(own, value)| own[lane] = value);
        }
    }

    /// Multiplies `N` interleaved rows by the inverse.
    pub fn backward<const N: usize>(&self, vectors: &mut [[f64; N]]) {
        for (dense, lane) in self.dense.iter().flat_map(|dense| (0..N).map(move |lane| (dense, lane))) {
            let product = dense.dots(vectors.iter().map(|own| own[lane]));
            vectors.iter_mut().zip(product).for_each(|(own, value)| own[lane] = value);
        }
        for (index, (row, inverse)) in self.pivots.iter().enumerate().rev() {
            let (sums, own) = (self.etas.dots(index, vectors), &mut vectors[*row as usize]);
            *own = std::array::from_fn(|lane| (own[lane] - sums[lane]) * inverse);
        }
    }

    /// Brings a column, already multiplied by the inverse, into the basis at `row`.
    pub fn update(&mut self, row: usize, column: &[f64]) {
        self.updates += 1;
        if let Some(dense) = &mut self.dense {
            return dense.eliminate(row, column);
        }
        self.pivots.push((row as u32, column[row].recip()));
        self.etas.push_dense(column, |own, value| (own != row) & (value.abs() > NEGLIGIBLE));
    }

    /// As [`Self::forward`], by the etas from `first` on.
    pub fn forward_from<const N: usize>(&self, first: usize, vectors: &mut [[f64; N]]) {
        for (index, (row, inverse)) in self.pivots.iter().enumerate().skip(first) {
            let own = &mut vectors[*row as usize];
            if own.iter().all(|value| value.abs() <= NEGLIGIBLE) {
                *own = [0.0; N];
                continue;
            }
            *own = own.map(|value| value * inverse);
            let own = *own;
            for (other, value) in self.etas.get(index) {
                let target = &mut vectors[other];
                *target = std::array::from_fn(|lane| target[lane] - value * own[lane]);
            }
        }
    }

    /// Leaves out an eta that would change nothing.
    pub fn push(&mut self, row: usize, pivot: f64, others: impl Iterator<Item = (usize, f64)>) {
        let mut others = others.peekable();
        if pivot != 1.0 || others.peek().is_some() {
            self.pivots.push((row as u32, pivot.recip()));
            self.etas.push(others);
        }
    }
}
