//! A changed plan that keeps what has already sailed.

use serde_json::{Value, json};

use super::{Revision, only_fields};
use crate::planners::{self, Plan};
use offing_model::mistake::{Code, Mistake, Mistakes};
use offing_model::schedule::Schedule;
use offing_model::shape::Shape;
use offing_planner::patch;

/// Patches `plan`, fixes the trips of `schedule` that left before the request's moment, and starts from the rest.
///
/// Mistakes in the request point into it, and those in the changed plan into that.
pub fn revise(plan: &Value, schedule: &Schedule, request: &Value) -> Result<Revision, Vec<Mistake>> {
    only_fields(request, &["at", "patch", "solve"])?;
    let mut changed = plan.clone();
    patch::apply(&mut changed, &request["patch"], "/patch").map_err(|mistake| vec![mistake])?;
    if let Some(field) = ["kind", "start", "time_zone"].into_iter().find(|field| changed[field] != plan[field]) {
        return Err(vec![Mistake::new(
            Code::Inconsistent,
            "/patch",
            format!("a replan cannot change {field}, on which the old schedule rests"),
        )]);
    }
    let patched = planners::read(&changed)?;
    let at = moment(&patched, &request["at"])?;
    let sailed = schedule.trips.iter().filter(|trip| trip.depart < at - 1e-6);
    let pinned = patched.fixed().iter().filter(|trip| trip.depart >= at - 1e-6);
    changed["fixed"] = json!(sailed.chain(pinned).collect::<Vec<_>>());
    changed["not_before"] = request["at"].clone();
    changed["start_from"] = json!(schedule.trips);
    Revision::new(changed, request)
}

fn moment(plan: &Plan, at: &Value) -> Result<f64, Vec<Mistake>> {
    let mut mistakes = Mistakes::default();
    if at.is_null() {
        mistakes.error(Code::MissingField, "/at", "at is required: the moment from which to plan again");
    }
    let hours = plan.setting().context.read(at, &Shape::Moment, "/at", "at", &mut mistakes).number();
    mistakes.or(hours)
}
