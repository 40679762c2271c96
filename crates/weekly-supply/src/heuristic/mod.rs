//! The search: an outer walk over fleets, and annealing within each.
//!
//! A week's rate dwarfs what any one move saves, so the fleet does not change during a descent. The penalty on
//! excess then rises and falls to keep the walk at the edge of the valid schedules, where the full decks are.

mod balance;
mod moves;
mod state;

use rand::RngExt;
use rand::seq::IndexedRandom;

use self::balance::balance;
use self::moves::Moves;
use self::state::State;
use super::board::Board;
use super::fleet::{Kind, Lengths, shared_days, voyages_in};
use super::instance::{Charter, Departure, Instance};
use super::week::has;
use offing_engine::Rng;
use offing_engine::anneal::{Cooling, anneal};
use offing_engine::run::Run;

/// A descent adjusts its penalty this many times.
const STAGES: u64 = 24;
/// Temperatures, as shares of what a visit costs.
const HOT: f64 = 0.4;
const COLD: f64 = 0.025;
/// A descent's first penalty on a unit of excess, and the one above which it warms up, both in visits' costs.
const FIRST_PENALTY: f64 = 18.0;
const HIGH_PENALTY: f64 = 30.0;
/// Under this penalty, a repair breaks a limit only where it has no other way.
const STRICT_PENALTY: f64 = 1e4;

pub struct Search<'a> {
    instance: &'a Instance<'a>,
    moves: Moves<'a>,
    rng: Rng,
    /// The best valid state, or until there is one, the last state.
    best: State,
    /// About what one visit adds to the cost of a voyage.
    visit_cost: f64,
    /// Sees each better valid schedule, with its cost.
    found: &'a (dyn Fn(Vec<Charter>, f64) + Sync),
}

impl<'a> Search<'a> {
    /// Builds a first state around `earlier` trips, each with its vessel. It need not be valid.
    pub fn new(
        instance: &'a Instance,
        earlier: &[(usize, Departure)],
        rng: Rng,
        found: &'a (dyn Fn(Vec<Charter>, f64) + Sync),
    ) -> Self {
        let visit_cost = visit_cost(instance);
        let moves = Moves::new(instance, STRICT_PENALTY * visit_cost);
        let mut search = Self { instance, moves, rng, best: State::empty(instance), visit_cost, found };
        search.best.excess = f64::INFINITY;
        let mut state = search.resume(earlier);
        let room = if earlier.is_empty() { 1.25 } else { 1.0 };
        while !has_room(instance, &state.fleet(instance), room) && search.charter_one(&mut state) {}
        if earlier.is_empty() {
            balance(&mut state, &search.moves.scales, &mut search.rng);
        }
        search.repair(&mut state);
        search.keep(state);
        search
    }

    pub fn best_cost(&self) -> f64 {
        if self.best.excess == 0.0 { self.best.cost } else { f64::INFINITY }
    }

    /// Tries ever larger fleets until a schedule is valid, or `tries` descents have failed.
    pub fn find_valid(&mut self, tries: u64, run: &Run) -> bool {
        for attempt in 0..tries {
            if self.best.excess == 0.0 || run.stopped() {
                break;
            }
            let mut state = self.best.clone();
            if attempt > 0 {
                (0..1 + state.ships.len() / 8).for_each(|_| _ = self.charter_one(&mut state));
                balance(&mut state, &self.moves.scales, &mut self.rng);
                self.rebuild_breaches(&mut state);
            }
            match state.excess == 0.0 {
                true => self.keep(state),
                false => self.descend(state, STAGES * 8 * (1 + attempt), run),
            }
        }
        self.best.excess == 0.0
    }

    /// Undoes all the voyages that break a limit at once, which on a large plan would take annealing very long.
    fn rebuild_breaches(&mut self, state: &mut State) {
        for day in 0..7 {
            for place in 0..state.days[day].len() {
                let breaks = state.days[day][place].excess > 0.0;
                state.remove_where(&self.moves.scales, day, place, |_| breaks);
            }
        }
        self.moves.penalty = STRICT_PENALTY * self.visit_cost;
        self.repair(state);
    }

