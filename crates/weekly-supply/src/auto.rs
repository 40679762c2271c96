//! Runs the method that was asked for, or the search for the nearest schedule.

use super::exact::Model;
use super::heuristic::Search;
use super::incumbent::Incumbent;
use super::instance::{Charter, Instance, Miles};
use super::parameters::PARAMETERS;
use super::{WeeklySupply, bound, easing, milp, reasons};
use offing_engine::portfolio::{portfolio, proof_alone, search_alone};
use offing_engine::run::Run;
use offing_engine::watch::Phase;
use offing_model::options::Method;
use offing_model::stats::Reach;
use offing_planner::planner::SinkOf;
use offing_planner::problem::Problem;

pub fn solve(problem: &Problem<WeeklySupply>, method: Method, run: &Run, sink: &SinkOf<WeeklySupply>) {
    let miles = Miles::new(&problem.setting);
    let instance = Instance::new(&problem.plan, &problem.setting, &miles, &problem.fixed);
    let incumbent = &Incumbent::new(problem, &instance, run, sink);
    let evident = reasons::evident(&instance);
    if !evident.is_empty() {
        // The checker forgives a little more than the solvers do, so it may have passed a given schedule.
        return if incumbent.best_cost().is_finite() {
            incumbent.prove_bound(f64::INFINITY)
        } else {
            run.prove_infeasible(evident)
        };
    }
    if instance.wanting.is_empty() {
        incumbent.offer(&[]);
        return incumbent.prove_bound(0.0);
    }
    incumbent.prove_bound(bound::floor(&instance));
    solve_by(method, incumbent);
}

pub fn nearest(problem: &Problem<WeeklySupply>, run: &Run, sink: &SinkOf<WeeklySupply>) {
    let miles = Miles::new(&problem.setting);
    let mut instance = Instance::new(&problem.plan, &problem.setting, &miles, &problem.fixed);
    instance.allow_unmet(bound::cost_range(&problem.plan, &problem.setting));
    if !instance.wanting.is_empty() {
        solve_by(Method::Auto, &Incumbent::new(problem, &instance, run, sink));
    }
}

fn solve_by(method: Method, incumbent: &Incumbent) {
    let (instance, run) = (incumbent.instance, incumbent.run);
    let found = |charters: Vec<Charter>, cost: f64| {
        if cost <= incumbent.best_cost() + 1e-10 * cost.abs() {
            incumbent.offer(&charters);
        }
    };
    let first_search = || {
        let _phase = run.phase_for_all(Phase::Search);
        let mut search = Search::new(instance, &incumbent.earlier, run.rng(0), &found);
        search.find_valid(PARAMETERS.first_tries, run);
        search
    };
    match method {
        Method::Milp if milp::solve(incumbent) => explain(incumbent),
        Method::Milp => {}
        Method::Heuristic => {
            let search = first_search();
            search_alone(run, |run, thread| {
                search.fork(run.rng(thread as u64 + 1)).improve(incumbent, PARAMETERS.patience, run)
            });
        }
        Method::Exact | Method::Auto => prove(incumbent, &first_search(), method == Method::Auto),
    }
}

/// Runs the tree, after that of the pooled relaxation where its own first bound would be slow to come.
fn prove(incumbent: &Incumbent, search: &Search, goes_on_searching: bool) {
    let (instance, run) = (incumbent.instance, incumbent.run);
    let (model, plain) = (Model::new(incumbent, instance), instance.plan.without_order());
    let is_nearest = instance.unmet_cost.is_some();
    let pooled = (!model.is_brisk() && !is_nearest).then(|| instance.pooled(&plain));
    let relaxed = pooled.as_ref().map(|pooled| Model::new(incumbent, pooled));
    let (kernel, relaxation) = (model.kernel(), relaxed.as_ref().map(Model::kernel));
    if !model.may_enumerate() {
        let (platforms, stops) = (instance.wanting.len(), instance.plan.rules.max_stops);
        let besides = if instance.plan.prices_shortfall() { ", so the bound leaves out the shortfall" } else { "" };
        let cause =
            format!("{platforms} platforms, with up to {stops} on a voyage, have too many voyages to enumerate");
        run.limit_proof(Reach::Relaxed, cause + besides);
    }
    let work = |run: &Run, thread: usize| {
        let share = if model.may_enumerate() { 0.5 } else { 1.0 };
        relaxation.iter().for_each(|own| own.work(&run.for_at_most(share * run.remaining_s())));
        let is_barren = relaxation.as_ref().is_some_and(|own| own.is_barren(run)) || {
            kernel.work(run);
            kernel.is_barren(run)
        };
        if is_barren && thread == 0 && !is_nearest {
            explain(incumbent);
        }
    };
    if !goes_on_searching {
        return proof_alone(run, work);
    }
    if model.is_brisk() && incumbent.best_cost().is_finite() && !is_nearest {
        let head_start_s = PARAMETERS.head_start_s.min(0.5 * run.time_limit_s());
        proof_alone(run, |run, _| kernel.work(&run.for_work(head_start_s)));
    }
    portfolio(run, work, |run, thread| search.fork(run.rng(thread as u64 + 1)).improve(incumbent, u64::MAX, run));
}

/// Ends a run whose plan is proven infeasible.
fn explain(incumbent: &Incumbent) {
    incumbent.run.prove_infeasible(easing::reasons(incumbent.instance, incumbent.fixed(), incumbent.run));
}
