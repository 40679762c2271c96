//! SQL, and nothing else. But for the queue, the same statements run on SQLite and PostgreSQL.

mod deliveries;
mod lists;
mod location;
mod packed;
mod queue;
mod reads;
pub mod records;
mod removal;
mod runs;
mod schema;
mod submissions;
mod transfer;

use std::time::Duration;

use anyhow::Context;
use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use sha2::{Digest, Sha256};
use sqlx::pool::PoolOptions;
use sqlx::{Any, AnyPool, Connection, Database, Executor, PgPool};

pub use deliveries::{Delivery, Settlement};
pub use lists::{EndCursor, Filter};
pub use location::Location;
pub use packed::Packed;
pub use queue::{Entry, Queue};
pub use runs::{Claim, Ending, Snapshot, Standing};
pub use submissions::{Key, NewPlan, NewSweep, Receipt, Submission, Submitted};
pub use transfer::{Format, copy};

pub type Result<T> = sqlx::Result<T>;
type Transaction = sqlx::Transaction<'static, Any>;

/// How long a read waits for a connection before the database counts as lost.
const READ_PATIENCE: Duration = Duration::from_secs(4);
/// Long enough to outwait the locks of a frozen node.
const WRITE_PATIENCE: Duration = Duration::from_secs(8);
const SQLITE_SETTINGS: &str =
    "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 67108864";
/// A node that freezes inside a transaction loses its locks before those who wait for them give up.
const POSTGRES_SETTINGS: &str = "SET idle_in_transaction_session_timeout = '5s'; SET lock_timeout = '8s'";

#[derive(Clone, Debug)]
pub struct Store {
    /// Apart from the writes, so that a read never waits behind a lock.
    reads: AnyPool,
    /// On SQLite a single connection, so that writers queue here and never meet a busy database.
    writes: AnyPool,
    /// On PostgreSQL, the connections of graphile_worker.
    queue: Option<PgPool>,
    /// The ids of the endpoints that hear of each job's end.
    endpoints: Vec<String>,
}

impl Store {
    /// Connects and migrates. A SQLite file is made if it is missing. Another program's database is refused untouched.
    pub async fn open(location: &Location) -> anyhow::Result<Self> {
        let open = async {
            schema::prepare(location, None).await?.close().await?;
            let (readers, writers, settings) =
                if location.is_postgres() { (5, 6, POSTGRES_SETTINGS) } else { (4, 1, SQLITE_SETTINGS) };
            let pool = |size, patience| pool::<Any>(size, patience, settings);
            let queue = if location.is_postgres() { Some(queue::connect(location).await?) } else { None };
            anyhow::Ok(Self {
                writes: pool(writers, WRITE_PATIENCE).connect_with(location.options()?).await?,
                reads: pool(readers, READ_PATIENCE).connect_with(location.options()?).await?,
                queue,
                endpoints: Vec::new(),
            })
        };
        open.await.with_context(|| format!("cannot open {location}"))
    }

    pub async fn ping(&self) -> Result<()> {
        self.reads.execute("SELECT id FROM jobs LIMIT 1").await.map(drop)
    }

    /// Waits for the connections to close, which folds SQLite's log into its file.
    pub async fn close(&self) {
        self.reads.close().await;
        self.writes.close().await;
    }

    fn is_postgres(&self) -> bool {
        self.queue.is_some()
    }

    async fn begin(&self) -> Result<Transaction> {
        self.writes.begin_with(if self.is_postgres() { "BEGIN" } else { "BEGIN IMMEDIATE" }).await
    }

    /// Waits until no other transaction holds the lock of this name, and keeps it to the end of this one.
    async fn lock(&self, tx: &mut Transaction, name: &str) -> Result<()> {
        if self.is_postgres() {
            let sql = "SELECT 1 FROM pg_advisory_xact_lock(hashtext('offing ' || $1))";
            sqlx::query(sql).bind(name).execute(&mut **tx).await?;
        }
        Ok(())
    }
}

fn pool<D: Database>(size: u32, patience: Duration, settings: &'static str) -> PoolOptions<D>
where
    for<'c> &'c mut D::Connection: Executor<'c>,
{
    PoolOptions::<D>::new()
        .max_connections(size)
        .acquire_timeout(patience)
        .after_connect(move |connection, _| Box::pin(async move { connection.execute(settings).await.map(drop) }))
        // A connection that has just answered is spared the round trip of a test.
        .test_before_acquire(false)
        .before_acquire(|connection, age| {
            Box::pin(async move { Ok(age.idle_for < Duration::from_millis(100) || connection.ping().await.is_ok()) })
        })
        // Or each connection would keep room for the largest document that it has carried.
        .after_release(|connection, _| {
            connection.shrink_buffers();
            Box::pin(async { Ok(true) })
        })
}

pub fn new_id() -> String {
    uuid::Uuid::now_v7().to_string()
}

/// Milliseconds since 1970.
pub fn now_ms() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

/// What is stored in place of `content` where only its sameness matters. Digests of different `scope`s never match.
pub fn digest(scope: &[u8], content: &[u8]) -> String {
    BASE64_STANDARD_NO_PAD.encode(Sha256::new().chain_update(scope).chain_update([0]).chain_update(content).finalize())
}
