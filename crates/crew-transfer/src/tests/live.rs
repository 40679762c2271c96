//! Replanning in mid-trip, and rolling on.

use serde_json::{Value, json};

use super::{PROVING, column, evaluate, line, trip};
use crate::generate::generate;
use crate::plan::{BASE, Moved};
use crate::{CrewProblem, CrewTrip, KIND};
use offing_model::mistake::Mistakes;
use offing_model::outcome::Outcome;
use offing_model::trip::Stop;
use offing_planner::Size;
use offing_planner::testing::with;

/// V is on its way to A, where it arrives at 8, with 4 for A and 2 for B. W is a dearer twin.
fn at_sea(events: Value) -> (Value, Outcome) {
    let spare = with(&line()["vessels"][0], [("/id", json!("W")), ("/day_rate", json!(600))]);
    let plan = with(&line(), [("/vessels/-", spare)]);
    KIND.replanned(&plan, &KIND.solve(&plan, "auto"), &json!({"at": 7.5, "keep": "stops", "events": events}))
}

#[test]
fn people_on_a_vessel_that_breaks_down_go_out_again_once_it_is_home() {
    let (plan, outcome) = at_sea(json!([{"type": "breakdown", "vessel": "V"}]));
    KIND.assert_proves(&plan, &PROVING, Some(700.0 + 1140.0));
    let trips = json!(outcome.schedule.unwrap().trips);
    assert_eq!((column(&trips, "depart"), column(&trips[0]["stops"], "outbound")), (json!([7.0, 9.0]), json!([6, 6])));
    let too_soon = with(&trip(&[("A", 4, 1), ("B", 2, 3)]), [("/vessel", json!("W")), ("/depart", json!(8))]);
    assert_eq!(KIND.violations(&plan, &json!([trips[0], too_soon])), ["not_at_base", "not_at_base"]);
}

#[test]
fn a_trip_under_way_delivers_only_those_aboard() {
    let plan = with(&at_sea(json!([])).0, [("/transfers/1/deliver", json!(3))]);
    let more = with(&trip(&[("A", 4, 1), ("B", 3, 3)]), [("/depart", json!(7))]);
    assert_eq!(KIND.violations(&plan, &json!([more])), ["not_aboard"]);
    // It leaves out B, brings the 2 home, and takes all 3 there on a second trip.
    KIND.assert_proves(&plan, &PROVING, Some(770.0 + 480.0));
}

#[test]
fn a_trip_that_left_with_more_than_its_seats_may_still_deliver() {
    let plan = with(&at_sea(json!([])).0, [("/vessels/0/seats", json!(2)), ("/vessels/1/count", json!(0))]);
    KIND.assert_proves(&plan, &PROVING, Some(1020.0 + 600.0));
}

#[test]
fn those_who_wait_or_are_ashore_roll_on() {
    let changes = [
        ("/days", json!(2)),
        ("/rules/late_cost_per_day", json!(400)),
        ("/barred", json!([{"platform": "B", "day": 1}])),
    ];
    let plan = with(&line(), changes);
    let rolled = KIND.rolled(&plan, &KIND.solve(&plan, "auto"), &json!({"to": "2027-03-02"}));
    assert_eq!(
        (&rolled["platforms"][1]["ashore_at_start"], &rolled["platforms"][1]["waiting_at_start"]),
        (&json!(2), &json!(3))
    );
    KIND.assert_proves(&rolled, &PROVING, Some(970.0));
}

#[test]
fn a_trip_that_is_delayed_past_midnight_rolls_on_whole_and_its_people_wait_for_it() {
    let plan = with(&line(), [("/days", json!(2)), ("/rules/late_cost_per_day", json!(400))]);
    let request = json!({"at": 7.5, "events": [{"type": "delay", "vessel": "V", "hours": 24}]});
    let (plan, outcome) = KIND.replanned(&plan, &KIND.solve(&plan, "auto"), &request);
    let rolled = KIND.rolled(&plan, &outcome, &json!({"to": "2027-03-02", "days": 1}));
    KIND.assert_proves(&rolled, &PROVING, Some(500.0 + 2600.0 + 1040.0));
    let evaluation = evaluate(&rolled, rolled["start_from"].clone());
    assert_eq!(column(&evaluation["schedule"]["trips"], "depart"), json!([-17.0, 9.0]));
}

#[test]
fn random_events_never_change_the_past_or_lose_anyone() {
    let followed: usize = (0..40).map(|seed| KIND.assert_follows_the_day(&generate(Size::Tiny, seed), seed)).sum();
    assert!(followed > 20, "{followed}");
}

