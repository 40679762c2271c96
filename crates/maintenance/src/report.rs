//! What a result adds for the planner: totals, figures, and the reason for each task left out.

use rustc_hash::FxHashSet;
use serde_json::json;

use super::Trip;
use super::check::day_of;
use super::openings::{Openings, days_done};
use super::plan::{BASE, Maintenance, Task};
use super::reasons::{Cause, waits_for};
use offing_model::ledger::{Ledger, Put};
use offing_model::setting::Setting;

pub fn report(plan: &Maintenance, setting: &Setting, trips: &[Trip], ledger: &mut Ledger) {
    let done = days_done(plan, setting, trips);
    let (all, spare) = (Openings::new(plan, setting, &[], &[]), Openings::new(plan, setting, trips, &ledger.trips));
    let undone = plan.tasks.iter().zip(&done).filter(|(_, done)| done.is_none());
    let left_out = Vec::from_iter(undone.map(|(task, _)| {
        let nm = setting.sites.nm(BASE, task.site) + setting.sites.nm(task.site, BASE);
        let first_day = task.after.and_then(|before| done[before]).map_or(0, |day| day + 1);
        let days = task.days.start.max(first_day)..task.days.end;
        let waits = || {
            let before = task.after?;
            let why = match done[before] {
                None => "which is left out".to_owned(),
                Some(day) if all.chances(task, days.clone(), nm).next().is_none() => {
                    format!("which is done on day {}, and no later day suits it", day + 1)
                }
                Some(_) => return None,
            };
            Some(waits_for(&plan.tasks[before], &why))
        };
        let (reason, detail) = all.obstacle(task, task.days.clone(), nm).or_else(waits).unwrap_or_else(|| {
            let own_trips = spare.chances(task, days.clone(), nm);
            let own_trips = own_trips.map(|(day, own)| (day, nm * own.terms.cost_per_nm + wages(plan, task, day)));
            passed_over(task, own_trips, detours(plan, setting, trips, task).filter(|(day, _)| days.contains(day)))
        });
        json!({"task": task.id, "platform": setting.sites.id(task.site), "reason": reason, "detail": detail})
    }));
    let sailed_nm = ledger.trips.iter().flat_map(|trip| &trip.stops).fold(0.0, |sum, stop| sum + stop.nm);
    ledger.figures.put("tasks_done", plan.tasks.len() - left_out.len());
    put_use(plan, setting, trips, ledger);
    ledger.report.put("tasks_done", plan.tasks.len() - left_out.len());
    ledger.report.put("sailed_nm", sailed_nm);
    ledger.report.put("left_out", left_out);
}

/// The shares of the vessel-days that are sailed, of the trips' seats that are taken, and of the technician-days that
/// are spent at sea.
fn put_use(plan: &Maintenance, setting: &Setting, trips: &[Trip], ledger: &mut Ledger) {
    let (days, mut sailed, mut seats, mut carried) = (setting.calendar.days(), FxHashSet::default(), 0, 0);
    for (trip, timed) in trips.iter().zip(&ledger.trips).filter(|(_, timed)| timed.more.contains_key("day")) {
        sailed.insert((trip.vessel, day_of(setting, trip)));
        seats += plan.terms(setting, trip.vessel, day_of(setting, trip)).seats;
        let aboard = timed.more["technicians"].as_object().into_iter().flatten();
        carried += aboard.filter_map(|(_, heads)| heads.as_u64()).sum::<u64>() as usize;
    }
    let can_sail = |(vessel, day): &(usize, usize)| {
        let terms = plan.terms(setting, *vessel, *day);
        let is_out =
            setting.restrictions.outages(*vessel).any(|own| own.from <= terms.opens && terms.closes <= own.until);
        sailed.contains(&(*vessel, *day)) || (terms.opens < terms.closes && !is_out)
    };
    let vessel_days =
        (0..setting.fleet.len()).flat_map(|vessel| (0..days).map(move |day| (vessel, day))).filter(can_sail).count();
    let available: usize = plan.skills.iter().flat_map(|skill| (0..days).map(|day| skill.on(day).available)).sum();
    for (name, used, offered) in [
        ("vessel_use", sailed.len(), vessel_days),
        ("seat_use", carried, seats),
        ("technician_use", carried, available),
    ] {
        ledger.figures.put(name, used as f64 / offered.max(1) as f64);
    }
}

/// What a task's team costs on a trip of its own.
fn wages(plan: &Maintenance, task: &Task, day: usize) -> f64 {
    task.team.iter().map(|(skill, heads)| plan.skills[*skill].on(day).day_rate * *heads as f64).sum()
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
        let rate = plan.terms(setting, trip.vessel, day).cost_per_nm;
        let sites = || trip.stops.iter().map(|stop| stop.site);
        let legs = std::iter::once(trip.from).chain(sites()).zip(sites());
        legs.map(move |(from, to)| (day, rate * (nm(from, task.site) + nm(task.site, to) - nm(from, to))))
    })
}
