//! Pages of plans and jobs, newest first. A page costs the same however much is stored.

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
    pub kind: Option<String>,
    pub reference: Option<String>,
    pub status: Option<JobStatus>,
    pub plan_id: Option<String>,
    pub parent_id: Option<String>,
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
        let conditions: String = tests.iter().zip(2..).map(|(test, n)| format!(" AND {test} ${n}")).collect();
        let sql = format!("SELECT {columns} FROM {table} WHERE 1 = 1{conditions} ORDER BY id DESC LIMIT $1");
        let query = sqlx::query_as(AssertSqlSafe(sql)).bind(filter.limit as i64);
        values.into_iter().fold(query, |query, value| query.bind(value)).fetch_all(&self.reads).await
    }
}
