//! The leg-indexed model of Razi et al., on HiGHS.
//!
//! A binary says that a ship's r-th leg of a day joins two sites. The legs of a day chain up from where the
//! last day ended. Each has a clock, the load delivered since the last base and the miles since the last
//! refuelling. A leg has one pair of sites, so the clock needs none of the paper's large constants.

use rustc_hash::FxHashMap;

use super::board::Board;
use super::instance::{Instance, Position, Route, Ship, Visit};
use offing_engine::highs::{Lp, MipEvent};
use offing_engine::run::Run;

/// A larger model would outgrow memory before HiGHS had solved its first LP.
const MOST_COLUMNS: usize = 250_000;
const UNLIMITED: f64 = f64::INFINITY;

type Terms = Vec<(usize, f64)>;

pub fn solve(board: &Board, run: &Run) {
    let routes = board.best_routes();
    if let Some(mut program) = Program::new(board, &routes, |_, _| true, run) {
        let bound = program.solve(&routes, run, |bound| run.prove_bound(bound));
        // Staying in port is a solution, so a claim that there is none is numerical trouble.
        if bound.is_finite() {
            run.prove_bound(bound);
        }
    }
}

/// Hands in the best schedule that differs from `routes` only where `is_free`, given a ship and a day, allows.
pub fn reoptimise(board: &Board, routes: &[Route], is_free: impl Fn(usize, usize) -> bool, run: &Run) {
    if let Some(mut program) = Program::new(board, routes, is_free, run) {
        program.solve(routes, run, |_| {});
    }
}

struct Program<'a> {
    board: &'a Board<'a>,
    instance: &'a Instance<'a>,
    lp: Lp,
    /// By ship, in order of time.
    legs: Vec<Vec<Leg>>,
    /// By store and day, the columns that deliver.
    deliveries: FxHashMap<(usize, usize), Terms>,
}

struct Leg {
    day: usize,
    /// From, to and column.
    choices: Vec<(usize, usize, usize)>,
    refuel: usize,
}

impl Leg {
    /// The choices, each times a figure.
    fn terms(&self, figure: impl Fn(usize, usize) -> f64) -> Terms {
        let terms = self.choices.iter().map(|(from, to, column)| (*column, figure(*from, *to)));
        terms.filter(|(_, figure)| *figure != 0.0).collect()
    }
}

/// The columns that one leg hands to the next.
#[derive(Default)]
struct Carried {
    clock: Option<usize>,
    delivered_t: Option<usize>,
    run_nm: Option<usize>,
}

impl<'a> Program<'a> {
    fn new(board: &'a Board, routes: &[Route], is_free: impl Fn(usize, usize) -> bool, run: &Run) -> Option<Self> {
        let instance = board.instance;
        let mut program = Self { board, instance, lp: Lp::new(), legs: Vec::new(), deliveries: FxHashMap::default() };
        // A leg that is a millionth chosen must not deliver a millionth of a shipload.
        program.lp.set_option("mip_feasibility_tolerance", 1e-9);
        for (index, route) in routes.iter().enumerate() {
            program.add_ship(&instance.ships[index], route, |day| is_free(index, day), run)?;
        }
        (program.lp.columns() + 2 * instance.stores.len() * instance.days <= MOST_COLUMNS).then(|| {
            program.add_stocks();
            program
        })
    }

    /// Starts from `routes`, hands in what it finds, and gives the model's bound.
    fn solve(&mut self, routes: &[Route], run: &Run, mut proven: impl FnMut(f64)) -> f64 {
        let mut start = Terms::new();
        for ((legs, route), ship) in self.legs.iter().zip(routes).zip(&self.instance.ships) {
            let (mut visits, mut site) = (route.iter().peekable(), ship.start.site);
            for leg in legs {
                let visit = visits.next_if(|visit| visit.day == leg.day);
                let sailed = visit.map(|visit| (std::mem::replace(&mut site, visit.site), visit.site));
                start.extend(
                    leg.choices.iter().map(|(from, to, column)| (*column, f64::from(sailed == Some((*from, *to))))),
                );
            }
        }
        let end = self.lp.solve_mip(run, &start, |event| match event {
            MipEvent::Bound(bound) => proven(bound),
            MipEvent::Solution(values) => {
                let visit = |leg: &Leg| {
                    let (_, site, _) = leg.choices.iter().find(|(_, _, column)| values[*column] > 0.5)?;
                    Some(Visit { site: *site, day: leg.day, refuel: values[leg.refuel] > 0.5 })
                };
                let routes: Vec<Route> = self.legs.iter().map(|legs| legs.iter().filter_map(visit).collect()).collect();
                self.board.offer(&routes, &[]);
            }
        });
        end.bound
    }

