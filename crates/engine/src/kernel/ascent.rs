//! Column generation without the simplex, for a root with many rows. Pivots would there take far longer than pricing,
//! and their duals would swing too far to prove anything until the very end. [`Entropic`] duals give a near bound
//! within a hundred rounds or so, and leave the simplex the columns that it needs.

use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::decomposition::{Decomposition, Point, Request};
use super::lagrangian::lagrangian;
use super::master::{Master, static_entries};
use super::node::Active;
use super::program::Program;
use super::worker::Worker;
use crate::effort;
use crate::lp::Entropic;
use crate::run::Run;
use crate::watch::{Count, Phase};

/// The first temperature, as a share of the best schedule's cost for each row, and what each cooling leaves of it.
const HOT: f64 = 0.3;
const COOLING: f64 = 0.65;
const MOST_COOLINGS: usize = 20;
/// Long columns call for more heat, so at first it rises by this factor until it costs the bound the second share.
const WARMING: f64 = 1.05;
const FIRST_LOSS: f64 = 0.12;
/// It never passes this many times the first.
const MOST_WARMING: f64 = 30.0;
/// The ascent ends once it costs less than this share.
const LEAST_LOSS: f64 = 0.004;
/// A stage has settled if it finds no column at more than this many temperatures below 0. The heuristics are not
/// trusted while exact pricing finds some at more than the second figure.
const SETTLED: f64 = 5.0;
const MISSED: f64 = 15.0;
const SWEEPS: usize = 12;
const COLUMNS_PER_ROW: usize = 15;
/// A column is in use from this level.
const LEAST_LEVEL: f64 = 0.05;
/// Exact pricing that is only for a bound takes about this share of the time.
const BOUNDING_SHARE: f64 = 0.3;

/// The entropic program's columns are the variables, and then these.
struct Ascent<D: Decomposition> {
    program: Entropic,
    variables: usize,
    columns: Vec<(u64, Arc<D::Column>)>,
    keys: FxHashSet<u64>,
    temperature: f64,
}

impl<D: Decomposition> Worker<'_, D> {
    /// Raises the root's bound until that has little left to gain, and gives its master columns and a centre.
    pub fn ascend(&mut self, node: &mut Active<D>, proven: &dyn Fn(f64), run: &Run) {
        let (kernel, parameters, began_s) = (self.kernel, &self.kernel.parameters, run.clock_s());
        let (mut ascent, exact) = (Ascent::new(&kernel.program, &node.master, run), parameters.stages - 1);
        let hottest = MOST_WARMING * ascent.temperature;
        let (mut stage, mut coolings, mut exact_s, mut exact_least) = (0, 0, 0.0, 0.0);
        while !run.stopped() && node.bound < node.cutoff(kernel, run) {
            let seeds = kernel.decomposition.seeds(self.news(true, run));
            seeds.into_iter().for_each(|column| _ = ascent.add(kernel.decomposition, column));
            let loss = ascent.balance(kernel.decomposition, &node.domain.rules, run);
            let (duals, before_s) = (node.master.signed(ascent.program.duals.iter().copied()), run.clock_s());
            let least = if stage == exact {
                let (stage, budget) = (parameters.bounding_stage.unwrap_or(exact), &run.for_work(before_s + exact_s));
                exact_least = self.price_into(&mut ascent, node, &duals, stage, budget);
                exact_s += run.clock_s() - before_s;
                exact_least
            } else {
                self.price_into(&mut ascent, node, &duals, stage, run)
            };
            proven(node.claim(kernel));
            if stage + 1 >= exact {
                self.refine(&ascent, node);
            }
            let [worth, hope] = [0.0, least].map(|least| {
                lagrangian(&kernel.program, &node.master, &duals, (&vec![least; kernel.program.blocks.len()], None)).0
            });
            run.log(|| {
                let (bound, best, columns) = (node.bound, run.best_cost(), ascent.columns.len());
                format!("ascent  duals {worth:.2} bound {bound:.2} best {best:.2}  columns {columns}  stage {stage}")
            });

            if coolings == 0 && loss < FIRST_LOSS * worth.abs() {
                ascent.temperature = (WARMING * ascent.temperature).min(hottest);
            }
            let is_settled = least > -SETTLED * ascent.temperature;
            let is_cold = loss < LEAST_LOSS * worth.abs() || coolings >= MOST_COOLINGS;
            let is_doubted = least == 0.0 || exact_least < -MISSED * ascent.temperature;
            let is_bound_due = exact_s < BOUNDING_SHARE * (run.clock_s() - began_s) && 2.0 * hope > run.bound() + worth;
            stage = match exact - stage {
                0 if is_settled && is_cold => break,
                1 if is_bound_due || (is_settled && (is_cold || is_doubted)) => exact,
                0 | 1 if is_settled => {
                    (ascent.temperature, coolings) = (COOLING * ascent.temperature, coolings + 1);
                    stage.min(1)
                }
                _ if is_settled => stage + 1,
                _ => stage.min(1),
            };
        }
        self.hand_over(ascent, node);
    }

    /// Adds the columns that a stage finds, and takes any bound that it proves. Gives their least reduced cost.
    fn price_into(
        &mut self,
        ascent: &mut Ascent<D>,
        node: &mut Active<D>,
        duals: &[f64],
        stage: usize,
        run: &Run,
    ) -> f64 {
        let (_phase, decomposition) = (run.phase(Phase::Pricing), self.kernel.decomposition);
        let (view, point, tolerance) =
            (&node.master.view(duals), &Point::empty(&node.master.lp), 1e-3 * ascent.temperature);
        let request = Request { duals: view, rules: &node.domain.rules, stage, tolerance, point, run };
        let (priced, mut least) = (decomposition.price(&mut self.pricer, &request), 0.0_f64);
        for column in priced.columns {
            let reduced = view.reduced_cost(decomposition, &column);
            if ascent.add(decomposition, column) {
                least = least.min(reduced);
                run.count(Count::Columns, 1);
            }
        }
        if let Some(proof) = &priced.least {
            let (bound, ..) = lagrangian(&self.kernel.program, &node.master, duals, (proof, priced.least_sum));
            node.bound = node.bound.max(bound);
        }
        least
    }

    /// Shares the columns in use, and has the pricer avoid those of them that are improper.
    fn refine(&mut self, ascent: &Ascent<D>, node: &mut Active<D>) {
        let levels = ascent.reduced_costs().map(|reduced| (-reduced / ascent.temperature).exp().min(1.0));
        let used = ascent.columns.iter().map(|(_, column)| &**column).zip(levels).filter(|own| own.1 > LEAST_LEVEL);
        let point = Point { columns: used.collect(), ..Point::empty(&node.master.lp) };
        self.kernel.decomposition.share(&point);
        self.kernel.decomposition.refine(&mut self.pricer, &mut node.domain.rules, &point);
    }

    /// The cheapest columns go to the master, and the others to the pool. The best schedule's follow as seeds.
    fn hand_over(&mut self, ascent: Ascent<D>, node: &mut Active<D>) {
        let (decomposition, parameters) = (self.kernel.decomposition, &self.kernel.parameters);
        let mut ranked = Vec::from_iter(ascent.reduced_costs().zip(ascent.columns).map(|(cost, own)| (cost, own.1)));
        ranked.retain(|(_, column)| decomposition.allows(&node.domain.rules, column));
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let kept = (parameters.columns_per_row * node.master.lp.rows() as f64) as usize;
        for (_, column) in ranked.split_off(ranked.len().saturating_sub(kept)) {
            let entries = node.master.entries(decomposition, &column);
            node.master.add_column(decomposition, column, entries);
        }
        ranked.into_iter().for_each(|(_, column)| self.pool.keep(decomposition, column, parameters.pool));
        self.bounding.inner.clone_from(&ascent.program.duals);
        (node.master.centre, self.seeded_at) = (ascent.program.duals, Some(f64::INFINITY));
    }
}

