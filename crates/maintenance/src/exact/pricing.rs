//! Exact pricing of one shift: the search over sets, or a listing of them, judged by the real orders of their stops.

use std::borrow::Cow;
use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::branch::Decisions;
use super::listing::{Listing, Sketch};
use super::relaxation::Prices;
use super::sequence::{Front, Sequencer, least_tour_nm};
use super::sets::{Judge, Sets};
use crate::crew::Crew;
use crate::instance::{Instance, Shift};
use crate::route::{Tour, key_of};
use offing_engine::run::Run;
use offing_model::sites::Matrix;

const MOST_FRONTS: usize = 600_000;
/// Duals move a little from one pass to the next, so a front is sought this much further than needed.
const MARGIN_NM: f64 = 0.5;
/// A pass finds the best few tours, since the next duals will want some of them.
const WANTED: usize = 8;
/// A pass that has found tours gives up its proof after this much work on orders of stops.
const PATIENCE: u64 = 300_000;

pub struct Pricer<'a, const K: usize> {
    instance: &'a Instance<'a, K>,
    shortest: Cow<'a, Matrix>,
    /// With the triangle inequality, a trip less a job is a trip, and no longer.
    is_metric: bool,
    /// For each shift, the first with the same hours, speed and seats.
    like: Vec<usize>,
    fronts: Mutex<FxHashMap<(usize, u128), Arc<Front<K>>>>,
}

/// One shift under one set of prices at one node.
#[derive(Clone, Copy)]
pub struct Query<'a, const K: usize> {
    pub pricer: &'a Pricer<'a, K>,
    pub shift: usize,
    pub prices: &'a Prices<K>,
    pub decisions: &'a Decisions,
    pub run: &'a Run,
}

pub struct Pass<const K: usize> {
    /// With their reduced costs, the least first.
    pub tours: Vec<(f64, Tour<K>)>,
    /// No tour has a lower reduced cost. `None` if the pass was given up.
    pub floor: Option<f64>,
    pub work: u64,
}

impl<'a, const K: usize> Pricer<'a, K> {
    pub fn new(instance: &'a Instance<K>) -> Self {
        let shortest = if instance.plan.has_listed_legs {
            Cow::Owned(instance.nm.shortest_paths())
        } else {
            Cow::Borrowed(&instance.nm)
        };
        let is_direct = |from, to| instance.nm.get(from, to) <= shortest.get(from, to) + 1e-11;
        let is_metric = (0..instance.places).all(|from| (0..instance.places).all(|to| is_direct(from, to)));
        let mut firsts = FxHashMap::default();
        let like = instance.shifts.iter().enumerate().map(|(index, shift)| {
            *firsts.entry(((shift.hours * 1e11) as u64, shift.hours_per_nm.to_bits(), shift.seats)).or_insert(index)
        });
        Self { instance, shortest, is_metric, like: like.collect(), fronts: Mutex::default() }
    }
}

impl<'a, const K: usize> Query<'a, K> {
    /// The best tours with a reduced cost under `limit`. One that gains less than `slack` of a trip's worth may be missed.
    pub fn search(self, limit: f64, slack: f64) -> Pass<K> {
        let mut bench = Bench::new(self, limit);
        let mut sets = self.sets(0.0, &mut bench);
        bench.leeway = slack * (self.prices.shifts[self.shift].abs() + sets.least_trip_cost());
        sets.tabulate(&mut bench, slack / 2.0);
        let is_complete = sets.search(&mut bench, u64::MAX);
        bench.close(is_complete, sets.work)
    }

    /// As [`Self::search`], where the sets are listed.
    pub fn look_through(self, listing: &Listing<K>, limit: f64) -> Pass<K> {
        let mut bench = Bench::new(self, limit);
        let valued = listing.sketches().map(|sketch| (self.net(sketch), sketch));
        let mut hopeful: Vec<_> = valued.filter(|(net, _)| *net > bench.bar()).collect();
        hopeful.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let is_complete = hopeful.into_iter().all(|(net, sketch)| {
            net <= bench.bar()
                || bench.order(&sketch.jobs, sketch.key, sketch.crew).inspect(|nm| sketch.raise_least_nm(*nm)).is_some()
        });
        bench.close(is_complete, listing.sketches().len() as u64 / 10)
    }

