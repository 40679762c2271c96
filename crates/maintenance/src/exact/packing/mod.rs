//! The search over sets of jobs as packings, which meets each set once. It suits trips that have time to spare, since
//! those have very many timetables.
//!
//! A set is a packing if its person-hours, transfers and parts fit the day, and jobs of which no two can overlap fit
//! one after another. Its miles are those of a trip to its three furthest-flung turbines. Every trip's set is a
//! packing, so taken at their word packings are a relaxation, and with a judge that orders their stops they are exact.

mod load;
mod setup;

use smallvec::SmallVec;

pub use self::load::MEASURES;
use self::load::{Knapsack, Load};
use super::cuts::{CutSet, Tally};
use super::query::{Judge, Query};
use crate::crew::Crew;
use crate::route::key_of;
use crate::shift::Shift;
use offing_engine::run::Run;
use offing_engine::{EPSILON, effort, members};

pub struct Packings<'a, const K: usize> {
    query: &'a Query<'a, K>,
    shift: &'a Shift<K>,
    run: &'a Run,
    /// In the order in which they are branched on.
    items: Vec<Item<K>>,
    /// For each two items.
    pairs: Vec<Pair>,
    /// Items, each with one that it must have with it.
    ties: Vec<(usize, Option<usize>)>,
    /// For each skill, the greatest common divisor of its teams.
    steps: Vec<f64>,
    knapsacks: Vec<Knapsack>,
    /// From the first drop-off to the last pick-up, at most.
    farm_h: f64,
    chosen: Vec<usize>,
    /// For each of the first 32 chosen, the earlier ones that it cannot overlap.
    clashes: Vec<u32>,
    jobs: Vec<u16>,
    /// The candidates of all nodes on the path, end to end.
    candidates: Vec<Candidate>,
    /// For each item, how many nodes of the path have it as a candidate.
    depths: Vec<usize>,
    work: u64,
    gave_up: bool,
}

struct Item<const K: usize> {
    job: usize,
    prize: f64,
    /// The price of its person-hours, which no crew is cheaper than.
    charge: f64,
    team: Crew<K>,
    span_h: f64,
    /// The least time to or from a job that it cannot overlap.
    gap_h: f64,
    load: Load<K>,
    out_nm: f64,
    back_nm: f64,
    cuts: CutSet,
}

#[derive(Clone, Copy)]
struct Pair {
    /// The shortest way from the first to the second, or infinity if they may not share a trip.
    nm: f64,
    clash: bool,
}

#[derive(Clone, Copy)]
struct Candidate {
    item: usize,
    /// The chosen that it cannot overlap.
    clashes: u32,
    /// The miles of the set with it, at least.
    least_nm: f64,
}

struct Node<const K: usize> {
    /// Prizes less penalties.
    earned: f64,
    charge: f64,
    load: Load<K>,
    crew: Crew<K>,
    least_nm: f64,
    tally: Tally,
    key: u128,
    /// What is left of each knapsack.
    room: SmallVec<[f64; 16]>,
}

