//! What the tests of every kind share.

mod day;

use std::sync::atomic::AtomicBool;

use serde_json::{Value, json};

use super::Kind;
use offing_model::mistake::Code;
use offing_model::outcome::{Outcome, Status};
use offing_model::schedule::Times;

impl Kind {
    /// Solves on one thread to a gap of 0, unless the plan's own `solve` block says otherwise,
    /// and holds the result, as a client would read it, against the checker.
    pub fn solve(self, plan: &Value, method: &str) -> Outcome {
        let read = self.read(plan).unwrap_or_else(|mistakes| panic!("{mistakes:#?}\n{plan}"));
        let mut block = json!({"method": method, "gap": 0, "threads": 1, "time_limit_s": 120});
        json_patch::merge(&mut block, plan.get("solve").unwrap_or(&json!({})));
        let outcome = read.solve(&read.setting().options.with(&block).unwrap(), &AtomicBool::new(false), |_| {});
        assert!(outcome.stats.faults.is_empty(), "{method}: {:?}\n{plan}", outcome.stats.faults);
        assert_eq!(outcome.status == Status::Infeasible, !outcome.reasons.is_empty());
        if let Some(objective) = outcome.objective {
            let evaluation = read.evaluate(&read.document(&outcome, Times::Timestamps)).unwrap();
            assert_eq!(evaluation.violations, [], "{method}\n{plan}");
            assert!((evaluation.objective.unwrap() - objective).abs() <= 1e-2 + 1e-6 * objective.abs());
        }
        assert_eq!(outcome.nearest.is_some(), outcome.schedule.is_none(), "{method}\n{plan}");
        if let Some(nearest) = &outcome.nearest {
            let mut evaluation = read.evaluate(&read.document(&outcome, Times::Timestamps)["nearest"]).unwrap();
            evaluation.violations.retain(|violation| !nearest.unmet.contains(violation));
            assert_eq!(evaluation.violations, [], "{method}\n{plan}");
        }
        outcome
    }

    /// Asserts that each method proves `expected` optimal, or the plan infeasible for `None`.
    pub fn assert_proves(self, plan: &Value, methods: &[&str], expected: Option<f64>) {
        for method in methods {
            let Outcome { status, objective, bound, .. } = self.solve(plan, method);
            let is_right = match expected {
                Some(expected) => {
                    status == Status::Optimal && (objective.unwrap() - expected).abs() <= 1e-4 + 1e-6 * expected.abs()
                }
                None => status == Status::Infeasible,
            };
            assert!(is_right, "{method} gives {status:?} {objective:?} (bound {bound:?}), not {expected:?}\n{plan}");
        }
    }

    /// Asserts that the plan has just these mistakes, in any order.
    pub fn assert_mistakes(self, plan: &Value, expected: &[(Code, &str)]) {
        let found = self.read(plan).err().unwrap_or_default();
        let is_found = |(code, pointer): &(Code, &str)| {
            found.iter().any(|mistake| mistake.code == *code && mistake.pointer == *pointer)
        };
        assert!(
            found.len() == expected.len() && expected.iter().all(is_found),
            "expected {expected:?}, found {found:#?}"
        );
    }

    /// The codes of the rules that the trips break.
    pub fn violations(self, plan: &Value, trips: &Value) -> Vec<String> {
        let evaluation = self.read(plan).unwrap().evaluate(&json!({"trips": trips})).unwrap();
        evaluation.violations.into_iter().map(|violation| violation.code).collect()
    }
}

/// The plan with the value at each pointer set, or removed for `null`. `-` appends to a list.
pub fn with<const N: usize>(plan: &Value, changes: [(&str, Value); N]) -> Value {
    let mut plan = plan.clone();
    for (pointer, value) in changes {
        let op = match (value.is_null(), plan.pointer(pointer)) {
            (true, _) => "remove",
            (false, Some(_)) => "replace",
            (false, None) => "add",
        };
        let patch: json_patch::Patch =
            serde_json::from_value(json!([{"op": op, "path": pointer, "value": value}])).unwrap();
        json_patch::patch(&mut plan, &patch).unwrap();
    }
    plan
}