    /// One descent of `steps` from the best state, with the same fleet, a neighbouring one or one of `promising`,
    /// which come best first.
    pub fn explore(&mut self, promising: &[Vec<usize>], steps: u64, run: &Run) {
        let own = self.best.fleet(self.instance);
        let rank = (self.rng.random::<f64>().powi(2) * promising.len().min(8) as f64) as usize;
        let fleet = match (self.rng.random_range(0..10), promising.get(rank)) {
            (0..4, Some(fleet)) => fleet.clone(),
            _ if self.best.excess > 0.0 => self.any_fleet(),
            (0..7, _) => (0..200).find_map(|_| self.neighbouring_fleet()).unwrap_or(own),
            _ => own,
        };
        self.try_fleet(&fleet, steps, run);
    }

    /// Most of the vessels on offer. A vessel too many can take a day's last departure from a better one.
    fn any_fleet(&mut self) -> Vec<usize> {
        let counts = self.instance.kinds.iter().map(|kind| kind.vessels.len());
        counts.map(|count| count - usize::from(self.rng.random_bool(0.1))).collect()
    }

    /// One descent of `steps` with so many vessels of each kind.
    fn try_fleet(&mut self, fleet: &[usize], steps: u64, run: &Run) {
        let (instance, scales) = (self.instance, self.moves.scales);
        let mut state = self.best.clone();
        let mut counts = state.fleet(instance);
        let lacking = |counts: &[usize]| (0..fleet.len()).find(|kind| counts[*kind] < fleet[*kind]);
        while let Some(ship) = self.spare_ship(&state, |kind| counts[kind] > fleet[kind]) {
            counts[state.ships[ship].kind] -= 1;
            let Some(kind) = lacking(&counts) else {
                state.release(&scales, ship);
                continue;
            };
            counts[kind] += 1;
            let old = state.ships[ship].week;
            state.ships[ship].kind = kind;
            state.set_week(
                &scales,
                ship,
                *instance.kinds[kind].weeks.iter().max_by_key(|week| shared_days(week, &old)).unwrap_or(&old),
            );
        }
        while let Some(kind) = lacking(&counts) {
            counts[kind] += 1;
            self.charter(&mut state, kind);
        }
        if state.ships.len() != self.best.ships.len()
            || self.best.excess > 0.0
            || self.rng.random_bool(if state.fleet(instance) == self.best.fleet(instance) { 0.3 } else { 0.7 })
        {
            balance(&mut state, &scales, &mut self.rng);
        }
        self.descend(state, steps, run);
    }

    /// One of the ships of the kinds that are in surplus, the lightly loaded more likely.
    fn spare_ship(&mut self, state: &State, is_surplus: impl Fn(usize) -> bool) -> Option<usize> {
        let mut stops = vec![0; state.ships.len()];
        state.days.iter().flatten().for_each(|route| stops[route.ship] += route.stops.len());
        let ships = (0..stops.len()).filter(|ship| is_surplus(state.ships[*ship].kind));
        ships.min_by_key(|ship| stops[*ship] * self.rng.random_range(10..20))
    }

    /// The best fleet with a few vessels dropped, added or exchanged, if that might pay.
    fn neighbouring_fleet(&mut self) -> Option<Vec<usize>> {
        let (instance, rng) = (self.instance, &mut self.rng);
        let mut fleet = self.best.fleet(instance);
        let exchanges = rng.random_range(0..=3);
        let (dropped, added) = *[(1, 0), (1, 0), (0, 0), (0, 0), (0, 1)].choose(rng)?;
        for _ in 0..exchanges + dropped {
            let kind = self.best.ships.choose(rng)?.kind;
            fleet[kind] = fleet[kind].checked_sub(1)?;
        }
        for _ in 0..exchanges + added {
            let free: Vec<usize> =
                (0..fleet.len()).filter(|kind| fleet[*kind] < instance.kinds[*kind].vessels.len()).collect();
            fleet[*free.choose(rng)?] += 1;
        }
        let rates = |fleet: &[usize]| {
            fleet.iter().zip(&instance.kinds).map(|(n, kind)| *n as f64 * kind.charter(1)).sum::<f64>()
        };
        let old = self.best.fleet(instance);
        // A dearer fleet must win its rates back on the voyages.
        let allowance = rng.random::<f64>().powi(4) * 0.4 * (self.best.cost - rates(&old));
        (fleet != old && rates(&fleet) <= rates(&old) + allowance && has_room(instance, &fleet, 1.0)).then_some(fleet)
    }