    fn add_ship(&mut self, ship: &Ship, route: &Route, is_free: impl Fn(usize) -> bool, run: &Run) -> Option<()> {
        let (instance, mut legs, mut carried) = (self.instance, Vec::<Leg>::new(), Carried::default());
        // By site, the column that says that the ship is there at midnight.
        let mut lies_at = vec![None; instance.sites];
        lies_at[ship.start.site] = Some(self.lp.add_column(0.0, 1.0, 1.0, &[]));
        for day in ship.start.day..instance.days {
            let (first, dawn) = (legs.len(), ship.start.on(day));
            let mut kept = route.iter().filter(|visit| visit.day == day);
            let mut reached: Vec<Option<Position>> =
                lies_at.iter().enumerate().map(|(site, at)| at.map(|_| Position { site, ..dawn })).collect();
            carried.clock = None;
            loop {
                let ends =
                    if is_free(day) { 0..instance.sites } else { kept.next().map_or(0..0, |to| to.site..to.site + 1) };
                let Some(leg) = self.add_leg(ship, &mut reached, ends, !is_free(day), legs.len() == first) else {
                    break;
                };
                self.add_clock(ship, &leg, dawn.hour, &mut carried);
                self.add_load(ship, &leg, &mut carried);
                self.add_fuel(ship, &leg, &mut carried);
                legs.push(leg);
                if self.lp.columns() > MOST_COLUMNS || run.stopped() {
                    return None;
                }
            }
            self.chain(&legs[first..], &mut lies_at, day + 1 == instance.days);
        }
        self.legs.push(legs);
        Some(())
    }

    /// Adds the next leg of a day, if any fits, and moves `reached`, the earliest arrival at each site, past it.
    fn add_leg(
        &mut self,
        ship: &Ship,
        reached: &mut Vec<Option<Position>>,
        ends: std::ops::Range<usize>,
        is_sailed: bool,
        is_first: bool,
    ) -> Option<Leg> {
        let (instance, mut choices) = (self.instance, Vec::new());
        let origins = std::mem::replace(reached, vec![None; instance.sites]);
        for from in origins.iter().flatten() {
            for to in ends.clone().filter(|to| *to != from.site) {
                let Some(arrival) = instance.sail(ship, from, to, false) else { continue };
                let charter = if is_first && ship.paid_day() != Some(from.day) { ship.day_rate } else { 0.0 };
                let cost = instance.nm.get(from.site, to) * ship.cost_per_nm + charter;
                choices.push((from.site, to, self.lp.add_integer(cost, 0.0, 1.0, &[])));
                if reached[to].is_none_or(|known| arrival.hour < known.hour) {
                    reached[to] = Some(arrival);
                }
            }
            if self.lp.columns() > MOST_COLUMNS {
                break;
            }
        }
        let day = reached.iter().flatten().next()?.day;
        let leg =
            Leg { day, choices, refuel: self.lp.add_integer(0.0, 0.0, f64::from(ship.range_nm.is_finite()), &[]) };
        self.lp.add_row(f64::from(is_sailed), 1.0, &leg.terms(|_, _| 1.0));
        Some(leg)
    }

    /// Each leg leaves from where the one before it ended, and a ship that starts the day at a platform sails.
    fn chain(&mut self, legs: &[Leg], lies_at: &mut [Option<usize>], is_last_day: bool) {
        for (site, lies_at) in lies_at.iter_mut().enumerate() {
            let is_base = self.instance.is_base(site);
            let mut there: Terms = lies_at.iter().map(|column| (*column, 1.0)).collect();
            let mut stays = Terms::new();
            for number in 0..=legs.len() {
                let leaves = legs.get(number).map_or(Terms::new(), |leg| leg.terms(|from, _| -f64::from(from == site)));
                let remains = [there, leaves].concat();
                if !remains.is_empty() {
                    self.lp.add_row(0.0, if number == 0 && !is_base { 0.0 } else { UNLIMITED }, &remains);
                }
                stays.extend(remains);
                there = legs.get(number).map_or(Terms::new(), |leg| leg.terms(|_, to| f64::from(to == site)));
            }
            let arrives = legs.iter().any(|leg| leg.choices.iter().any(|(_, to, _)| *to == site));
            *lies_at = (arrives || (is_base && lies_at.is_some())).then(|| {
                let column = self.lp.add_column(0.0, 0.0, f64::from(is_base || !is_last_day), &[]);
                stays.push((column, -1.0));
                self.lp.add_row(0.0, 0.0, &stays);
                column
            });
        }
    }

