//! Splits by cost, which plans small enough for brute force never need.

use super::*;
use crate::CargoTrip;
use crate::KIND;
use crate::generate::generate;
use crate::heuristic::Search;
use crate::plan::CargoPlan;
use offing_engine::sink::{Sink, Verdict};
use offing_engine::tree::Tree;
use offing_model::mistake::Mistakes;
use offing_planner::Size;
use offing_planner::problem::Problem;

/// Counts the nodes that hold only cheap schedules.
struct Counting<'a>(Prover<'a>, usize);

impl Brancher for Counting<'_> {
    type Node = Node;

    fn expand(&mut self, node: &Node, bound: f64, run: &Run, proven: &mut dyn FnMut(f64)) -> Expansion<Node> {
        self.1 += usize::from(node.below.is_some());
        self.0.expand(node, bound, run, proven)
    }
}

#[test]
fn splitting_by_cost_loses_no_schedule() {
    let mut cheap_nodes = 0;
    for (size, seed) in (0..300).map(|seed| (Size::Tiny, seed)).chain((0..20).map(|seed| (Size::Paper, seed))) {
        let plan = generate(size, seed);
        let Some(least) = KIND.solve(&plan, "exact").objective else { continue };
        let (problem, run) = (Arc::new(Problem::<CargoPlan>::read(&plan, &mut Mistakes::default())), Run::for_tests());
        let checked = problem.clone();
        let judge =
            move |trips: &Vec<CargoTrip>| Ok(Verdict { cost: checked.check(trips).objective.unwrap(), preference: 0 });
        let (instance, sink) = (Instance::new(&problem), Sink::new(run.clone(), judge));
        let incumbent = Incumbent::new(&instance, &sink);
        // A poor schedule leaves a wide gap, so that the best one often lies in the dear part.
        Search::new(&incumbent, &run).descend(0, &mut run.rng(seed));
        let threads = || 1 + seed as usize % 3;
        let prover = Prover::new(&incumbent, Pricer::new(&instance, &threads), usize::MAX);
        let mut prover = Counting(Prover { lists: Lists::never_quick(), ..prover }, 0);
        Tree::new(Node::default()).work(&mut prover, &run);
        let proof = run.proof();
        assert!(run.is_optimal(&proof) && proof.faults.is_empty(), "{size:?} {seed}: {proof:?}");
        assert!((proof.best - least).abs() <= 1e-4 + 1e-7 * least, "{size:?} {seed}: {proof:?}, not {least}");
        cheap_nodes += prover.1;
    }
    assert!(cheap_nodes > 20, "{cheap_nodes}");
}
