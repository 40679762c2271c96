//! Branch-and-price over tours, with subset-row cuts.
//!
//! Once a node's gap is small, the sets of jobs that could still be in a better schedule are listed, and the
//! nodes below it price by looking through those listings.

mod branch;
mod choice;
mod columns;
mod cuts;
mod dive;
mod listing;
mod pricing;
mod relaxation;
mod scout;
mod sequence;
mod sets;
mod source;
mod team;
#[cfg(test)]
mod tests;
mod timetable;

use std::sync::Arc;

pub use self::dive::dive;
pub use self::team::Team;

use self::branch::{Decisions, open_questions};
use self::choice::Chooser;
use self::columns::distinct;
use self::dive::dive_within;
use self::listing::Listing;
use self::relaxation::{Prices, Relaxation};
use self::source::{Proof, Source};
use super::board::Board;
use super::heuristic::{Heat, Search};
use super::instance::Instance;
use super::route::Tour;
use offing_engine::highs::LpSolution;
use offing_engine::master::{Converged, Priced};
use offing_engine::run::Run;
use offing_engine::tree::{Brancher, Expansion};
use offing_engine::triples::Triple;

/// Cuts end at the root after this many rounds that each close less than [`STALL`] of the gap.
const MOST_STALLS: usize = 2;
const STALL: f64 = 0.03;
/// Pricing ends early once what it could still gain is under this share of the node's gap.
const NEAR: f64 = 0.1;
/// Dives for better schedules come at ever longer intervals, up to this many nodes.
const NODES_PER_DIVE: u64 = 32;

/// One thread's part of the proof.
struct Prover<'a, const K: usize> {
    team: &'a Team<'a, K>,
    board: &'a Board<'a, K>,
    instance: &'a Instance<'a, K>,
    relaxation: Relaxation<K>,
    source: Source<'a, K>,
    chooser: Chooser,
    nodes: u64,
}

#[derive(Clone)]
struct Node<const K: usize> {
    decisions: Decisions,
    /// For each shift, if they have been listed, the sets that it needs.
    listings: Vec<Option<Listing<K>>>,
    /// A schedule with a set that is not listed costs at least this.
    complete_below: f64,
    /// The tours of its parent's solution, and the cuts that bound it, for whichever master takes it up.
    tours: Arc<[Tour<K>]>,
    cuts: Arc<[Triple]>,
}

/// A master that is priced out, or near enough.
struct Solved<const K: usize> {
    solution: LpSolution,
    prices: Prices<K>,
    proof: Proof,
}

impl<const K: usize> Brancher for Prover<'_, K> {
    type Node = Node<K>;

    fn expand(&mut self, node: &Node<K>, _: f64, run: &Run, proven: &mut dyn FnMut(f64)) -> Expansion<Node<K>> {
        self.nodes += 1;
        let mut node = node.clone();
        self.relaxation.add(self.instance, node.tours.iter().cloned().chain(self.board.best().unwrap_or_default()));
        self.relaxation.restore_cuts(&node.cuts);
        if !self.relaxation.impose(self.instance, &node.decisions) {
            return Expansion::Closed(node.cap(f64::INFINITY));
        }
        self.source.enter(&node.decisions, self.board.to_proof.take());
        match self.tighten(&mut node, run, proven) {
            Err(bound) => Expansion::Closed(node.cap(bound)),
            Ok((bound, solved)) => self.split(&node, node.cap(bound), &solved.solution, run),
        }
    }
}

impl<'a, const K: usize> Prover<'a, K> {
    fn new(team: &'a Team<K>) -> Self {
        let (board, instance) = (team.board, team.board.instance);
        Self {
            team,
            board,
            instance,
            relaxation: Relaxation::new(instance),
            source: Source::new(team),
            chooser: Chooser::default(),
            nodes: 0,
        }
    }

    /// Prices and cuts until the node has to be split. The error is the bound at which it can be closed instead.
    fn tighten(&mut self, node: &mut Node<K>, run: &Run, proven: &mut dyn FnMut(f64)) -> Result<(f64, Solved<K>), f64> {
        let (instance, is_root) = (self.instance, node.decisions.0.is_empty());
        let (mut bound, mut stalls, mut rounds) = (f64::NEG_INFINITY, 0, 0);
        loop {
            let solved =
                self.solve(node, run, &mut |better| proven(node.cap(better))).map_err(|reached| reached.max(bound))?;
            stalls += usize::from(solved.proof.bound - bound <= STALL * (run.cutoff() - solved.proof.bound));
            bound = bound.max(solved.proof.bound);
            let used = self.relaxation.book.used(&solved.solution);
            if open_questions(instance, &self.relaxation.book.groups, &used).is_empty() {
                // With no question open, a solution may still mix two orders of one set.
                self.board.offer(distinct(
                    used.into_iter().filter(|(_, value)| *value > 1e-4).map(|(tour, _)| tour).collect(),
                ));
                return Err(bound);
            }
            let is_dive_due = self.nodes.is_power_of_two() || self.nodes.is_multiple_of(NODES_PER_DIVE);
            if rounds == 0 && is_dive_due {
                self.seek_schedule(&node.decisions, run);
            }
            if bound >= run.cutoff() {
                return Err(bound);
            }
            self.source.list(node, &solved.prices, &solved.proof, run);
            rounds += 1;
            let may_cut =
                if is_root { stalls < MOST_STALLS } else { rounds == 1 && node.listings.iter().all(Option::is_some) };
            if !(may_cut && self.relaxation.cut(&solved.solution, &used)) {
                return Ok((bound, solved));
            }
        }
    }

