//! What a replan and a roll write into a plan, and what the plan notes of the trips that have left.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use super::check::day_of;
use super::form::PICK_UP;
use super::openings::days_done;
use super::plan::{Maintenance, Task};
use offing_model::mistake::{Code, quoted, suggestion};
use offing_model::past::Sailed;
use offing_model::reader::id_text;
use offing_model::setting::Setting;
use offing_planner::departed::Departed;
use offing_planner::live::Roll;

/// What a sailed trip left with.
pub struct Loaded {
    pub day: usize,
    pub technicians: Option<BTreeMap<String, usize>>,
    /// Those for which it took parts.
    pub tasks: Vec<usize>,
}

impl Maintenance {
    pub fn note_loads(&mut self, setting: &Setting, departed: &[Departed<Self>]) {
        self.loaded = Vec::from_iter(departed.iter().map(|Departed { trip, planned, .. }| {
            let dropped = planned.iter().filter_map(|stop| stop.detail).filter(|own| !own.is_pick_up);
            let tasks = dropped.map(|own| own.task).filter(|task| self.tasks[*task].parts_t > 0.0).collect();
            Loaded { day: day_of(setting, trip), technicians: trip.detail.technicians.clone(), tasks }
        }));
    }

    /// When a task's parts are back in port for a trip on this day, if a sailed trip took them. While that trip's return
    /// is still open, they wait for another day.
    pub fn parts_ready(&self, setting: &Setting, task: usize, day: usize) -> Option<f64> {
        let carriers = self.loaded.iter().zip(&setting.past.trips).filter(|(loaded, _)| loaded.tasks.contains(&task));
        let back = |(loaded, sailed): (&Loaded, &Sailed)| match sailed.free {
            Some(_) if loaded.day == day => f64::INFINITY,
            free => free.unwrap_or(sailed.ends()),
        };
        carriers.map(back).reduce(f64::max)
    }
}

pub fn overrun(plan: &mut Value, sailed: &[Sailed], task: &str, hours: f64) -> Result<(), (Code, String)> {
    let is_it = |id: Option<&Value>| id.and_then(id_text).is_some_and(|id| id == task);
    let mut facts = sailed.iter().flat_map(|sailed| &sailed.trip.stops).map(|stop| &stop.more);
    if facts.any(|stop| is_it(stop.get("task")) && stop.get("action") == Some(&json!(PICK_UP))) {
        return Err((Code::ImpossibleEvent, format!("{} is finished, and its team has been fetched", quoted(task))));
    }
    let rows = plan["tasks"].as_array_mut().map_or(&mut [][..], Vec::as_mut_slice);
    let Some(index) = rows.iter().position(|row| is_it(row.get("id"))) else {
        let hint = suggestion(task, rows.iter().filter_map(|row| row["id"].as_str()));
        return Err((Code::UnknownId, format!("the plan has no task {}{hint}", quoted(task))));
    };
    rows[index]["work_h"] = (rows[index]["work_h"].as_f64().unwrap_or(0.0) + hours).into();
    Ok(())
}

pub fn roll(roll: &Roll<Maintenance>, plan: &mut Value) {
    let (old, setting) = (&roll.old.plan, &roll.old.setting);
    let finished = Vec::from_iter(
        (0..roll.trips.len()).filter(|trip| roll.is_finished(*trip)).map(|trip| roll.trips[trip].clone()),
    );
    let (is_gone, done) = (days_done(old, setting, &finished), days_done(old, setting, roll.trips));
    let mut is_kept: Vec<bool> = is_gone.iter().map(Option::is_none).collect();
    // A trip that is still under way names the teams that it fetched.
    let under_way =
        (0..roll.trips.len()).filter(|trip| !roll.is_finished(*trip)).flat_map(|trip| &roll.trips[trip].stops);
    let mut was_brought = vec![false; old.tasks.len()];
    for transfer in under_way.filter_map(|stop| stop.detail) {
        was_brought[transfer.task] =
            !std::mem::replace(&mut is_kept[transfer.task], true) || was_brought[transfer.task];
    }
    let earlier = |task: usize| done[task].filter(|day| *day < roll.day);
    let rows = plan["tasks"].as_array_mut().into_iter().flatten().filter_map(Value::as_object_mut);
    for ((index, task), row) in old.tasks.iter().enumerate().zip(rows) {
        if task.after.and_then(earlier).is_some() {
            row.shift_remove("after");
        }
        move_days(roll, task, row);
        move_revenue(roll, task, row);
        if let Some(day) = earlier(index) {
            ["loss_per_day", "required"].iter().for_each(|name| drop(row.shift_remove(*name)));
            row["revenue"] = number(if was_brought[index] { 0.0 } else { task.revenue(day) });
        }
    }
    let mut is_kept = is_kept.into_iter();
    plan["tasks"].as_array_mut().into_iter().for_each(|rows| rows.retain(|_| is_kept.next() == Some(true)));
}

/// A first or last day outside the rolled plan becomes a date, unless it no longer says anything.
fn move_days(roll: &Roll<Maintenance>, task: &Task, row: &mut Map<String, Value>) {
    for (name, dated, day) in
        [("first_day", "first_date", task.days.start), ("last_day", "last_date", task.days.end.max(1) - 1)]
    {
        let Some(moved) = row.get(name).and_then(Value::as_i64).filter(|day| !(1..=roll.days as i64).contains(day))
        else {
            continue;
        };
        row.shift_remove(name);
        if (moved > 0 || name == "last_day") && day as i64 + 1 == moved + roll.day as i64 {
            row.insert(dated.to_owned(), roll.old.setting.calendar.date(day).to_string().into());
        }
    }
}

/// It earns on each date what it did.
fn move_revenue(roll: &Roll<Maintenance>, task: &Task, row: &mut Map<String, Value>) {
    let earned =
        |day: usize| number((task.full_revenue(roll.day + day) - task.loss_per_day * roll.day as f64).max(0.0));
    row["revenue"] = if row["revenue"].is_array() { (0..roll.days).map(earned).collect() } else { earned(0) };
}

fn number(value: f64) -> Value {
    if value.fract() == 0.0 { json!(value as i64) } else { json!(value) }
}
