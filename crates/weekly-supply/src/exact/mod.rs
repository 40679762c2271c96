//! The exact method: branch-and-bound on the voyage-based model.
//!
//! The top of the tree settles the fleet, best bound first, and is kept. Below it the search runs in rounds, depth
//! first, each for schedules under a higher target. A low target lets reduced costs rule out nearly all voyages,
//! and a round that ends proves its target.

mod branch;
mod dive;
mod layout;
mod node;
mod pricing;

use parking_lot::Mutex;

use self::branch::on_fleet;
use self::dive::{Diver, MOST_DIVERS, Round};
pub use self::layout::Layout;
use self::node::Node;
use super::board::Board;
use super::bound;
use super::voyages::Voyage;
use offing_engine::run::Run;
use offing_engine::simplex::{End, Simplex, Unit};

/// The memory for the top of the tree.
const MOST_BYTES: usize = 300 << 20;
/// How many times the work of the last round a round should take.
const GROWTH: f64 = 4.0;
/// Rounds shorter than this do not pay for more threads.
const LEAST_SHARED_WORK: u64 = 1_000_000;

/// What a thread does between nodes now and then. It is given its number, the work that it has done on the tree,
/// and the most promising fleets. It answers with the work at which it wants its next turn.
pub type Interlude<'a> = &'a (dyn Fn(usize, u64, &[Vec<usize>]) -> u64 + Sync);

pub struct Tree<'a> {
    board: &'a Board<'a>,
    layout: &'a Layout<'a>,
    divers: Vec<Diver<'a>>,
    /// Solved nodes that cover all schedules below the cutoff, the lowest bound first.
    frontier: Vec<Node>,
    /// The least bound of a node that had to be given up.
    given_up: f64,
    /// Every schedule costs less than this.
    ceiling: f64,
    /// The last round's target and work, and how far the next target lies above it.
    target: f64,
    last_work: u64,
    stride: f64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Open,
    /// It has proven all that it can.
    Finished,
    Infeasible,
}

impl<'a> Tree<'a> {
    /// Solves the root. Without a catalogue, voyages are generated.
    pub fn new(
        board: &'a Board,
        layout: &'a Layout,
        lp: Simplex<Unit>,
        catalogue: Option<Vec<Voyage>>,
        interlude: Interlude<'a>,
        run: &Run,
    ) -> Self {
        let diver = |thread| Diver::new(thread, layout, interlude);
        let mut tree = Self {
            board,
            layout,
            divers: (0..run.threads.min(MOST_DIVERS)).map(diver).collect(),
            frontier: Vec::new(),
            given_up: f64::INFINITY,
            ceiling: bound::ceiling(board.instance),
            target: f64::NEG_INFINITY,
            last_work: 0,
            stride: 0.0,
        };
        tree.plant(vec![Node::root(lp, catalogue, f64::NEG_INFINITY)], run);
        tree
    }

    /// The work done so far, in a repeatable measure.
    fn work(&self) -> u64 {
        self.divers.iter().map(|diver| diver.bench.scratch.work).sum()
    }

    /// The fleets that may still hold a better schedule, as vessels of each kind, the lowest bound first.
    fn fleets(&self) -> Vec<Vec<usize>> {
        let mut open: Vec<&Node> = self.frontier.iter().filter(|node| node.bound < self.cutoff()).collect();
        open.sort_by(|a, b| a.lp.objective().total_cmp(&b.lp.objective()));
        let mut fleets = Vec::new();
        for node in open {
            let counts = self.layout.kind_rows.iter().map(|row| node.lp.variables()[*row].value);
            let fleet: Vec<usize> = counts.clone().map(|count| count.round() as usize).collect();
            if counts.zip(&fleet).all(|(count, whole)| (count - *whole as f64).abs() < 1e-6) && !fleets.contains(&fleet)
            {
                fleets.push(fleet);
            }
        }
        fleets
    }

