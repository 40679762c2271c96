//! The rules on one vessel's trips.

use serde_json::{Map, json};

use super::whereabouts::Whereabouts;
use super::{Rule, day_of_stop, exceeds};
use crate::Trip;
use crate::plan::Replenishment;
use offing_model::ledger::{Ledger, Put, SharedRule, TIME_TOLERANCE_H};
use offing_model::past::Sailed;
use offing_model::setting::Setting;
use offing_model::trip::{self, Stop};

/// A trip's times alone, into which arrivals that were left out are written.
type Timing = trip::Trip<(), ()>;

/// Follows one vessel through its trips.
pub struct Logbook<'a, 'b> {
    plan: &'a Replenishment,
    setting: &'a Setting,
    ledger: &'a mut Ledger<'b>,
    vessel: usize,
    at: Whereabouts<'a>,
    /// The last day whose charter is paid. After a roll it may lie before the first.
    paid: Option<i64>,
    /// What the tank lacks.
    burnt_t: f64,
}

impl<'a, 'b> Logbook<'a, 'b> {
    pub fn new(plan: &'a Replenishment, setting: &'a Setting, vessel: usize, ledger: &'a mut Ledger<'b>) -> Self {
        let own = plan.vessels[vessel];
        let at = Whereabouts { plan, setting, vessel, site: own.first_base, free: 0.0, day: 0, legs: 0 };
        Self { plan, setting, ledger, vessel, at, paid: None, burnt_t: own.first_burnt_t }
    }

