//! Adaptive large neighbourhood search with simulated annealing.

use rand::RngExt;

use super::Rng;
use super::run::Run;

/// Steps between looks at the clock, and between reports of a new best state.
const BATCH: u64 = 32;
/// How much of a move's weight its latest try replaces.
const REACTION: f64 = 0.005;
/// Rewards for a try that was refused, accepted, better than the current state, and the best yet.
const REWARDS: [f64; 4] = [0.2, 1.0, 4.0, 12.0];

pub trait Neighbourhood {
    /// It is copied with `clone_from` at every step, so that should not allocate.
    type State: Clone;

    /// How many kinds of move there are. Those that pay are tried more often.
    fn moves(&self) -> usize;

    /// The cost, with penalties for whatever the state leaves undone.
    fn cost(&self, state: &Self::State) -> f64;

    /// Changes `state` by one move. It is kept only if it then costs less than `threshold`,
    /// so a move that cannot get there may give up and return false.
    fn apply(&mut self, which: usize, state: &mut Self::State, threshold: f64, rng: &mut Rng) -> bool;

    /// Sees the best state so far, soon after it changes.
    fn improved(&mut self, best: &Self::State);

    /// Sees every state that the walk moves to.
    fn accepted(&mut self, _state: &Self::State) {}
}

/// A geometric fall in temperature, in units of cost.
#[derive(Clone, Copy, Debug)]
pub struct Cooling {
    pub hot: f64,
    pub cold: f64,
    pub steps: u64,
}

impl Cooling {
    pub fn temperature(self, progress: f64) -> f64 {
        self.hot * (self.cold / self.hot.max(f64::MIN_POSITIVE)).powf(progress)
    }

    /// The share of the descent that is done, and the temperature, for each batch of `size` steps until the run stops.
    /// It follows the step count, and so is repeatable, unless the deadline would come first: then it cools by the clock.
    pub fn batches(self, size: u64, run: &Run) -> impl Iterator<Item = (f64, f64)> {
        let seconds = run.remaining_s();
        (0..self.steps.div_ceil(size)).take_while(|_| !run.stopped()).map(move |batch| {
            let by_clock = 1.05 * (1.0 - run.remaining_s() / seconds) - 0.05;
            let progress = ((batch * size) as f64 / self.steps as f64).max(by_clock);
            (progress, self.temperature(progress))
        })
    }
}

/// How much worse one step may make a state.
pub fn allowance(temperature: f64, rng: &mut Rng) -> f64 {
    -temperature * (1.0 - rng.random::<f64>()).ln()
}

/// One descent from `start`. Gives the best state.
pub fn anneal<N: Neighbourhood>(
    search: &mut N,
    start: N::State,
    cooling: Cooling,
    rng: &mut Rng,
    run: &Run,
) -> N::State {
    let mut weights = vec![1.0; search.moves()];
    let (mut best, mut candidate, mut current) = (start.clone(), start.clone(), start);
    let mut current_cost = search.cost(&current);
    let mut best_cost = current_cost;
    search.improved(&best);

    for (_, temperature) in cooling.batches(BATCH, run) {
        let reported = best_cost;
        for _ in 0..BATCH {
            let which = roulette(&weights, rng);
            let threshold = current_cost + allowance(temperature, rng);
            candidate.clone_from(&current);
            let cost = if search.apply(which, &mut candidate, threshold, rng) {
                search.cost(&candidate)
            } else {
                f64::INFINITY
            };
            let mut success = 0;
            if cost <= threshold {
                let tie = 1e-10 * cost.abs();
                success = usize::from((cost - current_cost).abs() > tie) + usize::from(cost < current_cost - tie);
                std::mem::swap(&mut current, &mut candidate);
                current_cost = cost;
                search.accepted(&current);
                if cost < best_cost - tie {
                    best.clone_from(&current);
                    (best_cost, success) = (cost, 3);
                }
            }
            weights[which] += REACTION * (REWARDS[success] - weights[which]);
        }
        if best_cost < reported {
            search.improved(&best);
        }
    }
    best
}

/// An index, with a chance in proportion to its weight.
pub fn roulette(weights: &[f64], rng: &mut Rng) -> usize {
    let mut left = rng.random::<f64>() * weights.iter().sum::<f64>();
    let drawn = weights.iter().position(|weight| {
        left -= weight;
        left < 0.0
    });
    drawn.unwrap_or(weights.len() - 1)
}
