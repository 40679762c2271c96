//! The lists of plans and jobs.

use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::Answer;
use super::problem::Problem;
use crate::planners;
use crate::store::Filter;
use crate::store::records::{Job, JobStatus, PlanSummary};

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
}

impl PageQuery {
    /// It asks for one item more than the page holds, to learn whether another page follows.
    pub fn filter(self, JobQuery { status, plan_id, parent_id }: JobQuery) -> Answer<Filter> {
        let refuse = |detail: String| Err(Problem::new(StatusCode::BAD_REQUEST, detail));
        let limit = self.limit.unwrap_or(50);
        if !(1..=LONGEST_PAGE).contains(&limit) {
            return refuse(format!("limit must be between 1 and {LONGEST_PAGE}"));
        }
        if self.cursor.as_ref().is_some_and(|cursor| cursor.parse::<uuid::Uuid>().is_err()) {
            return refuse("cursor must be the next of an earlier page".into());
        }
        if let Some(Err(mistake)) = self.kind.as_deref().map(|kind| planners::kind_named(&kind.into())) {
            return refuse(mistake.detail);
        }
        Ok(Filter {
            limit: limit + 1,
            before: self.cursor,
            kind: self.kind,
            reference: self.reference,
            status,
            plan_id,
            parent_id,
        })
    }
}

/// Drops the extra item, and gives the cursor if there was one.
pub fn cut<T>(items: &mut Vec<T>, filter: &Filter, id: impl Fn(&T) -> &String) -> Option<String> {
    if items.len() < filter.limit {
        return None;
    }
    items.pop();
    items.last().map(id).cloned()
}
