//! What each method runs.

use super::exact::{Model, Pricing, Proof, Tours};
use super::heuristic::{Heat, Search};
use super::incumbent::Incumbent;
use super::instance::Instance;
use super::parameters::PARAMETERS;
use super::plan::Maintenance;
use super::{bound, milp};
use offing_engine::portfolio::{portfolio, proof_alone, search_alone};
use offing_engine::run::Run;
use offing_engine::watch::Phase;
use offing_model::options::Method;
use offing_model::stats::Reach;
use offing_planner::planner::SinkOf;
use offing_planner::problem::Problem;

/// Each required task that is left undone costs `unmet_cost`, which is infinite but for the nearest schedule.
pub fn solve<const K: usize>(
    problem: &Problem<Maintenance>,
    unmet_cost: f64,
    method: Method,
    run: &Run,
    sink: &SinkOf<Maintenance>,
) {
    let instance = Instance::<K>::new(problem, unmet_cost);
    let hopeless = instance.hopeless();
    if unmet_cost.is_infinite() && !hopeless.is_empty() {
        return run.prove_infeasible(hopeless);
    }
    let incumbent = &Incumbent::new(&instance, problem, sink);
    Search::new(incumbent, run).descend(None, Heat::Low, 0, &mut run.rng(0));
    let guess = bound::prove(&instance, run);
    if run.stopped() {
        return;
    }
    if method == Method::Milp {
        return milp::solve(incumbent, run);
    }
    let model = Model::new(incumbent, &guess, run).inspect_err(|cause| run.limit_proof(Reach::Quick, cause)).ok();
    let patience = if method == Method::Auto { usize::MAX } else { PARAMETERS.patience };
    let search = |run: &Run, thread| search(incumbent, model.as_ref(), patience, thread, run);
    let Some(model) = model.as_ref().filter(|_| method != Method::Heuristic) else { return search_alone(run, search) };
    warm_up(incumbent, run);
    Proof::with(model, |proof| {
        if method == Method::Exact {
            return proof_alone(run, |run, thread| proof.work(thread, run));
        } else if run.threads == 1 {
            proof.head_start(run);
        }
        portfolio(run, |run, thread| proof.work(thread, run), search);
    });
}

/// A short search, which gives the proof a schedule to beat and columns to start from.
fn warm_up<const K: usize>(incumbent: &Incumbent<K>, run: &Run) {
    let _phase = run.phase(Phase::Search);
    let (steps, brief) =
        (PARAMETERS.brief_steps(incumbent.instance.jobs.len()), run.for_at_most(0.2 * run.remaining_s()));
    incumbent.to_proof.leave(Search::new(incumbent, &brief).descend(None, Heat::High, steps, &mut run.rng(1)));
}

/// Searches in rounds of growing length, until `patience` in a row have found nothing better.
///
/// A round anneals the best schedule, and then for as long again works on the master. It dives with heuristic pricing,
/// or recombines the tours met on the way with the proof's. The dives end once the proof makes its own.
fn search<const K: usize>(
    incumbent: &Incumbent<K>,
    model: Option<&Model<K>>,
    patience: usize,
    thread: usize,
    run: &Run,
) {
    let (mut search, rng) = (Search::new(incumbent, run), &mut run.rng(2 + thread as u64));
    let priced = model.map(|model| Tours::new(model, Pricing::Heuristic));
    let tree = priced.as_ref().map(Tours::tree);
    let (mut stalls, mut steps) = (0, PARAMETERS.first_steps * incumbent.instance.jobs.len() as u64);
    for round in (0..).take_while(|_| !run.stopped() && !incumbent.instance.jobs.is_empty()) {
        let (before, began_s) = (run.best_cost(), run.clock_s());
        let mut tours = search.descend(None, if stalls % 2 == 0 { Heat::Low } else { Heat::High }, steps, rng);
        incumbent.to_proof.leave(tours.clone());
        if let Some((model, tree)) = model.zip(tree.as_ref()) {
            let turn = &run.for_work(run.clock_s() - began_s);
            if round % 3 == 0 || model.has_converged() || tree.is_over() {
                tours.extend(incumbent.to_search.copy().into_iter().chain(incumbent.best().unwrap_or_default()));
                model.recombine(tours, turn);
            } else {
                tree.work(turn);
            }
        }
        (stalls, steps) = (if run.best_cost() < before { 0 } else { stalls + 1 }, steps + steps / 4);
        if stalls >= patience {
            return;
        }
    }
}
