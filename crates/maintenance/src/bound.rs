//! A quick bound for plans of any size, which sees a trip only as so many person-hours at the farm.
//!
//! A job takes its team's heads times its span out of a vessel's seats times its hours at the farm, and
//! bears that share of the round trip to it. It takes its skills' hours out of the day's likewise.
//! It bears the wages of those hours too. Prices on these limits come from subgradient steps, and any prices give a true bound.

use super::instance::{Instance, Job};
use super::parameters::PARAMETERS;
use super::reasons;
use offing_engine::effort;
use offing_engine::run::Run;
use offing_model::outcome::Reason;

/// The duals behind the bound, from which the master starts.
#[derive(Default)]
pub struct Guess {
    /// For each job, what doing it costs at best.
    pub jobs: Vec<f64>,
    /// For each day and skill, the price of a technician.
    pub heads: Vec<f64>,
}

/// Proves the bound, or that the required jobs alone are more than the limits hold.
pub fn prove<const K: usize>(instance: &Instance<K>, run: &Run) -> Guess {
    let limits = Limits::new(instance);
    let richest = limits.floor - instance.most_revenue();
    run.prove_bound(richest);
    let pairs = (instance.jobs.len() * instance.shifts.len()).max(1);
    let steps = (2 * instance.jobs.len()).min(PARAMETERS.quick_steps).min(PARAMETERS.quick_work / pairs);
    let (shortages, mut guess) = (limits.shortages(), Guess::default());
    if !shortages.is_empty() {
        run.prove_infeasible(shortages);
    }
    let mut prices = vec![0.0; limits.sizes.len()];
    let (mut best, mut pace) = (f64::NEG_INFINITY, 1.0);
    // With no schedule to aim at, the steps aim a tenth below the revenue.
    let target = if run.best_cost().is_finite() { run.best_cost() } else { richest + 0.1 * instance.most_revenue() };
    for _ in (0..steps).take_while(|_| !run.stopped()) {
        effort::spend(5 * pairs);
        let (bound, excess, jobs) = limits.relax(&prices);
        if bound > best {
            (best, guess) = (bound, Guess { jobs, heads: limits.per_head(&prices) });
            run.prove_bound(bound);
        } else {
            pace *= 0.93;
        }
        let can_move = excess.iter().zip(&prices).filter(|(over, price)| **over > 0.0 || **price > 0.0);
        let norm: f64 = can_move.map(|(over, _)| over * over).sum();
        if norm < 1e-9 || bound >= target {
            break;
        }
        let step = pace * (target - bound) / norm;
        prices.iter_mut().zip(excess).for_each(|(price, over)| *price = (*price + step * over).max(0.0));
    }
    guess
}

/// One limit for each shift, then one for each day and skill, all counted in vessels.
struct Limits<'a, const K: usize> {
    instance: &'a Instance<'a, K>,
    sizes: Vec<f64>,
    /// The person-hours in one unit of each limit.
    units: Vec<f64>,
    /// For each day, the longest stay at the farm.
    stays_h: Vec<f64>,
    /// The fixed cost, less what vessels under way might save by a shorter way home.
    floor: f64,
}

