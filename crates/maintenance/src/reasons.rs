//! Why a task cannot be done, and why a plan has no schedule, in a planner's words.

use rustc_hash::FxHashSet;
use serde::Serialize;

use super::Trip;
use super::check::day_of;
use super::plan::{Maintenance, Task, Terms};
use offing_engine::EPSILON;
use offing_model::outcome::Reason;
use offing_model::schedule::TimedTrip;
use offing_model::setting::Setting;

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    NoVessel,
    NoTechnicians,
    TeamTooLarge,
    TooLong,
    NoSuitableDay,
    NoRoom,
    DoesNotPay,
    NotScheduled,
    RequiredTasksConflict,
}

/// What each day still has to offer once some trips have taken their vessels and technicians.
pub struct Openings<'a> {
    plan: &'a Maintenance,
    pub days: Vec<Day>,
}

pub struct Day {
    /// Free vessels with equal terms, which open no sooner than `not_before`.
    pub vessels: Vec<(Terms, Vec<usize>)>,
    /// For each skill that a team needs.
    pub technicians: Vec<usize>,
}

impl<'a> Openings<'a> {
    /// `timed` is the checker's account of `trips`.
    pub fn new(plan: &'a Maintenance, setting: &Setting, trips: &[Trip], timed: &[TimedTrip]) -> Self {
        let taken: FxHashSet<_> = trips.iter().map(|trip| (trip.vessel, day_of(setting, trip))).collect();
        let skills = &plan.skills[..plan.skills_needed];
        let mut days = Vec::from_iter((0..setting.calendar.days()).map(|day| Day {
            vessels: free_vessels(plan, setting, day, &taken),
            technicians: skills.iter().map(|skill| skill.available(day)).collect(),
        }));
        for (trip, timed) in trips.iter().zip(timed) {
            for (left, skill) in days[day_of(setting, trip)].technicians.iter_mut().zip(skills) {
                *left = left.saturating_sub(timed.more["technicians"][&skill.name].as_u64().unwrap_or(0) as usize);
            }
        }
        Self { plan, days }
    }

    /// The days and vessels on which a task could have a trip of `nm` miles to itself.
    pub fn chances(&self, task: &Task, nm: f64) -> impl Iterator<Item = (usize, &Terms)> {
        let heads = task.heads();
        let staffed = self.days.iter().enumerate().filter(|(_, day)| day.can_staff(task));
        let offers = staffed.flat_map(|(index, day)| day.vessels.iter().map(move |(terms, _)| (index, terms)));
        offers.filter(move |(_, terms)| heads <= terms.seats && self.spare_h(task, nm, terms) >= -EPSILON)
    }

    /// What rules a task out whatever else is done, if a trip to it is at least `nm` miles long.
    pub fn obstacle(&self, task: &Task, nm: f64) -> Option<(Cause, String)> {
        if self.chances(task, nm).next().is_some() {
            return None;
        }
        let offers = || self.days.iter().flat_map(|day| &day.vessels).map(|(terms, _)| terms);
        let Some(seats) = offers().map(|terms| terms.seats).max() else {
            return Some((Cause::NoVessel, "no vessel is free to sail on any day".into()));
        };
        for (skill, heads) in &task.team {
            let most = self.days.iter().map(|day| day.technicians[*skill]).max().unwrap_or(0);
            if most < *heads {
                let name = &self.plan.skills[*skill].name;
                let detail = format!("it needs {heads} {name} technicians, and no day has more than {most} free");
                return Some((Cause::NoTechnicians, detail));
            }
        }
        if task.heads() > seats {
            let detail = format!("its team of {} does not fit in the {seats} seats on offer", task.heads());
            return Some((Cause::TeamTooLarge, detail));
        }
        let spare = offers().map(|terms| (self.spare_h(task, nm, terms), terms.closes - terms.opens));
        Some(match spare.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((spare_h, open_h)) if spare_h < -EPSILON => {
                let needed_h = open_h - spare_h;
                let detail = format!("sailing and work take {needed_h:.2} h, and the best window has {open_h:.2} h");
                (Cause::TooLong, detail)
            }
            _ => {
                (Cause::NoSuitableDay, "no day has its technicians, the seats and a long enough window at once".into())
            }
        })
    }

    fn spare_h(&self, task: &Task, nm: f64, terms: &Terms) -> f64 {
        terms.closes - terms.opens - nm / terms.speed_kn - task.work_h - 2.0 * self.plan.transfer_h
    }
}

impl Day {
    fn can_staff(&self, task: &Task) -> bool {
        task.team.iter().all(|(skill, heads)| *heads <= self.technicians[*skill])
    }
}

fn free_vessels(
    plan: &Maintenance,
    setting: &Setting,
    day: usize,
    taken: &FxHashSet<(usize, usize)>,
) -> Vec<(Terms, Vec<usize>)> {
    let free = setting.fleet.iter().enumerate().filter(|(vessel, _)| !taken.contains(&(*vessel, day)));
    let mut offers: Vec<(Terms, usize)> = free
        .map(|(index, vessel)| (plan.terms(setting, vessel.row, day), index))
        .filter(|(terms, _)| terms.opens < terms.closes && setting.not_before <= terms.closes)
        .map(|(terms, vessel)| (Terms { opens: terms.opens.max(setting.not_before), ..terms }, vessel))
        .collect();
    offers.sort_by_key(|(terms, _)| {
        ([terms.cost_per_nm, terms.speed_kn, terms.opens, terms.closes].map(f64::to_bits), terms.seats)
    });
    let alike = offers.chunk_by(|a, b| a.0 == b.0);
    alike.map(|alike| (alike[0].0, alike.iter().map(|(_, vessel)| *vessel).collect())).collect()
}

/// The reason that a required task with an obstacle gives.
pub fn impossible(plan: &Maintenance, task: usize, (cause, detail): (Cause, String)) -> Reason {
    Reason::new(cause, format!("/tasks/{task}"), format!("{} is required, but {detail}", plan.tasks[task].id))
}

/// The reason where the required tasks take more hours than there are, of a skill or else of seats.
pub fn shortage(plan: &Maintenance, skill: Option<usize>, needed_h: f64, offered_h: f64) -> Reason {
    let what = skill.map_or("seats".to_owned(), |skill| format!("{} technicians", plan.skills[skill].name));
    let detail = format!(
        "the required tasks take {needed_h:.1} person-hours of {what}, and the days have {offered_h:.1} at the farm"
    );
    Reason::new(Cause::RequiredTasksConflict, "/tasks", detail)
}

/// The reason where no one task is to blame. `required` holds those that the fixed trips leave undone.
pub fn conflict(plan: &Maintenance, required: &[usize]) -> Reason {
    const MOST_NAMED: usize = 10;
    let named: Vec<&str> = required.iter().take(MOST_NAMED).map(|task| plan.tasks[*task].id.as_str()).collect();
    let more = if required.len() > MOST_NAMED { ", …" } else { "" };
    let detail = format!(
        "the vessels, hours and technicians cannot cover all the required tasks ({}{more}). \
         Add to them, or make a task optional",
        named.join(", ")
    );
    Reason::new(Cause::RequiredTasksConflict, "/tasks", detail)
}
