//! The passes over one pricing problem: exact, relaxed, and enumerating.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rustc_hash::FxHashMap;

use super::enumeration::{JobSet, Lister, SetList};
use super::query::{Judge, Query};
use super::sequence::{MOST_JOBS, Sequencer};
use super::tables::Strategy;
use crate::crew::Crew;
use crate::parameters::PARAMETERS;
use crate::route::{Route, Stops, Tour};
use offing_engine::effort;
use offing_engine::run::Run;
use offing_model::stats::Reach;

#[derive(Default)]
pub struct Pass<const K: usize> {
    /// With their reduced costs, the least first.
    pub tours: Vec<(f64, Tour<K>)>,
    /// No tour has a lower reduced cost. `None` if the pass was given up.
    pub least: Option<f64>,
}

/// Keeps the best tours that it is shown.
struct Best<'a, const K: usize> {
    query: &'a Query<'a, K>,
    /// The reduced cost to beat.
    limit: f64,
    tours: Vec<(f64, Tour<K>)>,
}

/// Judges sets by the real orders of their stops.
struct Exact<'a, const K: usize> {
    best: Best<'a, K>,
    sequencer: Sequencer<'a, K>,
    /// From this reading of the effort clock on it is content with any tour, or with none once the flag is set.
    patience: Option<(f64, &'a AtomicBool)>,
    /// The least reduced cost that the sets which were too large to put in order might have.
    doubt: f64,
    leeway: f64,
    run: &'a Run,
}

/// Takes sets at their word, as columns without stops.
struct Packed<'a, const K: usize> {
    best: Best<'a, K>,
    leeway: f64,
}

/// Only books the work that a set is expected to take.
struct Count {
    bar: f64,
}

