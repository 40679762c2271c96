//! The inverse of a basis as a product of eta matrices: a sparse LU factorisation, and one more eta for each pivot since.

/// A pivot must be this share of the largest entry that it could have been.
const THRESHOLD: f64 = 0.1;
const SINGULAR: f64 = 1e-9;
pub const NEGLIGIBLE: f64 = 1e-13;

/// Sparse vectors, one after another.
#[derive(Clone)]
pub struct Sparse {
    starts: Vec<u32>,
    rows: Vec<u32>,
    values: Vec<f64>,
}

#[derive(Clone, Default)]
pub struct Factor {
    /// Each eta's row, and one over its pivot.
    pivots: Vec<(u32, f64)>,
    etas: Sparse,
    updates: usize,
    /// The entries before the first update.
    fresh_size: usize,
}

impl Default for Sparse {
    fn default() -> Self {
        Self { starts: vec![0], rows: Vec::new(), values: Vec::new() }
    }
}

impl Sparse {
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn size(&self) -> usize {
        self.rows.len()
    }

    pub fn push(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        for (row, value) in entries {
            self.rows.push(row as u32);
            self.values.push(value);
        }
        self.starts.push(self.rows.len() as u32);
    }

    #[inline]
    pub fn get(&self, index: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        let (rows, values) = self.slices(index);
        rows.iter().zip(values).map(|(row, value)| (*row as usize, *value))
    }

    #[inline]
    pub fn dot(&self, index: usize, dense: &[f64]) -> f64 {
        let (rows, values) = self.slices(index);
        let ((rows, last_row), (values, last_value)) = (rows.as_chunks::<2>(), values.as_chunks::<2>());
        // Two running sums do not wait for each other.
        let mut sums =
            [last_row.first().zip(last_value.first()).map_or(0.0, |(row, own)| own * dense[*row as usize]), 0.0];
        for (rows, values) in rows.iter().zip(values) {
            sums = [0, 1].map(|lane| sums[lane] + values[lane] * dense[rows[lane] as usize]);
        }
        sums[0] + sums[1]
    }

    #[inline]
    fn slices(&self, index: usize) -> (&[u32], &[f64]) {
        let span = self.starts[index] as usize..self.starts[index + 1] as usize;
        (&self.rows[span.clone()], &self.values[span])
    }

    /// The same entries by row, for `rows` rows.
    fn transposed(&self, rows: usize) -> Self {
        let mut starts = vec![0; rows + 2];
        self.rows.iter().for_each(|row| starts[*row as usize + 2] += 1);
        (2..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
        let mut own = Self { starts, rows: vec![0; self.size()], values: vec![0.0; self.size()] };
        for index in 0..self.count() {
            for (row, value) in self.get(index) {
                let place = own.starts[row + 1] as usize;
                (own.rows[place], own.values[place]) = (index as u32, value);
                own.starts[row + 1] += 1;
            }
        }
        own.starts.pop();
        own
    }
}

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

impl Factor {
    /// Factorises a basis of `columns`, and gives the column that is basic in each row. A dependent column gets no row,
    /// and a row that gets no column keeps a unit vector.
    pub fn new(columns: &Sparse, rows: usize) -> (Self, Vec<Option<usize>>) {
        let mut work = Elimination {
            columns,
            by_row: columns.transposed(rows),
            owners: vec![None; rows],
            is_done: vec![false; columns.count()],
            lower: Self::default(),
            upper: Self::default(),
        };
        work.peel_columns();
        let counts = work.peel_rows();
        work.eliminate_nucleus(counts);
        let Elimination { lower: mut factor, upper, owners, .. } = work;
        for (index, pivot) in upper.pivots.iter().enumerate().rev() {
            factor.pivots.push(*pivot);
            factor.etas.push(upper.etas.get(index));
        }
        factor.fresh_size = factor.size();
        (factor, owners)
    }

    pub fn size(&self) -> usize {
        self.etas.size() + self.pivots.len()
    }

