//! The problem as the solvers see it: what the fixed trips leave to be decided, in dense tables.

use std::ops::Range;

use super::check::day_of;
use super::crew::Crew;
use super::openings::{Openings, days_done};
use super::plan::{BASE, Maintenance};
use super::reasons;
use super::shift::{Day, Shift, Start};
use super::under_way::{Dropped, dropped};
use offing_engine::EPSILON;
use offing_engine::paths::shortest_from_bases;
use offing_model::outcome::Reason;
use offing_model::schedule::TimedTrip;
use offing_model::sites::Matrix;
use offing_planner::problem::Problem;

/// `K` is the width of a [`Crew`].
pub struct Instance<'a, const K: usize> {
    pub plan: &'a Maintenance,
    /// In the order of their tasks.
    pub jobs: Vec<Job<K>>,
    /// In the order of their days.
    pub shifts: Vec<Shift<K>>,
    pub days: Vec<Day<K>>,
    /// Between places: the base, and the platforms that have a job.
    pub nm: Matrix,
    pub places: usize,
    /// The cost of what is settled.
    pub fixed_cost: f64,
    /// What leaving a required job undone costs. It is infinite but in the search for the nearest schedule.
    pub unmet_cost: f64,
    /// Why required tasks cannot be done even alone. They are no jobs.
    impossible: Vec<Reason>,
    /// For each place.
    sites: Vec<usize>,
    near: Vec<bool>,
}

/// A task that no fixed trip does, and that some free vessel might.
pub struct Job<const K: usize> {
    pub task: usize,
    pub site: usize,
    pub place: usize,
    pub work_h: f64,
    pub team: Crew<K>,
    pub parts_t: f64,
    pub stays: bool,
    pub required: bool,
    /// It is required, or one that comes after it is.
    pub is_needed: bool,
    /// The days that its own limits and the tasks before it leave.
    pub days: Range<usize>,
    /// The job that it comes after, and those that come after it.
    pub after: Option<usize>,
    pub followers: Vec<usize>,
    /// When its work is done, if its team is out already. It is then a fetch: one stop, which earns nothing more.
    pub ready: Option<f64>,
    /// A day on which only one vessel can do it, since that has its parts aboard or has to stay with it.
    pub carrier: Option<(usize, usize)>,
    /// When its parts are in port.
    pub parts_ready: f64,
    /// The shortest way there from the base, by any other places.
    pub out_nm: f64,
    /// The shortest way back.
    pub back_nm: f64,
}

impl<'a, const K: usize> Instance<'a, K> {
    pub fn new(problem: &'a Problem<Maintenance>, unmet_cost: f64) -> Self {
        let (Problem { plan, setting, .. }, least) = (problem, problem.least_schedule());
        let checked = problem.check(&least);
        let openings = Openings::new(plan, setting, &least, &checked.schedule.trips);
        let (done, dropped) = (days_done(plan, setting, &least), dropped(problem, &least));
        let open = (0..plan.tasks.len()).filter(|task| done[*task].is_none() || dropped[*task].is_some());
        let under_way = problem.under_way().map(|(_, open)| open.site);
        let mut sites: Vec<usize> = open.map(|task| plan.tasks[task].site).chain(under_way).chain([BASE]).collect();
        sites.sort_unstable();
        sites.dedup();
        let places = sites.len();
        let nm = Matrix::from_fn(places, |from, to| setting.sites.nm(sites[from], sites[to]));
        let is_near = |a, b| nm.get(a, b) <= plan.safety_distance_nm + EPSILON;
        let near = (0..places).flat_map(|a| (0..places).map(move |b| is_near(a, b) && is_near(b, a))).collect();
        let mut instance = Self {
            plan,
            jobs: Vec::new(),
            shifts: Vec::new(),
            days: Vec::new(),
            nm,
            places,
            fixed_cost: -checked.objective.unwrap_or(0.0),
            unmet_cost,
            impossible: Vec::new(),
            sites,
            near,
        };
        instance.add_jobs(problem, &openings, &done, &dropped);
        instance.link_chains();
        instance.add_shifts(problem, openings, &checked.schedule.trips[problem.fixed.len()..]);
        if unmet_cost.is_finite() {
            instance.fixed_cost += unmet_cost * instance.impossible.len() as f64;
        }
        instance
    }

