//! What is left to plan once the fixed trips are taken out, as all the solvers see it.

use super::CargoTrip;
use super::plan::{CargoPlan, Ship};
use super::timing::{Booking, Span};
use offing_engine::EPSILON;
use offing_engine::paths::shortest_from_bases;
use offing_model::sites::Matrix;
use offing_planner::problem::Problem;

/// The place of the base. Other places are the platforms that have jobs.
pub const BASE: usize = 0;

pub struct Instance<'a> {
    pub problem: &'a Problem<CargoPlan>,
    pub jobs: Vec<Job>,
    pub classes: Vec<Class>,
    pub probabilities: &'a [f64],
    /// Between places.
    pub nm: Matrix,
    /// The shortest ways from the base to each place, and back.
    pub outward_nm: Vec<f64>,
    pub homeward_nm: Vec<f64>,
    pub turnaround_h: f64,
    pub fixed_cost: f64,
}

/// An order that no fixed trip serves.
pub struct Job {
    pub order: usize,
    pub place: usize,
    pub is_delivery: bool,
    pub weights_t: Vec<f64>,
    pub mean_t: f64,
    pub earliest: f64,
    /// Its window and its service, handling included.
    pub span: Span,
    pub loading_h: f64,
}

/// Vessels that can stand in for one another. Rates are weighted by `alpha`.
#[derive(Clone, Default, PartialEq)]
pub struct Class {
    pub vessels: Vec<usize>,
    pub h_per_nm: f64,
    pub capacity_t: f64,
    /// What is left of each vessel's `max_trips`.
    pub trips: usize,
    /// When the vessels are first at the base, and the later periods in which fixed trips take them.
    pub ready: f64,
    pub taken: Vec<(f64, f64)>,
    pub per_h: f64,
    /// The cost of a mile when empty, fuel included.
    pub per_nm: f64,
    /// What a tonne adds to that, on the chord of the concave fuel curve: never too much, and exact when full.
    pub per_t_nm: f64,
    /// The most by which the chord understates the cost of a mile.
    pub chord_error: f64,
    lightship_t: f64,
    /// Fuel costs this times displacement to the power of 2/3, each mile.
    burn: f64,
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
pub struct Rota {
    pub class: usize,
    pub routes: Vec<Route>,
}

impl<'a> Instance<'a> {
    pub fn new(problem: &'a Problem<CargoPlan>) -> Self {
        let (plan, sites) = (&problem.plan, &problem.setting.sites);
        let (jobs, places) = jobs(problem);
        let nm = Matrix::from_fn(places.len(), |from, to| sites.nm(places[from], places[to]));
        Self {
            problem,
            classes: classes(problem, jobs.len()),
            probabilities: &plan.scenarios().probabilities,
            outward_nm: shortest_from_bases(1, places.len(), |from, to| nm.get(from, to)),
            homeward_nm: shortest_from_bases(1, places.len(), |from, to| nm.get(to, from)),
            nm,
            turnaround_h: plan.turnaround_h,
            fixed_cost: problem.check(&problem.fixed).objective.unwrap_or(0.0),
            jobs,
        }
    }

    pub fn jobs_of(&self, trip: &CargoTrip) -> Vec<usize> {
        let job_of = |order: usize| self.jobs.binary_search_by_key(&order, |job| job.order).ok();
        trip.stops.iter().filter_map(|stop| job_of(stop.detail?)).collect()
    }

    /// The departure from the base.
    pub fn leaving(&self) -> Span {
        Span::new(self.problem.setting.not_before, f64::INFINITY, 0.0)
    }

    /// The arrival at the base.
    pub fn returning(&self) -> Span {
        Span::new(0.0, self.problem.plan.return_by, 0.0)
    }

    /// Linear programs count cost in this unit, so that a trip costs about 1 000 whatever the currency.
    pub fn cost_unit(&self) -> f64 {
        let alone = |class: &Class, job: &Job| {
            let nm = self.nm.get(BASE, job.place) + self.nm.get(job.place, BASE);
            nm * (class.sailing_per_nm() + class.per_t_nm * job.mean_t) + class.per_h * job.span.busy_h
        };
        let costs = self.classes.iter().flat_map(|class| self.jobs.iter().map(|job| alone(class, job)));
        let mean = costs.sum::<f64>() / (self.classes.len() * self.jobs.len()) as f64;
        if mean > 1e-9 { mean / 1_000.0 } else { 1.0 }
    }

