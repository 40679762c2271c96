//! Orders that cannot be served, and why.

use serde::Serialize;

use super::instance::{Class, Instance, Job};
use offing_engine::EPSILON;
use offing_model::calendar::clock_text;
use offing_model::outcome::Reason;

/// A reason names at most this many orders in its text.
const MOST_NAMED: usize = 12;

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    NoVessel,
    TooHeavy,
    NoCapacity,
    Barred,
    OneCall,
    CannotArriveInTime,
    OutsideOpeningHours,
    Weather,
    CannotReturnInTime,
    TripTooLong,
    VesselsTaken,
    TooFewTrips,
    FleetTooSmall,
    /// The rest say why an order with a penalty is not in one schedule.
    DoesNotPay,
    NoRoom,
    NoTime,
    NotPlaced,
}

/// Reasons that are proofs by themselves. None does not mean that a schedule exists.
pub fn evident(instance: &Instance) -> Vec<Reason> {
    let required = required(instance, |_| true);
    if instance.classes.is_empty() && !required.is_empty() {
        let detail = format!("no vessel has a trip left for {}", named(instance, &required));
        return vec![Reason::new(Cause::NoVessel, "/vessels", detail)];
    }
    let alone = required.iter().map(|job| &instance.jobs[*job]).filter_map(|job| {
        unservable(instance, job).map(|(cause, detail)| Reason::new(cause, format!("/orders/{}", job.order), detail))
    });
    let mut reasons: Vec<Reason> = alone.collect();
    if reasons.is_empty() {
        reasons.extend(instance.calls.iter().filter_map(|jobs| too_much_for_one_call(instance, jobs)));
    }
    if reasons.is_empty() { too_few_trips(instance).into_iter().collect() } else { reasons }
}

/// The reasons for a plan that a solver has proven infeasible. The best partial schedule leaves out `left_out`.
pub fn fleet_too_small(instance: &Instance, left_out: &[usize]) -> Vec<Reason> {
    let detail = "the vessels cannot serve all the orders within their windows, capacities and trips. \
                  Add a vessel, widen a window, or give an order a penalty so that it may wait";
    let orders = left_out.iter().map(|job| {
        let (job, when) = (&instance.jobs[*job], |moment| instance.problem.setting.calendar.when(moment));
        let detail = format!(
            "no vessel is left for {} between {} and {}. The best schedule found serves the rest without {}",
            titled(instance, job),
            when(job.earliest),
            when(job.span.latest),
            named(instance, left_out),
        );
        Reason::new(Cause::FleetTooSmall, format!("/orders/{}", job.order), detail)
    });
    orders.chain([Reason::new(Cause::FleetTooSmall, "/vessels", detail)]).collect()
}

/// Why no trip at all can serve the job, if that is evident.
pub fn unservable(instance: &Instance, job: &Job) -> Option<(Cause, String)> {
    let mut able: Vec<&Class> = (0..instance.groups.len()).map(|group| instance.fastest(group)).collect();
    if able.iter().any(|class| instance.may_serve(class, job)) {
        return None;
    }
    let (cause, detail) = if able.is_empty() {
        (Cause::NoVessel, "has no vessel with a trip left".into())
    } else if job.has_had_its_call {
        (Cause::OneCall, "cannot join the platform's one call, which is fixed or has begun".into())
    } else if !able.iter().any(|class| class.can_carry(job)) {
        too_large(instance, job)
    } else {
        able.retain(|class| class.can_carry(job) && class.may_call(job));
        if instance.classes.iter().all(|class| class.under_way.is_some()) && job.is_delivery && job.aboard.is_none() {
            (Cause::NoVessel, "is ashore, and no vessel has a trip left".into())
        } else if able.is_empty() {
            (Cause::Barred, "is where every vessel that could take it is barred".into())
        } else {
            no_time_in_calm(instance, job, &able).unwrap_or_else(|| no_time(instance, job, &able))
        }
    };
    Some((cause, format!("{} {detail}", titled(instance, job))))
}

