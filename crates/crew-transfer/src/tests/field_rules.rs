//! `barred`, `unavailable`, late deliveries and the nearest schedule.

use serde_json::{Value, json};

use super::{PROVING, column, evaluate, line, round_trip, trip};
use crate::KIND;
use offing_planner::testing::with;

fn late(cost: u32) -> (&'static str, Value) {
    ("/rules/late_cost_per_day", json!(cost))
}

#[test]
fn people_go_out_late_or_not_at_all_where_that_is_cheaper() {
    let closed = ("/barred", json!([{"platform": "B", "day": 1}]));
    let plan = with(&line(), [("/days", json!(2)), closed, late(400)]);
    // A on day 1, and B on day 2, where 2 were ashore and 3 waited for a night.
    KIND.assert_proves(&plan, &PROVING, Some(770.0 + 970.0 + 800.0 + 900.0));
    let result = json!(KIND.solve(&plan, "heuristic"));
    assert_eq!(result["ashore"], json!([{"day": 1, "platform": "B", "people": 2}]));
    assert_eq!((&result["breakdown"]["late"], &result["figures"]["mean_ashore"]), (&json!(800.0), &json!(1.0)));
    let free = [late(0), ("/rules/waiting_cost_per_day", json!(0))];
    KIND.assert_proves(&with(&line(), free), &["auto", "exact", "milp", "heuristic"], Some(0.0));
}

#[test]
fn nobody_goes_out_early() {
    let plan = with(&line(), [("/days", json!(2)), ("/transfers/1/day", json!(2)), late(10)]);
    assert_eq!(KIND.violations(&plan, &json!([trip(&[("A", 4, 1), ("B", 2, 0)])])), ["too_many_delivered"]);
}

#[test]
fn a_barred_vessel_leaves_the_platform_to_another() {
    let changes = [
        ("/vessels/0/count", json!(2)),
        ("/barred", json!([{"platform": "A", "vessel": "V-1"}, {"platform": "B", "vessel": "V-2"}])),
    ];
    KIND.assert_proves(&with(&line(), changes), &PROVING, Some(1740.0));
}

#[test]
fn trips_keep_clear_of_an_outage() {
    let out = |from: f64, until: f64| {
        with(&line(), [("/unavailable", json!([{"vessel": "V", "from": from, "until": until}]))])
    };
    KIND.assert_proves(&out(14.5, 24.0), &PROVING, Some(1040.0));
    KIND.assert_proves(&out(13.0, 14.0), &PROVING, Some(1240.0));
    let evaluation = evaluate(&out(9.0, 12.0), json!([round_trip()]));
    assert_eq!(
        (&evaluation["valid"], column(&evaluation["schedule"]["trips"], "depart")),
        (&json!(true), json!([12.0]))
    );
}

#[test]
fn a_reason_names_the_row_that_is_in_the_way() {
    for (table, row) in [("barred", json!({"platform": "B"})), ("unavailable", json!({"vessel": "V", "from": 10}))] {
        let reasons = KIND.solve(&with(&line(), [(&format!("/{table}"), json!([row]))]), "auto").reasons;
        assert!(
            reasons.iter().any(|reason| reason.code == table && reason.detail.contains(&format!("/{table}/0"))),
            "{reasons:?}"
        );
    }
}

#[test]
fn the_nearest_schedule_leaves_the_fewest_rows_unmet_and_then_costs_least() {
    let nearest = |plan: &Value| {
        let nearest = KIND.solve(plan, "auto").nearest.unwrap();
        (Vec::from_iter(nearest.unmet.into_iter().map(|unmet| unmet.pointer)), nearest.objective.unwrap())
    };
    // One trip of 4 seats can serve either. Nobody is taken to A, but the one who waits there is worth fetching.
    let one_trip = with(&line(), [("/vessels/0/seats", json!(4)), ("/vessels/0/max_trips_per_day", json!(1))]);
    assert_eq!(nearest(&one_trip), (vec!["/transfers/0".into()], 1000.0));
    let bedless =
        [("/days", json!(3)), ("/platforms/0/waiting_at_start", json!(90)), ("/rules/waiting_cost_per_day", json!(0))];
    // The beds are one demand, however many days they are too few.
    assert_eq!(nearest(&with(&line(), bedless)), (vec!["/transfers/0".into()], 1000.0));
}

#[test]
fn the_search_fetches_people_whose_waiting_is_free_before_a_day_that_has_no_room_for_them() {
    let transfers = json!([{"platform": "A", "day": 1, "pick_up": 2}, {"platform": "A", "day": 2, "pick_up": 7}]);
    let changes = [
        ("/days", json!(2)),
        ("/transfers", transfers),
        ("/platforms/0/beds", json!(2)),
        ("/rules/waiting_cost_per_day", json!(0)),
    ];
    assert!(KIND.solve(&with(&line(), changes), "heuristic").objective.is_some());
}

#[test]
fn the_search_reaches_a_platform_by_way_of_several_others() {
    let ids = ["port", "A", "B", "C", "D", "E"];
    let far = ids.iter().flat_map(|from| ids.iter().map(move |to| (from, to))).filter(|(from, to)| from != to);
    let is_next =
        |from: &str, to: &str| ids.iter().zip(ids.iter().cycle().skip(1)).any(|(a, b)| (*a, *b) == (from, to));
    let distances: Value =
        far.map(|(from, to)| json!({"from": from, "to": to, "nm": if is_next(from, to) { 5 } else { 200 }})).collect();
    let platforms: Value = ids[1..].iter().map(|id| json!({"id": id, "setup_min": 30})).collect();
    let transfers = json!([{"platform": "C", "day": 1, "deliver": 2}]);
    let plan = with(
        &line(),
        [
            ("/bases", json!([{"id": "port"}])),
            ("/platforms", platforms),
            ("/distances", distances),
            ("/transfers", transfers),
        ],
    );
    assert_eq!(KIND.solve(&plan, "heuristic").objective, Some(500.0 + 300.0 + 120.0));
}
