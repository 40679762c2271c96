//! A quick bound for plans of any size, which sees a trip only as so many person-hours at the farm.
//!
//! A job takes its team's heads times its span out of a vessel's seats times its hours at the farm, and
//! bears that share of the round trip to it. It takes its skills' hours out of the day's likewise.
//! Prices on these limits come from subgradient steps, and any prices give a true bound.

use super::instance::{Instance, Job};
use super::reasons;
use offing_engine::run::Run;
use offing_model::outcome::Reason;

const MOST_STEPS: usize = 200;
/// The most pairs of a job and a shift that are looked at, over all steps.
const MOST_WORK: usize = 30_000_000;

/// Proves the bound, or that the required jobs alone are more than the limits hold.
pub fn prove<const K: usize>(instance: &Instance<K>, run: &Run) {
    let richest = instance.fixed_cost - instance.most_revenue();
    run.prove_bound(richest);
    let steps =
        (2 * instance.jobs.len()).min(MOST_STEPS).min(MOST_WORK / (instance.jobs.len() * instance.shifts.len()).max(1));
    let limits = Limits::new(instance);
    let shortages = limits.shortages();
    if !shortages.is_empty() {
        return run.prove_infeasible(shortages);
    }
    let mut prices = vec![0.0; limits.sizes.len()];
    let (mut best, mut pace) = (f64::NEG_INFINITY, 1.0);
    // With no schedule to aim at, the steps aim a tenth below the revenue.
    let target = if run.best_cost().is_finite() { run.best_cost() } else { richest + 0.1 * instance.most_revenue() };
    for _ in (0..steps).take_while(|_| !run.stopped()) {
        let (bound, excess) = limits.relax(&prices);
        if bound > best {
            best = bound;
            run.prove_bound(bound);
        } else {
            pace *= 0.93;
        }
        let can_move = excess.iter().zip(&prices).filter(|(over, price)| **over > 0.0 || **price > 0.0);
        let norm: f64 = can_move.map(|(over, _)| over * over).sum();
        if norm < 1e-9 || bound >= target {
            return;
        }
        let step = pace * (target - bound) / norm;
        prices.iter_mut().zip(excess).for_each(|(price, over)| *price = (*price + step * over).max(0.0));
    }
}

/// One limit for each shift, then one for each day and skill, all counted in vessels.
struct Limits<'a, const K: usize> {
    instance: &'a Instance<'a, K>,
    sizes: Vec<f64>,
    /// The person-hours in one unit of each limit.
    units: Vec<f64>,
}

impl<'a, const K: usize> Limits<'a, K> {
    fn new(instance: &'a Instance<K>) -> Self {
        let least = |nm: fn(&Job<K>) -> f64| instance.jobs.iter().map(nm).fold(f64::INFINITY, f64::min);
        let passage_nm = least(|job| job.out_nm) + least(|job| job.back_nm);
        let stay_h = |shift: usize| {
            (instance.shifts[shift].hours - passage_nm * instance.shifts[shift].hours_per_nm).max(0.0) + 1e-6
        };
        let (mut sizes, mut units) = (Vec::new(), Vec::new());
        for (index, shift) in instance.shifts.iter().enumerate() {
            sizes.push(shift.vessels.len() as f64);
            units.push(f64::from(shift.seats.max(1)) * stay_h(index));
        }
        for day in &instance.days {
            let longest_h = day.shifts.clone().map(stay_h).fold(1e-6, f64::max);
            let vessels =
                day.shifts.clone().map(|shift| instance.shifts[shift].vessels.len()).sum::<usize>().max(1) as f64;
            sizes.extend([vessels; K]);
            units.extend(day.technicians.0.map(|heads| f64::from(heads.max(1)) * longest_h / vessels));
        }
        Self { instance, sizes, units }
    }

    /// Where the required jobs take more seat-hours, or hours of a skill, than the whole horizon has.
    fn shortages(&self) -> Vec<Reason> {
        let (instance, shifts) = (self.instance, self.instance.shifts.len());
        let shortages = (0..instance.plan.skills_needed).map(Some).chain([None]).filter_map(|skill| {
            let heads = |job: &Job<K>| skill.map_or(job.team.heads(), |skill| i32::from(job.team.0[skill]));
            let required = instance.jobs.iter().enumerate().filter(|(_, job)| job.required);
            let needed_h: f64 = required.map(|(index, job)| f64::from(heads(job)) * instance.span_h(index)).sum();
            let limits = skill.map_or((0..shifts).step_by(1), |skill| (shifts + skill..self.sizes.len()).step_by(K));
            let offered_h: f64 = limits.map(|limit| self.sizes[limit] * self.units[limit]).sum();
            (needed_h > offered_h).then(|| reasons::shortage(instance.plan, skill, needed_h, offered_h))
        });
        shortages.collect()
    }

    /// The bound at these prices, and how far each limit is overdrawn when every job takes its best shift.
    fn relax(&self, prices: &[f64]) -> (f64, Vec<f64>) {
        let instance = self.instance;
        let mut bound =
            instance.fixed_cost - prices.iter().zip(&self.sizes).map(|(price, size)| price * size).sum::<f64>();
        let mut excess: Vec<f64> = self.sizes.iter().map(|size| -size).collect();
        for (index, job) in instance.jobs.iter().enumerate() {
            let span_h = instance.span_h(index);
            let seat_share = |shift: usize| f64::from(job.team.heads()) * span_h / self.units[shift];
            let skill_shares = |day: usize| {
                let limits =
                    job.team.skills().map(move |(skill, heads)| (instance.shifts.len() + day * K + skill, heads));
                limits.map(|(limit, heads)| (limit, heads * span_h / self.units[limit]))
            };
            let mut best = (if job.required { f64::INFINITY } else { 0.0 }, None);
            for (day, offered) in instance.days.iter().enumerate() {
                let cost = skill_shares(day).map(|(limit, share)| prices[limit] * share).sum::<f64>()
                    - instance.revenue(index, day);
                for shift in offered.shifts.clone() {
                    let trip_cost = prices[shift] + (job.out_nm + job.back_nm) * instance.shifts[shift].cost_per_nm;
                    let cost = cost + trip_cost * seat_share(shift);
                    if cost < best.0 && instance.suits(index, &instance.shifts[shift]) {
                        best = (cost, Some(shift));
                    }
                }
            }
            if let (cost, Some(shift)) = best {
                bound += cost;
                excess[shift] += seat_share(shift);
                skill_shares(instance.shifts[shift].day).for_each(|(limit, share)| excess[limit] += share);
            }
        }
        (bound, excess)
    }
}
