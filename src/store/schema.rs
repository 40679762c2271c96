//! Telling our databases from others, and migrating them.

use anyhow::{Context, bail, ensure};
use sqlx::migrate::{Migration, MigrationType, Migrator};
use sqlx::{AnyConnection, ConnectOptions, Connection, Executor, SqlSafeStr};

use super::{Location, SQLITE_SETTINGS};

const LEDGER: &str = "_sqlx_migrations";

/// What a database of ours holds.
pub struct Contents {
    /// Its last migration, or 0 if it is empty.
    pub version: i64,
    pub tables: Vec<String>,
}

/// The two folders number their migrations in one sequence.
fn migrations(is_postgres: bool) -> Vec<Migration> {
    let shared = [
        (1, "initial", include_str!("../../migrations/0001_initial.sql")),
        (2, "parents and figures", include_str!("../../migrations/0002_parents_and_figures.sql")),
        (3, "priorities ends and endpoints", include_str!("../../migrations/0003_priorities_ends_and_endpoints.sql")),
    ];
    let postgres = [(4, "byte order", include_str!("../../migrations/postgres/0004_byte_order.sql"))];
    let own = shared.into_iter().chain(postgres.into_iter().filter(|_| is_postgres));
    own.map(|(version, name, sql)| {
        Migration::new(version, name.into(), MigrationType::Simple, sql.into_sql_str(), false)
    })
    .collect()
}

/// Refuses a database that another program or a later version has made. It only reads.
pub async fn inspect(connection: &mut AnyConnection, is_postgres: bool) -> anyhow::Result<Contents> {
    let sql = if is_postgres {
        // The tables of an extension belong to no program.
        "SELECT relname::text FROM pg_class WHERE relkind IN ('r', 'p') \
         AND relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema()) \
         AND NOT EXISTS (SELECT 1 FROM pg_depend WHERE objid = pg_class.oid AND deptype = 'e') ORDER BY 1"
    } else {
        "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%' ORDER BY 1"
    };
    let tables: Vec<String> = sqlx::query_scalar(sql).fetch_all(&mut *connection).await?;
    let mut applied: Vec<(i64, Vec<u8>)> = Vec::new();
    if tables.iter().any(|table| table == LEDGER) {
        let sql = "SELECT version, checksum FROM _sqlx_migrations ORDER BY version";
        applied = sqlx::query_as(sql).fetch_all(connection).await?;
    }
    let known = migrations(is_postgres);
    let is_known = |(version, checksum): &(i64, Vec<u8>)| {
        known.iter().any(|migration| migration.version == *version && *migration.checksum == **checksum)
    };
    if !applied.first().is_some_and(is_known) {
        if let Some(table) = tables.iter().find(|table| *table != LEDGER) {
            bail!("it is not Offing's: it holds another program's tables, such as {table}");
        }
        ensure!(applied.is_empty(), "it is not Offing's: another program has migrated it");
    }
    ensure!(applied.iter().all(is_known), "a later version of Offing has migrated it");
    Ok(Contents { version: applied.last().map_or(0, |(version, _)| *version), tables })
}

/// Migrates an empty database or one of ours, up to `version` or else all the way. The connection has no time-outs.
pub async fn prepare(location: &Location, version: Option<i64>) -> anyhow::Result<AnyConnection> {
    let is_postgres = location.is_postgres();
    location.real_file()?;
    let mut reading = location.read().await?;
    inspect(&mut reading.connection, is_postgres).await?;
    reading.connection.close().await?;

    let mut connection = location.options()?.connect().await?;
    if !is_postgres {
        connection.execute(SQLITE_SETTINGS).await?;
    }
    let mut wanted = migrations(is_postgres);
    wanted.retain(|migration| version.is_none_or(|last| migration.version <= last));
    Migrator::with_migrations(wanted).run(&mut connection).await.context("cannot migrate it")?;
    Ok(connection)
}
