//! On SQLite one process runs all the slots. It then knows that a job marked as running has lost its worker.

use std::fs::File;
use std::io::ErrorKind;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::time::Duration;

use anyhow::{Context, bail};

use crate::store::Location;

/// Both parts go with the process, however it ends.
#[derive(Debug)]
pub struct Lock {
    /// Beside the database's real path, where other containers see it too.
    _file: File,
    /// An abstract name made of the database's inode, which a hard link or a bind mount shares.
    _name: Option<UnixDatagram>,
}

/// `None` for PostgreSQL. It waits a little, for a server that is just going down.
pub async fn lock(database: &Location) -> anyhow::Result<Option<Lock>> {
    let Some(real) = database.real_file().with_context(|| format!("cannot open {database}"))? else { return Ok(None) };
    let (path, inode) = (real.with_added_extension("lock"), real.metadata()?);
    let name = SocketAddr::from_abstract_name(format!("offing-{}-{}", inode.dev(), inode.ino()))?;
    let file = File::create(&path).with_context(|| format!("cannot create {}", path.display()))?;
    for _ in 0..50 {
        let name = UnixDatagram::bind_addr(&name);
        if !name.as_ref().is_err_and(|cause| cause.kind() == ErrorKind::AddrInUse) && file.try_lock().is_ok() {
            return Ok(Some(Lock { _file: file, _name: name.ok() }));
        }
        drop(name);
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    bail!("another server already solves the jobs in {}. Stop it, or use --workers 0, or PostgreSQL", real.display())
}
