//! A round of pricing over all shifts. Those that are alike under the duals are one problem, which is solved once.

use std::sync::atomic::AtomicBool;

use super::branching::Rules;
use super::enumeration::{JobSet, SetList};
use super::master::Prices;
use super::pricing::Pass;
use super::query::Query;
use super::{Model, Tours};
use crate::parameters::PARAMETERS;
use crate::route::Tour;
use offing_engine::kernel::{Priced, Request};
use offing_engine::run::Run;
use offing_engine::threads::map_on_threads;
use offing_engine::turns::with_spare_threads;
use offing_engine::{Rng, effort};

/// About what one walk of heuristic pricing takes, and starting a thread.
const WALK_S: f64 = 6e-5;
const THREAD_S: f64 = 3e-4;

/// What one thread has learnt of the pricing problems.
pub struct Pricer {
    /// The cost of the schedule whose tours it was last given.
    pub seeded_at: f64,
    rounds: u64,
    /// For each shift, the work of its last exact pass.
    work_s: Vec<f64>,
    /// For each shift, the reach at which its sets were last too many to list.
    too_wide: Vec<f64>,
    /// The stage of relaxed pricing that has run out of time at these duals.
    too_fine: usize,
}

/// Shifts whose trips net the same. The query is that of the one that the rows pay most for.
struct Class<'a, const K: usize> {
    query: Query<'a, K>,
    shifts: Vec<usize>,
}

impl Pricer {
    pub fn new(shifts: usize) -> Self {
        let unknown = vec![f64::INFINITY; shifts];
        Self { seeded_at: f64::INFINITY, rounds: 0, work_s: unknown.clone(), too_wide: unknown, too_fine: usize::MAX }
    }

    /// Takes the search's tours and walks from the master's, where that is quicker than an exact pass.
    pub fn heuristic<const K: usize>(&mut self, model: &Model<K>, request: &Request<Tours<K>>) -> Priced<Tour<K>> {
        let (instance, prices, walks) = (model.instance, &model.prices(request.duals), PARAMETERS.walks[request.stage]);
        let mut columns = model.incumbent.to_proof.take();
        columns.retain(|tour| request.rules.allow(instance, tour));
        if columns.iter().any(|tour| prices.reduced_cost(instance, tour) < -request.tolerance) {
            return Priced { columns, least: None };
        }
        self.rounds += 1;
        let rng: &mut Rng = &mut request.run.rng(self.rounds << 8);
        let is_worth_it = |shift: &usize| self.work_s[*shift] > 2.0 * WALK_S * walks as f64;
        let mut found = Vec::new();
        for shift in (0..instance.shifts.len()).filter(is_worth_it).take_while(|_| !request.run.stopped()) {
            let query = Query::new(instance, &model.tables, prices, request.rules, shift);
            found.extend(query.walks(walks, &request.point.columns, rng));
        }
        found.retain(|tour| prices.reduced_cost(instance, tour) < -request.tolerance);
        columns.extend(crate::route::distinct(found));
        Priced { columns, least: None }
    }

    pub fn exact<const K: usize>(&mut self, model: &Model<K>, request: &Request<Tours<K>>) -> Priced<Tour<K>> {
        let (prices, is_spoilt, run) = (&model.prices(request.duals), AtomicBool::new(false), request.run);
        let classes = classes(model, prices, request.rules);
        let passes = self.each(&classes, run, |class| {
            let began_s = effort::spent_s();
            (class.query.exact(-request.tolerance, Some(&is_spoilt), run), effort::spent_s() - began_s)
        });
        let passes = classes.iter().zip(passes).map(|(class, (pass, work_s))| {
            class.shifts.iter().for_each(|shift| self.work_s[*shift] = work_s / class.shifts.len() as f64);
            pass
        });
        gather(model, &classes, passes.collect())
    }

    /// Each stage forgives less than the last. One that runs out of time proves nothing, and the later ones are spared.
    pub fn relaxed<const K: usize>(&mut self, model: &Model<K>, request: &Request<Tours<K>>) -> Priced<Tour<K>> {
        self.too_fine = if request.stage == 0 { usize::MAX } else { self.too_fine };
        if request.stage > self.too_fine {
            return Priced { columns: Vec::new(), least: None };
        }
        let (prices, run) = (&model.prices(request.duals), request.run);
        let classes = classes(model, prices, request.rules);
        let (slack, budget_s) = (
            PARAMETERS.slacks[request.stage],
            PARAMETERS.relaxed_pass_s + PARAMETERS.relaxed_pass_share * run.clock_s(),
        );
        let passes = self.each(&classes, run, |class| {
            let mut pass = class.query.relaxed(-request.tolerance, slack, &run.for_effort(budget_s));
            let is_late = pass.least.is_none();
            for coarser in (1..4).map(|step| slack * 3_f64.powi(step)) {
                if pass.least.is_none() {
                    pass.least = class.query.relaxed(-request.tolerance, coarser, &run.for_effort(budget_s)).least;
                }
            }
            let found = pass.tours.first().map_or(f64::INFINITY, |(cost, _)| *cost);
            (Pass { least: pass.least.map(|least| least.min(found)), ..pass }, is_late)
        });
        if passes.iter().all(|(_, is_late)| *is_late) {
            self.too_fine = request.stage;
        }
        gather(model, &classes, passes.into_iter().map(|(pass, _)| pass).collect())
    }

