//! The local search that every child of the genetic search goes through: annealing that edits one state in place.

use std::ops::Range;

use super::moves::Moves;
use super::state::State;
use crate::instance::Instance;
use crate::loading::Hint;
use crate::parameters::SEARCH;
use crate::ship::Route;
use offing_engine::anneal::{Cooling, allowance};
use offing_engine::run::Run;
use offing_engine::{Rng, effort};

/// Steps between looks at the clock.
const BATCH: u64 = 64;

pub struct Descent {
    pub cooling: Cooling,
    /// Moves are made about these days.
    pub days: Range<usize>,
}

/// The best routes met, with their pooled loading.
pub struct Annealed {
    pub routes: Vec<Route>,
    pub hints: Vec<Hint>,
    pub steps: f64,
}

pub fn anneal(
    instance: &Instance,
    moves: &Moves,
    mut routes: Vec<Route>,
    descent: &Descent,
    rng: &mut Rng,
    run: &Run,
) -> Option<Annealed> {
    let mut state = State::new(instance, &routes)?;
    let (mut steps, mut best_cost) = (0.0, state.cost());
    state.copy_routes_into(&mut routes);
    let mut hints = state.hints();
    for (progress, temperature) in descent.cooling.batches(BATCH, run) {
        if state.supply.is_overgrown() {
            break;
        }
        let temperature = temperature * if progress > SEARCH.quench_from { 0.1 } else { 1.0 };
        let is_short = hints.len() < BATCH as usize;
        let stocks_per_leg = state.supply.cost().max(0.0) / hints.len().max(1) as f64;
        for step in 0..BATCH {
            if moves.draft(&mut state, &descent.days, rng) {
                let allowance = allowance(temperature, rng);
                // A long trip is slow to try, and stocks seldom make up for more miles, so few such drafts are tried.
                match !moves.has_long_trips || step == 0 || state.dearer_miles() <= allowance + stocks_per_leg {
                    true => state.try_drafts(allowance),
                    false => state.discard_drafts(),
                }
            }
            // Copying a long schedule costs more than a step, so one waits for the end of the batch.
            if (is_short || step + 1 == BATCH) && state.cost() < best_cost - 1e-10 * best_cost.abs() {
                (best_cost, hints) = (state.cost(), state.hints());
                state.copy_routes_into(&mut routes);
            }
        }
        steps += BATCH as f64;
        effort::spend(900 * BATCH as usize);
    }
    Some(Annealed { routes, hints, steps })
}
