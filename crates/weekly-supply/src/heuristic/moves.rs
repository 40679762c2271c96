//! Ruin and recreate within one fleet.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use rustc_hash::FxHashMap;

use super::scales::Scales;
use super::state::{Route, State};
use crate::fleet::Lengths;
use crate::instance::{Instance, Stops};
use crate::parameters::PARAMETERS;
use crate::week::{ALL_DAYS, Days, days_where, each, has};
use offing_engine::anneal::Neighbourhood;
use offing_engine::{Rng, effort, one_of};

pub struct Moves<'a> {
    pub scales: Scales<'a>,
    /// The cost of a unit of excess.
    pub penalty: f64,
    /// The best valid state met since it was last taken.
    pub valid: Option<State>,
    /// Whether the walk has met a valid state since this was cleared.
    pub met_valid: bool,
    /// By site: itself, then the nearest others. Listed when first needed.
    near: Vec<Vec<usize>>,
    shortfalls: FxHashMap<(usize, Stops), f64>,
    /// One more stop may make a voyage shorter.
    has_shortcuts: bool,
}

#[derive(Clone, Copy)]
struct Insertion {
    price: f64,
    slot: usize,
    position: usize,
}

impl Neighbourhood for Moves<'_> {
    type State = State;

    fn moves(&self) -> usize {
        8
    }

    fn cost(&self, state: &State) -> f64 {
        state.cost + self.penalty * state.excess
    }

    fn apply(&mut self, which: usize, state: &mut State, threshold: f64, rng: &mut Rng) -> bool {
        effort::spend(1_500 + 8 * state.visits.len() + 60 * state.ships.len());
        let day = rng.random_range(0..7);
        let Some(day) = (day..day + 7).map(|day| day % 7).find(|day| !state.days[*day].is_empty()) else {
            return false;
        };
        let slot = rng.random_range(0..state.days[day].len());
        let (ship, scales) = (state.days[day][slot].ship, self.scales);
        match which {
            0 => self.ruin_near(state, ALL_DAYS, rng.random_range(1..=4), rng),
            1 => self.ruin_near(state, 1 << day, rng.random_range(3..=12), rng),
            2 => self.ruin_near(state, 1 << day | 1 << rng.random_range(0..7), rng.random_range(2..=9), rng),
            3 => {
                state.remove_where(&scales, day, slot, |_| true);
                self.ruin_near(state, rng.random::<Days>() & ALL_DAYS, rng.random_range(0..=3), rng);
            }
            4 => {
                state.exchange(&scales, day, [slot, rng.random_range(0..state.days[day].len())]);
                self.ruin_near(state, 1 << day, rng.random_range(0..=6), rng);
            }
            5 => {
                let weeks = &scales.instance.classes[state.ships[ship].class].weeks;
                let old = state.ships[ship].week;
                let kept_days = |week: &Lengths| {
                    (0..7).filter(|day| week[*day] > 0 && old[*day] > 0).count() * usize::from(*week != old)
                };
                let drawn = (0..3).map(|_| weeks[rng.random_range(0..weeks.len())]);
                state.set_week(&scales, ship, drawn.max_by_key(kept_days).unwrap_or(old));
                self.ruin_near(state, ALL_DAYS, rng.random_range(0..=3), rng);
            }
            6 => {
                self.shift_departure(state, ship, day, rng);
                self.ruin_near(state, ALL_DAYS, rng.random_range(0..=4), rng);
            }
            _ => self.exchange_ships(state, ship, rng),
        }
        self.recreate(state, rng);
        self.cost(state) <= threshold && {
            self.add_shortfalls(state);
            true
        }
    }

    fn improved(&mut self, best: &State) {
        self.accepted(best);
    }

    fn accepted(&mut self, state: &State) {
        if state.excess == 0.0 {
            self.met_valid = true;
            if self.valid.as_ref().is_none_or(|valid| state.cost < valid.cost) {
                self.valid.get_or_insert_default().clone_from(state);
            }
        }
    }
}

impl<'a> Moves<'a> {
    pub fn new(instance: &'a Instance, penalty: f64) -> Self {
        let near = vec![Vec::new(); instance.needs.len()];
        Self {
            scales: Scales::new(instance),
            penalty,
            valid: None,
            met_valid: false,
            near,
            has_shortcuts: instance.miles.has_shortcuts(),
            shortfalls: FxHashMap::default(),
        }
    }

