//! Where a database is, and how to read one without leaving a trace in it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{bail, ensure};
use sqlx::any::AnyConnectOptions;
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{AnyConnection, ConnectOptions, Connection, Executor};

pub struct Location {
    pub(super) url: String,
    /// A SQLite database's.
    pub file: Option<PathBuf>,
}

impl Location {
    pub fn parse(url: &str) -> anyhow::Result<Self> {
        sqlx::any::install_default_drivers();
        let file = match url.split_once(':').map(|(scheme, _)| scheme) {
            Some("sqlite") if url.contains(":memory:") || url.contains("mode=memory") => {
                bail!("a SQLite database must be a file, or accepted plans could be lost")
            }
            Some("sqlite") => Some(url.parse::<SqliteConnectOptions>()?.get_filename().to_owned()),
            Some("postgres" | "postgresql") => None,
            _ => bail!("the database must be sqlite://FILE or postgres://…"),
        };
        Ok(Self { url: url.to_owned(), file })
    }

    pub fn of_file(file: &Path) -> anyhow::Result<Self> {
        Self::parse(&sqlite_url(&std::path::absolute(file)?))
    }

    pub(super) fn is_postgres(&self) -> bool {
        self.file.is_none()
    }

    /// Makes a SQLite file that is missing, and gives its path without links.
    pub fn real_file(&self) -> std::io::Result<Option<PathBuf>> {
        let Some(file) = &self.file else { return Ok(None) };
        // Closing a file drops all of a process's locks on it, so one that SQLite may have open is left alone.
        if !file.exists() {
            std::fs::File::options().append(true).create(true).open(file)?;
        }
        file.canonicalize().map(Some)
    }

    pub(super) fn options(&self) -> sqlx::Result<AnyConnectOptions> {
        Ok(self.url.parse::<AnyConnectOptions>()?.disable_statement_logging())
    }

    /// Opens one consistent state of the database, and needs no right to write.
    pub(super) async fn read(&self) -> anyhow::Result<Reading> {
        let Some(file) = &self.file else {
            let mut connection = self.options()?.connect().await?;
            connection.execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY").await?;
            return Ok(Reading { connection, unlocked: None });
        };
        // Even to read, SQLite makes a log beside a file that has none. No log means no writer, so it can do without.
        let file = file.canonicalize()?;
        let modified = file.metadata()?.modified()?;
        let is_at_rest = !Path::new(&format!("{}-wal", file.display())).exists();
        let url = format!("{}?mode=ro&immutable={is_at_rest}", sqlite_url(&file));
        let mut connection = Self::parse(&url)?.options()?.connect().await?;
        connection.execute("BEGIN").await?;
        Ok(Reading { connection, unlocked: is_at_rest.then_some((file, modified)) })
    }
}

/// A PostgreSQL URL may hold a password, so it is not shown.
impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match &self.file {
            Some(file) => write!(formatter, "the database {}", file.display()),
            None => formatter.write_str("the PostgreSQL database"),
        }
    }
}

pub(super) struct Reading {
    pub connection: AnyConnection,
    /// A file that is read without locks, and when it was last written.
    unlocked: Option<(PathBuf, SystemTime)>,
}

impl Reading {
    /// Fails if what was read may not be one state.
    pub async fn finish(self) -> anyhow::Result<()> {
        self.connection.close().await?;
        if let Some((file, modified)) = self.unlocked {
            ensure!(file.metadata()?.modified()? == modified, "a server started on it while it was read. Try again");
        }
        Ok(())
    }
}

fn sqlite_url(file: &Path) -> String {
    format!("sqlite://{}", file.display().to_string().replace('%', "%25").replace('?', "%3F").replace('#', "%23"))
}