    fn split(&mut self, node: &Node<K>, bound: f64, solution: &LpSolution, run: &Run) -> Expansion<Node<K>> {
        let Self { team, instance, relaxation, chooser, .. } = self;
        let open = chooser.shortlist(instance, &relaxation.book, &node.decisions, solution);
        let (tours, cuts) = (relaxation.book.basic_tours(solution), relaxation.book.binding_cuts(solution));
        let parent = Node { tours, cuts, ..node.clone() };
        relaxation.thin_out(solution, Relaxation::room(instance) / 2);
        let (question, likelier) = chooser.choose(instance, relaxation, &node.decisions, open, solution.objective, run);
        let child = |answer| Node { decisions: node.decisions.and(&question, answer), ..parent.clone() };
        team.set_brisk(self.source.is_brisk());
        Expansion::Split { bound, children: vec![child(likelier), child(!likelier)] }
    }

    /// Generates columns until none is worth having. The error is the bound at which the node can be closed.
    fn solve(&mut self, node: &Node<K>, run: &Run, proven: &mut dyn FnMut(f64)) -> Result<Solved<K>, f64> {
        let Self { instance, relaxation, source, .. } = self;
        let mut room = Relaxation::room(instance);
        loop {
            let Relaxation { master, book } = relaxation;
            let (mut last, mut is_crowded) = (None, false);
            let end = master.converge(run, proven, |solution| {
                let may_pause = !book.is_artificial(solution);
                is_crowded = may_pause && book.tours.len() > room;
                if is_crowded {
                    return Priced { columns: Vec::new(), bound: None };
                }
                let (prices, value, used) =
                    (book.prices(instance, solution), instance.fixed_cost + solution.objective, book.used(solution));
                let (tours, proof) = source.columns(node, &prices, value, &used, run);
                let bound = proof.as_ref().map(|proof| proof.bound);
                let is_near = bound
                    .is_some_and(|bound| run.cutoff().is_finite() && value - bound < NEAR * (run.cutoff() - value));
                let ends = is_near && may_pause && !open_questions(instance, &book.groups, &used).is_empty();
                last = proof.map(|proof| (prices, proof));
                Priced { columns: if ends { Vec::new() } else { book.new_columns(instance, tours) }, bound }
            });
            match (end, last) {
                (Converged::Solved { solution, .. }, _) if is_crowded => relaxation.thin_out(&solution, room / 2),
                (Converged::Solved { solution, .. }, Some((prices, proof))) => {
                    return Ok(Solved { solution, prices, proof });
                }
                (Converged::Solved { bound, .. } | Converged::Closed(bound), _) => return Err(bound),
            }
            // The room grows, so that dropping and finding the same columns cannot go on for ever.
            room += room / 20;
        }
    }

    /// Dives from a node and anneals what comes of it, then the best schedule. The other searches get the root's columns too.
    fn seek_schedule(&self, decisions: &Decisions, run: &Run) {
        let tours: Vec<_> = self.relaxation.book.tours.iter().filter(|tour| decisions.allow(tour)).cloned().collect();
        if decisions.0.is_empty() {
            self.board.to_search.leave(tours.clone());
        }
        let rng = &mut run.rng(self.nodes << 8);
        let start = dive_within(self.instance, decisions.clone(), tours, rng, run);
        let (mut search, steps) = (Search::new(self.board, run), (self.instance.jobs.len() as u64).pow(2));
        search.descend(Some(&start), Heat::Low, steps, rng);
        search.descend(None, Heat::Low, steps, rng);
    }
}

impl<const K: usize> Node<K> {
    fn root(instance: &Instance<K>) -> Self {
        let (decisions, listings) = (Decisions::default(), vec![None; instance.shifts.len()]);
        Self { decisions, listings, complete_below: f64::INFINITY, tours: Arc::default(), cuts: Arc::default() }
    }

    /// What a bound over the node's listings proves of the node.
    fn cap(&self, bound: f64) -> f64 {
        bound.min(self.complete_below)
    }
}
