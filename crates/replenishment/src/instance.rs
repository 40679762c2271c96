//! The plan as the solvers see it: what is left to decide after the settled trips.

use rustc_hash::FxHashMap;

use super::Trip;
use super::plan::Replenishment;
use super::settled::Settled;
use super::ship::Ship;
use super::store::Store;
use offing_engine::run::Run;
use offing_model::schedule::TimedTrip;
use offing_model::sites::Matrix;
use offing_planner::problem::Problem;

pub struct Instance<'a> {
    pub problem: &'a Problem<Replenishment>,
    pub settled: Settled<'a>,
    /// By the plan's stock, the days and units of what the settled trips bring.
    unloaded: FxHashMap<usize, Vec<(usize, f64)>>,
    pub days: usize,
    /// No ship can sail before this day.
    pub first_day: usize,
    pub sites: usize,
    /// The bases are the first sites.
    pub bases: usize,
    pub nm: Matrix,
    /// By index in the fleet.
    pub ships: Vec<Ship>,
    /// The ships that can stand in for one another.
    pub classes: Vec<Vec<usize>>,
    /// The stocks that a delivery can help.
    pub stores: Vec<Store>,
    /// Indices into `stores`, by site.
    pub stores_at: Vec<Vec<usize>>,
    /// The distinct kinds of day, and the kind of each day.
    pub timetables: Vec<Timetable>,
    pub timetable_of: Vec<usize>,
    /// What every schedule pays: the settled trips, and holding what they and the initial stocks leave.
    pub sunk_cost: f64,
    /// The cost of all backlogs if nothing more sails.
    pub idle_shortage: f64,
    /// About how many calls a ship makes on a day.
    pub calls_in_a_day: f64,
    /// The whole solve, whose deadline no phase has shortened.
    pub run: &'a Run,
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
            settled: Settled::new(problem),
            unloaded: FxHashMap::default(),
            days: problem.setting.calendar.days(),
            first_day: 0,
            sites: sites.all.len(),
            bases: sites.bases().len(),
            nm: sites.matrix(),
            ships: Vec::new(),
            classes: Vec::new(),
            stores: Vec::new(),
            stores_at: vec![Vec::new(); sites.all.len()],
            timetables: Vec::new(),
            timetable_of: Vec::new(),
            sunk_cost: 0.0,
            idle_shortage: 0.0,
            calls_in_a_day: 0.0,
            run,
        };
        (0..instance.days).for_each(|day| instance.add_day(day));
        let trips = instance.settled.schedule();
        let timed = (!trips.is_empty()).then(|| problem.check(&trips));
        let timed_trips = timed.as_ref().map_or(&[][..], |timed| &timed.schedule.trips);
        instance.add_ships(&trips, timed_trips);
        instance.note_unloaded(&trips, timed_trips);
        instance.add_stores();
        let sailed = ["sailing", "charter"].into_iter().filter_map(|term| timed.as_ref()?.breakdown[term].as_f64());
        let homeward = instance.ships.iter().map(|ship| instance.route_cost(ship, &ship.way_home()));
        instance.sunk_cost += sailed.sum::<f64>() - homeward.sum::<f64>();
        instance.first_day =
            instance.ships.iter().map(|ship| instance.first_day_of(ship)).fold(instance.days, usize::min);
        instance.calls_in_a_day = instance.guess_calls_in_a_day();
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

    /// One of a class's ships.
    pub fn ship_of(&self, class: usize) -> &Ship {
        &self.ships[self.classes[class][0]]
    }

    /// Whether some ship has a trip to resume.
    pub fn has_ships_at_sea(&self) -> bool {
        self.ships.iter().any(|ship| ship.start.is_resumed)
    }

    /// By a ship's legs, the hours, its hold and the platforms that there are.
    fn guess_calls_in_a_day(&self) -> f64 {
        let (platforms, ships) = (self.bases..self.sites, self.ships.len() as f64);
        let mean = |figure: &dyn Fn(usize) -> f64| platforms.clone().map(figure).sum::<f64>() / platforms.len() as f64;
        let next_nm = |site: usize| {
            (0..self.sites)
                .filter(|other| *other != site)
                .map(|other| self.nm.get(site, other))
                .fold(f64::MAX, f64::min)
        };
        let (service_h, hop_nm) = (mean(&|site| self.timetable(0).slots[site].service_h), 2.0 * mean(&next_nm));
        let need_t = self.stores.iter().map(|store| store.room[self.days - 1] * store.weight_t).sum::<f64>();
        let call_t = 2.0 * need_t / (self.days * platforms.len()) as f64;
        let of_ship = |ship: &Ship| {
            (24.0 / (service_h + hop_nm * ship.h_per_nm))
                .min(ship.capacity_t / call_t)
                .min(f64::from(ship.max_legs) - 1.0)
        };
        (self.ships.iter().map(of_ship).sum::<f64>() / ships).min(platforms.len() as f64 / ships)
    }

    fn first_day_of(&self, ship: &Ship) -> usize {
        let can_sail = |site: usize| self.sail_soonest(ship, &ship.start, site, false).is_some();
        ship.start.day + usize::from(!ship.start.is_resumed && !(0..self.sites).any(can_sail))
    }

    /// For each of the plan's stocks and by day, the units that new trips must have brought in all for its level to be 0.
    pub fn needs(&self) -> impl Iterator<Item = Vec<f64>> + use<'a> {
        let (days, mut unloaded) = (self.days, self.unloaded.clone());
        self.problem.plan.stocks.iter().enumerate().map(move |(index, stock)| {
            let mut need = vec![0.0; days];
            need[0] = -stock.initial;
            stock.demands.iter().for_each(|(day, units)| need[*day] += units);
            unloaded.remove(&index).into_iter().flatten().for_each(|(day, units)| need[day] -= units);
            (1..days).for_each(|day| need[day] += need[day - 1]);
            need
        })
    }

    fn note_unloaded(&mut self, trips: &[Trip], timed: &[TimedTrip]) {
        let stops = trips.iter().zip(timed).flat_map(|(trip, timed)| trip.calls().iter().zip(&timed.stops));
        for (stop, day) in stops.filter_map(|(stop, timed)| Some((stop, timed.more.get("day")?.as_u64()?))) {
            for (product, units) in &stop.detail.unload {
                if let Some(stock) = self.problem.plan.stock_of.get(&(stop.site, *product)) {
                    self.unloaded.entry(*stock).or_default().push((day as usize - 1, *units));
                }
            }
        }
    }

    fn add_stores(&mut self) {
        let plan = &self.problem.plan;
        for (stock, need) in plan.stocks.iter().zip(self.needs()) {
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
        let slots = self.problem.plan.site_hours.iter().map(|hours| {
            let hour = |clock: f64| if length_h == 24.0 { clock } else { calendar.at(day, clock) - midnight };
            Slot {
                turnaround_h: hours.turnaround_h,
                first_start: hour(hours.opens),
                last_start: hour(hours.closes).min(length_h - hours.service_h),
                service_h: hours.service_h,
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
