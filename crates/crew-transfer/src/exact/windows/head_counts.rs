//! The best head counts for a given order of stops.
//!
//! Three relaxations, by the seats, the clock and the length of each trip alone, are solved backwards along the route.
//! They dismiss most routes by themselves, and guide a depth-first search over the rest.

use smallvec::SmallVec;

use crate::exact::label::{Extended, Label};
use crate::exact::loadings::{Loading, Loadings, keep_falling, lower};
use crate::exact::network::Network;
use crate::exact::prices::Prices;
use crate::route::{Call, Calls, HOME};
use offing_engine::EPSILON;

pub struct Loader<'a> {
    network: &'a Network<'a>,
    prices: &'a Prices,
    loadings: &'a [Loadings],
    seats: usize,
    /// The nodes of the route in hand, with 0 for each return.
    path: Vec<usize>,
    /// The node from which it begins.
    origin: usize,
    /// By position, seats free for pick-ups and seats free for deliveries: the least that the stops from there on cost.
    by_seats: Vec<f64>,
    /// By position: the same for each moment, negated, by which the vessel must set out for it. Latest first.
    by_time: Vec<Vec<(f64, f64)>>,
    /// By position: the same for each number of hours that its trip has left. Fewest first.
    by_length: Vec<Vec<(f64, f64)>>,
    /// By position.
    extended: Extended<usize>,
    calls: Calls,
    best: (f64, Option<Calls>),
    /// The work done so far. A search that passes `most_steps` is abandoned.
    pub steps: usize,
    pub most_steps: usize,
}

impl<'a> Loader<'a> {
    pub fn new(network: &'a Network, prices: &'a Prices, loadings: &'a [Loadings]) -> Self {
        Self {
            network,
            prices,
            loadings,
            seats: network.seats as usize,
            path: Vec::new(),
            origin: 0,
            by_seats: Vec::new(),
            by_time: Vec::new(),
            by_length: Vec::new(),
            extended: Extended::default(),
            calls: Calls::new(),
            best: (0.0, None),
            steps: 0,
            most_steps: 0,
        }
    }

    /// A lower bound on what the stops of a path from `origin` cost. It need not be tight once it reaches `enough`.
    pub fn bound(&mut self, origin: usize, path: &[u8], enough: f64) -> f64 {
        self.origin = origin;
        self.path.clear();
        self.path.extend(path.iter().map(|node| usize::from(*node)));
        self.tabulate_seats();
        let by_seats = self.rest_by_seats(0, [self.seats as u8; 2]);
        if by_seats >= enough {
            return by_seats;
        }
        self.tabulate_times();
        self.tabulate_lengths();
        let longest_h = if origin == 0 { self.network.shift.vessel.max_trip_h } else { f64::INFINITY };
        by_seats.max(self.rest_by_time(0, self.network.opens)).max(self.rest_by_length(0, longest_h + EPSILON))
    }

    /// The cheapest calls along a whole route's path and their reduced cost, if that is below `threshold`.
    /// `sailing` is all of that cost but the stops' and the prefixes'.
    pub fn load(&mut self, path: &[u8], sailing: f64, threshold: f64) -> Option<(f64, Calls)> {
        let (network, enough) = (self.network, threshold - sailing + self.prices.prefix_hopes(&[]).unwrap_or(0.0));
        if self.bound(network.origin, path, enough) >= enough {
            return None;
        }
        self.extended.clear();
        self.best = (threshold, None);
        match Label::underway(network, sailing) {
            Some(label) => self.sail_on(label, network.origin),
            None => self.set_out(Label::in_port(sailing, network.opens)),
        }
        self.best.1.take().map(|calls| (self.best.0, calls))
    }

    fn set_out(&mut self, label: Label) {
        if self.calls.len() < self.path.len() {
            label.departures(self.network).for_each(|label| self.sail_on(label, 0));
        } else if label.cost < self.best.0 {
            self.best = (label.cost - EPSILON, Some(self.calls.clone()));
        }
    }

    fn sail_on(&mut self, label: Label, from: usize) {
        let (network, position, hopes) = (self.network, self.calls.len(), self.prices.prefix_hopes(&self.calls));
        if self.steps > self.most_steps || (hopes.is_none() && self.extended.dominates(network, position, label)) {
            return;
        }
        let node = self.path[position];
        if node == 0 {
            if let Some(home) = label.go_home(network, from) {
                let home = self.call(HOME, home);
                self.set_out(home);
                self.calls.pop();
            }
            return;
        }
        let Some(arrival) = label.arrive(network, from, node) else { return };
        let choices = self.loadings[node].choices(hopes.is_some() || label.is_underway());
        self.steps += 1 + choices.len() / 4;
        let room = self.best.0 + hopes.unwrap_or(0.0);
        let options =
            choices.iter().filter_map(|choice| Some((self.after(&arrival, position, choice, room)?.0, choice)));
        let mut options: SmallVec<[(f64, &Loading); 32]> = options.collect();
        options.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for (_, choice) in options {
            let room = self.best.0 + hopes.unwrap_or(0.0) - 1e-7;
            let Some((_, next)) = self.after(&arrival, position, choice, room) else { break };
            let next = self.call(choice.call, next);
            self.sail_on(next, node);
            self.calls.pop();
        }
    }

