//! The search over sets of jobs as packings, which meets each set once. It suits trips that have time to spare, since
//! those have very many timetables.
//!
//! A set is a packing if its person-hours, transfers and parts fit the day, and jobs of which no two can overlap fit
//! one after another. Its miles are those of a trip to its three furthest-flung turbines. Every trip's set is a
//! packing, so taken at their word packings are a relaxation, and with a judge that orders their stops they are exact.

mod load;

use smallvec::SmallVec;

use self::load::{Knapsack, Load, MEASURES};
use super::cuts::{CutSet, Tally};
use super::query::{Judge, Query};
use super::sequence::fullest;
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

impl<'a, const K: usize> Packings<'a, K> {
    /// `jobs` come with their prizes.
    pub fn new(query: &'a Query<K>, jobs: &[(usize, f64)], run: &'a Run) -> Self {
        let (instance, shift) = (query.instance, query.terms());
        effort::spend(3_000 + 300 * jobs.len() + 10 * jobs.len().pow(2));
        let worked = || jobs.iter().map(|(job, _)| &instance.jobs[*job]).filter(|job| job.ready.is_none());
        let passage_nm = worked().map(|job| shift.out_nm(job)).fold(f64::INFINITY, f64::min)
            + worked().map(|job| job.back_nm).fold(f64::INFINITY, f64::min);
        let farm_h = (shift.hours - passage_nm * shift.hours_per_nm).max(0.0) + 1e-6;
        let mut items = Vec::from_iter(jobs.iter().map(|(job, prize)| Item::new(query, *job, *prize, farm_h)));
        // A vessel's own teams are decided first, since from then on every job makes a trip only harder.
        let rank = |item: &Item<K>| {
            (shift.start.stays_for == Some(item.job as u16), shift.start.out.contains(&(item.job as u16)))
        };
        items.sort_by(|a, b| rank(b).cmp(&rank(a)).then(b.prize.total_cmp(&a.prize)));

        let pair = |a: &Item<K>, b: &Item<K>| {
            let (a, b) = (&instance.jobs[a.job], &instance.jobs[b.job]);
            let can_overlap = instance.near(a.place, b.place)
                && !(a.stays && b.stays)
                && (a.team + b.team).fits(shift.technicians, shift.seats);
            Pair {
                nm: query.tables.shortest.get(a.place, b.place),
                clash: !can_overlap && a.ready.or(b.ready).is_none(),
            }
        };
        let (mut pairs, count) =
            (Vec::from_iter(items.iter().flat_map(|a| items.iter().map(|b| pair(a, b)))), items.len());
        for (a, item) in items.iter_mut().enumerate() {
            let clashing = (0..count).filter(|b| *b != a && pairs[a * count + b].clash);
            let gap_nm = clashing.map(|b| pairs[a * count + b].nm.min(pairs[b * count + a].nm)).reduce(f64::min);
            item.gap_h = gap_nm.unwrap_or(0.0) * shift.hours_per_nm;
        }
        let item_of = |job: usize| items.iter().position(|item| item.job == job);
        for (a, b) in query.rules.pairs(false).filter_map(|(a, b)| item_of(a).zip(item_of(b))) {
            (pairs[a * count + b].nm, pairs[b * count + a].nm) = (f64::INFINITY, f64::INFINITY);
        }
        let ties = query.rules.pairs(true).flat_map(|(a, b)| [(a, b), (b, a)]);
        let step = |skill: usize| items.iter().fold(0, |step, item| gcd(step, item.team.0[skill])).max(1);
        let mut packings = Self {
            query,
            shift,
            run,
            pairs,
            ties: ties.filter_map(|(a, b)| Some((item_of(a)?, item_of(b)))).collect(),
            steps: (0..instance.plan.skills_needed).map(|skill| f64::from(step(skill))).collect(),
            knapsacks: Vec::new(),
            farm_h,
            chosen: Vec::new(),
            clashes: Vec::new(),
            jobs: Vec::new(),
            candidates: Vec::new(),
            depths: vec![1; count],
            work: 0,
            gave_up: false,
            items,
        };
        packings.knapsacks = packings.knapsacks();
        packings
    }

    fn knapsacks(&self) -> Vec<Knapsack> {
        let (shift, items, transfer_h) = (self.shift, &self.items, self.query.instance.plan.transfer_h);
        let of_items = |of: &dyn Fn(&Item<K>) -> f64| Vec::from_iter(items.iter().map(of));
        let mut limits = Vec::new();
        for skill in [None].into_iter().chain((0..self.steps.len()).map(Some)) {
            let of = |crew: Crew<K>| skill.map_or(crew.heads(), |skill| i32::from(crew.0[skill]));
            let teams = items.iter().map(|item| of(item.team));
            let most = f64::from(fullest(teams.clone(), of(shift.technicians).min(shift.seats)));
            // Teams go out and come back one at a time, so some are idle at both ends of the day.
            let largest = f64::from(teams.max().unwrap_or(0).max(1));
            let turns =
                (1..).map(f64::from).take_while(|turn| turn * largest < most && 2.0 * turn * transfer_h <= self.farm_h);
            let idle = turns.map(|turn| 2.0 * transfer_h * (most - turn * largest)).sum::<f64>() / self.farm_h;
            for measure in 0..MEASURES {
                let heads = |item: &Item<K>| {
                    skill.map_or(item.load.heads[measure].iter().sum(), |own| item.load.heads[measure][own])
                };
                limits.push((of_items(&heads), most + 1e-5 - if measure == 0 { idle } else { 0.0 }));
            }
        }
        let least_nm = items.iter().map(|item| item.out_nm + item.back_nm).fold(f64::INFINITY, f64::min);
        limits.push((of_items(&|item| item.load.busy_h), shift.hours + 1e-6 - least_nm * shift.hours_per_nm));
        limits.push((of_items(&|item| item.load.parts_t), shift.payload_t + 1e-6));
        let (prizes, charged) = (of_items(&|item| item.prize), of_items(&|item| item.prize - item.charge));
        let mut knapsacks = Vec::new();
        for (index, (weights, capacity)) in limits.into_iter().enumerate() {
            let plain = Knapsack::new(&prizes, weights, capacity, false);
            if index == 0 || plain.can_bind() {
                knapsacks.extend(
                    (charged != prizes).then(|| Knapsack::new(&charged, plain.weights.clone(), capacity, true)),
                );
                knapsacks.push(plain);
            }
        }
        knapsacks
    }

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

impl<const K: usize> Item<K> {
    fn new(query: &Query<K>, index: usize, prize: f64, farm_h: f64) -> Self {
        let (instance, job) = (query.instance, &query.instance.jobs[index]);
        let (span_h, is_fetch) = (instance.span_h(index), job.ready.is_some());
        let team = if is_fetch { Crew::NOBODY } else { job.team };
        let load = Load {
            busy_h: if job.stays || is_fetch { span_h } else { span_h - job.work_h },
            parts_t: if is_fetch { 0.0 } else { job.parts_t },
            passengers: if is_fetch { job.team.heads() } else { 0 },
            ..Load::of_team(team, span_h / farm_h)
        };
        let charge = load.heads[0].iter().zip(&query.per_head).map(|(heads, price)| heads * price).sum();
        let (out_nm, back_nm, cuts) = (query.terms().out_nm(job), job.back_nm, query.prices.cuts_of_job[index]);
        Self { job: index, prize, charge, team, span_h, gap_h: 0.0, load, out_nm, back_nm, cuts }
    }
}

fn gcd(a: i16, b: i16) -> i16 {
    if b == 0 { a } else { gcd(b, a % b) }
}
