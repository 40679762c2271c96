//! The hybrid genetic search: a small, varied population whose members are annealed and then loaded exactly.
//!
//! Each generation brings founders, annealed from scratch, and then children, crossed from the population.
//! It gets three times the steps of the last, so small plans end soon and large ones get the long descents that they need.

mod anneal;
mod dispatch;
mod mover;
mod moves;
mod population;
mod state;
mod supply;
mod timing;

use parking_lot::Mutex;
use rand::RngExt;

use self::anneal::{Descent, anneal};
use self::dispatch::dispatch;
use self::moves::Moves;
use self::population::{Individual, Population, cross};
use self::timing::{Leg, repair};
use crate::incumbent::Incumbent;
use crate::instance::Instance;
use crate::parameters::SEARCH;
use crate::ship::Route;
use offing_engine::Rng;
use offing_engine::anneal::Cooling;
use offing_engine::portfolio::search_alone;
use offing_engine::run::Run;
use offing_engine::watch::{Count, Phase};

pub fn solve(incumbent: &Incumbent, run: &Run) {
    let search = Search::new(incumbent);
    search.first_schedule(run);
    search_alone(run, |run, thread| {
        let rng = &mut run.rng(1 + thread as u64);
        while !run.stopped() && !search.is_barren_for(SEARCH.barren_generations) {
            search.generation(rng, || false, run);
        }
    });
}

/// Any number of threads may breed from one search.
pub struct Search<'a> {
    incumbent: &'a Incumbent<'a>,
    instance: &'a Instance<'a>,
    moves: Moves,
    /// About the number of calls in a good schedule.
    calls: f64,
    /// About the cost of a day's sailing.
    day_cost: f64,
    shared: Mutex<Shared>,
}

#[derive(Default)]
struct Shared {
    population: Population,
    generation: usize,
    /// Begun in this generation.
    births: usize,
    /// The last generation that saw a new best.
    fruitful: usize,
    /// How long a step of annealing takes, and a loading, which the next descent must leave time for.
    step_s: f64,
    loading_s: f64,
    /// The length of the longest founder's descent.
    founding_s: f64,
}

impl<'a> Search<'a> {
    pub fn new(incumbent: &'a Incumbent) -> Self {
        let instance = incumbent.instance;
        let platforms = instance.sites - instance.bases;
        let home_nm = |site| instance.nm.get(site, instance.nearest_base(site));
        let out_nm = (instance.bases..instance.sites).map(home_nm).sum::<f64>() / platforms as f64;
        let fleet_cost: f64 = instance.ships.iter().map(|ship| ship.day_rate + ship.cost_per_nm * out_nm).sum();
        // The more calls a day has, the nearer they lie, and the less a move changes.
        let crowding = (instance.calls_in_a_day / SEARCH.usual_calls).max(1.0);
        let calls = 1.0
            + instance.days as f64
                * (platforms as f64).min(SEARCH.usual_calls * crowding * instance.ships.len() as f64)
                / 3.0;
        let (day_cost, call_worth) = (
            fleet_cost / instance.ships.len() as f64 / crowding.powf(SEARCH.crowded_cooling),
            instance.idle_shortage / calls,
        );
        // Where sailing is nearly free, or dearer than any shortage, the shortages set the scale.
        let day_cost = day_cost.min(call_worth).max(1e-4 * call_worth);
        Self {
            incumbent,
            instance,
            moves: Moves::new(instance, crowding as usize),
            calls,
            day_cost,
            shared: Mutex::default(),
        }
    }

    /// A quick descent from the schedule to start from, or from a dispatcher's.
    pub fn first_schedule(&self, run: &Run) {
        let _phase = run.phase(Phase::Search);
        let (instance, rng, run) = (self.instance, &mut run.rng(0), &run.for_at_most(SEARCH.first_s));
        let (routes, hot) = match instance.problem.start_from.as_slice() {
            [] => (dispatch(instance, rng, &run.for_at_most(0.5 * run.remaining_s())), 0.5 * SEARCH.hot),
            // An earlier schedule gets no heat, so that only what pays is changed.
            earlier => (self.delayed(&self.incumbent.routes_of(earlier)), 1e-12),
        };
        let (hot, steps) = (hot * self.day_cost, SEARCH.first_steps * self.calls);
        self.raise(
            routes,
            &Descent { cooling: Cooling { hot, cold: 0.2 * hot, steps: steps as u64 }, days: 0..instance.days },
            rng,
            run,
        );
    }

    /// The routes with every leg that is too late for its day sailed later, not dropped.
    fn delayed(&self, routes: &[Route]) -> Vec<Route> {
        let repaired =
            self.instance.ships.iter().zip(routes).map(|(ship, route)| repair(self.instance, ship, route, usize::MAX));
        repaired.map(|legs| legs.iter().map(Leg::visit).collect()).collect()
    }