    /// `done` has the days of the tasks that the least schedule does.
    fn add_jobs(
        &mut self,
        problem: &Problem<Maintenance>,
        openings: &Openings,
        done: &[Option<usize>],
        dropped: &[Option<Dropped>],
    ) {
        let (plan, setting) = (self.plan, &problem.setting);
        let (out, back) =
            (self.shortest(|from, to| self.nm.get(from, to)), self.shortest(|to, from| self.nm.get(from, to)));
        // A fixed trip may do a task that comes after an open one, which is then due on an earlier day.
        let mut due_before = vec![usize::MAX; plan.tasks.len()];
        for index in (0..plan.tasks.len()).filter(|task| dropped[*task].is_none()) {
            if let Some((before, day)) = plan.tasks[index].after.zip(done[index]) {
                due_before[before] = due_before[before].min(day);
            }
        }
        let at_sea: Vec<usize> = problem.under_way().map(|(departed, _)| day_of(setting, &departed.trip)).collect();
        let mut soonest = done.to_vec();
        for index in plan.in_order.iter().copied() {
            let (task, waiting) = (&plan.tasks[index], dropped[index].filter(|team| team.is_waiting));
            if done[index].is_some() && waiting.is_none() {
                continue;
            }
            let (place, required) = (self.place_of(task.site), task.required || due_before[index] < usize::MAX);
            let mut loaded = plan.loaded.iter().zip(&setting.past.trips).filter(|(own, _)| own.tasks.contains(&index));
            let job = Job {
                task: index,
                site: task.site,
                place,
                work_h: task.work_h,
                team: Crew::of(task.team.iter().copied()),
                parts_t: task.parts_t,
                stays: task.stays,
                required,
                is_needed: required,
                days: task.days.start..task.days.end.min(due_before[index]),
                after: None,
                followers: Vec::new(),
                ready: None,
                carrier: loaded.find(|(_, sailed)| sailed.free.is_some()).map(|(own, sailed)| (own.day, sailed.vessel)),
                parts_ready: plan.parts_ready(setting, index, usize::MAX).unwrap_or(f64::NEG_INFINITY),
                out_nm: out[place],
                back_nm: back[place],
            };
            if let Some(Dropped { day, ready, held, .. }) = waiting {
                let (days, ready, carrier) = (day..day + 1, Some(ready), held.map(|vessel| (day, vessel)));
                self.jobs.push(Job {
                    days,
                    ready,
                    carrier,
                    parts_t: 0.0,
                    stays: false,
                    required: true,
                    is_needed: true,
                    ..job
                });
                continue;
            }
            let (nm, first_day) =
                (job.out_nm + job.back_nm, task.after.map_or(Some(0), |before| Some(soonest[before]? + 1)));
            let days = first_day.map_or(0..0, |day| day.max(job.days.start)..job.days.end);
            let from_port = openings.chances(task, days.clone(), nm).next().map(|(day, _)| day);
            soonest[index] = at_sea.iter().copied().filter(|day| days.contains(day)).chain(from_port).min();
            if let Some(day) = soonest[index] {
                self.jobs.push(Job { days: day..days.end, ..job });
            } else if required {
                let obstacle = openings.obstacle(task, job.days, nm).unwrap_or_else(|| {
                    let why = first_day.map_or("which cannot be done".to_owned(), |day| {
                        format!("which is done on day {day} at the soonest, and no later day suits it")
                    });
                    reasons::waits_for(&plan.tasks[task.after.unwrap_or(index)], &why)
                });
                self.impossible.push(reasons::impossible(plan, index, obstacle));
            }
        }
        self.jobs.sort_by_key(|job| job.task);
    }

    fn link_chains(&mut self) {
        for task in self.plan.in_order.iter().rev() {
            let before = self.plan.tasks[*task].after.and_then(|before| self.job_of(before));
            if let Some((job, before)) = self.job_of(*task).zip(before)
                && self.jobs[job].ready.or(self.jobs[before].ready).is_none()
            {
                self.jobs[job].after = Some(before);
                self.jobs[before].followers.push(job);
                self.jobs[before].is_needed |= self.jobs[job].is_needed;
            }
        }
    }