    /// Settles the top of the tree as far as the next target, and searches below it.
    pub fn advance(&mut self, run: &Run) -> Progress {
        while self.split(|tree| tree.frontier.first().map_or(0.0, |lowest| lowest.bound), run) {}
        if let Some(lowest) = self.frontier.first().map(|lowest| lowest.bound).filter(|lowest| *lowest < self.cutoff())
        {
            if self.stride == 0.0 {
                self.stride = 2e-4 * lowest.abs().max(1e-3 * (self.cutoff() - lowest));
            }
            let target = self.target.max(lowest) + self.stride;
            self.target = if target + self.stride >= self.cutoff() { self.cutoff() } else { target };
            while self.split(|tree| tree.target, run) {}
            self.search(run);
        }
        let (bound, cutoff) = (self.bound(), self.cutoff());
        self.publish();
        if bound >= self.ceiling && !self.board.best_cost().is_finite() {
            Progress::Infeasible
        } else if run.stopped() || bound >= cutoff.min(self.given_up) {
            Progress::Finished
        } else {
            Progress::Open
        }
    }

    fn cutoff(&self) -> f64 {
        self.board.cutoff().min(self.ceiling)
    }

    fn bound(&self) -> f64 {
        self.frontier.first().map_or(f64::INFINITY, |lowest| lowest.bound).min(self.given_up)
    }

    fn publish(&self) {
        if self.bound() < self.ceiling || self.board.best_cost().is_finite() {
            self.board.prove_bound(self.bound());
        }
    }

    /// Splits some nodes up to `limit` on their fleets, one for each thread. Gives whether there were any.
    fn split(&mut self, limit: impl Fn(&Self) -> f64, run: &Run) -> bool {
        let (limit, mut children) = (limit(self), Vec::new());
        if run.stopped() || self.frontier.iter().map(Node::bytes).sum::<usize>() > MOST_BYTES {
            return false;
        }
        while children.len() < self.divers.len() {
            let wanted = self.frontier.iter().take_while(|node| node.bound <= limit && node.bound < self.cutoff());
            let found = wanted.enumerate().find_map(|(index, node)| Some((index, on_fleet(node, self.layout)?)));
            let Some((index, branch)) = found else { break };
            let parent = self.frontier.remove(index);
            for (up, mut child) in [(false, parent.clone()), (true, parent)] {
                branch.apply(up, &mut child, &mut self.divers[0].bench);
                children.push(child);
            }
        }
        let any = !children.is_empty();
        self.plant(children, run);
        any
    }

    /// Solves nodes, and adds them to the frontier.
    fn plant(&mut self, mut nodes: Vec<Node>, run: &Run) {
        let cutoff = self.board.best_cost().min(self.ceiling);
        let mut ends = vec![End::Unfinished; nodes.len()];
        let (queue, fleets) = (Mutex::new(nodes.iter_mut().zip(&mut ends)), self.fleets());
        self.on_divers(|diver| {
            for (node, end) in std::iter::from_fn(|| queue.lock().next()) {
                *end = node.solve(cutoff, &mut diver.bench, run);
            }
            diver.pause_if_due(&fleets);
        });
        for (node, end) in nodes.into_iter().zip(ends) {
            match end {
                End::Optimal => self.frontier.push(node),
                End::Beyond => {}
                End::Unfinished => self.given_up = self.given_up.min(node.bound),
            }
        }
        self.frontier.sort_by(|a, b| a.bound.total_cmp(&b.bound));
        self.publish();
    }

    fn search(&mut self, run: &Run) {
        let (before, fleets, mut frontier) = (self.work(), self.fleets(), std::mem::take(&mut self.frontier));
        let round =
            Round::new(frontier.iter().filter(|node| node.bound < self.target).collect(), self.target, self.board, run);
        self.on_divers(|diver| round.work(diver, &fleets));
        let proven = round.proven();
        if proven < self.target.min(self.cutoff()) {
            self.given_up = self.given_up.min(proven);
        }
        frontier.iter_mut().for_each(|node| node.bound = node.bound.max(proven));
        self.frontier = frontier;
        let work = self.work() - before;
        let growth = work as f64 / self.last_work.max(LEAST_SHARED_WORK) as f64;
        self.stride *= (GROWTH.ln() / growth.max(1.01).ln()).clamp(0.5, 2.0);
        self.last_work = work;
    }

    fn on_divers(&mut self, work: impl Fn(&mut Diver) + Sync) {
        let helpers = if self.work() < LEAST_SHARED_WORK { 0 } else { usize::MAX };
        let Some((first, others)) = self.divers.split_first_mut() else { return };
        std::thread::scope(|scope| {
            for diver in others.iter_mut().take(helpers) {
                scope.spawn(|| work(diver));
            }
            work(first);
        });
    }
}
