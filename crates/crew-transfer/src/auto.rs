//! How each method puts the solvers together.

use super::bound::Relaxed;
use super::exact::Master;
use super::incumbent::Incumbent;
use super::parameters::PARAMETERS;
use super::{bound, heuristic, milp, reasons};
use offing_engine::kernel::Kernel;
use offing_engine::portfolio::{portfolio, proof_alone, search_alone};
use offing_engine::run::Run;
use offing_model::options::Method;
use offing_model::stats::Reach;

pub fn solve(incumbent: &Incumbent, method: Method, run: &Run) {
    let reasons = reasons::by_counting(incumbent);
    if !reasons.is_empty() {
        return run.prove_infeasible(reasons);
    }
    run.prove_bound(bound::quick_bound(&incumbent.instance));
    let search = || search_alone(run, |run, thread| heuristic::persevere(incumbent, thread, PARAMETERS.patience, run));
    if matches!(method, Method::Auto | Method::Heuristic) {
        heuristic::first_descent(incumbent, run);
    }
    match method {
        Method::Heuristic => {
            run.limit_proof(Reach::Quick, "the method is heuristic");
            return search();
        }
        Method::Milp if milp::takes(&incumbent.instance) => conclude(incumbent, milp::solve(incumbent, run), run),
        Method::Auto | Method::Exact | Method::Milp => prove(incumbent, method == Method::Auto, run),
    }
    // A plan that is too large for the method asked for still gets a schedule.
    if !run.stopped() {
        search();
    }
}

/// Pricing counts people one by one, so a few platforms with hundreds of them are left to the compact model.
fn prove(incumbent: &Incumbent, is_beside_search: bool, run: &Run) {
    let share_out = |prove: &(dyn Fn(&Run, usize) + Sync), may_be_slow: bool| match is_beside_search {
        false => proof_alone(run, prove),
        true => portfolio(run, prove, |run, thread| {
            if thread == 0 && may_be_slow {
                lend_a_bound(incumbent, run);
            }
            heuristic::persevere(incumbent, thread, usize::MAX, run);
        }),
    };
    match Master::new(incumbent) {
        _ if run.stopped() => {}
        Ok((master, program)) => {
            let kernel = Kernel::new(&master, program, Vec::new(), PARAMETERS.kernel());
            let work = |run: &Run, thread| {
                kernel.work(run);
                conclude(incumbent, thread == 0 && kernel.is_barren(run), run);
            };
            share_out(&work, true);
        }
        Err(_) if milp::is_small(&incumbent.instance) => {
            share_out(&|run, thread| conclude(incumbent, thread == 0 && milp::solve(incumbent, run), run), false);
        }
        Err(cause) => {
            run.limit_proof(Reach::Quick, &cause);
            let climb = |run: &Run, thread| {
                if thread == 0
                    && let Some(relaxed) = Relaxed::climb(&incumbent.instance, run)
                {
                    run.limit_proof(Reach::Relaxed, &cause);
                    relaxed.tighten(|| true, run);
                }
            };
            share_out(&climb, false);
        }
    }
}

/// Searches for a moment. If the proof has no near bound by then, it gives one from q-routes. After a longer while it
/// gives one from ng-routes, while the gap is still wide.
fn lend_a_bound(incumbent: &Incumbent, run: &Run) {
    let search = |work_s: f64| heuristic::persevere(incumbent, 0, usize::MAX, &run.for_work(work_s));
    let is_far = |gap: f64| run.bound() < (1.0 - gap) * run.best_cost() && !run.stopped();
    search(PARAMETERS.patience_for_a_bound_s);
    if is_far(PARAMETERS.near_gap)
        && let Some(relaxed) = Relaxed::climb(&incumbent.instance, run)
    {
        search(PARAMETERS.patience_for_ng_routes_s);
        relaxed.tighten(|| is_far(PARAMETERS.ng_route_gap), run);
    }
}

fn conclude(incumbent: &Incumbent, is_impossible: bool, run: &Run) {
    if is_impossible {
        run.prove_infeasible(reasons::after_proof(incumbent, run));
    }
}
