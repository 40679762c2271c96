//! Pricing for days whose windows leave most orders of stops open, and so many routes alike.
//!
//! It chooses a trip's set of platforms first, by bounds on every set. Only for the sets that might pay does a
//! depth-first labelling look for the order and the head counts.

mod bounds;
mod tours;

use smallvec::SmallVec;

use self::bounds::Bounds;
pub use self::tours::Tours;
use super::found::Found;
use super::label::{Extended, Label};
use super::loadings::{Loading, Loadings};
use super::network::{Network, Nodes};
use super::pricer::Task;
use super::prices::Prices;
use super::rows::Unit;
use crate::route::{Call, Calls, HOME};
use offing_engine::run::Run;
use offing_engine::{effort, members};

/// Platforms, with node 1 as the lowest bit.
type Set = u32;

fn nodes(set: Set) -> impl Iterator<Item = usize> {
    members(set).map(|bit| bit + 1)
}

/// With the set itself first, and the empty set last.
fn subsets_of(set: Set) -> impl Iterator<Item = Set> {
    std::iter::successors(Some(set), move |subset| Some(subset.checked_sub(1)? & set))
}

pub fn price(network: &Network, tours: &Tours, prices: &Prices, task: Task, run: &Run) -> Found {
    let loadings = Loadings::of_all(network, prices);
    let bounds = |origin: usize| Bounds::new(network, prices, tours, &loadings, origin);
    let mut search = Search {
        network,
        prices,
        tours,
        loadings: &loadings,
        run,
        bounds: [0].into_iter().chain((network.origin != 0).then_some(network.origin)).map(bounds).collect(),
        later: [Vec::new(), Vec::new()],
        extended: Extended::default(),
        calls: Calls::new(),
        origin: network.origin,
        longest_h: network.shift.vessel.max_trip_h,
        found: Found::new(task.tolerance),
        steps: 0,
        next_look: 0,
        enough_steps: task.stage.enough_steps(),
        is_abandoned: false,
    };
    let trips = prices.trips;
    if trips > 1 && search.bound_later_trips(trips - 1).is_none() {
        return Found { unsearched: f64::NEG_INFINITY, ..search.found };
    }
    if let Some(underway) = Label::underway(network, prices.opening + prices.rest) {
        search.set_out(underway, 0, trips);
    }
    if network.origin == 0 || task.unit == Unit::Trip {
        search.origin = 0;
        // Long trips may pay more, so each range of lengths has its own search.
        for longest_h in prices
            .overruns
            .iter()
            .map(|(hours, _)| *hours)
            .filter(|hours| *hours < search.longest_h)
            .chain([f64::INFINITY])
            .collect::<Vec<_>>()
        {
            search.longest_h = longest_h.min(network.shift.vessel.max_trip_h);
            let passed = prices.overruns.iter().filter(|(hours, _)| *hours < search.longest_h);
            let opening = prices.opening + passed.map(|(_, charge)| charge).sum::<f64>();
            search.set_out(Label::in_port(opening, network.opens), 0, trips);
        }
    }
    search.found
}

/// What is settled of a route while one of its trips is put in order.
#[derive(Clone, Copy)]
struct Trip {
    /// The platforms of this trip and those before it.
    visited: Set,
    trips_left: usize,
    /// The least that the trips after it can add.
    later: f64,
}

struct Search<'a> {
    network: &'a Network<'a>,
    prices: &'a Prices,
    tours: &'a Tours,
    loadings: &'a [Loadings],
    run: &'a Run,
    /// For trips from the base, and for the one under way.
    bounds: SmallVec<[Bounds<'a>; 2]>,
    /// By set: the least that one trip within it can add, and that any number can.
    later: [Vec<f64>; 2],
    /// By the platforms visited, those still to come on the trip, the node and the trips left.
    extended: Extended<(Set, Set, u8, u8)>,
    calls: Calls,
    /// Where the routes in hand begin.
    origin: usize,
    /// The longest of their trips from the base.
    longest_h: f64,
    found: Found,
    steps: usize,
    next_look: usize,
    /// It ends after this many steps, if it has a column.
    enough_steps: usize,
    is_abandoned: bool,
}