    fn name(&self) -> &'a str {
        &self.setting.fleet[self.vessel].id
    }

    pub fn trip(&mut self, index: usize, trip: &Trip) {
        let (name, sites, vessel) = (self.name(), &self.setting.sites, self.plan.vessels[self.vessel]);
        if trip.from != self.at.site {
            let detail = format!("{name} leaves from {}, but is at {}", sites.id(trip.from), sites.id(self.at.site));
            self.ledger.departure_breaks(index, Rule::WrongBase, detail);
        }
        self.at.site = trip.from;
        let (sailed, tank_t) = (self.ledger.sailed(index), vessel.tank_t.unwrap_or(f64::INFINITY));
        let refuel = trip.detail.refuel.unwrap_or_else(|| match sailed {
            Some(sailed) => sailed.trip.more.get("refuel").is_some_and(|refuel| refuel == true),
            None => {
                let origins = std::iter::once(trip.from).chain(trip.stops.iter().map(|stop| stop.site));
                let nm: f64 = origins.zip(&trip.stops).map(|(from, stop)| sites.nm(from, stop.site)).sum();
                exceeds(self.burnt_t + nm * vessel.fuel_t_per_nm, tank_t)
            }
        });
        let first_day = self.depart(index, trip, refuel);
        self.ledger.trips[index].more.put("refuel", refuel);
        self.burnt_t = if refuel { 0.0 } else { self.burnt_t };

        let (mut timing, aboard_t, mut is_forced) = (timing(trip), tank_t - self.burnt_t, false);
        for (position, stop) in trip.stops.iter().enumerate() {
            match sailed {
                Some(sailed) if self.ledger.leg_is_fact(index, position) => {
                    self.recall(index, trip, &timing, position, sailed)
                }
                Some(sailed) if self.is_forced_home(index, trip, position, sailed) => {
                    is_forced = true;
                    self.go_home(index, &timing);
                }
                _ => {
                    let day = if position == 0 { first_day } else { self.at.day_at_sea(stop) };
                    self.count_leg(index, position, day);
                    self.call(index, &mut timing, position);
                }
            }
            let nm = self.ledger.trips[index].stops[position].nm;
            self.ledger.add("sailing", nm * vessel.cost_per_nm);
            self.burnt_t += nm * vessel.fuel_t_per_nm;
            self.at.arrive(stop.site, self.ledger.free(index));
        }
        if exceeds(self.burnt_t, tank_t) && !is_forced {
            let detail = format!(
                "{name} leaves {} on day {} with {:.2} t of fuel, but the trip burns {:.2} t",
                sites.id(trip.from),
                first_day + 1,
                aboard_t.max(0.0),
                self.burnt_t + aboard_t - tank_t
            );
            self.ledger.trip_breaks(index, Rule::OutOfFuel, detail);
        }
        self.unload(index, trip, first_day);
        sailed.into_iter().for_each(|sailed| self.check_diversion(index, sailed));
    }

    /// Times the departure, and gives the day of the first leg.
    fn depart(&mut self, index: usize, trip: &Trip, refuel: bool) -> usize {
        let (calendar, refuel_h) = (&self.setting.calendar, self.plan.vessels[self.vessel].refuel_h);
        let turnaround_h = self.plan.site_hours[trip.from].turnaround_h + if refuel { refuel_h } else { 0.0 };
        let ready = |day: usize| self.at.free.max(calendar.midnight(day)) + turnaround_h;
        let stated = self.at.stated_day(&trip.stops[0]).or(trip.depart.map(|depart| calendar.day_of(depart)));
        let soonest = stated.unwrap_or(calendar.day_of(self.at.free.max(self.setting.not_before)));
        let mut days = soonest..stated.map_or(calendar.days(), |day| day + 1);
        let chosen = days.find_map(|day| Some((day, self.at.clear_departure(trip, day, ready(day), turnaround_h)?)));
        let (day, earliest) = chosen.unwrap_or((soonest, ready(soonest)));
        let (ready, depart) = (ready(day), self.ledger.depart(index, trip, earliest, turnaround_h));
        if depart < ready - TIME_TOLERANCE_H {
            let cause =
                if self.at.free > calendar.midnight(day) { "its return" } else { "the start of its first leg's day" };
            let detail = format!(
                "{} leaves {} at {}, but {turnaround_h} h at the base after {cause} last until {}",
                self.name(),
                self.setting.sites.id(trip.from),
                calendar.when(depart),
                calendar.when(ready)
            );
            self.ledger.departure_breaks(index, Rule::TurnaroundTooSoon, detail);
        }
        self.at.free = depart;
        day
    }

    /// Books a leg that is fact. A delay may have carried it past midnight, and it then belongs to the later day.
    fn recall(&mut self, index: usize, trip: &Trip, timing: &Timing, position: usize, sailed: &Sailed) {
        let (stop, hours) = (&trip.stops[position], self.plan.site_hours[trip.stops[position].site]);
        let (arrive, sail_h, noted) = match (sailed.trip.stops.get(position), &sailed.bound_for) {
            (Some(fact), _) => (fact.arrive, fact.sail_h, fact.more.get("day").and_then(|day| Some(day.as_i64()? - 1))),
            (None, leg) => {
                let (arrive, sail_h) = leg.as_ref().map_or((0.0, 0.0), |leg| (leg.arrive, leg.sail_h));
                (arrive, sail_h, Some(self.at.day_until(self.ledger.free(index), 1.0).max(0)))
            }
        };
        let day = self.at.day_until(arrive, sail_h).max(noted.unwrap_or(i64::MIN));
        let opens =
            self.setting.calendar.at(day.clamp(0, self.setting.calendar.days() as i64 - 1) as usize, hours.opens);
        self.ledger.call(index, timing, sail_h, |_| opens, hours.service_h);
        self.book_free_leg(index, day);
        if !stop.idle && !self.ledger.is_fact(index, position) {
            if stop.detail.day.is_some_and(|stated| stated != self.at.day) {
                let (name, site) = (self.name(), self.setting.sites.id(stop.site));
                let detail = format!("{name} is bound for {site}, and can work there only on day {}", self.at.day + 1);
                self.ledger.stop_breaks(index, position, Rule::OutsideDay, detail);
            }
            self.check_hours(index, position, stop.site, f64::INFINITY);
        }
    }

    /// Whether a trip under way has only its last leg left, and the rules allow that on no day.
    fn is_forced_home(&self, index: usize, trip: &Trip, position: usize, sailed: &Sailed) -> bool {
        let (stop, vessel) = (&trip.stops[position], self.plan.vessels[self.vessel]);
        let is_straight = stop.site == self.plan.voyages[sailed.row].home
            && trip.stops[sailed.facts()..position].iter().all(|stop| stop.idle)
            && stop
                .arrive
                .is_none_or(|arrive| arrive <= self.ledger.free(index) + self.at.sail_h(stop.site) + TIME_TOLERANCE_H);
        let burnt_t = self.burnt_t + vessel.fuel_t_per_nm * self.setting.sites.nm(self.at.site, stop.site);
        let is_in_service =
            |back| self.setting.restrictions.outage_during(self.vessel, self.setting.past.until, back).is_none();
        is_straight
            && (exceeds(burnt_t, vessel.tank_t.unwrap_or(f64::INFINITY))
                || !self.at.soonest_at(stop.site).is_some_and(is_in_service))
    }

    fn go_home(&mut self, index: usize, timing: &Timing) {
        let sail_h = self.at.sail_h(timing.stops[timing.stops.len() - 1].site);
        let arrive = self.ledger.call(index, timing, sail_h, |arrive| arrive, 0.0).arrive;
        self.book_free_leg(index, self.at.day_until(arrive, sail_h).max(self.at.day as i64));
    }

    /// Only the way to the base that a trip was bound for excuses it from an outage.
    fn check_diversion(&mut self, index: usize, sailed: &Sailed) {
        let (restrictions, back) = (&self.setting.restrictions, self.at.free);
        if self.at.site != self.plan.voyages[sailed.row].home
            && self.ledger.goes_straight_home(index)
            && let Some(outage) = restrictions.outage_during(self.vessel, self.setting.past.until, back)
        {
            let (base, from) = (self.setting.sites.id(self.at.site), self.setting.calendar.when(outage.from));
            let detail = format!("{} turns aside to {base}, but is unavailable from {from}", self.name());
            self.ledger.trip_breaks(index, SharedRule::VesselUnavailable, detail);
        }
    }

    /// Books the leg that was timed last, which no rule binds, to a day. Every day on which it was sailed is paid.
    fn book_free_leg(&mut self, index: usize, day: i64) {
        let Some(timed) = self.ledger.trips[index].stops.last_mut() else { return };
        let began = self.at.day_until(timed.arrive - timed.sail_h + 2.0 * TIME_TOLERANCE_H, 0.0);
        if let Ok(day) = usize::try_from(day) {
            timed.more.put("day", day + 1);
            self.at.count_leg(day);
        }
        self.pay(began.min(day), day);
    }

    fn pay(&mut self, first: i64, last: i64) {
        let first = first + i64::from(self.paid == Some(first));
        self.ledger.add("charter", (last + 1 - first) as f64 * self.plan.vessels[self.vessel].day_rate);
        self.paid = Some(last);
    }

    fn count_leg(&mut self, index: usize, position: usize, day: usize) {
        let (name, vessel) = (self.name(), self.plan.vessels[self.vessel]);
        let due = self.at.day + usize::from(self.at.may_lie_out());
        if position > 0 && day > due {
            let detail = format!("{name} lies at {} for all of day {}", self.setting.sites.id(self.at.site), due + 1);
            self.ledger.stop_breaks(index, position, Rule::IdleOffshore, detail);
        }
        if day < self.at.day {
            let detail = format!("{name} has a stop on day {} after one on day {}", day + 1, self.at.day + 1);
            self.ledger.stop_breaks(index, position, Rule::OutsideDay, detail);
        }
        let was_within =
            self.at.legs <= vessel.max_legs_per_day || self.ledger.sailed(index).is_some() || position == 0;
        self.at.count_leg(day);
        self.pay(day as i64, day as i64);
        if self.at.legs > vessel.max_legs_per_day && (was_within || self.at.legs == 1) {
            let detail = format!("{name} sails more than {} legs on day {}", vessel.max_legs_per_day, day + 1);
            self.ledger.stop_breaks(index, position, Rule::TooManyLegs, detail);
        }
    }

    /// Times a stop on the current day.
    fn call(&mut self, index: usize, timing: &mut Timing, position: usize) {
        let (calendar, day, site) = (&self.setting.calendar, self.at.day, timing.stops[position].site);
        let (hours, sail_h) = (self.plan.site_hours[site], self.at.sail_h(site));
        timing.stops[position].arrive.get_or_insert(self.at.free.max(calendar.midnight(day)) + sail_h);
        let timed = self.ledger.call(index, timing, sail_h, |_| calendar.at(day, hours.opens), hours.service_h);
        timed.more.put("day", day + 1);
        let sets_out = timed.arrive - sail_h;
        if site == self.at.site {
            let id = self.setting.sites.id(site);
            let detail = format!("{} sails from {id} to {id} on day {}", self.name(), day + 1);
            self.ledger.stop_breaks(index, position, Rule::LegToSameSite, detail);
        }
        self.check_hours(index, position, site, sets_out);
    }

    /// Holds a timed stop against its day and its site's window. Its leg began at `sets_out`, or is not to be judged.
    fn check_hours(&mut self, index: usize, position: usize, site: usize, sets_out: f64) {
        let (calendar, day, timed) = (&self.setting.calendar, self.at.day, &self.ledger.trips[index].stops[position]);
        let (name, id, hours) = (self.name(), self.setting.sites.id(site), self.plan.site_hours[site]);
        let (opens, closes, start, end) =
            (calendar.at(day, hours.opens), calendar.at(day, hours.closes), timed.start, timed.end);
        if sets_out < calendar.midnight(day) - TIME_TOLERANCE_H || end > calendar.midnight(day + 1) + TIME_TOLERANCE_H {
            let (begins, ends) = (calendar.when(timed.arrive - timed.sail_h), calendar.when(end));
            let span = format!("{name}'s leg to {id} and its stop there run from {begins} to {ends}");
            self.ledger.stop_breaks(
                index,
                position,
                Rule::OutsideDay,
                format!("{span}, which is not within day {}", day + 1),
            );
        } else if start < opens - TIME_TOLERANCE_H || start > closes + TIME_TOLERANCE_H {
            let [start, opens, closes] = [start, opens, closes].map(|moment| calendar.when(moment));
            let detail = format!("{name} starts at {id} at {start}, not between {opens} and {closes}");
            self.ledger.stop_breaks(index, position, Rule::OutsideWindow, detail);
        }
    }

    fn unload(&mut self, index: usize, trip: &Trip, first_day: usize) {
        let (name, sites, mut load_t) = (self.name(), &self.setting.sites, 0.0);
        let mut aboard = self.ledger.sailed(index).map(|sailed| self.plan.voyages[sailed.row].aboard.clone());
        for (position, stop) in trip.stops.iter().enumerate() {
            let (mut unload, site) = (Map::new(), sites.id(stop.site));
            let day = day_of_stop(self.ledger, index, position).map_or(0, |day| day + 1);
            for (product, quantity) in &stop.detail.unload {
                let id = &self.plan.products[*product].id;
                if *quantity > 0.0 && !self.plan.stock_of.contains_key(&(stop.site, *product)) {
                    let detail = format!("{name} unloads {id} on day {day} at {site}, which keeps no stock of it");
                    self.ledger.stop_breaks(index, position, Rule::NotStocked, detail);
                }
                if let Some(aboard) = aboard.as_mut().filter(|_| !self.ledger.is_fact(index, position)) {
                    let left = aboard.entry(*product).or_default();
                    if exceeds(*quantity, left.max(0.0)) {
                        let detail =
                            format!("{name} unloads {quantity} of {id} at {site}, but has {:.3} aboard", left.max(0.0));
                        self.ledger.stop_breaks(index, position, Rule::NotAboard, detail);
                    }
                    *left -= quantity;
                }
                load_t += quantity * self.plan.products[*product].weight_t;
                unload.insert(id.clone(), json!(quantity));
            }
            if !sites.is_base(stop.site) && !stop.idle {
                self.ledger.trips[index].stops[position].more.insert("unload".into(), unload.into());
            }
        }
        let capacity_t = self.plan.vessels[self.vessel].capacity_t;
        if exceeds(load_t, capacity_t) {
            let (base, day) = (sites.id(trip.from), first_day + 1);
            let detail = format!("{name} leaves {base} on day {day} with {load_t:.2} t, but takes {capacity_t} t");
            self.ledger.departure_breaks(index, Rule::OverCapacity, detail);
        }
    }
}

fn timing(trip: &Trip) -> Timing {
    let times = |stop: &Stop<_>| {
        let Stop { site, arrive, start, end, idle, .. } = *stop;
        Stop { site, arrive, start, end, idle, detail: () }
    };
    Timing {
        vessel: trip.vessel,
        from: trip.from,
        depart: trip.depart,
        stops: trip.stops.iter().map(times).collect(),
        detail: (),
    }
}
