//! The best head counts for a given order of stops.
//!
//! Two relaxations, one without the clock and one without the seats, are solved backwards along the route.
//! They dismiss most routes by themselves, and guide a depth-first search over the rest.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::menu::{Choice, Menu, keep_falling};
use super::network::Network;
use super::prices::Prices;
use crate::route::{Call, Calls, HOME};
use offing_engine::EPSILON;

pub struct Loader<'a> {
    network: &'a Network<'a>,
    prices: &'a Prices,
    menus: &'a [Menu],
    seats: usize,
    /// The nodes of the route in hand, with 0 for each return.
    path: Vec<usize>,
    /// By position, seats free for pick-ups and seats free for deliveries: the least that the stops from there on cost.
    by_seats: Vec<f64>,
    /// By position: the same for each moment, negated, by which the vessel must set out for it. Latest first.
    by_time: Vec<Vec<(f64, f64)>>,
    /// By position and free seats: the states that the search has been in.
    seen: FxHashMap<(usize, Free), SmallVec<[State; 1]>>,
    calls: Calls,
    best: (f64, Option<Calls>),
    /// The work done so far. A search that passes `most_steps` is abandoned.
    pub steps: usize,
    pub most_steps: usize,
}

/// A route up to the moment at which it leaves a node.
#[derive(Clone, Copy)]
struct State {
    cost: f64,
    leaves: f64,
    /// Hours of this trip so far, without any wait, and the latest that it may be home.
    busy_h: f64,
    deadline: f64,
    free: Free,
}

/// Seats still free for more deliveries, and for more pick-ups.
type Free = (usize, usize);

impl<'a> Loader<'a> {
    pub fn new(network: &'a Network, prices: &'a Prices, menus: &'a [Menu]) -> Self {
        Self {
            network,
            prices,
            menus,
            seats: network.seats() as usize,
            path: Vec::new(),
            by_seats: Vec::new(),
            by_time: Vec::new(),
            seen: FxHashMap::default(),
            calls: Calls::new(),
            best: (0.0, None),
            steps: 0,
            most_steps: 0,
        }
    }

    /// A lower bound on what the stops of a path cost. It need not be tight once it reaches `enough`.
    pub fn bound(&mut self, path: &[u8], enough: f64) -> f64 {
        self.path.clear();
        self.path.extend(path.iter().map(|node| usize::from(*node)));
        self.tabulate_seats();
        let by_seats = self.rest_by_seats(0, (self.seats, self.seats));
        if by_seats >= enough {
            return by_seats;
        }
        self.tabulate_times();
        by_seats.max(self.rest_by_time(0, self.network.opens))
    }

    /// The cheapest calls along a path and their reduced cost, if that is below `threshold`.
    /// `sailing` is all of that cost but the stops' and the prefixes'.
    pub fn load(&mut self, path: &[u8], sailing: f64, threshold: f64) -> Option<(f64, Calls)> {
        self.calls.clear();
        let enough = threshold - sailing + self.prefix_hopes();
        if self.bound(path, enough) >= enough {
            return None;
        }
        self.seen.clear();
        self.best = (threshold, None);
        self.set_out(State { cost: sailing, leaves: self.network.opens, busy_h: 0.0, deadline: 0.0, free: (0, 0) });
        self.best.1.take().map(|calls| (self.best.0, calls))
    }

    fn set_out(&mut self, state: State) {
        if self.calls.len() == self.path.len() {
            if state.cost < self.best.0 {
                self.best = (state.cost - EPSILON, Some(self.calls.clone()));
            }
            return;
        }
        for (from, until) in self.network.shift.spells.iter().filter(|(_, until)| state.leaves <= until + EPSILON) {
            let free = (self.seats, self.seats);
            self.sail_on(State { leaves: state.leaves.max(*from), busy_h: 0.0, deadline: *until, free, ..state }, 0);
        }
    }