    /// The clock is the hour at which the leg's service ends.
    fn add_clock(&mut self, ship: &Ship, leg: &Leg, dawn_h: f64, carried: &mut Carried) {
        let (instance, timetable) = (self.instance, self.instance.timetable(leg.day));
        let (slots, length_h) = (&timetable.slots, timetable.length_h.max(dawn_h));
        let clock = self.lp.add_column(0.0, 0.0, length_h, &[]);
        let underway_h = |from: usize, to: usize| instance.nm.get(from, to) * ship.h_per_nm + slots[to].service_h;
        let with_clock = |terms: Terms| [terms, vec![(clock, 1.0)]].concat();

        let mut follows = with_clock(leg.terms(|from, to| -slots[from].turnaround_h - underway_h(from, to)));
        follows.push((leg.refuel, -ship.refuel_h));
        follows.extend(carried.clock.map(|before| (before, -1.0)));
        self.lp.add_row(if carried.clock.is_some() { 0.0 } else { dawn_h }, UNLIMITED, &follows);

        let earliest = |from, to: usize| {
            (slots[to].first_start + slots[to].service_h).max(timetable.first_departure + underway_h(from, to))
        };
        self.lp.add_row(0.0, UNLIMITED, &with_clock(leg.terms(|from, to| -earliest(from, to))));
        let closed_h = leg.terms(|_, to| length_h - slots[to].last_start - slots[to].service_h);
        self.lp.add_row(-UNLIMITED, length_h, &with_clock(closed_h));
        carried.clock = Some(clock);
    }

    fn add_load(&mut self, ship: &Ship, leg: &Leg, carried: &mut Carried) {
        let instance = self.instance;
        let delivered_t = self.lp.add_column(0.0, 0.0, ship.capacity_t, &[]);
        let mut grows = vec![(delivered_t, 1.0)];
        for site in instance.bases..instance.sites {
            let arrives = leg.terms(|_, to| f64::from(to == site));
            for index in instance.stores_at[site].iter().filter(|_| !arrives.is_empty()) {
                let store = &instance.stores[*index];
                let most = store.room[leg.day].min(ship.capacity_t / store.weight_t);
                let units = self.lp.add_column(0.0, 0.0, most, &[]);
                let link: Terms = arrives.iter().map(|(column, _)| (*column, most)).chain([(units, -1.0)]).collect();
                self.lp.add_row(0.0, UNLIMITED, &link);
                grows.push((units, -store.weight_t));
                self.deliveries.entry((*index, leg.day)).or_default().push((units, -1.0));
            }
        }
        self.lp.add_row(0.0, UNLIMITED, &grows);
        if let Some(before) = carried.delivered_t.replace(delivered_t) {
            let reloads = leg.terms(|from, _| if instance.is_base(from) { ship.capacity_t } else { 0.0 });
            self.lp.add_row(0.0, UNLIMITED, &[grows, reloads, vec![(before, -1.0)]].concat());
        }
    }

    fn add_fuel(&mut self, ship: &Ship, leg: &Leg, carried: &mut Carried) {
        if ship.range_nm.is_infinite() {
            return;
        }
        let (instance, range_nm) = (self.instance, ship.range_nm);
        let leaves_base = leg.terms(|from, _| f64::from(instance.is_base(from)));
        self.lp.add_row(0.0, UNLIMITED, &[leaves_base, vec![(leg.refuel, -1.0)]].concat());
        let run_nm = self.lp.add_column(0.0, 0.0, range_nm, &[]);
        let mut grows = [leg.terms(|from, to| -instance.nm.get(from, to)), vec![(run_nm, 1.0)]].concat();
        self.lp.add_row(0.0, UNLIMITED, &grows);
        let before = carried.run_nm.replace(run_nm);
        grows.extend(before.map(|before| (before, -1.0)).into_iter().chain([(leg.refuel, range_nm)]));
        self.lp.add_row(if before.is_some() { 0.0 } else { ship.start.run_nm.min(range_nm) }, UNLIMITED, &grows);
    }

    /// A level is what is held less what is short. It changes by the day's deliveries less its need.
    fn add_stocks(&mut self) {
        let mut sunk_cost = self.instance.sunk_cost;
        for (index, store) in self.instance.stores.iter().enumerate() {
            let (mut yesterday, mut needed) = (Terms::new(), 0.0);
            for (day, (need, room)) in store.need.iter().zip(&store.room).enumerate() {
                let held = self.lp.add_column(store.holding_cost, 0.0, (room - need).max(0.0), &[]);
                let short = self.lp.add_column(store.shortage_cost, (need - room).max(0.0), UNLIMITED, &[]);
                let delivered = self.deliveries.remove(&(index, day)).unwrap_or_default();
                let balance = [yesterday, delivered, vec![(held, 1.0), (short, -1.0)]].concat();
                self.lp.add_row(needed - need, needed - need, &balance);
                (yesterday, needed) = (vec![(held, -1.0), (short, 1.0)], *need);
                sunk_cost -= store.holding_cost * (-need).max(0.0);
            }
        }
        self.lp.add_column(sunk_cost, 1.0, 1.0, &[]);
    }
}
