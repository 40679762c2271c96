//! Pricing for days whose windows rule out many orders of stops: a depth-first search over those orders, under
//! completion bounds, with the head counts chosen only for the orders that might pay.

mod completion;
mod head_counts;
pub mod local;
mod multipliers;
mod rewards;
mod time_cost;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use self::completion::{Approach, Completion};
use self::head_counts::Loader;
use self::multipliers::{ByMultiplier, MULTIPLIERS, Multipliers};
pub use self::rewards::Cuts;
use self::rewards::Rewards;
use self::time_cost::TimeCost;
use super::found::Found;
use super::label::LONG_AGO_H;
use super::loadings::Loadings;
use super::network::{Network, Nodes};
use super::pricer::{Stage, Task};
use super::prices::Prices;
use crate::parameters::PARAMETERS;
use offing_engine::run::Run;
use offing_engine::{EPSILON, effort, members};
use offing_model::stats::Reach;

/// The most trips whose bounds are remembered.
const MOST_REMEMBERED: usize = 500_000;
/// Under this many of the tightest multipliers, the ends are searched for one that avoids the platforms visited.
const MULTIPLIERS_SEARCHED: usize = 3;
/// A step takes about this long.
const STEP_NS: usize = 70;

pub fn price(network: &Network, prices: &Prices, task: Task, run: &Run) -> Found {
    let (loadings, rewards) = (Loadings::of_all(network, prices), Rewards::new(network, prices));
    let (multipliers, found) = (Multipliers::new(network, &loadings), Found::new(task.tolerance));
    let Some(completion) = Completion::new(network, prices, &rewards, &multipliers, task.tolerance, run) else {
        if !run.stopped() && task.stage >= Stage::Exact {
            let (platforms, day) = (network.nodes.len() - 1, network.day + 1);
            run.suspect_proof(
                Reach::Relaxed,
                &format!("the windows of day {day} leave too many orders of its {platforms} platforms open"),
            );
        }
        return Found { unsearched: f64::NEG_INFINITY, ..found };
    };
    let mut search = Search {
        network,
        prices,
        rewards: &rewards,
        run,
        is_quick: task.stage < Stage::Exact,
        enough_steps: task.stage.enough_steps(),
        multipliers: &multipliers,
        completion,
        loader: Loader::new(network, prices, &loadings),
        path: Vec::new(),
        curves: (0..2 * loadings.len() + 1).map(|_| ByMultiplier::default()).collect(),
        last_step: usize::MAX,
        trip_bounds: FxHashMap::default(),
        found,
        steps_spent: 0,
        abandoned: false,
        has_skipped: false,
    };
    let idle = Voyage {
        node: network.origin,
        sailing: prices.opening + prices.rest,
        trips_left: prices.trips,
        leaves: network.opens,
        ..Voyage::default()
    };
    search.set_out(&idle, &TimeCost::level(network.opens, 0.0));
    effort::spend(STEP_NS * (search.loader.steps - search.steps_spent));
    let (least, found) = (search.completion.least(search.found.least()), search.found);
    Found { unsearched: if least < found.least() { least } else { found.unsearched }, ..found }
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
    rewards: &'a Rewards,
    run: &'a Run,
    is_quick: bool,
    /// After these it ends, once it has a column.
    enough_steps: usize,
    multipliers: &'a Multipliers,
    completion: Completion<'a>,
    loader: Loader<'a>,
    /// The nodes so far, with 0 for each return.
    path: Vec<u8>,
    /// For each length of the path: what its stops cost, by when the vessel leaves the last.
    curves: Vec<ByMultiplier<TimeCost>>,
    /// Where the search from the present first stop ends.
    last_step: usize,
    /// Bounds on the stops of trips that came up before.
    trip_bounds: FxHashMap<SmallVec<[u8; 16]>, f64>,
    found: Found,
    /// The steps up to the last look at the clock.
    steps_spent: usize,
    /// It has ended early, or passed over some routes from the present first stop.
    abandoned: bool,
    has_skipped: bool,
}

