//! One trip, followed from stop to stop.

use rustc_hash::FxHashMap;

use super::crew::Headcount;
use super::{Account, Done, Rule, day_of};
use crate::Trip;
use crate::form::{DROP_OFF, PICK_UP};
use crate::plan::{Maintenance, Terms, Transfer};
use offing_model::ledger::{Ledger, Put, TIME_TOLERANCE_H};
use offing_model::setting::Setting;

const DISTANCE_TOLERANCE_NM: f64 = 1e-6;
const WEIGHT_TOLERANCE_T: f64 = 1e-6;

pub struct Log<'a, 'b> {
    pub plan: &'a Maintenance,
    setting: &'a Setting,
    pub ledger: &'a mut Ledger<'b>,
    pub account: &'a mut Account,
    pub index: usize,
    pub trip: &'a Trip,
    pub day: usize,
    pub terms: Terms,
    /// The tasks whose teams it has out, each with the moment at which its work is done.
    pub out: Vec<(usize, f64)>,
    pub headcount: Headcount,
}

impl<'a, 'b> Log<'a, 'b> {
    pub fn new(
        plan: &'a Maintenance,
        setting: &'a Setting,
        ledger: &'a mut Ledger<'b>,
        account: &'a mut Account,
        index: usize,
        trip: &'a Trip,
    ) -> Self {
        let day = day_of(setting, trip);
        let (terms, headcount) = (plan.terms(setting, trip.vessel, day), Headcount::default());
        Self { plan, setting, ledger, account, index, trip, day, terms, out: Vec::new(), headcount }
    }

    pub fn follow(mut self) {
        let Self { plan, setting, index, trip, terms, .. } = self;
        let depart = self.ledger.depart(index, trip, self.first_departure(), 0.0);
        let (mut previous, mut back) = (trip.from, depart);
        for (position, stop) in trip.stops.iter().enumerate() {
            let sail_h = setting.sites.nm(previous, stop.site) / terms.speed_kn;
            let ready = stop.detail.filter(|own| own.is_pick_up).and_then(|own| self.ready(own.task));
            let service_h = if stop.detail.is_some() { plan.transfer_h } else { 0.0 };
            let timed = self.ledger.call(index, trip, sail_h, |arrive| ready.unwrap_or(arrive), service_h);
            let (nm, start, end) = (timed.nm, timed.start, timed.end);
            (previous, back) = (stop.site, timed.arrive);
            if let Some(Transfer { task, is_pick_up }) = stop.detail {
                let job = &plan.tasks[task];
                timed.more.put("task", &job.id);
                timed.more.put("action", if is_pick_up { PICK_UP } else { DROP_OFF });
                if is_pick_up {
                    self.pick_up(position, task, start);
                } else {
                    timed.more.put("work_h", job.work_h);
                    self.drop_off(position, task, end);
                }
                self.count_heads(position, task, is_pick_up);
                if stop.site != job.site {
                    let (here, there) = (setting.sites.id(stop.site), setting.sites.id(job.site));
                    let cause = format!("stops at {here} for {}, which is at {there}", job.id);
                    self.breaks(Some(position), Rule::WrongPlatform, cause);
                }
            }
            self.ledger.add("sailing", -nm * terms.cost_per_nm);
        }
        // Another vessel may fetch a team whose drop-off is fact.
        for (task, _) in self.out.clone() {
            if self.account.done[task].is_none_or(|done| done.ready.is_none()) {
                self.breaks(None, Rule::TeamLeftBehind, format!("never fetches the team of {}", self.named(task)));
            }
        }
        // A trip that was under way when the plan rolled belongs to none of its days.
        let is_of_the_day = depart >= 0.0 || self.ledger.sailed(index).is_none();
        self.keep_hours(depart, back, is_of_the_day);
        self.keep_stays();
        self.carry_parts(depart);
        self.count_technicians(is_of_the_day);
    }

    /// When a team that this trip may fetch has done its work.
    fn ready(&self, task: usize) -> Option<f64> {
        let own = self.out.iter().find(|(other, _)| *other == task).map(|(_, ready)| *ready);
        own.or_else(|| self.account.done[task].filter(|done| done.day == self.day)?.ready)
    }