impl<const K: usize> Query<'_, K> {
    /// The best tours with a reduced cost under `limit`. With `is_spoilt` a long pass may end without a proof, once it
    /// has tours or another pass of the round has so ended.
    pub fn exact(&self, limit: f64, is_spoilt: Option<&AtomicBool>, run: &Run) -> Pass<K> {
        let patience = is_spoilt.map(|flag| (effort::spent_s() + PARAMETERS.pass_patience_s, flag));
        let mut pass = Pass::default();
        if let Some(list) = self.rules.list(self.shift) {
            let mut judge = Exact::new(self, limit, patience, run);
            let is_complete = self.look_through(list, &mut judge);
            pass = judge.close(is_complete);
        } else {
            let (favourite, took_s) = self.tables.winners.lock()[self.shift];
            let has_choice = self.can_use(Strategy::Timetables);
            let mut turn_s = PARAMETERS.first_turn_s.max(5.0 * took_s);
            // Neither search is the quicker on every plan, so they take ever longer turns. Orders of stops are kept
            // and serve both, so packings are chosen as soon as their sets alone can be gone through in a turn.
            for (turn, strategy) in [favourite, favourite.other()].into_iter().cycle().enumerate() {
                turn_s *= if turn > 0 && turn % 2 == 0 { 4.0 } else { 1.0 };
                let (began_s, mut timed) = (effort::spent_s(), run.for_effort(turn_s));
                if strategy == Strategy::Packings {
                    let mut count = Count { bar: self.threshold() - limit };
                    if has_choice && !self.search(strategy, 0.0, &mut count, &timed) && !run.stopped() {
                        continue;
                    }
                    self.tables.winners.lock()[self.shift] = (strategy, effort::spent_s() - began_s);
                    timed = run.clone();
                } else if !has_choice {
                    continue;
                }
                let mut judge = Exact::new(self, limit, patience, &timed);
                let is_complete = self.search(strategy, 0.0, &mut judge, &timed);
                let is_over = is_complete || judge.is_content() || run.stopped() || strategy == Strategy::Packings;
                pass = judge.close(is_complete);
                if is_complete && strategy == Strategy::Timetables {
                    self.tables.winners.lock()[self.shift] = (strategy, effort::spent_s() - began_s);
                }
                if is_over {
                    break;
                }
            }
        }
        is_spoilt.inspect(|flag| _ = flag.fetch_or(pass.least.is_none(), Relaxed));
        pass
    }

    /// A pass over real tours that may miss those which gain less than `slack` of a trip's worth.
    pub fn forgiving(&self, limit: f64, slack: f64, run: &Run) -> Pass<K> {
        let favourite = self.tables.winners.lock()[self.shift].0;
        let mut judge = Exact { leeway: slack * self.worth(), ..Exact::new(self, limit, None, run) };
        let is_complete =
            self.search(if self.can_use(favourite) { favourite } else { Strategy::Packings }, 0.0, &mut judge, run);
        judge.close(is_complete)
    }

    /// A pass over the packing relaxation, which may miss columns that gain less than `slack` of a trip's worth.
    pub fn relaxed(&self, limit: f64, slack: f64, run: &Run) -> Pass<K> {
        // Columns that gain far less than is forgiven would only make for many rounds.
        let (leeway, tours) = (slack * self.worth(), Vec::new());
        let mut judge =
            Packed { best: Best { query: self, limit: limit - 0.15 * leeway, tours }, leeway: 0.85 * leeway };
        let is_complete = self.search(Strategy::Packings, 0.0, &mut judge, run);
        judge.best.close(is_complete.then_some(judge.leeway))
    }

    /// The sets that may have a tour with a reduced cost under `reach`, given that none is under `least`.
    /// `None` if there are more than `most`, or the run stops.
    pub fn enumerate(
        &self,
        strategy: Strategy,
        reach: f64,
        least: f64,
        most: usize,
        run: &Run,
    ) -> Option<Vec<JobSet<K>>> {
        let mut lister = Lister { query: self, bar: self.threshold() - reach, most, sets: FxHashMap::default() };
        self.search(strategy, least - reach, &mut lister, run).then(|| lister.sets.into_values().collect())
    }

    /// Drops the sets that the node forbids, or whose tours have no reduced cost under `reach`.
    pub fn narrow(&self, list: &mut SetList<K>, reach: f64) {
        effort::spend(40 * list.sets().len());
        list.narrow(|set| {
            self.net(&set.jobs, set.crew, set.least_nm()) > self.threshold() - reach
                && self.crew_for(&set.jobs, set.crew).is_some()
        });
    }

    /// About what the prizes of a trip must come to for it to pay.
    pub fn worth(&self) -> f64 {
        let terms = self.terms();
        let least_nm = self.instance.jobs.iter().map(|job| job.out_nm + job.back_nm).reduce(f64::min).unwrap_or(0.0);
        let seated = (f64::from(terms.seats) / f64::from(terms.technicians.heads().max(1))).min(1.0);
        self.threshold().abs() + least_nm * terms.cost_per_nm + seated * terms.technicians.cost(&self.per_head)
    }

    fn look_through(&self, list: &SetList<K>, judge: &mut Exact<K>) -> bool {
        effort::spend(25 * list.sets().len());
        let valued = list.sets().map(|set| (self.net(&set.jobs, set.crew, set.least_nm()), set));
        let mut hopeful: Vec<_> = valued.filter(|(net, _)| *net > judge.bar()).collect();
        hopeful.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        hopeful.into_iter().all(|(net, set)| {
            net <= judge.bar()
                || judge
                    .order(&set.jobs, set.key, set.crew, set.least_nm())
                    .inspect(|nm| set.raise_least_nm(*nm))
                    .is_some()
        })
    }
}

impl<const K: usize> Best<'_, K> {
    fn bar(&self) -> f64 {
        self.query.threshold() - self.limit
    }

    fn keep(&mut self, tour: Tour<K>) {
        let Query { instance, prices, rules, .. } = self.query;
        let Some(tour) = rules.admit(instance, tour) else { return };
        let cost = prices.reduced_cost(instance, &tour);
        let is_repeat = |(held, own): &(f64, Tour<K>)| own.key == tour.key && *held <= cost + 1e-9;
        if cost < self.limit && !self.tours.iter().any(is_repeat) {
            self.tours.insert(self.tours.partition_point(|(held, _)| *held <= cost), (cost, tour));
            self.tours.truncate(PARAMETERS.wanted);
            self.limit = self.tours.get(PARAMETERS.wanted - 1).map_or(self.limit, |(cost, _)| *cost);
        }
    }

    /// `leeway` is what a complete search has forgiven.
    fn close(self, leeway: Option<f64>) -> Pass<K> {
        let best = self.tours.first().map_or(f64::INFINITY, |(cost, _)| *cost - 1e-9);
        Pass { least: leeway.map(|leeway| best.min(self.limit - leeway)), tours: self.tours }
    }
}

