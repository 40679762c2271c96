//! Pages of plans and jobs. A page costs the same however much is stored.

use std::fmt;

use jiff::Timestamp;
use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, FromRow};

use super::records::{Job, JobStatus, PlanSummary};
use super::{Result, Store};
use offing_model::word;

#[derive(Debug, Default)]
pub struct Filter {
    pub limit: usize,
    /// Only what is older than this id.
    pub before: Option<String>,
    /// Only the jobs that ended after this, and in the order of their ends. Otherwise the newest comes first.
    pub ended_after: Option<EndCursor>,
    pub kind: Option<String>,
    pub reference: Option<String>,
    pub status: Option<JobStatus>,
    pub plan_id: Option<String>,
    pub parent_id: Option<String>,
}

/// A place in the order in which jobs ended. The id tells apart those that the first release ended at one instant.
#[derive(Clone, Debug)]
pub struct EndCursor {
    ms: i64,
    id: String,
}

impl EndCursor {
    /// Behind every job that ended at `moment` or before.
    pub fn at(moment: Timestamp) -> Self {
        Self { ms: moment.as_millisecond() + 1, id: String::new() }
    }

    pub fn behind(job: &Job) -> Option<Self> {
        Some(Self { ms: job.finished_at?.as_millisecond(), id: job.id.clone() })
    }

    pub fn parse(text: &str) -> Option<Self> {
        let (ms, id) = text.split_once('_').filter(|(_, id)| id.is_empty() || id.parse::<uuid::Uuid>().is_ok())?;
        Some(Self { ms: ms.parse().ok()?, id: id.to_owned() })
    }
}

impl fmt::Display for EndCursor {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}_{}", self.ms, self.id)
    }
}

impl Store {
    pub async fn plans(&self, filter: &Filter) -> Result<Vec<PlanSummary>> {
        self.page("plans", PlanSummary::COLUMNS, filter).await
    }

    pub async fn jobs(&self, filter: &Filter) -> Result<Vec<Job>> {
        self.page("jobs", Job::COLUMNS, filter).await
    }

    async fn page<T: for<'r> FromRow<'r, AnyRow> + Send + Unpin>(
        &self,
        table: &str,
        columns: &str,
        filter: &Filter,
    ) -> Result<Vec<T>> {
        // Beside a plan, a parent or a reference, which match few rows, an expression keeps the broad indexes out of the query plan.
        let narrow = filter.plan_id.is_some() || filter.parent_id.is_some() || filter.reference.is_some();
        // So it does beside the order of ends, which has an index of its own.
        let narrow = narrow || filter.ended_after.is_some();
        let tests = [
            ("id <", filter.before.clone()),
            ("plan_id =", filter.plan_id.clone()),
            ("parent_id =", filter.parent_id.clone()),
            ("reference =", filter.reference.clone()),
            (if narrow { "kind || '' =" } else { "kind =" }, filter.kind.clone()),
            (if narrow { "status || '' =" } else { "status =" }, filter.status.map(word)),
        ];
        let (tests, values): (Vec<_>, Vec<_>) =
            tests.into_iter().filter_map(|(test, value)| Some((test, value?))).unzip();
        let mut conditions: String = tests.iter().zip(2..).map(|(test, n)| format!(" AND {test} ${n}")).collect();
        let mut order = "id DESC";
        if filter.ended_after.is_some() {
            let n = tests.len() + 2;
            conditions += &format!(" AND finished_at IS NOT NULL AND (finished_at, id) > (${n}, ${})", n + 1);
            order = "finished_at, id";
        }
        let sql = format!("SELECT {columns} FROM {table} WHERE 1 = 1{conditions} ORDER BY {order} LIMIT $1");
        let query = sqlx::query_as(AssertSqlSafe(sql)).bind(filter.limit as i64);
        let query = values.into_iter().fold(query, |query, value| query.bind(value));
        let query = filter.ended_after.iter().fold(query, |query, end| query.bind(end.ms).bind(&end.id));
        query.fetch_all(&self.reads).await
    }
}
