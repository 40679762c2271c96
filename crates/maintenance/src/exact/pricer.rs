//! A round of pricing over all shifts. Those that are alike under the duals are one problem, which is solved once.

use std::sync::atomic::AtomicBool;

use super::branching::Rules;
use super::enumeration::{JobSet, SetList};
use super::master::Prices;
use super::pricing::Pass;
use super::query::Query;
use super::{Model, Pricing, Tours};
use crate::parameters::PARAMETERS;
use crate::route::{Tour, distinct};
use offing_engine::kernel::{Priced, Request};
use offing_engine::run::Run;
use offing_engine::threads::map_on_threads;
use offing_engine::turns::{THREAD_S, with_spare_threads};
use offing_engine::{Rng, effort};

/// About what one walk of heuristic pricing takes.
const WALK_S: f64 = 6e-5;

/// What one thread has learnt of the pricing problems.
pub struct Pricer {
    pub rounds: u64,
    /// When it began, and how long rounding solutions and making lists have taken since, on [`Run::clock_s`].
    began_s: Option<f64>,
    pub rounding_s: f64,
    listing_s: f64,
    /// For each shift, the work of its last exact pass.
    work_s: Vec<f64>,
    /// For each shift, the reach at which its sets were last too many to list.
    too_wide: Vec<f64>,
    has_borrowed: bool,
}

/// Shifts whose trips net the same. The query is that of the one that the rows pay most for.
struct Class<'a, const K: usize> {
    query: Query<'a, K>,
    shifts: Vec<usize>,
}

impl Pricer {
    pub fn new(shifts: usize) -> Self {
        let unknown = vec![f64::INFINITY; shifts];
        Self {
            rounds: 0,
            began_s: None,
            rounding_s: 0.0,
            listing_s: 0.0,
            work_s: unknown.clone(),
            too_wide: unknown,
            has_borrowed: false,
        }
    }

    pub fn began_s(&mut self, run: &Run) -> f64 {
        *self.began_s.get_or_insert_with(|| run.clock_s())
    }

