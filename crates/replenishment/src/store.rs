//! A stock as the solvers see it: what new trips have to bring, and may.

use std::ops::Range;

pub struct Store {
    pub product: usize,
    pub weight_t: f64,
    pub holding_cost: f64,
    pub shortage_cost: f64,
    /// By day, the units that new trips must have brought in all for the level to be 0.
    pub need: Vec<f64>,
    /// By day, the most that new trips may have brought in all, and that is of any use.
    pub room: Vec<f64>,
}

impl Store {
    /// Lists what it costs to have units aboard the platform during `days` rather than only after them.
    /// Each step holds the total of units up to which it runs, and its cost for each. Both ascend.
    pub fn steps(&self, days: Range<usize>, steps: &mut Vec<(f64, f64)>) {
        let (room, length) = (self.room[days.start], days.len());
        steps.clear();
        steps.extend(self.need[days].iter().map(|need| (need.clamp(0.0, room), 0.0)));
        steps.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        steps.push((room, 0.0));
        for (held, step) in steps.iter_mut().enumerate() {
            step.1 = held as f64 * self.holding_cost - (length - held) as f64 * self.shortage_cost;
        }
    }
}
