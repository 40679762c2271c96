//! The rules and costs of a weekly schedule.

mod shortfall;

use serde::Serialize;

use super::plan::{LIGHT_WEEK, Platform, WeeklySupply, WeeklyTrip};
use super::week::{DAY_NAMES, Days, WEEKDAYS, has, named, spread_rule};
use offing_model::calendar::clock_text;
use offing_model::ledger::{Ledger, Put, TIME_TOLERANCE_H};
use offing_model::setting::Setting;

/// What overruns a limit by less than this fits. From here to the ledger's tolerance, either verdict passes.
const ROUNDING_H: f64 = 1e-9;
const AREA_TOLERANCE_M2: f64 = 1e-5;

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
enum Rule {
    WrongDepartureTime,
    TooManyDepartures,
    RepeatedPlatform,
    TooFewStops,
    TooManyStops,
    DeckOverloaded,
    OutsideOpeningHours,
    Lingers,
    WrongVoyageDays,
    VoyageTooLong,
    VoyagesOverlap,
    TooManyVesselDays,
    TooFewVisits,
    TooManyVisits,
    SameDepartureDay,
    DepartureDayMissed,
    VisitsNotSpread,
    SameVisitDay,
}

/// A trip once it is timed.
#[derive(Clone, Copy)]
struct Sailed {
    index: usize,
    day: usize,
    length: usize,
}

struct Checker<'a, 'l> {
    plan: &'a WeeklySupply,
    setting: &'a Setting,
    trips: &'a [WeeklyTrip],
    ledger: &'a mut Ledger<'l>,
}

pub fn check(plan: &WeeklySupply, setting: &Setting, trips: &[WeeklyTrip], ledger: &mut Ledger) {
    for term in ["charter", "sailing", "service", "waiting", "bonus", "shortfall"] {
        ledger.add(term, 0.0);
    }
    let mut checker = Checker { plan, setting, trips, ledger };
    let mut weeks = vec![Vec::<Sailed>::new(); setting.fleet.len()];
    let mut all = Vec::new();
    for (index, trip) in trips.iter().enumerate() {
        let week = &mut weeks[trip.vessel];
        let day = checker.day_of(trip, week.last().map_or(0, |last| last.day + last.length));
        let sailed = checker.sail(index, day);
        week.push(sailed);
        all.push(sailed);
    }
    for week in weeks.iter_mut().filter(|week| !week.is_empty()) {
        week.sort_by_key(|sailed| sailed.day);
        checker.charter(week);
    }
    checker.count_departures(&all);
    checker.count_visits(&all);
}

impl Checker<'_, '_> {
    /// The trip's own day, that of its departure, or else the first from `free` on which it may leave.
    fn day_of(&self, trip: &WeeklyTrip, free: usize) -> usize {
        let plan = self.plan;
        let is_open = |day: &usize| plan.departures[*day] > 0 && plan.departure(*day) >= self.setting.not_before;
        let timed = trip.depart.map(|depart| (((depart - plan.departs) / 24.0).round() as usize).min(6));
        trip.detail.day.or(timed).or_else(|| (free..7).find(is_open)).unwrap_or(free.min(6))
    }

    fn who(&self, index: usize, day: usize) -> String {
        format!("{}'s {} voyage", self.setting.fleet[self.trips[index].vessel].id, DAY_NAMES[day])
    }

