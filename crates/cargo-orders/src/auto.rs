//! How each method puts search and proof together.

use std::cell::{Cell, LazyCell, RefCell};

use super::exact::{self, Node};
use super::heuristic::Search;
use super::incumbent::Incumbent;
use super::instance::Instance;
use super::plan::CargoPlan;
use super::searcher::Searcher;
use super::{CargoSink, bound, milp, reasons};
use offing_engine::effort;
use offing_engine::run::Run;
use offing_engine::threads::on_threads;
use offing_engine::tree::Tree;
use offing_model::options::Method;
use offing_model::stats::Reach;
use offing_planner::problem::Problem;

/// The search goes first, for this much effort times the cube of the jobs, as the proof is likely to take.
const FIRST_SEARCH_S: f64 = 4e-7;
const LONGEST_FIRST_SEARCH_S: f64 = 0.3;
/// The effort that the proof has to itself, after the first search. It closes most plans of the paper's size.
const HEAD_START_S: f64 = 0.03;
/// On one thread, this share of the time is kept for the search, in case a pass of labelling never ends.
const SHARE_AFTER: f64 = 0.15;
/// A searching thread takes up a node only if it can give it this much time for each second of search.
/// It may then overstay by a share of the run so far, since other threads may be waiting for that node.
const LEAST_LENT: f64 = 0.5;
const OVERDRAFT: f64 = 0.1;

pub fn solve(problem: &Problem<CargoPlan>, method: Method, run: &Run, sink: &CargoSink) {
    let instance = &Instance::new(problem);
    let incumbent = &Incumbent::new(instance, sink);
    if instance.jobs.is_empty() {
        incumbent.offer(&[]);
        return run.prove_bound(instance.fixed_cost);
    }
    let reasons = reasons::evident(instance);
    if !reasons.is_empty() {
        return run.prove_infeasible(reasons);
    }
    if !instance.is_under_way() {
        run.prove_bound(bound::radial_bound(instance));
    }
    if !instance.is_plain() && method != Method::Milp {
        run.limit_proof(Reach::Quick, "the proof does not carry all of this plan's rules");
        return on_threads(run.threads, |thread| Searcher::new(incumbent, run, thread).persevere());
    }
    let tree = &Tree::new(Node::default());
    let search = |thread| Searcher::new(incumbent, run, thread).persevere();
    match method {
        Method::Heuristic => on_threads(run.threads, search),
        Method::Exact => on_threads(run.threads, |thread| {
            prove(incumbent, tree, thread, &|| {}, run).unwrap_or_else(|| search(thread))
        }),
        Method::Milp if milp::solve(incumbent, run) => explain(incumbent, run),
        Method::Milp => {}
        Method::Auto => on_threads(run.threads, |thread| match thread {
            0 => lead(incumbent, tree, run),
            _ => search_and_help(incumbent, tree, thread, run),
        }),
    }
}

/// Proves, and then searches. With no other thread, the proof pauses for the search to have its share.
fn lead(incumbent: &Incumbent, tree: &Tree<Node>, run: &Run) {
    let (searcher, is_alone) = (RefCell::new(Searcher::new(incumbent, run, 0)), run.threads == 1);
    let longest_s = if is_alone { LONGEST_FIRST_SEARCH_S } else { HEAD_START_S };
    let mut owed_s = longest_s.min(FIRST_SEARCH_S * (incumbent.instance.jobs.len() as f64).powi(3));
    while owed_s > 0.0 && !run.stopped() {
        owed_s -= searcher.borrow_mut().take_turn();
    }
    let settled_s = Cell::new(effort::spent_s() + HEAD_START_S);
    let pause = || {
        let searcher = &mut *searcher.borrow_mut();
        while is_alone && settled_s.get() < effort::spent_s() && !run.stopped() {
            let (spent_s, lead) = (searcher.take_turn(), searcher.proof_lead());
            settled_s.update(|settled_s| settled_s + (1.0 + lead) * spent_s);
        }
    };
    prove(
        incumbent,
        tree,
        0,
        &pause,
        &run.for_at_most(run.remaining_s() * if is_alone { 1.0 - SHARE_AFTER } else { 1.0 }),
    );
    while !run.stopped() {
        searcher.borrow_mut().take_turn();
    }
}

/// Searches, and takes up nodes for as long as it takes to keep the proof's lead over the search.
fn search_and_help(incumbent: &Incumbent, tree: &Tree<Node>, thread: usize, run: &Run) {
    let (searcher, until_s) = (RefCell::new(Searcher::new(incumbent, run, thread)), Cell::new(0.0));
    let take_turn = || {
        let (searcher, began_s) = (&mut *searcher.borrow_mut(), run.elapsed_s());
        searcher.take_turn();
        let lent = (searcher.proof_lead() - 1.0) / 2.0;
        until_s.set(run.elapsed_s() + (run.elapsed_s() - began_s) * lent.max(LEAST_LENT));
        lent
    };
    // A node may take far longer than the search can spare.
    let pause = || {
        if run.elapsed_s() > until_s.get() + OVERDRAFT * run.elapsed_s() {
            take_turn();
        }
        1 + tree.idle_threads()
    };
    let mut prover = LazyCell::new(|| exact::prover(incumbent, &pause));
    while !run.stopped() {
        if take_turn() >= LEAST_LENT
            && tree.has_begun()
            && let Some(prover) = &mut *prover
        {
            while run.elapsed_s() < until_s.get() && tree.advance(prover, until_s.get() - run.elapsed_s(), run) {}
        }
    }
}

/// Works on the tree until it is done. `None` if the plan is too large for it.
fn prove(incumbent: &Incumbent, tree: &Tree<Node>, thread: usize, pause: &dyn Fn(), run: &Run) -> Option<()> {
    let pause = || {
        pause();
        1 + tree.idle_threads()
    };
    tree.work(&mut exact::prover(incumbent, &pause)?, run);
    if thread == 0 && tree.is_barren(run) {
        explain(incumbent, run);
    }
    Some(())
}

/// Records a proof that no schedule exists, with the orders that a search cannot fit in.
fn explain(incumbent: &Incumbent, run: &Run) {
    let brief = run.for_at_most(run.remaining_s() / 2.0);
    let mut search = Search::new(incumbent, &brief);
    search.descend((incumbent.instance.jobs.len() as u64).pow(3).clamp(100, 20_000), &mut run.rng(0));
    run.prove_infeasible(reasons::fleet_too_small(incumbent.instance, &search.left_out()));
}
