//! Delays, overruns and breakdowns, as they are written into a replan.

use serde_json::{Value, json};

use super::{INSTANT_H, add_row};
use crate::planner::Planner;
use offing_model::calendar::Calendar;
use offing_model::mistake::{Code, Mistake, Mistakes};
use offing_model::past::Sailed;
use offing_model::record::Record;
use offing_model::schedule::TimedTrip;
use offing_model::setting::Setting;
use offing_model::shape::{FLEET, Field, HOURS, Shape, table};

const MOST_EVENTS: usize = 10_000;

pub fn fields() -> Vec<Field> {
    vec![
        Field::required("type", Shape::Choice(&["delay", "overrun", "breakdown"]), "What has happened."),
        Field::optional("vessel", Shape::Ref(FLEET), "The vessel that is delayed or has broken down."),
        Field::optional("task", Shape::Text, "The task whose work overruns."),
        Field::optional("hours", HOURS, "How long the delay or the overrun is."),
        Field::optional("until", Shape::Moment, "When a breakdown ends. Never, if left out."),
    ]
}

/// A replan while it is being made.
pub struct Draft {
    pub plan: Value,
    pub at: f64,
    pub sailed: Vec<Sailed>,
    /// The plan's fixed trips that are still to leave.
    pub pinned: Vec<TimedTrip>,
}

impl Draft {
    /// `setting` is that of the patched plan. Delays come first, so that the order of the events does not matter.
    pub fn apply<P: Planner>(&mut self, events: &Value, setting: &Setting) -> Result<(), Vec<Mistake>> {
        let mut mistakes = Mistakes::default();
        let node = setting.context.read(events, &table(fields(), MOST_EVENTS), "/events", "events", &mut mistakes);
        let mut events: Vec<&Record> = node.items().iter().map(|event| event.record()).collect();
        events.iter().for_each(|event| check_fields(event, &mut mistakes));
        if !mistakes.is_clean() {
            return Err(mistakes.errors);
        }
        events.sort_by_key(|event| event.text("type") != "delay");
        let mut held_h = vec![0.0; setting.fleet.len()];
        for event in events {
            let (vessel, hours) = (event.index("vessel").unwrap_or(0), event.number("hours"));
            let (field, outcome) = match event.text("type") {
                "overrun" => ("task", P::overrun(&mut self.plan, &self.sailed, event.text("task"), hours)),
                "breakdown" => {
                    let until = event.optional_number("until");
                    ("until", self.break_down(&setting.fleet[vessel].id, until, &setting.calendar))
                }
                _ => {
                    held_h[vessel] += if self.delay_at_sea(&setting.fleet[vessel].id, hours) { 0.0 } else { hours };
                    continue;
                }
            };
            if let Err((code, detail)) = outcome {
                mistakes.error(code, event.at(field), detail);
            }
        }
        for (vessel, hours) in setting.fleet.iter().zip(held_h).filter(|(_, hours)| *hours > 0.0) {
            self.take_out(&vessel.id, Some(self.at + hours));
        }
        mistakes.or(())
    }

    pub fn break_down(&mut self, vessel: &str, until: Option<f64>, calendar: &Calendar) -> Result<(), (Code, String)> {
        let at = self.at;
        if let Some(until) = until.filter(|until| *until <= at) {
            let (until, at) = (calendar.when(until), calendar.when(at));
            return Err((Code::ImpossibleEvent, format!("the breakdown of {vessel} ends at {until}, not after {at}")));
        }
        // A trip that was being loaded when the plan rolled never leaves.
        self.sailed.retain(|sailed| sailed.trip.vessel != vessel || sailed.trip.depart < at - INSTANT_H);
        if let Some(sailed) = self.at_sea(vessel) {
            sailed.broken_down = true;
        }
        self.take_out(vessel, until);
        Ok(())
    }

    fn take_out(&mut self, vessel: &str, until: Option<f64>) {
        let mut row = json!({"vessel": vessel, "from": self.at});
        until.into_iter().for_each(|until| row["until"] = until.into());
        add_row(&mut self.plan, "unavailable", row);
        let is_later = |trip: &TimedTrip| until.is_some_and(|until| trip.depart - trip.turnaround_h >= until);
        self.pinned.retain(|trip| trip.vessel != vessel || is_later(trip));
    }

    fn at_sea(&mut self, vessel: &str) -> Option<&mut Sailed> {
        let at = self.at;
        let mut own = self.sailed.iter_mut().filter(|sailed| sailed.trip.vessel == vessel);
        own.find(|sailed| sailed.free.is_some() || sailed.trip.home() > at + INSTANT_H)
    }

    /// Lengthens the leg or the service that the vessel is in, or holds it where it waits. False if it is in port.
    fn delay_at_sea(&mut self, vessel: &str, hours: f64) -> bool {
        let now = self.at + INSTANT_H;
        let Some(sailed) = self.at_sea(vessel) else { return false };
        let mut is_late = sailed.trip.depart > now;
        sailed.trip.depart += if is_late { hours } else { 0.0 };
        let reach = |arrive: &mut f64, sail_h: &mut f64, is_late: &mut bool| {
            *sail_h += if !*is_late && *arrive - *sail_h <= now { hours } else { 0.0 };
            *arrive += hours;
            *is_late = true;
        };
        for stop in sailed.trip.stops.iter_mut().filter(|stop| stop.end > now) {
            if stop.arrive > now {
                reach(&mut stop.arrive, &mut stop.sail_h, &mut is_late);
            }
            stop.start += if stop.start > now { hours } else { 0.0 };
            stop.end += hours;
            is_late = true;
        }
        if let Some(leg) = sailed.bound_for.as_mut().filter(|leg| leg.arrive > now) {
            reach(&mut leg.arrive, &mut leg.sail_h, &mut is_late);
        }
        sailed.free = sailed.free.map(|free| free + hours);
        true
    }
}

/// Reports the fields that an event of its type needs and lacks, or has and does not take.
fn check_fields(event: &Record, mistakes: &mut Mistakes) {
    let sort = event.text("type");
    let (needed, optional): (&[&str], _) = match sort {
        "delay" => (&["vessel", "hours"], ""),
        "overrun" => (&["task", "hours"], ""),
        "breakdown" => (&["vessel"], "until"),
        _ => return,
    };
    for name in ["vessel", "task", "hours", "until"] {
        if needed.contains(&name) {
            event.require(name, &format!("in an event of the type {sort}"), mistakes);
        } else if name != optional && event.get(name).is_given() {
            mistakes.error(Code::UnknownField, event.at(name), format!("an event of the type {sort} has no {name}"));
        }
    }
}