    /// The sets that may have a tour with a reduced cost under `limit`, given that none is under `floor`.
    /// `None` if there are more than `most`, or they are too hard to find.
    pub fn list(self, limit: f64, floor: f64, most: usize) -> Option<Vec<Sketch<K>>> {
        let mut lister = Lister { query: self, bar: self.bar(limit), sketches: FxHashMap::default(), most };
        let mut sets = self.sets(floor - limit, &mut lister);
        sets.tabulate(&mut lister, 0.0);
        sets.search(&mut lister, 20 * most as u64).then(|| lister.sketches.into_values().collect())
    }

    /// Drops the sets that the node forbids, or whose tours have no reduced cost under `limit`.
    pub fn narrow(self, listing: &mut Listing<K>, limit: f64) {
        listing.narrow(|sketch| {
            self.net(sketch) > self.bar(limit)
                && self.decisions.crew_for(self.shift, &sketch.jobs, sketch.crew).is_some()
        });
    }

    /// A job that earns no more than `least_prize` spoils any trip that it joins, so it is only shown to the judge alone.
    fn sets(self, least_prize: f64, judge: &mut impl Judge<K>) -> Sets<'a, K> {
        let (instance, terms) = (self.pricer.instance, self.terms());
        let mut prizes = self.prices.prizes(terms.day).to_vec();
        let open = (0..instance.jobs.len())
            .filter(|job| instance.suits(*job, terms) && self.decisions.allow_job(*job, self.shift));
        let is_tied = |job| self.decisions.pairs(true).any(|(a, b)| job == a || job == b);
        let (jobs, lone): (Vec<usize>, Vec<usize>) =
            open.partition(|job| !self.pricer.is_metric || prizes[*job] > least_prize || is_tied(*job));
        for job in lone {
            let nm = instance.jobs[job].out_nm + instance.jobs[job].back_nm;
            if prizes[job] - nm * terms.cost_per_nm > judge.bar() {
                judge.judge(&[job as u16], key_of(job), instance.jobs[job].team);
            }
        }
        // The duals split the prize of tied jobs at whim. Even shares give the same tours far tighter bounds.
        for (a, b) in (0..4).flat_map(|_| self.decisions.pairs(true)) {
            let mean = prizes[a].midpoint(prizes[b]);
            (prizes[a], prizes[b]) = (mean, mean);
        }
        Sets::new(instance, &self.pricer.shortest, self, jobs.into_iter().map(|job| (job, prizes[job])))
    }

    pub fn terms(self) -> &'a Shift {
        &self.pricer.instance.shifts[self.shift]
    }

    /// What a trip must net for a reduced cost under `limit`.
    fn bar(self, limit: f64) -> f64 {
        -limit - self.prices.shifts[self.shift]
    }

    /// The most that a sketch's tours net.
    fn net(self, sketch: &Sketch<K>) -> f64 {
        let nm = sketch.least_nm();
        if nm.is_finite() {
            self.worth(&sketch.jobs, sketch.crew) - nm * self.terms().cost_per_nm
        } else {
            f64::NEG_INFINITY
        }
    }

    /// What a trip nets before its miles.
    fn worth(self, jobs: &[u16], crew: Crew<K>) -> f64 {
        self.prices.worth(self.terms().day, jobs, crew)
    }

    fn known_front(self, key: u128) -> Option<Arc<Front<K>>> {
        self.pricer.fronts.lock().get(&(self.pricer.like[self.shift], key)).cloned()
    }

    /// What the least miles of a set prove of the sets that include it.
    fn inherited(self, least_nm: f64) -> f64 {
        if self.pricer.is_metric { least_nm } else { 0.0 }
    }
}

/// Judges sets by their real trips, and keeps the best.
struct Bench<'a, const K: usize> {
    query: Query<'a, K>,
    /// The reduced cost to beat.
    limit: f64,
    /// By how much.
    leeway: f64,
    sequencer: Sequencer<'a, K>,
    tours: Vec<(f64, Tour<K>)>,
}

impl<const K: usize> Judge<K> for Bench<'_, K> {
    fn bar(&self) -> f64 {
        self.query.bar(self.limit - self.leeway)
    }

    fn judge(&mut self, jobs: &[u16], key: u128, crew: Crew<K>) -> Option<f64> {
        self.order(jobs, key, crew).map(|least_nm| self.query.inherited(least_nm))
    }
}