    /// Takes those of the search's `columns` that pay, or else walks from the master's, where that is quicker than an exact pass.
    pub fn heuristic<const K: usize>(
        &mut self,
        model: &Model<K>,
        mut columns: Vec<Tour<K>>,
        request: &Request<Tours<K>>,
    ) -> Priced<Tour<K>> {
        let (instance, prices, walks) = (model.instance, &model.prices(request.duals), PARAMETERS.walks[request.stage]);
        columns.retain(|tour| request.rules.allow(instance, tour));
        if columns.iter().any(|tour| prices.reduced_cost(instance, tour) < -request.tolerance) {
            return Priced { columns, ..Priced::default() };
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
        columns.extend(distinct(found));
        Priced { columns, ..Priced::default() }
    }

    pub fn exact<const K: usize>(&mut self, model: &Model<K>, request: &Request<Tours<K>>) -> Priced<Tour<K>> {
        let (prices, is_spoilt, run) = (&model.prices(request.duals), AtomicBool::new(false), request.run);
        let classes = classes(model, prices, request.rules);
        let passes = self.each(&classes, run, |class| {
            let began_s = effort::spent_s();
            (class.query.exact(-request.tolerance, Some(&is_spoilt), run), effort::spent_s() - began_s)
        });
        let passes = classes.iter().zip(passes).map(|(class, (pass, work_s))| {
            let mut winners = model.tables.winners.lock();
            for shift in class.shifts.iter().copied() {
                (self.work_s[shift], winners[shift]) = (work_s / class.shifts.len() as f64, winners[class.query.shift]);
            }
            pass
        });
        gather(model, &classes, passes.collect())
    }

    /// A round that gives a bound within about `budget_s`. Each shift forgives as little as it has the time for, and
    /// `rungs` has its place on the ladder of slacks from one round to the next.
    pub fn bounding<const K: usize>(
        &self,
        tours: &Tours<K>,
        request: &Request<Tours<K>>,
        budget_s: f64,
        rungs: &mut [usize],
    ) -> Priced<Tour<K>> {
        let (prices, run, last) = (&tours.model.prices(request.duals), request.run, PARAMETERS.ladder.len() - 1);
        let classes = classes(tours.model, prices, request.rules);
        let budget_s = budget_s / classes.iter().filter(|class| rungs[class.query.shift] < last).count().max(1) as f64;
        let price = if tours.pricing == Pricing::Relaxed { Query::relaxed } else { Query::forgiving };
        let passes = self.each(&classes, run, |Class { query, .. }| {
            let (began_s, mut rung, mut found) = (effort::spent_s(), rungs[query.shift], Vec::new());
            let mut attempt = |rung: usize| {
                let pass = price(query, -request.tolerance, PARAMETERS.ladder[rung], &run.for_effort(budget_s));
                found.extend(pass.tours);
                pass.least
            };
            let mut least = attempt(rung);
            let mut may_climb = least.is_some();
            while least.is_none() && rung > 0 && !run.stopped() {
                rung -= 1;
                least = attempt(rung);
            }
            while may_climb && rung < last && effort::spent_s() - began_s < 0.4 * budget_s {
                let finer = attempt(rung + 1);
                (may_climb, rung, least) = (finer.is_some(), rung + usize::from(finer.is_some()), finer.or(least));
            }
            found.sort_by(|a, b| a.0.total_cmp(&b.0));
            found.dedup_by_key(|(_, tour)| tour.key);
            (
                Pass {
                    least: least.map(|least| found.first().map_or(least, |(cost, _)| least.min(*cost))),
                    tours: found,
                },
                rung,
            )
        });
        let passes = classes.iter().zip(passes).map(|(class, (pass, rung))| {
            class.shifts.iter().for_each(|shift| rungs[*shift] = rung);
            pass
        });
        gather(tours.model, &classes, passes.collect())
    }

    /// A brief look for columns of the relaxation. At first the real tours will do, which tame the duals.
    pub fn relaxed<const K: usize>(&mut self, model: &Model<K>, request: &Request<Tours<K>>) -> Priced<Tour<K>> {
        if !std::mem::replace(&mut self.has_borrowed, true) && request.point.depth == 0 {
            return Priced { columns: model.incumbent.to_search.copy(), ..Priced::default() };
        }
        let (prices, run) = (&model.prices(request.duals), request.run);
        let classes = classes(model, prices, request.rules);
        let passes = classes.iter().map(|Class { query, .. }| {
            query.relaxed(-request.tolerance, PARAMETERS.glance_slack, &run.for_effort(PARAMETERS.glance_s))
        });
        gather(model, &classes, passes.collect())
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
        let began_s = run.clock_s();
        let has_time = self.listing_s <= PARAMETERS.listing_share * (began_s - self.began_s(run));
        let is_due = |shift: usize| has_time && reach < 0.7 * self.too_wide[shift];
        let made = self.each(&classes, run, |Class { query, .. }| {
            if let Some(mut list) = rules.list(query.shift).cloned() {
                query.narrow(&mut list, reach);
                return Some(list);
            }
            let least = is_due(query.shift).then(|| query.exact(0.0, None, run).least)??;
            // A list pays if looking through it is quicker than a search, and if making it takes few of those.
            let (strategy, took_s) = model.tables.winners.lock()[query.shift];
            let most = most.min(2_000 + (took_s * 2e7) as usize);
            let sets = query.enumerate(strategy, reach, least, most, &run.for_effort(0.005 + 20.0 * took_s))?;
            Some(SetList::new(sets, &model.meter))
        });
        self.listing_s += run.clock_s() - began_s;
        let mut lists = rules.lists.to_vec();
        lists.resize(model.instance.shifts.len(), None);
        for (class, list) in classes.iter().zip(made) {
            for shift in &class.shifts {
                if list.is_none() && has_time && reach < 0.7 * self.too_wide[*shift] {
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
    Priced { columns, least: least.into_iter().collect(), least_sum: None }
}
