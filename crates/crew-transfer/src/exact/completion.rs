//! Lower bounds on the rest of a route, by which pricing drops nearly all orders of stops.
//!
//! Under each toll, the ends of trips are listed backwards by time and platforms alone, with every stop
//! taken to be both as cheap and as quick as it can be.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::network::{Network, Nodes, SPANS};
use super::prices::{Cuts, Prices};
use super::ramp::Ramp;
use super::tolls::{ByToll, TOLLS, Tolls};
use offing_engine::EPSILON;
use offing_engine::members;
use offing_engine::run::Run;

/// A toll with more ends than this costs more than it saves, and is dropped.
const MOST_ENDS: usize = 20_000;
/// So is one with more than a few, and this many times those of the leanest toll: it is far from tight.
const FEW_ENDS: usize = 300;
const MOST_ENDS_RATIO: usize = 4;
/// About 100 MB.
const MOST_QUEUED: usize = 1_500_000;
/// What later trips can earn is rounded to this many levels.
const LEVELS: f64 = 6.0;

pub struct Completion<'a> {
    network: &'a Network<'a>,
    prices: &'a Prices,
    tolls: &'a Tolls,
    /// Reduced costs down to minus this are found exactly.
    margin: f64,
    /// By toll and node: the ends that no other beats, cheapest first.
    ends: Vec<Vec<End>>,
    /// By toll: how many more ends it may have. A toll with none to spare gives no bound.
    room: [usize; TOLLS],
    /// By node and span: the cheapest end under each toll, whatever came before.
    cheapest: Vec<[ByToll; SPANS]>,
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
    toll: u8,
}

/// A route that is about to sail a leg, after which service can `start` at the soonest.
#[derive(Clone, Copy)]
pub struct Approach {
    pub start: f64,
    pub leg_h: f64,
    pub visited: Nodes,
    pub touched: Cuts,
}

/// Ends still to be extended, the latest first.
#[derive(Default)]
struct Queue {
    order: BinaryHeap<(u64, Reverse<i64>, u32)>,
    ends: Vec<End>,
}

impl Queue {
    fn push(&mut self, end: End) {
        self.order.push((end.latest.max(0.0).to_bits(), Reverse((1e3 * end.cost) as i64), self.ends.len() as u32));
        self.ends.push(end);
    }

    fn pop(&mut self) -> Option<End> {
        self.order.pop().map(|(_, _, index)| self.ends[index as usize])
    }
}

impl<'a> Completion<'a> {
    /// `None` if there are too many ends, or the run stops.
    pub fn new(network: &'a Network, prices: &'a Prices, tolls: &'a Tolls, tolerance: f64, run: &Run) -> Option<Self> {
        let mut completion = Self {
            network,
            prices,
            tolls,
            margin: tolerance.max(0.03 * prices.opening.abs()),
            ends: vec![Vec::new(); TOLLS * network.nodes.len()],
            room: std::array::from_fn(|toll| if toll < tolls.distinct { MOST_ENDS } else { 0 }),
            cheapest: vec![[[f64::INFINITY; TOLLS]; SPANS]; network.nodes.len()],
            later_trips: Vec::new(),
        };
        completion.list_ends(run)?;
        completion.tabulate();
        Some(completion)
    }

    /// Under each toll, the least cost from a start of service at `node` on.
    #[inline]
    pub fn cheapest(&self, node: usize, start: f64) -> &ByToll {
        &self.cheapest[node][self.network.span(start)]
    }

    /// The least that trips from this moment on can add.
    pub fn later_trips(&self, ready: f64) -> f64 {
        self.later_trips.iter().rev().find(|(latest, _)| ready <= latest + EPSILON).map_or(0.0, |(_, cost)| *cost)
    }

    /// Whether, under a toll, a route that is about to sail to `node` and some end from there together cost less than `room`.
    pub fn has_end(&self, toll: usize, node: usize, route: &Approach, so_far: &Ramp, room: f64) -> bool {
        let (prices, Approach { start, leg_h, visited, touched }) = (self.prices, *route);
        let fits = |end: &End| {
            // A reward that both parts have taken is due only once, unless together they complete a cover.
            let twice = || {
                prices.rewards(touched & end.touched)
                    - prices.cover_rewards(touched & end.touched, |nodes| nodes & !(visited | end.visited) == 0)
            };
            (end.visited & visited == 0) & (start <= end.latest + EPSILON)
                && so_far.cost_by(end.latest - leg_h + EPSILON) + end.cost + twice() < room
        };
        self.room[toll] == 0
            || self.ends[self.list(toll, node)].iter().take_while(|end| so_far.cost + end.cost < room).any(fits)
    }

    /// No route costs less than this, if the best that these bounds let through costs `found`.
    pub fn least(&self, found: f64) -> f64 {
        // Past the margin, each later trip may earn as much again as the bounds allowed for.
        if found >= -self.margin { found } else { found * self.network.most_trips() as f64 }
    }

    fn list(&self, toll: usize, node: usize) -> usize {
        toll * self.network.nodes.len() + node
    }