    /// Works on the current generation until all of it is under way, or it `may_rest`.
    pub fn generation(&self, rng: &mut Rng, may_rest: impl Fn() -> bool, run: &Run) {
        let generation = self.shared.lock().generation;
        let effort = SEARCH.growth.powi(generation as i32);
        while !run.stopped() && !may_rest() {
            let mut shared = self.shared.lock();
            if shared.generation > generation
                || shared.births >= SEARCH.founders + (SEARCH.children * effort.sqrt()) as usize
            {
                if shared.generation == generation {
                    (shared.generation, shared.births) = (generation + 1, 0);
                    self.take_in_best(&mut shared.population, run);
                }
                return;
            }
            shared.births += 1;
            // A founder that is cut shorter than an earlier one would not beat it.
            let is_founder =
                shared.births <= SEARCH.founders && SEARCH.last_founder_share * run.remaining_s() > shared.founding_s;
            let parents = shared.population.parents(rng).filter(|_| !is_founder);
            drop(shared);
            match parents {
                Some((mother, father)) => self.breed(&mother, &father, effort.sqrt(), rng, run),
                None => self.found(effort, rng, run),
            }
        }
    }

    /// Whether so many whole generations have passed since the last new best.
    pub fn is_barren_for(&self, generations: usize) -> bool {
        let shared = self.shared.lock();
        shared.generation > shared.fruitful + generations
    }

    /// The tree or HiGHS may have found a better schedule than the search has.
    fn take_in_best(&self, population: &mut Population, run: &Run) {
        let cost = run.best_cost();
        population.admit(Individual::new(self.incumbent.best_routes(), cost));
    }

    fn found(&self, effort: f64, rng: &mut Rng, run: &Run) {
        let (mut shared, longest_s) = (self.shared.lock(), SEARCH.last_founder_share * run.remaining_s());
        let steps = SEARCH.founder_steps * effort * self.calls;
        // One long descent beats several short ones, so a founder that would take a fair part of the time takes it all.
        // Beside a tree that is branching it waits as long as it can, since it cannot rest once it has begun.
        let lead = if run.watch().count(Count::Nodes) > 1 { 2.0 * SEARCH.growth } else { SEARCH.last_founder_lead };
        let is_last = effort > 1.0 && lead * steps * shared.step_s > longest_s;
        shared.founding_s = if is_last { 0.4 * longest_s } else { (steps * shared.step_s).min(0.4 * longest_s) };
        drop(shared);
        let cooling = Cooling {
            hot: SEARCH.hot * self.day_cost,
            cold: SEARCH.cold * self.day_cost,
            steps: if is_last { u64::MAX } else { steps as u64 },
        };
        let descent = Descent { cooling, days: 0..self.instance.days };
        let routes = dispatch(self.instance, rng, &run.for_at_most(0.2 * longest_s));
        self.raise(routes, &descent, rng, &run.for_at_most(longest_s));
    }

    fn breed(&self, mother: &[Route], father: &[Route], effort: f64, rng: &mut Rng, run: &Run) {
        let horizon = self.instance.days;
        let cut = rng.random_range(0..horizon);
        let fathers_days = match rng.random_range(0..3) {
            0 => 0..cut,
            1 => cut..horizon,
            // A mutation: the mother alone, annealed again.
            _ => horizon..horizon,
        };
        let first = cut.saturating_sub(SEARCH.mended_days / 2).min(horizon.saturating_sub(SEARCH.mended_days));
        let days = first..horizon.min(first + SEARCH.mended_days);
        let cooling = Cooling {
            hot: rng.random_range(2.0 * SEARCH.cold..0.8 * SEARCH.hot) * self.day_cost,
            cold: SEARCH.cold * self.day_cost,
            steps: (SEARCH.child_steps * effort * self.calls * days.len() as f64 / horizon as f64) as u64,
        };
        let descent = Descent { cooling, days };
        self.raise(cross(self.instance, mother, father, &fathers_days), &descent, rng, run);
    }

    /// Anneals and loads routes, hands them in, and lets them compete for a place. The deadline of `run` binds only the annealing.
    fn raise(&self, routes: Vec<Route>, descent: &Descent, rng: &mut Rng, run: &Run) {
        let (began_s, reserve_s) = (run.elapsed_s(), 2.0 * self.shared.lock().loading_s);
        let annealing = run.for_at_most(0.97 * run.remaining_s() - reserve_s.min(0.5 * run.remaining_s()));
        let Some(annealed) = anneal(self.instance, &self.moves, routes, descent, rng, &annealing) else { return };
        let annealed_s = run.elapsed_s();
        let Some(cost) = self.incumbent.offer(&annealed.routes, &annealed.hints) else { return };
        let mut shared = self.shared.lock();
        shared.loading_s = run.elapsed_s() - annealed_s;
        if descent.days.len() == self.instance.days {
            shared.step_s = (annealed_s - began_s) / annealed.steps.max(1.0);
        }
        if shared.population.best().is_none_or(|best| cost < best.cost * (1.0 - 1e-6)) {
            shared.fruitful = shared.generation;
        }
        shared.population.admit(Individual::new(annealed.routes, cost));
    }
}
