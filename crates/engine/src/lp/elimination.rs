//! The LU factorisation of a basis.

use super::factor::{Factor, NEGLIGIBLE};
use super::sparse::Sparse;
use crate::members;

/// A pivot must be this share of the largest entry that it could have been.
const THRESHOLD: f64 = 0.1;
const SINGULAR: f64 = 1e-9;

/// A factorisation under way. Singleton columns go first, then singleton rows, then the rest from the sparsest.
struct Elimination<'a> {
    columns: &'a Sparse,
    by_row: Sparse,
    /// The column that each row's pivot is in.
    owners: Vec<Option<usize>>,
    is_done: Vec<bool>,
    lower: Factor,
    upper: Factor,
}

/// Factorises a basis of `columns`, and gives the column that is basic in each row. A dependent column gets no row,
/// and a row that gets no column keeps a unit vector.
pub fn factorise(columns: &Sparse, rows: usize) -> (Factor, Vec<Option<usize>>) {
    let mut work = Elimination {
        columns,
        by_row: columns.transposed(rows),
        owners: vec![None; rows],
        is_done: vec![false; columns.count()],
        lower: Factor::default(),
        upper: Factor::default(),
    };
    work.peel_columns();
    work.peel_rows();
    work.eliminate_nucleus();
    (work.lower.followed_by_reverse_of(&work.upper), work.owners)
}

impl Elimination<'_> {
    fn pivot(&mut self, column: usize, row: usize, pivot: f64, entries: impl Iterator<Item = (usize, f64)> + Clone) {
        let owners = &self.owners;
        let below = entries.clone().filter(|(own, _)| *own != row && owners[*own].is_none());
        self.lower.push(row, 1.0, below.map(|(own, value)| (own, value / pivot)));
        self.upper.push(row, pivot, entries.filter(|(own, _)| owners[*own].is_some()));
        (self.owners[row], self.is_done[column]) = (Some(column), true);
    }

    fn peel_columns(&mut self) {
        let columns = self.columns;
        let mut counts: Vec<usize> = (0..columns.count()).map(|column| columns.get(column).len()).collect();
        let mut singles: Vec<usize> = (0..counts.len()).filter(|column| counts[*column] == 1).collect();
        let mut next = 0;
        while let Some(&column) = singles.get(next) {
            next += 1;
            let open = columns.get(column).find(|(row, value)| self.owners[*row].is_none() && value.abs() > SINGULAR);
            let Some((row, pivot)) = open else { continue };
            self.pivot(column, row, pivot, columns.get(column));
            for (other, _) in self.by_row.get(row).filter(|(other, _)| !self.is_done[*other]) {
                counts[other] -= 1;
                if counts[other] == 1 {
                    singles.push(other);
                }
            }
        }
    }

    fn peel_rows(&mut self) {
        let columns = self.columns;
        let left = |row: usize| self.by_row.get(row).filter(|(column, _)| !self.is_done[*column]).count();
        let mut counts: Vec<usize> =
            (0..self.owners.len()).map(|row| if self.owners[row].is_none() { left(row) } else { 0 }).collect();
        let mut singles: Vec<usize> = (0..counts.len()).filter(|row| counts[*row] == 1).collect();
        while let Some(row) = singles.pop() {
            let Some((column, pivot)) = self.by_row.get(row).find(|(column, _)| !self.is_done[*column]) else {
                continue;
            };
            let open = columns.get(column).filter(|(own, _)| self.owners[*own].is_none());
            if pivot.abs() < SINGULAR.max(0.1 * THRESHOLD * open.fold(0.0, |most, entry| entry.1.abs().max(most))) {
                continue;
            }
            self.pivot(column, row, pivot, columns.get(column));
            for (other, _) in columns.get(column).filter(|(other, _)| self.owners[*other].is_none()) {
                counts[other] -= 1;
                if counts[other] == 1 {
                    singles.push(other);
                }
            }
        }
    }

    /// Takes the column with the fewest entries left, and in it the row with the fewest (after Markowitz 1957).
    fn eliminate_nucleus(&mut self) {
        let (columns, first_eta) = (self.columns, self.lower.etas());
        let rows: Vec<usize> = (0..self.owners.len()).filter(|row| self.owners[*row].is_none()).collect();
        let left: Vec<usize> = (0..columns.count()).filter(|column| !self.is_done[*column]).collect();
        let mut places = vec![None; self.owners.len()];
        rows.iter().enumerate().for_each(|(place, row)| places[*row] = Some(place));
        let inside = |column: &usize| columns.get(*column).filter_map(|(row, _)| places[row]);
        let mut pattern = Pattern::new(rows.len(), left.iter().map(inside));
        let (mut dense, mut entries) = (vec![[0.0]; self.owners.len()], Vec::new());
        while let Some(own) = pattern.take_sparsest() {
            entries.clear();
            for (row, value) in columns.get(left[own]) {
                if places[row].is_some() { dense[row] = [value] } else { entries.push((row, value)) }
            }
            self.lower.forward_from(first_eta, &mut dense);
            for row in &rows {
                if let [value] = dense[*row]
                    && value != 0.0
                {
                    dense[*row] = [0.0];
                    entries.extend((value.abs() > NEGLIGIBLE).then_some((*row, value)));
                }
            }
            let open = entries.iter().copied().filter(|(row, _)| self.owners[*row].is_none());
            let least = SINGULAR.max(THRESHOLD * open.clone().fold(0.0, |most, entry| entry.1.abs().max(most)));
            let placed = open.clone().filter_map(|(row, value)| Some((places[row]?, value)));
            let stable = placed.clone().filter(|(_, value)| value.abs() >= least);
            let Some((place, pivot)) = stable.min_by_key(|(place, _)| pattern.row_counts[*place]) else { continue };
            pattern.eliminate(place, placed.map(|(place, _)| place));
            self.pivot(left[own], rows[place], pivot, entries.iter().copied());
        }
    }
}

