//! What a solver slot does with a job: solve it, store its progress, try again after a crash, and end it.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use serde::Deserialize;
use serde_json::{Map, Value};
use tokio::sync::mpsc;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::process::{Exit, Solver};
use super::{Node, cores};
use crate::store::records::{JobError, JobErrorCode, JobStatus, Lane, Progress};
use crate::store::{self, Claim, Ending, Snapshot, Standing};
use offing_model::outcome::{Sense, Status};
use offing_model::stats::Stats;
use offing_model::word;

const MOST_TRIES: i64 = 3;
/// The least time between two writes of progress.
const SAVE_EVERY: Duration = Duration::from_millis(200);
const MOST_HISTORY: usize = 400;

/// Runs a claimed job until it ends or is put back. Gives false if the claim was lost on the way.
#[tracing::instrument(name = "job", skip_all, fields(job_id = claim.job.id))]
pub async fn run(node: &Node, claim: Claim) -> bool {
    tracing::info!(kind = claim.job.kind, attempt = claim.attempt, "job started");
    node.changed(&claim.job.id);
    node.busy_slots.fetch_add(1, Relaxed);
    let mut slot = Slot { node, claim, best: Best::default(), standing: Standing::Held };
    let is_held = slot.work().await.unwrap_or(false);
    node.busy_slots.fetch_sub(1, Relaxed);
    node.changed(&slot.claim.job.id);
    is_held
}

/// Tries until the database answers. Gives `None` if the service stops first.
pub async fn insist<T, F: Future<Output = store::Result<T>>>(node: &Node, mut attempt: impl FnMut() -> F) -> Option<T> {
    loop {
        match attempt().await {
            Ok(value) => return Some(value),
            Err(cause) => tracing::warn!(%cause, "the database failed, so the step waits"),
        }
        if !node.pause(Duration::from_secs(1)).await {
            return None;
        }
    }
}

struct Slot<'a> {
    node: &'a Node,
    claim: Claim,
    best: Best,
    standing: Standing,
}

