//! What a route hands to its task, and what it gets back.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use futures_util::TryStreamExt;
use tokio::io::{AsyncBufRead, AsyncBufReadExt, AsyncReadExt, AsyncWrite, AsyncWriteExt};

use super::{Call, Reply, Work};
use crate::api::body::Posted;
use crate::api::problem::Problem;
use crate::api::spool::Spool;
use crate::api::tasks::Task;
use crate::api::{Answer, Service, found};
use crate::store::records::PlanSummary;
use offing_model::word;

/// The request's body, and the stored plans and results that its task reads.
#[derive(Default)]
pub struct Inputs {
    posted: Posted,
    named: Vec<Named>,
}

enum Named {
    Plan(String),
    Result(String),
}

impl Inputs {
    pub fn posted(posted: Posted) -> Self {
        Self { posted, named: Vec::new() }
    }

    pub fn plan(mut self, id: &str) -> Self {
        self.named.push(Named::Plan(id.to_owned()));
        self
    }

    /// A job's result, or its best so far, with its plan.
    pub fn result(mut self, job: &str) -> Self {
        self.named.push(Named::Result(job.to_owned()));
        self
    }
}

/// Work whose inputs have been found. They are read only once a runner is there to take them.
pub(super) struct Order<'a> {
    service: &'a Service,
    work: Work,
    posted: Posted,
    /// Each plan, and the job whose result goes with it.
    sources: Vec<(PlanSummary, Option<String>)>,
    stored_bytes: usize,
}

impl Service {
    pub(in crate::api) async fn answer(&self, task: Task, inputs: Inputs) -> Answer<Response> {
        match self.perform(Work::Answer(task), inputs).await? {
            Made::Response(response) => Ok(response),
            Made::Creation(_) => Err(Problem::internal("a task has created something")),
        }
    }

    pub(in crate::api) async fn perform(&self, work: Work, inputs: Inputs) -> Answer<Made> {
        let (reply, content) = self.runners.perform(&self.order(work, inputs).await?).await?;
        match reply {
            Reply::Creation => Ok(Made::Creation(content)),
            Reply::Defect(cause) => Err(Problem::internal(cause)),
            Reply::Response { status, headers } => {
                let status = StatusCode::from_u16(status).map_err(Problem::internal)?;
                Ok(Made::Response((status, axum::response::AppendHeaders(headers), content).into_response()))
            }
        }
    }

    async fn order(&self, work: Work, Inputs { posted, named }: Inputs) -> Answer<Order<'_>> {
        let (store, mut sources, mut stored_bytes) = (&self.node.store, Vec::new(), 0);
        for named in named {
            let (plan, job) = match named {
                Named::Plan(id) => (found(store.plan(&id).await?, "plan")?, None),
                Named::Result(id) => {
                    let job = found(store.job(&id).await?, "job")?;
                    let Some(bytes) = store.result_size(&id).await? else {
                        let detail = format!("the job is {}, and has no result", word(job.status));
                        return Err(Problem::named(StatusCode::CONFLICT, "no-result", "There is no result", detail));
                    };
                    stored_bytes += bytes;
                    (found(store.plan(&job.plan_id).await?, "job")?, Some(id))
                }
            };
            stored_bytes += plan.1;
            sources.push((plan.0, job));
        }
        Ok(Order { service: self, work, posted, sources, stored_bytes })
    }
}

pub enum Made {
    Response(Response),
    /// Its JSON.
    Creation(Spool),
}

impl Order<'_> {
    pub fn bytes(&self) -> usize {
        self.posted.bytes.len() + self.stored_bytes
    }

    /// Hands it to a runner and reads the reply. The inner error is the runner's own.
    pub async fn exchange(
        &self,
        input: &mut (impl AsyncWrite + Unpin),
        output: &mut (impl AsyncBufRead + Unpin),
    ) -> Answer<std::io::Result<(Reply, Spool)>> {
        let (store, room) = (&self.service.node.store, self.service.room_for(self.stored_bytes).await);
        let mut documents = Vec::new();
        for (plan, job) in &self.sources {
            documents.push(found(store.plan_body(&plan.id).await?, "plan")?);
            if let Some(job) = job {
                documents.push(found(store.result(job).await?, "job")?);
            }
        }
        let call = Call {
            work: &self.work,
            limit: self.service.settings.body_limit,
            content_type: self.posted.content_type.clone(),
            stored: self.sources.iter().map(|(plan, job)| (plan.clone(), job.is_some())).collect(),
        };
        let talk = async {
            send(input, &serde_json::to_vec(&call)?).await?;
            input.write_u64(self.posted.bytes.len() as u64).await?;
            let mut chunks = std::pin::pin!(self.posted.bytes.clone().chunks());
            while let Some(chunk) = chunks.try_next().await? {
                input.write_all(&chunk).await?;
            }
            for document in documents {
                send(input, document.as_str().as_bytes()).await?;
            }
            drop(room);
            Ok((serde_json::from_slice(&receive(output).await?.read()?)?, receive(output).await?))
        };
        Ok(talk.await)
    }
}

async fn send(input: &mut (impl AsyncWrite + Unpin), frame: &[u8]) -> std::io::Result<()> {
    input.write_u64(frame.len() as u64).await?;
    input.write_all(frame).await
}

async fn receive(output: &mut (impl AsyncBufRead + Unpin)) -> std::io::Result<Spool> {
    let (length, mut frame) = (output.read_u64().await? as usize, Spool::default());
    while frame.len() < length {
        let arrived = output.fill_buf().await?;
        let taken = arrived.len().min(length - frame.len());
        if taken == 0 {
            return Err(std::io::ErrorKind::UnexpectedEof.into());
        }
        frame.push(&arrived[..taken]).await?;
        output.consume(taken);
    }
    Ok(frame)
}
