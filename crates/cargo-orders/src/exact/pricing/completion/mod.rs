//! Completion bounds over places, for plans with several jobs at a place.
//!
//! A trip is no cheaper than one that calls at each of its places once, by the shortest ways, if times and the loads
//! between calls are left out. So the tables hold ng-routes of places, and a call takes any set of its place's jobs.
//! What limits a trip most is counted in a few steps, rounded down. Each figure is kept a second time with a Lagrangian
//! price on the true amounts, which makes up for the rounding.

mod lanes;
mod setup;
mod tables;

use std::sync::OnceLock;

use self::lanes::{Lanes, STEPS, scan};
use self::tables::Table;
use super::graph::Graph;
use super::label::Label;
use super::places::Places;
use crate::instance::BASE;
use crate::timing::{Segment, later, sooner};
use offing_engine::effort;
use offing_engine::vectors::widest;

/// A figure without the Lagrangian price, and with it.
type Pair = [f32; 2];

/// What a trip has yet to do at the places that it has been to: the least that it takes, and the most that it earns.
#[derive(Clone, Copy, Default)]
pub struct Debt {
    taken: f64,
    gain: Pair,
}

/// Lagrangian prices: of what the steps count, in the second figure of a pair, and of the second load, in both.
pub type Multipliers = [f64; 2];

/// The shortest way between two places, and what its detour adds to the carriage of each step that is still aboard.
#[derive(Clone, Copy)]
struct Way {
    cost: Pair,
    per_step: f32,
}

pub struct Completions<'a> {
    graph: &'a Graph<'a>,
    places: &'a Places,
    /// How many of its nearest places each remembers.
    remembered: usize,
    /// By the places at a way's ends, and then by the memory at the first: that at the second.
    carried: Vec<u16>,
    ways: Vec<Way>,
    /// By job.
    gains: Vec<Pair>,
    /// By place: the least of the leading resource that a call takes, besides its jobs.
    approaches: Vec<f64>,
    step: f64,
    prices: Multipliers,
    /// The carriage of one step over a mile, at least.
    per_step_nm: f64,
    /// The least hours of service, by steps.
    service_h: [f64; STEPS],
    /// What rounding may have added.
    margin: f64,
    /// Ascending. The tables of each tier are without the jobs that must start by the deadline before it.
    deadlines: Vec<f64>,
    /// By tier, and then by a place that completions must pass. The base stands for none.
    tables: Vec<OnceLock<Table>>,
}

