//! The optimum of a tiny plan by trying everything. It works from the checker's view of the plan, and uses no solver code.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::plan::VesselType;
use crate::{CrewProblem, CrewTrip};
use offing_model::mistake::Mistakes;

const SLACK: f64 = 1e-9;

/// By site: people delivered and picked up.
type Moves = [(usize, usize); 4];
/// The least cost of each way to move people.
type Options = BTreeMap<Moves, f64>;
/// A site, and the people delivered and picked up there.
type Visit = (usize, usize, usize);

pub fn optimum(plan: &Value) -> Option<f64> {
    let problem = CrewProblem::read(plan, &mut Mistakes::default());
    let (plan, sites) = (&problem.plan, problem.setting.sites.platforms());
    let at_start: Moves =
        std::array::from_fn(|site| (0, plan.platforms.get(site).map_or(0, |own| own.waiting_at_start)));
    let mut backlogs = BTreeMap::from([(at_start, 0.0)]);
    for day in 0..problem.setting.calendar.days() {
        let mut most = Moves::default();
        for site in sites.clone() {
            let (asked, left) = (plan.transfer(site, day), backlogs.keys().map(|left| left[site]));
            most[site] = (
                asked.deliver + left.clone().map(|left| left.0).max()?,
                asked.pick_up + left.map(|left| left.1).max()?,
            );
        }
        let (mut options, mut next) = (fleet_options(&problem, day, most), BTreeMap::new());
        options.retain(|moves, _| {
            plan.rules.late_cost_per_day.is_some() || sites.clone().all(|site| moves[site].0 == most[site].0)
        });
        for ((before, so_far), (moves, cost)) in
            backlogs.iter().flat_map(|backlog| options.iter().map(move |option| (backlog, option)))
        {
            let (mut left, mut total) = (Moves::default(), so_far + cost);
            let fits = sites.clone().all(|site| {
                let asked = plan.transfer(site, day);
                let ashore = (before[site].0 + asked.deliver).checked_sub(moves[site].0);
                let waiting = (before[site].1 + asked.pick_up).checked_sub(moves[site].1);
                ashore.zip(waiting).is_some_and(|(ashore, waiting)| {
                    left[site] = (ashore, waiting);
                    total += plan.rules.late_cost_per_day.unwrap_or(0.0) * ashore as f64
                        + plan.rules.waiting_cost_per_day * waiting as f64;
                    waiting <= plan.platforms[site].beds
                })
            });
            if fits {
                keep_least(&mut next, left, total);
            }
        }
        backlogs = next;
    }
    backlogs.into_values().reduce(f64::min)
}

fn keep_least<K: Ord>(costs: &mut BTreeMap<K, f64>, key: K, cost: f64) {
    let held = costs.entry(key).or_insert(cost);
    *held = held.min(cost);
}

fn fleet_options(problem: &CrewProblem, day: usize, most: Moves) -> Options {
    let mut together = Options::from([(Moves::default(), 0.0)]);
    for (index, member) in problem.setting.fleet.iter().enumerate() {
        let mut fixed: Vec<&CrewTrip> =
            problem.fixed.iter().filter(|trip| (trip.vessel, trip.detail) == (index, Some(day))).collect();
        fixed.sort_by(|a, b| a.depart.unwrap().total_cmp(&b.depart.unwrap()));
        let mut own = VesselDay {
            problem,
            day,
            index,
            vessel: problem.plan.vessels[member.row],
            most,
            made: Vec::new(),
            options: Options::new(),
        };
        own.at_base(problem.setting.calendar.at(day, problem.plan.hours.0), 0, 0.0, &fixed);
        let mut sums = Options::new();
        for ((a, cost_a), (b, cost_b)) in together.iter().flat_map(|a| own.options.iter().map(move |b| (a, b))) {
            let sum: Moves = std::array::from_fn(|site| (a[site].0 + b[site].0, a[site].1 + b[site].1));
            if sum.iter().zip(most).all(|(sum, most)| sum.0 <= most.0 && sum.1 <= most.1) {
                keep_least(&mut sums, sum, cost_a + cost_b);
            }
        }
        together = sums;
    }
    together
}

struct VesselDay<'a> {
    problem: &'a CrewProblem,
    day: usize,
    index: usize,
    vessel: VesselType,
    most: Moves,
    made: Vec<Visit>,
    options: Options,
}