impl Slot<'_> {
    async fn work(&mut self) -> Option<bool> {
        let (node, store) = (self.node, &self.node.store);
        let (_, plan) = insist(node, || store.plan(&self.claim.job.plan_id)).await??;
        if self.claim.attempt > 1 {
            self.standing = insist(node, || store.standing(&self.claim)).await?;
            insist(node, || store.result(&self.claim.job.id)).await?.into_iter().for_each(|body| self.best.take(body));
        }
        let (status, error) = loop {
            let exit = if self.standing == Standing::Held { self.solve(&plan).await } else { Exit::Late };
            match self.standing {
                Standing::Lost => return Some(false),
                Standing::CancelRequested => break (JobStatus::Cancelled, None),
                Standing::Held if node.shutdown.is_cancelled() && !self.best.is_proven() => {
                    tracing::info!("job put back");
                    return store.put_back(&self.claim, self.best.result.as_ref()).await.ok().map(|()| true);
                }
                Standing::Held => {}
            }
            if let Exit::Crashed(how) = &exit {
                tracing::warn!(how, "the solver crashed");
                node.metrics.solver_crashes.inc();
                self.claim.crashes += 1;
                if self.claim.crashes < MOST_TRIES {
                    self.save().await;
                    continue;
                }
            }
            let error = self.error(exit);
            break (if error.is_some() { JobStatus::Failed } else { JobStatus::Succeeded }, error);
        };
        let ending = Ending { status, error, result: self.best.result.as_ref() };
        let is_held = insist(node, || store.finish(&self.claim, &ending)).await?;
        if is_held {
            let progress = ending.result.map(|result| result.progress).unwrap_or_default();
            tracing::info!(status = word(status), objective = progress.objective, gap = progress.gap, "job ended");
            node.metrics.job_ended(&self.claim.job.kind, status, progress.elapsed_s);
        }
        Some(is_held)
    }

    /// One try. The process is supervised apart from the database work, so its limits hold while that stalls.
    async fn solve(&mut self, plan: &str) -> Exit {
        let mut options = self.claim.job.solve.clone();
        options.threads.get_or_insert((cores() / self.node.busy_slots.load(Relaxed)).max(1));
        let niceness = if self.claim.job.lane() == Lane::Sweep { 17 } else { 10 };
        let solver =
            Solver { plan, options: &options, niceness, memory_limit_mib: self.node.settings.memory_limit_mib };
        let (stop, (sender, results)) = (self.node.shutdown.child_token(), mpsc::unbounded_channel());
        tokio::join!(solver.run(&stop, sender), self.follow(results, &stop)).0
    }

    /// Stores results as they come, and stops the solver when its job is cancelled or gone.
    async fn follow(&mut self, mut results: mpsc::UnboundedReceiver<String>, stop: &CancellationToken) {
        let mut watch = self.node.watch(Some(&self.claim.job.id));
        let mut poll = tokio::time::interval_at(Instant::now() + super::POLL, super::POLL);
        poll.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        // Most small plans end before the first save, and so cost one write.
        let (mut next_save, mut is_saved) = (Instant::now() + SAVE_EVERY / 4, true);
        loop {
            tokio::select! {
                biased;
                body = results.recv() => {
                    let Some(body) = body else { return };
                    self.best.take(body);
                    is_saved = self.best.result.is_none();
                    continue;
                }
                () = tokio::time::sleep_until(next_save), if !is_saved => {
                    is_saved = self.save().await;
                    next_save = Instant::now() + SAVE_EVERY;
                    continue;
                }
                () = watch.changed_here() => {}
                _ = poll.tick() => {}
            }
            self.standing = self.node.store.standing(&self.claim).await.unwrap_or(self.standing);
            if self.standing != Standing::Held {
                stop.cancel();
            }
        }
    }

    async fn save(&self) -> bool {
        let saved = self.node.store.save_progress(&self.claim, self.best.result.as_ref()).await;
        self.node.changed(&self.claim.job.id);
        saved.inspect_err(|cause| tracing::warn!(%cause, "progress was not stored")).is_ok()
    }

    /// Why the job failed, if it did. A solver that is cut off with an answer in hand has not failed.
    fn error(&self, exit: Exit) -> Option<JobError> {
        let has_answer = self.best.result.as_ref().is_some_and(|result| result.status != Status::Unknown);
        let (code, detail) = match exit {
            Exit::Crashed(how) => {
                (JobErrorCode::SolverCrashed, format!("the solver died on each of {MOST_TRIES} tries, last with {how}"))
            }
            _ if has_answer => return None,
            Exit::OutOfMemory => {
                let limit = self.node.settings.memory_limit_mib;
                (
                    JobErrorCode::MemoryLimit,
                    format!("the solver needed more than its {limit} MiB before it had a schedule"),
                )
            }
            Exit::Late => {
                (JobErrorCode::SolverFault, "the solver was stopped at its time limit, with no answer".into())
            }
            Exit::Finished => (JobErrorCode::SolverFault, self.best.fault.clone()?),
        };
        Some(JobError { code, detail })
    }
}

/// The best result of all of a job's tries.
#[derive(Default)]
struct Best {
    result: Option<Snapshot>,
    /// What the solver minimises, of that result's schedule.
    cost: Option<f64>,
    fault: Option<String>,
}

/// What a slot reads of a result.
#[derive(Deserialize)]
struct Head {
    status: Status,
    sense: Sense,
    objective: Option<f64>,
    objective_with_changes: Option<f64>,
    bound: Option<f64>,
    gap: Option<f64>,
    #[serde(default)]
    breakdown: Map<String, Value>,
    figures: Option<Value>,
    stats: Stats,
}

impl Best {
    fn take(&mut self, body: String) {
        let Ok(head) = serde_json::from_str::<Head>(&body) else { return };
        let Head { status, objective, bound, gap, breakdown, figures, stats, .. } = head;
        self.fault = stats.faults.into_iter().next();
        let cost = head.objective_with_changes.or(objective).map(|objective| head.sense.flip(objective));
        let held = self.cost.unwrap_or(f64::INFINITY);
        if status != Status::Optimal && cost.unwrap_or(f64::INFINITY) > held + 1e-9 * held.abs() {
            return;
        }
        self.cost = cost;
        let progress = Progress { objective, bound, gap, elapsed_s: stats.elapsed_s };
        let mut history = self.result.take().map(|held| held.history).unwrap_or_default();
        history.retain(|point| point.elapsed_s < progress.elapsed_s);
        if history.len() >= MOST_HISTORY {
            history = history.into_iter().step_by(2).collect();
        }
        history.push(progress);
        self.result = Some(Snapshot { status, progress, breakdown, figures, history, body });
    }

    fn is_proven(&self) -> bool {
        self.result.as_ref().is_some_and(|result| matches!(result.status, Status::Optimal | Status::Infeasible))
    }
}