impl<const K: usize> Packings<'_, K> {
    /// Shows the judge every set that might pass its bar by more than its leeway. Gives false if it had to give up.
    pub fn search(mut self, judge: &mut impl Judge<K>) -> bool {
        let alone = |(item, own): (usize, &Item<K>)| Candidate { item, clashes: 0, least_nm: own.out_nm + own.back_nm };
        self.candidates = self.items.iter().enumerate().map(alone).collect();
        let root = Node {
            earned: 0.0,
            charge: 0.0,
            load: Load::NONE,
            crew: self.shift.start.crew,
            least_nm: self.candidates.iter().map(|own| own.least_nm).reduce(f64::min).unwrap_or(0.0),
            tally: Tally::default(),
            key: 0,
            room: self.knapsacks.iter().map(|own| own.capacity).collect(),
        };
        self.branch(&root, 0, judge);
        !self.gave_up
    }

    /// Tries each of the candidates from `first` on, without those before it.
    fn branch(&mut self, node: &Node<K>, first: usize, judge: &mut impl Judge<K>) {
        let (last, depth) = (self.candidates.len(), self.chosen.len());
        for index in first..last {
            if self.gave_up || !self.is_promising(node, judge.bar() + judge.leeway()) {
                break;
            }
            let candidate = self.candidates[index];
            self.depths[candidate.item] = depth;
            self.choose(node, candidate, index + 1..last, judge);
        }
        self.candidates.drain(first..).for_each(|candidate| self.depths[candidate.item] = depth);
    }

    fn is_promising(&self, node: &Node<K>, bar: f64) -> bool {
        effort::spend(20 + self.knapsacks.len() * (10 + self.items.len() / 2));
        let is_open = |item: usize| self.depths[item] > self.chosen.len();
        let missing = bar - node.earned + node.least_nm * self.shift.cost_per_nm;
        let crew_cost = node.crew.cost(&self.query.per_head);
        let keeps = |(own, other): &(usize, Option<usize>)| {
            !self.chosen.contains(own) || other.is_some_and(|other| is_open(other) || self.chosen.contains(&other))
        };
        let can_earn = |(own, room): (&Knapsack, &f64)| {
            own.can_earn(missing + if own.is_charged { node.charge } else { crew_cost }, *room, is_open)
        };
        self.knapsacks.iter().zip(&node.room).all(can_earn) && self.ties.iter().all(keeps)
    }

    fn choose(
        &mut self,
        parent: &Node<K>,
        candidate: Candidate,
        siblings: std::ops::Range<usize>,
        judge: &mut impl Judge<K>,
    ) {
        self.work += 1;
        self.gave_up |= self.work.is_multiple_of(64) && (self.run.stopped() || judge.is_content());
        let item = &self.items[candidate.item];
        let tally = parent.tally.with(item.cuts);
        let mut node = Node {
            earned: parent.earned + item.prize - self.query.prices.penalty(tally.twice ^ parent.tally.twice),
            charge: parent.charge + item.charge,
            load: parent.load.and(&item.load),
            crew: parent.load.crew_with(&item.load, parent.crew.max(item.team), &self.steps),
            least_nm: self.least_nm_with(candidate.item).max(candidate.least_nm).max(parent.least_nm),
            tally,
            key: parent.key ^ key_of(item.job),
            room: self
                .knapsacks
                .iter()
                .zip(&parent.room)
                .map(|(own, room)| room - own.weights[candidate.item])
                .collect(),
        };
        if !self.has_time(node.load.busy_h, node.least_nm) {
            return;
        }
        self.jobs.push(item.job as u16);
        self.chosen.push(candidate.item);
        self.clashes.push(candidate.clashes);
        let costs = node.least_nm * self.shift.cost_per_nm + node.crew.cost(&self.query.per_head);
        if node.earned - costs > judge.bar() {
            match judge.judge(&self.jobs, node.key, node.crew, node.least_nm) {
                Some(least_nm) => node.least_nm = node.least_nm.max(least_nm),
                None => self.gave_up = true,
            }
        }
        if self.has_time(node.load.busy_h, node.least_nm) {
            let first = self.candidates.len();
            effort::spend(150 + 40 * siblings.len());
            for index in siblings {
                if let Some(candidate) = self.narrowed(&node, self.candidates[index]) {
                    self.depths[candidate.item] += 1;
                    self.candidates.push(candidate);
                }
            }
            self.branch(&node, first, judge);
        }
        self.clashes.pop();
        self.chosen.pop();
        self.jobs.pop();
    }

    /// The candidate beside the last job chosen, if it still fits.
    fn narrowed(&self, node: &Node<K>, mut candidate: Candidate) -> Option<Candidate> {
        let position = self.chosen.len() - 1;
        let (own, last) = (candidate.item, self.chosen[position]);
        let (item, other, there) = (&self.items[own], &self.items[last], self.pair(own, last));
        let both_nm =
            (item.out_nm + there.nm + other.back_nm).min(other.out_nm + self.pair(last, own).nm + item.back_nm);
        candidate.least_nm = candidate.least_nm.max(both_nm);
        let seats = self.shift.seats - node.load.passengers - item.load.passengers;
        let fits = self.knapsacks.iter().zip(&node.room).all(|(knapsack, room)| knapsack.weights[own] <= *room)
            && self.has_time(node.load.busy_h + item.load.busy_h, candidate.least_nm.max(node.least_nm))
            && node
                .load
                .crew_with(&item.load, node.crew.max(item.team), &self.steps)
                .fits(self.shift.technicians, seats);
        if fits && there.clash && position < 32 {
            let in_turn_h = item.span_h
                + other.span_h
                + other.gap_h
                + self.longest_chain(candidate.clashes & self.clashes[position]);
            candidate.clashes |= 1 << position;
            return (in_turn_h <= self.farm_h).then_some(candidate);
        }
        fits.then_some(candidate)
    }

    /// The most hours that some of these chosen jobs take, of which no two can overlap.
    fn longest_chain(&self, among: u32) -> f64 {
        let chains = members(among).map(|position| {
            let item = &self.items[self.chosen[position]];
            item.span_h + item.gap_h + self.longest_chain(among & self.clashes[position])
        });
        chains.fold(0.0, f64::max)
    }

    /// The longest of the shortest trips to an item and any two of the chosen.
    fn least_nm_with(&self, item: usize) -> f64 {
        effort::spend(6 * self.chosen.len().pow(2));
        let way = |a: usize, b: usize, c: usize| {
            self.items[a].out_nm + self.pair(a, b).nm + self.pair(b, c).nm + self.items[c].back_nm
        };
        let both_ways = |a, b, c| way(a, b, c).min(way(c, b, a));
        let pairs =
            self.chosen.iter().enumerate().flat_map(|(index, a)| self.chosen[..index].iter().map(move |b| (*a, *b)));
        pairs
            .map(|(a, b)| both_ways(item, a, b).min(both_ways(a, item, b)).min(both_ways(a, b, item)))
            .fold(0.0, f64::max)
    }

    fn has_time(&self, busy_h: f64, nm: f64) -> bool {
        busy_h + nm * self.shift.hours_per_nm <= self.shift.hours + 2.0 * EPSILON
    }

    fn pair(&self, a: usize, b: usize) -> Pair {
        self.pairs[a * self.items.len() + b]
    }
}
