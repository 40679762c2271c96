//! Orders that cannot be served, and why.

use serde::Serialize;

use super::bound::{heaviest_total_t, may_serve, most_trips};
use super::instance::{Class, Instance, Job};
use offing_engine::EPSILON;
use offing_model::outcome::Reason;

/// A reason names at most this many orders in its text.
const MOST_NAMED: usize = 12;

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Cause {
    NoVessel,
    TooHeavy,
    CannotArriveInTime,
    CannotReturnInTime,
    VesselsTaken,
    TooFewTrips,
    FleetTooSmall,
}

/// Reasons that are proofs by themselves. None does not mean that a schedule exists.
pub fn evident(instance: &Instance) -> Vec<Reason> {
    if instance.classes.is_empty() {
        let all: Vec<usize> = (0..instance.jobs.len()).collect();
        let detail = format!("no vessel has a trip left for {}", named(instance, &all));
        return vec![Reason::new(Cause::NoVessel, "/vessels", detail)];
    }
    let alone: Vec<Reason> = instance.jobs.iter().filter_map(|job| unservable(instance, job)).collect();
    if alone.is_empty() { too_few_trips(instance).into_iter().collect() } else { alone }
}

/// The reasons for a plan that a solver has proven infeasible. The best partial schedule leaves out `left_out`.
pub fn fleet_too_small(instance: &Instance, left_out: &[usize]) -> Vec<Reason> {
    let detail = "the vessels cannot serve all the orders within their windows, capacities and trips. \
                  Add a vessel, widen a window or drop an order";
    let orders = left_out.iter().map(|job| {
        let (job, setting) = (&instance.jobs[*job], &instance.problem.setting);
        let order = &instance.problem.plan.orders[job.order];
        let detail = format!(
            "no vessel is left for {} at {} between {} and {}. The best schedule found serves the rest without {}",
            order.id,
            setting.sites.id(order.site),
            setting.calendar.when(job.earliest),
            setting.calendar.when(job.span.latest),
            named(instance, left_out),
        );
        Reason::new(Cause::FleetTooSmall, format!("/orders/{}", job.order), detail)
    });
    orders.chain([Reason::new(Cause::FleetTooSmall, "/vessels", detail)]).collect()
}

fn unservable(instance: &Instance, job: &Job) -> Option<Reason> {
    if instance.classes.iter().any(|class| may_serve(instance, class, job)) {
        return None;
    }
    let (plan, setting) = (&instance.problem.plan, &instance.problem.setting);
    let (order, when) = (&plan.orders[job.order], |moment| setting.calendar.when(moment));
    let able = || instance.classes.iter().filter(|class| class.can_carry(job));
    let arrival = |class: &Class| {
        let depart = setting.not_before.max(class.ready + instance.turnaround_h + job.loading_h);
        depart + instance.outward_nm[job.place] * class.h_per_nm
    };
    let back = |class: &Class| {
        arrival(class).max(job.earliest) + job.span.busy_h + instance.homeward_nm[job.place] * class.h_per_nm
    };
    let soonest = able().map(arrival).reduce(f64::min);
    let soonest_back = able().filter(|class| arrival(class) <= order.latest + EPSILON).map(back).reduce(f64::min);
    let (cause, detail) = match (soonest, soonest_back) {
        (None, _) => {
            let largest_t = instance.classes.iter().map(|class| class.capacity_t).fold(0.0, f64::max);
            let heaviest_t = plan.scenarios().heaviest_t(job.order);
            let scenario = job.weights_t.iter().position(|weight_t| *weight_t == heaviest_t).unwrap_or(0) + 1;
            let case = if job.weights_t.len() > 1 { format!(" in scenario {scenario}") } else { String::new() };
            (Cause::TooHeavy, format!("weighs {heaviest_t:.1} t{case}, and no free vessel takes over {largest_t} t"))
        }
        (Some(soonest), None) => (
            Cause::CannotArriveInTime,
            format!(
                "must start by {}, but no vessel that can carry it is there before {}",
                when(order.latest),
                when(soonest)
            ),
        ),
        (_, Some(back)) if back > plan.return_by + EPSILON => (
            Cause::CannotReturnInTime,
            format!(
                "keeps a vessel out until {} at best, but all must be back by {}",
                when(back),
                when(plan.return_by)
            ),
        ),
        _ => (Cause::VesselsTaken, "fits nowhere between the fixed trips of the vessels that can carry it".into()),
    };
    let detail = format!("{} at {} {detail}", order.id, setting.sites.id(order.site));
    Some(Reason::new(cause, format!("/orders/{}", job.order), detail))
}

/// All deliveries leave the base aboard, and all backloads reach it aboard.
fn too_few_trips(instance: &Instance) -> Option<Reason> {
    let room_t: f64 = instance.classes.iter().map(|class| most_trips(instance, class) as f64 * class.capacity_t).sum();
    [(true, "deliver"), (false, "collect")].into_iter().find_map(|(is_delivery, verb)| {
        let jobs: Vec<usize> = (0..instance.jobs.len()).filter(|job| instance.jobs[*job].is_delivery == is_delivery).collect();
        let total_t = heaviest_total_t(instance, is_delivery);
        (total_t > room_t * (1.0 + 1e-9) + 1e-4).then(|| {
            let detail = format!(
                "there are up to {total_t:.1} t to {verb} ({}), but all the trips that the vessels can make hold {room_t:.1} t",
                named(instance, &jobs)
            );
            Reason::new(Cause::TooFewTrips, "/vessels", detail)
        })
    })
}

fn named(instance: &Instance, jobs: &[usize]) -> String {
    let id = |job: &usize| instance.problem.plan.orders[instance.jobs[*job].order].id.as_str();
    let names = jobs.iter().take(MOST_NAMED).map(id).collect::<Vec<_>>().join(", ");
    if jobs.len() > MOST_NAMED { format!("{names} and {} more", jobs.len() - MOST_NAMED) } else { names }
}
