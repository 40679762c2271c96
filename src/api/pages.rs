//! The lists of plans and jobs.

use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::Answer;
use super::problem::Problem;
use crate::planners;
use crate::store::records::{Job, JobStatus, PlanSummary};
use crate::store::{EndCursor, Filter};

const LONGEST_PAGE: usize = 500;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct PageQuery {
    /// The most items in the page. 50 by default.
    #[param(minimum = 1, maximum = 500)]
    limit: Option<usize>,
    /// The `next` of the page before.
    cursor: Option<String>,
    kind: Option<String>,
    /// The plan's `reference`, matched exactly.
    reference: Option<String>,
}

#[derive(Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct JobQuery {
    status: Option<JobStatus>,
    plan_id: Option<String>,
    /// The jobs that were replanned, rolled, edited or solved again from this one.
    parent_id: Option<String>,
    /// An RFC 3339 moment, or the `resume` of an earlier page: only the jobs that ended after it, in the order of their ends.
    ended_after: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct PlanPage {
    pub items: Vec<PlanSummary>,
    /// The cursor of the next page, or null on the last.
    pub next: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct JobPage {
    pub items: Vec<Job>,
    /// The cursor of the next page, or null on the last.
    pub next: Option<String>,
    /// With `ended_after`, the one to send next time. No job is then skipped, and none comes twice.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub resume: Option<String>,
}

impl JobPage {
    pub fn of(mut items: Vec<Job>, filter: &Filter) -> Self {
        let next = cut(&mut items, filter, |job| &job.id);
        let Some(start) = &filter.ended_after else { return Self { items, next, resume: None } };
        let resume = Some(items.last().and_then(EndCursor::behind).as_ref().unwrap_or(start).to_string());
        Self { items, next: next.and(resume.clone()), resume }
    }
}

impl PageQuery {
    /// It asks for one item more than the page holds, to learn whether another page follows.
    pub fn filter(self, JobQuery { status, plan_id, parent_id, ended_after }: JobQuery) -> Answer<Filter> {
        let refuse = |detail: String| Err(Problem::new(StatusCode::BAD_REQUEST, detail));
        let limit = self.limit.unwrap_or(50);
        if !(1..=LONGEST_PAGE).contains(&limit) {
            return refuse(format!("limit must be between 1 and {LONGEST_PAGE}"));
        }
        let (before, ended_after) = match (self.cursor, ended_after) {
            (None, None) => (None, None),
            (None, Some(start)) => match end_cursor(&start) {
                Some(start) => (None, Some(start)),
                None => {
                    return refuse(
                        "ended_after must be a moment such as 2027-05-03T06:00:00Z, or the resume of a page".into(),
                    );
                }
            },
            (Some(id), None) if id.parse::<uuid::Uuid>().is_ok() => (Some(id), None),
            (Some(cursor), start) => match start.and(EndCursor::parse(&cursor)) {
                Some(cursor) => (None, Some(cursor)),
                None => return refuse("cursor must be the next of an earlier page of the same list".into()),
            },
        };
        if let Some(Err(mistake)) = self.kind.as_deref().map(|kind| planners::kind_named(&kind.into())) {
            return refuse(mistake.detail);
        }
        Ok(Filter {
            limit: limit + 1,
            before,
            ended_after,
            kind: self.kind,
            reference: self.reference,
            status,
            plan_id,
            parent_id,
        })
    }
}

fn end_cursor(text: &str) -> Option<EndCursor> {
    // The + of an offset arrives as a space, unless the caller has escaped it.
    let moment = text.parse().or_else(|_| text.replace(' ', "+").parse());
    moment.ok().map(EndCursor::at).or_else(|| EndCursor::parse(text))
}

/// Drops the extra item, and gives the cursor if there was one.
pub fn cut<T>(items: &mut Vec<T>, filter: &Filter, id: impl Fn(&T) -> &String) -> Option<String> {
    if items.len() < filter.limit {
        return None;
    }
    items.pop();
    items.last().map(id).cloned()
}
