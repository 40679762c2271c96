//! `change_cost` in every kind, against trying every set of old trips to keep.

use std::sync::atomic::AtomicBool;

use offing_model::outcome::{Outcome, Status};
use offing_planner::{Kind, Size};
use serde_json::{Value, json};

/// `None` for a plan that has mistakes.
fn solve(kind: Kind, plan: &Value) -> Option<Outcome> {
    let plan = kind.read(plan).ok()?;
    let options = plan.setting().options.with(&json!({"gap": 0, "threads": 1})).unwrap();
    let outcome = plan.solve(&options, &AtomicBool::new(false), |_| {});
    assert_eq!(outcome.stats.faults, [""; 0]);
    Some(outcome)
}

/// The objective with its change costs, as a cost.
fn sum(kind: Kind, outcome: &Outcome, change_cost: f64) -> Option<f64> {
    let altered = outcome.report.get("changes")?.as_array()?.iter().filter(|change| change["change"] != "added");
    Some(kind.sense.flip(outcome.objective?) + change_cost * altered.count() as f64)
}

/// The plan, starting from the best schedule that its vessels could sail at two thirds of their speed.
fn replanned(kind: Kind, seed: u64) -> Option<Value> {
    let (mut plan, mut slower) = ((kind.generate)(Size::Tiny, seed), (kind.generate)(Size::Tiny, seed));
    for vessel in slower["vessels"].as_array_mut()? {
        vessel["speed_kn"] = json!(vessel["speed_kn"].as_f64()? / 1.5);
    }
    let routes = solve(kind, &slower)
        .filter(|_| plan.get("fixed").is_none())?
        .schedule
        .filter(|schedule| (1..=4).contains(&schedule.trips.len()))?;
    plan["start_from"] = json!(kind.read(&plan).ok()?.evaluate(&json!(routes)).ok()?.schedule.trips);
    Some(plan)
}

#[test]
fn no_set_of_kept_trips_beats_the_bound_of_the_sum() {
    let kinds = [
        offing_cargo_orders::KIND,
        offing_crew_transfer::KIND,
        offing_maintenance::KIND,
        offing_replenishment::KIND,
        offing_weekly_supply::KIND,
    ];
    for kind in kinds {
        let plans: Vec<Value> = (0..200).filter_map(|seed| replanned(kind, seed)).take(6).collect();
        assert_eq!(plans.len(), 6, "{}", kind.name);
        for (mut plan, share) in plans.into_iter().zip([0.002, 0.02, 0.2].into_iter().cycle()) {
            let Some(objective) = solve(kind, &plan).unwrap().objective else { continue };
            let (change_cost, old) = (1.0 + share * objective.abs(), plan["start_from"].as_array().unwrap().clone());
            let keeping = |set: usize| {
                let mut plan = plan.clone();
                plan["fixed"] = old
                    .iter()
                    .enumerate()
                    .filter(|(trip, _)| set >> trip & 1 == 1)
                    .map(|(_, trip)| trip.clone())
                    .collect();
                let outcome = solve(kind, &plan)?;
                sum(kind, &outcome, change_cost)
            };
            let best = (0..1 << old.len()).filter_map(keeping).fold(f64::INFINITY, f64::min);

            plan["solve"] = json!({"change_cost": change_cost});
            let outcome = solve(kind, &plan).unwrap();
            let (found, bound) = (sum(kind, &outcome, change_cost).unwrap(), kind.sense.flip(outcome.bound.unwrap()));
            let slack = 1e-3 + 1e-6 * best.abs();
            assert!(bound <= best.min(found) + slack, "the bound {bound} is above {best} or {found}\n{plan}");
            assert!(outcome.status != Status::Optimal || found <= bound + slack, "{found} is not {bound}\n{plan}");
        }
    }
}
