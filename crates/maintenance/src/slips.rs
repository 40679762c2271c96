//! Warnings of input that is valid, and likely not what was meant.

use super::plan::{Maintenance, Skill, Terms};
use offing_model::mistake::{Code, Mistakes, child, quoted, suggestion};
use offing_model::record::Record;
use offing_model::setting::Setting;

pub fn warn(plan: &Maintenance, setting: &Setting, root: &Record, mistakes: &mut Mistakes) {
    let most = |of: fn(&Terms) -> f64| plan.all_terms(setting).map(of).reduce(f64::max).unwrap_or(f64::INFINITY);
    let (longest_h, seats, payload_t) =
        (most(|terms| terms.closes - terms.opens), most(|terms| terms.seats as f64), most(|terms| terms.payload_t));
    let is_staffed = |skill: &Skill| skill.rosters().any(|roster| roster.available > 0);
    let mut unstaffed: Vec<bool> = plan.skills.iter().map(|skill| !is_staffed(skill)).collect();
    for (task, row) in plan.tasks.iter().zip(root.rows("tasks")) {
        let (id, heads) = (&task.id, task.heads());
        for (skill, _) in task.team.iter().filter(|(skill, _)| std::mem::take(&mut unstaffed[*skill])) {
            let name = &plan.skills[*skill].name;
            let staffed = plan.skills.iter().filter(|skill| is_staffed(skill)).map(|skill| skill.name.as_str());
            let detail = format!("{id}: no technician has the skill {}{}", quoted(name), suggestion(name, staffed));
            mistakes.warn(Code::CannotBeServed, child(&row.at("team"), name), detail);
        }
        if heads == 0 {
            mistakes.warn(Code::UnusualValue, row.at("team"), format!("{id}: the team has nobody in it"));
        } else if heads as f64 > seats {
            let detail = format!("{id}: the team of {heads} does not fit the largest vessel's {seats} seats");
            mistakes.warn(Code::CannotBeServed, row.at("team"), detail);
        }
        if task.work_h > longest_h {
            let detail = format!("{id}: {} h of work do not fit in any day. Is that the right unit?", task.work_h);
            mistakes.warn(Code::CannotBeServed, row.at("work_h"), detail);
        }
        if task.parts_t > payload_t {
            let detail =
                format!("{id}: {} t of parts are more than any payload. Is that the right unit?", task.parts_t);
            mistakes.warn(Code::CannotBeServed, row.at("parts_t"), detail);
        }
    }

    let mut first_days = vec![0; plan.tasks.len()];
    for index in plan.in_order.iter().copied() {
        let task = &plan.tasks[index];
        first_days[index] = task.days.start.max(task.after.map_or(0, |before| first_days[before] + 1));
        if first_days[index] >= task.days.end && !task.days.is_empty() {
            let detail =
                format!("{}: the tasks before it leave it no day sooner than day {}", task.id, first_days[index] + 1);
            mistakes.warn(Code::CannotBeServed, format!("/tasks/{index}/after"), detail);
        }
    }
}
