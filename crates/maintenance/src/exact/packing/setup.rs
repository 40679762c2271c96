//! The items, pairs and knapsacks of one pricing problem.

use super::load::{Knapsack, Load, MEASURES};
use super::{Item, Packings, Pair};
use crate::crew::Crew;
use crate::exact::query::Query;
use crate::exact::sequence::fullest;
use crate::parameters::PARAMETERS;
use offing_engine::effort;
use offing_engine::run::Run;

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
        // Then come the furthest, which settle the miles, or where miles matter little those that earn most.
        let round_trip_nm = |item: &Item<K>| item.out_nm + item.back_nm;
        let spread_nm = items.iter().map(round_trip_nm).fold(passage_nm, f64::max) - passage_nm;
        let is_by_miles = spread_nm * shift.cost_per_nm > PARAMETERS.telling_share * query.worth();
        let weight = |item: &Item<K>| if is_by_miles && item.prize > 0.0 { round_trip_nm(item) } else { item.prize };
        items.sort_by(|a, b| rank(b).cmp(&rank(a)).then(weight(b).total_cmp(&weight(a))));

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

    /// In the order of the items, each with its prize less the price of its person-hours.
    pub fn jobs(&self) -> impl Iterator<Item = (usize, f64)> {
        self.items.iter().map(|item| (item.job, item.prize - item.charge))
    }

    /// The items' weights and a trip's capacity: under each measure of all heads and then of each skill's, and last in
    /// hours and in parts.
    pub fn limits(&self) -> Vec<(Vec<f64>, f64)> {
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
        limits
    }

    fn knapsacks(&self) -> Vec<Knapsack> {
        let of_items = |of: &dyn Fn(&Item<K>) -> f64| Vec::from_iter(self.items.iter().map(of));
        let (prizes, charged) = (of_items(&|item| item.prize), of_items(&|item| item.prize - item.charge));
        let mut knapsacks = Vec::new();
        for (index, (weights, capacity)) in self.limits().into_iter().enumerate() {
            let plain = Knapsack::new(&prizes, weights, capacity, false);
            if index == 0 || plain.can_bind() {
                knapsacks.extend(
                    (charged != prizes).then(|| Knapsack::new(&charged, plain.weights.clone(), capacity, true)),
                );
                knapsacks.push(plain);
            }
        }
        let binding =
            Vec::from_iter(knapsacks.iter().filter(|own| !own.is_charged && own.capacity > 0.0 && own.can_bind()));
        if binding.len() > 1 {
            let sum = Knapsack::surrogate(&charged, &binding, charged != prizes);
            knapsacks.insert(0, sum);
        }
        knapsacks
    }
}

impl<const K: usize> Item<K> {
    fn new(query: &Query<K>, index: usize, prize: f64, farm_h: f64) -> Self {
        let (instance, job) = (query.instance, &query.instance.jobs[index]);
        let (span_h, is_fetch) = (instance.span_h(index), job.ready.is_some());
        let team = if is_fetch { Crew::NOBODY } else { job.team };
        let load = Load {
            busy_h: instance.busy_h(index),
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
