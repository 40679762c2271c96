//! How each method puts search and proof together.

use std::cell::{Cell, RefCell};

use super::board::Board;
use super::exact::{self, Node};
use super::heuristic::Search;
use super::instance::Instance;
use super::plan::CargoPlan;
use super::searcher::Searcher;
use super::{CargoSink, bound, milp, reasons};
use crate::engine::effort;
use crate::engine::run::Run;
use crate::engine::threads::on_threads;
use crate::engine::tree::Tree;
use crate::model::options::Method;
use crate::planners::problem::Problem;

/// The effort that the proof has to itself, after the first search. It closes most plans of the paper's size.
const HEAD_START_S: f64 = 0.03;
/// On one thread, this share of the time is kept for the search, in case a pass of labelling never ends.
const SHARE_AFTER: f64 = 0.15;

pub fn solve(problem: &Problem<CargoPlan>, method: Method, run: &Run, sink: &CargoSink) {
    let instance = &Instance::new(problem);
    let board = &Board::new(instance, sink);
    if instance.jobs.is_empty() {
        board.offer(&[]);
        return run.prove_bound(instance.fixed_cost);
    }
    let reasons = reasons::evident(instance);
    if !reasons.is_empty() {
        return run.prove_infeasible(reasons);
    }
    run.prove_bound(bound::radial_bound(instance));
    let tree = &Tree::new(Node::default());
    let search = |thread| Searcher::new(board, run, thread).persevere();
    match method {
        Method::Heuristic => on_threads(run.threads, search),
        Method::Exact => {
            on_threads(run.threads, |thread| prove(board, tree, thread, &|| {}, run).unwrap_or_else(|| search(thread)))
        }
        Method::Milp if milp::solve(board, run) => explain(board, run),
        Method::Milp => {}
        Method::Auto => on_threads(run.threads, |thread| match thread {
            0 => lead(board, tree, run),
            _ => search_and_help(board, tree, thread, run),
        }),
    }
}

/// Proves, and then searches. With no other thread, the proof pauses for the search to have its share.
fn lead(board: &Board, tree: &Tree<Node>, run: &Run) {
    first_search(board, run);
    let (searcher, is_alone) = (RefCell::new(Searcher::new(board, run, 0)), run.threads == 1);
    let settled_s = Cell::new(effort::spent_s() + HEAD_START_S);
    let pause = || {
        let searcher = &mut *searcher.borrow_mut();
        while is_alone && settled_s.get() < effort::spent_s() && !run.stopped() {
            let (spent_s, lead) = (searcher.take_turn(), searcher.proof_lead());
            settled_s.update(|settled_s| settled_s + (1.0 + lead) * spent_s);
        }
    };
    prove(board, tree, 0, &pause, &run.for_at_most(run.remaining_s() * if is_alone { 1.0 - SHARE_AFTER } else { 1.0 }));
    while !run.stopped() {
        searcher.borrow_mut().take_turn();
    }
}

/// Searches, and takes up nodes for as long as it takes to keep the proof's lead over the search.
fn search_and_help(board: &Board, tree: &Tree<Node>, thread: usize, run: &Run) {
    let threads = || 1 + tree.idle_threads();
    let (mut searcher, mut prover, mut owed_s) = (Searcher::new(board, run, thread), None, 0.0);
    while !run.stopped() {
        let began_s = run.elapsed_s();
        if owed_s > 0.0
            && let Some(prover) = prover.get_or_insert_with(|| exact::prover(board, &threads))
            && tree.advance(prover, owed_s, run)
        {
            owed_s -= run.elapsed_s() - began_s;
        } else {
            let began_s = run.elapsed_s();
            searcher.take_turn();
            owed_s = owed_s.min(0.0) + (run.elapsed_s() - began_s) * (searcher.proof_lead() - 1.0) / 2.0;
        }
    }
}

/// Works on the tree until it is done. `None` if the plan is too large for it.
fn prove(board: &Board, tree: &Tree<Node>, thread: usize, pause: &dyn Fn(), run: &Run) -> Option<()> {
    let pause = || {
        pause();
        1 + tree.idle_threads()
    };
    tree.work(&mut exact::prover(board, &pause)?, run);
    if thread == 0 && tree.is_barren(run) {
        explain(board, run);
    }
    Some(())
}

/// A short search, in proportion to the likely length of the proof. Gives the jobs that it could not place.
fn first_search(board: &Board, run: &Run) -> Vec<usize> {
    let (mut search, jobs, rng) = (Search::new(board, run), board.instance.jobs.len() as u64, &mut run.rng(u64::MAX));
    let steps = (jobs.pow(3) / 4).clamp(100, 20_000);
    // The short descents give a good schedule at once.
    [steps / 64, steps / 8, steps].into_iter().for_each(|steps| search.descend(steps, rng));
    search.left_out()
}

/// Records a proof that no schedule exists, with the orders that a search cannot fit in.
fn explain(board: &Board, run: &Run) {
    let left_out = first_search(board, &run.for_at_most(run.remaining_s() / 2.0));
    run.prove_infeasible(reasons::fleet_too_small(board.instance, &left_out));
}
