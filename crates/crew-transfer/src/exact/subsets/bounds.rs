//! Lower bounds on what a trip by a set of platforms costs: its shortest tour, and a knapsack over the seats each way.

use super::{Set, Tours, nodes, subsets_of};
use crate::exact::loadings::{Loadings, lower};
use crate::exact::network::Network;
use crate::exact::prices::Prices;
use crate::instance::Way;
use offing_engine::{EPSILON, effort};

/// The Lagrange multipliers that are tried for the seats each way.
const MULTIPLIERS: usize = 6;
/// Between two trips, the knapsacks are forgotten once they have this many cells.
const MOST_CELLS: usize = 4 << 20;

/// What adds up over the stops of a set.
#[derive(Clone, Copy, Default)]
struct Sum {
    cost: f64,
    hours: f64,
    /// Each way, what the people cost under each multiplier.
    people: [[f64; MULTIPLIERS]; 2],
}

/// The bounds of the trips from one origin.
pub struct Bounds<'a> {
    network: &'a Network<'a>,
    prices: &'a Prices,
    tours: &'a Tours,
    pub origin: usize,
    /// No trip from there is longer.
    longest_h: f64,
    /// By node: the cost of stopping, and each way the head counts that cost less than all below them.
    setups: Vec<f64>,
    levels: Vec<[&'a [(usize, f64)]; 2]>,
    /// By set: what the cuts and branches pay for it. Empty if there are none.
    rewards: Vec<f64>,
    /// By set: no trip by it costs less.
    pub by_set: Vec<f64>,
    /// By set: where its knapsacks are in `cells`, or 0 if they have not been needed.
    places: Vec<u32>,
    /// For each, the hours of its setups, and each way the least cost with so many seats.
    cells: Vec<f64>,
}

impl<'a> Bounds<'a> {
    pub fn new(
        network: &'a Network,
        prices: &'a Prices,
        tours: &'a Tours,
        loadings: &'a [Loadings],
        origin: usize,
    ) -> Self {
        let levels = network.nodes.iter().zip(loadings).map(|(node, Loadings { levels: [out, home], .. })| {
            let aboard = if origin == 0 { usize::MAX } else { node.aboard as usize };
            [&out[..out.partition_point(|(people, _)| *people <= aboard)], &home[..]]
        });
        let sets = 1 << (network.nodes.len() - 1);
        let longest_h = match network.shift.underway.as_ref().filter(|_| origin != 0) {
            Some(underway) => underway.deadline - underway.free,
            None => network
                .shift
                .spells
                .iter()
                .map(|(from, until)| until - from)
                .fold(-1.0, f64::max)
                .min(network.shift.vessel.max_trip_h),
        };
        let mut bounds = Self {
            network,
            prices,
            tours,
            origin,
            longest_h: longest_h + 2.0 * EPSILON,
            setups: loadings.iter().zip(&prices.stops).map(|(own, earned)| own.setup - earned).collect(),
            levels: levels.collect(),
            rewards: rewards(prices, sets),
            by_set: Vec::with_capacity(sets),
            places: vec![0; sets],
            cells: vec![0.0; 2 * network.seats as usize + 3],
        };
        bounds.relax_seats();
        bounds
    }

    /// What a trip by the set costs before it has sailed a leg.
    pub fn opening(&self, set: Set) -> f64 {
        -self.prices.stops[0] - self.rewards.get(set as usize).unwrap_or(&0.0)
    }

    /// No trip by the set is quicker, with the turnaround that follows it.
    pub fn shortest_h(&self, set: Set) -> f64 {
        let stops_h: f64 = nodes(set).map(|node| self.network.nodes[node].shortest_stop_h).sum();
        self.tours.trip_h(self.network, self.origin, set) + stops_h + self.network.instance.turnaround_h
    }

    /// The bound of the set's knapsacks, for trips of at most so many hours.
    pub fn tighten(&mut self, set: Set, longest_h: f64) -> f64 {
        if self.cells.len() > MOST_CELLS {
            self.cells.truncate(2 * self.network.seats as usize + 3);
            self.places.fill(0);
        }
        let (sailing_h, place) = (self.tours.trip_h(self.network, self.origin, set), self.place(set));
        let stops =
            self.stops(place, [self.network.seats as u8; 2], self.longest_h.min(longest_h + 2.0 * EPSILON) - sailing_h);
        let bound = self.opening(set) + self.prices.per_sailing_h * sailing_h + stops;
        let known = &mut self.by_set[set as usize];
        if longest_h >= self.network.shift.vessel.max_trip_h {
            *known = known.max(bound);
        }
        known.max(bound)
    }

    /// Where the set's knapsacks are.
    #[inline]
    pub fn place(&mut self, set: Set) -> usize {
        match self.places[set as usize] {
            0 if set != 0 => self.fill(set),
            place => place as usize,
        }
    }

    /// The least that the stops of the set at `place` cost, with so many seats each way and so many hours for them.
    #[inline]
    pub fn stops(&self, place: usize, free: [u8; 2], hours: f64) -> f64 {
        let width = self.network.seats as usize + 1;
        let (lifting_h, [free_out, free_home]) = (hours - self.cells[place], free.map(usize::from));
        let (out, home) = self.cells[place + 1..][..2 * width].split_at(width);
        let person_h = self.network.instance.person_h();
        if lifting_h >= person_h * (free_out + free_home) as f64 {
            return out[free_out] + home[free_home];
        } else if lifting_h < 0.0 {
            return f64::INFINITY;
        }
        let people = ((lifting_h / person_h + 1e-9) as usize).min(free_out + free_home);
        let costs = (people.saturating_sub(free_home)..=free_out.min(people)).map(|own| out[own] + home[people - own]);
        costs.fold(f64::INFINITY, |least, own| if own < least { own } else { least })
    }

