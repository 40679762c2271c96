//! Rounds the master's relaxation one trip at a time, to give the search a start in another valley.
//!
//! Moves of a few jobs seldom change how many trips each class makes, and that decides the cost of a tightly packed
//! plan. The relaxation sees those numbers at once.

use std::sync::Arc;

use rand::RngExt;
use rustc_hash::FxHashSet;

use super::super::instance::{Instance, Rota, Route};
use super::super::pool::{Pool, key};
use super::assign::{Assignment, assign};
use super::branching;
use super::columns::{cheapest, quick_columns};
use super::cuts::{crowded_moments, unavoidable_period};
use super::master::{Rows, Sailing, used};
use offing_engine::Rng;
use offing_engine::highs::{LpEnd, LpSolution};
use offing_engine::master::Master;
use offing_engine::run::Run;

const MOST_ROUNDS: usize = 6;
const MOST_BARRED: usize = 30;
/// The routes that a dive prices, out of all that are pooled.
const MOST_SEEN: usize = 4_000;
/// The number of trips is rounded the dearer way now and then, if that costs less than this share more.
const NOISE: f64 = 0.01;

/// Its master stays warm from one dive to the next.
pub struct Diver<'a> {
    instance: &'a Instance<'a>,
    pool: &'a Pool,
    rows: Rows<'a>,
    master: Master<Sailing>,
    seen: Vec<Arc<Route>>,
    is_served: Vec<bool>,
    rotas: Vec<Rota>,
    barred: FxHashSet<u64>,
}

impl<'a> Diver<'a> {
    pub fn new(instance: &'a Instance, pool: &'a Pool) -> Self {
        let (rows, master) = Rows::new(instance);
        Self {
            instance,
            pool,
            rows,
            master,
            seen: Vec::new(),
            rotas: Vec::new(),
            barred: FxHashSet::default(),
            is_served: vec![false; instance.jobs.len()],
        }
    }

    /// A schedule, which may leave some jobs out, and how many trips of each class the relaxation called for.
    pub fn dive(&mut self, run: &Run, rng: &mut Rng) -> Option<(Vec<Rota>, Vec<usize>)> {
        self.is_served.fill(false);
        self.barred.clear();
        self.rotas.clear();
        self.rows.enter(&mut self.master, &[]);
        let LpEnd::Optimal(solution) = self.master.lp.solve(run) else { return None };
        let prices = self.rows.prices(&solution.duals);
        let ranked = cheapest(self.instance, &self.pool.routes(), &prices, f64::INFINITY, MOST_SEEN);
        self.seen = ranked.into_iter().map(|(_, sailing)| sailing.route).collect();
        self.rows.shed_columns(&mut self.master, &solution);
        let mut solution = self.round_trips(run, rng)?;
        let mut trips = vec![0.0; self.instance.classes.len()];
        self.master.used(&solution).for_each(|(sailing, value)| trips[sailing.route.class] += value);
        let quotas: Vec<usize> = trips.into_iter().map(|trips: f64| (trips - 1e-3).ceil() as usize).collect();
        while self.barred.len() < MOST_BARRED
            && let Some(value) = self.take(&solution, rng)
        {
            if value < 1.0 - 1e-6 {
                self.master.retain(|index, Sailing { route, .. }| {
                    solution.values[index] > 0.0 || !route.jobs.iter().any(|job| self.is_served[*job])
                });
                let Some(next) = self.relax(run) else { break };
                solution = next;
            }
        }
        Some((std::mem::take(&mut self.rotas), quotas))
    }

    /// Makes the numbers of trips whole.
    fn round_trips(&mut self, run: &Run, rng: &mut Rng) -> Option<LpSolution> {
        let mut decisions = Vec::new();
        loop {
            self.rows.enter(&mut self.master, &decisions);
            let solution = self.relax(run)?;
            let used = used(&self.master, &solution);
            used.iter().for_each(|(sailing, _)| self.pool.keep(&sailing.route));
            self.rows.drop_slack_cuts(&mut self.master, &used, |_| true);
            let Some(split) = branching::on_trips(self.instance, &used).filter(|_| decisions.len() < 8) else {
                return Some(solution);
            };
            let mut cost = |side: usize| {
                self.rows.enter(&mut self.master, &[&decisions[..], &[split[side]]].concat());
                Some(self.relax(run)?.objective * (1.0 + NOISE * rng.random::<f64>()))
            };
            let side = usize::from(cost(0)? > cost(1)?);
            decisions.push(split[side]);
        }
    }

    /// A few rounds of quick pricing and of limits on the vessels in use.
    fn relax(&mut self, run: &Run) -> Option<LpSolution> {
        for round in 0.. {
            let LpEnd::Optimal(solution) = self.master.lp.solve(run) else { break };
            if round >= MOST_ROUNDS || run.stopped() {
                return Some(solution).filter(|_| !run.stopped());
            }
            let mut prices = self.rows.prices(&solution.duals);
            let served = prices.jobs.iter_mut().zip(&self.is_served).filter(|(_, is_served)| **is_served);
            served.for_each(|(price, _)| *price = f64::NEG_INFINITY);
            let is_allowed = |route: &Route| !self.barred.contains(&key(route.class, &route.jobs));
            let sailings = quick_columns(self.instance, &mut self.seen, &prices, self.rows.unit, is_allowed);
            let cuts = crowded_moments(self.instance, &used(&self.master, &solution), unavoidable_period);
            if sailings.is_empty() && cuts.is_empty() {
                return Some(solution);
            }
            self.rows.shed_columns(&mut self.master, &solution);
            cuts.into_iter().for_each(|cut| self.rows.add_cut(&mut self.master, cut));
            for sailing in sailings {
                self.master.add(self.rows.column(sailing));
            }
        }
        None
    }

    /// Fixes one of the routes that the solution uses most, or bars it if the vessels have no time for it as well.
    /// Gives the route's value in the solution.
    fn take(&mut self, solution: &LpSolution, rng: &mut Rng) -> Option<f64> {
        let open = self.master.columns.iter().filter(|(index, sailing)| {
            solution.values[*index] > 1e-6 && !sailing.route.jobs.iter().any(|job| self.is_served[*job])
        });
        let scored =
            open.map(|(index, sailing)| (solution.values[*index] * rng.random_range(0.7..1.0), *index, sailing));
        let (_, index, Sailing { route, .. }) = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let route = route.clone();
        let routes: Vec<&Route> = self.rotas.iter().flat_map(|rota| &rota.routes).chain([&*route]).collect();
        let Assignment::Done(rotas) = assign(self.instance, &routes) else {
            self.master.lp.set_bounds(index, 0.0, 0.0);
            self.barred.insert(key(route.class, &route.jobs));
            self.seen.retain(|route| !self.barred.contains(&key(route.class, &route.jobs)));
            return Some(0.0);
        };
        self.rotas = rotas;
        route.jobs.iter().for_each(|job| self.is_served[*job] = true);
        self.master.lp.set_bounds(index, 1.0, 1.0);
        self.seen.retain(|route| !route.jobs.iter().any(|job| self.is_served[*job]));
        Some(solution.values[index])
    }
}
