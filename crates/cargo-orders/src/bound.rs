//! What holds for every schedule, and needs no search: a first bound.

use super::instance::{BASE, Class, Instance, Job};
use offing_engine::EPSILON;

impl Class {
    /// The least that a job adds to a trip from the base, beyond the miles.
    pub fn service_and_carriage(&self, instance: &Instance, job: &Job) -> f64 {
        let carried_nm = if job.is_delivery { &instance.outward_nm } else { &instance.homeward_nm }[job.place];
        (self.per_h + self.per_service_h) * job.span.busy_h + self.per_t_nm * job.mean_t * carried_nm
    }

    /// With the least share of the hire that a trip can have.
    pub fn per_trip_with_hire(&self) -> f64 {
        self.per_trip + self.hire_cost / self.trips.max(1) as f64
    }
}

/// Each job pays for its own service and carriage, and for a share of its trip and of the way out and home: the share
/// of a hold that it fills. The shares of one direction and one amount add up to at most 1 on any trip.
pub fn radial_bound(instance: &Instance) -> f64 {
    let cells = instance.jobs.first().map_or(0, |job| job.amounts.len());
    let (mut bounds, mut least) = (vec![0.0; 2 * cells], vec![0.0; 2 * cells]);
    for job in &instance.jobs {
        let (outward_nm, homeward_nm) = (instance.outward_nm[job.place], instance.homeward_nm[job.place]);
        least.fill(job.penalty.unwrap_or(f64::INFINITY));
        for class in instance.classes.iter().filter(|class| instance.may_serve(class, job)) {
            let service = (class.per_h + class.per_service_h) * job.span.busy_h;
            if class.under_way.is_some() {
                least.iter_mut().for_each(|least| *least = least.min(service));
                continue;
            }
            let own = class.service_and_carriage(instance, job);
            let trip = class.per_trip_with_hire() + class.sailing_per_nm() * (outward_nm + homeward_nm);
            for (index, least) in least.iter_mut().enumerate() {
                let amount = if job.is_delivery == (index < cells) { job.amounts[index % cells] } else { 0.0 };
                *least = least.min(own + trip * amount / (class.room[index % cells] + EPSILON));
            }
        }
        bounds.iter_mut().zip(&least).filter(|(_, least)| least.is_finite()).for_each(|(bound, least)| *bound += least);
    }
    // A trip under way serves for nothing more, and may even find a shorter way home than the straight one.
    let savings = instance.classes.iter().zip(instance.under_way());
    let savings =
        savings.map(|(class, trip)| (class.per_trip + class.sailing_per_nm() * trip.onward_nm[BASE]).min(0.0));
    instance.fixed_cost + savings.sum::<f64>() + bounds.into_iter().fold(0.0, f64::max)
}