impl Completions<'_> {
    /// No trip costs less, or else less than `limit`.
    pub fn least(&self, limit: f64) -> f64 {
        let (root, firsts) = (&self.graph.root(), 1..self.places.count());
        firsts.map(|place| self.entering(root, (0, Debt::default()), place, limit)).fold(limit, f64::min)
    }

    #[inline]
    pub fn owing(&self, debt: Debt, job: usize) -> Debt {
        let gain = [0, 1].map(|half| debt.gain[half] + self.gains[job][half]);
        Debt { taken: debt.taken + self.graph.stops[job].step, gain }
    }

    /// The debt with one or more of these jobs.
    #[inline]
    pub fn hoping(&self, debt: Debt, jobs: impl Iterator<Item = usize>) -> Debt {
        let (mut taken, mut most) = (f64::INFINITY, [f32::NEG_INFINITY; 2]);
        for job in jobs {
            let with = |most: f32, own: f32| if most > 0.0 { most + own.max(0.0) } else { most.max(own) };
            taken = sooner(taken, self.graph.stops[job].step);
            most = [0, 1].map(|half| with(most[half], self.gains[job][half]));
        }
        Debt { taken: debt.taken + taken, gain: [0, 1].map(|half| debt.gain[half] + most[half]) }
    }

    /// No trip that goes on from the label, with these places visited, costs less, or else less than `limit`. It must
    /// come back by way of `through`, unless that is the base.
    #[inline]
    pub fn leaving(&self, label: &Label, (visited, debt): (u64, Debt), through: usize, limit: f64) -> f64 {
        let state = self.state(self.graph.network.place(label.stop as usize), visited);
        let way = Way { cost: [0.0; 2], per_step: 0.0 };
        self.bound(label, (way, debt), limit, |tier| &self.table(tier, through).leaving[state])
    }

    /// The same for the trips whose next first call is at `to`.
    #[inline]
    pub fn entering(&self, label: &Label, (visited, debt): (u64, Debt), to: usize, limit: f64) -> f64 {
        let (state, from) = (self.state(to, visited), self.graph.network.place(label.stop as usize));
        let way = self.ways[from * self.places.count() + to];
        self.bound(label, (way, debt), limit, |tier| &self.table(tier, BASE).entering[state])
    }

    #[inline]
    fn state(&self, place: usize, visited: u64) -> usize {
        let nearest = self.places.nearest(place)[..self.remembered].iter().rev();
        nearest.fold(place, |state, other| state << 1 | (visited >> other & 1) as usize)
    }

    #[inline]
    fn bound<'t>(
        &self,
        label: &Label,
        (way, debt): (Way, Debt),
        limit: f64,
        lanes: impl Fn(usize) -> &'t Lanes,
    ) -> f64 {
        let (graph, network) = (self.graph, self.graph.network);
        let (stop, place) = (&graph.stops[label.stop as usize], network.place(label.stop as usize));
        let mut left = graph.range - label.progress - stop.step;
        if graph.is_led_by_time {
            left = sooner(left, network.class.max_trip_h + 1e-6 - label.segment.busy_h);
        }
        let shifts = [way.cost[0] - debt.gain[0], way.cost[1] - debt.gain[1] - (self.prices[0] * left) as f32];
        let per_step = way.per_step + (self.per_step_nm * later(label.nm - network.outward_nm[place], 0.0)) as f32;
        let (most_steps, floor) = (((left - debt.taken) / self.step + 1e-6) as f32, label.cost - self.margin);
        let floor = floor - self.prices[1] * graph.room_left(label, graph.has_second_backloads());
        let scan = |tier: usize, bar: f64| {
            let (lanes, bar) = (lanes(tier), (bar - floor) as f32);
            widest(
                #[inline(always)]
                || scan(lanes, shifts, (per_step, most_steps), bar),
            )
        };
        let first = self.deadlines.partition_point(|deadline| *deadline < label.segment.soonest_end);
        if graph.prices.workloads[network.class.group].is_empty() {
            return floor + f64::from(scan(first, limit).0);
        }
        // Each tier stands for the completions whose most urgent job is in it, which makes the trip leave in time for that.
        let mut bound = limit;
        for tier in first..=self.deadlines.len() {
            let (least, steps @ ..STEPS) = scan(tier, bound) else { break };
            let for_time = self.for_time(label, self.deadlines.get(tier).copied(), self.service_h[steps]);
            bound = sooner(bound, floor + f64::from(least) + for_time);
        }
        bound
    }

    /// The least that a trip pays for its vessel's time, if it has a job with this deadline and so much service to come.
    fn for_time(&self, label: &Label, deadline: Option<f64>, service_h: f64) -> f64 {
        let (network, Segment { busy_h, soonest_end, latest }) = (self.graph.network, label.segment);
        let rest_h =
            later(self.graph.stops[label.stop as usize].onward_nm * network.class.h_per_nm + service_h - 1e-6, 0.0);
        let latest = sooner(latest, sooner(deadline.unwrap_or(f64::INFINITY), network.last_return - rest_h) - busy_h);
        let whole = Segment { busy_h: busy_h + rest_h, soonest_end: soonest_end + rest_h, latest };
        let whole = Segment { latest: later(latest, network.first_departure), ..whole };
        effort::spend(40);
        self.graph.prices.for_time(network.class.group, whole.booking(network.turnaround_h + label.loading_h))
    }
}