    /// Removes the visits on `days` to about `count` platforms that lie close together.
    fn ruin_near(&mut self, state: &mut State, days: Days, count: usize, rng: &mut Rng) {
        let (scales, instance) = (self.scales, self.scales.instance);
        let Some(&centre) = instance.wanting.choose(rng) else { return };
        let near = &mut self.near[centre];
        if near.is_empty() {
            near.clone_from(&instance.wanting);
            near.sort_by(|a, b| instance.nm(centre, *a).total_cmp(&instance.nm(centre, *b)));
            near.truncate(PARAMETERS.neighbours);
            near.shrink_to_fit();
        }
        let skip = rng.random_range(0.0..0.7);
        let chosen = near.iter().filter(|site| state.visits[**site].days & days != 0 && !rng.random_bool(skip));
        let chosen: smallvec::SmallVec<[usize; 12]> = chosen.take(count).copied().collect();
        for day in each(days) {
            for slot in 0..state.days[day].len() {
                state.remove_where(&scales, day, slot, |site| chosen.contains(&site));
            }
        }
    }

    /// A ship leaves on one day more or less, or on another in place of `day`, and then takes its stops along.
    fn shift_departure(&self, state: &mut State, ship: usize, day: usize, rng: &mut Rng) {
        let departures = |week: &Lengths| days_where(|day| week[day] > 0);
        let (old, other) = (departures(&state.ships[ship].week), (day + one_of(&[1, 6, 1, 6, 2, 5], rng)) % 7);
        let new =
            one_of(&[old ^ 1 << day | 1 << other, old ^ 1 << day | 1 << other, old ^ 1 << other, old ^ 1 << day], rng);
        let weeks = &self.scales.instance.classes[state.ships[ship].class].weeks;
        let (before, after) = weeks.split_at(rng.random_range(0..weeks.len()));
        let Some(week) = after.iter().chain(before).find(|week| departures(week) == new) else { return };
        let stops = state.slot_of(ship, day).map_or_else(Stops::new, |slot| state.days[day][slot].stops.clone());
        state.set_week(&self.scales, ship, *week);
        if has(new & !old, other) {
            state.restore(&self.scales, ship, other, &stops);
        }
    }

    /// Two ships exchange their whole weeks.
    fn exchange_ships(&mut self, state: &mut State, ship: usize, rng: &mut Rng) {
        let (other, classes) = (rng.random_range(0..state.ships.len()), &self.scales.instance.classes);
        let (a, b) = (state.ships[ship], state.ships[other]);
        if classes[a.class].weeks.contains(&b.week) && classes[b.class].weeks.contains(&a.week) {
            (state.ships[ship].class, state.ships[other].class) = (b.class, a.class);
            state.set_week(&self.scales, ship, a.week);
            state.set_week(&self.scales, other, b.week);
        }
        self.ruin_near(state, ALL_DAYS, rng.random_range(0..=3), rng);
    }

    /// Gives every platform that is short the visits that it can have.
    pub fn recreate(&self, state: &mut State, rng: &mut Rng) {
        let instance = self.scales.instance;
        let mut short = std::mem::take(&mut state.short);
        short.shuffle(rng);
        match rng.random_range(0..4) {
            0 => short.sort_by(|a, b| instance.needs[*b].m2.total_cmp(&instance.needs[*a].m2)),
            1 => short.sort_by(|a, b| instance.miles.out[*b].total_cmp(&instance.miles.out[*a])),
            _ => {}
        }
        short.retain(|site| !self.complete(state, *site, rng));
        state.short = short;
        state.total(instance);
    }

    /// Adds the visits of the cheapest pattern that holds those already made. Gives whether all found a slot.
    fn complete(&self, state: &mut State, site: usize, rng: &mut Rng) -> bool {
        let instance = self.scales.instance;
        let made = state.visits[site].days;
        let patterns =
            instance.needs[site].patterns.iter().filter(|days| *days & made == made).map(|days| days & !made);
        let mut options = [None; 7];
        for day in each(patterns.clone().fold(0, |all, days| all | days)) {
            options[day] = self.best_insertion(state, site, day, rng);
        }
        let missed = 1e3 * PARAMETERS.missed_visit * self.penalty;
        let price = |days: Days| each(days).map(|day| options[day].map_or(missed, |option| option.price)).sum::<f64>();
        let Some((_, days)) = patterns.map(|days| (price(days), days)).min_by(|a, b| a.0.total_cmp(&b.0)) else {
            return false;
        };
        for day in each(days) {
            let fresh = instance.plan.rules.distinct_visit_days.then(|| self.best_insertion(state, site, day, rng));
            if let Some(Insertion { slot, position, .. }) = fresh.unwrap_or(options[day]) {
                state.insert(&self.scales, day, slot, position, site);
            }
        }
        each(days).all(|day| has(state.visits[site].days, day))
    }

