//! A changed plan that keeps what has already sailed.

use serde_json::{Value, json};

use super::cut::{cut, is_trip_of};
use super::events::Draft;
use super::{Forecaster, INSTANT_H, add_row, patched, read, refusal, remove, restore, set_rows};
use crate::planner::Planner;
use crate::problem::Problem;
use offing_model::mistake::{Code, Mistake, Mistakes};
use offing_model::schedule::{Schedule, TimedTrip};
use offing_model::shape::Shape;

struct Replan<'a, P: Planner> {
    old: Problem<P>,
    written: &'a Value,
    schedule: &'a Schedule,
    request: &'a Value,
    forecaster: Forecaster<'a>,
    at: f64,
}

pub fn replan<P: Planner>(
    written: &Value,
    schedule: &Schedule,
    request: &Value,
    forecaster: Forecaster,
) -> Result<Value, Vec<Mistake>> {
    let (old, plan) = (read::<P>(written)?, patched(written, request)?);
    let (at, keeps_stops) = moment_and_keep(&old, request)?;
    let has_forecast = !request["forecast"].is_null();
    let takes_facts = P::FOLLOWS_THE_DAY && (has_forecast || old.setting.past.until.is_finite());
    let replan = Replan { old, written, schedule, request, forecaster, at };
    if keeps_stops {
        replan.with_facts(plan, false)
    } else if !takes_facts {
        replan.with_fixed_trips(plan)
    } else {
        let whole = replan.with_facts(plan.clone(), true)?;
        // Where the weather will not let a trip stay whole, and nobody has asked for that, the rest of it is open.
        let gives_way = has_forecast && request["keep"].is_null() && read::<P>(&whole).is_err();
        if gives_way { replan.with_facts(plan, false) } else { Ok(whole) }
    }
}

fn moment_and_keep<P: Planner>(old: &Problem<P>, request: &Value) -> Result<(f64, bool), Vec<Mistake>> {
    let (setting, mut mistakes) = (&old.setting, Mistakes::default());
    if request["at"].is_null() {
        mistakes.error(Code::MissingField, "/at", "at is required: the moment from which to plan again");
    }
    let at = setting.context.read(&request["at"], &Shape::Moment, "/at", "at", &mut mistakes).number();
    if at < setting.past.until - INSTANT_H {
        let (at, until) = (setting.calendar.when(at), setting.calendar.when(setting.past.until));
        mistakes.error(Code::Inconsistent, "/at", format!("at is {at}, but the plan holds all before {until} as fact"));
    }
    if !request["keep"].is_null() {
        setting.context.read(&request["keep"], &Shape::Choice(&["trips", "stops"]), "/keep", "keep", &mut mistakes);
    }
    let has_events = !request["events"].is_null() && request["events"] != json!([]);
    let keeps_stops = has_events || request["keep"] == "stops";
    if keeps_stops && !P::FOLLOWS_THE_DAY {
        let detail = format!("the trips of a {} plan stay whole, so it takes neither events nor keep: stops", P::NAME);
        return refusal(Code::NotForThisKind, if has_events { "/events" } else { "/keep" }, detail);
    }
    mistakes.or((at.max(setting.past.until), keeps_stops))
}

