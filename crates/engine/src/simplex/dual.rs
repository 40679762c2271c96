//! Dual pivots, with steepest-edge pricing and bound flipping.

use super::{Breakpoint, End, Entry, LEAST_PIVOT, PIVOTS_PER_INVERSION, Scratch, Simplex, UNKNOWN, Variable};

impl<E: Entry> Simplex<E> {
    pub fn solve(&mut self, cutoff: f64, most_pivots: usize, scratch: &mut Scratch) -> End {
        self.ray = None;
        self.settle(scratch);
        for _ in 0..most_pivots {
            if self.age >= PIVOTS_PER_INVERSION {
                self.invert(scratch);
            }
            if self.objective > cutoff {
                return End::Beyond;
            }
            let Some(row) = self.leaving_row() else { return End::Optimal };
            if !self.iterate(row, cutoff, scratch) {
                return End::Beyond;
            }
        }
        End::Unfinished
    }

    /// Makes the basis dual feasible, by moving each variable to the bound at which its reduced cost wants it.
    fn settle(&mut self, scratch: &mut Scratch) {
        for index in 0..self.variables.len() {
            let variable = self.variables[index];
            if f64::from(variable.side) * variable.reduced < -10.0 * self.tolerance.cost {
                self.shift(index, variable.lower + variable.upper - variable.value, scratch);
            }
        }
    }

    fn leaving_row(&mut self) -> Option<usize> {
        let mut best = (0.0, None);
        for (row, index) in self.basis.iter().enumerate() {
            let variable = &self.variables[*index];
            let excess = (variable.lower - variable.value).max(variable.value - variable.upper);
            if excess > self.tolerance.value {
                if self.norms[row] == UNKNOWN {
                    self.norms[row] = squared_length(&self.inverse[row * self.rows..][..self.rows]);
                }
                let merit = excess * excess / self.norms[row];
                if merit > best.0 {
                    best = (merit, Some(row));
                }
            }
        }
        best.1
    }

    /// One pivot with bound flipping. Gives false if the row shows the program to be infeasible.
    fn iterate(&mut self, row: usize, cutoff: f64, scratch: &mut Scratch) -> bool {
        let leaving = self.variables[self.basis[row]];
        let (direction, target) =
            if leaving.value > leaving.upper { (1.0, leaving.upper) } else { (-1.0, leaving.lower) };
        self.price_row(row, direction, scratch);
        let (entering, step, slope) = self.ratio_test((leaving.value - target).abs(), scratch);
        let along = &self.inverse[row * self.rows..][..self.rows];
        let Some(entering) = entering else {
            let step = direction * (step + (2.0 * (cutoff - self.objective) + 1.0) / slope);
            self.ray = Some(self.duals.iter().zip(along).map(|(dual, along)| dual + step * along).collect());
            return false;
        };

        while let Some(index) = scratch.flips.pop() {
            let Variable { lower, upper, value, .. } = self.variables[index as usize];
            self.shift(index as usize, lower + upper - value, scratch);
        }
        self.solve_column(entering, &mut scratch.column);
        if scratch.column[row].abs() < 0.5 * LEAST_PIVOT {
            self.invert(scratch);
            return true;
        }
        let change = (self.variables[self.basis[row]].value - target) / scratch.column[row];
        self.displace(entering, change, &scratch.column);
        self.exchange(row, entering, step, direction, target, scratch);
        true
    }

    /// Lists where along the pivot row each reduced cost changes sign, and gives how many do.
    fn list_breakpoints(&self, scratch: &mut Scratch) -> usize {
        if scratch.breakpoints.len() < self.variables.len() {
            scratch.breakpoints.resize(self.variables.len(), Breakpoint { ratio: 0.0, size: 0.0, variable: 0 });
        }
        let (points, mut count) = (&mut scratch.breakpoints[..], 0);
        // Each is written and then kept or not, since a branch on that could not be predicted.
        for ((variable, coefficient), index) in self.variables.iter().zip(&scratch.coefficients).zip(0..) {
            let side = f64::from(variable.side);
            points[count] = Breakpoint { ratio: side * variable.reduced, size: side * coefficient, variable: index };
            count += usize::from(side * coefficient > LEAST_PIVOT);
        }
        points[..count].iter_mut().for_each(|point| point.ratio = point.ratio.max(0.0) / point.size);
        count
    }

    /// Passes breakpoints while the dual objective still rises, and takes the largest pivot among near ties.
    /// Gives the entering variable, the step, and the slope that is left.
    fn ratio_test(&self, mut slope: f64, scratch: &mut Scratch) -> (Option<usize>, f64, f64) {
        scratch.flips.clear();
        let count = self.list_breakpoints(scratch);
        let (points, mut step) = (&mut scratch.breakpoints[..count], 0.0);
        let (mut passed, mut sorted) = (0, 0);
        while passed < points.len() {
            if passed == sorted {
                sorted += bring_forward(&mut points[passed..], 2 + 4 * passed);
            }
            let point = points[passed];
            let variable = &self.variables[point.variable as usize];
            let drop = point.size * (variable.upper - variable.lower);
            if slope - drop <= self.tolerance.value {
                let tolerated = |other: &Breakpoint| other.ratio + self.tolerance.cost / other.size;
                let near = points[passed..].iter().filter(|other| other.ratio < tolerated(&point));
                let reach = near.map(tolerated).fold(tolerated(&point), f64::min);
                let ties = points[passed..].iter().filter(|other| other.ratio <= reach);
                let chosen = ties.fold(point, |best, other| if other.size > best.size { *other } else { best });
                return (Some(chosen.variable as usize), chosen.ratio, slope);
            }
            scratch.flips.push(point.variable);
            (slope, step, passed) = (slope - drop, point.ratio, passed + 1);
        }
        (None, step, slope)
    }
}

/// Sorts the `count` nearest breakpoints to the front, and gives how many that was.
fn bring_forward(points: &mut [Breakpoint], count: usize) -> usize {
    let count = count.min(points.len());
    points[..count].sort_unstable_by(|a, b| a.ratio.total_cmp(&b.ratio));
    for index in count..points.len() {
        if points[index].ratio < points[count - 1].ratio {
            points.swap(index, count - 1);
            let place = points[..count - 1].partition_point(|point| point.ratio <= points[count - 1].ratio);
            points[place..count].rotate_right(1);
        }
    }
    count
}

fn squared_length(cells: &[f64]) -> f64 {
    let (chunks, rest) = cells.as_chunks::<8>();
    let sums = chunks.iter().fold([0.0; 8], |sums, chunk| std::array::from_fn(|i| sums[i] + chunk[i] * chunk[i]));
    sums.iter().sum::<f64>() + rest.iter().map(|cell| cell * cell).sum::<f64>()
}