    /// `homeward` has each trip under way, as it is if it sails straight home.
    fn add_shifts(&mut self, problem: &Problem<Maintenance>, openings: Openings, homeward: &[TimedTrip]) {
        let mut demand = [0; K];
        let teams = self.jobs.iter().flat_map(|job| &self.plan.tasks[job.task].team);
        teams.for_each(|(skill, heads)| demand[*skill] += heads);
        for (day, offered) in openings.days.into_iter().enumerate() {
            let (first, technicians) = (self.shifts.len(), Crew::of(offered.technicians.into_iter().enumerate()));
            for (own, timed) in
                problem.under_way().zip(homeward).filter(|own| day_of(&problem.setting, &own.0.0.trip) == day)
            {
                self.shifts.extend(self.shift_under_way(problem, own, timed));
            }
            let late = || self.jobs.iter().filter(|job| job.days.contains(&day) && !problem.departed.is_empty());
            let has_fetches = late().any(|job| job.ready.is_some());
            let parts: Vec<f64> = late().map(|job| job.parts_ready).filter(|ready| ready.is_finite()).collect();
            for class in offered.classes {
                let (own, periods) = (&class.profile, periods(&class.profile.free, has_fetches, &parts));
                let sharing = self.shifts.len()..self.shifts.len() + periods.len();
                self.shifts.extend(periods.iter().map(|(opens, closes)| Shift {
                    day,
                    vessels: class.members.clone(),
                    sharing: sharing.clone(),
                    opens: *opens,
                    hours: closes - opens,
                    hours_per_nm: 1.0 / own.speed_kn,
                    cost_per_nm: own.terms.cost_per_nm,
                    seats: own.terms.seats as i32,
                    payload_t: own.terms.payload_t,
                    technicians,
                    has_free_crew: false,
                    access: own.access.clone(),
                    start: Start::IN_PORT,
                }));
            }
            let mut wages = [0.0; K];
            let skills = &self.plan.skills[..self.plan.skills_needed];
            wages.iter_mut().zip(skills).for_each(|(wage, skill)| *wage = skill.on(day).day_rate);
            let is_scarce = |skill: &usize| {
                let ashore = usize::from(technicians.0[*skill].unsigned_abs());
                let in_port = self.shifts[first..].iter().filter(|shift| !shift.is_under_way());
                let most: usize = in_port.map(|shift| shift.vessels.len() * ashore.min(shift.seats as usize)).sum();
                most.min(demand[*skill]) > ashore
            };
            let scarce: Vec<usize> = (0..skills.len()).filter(is_scarce).collect();
            let is_free = scarce.is_empty() && wages == [0.0; K];
            self.shifts[first..].iter_mut().for_each(|shift| shift.has_free_crew = is_free || shift.is_under_way());
            self.days.push(Day { shifts: first..self.shifts.len(), technicians, wages, scarce });
        }
    }

    /// The least that `nm` gives from place 0 to each place, where a detour may be shorter than the leg.
    pub fn shortest(&self, nm: impl Fn(usize, usize) -> f64) -> Vec<f64> {
        match self.plan.has_listed_legs {
            true => shortest_from_bases(1, self.places, nm),
            false => (0..self.places).map(|place| nm(BASE, place)).collect(),
        }
    }

    pub fn place_of(&self, site: usize) -> usize {
        self.sites.partition_point(|own| *own < site)
    }

    /// Whether any vessel is at sea, or any team out.
    pub fn has_begun(&self) -> bool {
        self.shifts.iter().any(Shift::is_under_way) || self.jobs.iter().any(|job| job.ready.is_some())
    }

    pub fn job_of(&self, task: usize) -> Option<usize> {
        self.jobs.binary_search_by_key(&task, |job| job.task).ok()
    }

    pub fn revenue(&self, job: usize, day: usize) -> f64 {
        let job = &self.jobs[job];
        if job.ready.is_some() { 0.0 } else { self.plan.tasks[job.task].revenue(day) }
    }

    /// Whether teams may be out at both places at once.
    pub fn near(&self, a: usize, b: usize) -> bool {
        self.near[a * self.places + b]
    }

    /// The hours from the start of a job's first stop to the end of its last, at least.
    pub fn span_h(&self, job: usize) -> f64 {
        let job = &self.jobs[job];
        self.plan.transfer_h + if job.ready.is_some() { 0.0 } else { job.work_h + self.plan.transfer_h }
    }