    /// Labels backwards from the close of day, under all tolls at once, since later trips are bounded by the best of them.
    ///
    /// Later trips are never taken to earn more than the cost of sailing at all, and a margin. If they did, they would be a
    /// negative column by themselves, and a shorter one. So pricing still finds a column whenever there is one.
    fn list_ends(&mut self, run: &Run) -> Option<()> {
        let (network, prices) = (self.network, self.prices);
        let floor = prices.prefixes.iter().map(|(_, dual)| dual.min(0.0)).sum::<f64>() - prices.opening - self.margin;
        let floor = if network.most_trips() > 1 { floor.min(0.0) } else { 0.0 };
        let (mut queue, mut best_trip, mut later) = (Queue::default(), [0.0_f64; TOLLS], 0.0);
        self.arrive_home(network.closes, 0.0, &mut queue);
        while let Some(end) = queue.pop() {
            if queue.ends.len() > MOST_QUEUED || (queue.order.len() % 1024 == 1023 && run.stopped()) {
                return None;
            }
            let toll = usize::from(end.toll);
            if end.node == 0 {
                best_trip[toll] = best_trip[toll].min(end.cost);
            } else if self.room[toll] > 0 && !self.is_beaten(&end) {
                self.settle(end);
                self.extend(&end, if later > floor { best_trip[toll] } else { f64::NEG_INFINITY }, &mut queue);
            }
            if end.node == 0 || self.room[toll] == 0 {
                let bound =
                    (0..TOLLS).filter(|toll| self.room[*toll] > 0).map(|toll| best_trip[toll]).fold(floor, f64::max);
                if bound < later {
                    later = (floor * (bound / floor * LEVELS).ceil() / LEVELS).min(bound);
                    self.later_trips.push((end.latest, later));
                    self.arrive_home(end.latest - network.instance.turnaround_h, later, &mut queue);
                }
            }
        }
        self.room.iter().any(|room| *room > 0).then_some(())
    }

    fn settle(&mut self, end: End) {
        let (toll, list) = (usize::from(end.toll), self.list(end.toll.into(), end.node.into()));
        let place = self.ends[list].partition_point(|rival| rival.cost < end.cost);
        self.ends[list].insert(place, end);
        self.room[toll] -= 1;
        let fewest = self.room.iter().max().map_or(0, |room| MOST_ENDS - room);
        if MOST_ENDS - self.room[toll] > FEW_ENDS + MOST_ENDS_RATIO * fewest {
            self.room[toll] = 0;
        }
    }

    fn arrive_home(&self, latest: f64, cost: f64, queue: &mut Queue) {
        for toll in (0..TOLLS).filter(|toll| self.room[*toll] > 0) {
            self.extend(
                &End { cost, latest, visited: 0, touched: 0, node: 0, toll: toll as u8 },
                f64::NEG_INFINITY,
                queue,
            );
        }
    }

    /// Queues each end that has one stop more in front, and as node 0 the whole trip, if it beats `best_trip`.
    fn extend(&self, end: &End, best_trip: f64, queue: &mut Queue) {
        let (network, prices, next, toll) = (self.network, self.prices, usize::from(end.node), usize::from(end.toll));
        let trip = End {
            cost: end.cost + prices.leg(0, next) - self.tolls.refunds[toll],
            latest: end.latest - network.leg_h.get(0, next),
            node: 0,
            ..*end
        };
        if trip.cost < best_trip && trip.latest >= network.opens - EPSILON {
            queue.push(trip);
        }
        for node in members(network.platforms() & !end.visited & !network.premature(next, end.latest)) {
            let (stop, ramp) = (&network.nodes[node], &self.tolls.stops[node][toll]);
            let latest = stop.closes.min(end.latest - network.leg_h.get(node, next) - stop.shortest_stop_h);
            if latest >= stop.opens - EPSILON && ramp.cost.is_finite() {
                let (visited, touched) = (end.visited | 1 << node, end.touched | prices.touching[node]);
                let cost =
                    end.cost + prices.leg(node, next) + ramp.cost - prices.stop_rewards(node, end.touched, visited);
                let longer = End { cost, latest, visited, touched, node: node as u8, toll: end.toll };
                if !self.is_beaten(&longer) {
                    queue.push(longer);
                }
            }
        }
    }

    /// The ends listed so far may all start as late as this one.
    fn is_beaten(&self, end: &End) -> bool {
        let (prices, barred) = (self.prices, end.visited | self.network.premature(end.node.into(), end.latest));
        let rivals = &self.ends[self.list(end.toll.into(), end.node.into())];
        rivals.iter().take_while(|rival| rival.cost <= end.cost + EPSILON).any(|rival| {
            let (lead, lost) = (end.visited & !rival.visited, barred & !end.visited);
            let ahead = || {
                prices.cover_rewards(end.touched, |nodes| {
                    nodes & lead != 0 && nodes & lost == 0 && nodes & !end.visited != 0
                })
            };
            rival.visited & !barred == 0
                && rival.cost + prices.rewards(rival.touched & !end.touched) + ahead() <= end.cost + EPSILON
        })
    }

    fn tabulate(&mut self) {
        for (node, spans) in self.cheapest.iter_mut().enumerate() {
            spans[SPANS - 1] = self.room.map(|room| if room == 0 { f64::NEG_INFINITY } else { f64::INFINITY });
            for end in self.ends.iter().skip(node).step_by(self.network.nodes.len()).flatten() {
                let cell = &mut spans[self.network.span(end.latest + 1e-6)][usize::from(end.toll)];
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
