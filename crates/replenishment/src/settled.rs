//! The trips that solvers cannot change, the state in which those leave each vessel, and what follows them in a schedule.

use super::Trip;
use super::instance::Instance;
use super::plan::Replenishment;
use super::ship::{Homecoming, Position, Ship};
use offing_engine::EPSILON;
use offing_model::ledger::TIME_TOLERANCE_H;
use offing_model::schedule::{TimedStop, TimedTrip};
use offing_model::trip::{Stop, by_vessel};
use offing_planner::departed::{Departed, Open};
use offing_planner::fleet::{self, Profile, Scope};
use offing_planner::problem::Problem;

pub struct Settled<'a> {
    /// In order of departure: the fixed trips, and each trip under way that is ahead of one.
    pub trips: Vec<Trip>,
    /// By vessel, the trip under way whose rest is the solvers' to choose.
    pub resumed: Vec<Option<(&'a Departed<Replenishment>, Open)>>,
    /// A vessel whose trip under way is among the `trips`. Solvers then do not see every schedule.
    pub held: Option<usize>,
}

impl<'a> Settled<'a> {
    pub fn new(problem: &'a Problem<Replenishment>) -> Self {
        let mut own =
            Self { trips: problem.fixed.clone(), resumed: vec![None; problem.setting.fleet.len()], held: None };
        let mut held = Vec::new();
        for (departed, open) in problem.under_way() {
            let Trip { vessel, depart, .. } = departed.trip;
            if problem.fixed.iter().any(|fixed| fixed.vessel == vessel && fixed.depart > depart) {
                held.push((own.trips.len(), departed));
                own.trips.push(departed.trip.clone());
                own.held = Some(vessel);
            } else {
                own.resumed[vessel] = Some((departed, open));
            }
        }
        // Such a trip goes on as it was planned if it can, and else straight home.
        for (index, departed) in held {
            let Some(rest) = problem.start_from.iter().find_map(|trip| departed.rest_of(trip)) else { continue };
            let untimed = rest.iter().map(|stop| Stop::untimed(stop.site, stop.detail.clone()));
            own.trips[index] = departed.continued(untimed);
            if !problem.check(&own.schedule()).valid {
                own.trips[index] = departed.trip.clone();
            }
        }
        own.trips.sort_by(|a, b| a.depart.unwrap_or(0.0).total_cmp(&b.depart.unwrap_or(0.0)));
        own
    }

    /// With each resumed trip straight home.
    pub fn schedule(&self) -> Vec<Trip> {
        let resumed = self.resumed.iter().flatten().map(|(departed, _)| departed.trip.clone());
        self.trips.iter().cloned().chain(resumed).collect()
    }
}

