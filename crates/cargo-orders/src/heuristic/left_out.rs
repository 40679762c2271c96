//! Why a schedule leaves out each of the orders that it may leave out.

use rand::SeedableRng;
use serde::Serialize;

use super::draft::Draft;
use super::placer::{Care, Placer};
use crate::CargoTrip;
use crate::instance::Instance;
use crate::parameters::SEARCH;
use crate::plan::{CargoPlan, Order};
use crate::reasons::{Cause, titled, unservable};
use offing_engine::{Rng, effort};
use offing_planner::problem::Problem;

#[derive(Serialize)]
pub struct LeftOut {
    order: String,
    platform: String,
    penalty: f64,
    reason: Cause,
    detail: String,
}

/// A schedule that leaves out an order which must be served gets no reasons: they would speak of no valid schedule.
pub fn left_out(problem: &Problem<CargoPlan>, trips: &[CargoTrip]) -> Vec<LeftOut> {
    let mut open: Vec<Option<&Order>> = problem.plan.orders.iter().map(Some).collect();
    trips.iter().flat_map(|trip| &trip.stops).filter_map(|stop| stop.detail).for_each(|order| open[order] = None);
    if open.iter().all(Option::is_none) || open.iter().flatten().any(|order| order.penalty.is_none()) {
        return Vec::new();
    }
    let instance = &Instance::new(problem);
    let mut placer = Placer::new(instance);

    let (draft, thorough_until_s) = (placer.draft_of(trips), effort::spent_s() + SEARCH.thorough_reasons_s);
    let rows = open.into_iter().enumerate().filter_map(|(order, own)| {
        let (own, penalty) = (own?, own?.penalty?);
        placer.care = if effort::spent_s() < thorough_until_s { Care::Thorough } else { Care::Usual };
        let (reason, detail) = match instance.jobs.binary_search_by_key(&order, |job| job.order) {
            Ok(job) => {
                unservable(instance, &instance.jobs[job]).unwrap_or_else(|| why(&mut placer, &draft, job, penalty))
            }
            Err(_) => (Cause::NotPlaced, format!("{} is on a fixed trip that this schedule lacks", own.id)),
        };
        Some(LeftOut {
            order: own.id.clone(),
            platform: problem.setting.sites.id(own.site).to_owned(),
            penalty,
            reason,
            detail,
        })
    });
    rows.collect()
}

/// What keeps a job off this schedule, though another might serve it.
fn why(placer: &mut Placer, draft: &Draft, job: usize, penalty: f64) -> (Cause, String) {
    let (instance, rng) = (placer.fleet.instance, &mut Rng::seed_from_u64(0));
    let own = &instance.jobs[job];
    let joins_call = own.one_call && instance.calls[own.place].iter().any(|other| !draft.loose.contains(other));
    let joined = placer.cheapest_insertion(draft, &[job], joins_call, f64::INFINITY, rng);
    // Each call finds some trip below the limit, so the last finds the cheapest.
    let mut own_trip = |limit: f64| placer.own_trip(draft, &[job], limit, usize::MAX, rng);
    let first = (!joins_call).then(|| own_trip(f64::INFINITY)).flatten();
    let alone = std::iter::successors(first, |(_, added)| own_trip(added - 1e-3)).last();
    let costs = [joined, alone].into_iter().flatten().filter_map(|(placing, _)| {
        let mut with_it = draft.clone();
        placer.place(&mut with_it, &[job], placing).map(|()| with_it.true_cost(instance) - draft.true_cost(instance))
    });
    let (cause, detail) = match costs.reduce(f64::min) {
        Some(added) if added >= penalty - 0.005 => {
            (Cause::DoesNotPay, format!("would add {added:.2} to this schedule, and its penalty is {penalty:.2}"))
        }
        Some(added) => {
            (Cause::NotPlaced, format!("could be added for {added:.2}, which is below its penalty of {penalty:.2}"))
        }
        None => {
            placer.leeway.per_overload_t = 0.0;
            let has_time = placer.cheapest_insertion(draft, &[job], joins_call, f64::INFINITY, rng).is_some();
            placer.leeway.per_overload_t = f64::INFINITY;
            let (cause, detail) = match (has_time, joins_call) {
                (true, true) => (Cause::NoRoom, "has no room on the trip that makes the platform's one call"),
                (false, true) => (Cause::OneCall, "cannot join the platform's one call, as this schedule makes it"),
                (true, false) => {
                    (Cause::NoRoom, "has no room on the trips that have time for it, and no vessel is free for another")
                }
                (false, false) => {
                    (Cause::NoTime, "fits in the time of no trip that could take it, and no vessel is free for another")
                }
            };
            (cause, detail.into())
        }
    };
    (cause, format!("{} {detail}", titled(instance, own)))
}
