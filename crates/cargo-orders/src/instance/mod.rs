//! What is left to plan once the fixed trips are taken out, as all the solvers see it.

mod calendar;
mod class;
mod limits;
mod rota;
mod trip;
mod under_way;

use std::ops::Range;
use std::sync::Arc;

use self::calendar::Closed;
pub use self::class::Class;
pub use self::rota::Untimed;
pub use self::trip::Totals;
pub use self::under_way::UnderWay;
use super::CargoTrip;
use super::plan::CargoPlan;
use super::timing::{Booking, Segment};
use offing_engine::paths::shortest_from_bases;
use offing_model::sites::Matrix;
use offing_planner::problem::Problem;

/// The place of the base. Other places are the platforms that have jobs, or at which a trip under way is.
pub const BASE: usize = 0;

pub struct Instance<'a> {
    pub problem: &'a Problem<CargoPlan>,
    pub jobs: Vec<Job>,
    pub classes: Vec<Class>,
    /// For each group of like vessels, its classes: one for each speed, the slowest first.
    pub groups: Vec<Range<usize>>,
    /// The jobs at each place.
    pub calls: Vec<Vec<usize>>,
    pub probabilities: &'a [f64],
    /// For each of a job's `amounts`, the tonnes that take as large a share of the roomiest vessels as one unit does.
    pub tonnes_per_unit: Vec<f64>,
    /// Between places.
    pub nm: Matrix,
    /// The shortest ways from the base to each place, and back.
    pub outward_nm: Vec<f64>,
    pub homeward_nm: Vec<f64>,
    pub turnaround_h: f64,
    /// The cost of the fixed trips and of those under way if they sail straight home, with their vessels' hire.
    pub fixed_cost: f64,
    /// When no vessel may serve each place, and any place.
    closed: Vec<Arc<Closed>>,
    closed_everywhere: Closed,
    has_calendar: bool,
    /// Whether any trip is under way, or any job takes part in one call or is out of bounds to some class.
    pub restricts_calls: bool,
}

/// An order that no fixed trip serves.
pub struct Job {
    pub order: usize,
    pub site: usize,
    pub place: usize,
    pub is_delivery: bool,
    pub weights_t: Vec<f64>,
    /// Those weights, and then its load by name.
    pub amounts: Vec<f64>,
    pub mean_t: f64,
    pub penalty: Option<f64>,
    /// Its trip's time in port begins no sooner.
    pub ready: f64,
    /// The group of the trip under way that has it aboard. `ready` is then only the soonest that it can be back.
    pub aboard: Option<usize>,
    pub earliest: f64,
    /// Its window and its service, handling included.
    pub span: Segment,
    pub loading_h: f64,
    /// Its place takes one call, and has other jobs.
    pub one_call: bool,
    /// Its place takes one call, and a fixed trip or the past has made it.
    pub has_had_its_call: bool,
}

/// A valid trip of one class, with no vessel or time yet.
#[derive(Clone, Debug)]
pub struct Route {
    pub class: usize,
    pub jobs: Vec<usize>,
    pub booking: Booking,
    pub cost: f64,
}

/// One vessel's routes, in order.
#[derive(Debug)]
pub struct Rota {
    pub group: usize,
    pub routes: Vec<Route>,
}

impl<'a> Instance<'a> {
    pub fn new(problem: &'a Problem<CargoPlan>) -> Self {
        let (plan, sites) = (&problem.plan, &problem.setting.sites);
        let least = problem.least_schedule();
        let (mut jobs, places) = jobs(problem, &least);
        let nm = Matrix::from_fn(places.len(), |from, to| sites.nm(places[from], places[to]));
        let fixed = problem.check(&least);
        let under_way = under_way::trips_under_way(problem, &least, &fixed.schedule.trips, &places, &nm);
        under_way::hold_back(problem, &least, &fixed.schedule.trips, &under_way, &mut jobs);
        let (classes, groups) = class::classes(problem, &fixed.schedule.trips, under_way, jobs.len());
        let (closed, closed_everywhere) = Closed::for_fleet(plan, problem.setting.fleet.len(), &places);
        let mut calls = vec![Vec::new(); places.len()];
        jobs.iter().enumerate().for_each(|(index, job)| calls[job.place].push(index));
        let term = |name: &str| fixed.breakdown.get(name).and_then(|cost| cost.as_f64()).unwrap_or(0.0);
        let largest = |cell: usize| classes.iter().map(|class| class.room[cell]).fold(1.0, f64::max);
        let (scenarios, names) = (plan.scenarios().probabilities.len(), plan.load_names.len());
        let by_name = (scenarios..scenarios + names).map(|cell| largest(0) / largest(cell));
        Self {
            problem,
            tonnes_per_unit: std::iter::repeat_n(1.0, scenarios).chain(by_name).collect(),
            has_calendar: !plan.rough_seas.is_empty()
                || !closed_everywhere.is_empty()
                || closed.iter().any(|closed| !closed.is_empty())
                || classes.iter().any(|class| !class.closures.is_empty()),
            restricts_calls: problem.under_way().next().is_some()
                || jobs.iter().any(|job| job.one_call || classes.iter().any(|class| !class.may_call(job))),
            closed,
            closed_everywhere,
            classes,
            groups,
            calls,
            probabilities: &plan.scenarios().probabilities,
            outward_nm: shortest_from_bases(1, places.len(), |from, to| nm.get(from, to)),
            homeward_nm: shortest_from_bases(1, places.len(), |from, to| nm.get(to, from)),
            nm,
            turnaround_h: plan.turnaround_h,
            fixed_cost: term("operating") + term("fuel"),
            jobs,
        }
    }

