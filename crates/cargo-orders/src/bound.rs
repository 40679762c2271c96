//! What holds for every schedule, and needs no search: a first bound.

use super::instance::Instance;
use offing_engine::EPSILON;

/// Each job pays for its own service and carriage, and for a share of the way out and home: the share of a hold that
/// it fills. The shares of one direction and scenario add up to at most 1 on any trip.
pub fn radial_bound(instance: &Instance) -> f64 {
    let scenarios = instance.probabilities.len();
    let mut bounds = vec![0.0; 2 * scenarios];
    for job in &instance.jobs {
        let (outward_nm, homeward_nm) = (instance.outward_nm[job.place], instance.homeward_nm[job.place]);
        let carried_nm = if job.is_delivery { outward_nm } else { homeward_nm };
        let able = instance.classes.iter().filter(|class| instance.may_serve(class, job));
        let rates: Vec<(f64, f64)> = able
            .map(|class| {
                let own =
                    (class.per_h + class.per_service_h) * job.span.busy_h + class.per_t_nm * job.mean_t * carried_nm;
                (own, class.sailing_per_nm() * (outward_nm + homeward_nm) / (class.capacity_t + EPSILON))
            })
            .collect();
        for (index, bound) in bounds.iter_mut().enumerate() {
            let weight_t = if job.is_delivery == (index < scenarios) { job.weights_t[index % scenarios] } else { 0.0 };
            *bound += rates
                .iter()
                .map(|(own, per_t)| own + per_t * weight_t)
                .chain(job.penalty)
                .reduce(f64::min)
                .unwrap_or(0.0);
        }
    }
    instance.fixed_cost + bounds.into_iter().fold(0.0, f64::max)
}
