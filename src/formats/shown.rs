//! What a chart or an export shows of a result: its schedule, or else the nearest one, which is marked as such.

use std::borrow::Cow;

use serde_json::{Map, Value, json};

use super::words::Words;
use crate::planners::Plan;
use offing_model::outcome::{Outcome, Reason};
use offing_model::schedule::Schedule;

pub struct Shown<'a> {
    /// What `plan` was read from.
    pub json: &'a Value,
    pub plan: &'a Plan,
    pub outcome: &'a Outcome,
    pub schedule: &'a Schedule,
    /// What the kind reports of that schedule.
    pub report: Cow<'a, Map<String, Value>>,
    /// The demands that a nearest schedule leaves unmet. `None` for one that meets the plan.
    pub unmet: Option<&'a [Reason]>,
}

impl<'a> Shown<'a> {
    /// `None` if the result has neither a schedule nor a nearest one.
    pub fn of(json: &'a Value, plan: &'a Plan, outcome: &'a Outcome) -> Option<Self> {
        if let Some(schedule) = &outcome.schedule {
            return Some(Self { json, plan, outcome, schedule, report: Cow::Borrowed(&outcome.report), unmet: None });
        }
        let nearest = outcome.nearest.as_ref()?;
        let report = plan.evaluate(&json!(nearest.schedule)).map(|evaluation| evaluation.report).unwrap_or_default();
        Some(Self {
            json,
            plan,
            outcome,
            schedule: &nearest.schedule,
            report: Cow::Owned(report),
            unmet: Some(&nearest.unmet),
        })
    }

    /// The sentence that marks a nearest schedule.
    pub fn notice(&self) -> Option<String> {
        let count = self.unmet?.len();
        let demands = if count == 1 { "demand" } else { "demands" };
        Some(format!("This schedule does not meet the plan: it is the nearest, with {count} {demands} unmet"))
    }

    /// A line for each unmet demand.
    pub fn unmet_lines(&self) -> impl Iterator<Item = String> {
        self.unmet.into_iter().flatten().map(|unmet| format!("Unmet: {}", unmet.detail))
    }

    /// A line for all that the schedule leaves undone, but for tasks, which have rows of their own in a chart.
    pub fn undone(&self, words: &Words) -> Vec<String> {
        let left_out = self
            .rows("left_out")
            .filter_map(|row| Some(format!("Left out: {} ({})", row["order"].as_str()?, row["detail"].as_str()?)));
        let ashore = self.rows("ashore").filter_map(|row| {
            let (people, day) = (row["people"].as_u64().filter(|people| *people > 0)?, row["day"].as_u64()?);
            let date = self.plan.setting().calendar.date((day as usize).checked_sub(1)?);
            Some(format!("Ashore: {people} for {} at the end of {date}", words.site(row["platform"].as_str()?)))
        });
        self.unmet_lines().chain(left_out).chain(ashore).collect()
    }

    /// The rows of one of the kind's tables.
    pub fn rows(&self, table: &str) -> impl Iterator<Item = &Value> {
        self.report.get(table).and_then(Value::as_array).into_iter().flatten()
    }
}