    fn best_insertion(&self, state: &State, site: usize, day: usize, rng: &mut Rng) -> Option<Insertion> {
        let instance = self.scales.instance;
        let mut best = Insertion { price: f64::INFINITY, slot: 0, position: 0 };
        let may_open = state.departures[day] < instance.departures[day];
        effort::spend(120 + 45 * state.days[day].len());
        for (slot, route) in state.days[day].iter().enumerate() {
            let has_room = route.stops.len() < instance.plan.rules.max_stops && (may_open || !route.stops.is_empty());
            if has_room && instance.classes[state.ships[route.ship].class].may_call[site] {
                let blink = if rng.random_ratio(1, PARAMETERS.blink) { self.penalty } else { 0.0 };
                if let Some((price, position)) = self.best_position(state, day, route, site, best.price - blink) {
                    best = Insertion { price: price + blink, slot, position };
                }
            }
        }
        best.price.is_finite().then_some(best)
    }

    /// The price and the position of the best insertion into a route, if that is below `bar`.
    fn best_position(
        &self,
        state: &State,
        day: usize,
        route: &Route,
        site: usize,
        mut bar: f64,
    ) -> Option<(f64, usize)> {
        let (scales, instance) = (&self.scales, self.scales.instance);
        let (ship, need, stops) = (&state.ships[route.ship], &instance.needs[site], &route.stops[..]);
        let class = &instance.classes[ship.class];
        let (rates, distinct) = (&class.terms.rates, instance.plan.rules.distinct_visit_days);
        let clashes = if distinct { state.clashes_on(instance, day, route) as f64 } else { 0.0 };
        let excess = scales.overload(ship, route.load_m2 + need.m2) + scales.too_few(stops.len() + 1) + route.barred;
        let mut base = self.penalty * (excess - route.excess - clashes) - route.timing.cost;
        if stops.is_empty() {
            // An idle ship of the fleet is there to be used, so its rate does not count against it.
            base += class.charter(ship.voyages + 1) - class.charter(ship.voyages.max(1));
        }
        let (service_h, per_nm) = (route.service_h + need.service_h, rates.speed_kn.recip());
        let unhurried = base + rates.service_per_h * service_h;
        if !self.has_shortcuts
            && unhurried
                + rates.sailing_per_h * per_nm * route.nm
                + self.penalty * scales.overrun(ship.week[day], per_nm * route.nm + service_h)
                >= bar
        {
            return None;
        }
        let (mut best, mut before) = (None, 0);
        for position in 0..=stops.len() {
            let after = stops.get(position).map_or(0, |site| usize::from(*site));
            let sailing_h =
                per_nm * (route.nm + instance.nm(before, site) + instance.nm(site, after) - instance.nm(before, after));
            before = after;
            let overrun = scales.overrun(ship.week[day], sailing_h + service_h);
            let mut price = unhurried + rates.sailing_per_h * sailing_h + self.penalty * overrun;
            if price < bar && (route.waits || need.hours.is_some() || distinct) {
                let order =
                    stops[..position].iter().copied().chain([site as u16]).chain(stops[position..].iter().copied());
                let mut clashes = 0.0;
                let timing = instance.sail(rates, order, |site, after| {
                    clashes += f64::from(distinct && state.clashes(instance, site, day, (day + after) % 7));
                });
                price = base + timing.cost + self.penalty * (scales.overrun(ship.week[day], timing.hours) + clashes);
            }
            if price < bar {
                (bar, best) = (price, Some((price, position)));
            }
        }
        best
    }

    /// Simulates the routes that have changed. That is slow, so it comes last and is remembered.
    pub fn add_shortfalls(&mut self, state: &mut State) {
        let instance = self.scales.instance;
        if !instance.plan.prices_shortfall() {
            return;
        }
        if self.shortfalls.len() > PARAMETERS.most_remembered {
            self.shortfalls.clear();
        }
        for route in state.days.iter_mut().flatten().filter(|route| route.shortfall.is_none()) {
            let class = state.ships[route.ship].class;
            let simulate = || {
                instance.shortfall_cost(
                    &instance.classes[class].terms.rates,
                    &route.stops,
                    instance.length(route.timing.hours),
                )
            };
            route.shortfall = Some(*self.shortfalls.entry((class, route.stops.clone())).or_insert_with(simulate));
        }
        state.total(instance);
    }
}
