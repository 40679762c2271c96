//! How each method puts search and proof together.

use rand::RngExt;

use super::board::Board;
use super::exact::{self, Diver, Node};
use super::heuristic::Search;
use super::instance::Instance;
use super::plan::CargoPlan;
use super::{CargoSink, bound, milp, reasons};
use crate::engine::Rng;
use crate::engine::run::Run;
use crate::engine::threads::{on_threads, portfolio};
use crate::engine::tree::Tree;
use crate::model::options::Method;
use crate::planners::problem::Problem;

/// Moves for each job: in the first descent, and in the longest. Each descent is twice as long as the last.
const FIRST_STEPS: u64 = 10;
const MOST_STEPS: u64 = 1_280;
/// Routes are combined once descents are this long.
const COMBINING_STEPS: u64 = 160;
/// The share of a stalled search's descents that start from nothing.
const RESTART_CHANCE: f64 = 0.7;
/// Moves for each job without a better schedule, after which `heuristic` ends.
const PATIENCE: u64 = 15_000;
/// Within this gap the proof is in sight, and a search that has stalled gives it most of its time.
const NEAR_PROOF: f64 = 0.04;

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
    let solver = Solver { board, tree: Tree::new(Node::default()) };
    match method {
        Method::Heuristic => on_threads(run.threads, |thread| solver.search(run, thread)),
        Method::Exact => {
            on_threads(run.threads, |thread| solver.prove(run, thread).unwrap_or_else(|| solver.search(run, thread)))
        }
        Method::Milp if milp::solve(board, run) => solver.explain(run),
        Method::Milp => {}
        Method::Auto => {
            let prove = |run: &Run| {
                solver.first_search(run);
                solver.prove(run, 0);
            };
            portfolio(run, prove, |run, thread| solver.search_and_help(run, thread));
        }
    }
}

struct Solver<'a> {
    board: &'a Board<'a>,
    tree: Tree<Node>,
}

impl Solver<'_> {
    /// A short search, in proportion to the likely length of the proof. Gives the jobs that it could not place.
    fn first_search(&self, run: &Run) -> Vec<usize> {
        let (mut search, jobs) = (Search::new(self.board, run), self.board.instance.jobs.len() as u64);
        search.descend((jobs.pow(3) / 4).clamp(100, 20_000), &mut run.rng(u64::MAX));
        search.left_out()
    }

    fn search(&self, run: &Run, thread: usize) {
        let mut searcher = Searcher::new(self, run, thread);
        while searcher.stalled < PATIENCE && !run.stopped() {
            searcher.take_turn();
        }
    }

    /// Works on the tree until it is done. `None` if the plan is too large for it.
    fn prove(&self, run: &Run, thread: usize) -> Option<()> {
        self.tree.work(&mut exact::prover(self.board)?, run);
        if thread == 0 && self.tree.is_barren(run) {
            self.explain(run);
        }
        Some(())
    }

    fn search_and_help(&self, run: &Run, thread: usize) {
        let (mut searcher, mut prover, mut credit_s) = (Searcher::new(self, run, thread), None, 0.0);
        while !run.stopped() {
            let (began_s, proof) = (run.elapsed_s(), run.proof());
            if credit_s > 0.0
                && let Some(prover) = prover.get_or_insert_with(|| exact::prover(self.board))
                && self.tree.advance(prover, 0.0, run)
            {
                credit_s -= run.elapsed_s() - began_s;
                continue;
            }
            searcher.take_turn();
            if thread > 0 && proof.bound > (1.0 - NEAR_PROOF) * proof.best {
                credit_s += (run.elapsed_s() - began_s) * (searcher.stalled / COMBINING_STEPS).min(6) as f64;
            }
        }
    }

    /// Records a proof that no schedule exists, with the orders that a search cannot fit in.
    fn explain(&self, run: &Run) {
        let left_out = self.first_search(&run.for_at_most(run.remaining_s() / 2.0));
        run.prove_infeasible(reasons::fleet_too_small(self.board.instance, &left_out));
    }
}

/// Descents, and between them, for about as long, attempts to combine the routes that they met.
struct Searcher<'a> {
    solver: &'a Solver<'a>,
    run: &'a Run,
    search: Search<'a>,
    diver: Diver<'a>,
    rng: Rng,
    /// Moves for each job: in the next descent, and since the last better schedule.
    steps: u64,
    stalled: u64,
    /// The time that combining is owed.
    credit_s: f64,
    is_dive_next: bool,
}

impl<'a> Searcher<'a> {
    fn new(solver: &'a Solver, run: &'a Run, thread: usize) -> Self {
        Self {
            solver,
            run,
            search: Search::new(solver.board, run),
            diver: Diver::new(solver.board.instance, &solver.board.pool),
            rng: run.rng(thread as u64),
            steps: FIRST_STEPS,
            stalled: 0,
            credit_s: 0.0,
            is_dive_next: false,
        }
    }

    fn take_turn(&mut self) {
        let (before, began_s) = (self.run.best_cost(), self.run.elapsed_s());
        if self.steps < COMBINING_STEPS || self.credit_s <= 0.0 {
            if self.stalled >= COMBINING_STEPS && self.rng.random_bool(RESTART_CHANCE) {
                self.search.restart(self.moves(), &mut self.rng);
            } else {
                self.search.descend(self.moves(), &mut self.rng);
            }
            self.credit_s += self.run.elapsed_s() - began_s;
            (self.steps, self.stalled) = ((2 * self.steps).min(MOST_STEPS), self.stalled + self.steps);
        } else {
            self.combine();
            self.credit_s -= self.run.elapsed_s() - began_s;
        }
        if self.run.best_cost() < before {
            self.stalled = 0;
        }
    }

    /// A dive is of no use until it is finished, so it may overdraw its time.
    fn combine(&mut self) {
        let run = self.run;
        if !self.is_dive_next {
            exact::recombine(self.solver.board, self.steps as usize / 8, &run.for_at_most(self.credit_s));
        } else if let Some(rotas) =
            self.diver.dive(&run.for_at_most(self.credit_s.max(run.elapsed_s() / 2.0)), &mut self.rng)
        {
            self.search.polish(&rotas, self.moves() / 4, &mut self.rng);
        }
        self.is_dive_next = !self.is_dive_next || self.rng.random_bool(0.4);
    }

    fn moves(&self) -> u64 {
        self.steps * self.solver.board.instance.jobs.len() as u64
    }
}
