//! How each method puts the solvers together.

use super::board::Board;
use super::{bound, exact, heuristic, milp, reasons};
use crate::engine::portfolio::on_threads;
use crate::engine::run::Run;
use crate::model::options::Method;

/// The search has stalled after this many sweeps in a row that find nothing better.
const PATIENCE: usize = 5;
/// The shares of the time that the search may take beside the proof, and that is kept for it after a proof on one thread.
const SHARE_BESIDE: f64 = 0.85;
const SHARE_AFTER: f64 = 0.25;
/// On one thread, the proof pauses for a sweep of this many steps for each round of column generation so far, whenever their number doubles.
const EFFORT_PER_ROUND: u64 = 5;

pub fn solve(board: &Board, method: Method, run: &Run) {
    let reasons = reasons::by_counting(board);
    if !reasons.is_empty() {
        return run.prove_infeasible(reasons);
    }
    run.prove_bound(bound::quick_bound(&board.instance));
    if matches!(method, Method::Auto | Method::Heuristic) {
        heuristic::descend(board, heuristic::QUICK, 0..board.instance.days.len(), run);
    }
    match method {
        Method::Auto => auto(board, run),
        Method::Heuristic => search(board, PATIENCE, run),
        Method::Exact => prove(board, run, &mut || {}),
        Method::Milp => conclude(board, milp::solve(board, run), run),
    }
    // A plan that is too large for the method asked for still gets a schedule.
    if run.best_cost() == f64::INFINITY && !run.stopped() && method != Method::Heuristic {
        search(board, PATIENCE, run);
    }
}

fn auto(board: &Board, run: &Run) {
    let share = |share: f64| run.for_at_most(share * run.remaining_s());
    if run.threads == 1 {
        let (mut rounds, proof) = (0_u64, share(1.0 - SHARE_AFTER));
        prove(board, &proof, &mut || {
            rounds += 1;
            if rounds.is_power_of_two() && (4..=512).contains(&rounds) {
                heuristic::sweep(board, EFFORT_PER_ROUND * rounds, 0, &proof);
            }
        });
    } else {
        on_threads(run.threads, |thread| match thread {
            0 => prove(board, run, &mut || {}),
            _ => board.beside_proof(|| heuristic::persevere(board, thread, 2 * PATIENCE, &share(SHARE_BESIDE))),
        });
    }
    search(board, 4 * PATIENCE, run);
}

fn search(board: &Board, patience: usize, run: &Run) {
    on_threads(run.threads, |thread| heuristic::persevere(board, thread, patience, run));
}

/// Pricing counts people one by one, so a few platforms with hundreds of them are left to the compact model.
fn prove(board: &Board, run: &Run, pause: &mut dyn FnMut()) {
    conclude(board, exact::solve(board, run, pause), run);
    if !run.stopped() && milp::is_small(&board.instance) {
        conclude(board, milp::solve(board, run), run);
    }
}

fn conclude(board: &Board, is_impossible: bool, run: &Run) {
    if is_impossible {
        run.prove_infeasible(reasons::after_proof(board, run));
    }
}
