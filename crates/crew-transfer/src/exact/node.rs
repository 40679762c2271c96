//! The work at one node of the tree: price, cut and split.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::point::Point;
use super::pricers::{Care, FEW_NODES, Pricers};
use super::relaxation::Relaxation;
use super::rows::Row;
use super::{Team, branch, cuts};
use crate::route::Route;
use offing_engine::highs::LpEnd;
use offing_engine::master::Converged;
use offing_engine::run::Run;
use offing_engine::tree::{Brancher, Expansion};

/// Rounds of cuts at the root and in other nodes.
const ROOT_ROUNDS: usize = 30;
const NODE_ROUNDS: usize = 1;
/// Cutting ends once a round moves the master by less than this share.
const LEAST_RISE: f64 = 1e-3;
const BRANCHES_TRIED: usize = 4;

/// A row of the master, with the least and the most that it may be.
type Decision = (Arc<Row>, f64, f64);

#[derive(Default)]
pub struct Node {
    decisions: Vec<Decision>,
    /// Those of its parent's solution, for whichever master takes it up.
    routes: Arc<[Route]>,
}

/// One thread's part of the proof.
pub struct Prover<'a> {
    team: &'a Team<'a>,
    relaxation: Relaxation<'a>,
    pricers: Pricers<'a>,
    /// The rows that the last node gave bounds.
    bounded: Vec<usize>,
    /// How many of the team's cuts it has.
    cuts_taken: usize,
    /// It has not had a node yet.
    is_fresh: bool,
    pause: &'a dyn Fn(),
}

impl Brancher for Prover<'_> {
    type Node = Node;

    fn expand(&mut self, node: &Node, _: f64, run: &Run, proven: &mut dyn FnMut(f64)) -> Expansion<Node> {
        let (board, Node { decisions: node, routes }) = (self.team.board, node);
        if std::mem::take(&mut self.is_fresh)
            && let Some(routes) = self.team.root_routes.get()
        {
            self.relaxation.lift_caps();
            self.take_routes(routes.iter().cloned());
        }
        self.take_cuts();
        self.take_routes(routes.iter().cloned());
        self.enter(node);
        let (mut rounds, mut reached) = (if node.is_empty() { ROOT_ROUNDS } else { NODE_ROUNDS }, f64::NEG_INFINITY);
        let mut care = if rounds > 0 { Care::Hasty } else { Care::Tolerant };
        if node.is_empty() {
            self.warm_up(run);
        }
        loop {
            let (solution, bound) = match self.converge(care, run, proven) {
                Converged::Solved { solution, bound } => (solution, bound),
                Converged::Closed(bound) => return Expansion::Closed(bound),
            };
            let point = self.relaxation.point(&solution);
            board.give_hint(point.favoured_routes(&board.instance));
            let routes = point.whole_routes();
            let is_whole = routes.map(|routes| board.offer(routes, run)).is_some();
            let taken = self.pricers.care;
            if taken.is_none() || bound >= run.cutoff() || (is_whole && taken == Some(Care::Strict)) {
                return Expansion::Closed(bound);
            }
            self.relaxation.thin_out(&solution);
            let is_moving = (solution.objective - std::mem::replace(&mut reached, solution.objective)).abs()
                > LEAST_RISE * solution.objective;
            if is_whole {
                care = Care::Strict;
            } else if rounds > 0 && is_moving && self.add_cuts(&point) {
                rounds -= 1;
            } else if taken == Some(Care::Hasty) {
                (care, reached) = (Care::Tolerant, f64::NEG_INFINITY);
            } else {
                let Some(sides) = self.best_branch(node, &point, solution.objective, run) else {
                    return Expansion::Closed(bound);
                };
                let columns = self.relaxation.master.columns.iter();
                self.team.root_routes.get_or_init(|| columns.map(|(_, pattern)| pattern.route.clone()).collect());
                let routes: Arc<[Route]> =
                    point.used.iter().flatten().map(|(pattern, _)| pattern.route.clone()).collect();
                let child = |side| Node { decisions: [node, &[side][..]].concat(), routes: routes.clone() };
                return Expansion::Split { bound, children: sides.map(child).into() };
            }
        }
    }
}

