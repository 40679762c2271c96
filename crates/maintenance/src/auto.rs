//! What each method runs.

use super::exact::{Model, Proof};
use super::heuristic::{Heat, Search};
use super::incumbent::Incumbent;
use super::instance::Instance;
use super::parameters::PARAMETERS;
use super::plan::Maintenance;
use super::route::Tour;
use super::{bound, milp};
use offing_engine::Rng;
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
    Search::new(incumbent, run).descend(Heat::Low, 0, &mut run.rng(0));
    let guess = bound::prove(&instance, run);
    if run.stopped() {
        return;
    }
    if method == Method::Milp {
        return milp::solve(incumbent, run);
    }
    let model = Model::new(incumbent, &guess).inspect_err(|cause| run.limit_proof(Reach::Quick, cause)).ok();
    let patience = if method == Method::Auto { usize::MAX } else { PARAMETERS.patience };
    let search = |run: &Run, thread| Rounds::new(incumbent, model.as_ref(), thread, run).until(patience);
    let Some(model) = model.as_ref().filter(|_| method != Method::Heuristic) else { return search_alone(run, search) };
    warm_up(incumbent, run);
    Proof::with(model, |proof| match method {
        Method::Auto => portfolio(run, |run, thread| proof.work(thread, run), search),
        _ => proof_alone(run, |run, thread| proof.work(thread, run)),
    });
}

/// A short search, which gives the proof a schedule to beat and columns to start from.
fn warm_up<const K: usize>(incumbent: &Incumbent<K>, run: &Run) {
    let _phase = run.phase(Phase::Search);
    let (jobs, brief) = (incumbent.instance.jobs.len() as u64, run.for_at_most(0.2 * run.remaining_s()));
    let steps = jobs * jobs.min(PARAMETERS.first_steps);
    incumbent.to_proof.leave(Search::new(incumbent, &brief).descend(Heat::High, steps, &mut run.rng(1)));
}

/// The search, in rounds of growing length.
struct Rounds<'a, const K: usize> {
    incumbent: &'a Incumbent<'a, K>,
    model: Option<&'a Model<'a, K>>,
    run: &'a Run,
    search: Search<'a, K>,
    rng: Rng,
    steps: u64,
}

impl<'a, const K: usize> Rounds<'a, K> {
    fn new(incumbent: &'a Incumbent<K>, model: Option<&'a Model<K>>, thread: usize, run: &'a Run) -> Self {
        let (search, rng) = (Search::new(incumbent, run), run.rng(2 + thread as u64));
        Self {
            incumbent,
            model,
            run,
            search,
            rng,
            steps: PARAMETERS.first_steps * incumbent.instance.jobs.len() as u64,
        }
    }

    /// Goes on until `patience` rounds in a row have found nothing better.
    fn until(&mut self, patience: usize) {
        let mut stalls = 0;
        while stalls < patience && self.steps > 0 && !self.run.stopped() {
            let before = self.run.best_cost();
            self.round(if stalls % 2 == 0 { Heat::Low } else { Heat::High });
            stalls = if self.run.best_cost() < before { 0 } else { stalls + 1 };
        }
    }

    /// Anneals the best schedule, and then for as long again recombines the tours met on the way with the proof's.
    fn round(&mut self, heat: Heat) {
        let (incumbent, run, began_s) = (self.incumbent, self.run, self.run.clock_s());
        let mut tours: Vec<Tour<K>> = self.search.descend(heat, self.steps, &mut self.rng);
        incumbent.to_proof.leave(tours.clone());
        if let Some(model) = self.model {
            tours.extend(incumbent.to_search.copy().into_iter().chain(incumbent.best().unwrap_or_default()));
            model.recombine(tours, &run.for_work(run.clock_s() - began_s));
        }
        self.steps += self.steps / 4;
    }
}