    /// The class of a group that can make any trip that another can.
    pub fn fastest(&self, group: usize) -> &Class {
        &self.classes[self.groups[group].end - 1]
    }

    /// Whether the cost of a trip depends on when it sails or on a choice of speed, or its time on another vessel's
    /// return, so that one booking cannot hold it.
    pub fn needs_timetables(&self) -> bool {
        self.has_calendar || self.classes.len() > self.groups.len() || self.is_under_way()
    }

    /// The group that sails a trip: that of the trip under way which it continues, or else that of its vessel.
    pub fn group_of(&self, trip: &CargoTrip) -> Option<usize> {
        (0..self.groups.len()).find(|group| match &self.fastest(*group).under_way {
            Some(own) => self.problem.departed[own.departed].rest_of(trip).is_some(),
            None => self.fastest(*group).vessels.contains(&trip.vessel),
        })
    }

    pub fn jobs_of(&self, trip: &CargoTrip) -> Vec<usize> {
        let job_of = |order: usize| self.jobs.binary_search_by_key(&order, |job| job.order).ok();
        trip.stops.iter().filter_map(|stop| job_of(stop.detail?)).collect()
    }

    /// The departure from the base.
    pub fn leaving(&self) -> Segment {
        Segment::new(self.problem.setting.not_before, f64::INFINITY, 0.0)
    }

    /// The arrival at the base.
    pub fn returning(&self) -> Segment {
        Segment::new(0.0, self.problem.plan.return_by, 0.0)
    }

    /// Linear programs count cost in this unit, so that a trip costs about 1 000 whatever the currency.
    pub fn cost_unit(&self) -> f64 {
        let alone = |class: &Class, job: &Job| {
            let nm = self.nm.get(BASE, job.place) + self.nm.get(job.place, BASE);
            let service = (class.per_h + class.per_service_h) * job.span.busy_h;
            class.hire_cost
                + class.per_trip.max(0.0)
                + nm * (class.sailing_per_nm() + class.per_t_nm * job.mean_t)
                + service
        };
        let costs = self.classes.iter().flat_map(|class| self.jobs.iter().map(|job| alone(class, job)));
        let mean = costs.sum::<f64>() / (self.classes.len() * self.jobs.len()) as f64;
        if mean > 1e-9 { mean / 1_000.0 } else { 1.0 }
    }

    /// More than any schedule costs: all vessels hired and at their dearest from hour 0 until they are due back,
    /// a trip for each job, and every penalty.
    pub fn ceiling(&self) -> f64 {
        let dearest = |class: &Class| {
            let sailing_per_h = (class.per_nm + class.per_t_nm * class.capacity_t) * class.speed_kn;
            let per_h = class.per_h + sailing_per_h.max(class.per_service_h).max(0.0);
            class.vessels.len() as f64 * (class.hire_cost + per_h * self.problem.plan.return_by.max(0.0))
        };
        let groups =
            self.groups.iter().map(|group| self.classes[group.clone()].iter().map(dearest).fold(0.0, f64::max));
        let per_trip = self.classes.iter().map(|class| class.per_trip).fold(0.0, f64::max);
        let jobs = self.jobs.iter().map(|job| per_trip + job.penalty.unwrap_or(0.0));
        self.fixed_cost + 1.01 * groups.chain(jobs).sum::<f64>() + 1.0
    }
}

/// The jobs, and the site of each place.
fn jobs(problem: &Problem<CargoPlan>, least: &[CargoTrip]) -> (Vec<Job>, Vec<usize>) {
    let (plan, scenarios) = (&problem.plan, problem.plan.scenarios());
    let mut is_open = vec![true; plan.orders.len()];
    let (mut is_called, mut open_at) = (vec![false; plan.platforms.len()], vec![0; plan.platforms.len()]);
    for stop in least.iter().flat_map(|trip| &trip.stops) {
        stop.detail.into_iter().for_each(|order| (is_open[order], is_called[stop.site]) = (false, true));
    }
    let open = || plan.orders.iter().enumerate().filter(|(index, _)| is_open[*index]);
    open().for_each(|(_, order)| open_at[order.site] += 1);
    let starts = problem.under_way().map(|(_, open)| open.site).chain([0]);
    let mut places: Vec<usize> = open().map(|(_, order)| order.site).chain(starts).collect();
    places.sort_unstable();
    places.dedup();
    let jobs = open().map(|(index, order)| {
        let one_call = plan.platforms[order.site].one_call;
        Job {
            order: index,
            site: order.site,
            place: places.partition_point(|site| *site < order.site),
            is_delivery: order.is_delivery,
            weights_t: scenarios.weights_t[index].clone(),
            mean_t: scenarios.expected(&scenarios.weights_t[index]),
            amounts: [&scenarios.weights_t[index][..], &order.load].concat(),
            penalty: order.penalty,
            ready: order.ready,
            aboard: None,
            earliest: order.earliest,
            span: Segment::new(order.earliest, order.latest.min(plan.return_by), plan.service_h(index)),
            loading_h: order.loading_h,
            one_call: one_call && open_at[order.site] > 1,
            has_had_its_call: one_call && is_called[order.site],
        }
    });
    (jobs.collect(), places)
}
