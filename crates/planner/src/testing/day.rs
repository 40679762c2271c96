//! A day that changes at random, and what must hold throughout it.

use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use crate::Kind;
use crate::problem::{is_same_time, is_same_value};
use offing_engine::Rng;
use offing_model::outcome::{Outcome, Status};
use offing_model::schedule::{TimedStop, TimedTrip};

/// The fields of stops that say what is done there, in any kind.
const WORK: [&str; 6] = ["order", "task", "action", "deliver", "pick_up", "unload"];

impl Kind {
    /// Replans a result of `plan`, and solves the plan that this gives with `auto`.
    pub fn replanned(self, plan: &Value, old: &Outcome, request: &Value) -> (Value, Outcome) {
        let new = self.replan(plan, old.schedule.as_ref().unwrap(), request, &|plan, _| Ok(plan.clone()));
        let new = new.unwrap_or_else(|mistakes| panic!("{mistakes:#?}\n{request}\n{plan}"));
        let outcome = self.solve(&new, "auto");
        (new, outcome)
    }

    /// The plan that a result of `plan` rolls on to.
    pub fn rolled(self, plan: &Value, old: &Outcome, request: &Value) -> Value {
        let new = self.roll(plan, old.schedule.as_ref().unwrap(), request);
        new.unwrap_or_else(|mistakes| panic!("{mistakes:#?}\n{request}\n{plan}"))
    }

    /// Replans at random moments with random events, again and again, and rolls on. Asserts that the past never
    /// changes, that no team or cargo is lost, and that without news the optimum stays. Gives how many replans with
    /// events had a schedule, so that a caller can see that its plans are not all infeasible.
    pub fn assert_follows_the_day(self, plan: &Value, seed: u64) -> usize {
        let (mut rng, mut plan, mut followed) = (Rng::seed_from_u64(seed), plan.clone(), 0);
        let mut old = self.solve(&plan, "auto");
        for round in 0..5 {
            let Some(at) = old.schedule.as_ref().and_then(|_| self.moment(&plan, &old, &mut rng)) else { break };
            self.assert_no_news(&plan, &old, at);
            let request = json!({"at": at, "events": self.events(&plan, &old, at, &mut rng)});
            let (changed, new) = self.replanned(&plan, &old, &request);
            if new.schedule.is_some() {
                assert_past_stands(&old, &new, at, &changed);
                assert_nothing_lost(&new, &changed);
                (plan, old, followed) = (changed, new, followed + 1);
            }
            if round % 2 == 1 && self.read(&plan).unwrap().setting().calendar.days() > 1 {
                plan = self.assert_rolls_on(&plan, &old);
                old = self.solve(&plan, "auto");
            }
        }
        followed
    }

    /// A moment in or near one of the next trips, at times just when something starts or ends.
    fn moment(self, plan: &Value, old: &Outcome, rng: &mut Rng) -> Option<f64> {
        let since = self.read(plan).unwrap().setting().past.until.max(0.0);
        let next: Vec<_> = trips(old).iter().filter(|trip| trip.home() > since).take(2).collect();
        let trip = next.get(rng.random_range(0..next.len().max(1)))?;
        let stop = &trip.stops[rng.random_range(0..trip.stops.len())];
        let within = trip.depart.max(since) + rng.random_range(-0.1..1.05) * (trip.home() - trip.depart.max(since));
        Some([stop.arrive, stop.start, stop.end].get(rng.random_range(0..12)).unwrap_or(&within).max(since))
    }

    fn events(self, plan: &Value, old: &Outcome, at: f64, rng: &mut Rng) -> Vec<Value> {
        let read = self.read(plan).unwrap();
        let at_sea = trips(old).iter().filter(|trip| trip.depart < at && at < trip.home()).map(|trip| &trip.vessel);
        let vessels: Vec<_> = at_sea.cycle().take(4).chain(read.setting().fleet.iter().map(|own| &own.id)).collect();
        let to_fetch = stops(old).filter(|stop| field(stop, "action") == "pick_up" && stop.start >= at);
        let tasks: Vec<_> = to_fetch.map(|stop| field(stop, "task")).collect();
        let event = |_| {
            let (vessel, hours) = (vessels[rng.random_range(0..vessels.len())], rng.random_range(0.05..2.0));
            match rng.random_range(0..6) {
                0 => json!({"type": "breakdown", "vessel": vessel}),
                1 => json!({"type": "breakdown", "vessel": vessel, "until": at + 5.0 * hours}),
                2 | 3 if !tasks.is_empty() => json!({"type": "overrun", "task": tasks[0], "hours": hours}),
                _ => json!({"type": "delay", "vessel": vessel, "hours": hours}),
            }
        };
        (0..1 + at.to_bits() % 2).map(event).collect()
    }

    /// The old schedule still holds. A better one can only come of a freedom that the old plan did not give, such as
    /// passing a platform by, or fetching another vessel's team.
    fn assert_no_news(self, plan: &Value, old: &Outcome, at: f64) {
        for keep in ["trips", "stops"] {
            let (changed, new) = self.replanned(plan, old, &json!({"at": at, "keep": keep}));
            let again = self.read(&changed).unwrap().evaluate(&json!(old)).unwrap();
            assert_eq!(again.violations, [], "the old schedule\n{changed}");
            let [was, again, is] =
                [old.objective, again.objective, new.objective].map(|own| self.sense.flip(own.unwrap()));
            let slack = 1e-3 + 1e-6 * was.abs();
            assert!((again - was).abs() <= slack && is <= was + slack, "{was} is {again}, and becomes {is}\n{changed}");
            let was_open = self.read(plan).unwrap().evaluate(&json!(new)).is_ok_and(|evaluation| evaluation.valid);
            assert!(old.status != Status::Optimal || !was_open || is >= was - slack, "{was} falls to {is}\n{changed}");
            assert_past_stands(old, &new, at, &changed);
            assert_nothing_lost(&new, &changed);
        }
    }

