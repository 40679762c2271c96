//! What each day still has to offer once some trips have taken their vessels and technicians, and what rules a task out.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::Trip;
use super::check::day_of;
use super::plan::{Maintenance, Task};
use super::reasons::Cause;
use offing_engine::EPSILON;
use offing_model::schedule::TimedTrip;
use offing_model::setting::Setting;
use offing_planner::fleet::{Access, Profile, Scope, VesselClass, classes};

pub struct Openings<'a> {
    plan: &'a Maintenance,
    setting: &'a Setting,
    pub days: Vec<Day>,
}

pub struct Day {
    /// The free vessels. Their free time lies within the day's hours, and after `not_before`.
    pub classes: Vec<VesselClass<Capacity>>,
    /// For each skill that a team needs.
    pub technicians: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Capacity {
    pub cost_per_nm: f64,
    pub seats: usize,
    pub payload_t: f64,
}

/// For each task, the day on which some trip drops off its team.
pub fn days_done(plan: &Maintenance, setting: &Setting, trips: &[Trip]) -> Vec<Option<usize>> {
    let mut done = vec![None; plan.tasks.len()];
    for trip in trips {
        let dropped = trip.stops.iter().filter_map(|stop| stop.detail).filter(|transfer| !transfer.is_pick_up);
        dropped.for_each(|transfer| done[transfer.task] = Some(day_of(setting, trip)));
    }
    done
}

impl<'a> Openings<'a> {
    /// `timed` is the checker's account of `trips`.
    pub fn new(plan: &'a Maintenance, setting: &'a Setting, trips: &[Trip], timed: &[TimedTrip]) -> Self {
        let of_the_days = || trips.iter().zip(timed).filter(|(_, timed)| timed.more.contains_key("day"));
        let taken: FxHashSet<_> = of_the_days().map(|(trip, _)| (trip.vessel, day_of(setting, trip))).collect();
        // A delay can keep a vessel at sea into another day.
        let mut free_from = vec![setting.not_before; setting.fleet.len()];
        for (trip, timed) in trips.iter().zip(timed).filter(|(_, timed)| timed.depart < setting.past.until + EPSILON) {
            free_from[trip.vessel] = free_from[trip.vessel].max(timed.home());
        }
        let skills = &plan.skills[..plan.skills_needed];
        let mut days = Vec::from_iter((0..setting.calendar.days()).map(|day| Day {
            classes: free_vessels(plan, setting, day, &free_from, &taken),
            technicians: skills.iter().map(|skill| skill.on(day).available).collect(),
        }));
        for (trip, timed) in of_the_days() {
            for (left, skill) in days[day_of(setting, trip)].technicians.iter_mut().zip(skills) {
                *left = left.saturating_sub(timed.more["technicians"][&skill.name].as_u64().unwrap_or(0) as usize);
            }
        }
        Self { plan, setting, days }
    }

    /// The days and vessels on which a task could have a trip of `nm` miles to itself, in the order of the days.
    pub fn chances(
        &self,
        task: &Task,
        days: Range<usize>,
        nm: f64,
    ) -> impl Iterator<Item = (usize, &Profile<Capacity>)> {
        let heads = task.heads();
        self.offers(days.filter(|day| self.days[*day].can_staff(task))).filter(move |(_, own)| {
            let has_room = heads <= own.terms.seats && task.parts_t <= own.terms.payload_t + EPSILON;
            has_room && own.access.allows(task.site) && self.needed_h(task, nm, own) <= longest_h(own) + EPSILON
        })
    }

