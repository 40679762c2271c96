//! The plan as the solvers see it: what is left to decide after the fixed trips.
//!
//! Hours count from the midnight of their own day, since nothing but load and fuel carries over a night.

use super::Trip;
use super::plan::Replenishment;
use offing_engine::EPSILON;
use offing_engine::run::Run;
use offing_model::sites::Matrix;
use offing_model::trip::by_vessel;
use offing_planner::problem::Problem;

pub struct Instance<'a> {
    pub problem: &'a Problem<Replenishment>,
    pub days: usize,
    /// No ship can sail before this day.
    pub first_day: usize,
    pub sites: usize,
    /// The bases are the first sites.
    pub bases: usize,
    pub nm: Matrix,
    pub ships: Vec<Ship>,
    /// The stocks that a delivery can help.
    pub stores: Vec<Store>,
    /// Indices into `stores`, by site.
    pub stores_at: Vec<Vec<usize>>,
    /// The distinct kinds of day, and the kind of each day.
    pub timetables: Vec<Timetable>,
    pub timetable_of: Vec<usize>,
    /// What every schedule pays: the fixed trips, and holding what they and the initial stocks leave.
    pub sunk_cost: f64,
    /// The cost of all backlogs if nothing more sails.
    pub idle_shortage: f64,
    /// The whole solve, whose deadline no phase has shortened.
    pub run: &'a Run,
}

#[derive(Clone, Copy)]
pub struct Ship {
    pub h_per_nm: f64,
    pub capacity_t: f64,
    pub cost_per_nm: f64,
    pub day_rate: f64,
    /// On a full tank. It may be infinite.
    pub range_nm: f64,
    pub refuel_h: f64,
    pub max_legs: usize,
    pub start: Position,
}

impl Ship {
    /// The day on which a fixed trip has already paid the charter.
    pub fn paid_day(&self) -> Option<usize> {
        (self.start.legs > 0).then_some(self.start.day)
    }
}

/// A ship's state between two legs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Position {
    pub site: usize,
    pub day: usize,
    pub hour: f64,
    /// Sailed on this day.
    pub legs: usize,
    /// Sailed since the tank was full.
    pub run_nm: f64,
}

impl Position {
    /// The same place at the start of a later day.
    pub fn on(self, day: usize) -> Self {
        if day > self.day { Self { day, hour: 0.0, legs: 0, ..self } } else { self }
    }
}

/// A leg, named by its end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Visit {
    pub site: usize,
    pub day: usize,
    /// The ship refuels before this leg, which then leaves a base.
    pub refuel: bool,
}

/// All that a ship sails after its fixed trips.
pub type Route = Vec<Visit>;
/// For each ship and each of its visits, the stores served and their units.
pub type Cargo = Vec<Vec<Vec<(usize, f64)>>>;

pub struct Store {
    pub product: usize,
    pub weight_t: f64,
    pub holding_cost: f64,
    pub shortage_cost: f64,
    /// By day, the units that new trips must have brought in all for the level to be 0.
    pub need: Vec<f64>,
    /// By day, the most that new trips may have brought in all, and that is of any use.
    pub room: Vec<f64>,
}

#[derive(PartialEq)]
pub struct Timetable {
    pub length_h: f64,
    /// No trip leaves before this hour.
    pub first_departure: f64,
    /// By site.
    pub slots: Vec<Slot>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Slot {
    pub turnaround_h: f64,
    pub first_start: f64,
    pub last_start: f64,
    pub service_h: f64,
}

impl<'a> Instance<'a> {
    pub fn new(problem: &'a Problem<Replenishment>, run: &'a Run) -> Self {
        let sites = &problem.setting.sites;
        let mut instance = Self {
            problem,
            days: problem.setting.calendar.days(),
            first_day: 0,
            sites: sites.all.len(),
            bases: sites.bases().len(),
            nm: sites.matrix(),
            ships: Vec::new(),
            stores: Vec::new(),
            stores_at: vec![Vec::new(); sites.all.len()],
            timetables: Vec::new(),
            timetable_of: Vec::new(),
            sunk_cost: 0.0,
            idle_shortage: 0.0,
            run,
        };
        for (vessel, fixed) in by_vessel(&problem.fixed, problem.setting.fleet.len()).iter().enumerate() {
            instance.add_ship(vessel, fixed);
        }
        instance.add_stores();
        (0..instance.days).for_each(|day| instance.add_day(day));
        instance.first_day =
            instance.ships.iter().map(|ship| instance.first_day_of(ship)).fold(instance.days, usize::min);
        instance
    }

