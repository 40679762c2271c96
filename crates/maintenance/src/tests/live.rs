//! A day that changes: teams that are out, events, and rolling on.

use serde_json::{Value, json};

use super::instance;
use crate::generate::generate;
use crate::plan::{BASE, Maintenance, Manifest, Transfer};
use crate::{KIND, Trip};
use offing_model::mistake::{Code, Mistakes};
use offing_model::outcome::{Outcome, Status};
use offing_model::trip::Stop;
use offing_planner::Size;
use offing_planner::problem::Problem;
use offing_planner::testing::with;

/// V drops a at 9:00 and b at 9:06, and has to be home by 14:00. W costs twice as much, and may stay out until 20:00.
fn morning() -> (Value, Outcome) {
    let spare = json!({"id": "W", "speed_kn": 10, "seats": 4, "cost_per_nm": 2});
    let hours = json!([{"vessel": "V", "day": 1, "closes": "14:00"}]);
    let plan = with(&instance(), [("/vessels/-", spare), ("/vessel_days", hours), ("/tasks/2", Value::Null)]);
    let plan = with(
        &plan,
        [
            ("/start_from", json!([super::trip(1, "abAB")])),
            ("/distances", json!([{"from": "B", "to": "port", "nm": 9}])),
        ],
    );
    let outcome = KIND.solve(&plan, "auto");
    (plan, outcome)
}

fn breakdown(at: f64) -> Value {
    json!({"at": at, "events": [{"type": "breakdown", "vessel": "V"}]})
}

fn fetcher(outcome: &Outcome, task: &str) -> String {
    let mut trips = outcome.schedule.iter().flat_map(|schedule| &schedule.trips);
    let is_it = |stop: &Value| stop["task"] == task && stop["action"] == "pick_up";
    trips.find(|trip| trip.stops.iter().any(|stop| is_it(&json!(stop)))).unwrap().vessel.clone()
}

#[test]
fn another_vessel_fetches_the_teams_of_one_that_breaks_down() {
    let (plan, old) = morning();
    let (changed, new) = KIND.replanned(&plan, &old, &breakdown(10.0));
    assert_eq!((new.status, fetcher(&new, "a"), fetcher(&new, "b")), (Status::Optimal, "W".into(), "W".into()));
    let rescue = new.schedule.unwrap().trips.into_iter().find(|trip| trip.vessel == "W").unwrap();
    assert_eq!(rescue.more["technicians"], json!({}));
    for method in ["exact", "heuristic", "milp"] {
        let other = KIND.solve(&changed, method);
        assert!(other.bound >= new.objective.map(|own| own - 1e-6) && other.objective.is_some(), "{method}");
    }
}

#[test]
fn a_team_for_which_there_are_no_seats_is_named_in_the_nearest_schedule() {
    let (plan, old) = morning();
    for (seats, code, unmet) in [(3, "required_tasks_conflict", 1), (1, "team_stranded", 2)] {
        let (_, new) = KIND.replanned(&with(&plan, [("/vessels/1/seats", json!(seats))]), &old, &breakdown(10.0));
        assert_eq!(new.reasons[0].code, code);
        assert_eq!(new.nearest.unwrap().unmet.iter().filter(|own| own.code == "team_left_behind").count(), unmet);
    }
}

#[test]
fn an_overrun_leaves_a_team_to_a_vessel_with_longer_hours() {
    let (plan, old) = morning();
    let overrun = |task: &str, at: f64| json!({"at": at, "events": [{"type": "overrun", "task": task, "hours": 2}]});
    let (_, new) = KIND.replanned(&plan, &old, &overrun("b", 10.0));
    assert_eq!(fetcher(&new, "b"), "W");
    for (request, code) in [(overrun("b", 13.0), Code::ImpossibleEvent), (overrun("z", 10.0), Code::UnknownId)] {
        let refusal = KIND.replan(&plan, old.schedule.as_ref().unwrap(), &request, &|plan, _| Ok(plan.clone()));
        assert_eq!(refusal.unwrap_err()[0].code, code);
    }
}

#[test]
fn parts_go_out_again_only_once_they_are_home() {
    let (plan, _) = morning();
    let plan = with(
        &plan,
        [("/tasks/0/parts_t", json!(1)), ("/tasks/1/parts_t", json!(1)), ("/technicians/0/available", json!(8))],
    );
    let (_, new) = KIND.replanned(&plan, &KIND.solve(&plan, "auto"), &breakdown(8.5));
    let trips = new.schedule.unwrap().trips;
    assert_eq!((trips[1].vessel.as_str(), trips[1].depart, trips[1].stops.len()), ("W", trips[0].home(), 5));
}

