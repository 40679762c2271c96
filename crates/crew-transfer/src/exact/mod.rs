//! Branch-cut-and-price. A column is one vessel's day: its trips, stops and head counts.

mod branch;
mod completion;
mod cuts;
mod loading;
mod menu;
mod network;
mod node;
mod point;
mod pricers;
mod prices;
mod pricing;
mod ramp;
mod relaxation;
mod rows;
mod tolls;

use std::sync::OnceLock;

use parking_lot::Mutex;

use self::cuts::Cut;
use self::network::Nodes;
use self::node::Node;
pub use self::node::Prover;
use self::point::Point;
use self::pricers::Pricers;
use super::board::Board;
use super::plan::BASE;
use super::route::Route;
use offing_engine::tree::Tree;

/// By day: the base, and then the platforms that are its nodes, in ascending order.
type Sites = [Vec<usize>];

/// What the threads of a proof share.
pub struct Team<'a> {
    board: &'a Board<'a>,
    sites: Vec<Vec<usize>>,
    pub tree: Tree<Node>,
    /// Every cut that a thread has found.
    cuts: Mutex<Vec<Cut>>,
    /// The columns with which the root ended.
    root_routes: OnceLock<Vec<Route>>,
}

impl<'a> Team<'a> {
    /// `None` if the plan is too large to price.
    pub fn new(board: &'a Board) -> Option<Self> {
        let instance = &board.instance;
        let sites: Vec<Vec<usize>> = (0..instance.days.len())
            .map(|day| [BASE].into_iter().chain(instance.worth_a_stop(day)).collect())
            .collect();
        let fits = sites.iter().all(|sites| sites.len() <= Nodes::BITS as usize) && Pricers::suit(instance, &sites);
        fits.then(|| Self {
            board,
            sites,
            tree: Tree::new(Node::default()),
            cuts: Mutex::default(),
            root_routes: OnceLock::new(),
        })
    }

    /// In any one day.
    pub fn most_platforms(&self) -> usize {
        self.sites.iter().map(|sites| sites.len() - 1).max().unwrap_or(0)
    }
}