    pub fn is_base(&self, site: usize) -> bool {
        site < self.bases
    }

    pub fn nearest_base(&self, site: usize) -> usize {
        (0..self.bases).min_by(|a, b| self.nm.get(site, *a).total_cmp(&self.nm.get(site, *b))).unwrap_or(0)
    }

    pub fn timetable(&self, day: usize) -> &Timetable {
        &self.timetables[self.timetable_of[day]]
    }

    /// Sails one more leg on the same day, if the hours and the limit on legs allow. Fuel is the caller's to check.
    #[inline]
    pub fn sail(&self, ship: &Ship, from: &Position, site: usize, refuel: bool) -> Option<Position> {
        let (timetable, nm) = (self.timetable(from.day), self.nm.get(from.site, site));
        let (refuel_h, run_nm) = if refuel { (ship.refuel_h, 0.0) } else { (0.0, from.run_nm) };
        let ready = from.hour + timetable.slots[from.site].turnaround_h + refuel_h;
        let slot = &timetable.slots[site];
        let start = (ready.max(timetable.first_departure) + nm * ship.h_per_nm).max(slot.first_start);
        (start <= slot.last_start + EPSILON && from.legs < ship.max_legs).then_some(Position {
            site,
            day: from.day,
            hour: start + slot.service_h,
            legs: from.legs + 1,
            run_nm: run_nm + nm,
        })
    }

    /// The miles of a leg, and the day's charter if it is the first.
    #[inline]
    pub fn leg_cost(&self, ship: &Ship, from: usize, to: &Position) -> f64 {
        self.nm.get(from, to.site) * ship.cost_per_nm + if to.legs == 1 { ship.day_rate } else { 0.0 }
    }

    pub fn route_cost(&self, ship: &Ship, route: &[Visit]) -> f64 {
        let origins = std::iter::once(ship.start.site).chain(route.iter().map(|visit| visit.site));
        let nm: f64 = origins.zip(route).map(|(from, visit)| self.nm.get(from, visit.site)).sum();
        let days = route.chunk_by(|a, b| a.day == b.day).filter(|visits| ship.paid_day() != Some(visits[0].day));
        nm * ship.cost_per_nm + days.count() as f64 * ship.day_rate
    }

    fn first_day_of(&self, ship: &Ship) -> usize {
        let can_sail = |site: usize| site != ship.start.site && self.sail(ship, &ship.start, site, false).is_some();
        ship.start.day + usize::from(!(0..self.sites).any(can_sail))
    }

    fn add_ship(&mut self, vessel: usize, fixed: &[usize]) {
        let (setting, plan) = (&self.problem.setting, self.problem.plan.vessels[vessel]);
        let range_nm = plan.tank_t.filter(|_| plan.fuel_t_per_nm > 0.0).map(|tank_t| tank_t / plan.fuel_t_per_nm);
        let mut ship = Ship {
            h_per_nm: 1.0 / setting.fleet[vessel].speed_kn,
            capacity_t: plan.capacity_t,
            cost_per_nm: plan.cost_per_nm,
            day_rate: plan.day_rate,
            range_nm: range_nm.map_or(f64::INFINITY, |nm| nm * (1.0 + EPSILON)),
            refuel_h: plan.refuel_h,
            max_legs: plan.max_legs_per_day,
            start: Position { site: plan.home, ..Position::default() },
        };
        for trip in fixed.iter().map(|index| &self.problem.fixed[*index]) {
            if trip.detail.refuel == Some(true) {
                ship.start.run_nm = 0.0;
            }
            for stop in &trip.stops {
                let from = ship.start.on(stop.detail.day.unwrap_or(0));
                let hour = stop.end.unwrap_or(0.0) - setting.calendar.midnight(from.day);
                let run_nm = from.run_nm + self.nm.get(from.site, stop.site);
                ship.start = Position { site: stop.site, day: from.day, hour, legs: from.legs + 1, run_nm };
                self.sunk_cost += self.leg_cost(&ship, from.site, &ship.start);
            }
        }
        ship.start = ship.start.on(setting.calendar.day_of(setting.not_before - EPSILON));
        self.ships.push(ship);
    }

