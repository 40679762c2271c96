//! Holds every method against an exhaustive search.

use std::sync::Arc;

use serde_json::{Value, json};

use super::oracle;
use crate::{CargoPlan, KIND, heuristic};
use offing_engine::run::Run;
use offing_engine::sink::{Sink, Verdict};
use offing_model::mistake::Mistakes;
use offing_planner::Size;
use offing_planner::planner::Planner;
use offing_planner::problem::Problem;
use offing_planner::testing::with;

const SEEDS: u64 = 150;

fn tiny(seed: u64) -> Value {
    CargoPlan::generate(Size::Tiny, seed)
}

#[test]
fn every_method_matches_on_tiny_plans() {
    assert_all_match((0..2 * SEEDS).map(tiny));
}

#[test]
fn every_method_matches_around_a_fixed_trip() {
    assert_all_match((2 * SEEDS..3 * SEEDS).filter_map(|seed| {
        let plan = tiny(seed);
        let fixed = json!([search(&plan).2.as_array()?.iter().cycle().nth(seed as usize % 3)?]);
        Some(with(&plan, [("/fixed", fixed), ("/not_before", json!(seed % 3 * 3))]))
    }));
}

/// With one scenario and no fuel, pricing takes other ways.
#[test]
fn every_method_matches_with_certain_weights() {
    assert_all_match((3 * SEEDS..4 * SEEDS).map(|seed| {
        let mut plan = with(&tiny(seed), [("/scenarios", json!([1])), ("/rules/fuel_cost_per_t", json!(0))]);
        for order in plan["orders"].as_array_mut().unwrap() {
            order["scenario_t"] = json!([order["weight_t"].as_f64().unwrap().max(20.0)]);
        }
        plan
    }));
}

/// The provers match on every plan. A brief search is never better, and seldom worse.
fn assert_all_match(plans: impl Iterator<Item = Value>) {
    let (mut misses, mut count) = (Vec::new(), 0);
    for plan in plans {
        let (best, (unmet, cost, _)) = (oracle::nearest(&plan), search(&plan));
        let (slack, optimum) = (1e-6 * (1.0 + cost), (best.0 == 0).then_some(best.1));
        assert!((unmet, cost + slack) >= best, "the search finds {unmet} and {cost}, below {best:?}\n{plan}");
        misses.extend(((unmet, cost - slack) > best).then(|| format!("{unmet} and {cost}, not {best:?}\n{plan}")));
        // The flow model takes far longer than all the rest.
        if count % 3 == 0 && plan["orders"].as_array().unwrap().len() <= 3 + usize::from(count % 15 == 0) {
            KIND.assert_proves(&plan, &["milp"], optimum);
        }
        KIND.assert_proves(&plan, &["auto", "exact"], optimum);
        count += 1;
    }
    assert!(50 * misses.len() <= count, "the search finds {}", misses.join("\n"));
}

/// How many orders the search for the nearest schedule leaves unmet, with the cost and the trips of that schedule.
/// The checker may find no other fault in any that it offers.
pub fn search(plan: &Value) -> (u32, f64, Value) {
    let problem = Arc::new(Problem::<CargoPlan>::read(plan, &mut Mistakes::default()));
    let (run, judged, unmet_cost) = (Run::for_tests(), problem.clone(), CargoPlan::unmet_cost(&problem));
    let written = plan.to_string();
    let sink = Sink::new(run.clone(), move |trips: &Vec<_>| {
        let evaluation = judged.check(trips);
        assert_eq!(evaluation.violations, evaluation.unmet, "{written}");
        Ok(Verdict { cost: evaluation.objective.unwrap() + unmet_cost * evaluation.unmet.len() as f64, preference: 0 })
    });
    sink.offer(problem.least_schedule());
    heuristic::nearest(&problem, &run, &sink);
    let evaluation = problem.check(&sink.best().unwrap());
    (evaluation.unmet.len() as u32, evaluation.objective.unwrap(), json!(evaluation.schedule.trips))
}
