//! How each method puts the solvers together.

use std::cell::{Cell, LazyCell};

use super::board::Board;
use super::exact::{Prover, Team};
use super::{bound, heuristic, milp, reasons};
use offing_engine::run::Run;
use offing_engine::threads::on_threads;
use offing_model::options::Method;

/// The search has stalled after this many sweeps in a row that find nothing better.
const PATIENCE: usize = 5;
/// The share of the time that is kept for the search after a proof on one thread.
const SHARE_AFTER: f64 = 0.25;
/// On one thread, the proof pauses for a sweep of this many steps for each round of column generation so far, whenever their number doubles.
const EFFORT_PER_ROUND: u64 = 5;
/// With this many platforms in a day, a searching thread gives the proof as long as its last sweep took, and as long
/// again for each in a row that found nothing. A smaller proof gets far more. A larger one is out of reach, and the
/// schedule matters most, so it gets nothing until the search has long stalled.
const EVEN_PLATFORMS: f64 = 16.0;
const MOST_HELP: f64 = 8.0;
/// Past this many days, the tree grows so fast that the help falls again.
const FEW_DAYS: f64 = 7.0;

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
        Method::Exact => {
            prove(board, run, |team, _| team.tree.work(&mut LazyCell::new(|| Prover::new(team, &|| {})), run))
        }
        Method::Milp => conclude(board, milp::solve(board, run), run),
    }
    // A plan that is too large for the method asked for still gets a schedule.
    if run.best_cost() == f64::INFINITY && !run.stopped() && method != Method::Heuristic {
        search(board, PATIENCE, run);
    }
}

fn auto(board: &Board, run: &Run) {
    let proof = &run.for_at_most(run.remaining_s() * if run.threads == 1 { 1.0 - SHARE_AFTER } else { 1.0 });
    prove(board, proof, |team, thread| {
        if thread > 0 {
            return search_and_help(board, team, thread, run);
        }
        let rounds = Cell::new(0_u64);
        let pause = || {
            rounds.update(|rounds| rounds + 1);
            if run.threads == 1 && rounds.get().is_power_of_two() && (4..=512).contains(&rounds.get()) {
                heuristic::sweep(board, EFFORT_PER_ROUND * rounds.get(), 0, proof);
            }
        };
        team.tree.work(&mut Prover::new(team, &pause), proof);
    });
    search(board, 4 * PATIENCE, run);
}

/// Sweeps, and gives the proof more of its time the longer they find nothing better.
fn search_and_help(board: &Board, team: &Team, thread: usize, run: &Run) {
    let (mut sweeps, mut prover) = (heuristic::Sweeps::default(), LazyCell::new(|| Prover::new(team, &|| {})));
    let help = (EVEN_PLATFORMS / team.most_platforms().max(1) as f64).powi(4).min(MOST_HELP)
        * (FEW_DAYS / board.instance.days.len() as f64).min(1.0).powi(2);
    while !run.stopped() && !team.tree.is_over() {
        let began_s = run.elapsed_s();
        let stalls = sweeps.next(board, thread, run);
        if help < 1.0 && stalls < 4 * PATIENCE {
            continue;
        }
        let until_s = run.elapsed_s() + (run.elapsed_s() - began_s) * help * (1 + stalls) as f64;
        while run.elapsed_s() < until_s && team.tree.advance(&mut prover, until_s - run.elapsed_s(), run) {}
    }
}

fn search(board: &Board, patience: usize, run: &Run) {
    on_threads(run.threads, |thread| heuristic::persevere(board, thread, patience, run));
}

/// Runs `work` on each thread, with its number.
/// Pricing counts people one by one, so a few platforms with hundreds of them are left to the compact model.
fn prove(board: &Board, run: &Run, work: impl Fn(&Team, usize) + Sync) {
    if let Some(team) = Team::new(board) {
        on_threads(run.threads, |thread| work(&team, thread));
        conclude(board, team.tree.is_barren(run), run);
    }
    if !run.stopped() && milp::is_small(&board.instance) {
        on_threads(run.threads, |thread| match thread {
            0 => conclude(board, milp::solve(board, run), run),
            _ => heuristic::persevere(board, thread, PATIENCE, run),
        });
    }
}

fn conclude(board: &Board, is_impossible: bool, run: &Run) {
    if is_impossible {
        run.prove_infeasible(reasons::after_proof(board, run));
    }
}