    /// More than any schedule costs: all vessels under way, full, from hour 0 until they are due back.
    pub fn ceiling(&self) -> f64 {
        let per_h = |class: &Class| (class.sailing_per_nm() + class.per_t_nm * class.capacity_t) / class.h_per_nm;
        let fleet_per_h: f64 = self.classes.iter().map(|class| class.vessels.len() as f64 * per_h(class)).sum();
        self.fixed_cost + 1.01 * fleet_per_h * self.problem.plan.return_by.max(0.0) + 1.0
    }

    pub fn port_h(&self, jobs: &[usize]) -> f64 {
        self.turnaround_h + jobs.iter().map(|job| self.jobs[*job].loading_h).sum::<f64>()
    }

    /// The length of each leg of a trip, the one home included.
    pub fn legs(&self, jobs: &[usize]) -> impl Iterator<Item = f64> {
        let places = jobs.iter().map(|job| self.jobs[*job].place);
        std::iter::once(BASE).chain(places.clone()).zip(places.chain([BASE])).map(|(from, to)| self.nm.get(from, to))
    }

    /// The load on each leg, for one weight of each job.
    pub fn loads(&self, jobs: &[usize], weight_t: impl Fn(&Job) -> f64) -> impl Iterator<Item = f64> {
        let jobs = jobs.iter().map(|job| &self.jobs[*job]);
        let outward: f64 = jobs.clone().filter(|job| job.is_delivery).map(&weight_t).sum();
        std::iter::once(outward).chain(jobs.scan(outward, move |aboard, job| {
            *aboard += if job.is_delivery { -weight_t(job) } else { weight_t(job) };
            Some(*aboard)
        }))
    }

    /// Times and costs the jobs as one trip, unless that breaks a rule.
    pub fn route(&self, class: usize, jobs: Vec<usize>) -> Option<Route> {
        let (ship, port_h) = (&self.classes[class], self.port_h(&jobs));
        let stops = jobs.iter().map(|job| self.jobs[*job].span).chain([self.returning()]);
        let mut span = self.leaving().not_before(ship.ready + port_h)?;
        let mut cost = 0.0;
        for ((stop, nm), load_t) in stops.zip(self.legs(&jobs)).zip(self.loads(&jobs, |job| job.mean_t)) {
            span = span.then(nm * ship.h_per_nm, stop)?;
            cost += nm * (ship.per_nm + ship.per_t_nm * load_t);
        }
        let fits = |scenario| self.loads(&jobs, |job| job.weights_t[scenario]).all(|t| t <= ship.capacity_t + EPSILON);
        let booking = span.booking(port_h);
        booking.begin(ship.ready, &ship.taken).filter(|_| (0..self.probabilities.len()).all(fits))?;
        cost += ship.per_h * span.hours() + self.above_chord(ship, &jobs);
        Some(Route { class, jobs, booking, cost })
    }

    /// The expected fuel cost of a trip that the chord leaves out.
    pub fn above_chord(&self, class: &Class, jobs: &[usize]) -> f64 {
        if class.burn == 0.0 {
            return 0.0;
        }
        let empty = class.fuel(0.0);
        let by_scenario = self.probabilities.iter().enumerate().map(|(scenario, probability)| {
            let legs = self.legs(jobs).zip(self.loads(jobs, |job| job.weights_t[scenario])).filter(|(nm, _)| *nm > 0.0);
            probability
                * legs.map(|(nm, load_t)| nm * (class.fuel(load_t) - empty - class.per_t_nm * load_t)).sum::<f64>()
        });
        by_scenario.sum()
    }
}

impl Class {
    fn new(plan: &CargoPlan, ship: &Ship) -> Self {
        let (operating, fuel) = plan.alpha.map_or((1.0, 1.0), |alpha| (alpha, 1.0 - alpha));
        let full_t_per_nm = ship.fuel_t_per_day / 24.0 * (ship.speed_kn / ship.design_speed_kn).powi(3) / ship.speed_kn;
        let displacement = (ship.lightship_t + ship.capacity_t).max(f64::MIN_POSITIVE);
        let mut class = Self {
            h_per_nm: ship.speed_kn.recip(),
            capacity_t: ship.capacity_t,
            per_h: operating * ship.cost_per_h,
            lightship_t: ship.lightship_t,
            burn: fuel * plan.fuel_cost_per_t * full_t_per_nm / displacement.powf(2.0 / 3.0),
            ..Self::default()
        };
        // Given probabilities may be rounded, so that they miss 1 by a little.
        let certainty: f64 = plan.scenarios().probabilities.iter().sum();
        class.per_nm = operating * ship.cost_per_nm + certainty * class.fuel(0.0);
        if class.fuel(ship.capacity_t) > class.fuel(0.0) {
            class.per_t_nm = (class.fuel(ship.capacity_t) - class.fuel(0.0)) / ship.capacity_t;
            let parallel_t =
                ((2.0 / 3.0 * class.burn / class.per_t_nm).powi(3) - ship.lightship_t).clamp(0.0, ship.capacity_t);
            class.chord_error = (class.fuel(parallel_t) - class.fuel(0.0) - class.per_t_nm * parallel_t).max(0.0);
        }
        class
    }