    fn fill(&mut self, set: Set) -> usize {
        let (node, width) = (set.trailing_zeros() as usize + 1, self.network.seats as usize + 1);
        let (without, place) = (self.place(set & (set - 1)), self.cells.len());
        self.cells.resize(place + 1 + 2 * width, f64::INFINITY);
        let (earlier, own) = self.cells.split_at_mut(place);
        own[0] = earlier[without] + self.network.instance.setup_h[self.network.nodes[node].site];
        for (way, setup) in [(0, self.setups[node]), (1, 0.0)] {
            let (source, table) =
                (&earlier[without + 1 + way * width..][..width], &mut own[1 + way * width..][..width]);
            for (people, cost) in self.levels[node][way] {
                lower(&mut table[*people..], source, cost + setup);
            }
            effort::spend(20 + width * self.levels[node][way].len() / 2);
        }
        self.places[set as usize] = place as u32;
        place
    }

    /// Bounds every set with the seats priced instead of counted. That adds up over stops, so each set is the sum of
    /// two halves.
    fn relax_seats(&mut self) {
        let (network, multipliers) = (self.network, Way::BOTH.map(|way| self.multipliers(way)));
        let of_node = |node: usize| {
            let (stop, levels) = (&network.nodes[node], self.levels[node]);
            let cheapest = |way: Way, rate: f64| {
                levels[way].iter().map(|(people, cost)| cost + rate * *people as f64).fold(f64::INFINITY, f64::min)
            };
            let hours = if stop.opens <= stop.closes + EPSILON { stop.shortest_stop_h } else { f64::INFINITY };
            Sum {
                cost: self.setups[node],
                hours,
                people: Way::BOTH.map(|way| multipliers[way].map(|rate| cheapest(way, rate))),
            }
        };
        let sums = |first: Sum, nodes: std::ops::Range<usize>| {
            nodes.map(of_node).fold(vec![first], |mut sums, own| {
                (0..sums.len()).for_each(|index| sums.push(sums[index].plus(&own)));
                sums
            })
        };
        let refunds = multipliers.map(|rates| rates.map(|rate| -rate * f64::from(network.seats)));
        let middle = network.nodes.len().div_ceil(2);
        let lows = sums(Sum { people: refunds, ..Sum::default() }, 1..middle);
        for high in sums(Sum::default(), middle..network.nodes.len()) {
            for low in &lows {
                let set = self.by_set.len() as Set;
                let sailing_h = self.tours.trip_h(network, self.origin, set);
                let bound = match sailing_h + low.hours + high.hours <= self.longest_h {
                    true => self.opening(set) + self.prices.per_sailing_h * sailing_h + low.plus(&high).bound(),
                    false => f64::INFINITY,
                };
                self.by_set.push(bound);
            }
        }
        effort::spend(2_000 + 14 * self.by_set.len());
    }

    /// 0, and an even spread of what a person earns at each platform.
    fn multipliers(&self, way: Way) -> [f64; MULTIPLIERS] {
        let last = nodes((self.places.len() - 1) as Set).filter_map(|node| self.levels[node][way].last());
        let mut rates: Vec<f64> =
            last.filter(|(people, _)| *people > 0).map(|(people, cost)| -cost / *people as f64).collect();
        rates.sort_by(f64::total_cmp);
        std::array::from_fn(|index| match index {
            0 => 0.0,
            _ => rates.get((index - 1) * rates.len() / (MULTIPLIERS - 1)).map_or(0.0, |rate| rate.max(0.0)),
        })
    }
}

impl Sum {
    #[inline]
    fn plus(&self, other: &Self) -> Self {
        let people = [0, 1].map(|way| std::array::from_fn(|index| self.people[way][index] + other.people[way][index]));
        Self { cost: self.cost + other.cost, hours: self.hours + other.hours, people }
    }

    #[inline]
    fn bound(&self) -> f64 {
        let highest =
            |costs: &[f64; MULTIPLIERS]| costs.iter().fold(costs[0], |most, own| if *own > most { *own } else { most });
        self.cost + highest(&self.people[0]) + highest(&self.people[1])
    }
}

fn rewards(prices: &Prices, sets: usize) -> Vec<f64> {
    if prices.touching.is_empty() && prices.together.is_empty() {
        return Vec::new();
    }
    let (mut rewards, all) = (vec![prices.touching.iter().map(|(_, reward)| reward).sum(); sets], (sets - 1) as Set);
    let missing = prices.touching.iter().map(|(nodes, reward)| (nodes, 0, -reward));
    for (nodes, held, reward) in
        missing.chain(prices.together.iter().map(|(nodes, reward)| (nodes, nodes >> 1, *reward)))
    {
        let others = all & !(nodes >> 1) as Set;
        subsets_of(others).for_each(|set| rewards[(set | held as Set) as usize] += reward);
        effort::spend(2 << others.count_ones());
    }
    rewards
}