impl Instance<'_> {
    /// Adds each vessel as the settled trips leave it, which are `timed` as the checker has them.
    pub(super) fn add_ships(&mut self, trips: &[Trip], timed: &[TimedTrip]) {
        let setting = &self.problem.setting;
        let own = by_vessel(trips, setting.fleet.len());
        let classes = fleet::classes(setting, Scope::ALL, |vessel, profile| {
            let ship = self.ship(vessel, &profile, own[vessel].iter().map(|index| (&trips[*index], &timed[*index])));
            Some(profile.with(self.ships.push_mut(ship).clone()))
        });
        self.classes = classes.into_iter().map(|class| class.members).collect();
    }

    fn ship<'t>(
        &self,
        vessel: usize,
        profile: &Profile<()>,
        trips: impl Iterator<Item = (&'t Trip, &'t TimedTrip)>,
    ) -> Ship {
        let (setting, plan) = (&self.problem.setting, self.problem.plan.vessels[vessel]);
        let tank_t = plan.tank_t.filter(|_| plan.fuel_t_per_nm > 0.0);
        let run_nm = tank_t.map_or(0.0, |_| plan.first_burnt_t / plan.fuel_t_per_nm);
        let mut ship = Ship {
            h_per_nm: 1.0 / profile.speed_kn,
            capacity_t: plan.capacity_t,
            cost_per_nm: plan.cost_per_nm,
            day_rate: plan.day_rate,
            range_nm: tank_t.map_or(f64::INFINITY, |tank_t| tank_t / plan.fuel_t_per_nm * (1.0 + EPSILON)),
            refuel_h: plan.refuel_h,
            max_legs: plan.max_legs_per_day as u32,
            access: profile.access.clone(),
            free: profile.free.clone(),
            is_restricted: !profile.access.is_unrestricted() || profile.free != [(0.0, f64::INFINITY)],
            start: Position { site: plan.first_base, run_nm, ..Position::default() },
            aboard: Vec::new(),
            aboard_t: 0.0,
            homecoming: None,
        };
        let mut before_last = ship.start;
        for (trip, timed) in trips {
            ship.start.run_nm = if timed.more["refuel"] == true { 0.0 } else { ship.start.run_nm };
            for (stop, timed) in trip.stops.iter().zip(&timed.stops) {
                (before_last, ship.start) = (ship.start, self.after(ship.start, stop.site, timed));
            }
        }
        match self.settled.resumed[vessel] {
            Some((departed, open)) => self.resume(&mut ship, before_last, departed.row, open),
            None => ship.start = ship.start.on(setting.calendar.day_of(setting.not_before - EPSILON)),
        }
        ship
    }

    /// Where a stop that has been timed leaves a ship. One before hour 0 has no day.
    fn after(&self, from: Position, site: usize, stop: &TimedStop) -> Position {
        let day = stop.more.get("day").and_then(|day| day.as_u64());
        let from = from.on(day.map_or(0, |day| day as usize - 1));
        let hour = (stop.end - self.problem.setting.calendar.midnight(from.day)).max(0.0);
        Position { site, hour, legs: from.legs + u32::from(day.is_some()), run_nm: from.run_nm + stop.nm, ..from }
    }

    /// Takes a ship that has gone straight home back to where the rest of its trip begins, `at` the end of its last fact.
    fn resume(&self, ship: &mut Ship, at: Position, row: usize, open: Open) {
        let (plan, setting, home) = (&self.problem.plan, &self.problem.setting, ship.start);
        let at = at.on(setting.calendar.day_of(open.free - TIME_TOLERANCE_H));
        let now = setting.past.until;
        let period = ship.free.iter().rposition(|(from, _)| *from <= now + TIME_TOLERANCE_H);
        ship.start = Position {
            hour: (open.free - setting.calendar.midnight(at.day)).max(0.0),
            period: period.map_or(u16::MAX, |period| period as u16),
            is_resumed: true,
            may_serve: open.is_arriving,
            ..at
        };
        ship.aboard = vec![0.0; plan.products.len()];
        for (product, units) in &plan.voyages[row].aboard {
            ship.aboard[*product] = *units;
            ship.aboard_t += units * plan.products[*product].weight_t;
        }
        let is_forced = self.reach(ship, &ship.start, home.site).is_none();
        // A forced leg begins at once, and pays for the days before that of its arrival too.
        let began = setting.calendar.day_of(open.free + 2.0 * TIME_TOLERANCE_H);
        let unpaid = (began..home.day).filter(|day| is_forced && ship.paid_day() != Some(*day)).count();
        ship.homecoming = Some(Homecoming { at: home, is_forced, surcharge: unpaid as f64 * ship.day_rate });
    }

    /// By vessel, the indices of the trip and the stop for all that follows the settled trips in a schedule.
    pub fn open_stops(&self, trips: &[Trip]) -> Vec<Vec<(usize, usize)>> {
        let stops = |(vessel, own): (usize, Vec<usize>)| {
            let mut settled = Vec::from_iter(self.settled.trips.iter().filter(|trip| trip.vessel == vessel));
            let mut stops = Vec::new();
            for (index, trip) in own.into_iter().map(|index| (index, &trips[index])) {
                let mut departed = self.problem.departed.iter().filter_map(|own| Some((own, own.rest_of(trip)?)));
                let open = match departed.next() {
                    Some((departed, rest)) => {
                        settled.retain(|own| own.depart != departed.trip.depart);
                        let is_resumed = self.settled.resumed[vessel].is_some_and(|(own, _)| own.row == departed.row);
                        if is_resumed { rest.len() } else { 0 }
                    }
                    None => match settled.iter().position(|own| own.same_route(trip)) {
                        Some(twin) => {
                            settled.remove(twin);
                            0
                        }
                        None => trip.stops.len(),
                    },
                };
                stops.extend((trip.stops.len() - open..trip.stops.len()).map(|stop| (index, stop)));
            }
            stops
        };
        by_vessel(trips, self.ships.len()).into_iter().enumerate().map(stops).collect()
    }
}