    /// The cost of the fuel for a mile.
    fn fuel(&self, load_t: f64) -> f64 {
        self.burn * (self.lightship_t + load_t).max(0.0).powf(2.0 / 3.0)
    }

    /// The cost of a mile when empty, its time included.
    pub fn sailing_per_nm(&self) -> f64 {
        self.per_nm + self.per_h * self.h_per_nm
    }

    pub fn can_carry(&self, job: &Job) -> bool {
        job.weights_t.iter().all(|weight_t| *weight_t <= self.capacity_t + EPSILON)
    }
}

/// The jobs, and the site of each place.
fn jobs(problem: &Problem<CargoPlan>) -> (Vec<Job>, Vec<usize>) {
    let (plan, scenarios) = (&problem.plan, problem.plan.scenarios());
    let mut is_open = vec![true; plan.orders.len()];
    problem
        .fixed
        .iter()
        .flat_map(|trip| &trip.stops)
        .filter_map(|stop| stop.detail)
        .for_each(|order| is_open[order] = false);
    let open = || plan.orders.iter().enumerate().filter(|(index, _)| is_open[*index]);
    let mut places: Vec<usize> = open().map(|(_, order)| order.site).chain([0]).collect();
    places.sort_unstable();
    places.dedup();
    let jobs = open().map(|(index, order)| {
        let handling_h = plan.handling_t_per_h.map_or(0.0, |pace| scenarios.heaviest_t(index) / pace);
        Job {
            order: index,
            place: places.partition_point(|site| *site < order.site),
            is_delivery: order.is_delivery,
            weights_t: scenarios.weights_t[index].clone(),
            mean_t: scenarios.expected(&scenarios.weights_t[index]),
            earliest: order.earliest,
            span: Span::new(order.earliest, order.latest.min(plan.return_by), order.service_h + handling_h),
            loading_h: order.loading_h,
        }
    });
    (jobs.collect(), places)
}

/// The vessels that may still sail, grouped.
fn classes(problem: &Problem<CargoPlan>, jobs: usize) -> Vec<Class> {
    let (plan, setting) = (&problem.plan, &problem.setting);
    let mut taken = vec![Vec::new(); setting.fleet.len()];
    for (trip, timed) in problem.fixed.iter().zip(problem.check(&problem.fixed).schedule.trips) {
        taken[trip.vessel].push((timed.depart - timed.turnaround_h, timed.stops[timed.stops.len() - 1].arrive));
    }
    let mut groups: Vec<(Class, Vec<usize>)> = Vec::new();
    for (vessel, mut taken) in taken.into_iter().enumerate() {
        let ship = &plan.ships[setting.fleet[vessel].row];
        let mut class = Class::new(plan, ship);
        class.trips = ship.max_trips.map_or(jobs, |most| most.saturating_sub(taken.len()).min(jobs));
        taken.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (from, to) in taken {
            if class.taken.is_empty() && from < setting.not_before.max(class.ready + plan.turnaround_h) - EPSILON {
                class.ready = class.ready.max(to);
            } else {
                class.taken.push((from, to));
            }
        }
        match groups.iter_mut().find(|(other, _)| *other == class) {
            Some((_, vessels)) => vessels.push(vessel),
            None if class.trips > 0 => groups.push((class, vec![vessel])),
            None => {}
        }
    }
    groups.into_iter().map(|(class, vessels)| Class { vessels, ..class }).collect()
}
