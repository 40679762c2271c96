//! The rules and the objective. Nothing here is shared with the solvers.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use super::Trip;
use super::plan::{DROP_OFF, Maintenance, PICK_UP, Terms, Transfer};
use offing_model::ledger::{Ledger, Put, TIME_TOLERANCE_H};
use offing_model::setting::Setting;

const DISTANCE_TOLERANCE_NM: f64 = 1e-6;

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
}

pub fn check(plan: &Maintenance, setting: &Setting, trips: &[Trip], ledger: &mut Ledger) {
    ledger.add("revenue", 0.0);
    ledger.add("sailing", 0.0);
    let mut done = vec![false; plan.tasks.len()];
    let mut sailed = FxHashSet::default();
    let mut at_sea = FxHashMap::default();
    for (index, trip) in trips.iter().enumerate() {
        let day = day_of(setting, trip);
        let terms = plan.terms(setting, setting.fleet[trip.vessel].row, day);
        let (out, most_out) = (Vec::new(), BTreeMap::new());
        let mut log = Log { plan, setting, ledger, index, trip, day, terms, out, most_out };
        if !sailed.insert((trip.vessel, day)) {
            log.breaks(None, Rule::SecondTripInDay, "makes a second trip".into());
        }
        log.sail(&mut done);
        log.count_technicians(&mut at_sea);
    }
    for (index, task) in plan.tasks.iter().enumerate().filter(|(index, task)| task.required && !done[*index]) {
        let detail = format!("{} at {} is required, but no trip does it", task.id, setting.sites.id(task.site));
        ledger.plan_breaks(format!("/tasks/{index}"), Rule::RequiredTaskLeftOut, detail);
    }
}

/// The day that a trip names, or else that of its first time.
pub fn day_of(setting: &Setting, trip: &Trip) -> usize {
    let first_time =
        || trip.depart.or_else(|| trip.stops.iter().find_map(|stop| stop.arrive.or(stop.start).or(stop.end)));
    trip.detail.day.unwrap_or_else(|| setting.calendar.day_of(first_time().unwrap_or(0.0)))
}

/// One trip, followed from stop to stop.
struct Log<'a, 'b> {
    plan: &'a Maintenance,
    setting: &'a Setting,
    ledger: &'a mut Ledger<'b>,
    index: usize,
    trip: &'a Trip,
    day: usize,
    terms: Terms,
    /// The tasks whose teams are out, each with the moment at which its work is done.
    out: Vec<(usize, f64)>,
    most_out: BTreeMap<String, usize>,
}

impl Log<'_, '_> {
    fn sail(&mut self, done: &mut [bool]) {
        let Self { plan, setting, index, trip, terms, .. } = *self;
        let depart = self.ledger.depart(index, trip, terms.opens, 0.0);
        let (mut previous, mut back) = (trip.from, depart);
        for (position, stop) in trip.stops.iter().enumerate() {
            let nm = setting.sites.nm(previous, stop.site);
            self.ledger.add("sailing", -nm * terms.cost_per_nm);
            let fetched = stop.detail.filter(|transfer| transfer.is_pick_up);
            let ready = self.out.iter().find(|(task, _)| fetched.is_some_and(|fetched| fetched.task == *task));
            let ready = ready.map_or(f64::NEG_INFINITY, |(_, ready)| *ready);
            let service_h = if stop.detail.is_some() { plan.transfer_h } else { 0.0 };
            let timed = self.ledger.call(index, trip, nm / terms.speed_kn, |_| ready, service_h);
            (previous, back) = (stop.site, timed.arrive);
            let Some(Transfer { task, is_pick_up }) = stop.detail else { continue };
            let (start, end, job) = (timed.start, timed.end, &plan.tasks[task]);
            timed.more.put("task", &job.id);
            timed.more.put("action", if is_pick_up { PICK_UP } else { DROP_OFF });
            if is_pick_up {
                self.pick_up(position, task, start);
            } else {
                timed.more.put("work_h", job.work_h);
                self.drop_off(position, task, end, done);
            }
            if stop.site != job.site {
                let (here, there) = (setting.sites.id(stop.site), setting.sites.id(job.site));
                let cause = format!("stops at {here} for {}, which is at {there}", job.id);
                self.breaks(Some(position), Rule::WrongPlatform, cause);
            }
        }
        for (task, _) in std::mem::take(&mut self.out) {
            self.breaks(None, Rule::TeamLeftBehind, format!("never fetches the team of {}", self.named(task)));
        }
        self.keep_hours(depart, back);
    }

