//! The ways, the gains and the Lagrangian prices of one pricing problem.

use std::sync::OnceLock;

use super::super::graph::Graph;
use super::super::places::Places;
use super::lanes::{RAMP, STEPS};
use super::{Completions, Multipliers, Way};
use crate::instance::BASE;
use crate::parameters::PROOF;
use crate::timing::{later, sooner};
use offing_engine::effort;

impl<'a> Completions<'a> {
    /// `work` is about the most pairs of a state and a way.
    pub fn new(graph: &'a Graph, places: &'a Places, work: usize, prices: Multipliers) -> Self {
        let (network, class, count) = (graph.network, graph.network.class, places.count());
        let remembered = ((work / count.pow(2)).max(2).ilog2() as usize).min(places.most_remembered());
        let range = if graph.is_led_by_time { graph.range.min(class.max_trip_h + 1e-6) } else { graph.range };
        let step = range / (STEPS as f64 - 0.01);
        let jobs = Vec::from_iter(network.servable.iter().copied().filter(|job| !graph.legs(*job).is_empty()));
        let stepping =
            jobs.iter().map(|job| &graph.stops[*job]).filter(|stop| stop.step > 0.0 && !graph.is_led_by_time);
        let tonnes = stepping.clone().map(|stop| stop.unloads_t / stop.step).reduce(f64::min).unwrap_or(0.0);
        let deadlines = deadlines(jobs.iter().map(|job| graph.stops[*job].segment.latest + 1e-6).collect());
        let mut own = Self {
            graph,
            places,
            remembered,
            carried: places.carried(remembered),
            ways: Vec::new(),
            gains: vec![[f32::NEG_INFINITY; 2]; network.base()],
            approaches: vec![0.0; count],
            step,
            prices,
            per_step_nm: class.per_t_nm * tonnes * step,
            service_h: least_service_h(stepping.map(|stop| (stop.step / step, stop.segment.busy_h)).collect()),
            margin: 0.0,
            tables: Vec::from_iter((0..(deadlines.len() + 1) * count).map(|_| OnceLock::new())),
            deadlines,
        };
        own.reprice(&jobs);
        own
    }

    fn reprice(&mut self, jobs: &[usize]) {
        let Self { graph, places, prices: [price, second_price], .. } = *self;
        let (network, class, count) = (graph.network, graph.network.class, places.count());
        let (mut legs, mut within) =
            ([0; 2].map(|_| vec![f64::INFINITY; count * count]), vec![0.0; network.base() + 1]);
        let mut approaches = vec![f64::INFINITY; count];
        for from in jobs.iter().copied().chain([network.base()]) {
            for leg in graph.legs(from) {
                let (from, to, cost) =
                    (network.place(from), network.place(leg.to as usize), leg.cost + class.per_h * leg.hours);
                let taken = if graph.is_led_by_time { leg.hours } else { 0.0 };
                if from == to {
                    within[leg.to as usize] = sooner(within[leg.to as usize], cost);
                    continue;
                }
                approaches[to] = sooner(approaches[to], taken);
                for (legs, cost) in legs.iter_mut().zip([cost, cost + price * taken]) {
                    legs[from * count + to] = sooner(legs[from * count + to], cost);
                }
            }
        }
        let [(plain, bonuses), (priced, priced_bonuses)] = legs.map(|legs| shortest_ways(legs, count));
        let mut scale = price * graph.range + second_price * graph.room[0];
        for job in jobs.iter().copied() {
            let (stop, place) = (&graph.stops[job], network.place(job));
            let carriage =
                class.per_t_nm * (stop.loads_t * stop.onward_nm + stop.unloads_t * network.outward_nm[place]);
            let gain = -stop.cost - class.per_h * stop.segment.busy_h - carriage - within[job];
            let gain = gain - second_price * if graph.has_second_backloads() { stop.loads[0] } else { stop.unloads[0] };
            let gains = [gain + bonuses[place], gain + priced_bonuses[place] - price * stop.step];
            (self.gains[job], scale) = (gains.map(|gain| gain as f32), scale + gains[0].abs().max(gains[1].abs()));
        }
        let way = |index: usize| {
            let (from, to) = (index / count, index % count);
            let detour_nm = network.outward_nm[from] + places.nm(from, to) - network.outward_nm[to];
            let per_step = if to == BASE { 0.0 } else { (self.per_step_nm * detour_nm.max(0.0)) as f32 };
            Way { cost: [plain[index] as f32, priced[index] as f32], per_step }
        };
        self.ways = (0..count * count).map(way).collect();
        self.approaches = approaches.into_iter().map(|own| if own.is_finite() { own } else { 0.0 }).collect();
        // A completion that costs less than nothing has no partial sum above the gains and the legs that earn.
        let earning = plain.iter().fold(0.0, |most, cost| later(most, -cost)) * count as f64;
        self.margin = f64::from(f32::EPSILON) * (4 * count + 8) as f64 * (scale + earning + graph.root().cost.abs());
        effort::spend(4 * count.pow(3) + 4 * jobs.len().pow(2) + 2 * self.carried.len());
    }