    /// The label after a stop and a bound on the whole route, if the choice fits and the bound is below `room`.
    #[inline]
    fn after(&self, arrival: &Label, position: usize, choice: &Loading, room: f64) -> Option<(f64, Label)> {
        let label = arrival.serve(self.network, self.path[position], choice)?;
        let by_seats =
            Some(self.rest_by_seats(position + 1, label.load.free)).filter(|rest| label.cost + rest < room)?;
        let by_length = self.rest_by_length(position + 1, label.hours_left(self.network));
        let bound = label.cost + by_seats.max(by_length).max(self.rest_by_time(position + 1, label.leaves));
        (bound < room).then_some((bound, label))
    }

    /// Adds a call, and what the prefix that it completes earns.
    fn call(&mut self, call: Call, label: Label) -> Label {
        self.calls.push(call);
        Label { cost: label.cost - self.prices.prefix_reward(&self.calls), ..label }
    }

    #[inline]
    fn rest_by_seats(&self, position: usize, [out, home]: [u8; 2]) -> f64 {
        self.by_seats[(position * (self.seats + 1) + usize::from(home)) * (self.seats + 1) + usize::from(out)]
    }

    #[inline]
    fn rest_by_length(&self, position: usize, hours: f64) -> f64 {
        let steps = &self.by_length[position];
        steps[..steps.partition_point(|(needed, _)| *needed <= hours + EPSILON)]
            .last()
            .map_or(f64::INFINITY, |(_, cost)| *cost)
    }

    /// The hours of the leg to a position.
    fn leg_h(&self, position: usize) -> f64 {
        self.network
            .leg_h
            .get(position.checked_sub(1).map_or(self.origin, |before| self.path[before]), self.path[position])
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
            let Loadings { setup, levels: [deliveries, pick_ups], .. } = &self.loadings[*node];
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
        let (mut at, mut leaves) = (self.origin, network.opens);
        for node in &self.path {
            let start = network.nodes[*node].opens.max(leaves + network.leg_h.get(at, *node));
            soonest.push(start);
            (at, leaves) = (*node, start + network.nodes[*node].shortest_stop_h);
        }
        self.by_time.resize_with(self.by_time.len().max(self.path.len() + 1), Vec::new);
        self.by_time[self.path.len()] = vec![(f64::NEG_INFINITY, 0.0)];
        for (position, node) in self.path.iter().enumerate().rev() {
            let leg_h = self.leg_h(position);
            let (steps, later) = self.by_time[position..].split_at_mut(1);
            let steps = &mut steps[0];
            let turnaround = [(network.instance.turnaround_h, 0.0)];
            let (stays, closes) = if *node == 0 {
                (&turnaround[..], network.closes)
            } else {
                (&self.loadings[*node].by_hours[..], network.nodes[*node].closes)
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

    /// Where even the longest stops fit in a trip, one step for each position says all.
    fn tabulate_lengths(&mut self) {
        let longest_h = self.network.shift.vessel.max_trip_h + EPSILON;
        self.by_length.resize_with(self.by_length.len().max(self.path.len() + 1), Vec::new);
        self.by_length[self.path.len()] = vec![(0.0, 0.0)];
        let mut is_roomy = true;
        for position in (0..self.path.len()).rev() {
            let (node, leg_h) = (self.path[position], self.leg_h(position));
            let mut steps = std::mem::take(&mut self.by_length[position]);
            steps.clear();
            if node == 0 {
                let trip = (0..position).rev().take_while(|before| self.path[*before] != 0);
                let stay_h = |at: usize| self.loadings[self.path[at]].by_hours.last().map_or(0.0, |(hours, _)| *hours);
                is_roomy = leg_h + trip.map(|at| self.leg_h(at) + stay_h(at)).sum::<f64>() <= longest_h;
                steps.push((leg_h, self.rest_by_length(position + 1, longest_h)));
            } else if is_roomy {
                let (stays, (hours, rest)) = (&self.loadings[node].by_hours, self.by_length[position + 1][0]);
                steps.push((hours + leg_h, rest + stays.last().map_or(f64::INFINITY, |(_, cost)| *cost)));
            } else {
                for (stay_h, cost) in &self.loadings[node].by_hours {
                    steps.extend(
                        self.by_length[position + 1].iter().map(|(hours, rest)| (leg_h + stay_h + hours, cost + rest)),
                    );
                }
                self.steps += 1 + steps.len() / 4;
                keep_falling(&mut steps);
            }
            self.by_length[position] = steps;
        }
    }
}
