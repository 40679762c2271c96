//! Finds a shift's routes of negative reduced cost: a depth-first search over orders of stops, under the
//! completion bounds, with the head counts chosen only for the orders that might pay.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::completion::{Approach, Completion};
use super::loading::Loader;
use super::menu::Menu;
use super::network::{Network, Nodes};
use super::prices::{Cuts, Prices};
use super::ramp::Ramp;
use super::tolls::{ByToll, TOLLS, Tolls};
use crate::route::Route;
use offing_engine::EPSILON;
use offing_engine::members;
use offing_engine::run::Run;

/// A reduced cost above this is rounding error.
const NEGATIVE: f64 = -1e-6;
/// On networks with more nodes than this, a quick search spreads its steps over the first stops.
const FEW_NODES: usize = 12;
/// The most trips whose bounds are remembered.
const MOST_REMEMBERED: usize = 500_000;
const MOST_COLUMNS: usize = 15;
/// Once there is a column, only those within this share of the best are sought.
const AMBITION: f64 = 0.7;
/// Under this many of the tightest tolls, the ends are searched for one that avoids the platforms visited.
const TOLLS_SEARCHED: usize = 3;

#[derive(Default)]
pub struct Found {
    pub routes: Vec<Route>,
    /// No route has a lower reduced cost. `None` if the search does not prove that.
    pub least: Option<f64>,
}

/// The steps that a search may take.
#[derive(Clone, Copy)]
pub struct Effort {
    /// It ends after this many, if it has a column.
    enough: usize,
    per_first_stop: usize,
    per_loading: usize,
}

impl Effort {
    pub const THOROUGH: Self = Self { enough: 1_500_000, per_first_stop: usize::MAX, per_loading: 5_000_000 };
    pub const PATIENT: Self = Self { enough: 200_000, ..Self::THOROUGH };

    pub fn quick(network: &Network) -> Self {
        if network.nodes.len() > FEW_NODES {
            Self { enough: 40_000, per_first_stop: 4_000, per_loading: 3_000 }
        } else {
            Self { enough: 60_000, per_first_stop: usize::MAX, per_loading: 20_000 }
        }
    }
}

/// It looks only for routes that cost less than 0 by more than `tolerance`.
pub fn price(network: &Network, prices: &Prices, effort: Effort, tolerance: f64, run: &Run) -> Found {
    let platforms = (1..network.nodes.len()).map(|node| Menu::new(network, prices, node));
    let menus: Vec<Menu> = [Menu::default()].into_iter().chain(platforms).collect();
    let tolls = Tolls::new(network, &menus);
    let Some(completion) = Completion::new(network, prices, &tolls, tolerance, run) else { return Found::default() };
    let mut search = Search {
        network,
        prices,
        run,
        effort,
        tolls: &tolls,
        completion,
        loader: Loader::new(network, prices, &menus),
        path: Vec::new(),
        ramps: (0..2 * menus.len()).map(|_| ByToll::default()).collect(),
        last_step: usize::MAX,
        trip_bounds: FxHashMap::default(),
        columns: Vec::new(),
        threshold: NEGATIVE - tolerance,
        next_look: 0,
        abandoned: false,
        has_skipped: false,
    };
    let idle = Voyage {
        sailing: prices.opening,
        trips_left: network.most_trips(),
        leaves: network.opens,
        ..Voyage::default()
    };
    search.set_out(&idle, &Ramp::level(network.opens, 0.0));

    let Search { mut columns, completion, abandoned, has_skipped, .. } = search;
    columns.sort_by(|a, b| a.0.total_cmp(&b.0));
    let least = columns.first().map_or(-tolerance, |(cost, _, _)| completion.least(*cost));
    Found {
        routes: columns.into_iter().take(MOST_COLUMNS).map(|(_, _, route)| route).collect(),
        least: (!abandoned && !has_skipped).then_some(least),
    }
}

/// An order of stops, timed as if each were as short as it can be.
#[derive(Clone, Copy, Default)]
struct Voyage {
    node: usize,
    /// The cost of all but the stops, less the rewards of the cuts.
    sailing: f64,
    /// A bound on the stops of the trips that are over.
    past_stops: f64,
    leaves: f64,
    /// Hours of this trip so far, without any wait, and the latest that it may be home.
    busy_h: f64,
    deadline: f64,
    visited: Nodes,
    touched: Cuts,
    /// Where this trip begins in the path.
    trip: usize,
    trips_left: usize,
}

struct Search<'a> {
    network: &'a Network<'a>,
    prices: &'a Prices,
    run: &'a Run,
    effort: Effort,
    tolls: &'a Tolls,
    completion: Completion<'a>,
    loader: Loader<'a>,
    /// The nodes so far, with 0 for each return.
    path: Vec<u8>,
    /// For each length of the path: what its stops cost, by when the vessel leaves the last.
    ramps: Vec<ByToll<Ramp>>,
    /// Where the search from the present first stop ends.
    last_step: usize,
    /// Bounds on the stops of trips that came up before.
    trip_bounds: FxHashMap<SmallVec<[u8; 16]>, f64>,
    /// The cheapest route found for each set of platforms, so that the columns differ.
    columns: Vec<(f64, Nodes, Route)>,
    /// Only routes that cost less are sought.
    threshold: f64,
    next_look: usize,
    /// Either way, the search proves nothing.
    abandoned: bool,
    has_skipped: bool,
}