    fn keep_hours(&mut self, depart: f64, back: f64) {
        let (Terms { opens, closes, .. }, calendar) = (self.terms, &self.setting.calendar);
        if opens == closes {
            return self.breaks(None, Rule::VesselInPort, "sails, but is kept in port".into());
        }
        if depart < opens - TIME_TOLERANCE_H {
            let cause = format!("leaves at {}, but may not before {}", calendar.when(depart), calendar.when(opens));
            self.breaks(None, Rule::LeavesBeforeOpening, cause);
        }
        if back > closes + TIME_TOLERANCE_H {
            let cause = format!("is back at {}, but is due by {}", calendar.when(back), calendar.when(closes));
            self.breaks(Some(self.trip.stops.len() - 1), Rule::ReturnsAfterClosing, cause);
        }
    }

    fn drop_off(&mut self, position: usize, task: usize, end: f64, done: &mut [bool]) {
        let (plan, sites) = (self.plan, &self.setting.sites);
        let job = &plan.tasks[task];
        if std::mem::replace(&mut done[task], true) {
            self.breaks(Some(position), Rule::TaskDoneTwice, format!("does {} a second time", self.named(task)));
        } else {
            self.ledger.add("revenue", job.revenue(self.day));
        }
        self.out.retain(|(other, _)| *other != task);
        let apart = |other: usize| sites.nm(job.site, other).max(sites.nm(other, job.site));
        let distances = self.out.iter().map(|(other, _)| (apart(plan.tasks[*other].site), *other));
        if let Some((nm, other)) = distances.max_by(|a, b| a.0.total_cmp(&b.0))
            && nm > plan.safety_distance_nm + DISTANCE_TOLERANCE_NM
        {
            let (own, other, limit) = (self.named(task), self.named(other), plan.safety_distance_nm);
            let cause = format!("has teams out for {own} and {other}, {nm:.2} nm apart. The limit is {limit} nm");
            self.breaks(Some(position), Rule::TeamsTooFarApart, cause);
        }
        self.out.push((task, end + job.work_h));
        for (skill, _) in &job.team {
            let teams = self.out.iter().flat_map(|(task, _)| &plan.tasks[*task].team);
            let working = teams.filter(|(own, _)| own == skill).map(|(_, heads)| heads).sum();
            let most = self.most_out.entry(plan.skills[*skill].name.clone()).or_default();
            *most = (*most).max(working);
        }
    }

    fn pick_up(&mut self, position: usize, task: usize, start: f64) {
        let Some(place) = self.out.iter().position(|(other, _)| *other == task) else {
            let cause = format!("fetches the team of {}, which it has not dropped off", self.named(task));
            return self.breaks(Some(position), Rule::TeamNotOut, cause);
        };
        let (_, ready) = self.out.remove(place);
        if start < ready - TIME_TOLERANCE_H {
            let (start, ready) = (self.setting.calendar.when(start), self.setting.calendar.when(ready));
            let cause = format!("fetches the team of {} at {start}, but it works until {ready}", self.named(task));
            self.breaks(Some(position), Rule::FetchedTooSoon, cause);
        }
    }

    /// `at_sea` counts, by skill and day, those on the trips so far.
    fn count_technicians(&mut self, at_sea: &mut FxHashMap<(String, usize), usize>) {
        let needed = std::mem::take(&mut self.most_out);
        let aboard = self.trip.detail.technicians.as_ref().unwrap_or(&needed);
        for (skill, working) in &needed {
            let carried = aboard.get(skill).unwrap_or(&0);
            if carried < working {
                let cause = format!("carries {carried} {skill} technicians, but has {working} out at one time");
                self.breaks(None, Rule::TooFewTechnicians, cause);
            }
        }
        let (heads, seats) = (aboard.values().sum::<usize>(), self.terms.seats);
        if heads > seats {
            self.breaks(None, Rule::TooFewSeats, format!("carries {heads} technicians, but has {seats} seats"));
        }
        for (skill, carried) in aboard {
            let available = self.plan.skill(skill).map_or(0, |skill| skill.available(self.day));
            let total = at_sea.entry((skill.clone(), self.day)).or_default();
            *total += carried;
            if *total > available {
                let cause = format!("brings the {skill} technicians at sea to {total}, but {available} are available");
                self.breaks(None, Rule::TechniciansUnavailable, cause);
            }
        }
        let written = &mut self.ledger.trips[self.index].more;
        written.put("day", self.day + 1);
        written.put("technicians", aboard);
    }

    fn named(&self, task: usize) -> String {
        let task = &self.plan.tasks[task];
        format!("{} at {}", task.id, self.setting.sites.id(task.site))
    }

    /// `cause` completes a sentence about the vessel.
    fn breaks(&mut self, stop: Option<usize>, rule: Rule, cause: String) {
        let detail = format!("on day {}, {} {cause}", self.day + 1, self.setting.fleet[self.trip.vessel].id);
        match stop {
            Some(stop) => self.ledger.stop_breaks(self.index, stop, rule, detail),
            None => self.ledger.trip_breaks(self.index, rule, detail),
        }
    }
}