    /// Anneals in stages, each under its own penalty.
    fn descend(&mut self, mut state: State, steps: u64, run: &Run) {
        self.moves.penalty = FIRST_PENALTY * self.visit_cost;
        self.repair(&mut state);
        // A large plan takes many descents to cool, so each must not undo the last.
        let hot = HOT * (steps as f64 / (200.0 * self.instance.visits() as f64)).clamp(0.1, 1.0);
        let cooled = |stage: u64| hot * (COLD / hot).powf(stage as f64 / STAGES as f64);
        for stage in (0..STAGES).take_while(|_| !run.stopped()) {
            // Against a high penalty the walk would freeze short of a valid schedule.
            let scale = self.visit_cost.max(self.moves.penalty / HIGH_PENALTY);
            let cooling =
                Cooling { hot: scale * cooled(stage), cold: scale * cooled(stage + 1), steps: steps.div_ceil(STAGES) };
            self.moves.met_valid = false;
            state = anneal(&mut self.moves, state, cooling, &mut self.rng, run);
            self.moves.penalty *= match (state.excess == 0.0, self.moves.met_valid) {
                (true, _) => 0.8,
                (false, true) => 1.0,
                (false, false) => 1.25,
            };
            if let Some(valid) = self.moves.valid.take() {
                self.keep(valid);
            }
        }
        self.keep(state);
    }

    fn repair(&mut self, state: &mut State) {
        self.moves.recreate(state, &mut self.rng);
        self.moves.add_shortfalls(state);
    }

    fn keep(&mut self, mut state: State) {
        if state.excess > 0.0 {
            if self.best.excess > 0.0 {
                self.best = state;
            }
            return;
        }
        while let Some(idle) = state.ships.iter().position(|ship| ship.voyages == 0) {
            state.release(&self.moves.scales, idle);
        }
        state.total(self.instance);
        if state.cost < self.best_cost() - 1e-9 * state.cost.abs() {
            (self.found)(state.charters(), state.cost);
            self.best = state;
        }
    }

    /// A search of its own from the same state.
    pub fn fork(&self, rng: Rng) -> Self {
        Self { moves: Moves::new(self.instance, self.moves.penalty), rng, best: self.best.clone(), ..*self }
    }

    /// Goes on from the best schedule, if a better one was found elsewhere.
    pub fn catch_up(&mut self, board: &Board) {
        if board.best_cost() + 1e-9 * board.best_cost().abs() >= self.best_cost() {
            return;
        }
        let mut state = self.resume(&board.best());
        self.repair(&mut state);
        self.keep(state);
    }

    /// A state with all that still has a place of `trips`.
    fn resume(&self, trips: &[(usize, Departure)]) -> State {
        let instance = self.instance;
        let mut state = State::empty(instance);
        for (index, kind) in instance.kinds.iter().enumerate() {
            for vessel in &kind.vessels {
                let own: Vec<&Departure> =
                    trips.iter().filter(|(own, _)| own == vessel).map(|(_, trip)| trip).collect();
                let lengths: Vec<u8> = own
                    .iter()
                    .map(|trip| instance.length(instance.timing(&kind.terms.rates, &trip.stops).hours))
                    .collect();
                let fit = |week: &&Lengths| {
                    let places = own.iter().zip(&lengths).map(|(trip, length)| (week[trip.day], *length));
                    places.map(|(room, length)| usize::from(room > 0) + usize::from(room >= length)).sum::<usize>()
                };
                if let Some(week) = kind.weeks.iter().max_by_key(fit).filter(|week| fit(week) > 0) {
                    state.charter(index, *week);
                    own.iter().for_each(|trip| self.restore(&mut state, trip));
                }
            }
        }
        state
    }