    /// The hours in which its vessel can do nothing else.
    pub fn busy_h(&self, index: usize) -> f64 {
        let job = &self.jobs[index];
        self.span_h(index) - if job.stays || job.ready.is_some() { 0.0 } else { job.work_h }
    }

    /// False only if no trip of the shift can do the job.
    pub fn suits(&self, index: usize, shift: &Shift<K>) -> bool {
        let job = &self.jobs[index];
        let reached = shift.out_nm(job) * shift.hours_per_nm;
        let starts = job.ready.map_or(reached, |ready| reached.max(ready - shift.opens));
        let has_room = match job.ready {
            Some(_) => job.team.heads() + shift.start.crew.heads() <= shift.seats,
            None => job.team.fits(shift.technicians, shift.seats) && job.parts_t <= shift.payload_t + EPSILON,
        };
        has_room
            && shift.admits(job)
            && starts + self.span_h(index) + job.back_nm * shift.hours_per_nm <= shift.hours + EPSILON
    }

    /// A cost that no schedule reaches.
    pub fn ceiling(&self) -> f64 {
        let longest_leg =
            self.jobs.iter().map(|job| (0..self.places).map(|to| self.nm.get(job.place, to)).fold(0.0, f64::max));
        let legs = longest_leg.zip(&self.jobs).map(|(nm, job)| 2.0 * nm + self.nm.get(BASE, job.place));
        let under_way = self.shifts.iter().filter_map(|shift| shift.start.reach_nm.as_ref().map(|_| shift.start.place));
        let first_legs = under_way.map(|from| (0..self.places).map(|to| self.nm.get(from, to)).fold(0.0, f64::max));
        let dearest = self.shifts.iter().map(|shift| shift.cost_per_nm).fold(0.0, f64::max);
        let wages: f64 = self.days.iter().map(|day| day.technicians.cost(&day.wages)).sum();
        let unmet: f64 =
            self.jobs.iter().filter(|job| job.required).map(|_| self.unmet_cost).filter(|own| own.is_finite()).sum();
        self.fixed_cost + dearest * legs.chain(first_legs).sum::<f64>() + wages + unmet + 1.0
    }

    /// The most that a job earns on any day.
    pub fn best_revenue(&self, job: usize) -> f64 {
        let sailing_days = self.jobs[job].days.clone().filter(|day| !self.days[*day].shifts.is_empty());
        sailing_days.map(|day| self.revenue(job, day)).fold(0.0, f64::max)
    }

    /// The revenue if every job were done on its best day.
    pub fn most_revenue(&self) -> f64 {
        (0..self.jobs.len()).map(|job| self.best_revenue(job)).sum()
    }

    /// The required tasks that cannot be done, and the teams that cannot be fetched, even alone.
    pub fn hopeless(&self) -> Vec<Reason> {
        let fetches = self.jobs.iter().enumerate().filter(|(_, job)| job.ready.is_some());
        let stranded = fetches.filter(|(index, _)| !self.shifts.iter().any(|shift| self.suits(*index, shift)));
        stranded.map(|(_, job)| reasons::stranded(self.plan, job.task)).chain(self.impossible.clone()).collect()
    }

    /// Why there is no schedule, once that is proven.
    pub fn conflict(&self) -> Vec<Reason> {
        let required: Vec<usize> = self.jobs.iter().filter(|job| job.required).map(|job| job.task).collect();
        vec![reasons::conflict(self.plan, &required)]
    }
}

/// The periods in which a trip may be best. The first of those that are `free` is the longest, so a later one serves
/// only to fetch a team whose work ends late, or to wait for `parts` that another vessel brings back.
fn periods(free: &[(f64, f64)], has_fetches: bool, parts: &[f64]) -> Vec<(f64, f64)> {
    let mut periods = free[..if has_fetches { free.len() } else { 1 }].to_vec();
    for ready in parts.iter().filter(|ready| **ready > free[0].0) {
        periods.extend(free.iter().filter(|(_, until)| until >= ready).map(|(from, until)| (from.max(*ready), *until)));
    }
    periods.sort_by(|a, b| a.0.total_cmp(&b.0));
    periods.dedup();
    periods
}