    /// Rolls a day on, to the same end. What was left of the schedule must still hold.
    fn assert_rolls_on(self, plan: &Value, old: &Outcome) -> Value {
        let calendar = self.read(plan).unwrap().setting().calendar.clone();
        let rolled = self.rolled(plan, old, &json!({"to": calendar.date(1).to_string(), "days": calendar.days() - 1}));
        let read = self.read(&rolled).unwrap_or_else(|mistakes| panic!("{mistakes:#?}\n{rolled}"));
        let rest = read.evaluate(&json!({"trips": rolled["start_from"]}));
        let rest = rest.unwrap_or_else(|mistakes| panic!("{mistakes:#?}\n{rolled}"));
        assert_eq!(rest.violations, [], "the rest of the schedule\n{rolled}");
        let is_done = |trip: &&TimedTrip| trip.home() < calendar.midnight(1);
        for stop in trips(old).iter().filter(is_done).flat_map(|trip| &trip.stops) {
            let is_listed = |table: &str, name| rows(&rolled[table]).any(|row| row["id"] == *field(stop, name));
            assert!(!is_listed("orders", "order") && !is_listed("tasks", "task"), "{stop:?} is finished\n{rolled}");
        }
        rolled
    }
}

fn assert_past_stands(old: &Outcome, new: &Outcome, at: f64, plan: &Value) {
    let left = |outcome, by: f64| trips(outcome).iter().filter(move |trip| trip.depart < by);
    assert!(left(new, at - 1e-3).count() <= left(old, at).count(), "a trip leaves in the past\n{plan}");
    for was in left(old, at - 1e-3) {
        let is_continued = |is: &TimedTrip| {
            let mut facts = was.stops.iter().enumerate().filter(|(_, stop)| stop.start < at - 1e-3);
            (is.vessel == was.vessel && is_same_time(is.depart, was.depart))
                && facts.all(|(position, was)| is.stops.get(position).is_some_and(|is| is_same_fact(was, is, at)))
        };
        assert!(trips(new).iter().any(is_continued), "the past of {was:?} has changed\n{plan}");
    }
}

fn is_same_fact(was: &TimedStop, is: &TimedStop, at: f64) -> bool {
    (was.site == is.site && is_same_time(was.arrive, is.arrive) && is_same_time(was.start, is.start))
        && (was.end > at || is_same_time(was.end, is.end))
        && WORK.iter().all(|name| is_same_value(was.more.get(*name), is.more.get(*name)))
}

/// Every order is served once or left out, every team is fetched, and no trip delivers what it did not load.
fn assert_nothing_lost(new: &Outcome, plan: &Value) {
    let count = |name: &str, id: &Value| stops(new).filter(|stop| field(stop, name) == id).count();
    for order in rows(&plan["orders"]) {
        let left_out = new.report.get("left_out").into_iter().flat_map(rows).filter(|row| row["order"] == order["id"]);
        assert_eq!(count("order", &order["id"]) + left_out.count(), 1, "{order}\n{plan}");
    }
    for task in rows(&plan["tasks"]) {
        assert!([0, 2].contains(&count("task", &task["id"])), "{task} is not dropped off and fetched\n{plan}");
    }
    for sailed in rows(&plan["sailed"]).filter(|sailed| sailed["planned"].is_array()) {
        let is_it = |trip: &&TimedTrip| sailed["vessel"] == trip.vessel && sailed["depart"] == trip.depart;
        let made = json!(trips(new).iter().rfind(is_it).unwrap().stops);
        for stop in rows(&made) {
            let is_aboard = rows(&sailed["planned"]).any(|planned| planned["order"] == stop["order"]);
            assert!(stop["direction"] != "deliver" || is_aboard, "{stop} is not aboard\n{plan}");
            let products = stop["unload"].as_object().into_iter().flatten().map(|(id, _)| format!("/unload/{id}"));
            for pointer in products.chain(["/deliver".to_owned()]) {
                let sum = |stops| rows(stops).filter_map(|stop| stop.pointer(&pointer)?.as_f64()).sum::<f64>();
                assert!(sum(&made) <= sum(&sailed["planned"]) + 1e-3, "{pointer} of {made} is not aboard\n{plan}");
            }
        }
    }
}

fn trips(outcome: &Outcome) -> &[TimedTrip] {
    &outcome.schedule.as_ref().unwrap().trips
}

fn stops(outcome: &Outcome) -> impl Iterator<Item = &TimedStop> {
    trips(outcome).iter().flat_map(|trip| &trip.stops)
}

fn field<'a>(stop: &'a TimedStop, name: &str) -> &'a Value {
    stop.more.get(name).unwrap_or(&Value::Null)
}

fn rows(table: &Value) -> impl Iterator<Item = &Value> {
    table.as_array().into_iter().flatten()
}
