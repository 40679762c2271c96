//! A database for one test, and SQL on it behind the server's back.

use std::path::PathBuf;
use std::sync::Arc;

use sqlx::{AnyConnection, AssertSqlSafe, Connection, Executor};
use tokio::runtime::Runtime;

pub struct Database {
    pub url: String,
    pub folder: tempfile::TempDir,
    postgres_name: Option<String>,
}

impl Database {
    pub fn new() -> Arc<Self> {
        Self::created("")
    }

    /// On PostgreSQL, with these options of `CREATE DATABASE`.
    pub fn created(options: &str) -> Arc<Self> {
        let Ok(server) = std::env::var("OFFING_TEST_POSTGRES") else { return Self::sqlite() };
        let name = format!("offing_test_{}", uuid::Uuid::now_v7().simple());
        administer(&format!("CREATE DATABASE {name} {options}"));
        let url = format!("{}/{name}", server.rsplit_once('/').unwrap().0);
        Arc::new(Self { url, folder: tempfile::tempdir().unwrap(), postgres_name: Some(name) })
    }

    pub fn sqlite() -> Arc<Self> {
        let folder = tempfile::tempdir().unwrap();
        Arc::new(Self { url: format!("sqlite://{}/offing.db", folder.path().display()), folder, postgres_name: None })
    }

    pub fn file(&self) -> PathBuf {
        self.folder.path().join("offing.db")
    }

    pub fn is_postgres(&self) -> bool {
        self.postgres_name.is_some()
    }

    pub fn run(&self, sql: &str) {
        let url = if self.is_postgres() { self.url.clone() } else { format!("{}?mode=rwc", self.url) };
        Session::open(&url).run(sql);
    }

    /// The first column of a query, which has to be text.
    pub fn texts(&self, sql: &str) -> Vec<String> {
        let Session { runtime, connection } = &mut Session::open(&self.url);
        runtime.block_on(sqlx::query_scalar(AssertSqlSafe(sql)).fetch_all(connection.as_mut().unwrap())).unwrap()
    }

    /// Runs it in a transaction that stays open, with its locks, until it is dropped.
    pub fn hold(&self, sql: &str) -> Session {
        let mut session = Session::open(&self.url);
        session.run(&format!("BEGIN; {sql}"));
        session
    }

    /// How many of PostgreSQL's connections wait for a lock.
    pub fn lock_waits(&self) -> usize {
        self.texts("SELECT query FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'")
            .len()
    }

    /// Has PostgreSQL drop and refuse all connections to it, or take them again.
    pub fn set_reachable(&self, reachable: bool) {
        let name = self.postgres_name.as_ref().unwrap();
        administer(&format!("ALTER DATABASE {name} ALLOW_CONNECTIONS {reachable}"));
        if !reachable {
            administer(&format!("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{name}'"));
        }
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        if let Some(name) = &self.postgres_name {
            administer(&format!("DROP DATABASE {name} WITH (FORCE)"));
        }
    }
}

fn administer(sql: &str) {
    Session::open(&std::env::var("OFFING_TEST_POSTGRES").unwrap()).run(sql);
}

pub struct Session {
    runtime: Runtime,
    connection: Option<AnyConnection>,
}

impl Session {
    fn open(url: &str) -> Self {
        sqlx::any::install_default_drivers();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        Self { connection: Some(runtime.block_on(AnyConnection::connect(url)).unwrap()), runtime }
    }

    fn run(&mut self, sql: &str) {
        self.runtime.block_on(self.connection.as_mut().unwrap().execute(AssertSqlSafe(sql))).unwrap();
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let _ = self.connection.take().map(|connection| self.runtime.block_on(connection.close()));
    }
}