    /// Prices that give a higher bound for a whole trip than those of the last duals do, within a few `tries`.
    pub fn tuned(graph: &Graph, places: &Places, work: usize, mut prices: Multipliers, tries: usize) -> Multipliers {
        let first = Completions::new(graph, places, work, prices);
        let (mut least, typical) = (first.least(f64::INFINITY), first.typical_prices());
        for (which, typical) in typical.into_iter().enumerate().rev().filter(|(_, typical)| *typical > 0.0) {
            let mut stride = 0.25 * prices[which].max(0.5 * typical);
            for _ in 0..tries {
                let mut tried = prices;
                tried[which] = (prices[which] + stride).max(0.0);
                let own = (tried != prices).then(|| Completions::new(graph, places, work, tried).least(f64::INFINITY));
                match own.filter(|own| *own > least) {
                    Some(own) => (prices, least, stride) = (tried, own, 1.5 * stride),
                    None => stride *= -0.7,
                }
            }
        }
        prices
    }

    /// What the jobs earn for each unit of either resource, where there is too little of it for all.
    fn typical_prices(&self) -> Multipliers {
        let (graph, jobs) = (self.graph, self.gains.iter().zip(&self.graph.stops));
        let mut sums = [(0.0, 0.0); 2];
        for (gain, stop) in jobs.filter(|(gain, _)| gain[0].is_finite()) {
            let second = if graph.has_second_backloads() { stop.loads[0] } else { stop.unloads[0] };
            let gain = later(f64::from(gain[0]) + self.prices[1] * second, 0.0);
            let taking = sums.iter_mut().zip([stop.step, second]).filter(|(_, taken)| *taken > 0.0);
            taking.for_each(|(sum, taken)| *sum = (sum.0 + gain, sum.1 + taken));
        }
        let rooms = [graph.range * f64::from(!graph.is_led_by_time), graph.room[0]];
        [0, 1].map(|which| if sums[which].1 >= rooms[which] { sums[which].0 / (sums[which].1 + 1e-9) } else { 0.0 })
    }
}

/// The shortest ways that do not pass the base. If some cycle of legs earns, each job of a place is credited with what a
/// leg there earns at most, and no leg earns. Those credits come second.
fn shortest_ways(mut legs: Vec<f64>, count: usize) -> (Vec<f64>, Vec<f64>) {
    let shortest = |mut ways: Vec<f64>| {
        (1..count).for_each(|place| ways[place * count + place] = 0.0);
        for (via, from) in (1..count).flat_map(|via| (0..count).map(move |from| (via, from))) {
            let there = ways[from * count + via];
            (0..count).for_each(|to| {
                ways[from * count + to] = sooner(ways[from * count + to], there + ways[via * count + to])
            });
        }
        (1..count).all(|place| ways[place * count + place] >= 0.0).then_some(ways)
    };
    let mut credits = vec![0.0; count];
    let ways = shortest(legs.clone()).or_else(|| {
        for (to, credit) in credits.iter_mut().enumerate().skip(1) {
            *credit = (1..count).map(|from| -legs[from * count + to]).fold(0.0, later);
            (0..count).for_each(|from| legs[from * count + to] += *credit);
        }
        shortest(legs)
    });
    (ways.expect("no cycle earns"), credits)
}

/// Those before the widest gaps.
fn deadlines(mut all: Vec<f64>) -> Vec<f64> {
    all.sort_by(f64::total_cmp);
    let least_h = all.last().zip(all.first()).map_or(0.0, |(last, first)| 0.1 * (last - first));
    let mut gaps =
        Vec::from_iter(all.windows(2).map(|pair| (pair[1] - pair[0], pair[0])).filter(|own| own.0 > least_h));
    gaps.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut deadlines = Vec::from_iter(gaps.into_iter().take(PROOF.deadlines).map(|(_, deadline)| deadline));
    deadlines.sort_by(f64::total_cmp);
    deadlines
}

/// From each job's steps and hours.
fn least_service_h(mut jobs: Vec<(f64, f64)>) -> [f64; STEPS] {
    jobs.sort_by(|a, b| (a.1 / a.0).total_cmp(&(b.1 / b.0)));
    RAMP.map(|steps| {
        let take = |(left, sum_h): (f64, f64), (own, hours): &(f64, f64)| {
            (left - own, sum_h + hours * (left / own).clamp(0.0, 1.0))
        };
        jobs.iter().fold((f64::from(steps), 0.0), take).1
    })
}
