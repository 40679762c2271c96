//! Branch-cut-and-price. A column is one vessel's day: its trips, stops and head counts.

mod branch;
mod completion;
mod cuts;
mod loading;
mod menu;
mod network;
mod pricers;
mod prices;
mod pricing;
mod ramp;
mod relaxation;
mod rows;
mod tolls;

use std::collections::BTreeMap;

use self::network::Nodes;
use self::pricers::{Care, Pricers};
use self::relaxation::Relaxation;
use self::rows::{Pattern, Row};
use super::board::Board;
use super::instance::Instance;
use super::plan::BASE;
use super::route::Route;
use crate::engine::highs::LpEnd;
use crate::engine::master::Converged;
use crate::engine::run::Run;
use crate::engine::tree::{self, Brancher, Expansion};

/// Rounds of cuts at the root and in other nodes.
const ROOT_ROUNDS: usize = 30;
const NODE_ROUNDS: usize = 1;
/// Cutting ends once a round moves the master by less than this share.
const LEAST_RISE: f64 = 1e-3;
const BRANCHES_TRIED: usize = 6;

/// By day: the base, and then the platforms that are its nodes, in ascending order.
type Sites = [Vec<usize>];

/// A solution of the master.
struct Point {
    /// By day: the routes in use, and how much.
    used: Vec<Vec<(Pattern, f64)>>,
    /// By day and site.
    backlogs: BTreeMap<(usize, usize), f64>,
}

/// Searches until the proof is complete, the run stops, or the plan turns out too large to price.
/// It calls `pause` before each round of column generation. Gives whether it has proven that there is no schedule.
pub fn solve(board: &Board, run: &Run, pause: &mut dyn FnMut()) -> bool {
    let instance = &board.instance;
    let sites: Vec<Vec<usize>> =
        (0..instance.days.len()).map(|day| [BASE].into_iter().chain(instance.worth_a_stop(day)).collect()).collect();
    let fits = sites.iter().all(|sites| sites.len() <= Nodes::BITS as usize);
    let Some(pricers) = fits.then(|| Pricers::new(instance, &sites)).flatten() else { return false };
    let mut search = Search {
        board,
        sites: &sites,
        relaxation: Relaxation::new(instance, &sites),
        pricers,
        bounded: Vec::new(),
        pause,
    };
    let bound = tree::search(&mut search, Vec::new(), run, |bound| run.prove_bound(bound));
    bound == f64::INFINITY && run.best_cost() == f64::INFINITY
}

/// A row of the master, with the least and the most that it may be.
type Decision = (usize, f64, f64);

struct Search<'a> {
    board: &'a Board<'a>,
    sites: &'a Sites,
    relaxation: Relaxation<'a>,
    pricers: Pricers<'a>,
    /// The rows that the last node gave bounds.
    bounded: Vec<usize>,
    pause: &'a mut dyn FnMut(),
}

impl Brancher for Search<'_> {
    type Node = Vec<Decision>;

    fn expand(&mut self, node: &Self::Node, run: &Run, proven: &mut dyn FnMut(f64)) -> Expansion<Self::Node> {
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
            self.board.give_hint(point.favoured_routes(&self.board.instance));
            let routes = point.whole_routes();
            let is_whole = routes.map(|routes| self.board.offer(routes, run)).is_some();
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
                return Expansion::Split { bound, children: sides.map(|side| [node, &[side][..]].concat()).into() };
            }
        }
    }
}