/// Every list of stops and returns, with each platform at most once, that ends in port.
fn days_from(is_in_port: bool, most: &[[usize; 2]], open: Vec<usize>) -> Vec<Vec<Stop<Moved>>> {
    let before = |stop: Stop<Moved>, rests: Vec<Vec<Stop<Moved>>>| {
        rests.into_iter().map(move |rest| [vec![stop.clone()], rest].concat())
    };
    let mut days = match is_in_port {
        true => vec![Vec::new()],
        false => before(Stop::untimed(BASE, Moved::default()), days_from(true, most, open.clone())).collect(),
    };
    for site in &open {
        let rests = days_from(false, most, open.iter().copied().filter(|other| other != site).collect());
        for (deliver, pick_up) in (0..=most[*site][0]).flat_map(|out| (0..=most[*site][1]).map(move |home| (out, home)))
        {
            days.extend(before(Stop::untimed(*site, Moved { deliver, pick_up }), rests.clone()));
        }
    }
    days
}

/// The optimum of one day with two vessels and two platforms, by giving the checker every schedule.
fn optimum_by_checker(plan: &Value) -> Option<f64> {
    let problem = CrewProblem::read(plan, &mut Mistakes::default());
    let most = [0, 1, 2].map(|site| [problem.plan.transfer(site, 0).deliver, problem.plan.transfer(site, 0).pick_up]);
    let [first, second] = [0, 1].map(|vessel| {
        let departed =
            problem.under_way().map(|(departed, _)| departed).find(|departed| departed.trip.vessel == vessel);
        let days = days_from(departed.is_none(), &most, vec![1, 2]).into_iter().map(|stops| {
            let trips = stops.split_inclusive(|stop| stop.site == BASE).enumerate();
            Vec::from_iter(trips.map(|(index, stops)| match departed.filter(|_| index == 0) {
                Some(departed) => departed.continued(stops.to_vec()),
                None => CrewTrip { vessel, from: BASE, depart: None, stops: stops.into(), detail: Some(0) },
            }))
        });
        let is_sound = |trips: &Vec<CrewTrip>| {
            let violations = problem.check(&[&problem.fixed[..], trips].concat()).violations;
            violations.iter().all(|violation| !violation.pointer.starts_with("/trips"))
        };
        days.filter(is_sound).collect::<Vec<_>>()
    });
    let schedules =
        first.iter().flat_map(|a| second.iter().map(|b| problem.check(&[&problem.fixed[..], a, b].concat())));
    schedules.filter(|evaluation| evaluation.valid).filter_map(|evaluation| evaluation.objective).reduce(f64::min)
}

#[test]
fn replans_in_mid_trip_agree_with_brute_force() {
    let mut under_way = 0;
    for seed in 0..60_usize {
        let mut plan = with(
            &generate(Size::Tiny, seed as u64),
            [("/days", json!(1)), ("/barred", json!([])), ("/unavailable", json!([])), ("/distances", json!([]))],
        );
        plan["platforms"] = plan["platforms"].as_array().unwrap()[..2]
            .iter()
            .map(|own| with(own, [("/waiting_at_start", json!(0))]))
            .collect();
        plan["vessels"] = json!([with(&plan["vessels"][0], [("/count", json!(2))])]);
        plan["transfers"] = json!([
            {"platform": "P1", "day": 1, "deliver": 1 + seed % 2, "pick_up": 1, "closes": (["10:00", "15:00"][seed / 2 % 2])},
            {"platform": "P2", "day": 1, "deliver": 1, "pick_up": 1 + seed / 4 % 2},
        ]);
        let old = KIND.solve(&plan, "auto");
        let Some(trip) = old.schedule.as_ref().and_then(|schedule| schedule.trips.first()) else { continue };
        let event = json!({"type": (["delay", "delay", "breakdown"][seed % 3]), "vessel": trip.vessel, "hours": (seed % 3 < 2).then_some(0.5 + (seed % 5) as f64)});
        let at = trip.depart + (trip.home() - trip.depart) * [0.1, 0.3, 0.5][seed / 3 % 3];
        let (plan, _) = KIND.replanned(&plan, &old, &json!({"at": at, "events": [event]}));
        let plan = with(&plan, [("/transfers/1/deliver", json!(1 + seed / 9 % 2)), ("/start_from", json!([]))]);
        under_way += CrewProblem::read(&plan, &mut Mistakes::default()).under_way().count();
        KIND.assert_proves(&plan, &PROVING[..2], optimum_by_checker(&plan));
    }
    assert!(under_way > 15, "{under_way}");
}
