//! The decomposition into trips, as a plug-in of the kernel.
//!
//! Two trees work on it. One prices real tours, and closes the gap given time. The other prices the packing
//! relaxation, and gives a near bound where trips are so long or so many that exact pricing is slow.

mod branching;
mod cuts;
mod enumeration;
mod local_search;
mod master;
mod packing;
mod pricer;
mod pricing;
mod query;
mod sequence;
mod tables;
#[cfg(test)]
mod tests;
mod timetable;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use self::branching::{Question, Rules};
use self::cuts::MOST_CUTS;
use self::enumeration::Meter;
use self::master::{Master, Prices, Row};
use self::pricer::Pricer;
use self::tables::Tables;
use super::bound::Guess;
use super::incumbent::Incumbent;
use super::instance::Instance;
use super::parameters::PARAMETERS;
use super::route::{Tour, distinct};
use offing_engine::kernel::{Cut, Decomposition, Duals, Family, Kernel, Point, Priced, Request, Verdict};
use offing_engine::run::Run;
use offing_engine::triples::{self, Limits, share};
use offing_model::stats::Reach;

/// What every tree over one plan shares.
pub struct Model<'a, const K: usize> {
    incumbent: &'a Incumbent<'a, K>,
    instance: &'a Instance<'a, K>,
    master: Master,
    /// The shifts whose trips are counted together for branching: those of a day, and those of a vessel.
    groups: Vec<Arc<Row>>,
    tables: Tables<'a, K>,
    meter: Meter,
    /// Exact pricing has converged at the root, so the relaxation has no more to give.
    has_converged: AtomicBool,
}

pub struct Tours<'a, const K: usize> {
    model: &'a Model<'a, K>,
    is_relaxed: bool,
}

/// The two trees.
pub struct Proof<'a, const K: usize> {
    model: &'a Model<'a, K>,
    exact: Kernel<'a, Tours<'a, K>>,
    relaxed: Kernel<'a, Tours<'a, K>>,
}

impl<'a, const K: usize> Model<'a, K> {
    /// The error says why the plan is too large for it.
    pub fn new(incumbent: &'a Incumbent<K>, guess: &Guess) -> Result<Self, String> {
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
            has_converged: AtomicBool::new(false),
        })
    }

    /// Looks for a better schedule among those that can be put together from the tours, until the run stops.
    pub fn recombine(&self, tours: Vec<Tour<K>>, run: &Run) {
        let (own, program) = (Tours { model: self, is_relaxed: false }, self.master.program.clone());
        Kernel::recombining(&own, program, Rules::default(), PARAMETERS.recombining_tree(), distinct(tours)).work(run);
    }

    fn prices(&self, duals: &Duals<Tours<K>>) -> Prices<K> {
        self.master.prices(self.instance, duals.rows, &duals.added)
    }
}

impl<const K: usize> Proof<'_, K> {
    pub fn with(model: &Model<K>, work: impl FnOnce(&Proof<K>)) {
        let [exact, relaxed] = [false, true].map(|is_relaxed| Tours { model, is_relaxed });
        let tree = |tours, parameters| Kernel::new(tours, model.master.program.clone(), Rules::default(), parameters);
        work(&Proof {
            model,
            exact: tree(&exact, PARAMETERS.exact_tree()),
            relaxed: tree(&relaxed, PARAMETERS.relaxed_tree()),
        });
    }

    /// One thread's part. Until exact pricing has converged, the last thread gives the relaxation half of its time.
    pub fn work(&self, thread: usize, run: &Run) {
        let is_needed = || !(self.model.has_converged.load(Relaxed) || self.exact.is_over() || self.relaxed.is_over());
        let mut slice_s = PARAMETERS.first_slice_s;
        while thread + 1 == run.threads && is_needed() && !run.stopped() {
            self.exact.work(&run.for_work(slice_s));
            if is_needed() {
                let cause = "trips hold so many tasks, or there are so many to choose from, that exact pricing has not converged";
                run.suspect_proof(Reach::Relaxed, cause);
                self.relaxed.work(&run.for_work(slice_s));
            }
            slice_s *= 2.0;
        }
        if !self.relaxed.is_barren(run) {
            self.exact.work(run);
        }
        if self.exact.is_barren(run) || self.relaxed.is_barren(run) {
            run.prove_infeasible(self.model.instance.conflict());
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

    fn seeds(&self, pricer: &mut Pricer) -> Vec<Tour<K>> {
        let is_new = std::mem::replace(&mut pricer.seeded_at, self.model.incumbent.cost()) != pricer.seeded_at;
        self.model.incumbent.best().filter(|_| is_new).unwrap_or_default()
    }

    fn price(&self, pricer: &mut Pricer, request: &Request<Self>) -> Priced<Tour<K>> {
        if self.is_relaxed {
            return pricer.relaxed(self.model, request);
        }
        let is_heuristic = request.stage < PARAMETERS.walks.len();
        let priced =
            if is_heuristic { pricer.heuristic(self.model, request) } else { pricer.exact(self.model, request) };
        if request.point.depth == 0 && request.stage > 0 {
            let used = request.point.columns.iter().map(|(tour, _)| *tour);
            self.model.incumbent.to_search.leave(used.chain(&priced.columns).cloned().collect());
        }
        priced
    }

    fn fix(&self, pricer: &mut Pricer, rules: &mut Rules<K>, duals: &Duals<Self>, reach: f64, run: &Run) {
        if !self.is_relaxed {
            if !self.model.has_converged.swap(true, Relaxed) {
                run.lift_proof_limit();
            }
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

    fn examine(&self, _: &mut Pricer, _: &Rules<K>, point: &Point<Self>, _: &Run) -> Verdict<Self> {
        let candidates = self.candidates(point);
        if !candidates.is_empty() {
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