    fn add_stores(&mut self) {
        let plan = &self.problem.plan;
        let mut used: Vec<Vec<(usize, f64)>> = plan.stocks.iter().map(|stock| stock.demands.clone()).collect();
        for stop in self.problem.fixed.iter().flat_map(Trip::calls) {
            for (product, units) in &stop.detail.unload {
                if let Some(stock) = plan.stock_of.get(&(stop.site, *product)) {
                    used[*stock].push((stop.detail.day.unwrap_or(0), -units));
                }
            }
        }
        for (stock, used) in plan.stocks.iter().zip(used) {
            let mut need = vec![0.0; self.days];
            need[0] = -stock.initial;
            used.into_iter().for_each(|(day, units)| need[day] += units);
            (1..self.days).for_each(|day| need[day] += need[day - 1]);
            self.sunk_cost += stock.holding_cost * need.iter().map(|units| (-units).max(0.0)).sum::<f64>();
            self.idle_shortage += stock.shortage_cost * need.iter().map(|units| units.max(0.0)).sum::<f64>();
            let mut most = need.iter().copied().fold(0.0, f64::max);
            if most == 0.0 || stock.shortage_cost == 0.0 {
                continue;
            }
            let mut room = vec![0.0; self.days];
            for day in (0..self.days).rev() {
                most = most.min(need[day] + stock.max.unwrap_or(f64::INFINITY)).max(0.0);
                room[day] = most;
            }
            self.stores_at[stock.platform].push(self.stores.len());
            self.stores.push(Store {
                product: stock.product,
                weight_t: plan.products[stock.product].weight_t,
                holding_cost: stock.holding_cost,
                shortage_cost: stock.shortage_cost,
                need,
                room,
            });
        }
    }

    fn add_day(&mut self, day: usize) {
        let (calendar, not_before) = (&self.problem.setting.calendar, self.problem.setting.not_before);
        let midnight = calendar.midnight(day);
        let length_h = calendar.midnight(day + 1) - midnight;
        let slots = self.problem.plan.berths.iter().map(|berth| {
            let hour = |clock: f64| if length_h == 24.0 { clock } else { calendar.at(day, clock) - midnight };
            Slot {
                turnaround_h: berth.turnaround_h,
                first_start: hour(berth.opens),
                last_start: hour(berth.closes).min(length_h - berth.service_h),
                service_h: berth.service_h,
            }
        });
        let first_departure = (not_before - midnight).clamp(0.0, length_h + 1.0);
        let timetable = Timetable { length_h, first_departure, slots: slots.collect() };
        let known = self.timetables.iter().position(|known| *known == timetable);
        self.timetable_of.push(known.unwrap_or(self.timetables.len()));
        if known.is_none() {
            self.timetables.push(timetable);
        }
    }
}

impl Store {
    /// Lists what it costs to have units aboard the platform during `days` rather than only after them.
    /// Each step holds the total of units up to which it runs, and its cost for each. Both ascend.
    pub fn steps(&self, days: std::ops::Range<usize>, steps: &mut Vec<(f64, f64)>) {
        let (room, length) = (self.room[days.start], days.len());
        steps.clear();
        steps.extend(self.need[days].iter().map(|need| (need.clamp(0.0, room), 0.0)));
        steps.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        steps.push((room, 0.0));
        for (held, step) in steps.iter_mut().enumerate() {
            step.1 = held as f64 * self.holding_cost - (length - held) as f64 * self.shortage_cost;
        }
    }
}