impl<'a> Prover<'a> {
    /// It calls `pause` before each run of column generation.
    pub fn new(team: &'a Team, pause: &'a dyn Fn()) -> Self {
        let (instance, sites) = (&team.board.instance, &team.sites);
        let (relaxation, pricers) = (Relaxation::new(instance, sites), Pricers::new(instance, sites));
        Self { team, relaxation, pricers, bounded: Vec::new(), cuts_taken: 0, is_fresh: true, pause }
    }

    fn enter(&mut self, node: &[Decision]) {
        let mut bounds: BTreeMap<usize, (f64, f64)> =
            self.bounded.drain(..).map(|row| (row, (f64::NEG_INFINITY, f64::INFINITY))).collect();
        for (row, lower, upper) in node {
            let row = self.relaxation.branch_row(row);
            let held = bounds.entry(row).or_insert((*lower, *upper));
            *held = (held.0.max(*lower), held.1.min(*upper));
            self.bounded.push(row);
        }
        bounds
            .into_iter()
            .for_each(|(row, (lower, upper))| self.relaxation.master.lp.set_row_bounds(row, lower, upper));
    }

    fn converge(&mut self, care: Care, run: &Run, proven: &mut dyn FnMut(f64)) -> Converged {
        (self.pause)();
        self.take_routes(self.team.board.best_routes().into_iter().flatten());
        self.pricers.begin(care);
        let Relaxation { master, rows, .. } = &mut self.relaxation;
        master.converge(run, proven, |solution| {
            self.pricers.price(rows, solution, run, 1 + self.team.tree.idle_threads())
        })
    }

    /// Prices for a while with each person's dual capped near a fair share of a trip, which finds sensible routes
    /// far sooner than the wild duals of a master that has hardly any.
    fn warm_up(&mut self, run: &Run) {
        if self.team.sites.iter().any(|sites| sites.len() > FEW_NODES) {
            self.converge(Care::Hasty, run, &mut |_| {});
        }
        self.relaxation.lift_caps();
    }

    fn add_cuts(&mut self, point: &Point) -> bool {
        let mut cuts = cuts::separate(&self.team.board.instance, &self.team.sites, point);
        cuts.retain(|cut| self.relaxation.add_cut(cut.clone()));
        let is_any = !cuts.is_empty();
        self.team.cuts.lock().extend(cuts);
        is_any
    }

    /// Takes the cuts that other threads have found.
    fn take_cuts(&mut self) {
        let cuts = self.team.cuts.lock()[self.cuts_taken..].to_vec();
        self.cuts_taken += cuts.len();
        cuts.into_iter().filter(|(row, _)| !row.measures.is_empty()).for_each(|cut| _ = self.relaxation.add_cut(cut));
    }

    fn take_routes(&mut self, routes: impl Iterator<Item = Route>) {
        for column in routes.filter_map(|route| self.relaxation.rows.column(route)) {
            self.relaxation.master.add(column);
        }
    }

    /// The two sides of the branch that raises the master most, without pricing. The cheaper side is first.
    fn best_branch(&mut self, node: &[Decision], point: &Point, objective: f64, run: &Run) -> Option<[Decision; 2]> {
        let room = (run.cutoff() - objective).max(1e-6);
        let mut best = None::<(f64, [Decision; 2])>;
        for (row, value) in branch::candidates(point).into_iter().take(BRANCHES_TRIED) {
            let row = Arc::new(row);
            let mut sides = [(row.clone(), value.ceil(), f64::INFINITY), (row, f64::NEG_INFINITY, value.floor())];
            let gains = sides.clone().map(|side| {
                self.enter(&[node, &[side]].concat());
                let LpEnd::Optimal(solution) = self.relaxation.master.lp.solve(run) else { return 0.0 };
                (solution.objective - objective).clamp(1e-6, room)
            });
            if gains[1] < gains[0] {
                sides.reverse();
            }
            let score = gains[0] * gains[1];
            if best.as_ref().is_none_or(|(best, _)| score > *best) {
                best = Some((score, sides));
            }
            if score >= room * room || run.stopped() {
                break;
            }
        }
        best.map(|(_, sides)| sides)
    }
}
