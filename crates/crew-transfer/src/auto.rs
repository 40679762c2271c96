//! How each method puts the solvers together.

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
        Method::Auto => with_proof(incumbent, run, |prove| {
            portfolio(run, prove, |run, thread| heuristic::persevere(incumbent, thread, usize::MAX, run));
        }),
        Method::Milp if milp::takes(&incumbent.instance) => conclude(incumbent, milp::solve(incumbent, run), run),
        Method::Exact | Method::Milp => with_proof(incumbent, run, |prove| proof_alone(run, prove)),
        Method::Heuristic => {
            run.limit_proof(Reach::Quick, "the method is heuristic");
            return search();
        }
    }
    // A plan that is too large for the method asked for still gets a schedule.
    if !run.stopped() {
        search();
    }
}

/// Gives `share_out` what each thread does for the proof.
/// Pricing counts people one by one, so a few platforms with hundreds of them are left to the compact model.
fn with_proof(incumbent: &Incumbent, run: &Run, share_out: impl FnOnce(&(dyn Fn(&Run, usize) + Sync))) {
    match Master::new(incumbent) {
        _ if run.stopped() => {}
        Ok((master, program)) => {
            let kernel = Kernel::new(&master, program, Vec::new(), PARAMETERS.kernel());
            share_out(&|run, thread| {
                kernel.work(run);
                conclude(incumbent, thread == 0 && kernel.is_barren(run), run);
            });
        }
        Err(_) if milp::is_small(&incumbent.instance) => {
            share_out(&|run, thread| conclude(incumbent, thread == 0 && milp::solve(incumbent, run), run));
        }
        Err(cause) => {
            run.limit_proof(Reach::Quick, cause);
            share_out(&|_, _| {});
        }
    }
}

fn conclude(incumbent: &Incumbent, is_impossible: bool, run: &Run) {
    if is_impossible {
        run.prove_infeasible(reasons::after_proof(incumbent, run));
    }
}
