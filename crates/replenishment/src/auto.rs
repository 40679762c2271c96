//! What each method runs. `auto` has the tree, the search and re-optimisation on HiGHS, in turns that grow longer.

use std::sync::OnceLock;

use rand::RngExt;

use super::board::Board;
use super::exact::{Relaxation, Team, root};
use super::heuristic::Search;
use super::instance::Instance;
use super::milp::reoptimise;
use super::plan::Replenishment;
use super::{Sink, bound, exact, heuristic, milp, reasons};
use offing_engine::Rng;
use offing_engine::run::Run;
use offing_engine::threads::on_threads;
use offing_model::options::Method;
use offing_planner::problem::Problem;

/// With a larger master than this, the tree adds too little to the Lagrangian bound to be worth its time.
const TREE_ROWS: usize = 200;
/// The tree's first turn is this many nodes over the cube of the parcels, so the less hope it has the less time it gets.
const TREE_WORK: f64 = 1e7;
/// The most of all threads' time that the Lagrangian bound takes.
const BOUND_SHARE: f64 = 0.3;
/// HiGHS joins in from this turn on, on plans of up to so many store-days, for a share of the time left.
const REOPTIMISING_TURN: i32 = 3;
const REOPTIMISING_STORE_DAYS: usize = 1_000;
const REOPTIMISING_SHARE: f64 = 0.04;

pub fn solve(problem: &Problem<Replenishment>, method: Method, run: &Run, sink: &Sink) {
    let reasons = reasons::reasons(&problem.plan, &problem.setting);
    if !reasons.is_empty() {
        return run.prove_infeasible(reasons);
    }
    let Some(idle_cost) = sink.offer(problem.fixed.clone()) else { return };
    let instance = &Instance::new(problem, run);
    if instance.first_day == instance.days || instance.stores.is_empty() {
        return run.prove_bound(idle_cost);
    }
    run.prove_bound(bound::quick_bound(instance, &run.for_at_most(0.1 * run.remaining_s())));
    let board = &Board::new(instance, sink);
    match method {
        Method::Auto => auto(board, run),
        Method::Exact => exact::solve(board, run),
        Method::Heuristic => heuristic::solve(board, run),
        Method::Milp => milp::solve(board, run),
    }
}

fn auto(board: &Board, run: &Run) {
    let (instance, search) = (board.instance, Search::new(board));
    search.first_schedule(run);
    let (relaxation, team) = (OnceLock::new(), OnceLock::<Team>::new());
    on_threads(run.threads, |thread| {
        if thread == 0 {
            let bounding = run.for_at_most(BOUND_SHARE * run.threads as f64 * run.remaining_s());
            if let Some(relaxation) = relaxation.get_or_init(|| Relaxation::new(instance, &bounding))
                && let Some(planted) = root(board, relaxation, TREE_ROWS, &bounding)
            {
                team.get_or_init(|| planted);
            }
        }
        let rng = &mut run.rng(1 + thread as u64);
        for turn in (0..).take_while(|_| !run.stopped()) {
            // The other threads search first, so that the tree soon has a good schedule to prune by.
            if let Some(team) = team.get().filter(|_| turn > 0 || thread == 0) {
                let nodes = 3_f64.powi(turn) * TREE_WORK / (team.parcels() as f64).powi(3);
                team.work(nodes.ceil() as usize, &run.for_at_most(0.7 * run.remaining_s()));
            }
            search.generation(rng, run);
            if thread == 0 && turn >= REOPTIMISING_TURN {
                reoptimise_parts(board, turn, rng, &run.for_at_most(REOPTIMISING_SHARE * run.remaining_s()));
            }
        }
    });
}

/// Each part frees two days of one ship, and every quantity, in the best schedule.
fn reoptimise_parts(board: &Board, parts: i32, rng: &mut Rng, run: &Run) {
    let instance = board.instance;
    let is_worthwhile = instance.stores.len() * instance.days <= REOPTIMISING_STORE_DAYS;
    for _ in (0..parts).take_while(|_| is_worthwhile && !run.stopped()) {
        let (free_ship, first) = (rng.random_range(0..instance.ships.len()), rng.random_range(0..instance.days));
        let is_free = |ship: usize, day: usize| ship == free_ship && (first..first + 2).contains(&day);
        reoptimise(board, &board.best_routes(), is_free, run);
    }
}