impl<'a, const K: usize> Exact<'a, K> {
    fn new(query: &'a Query<K>, limit: f64, patience: Option<(f64, &'a AtomicBool)>, run: &'a Run) -> Self {
        let Query { instance, tables, shift, .. } = query;
        let sequencer =
            Sequencer::new(instance, &tables.shortest, query.terms(), tables.technicians[tables.like[*shift]], run);
        Self {
            best: Best { query, limit, tours: Vec::new() },
            sequencer,
            patience,
            doubt: f64::INFINITY,
            leeway: 0.0,
            run,
        }
    }

    /// Keeps those of a set's tours that pass the bar, if they need at least `crew`. Gives its least miles.
    fn order(&mut self, jobs: &[u16], key: u128, crew: Crew<K>, least_nm: f64) -> Option<f64> {
        let query @ Query { instance, tables, shift, .. } = self.best.query;
        effort::spend(120);
        let Some(crew) = query.crew_for(jobs, crew) else { return Some(least_nm) };
        let net = query.net(jobs, crew, least_nm);
        if net <= self.bar() {
            return Some(least_nm);
        }
        let limit_nm = least_nm + (net - self.bar()) / query.terms().cost_per_nm;
        let known = tables.known_front(*shift, key).filter(|front| front.complete_below_nm >= limit_nm);
        if known.is_none() {
            let parts_nm = tables.least_of_parts(instance, *shift, jobs, key);
            if parts_nm >= limit_nm {
                return Some(parts_nm);
            }
        }
        let mut sought = || self.sequencer.front(jobs, limit_nm + PARAMETERS.margin_nm);
        let Some(front) = known.or_else(|| Some(tables.keep_front(*shift, key, sought()?))) else {
            if self.run.stopped() {
                return None;
            }
            let cause =
                format!("a trip may have {} tasks, and its orders are too many to try", jobs.len().min(MOST_JOBS + 1));
            self.run.suspect_proof(Reach::Relaxed, &cause);
            self.doubt = self.doubt.min(query.threshold() - net);
            return Some(least_nm);
        };
        for order in front.orders.iter().filter(|order| order.nm < limit_nm) {
            Route::new(instance, *shift, order.stops.clone()).into_iter().for_each(|route| self.best.keep(route.tour));
        }
        (!self.is_content()).then(|| front.least_nm().max(least_nm))
    }

    fn close(self, is_complete: bool) -> Pass<K> {
        let Pass { tours, least } = self.best.close(is_complete.then_some(self.leeway));
        Pass { tours, least: least.map(|least| least.min(self.doubt)) }
    }
}

impl<const K: usize> Judge<K> for Exact<'_, K> {
    fn bar(&self) -> f64 {
        self.best.bar()
    }

    fn judge(&mut self, jobs: &[u16], key: u128, crew: Crew<K>, least_nm: f64) -> Option<f64> {
        self.order(jobs, key, crew, least_nm).map(|least_nm| self.best.query.tables.inherited(least_nm))
    }

    fn leeway(&self) -> f64 {
        self.leeway
    }

    fn is_content(&self) -> bool {
        let has_enough = |is_spoilt: &AtomicBool| !self.best.tours.is_empty() || is_spoilt.load(Relaxed);
        self.patience.is_some_and(|(until_s, is_spoilt)| effort::spent_s() > until_s && has_enough(is_spoilt))
    }
}

impl<const K: usize> Judge<K> for Packed<'_, K> {
    fn bar(&self) -> f64 {
        self.best.bar()
    }

    fn judge(&mut self, jobs: &[u16], key: u128, crew: Crew<K>, least_nm: f64) -> Option<f64> {
        let (query, terms) = (self.best.query, self.best.query.terms());
        effort::spend(300);
        let (crew, wages) = (terms.drawn(crew), &query.instance.days[terms.day].wages);
        let revenue: f64 = jobs.iter().map(|job| query.instance.revenue(usize::from(*job), terms.day)).sum();
        let cost = (least_nm - terms.start.home_nm) * terms.cost_per_nm + crew.cost(wages) - revenue;
        self.best.keep(Tour { shift: query.shift, stops: Stops::new(), jobs: jobs.into(), crew, cost, key });
        Some(0.0)
    }

    fn leeway(&self) -> f64 {
        self.leeway
    }
}

impl<const K: usize> Judge<K> for Count {
    fn bar(&self) -> f64 {
        self.bar
    }

    fn judge(&mut self, _: &[u16], _: u128, _: Crew<K>, _: f64) -> Option<f64> {
        effort::spend(3_000);
        Some(0.0)
    }
}