impl Search<'_> {
    /// `None` if the run stops.
    fn bound_later_trips(&mut self, trips: usize) -> Option<()> {
        let (bounds, platforms) = (&mut self.bounds[0], self.network.nodes.len() - 1);
        let paying = |set: usize| {
            if set > 0 && bounds.by_set[set] < 0.0 { bounds.tighten(set as Set, f64::INFINITY).min(0.0) } else { 0.0 }
        };
        let own: Vec<f64> = (0..1 << platforms).map(paying).collect();
        let mut one = own.clone();
        for bit in (0..platforms).map(|bit| 1 << bit) {
            (0..one.len()).filter(|set| set & bit != 0).for_each(|set| one[set] = one[set].min(one[set ^ bit]));
        }
        effort::spend(2 * platforms * one.len());
        let mut any = vec![0.0; own.len()];
        for set in (1..own.len()).filter(|_| trips > 1) {
            let (lowest, others) = (set & set.wrapping_neg(), set & (set - 1));
            let with_lowest =
                subsets_of(others as Set).map(|part| own[part as usize | lowest] + any[others ^ part as usize]);
            any[set] = with_lowest.fold(any[others], |least, own| if own < least { own } else { least });
            effort::spend(2 << others.count_ones());
            (set % 256 != 0 || !self.run.stopped()).then_some(())?;
        }
        self.later = if trips > 1 { [one, any] } else { [one.clone(), one] };
        Some(())
    }

    /// The least that further trips can add, if the vessel is not ready for them before this moment.
    #[inline]
    fn later(&self, visited: Set, trips: usize, ready: f64) -> f64 {
        if trips == 0 {
            return 0.0;
        }
        let network = self.network;
        let open = ((network.platforms() & !network.missed(0, ready)) >> 1) as usize & !visited as usize;
        let trips = trips.min(network.trips_after(ready - network.instance.turnaround_h));
        self.later[1][open].max(trips as f64 * self.later[0][open])
    }

    /// Tries each set of platforms as the next trip, the most promising first.
    fn set_out(&mut self, label: Label, visited: Set, trips: usize) {
        let Some(trips_left) = trips.checked_sub(1) else { return };
        let (kind, is_first) = (usize::from(label.is_underway()), self.calls.is_empty());
        let longest_h = if label.is_underway() { f64::INFINITY } else { self.longest_h };
        let so_far = label.cost - self.prices.prefix_hopes(&self.calls).unwrap_or(0.0);
        let open = (self.network.platforms() >> 1) as Set
            & !visited
            & !(self.network.missed(self.bounds[kind].origin, label.leaves) >> 1) as Set;
        let sets = subsets_of(open).filter(|set| *set != 0 || label.is_underway());
        let ready = |search: &Self, set: Set| {
            if trips_left == 0 { 0.0 } else { label.leaves + search.bounds[kind].shortest_h(set) }
        };
        let bounded = sets.map(|set| {
            (
                so_far
                    + self.bounds[kind].by_set[set as usize]
                    + self.later(visited | set, trips_left, ready(self, set)),
                set,
            )
        });
        let mut sets: Vec<(f64, Set)> = bounded.filter(|(bound, _)| *bound < self.found.threshold).collect();
        sets.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        self.spend((1 << open.count_ones()) / 4 + 4 * sets.len());
        for (bound, set) in sets {
            if bound >= self.found.threshold {
                break;
            }
            let trip = Trip {
                visited: visited | set,
                trips_left,
                later: self.later(visited | set, trips_left, ready(self, set)),
            };
            if !self.is_abandoned
                && so_far + self.bounds[kind].tighten(set, longest_h) + trip.later < self.found.threshold
            {
                if is_first && trips == 1 {
                    self.extended.clear();
                }
                let label = Label { cost: label.cost + self.bounds[kind].opening(set), ..label };
                match label.is_underway() {
                    true => self.sail_on(label, self.network.origin, set, trip),
                    false => label.departures(self.network).for_each(|label| {
                        self.sail_on(
                            Label { busy_h: self.network.shift.vessel.max_trip_h - longest_h, ..label },
                            0,
                            set,
                            trip,
                        );
                    }),
                }
            }
            self.spend(5);
            if self.is_abandoned {
                self.found.unsearched = self.found.unsearched.min(bound);
                break;
            }
        }
    }

    /// Goes on from a node by way of all of `rest`.
    fn sail_on(&mut self, label: Label, from: usize, rest: Set, trip: Trip) {
        if rest == 0 {
            return self.go_home(label, from, trip);
        }
        let (network, hopes) = (self.network, self.prices.prefix_hopes(&self.calls));
        let place = (trip.visited, rest, from as u8, trip.trips_left as u8);
        if network.missed(from, label.leaves) & Nodes::from(rest) << 1 != 0
            || (hopes.is_none() && self.extended.dominates(network, place, label))
        {
            return;
        }
        let ready = || label.leaves + self.tours.trip_h(network, from, rest) + network.instance.turnaround_h;
        let later =
            if trip.trips_left == 0 { 0.0 } else { trip.later.max(self.later(trip.visited, trip.trips_left, ready())) };
        let beyond = later - hopes.unwrap_or(0.0);
        let mut options = self.options(&label, from, rest, hopes.is_some(), self.threshold(trip) - beyond);
        options.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for (bound, node, call, mut next) in options {
            if bound + beyond >= self.threshold(trip) || self.is_abandoned {
                break;
            }
            self.calls.push(call);
            next.cost -= self.prices.prefix_reward(&self.calls);
            self.sail_on(next, node, rest ^ 1 << (node - 1), trip);
            self.calls.pop();
        }
    }

    /// Each next stop after which the trip may cost less than `threshold`, with its bound.
    fn options(
        &mut self,
        label: &Label,
        from: usize,
        rest: Set,
        is_watched: bool,
        threshold: f64,
    ) -> Vec<(f64, usize, Call, Label)> {
        let (network, prices, mut options) = (self.network, self.prices, Vec::new());
        let bounds = &mut self.bounds[usize::from(label.is_underway())];
        let (all, mut steps) = (bounds.place(rest), 10);
        for node in nodes(rest) {
            let (leg_h, onward_h) = (network.leg_h.get(from, node), self.tours.onward_h(network, rest, node));
            let stops = bounds.stops(all, label.load.free, label.hours_left(network) - leg_h - onward_h);
            steps += 1;
            if label.cost + prices.per_sailing_h * (leg_h + onward_h) + stops >= threshold {
                continue;
            }
            let Some(mut arrival) = label.arrive(network, from, node) else { continue };
            arrival.cost += prices.per_sailing_h * leg_h - prices.stops[node];
            let (others, loadings) =
                (bounds.place(rest ^ 1 << (node - 1)), self.loadings[node].choices(is_watched || label.is_underway()));
            steps += loadings.len() / 2;
            options.extend(loadings.iter().filter_map(|loading: &Loading| {
                let next = arrival.serve(network, node, loading)?;
                let stops = bounds.stops(others, next.load.free, next.hours_left(network) - onward_h);
                let bound = next.cost + prices.per_sailing_h * onward_h + stops;
                (bound < threshold).then_some((bound, node, loading.call, next))
            }));
        }
        self.spend(steps + 2 * options.len());
        options
    }

    fn go_home(&mut self, label: Label, from: usize, trip: Trip) {
        let Some(mut home) = label.go_home(self.network, from) else { return };
        self.calls.push(HOME);
        home.cost +=
            self.prices.per_sailing_h * self.network.leg_h.get(from, 0) - self.prices.prefix_reward(&self.calls);
        if home.cost < self.found.threshold_for(self.key(trip)) {
            self.found.add(self.network, self.origin, home.cost, self.key(trip), self.calls.clone());
            self.spend(20);
        }
        let trips = trip.trips_left.min(self.network.trips_after(home.leaves - self.network.instance.turnaround_h));
        let hopes = self.prices.prefix_hopes(&self.calls);
        if trips > 0
            && home.cost + self.later(trip.visited, trips, home.leaves) - hopes.unwrap_or(0.0) < self.found.threshold
            && (hopes.is_some() || !self.extended.dominates(self.network, (trip.visited, 0, 0, trips as u8), home))
        {
            self.set_out(home, trip.visited, trips);
        }
        self.calls.pop();
    }

    /// What a route with this trip must cost less than. Where more trips may follow, only the very best is sought.
    fn threshold(&self, trip: Trip) -> f64 {
        match trip.trips_left {
            0 => self.found.threshold_for(self.key(trip)),
            _ => self.found.threshold.min(self.found.least()),
        }
    }

    /// The nodes visited, with the base's bit for a route that is under way.
    fn key(&self, trip: Trip) -> Nodes {
        Nodes::from(trip.visited) << 1 | Nodes::from(self.origin != 0)
    }

    /// A step takes about 20 ns.
    fn spend(&mut self, steps: usize) {
        effort::spend(20 * steps);
        self.steps += steps;
        if self.steps >= self.next_look {
            self.next_look = self.steps + 5_000;
            self.is_abandoned |=
                (self.steps > self.enough_steps && !self.found.columns.is_empty()) || self.run.stopped();
        }
    }
}
