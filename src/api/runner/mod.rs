//! Runners: child processes that do the [tasks](super::tasks), so that a request can be stopped at any moment and
//! takes none of the server's memory. They never touch the database.
//!
//! A message is a row of frames, each behind its length. The server sends a [`Call`], the body, and each plan and
//! result. The runner sends a [`Reply`] and its content.

mod child;
mod inputs;
mod pool;

use serde::{Deserialize, Serialize};

use super::tasks::{CreatingTask, Task};
use crate::store::records::PlanSummary;

pub(super) use child::block_on;
pub use child::run;
pub(super) use inputs::{Inputs, Made};
pub(super) use pool::Runners;

pub const COMMAND: &str = "runner";

#[derive(Serialize, Deserialize)]
pub(super) enum Work {
    Answer(Task),
    /// With the scope of the request's fingerprints, if it has an idempotency key.
    Create(CreatingTask, Option<String>),
}

#[derive(Serialize, Deserialize)]
struct Call<W> {
    work: W,
    limit: usize,
    content_type: Option<String>,
    /// The plans that follow, and whether a result follows each.
    stored: Vec<(PlanSummary, bool)>,
}

#[derive(Serialize, Deserialize)]
enum Reply {
    /// The content is its body.
    Response {
        status: u16,
        headers: Vec<(String, String)>,
    },
    /// The content is its JSON.
    Creation,
    Defect(String),
}
