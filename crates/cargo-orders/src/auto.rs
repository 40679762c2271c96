//! How each method puts search and proof together.

use super::exact::{Trips, flow_bound};
use super::heuristic::Search;
use super::incumbent::Incumbent;
use super::instance::Instance;
use super::plan::CargoPlan;
use super::searcher::Searcher;
use super::{CargoSink, bound, milp, reasons};
use offing_engine::portfolio::{portfolio, proof_alone, search_alone};
use offing_engine::run::Run;
use offing_model::options::Method;
use offing_model::stats::Reach;
use offing_planner::problem::Problem;

pub fn solve(problem: &Problem<CargoPlan>, method: Method, run: &Run, sink: &CargoSink) {
    let instance = &Instance::new(problem);
    let incumbent = &Incumbent::new(instance, sink);
    if instance.jobs.is_empty() {
        incumbent.offer(&[]);
        return run.prove_bound(instance.fixed_cost);
    }
    let reasons = reasons::evident(instance);
    if !reasons.is_empty() {
        return run.prove_infeasible(reasons);
    }
    run.prove_bound(bound::radial_bound(instance));
    match method {
        Method::Heuristic => search_alone(run, |run, thread| Searcher::new(incumbent, run, thread).persevere()),
        Method::Milp if milp::solve(incumbent, run) => explain(incumbent, run),
        Method::Milp => {}
        Method::Exact | Method::Auto => prove(incumbent, method == Method::Auto, run),
    }
}

/// The proof starts from a brief search. If it cannot close the gap, the search has the rest of the time.
fn prove(incumbent: &Incumbent, has_search: bool, run: &Run) {
    let steps = Searcher::new(incumbent, run, 0).warm_up();
    if run.stopped() {
        return;
    }
    let search = |run: &Run, thread: usize| Searcher::new(incumbent, run, 1 + thread).go_on(steps);
    let Some(trips) = Trips::new(incumbent, run) else {
        let (orders, classes) = (incumbent.instance.jobs.len(), incumbent.instance.classes.len());
        let cause = format!("{orders} open orders, on {classes} kinds of vessel or speed, are too many to price");
        run.limit_proof(Reach::Relaxed, cause);
        flow_bound(incumbent.instance, run);
        return search_alone(run, search);
    };
    let kernel = trips.kernel();
    let prove = |run: &Run, thread: usize| {
        kernel.work(run);
        if thread == 0 && kernel.is_barren(run) {
            explain(incumbent, run);
        }
    };
    if has_search {
        portfolio(run, prove, search);
    } else {
        proof_alone(run, prove);
    }
}

/// Records a proof that no schedule exists, with the orders that a search cannot fit in.
fn explain(incumbent: &Incumbent, run: &Run) {
    let brief = run.for_at_most(run.remaining_s() / 2.0);
    let mut search = Search::new(incumbent, &brief);
    search.persist(&mut run.rng(0));
    run.prove_infeasible(reasons::fleet_too_small(incumbent.instance, &search.left_out()));
}
