//! What a trip is expected to leave undelivered. Only the draws of the weather are the solvers' too.

use super::ROUNDING_H;
use crate::plan::{Platform, WeeklySupply, WeeklyTrip};
use offing_model::setting::Setting;

/// One trip in one draw. Its times are hours after departure, and infinite once it cannot be back in time.
struct Draw<'a> {
    plan: &'a WeeklySupply,
    setting: &'a Setting,
    states: &'a [u8],
    speed_kn: f64,
    limit_h: f64,
}

/// The mean over the plan's draws, for a trip of so many `days`.
pub fn expected_m2(plan: &WeeklySupply, setting: &Setting, trip: &WeeklyTrip, days: usize) -> f64 {
    let (speed_kn, draws) = (setting.fleet[trip.vessel].speed_kn, plan.robustness.weather.draws());
    let (limit_h, mut undelivered_m2) = (24.0 * days.min(7) as f64 - plan.turnaround_h + ROUNDING_H, 0.0);
    for states in draws {
        let draw = Draw { plan, setting, states, speed_kn, limit_h };
        let mut route: Vec<usize> = trip.calls().iter().map(|stop| stop.site).collect();
        while !route.is_empty() && draw.back(&route) > limit_h {
            let m2 = |position: usize| plan.platform(route[position]).visit_m2;
            let least = (1..route.len()).fold(0, |least, next| if m2(next) < m2(least) { next } else { least });
            undelivered_m2 += m2(least);
            route.remove(least);
        }
    }
    undelivered_m2 / draws.len() as f64
}

impl Draw<'_> {
    fn back(&self, route: &[usize]) -> f64 {
        let (mut at, mut now) = (0, 0.0);
        for &site in route {
            (at, now) = (site, self.served(self.plan.platform(site), self.sailed(at, site, now)));
        }
        self.sailed(at, 0, now)
    }

    fn sailed(&self, from: usize, to: usize, now: f64) -> f64 {
        let losses = &self.plan.robustness.weather.speed_loss_kn;
        self.done(self.setting.sites.nm(from, to), now, |state| self.speed_kn - losses[state])
    }

    /// A service that would overrun closing time is done whole from the next opening.
    fn served(&self, platform: &Platform, arrive: f64) -> f64 {
        let from = |start| self.done(platform.service_h, start, |state| self.plan.robustness.weather.lifting[state]);
        let Some((opens, closes)) = platform.hours else { return from(arrive) };
        let midnights = (0..9).map(|day| 24.0 * f64::from(day) - self.plan.departs);
        let mut ends = midnights.filter(|midnight| midnight + 24.0 > arrive).filter_map(|midnight| {
            Some(from(arrive.max(midnight + opens))).filter(|end| *end <= midnight + closes + ROUNDING_H)
        });
        ends.next().unwrap_or(f64::INFINITY)
    }

    /// When an `amount` of work that begins `now` is done, at the pace of each state in turn.
    fn done(&self, mut amount: f64, mut now: f64, pace: impl Fn(usize) -> f64) -> f64 {
        if amount <= 0.0 {
            return now;
        }
        let step_h = self.plan.robustness.weather.step_h;
        for (step, state) in self.states.iter().enumerate().skip((now / step_h) as usize) {
            let (pace, step_ends) = (pace(usize::from(*state)).max(0.0), (step + 1) as f64 * step_h);
            if now > self.limit_h {
                break;
            } else if pace > 0.0 && amount <= pace * (step_ends - now + ROUNDING_H) {
                return now + amount / pace;
            }
            (amount, now) = (amount - pace * (step_ends - now), step_ends);
        }
        f64::INFINITY
    }
}