    pub fn is_fresh(&self) -> bool {
        self.updates == 0
    }

    /// Whether a new factorisation would soon pay for itself.
    pub fn is_worn(&self, rows: usize) -> bool {
        self.updates >= 100 || (self.updates >= 20 && self.size() > 3 * self.fresh_size + 8 * rows)
    }

    /// Multiplies a column by the inverse.
    pub fn forward(&self, vector: &mut [f64]) {
        self.forward_from(0, vector);
    }

    /// Multiplies a row by the inverse.
    pub fn backward(&self, vector: &mut [f64]) {
        for (index, (row, inverse)) in self.pivots.iter().enumerate().rev() {
            vector[*row as usize] = (vector[*row as usize] - self.etas.dot(index, vector)) * inverse;
        }
    }

    /// Brings a column, already multiplied by the inverse, into the basis at `row`.
    pub fn update(&mut self, row: usize, column: &[f64]) {
        let others = column.iter().copied().enumerate().filter(|(own, value)| *own != row && value.abs() > NEGLIGIBLE);
        self.push(row, column[row], others);
        self.updates += 1;
    }

    fn forward_from(&self, first: usize, vector: &mut [f64]) {
        for (index, (row, inverse)) in self.pivots.iter().enumerate().skip(first) {
            let own = vector[*row as usize];
            if own.abs() > NEGLIGIBLE {
                vector[*row as usize] = own * inverse;
                self.etas.get(index).for_each(|(other, value)| vector[other] -= value * own * inverse);
            } else {
                vector[*row as usize] = 0.0;
            }
        }
    }

    /// Leaves out an eta that would change nothing.
    fn push(&mut self, row: usize, pivot: f64, others: impl Iterator<Item = (usize, f64)>) {
        let mut others = others.peekable();
        if pivot != 1.0 || others.peek().is_some() {
            self.pivots.push((row as u32, pivot.recip()));
            self.etas.push(others);
        }
    }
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

    /// Gives how many columns are left in each row.
    fn peel_rows(&mut self) -> Vec<usize> {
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
        counts
    }

    fn eliminate_nucleus(&mut self, mut counts: Vec<usize>) {
        let (columns, first_eta) = (self.columns, self.lower.pivots.len());
        let nucleus: Vec<usize> = (0..self.owners.len()).filter(|row| self.owners[*row].is_none()).collect();
        let is_inside: Vec<bool> = self.owners.iter().map(Option::is_none).collect();
        let mut left: Vec<usize> = (0..columns.count()).filter(|column| !self.is_done[*column]).collect();
        left.sort_by_cached_key(|column| columns.get(*column).map(|(row, _)| counts[row]).sum::<usize>());
        let (mut dense, mut entries) = (vec![0.0; self.owners.len()], Vec::new());
        for column in left {
            entries.clear();
            for (row, value) in columns.get(column) {
                if is_inside[row] {
                    dense[row] = value;
                    counts[row] = counts[row].saturating_sub(1);
                } else {
                    entries.push((row, value));
                }
            }
            self.lower.forward_from(first_eta, &mut dense);
            let solved = nucleus.iter().map(|row| (*row, std::mem::take(&mut dense[*row])));
            entries.extend(solved.filter(|(_, value)| value.abs() > NEGLIGIBLE));
            let open = entries.iter().copied().filter(|(row, _)| self.owners[*row].is_none());
            let least = SINGULAR.max(THRESHOLD * open.clone().fold(0.0, |most, entry| entry.1.abs().max(most)));
            let Some((row, pivot)) = open.filter(|(_, value)| value.abs() >= least).min_by_key(|(row, _)| counts[*row])
            else {
                continue;
            };
            self.pivot(column, row, pivot, entries.iter().copied());
            // Each row below takes on the pivot row's later entries.
            for (other, _) in entries.iter().filter(|(other, _)| self.owners[*other].is_none()) {
                counts[*other] = (counts[*other] + counts[row]).min(nucleus.len());
            }
        }
    }
}
