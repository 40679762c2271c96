//! Runs the method that was asked for. `auto` has the search and the tree take turns, each on all threads.

use parking_lot::Mutex;

use super::board::Board;
use super::exact::{Interlude, Layout, Progress, Tree};
use super::heuristic::Search;
use super::instance::{Charter, Instance, Miles};
use super::voyages::catalogue;
use super::{WeeklySupply, bound, milp, reasons};
use offing_engine::run::Run;
use offing_engine::threads::{on_threads, portfolio};
use offing_model::options::Method;
use offing_planner::planner::SinkOf;
use offing_planner::problem::Problem;

/// Descents towards a first schedule before the proof gets its turn.
const FIRST_TRIES: u64 = 6;
/// With more platforms than this the tree is slow to start, so the search has a turn first.
const QUICKLY_LISTED: usize = 16;
/// `heuristic` ends after this many descents in a row without a better schedule.
const PATIENCE: u64 = 60;
/// The tree's work that takes about as long as a step of the search.
const WORK_PER_STEP: u64 = 6_000;
/// The least and the most work on the tree between two turns of the search.
const FIRST_TURN: u64 = 40_000_000;
const LONGEST_TURN: u64 = 1_500_000_000;
pub const NO_INTERLUDE: Interlude = &|_, _, _| u64::MAX;

pub fn solve(problem: &Problem<WeeklySupply>, method: Method, run: &Run, sink: &SinkOf<WeeklySupply>) {
    let miles = Miles::new(&problem.setting);
    let instance = Instance::new(&problem.plan, &problem.setting, &miles, &problem.fixed);
    let board = &Board::new(problem, &instance, run, sink);
    let evident = reasons::evident(&instance);
    if !evident.is_empty() {
        // The checker forgives a little more than the solvers do, so it may have passed a given schedule.
        return if board.best_cost().is_finite() {
            board.prove_bound(f64::INFINITY)
        } else {
            run.prove_infeasible(evident)
        };
    }
    if instance.wanting.is_empty() {
        board.offer(&[]);
        return board.prove_bound(0.0);
    }
    board.prove_bound(bound::floor(&instance));
    let found = |charters: Vec<Charter>, cost: f64| {
        if cost <= board.best_cost() + 1e-10 * cost.abs() {
            board.offer(&charters);
        }
    };
    let first_search = || {
        let mut search = Search::new(&instance, &board.earlier, run.rng(0), &found);
        search.find_valid(FIRST_TRIES, run);
        search
    };
    let is_infeasible = match method {
        Method::Milp => milp::solve(board),
        Method::Exact => {
            first_search();
            [Source::Catalogue, Source::Generation]
                .into_iter()
                .find_map(|source| prove(board, run, source, NO_INTERLUDE))
                == Some(Progress::Infeasible)
        }
        Method::Heuristic => {
            let search = first_search();
            on_threads(run.threads, |thread| improve(search.fork(run.rng(thread as u64 + 1)), board, PATIENCE, run));
            false
        }
        Method::Auto => auto(board, &first_search()),
    };
    if is_infeasible {
        explain(board);
    }
}

/// Ends a run whose plan is proven infeasible.
fn explain(board: &Board) {
    board.run.prove_infeasible(reasons::by_easing(board.instance, board.fixed(), board.run));
}

/// Gives whether no schedule exists.
fn auto(board: &Board, search: &Search) -> bool {
    let run = board.run;
    if board.instance.wanting.len() > QUICKLY_LISTED {
        on_threads(run.threads, |thread| {
            improve(search.fork(run.rng(500 + thread as u64)), board, 4, &run.for_at_most(0.1 * run.remaining_s()))
        });
    }
    let turns: Vec<_> = (1..=run.threads).map(|thread| Mutex::new((search.fork(run.rng(thread as u64)), 0))).collect();
    let interlude = |thread: usize, work: u64, fleets: &[Vec<usize>]| {
        let (search, last_work) = &mut *turns[thread].lock();
        take_turn(search, work - std::mem::replace(last_work, work), work, fleets, board);
        work + (work / 3).clamp(FIRST_TURN, LONGEST_TURN)
    };
    let progress = prove(board, run, Source::Catalogue, &interlude);
    if progress == Some(Progress::Infeasible) || run.stopped() {
        return progress == Some(Progress::Infeasible);
    }
    // Column generation has long steps, so it runs beside the search.
    let generate = |run: &Run| {
        let mut alone = run.clone();
        alone.threads = 1;
        if progress.is_none() && prove(board, &alone, Source::Generation, NO_INTERLUDE) == Some(Progress::Infeasible) {
            explain(board);
        }
    };
    portfolio(run, generate, |run, thread| improve(search.fork(run.rng(1_000 + thread as u64)), board, u64::MAX, run));
    false
}

/// Where the tree gets its voyages.
#[derive(Clone, Copy)]
pub enum Source {
    Catalogue,
    Generation,
}

/// Runs the tree to its end. Gives `None` if the program or the catalogue would be too large.
pub fn prove(board: &Board, run: &Run, source: Source, interlude: Interlude) -> Option<Progress> {
    // The floor alone may be 0, which would put the tolerances below the rounding error of the duals.
    let scale = bound::floor(board.instance).abs().max(1e-2 * bound::ceiling(board.instance).min(1e7));
    let (layout, lp) = Layout::new(board.instance, scale)?;
    let voyages = match source {
        Source::Catalogue => {
            Some(catalogue(board.instance, &layout.profiles, &run.for_at_most(0.6 * run.remaining_s()))?)
        }
        Source::Generation => None,
    };
    let mut tree = Tree::new(board, &layout, lp, voyages, interlude, run);
    std::iter::repeat_with(|| tree.advance(run)).find(|progress| *progress != Progress::Open)
}

/// Searches, with ever longer descents, until `patience` of them in a row have failed.
fn improve(mut search: Search, board: &Board, patience: u64, run: &Run) {
    let mut stalled = 0;
    while stalled < patience && !run.stopped() {
        search.catch_up(board);
        let before = search.best_cost();
        search.explore(&[], (board.instance.visits() as u64).min(200) * 10 * (1 + stalled.min(200)), run);
        stalled = if search.best_cost() < before { stalled / 2 } else { stalled + 1 };
    }
}

/// Gives the search its share of the tree's `recent` work. That grows with the `total`, as a proof gets less likely.
fn take_turn(search: &mut Search, recent: u64, total: u64, fleets: &[Vec<usize>], board: &Board) {
    let share = 0.1 + 1.6 * total as f64 / (total + 3 * LONGEST_TURN) as f64;
    let steps = (share * (recent / WORK_PER_STEP) as f64) as u64;
    let descents = ((steps / (5 * board.instance.visits() as u64)) as f64).powf(0.25).round() as u64;
    for _ in 0..descents {
        search.catch_up(board);
        search.explore(fleets, steps / descents, board.run);
    }
}
