//! Reading one thing by its id.

use serde_json::{Map, Value};
use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, FromRow, Row};

use super::records::{Job, JobStatus, PlanSummary, Progress, Sweep, SweepRow, instant, json_in};
use super::{Packed, Result, Store};
use offing_model::word;

/// The characters of a document that one query reads.
const PIECE: i32 = 16 << 20;

impl Store {
    pub async fn job(&self, id: &str) -> Result<Option<Job>> {
        let sql = format!("SELECT {} FROM jobs WHERE id = $1", Job::COLUMNS);
        sqlx::query_as(AssertSqlSafe(sql)).bind(id).fetch_optional(&self.reads).await
    }

    /// The id of the job with which a plan was stored.
    pub async fn first_job(&self, plan: &str) -> Result<Option<String>> {
        let sql = "SELECT id FROM jobs WHERE plan_id = $1 ORDER BY created_at, id LIMIT 1";
        self.one(sql, plan).await
    }

    /// A plan, and the bytes that its body takes.
    pub async fn plan(&self, id: &str) -> Result<Option<(PlanSummary, usize)>> {
        let sql = format!(
            "SELECT {}, CAST(octet_length(body) AS BIGINT) AS size FROM plans WHERE id = $1",
            PlanSummary::COLUMNS
        );
        let row = sqlx::query(AssertSqlSafe(sql)).bind(id).fetch_optional(&self.reads).await?;
        row.map(|row| Ok((PlanSummary::from_row(&row)?, row.try_get::<i64, _>("size")? as usize))).transpose()
    }

    pub async fn plan_body(&self, id: &str) -> Result<Option<Packed>> {
        self.body("plans", id).await
    }

    /// A job's result, or its best so far, with moments in hours.
    pub async fn result(&self, job: &str) -> Result<Option<Packed>> {
        self.body("results", job).await
    }

    /// The bytes that a job's result takes, if it has one.
    pub async fn result_size(&self, job: &str) -> Result<Option<usize>> {
        let size = self.one::<i64>("SELECT CAST(octet_length(body) AS BIGINT) FROM results WHERE id = $1", job).await?;
        Ok(size.map(|size| size as usize))
    }

    /// The bytes that a sweep's field, labels and values take.
    pub async fn sweep_size(&self, id: &str) -> Result<usize> {
        let sql = "SELECT CAST(COALESCE(octet_length(field), 0) + \
                   (SELECT COALESCE(SUM(octet_length(variant)), 0) FROM jobs WHERE sweep_id = $1) AS BIGINT) FROM sweeps WHERE id = $1";
        Ok(self.one::<i64>(sql, id).await?.unwrap_or(0) as usize)
    }

    /// The ids of a sweep's jobs that have not ended, last first.
    pub async fn open_runs(&self, sweep: &str) -> Result<Vec<String>> {
        let sql = "SELECT id FROM jobs WHERE sweep_id = $1 AND finished_at IS NULL ORDER BY id DESC";
        sqlx::query_scalar(sql).bind(sweep).fetch_all(&self.reads).await
    }

    /// Whether a job, a sweep or a simulation has this id.
    pub async fn holds(&self, id: &str) -> Result<bool> {
        let sql = "SELECT id FROM jobs WHERE id = $1 UNION ALL SELECT id FROM sweeps WHERE id = $1 \
                   UNION ALL SELECT id FROM simulations WHERE id = $1";
        Ok(self.one::<String>(sql, id).await?.is_some())
    }

    pub async fn history(&self, job: &str) -> Result<Vec<Progress>> {
        let row =
            sqlx::query("SELECT history FROM results WHERE id = $1").bind(job).fetch_optional(&self.reads).await?;
        row.map_or(Ok(Vec::new()), |row| json_in(&row, "history"))
    }

    pub async fn simulation(&self, id: &str) -> Result<Option<String>> {
        self.one("SELECT body FROM simulations WHERE id = $1", id).await
    }

    pub async fn sweep(&self, id: &str) -> Result<Option<Sweep>> {
        let Some(sweep) =
            sqlx::query("SELECT * FROM sweeps WHERE id = $1").bind(id).fetch_optional(&self.reads).await?
        else {
            return Ok(None);
        };
        let sql = "SELECT jobs.*, breakdown, figures FROM jobs LEFT JOIN results ON results.id = jobs.id WHERE sweep_id = $1 ORDER BY jobs.id";
        let mut rows = Vec::new();
        for row in sqlx::query(sql).bind(id).fetch_all(&self.reads).await? {
            let (label, value) = json_in(&row, "variant")?;
            let block = |column| json_in::<Option<Map<String, Value>>>(&row, column).map(Option::unwrap_or_default);
            let (breakdown, figures) = (block("breakdown")?, block("figures")?);
            rows.push(SweepRow { breakdown, figures, ..SweepRow::new(label, value, &Job::from_row(&row)?) });
        }
        let status = if rows.iter().all(|row| row.status.has_ended()) {
            JobStatus::Succeeded
        } else if rows.iter().all(|row| row.status == JobStatus::Queued) {
            JobStatus::Queued
        } else {
            JobStatus::Running
        };
        let (plan_id, field, created_at) =
            (sweep.try_get("plan_id")?, sweep.try_get("field")?, instant(sweep.try_get("created_at")?));
        Ok(Some(Sweep { id: id.to_owned(), plan_id, field, created_at, status, rows }))
    }

    pub async fn count_jobs(&self, status: JobStatus) -> Result<i64> {
        sqlx::query_scalar("SELECT COUNT(*) FROM jobs WHERE status = $1")
            .bind(word(status))
            .fetch_one(&self.reads)
            .await
    }

    /// The driver copies what it reads several times, and the first release stored results of hundreds of megabytes
    /// unpacked. So a large one is read in pieces, and afresh if it is replaced meanwhile.
    async fn body(&self, table: &str, id: &str) -> Result<Option<Packed>> {
        let sql = format!(
            "SELECT CAST(octet_length(body) AS BIGINT), \
             CASE WHEN octet_length(body) <= $3 THEN body ELSE substr(body, $2, $3) END FROM {table} WHERE id = $1"
        );
        let (mut body, mut start, mut size) = (String::new(), 1, None);
        loop {
            let query = sqlx::query_as::<_, (i64, String)>(AssertSqlSafe(&*sql)).bind(id).bind(start).bind(PIECE);
            let Some((whole, piece)) = query.fetch_optional(&self.reads).await? else { return Ok(None) };
            if *size.get_or_insert(whole) != whole {
                (body, start, size) = (String::new(), 1, None);
                continue;
            }
            body.reserve_exact((whole as usize).saturating_sub(body.len()));
            body += &piece;
            start += PIECE;
            if piece.is_empty() || body.len() >= whole as usize {
                return Ok(Some(body.into()));
            }
        }
    }

    async fn one<T: Send + Unpin>(&self, sql: &'static str, id: &str) -> Result<Option<T>>
    where
        (T,): for<'r> FromRow<'r, AnyRow>,
    {
        sqlx::query_scalar(sql).bind(id).fetch_optional(&self.reads).await
    }
}
