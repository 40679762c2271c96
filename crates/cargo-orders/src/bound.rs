//! What holds for every schedule, and needs no search: a first bound, and limits on the number of trips.

use super::instance::{Class, Instance, Job};
use super::timing::Span;
use offing_engine::EPSILON;

/// Each job pays for its own service and carriage, and for a share of the way out and home: the share of a hold that
/// it fills. The shares of one direction and scenario add up to at most 1 on any trip.
pub fn radial_bound(instance: &Instance) -> f64 {
    let scenarios = instance.probabilities.len();
    let mut bounds = vec![0.0; 2 * scenarios];
    for job in &instance.jobs {
        let (outward_nm, homeward_nm) = (instance.outward_nm[job.place], instance.homeward_nm[job.place]);
        let carried_nm = if job.is_delivery { outward_nm } else { homeward_nm };
        let able = instance.classes.iter().filter(|class| may_serve(instance, class, job));
        let rates: Vec<(f64, f64)> = able
            .map(|class| {
                let own = class.per_h * job.span.busy_h + class.per_t_nm * job.mean_t * carried_nm;
                (own, class.sailing_per_nm() * (outward_nm + homeward_nm) / (class.capacity_t + EPSILON))
            })
            .collect();
        for (index, bound) in bounds.iter_mut().enumerate() {
            let weight_t = if job.is_delivery == (index < scenarios) { job.weights_t[index % scenarios] } else { 0.0 };
            *bound += rates.iter().map(|(own, per_t)| own + per_t * weight_t).reduce(f64::min).unwrap_or(0.0);
        }
    }
    instance.fixed_cost + bounds.into_iter().fold(0.0, f64::max)
}

/// False only if no trip of the class can serve the job.
pub fn may_serve(instance: &Instance, class: &Class, job: &Job) -> bool {
    let is_free =
        |trip: Span| trip.booking(instance.turnaround_h + job.loading_h).begin(class.ready, &class.taken).is_some();
    class.can_carry(job) && quickest_trip(instance, class, job).is_some_and(is_free)
}

pub fn fewest_trips(instance: &Instance) -> f64 {
    let largest_t = instance.classes.iter().map(|class| class.capacity_t + EPSILON).fold(0.0, f64::max);
    (heaviest_total_t(instance, true).max(heaviest_total_t(instance, false)) / largest_t - 1e-6).ceil().max(1.0)
}

pub fn most_trips(instance: &Instance, class: &Class) -> usize {
    (class.vessels.len() * most_trips_each(instance, class)).min(instance.jobs.len())
}

/// The most trips that one vessel of the class can make, by its limit and by the clock.
pub fn most_trips_each(instance: &Instance, class: &Class) -> usize {
    let hours = |job: &Job| Some(instance.turnaround_h + job.loading_h + quickest_trip(instance, class, job)?.busy_h);
    let Some(shortest_h) = instance.jobs.iter().filter_map(hours).reduce(f64::min) else { return 0 };
    let by_clock = (instance.problem.plan.return_by - class.ready + 1e-4) / shortest_h;
    class.trips.min(by_clock as usize)
}

pub fn heaviest_total_t(instance: &Instance, is_delivery: bool) -> f64 {
    let jobs = || instance.jobs.iter().filter(|job| job.is_delivery == is_delivery);
    (0..instance.probabilities.len())
        .map(|scenario| jobs().map(|job| job.weights_t[scenario]).sum())
        .fold(0.0, f64::max)
}

/// No trip that serves the job is quicker than this one, which takes the shortest ways out and home.
fn quickest_trip(instance: &Instance, class: &Class, job: &Job) -> Option<Span> {
    let leaving = instance.leaving().not_before(class.ready + instance.turnaround_h + job.loading_h)?;
    let served = leaving.then(instance.outward_nm[job.place] * class.h_per_nm, job.span)?;
    served.then(instance.homeward_nm[job.place] * class.h_per_nm, instance.returning())
}
