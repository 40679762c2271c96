//! What each method runs, and how `auto` shares its threads between search and proof.

use super::board::Board;
use super::exact::{Team, dive};
use super::heuristic::{Heat, Search};
use super::instance::Instance;
use super::plan::Maintenance;
use super::route::Tour;
use super::{bound, milp};
use offing_engine::Rng;
use offing_engine::run::Run;
use offing_engine::threads::{on_threads, portfolio};
use offing_model::options::Method;
use offing_planner::planner::SinkOf;
use offing_planner::problem::Problem;

/// The search has stalled after this many rounds in a row that find nothing better.
const PATIENCE: usize = 8;
/// With no more jobs than this, exact pricing ends in seconds, and gains from every thread that it can have.
const FEW_JOBS: usize = 64;

pub fn solve<const K: usize>(problem: &Problem<Maintenance>, method: Method, run: &Run, sink: &SinkOf<Maintenance>) {
    let instance = match Instance::<K>::new(problem) {
        Ok(instance) => instance,
        Err(reasons) => return run.prove_infeasible(reasons),
    };
    let board = Board::new(&instance, problem, sink);
    Search::new(&board, run).descend(None, Heat::Low, 0, &mut run.rng(0));
    bound::prove(&instance, run);
    if run.stopped() {
        return;
    }
    let team = matches!(method, Method::Auto | Method::Exact).then(|| Team::new(&board)).flatten();
    match (method, &team) {
        (Method::Milp, _) => milp::solve(&board, run),
        (Method::Auto, Some(team)) => auto(&board, team, run),
        (_, Some(team)) => {
            warm_up(&board, run);
            on_threads(run.threads, |_| _ = team.work(f64::INFINITY, run));
        }
        (_, None) => {
            on_threads(run.threads, |thread| Rounds::new(&board, thread, run).until(|stalls| stalls >= PATIENCE))
        }
    }
}

/// One thread proves. The others search, and help with the proof when they stall, or sooner if it is in reach.
fn auto<const K: usize>(board: &Board<K>, team: &Team<K>, run: &Run) {
    let is_in_reach = || team.is_brisk() || board.instance.jobs.len() <= FEW_JOBS;
    let prove = |run: &Run| {
        warm_up(board, run);
        team.work(f64::INFINITY, run);
    };
    portfolio(run, prove, |run, thread| {
        let mut rounds = Rounds::new(board, thread, run);
        loop {
            rounds.until(|stalls| stalls >= if is_in_reach() { 1 } else { PATIENCE });
            if run.stopped() || !team.work(if is_in_reach() { 2.0 } else { 0.5 } * run.elapsed_s(), run) {
                break;
            }
        }
        rounds.until(|stalls| stalls >= PATIENCE);
    });
}

/// A short search, which gives the proof a schedule to beat and columns to start from.
fn warm_up<const K: usize>(board: &Board<K>, run: &Run) {
    let (jobs, brief) = (board.instance.jobs.len() as u64, run.for_at_most(0.5 * run.remaining_s()));
    board.to_proof.leave(Search::new(board, &brief).descend(None, Heat::High, jobs * jobs, &mut run.rng(1)));
}

/// The search, in rounds of growing length.
struct Rounds<'a, const K: usize> {
    board: &'a Board<'a, K>,
    run: &'a Run,
    search: Search<'a, K>,
    rng: Rng,
    steps: u64,
    from_proof: Vec<Tour<K>>,
}

impl<'a, const K: usize> Rounds<'a, K> {
    fn new(board: &'a Board<K>, thread: usize, run: &'a Run) -> Self {
        let (search, rng) = (Search::new(board, run), run.rng(2 + thread as u64));
        Self { board, run, search, rng, steps: 50 * board.instance.jobs.len() as u64, from_proof: Vec::new() }
    }

    /// `is_enough` sees how many rounds in a row have found nothing better.
    fn until(&mut self, is_enough: impl Fn(usize) -> bool) {
        let mut stalls = 0;
        while !is_enough(stalls) && !self.run.stopped() {
            let before = self.run.best_cost();
            self.round(if stalls % 2 == 0 { Heat::Low } else { Heat::High });
            stalls = if self.run.best_cost() < before { 0 } else { stalls + 1 };
        }
    }

    /// Anneals the best schedule, dives on the tours met on the way, and anneals what the dive gives.
    fn round(&mut self, heat: Heat) {
        let (board, run, began) = (self.board, self.run, self.run.elapsed_s());
        let mut tours = self.search.descend(None, heat, self.steps, &mut self.rng);
        board.to_proof.leave(tours.clone());
        self.from_proof.extend(board.to_search.take());
        tours.extend(self.from_proof.iter().cloned());
        // On a large plan the master is slow, and a dive must not starve the annealing.
        let start = dive(board.instance, tours, &mut self.rng, &run.for_at_most(1.0 + run.elapsed_s() - began));
        if !start.is_empty() {
            self.search.descend(Some(&start), Heat::Low, self.steps, &mut self.rng);
        }
        self.steps += self.steps / 4;
    }
}