impl VesselDay<'_> {
    fn at_base(&mut self, home: f64, trips: usize, cost: f64, fixed: &[&CrewTrip]) {
        if fixed.is_empty() {
            let mut moves = Moves::default();
            self.made.iter().for_each(|(site, deliver, pick_up)| moves[*site] = (*deliver, *pick_up));
            keep_least(&mut self.options, moves, cost + if trips > 0 { self.vessel.day_rate } else { 0.0 });
        }
        if trips == self.vessel.max_trips_per_day {
            return;
        }
        let (ready, begins) = (home + self.problem.plan.turnaround_h, self.made.len());
        if let Some((trip, rest)) = fixed.split_first().filter(|(trip, _)| ready <= trip.depart.unwrap() + SLACK) {
            self.made.extend(trip.calls().iter().map(|stop| (stop.site, stop.detail.deliver, stop.detail.pick_up)));
            let trip_cost = self.sail(&self.made[begins..], 0.0).unwrap().1;
            self.at_base(trip.stops.last().unwrap().arrive.unwrap(), trips + 1, cost + trip_cost, rest);
            self.made.truncate(begins);
        }
        // A trip may have to wait for the end of an outage.
        let day = self.day;
        let CrewProblem { setting, plan, .. } = self.problem;
        let ready = ready.max(setting.not_before);
        let later = setting.restrictions.outages(self.index).map(|outage| outage.until + plan.turnaround_h);
        for ready in later.filter(|later| (ready..setting.calendar.midnight(day + 1)).contains(later)).chain([ready]) {
            self.at_sea(ready, begins, trips, cost, fixed);
        }
    }

    /// Tries every next stop of the trip that `begins` at this index of the visits made.
    fn at_sea(&mut self, ready: f64, begins: usize, trips: usize, cost: f64, fixed: &[&CrewTrip]) {
        for site in self.problem.setting.sites.platforms() {
            let is_kept = fixed.iter().any(|trip| trip.stops.iter().any(|stop| stop.site == site));
            if is_kept
                || self.made.iter().any(|visit| visit.0 == site)
                || self.problem.plan.transfer(site, self.day).closed
                || self.problem.setting.restrictions.barring(self.index, site, Some(self.day)).is_some()
            {
                continue;
            }
            let most = self.most[site];
            for (deliver, pick_up) in
                (0..=most.0).flat_map(|deliver| (0..=most.1).map(move |pick_up| (deliver, pick_up)))
            {
                self.made.push((site, deliver, pick_up));
                let trip = &self.made[begins..];
                if let Some((back, trip_cost)) = self.sail(trip, ready).filter(|_| self.has_seats(trip)) {
                    let later = ready.max(back - self.vessel.max_trip_h);
                    let is_short =
                        self.sail(trip, later).is_some_and(|(back, _)| back - later <= self.vessel.max_trip_h + SLACK);
                    let in_port = later - self.problem.plan.turnaround_h;
                    let is_in_service = self
                        .problem
                        .setting
                        .restrictions
                        .outages(self.index)
                        .all(|own| back <= own.from + SLACK || in_port >= own.until - SLACK);
                    if is_short
                        && is_in_service
                        && back <= self.problem.setting.calendar.at(self.day, self.problem.plan.hours.1) + SLACK
                    {
                        self.at_base(back, trips + 1, cost + trip_cost, fixed);
                    }
                    self.at_sea(ready, begins, trips, cost, fixed);
                }
                self.made.pop();
            }
        }
    }

    fn has_seats(&self, trip: &[Visit]) -> bool {
        let aboard = |leg: usize| {
            trip[..leg].iter().map(|visit| visit.2).chain(trip[leg..].iter().map(|visit| visit.1)).sum::<usize>()
        };
        (0..=trip.len()).all(|leg| aboard(leg) <= self.vessel.seats)
    }

    /// The return and the cost, unless it misses a window.
    fn sail(&self, trip: &[Visit], depart: f64) -> Option<(f64, f64)> {
        let (plan, setting) = (&self.problem.plan, &self.problem.setting);
        let (mut at, mut now, mut cost) = (0, depart, 0.0);
        for (site, deliver, pick_up) in trip.iter().copied().chain([(0, 0, 0)]) {
            let leg_h = setting.sites.nm(at, site) / self.vessel.speed_kn + plan.rules.positioning_h;
            let (opens, closes) = plan.transfer(site, self.day).window;
            let start = setting.calendar.at(self.day, opens).max(now + leg_h);
            if site != 0 && start > setting.calendar.at(self.day, closes) + SLACK {
                return None;
            }
            let lifts = (deliver + pick_up) as f64 / plan.rules.basket_size as f64;
            let service_h = plan.platforms[site].setup_h
                + plan.rules.lift_h * if plan.rules.whole_lifts { lifts.ceil() } else { lifts };
            cost += self.vessel.sailing_cost_per_h * leg_h + self.vessel.service_cost_per_h * service_h;
            (at, now) = (site, start + service_h);
        }
        Some((now, cost))
    }
}
