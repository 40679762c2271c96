//! Copying one database into another, for backups and for the move to PostgreSQL.

use anyhow::{Context, ensure};
use futures_util::TryStreamExt;
use sqlx::{AnyConnection, AssertSqlSafe, Column, Connection, Executor, Row};

use super::records::Job;
use super::{Location, queue, schema};

/// Each comes after those that it refers to.
const TABLES: [&str; 9] =
    ["plans", "sweeps", "jobs", "results", "simulations", "receipts", "endpoints", "deliveries", "last_end"];

/// How far a copy is migrated.
#[derive(PartialEq, Eq)]
pub enum Format {
    /// As far as its source, so that the version which wrote that can open it.
    OfSource,
    Latest,
}

/// Copies one consistent state into an empty database, all or nothing, while the service runs on. The source is only
/// read. Jobs that were running are queued in the copy. Gives the rows copied from each table.
pub async fn copy(source: &Location, target: &Location, format: Format) -> anyhow::Result<Vec<(&'static str, u64)>> {
    let unreadable = || format!("cannot read {source}");
    let mut from = source.read().await.with_context(unreadable)?;
    let contents = schema::inspect(&mut from.connection, source.is_postgres()).await.with_context(unreadable)?;
    ensure!(contents.version > 0, "{source} is not Offing's: it is empty");

    let version = (format == Format::OfSource).then_some(contents.version);
    let mut connection = schema::prepare(target, version).await.with_context(|| format!("cannot write to {target}"))?;
    if target.is_postgres() {
        queue::connect(target).await?.close().await;
    }
    let mut to = connection.begin().await?;
    let plans: i64 = sqlx::query_scalar("SELECT COUNT(*) FROM plans").fetch_one(&mut *to).await?;
    ensure!(plans == 0, "the target database already holds plans");
    let mut counts = Vec::new();
    for table in TABLES.into_iter().filter(|table| contents.tables.iter().any(|name| name == table)) {
        // A server that has run on the target may have left rows that belong to no plan.
        to.execute(AssertSqlSafe(format!("DELETE FROM {table}"))).await?;
        counts.push((table, copy_table(table, &mut from.connection, &mut to).await?));
    }
    to.execute("UPDATE jobs SET status = 'queued' WHERE status = 'running'").await?;
    if target.is_postgres() {
        let sql = format!("SELECT {} FROM jobs WHERE status = 'queued' ORDER BY id", Job::COLUMNS);
        for job in sqlx::query_as::<_, Job>(AssertSqlSafe(sql)).fetch_all(&mut *to).await? {
            queue::add(&mut to, &job).await?;
        }
    }
    from.finish().await.with_context(unreadable)?;
    to.commit().await?;
    connection.close().await?;
    Ok(counts)
}

async fn copy_table(table: &str, from: &mut AnyConnection, to: &mut AnyConnection) -> anyhow::Result<u64> {
    let mut rows = sqlx::query(AssertSqlSafe(format!("SELECT * FROM {table}"))).fetch(from);
    let mut count = 0;
    while let Some(row) = rows.try_next().await? {
        // A null has no type to bind it by, so its column is left to its default, which is null.
        let mut cells = Vec::new();
        for column in row.columns() {
            let cell = match row.try_get::<Option<i64>, _>(column.ordinal()) {
                Ok(number) => number.map(Ok),
                Err(_) => row.try_get::<Option<String>, _>(column.ordinal())?.map(Err),
            };
            cells.extend(cell.map(|cell| (column.name(), cell)));
        }
        let names: Vec<&str> = cells.iter().map(|(name, _)| *name).collect();
        let places: Vec<String> = (1..=cells.len()).map(|n| format!("${n}")).collect();
        let mut query = sqlx::query(AssertSqlSafe(format!(
            "INSERT INTO {table} ({}) VALUES ({})",
            names.join(", "),
            places.join(", ")
        )));
        for (_, cell) in cells {
            query = match cell {
                Ok(number) => query.bind(number),
                // PostgreSQL's text holds no NUL, and the first release let one into a sweep's field.
                Err(text) => query.bind(text.replace('\0', "\u{fffd}")),
            };
        }
        query.execute(&mut *to).await?;
        count += 1;
    }
    Ok(count)
}