    fn dropped(&self) -> impl Iterator<Item = (usize, usize)> + use<'a> {
        let transfers =
            self.trip.stops.iter().enumerate().filter_map(|(position, stop)| Some((position, stop.detail?)));
        transfers.filter(|(_, own)| !own.is_pick_up).map(|(position, own)| (position, own.task))
    }

    /// The first moment from which the trip has its vessel and its parts, is clear of outages and is home in time.
    fn first_departure(&self) -> f64 {
        let Self { plan, setting, trip, terms, .. } = *self;
        if trip.depart.is_some() || (setting.restrictions.unavailable.is_empty() && setting.past.trips.is_empty()) {
            return terms.opens;
        }
        let back = |depart: f64| {
            let (mut now, mut previous, mut ready) = (depart, trip.from, FxHashMap::default());
            for stop in &trip.stops {
                now += setting.sites.nm(std::mem::replace(&mut previous, stop.site), stop.site) / terms.speed_kn;
                if let Some(Transfer { task, .. }) = stop.detail {
                    now = ready.get(&task).copied().or(self.ready(task)).map_or(now, |ready| now.max(ready))
                        + plan.transfer_h;
                    ready.insert(task, now + plan.tasks[task].work_h);
                }
            }
            now
        };
        let parts = self.dropped().filter_map(|(_, task)| plan.parts_ready(setting, task, self.day));
        let waits = parts.chain(self.account.back.get(&trip.vessel).copied());
        let mut depart = waits.fold(terms.opens.max(setting.not_before), f64::max);
        while let Some(outage) = setting.restrictions.outage_during(trip.vessel, depart, back(depart)) {
            depart = outage.until;
        }
        if back(depart) <= terms.closes + TIME_TOLERANCE_H { depart } else { terms.opens }
    }

    fn keep_hours(&mut self, depart: f64, back: f64, is_of_the_day: bool) {
        let (Terms { opens, closes, .. }, calendar, vessel) = (self.terms, &self.setting.calendar, self.trip.vessel);
        if is_of_the_day && self.account.trips.insert((vessel, self.day), self.index).is_some() {
            self.breaks_on_leaving(Rule::SecondTripInDay, "makes a second trip".into());
        } else if let Some(home) = self.account.back.get(&vessel).filter(|home| depart < **home - TIME_TOLERANCE_H) {
            let cause = format!("leaves at {}, but is at sea until {}", calendar.when(depart), calendar.when(*home));
            self.breaks_on_leaving(Rule::StillAtSea, cause);
        }
        if self.ledger.sailed(self.index).is_some() {
            self.account.back.entry(vessel).and_modify(|home| *home = home.max(back)).or_insert(back);
        }
        let is_excused = self.ledger.goes_straight_home(self.index);
        if opens == closes || !is_of_the_day {
            if !is_excused {
                self.breaks(None, Rule::VesselInPort, "sails, but is kept in port".into());
            }
            return;
        }
        if depart < opens - TIME_TOLERANCE_H {
            let cause = format!("leaves at {}, but may not before {}", calendar.when(depart), calendar.when(opens));
            self.breaks_on_leaving(Rule::LeavesBeforeOpening, cause);
        }
        if back > closes + TIME_TOLERANCE_H && !is_excused {
            let cause = format!("is back at {}, but is due by {}", calendar.when(back), calendar.when(closes));
            self.breaks(Some(self.trip.stops.len() - 1), Rule::ReturnsAfterClosing, cause);
        }
    }

    fn keep_stays(&mut self) {
        for (position, task) in self.dropped().filter(|(_, task)| self.plan.tasks[*task].stays) {
            let has_left =
                self.ledger.leg_is_fact(self.index, position + 1) || self.ledger.goes_straight_home(self.index);
            if !has_left && self.trip.stops[position + 1].detail != Some(Transfer { task, is_pick_up: true }) {
                let cause = format!("sails on from {}, where it has to stay", self.named(task));
                self.breaks(Some(position + 1), Rule::VesselDoesNotStay, cause);
            }
        }
    }

    fn carry_parts(&mut self, depart: f64) {
        let Self { plan, setting, terms, .. } = *self;
        let parts_t: f64 = self.dropped().map(|(_, task)| plan.tasks[task].parts_t).sum();
        if parts_t > terms.payload_t + WEIGHT_TOLERANCE_T {
            let cause = format!("takes out {parts_t:.2} t of parts, but its payload is {} t", terms.payload_t);
            self.breaks_on_leaving(Rule::PayloadExceeded, cause);
        }
        for (position, task) in self.dropped().filter(|(_, task)| plan.tasks[*task].parts_t > 0.0) {
            let lack = match (self.ledger.sailed(self.index), plan.parts_ready(setting, task, self.day)) {
                (Some(sailed), _) if !plan.loaded[sailed.row].tasks.contains(&task) => "are not aboard".to_owned(),
                (None, Some(f64::INFINITY)) => "are aboard a vessel that is under way".to_owned(),
                (None, Some(ready)) if depart < ready - TIME_TOLERANCE_H => {
                    format!("are at sea until {}", setting.calendar.when(ready))
                }
                _ => continue,
            };
            self.breaks(Some(position), Rule::PartsNotAboard, format!("does {}, whose parts {lack}", self.named(task)));
        }
    }

    fn drop_off(&mut self, position: usize, task: usize, end: f64) {
        let (plan, sites) = (self.plan, &self.setting.sites);
        let (job, own) =
            (&plan.tasks[task], Done { day: self.day, trip: self.index, stop: position, ready: None, fetched: None });
        let first = *self.account.done[task].get_or_insert(own);
        if (first.trip, first.stop) == (self.index, position) {
            self.ledger.add("revenue", job.revenue(self.day));
        } else {
            self.breaks(Some(position), Rule::TaskDoneTwice, format!("does {} a second time", self.named(task)));
        }
        if !job.days.contains(&self.day) {
            let why = if self.day < job.days.start { "before its first" } else { "after its last" };
            self.breaks(Some(position), Rule::OutsideTaskDays, format!("does {} {why} day", self.named(task)));
        }
        self.out.retain(|(other, _)| *other != task);
        let apart = |other: usize| sites.nm(job.site, other).max(sites.nm(other, job.site));
        let is_out = |other: &usize| self.account.done[*other].is_none_or(|done| done.fetched != Some(true));
        let distances =
            self.out.iter().map(|own| own.0).filter(is_out).map(|other| (apart(plan.tasks[other].site), other));
        if let Some((nm, other)) = distances.max_by(|a, b| a.0.total_cmp(&b.0))
            && nm > plan.safety_distance_nm + DISTANCE_TOLERANCE_NM
        {
            let (own, other, limit) = (self.named(task), self.named(other), plan.safety_distance_nm);
            let cause = format!("has teams out for {own} and {other}, {nm:.2} nm apart. The limit is {limit} nm");
            self.breaks(Some(position), Rule::TeamsTooFarApart, cause);
        }
        self.out.push((task, end + job.work_h));
    }

    fn pick_up(&mut self, position: usize, task: usize, start: f64) {
        let Some(ready) = self.ready(task) else {
            let cause = format!("fetches the team of {}, which it has not dropped off", self.named(task));
            return self.breaks(Some(position), Rule::TeamNotOut, cause);
        };
        self.out.retain(|(other, _)| *other != task);
        if start < ready - TIME_TOLERANCE_H {
            let (start, ready) = (self.setting.calendar.when(start), self.setting.calendar.when(ready));
            let cause = format!("fetches the team of {} at {start}, but it works until {ready}", self.named(task));
            self.breaks(Some(position), Rule::FetchedTooSoon, cause);
        }
        let Some(done @ Done { ready: Some(_), .. }) = self.account.done[task] else { return };
        if done.fetched.is_some() {
            let cause = format!("fetches the team of {}, which is fetched already", self.named(task));
            return self.breaks(Some(position), Rule::TeamNotOut, cause);
        }
        self.account.done[task] = Some(Done { fetched: Some(false), ..done });
        if done.trip != self.index && self.plan.tasks[task].stays && !self.ledger.leg_is_fact(done.trip, done.stop + 1)
        {
            let cause = format!("fetches the team of {}, whose own vessel has to stay with it", self.named(task));
            self.breaks(Some(position), Rule::VesselDoesNotStay, cause);
        }
    }

    fn named(&self, task: usize) -> String {
        let task = &self.plan.tasks[task];
        format!("{} at {}", task.id, self.setting.sites.id(task.site))
    }

    /// `cause` completes a sentence about the vessel.
    pub fn breaks(&mut self, stop: Option<usize>, rule: Rule, cause: String) {
        let detail = format!("on day {}, {} {cause}", self.day + 1, self.setting.fleet[self.trip.vessel].id);
        match stop {
            Some(stop) => self.ledger.stop_breaks(self.index, stop, rule, detail),
            None => self.ledger.trip_breaks(self.index, rule, detail),
        }
    }

    /// As [`Self::breaks`], for a rule that is settled when a trip leaves.
    pub fn breaks_on_leaving(&mut self, rule: Rule, cause: String) {
        if self.ledger.sailed(self.index).is_none() {
            self.breaks(None, rule, cause);
        }
    }
}
