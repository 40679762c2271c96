//! Where a node's columns come from: its list if it has one, or else routes seen before, then local search, and last labelling.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::super::instance::{Instance, Route};
use super::super::pool::key;
use super::master::{Rows, Sailing};
use super::prices::Prices;
use super::pricing::{Network, Offer, Pricer, nearby};
use offing_engine::effort;
use offing_engine::highs::LpSolution;
use offing_engine::master::Priced;
use offing_engine::run::Run;

/// A reduced cost above minus this, in the LP's units, is rounding error.
const TOLERANCE: f64 = 1e-6;

/// Local search starts from routes whose reduced cost is below this, in the same units.
const NEAR_UNITS: f64 = 20.0;
const COLUMNS_OF_A_JOB: usize = 5;
const MOST_RANKED: usize = 1_000;

pub enum Source<'a> {
    List(&'a [Arc<Route>]),
    Labelling { pricer: &'a Pricer<'a>, networks: Vec<Network<'a>>, seen: &'a mut Vec<Arc<Route>> },
}

/// The pricing of one linear program.
pub struct Generator<'a> {
    pub instance: &'a Instance<'a>,
    pub rows: &'a Rows<'a>,
    pub source: Source<'a>,
    /// The best bound on the node so far, and the one that the latest prices prove, if they do.
    pub bound: f64,
    pub priced_bound: Option<f64>,
    /// Whether to go on to the proof when the quick ways find nothing.
    pub is_thorough: bool,
}

impl Generator<'_> {
    pub fn price(&mut self, solution: &LpSolution, run: &Run) -> Priced<Sailing> {
        let (prices, fixed_cost) = (self.rows.prices(&solution.duals), self.instance.fixed_cost);
        // Only a proof can tell a node that is empty from one whose columns are yet to be found.
        let (sailings, proof) = self.find(&prices, self.is_thorough || self.rows.leans_on_artificials(solution), run);
        let bound = proof.map(|(share, least)| fixed_cost + share * prices.worth + self.rows.most_trips() * least);
        self.bound = self.bound.max(bound.unwrap_or(self.bound));
        self.priced_bound = bound.filter(|_| proof.is_some_and(|(share, _)| share == 1.0));
        Priced { columns: sailings.into_iter().map(|sailing| self.rows.column(sailing)).collect(), bound }
    }

    fn find(&mut self, prices: &Prices, is_thorough: bool, run: &Run) -> (Vec<Sailing>, Option<(f64, f64)>) {
        let (instance, tolerance) = (self.instance, TOLERANCE * self.rows.unit);
        let (pricer, networks, seen) = match &mut self.source {
            Source::Labelling { pricer, networks, seen } => (pricer, networks, seen),
            Source::List(routes) => {
                let ranked = cheapest(instance, routes, prices, 0.0, MOST_RANKED);
                return (
                    varied(instance, &ranked, tolerance),
                    Some((1.0, ranked.first().map_or(0.0, |(least, _)| *least))),
                );
            }
        };
        let is_allowed = |route: &Route| pricer.may_make(route) && networks[route.class].allows(route);
        let sailings = quick_columns(instance, seen, prices, self.rows.unit, is_allowed);
        if !sailings.is_empty() {
            return (sailings, None);
        }
        let first = seen.len();
        let share = |bound: f64| {
            if prices.worth > 0.0 { ((bound - instance.fixed_cost) / prices.worth).clamp(0.0, 1.0) } else { 1.0 }
        };
        let Offer { routes, proof } =
            pricer.price(networks, prices, tolerance, share(self.bound)..share(run.best_cost()), is_thorough, run);
        seen.extend(routes);
        (varied(instance, &cheapest(instance, &seen[first..], prices, 0.0, MOST_RANKED), tolerance), proof)
    }
}

/// Columns from the routes seen or, failing that, from local search around the best of them.
pub fn quick_columns(
    instance: &Instance,
    seen: &mut Vec<Arc<Route>>,
    prices: &Prices,
    unit: f64,
    is_allowed: impl Fn(&Route) -> bool,
) -> Vec<Sailing> {
    let ranked = cheapest(instance, seen, prices, NEAR_UNITS * unit, MOST_RANKED);
    let sailings = varied(instance, &ranked, TOLERANCE * unit);
    if !sailings.is_empty() {
        return sailings;
    }
    let mut tried = FxHashSet::default();
    let starts =
        ranked.iter().map(|(_, sailing)| &sailing.route).filter(|route| tried.insert(key(route.class, &route.jobs)));
    let found = starts.take(2 * instance.jobs.len()).flat_map(|route| nearby(instance, route, prices));
    let first = seen.len();
    seen.extend(found.filter(|route| is_allowed(route)));
    varied(instance, &cheapest(instance, &seen[first..], prices, 0.0, MOST_RANKED), TOLERANCE * unit)
}

/// The routes with the lowest reduced costs below `limit`, in order.
pub fn cheapest(
    instance: &Instance,
    routes: &[Arc<Route>],
    prices: &Prices,
    limit: f64,
    most: usize,
) -> Vec<(f64, Sailing)> {
    effort::spend(40 * routes.len());
    let priced = routes.iter().filter_map(|route| Some((prices.reduced_cost(instance, route, limit)?, route)));
    let mut priced: Vec<_> = priced.collect();
    if priced.len() > most {
        priced.select_nth_unstable_by(most, |a, b| a.0.0.total_cmp(&b.0.0));
        priced.truncate(most);
    }
    priced.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
    priced.into_iter().map(|((cost, begin), route)| (cost, Sailing { route: route.clone(), begin })).collect()
}

/// The best are much alike, and the LP gains more from a batch that is spread over the jobs.
fn varied(instance: &Instance, ranked: &[(f64, Sailing)], tolerance: f64) -> Vec<Sailing> {
    let (mut sets, mut counts) = (FxHashSet::default(), vec![0; instance.jobs.len()]);

    let batch = ranked.iter().take_while(|(cost, _)| *cost < -tolerance).filter(|(_, Sailing { route, .. })| {
        let load: usize = route.jobs.iter().map(|job| counts[*job]).sum();
        let is_new = load < COLUMNS_OF_A_JOB * route.jobs.len() && sets.insert(key(route.class, &route.jobs));
        route.jobs.iter().for_each(|job| counts[*job] += usize::from(is_new));
        is_new
    });
    batch.map(|(_, sailing)| sailing.clone()).collect()
}