impl<'a, const K: usize> Limits<'a, K> {
    fn new(instance: &'a Instance<K>) -> Self {
        let least = |nm: fn(&Job<K>) -> f64| instance.jobs.iter().map(nm).fold(f64::INFINITY, f64::min);
        let passage_nm = least(|job| job.out_nm) + least(|job| job.back_nm);
        let stay_h = |shift: usize| {
            (instance.shifts[shift].hours - passage_nm * instance.shifts[shift].hours_per_nm).max(0.0) + 1e-6
        };
        let (mut sizes, mut units, mut stays_h) = (Vec::new(), Vec::new(), Vec::new());
        for (index, shift) in instance.shifts.iter().enumerate() {
            sizes.push(shift.vessels.len() as f64);
            units.push(f64::from(shift.seats.max(1)) * stay_h(index));
        }
        for day in &instance.days {
            let longest_h = day.shifts.clone().map(stay_h).fold(1e-6, f64::max);
            let vessels =
                day.shifts.clone().map(|shift| instance.shifts[shift].vessels.len()).sum::<usize>().max(1) as f64;
            stays_h.push(longest_h);
            sizes.extend([vessels; K]);
            units.extend(day.technicians.0.map(|heads| f64::from(heads.max(1)) * longest_h / vessels));
        }
        let savings = instance.shifts.iter().filter(|shift| shift.is_under_way()).map(|shift| {
            let least_nm =
                instance.jobs.iter().map(|job| shift.out_nm(job) + job.back_nm).fold(f64::INFINITY, f64::min);
            (shift.start.home_nm - least_nm).max(0.0) * shift.cost_per_nm
        });
        Self { instance, sizes, units, stays_h, floor: instance.fixed_cost - savings.sum::<f64>() }
    }

    fn per_head(&self, prices: &[f64]) -> Vec<f64> {
        let first = self.instance.shifts.len();
        (first..prices.len())
            .map(|limit| prices[limit] * self.stays_h[(limit - first) / K] / self.units[limit])
            .collect()
    }

    /// Where the required jobs take more seat-hours, or hours of a skill, than the whole horizon has.
    fn shortages(&self) -> Vec<Reason> {
        let (instance, shifts) = (self.instance, self.instance.shifts.len());
        if instance.has_begun() || instance.unmet_cost.is_finite() {
            return Vec::new();
        }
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

    /// The bound at these prices, how far each limit is overdrawn when every job takes its best shift, and what each
    /// job costs there. Fetches are taken to be free, and so is the work of a vessel under way.
    fn relax(&self, prices: &[f64]) -> (f64, Vec<f64>, Vec<f64>) {
        let instance = self.instance;
        let bound = self.floor - prices.iter().zip(&self.sizes).map(|(price, size)| price * size).sum::<f64>();
        let mut excess: Vec<f64> = self.sizes.iter().map(|size| -size).collect();
        let mut costs = vec![0.0; instance.jobs.len()];
        for (index, job) in instance.jobs.iter().enumerate().filter(|(_, job)| job.ready.is_none()) {
            let span_h = instance.span_h(index);
            let seat_share = |shift: usize| f64::from(job.team.heads()) * span_h / self.units[shift];
            let skill_shares = |day: usize| {
                let limits =
                    job.team.skills().map(move |(skill, heads)| (instance.shifts.len() + day * K + skill, heads));
                limits.map(|(limit, heads)| (limit, heads * span_h / self.units[limit]))
            };
            let mut best = (if job.required { instance.unmet_cost } else { 0.0 }, None);
            for (day, offered) in instance.days.iter().enumerate().take(job.days.end).skip(job.days.start) {
                let crew_cost = skill_shares(day).map(|(limit, share)| prices[limit] * share).sum::<f64>()
                    + job.team.cost(&offered.wages) * (span_h / self.stays_h[day]).min(1.0);
                for (shift, terms) in offered.shifts.clone().zip(&instance.shifts[offered.shifts.clone()]) {
                    let trip_cost = prices[shift] + (job.out_nm + job.back_nm) * terms.cost_per_nm;
                    let borne = if terms.is_under_way() { 0.0 } else { crew_cost + trip_cost * seat_share(shift) };
                    let cost = borne - instance.revenue(index, day);
                    if cost < best.0 && instance.suits(index, terms) {
                        best = (cost, Some(shift).filter(|_| !terms.is_under_way()));
                    }
                }
            }
            costs[index] = if best.0.is_finite() { best.0 } else { 0.0 };
            if let Some(shift) = best.1 {
                excess[shift] += seat_share(shift);
                skill_shares(instance.shifts[shift].day).for_each(|(limit, share)| excess[limit] += share);
            }
        }
        (bound + costs.iter().sum::<f64>(), excess, costs)
    }
}
