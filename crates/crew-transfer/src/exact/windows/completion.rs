//! Lower bounds on the rest of a route, by which pricing drops nearly all orders of stops.
//!
//! Under each multiplier, the ends of trips are listed backwards by time and platforms alone, with every stop
//! taken to be both as cheap and as quick as it can be.

use std::collections::BinaryHeap;

use super::multipliers::{ByMultiplier, MULTIPLIERS, Multipliers};
use super::rewards::{Cuts, Rewards};
use super::time_cost::TimeCost;
use crate::exact::network::{Network, Nodes, SPANS};
use crate::exact::prices::Prices;
use crate::parameters::PARAMETERS;
use offing_engine::EPSILON;
use offing_engine::run::Run;
use offing_engine::{effort, members};

/// About 100 MB.
const MOST_QUEUED: usize = 1_500_000;
/// What later trips can earn is rounded to this many levels.
const LEVELS: f64 = 6.0;

pub struct Completion<'a> {
    network: &'a Network<'a>,
    prices: &'a Prices,
    rewards: &'a Rewards,
    multipliers: &'a Multipliers,
    /// Reduced costs down to minus this are found exactly.
    margin: f64,
    /// By multiplier and node: the ends that no other dominates, cheapest first.
    ends: Vec<Vec<End>>,
    /// By multiplier: how many more ends it may have. A multiplier with none to spare gives no bound.
    room: [usize; MULTIPLIERS],
    /// By node and span: the cheapest end under each multiplier, whatever came before.
    cheapest: Vec<[ByMultiplier; SPANS]>,
    /// Latest first: by leaving the base no later than a moment, further trips may add as little as this.
    later_trips: Vec<(f64, f64)>,
}

/// The rest of a trip from the start of service at `node`, and all later trips.
#[derive(Clone, Copy)]
struct End {
    cost: f64,
    latest: f64,
    visited: Nodes,
    touched: Cuts,
    node: u8,
    multiplier: u8,
}

/// A route that is about to sail a leg, after which service can `start` at the soonest.
#[derive(Clone, Copy)]
pub struct Approach {
    pub start: f64,
    pub leg_h: f64,
    pub visited: Nodes,
    pub touched: Cuts,
}

/// Ends still to be extended: the latest first, and of those the cheapest.
#[derive(Default)]
struct Queue {
    /// From the highest bits: the latest start, the cost negated, and the index.
    order: BinaryHeap<u128>,
    ends: Vec<End>,
}

impl Queue {
    fn push(&mut self, end: End) {
        let cheapness = (i64::from(i32::MAX) - i64::from((16.0 * end.cost) as i32)) as u128;
        self.order.push(u128::from(end.latest.max(0.0).to_bits()) << 64 | cheapness << 32 | self.ends.len() as u128);
        self.ends.push(end);
    }

    fn pop(&mut self) -> Option<End> {
        self.order.pop().map(|key| self.ends[key as u32 as usize])
    }
}

impl<'a> Completion<'a> {
    /// `None` if there are too many ends, or the run stops.
    pub fn new(
        network: &'a Network,
        prices: &'a Prices,
        rewards: &'a Rewards,
        multipliers: &'a Multipliers,
        tolerance: f64,
        run: &Run,
    ) -> Option<Self> {
        let mut completion = Self {
            network,
            prices,
            rewards,
            multipliers,
            margin: tolerance.max(0.03 * prices.opening.abs()),
            ends: vec![Vec::new(); MULTIPLIERS * network.nodes.len()],
            room: std::array::from_fn(
                |multiplier| if multiplier < multipliers.distinct { PARAMETERS.most_labels } else { 0 },
            ),
            cheapest: vec![[[f64::INFINITY; MULTIPLIERS]; SPANS]; network.nodes.len()],
            later_trips: Vec::new(),
        };
        completion.list_ends(run)?;
        completion.tabulate();
        Some(completion)
    }

    /// Under each multiplier, the least cost from a start of service at `node` on.
    #[inline]
    pub fn cheapest(&self, node: usize, start: f64) -> &ByMultiplier {
        &self.cheapest[node][self.network.span(start)]
    }