    /// Rules 1 to 4.
    fn sail(&mut self, index: usize, day: usize) -> Sailed {
        let (plan, trip) = (self.plan, &self.trips[index]);
        let depart = trip.depart.unwrap_or(plan.departure(day));
        self.ledger.depart(index, trip, depart, plan.turnaround_h);
        // A voyage cannot be put off to `not_before`: it leaves at its time or breaks that rule.
        self.ledger.trips[index].depart = depart;
        if (depart - plan.departure(day)).abs() > TIME_TOLERANCE_H {
            let [leaves, due] = [depart, plan.departure(day)].map(|moment| self.setting.calendar.when(moment));
            let detail = format!("{} leaves at {leaves}, not at {due}", self.who(index, day));
            self.ledger.trip_breaks(index, Rule::WrongDepartureTime, detail);
        }
        let load_m2 = self.load(index, day);
        let hours = self.time_stops(index, day) - depart;
        let length = self.length(index, day, hours);
        let more = &mut self.ledger.trips[index].more;
        more.put("day", day + 1);
        more.put("weekday", WEEKDAYS[day]);
        more.put("voyage_days", length);
        more.put("load_m2", load_m2);
        more.put("spare_h", (24.0 * length as f64 - plan.turnaround_h - hours).max(0.0));
        if plan.prices_shortfall() && trip.calls().len() <= plan.rules.max_stops {
            let m2 = shortfall::expected_m2(plan, self.setting, trip, length);
            more.put("expected_shortfall_m2", m2);
            self.ledger.add("shortfall", m2 * plan.robustness.shortfall_cost_per_m2);
        }
        Sailed { index, day, length }
    }

    fn load(&mut self, index: usize, day: usize) -> f64 {
        let (rules, trip, who) = (&self.plan.rules, &self.trips[index], self.who(index, day));
        let stops = trip.calls().len();
        if stops < rules.min_stops {
            let detail = format!("{who} has {stops} stops, and needs at least {}", rules.min_stops);
            self.ledger.trip_breaks(index, Rule::TooFewStops, detail);
        }
        if stops > rules.max_stops {
            let detail = format!("{who} has {stops} stops, and may have at most {}", rules.max_stops);
            self.ledger.trip_breaks(index, Rule::TooManyStops, detail);
        }
        let load_m2: f64 = trip.calls().iter().map(|stop| self.plan.platform(stop.site).visit_m2).sum();
        let deck_m2 = self.plan.vessels[self.setting.fleet[trip.vessel].row].deck_m2;
        if load_m2 > deck_m2 + AREA_TOLERANCE_M2 {
            let detail = format!("{who} carries {load_m2:.1} m² on a deck of {deck_m2} m²");
            self.ledger.trip_breaks(index, Rule::DeckOverloaded, detail);
        }
        load_m2
    }

    /// Times and costs the stops, and gives the moment of return.
    fn time_stops(&mut self, index: usize, day: usize) -> f64 {
        let (plan, setting, trip) = (self.plan, self.setting, &self.trips[index]);
        let rates = plan.vessels[setting.fleet[trip.vessel].row].rates;
        let depart = self.ledger.trips[index].depart;
        let (mut at, mut ready, mut back, mut sailing_h, mut serving_h) = (trip.from, depart, depart, 0.0, 0.0);
        for (position, stop) in trip.stops.iter().enumerate() {
            let platform = stop.site.checked_sub(1).map(|row| &plan.platforms[row]);
            let (sail_h, service_h) =
                (setting.sites.nm(at, stop.site) / rates.speed_kn, platform.map_or(0.0, |own| own.service_h));
            let first = |arrive, overrun_h| platform.map_or(Some(arrive), |own| first_start(own, arrive, overrun_h));
            let filled = |arrive| first(arrive, ROUNDING_H).unwrap_or(arrive);
            let timed = self.ledger.call(index, trip, sail_h, filled, service_h);
            if let Some(platform) = platform {
                timed.more.put("deck_m2", platform.visit_m2);
            }
            let (arrive, start, end) = (timed.arrive, timed.start, timed.end);
            let starts = [ROUNDING_H, TIME_TOLERANCE_H].map(|overrun_h| first(arrive, overrun_h));
            let is_first = starts.iter().flatten().any(|first| (start - first).abs() <= TIME_TOLERANCE_H);
            let is_open = first(start, TIME_TOLERANCE_H).is_some_and(|first| first <= start + TIME_TOLERANCE_H);
            let (id, when) = (setting.sites.id(stop.site), |moment| setting.calendar.when(moment));
            if let Some((opens, closes)) = platform.and_then(|own| own.hours).filter(|_| !is_first && !is_open) {
                let (who, opens, closes) = (self.who(index, day), clock_text(opens), clock_text(closes));
                let detail = format!("{who} serves {id} from {}, but it is open {opens} to {closes}", when(start));
                self.ledger.stop_breaks(index, position, Rule::OutsideOpeningHours, detail);
            } else if arrive > ready + sail_h + TIME_TOLERANCE_H || (!is_first && start > arrive) {
                let detail = format!("{} starts at {id} at {}, later than it could", self.who(index, day), when(start));
                self.ledger.stop_breaks(index, position, Rule::Lingers, detail);
            }
            (at, ready, back) = (stop.site, end, arrive);
            (sailing_h, serving_h) = (sailing_h + sail_h, serving_h + service_h);
        }
        let waiting_h = back - depart - sailing_h - serving_h;
        self.ledger.add("sailing", sailing_h * rates.sailing_per_h);
        self.ledger.add("service", serving_h * rates.service_per_h);
        self.ledger.add("waiting", if waiting_h > ROUNDING_H { waiting_h * rates.waiting_per_h } else { 0.0 });
        back
    }

