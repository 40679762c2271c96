//! Completion bounds where places are few: the best tour through any set of them, by dynamic programming over the sets
//! (Held and Karp 1962). A place earns the prices of all its jobs that are left, less a price for their load.

use rustc_hash::FxHashMap;

use super::super::PROOF;
use super::graph::Graph;
use super::label::Label;
use super::neighbourhoods::{Memory, Neighbourhoods};
use crate::timing::sooner;
use offing_engine::{effort, members};

const MOST_PLACES: usize = 14;

pub struct Tours {
    /// By place, then by set of places: the least reduced cost of sailing from there through them all to the base.
    costs: Vec<Vec<f64>>,
    /// The number of each stop's place.
    numbers: Vec<usize>,
    /// The most urgent first.
    jobs: Vec<Prize>,
    /// What a label pays for the trip, unless it has done so.
    per_trip: f64,
    /// The Lagrangian price of the leading load.
    per_load: f64,
    /// The best tours that have been asked for, by stop, memory and the number of jobs that it is too late for.
    known: FxHashMap<(u32, Memory, usize), f64>,
}

struct Prize {
    job: usize,
    gain: f64,
    load: f64,
    latest: f64,
}

impl Tours {
    /// `None` if there are too many places, or a cycle of legs earns something.
    pub fn new(graph: &Graph) -> Option<Self> {
        let (network, class, base) = (graph.network, graph.network.class, graph.network.base());
        let mut places = Vec::from_iter(network.servable.iter().map(|job| network.place(*job)));
        places.sort_unstable();
        places.dedup();
        // They pay only where the sets of jobs far outnumber the sets of places, or nothing else cuts trips short.
        let (count, jobs) = (places.len(), network.servable.len());
        (count <= PROOF.most_toured.min(MOST_PLACES)
            && (count + PROOF.least_toured_jobs <= jobs || network.is_roomy()))
        .then_some(())?;
        let numbers =
            Vec::from_iter((0..=base).map(|stop| places.binary_search(&network.place(stop)).unwrap_or(count)));
        let (mut legs, mut within) = (vec![vec![f64::INFINITY; count + 1]; count], vec![0.0; base + 1]);
        for (from, leg) in
            network.servable.iter().flat_map(|from| graph.legs(*from).iter().map(move |leg| (*from, leg)))
        {
            let (to, cost) = (leg.to as usize, leg.cost + class.per_h * leg.hours);
            let least =
                if numbers[from] == numbers[to] { &mut within[to] } else { &mut legs[numbers[from]][numbers[to]] };
            *least = least.min(cost);
        }
        let prize = |job: usize| {
            let stop = &graph.stops[job];
            let (place, service) = (network.place(job), class.per_h * stop.segment.busy_h);
            let from_nm =
                if graph.is_backward { network.instance.homeward_nm[place] } else { network.outward_nm[place] };
            let carriage = class.per_t_nm * (stop.loads_t * stop.onward_nm + stop.unloads_t * from_nm);
            let load = if graph.is_led_by_time || network.is_roomy() { 0.0 } else { stop.step };
            let latest = if graph.resources.time { stop.segment.latest + 1e-6 } else { f64::INFINITY };
            Prize { job, gain: -stop.cost - service - carriage - within[job], load, latest }
        };
        let mut jobs = Vec::from_iter(network.servable.iter().map(|job| prize(*job)));
        jobs.retain(|prize| prize.gain > 0.0);
        jobs.sort_by(|a, b| a.latest.total_cmp(&b.latest));
        let per_trip = if graph.is_backward { class.per_trip - graph.prices.trips[class.group] } else { 0.0 };
        let mut tours =
            Self { costs: cheapest_tours(legs)?, numbers, jobs, per_trip, per_load: 0.0, known: FxHashMap::default() };
        tours.price_load(graph);
        Some(tours)
    }

