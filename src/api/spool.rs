//! A body or an answer on its way through the server. A large one waits in a temporary file, and takes no memory.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use futures_util::{Stream, stream};
use tokio::task::spawn_blocking;

/// Up to this many bytes, a body or a document counts as small.
pub const SMALL: usize = 256 << 10;

#[derive(Clone, Default)]
pub struct Spool {
    /// The first `filed` bytes. It has no name, so it goes with the process.
    file: Option<Arc<File>>,
    filed: usize,
    rest: Arc<Vec<u8>>,
}

impl Spool {
    pub fn len(&self) -> usize {
        self.filed + self.rest.len()
    }

    pub async fn push(&mut self, bytes: &[u8]) -> io::Result<()> {
        let has_no_folder = self.file.is_none() && self.rest.len() > SMALL;
        Arc::make_mut(&mut self.rest).extend_from_slice(bytes);
        if self.rest.len() <= SMALL || has_no_folder {
            return Ok(());
        }
        let (file, rest) = (self.file.clone(), self.rest.clone());
        let written = spawn_blocking(move || {
            let warn = |cause: &io::Error| tracing::warn!(%cause, "there is no temporary folder, so memory has to do");
            let file = file.or_else(|| tempfile::tempfile().inspect_err(warn).ok().map(Arc::new));
            file.map(|file| (&*file).write_all(&rest).map(|()| file)).transpose()
        });
        self.file = written.await??;
        if self.file.is_some() {
            self.filed += std::mem::take(&mut self.rest).len();
        }
        Ok(())
    }

    pub async fn of(bytes: Vec<u8>) -> io::Result<Self> {
        let mut spool = Self::default();
        for chunk in bytes.chunks(SMALL) {
            spool.push(chunk).await?;
        }
        Ok(spool)
    }

    pub fn chunks(self) -> impl Stream<Item = io::Result<Bytes>> + Send {
        stream::try_unfold((self, 0), |(spool, at)| async move {
            let chunk = match spool.file.clone().filter(|_| at < spool.filed) {
                Some(file) => {
                    let mut chunk = vec![0; (spool.filed - at).min(SMALL / 2)];
                    spawn_blocking(move || file.read_exact_at(&mut chunk, at as u64).map(|()| chunk)).await??
                }
                None => spool.rest[at - spool.filed..].chunks(SMALL).next().unwrap_or_default().to_vec(),
            };
            let next = at + chunk.len();
            Ok((!chunk.is_empty()).then(|| (chunk.into(), (spool, next))))
        })
    }

    /// All of it, in memory. It blocks if it is not [`SMALL`].
    pub fn read(&self) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; self.filed];
        self.file.iter().try_for_each(|file| file.read_exact_at(&mut bytes, 0))?;
        bytes.extend_from_slice(&self.rest);
        Ok(bytes)
    }

    pub fn into_body(self) -> Body {
        if self.file.is_some() { Body::from_stream(self.chunks()) } else { Arc::unwrap_or_clone(self.rest).into() }
    }
}

impl IntoResponse for Spool {
    fn into_response(self) -> Response {
        ([(header::CONTENT_LENGTH, self.len())], self.into_body()).into_response()
    }
}
