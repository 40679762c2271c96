//! The rules and the objective. Nothing here is shared with the solvers.

mod crew;
mod log;

use rustc_hash::FxHashMap;
use serde::Serialize;

use self::log::Log;
use super::Trip;
use super::plan::{Maintenance, Skill, Transfer};
use offing_model::ledger::Ledger;
use offing_model::setting::Setting;

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
enum Rule {
    SecondTripInDay,
    VesselInPort,
    LeavesBeforeOpening,
    ReturnsAfterClosing,
    WrongPlatform,
    TaskDoneTwice,
    TeamNotOut,
    FetchedTooSoon,
    TeamLeftBehind,
    TeamsTooFarApart,
    TooFewTechnicians,
    TooFewSeats,
    TechniciansUnavailable,
    RequiredTaskLeftOut,
    OutsideTaskDays,
    EarlierTaskNotDone,
    VesselDoesNotStay,
    PayloadExceeded,
    PartsNotAboard,
    StillAtSea,
}

/// What the trips so far have done and taken.
struct Account {
    /// For each task.
    done: Vec<Option<Done>>,
    /// By vessel and day.
    trips: FxHashMap<(usize, usize), usize>,
    /// By skill and day.
    at_sea: FxHashMap<(String, usize), usize>,
    /// When each vessel is back from its sailed trips.
    back: FxHashMap<usize, f64>,
}

/// Where a task's team is dropped off.
#[derive(Clone, Copy)]
struct Done {
    day: usize,
    trip: usize,
    stop: usize,
    /// When the work is done, if the drop-off is fact. Any vessel may then fetch the team.
    ready: Option<f64>,
    /// Whether the team is fetched, and if so whether that is fact.
    fetched: Option<bool>,
}

pub fn check(plan: &Maintenance, setting: &Setting, trips: &[Trip], ledger: &mut Ledger) {
    ledger.add("revenue", 0.0);
    ledger.add("sailing", 0.0);
    if plan.skills.iter().flat_map(Skill::rosters).any(|roster| roster.day_rate > 0.0) {
        ledger.add("technicians", 0.0);
    }
    let (done, trips_of, at_sea) = (facts(plan, setting, trips, ledger), FxHashMap::default(), FxHashMap::default());
    let mut account = Account { done, trips: trips_of, at_sea, back: FxHashMap::default() };
    // The trips that have left come first, so that the others get the blame for whatever is overdrawn.
    let (sailed, others): (Vec<usize>, Vec<usize>) =
        (0..trips.len()).partition(|index| ledger.sailed(*index).is_some());
    for index in sailed.into_iter().chain(others) {
        Log::new(plan, setting, ledger, &mut account, index, &trips[index]).follow();
    }
    check_tasks(plan, setting, &account.done, ledger);
}

/// The day that a trip names, or else that of its first time.
pub fn day_of(setting: &Setting, trip: &Trip) -> usize {
    let first_time =
        || trip.depart.or_else(|| trip.stops.iter().find_map(|stop| stop.arrive.or(stop.start).or(stop.end)));
    trip.detail.day.unwrap_or_else(|| setting.calendar.day_of(first_time().unwrap_or(0.0)))
}

/// For each task, what the stops that are fact have done of it.
fn facts(plan: &Maintenance, setting: &Setting, trips: &[Trip], ledger: &Ledger) -> Vec<Option<Done>> {
    let (mut done, mut fetched) = (vec![None; plan.tasks.len()], Vec::new());
    for (index, trip) in trips.iter().enumerate() {
        let facts = ledger.sailed(index).into_iter().flat_map(|sailed| &sailed.trip.stops);
        for (stop, (fact, own)) in facts.zip(&trip.stops).enumerate() {
            match own.detail {
                Some(Transfer { task, is_pick_up: true }) => fetched.push(task),
                Some(Transfer { task, .. }) => {
                    let (day, ready) = (day_of(setting, trip), Some(fact.end + plan.tasks[task].work_h));
                    done[task].get_or_insert(Done { day, trip: index, stop, ready, fetched: None });
                }
                None => {}
            }
        }
    }
    fetched.into_iter().for_each(|task| done[task].iter_mut().for_each(|own| own.fetched = Some(true)));
    done
}

/// The rules on which tasks are done, and in what order.
fn check_tasks(plan: &Maintenance, setting: &Setting, done: &[Option<Done>], ledger: &mut Ledger) {
    let mut awaited_by = vec![None; plan.tasks.len()];
    for (task, own) in plan.tasks.iter().zip(done) {
        let Some((Done { day, trip, stop, ready: None, .. }, before)) = own.zip(task.after) else { continue };
        match done[before] {
            None => awaited_by[before] = Some(&task.id),
            Some(other) if other.day >= day => {
                let (id, before, day, other) = (&task.id, &plan.tasks[before].id, day + 1, other.day + 1);
                let detail =
                    format!("{id} is done on day {day}, but comes after {before}, which is done on day {other}");
                ledger.stop_breaks(trip, stop, Rule::EarlierTaskNotDone, detail);
            }
            Some(_) => {}
        }
    }
    for (index, task) in plan.tasks.iter().enumerate() {
        let (rule, lack) = match (done[index], awaited_by[index]) {
            (Some(Done { day, trip, ready: Some(_), fetched: None, .. }), _)
                if ledger.trips[trip].depart >= 0.0 && !setting.past.is_over(setting.calendar.midnight(day + 1)) =>
            {
                (Rule::TeamLeftBehind, "has its team out, but no trip fetches it".to_owned())
            }
            (None, _) if task.required => (Rule::RequiredTaskLeftOut, "is required, but no trip does it".to_owned()),
            (None, Some(other)) => {
                (Rule::EarlierTaskNotDone, format!("has to come before {other}, but no trip does it"))
            }
            _ => continue,
        };
        ledger.leaves_unmet(
            format!("/tasks/{index}"),
            rule,
            format!("{} at {} {lack}", task.id, setting.sites.id(task.site)),
        );
    }
}