fn too_large(instance: &Instance, job: &Job) -> (Cause, String) {
    let (plan, scenarios) = (&instance.problem.plan, job.weights_t.len());
    let largest = |cell: usize| instance.classes.iter().map(|class| class.room[cell]).fold(0.0, f64::max);
    let heaviest_t = plan.scenarios().heaviest_t(job.order);
    if heaviest_t > largest(0) + EPSILON {
        let scenario = job.weights_t.iter().position(|weight_t| *weight_t == heaviest_t).unwrap_or(0) + 1;
        let case = if scenarios > 1 { format!(" in scenario {scenario}") } else { String::new() };
        return (
            Cause::TooHeavy,
            format!("weighs {heaviest_t:.1} t{case}, and no free vessel takes over {} t", largest(0)),
        );
    }
    let detail =
        match plan.load_names.iter().zip(scenarios..).find(|(_, cell)| job.amounts[*cell] > largest(*cell) + EPSILON) {
            Some((name, cell)) if largest(cell) == 0.0 => {
                format!("needs {} of {name}, and no free vessel has any", job.amounts[cell])
            }
            Some((name, cell)) => {
                format!("needs {} of {name}, and no free vessel has over {}", job.amounts[cell], largest(cell))
            }
            None => "fits no one vessel in its weight and all of its load".into(),
        };
    (Cause::NoCapacity, detail)
}

/// What is in the way even with a calm sea and platforms that never close.
fn no_time_in_calm(instance: &Instance, job: &Job, able: &[&Class]) -> Option<(Cause, String)> {
    let (plan, setting) = (&instance.problem.plan, &instance.problem.setting);
    let (latest, when) = (plan.orders[job.order].latest, |moment| setting.calendar.when(moment));
    let (out_nm, home_nm) = (|class: &Class| instance.way_out(class, job).1, instance.homeward_nm[job.place]);
    let arrival = |class: &&Class| instance.way_out(class, job).0 + out_nm(class) * class.h_per_nm;
    let back = |class: &&Class| arrival(class).max(job.earliest) + job.span.busy_h + home_nm * class.h_per_nm;
    let hours = |class: &&Class| (out_nm(class) + home_nm) * class.h_per_nm + job.span.busy_h;
    let in_time = able.iter().filter(|class| arrival(class) <= latest + EPSILON);
    let Some(back) = in_time.map(back).reduce(f64::min) else {
        let (latest, soonest) = (when(latest), when(able.iter().map(arrival).fold(f64::INFINITY, f64::min)));
        let detail = format!("must start by {latest}, but no vessel that can carry it is there before {soonest}");
        return Some((Cause::CannotArriveInTime, detail));
    };
    if back > plan.return_by + EPSILON {
        let (back, due) = (when(back), when(plan.return_by));
        return Some((
            Cause::CannotReturnInTime,
            format!("keeps a vessel out until {back} at best, but all must be back by {due}"),
        ));
    }
    able.iter().all(|class| hours(class) > class.max_trip_h + EPSILON).then(|| {
        let least_h = able.iter().map(hours).fold(f64::INFINITY, f64::min);
        (Cause::TripTooLong, format!("needs a trip of {least_h:.1} h or more, and each vessel that can carry it has a max_trip_h that is too short"))
    })
}

/// What is in the way of a job that some vessel could reach in a calm.
fn no_time(instance: &Instance, job: &Job, able: &[&Class]) -> (Cause, String) {
    let platform = instance.problem.plan.platforms[job.site];
    if able.iter().any(|class| instance.quickest_sailings(class, job).next().is_some()) {
        let detail =
            "fits nowhere between the fixed trips and the periods out of service of the vessels that can carry it";
        return (Cause::VesselsTaken, detail.into());
    }
    if !able.iter().any(|class| fits_in_calm(instance, class, job, false)) {
        (Cause::TripTooLong, "is reached in time only by vessels that cannot stay out long enough for it".into())
    } else if able.iter().any(|class| fits_in_calm(instance, class, job, true)) {
        let is_shut =
            able.iter().all(|class| instance.start_window(class, job, instance.way_out(class, job).0).is_none());
        let detail = if is_shut {
            "has no time in its window that is clear of closures"
        } else {
            "could be served in fair weather, but not through the closures and rough seas"
        };
        (Cause::Weather, detail.into())
    } else {
        let (opens, closes, hours) = (clock_text(platform.opens), clock_text(platform.closes), job.span.busy_h);
        (
            Cause::OutsideOpeningHours,
            format!("takes {hours:.1} h, which no trip can fit between {opens} and {closes} in its window"),
        )
    }
}

