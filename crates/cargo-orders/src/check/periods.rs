//! The checker's reading of opening hours, closures and rough seas.

use crate::plan::{CargoPlan, Closure};
use offing_model::ledger::TIME_TOLERANCE_H;

/// A time that is filled in may miss a limit by this much, so that rounding does not put it off by a night or a storm.
const ROUNDING_H: f64 = 1e-6;

/// One vessel's service of so many hours at one site.
#[derive(Clone, Copy)]
pub struct Service<'a> {
    pub plan: &'a CargoPlan,
    pub vessel: usize,
    pub site: usize,
    pub hours: f64,
}

impl<'a> Service<'a> {
    /// The first start from `from` on that keeps the opening hours and the closures, or else `from`.
    pub fn first_start(self, from: f64) -> f64 {
        let (mut start, mut lists) = (from, [None, Some(self.site)].map(|site| self.closures(site).peekable()));
        while let Some(open) = self.next_open(start, ROUNDING_H) {
            start = open;
            // Each list is by beginning. A closure that begins before the service ends is either over or waited for.
            for list in &mut lists {
                while let Some(closure) = list.next_if(|closure| start + self.hours > closure.from + ROUNDING_H) {
                    start = if self.overlaps(closure, start, ROUNDING_H) { closure.until } else { start };
                }
            }
            if start == open {
                return start;
            }
        }
        from
    }

    pub fn is_in_opening_hours(self, start: f64) -> bool {
        self.next_open(start, TIME_TOLERANCE_H).is_some_and(|open| open <= start + TIME_TOLERANCE_H)
    }

    pub fn closure_at(self, start: f64) -> Option<&'a Closure> {
        [None, Some(self.site)]
            .into_iter()
            .flat_map(|site| self.closures(site))
            .find(|closure| self.overlaps(closure, start, TIME_TOLERANCE_H))
    }

    fn next_open(self, from: f64, tolerance_h: f64) -> Option<f64> {
        let (platform, days) = (self.plan.platforms[self.site], &self.plan.days);
        if !platform.has_hours() {
            return Some(from);
        }
        (days.day_of(from).saturating_sub(1)..days.days()).find_map(|day| {
            let start = from.max(days.at(day, platform.opens));
            (start + self.hours <= days.at(day, platform.closes) + tolerance_h).then_some(start)
        })
    }

    fn closures(self, site: Option<usize>) -> impl Iterator<Item = &'a Closure> {
        self.plan.closures_naming(site).iter().filter(move |closure| closure.vessels.contains(&self.vessel))
    }

    fn overlaps(self, closure: &Closure, start: f64, tolerance_h: f64) -> bool {
        start + self.hours > closure.from + tolerance_h && start < closure.until - tolerance_h
    }
}

/// The hours of a leg that begins at `left`. A stated arrival that is just as soon, but for rounding, is taken as it is:
/// in a slow sea a rounded departure puts the arrival off by much more than the rounding.
pub fn leg_hours(plan: &CargoPlan, speed_kn: f64, nm: f64, left: f64, arrive: Option<f64>) -> f64 {
    let hours = hours_within(plan, speed_kn, nm, left, ROUNDING_H);
    let forgiven = || hours_within(plan, speed_kn, nm - speed_kn * TIME_TOLERANCE_H, left, 0.0);
    let stated = arrive.map(|arrive| arrive - left);
    stated.filter(|stated| *stated < hours - TIME_TOLERANCE_H && *stated >= forgiven()).unwrap_or(hours)
}

fn hours_within(plan: &CargoPlan, speed_kn: f64, nm: f64, left: f64, tolerance_h: f64) -> f64 {
    let (mut hours, mut to_go) = (0.0, nm.max(0.0));
    for sea in &plan.rough_seas[plan.rough_seas.partition_point(|sea| sea.until <= left)..] {
        let calm_h = (sea.from - left - hours).max(0.0);
        if to_go <= (calm_h + tolerance_h) * speed_kn {
            break;
        }
        (hours, to_go) = (hours + calm_h, to_go - calm_h * speed_kn);
        let (pace_kn, rough_h) = ((speed_kn - sea.speed_loss_kn).max(0.0), sea.until - left - hours);
        if pace_kn > 0.0 && to_go <= rough_h * pace_kn {
            return hours + to_go / pace_kn;
        }
        (hours, to_go) = (hours + rough_h, to_go - rough_h * pace_kn);
    }
    hours + to_go / speed_kn
}