    /// What rules a task out on these days whatever else is done, if a trip to it is at least `nm` miles long.
    pub fn obstacle(&self, task: &Task, days: Range<usize>, nm: f64) -> Option<(Cause, String)> {
        if self.chances(task, days.clone(), nm).next().is_some() {
            return None;
        }
        if task.days.is_empty() {
            return Some((Cause::OutsideDays, "no day of the plan lies between its first and its last".into()));
        }
        let day = if days.len() == self.days.len() { "day" } else { "day that is open to it" };
        if self.offers(days.clone()).next().is_none() {
            return Some((Cause::NoVessel, format!("no vessel is free to sail on any {day}")));
        }
        let offers = || self.offers(days.clone()).map(|(_, own)| own).filter(|own| own.access.allows(task.site));
        let Some(seats) = offers().map(|own| own.terms.seats).max() else {
            let site = self.setting.sites.id(task.site);
            return Some((Cause::Barred, format!("every vessel that is free on any {day} is barred from {site}")));
        };
        for (skill, heads) in &task.team {
            let most = days.clone().map(|day| self.days[day].technicians[*skill]).max().unwrap_or(0);
            if most < *heads {
                let name = &self.plan.skills[*skill].name;
                let detail = format!("it needs {heads} {name} technicians, and no {day} has more than {most} free");
                return Some((Cause::NoTechnicians, detail));
            }
        }
        if task.heads() > seats {
            let detail = format!("its team of {} does not fit in the {seats} seats on offer", task.heads());
            return Some((Cause::TeamTooLarge, detail));
        }
        let payload_t = offers().map(|own| own.terms.payload_t).fold(0.0, f64::max);
        if task.parts_t > payload_t + EPSILON {
            let detail = format!("its {} t of parts are more than the {payload_t} t of payload on offer", task.parts_t);
            return Some((Cause::PartsTooHeavy, detail));
        }
        let hours = offers().map(|own| (self.needed_h(task, nm, own), longest_h(own)));
        Some(match hours.min_by(|a, b| (a.0 - a.1).total_cmp(&(b.0 - b.1))) {
            Some((needed_h, open_h)) if needed_h > open_h + EPSILON => (
                Cause::TooLong,
                format!("sailing and work take {needed_h:.2} h, and the best window has {open_h:.2} h"),
            ),
            _ => {
                let detail = format!("no {day} has its technicians, a vessel that can take it and the hours at once");
                (Cause::NoSuitableDay, detail)
            }
        })
    }

    fn offers(&self, days: impl Iterator<Item = usize>) -> impl Iterator<Item = (usize, &Profile<Capacity>)> {
        days.flat_map(|day| self.days[day].classes.iter().map(move |class| (day, &class.profile)))
    }

    fn needed_h(&self, task: &Task, nm: f64, vessel: &Profile<Capacity>) -> f64 {
        nm / vessel.speed_kn + task.work_h + 2.0 * self.plan.transfer_h
    }
}

impl Day {
    fn can_staff(&self, task: &Task) -> bool {
        task.team.iter().all(|(skill, heads)| *heads <= self.technicians[*skill])
    }
}

/// Where one vessel may stop on a day.
pub fn access(setting: &Setting, vessel: usize, day: usize) -> Access {
    let own = classes(setting, scope(setting, day), |other, profile| (other == vessel).then_some(profile));
    own.into_iter().next().map(|class| class.profile.access).unwrap_or_default()
}

fn scope(setting: &Setting, day: usize) -> Scope {
    Scope { day: Some(day), from: setting.calendar.midnight(day), until: setting.calendar.midnight(day + 1) }
}

fn longest_h(vessel: &Profile<Capacity>) -> f64 {
    vessel.free.iter().map(|(from, until)| until - from).fold(0.0, f64::max)
}

fn free_vessels(
    plan: &Maintenance,
    setting: &Setting,
    day: usize,
    free_from: &[f64],
    taken: &FxHashSet<(usize, usize)>,
) -> Vec<VesselClass<Capacity>> {
    classes(setting, scope(setting, day), |vessel, mut profile| {
        let terms = plan.terms(setting, vessel, day);
        profile.speed_kn = terms.speed_kn;
        profile.clip(terms.opens.max(free_from[vessel]), terms.closes);
        // A vessel makes one trip, so a period is of no use beside a later one that is as long.
        let mut longest_h = f64::NEG_INFINITY;
        profile.free.reverse();
        profile.free.retain(|(from, until)| {
            let is_longer = until - from > longest_h;
            longest_h = longest_h.max(until - from);
            is_longer
        });
        profile.free.reverse();
        let is_free = terms.opens < terms.closes && !profile.free.is_empty() && !taken.contains(&(vessel, day));
        is_free.then(|| {
            profile.with(Capacity { cost_per_nm: terms.cost_per_nm, seats: terms.seats, payload_t: terms.payload_t })
        })
    })
}
