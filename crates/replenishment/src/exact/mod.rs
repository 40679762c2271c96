//! Branch-and-price over whole itineraries, from a Lagrangian bound that also serves plans too large for it.

mod ascent;
mod branching;
mod day_graph;
mod features;
mod master;
mod node;
mod offers;
mod outlook;
mod pricing;
mod relaxation;
mod tariff;

pub use self::node::Team;
pub use self::relaxation::Relaxation;
use super::board::Board;
use super::bound;
use super::heuristic::Search;
use offing_engine::run::Run;
use offing_engine::threads::on_threads;

/// The most rows of a master problem, beyond which its dense basis is too slow.
const MOST_ROWS: usize = 700;
/// Pricing recurses once for each day, and keeps a toll for each leg of each day.
const MOST_DAYS: usize = 200;
const MOST_TOLLS: usize = 1_000_000;
/// With no more parcels than this, the root converges sooner without the ascent.
const FEW_PARCELS: usize = 100;

pub fn solve(board: &Board, run: &Run) {
    // The tree prunes by a schedule, and on a large plan would never find one of its own.
    Search::new(board).first_schedule(run);
    let Some(relaxation) = Relaxation::new(board.instance, run) else { return };
    if let Some(team) = root(board, &relaxation, MOST_ROWS, run) {
        on_threads(run.threads, |_| team.work(usize::MAX, run));
    }
}

/// Raises the Lagrangian bound where the tree would be slow to. Gives a team for the tree if its master has at most `most_rows`.
pub fn root<'a>(board: &'a Board, relaxation: &'a Relaxation, most_rows: usize, run: &Run) -> Option<Team<'a>> {
    let (instance, parcels, mut prices) = (relaxation.instance, relaxation.parcels.len(), Vec::new());
    bound::least_costs(instance, run, |cost| prices.push(cost));
    prices.resize(parcels, 0.0);
    let suits_tree = parcels + instance.ships.len() <= most_rows
        && instance.days <= MOST_DAYS
        && instance.days * instance.sites.pow(2) <= MOST_TOLLS;
    if !suits_tree || parcels > FEW_PARCELS {
        prices = ascent::ascend(relaxation, prices, run);
    }
    suits_tree.then(|| Team::new(board, relaxation, prices))
}
