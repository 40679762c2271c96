//! Primal pivots, with steepest-edge pricing (Goldfarb and Reid 1977) and the ratio test of Harris (1973).

use super::{End, FEASIBLE, LEAST_PIVOT, Pivoting, STALL, Simplex, jitter};

impl Simplex {
    /// Takes in every variable that pays. Bounds are widened as far as it takes to keep the basis feasible.
    pub(super) fn primal_pivots(&mut self, may_perturb: bool, work: &mut Pivoting) -> End {
        let (tolerance, mut stalled) = (self.tolerance(), 0);
        work.bound_shifts = vec![(0.0, 0.0); self.variables.len()];
        loop {
            self.refresh_if_worn(work);
            let Some(entering) = self.steepest(tolerance) else { return End::Optimal };
            let own = self.variables[entering];
            let direction = f64::from(own.side);
            self.compute_column(entering, work);
            // A weight is first a guess, which is put right once its variable looks the best.
            let weight = work.column.iter().fold(1.0, |sum, rate| sum + rate * rate).min(1e12);
            if weight > 2.0 * f64::from(std::mem::replace(&mut self.variables[entering].weight, weight as f32)) {
                continue;
            }
            if !self.may_pivot(work) {
                return End::Unfinished;
            }
            let range = if own.side > 0 { own.upper - own.value } else { own.value - own.lower };
            let Some((row, length)) = self.blocking_row(direction, work).filter(|(_, length)| *length < range) else {
                if range.is_finite() {
                    self.displace(entering, direction * range, &work.column);
                    self.variables[entering].rest(own.side > 0);
                } else if self.factor.is_fresh() {
                    return End::Unfinished;
                } else {
                    self.refresh(work);
                }
                continue;
            };
            work.pair.iter_mut().zip(&work.column).for_each(|(own, rate)| own[1] = *rate);
            self.compute_row(row, work);
            let (pivot, by_row) = (work.column[row], work.products.iter().find(|(index, _)| *index == entering));
            if !self.is_sound(pivot, by_row.map_or(0.0, |(_, [product, _])| *product)) {
                if self.factor.is_fresh() {
                    return End::Unfinished;
                }
                self.refresh(work);
                continue;
            }
            for (index, [product, cross]) in work.products.iter().filter(|(index, _)| *index != entering) {
                let (ratio, other) = (product / pivot, &mut self.variables[*index]);
                other.reduced -= ratio * own.reduced;
                let updated = f64::from(other.weight) + ratio * (ratio * weight - 2.0 * cross);
                other.weight = updated.max(1.0 + ratio * ratio).min(1e12) as f32;
            }
            self.variables[self.basis[row]].weight = (weight / (pivot * pivot)).clamp(1.0, 1e12) as f32;
            self.displace(entering, direction * length, &work.column);
            self.exchange(row, entering, direction * pivot < 0.0, &work.column);
            let norm = work.pair.iter().map(|[value, _]| value * value).sum::<f64>();
            self.variables[entering].weight = (norm / (pivot * pivot)).clamp(0.05, 1e12) as f32;
            stalled = if length > FEASIBLE { 0 } else { stalled + 1 };
            if stalled >= if may_perturb { STALL } else { 10 * STALL } {
                self.widen_bounds(FEASIBLE * if may_perturb { 1e3 } else { 10.0 }, work);
                stalled = 0;
            }
        }
    }

    fn steepest(&self, tolerance: f64) -> Option<usize> {
        let mut best = (0.0, None);
        for (index, own) in self.variables.iter().enumerate() {
            let (slope, weight) = (own.slope(), f64::from(own.weight));
            // One test that seldom holds is quicker than two.
            if (slope * slope.abs() < -best.0 * weight) & (slope < -tolerance) {
                best = (slope * slope / weight, Some(index));
            }
        }
        best.1
    }

    /// The largest pivot among the rows whose variables meet a bound first, or nearly so, and how far that is.
    fn blocking_row(&self, direction: f64, work: &Pivoting) -> Option<(usize, f64)> {
        let moving = work.column.iter().zip(&self.basis).enumerate().filter(|(_, (rate, _))| rate.abs() > LEAST_PIVOT);
        let rooms = moving.map(|(row, (rate, index))| {
            let (own, (below, above)) = (&self.variables[*index], work.bound_shifts[*index]);
            let room =
                if direction * rate > 0.0 { own.value - own.lower + below } else { own.upper + above - own.value };
            (row, rate.abs(), room)
        });
        let reach =
            rooms.clone().map(|(_, rate, room)| (room + FEASIBLE).max(0.0) / rate).fold(f64::INFINITY, f64::min);
        let ties = rooms.filter(|(_, rate, room)| room.is_finite() && room / rate <= reach);
        ties.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(row, rate, room)| (row, room.max(0.0) / rate))
    }

    /// Gives every basic variable about `margin` of room, and no two the same.
    fn widen_bounds(&self, margin: f64, work: &mut Pivoting) {
        for index in &self.basis {
            let (own, shifts, room) =
                (&self.variables[*index], &mut work.bound_shifts[*index], margin * jitter(*index));
            *shifts = (shifts.0.max(own.lower - own.value + room), shifts.1.max(own.value - own.upper + room));
        }
    }
}