/// Whether the class could serve the job with no closures or rough seas, with or without the opening hours.
fn fits_in_calm(instance: &Instance, class: &Class, job: &Job, keeps_hours: bool) -> bool {
    let (plan, platform) = (&instance.problem.plan, instance.problem.plan.platforms[job.site]);
    let (out_h, home_h) =
        (instance.way_out(class, job).1 * class.h_per_nm, instance.homeward_nm[job.place] * class.h_per_nm);
    let first = job.earliest.max(instance.way_out(class, job).0 + out_h);
    let last = job.span.latest.min(instance.due(class) - home_h - job.span.busy_h);
    let is_open = |day: usize| {
        first.max(plan.days.at(day, platform.opens))
            <= last.min(plan.days.at(day, platform.closes) - job.span.busy_h) + EPSILON
    };
    first <= last + EPSILON
        && out_h + job.span.busy_h + home_h <= class.max_trip_h + EPSILON
        && (!(keeps_hours && platform.has_hours()) || (0..plan.days.days()).any(is_open))
}

/// One trip takes out all that a place with one call must get, and brings home all that it must send.
fn too_much_for_one_call(instance: &Instance, jobs: &[usize]) -> Option<Reason> {
    let jobs: Vec<usize> = jobs.iter().copied().filter(|job| instance.jobs[*job].penalty.is_none()).collect();
    let own = || jobs.iter().map(|job| &instance.jobs[*job]);
    let site = own().find(|job| job.one_call)?.site;
    let holds = |class: &Class, is_delivery: bool| {
        let total =
            |cell: usize| own().filter(|job| job.is_delivery == is_delivery).map(|job| job.amounts[cell]).sum::<f64>();
        class.room.iter().enumerate().all(|(cell, room)| total(cell) <= room + 2.0 * EPSILON)
    };
    let is_able =
        |class: &Class| holds(class, true) && holds(class, false) && own().all(|job| instance.may_serve(class, job));
    (!(0..instance.groups.len()).any(|group| is_able(instance.fastest(group)))).then(|| {
        let sites = &instance.problem.setting.sites;
        let detail =
            format!("{} takes one call, but no one vessel can serve all of {}", sites.id(site), named(instance, &jobs));
        Reason::new(Cause::OneCall, format!("/platforms/{}", site - sites.platforms().start), detail)
    })
}

/// All deliveries leave the base aboard, and all backloads reach it aboard.
fn too_few_trips(instance: &Instance) -> Option<Reason> {
    let (scenarios, names) = (instance.probabilities.len(), &instance.problem.plan.load_names);
    let trips: Vec<f64> = (0..instance.groups.len()).map(|group| instance.most_trips(group) as f64).collect();
    let by_name = names.iter().zip(scenarios..).map(|(name, cell)| (format!("of {name}"), cell..cell + 1));
    [("t".to_owned(), 0..scenarios)].into_iter().chain(by_name).find_map(|(unit, cells)| {
        let room: f64 = trips.iter().enumerate().map(|(group, trips)| trips * instance.fastest(group).room[cells.start]).sum();
        [(true, "deliver"), (false, "collect")].into_iter().find_map(|(is_delivery, verb)| {
            let total = cells.clone().map(|cell| instance.required_total(cell, is_delivery)).fold(0.0, f64::max);
            (total > room * (1.0 + 1e-9) + 1e-4).then(|| {
                let orders = named(instance, &required(instance, |job| job.is_delivery == is_delivery));
                let detail = format!(
                    "there are up to {total:.1} {unit} to {verb} ({orders}), but all the trips that the vessels can make hold {room:.1} {unit}"
                );
                Reason::new(Cause::TooFewTrips, "/vessels", detail)
            })
        })
    })
}

/// Those of the jobs that must be served which pass a test.
fn required(instance: &Instance, test: impl Fn(&Job) -> bool) -> Vec<usize> {
    (0..instance.jobs.len()).filter(|job| instance.jobs[*job].penalty.is_none() && test(&instance.jobs[*job])).collect()
}

/// "O7 at Troll A".
pub fn titled(instance: &Instance, job: &Job) -> String {
    format!("{} at {}", instance.problem.plan.orders[job.order].id, instance.problem.setting.sites.id(job.site))
}

fn named(instance: &Instance, jobs: &[usize]) -> String {
    let id = |job: &usize| instance.problem.plan.orders[instance.jobs[*job].order].id.as_str();
    let names = jobs.iter().take(MOST_NAMED).map(id).collect::<Vec<_>>().join(", ");
    if jobs.len() > MOST_NAMED { format!("{names} and {} more", jobs.len() - MOST_NAMED) } else { names }
}
