//! Why a task is left out, and why a plan has no schedule, in a planner's words.

use serde::Serialize;

use super::plan::{Maintenance, Task};
use offing_model::outcome::Reason;

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    OutsideDays,
    NoVessel,
    Barred,
    NoTechnicians,
    TeamTooLarge,
    PartsTooHeavy,
    TooLong,
    NoSuitableDay,
    WaitsForTask,
    NoRoom,
    DoesNotPay,
    NotScheduled,
    RequiredTasksConflict,
    TeamStranded,
}

/// A task is kept out by the one that it comes after. `why` is a clause on that one.
pub fn waits_for(before: &Task, why: &str) -> (Cause, String) {
    (Cause::WaitsForTask, format!("it comes after {}, {why}", before.id))
}

/// The reason that a required task with an obstacle gives.
pub fn impossible(plan: &Maintenance, task: usize, (cause, detail): (Cause, String)) -> Reason {
    Reason::new(cause, format!("/tasks/{task}"), format!("{} is required, but {detail}", plan.tasks[task].id))
}

/// The reason where no vessel can fetch a team that is out, even if it does nothing else.
pub fn stranded(plan: &Maintenance, task: usize) -> Reason {
    let detail = format!(
        "the team of {} is out, and no vessel has the seats, the access and the hours to fetch it that day. \
         Let one come home later, or add one",
        plan.tasks[task].id
    );
    Reason::new(Cause::TeamStranded, format!("/tasks/{task}"), detail)
}

/// The reason where the required tasks take more hours than there are, of a skill or else of seats.
pub fn shortage(plan: &Maintenance, skill: Option<usize>, needed_h: f64, offered_h: f64) -> Reason {
    let what = skill.map_or("seats".to_owned(), |skill| format!("{} technicians", plan.skills[skill].name));
    let detail = format!(
        "the required tasks take {needed_h:.1} person-hours of {what}, and the days have {offered_h:.1} at the farm"
    );
    Reason::new(Cause::RequiredTasksConflict, "/tasks", detail)
}

/// The reason where no one task is to blame. `required` holds those that are still to be done, or whose teams are out.
pub fn conflict(plan: &Maintenance, required: &[usize]) -> Reason {
    const MOST_NAMED: usize = 10;
    let named: Vec<&str> = required.iter().take(MOST_NAMED).map(|task| plan.tasks[*task].id.as_str()).collect();
    let more = if required.len() > MOST_NAMED { ", …" } else { "" };
    let detail = format!(
        "the vessels, hours and technicians cannot cover all the tasks that are required or begun ({}{more}). \
         Add to them, or make a task optional",
        named.join(", ")
    );
    Reason::new(Cause::RequiredTasksConflict, "/tasks", detail)
}
