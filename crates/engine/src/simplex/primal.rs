//! Primal pivots.

use super::{Entry, LEAST_PIVOT, Scratch, Simplex, Variable};

impl<E: Entry> Simplex<E> {
    /// Primal pivots with Devex pricing, for new columns after an optimal solve. The dual method would start by
    /// setting them all to 1, far from the optimum. It can always take over, so a stall here does no harm.
    pub fn improve(&mut self, most_pivots: usize, scratch: &mut Scratch) {
        let mut weights = vec![1.0; self.variables.len()];
        for _ in 0..most_pivots {
            let wanting = self
                .variables
                .iter()
                .enumerate()
                .filter(|(_, own)| f64::from(own.side) * own.reduced < -10.0 * self.tolerance.cost);
            let merits = wanting.map(|(index, own)| (own.reduced * own.reduced / weights[index], index));
            let Some((_, entering)) = merits.max_by(|a, b| a.0.total_cmp(&b.0)) else { return };
            let own = self.variables[entering];
            let direction = -own.reduced.signum();
            self.solve_column(entering, &mut scratch.column);
            let Some((row, length)) =
                self.blocking_row(direction, &scratch.column).filter(|(_, length)| *length < own.upper - own.lower)
            else {
                self.shift(entering, own.lower + own.upper - own.value, scratch);
                continue;
            };

            let (size, leaving) = (scratch.column[row], self.basis[row]);
            self.displace(entering, direction * length, &scratch.column);
            self.price_row(row, 1.0, scratch);
            let weight = weights[entering] / (size * size);
            for (own, coefficient) in weights.iter_mut().zip(&scratch.coefficients) {
                *own = f64::max(*own, weight * coefficient * coefficient);
            }
            weights[leaving] = weight.max(1.0);
            let Variable { lower, upper, .. } = self.variables[leaving];
            self.exchange(
                row,
                entering,
                own.reduced / size,
                1.0,
                if direction * size > 0.0 { lower } else { upper },
                scratch,
            );
        }
    }

    /// The row whose variable first meets a bound, the largest pivot among near ties, and how far that is.
    fn blocking_row(&self, direction: f64, column: &[f64]) -> Option<(usize, f64)> {
        let rooms = column.iter().zip(&self.basis).enumerate().filter(|(_, (rate, _))| rate.abs() > LEAST_PIVOT).map(
            |(row, (rate, index))| {
                let own = &self.variables[*index];
                (
                    row,
                    rate.abs(),
                    if direction * rate > 0.0 { own.value - own.lower } else { own.upper - own.value }.max(0.0),
                )
            },
        );
        let reach = rooms
            .clone()
            .map(|(_, rate, room)| (room + 1e-2 * self.tolerance.value) / rate)
            .fold(f64::INFINITY, f64::min);
        let ties = rooms.filter(|(_, rate, room)| *room <= reach * rate);
        ties.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(row, rate, room)| (row, room / rate))
    }
}
