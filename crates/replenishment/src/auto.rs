//! What each method runs. `auto` has the proof, the search, and re-optimisation on HiGHS as a part of the search.

use rand::RngExt;

use super::heuristic::Search;
use super::incumbent::Incumbent;
use super::instance::Instance;
use super::milp::reoptimise;
use super::parameters::SEARCH;
use super::plan::Replenishment;
use super::{Sink, bound, exact, heuristic, milp, reasons};
use offing_engine::Rng;
use offing_engine::portfolio::{portfolio, proof_alone, search_alone};
use offing_engine::run::Run;
use offing_engine::watch::Count;
use offing_model::options::Method;
use offing_model::stats::Reach;
use offing_planner::problem::Problem;

pub fn solve(problem: &Problem<Replenishment>, method: Method, run: &Run, sink: &Sink) {
    let reasons = reasons::reasons(&problem.plan, &problem.setting);
    if !reasons.is_empty() {
        return run.prove_infeasible(reasons);
    }
    optimise(problem, method, run, sink);
}

/// A stock that is over its `max` whatever sails gets nothing until it has room. All else is as in any solve.
pub fn optimise(problem: &Problem<Replenishment>, method: Method, run: &Run, sink: &Sink) {
    let Some(idle_cost) = sink.offer(problem.least_schedule()) else { return };
    let instance = &Instance::new(problem, run);
    let incumbent = &Incumbent::new(instance, sink);
    if let Some(vessel) = instance.settled.held {
        let name = &problem.setting.fleet[vessel].id;
        run.limit_proof(
            Reach::Quick,
            format!("{name} has fixed trips after the one under way, whose rest is not searched"),
        );
        run.prove_bound(0.0);
        sink.offer(instance.settled.schedule());
        return heuristic::solve(incumbent, run);
    }
    if (instance.first_day == instance.days || instance.stores.is_empty()) && !instance.has_ships_at_sea() {
        return run.prove_bound(idle_cost);
    }
    run.prove_bound(bound::quick_bound(instance, &run.for_at_most(0.1 * run.remaining_s())));
    match method {
        Method::Auto => auto(incumbent, run),
        Method::Exact => {
            // The tree prunes by a schedule, and on a large plan would never find one of its own.
            Search::new(incumbent).first_schedule(run);
            exact::with_prover(incumbent, false, |prove| proof_alone(run, prove));
        }
        Method::Heuristic => heuristic::solve(incumbent, run),
        Method::Milp => milp::solve(incumbent, run),
    }
}

fn auto(incumbent: &Incumbent, run: &Run) {
    let search = Search::new(incumbent);
    search.first_schedule(run);
    let breed = |run: &Run, thread: usize, has_proof: bool| {
        let (rng, mut may_reoptimise) = (&mut run.rng(1 + thread as u64), thread + 1 == run.threads);
        let is_near = || run.bound() >= (1.0 - SEARCH.resting_gap) * run.best_cost();
        let may_rest = || has_proof && run.watch().count(Count::Nodes) > 1 && search.is_barren_for(1) && is_near();
        for generation in (0..).take_while(|_| !run.stopped() && !may_rest()) {
            search.generation(rng, may_rest, run);
            if may_reoptimise && generation >= SEARCH.reoptimising_generation && !may_rest() {
                let run = &run.for_at_most(SEARCH.reoptimising_share * run.remaining_s());
                may_reoptimise = reoptimise_parts(incumbent, generation, rng, run) > 0;
            }
        }
    };
    exact::with_prover(incumbent, true, |prove| portfolio(run, prove, |run, thread| breed(run, thread, true)));
    // A tree that ends short of a proof leaves the rest of the time to the search.
    if !run.stopped() {
        search_alone(run, |run, thread| breed(run, thread, false));
    }
}

/// Each part frees two days of one ship, and every quantity, in the best schedule. Gives how many were done in time.
fn reoptimise_parts(incumbent: &Incumbent, parts: usize, rng: &mut Rng, run: &Run) -> usize {
    let instance = incumbent.instance;
    let is_done = |_: &usize| {
        let (free_ship, first) = (rng.random_range(0..instance.ships.len()), rng.random_range(0..instance.days));
        let is_free = |ship: usize, day: usize| ship == free_ship && (first..first + 2).contains(&day);
        reoptimise(incumbent, &incumbent.best_routes(), is_free, run);
        !run.stopped()
    };
    (0..parts).take_while(is_done).count()
}
