//! Validation.

use crate::KIND;
use serde_json::{Value, json};

use super::plan;
use crate::generate::generate;
use offing_model::mistake::Code;
use offing_planner::Size;
use offing_planner::testing::with;

#[test]
fn one_slip_is_one_mistake() {
    let cases = [
        ("/platforms/0/visits_per_week", json!(8), Code::OutOfRange, ""),
        ("/platforms/0/departure_days", json!(["monday"]), Code::UnknownValue, "/0"),
        ("/bases/0/departures", json!({"tues": 1}), Code::UnknownValue, "/tues"),
        ("/rules/min_stops", json!(9), Code::Inconsistent, ""),
        ("/rules/min_voyage_days", json!(4), Code::Inconsistent, ""),
        ("/rules/max_voyage_days", json!({"mon": 2}), Code::MissingField, ""),
        ("/rules", json!(3), Code::WrongType, ""),
        ("/bases", json!([]), Code::WrongLength, ""),
        ("/days", json!(7), Code::UnknownField, ""),
        ("/robustness/weather", json!({"states": []}), Code::WrongLength, "/states"),
        ("/robustness/weather", json!({"initial": [1]}), Code::WrongLength, "/initial"),
        ("/robustness/weather", json!({"initial": [0.5, 0.5, 0.5, 0]}), Code::Inconsistent, "/initial"),
        ("/robustness/weather", json!({"transitions": [[1]]}), Code::WrongLength, "/transitions"),
        ("/robustness", json!({"simulations": 100_000, "weather": {"step_h": 0.1}}), Code::TooLarge, "/simulations"),
    ];
    for (pointer, value, code, below) in cases {
        KIND.assert_mistakes(&with(&plan(), [(pointer, value)]), &[(code, &format!("{pointer}{below}"))]);
    }
}

#[test]
fn several_mistakes_come_in_one_answer() {
    let changes = [
        ("/platforms/1/opens", json!("19:00")),
        ("/platforms/1/closes", json!("07:00")),
        ("/vessels/0/deck_m2", Value::Null),
    ];
    let expected = [(Code::WindowReversed, "/platforms/1/closes"), (Code::MissingField, "/vessels/0/deck_m2")];
    KIND.assert_mistakes(&with(&plan(), changes), &expected);
}

#[test]
fn likely_slips_are_warned_of() {
    let cases = [
        ("/platforms/1/deck_m2_per_week", json!(501), Code::CannotBeServed),
        ("/platforms/1/departure_days", json!(["sun"]), Code::CannotBeServed),
        ("/rules/load_factor", json!(0.2), Code::UnusualValue),
        ("/robustness/light_week_bonus", json!(10_001), Code::UnusualValue),
    ];
    for (pointer, value, code) in cases {
        let warnings = KIND.read(&with(&plan(), [(pointer, value)])).unwrap().warnings;
        assert_eq!(
            warnings.iter().map(|warning| (warning.code, &*warning.pointer)).collect::<Vec<_>>(),
            [(code, pointer)]
        );
    }
}

#[test]
fn generated_plans_have_their_size_and_no_warnings() {
    for (size, platforms) in [(Size::Paper, 8), (Size::Large, 14), (Size::Tenfold, 140)] {
        let read = KIND.read(&generate(size, 1)).unwrap();
        assert_eq!((read.setting().sites.platforms().len(), read.warnings.len()), (platforms, 0));
    }
}