#[test]
fn a_roll_keeps_what_each_open_task_earns_and_when_it_may_be_done() {
    let tasks = json!([
        {"id": "a", "platform": "A", "work_h": 8, "team": {"fitter": 4}, "revenue": 500, "last_day": 1},
        {"id": "b", "platform": "B", "work_h": 8, "team": {"fitter": 4}, "revenue": [0, 900, 700], "loss_per_day": 50, "after": "a"},
        {"id": "c", "platform": "C", "work_h": 8, "team": {"fitter": 4}, "revenue": 400, "loss_per_day": 100, "first_day": 3},
        {"id": "d", "platform": "C", "work_h": 8, "team": {"fitter": 4}, "revenue": 100, "last_day": 1},
    ]);
    let plan = with(&instance(), [("/days", json!(3)), ("/tasks", tasks)]);
    let old = KIND.solve(&plan, "auto");
    let rolled = KIND.rolled(&plan, &old, &json!({"to": "2027-03-02"}));
    assert_eq!((&rolled["tasks"][0]["revenue"], &rolled["tasks"][0]["after"]), (&json!([850, 650, 650]), &Value::Null));
    assert_eq!((&rolled["tasks"][1]["first_day"], &rolled["tasks"][2]["last_date"]), (&json!(2), &json!("2027-03-01")));
    KIND.assert_proves(&rolled, &["auto"], Some(828.0 + 170.0));
    let short = KIND.rolled(&plan, &old, &json!({"to": "2027-03-02", "days": 1}));
    let next = KIND.rolled(&short, &KIND.solve(&short, "auto"), &json!({"to": "2027-03-03"}));
    KIND.assert_proves(&next, &["auto"], Some(170.0));
}

#[test]
fn random_days_are_followed() {
    assert!((0..120).map(|seed| KIND.assert_follows_the_day(&generate(Size::Tiny, seed), seed)).sum::<usize>() > 100);
}

/// The solvers must have every way on that the checker allows.
#[test]
fn replans_agree_with_trying_every_way_to_share_out_the_stops() {
    let mut compared = 0;
    for seed in 0..900 {
        let mut plan = generate(Size::Tiny, seed);
        plan["tasks"].as_array_mut().unwrap().truncate(3);
        if plan["days"] != 1 || KIND.read(&plan).unwrap().setting().fleet.len() > 2 {
            continue;
        }
        let old = KIND.solve(&plan, "auto");
        let Some(first) = old.schedule.as_ref().and_then(|schedule| schedule.trips.first()) else { continue };
        let event = match seed % 3 {
            0 => json!({"type": "breakdown", "vessel": first.vessel}),
            hours => json!({"type": "delay", "vessel": first.vessel, "hours": (hours - 1) as f64 * 0.7}),
        };
        let at = first.depart + (1 + seed % 5) as f64 / 8.0 * (first.home() - first.depart);
        let (changed, new) = KIND.replanned(&plan, &old, &json!({"at": at, "events": [event]}));
        let problem = Problem::<Maintenance>::read(&changed, &mut Mistakes::default());
        let best = best_way_on(&problem, &mut vec![Vec::new(); problem.setting.fleet.len()], 0);
        let is_same = best.zip(new.objective).map_or(best == new.objective, |(best, own)| (best - own).abs() < 1e-6);
        assert!(is_same, "{best:?} is the best, not {:?}\n{changed}", new.objective);
        compared += usize::from(best.is_some());
    }
    assert!(compared > 50, "{compared}");
}

/// Tries every place among the vessels' `stops` for the transfers of each task from `task` on.
fn best_way_on(problem: &Problem<Maintenance>, stops: &mut Vec<Vec<Transfer>>, task: usize) -> Option<f64> {
    if task == problem.plan.tasks.len() {
        let evaluation = problem.check(&schedule(problem, stops));
        return evaluation.objective.filter(|_| evaluation.valid);
    }
    let mut best = best_way_on(problem, stops, task + 1);
    for vessel in 0..stops.len() {
        let kept = stops[vessel].clone();
        for (first, last) in (0..=kept.len()).flat_map(|last| (0..=last + 1).map(move |first| (first, last))) {
            stops[vessel].insert(last, Transfer { task, is_pick_up: true });
            if first <= last {
                stops[vessel].insert(first, Transfer { task, is_pick_up: false });
            }
            best = best.into_iter().chain(best_way_on(problem, stops, task + 1)).reduce(f64::max);
            stops[vessel].clone_from(&kept);
        }
    }
    best
}

fn schedule(problem: &Problem<Maintenance>, stops: &[Vec<Transfer>]) -> Vec<Trip> {
    let trips = stops.iter().enumerate().filter_map(|(vessel, own)| {
        let calls = own.iter().map(|transfer| Stop::untimed(problem.plan.tasks[transfer.task].site, Some(*transfer)));
        let (stops, detail) = (calls.chain([Stop::untimed(BASE, None)]), Manifest { day: Some(0), technicians: None });
        match problem.under_way().find(|(departed, _)| departed.trip.vessel == vessel) {
            Some((departed, _)) => Some(departed.continued(stops)),
            None => {
                (!own.is_empty()).then(|| Trip { vessel, from: BASE, depart: None, stops: stops.collect(), detail })
            }
        }
    });
    problem.fixed.iter().cloned().chain(trips).collect()
}