impl Search<'_> {
    /// Begins a trip. `past` bounds the stops of those before it, by when the vessel is ready.
    fn set_out(&mut self, voyage: &Voyage, past: &Ramp) {
        let Some(trips_left) = voyage.trips_left.checked_sub(1) else { return };
        for (ramp, refund) in self.ramps[self.path.len()].iter_mut().zip(self.tolls.refunds) {
            ramp.copy(past);
            ramp.cost -= refund;
        }
        let (touched, deadline) = (voyage.touched & self.prices.covers, self.network.closes);
        self.sail_on(&Voyage {
            touched,
            busy_h: 0.0,
            deadline,
            trip: self.path.len(),
            past_stops: past.cost,
            trips_left,
            ..*voyage
        });
    }

    fn sail_on(&mut self, voyage: &Voyage) {
        if self.must_end() {
            return;
        }
        let hopes = self.prefix_hopes();
        let onward = self.network.platforms() & !voyage.visited & !self.network.missed(voyage.node, voyage.leaves);
        let bounded = members(onward).filter_map(|node| Some((highest(&self.bounds(voyage, node)?.1) - hopes, node)));
        let mut options: SmallVec<[(f64, usize); 16]> = bounded.filter(|(bound, _)| *bound < self.threshold).collect();
        if voyage.node != 0 {
            options.push((self.home_bound(voyage) - hopes, 0));
        }
        options.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let is_first = self.path.is_empty();
        for (bound, node) in options {
            if bound >= self.threshold || self.abandoned || (!is_first && self.must_end()) {
                break;
            }
            if is_first {
                self.last_step = self.loader.steps.saturating_add(self.effort.per_first_stop);
            }
            if node == 0 {
                self.go_home(voyage, hopes);
            } else if let Some(next) = self.call_at(voyage, node, hopes) {
                self.path.push(node as u8);
                self.sail_on(&next);
                self.path.pop();
            }
        }
    }

    /// When service can start at `node`, and under each toll a bound on every route that goes there next.
    #[inline]
    fn bounds(&self, voyage: &Voyage, node: usize) -> Option<(f64, ByToll)> {
        let (stop, ramps) = (&self.network.nodes[node], &self.ramps[self.path.len()]);
        let start = stop.opens.max(voyage.leaves + self.network.leg_h.get(voyage.node, node));
        let (sailing, ends) =
            (voyage.sailing + self.prices.leg(voyage.node, node), self.completion.cheapest(node, start));
        let is_open = start <= stop.closes + EPSILON && self.tolls.stops[node][0].cost.is_finite();
        is_open.then(|| (start, std::array::from_fn(|toll| sailing + ramps[toll].cost + ends[toll])))
    }

    fn call_at(&mut self, voyage: &Voyage, node: usize, hopes: f64) -> Option<Voyage> {
        let (stop, longest_h) = (&self.network.nodes[node], self.network.shift.vessel.max_trip_h);
        let ((start, mut bounds), sailing) =
            (self.bounds(voyage, node)?, voyage.sailing + self.prices.leg(voyage.node, node));
        let leg_h = self.network.leg_h.get(voyage.node, node);
        let deadline = voyage.deadline.min(stop.closes - voyage.busy_h - leg_h + longest_h);
        let (leaves, busy_h) = (start + stop.shortest_stop_h, voyage.busy_h + leg_h + stop.shortest_stop_h);
        if leaves + stop.home_h > deadline + EPSILON || busy_h + stop.home_h > longest_h + EPSILON {
            return None;
        }
        let [before, after] = self.ramps.get_disjoint_mut([self.path.len(), self.path.len() + 1]).ok()?;
        let (approach, room) = (
            Approach { start, leg_h, visited: voyage.visited, touched: voyage.touched },
            self.threshold + hopes - sailing,
        );
        for _ in 0..TOLLS_SEARCHED {
            let toll = tightest(&bounds);
            self.completion.has_end(toll, node, &approach, &before[toll], room).then_some(())?;
            bounds[toll] = f64::NEG_INFINITY;
        }
        let mut source = 0;
        for (toll, ramp) in after.iter_mut().enumerate() {
            if !Tolls::follows(toll) || before[toll].cost >= before[source].cost {
                source = toll;
            }
            ramp.copy(&before[source]);
            ramp.arrive(leg_h, (stop.opens, stop.closes + EPSILON));
            ramp.add(&self.tolls.stops[node][toll]);
            ramp.hurry(deadline - stop.home_h + EPSILON);
        }
        self.loader.steps += 8;
        let (visited, touched) = (voyage.visited | 1 << node, voyage.touched | self.prices.touching[node]);
        let sailing = sailing - self.prices.stop_rewards(node, voyage.touched, visited);
        Some(Voyage { node, sailing, leaves, busy_h, deadline, visited, touched, ..*voyage })
    }

    /// The voyage once it is home and turned round, if it can be.
    fn at_home(&self, voyage: &Voyage) -> Option<Voyage> {
        let (network, leg_h) = (self.network, self.network.leg_h.get(voyage.node, 0));
        let in_time = voyage.leaves + leg_h <= voyage.deadline + EPSILON
            && voyage.busy_h + leg_h <= network.shift.vessel.max_trip_h + EPSILON;
        let (sailing, leaves) =
            (voyage.sailing + self.prices.leg(voyage.node, 0), voyage.leaves + leg_h + network.instance.turnaround_h);
        in_time.then_some(Voyage { node: 0, sailing, leaves, ..*voyage })
    }

    fn later_trips(&self, home: &Voyage) -> f64 {
        if home.trips_left > 0 { self.completion.later_trips(home.leaves) } else { 0.0 }
    }

    /// Under each toll, a bound on all the stops so far.
    fn stops(&self) -> ByToll {
        self.ramps[self.path.len()].each_ref().map(|ramp| ramp.cost)
    }

    fn home_bound(&self, voyage: &Voyage) -> f64 {
        self.at_home(voyage)
            .map_or(f64::INFINITY, |home| home.sailing + highest(&self.stops()) + self.later_trips(&home))
    }

    fn go_home(&mut self, voyage: &Voyage, hopes: f64) {
        let Some(home) = self.at_home(voyage) else { return };
        let (later, mut past) = (self.later_trips(&home), Ramp::default());
        past.copy(&self.ramps[self.path.len()][tightest(&self.stops())]);
        past.hours += home.leaves - voyage.leaves;
        self.path.push(0);
        let enough = self.threshold + hopes - home.sailing - later - home.past_stops;
        past.raise(home.past_stops + self.trip_bound(home.trip, enough));
        let bound = home.sailing + past.cost - hopes;
        if bound < self.threshold {
            self.load(home.sailing, home.visited);
        }
        if (later < 0.0 || hopes > 0.0) && bound + later < self.threshold {
            self.set_out(&home, &past);
        }
        self.path.pop();
    }

    /// A first trip comes up only once, but a later one after many others.
    fn trip_bound(&mut self, begins: usize, enough: f64) -> f64 {
        let trip = &self.path[begins..];
        if begins == 0 || self.trip_bounds.len() > MOST_REMEMBERED {
            return self.loader.bound(trip, enough);
        }
        *self.trip_bounds.entry(trip.into()).or_insert_with(|| self.loader.bound(trip, f64::INFINITY))
    }

    fn load(&mut self, sailing: f64, visited: Nodes) {
        let twin = self.columns.iter().position(|(_, other, _)| *other == visited);
        let threshold = twin.map_or(self.threshold, |twin| self.threshold.min(self.columns[twin].0 + NEGATIVE));
        self.loader.most_steps = self.loader.steps + self.effort.per_loading;
        let loaded = self.loader.load(&self.path, sailing, threshold);
        self.has_skipped |= self.loader.steps > self.loader.most_steps;
        if let Some((cost, calls)) = loaded {
            let route = Route { day: self.network.day, shift: self.network.index, calls };
            // The two ways of timing a route could disagree in the last digit. Nothing is proven then.
            if !self.network.instance.can_sail(&route) {
                self.abandoned = true;
                return;
            }
            self.columns.retain(|(_, other, _)| *other != visited);
            self.columns.push((cost, visited, route));
            self.threshold = self.threshold.min(AMBITION * cost);
        }
    }

    /// The most that a route which begins with the path can earn from prefixes.
    fn prefix_hopes(&self) -> f64 {
        let sites = || self.path.iter().map(|node| self.network.nodes[usize::from(*node)].site);
        let agreeing = self
            .prices
            .prefixes
            .iter()
            .filter(|(calls, _)| calls.iter().zip(sites()).all(|(call, site)| call.site == site));
        agreeing.map(|(_, dual)| dual.max(0.0)).sum()
    }

    fn must_end(&mut self) -> bool {
        self.loader.steps += 1;
        let steps = self.loader.steps;
        if steps >= self.next_look {
            self.next_look = steps + 1_000;
            self.abandoned |= (steps > self.effort.enough && !self.columns.is_empty()) || self.run.stopped();
        }
        self.has_skipped |= steps > self.last_step;
        self.abandoned || steps > self.last_step
    }
}

fn tightest(bounds: &ByToll) -> usize {
    (1..TOLLS).fold(0, |best, toll| if bounds[toll] > bounds[best] { toll } else { best })
}

#[inline]
fn highest(bounds: &ByToll) -> f64 {
    bounds.iter().fold(f64::NEG_INFINITY, |best, bound| if *bound > best { *bound } else { best })
}
