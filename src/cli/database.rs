//! `backup` and `transfer`.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use clap::Args;

use super::{Ending, block_on};
use crate::store::{self, Format, Location};

#[derive(Args)]
pub struct DatabaseFlag {
    /// sqlite://FILE or postgres://…
    #[arg(long = "database", env = "OFFING_DATABASE", hide_env_values = true, default_value = "sqlite://offing.db")]
    pub url: String,
}

#[derive(Args)]
pub struct Backup {
    #[command(flatten)]
    database: DatabaseFlag,
    /// The SQLite file to make
    file: PathBuf,
}

impl Backup {
    /// The file appears only once it is whole.
    pub fn run(self) -> Ending {
        block_on(async {
            ensure!(!self.file.exists(), "{} exists already", self.file.display());
            let file = std::path::absolute(&self.file)?;
            let folder =
                tempfile::tempdir_in(file.parent().unwrap_or(&file)).context("cannot write beside the backup")?;
            let draft = folder.path().join("backup.db");
            copy(&self.database.url, &Location::of_file(&draft)?, Format::OfSource).await?;
            ensure!(!folder.path().join("backup.db-wal").exists(), "the backup could not be closed");
            Ok(std::fs::rename(draft, file)?)
        })
    }
}

#[derive(Args)]
pub struct Transfer {
    /// The database to read
    #[arg(long, value_name = "URL")]
    from: String,
    /// The empty database to fill
    #[arg(long, value_name = "URL")]
    to: String,
}

impl Transfer {
    pub fn run(self) -> Ending {
        block_on(async { copy(&self.from, &Location::parse(&self.to)?, Format::Latest).await })
    }
}

async fn copy(from: &str, to: &Location, format: Format) -> anyhow::Result<()> {
    for (table, rows) in store::copy(&Location::parse(from)?, to, format).await? {
        eprintln!("{rows:>9} {table}");
    }
    Ok(())
}