impl Search<'_> {
    fn enter(&mut self, node: &[Decision]) {
        let mut bounds: BTreeMap<usize, (f64, f64)> =
            self.bounded.drain(..).map(|row| (row, (f64::NEG_INFINITY, f64::INFINITY))).collect();
        for (row, lower, upper) in node {
            let held = bounds.entry(*row).or_insert((*lower, *upper));
            *held = (held.0.max(*lower), held.1.min(*upper));
            self.bounded.push(*row);
        }
        bounds
            .into_iter()
            .for_each(|(row, (lower, upper))| self.relaxation.master.lp.set_row_bounds(row, lower, upper));
    }

    fn converge(&mut self, care: Care, run: &Run, proven: &mut dyn FnMut(f64)) -> Converged {
        (self.pause)();
        self.take_best_routes();
        self.pricers.begin(care);
        let Relaxation { master, rows, .. } = &mut self.relaxation;
        master.converge(run, proven, |solution| self.pricers.price(rows, solution, run, self.board.free_threads(run)))
    }

    /// Prices for a while with each person's dual capped near a fair share of a trip, which finds sensible routes
    /// far sooner than the wild duals of a master that has hardly any.
    fn warm_up(&mut self, run: &Run) {
        self.converge(Care::Hasty, run, &mut |_| {});
        self.relaxation.lift_caps();
    }

    fn add_cuts(&mut self, point: &Point) -> bool {
        let cuts = cuts::separate(&self.board.instance, self.sites, point);
        cuts.into_iter().fold(false, |added, cut| self.relaxation.add_cut(cut) | added)
    }

    /// Takes the routes of the best schedule, which the search may have found in the meantime.
    fn take_best_routes(&mut self) {
        let routes = self.board.best_routes().into_iter().flatten();
        for column in routes.filter_map(|route| self.relaxation.rows.column(route)) {
            self.relaxation.master.add(column);
        }
    }

    /// The two sides of the branch that raises the master most, without pricing. The cheaper side is first.
    fn best_branch(&mut self, node: &[Decision], point: &Point, objective: f64, run: &Run) -> Option<[Decision; 2]> {
        let room = (run.cutoff() - objective).max(1e-6);
        let mut best = None::<(f64, [Decision; 2])>;
        for (row, value) in branch::candidates(point).into_iter().take(BRANCHES_TRIED) {
            let row = self.relaxation.branch_row(&row);
            let mut sides = [(row, value.ceil(), f64::INFINITY), (row, f64::NEG_INFINITY, value.floor())];
            let gains = sides.map(|side| {
                self.enter(&[node, &[side]].concat());
                let LpEnd::Optimal(solution) = self.relaxation.master.lp.solve(run) else { return 0.0 };
                (solution.objective - objective).clamp(1e-6, room)
            });
            if gains[1] < gains[0] {
                sides.reverse();
            }
            let score = gains[0] * gains[1];
            if best.is_none_or(|(best, _)| score > best) {
                best = Some((score, sides));
            }
            if score >= room * room || run.stopped() {
                break;
            }
        }
        best.map(|(_, sides)| sides)
    }
}

impl Point {
    /// The schedule that it is, if it uses every route whole.
    fn whole_routes(&self) -> Option<Vec<Route>> {
        let used = self.used.iter().flatten();
        let routes =
            used.clone().flat_map(|(pattern, value)| std::iter::repeat_n(&pattern.route, value.round() as usize));
        used.clone().all(|(_, value)| branch::is_whole(*value)).then(|| routes.cloned().collect())
    }

    /// The routes in most use, as long as each has a vessel and mostly stops where the others do not.
    fn favoured_routes(&self, instance: &Instance) -> Vec<Route> {
        let mut routes: Vec<Route> = Vec::new();
        for used in &self.used {
            let mut used: Vec<&(Pattern, f64)> = used.iter().collect();
            used.sort_by(|a, b| b.1.total_cmp(&a.1));
            let (first, mut served) = (routes.len(), 0);
            for (pattern, value) in used {
                let sailing = routes[first..].iter().filter(|route| route.shift == pattern.route.shift).count();
                let is_new =
                    *value > 0.5 || 4 * (pattern.visited() & served).count_ones() <= pattern.visited().count_ones();
                if is_new && sailing < instance.shift(&pattern.route).members.len() {
                    served |= pattern.visited();
                    routes.push(pattern.route.clone());
                }
            }
        }
        routes
    }

    fn backlog(&self, day: usize, site: usize) -> f64 {
        self.backlogs.get(&(day, site)).copied().unwrap_or(0.0)
    }

    fn value(&self, row: &Row) -> f64 {
        let routes = row.measures.iter().flat_map(|(day, measure)| {
            self.used[*day].iter().map(|(pattern, value)| value * f64::from(measure.of(pattern)))
        });
        routes
            .chain(row.backlogs.iter().map(|(day, site, divisor)| self.backlog(*day, *site) / f64::from(*divisor)))
            .sum()
    }
}