    /// Puts a trip's stops on the newest ship, as far as the patterns and the hard limits allow.
    fn restore(&self, state: &mut State, trip: &Departure) {
        let (instance, day) = (self.instance, trip.day);
        let place = state.place_of(state.ships.len() - 1, day);
        let Some(place) = place.filter(|_| state.departures[day] < instance.departures[day]) else { return };
        for site in trip.stops.iter().map(|site| usize::from(*site)) {
            let (made, position) = (state.visits[site].days, state.days[day][place].stops.len());
            let fits = instance.needs[site].patterns.iter().any(|days| has(*days, day) && days & made == made);
            if fits && !has(made, day) && position < instance.plan.rules.max_stops {
                state.insert(&self.moves.scales, day, place, position, site);
            }
        }
    }

    /// Adds a vessel whose deck comes cheap, unless all are in use.
    fn charter_one(&mut self, state: &mut State) -> bool {
        let (kinds, counts) = (&self.instance.kinds, state.fleet(self.instance));
        let price = |kind: &Kind| {
            kind.charter(kind.most_voyages()) / (kind.terms.deck_m2.max(1e-3) * kind.most_voyages() as f64)
        };
        let free = (0..kinds.len()).filter(|kind| counts[*kind] < kinds[*kind].vessels.len());
        let cheapest = free.min_by(|a, b| price(&kinds[*a]).total_cmp(&price(&kinds[*b])));
        cheapest.map(|kind| self.charter(state, kind)).is_some()
    }

    /// Adds a vessel, in the week that fills the emptiest days.
    fn charter(&mut self, state: &mut State, kind: usize) {
        let worth = |week: &Lengths| {
            let days = (0..7).filter(|day| week[*day] > 0 && state.days[*day].len() < self.instance.departures[*day]);
            days.map(|day| 1.0 + 1.0 / (1 + state.days[day].len()) as f64).sum::<f64>() + 0.01 * voyages_in(week) as f64
        };
        let weeks =
            self.instance.kinds[kind].weeks.iter().map(|week| (worth(week) + 0.001 * self.rng.random::<f64>(), week));
        if let Some((_, week)) = weeks.max_by(|a, b| a.0.total_cmp(&b.0)) {
            state.charter(kind, *week);
        }
    }
}

/// Whether a fleet has the deck and the stops for `room` times the week's cargo and visits.
fn has_room(instance: &Instance, fleet: &[usize], room: f64) -> bool {
    let voyages =
        fleet.iter().zip(&instance.kinds).map(|(count, kind)| (count * kind.most_voyages(), kind.terms.deck_m2));
    let (count, deck_m2) = voyages.fold((0, 0.0), |(count, m2), (own, deck)| (count + own, m2 + own as f64 * deck));
    deck_m2 + 1e-6 >= room * instance.cargo_m2()
        && (count * instance.plan.rules.max_stops) as f64 >= room * instance.visits() as f64
        && instance.needs.iter().all(|need| need.visits <= count)
}

fn visit_cost(instance: &Instance) -> f64 {
    let mean = |sum: f64, count: usize| sum / count.max(1) as f64;
    let kinds = || instance.kinds.iter().take(8);
    let alone = instance
        .wanting
        .iter()
        .flat_map(|site| kinds().map(|kind| instance.timing(&kind.terms.rates, &[*site as u16]).cost));
    let voyage = mean(alone.sum(), instance.wanting.len() * kinds().len());
    let week = mean(kinds().map(|kind| kind.terms.week_rate).sum(), kinds().len());
    let shortfall = instance.plan.robustness.shortfall_cost_per_m2 * mean(instance.cargo_m2(), instance.visits());
    (0.25 * voyage + 0.05 * shortfall).max(1e-3 * week).max(1e-3)
}