    /// Lists each shift's sets that could have a reduced cost under `reach`, where they are few enough.
    /// Lists that the rules already have are narrowed.
    pub fn lists<const K: usize>(
        &mut self,
        model: &Model<K>,
        prices: &Prices<K>,
        rules: &Rules<K>,
        reach: f64,
        run: &Run,
    ) -> Vec<Option<SetList<K>>> {
        let classes = classes(model, prices, rules);
        let most =
            (model.meter.spare_bytes() / size_of::<JobSet<K>>() / classes.len().max(1)).min(PARAMETERS.most_listed);
        let is_due = |shift: usize| reach < 0.7 * self.too_wide[shift];
        let made = self.each(&classes, run, |Class { query, .. }| {
            if let Some(mut list) = rules.list(query.shift).cloned() {
                query.narrow(&mut list, reach);
                return Some(list);
            }
            let least = is_due(query.shift).then(|| query.exact(0.0, None, run).least)??;
            // A list pays if looking through it is quicker than a search, and if making it takes few of those.
            let (strategy, took_s) = model.tables.winners.lock()[query.shift];
            let most = most.min(2_000 + (took_s * 2e7) as usize);
            let sets = query.enumerate(strategy, reach, least, most, &run.for_effort(0.005 + 50.0 * took_s))?;
            Some(SetList::new(sets, &model.meter))
        });
        let mut lists = rules.lists.to_vec();
        lists.resize(model.instance.shifts.len(), None);
        for (class, list) in classes.iter().zip(made) {
            for shift in &class.shifts {
                if list.is_none() && reach < 0.7 * self.too_wide[*shift] {
                    self.too_wide[*shift] = reach;
                }
                lists[*shift].clone_from(&list);
            }
        }
        lists
    }

    /// The results in the order of the classes. There are none if the run stops first.
    fn each<'a, const K: usize, T: Send>(
        &self,
        classes: &[Class<'a, K>],
        run: &Run,
        work: impl Fn(&Class<'a, K>) -> T + Sync,
    ) -> Vec<T> {
        let on = |threads| map_on_threads(threads, classes.iter(), run, &work).unwrap_or_default();
        let is_long = classes.len() > 1 && self.work_s.iter().sum::<f64>() > 10.0 * THREAD_S;
        if is_long { with_spare_threads(on) } else { on(1) }
    }
}

fn classes<'a, const K: usize>(model: &'a Model<K>, prices: &'a Prices<K>, rules: &'a Rules<K>) -> Vec<Class<'a, K>> {
    let mut classes: Vec<Class<K>> = Vec::new();
    for shift in 0..model.instance.shifts.len() {
        let query = Query::new(model.instance, &model.tables, prices, rules, shift);
        match classes.iter_mut().rev().take(64).find(|class| class.query.is_like(&query)) {
            Some(class) => {
                class.shifts.push(shift);
                if query.threshold() < class.query.threshold() {
                    class.query = query;
                }
            }
            None => classes.push(Class { query, shifts: vec![shift] }),
        }
    }
    classes
}

/// Gives every shift of a class the tours and the bound of its pass.
fn gather<const K: usize>(model: &Model<K>, classes: &[Class<K>], passes: Vec<Pass<K>>) -> Priced<Tour<K>> {
    let (instance, mut columns) = (model.instance, Vec::new());
    let mut least = vec![None; instance.shifts.len()];
    for (Class { query, shifts }, pass) in classes.iter().zip(passes) {
        for shift in shifts.iter().copied() {
            least[shift] =
                pass.least.map(|least| least + query.prices.shifts[query.shift] - query.prices.shifts[shift]);
            let (from, to) = (query.terms().day, instance.shifts[shift].day);
            columns.extend(pass.tours.iter().map(|(_, tour)| {
                let revenue = |day| tour.jobs().map(|job| instance.revenue(job, day)).sum::<f64>();
                let net = |day: usize| tour.crew.cost(&instance.days[day].wages) - revenue(day);
                Tour { shift, cost: tour.cost + (net(to) - net(from)), ..tour.clone() }
            }));
        }
    }
    Priced { columns, least: least.into_iter().collect() }
}