    /// The least that trips from this moment on can add.
    pub fn later_trips(&self, ready: f64) -> f64 {
        self.later_trips.iter().rev().find(|(latest, _)| ready <= latest + EPSILON).map_or(0.0, |(_, cost)| *cost)
    }

    /// Whether, under a multiplier, a route that is about to sail to `node` and some end from there together cost less than `room`.
    pub fn has_end(&self, multiplier: usize, node: usize, route: &Approach, so_far: &TimeCost, room: f64) -> bool {
        let (rewards, Approach { start, leg_h, visited, touched }) = (self.rewards, *route);
        let fits = |end: &End| {
            // A reward that both parts have taken is due only once, unless together they complete a cover.
            let twice = || {
                rewards.of_cuts(touched & end.touched)
                    - rewards.of_covers(touched & end.touched, |nodes| nodes & !(visited | end.visited) == 0)
            };
            (end.visited & visited == 0) & (start <= end.latest + EPSILON)
                && so_far.cost_by(end.latest - leg_h + EPSILON) + end.cost + twice() < room
        };
        self.room[multiplier] == 0
            || self.ends[self.list(multiplier, node)].iter().take_while(|end| so_far.cost + end.cost < room).any(fits)
    }

    /// No route costs less than this, if the best that these bounds let through costs `found`.
    pub fn least(&self, found: f64) -> f64 {
        // Past the margin, each later trip may earn as much again as the bounds allowed for.
        if found >= -self.margin || self.network.origin != 0 { found } else { found * self.prices.trips as f64 }
    }

    fn list(&self, multiplier: usize, node: usize) -> usize {
        multiplier * self.network.nodes.len() + node
    }

    /// Labels backwards from the close of day, under all multipliers at once, since later trips are bounded by the best of them.
    ///
    /// Later trips are never taken to earn more than the cost of sailing at all, and a margin. If they did, they would be a
    /// negative column by themselves, and a shorter one. So pricing still finds a column whenever there is one.
    fn list_ends(&mut self, run: &Run) -> Option<()> {
        let (network, prices) = (self.network, self.prices);
        let floor = prices.prefixes.iter().map(|(_, dual)| dual.min(0.0)).sum::<f64>() - prices.opening - self.margin;
        let floor = match (prices.trips, network.origin) {
            (0 | 1, _) => 0.0,
            (_, 0) => floor.min(0.0),
            // After a trip under way, later trips are no column by themselves.
            _ => f64::NEG_INFINITY,
        };
        let (mut queue, mut best_trip, mut later) = (Queue::default(), [0.0_f64; MULTIPLIERS], 0.0);
        self.arrive_home(network.closes, 0.0, &mut queue);
        while let Some(end) = queue.pop() {
            if queue.ends.len() > MOST_QUEUED || (queue.order.len() % 1024 == 1023 && run.stopped()) {
                return None;
            }
            let multiplier = usize::from(end.multiplier);
            effort::spend(60);
            if end.node == 0 {
                best_trip[multiplier] = best_trip[multiplier].min(end.cost);
            } else if self.room[multiplier] > 0 && !self.is_dominated(&end) {
                self.settle(end);
                self.extend(&end, if later > floor { best_trip[multiplier] } else { f64::NEG_INFINITY }, &mut queue);
            }
            if end.node == 0 || self.room[multiplier] == 0 {
                let bound = (0..MULTIPLIERS)
                    .filter(|multiplier| self.room[*multiplier] > 0)
                    .map(|multiplier| best_trip[multiplier])
                    .fold(floor, f64::max);
                if bound < later {
                    later = match floor.is_finite() {
                        true => (floor * (bound / floor * LEVELS).ceil() / LEVELS).min(bound),
                        false => bound * (1.0 + 0.5 / LEVELS),
                    };
                    self.later_trips.push((end.latest, later));
                    self.arrive_home(end.latest - network.instance.turnaround_h, later, &mut queue);
                }
            }
        }
        self.room.iter().any(|room| *room > 0).then_some(())
    }