    fn sail_on(&mut self, state: State, from: usize) {
        let (network, position) = (self.network, self.calls.len());
        let is_watched =
            self.prices.prefixes.iter().any(|(prefix, _)| prefix.len() > position && prefix.starts_with(&self.calls));
        if self.steps > self.most_steps || (!is_watched && self.is_beaten(position, state)) {
            return;
        }
        let (node, longest_h) = (self.path[position], network.shift.vessel.max_trip_h);
        let (leg_h, stop) = (network.leg_h.get(from, node), &network.nodes[node]);
        let (arrives, busy_h) = (state.leaves + leg_h, state.busy_h + leg_h);
        if node == 0 {
            if arrives <= state.deadline + EPSILON && busy_h <= longest_h + EPSILON {
                let home = self.call(HOME, State { leaves: arrives + network.instance.turnaround_h, ..state });
                self.set_out(home);
                self.calls.pop();
            }
            return;
        }
        let arrival = State {
            leaves: stop.opens.max(arrives),
            busy_h,
            deadline: state.deadline.min(stop.closes - busy_h + longest_h),
            ..state
        };
        if arrival.leaves > stop.closes + EPSILON {
            return;
        }
        let (menu, hopes) = (&self.menus[node], if is_watched { self.prefix_hopes() } else { 0.0 });
        let choices = if is_watched { &menu.every } else { &menu.useful };
        self.steps += 1 + choices.len() / 4;
        let mut options: SmallVec<[(f64, &Choice); 32]> = choices
            .iter()
            .filter_map(|choice| {
                let bound = self.after(&arrival, position, choice)?.0 - hopes;
                (bound < self.best.0).then_some((bound, choice))
            })
            .collect();
        options.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for (bound, choice) in options {
            if let Some((_, next)) = self.after(&arrival, position, choice).filter(|_| bound < self.best.0 - 1e-7) {
                let next = self.call(choice.call, next);
                self.sail_on(next, node);
                self.calls.pop();
            }
        }
    }

    /// The state after a stop and a bound on the whole route, unless the choice does not fit or cannot pay.
    #[inline]
    fn after(&self, arrival: &State, position: usize, choice: &Choice) -> Option<(f64, State)> {
        let (out, home) = (
            arrival.free.0.checked_sub(choice.call.deliver as usize)?,
            arrival.free.1.checked_sub(choice.call.pick_up as usize)?,
        );
        let (free, leaves, cost) = ((out.min(home), home), arrival.leaves + choice.hours, arrival.cost + choice.cost);
        let by_seats = self.rest_by_seats(position + 1, free);
        let home_h = self.network.nodes[self.path[position]].home_h;
        if (cost + by_seats >= self.best.0 && self.prices.prefixes.is_empty())
            || leaves + home_h > arrival.deadline + EPSILON
        {
            return None;
        }
        let state = State { cost, leaves, busy_h: arrival.busy_h + choice.hours, deadline: arrival.deadline, free };
        Some((cost + by_seats.max(self.rest_by_time(position + 1, leaves)), state))
    }

    /// Adds a call, and what the prefix that it completes earns.
    fn call(&mut self, call: Call, state: State) -> State {
        self.calls.push(call);
        let earned: f64 =
            self.prices.prefixes.iter().filter(|(prefix, _)| *prefix == self.calls).map(|(_, dual)| dual).sum();
        State { cost: state.cost - earned, ..state }
    }

    /// The most that prefixes can still earn after the calls made.
    fn prefix_hopes(&self) -> f64 {
        let ahead = self
            .prices
            .prefixes
            .iter()
            .filter(|(prefix, _)| prefix.len() > self.calls.len() && prefix.starts_with(&self.calls));
        ahead.map(|(_, dual)| dual.max(0.0)).sum()
    }

    /// Whether the search has been here before at no greater cost and no later. If not, it remembers this visit.
    fn is_beaten(&mut self, position: usize, state: State) -> bool {
        let ample_h = self.network.shift.vessel.max_trip_h - (state.deadline - state.leaves);
        let rivals = self.seen.entry((position, state.free)).or_default();
        let is_beaten = rivals.iter().any(|rival| {
            let has_time = rival.leaves <= state.leaves + 1e-12 && rival.deadline >= state.deadline - 1e-12;
            rival.cost <= state.cost + EPSILON && has_time && rival.busy_h <= state.busy_h.max(ample_h) + 1e-12
        });
        rivals.extend((!is_beaten).then_some(state));
        is_beaten
    }