    fn length(&mut self, index: usize, day: usize, hours: f64) -> usize {
        let (rules, stated) = (&self.plan.rules, self.trips[index].detail.voyage_days);
        let needed_h = hours + self.plan.turnaround_h + self.plan.robustness.slack_h;
        let lengths = [ROUNDING_H, TIME_TOLERANCE_H]
            .map(|overrun_h| (((needed_h - overrun_h) / 24.0).ceil() as usize).max(rules.min_voyage_days));
        let length = stated.filter(|stated| lengths.contains(stated)).unwrap_or(lengths[0]);
        if let Some(stated) = stated.filter(|stated| *stated != length) {
            let detail = format!("{} takes {length} days, not {stated}", self.who(index, day));
            self.ledger.trip_breaks(index, Rule::WrongVoyageDays, detail);
        }
        if length > rules.max_voyage_days[day] {
            let (who, most) = (self.who(index, day), rules.max_voyage_days[day]);
            let detail = format!("{who} takes {length} days, and may take at most {most}");
            self.ledger.trip_breaks(index, Rule::VoyageTooLong, detail);
        }
        length
    }

    /// Rule 5, for one vessel's voyages by day.
    fn charter(&mut self, week: &[Sailed]) {
        let vessel = &self.setting.fleet[self.trips[week[0].index].vessel];
        let terms = &self.plan.vessels[vessel.row];
        self.ledger.add("charter", terms.week_rate);
        if week.len() <= LIGHT_WEEK {
            self.ledger.add("bonus", -self.plan.robustness.light_week_bonus);
        }
        let next_days = week[1..].iter().map(|next| next.day).chain([week[0].day + 7]);
        let mut overlaps = false;
        for (sailed, next) in week.iter().zip(next_days).filter(|(sailed, next)| sailed.day + sailed.length > *next) {
            let (who, next) = (self.who(sailed.index, sailed.day), DAY_NAMES[next % 7]);
            let detail = format!("{who} takes {} days, but the vessel leaves again on {next}", sailed.length);
            self.ledger.trip_breaks(sailed.index, Rule::VoyagesOverlap, detail);
            overlaps = true;
        }
        let days: usize = week.iter().map(|sailed| sailed.length).sum();
        if days > terms.days_available && !(overlaps && terms.days_available == 7) {
            let detail = format!("{} sails {days} days, and is available for {}", vessel.id, terms.days_available);
            self.ledger.trip_breaks(week[week.len() - 1].index, Rule::TooManyVesselDays, detail);
        }
    }

    fn count_departures(&mut self, all: &[Sailed]) {
        for (day, most) in self.plan.departures.into_iter().enumerate() {
            if let Some(extra) = all.iter().filter(|sailed| sailed.day == day).nth(most) {
                let detail = format!("{} is past the base's {most} departures that day", self.who(extra.index, day));
                self.ledger.trip_breaks(extra.index, Rule::TooManyDepartures, detail);
            }
        }
    }