impl<'a, const K: usize> Bench<'a, K> {
    fn new(query: Query<'a, K>, limit: f64) -> Self {
        let sequencer = Sequencer::new(query.pricer.instance, &query.pricer.shortest, query.terms(), query.run);
        Self { query, limit, leeway: 0.0, sequencer, tours: Vec::new() }
    }

    /// Keeps those of a set's tours that pass the bar, if they need at least `crew`. Gives its least miles.
    fn order(&mut self, jobs: &[u16], key: u128, crew: Crew<K>) -> Option<f64> {
        let Query { pricer, shift, decisions, .. } = self.query;
        let Some(crew) = decisions.crew_for(shift, jobs, crew) else { return Some(0.0) };
        let (terms, spare) = (self.query.terms(), self.query.worth(jobs, crew) - self.bar());
        if spare <= 0.0 {
            return Some(0.0);
        }
        let limit_nm = spare / terms.cost_per_nm;
        let front = self.front(jobs, key, limit_nm)?;
        for order in front.orders.iter().filter(|order| order.nm < limit_nm) {
            let revenue: f64 = jobs.iter().map(|job| pricer.instance.revenue(usize::from(*job), terms.day)).sum();
            let cost = order.nm * terms.cost_per_nm - revenue;
            self.keep(Tour { shift, stops: order.stops.clone(), jobs: jobs.into(), crew: order.crew, cost, key });
        }
        (self.sequencer.work < PATIENCE || self.tours.is_empty()).then(|| front.least_nm())
    }

    fn front(&mut self, jobs: &[u16], key: u128, limit_nm: f64) -> Option<Arc<Front<K>>> {
        self.query.known_front(key).filter(|front| front.complete_below_nm >= limit_nm).or_else(|| {
            let front = Arc::new(self.sequencer.front(jobs, limit_nm + MARGIN_NM)?);
            let mut fronts = self.query.pricer.fronts.lock();
            if fronts.len() >= MOST_FRONTS {
                fronts.clear();
            }
            fronts.insert((self.query.pricer.like[self.query.shift], key), front.clone());
            Some(front)
        })
    }

    fn keep(&mut self, tour: Tour<K>) {
        let Some(tour) = self.query.decisions.admit(self.query.pricer.instance, tour) else { return };
        let cost = self.query.prices.reduced_cost(self.query.pricer.instance, &tour);
        let is_repeat = |(held, own): &(f64, Tour<K>)| own.key == tour.key && *held <= cost + 1e-9;
        if cost < self.limit && !self.tours.iter().any(is_repeat) {
            self.tours.insert(self.tours.partition_point(|(held, _)| *held <= cost), (cost, tour));
            self.limit = self.tours.get(WANTED - 1).map_or(self.limit, |(cost, _)| *cost);
        }
    }

    fn close(self, is_complete: bool, work: u64) -> Pass<K> {
        let best = self.tours.first().map_or(f64::INFINITY, |(cost, _)| *cost - 1e-9);
        let floor = is_complete.then_some(best.min(self.limit - self.leeway));
        Pass { tours: self.tours, floor, work: work + self.sequencer.work }
    }
}

/// Takes sets at their word, and lists them.
struct Lister<'a, const K: usize> {
    query: Query<'a, K>,
    bar: f64,
    sketches: FxHashMap<u128, Sketch<K>>,
    most: usize,
}

impl<const K: usize> Judge<K> for Lister<'_, K> {
    fn bar(&self) -> f64 {
        self.bar
    }

    fn judge(&mut self, jobs: &[u16], key: u128, crew: Crew<K>) -> Option<f64> {
        let Query { pricer, shift, decisions, .. } = self.query;
        if let Some(sketch) = self.sketches.get_mut(&key) {
            if self.query.worth(jobs, crew) - sketch.least_nm() * self.query.terms().cost_per_nm > self.bar {
                sketch.crew = sketch.crew.min(crew);
            }
            return Some(self.query.inherited(sketch.least_nm()));
        }
        let known_nm = self.query.known_front(key).map_or(0.0, |front| front.least_nm());
        let least_nm = known_nm.max(least_tour_nm(pricer.instance, &pricer.shortest, jobs));
        let sketch = Sketch::new(jobs, key, crew, least_nm);
        if self.query.net(&sketch) > self.bar && decisions.crew_for(shift, jobs, crew).is_some() {
            self.sketches.insert(key, sketch);
        }
        (self.sketches.len() <= self.most).then(|| self.query.inherited(least_nm))
    }
}
