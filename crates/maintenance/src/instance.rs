//! The problem as the solvers see it: what the fixed trips leave to be decided, in dense tables.

use std::ops::Range;

use super::crew::Crew;
use super::plan::{BASE, Maintenance};
use super::reasons::{self, Openings};
use offing_engine::EPSILON;
use offing_model::outcome::Reason;
use offing_model::sites::Matrix;
use offing_planner::problem::Problem;

/// `K` is the width of a [`Crew`].
pub struct Instance<'a, const K: usize> {
    pub plan: &'a Maintenance,
    pub jobs: Vec<Job<K>>,
    /// In the order of their days.
    pub shifts: Vec<Shift>,
    pub days: Vec<Day<K>>,
    /// Between places: the base, and the platforms that have a job.
    pub nm: Matrix,
    pub places: usize,
    /// The cost of the fixed trips.
    pub fixed_cost: f64,
    near: Vec<bool>,
}

/// A task that no fixed trip does, and that some free vessel might.
pub struct Job<const K: usize> {
    pub task: usize,
    pub place: usize,
    pub work_h: f64,
    pub team: Crew<K>,
    pub required: bool,
    /// The shortest way there from the base, by any other places.
    pub out_nm: f64,
    /// The shortest way back.
    pub back_nm: f64,
}

/// The free vessels of one day that have the same terms. Each can make one trip.
pub struct Shift {
    pub day: usize,
    pub vessels: Vec<usize>,
    pub hours: f64,
    pub hours_per_nm: f64,
    pub cost_per_nm: f64,
    pub seats: i32,
}

pub struct Day<const K: usize> {
    pub shifts: Range<usize>,
    pub technicians: Crew<K>,
}

impl<'a, const K: usize> Instance<'a, K> {
    /// The error names the required tasks that cannot be done even alone.
    pub fn new(problem: &'a Problem<Maintenance>) -> Result<Self, Vec<Reason>> {
        let Problem { plan, setting, fixed, .. } = problem;
        let checked = problem.check(fixed);
        let openings = Openings::new(plan, setting, fixed, &checked.schedule.trips);
        let mut open = vec![true; plan.tasks.len()];
        fixed
            .iter()
            .flat_map(|trip| &trip.stops)
            .filter_map(|stop| stop.detail)
            .for_each(|done| open[done.task] = false);
        let tasks = || plan.tasks.iter().enumerate().filter(|(index, _)| open[*index]);

        let mut sites: Vec<usize> = tasks().map(|(_, task)| task.site).chain([BASE]).collect();
        sites.sort_unstable();
        sites.dedup();
        let places = sites.len();
        let nm = Matrix::from_fn(places, |from, to| setting.sites.nm(sites[from], sites[to]));
        let out = from_base(places, plan.has_listed_legs, |from, to| nm.get(from, to));
        let back = from_base(places, plan.has_listed_legs, |from, to| nm.get(to, from));

        let (mut jobs, mut impossible) = (Vec::new(), Vec::new());
        for (index, task) in tasks() {
            let place = sites.partition_point(|site| *site < task.site);
            let (out_nm, back_nm, work_h, required) = (out[place], back[place], task.work_h, task.required);
            let team = Crew::of(task.team.iter().copied());
            match openings.obstacle(task, out_nm + back_nm) {
                None => jobs.push(Job { task: index, place, work_h, team, required, out_nm, back_nm }),
                Some(obstacle) if required => impossible.push(reasons::impossible(plan, index, obstacle)),
                Some(_) => {}
            }
        }
        if !impossible.is_empty() {
            return Err(impossible);
        }
        let is_near = |a, b| nm.get(a, b) <= plan.safety_distance_nm + EPSILON;
        let near = (0..places).flat_map(|a| (0..places).map(move |b| is_near(a, b) && is_near(b, a))).collect();
        let (shifts, days) = shifts(openings);
        Ok(Self { plan, jobs, shifts, days, nm, places, fixed_cost: -checked.objective.unwrap_or(0.0), near })
    }