impl Search<'_> {
    /// Begins a trip. `past` bounds the stops of those before it, by when the vessel is ready.
    fn set_out(&mut self, voyage: &Voyage, past: &TimeCost) {
        let Some(trips_left) = voyage.trips_left.checked_sub(1) else { return };
        for (curve, refund) in self.curves[self.path.len()].iter_mut().zip(self.multipliers.refunds) {
            curve.copy(past);
            curve.cost -= refund;
        }
        let (busy_h, deadline) = match &self.network.shift.underway {
            Some(underway) if voyage.node != 0 => (LONG_AGO_H, underway.deadline),
            _ => (0.0, self.network.closes),
        };
        self.sail_on(&Voyage {
            touched: voyage.touched & self.rewards.covers,
            busy_h,
            deadline,
            trip: self.path.len(),
            past_stops: past.cost,
            trips_left,
            ..*voyage
        });
    }

    fn sail_on(&mut self, voyage: &Voyage) {
        let is_first = self.path.is_empty();
        if !is_first && self.must_end() {
            return;
        }
        let hopes = self.prefix_hopes();
        let onward = self.network.platforms() & !voyage.visited & !self.network.missed(voyage.node, voyage.leaves);
        let bounded = members(onward).filter_map(|node| Some((highest(&self.bounds(voyage, node)?.1) - hopes, node)));
        let mut options: SmallVec<[(f64, usize); 16]> =
            bounded.filter(|(bound, _)| *bound < self.found.threshold).collect();
        if voyage.node != 0 {
            options.push((self.home_bound(voyage) - hopes, 0));
        }
        options.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for (bound, node) in options {
            if bound >= self.found.threshold || self.abandoned || (!is_first && self.must_end()) {
                break;
            }
            if is_first && self.is_quick {
                self.last_step = self.loader.steps + PARAMETERS.quick_steps_a_first_stop;
            }
            if node == 0 {
                self.go_home(voyage, hopes);
            } else if let Some(next) = self.call_at(voyage, node, hopes) {
                self.path.push(node as u8);
                self.sail_on(&next);
                self.path.pop();
            }
            if is_first && (std::mem::take(&mut self.has_skipped) || self.abandoned) {
                self.found.unsearched = self.found.unsearched.min(bound);
            }
        }
    }

    /// When service can start at `node`, and under each multiplier a bound on every route that goes there next.
    #[inline]
    fn bounds(&self, voyage: &Voyage, node: usize) -> Option<(f64, ByMultiplier)> {
        let (stop, curves) = (&self.network.nodes[node], &self.curves[self.path.len()]);
        let start = stop.opens.max(voyage.leaves + self.network.leg_h.get(voyage.node, node));
        let (sailing, ends) =
            (voyage.sailing + self.rewards.leg(voyage.node, node), self.completion.cheapest(node, start));
        let is_open = start <= stop.closes + EPSILON && self.multipliers.stops[node][0].cost.is_finite();
        is_open.then(|| (start, std::array::from_fn(|multiplier| sailing + curves[multiplier].cost + ends[multiplier])))
    }

    fn call_at(&mut self, voyage: &Voyage, node: usize, hopes: f64) -> Option<Voyage> {
        let (stop, longest_h) = (&self.network.nodes[node], self.network.shift.vessel.max_trip_h);
        let ((start, mut bounds), sailing) =
            (self.bounds(voyage, node)?, voyage.sailing + self.rewards.leg(voyage.node, node));
        let leg_h = self.network.leg_h.get(voyage.node, node);
        let deadline = voyage.deadline.min(stop.closes - voyage.busy_h - leg_h + longest_h);
        let (leaves, busy_h) = (start + stop.shortest_stop_h, voyage.busy_h + leg_h + stop.shortest_stop_h);
        if leaves + stop.home_h > deadline + EPSILON || busy_h + stop.home_h > longest_h + EPSILON {
            return None;
        }
        let [before, after] = self.curves.get_disjoint_mut([self.path.len(), self.path.len() + 1]).ok()?;
        let (approach, room) = (
            Approach { start, leg_h, visited: voyage.visited, touched: voyage.touched },
            self.found.threshold + hopes - sailing,
        );
        for _ in 0..MULTIPLIERS_SEARCHED {
            let multiplier = tightest(&bounds);
            self.completion.has_end(multiplier, node, &approach, &before[multiplier], room).then_some(())?;
            bounds[multiplier] = f64::NEG_INFINITY;
        }
        let mut source = 0;
        for (multiplier, curve) in after.iter_mut().enumerate() {
            if !Multipliers::follows(multiplier) || before[multiplier].cost >= before[source].cost {
                source = multiplier;
            }
            curve.copy(&before[source]);
            curve.arrive(leg_h, (stop.opens, stop.closes + EPSILON));
            curve.add(&self.multipliers.stops[node][multiplier]);
            curve.hurry(deadline - stop.home_h + EPSILON);
        }
        self.loader.steps += 8;
        let (visited, touched) = (voyage.visited | 1 << node, voyage.touched | self.rewards.touching[node]);
        let sailing = sailing - self.rewards.of_stop(node, voyage.touched, visited);
        Some(Voyage { node, sailing, leaves, busy_h, deadline, visited, touched, ..*voyage })
    }

    /// The voyage once it is home and turned round, if it can be.
    fn at_home(&self, voyage: &Voyage) -> Option<Voyage> {
        let (network, leg_h) = (self.network, self.network.leg_h.get(voyage.node, 0));
        let in_time = voyage.leaves + leg_h <= voyage.deadline + EPSILON
            && voyage.busy_h + leg_h <= network.shift.vessel.max_trip_h + EPSILON;
        let (sailing, leaves) =
            (voyage.sailing + self.rewards.leg(voyage.node, 0), voyage.leaves + leg_h + network.instance.turnaround_h);
        in_time.then_some(Voyage { node: 0, sailing, leaves, ..*voyage })
    }

    fn later_trips(&self, home: &Voyage) -> f64 {
        if home.trips_left > 0 { self.completion.later_trips(home.leaves) } else { 0.0 }
    }

    /// Under each multiplier, a bound on all the stops so far.
    fn stops(&self) -> ByMultiplier {
        self.curves[self.path.len()].each_ref().map(|curve| curve.cost)
    }

    fn home_bound(&self, voyage: &Voyage) -> f64 {
        self.at_home(voyage)
            .map_or(f64::INFINITY, |home| home.sailing + highest(&self.stops()) + self.later_trips(&home))
    }

    fn go_home(&mut self, voyage: &Voyage, hopes: f64) {
        let Some(home) = self.at_home(voyage) else { return };
        let (later, mut past) = (self.later_trips(&home), TimeCost::default());
        past.copy(&self.curves[self.path.len()][tightest(&self.stops())]);
        past.hours += home.leaves - voyage.leaves;
        self.path.push(0);
        let enough = self.found.threshold + hopes - home.sailing - later - home.past_stops;
        past.raise(home.past_stops + self.trip_bound(home.trip, enough));
        let bound = home.sailing + past.cost - hopes;
        if bound < self.found.threshold {
            self.load(home.sailing, home.visited);
        }
        if (later < 0.0 || hopes > 0.0) && bound + later < self.found.threshold {
            self.set_out(&home, &past);
        }
        self.path.pop();
    }

    /// A first trip comes up only once, but a later one after many others.
    fn trip_bound(&mut self, begins: usize, enough: f64) -> f64 {
        let trip = &self.path[begins..];
        if begins == 0 || self.trip_bounds.len() > MOST_REMEMBERED {
            return self.loader.bound(if begins == 0 { self.network.origin } else { 0 }, trip, enough);
        }
        *self.trip_bounds.entry(trip.into()).or_insert_with(|| self.loader.bound(0, trip, f64::INFINITY))
    }

    fn load(&mut self, sailing: f64, visited: Nodes) {
        self.loader.most_steps = match self.is_quick {
            true => self.loader.steps + PARAMETERS.quick_steps_a_loading,
            false => self.loader.steps + 10 * PARAMETERS.exact_steps,
        };
        if let Some((cost, calls)) = self.loader.load(&self.path, sailing, self.found.threshold_for(visited)) {
            self.found.add(self.network, self.network.origin, cost, visited, calls);
        }
        self.has_skipped |= self.loader.steps > self.loader.most_steps;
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
        if steps >= self.steps_spent + 1_000 {
            effort::spend(STEP_NS * (steps - std::mem::replace(&mut self.steps_spent, steps)));
            self.abandoned |= (steps > self.enough_steps && !self.found.columns.is_empty()) || self.run.stopped();
        }
        self.has_skipped |= steps > self.last_step;
        self.abandoned || steps > self.last_step
    }
}

fn tightest(bounds: &ByMultiplier) -> usize {
    (1..MULTIPLIERS).fold(0, |best, multiplier| if bounds[multiplier] > bounds[best] { multiplier } else { best })
}

#[inline]
fn highest(bounds: &ByMultiplier) -> f64 {
    bounds.iter().fold(f64::NEG_INFINITY, |best, bound| if *bound > best { *bound } else { best })
}
