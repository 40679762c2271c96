//! A sparse matrix, by columns.

#[derive(Clone)]
pub struct Sparse {
    starts: Vec<u32>,
    rows: Vec<u32>,
    values: Vec<f64>,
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

    /// Adds the entries of a dense vector that `stays` picks.
    pub(super) fn push_dense(&mut self, dense: &[f64], stays: impl Fn(usize, f64) -> bool) {
        let (first, mut count) = (self.size(), 0);
        self.rows.resize(first + dense.len(), 0);
        self.values.resize(first + dense.len(), 0.0);
        let (rows, values) = (&mut self.rows[first..], &mut self.values[first..]);
        // Each is written and then kept or not, since a branch on that could not be predicted.
        for (row, value) in dense.iter().enumerate() {
            (rows[count], values[count]) = (row as u32, *value);
            count += usize::from(stays(row, *value));
        }
        self.rows.truncate(first + count);
        self.values.truncate(first + count);
        self.starts.push(self.rows.len() as u32);
    }

    #[inline]
    pub fn get(&self, index: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        let (rows, values) = self.slices(index);
        rows.iter().zip(values).map(|(row, value)| (*row as usize, *value))
    }

    #[inline]
    pub fn dot(&self, index: usize, dense: &[f64]) -> f64 {
        self.dots::<1>(index, dense.as_chunks().0)[0]
    }

    /// The products with `N` interleaved vectors. Two cost little more than one.
    #[inline(always)]
    pub fn dots<const N: usize>(&self, index: usize, dense: &[[f64; N]]) -> [f64; N] {
        let (rows, values) = self.slices(index);
        let add = |sums: [f64; N], row: u32, value: f64| {
            let own = dense[row as usize];
            std::array::from_fn(|lane| sums[lane] + value * own[lane])
        };
        let ((rows, last_row), (values, last_value)) = (rows.as_chunks::<2>(), values.as_chunks::<2>());
        // Two running sums do not wait for each other.
        let (mut even, mut odd) = ([0.0; N], [0.0; N]);
        for (rows, values) in rows.iter().zip(values) {
            (even, odd) = (add(even, rows[0], values[0]), add(odd, rows[1], values[1]));
        }
        if let ([row], [value]) = (last_row, last_value) {
            even = add(even, *row, *value);
        }
        std::array::from_fn(|lane| even[lane] + odd[lane])
    }

    #[inline]
    fn slices(&self, index: usize) -> (&[u32], &[f64]) {
        let span = self.starts[index] as usize..self.starts[index + 1] as usize;
        (&self.rows[span.clone()], &self.values[span])
    }

    /// The same entries by row, for `rows` rows.
    pub(super) fn transposed(&self, rows: usize) -> Self {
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