impl<D: Decomposition> Ascent<D> {
    fn new(program: &Program, master: &Master<D>, run: &Run) -> Self {
        let bounds = Vec::from_iter((0..master.lp.rows()).map(|row| master.lp.row_bounds(row)));
        let temperature = (HOT * (run.best_cost() - program.offset).abs() / bounds.len() as f64).max(1e-9);
        let mut entropic = Entropic::new(bounds, master.centre.clone(), master.penalty);
        let variables = Vec::from_iter(program.variables.iter().filter(|own| own.upper > 0.0));
        variables.iter().for_each(|own| entropic.add_column(own.cost, own.entries.iter().copied()));
        Self {
            program: entropic,
            variables: variables.len(),
            columns: Vec::new(),
            keys: FxHashSet::default(),
            temperature,
        }
    }

    fn reduced_costs(&self) -> impl Iterator<Item = f64> + use<D> {
        self.program.reduced_costs().into_iter().skip(self.variables)
    }

    /// False if it has the like already.
    fn add(&mut self, decomposition: &D, column: D::Column) -> bool {
        let (cost, entries) = (decomposition.cost(&column), static_entries(decomposition, &column));
        let rough_cost = u64::from((cost as f32).to_bits());
        let key = entries.iter().fold(rough_cost, |key, (row, _)| FxBuildHasher.hash_one((key, row)));
        effort::spend(200 + 20 * entries.len());
        let is_new = self.keys.insert(key);
        if is_new {
            self.program.add_column(cost, entries);
            self.columns.push((key, Arc::new(column)));
        }
        is_new
    }

    /// As [`Entropic::balance`], without the columns that the rules no longer allow, or the dearest of too many.
    fn balance(&mut self, decomposition: &D, rules: &D::Rules, run: &Run) -> f64 {
        let (_phase, most) = (run.phase(Phase::Master), COLUMNS_PER_ROW * self.program.duals.len());
        let (mut ranked, mut keep) = (Vec::from_iter(self.reduced_costs()), vec![true; self.variables]);
        let mut reduced = ranked.clone().into_iter();
        let bar =
            if ranked.len() > most { *ranked.select_nth_unstable_by(most, f64::total_cmp).1 } else { f64::INFINITY };
        self.columns.retain(|(key, column)| {
            let stays = reduced.next().is_some_and(|own| own < bar) && decomposition.allows(rules, column);
            if !stays {
                self.keys.remove(key);
            }
            *keep.push_mut(stays)
        });
        self.program.retain_columns(&keep);
        self.program.balance(self.temperature, SWEEPS)
    }
}
