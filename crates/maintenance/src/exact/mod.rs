//! The decomposition into trips, as a plug-in of the kernel.
//!
//! Trees of three sorts work on it, which differ in their [`Pricing`].

mod branching;
mod cuts;
mod enumeration;
mod legs;
mod local_search;
mod master;
mod packing;
mod pricer;
mod pricing;
mod proof;
mod query;
mod sequence;
mod tables;
#[cfg(test)]
mod tests;
mod timetable;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;

use self::branching::{Question, Rules};
use self::cuts::MOST_CUTS;
use self::enumeration::Meter;
use self::master::{Master, Prices, Row};
use self::pricer::Pricer;
use self::proof::Bounding;
pub use self::proof::Proof;
use self::tables::Tables;
use super::bound::Guess;
use super::heuristic::{Heat, Search};
use super::incumbent::Incumbent;
use super::instance::Instance;
use super::parameters::PARAMETERS;
use super::route::{Tour, distinct};
use offing_engine::kernel::{Cut, Decomposition, Duals, Family, Kernel, News, Point, Priced, Request, Verdict};
use offing_engine::run::Run;
use offing_engine::triples::{self, Limits, share};
use offing_engine::watch::Phase;

/// A step of annealing takes about this long, at least.
const STEP_S: f64 = 3e-6;

/// What every tree over one plan shares.
pub struct Model<'a, const K: usize> {
    incumbent: &'a Incumbent<'a, K>,
    instance: &'a Instance<'a, K>,
    master: Master,
    /// The shifts whose trips are counted together for branching: those of a day, and those of a vessel.
    groups: Vec<Arc<Row>>,
    tables: Tables<'a, K>,
    meter: Meter,
    /// The whole solve, whose deadline no turn has shortened.
    run: Run,
    /// Exact pricing has converged at the root, so the relaxation has no more to give.
    has_converged: AtomicBool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pricing {
    /// Real tours, by heuristics alone. It proves nothing, and its dives serve the search.
    Heuristic,
    /// The packing relaxation, which gives a near bound where exact pricing is slow.
    Relaxed,
    /// Real tours, which closes the gap given time.
    Exact,
}

pub struct Tours<'a, const K: usize> {
    model: &'a Model<'a, K>,
    pricing: Pricing,
    bounding: Mutex<Bounding>,
    /// Relaxed pricing has come to an end at some node, with little forgiven.
    has_converged: AtomicBool,
}

impl<'a, const K: usize> Model<'a, K> {
    /// The error says why the plan is too large for it.
    pub fn new(incumbent: &'a Incumbent<K>, guess: &Guess, run: &Run) -> Result<Self, String> {
        let instance = incumbent.instance;
        if instance.jobs.len() > PARAMETERS.most_jobs {
            return Err(format!(
                "the plan has {} open tasks, and a proof takes {}",
                instance.jobs.len(),
                PARAMETERS.most_jobs
            ));
        }
        if Master::size(instance) > PARAMETERS.most_rows {
            return Err(format!("the days, vessels and chains make more than {} rows", PARAMETERS.most_rows));
        }
        let mut by_vessel = BTreeMap::<usize, Vec<usize>>::new();
        instance
            .shifts
            .iter()
            .enumerate()
            .for_each(|(index, own)| by_vessel.entry(own.vessels[0]).or_default().push(index));
        let groups = instance.days.iter().map(|day| day.shifts.clone().collect()).chain(by_vessel.into_values());
        let groups = groups.filter(|own: &Vec<usize>| (2..instance.shifts.len()).contains(&own.len()));
        Ok(Self {
            incumbent,
            instance,
            master: Master::new(instance, guess),
            groups: groups.map(|shifts| Arc::new(Row::Trips(shifts))).collect(),
            tables: Tables::new(instance),
            meter: Meter::default(),
            run: run.clone(),
            has_converged: AtomicBool::new(false),
        })
    }

    pub fn has_converged(&self) -> bool {
        self.has_converged.load(Relaxed)
    }

    fn note_convergence(&self) {
        if !self.has_converged.swap(true, Relaxed) {
            self.run.lift_proof_limit();
        }
    }

    /// Looks for a better schedule among those that can be put together from the tours, until the run stops.
    pub fn recombine(&self, tours: Vec<Tour<K>>, run: &Run) {
        let (own, program) = (Tours::new(self, Pricing::Heuristic), self.master.program.clone());
        Kernel::recombining(&own, program, Rules::default(), PARAMETERS.tree(own.pricing), distinct(tours)).work(run);
    }

    fn prices(&self, duals: &Duals<Tours<K>>) -> Prices<K> {
        self.master.prices(self.instance, duals.rows, &duals.added)
    }
}

impl<'a, const K: usize> Tours<'a, K> {
    pub fn new(model: &'a Model<K>, pricing: Pricing) -> Self {
        Self {
            model,
            pricing,
            has_converged: AtomicBool::new(false),
            bounding: Mutex::new(Bounding::new(model.instance.shifts.len())),
        }
    }

    pub fn tree(&self) -> Kernel<'_, Self> {
        Kernel::new(self, self.model.master.program.clone(), Rules::default(), PARAMETERS.tree(self.pricing))
    }

    /// Rounds a solution to a schedule, the tours most used first, and anneals that, if there is time for it. This leads
    /// the search to schedules that no small move from its own would reach.
    fn round_if_due(&self, pricer: &mut Pricer, point: &Point<Self>, run: &Run) {
        let (began_s, steps) = (run.clock_s(), PARAMETERS.brief_steps(self.model.instance.jobs.len()));
        let share = match self.pricing {
            Pricing::Heuristic => PARAMETERS.rounding_shares.0,
            Pricing::Exact => PARAMETERS.rounding_shares.1,
            Pricing::Relaxed => return,
        };
        if pricer.rounding_s + STEP_S * steps as f64 <= share * (began_s - pricer.began_s(run)) {
            let (_phase, mut used) = (run.phase_for_all(Phase::Search), point.columns.clone());
            used.sort_by(|a, b| b.1.total_cmp(&a.1));
            let (start, rng) =
                (Vec::from_iter(used.into_iter().map(|(tour, _)| tour.clone())), &mut run.rng(began_s.to_bits()));
            Search::new(self.model.incumbent, run).descend(Some(start), Heat::Low, steps, rng);
            pricer.rounding_s += run.clock_s() - began_s;
        }
    }
}

