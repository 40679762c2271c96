//! The runner's side: one task after another, until its input closes.

use std::io::{self, Read, Write};

use axum::body::Bytes;
use axum::response::{IntoResponse, Response};

use super::{Call, Reply, Work};
use crate::api::problem::Problem;
use crate::api::tasks::{Given, Stored};
use crate::jobs::process;
use crate::store::Packed;

pub fn run() -> anyhow::Result<()> {
    process::yield_memory();
    let (sender, calls) = std::sync::mpsc::channel();
    // It reads on while a task runs, so that no task outlives its server.
    std::thread::spawn(move || {
        let mut input = io::stdin().lock();
        while receive(&mut input).is_ok_and(|call| sender.send(call).is_ok()) {}
        signal_hook::low_level::exit(0);
    });
    for (work, given) in calls {
        let (reply, content) = perform(work, given)
            .or_else(|problem| match problem.defect() {
                Some(cause) => Ok((Reply::Defect(cause.to_owned()), Bytes::new())),
                None => dismantle(problem.into_response()),
            })
            .map_err(|problem| anyhow::anyhow!("{problem:?}"))?;
        let mut output = io::stdout().lock();
        for frame in [&serde_json::to_vec(&reply)?[..], &content] {
            output.write_all(&(frame.len() as u64).to_be_bytes())?;
            output.write_all(frame)?;
        }
        output.flush()?;
    }
    Ok(())
}

fn perform(work: Work, given: Given) -> Result<(Reply, Bytes), Problem> {
    match work {
        Work::Answer(task) => dismantle(task.run(given)?),
        Work::Create(task, scope) => {
            let sealed = serde_json::to_vec(&task.run(given)?.seal(scope.as_deref()));
            Ok((Reply::Creation, sealed.map_err(Problem::internal)?.into()))
        }
    }
}

fn dismantle(response: Response) -> Result<(Reply, Bytes), Problem> {
    let (parts, body) = response.into_parts();
    let headers =
        parts.headers.iter().filter_map(|(name, value)| Some((name.to_string(), value.to_str().ok()?.into())));
    let content = block_on(async { axum::body::to_bytes(body, usize::MAX).await.map_err(Problem::internal) })?;
    Ok((Reply::Response { status: parts.status.as_u16(), headers: headers.collect() }, content))
}

/// For work that is written as a future, but has all its bytes at hand.
pub fn block_on<T>(work: impl Future<Output = Result<T, Problem>>) -> Result<T, Problem> {
    tokio::runtime::Builder::new_current_thread().build().map_err(Problem::internal)?.block_on(work)
}

fn receive(input: &mut impl Read) -> anyhow::Result<(Work, Given)> {
    let Call { work, limit, content_type, stored } = serde_json::from_slice(&frame(input)?)?;
    let body = frame(input)?;
    let mut document = || anyhow::Ok(Packed::from(String::from_utf8(frame(input)?)?));
    let stored = stored.into_iter().map(|(summary, has_result)| {
        Ok(Stored { summary, plan: document()?, result: has_result.then(&mut document).transpose()? })
    });
    Ok((work, Given { limit, content_type, body, stored: stored.collect::<anyhow::Result<_>>()? }))
}

fn frame(input: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut length = [0; 8];
    input.read_exact(&mut length)?;
    let mut bytes = vec![0; u64::from_be_bytes(length) as usize];
    input.read_exact(&mut bytes)?;
    Ok(bytes)
}