    /// Rules 6 and 7.
    fn count_visits(&mut self, all: &[Sailed]) {
        let mut tallies = vec![Tally::default(); self.setting.sites.all.len()];
        for &Sailed { index, day, .. } in all {
            for (position, stop) in self.trips[index].calls().iter().enumerate() {
                let start = self.ledger.trips[index].stops[position].start;
                let served = ((start + ROUNDING_H) / 24.0).floor().rem_euclid(7.0) as usize;
                let wanted = self.plan.platform(stop.site).visits;
                let broken = tallies[stop.site].add(index, day, served, wanted, self.plan.rules.distinct_visit_days);
                if let Some((rule, cause)) = broken {
                    let detail =
                        format!("{} calls at {}, {cause}", self.who(index, day), self.setting.sites.id(stop.site));
                    self.ledger.stop_breaks(index, position, rule, detail);
                }
            }
        }
        for (row, (platform, tally)) in self.plan.platforms.iter().zip(&tallies[1..]).enumerate() {
            let (id, wanted) = (self.setting.sites.id(row + 1), platform.visits);
            let at = |field: &str| format!("/platforms/{row}/{field}");
            let missed = platform.departure_days & !tally.departures;
            let lacking = format!("no voyage to {id} leaves on {}", named(missed));
            if tally.visits < wanted {
                let besides = if missed == 0 { String::new() } else { format!(", and {lacking}") };
                let detail = format!("{id} gets {} of its {wanted} visits{besides}", tally.visits);
                self.ledger.leaves_unmet(at("visits_per_week"), Rule::TooFewVisits, detail);
                continue;
            }
            if tally.departures.count_ones() as usize == wanted && !is_spread(wanted, tally.departures) {
                let (days, rule) = (named(tally.departures), spread_rule(wanted));
                let detail = format!("voyages to {id} leave on {days}, but it needs {rule}");
                self.ledger.plan_breaks(at("visits_per_week"), Rule::VisitsNotSpread, detail);
            }
            if missed != 0 {
                self.ledger.plan_breaks(at("departure_days"), Rule::DepartureDayMissed, lacking);
            }
        }
    }
}

/// One platform's visits so far.
#[derive(Clone, Copy, Default)]
struct Tally {
    visits: usize,
    departures: Days,
    served: Days,
    last_trip: Option<usize>,
}

impl Tally {
    /// Counts a visit, and gives the rule that it breaks, with the end of a sentence.
    fn add(&mut self, trip: usize, day: usize, served: usize, wanted: usize, distinct: bool) -> Option<(Rule, String)> {
        if self.last_trip.replace(trip) == Some(trip) {
            return Some((Rule::RepeatedPlatform, "and has been there already".into()));
        }
        let before = *self;
        self.visits += 1;
        self.departures |= 1 << day;
        self.served |= 1 << served;
        if self.visits > wanted {
            Some((Rule::TooManyVisits, format!("which already has its {wanted} visits")))
        } else if has(before.departures, day) {
            Some((Rule::SameDepartureDay, "as does another voyage that leaves that day".into()))
        } else if distinct && has(before.served, served) {
            Some((Rule::SameVisitDay, format!("which is then served twice on {}", DAY_NAMES[served])))
        } else {
            None
        }
    }
}

/// When a service can first start and still end by closing time.
fn first_start(platform: &Platform, arrive: f64, overrun_h: f64) -> Option<f64> {
    let Some((opens, closes)) = platform.hours else { return Some(arrive) };
    let today = 24.0 * (arrive / 24.0).floor();
    [today - 24.0, today, today + 24.0].into_iter().find_map(|midnight| {
        Some(arrive.max(midnight + opens)).filter(|start| start + platform.service_h <= midnight + closes + overrun_h)
    })
}

fn is_spread(visits: usize, days: Days) -> bool {
    let (run, allowed) = match visits {
        2 => (3, 0..=1),
        3 => (3, 1..=3),
        4 => (4, 2..=4),
        5 => (2, 1..=2),
        _ => return true,
    };
    (0..7).all(|first| allowed.contains(&(first..first + run).filter(|day| has(days, day % 7)).count()))
}
