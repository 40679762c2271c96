//! Property tests over all kinds: no mutated plan or schedule makes validation, solving or checking go wrong.

use std::sync::atomic::AtomicBool;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use super::{Size, kinds};
use offing_engine::Rng;
use offing_model::mistake::child;
use offing_model::outcome::{Outcome, Status};
use offing_planner::testing;

const SEEDS: u64 = 250;

#[test]
fn a_mutated_plan_is_refused_with_a_place_or_solved_alike_by_every_method() {
    side_by_side(kinds(), |kind| {
        let mut solved = 0;
        for seed in 0..SEEDS {
            let json = mutated((kind.generate)(Size::Tiny, seed), seed);
            let plan = match super::read(&json) {
                Ok(plan) => plan,
                Err(mistakes) => {
                    assert!(
                        !mistakes.is_empty() && mistakes.iter().all(|mistake| !mistake.detail.contains("NaN")),
                        "{mistakes:?}\n{json}"
                    );
                    continue;
                }
            };
            let outcomes = ["auto", ["exact", "heuristic", "milp"][seed as usize % 3]].map(|method| {
                let options =
                    plan.setting().options.with(&json!({"method": method, "time_limit_s": 0.2, "threads": 1}));
                let outcome = plan.solve(&options.unwrap(), &AtomicBool::new(false), |_| {});
                assert!(outcome.stats.faults.is_empty(), "{method}: {:?}\n{json}", outcome.stats.faults);
                outcome
            });
            assert!(allows(&outcomes[0], &outcomes[1]) && allows(&outcomes[1], &outcomes[0]), "{outcomes:#?}\n{json}");
            solved += 1;
        }
        assert!(solved > SEEDS / 20, "only {solved} mutations of {} were valid", kind.name);
    });
}

#[test]
fn a_mutated_schedule_is_judged_and_can_be_fixed_or_started_from() {
    side_by_side(kinds().flat_map(|kind| kind.examples), |example| {
        let json: Value = serde_json::from_str(example.json).unwrap();
        let kind = super::kind_named(&json["kind"]).unwrap();
        let (plan, best) = (super::read(&json).unwrap(), kind.solve(&json, "auto"));
        for seed in 0..SEEDS {
            let schedule = mutated(json!(best.schedule), seed);
            if let Some(objective) =
                plan.evaluate(&schedule).ok().filter(|verdict| verdict.valid).and_then(|verdict| verdict.objective)
            {
                assert!(allows(&best, &Outcome { objective: Some(objective), ..best.clone() }), "{schedule}");
            }
            let mut changed = json.clone();
            changed[["fixed", "start_from"][seed as usize % 2]] = schedule["trips"].clone();
            if let Some(plan) = super::read(&changed).ok().filter(|_| seed % 10 < 2) {
                let options = plan.setting().options.with(&json!({"time_limit_s": 0.1, "threads": 1})).unwrap();
                let faults = plan.solve(&options, &AtomicBool::new(false), |_| {}).stats.faults;
                assert!(faults.is_empty(), "{faults:?}\n{changed}");
            }
        }
    });
}

#[test]
fn the_proofs_of_milp_and_auto_leave_room_for_each_other_on_plans_too_large_for_brute_force() {
    side_by_side(kinds(), |kind| {
        for size in [Size::Paper, Size::Large] {
            let json = testing::with(&(kind.generate)(size, 0), [("/solve", json!({"time_limit_s": 4}))]);
            let (auto, milp) = (kind.solve(&json, "auto"), kind.solve(&json, "milp"));
            let figures = [&auto, &milp].map(|outcome| (outcome.objective, outcome.bound));
            assert!(allows(&auto, &milp) && allows(&milp, &auto), "{} {size:?}: {figures:?}", kind.name);
        }
    });
}

#[test]
fn several_threads_prove_what_one_does() {
    side_by_side(kinds(), |kind| {
        for (size, seed) in (1_000..1_060).map(|seed| (Size::Tiny, seed)).chain((0..6).map(|seed| (Size::Paper, seed)))
        {
            let plan = (kind.generate)(size, seed);
            let alone = kind.solve(&plan, "auto").objective;
            let shared = testing::with(&plan, [("/solve", json!({"threads": 2 + seed % 3}))]);
            kind.assert_proves(&shared, &["auto", "exact"], alone);
        }
    });
}

/// On a thread each, so that one kind's failure hides no other's.
fn side_by_side<T: Send>(items: impl Iterator<Item = T>, test: impl Fn(T) + Sync) {
    std::thread::scope(|scope| items.for_each(|item| drop(scope.spawn(|| test(item)))));
}

/// Whether the proofs of one result leave room for the schedule of another.
fn allows(proof: &Outcome, other: &Outcome) -> bool {
    other.objective.is_none_or(|objective| {
        let beaten_by = |bound: f64| proof.sense.flip(bound - objective);
        proof.status != Status::Infeasible
            && proof.bound.is_none_or(|bound| beaten_by(bound) <= 1e-3 + 1e-6 * objective.abs())
    })
}

fn mutated(mut document: Value, seed: u64) -> Value {
    let rng = &mut Rng::seed_from_u64(seed);
    let odd = json!([
        null,
        true,
        "",
        "x",
        "24:00",
        "00:00",
        "2027-02-30",
        [],
        {},
        [[]],
        -1,
        0,
        0.5,
        1e300,
        18_446_744_073_709_551_615_u64
    ]);
    for _ in 0..rng.random_range(1..=2) {
        let mut places = Vec::new();
        pointers(&document, "", &mut places);
        let Some(place) = places.choose(rng) else { break };
        let other = document.pointer(places.choose(rng).unwrap()).unwrap().clone();
        match (document.pointer_mut(place).unwrap(), rng.random_range(0..4)) {
            (Value::Array(rows), 0) if !rows.is_empty() => rows.push(rows.choose(rng).unwrap().clone()),
            (Value::Array(rows), 1 | 2) if !rows.is_empty() => drop(rows.remove(rng.random_range(0..rows.len()))),
            (number @ Value::Number(_), 0 | 1) => {
                *number = json!(number.as_f64().unwrap() * [0.0, 0.001, 2.0, 10.0, 1000.0].choose(rng).unwrap())
            }
            (value, 2) => *value = other,
            (value, _) => *value = odd.as_array().unwrap().choose(rng).unwrap().clone(),
        }
    }
    document
}

fn pointers(value: &Value, at: &str, found: &mut Vec<String>) {
    let rows = value.as_array().into_iter().flatten().enumerate().map(|(index, row)| (index.to_string(), row));
    for (step, inner) in rows.chain(value.as_object().into_iter().flatten().map(|(name, field)| (name.clone(), field)))
    {
        let pointer = child(at, &step);
        pointers(inner, &pointer, found);
        found.push(pointer);
    }
}
