//! The search: an outer walk over fleets, and annealing within each.
//!
//! A week's rate dwarfs what any one move saves, so the fleet does not change during a descent. The penalty on
//! excess then rises and falls to keep the walk at the edge of the valid schedules, where the full decks are.

mod balance;
mod fleets;
mod moves;
mod scales;
mod state;
mod waive;

use rand::RngExt;

use self::balance::balance;
use self::fleets::Capacity;
use self::moves::Moves;
use self::state::State;
use super::fleet::{Class, Lengths};
use super::incumbent::Incumbent;
use super::instance::{Charter, Departure, Instance};
use super::parameters::PARAMETERS;
use offing_engine::Rng;
use offing_engine::anneal::{Cooling, anneal};
use offing_engine::run::Run;

pub struct Search<'a> {
    instance: &'a Instance<'a>,
    moves: Moves<'a>,
    capacity: Capacity,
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
        let moves = Moves::new(instance, PARAMETERS.strict_penalty * visit_cost);
        let (capacity, best) = (Capacity::new(instance), State::empty(instance));
        let mut search = Self { instance, moves, capacity, rng, best, visit_cost, found };
        search.best.excess = f64::INFINITY;
        let mut state = search.resume(earlier);
        let room = if earlier.is_empty() { PARAMETERS.first_room } else { 0.0 };
        while let fleet = state.fleet(instance)
            && (search.capacity.of(&fleet) < room || !search.capacity.may_suffice(instance, &fleet))
            && search.charter_one(&mut state)
        {}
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
                false => self.descend(state, PARAMETERS.penalty_stages * 8 * (1 + attempt), run),
            }
        }
        self.best.excess == 0.0
    }

    /// Undoes all the voyages that break a limit at once, which on a large plan would take annealing very long.
    fn rebuild_breaches(&mut self, state: &mut State) {
        for day in 0..7 {
            for slot in 0..state.days[day].len() {
                let breaks = state.days[day][slot].excess > 0.0;
                state.remove_where(&self.moves.scales, day, slot, |_| breaks);
            }
        }
        self.moves.penalty = PARAMETERS.strict_penalty * self.visit_cost;
        self.repair(state);
    }

    /// Searches, with ever longer descents, until `patience` of them in a row have failed.
    pub fn improve(&mut self, incumbent: &Incumbent, patience: u64, run: &Run) {
        let mut stalled = 0;
        while stalled < patience && !run.stopped() {
            self.catch_up(incumbent);
            let before = self.best_cost();
            let state = if !self.best.waived.is_empty() && self.rng.random_bool(0.6) {
                self.with_fewer_waived()
            } else {
                let fleet = self.next_fleet(&incumbent.promising_fleets());
                self.with_fleet(&fleet)
            };
            let steps = (self.instance.visits() as u64).min(200) * PARAMETERS.steps_a_visit * (1 + stalled.min(200));
            let fleet = state.fleet(self.instance);
            self.descend(state, steps, run);
            run.log(|| format!("descent of {steps} steps with the fleet {fleet:?}, best {:.2}", run.best_cost()));
            stalled = if self.best_cost() < before { stalled / 2 } else { stalled + 1 };
        }
    }

    /// Anneals in stages, each under its own penalty.
    fn descend(&mut self, mut state: State, steps: u64, run: &Run) {
        self.moves.penalty = PARAMETERS.first_penalty * self.visit_cost;
        self.repair(&mut state);
        // A large plan takes many descents to cool, so each must not undo the last.
        let hot = PARAMETERS.hot * (steps as f64 / (200.0 * self.instance.visits() as f64)).clamp(0.1, 1.0);
        let cooled = |stage: u64| hot * (PARAMETERS.cold / hot).powf(stage as f64 / PARAMETERS.penalty_stages as f64);
        for stage in (0..PARAMETERS.penalty_stages).take_while(|_| !run.stopped()) {
            // Against a high penalty the walk would freeze short of a valid schedule.
            let scale = self.visit_cost.max(self.moves.penalty / PARAMETERS.high_penalty);
            let cooling = Cooling {
                hot: scale * cooled(stage),
                cold: scale * cooled(stage + 1),
                steps: steps.div_ceil(PARAMETERS.penalty_stages),
            };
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
        if state.excess > 0.0 && self.instance.unmet_cost.is_some() {
            self.waive_until_valid(&mut state);
        }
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
        let moves = Moves::new(self.instance, self.moves.penalty);
        Self { moves, rng, best: self.best.clone(), capacity: self.capacity.clone(), ..*self }
    }

    /// Goes on from the best schedule, if a better one was found elsewhere.
    fn catch_up(&mut self, incumbent: &Incumbent) {
        if incumbent.best_cost() + 1e-9 * incumbent.best_cost().abs() >= self.best_cost() {
            return;
        }
        let mut state = self.resume(&incumbent.best());
        if self.instance.unmet_cost.is_some() {
            state.short.clone().into_iter().for_each(|site| state.settle(&self.moves.scales, site));
        }
        self.repair(&mut state);
        self.keep(state);
    }

    /// A state with all that still has a slot of `trips`.
    fn resume(&self, trips: &[(usize, Departure)]) -> State {
        let instance = self.instance;
        let mut state = State::empty(instance);
        for (index, class) in instance.classes.iter().enumerate() {
            for vessel in &class.members {
                let own: Vec<&Departure> =
                    trips.iter().filter(|(own, _)| own == vessel).map(|(_, trip)| trip).collect();
                let lengths: Vec<u8> = own
                    .iter()
                    .map(|trip| instance.length(instance.timing(&class.terms.rates, &trip.stops).hours))
                    .collect();
                let fit = |week: &&Lengths| {
                    let slots = own.iter().zip(&lengths).map(|(trip, length)| (week[trip.day], *length));
                    slots.map(|(room, length)| usize::from(room > 0) + usize::from(room >= length)).sum::<usize>()
                };
                if let Some(week) = class.weeks.iter().max_by_key(fit).filter(|week| fit(week) > 0) {
                    state.charter(index, *week);
                    let ship = state.ships.len() - 1;
                    own.iter().for_each(|trip| state.restore(&self.moves.scales, ship, trip.day, &trip.stops));
                }
            }
        }
        state
    }
}

fn visit_cost(instance: &Instance) -> f64 {
    let mean = |sum: f64, count: usize| sum / count.max(1) as f64;
    let classes = || instance.classes.iter().take(8);
    let alone = |site: usize, class: &Class| {
        let (rates, miles) = (&class.terms.rates, instance.miles);
        // The direct legs may stand for no way at all.
        let detour_nm = instance.nm(0, site) + instance.nm(site, 0) - miles.round_trip(site);
        instance.timing(rates, &[site as u16]).cost - rates.sailing_per_h * detour_nm / rates.speed_kn
    };
    let alone = instance.wanting.iter().flat_map(|site| classes().map(|class| alone(*site, class)));
    let voyage = mean(alone.sum(), instance.wanting.len() * classes().len());
    let week = mean(classes().map(|class| class.terms.week_rate).sum(), classes().len());
    let shortfall = instance.plan.robustness.shortfall_cost_per_m2 * mean(instance.cargo_m2(), instance.visits());
    (0.25 * voyage + 0.05 * shortfall).max(1e-3 * week).max(1e-3)
}