    pub fn revenue(&self, job: usize, day: usize) -> f64 {
        self.plan.tasks[self.jobs[job].task].revenue(day)
    }

    /// Whether teams may be out at both places at once.
    pub fn near(&self, a: usize, b: usize) -> bool {
        self.near[a * self.places + b]
    }

    /// The hours from the start of a job's drop-off to the end of its pick-up, at least.
    pub fn span_h(&self, job: usize) -> f64 {
        self.jobs[job].work_h + 2.0 * self.plan.transfer_h
    }

    /// False only if no trip of the shift can do the job.
    pub fn suits(&self, job: usize, shift: &Shift) -> bool {
        let Job { out_nm, back_nm, team, .. } = self.jobs[job];
        (out_nm + back_nm) * shift.hours_per_nm + self.span_h(job) <= shift.hours + EPSILON
            && team.fits(self.days[shift.day].technicians, shift.seats)
    }

    /// A cost that no schedule reaches.
    pub fn ceiling(&self) -> f64 {
        let longest_leg =
            self.jobs.iter().map(|job| (0..self.places).map(|to| self.nm.get(job.place, to)).fold(0.0, f64::max));
        let legs = longest_leg.zip(&self.jobs).map(|(nm, job)| 2.0 * nm + self.nm.get(BASE, job.place));
        let dearest = self.shifts.iter().map(|shift| shift.cost_per_nm).fold(0.0, f64::max);
        self.fixed_cost + dearest * legs.sum::<f64>() + 1.0
    }

    /// The most that a job earns on any day.
    pub fn best_revenue(&self, job: usize) -> f64 {
        let sailing_days = (0..self.days.len()).filter(|day| !self.days[*day].shifts.is_empty());
        sailing_days.map(|day| self.revenue(job, day)).fold(0.0, f64::max)
    }

    /// The revenue if every job were done on its best day.
    pub fn most_revenue(&self) -> f64 {
        (0..self.jobs.len()).map(|job| self.best_revenue(job)).sum()
    }

    /// Why there is no schedule, once that is proven.
    pub fn conflict(&self) -> Vec<Reason> {
        let required: Vec<usize> = self.jobs.iter().filter(|job| job.required).map(|job| job.task).collect();
        vec![reasons::conflict(self.plan, &required)]
    }
}

fn shifts<const K: usize>(openings: Openings) -> (Vec<Shift>, Vec<Day<K>>) {
    let (mut shifts, mut days) = (Vec::new(), Vec::new());
    for (day, offered) in openings.days.into_iter().enumerate() {
        let first = shifts.len();
        shifts.extend(offered.vessels.into_iter().map(|(terms, vessels)| Shift {
            day,
            vessels,
            hours: terms.closes - terms.opens,
            hours_per_nm: 1.0 / terms.speed_kn,
            cost_per_nm: terms.cost_per_nm,
            seats: terms.seats as i32,
        }));
        days.push(Day {
            shifts: first..shifts.len(),
            technicians: Crew::of(offered.technicians.into_iter().enumerate()),
        });
    }
    (shifts, days)
}

/// The shortest way from the base to each place, by Dijkstra's method where a detour may be shorter.
fn from_base(places: usize, has_shortcuts: bool, nm: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let mut best: Vec<f64> = (0..places).map(|place| nm(BASE, place)).collect();
    let mut unsettled: Vec<usize> = if has_shortcuts { (1..places).collect() } else { Vec::new() };
    while let Some(nearest) = (0..unsettled.len()).min_by(|a, b| best[unsettled[*a]].total_cmp(&best[unsettled[*b]])) {
        let via = unsettled.swap_remove(nearest);
        for place in &unsettled {
            best[*place] = best[*place].min(best[via] + nm(via, *place));
        }
    }
    best
}