    /// Takes the price that gives the best bound for a whole trip.
    fn price_load(&mut self, graph: &Graph) {
        let loaded = self.jobs.iter().filter(|prize| prize.load > 0.0);
        let (root, per_h) = (graph.root(), graph.network.class.per_h);
        let mut prices = Vec::from_iter(loaded.map(|prize| prize.gain / prize.load));
        prices.sort_by(f64::total_cmp);
        let mut best = (f64::NEG_INFINITY, 0.0);
        for price in [0.0].into_iter().chain(prices) {
            self.per_load = price;
            let gains = self.gains(0, |_| false);
            let legs = graph.legs(root.stop as usize).iter();
            let tours = legs.map(|leg| leg.cost + per_h * leg.hours + self.best_tour(leg.to as usize, &gains));
            let bound = tours.fold(f64::INFINITY, f64::min) - price * graph.range;
            if bound < best.0 {
                break;
            }
            best = (bound, price);
        }
        self.per_load = best.1;
    }

    /// No trip that goes on from the label, and serves no job of its memory again, has a lower reduced cost.
    pub fn bound(&mut self, graph: &Graph, label: &Label, memory: Memory, neighbourhoods: &Neighbourhoods) -> f64 {
        let (stop, missed) =
            (label.stop as usize, self.jobs.partition_point(|own| own.latest < label.segment.soonest_end));
        let tour = self.known.get(&(label.stop, memory, missed)).copied().unwrap_or_else(|| {
            let tour = self.best_tour(stop, &self.gains(missed, |job| neighbourhoods.of(stop, job) & memory != 0));
            self.known.insert((label.stop, memory, missed), tour);
            tour
        });
        label.cost + self.per_trip + tour - self.per_load * (graph.range - label.progress - graph.stops[stop].step)
    }

    /// What each place has left to earn, without the first `missed` jobs.
    fn gains(&self, missed: usize, is_barred: impl Fn(usize) -> bool) -> [f64; MOST_PLACES] {
        let mut gains = [0.0; MOST_PLACES];
        for prize in self.jobs[missed..].iter().filter(|prize| !is_barred(prize.job)) {
            gains[self.numbers[prize.job]] += (prize.gain - self.per_load * prize.load).max(0.0);
        }
        gains
    }

    fn best_tour(&self, stop: usize, gains: &[f64; MOST_PLACES]) -> f64 {
        let (costs, half) = (&self.costs[self.numbers[stop]], self.costs.len() / 2);
        let sums = |gains: &[f64]| {
            let mut sums = [0.0; 1 << (MOST_PLACES / 2)];
            (1..1_usize << gains.len())
                .for_each(|set| sums[set] = sums[set & (set - 1)] + gains[set.trailing_zeros() as usize]);
            sums
        };
        let (low, high) = (sums(&gains[..half]), sums(&gains[half..self.costs.len()]));
        effort::spend(100 + costs.len() / 2);
        let mut least = [f64::INFINITY; 1 << (MOST_PLACES / 2)];
        for (costs, high) in costs.chunks_exact(1 << half).zip(high) {
            least.iter_mut().zip(costs).for_each(|(least, cost)| *least = sooner(*least, cost - high));
        }
        least.iter().zip(low).map(|(least, low)| least - low).fold(f64::INFINITY, sooner)
    }
}

/// `legs` has the cost from each place to each other, and last to the base.
fn cheapest_tours(mut legs: Vec<Vec<f64>>) -> Option<Vec<Vec<f64>>> {
    let count = legs.len();
    (0..count).for_each(|place| legs[place][place] = 0.0);
    for (via, from) in (0..count).flat_map(|via| (0..count).map(move |from| (via, from))) {
        (0..=count).for_each(|to| legs[from][to] = legs[from][to].min(legs[from][via] + legs[via][to]));
    }
    (0..count).all(|place| legs[place][place] >= 0.0).then_some(())?;
    effort::spend((count * count) << count);
    let mut costs = Vec::from_iter(legs.iter().map(|own| vec![own[count]; 1 << count]));
    for (set, from) in (1..1_u32 << count).flat_map(|set| (0..count).map(move |from| (set, from))) {
        let onward = members(set).map(|next| legs[from][next] + costs[next][set as usize ^ 1 << next]);
        costs[from][set as usize] = onward.fold(f64::INFINITY, sooner);
    }
    Some(costs)
}