    #[inline]
    fn rest_by_seats(&self, position: usize, (out, home): Free) -> f64 {
        self.by_seats[(position * (self.seats + 1) + home) * (self.seats + 1) + out]
    }

    #[inline]
    fn rest_by_time(&self, position: usize, leaves: f64) -> f64 {
        let steps = &self.by_time[position];
        steps[..steps.partition_point(|(latest, _)| leaves <= EPSILON - latest)]
            .last()
            .map_or(f64::INFINITY, |(_, cost)| *cost)
    }

    /// Seats free for deliveries never exceed those free for pick-ups, so each row is level beyond its own index.
    fn tabulate_seats(&mut self) {
        let (width, cells) = (self.seats + 1, (self.seats + 1).pow(2));
        self.by_seats.resize(self.by_seats.len().max((self.path.len() + 1) * cells), 0.0);
        self.by_seats[self.path.len() * cells..][..cells].fill(0.0);
        self.steps += self.path.len() * (1 + cells / 32);
        let mut fetched: SmallVec<[f64; 32]> = SmallVec::from_elem(0.0, width);
        for (position, node) in self.path.iter().enumerate().rev() {
            let (table, later) = self.by_seats[position * cells..].split_at_mut(cells);
            if *node == 0 {
                table.fill(later[cells - 1]);
                continue;
            }
            let Menu { setup, levels: [deliveries, pick_ups], .. } = &self.menus[*node];
            for (home, row) in table.chunks_exact_mut(width).enumerate() {
                let fetched = &mut fetched[..=home];
                fetched.fill(f64::INFINITY);
                for (people, cost) in pick_ups.iter().take_while(|(people, _)| *people <= home) {
                    lower(fetched, &later[(home - people) * width..], setup + cost);
                }
                row[..=home].fill(f64::INFINITY);
                for (people, cost) in deliveries.iter().take_while(|(people, _)| *people <= home) {
                    lower(&mut row[*people..=home], fetched, *cost);
                }
                let level = row[home];
                row[home..].fill(level);
            }
        }
    }

    fn tabulate_times(&mut self) {
        let network = self.network;
        let mut soonest: SmallVec<[f64; 16]> = SmallVec::new();
        let (mut at, mut leaves) = (0, network.opens);
        for node in &self.path {
            let start = network.nodes[*node].opens.max(leaves + network.leg_h.get(at, *node));
            soonest.push(start);
            (at, leaves) = (*node, start + network.nodes[*node].shortest_stop_h);
        }
        self.by_time.resize_with(self.by_time.len().max(self.path.len() + 1), Vec::new);
        self.by_time[self.path.len()] = vec![(f64::NEG_INFINITY, 0.0)];
        for (position, node) in self.path.iter().enumerate().rev() {
            let (steps, later) = self.by_time[position..].split_at_mut(1);
            let (steps, leg_h) = (
                &mut steps[0],
                network.leg_h.get(position.checked_sub(1).map_or(0, |before| self.path[before]), *node),
            );
            let turnaround = [(network.instance.turnaround_h, 0.0)];
            let (stays, closes) = if *node == 0 {
                (&turnaround[..], network.closes)
            } else {
                (&self.menus[*node].by_hours[..], network.nodes[*node].closes)
            };
            steps.clear();
            for (hours, cost) in stays {
                // Of the steps that leave time to spare, only the cheapest counts.
                let first = later[0].partition_point(|(latest, _)| -latest - hours >= closes).saturating_sub(1);
                let starts = later[0][first..].iter().map(|(latest, rest)| (closes.min(-latest - hours), cost + rest));
                steps.extend(
                    starts
                        .take_while(|(start, _)| *start >= soonest[position] - EPSILON)
                        .map(|(start, cost)| (leg_h - start, cost)),
                );
            }
            self.steps += 1 + steps.len() / 4;
            keep_falling(steps);
        }
    }
}

/// Lowers each cell to the one of `source` plus `cost`, where that is less.
#[inline]
fn lower(cells: &mut [f64], source: &[f64], cost: f64) {
    for (cell, source) in cells.iter_mut().zip(source) {
        *cell = if source + cost < *cell { source + cost } else { *cell };
    }
}