impl<P: Planner> Replan<'_, P> {
    fn has_left(&self, trip: &TimedTrip) -> bool {
        trip.depart < self.at - INSTANT_H
    }

    /// The trips that have left are fixed, and are held to every rule.
    fn with_fixed_trips(&self, mut plan: Value) -> Result<Value, Vec<Mistake>> {
        self.old.plan.bequeath(self.written, &mut plan);
        let pinned = read::<P>(&plan)?.fixed_timed;
        let mut plan = self.under_forecast(plan)?;
        let left = self.schedule.trips.iter().filter(|trip| self.has_left(trip));
        plan["fixed"] = json!(Vec::from_iter(left.chain(pinned.iter().filter(|trip| !self.has_left(trip)))));
        plan["not_before"] = self.request["at"].clone();
        plan["start_from"] = json!(self.schedule.trips);
        Ok(plan)
    }

    /// What began before the moment is fact. The rest of each trip under way is open, unless it `stays_whole`.
    fn with_facts(&self, mut plan: Value, stays_whole: bool) -> Result<Value, Vec<Mistake>> {
        let Self { old, written, at, .. } = self;
        let mut sailed = cut(&self.schedule.trips, &old.setting.past.trips, *at, |trip| self.has_left(trip));
        let (mut pinned, newly_pinned) = self.pins(&plan);
        ["fixed", "sailed", "sailed_until", "not_before", "start_from"].iter().for_each(|name| remove(&mut plan, name));
        restore::rows(written, &mut plan, &sailed, &old.form);
        let fleet = restore::fleet(written, &old.setting, &mut plan, &sailed, &old.form);
        old.plan.bequeath(written, &mut plan);
        let setting = read::<P>(&plan)?.setting;

        let mut earlier = self.schedule.trips.clone();
        let trips = sailed.iter_mut().map(|sailed| &mut sailed.trip).chain(&mut pinned).chain(&mut earlier);
        trips.for_each(|trip| fleet.rename(&old.setting, &mut trip.vessel));
        pinned.retain(|trip| !self.has_left(trip) && !sailed.iter().any(|sailed| is_trip_of(sailed, trip)));
        let mut draft = Draft { plan: self.under_forecast(plan)?, at: *at, sailed, pinned };
        if !self.request["events"].is_null() {
            draft.apply::<P>(&self.request["events"], &setting)?;
        }
        fleet.retired.iter().for_each(|vessel| drop(draft.break_down(vessel, None, &setting.calendar)));
        draft.plan["sailed_until"] = (*at).into();
        draft.send_home::<P>()?;

        let Draft { mut plan, sailed, mut pinned, .. } = draft;
        let under_way = sailed.iter().filter(|sailed| stays_whole && sailed.free.is_some());
        let whole = under_way.filter_map(|sailed| earlier.iter().find(|trip| is_trip_of(sailed, trip)));
        pinned.splice(0..0, whole.cloned());
        set_rows(&mut plan, "sailed", &sailed);
        set_rows(&mut plan, "fixed", &pinned);
        newly_pinned.into_iter().for_each(|trip| add_row(&mut plan, "fixed", trip));
        plan["not_before"] = self.request["at"].clone();
        plan["start_from"] = json!(earlier);
        Ok(plan)
    }

    /// The fixed trips of the patched plan: those of the old one with their times, and the others as written.
    fn pins(&self, plan: &Value) -> (Vec<TimedTrip>, Vec<Value>) {
        let (mut old, mut new) = (Vec::new(), Vec::new());
        for trip in plan["fixed"].as_array().into_iter().flatten() {
            match self.written["fixed"].as_array().and_then(|fixed| fixed.iter().position(|own| own == trip)) {
                Some(index) => old.push(self.old.fixed_timed[index].clone()),
                None => new.push(trip.clone()),
            }
        }
        (old, new)
    }

    fn under_forecast(&self, plan: Value) -> Result<Value, Vec<Mistake>> {
        if self.request["forecast"].is_null() { Ok(plan) } else { (self.forecaster)(&plan, self.at) }
    }
}

impl Draft {
    /// Makes the way home of each vessel that has broken down fact, with the times that the checker gives it.
    fn send_home<P: Planner>(&mut self) -> Result<(), Vec<Mistake>> {
        if !self.sailed.iter().any(|sailed| sailed.broken_down && sailed.free.is_some()) {
            return Ok(());
        }
        set_rows(&mut self.plan, "sailed", &self.sailed);
        let problem = read::<P>(&self.plan)?;
        let checked = problem.evaluate(problem.departed.iter().map(|departed| departed.trip.clone()).collect());
        for (sailed, home) in self.sailed.iter_mut().zip(checked.schedule.trips).filter(|(own, _)| own.broken_down) {
            let facts = sailed.facts();
            sailed.trip.stops.extend(home.stops.into_iter().skip(facts));
            (sailed.bound_for, sailed.free) = (None, None);
        }
        Ok(())
    }
}