    fn settle(&mut self, end: End) {
        let (multiplier, list) = (usize::from(end.multiplier), self.list(end.multiplier.into(), end.node.into()));
        let place = self.ends[list].partition_point(|other| other.cost < end.cost);
        self.ends[list].insert(place, end);
        self.room[multiplier] -= 1;
        let fewest = self.room.iter().max().map_or(0, |room| PARAMETERS.most_labels - room);
        if PARAMETERS.most_labels - self.room[multiplier] > PARAMETERS.few_labels + PARAMETERS.labels_ratio * fewest {
            self.room[multiplier] = 0;
        }
    }

    fn arrive_home(&self, latest: f64, cost: f64, queue: &mut Queue) {
        for multiplier in (0..MULTIPLIERS).filter(|multiplier| self.room[*multiplier] > 0) {
            self.extend(
                &End { cost, latest, visited: 0, touched: 0, node: 0, multiplier: multiplier as u8 },
                f64::NEG_INFINITY,
                queue,
            );
        }
    }

    /// Queues each end that has one stop more in front, and as node 0 the whole trip, if it is cheaper than `best_trip`.
    fn extend(&self, end: &End, best_trip: f64, queue: &mut Queue) {
        let (network, rewards, next, multiplier) =
            (self.network, self.rewards, usize::from(end.node), usize::from(end.multiplier));
        let trip = End {
            cost: end.cost + rewards.leg(0, next) - self.multipliers.refunds[multiplier],
            latest: end.latest - network.leg_h.get(0, next),
            node: 0,
            ..*end
        };
        if trip.cost < best_trip && trip.latest >= network.opens - EPSILON {
            queue.push(trip);
        }
        for node in members(network.platforms() & !end.visited & !network.premature(next, end.latest)) {
            let (stop, curve) = (&network.nodes[node], &self.multipliers.stops[node][multiplier]);
            let latest = stop.closes.min(end.latest - network.leg_h.get(node, next) - stop.shortest_stop_h);
            if latest >= stop.opens - EPSILON && curve.cost.is_finite() {
                let (visited, touched) = (end.visited | 1 << node, end.touched | rewards.touching[node]);
                let cost =
                    end.cost + rewards.leg(node, next) + curve.cost - rewards.of_stop(node, end.touched, visited);
                let longer = End { cost, latest, visited, touched, node: node as u8, multiplier: end.multiplier };
                if !self.is_dominated(&longer) {
                    queue.push(longer);
                }
            }
        }
    }

    /// The ends listed so far may all start as late as this one.
    fn is_dominated(&self, end: &End) -> bool {
        let (rewards, barred) = (self.rewards, end.visited | self.network.premature(end.node.into(), end.latest));
        let others = &self.ends[self.list(end.multiplier.into(), end.node.into())];
        effort::spend(25 + others.len() / 2);
        others.iter().take_while(|other| other.cost <= end.cost + EPSILON).any(|other| {
            let (lead, lost) = (end.visited & !other.visited, barred & !end.visited);
            let ahead = || {
                rewards
                    .of_covers(end.touched, |nodes| nodes & lead != 0 && nodes & lost == 0 && nodes & !end.visited != 0)
            };
            other.visited & !barred == 0
                && other.cost + rewards.of_cuts(other.touched & !end.touched) + ahead() <= end.cost + EPSILON
        })
    }

    fn tabulate(&mut self) {
        effort::spend(MULTIPLIERS * SPANS * self.cheapest.len());
        for (node, spans) in self.cheapest.iter_mut().enumerate() {
            spans[SPANS - 1] = self.room.map(|room| if room == 0 { f64::NEG_INFINITY } else { f64::INFINITY });
            for end in self.ends.iter().skip(node).step_by(self.network.nodes.len()).flatten() {
                let cell = &mut spans[self.network.span(end.latest + 1e-6)][usize::from(end.multiplier)];
                *cell = cell.min(end.cost);
            }
            for span in (1..SPANS).rev() {
                let later = spans[span];
                spans[span - 1]
                    .iter_mut()
                    .zip(later)
                    .for_each(|(cell, later)| *cell = if later < *cell { later } else { *cell });
            }
        }
    }
}
