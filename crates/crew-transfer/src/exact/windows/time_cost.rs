//! The trade between time and cost along a route: moving fewer people is quicker, and earns less.

use smallvec::SmallVec;

/// A convex, falling bound on cost as a function of time. It is level from `hours` on.
#[derive(Default)]
pub struct TimeCost {
    pub hours: f64,
    pub cost: f64,
    /// The ways to be quicker: how many hours each saves, and its cost per hour. The cheapest is last.
    savings: SmallVec<[(f64, f64); 8]>,
}

impl TimeCost {
    pub fn level(hours: f64, cost: f64) -> Self {
        Self { hours, cost, savings: SmallVec::new() }
    }

    /// The greatest curve that lies under some pairs of hours and cost, which rise in hours and fall in cost.
    pub fn under(points: &[(f64, f64)]) -> Self {
        let Some((&(hours, cost), rest)) = points.split_first() else { return Self::level(0.0, f64::INFINITY) };
        let mut curve = Self::level(hours, cost);
        for (hours, cost) in rest {
            let (mut saved, mut lost) = (hours - curve.hours, curve.cost - cost);
            while let Some((before, rate)) =
                curve.savings.last().copied().filter(|(_, rate)| rate * saved <= lost * (1.0 + 1e-9))
            {
                (saved, lost) = (saved + before, lost + before * rate);
                curve.savings.pop();
            }
            curve.savings.push((saved, lost / saved));
            (curve.hours, curve.cost) = (*hours, *cost);
        }
        curve
    }

    pub fn copy(&mut self, other: &Self) {
        (self.hours, self.cost) = (other.hours, other.cost);
        self.savings.clear();
        self.savings.extend_from_slice(&other.savings);
    }

    /// The cost of being done by `limit`. Whether that is possible at all is the caller's care.
    #[inline]
    pub fn cost_by(&self, limit: f64) -> f64 {
        let (mut late, mut cost) = (self.hours - limit, self.cost);
        for (hours, rate) in self.savings.iter().rev() {
            if late <= 0.0 {
                break;
            }
            cost += hours.min(late) * rate;
            late -= hours;
        }
        cost
    }

    /// Makes the cheapest savings that get it done by `limit`.
    pub fn hurry(&mut self, limit: f64) {
        while self.hours > limit + 1e-12 && self.save(self.hours - limit) {}
    }

    /// Lifts the curve to a cost that is known to hold at any time.
    pub fn raise(&mut self, least: f64) {
        while let Some((_, rate)) = self.savings.last().filter(|_| self.cost < least - 1e-9) {
            self.save((least - self.cost) / rate + 1e-15);
        }
        self.cost = self.cost.max(least);
    }

    fn save(&mut self, wanted: f64) -> bool {
        let Some((hours, rate)) = self.savings.pop() else { return false };
        let saved = hours.min(wanted);
        self.savings.extend((saved < hours).then_some((hours - saved, rate)));
        (self.hours, self.cost) = (self.hours - saved, self.cost + saved * rate);
        true
    }

    /// Sails a leg to a stop whose service starts within a window. Savings that a wait would swallow are dropped.
    pub fn arrive(&mut self, leg_h: f64, (opens, closes): (f64, f64)) {
        self.hours = opens.max(self.hours + leg_h);
        self.hurry(closes);
        let (mut room, mut useless) = (self.hours - opens, self.savings.len());
        while useless > 0 && room > 0.0 {
            useless -= 1;
            let hours = &mut self.savings[useless].0;
            (*hours, room) = (hours.min(room), room - *hours);
        }
        self.savings.drain(..useless);
    }

    /// Follows this curve by another.
    pub fn add(&mut self, other: &Self) {
        (self.hours, self.cost) = (self.hours + other.hours, self.cost + other.cost);
        for saving in &other.savings {
            self.savings.insert(self.savings.partition_point(|(_, rate)| *rate > saving.1), *saving);
        }
    }
}