impl<const K: usize> Decomposition for Tours<'_, K> {
    type Column = Tour<K>;
    type Row = Row;
    type Rules = Rules<K>;
    type Decision = (Question, bool);
    type Pricer = Pricer;

    fn pricer(&self) -> Pricer {
        Pricer::new(self.model.instance.shifts.len())
    }

    fn cost(&self, tour: &Tour<K>) -> f64 {
        tour.cost
    }

    fn block(&self, tour: &Tour<K>) -> usize {
        tour.shift
    }

    fn entries(&self, tour: &Tour<K>, entries: &mut Vec<(usize, f64)>) {
        self.model.master.entries(self.model.instance, tour, entries);
    }

    fn coefficient(&self, row: &Row, tour: &Tour<K>) -> f64 {
        f64::from(u8::from(row.has(tour)))
    }

    fn decide(&self, rules: &mut Rules<K>, answer: &(Question, bool)) {
        rules.answers.push(answer.clone());
    }

    fn allows(&self, rules: &Rules<K>, tour: &Tour<K>) -> bool {
        rules.allow(self.model.instance, tour)
    }

    fn is_proper(&self, tour: &Tour<K>) -> bool {
        !tour.stops.is_empty()
    }

    fn seeds(&self, news: News) -> Vec<Tour<K>> {
        (news != News::Nothing).then(|| self.model.incumbent.best()).flatten().unwrap_or_default()
    }

    fn price(&self, pricer: &mut Pricer, request: &Request<Self>) -> Priced<Tour<K>> {
        pricer.began_s(request.run);
        if let Some(priced) = self.bound_if_due(pricer, request) {
            return priced;
        }
        let priced = match (self.pricing, request.stage) {
            (Pricing::Relaxed, 0) => return pricer.relaxed(self.model, request),
            (Pricing::Relaxed, _) => return self.bound_more_closely(pricer, request),
            (Pricing::Heuristic, _) => pricer.heuristic(self.model, Vec::new(), request),
            (_, stage) if stage < PARAMETERS.walks.len() => {
                pricer.heuristic(self.model, self.model.incumbent.to_proof.take(), request)
            }
            _ => self.price_exactly(pricer, request),
        };
        if request.point.depth == 0 && (request.stage > 0 || pricer.rounds.is_multiple_of(16)) {
            let used = request.point.columns.iter().map(|(tour, _)| *tour);
            self.model.incumbent.to_search.leave(used.chain(&priced.columns).cloned().collect());
        }
        priced
    }

    fn fix(&self, pricer: &mut Pricer, rules: &mut Rules<K>, duals: &Duals<Self>, reach: f64, run: &Run) {
        if self.pricing == Pricing::Exact {
            self.model.note_convergence();
            if run.best_cost().is_finite() {
                rules.lists = pricer.lists(self.model, &self.model.prices(duals), rules, reach, run).into();
            }
        }
    }

    fn separate(&self, _: &mut Pricer, point: &Point<Self>, family: Family) -> Vec<Cut<Row>> {
        let held = point.added.iter().filter(|row| matches!(row, Row::Triple(_))).count();
        let most = MOST_CUTS.saturating_sub(held).min(PARAMETERS.cuts_a_round);
        if family == Family::Robust || most == 0 {
            return Vec::new();
        }
        let shares = point.columns.iter().map(|(tour, value)| share(tour.jobs(), *value));
        let found = triples::separate(
            self.model.instance.jobs.len(),
            shares,
            Limits { most, most_of_a_job: 4, least_breach: 0.05 },
        );
        found.into_iter().map(|jobs| Cut { row: Row::Triple(jobs), lower: f64::NEG_INFINITY, upper: 1.0 }).collect()
    }

    fn examine(&self, pricer: &mut Pricer, _: &Rules<K>, point: &Point<Self>, run: &Run) -> Verdict<Self> {
        if self.pricing == Pricing::Heuristic && point.value >= run.cutoff() {
            return Verdict::Branch(Vec::new());
        }
        let mut candidates = self.candidates(point);
        if self.pricing == Pricing::Relaxed && self.hangs_on_trips(point, run) {
            candidates.truncate(1);
        }
        if !candidates.is_empty() {
            self.round_if_due(pricer, point, run);
            return Verdict::Branch(candidates);
        }
        // With no question open, a solution may still mix two orders of one set.
        let mut tours = Vec::from_iter(point.columns.iter().filter(|own| own.1 > 1e-4).map(|own| own.0.clone()));
        tours.sort_by(|a, b| a.key.cmp(&b.key).then(a.cost.total_cmp(&b.cost)));
        tours.dedup_by_key(|tour| tour.key);
        if !tours.iter().all(|tour| self.is_proper(tour)) {
            return Verdict::Branch(Vec::new());
        }
        self.model.incumbent.offer(tours);
        Verdict::Whole
    }

    fn exclude(&self, rules: &mut Rules<K>, chosen: &Tour<K>) {
        rules.taken.resize(self.model.instance.jobs.len(), false);
        chosen.jobs().for_each(|job| rules.taken[job] = true);
    }
}
