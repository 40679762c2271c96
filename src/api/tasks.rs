//! The work of every route that reads a plan or a result. A [runner](super::runner) does it, outside the server.

use std::collections::VecDeque;

use axum::body::Body;
use axum::extract::{DefaultBodyLimit, Request};
use axum::http::header;
use axum::response::Response;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::create::Creation;
use super::files::{self, Upload};
use super::problem::Problem;
use super::{Answer, forecasts, live, plans, results, simulations, sweeps, tables};
use crate::formats::download::PlanFormat;
use crate::formats::gantt::Dialect;
use crate::formats::{self, export};
use crate::planners::{self, Plan};
use crate::store::Packed;
use crate::store::records::PlanSummary;
use offing_model::schedule::Times;

/// Work that gives an answer and stores nothing.
#[derive(Serialize, Deserialize)]
pub enum Task {
    Validate,
    Plan(PlanFormat),
    Evaluate { times: Times, retime: bool },
    Result(Times),
    Gantt(Dialect),
    Export(export::Format),
    Compare,
    Forecast,
    Tables(tables::TablesQuery),
}

impl Task {
    pub fn run(self, given: Given) -> Answer<Response> {
        match self {
            Self::Validate => plans::validate(given),
            Self::Plan(format) => plans::show(given, format),
            Self::Evaluate { times, retime } => plans::evaluate(given, times, retime),
            Self::Result(times) => results::show(given, times),
            Self::Gantt(dialect) => files::chart(given, dialect),
            Self::Export(format) => files::export(given, format),
            Self::Compare => live::compare(given),
            Self::Forecast => forecasts::answer(given),
            Self::Tables(query) => tables::answer(given, &query),
        }
    }
}

/// Work that makes something for the server to store. `job` is the job in the route's path.
#[derive(Serialize, Deserialize)]
pub enum CreatingTask {
    Plan { parent_id: Option<String> },
    SolveAgain { parent_id: Option<String> },
    Schedule { parent_id: Option<String>, retime: bool },
    Replan { job: String },
    Roll { job: String },
    Simulation { job: String },
    Sweep,
}

impl CreatingTask {
    pub fn run(self, given: Given) -> Answer<Creation> {
        match self {
            Self::Plan { parent_id } => plans::create(given, parent_id),
            Self::SolveAgain { parent_id } => plans::again(given, parent_id),
            Self::Schedule { parent_id, retime } => live::schedule(given, parent_id, retime),
            Self::Replan { job } => live::replan(given, job),
            Self::Roll { job } => live::roll(given, job),
            Self::Simulation { job } => simulations::create(given, job),
            Self::Sweep => sweeps::create(given),
        }
    }
}

/// What a route's [`Inputs`](super::runner::Inputs) have named. A task takes the stored ones in that order.
pub struct Given {
    /// What an archive may unpack to.
    pub limit: usize,
    pub(super) content_type: Option<String>,
    pub(super) body: Vec<u8>,
    pub(super) stored: VecDeque<Stored>,
}

/// A plan, with a result if a job was named.
pub struct Stored {
    pub summary: PlanSummary,
    pub plan: Packed,
    pub result: Option<Packed>,
}

impl Given {
    /// The body as JSON. An empty one is an empty object.
    pub fn json(&mut self) -> Answer<Value> {
        if self.body.is_empty() {
            return Ok(serde_json::json!({}));
        }
        formats::json::parse(&std::mem::take(&mut self.body))
            .map_err(|mistake| Problem::mistakes("body", vec![mistake]))
    }

    /// The body as files.
    pub fn upload(&mut self) -> Answer<Upload> {
        let mut request = Request::new(Body::from(std::mem::take(&mut self.body)));
        let content_type = self.content_type.as_ref().and_then(|sort| sort.parse().ok());
        request.headers_mut().extend(content_type.map(|sort| (header::CONTENT_TYPE, sort)));
        DefaultBodyLimit::disable().apply(&mut request);
        super::runner::block_on(Upload::of(request, self.limit))
    }

    pub fn stored(&mut self) -> Answer<Stored> {
        self.stored.pop_front().ok_or_else(|| Problem::internal("the route has named too few inputs"))
    }
}

impl Stored {
    pub fn json(&self) -> Answer<Value> {
        serde_json::from_str(&self.plan.text().map_err(Problem::internal)?).map_err(Problem::internal)
    }

    /// The plan, which was valid when it was stored.
    pub fn read(&self) -> Answer<(Value, Plan)> {
        let json = self.json()?;
        let plan = planners::read(&json).map_err(Problem::internal)?;
        Ok((json, plan))
    }
}