/// Where the columns that are still to be eliminated have entries, fill-in included, as bits.
struct Pattern {
    words: usize,
    bits: Vec<u64>,
    /// Each column that is left, with its number of entries.
    open: Vec<(usize, u32)>,
    row_counts: Vec<u32>,
    pivot_bits: Vec<u64>,
    /// What is left is so full that the order no longer matters, and the bits are no longer kept.
    is_dense: bool,
}

impl Pattern {
    fn new(rows: usize, columns: impl ExactSizeIterator<Item = impl Iterator<Item = usize>>) -> Self {
        let words = rows.div_ceil(64);
        let (mut bits, mut open, mut row_counts) = (vec![0; words * columns.len()], Vec::new(), vec![0; rows]);
        for (column, rows) in columns.enumerate() {
            let mut count = 0;
            for row in rows {
                bits[column * words + row / 64] |= 1 << (row % 64);
                (row_counts[row], count) = (row_counts[row] + 1, count + 1);
            }
            open.push((column, count));
        }
        Self { words, bits, open, row_counts, pivot_bits: vec![0; words], is_dense: false }
    }

    fn take_sparsest(&mut self) -> Option<usize> {
        if self.is_dense {
            return self.open.pop().map(|(column, _)| column);
        }
        let (column, count) = self.open.swap_remove((0..self.open.len()).min_by_key(|index| self.open[*index].1)?);
        self.is_dense = 2 * count as usize > self.open.len();
        for (word, bits) in self.bits[column * self.words..][..self.words].iter().enumerate() {
            members(*bits).for_each(|bit| self.row_counts[64 * word + bit] -= 1);
        }
        Some(column)
    }

    /// Every column with an entry in the pivot's row takes on the `rows` of the pivot's column, and loses that one.
    fn eliminate(&mut self, pivot: usize, rows: impl Iterator<Item = usize>) {
        if self.is_dense {
            return;
        }
        self.pivot_bits.fill(0);
        rows.for_each(|row| self.pivot_bits[row / 64] |= 1 << (row % 64));
        for (column, count) in &mut self.open {
            let own = &mut self.bits[*column * self.words..][..self.words];
            if own[pivot / 64] >> (pivot % 64) & 1 == 1 {
                for (word, (own, added)) in own.iter_mut().zip(&self.pivot_bits).enumerate() {
                    for bit in members(added & !*own) {
                        self.row_counts[64 * word + bit] += 1;
                        *count += 1;
                    }
                    *own |= added;
                }
                own[pivot / 64] &= !(1 << (pivot % 64));
                *count -= 1;
            }
        }
    }
}
