//! What a result adds for the planner: totals, and the reason for each task left out.

use serde_json::json;

use super::Trip;
use super::check::day_of;
use super::plan::{BASE, Maintenance, Task};
use super::reasons::{Cause, Openings};
use offing_model::ledger::{Ledger, Put};
use offing_model::setting::Setting;

pub fn report(plan: &Maintenance, setting: &Setting, trips: &[Trip], ledger: &mut Ledger) {
    let mut done = vec![false; plan.tasks.len()];
    let transfers = trips.iter().flat_map(|trip| &trip.stops).filter_map(|stop| stop.detail);
    transfers.filter(|transfer| !transfer.is_pick_up).for_each(|transfer| done[transfer.task] = true);

    let (all, spare) = (Openings::new(plan, setting, &[], &[]), Openings::new(plan, setting, trips, &ledger.trips));
    let undone = plan.tasks.iter().zip(&done).filter(|(_, done)| !**done);
    let left_out = Vec::from_iter(undone.map(|(task, _)| {
        let nm = setting.sites.nm(BASE, task.site) + setting.sites.nm(task.site, BASE);
        let (reason, detail) = all.obstacle(task, nm).unwrap_or_else(|| {
            let own_trips = spare.chances(task, nm).map(|(day, terms)| (day, nm * terms.cost_per_nm));
            passed_over(task, own_trips, detours(plan, setting, trips, task))
        });
        json!({"task": task.id, "platform": setting.sites.id(task.site), "reason": reason, "detail": detail})
    }));
    let sailed_nm = ledger.trips.iter().flat_map(|trip| &trip.stops).fold(0.0, |sum, stop| sum + stop.nm);
    ledger.report.put("tasks_done", plan.tasks.len() - left_out.len());
    ledger.report.put("sailed_nm", sailed_nm);
    ledger.report.put("left_out", left_out);
}

/// Why a task that could be done is not. Each way of adding it comes as a day and a cost.
fn passed_over(
    task: &Task,
    own_trips: impl Iterator<Item = (usize, f64)>,
    mut detours: impl Iterator<Item = (usize, f64)>,
) -> (Cause, String) {
    let gain = |(day, cost): &(usize, f64)| task.revenue(*day) - cost;
    match own_trips.min_by(|a, b| gain(b).total_cmp(&gain(a))) {
        Some(best @ (day, _)) if gain(&best) > 0.0 || task.required => {
            let detail = format!("a vessel is free on day {}, and a trip for it would net {:.0}", day + 1, gain(&best));
            (Cause::NotScheduled, detail)
        }
        Some((day, cost)) => {
            let revenue = task.revenue(day);
            let detail =
                format!("a trip of its own would cost {cost:.0} and earn {revenue:.0} at best, on day {}", day + 1);
            (Cause::DoesNotPay, detail)
        }
        None if task.required || detours.any(|detour| gain(&detour) > 0.0) => {
            (Cause::NoRoom, "on the days that suit it, the vessels or its technicians are on other work".into())
        }
        None => (Cause::DoesNotPay, "it earns no more than the detour would cost, on any of the trips".into()),
    }
}

/// For each leg of the schedule, its day and the cost of calling at the task on the way.
fn detours(plan: &Maintenance, setting: &Setting, trips: &[Trip], task: &Task) -> impl Iterator<Item = (usize, f64)> {
    let nm = |from, to| setting.sites.nm(from, to);
    trips.iter().flat_map(move |trip| {
        let day = day_of(setting, trip);
        let rate = plan.terms(setting, setting.fleet[trip.vessel].row, day).cost_per_nm;
        let sites = || trip.stops.iter().map(|stop| stop.site);
        let legs = std::iter::once(trip.from).chain(sites()).zip(sites());
        legs.map(move |(from, to)| (day, rate * (nm(from, task.site) + nm(task.site, to) - nm(from, to))))
    })
}
