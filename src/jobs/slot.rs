//! What a solver slot does with a job: solve it, store its progress, try again after a crash, and end it.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::best::{Best, Head};
use super::solver::{Exit, Solver};
use super::{Node, cores, in_time};
use crate::store::records::{JobError, JobErrorCode, JobStatus, Lane};
use crate::store::{Claim, Ending, Packed, Standing};
use offing_model::word;

const MOST_TRIES: i64 = 3;
/// The least time between two writes of progress. A write that is slow makes the pause longer.
const SAVE_EVERY: Duration = Duration::from_millis(200);

/// Runs a claimed job until it ends, is put back, or the claim is lost. Gives whether it has ended it.
#[tracing::instrument(name = "job", skip_all, fields(job_id = claim.job.id))]
pub async fn run(node: &Node, mut claim: Claim) -> bool {
    tracing::info!(kind = claim.job.kind, attempt = claim.attempt, "job started");
    node.changed(&claim.job.id);
    let (solve, caps) = (&mut claim.job.solve, &node.settings);
    solve.time_limit_s = solve.time_limit_s.min(caps.max_time_limit_s.unwrap_or(f64::INFINITY));
    solve.threads = solve.threads.map(|threads| threads.min(caps.max_threads.unwrap_or(usize::MAX)));
    node.busy_slots.fetch_add(1, Relaxed);
    let mut slot = Slot { node, claim, best: watch::Sender::default(), standing: Standing::Held };
    let has_ended = slot.work().await.unwrap_or(false);
    node.busy_slots.fetch_sub(1, Relaxed);
    node.changed(&slot.claim.job.id);
    has_ended
}

struct Slot<'a> {
    node: &'a Node,
    claim: Claim,
    /// The solver writes it as results come, whatever the database does.
    best: watch::Sender<Best>,
    standing: Standing,
}

impl Slot<'_> {
    async fn work(&mut self) -> Option<bool> {
        let (node, store) = (self.node, &self.node.store);
        let plan = node.insist(|| store.plan_body(&self.claim.job.plan_id)).await??;
        if self.claim.attempt > 1 {
            self.standing = node.insist(|| store.standing(&self.claim)).await?;
            if let Some(body) = node.insist(|| store.result(&self.claim.job.id)).await?
                && let Ok(Ok((head, body))) =
                    tokio::task::spawn_blocking(|| body.parse::<Head>().map(|head| (head, body))).await
            {
                self.best.send_modify(|best| best.take(head, body));
            }
        }
        let (status, error) = loop {
            let exit = if self.standing == Standing::Held { self.solve(&plan).await } else { Exit::Late };
            match self.standing {
                Standing::Lost => return Some(false),
                Standing::CancelRequested => break (JobStatus::Cancelled, None),
                Standing::Held if node.shutdown.is_cancelled() && !self.best.borrow().is_proven() => {
                    tracing::info!("job put back");
                    let result = self.best.borrow().result.clone();
                    return store.put_back(&self.claim, result.as_ref()).await.ok().map(|()| false);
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
            if matches!(exit, Exit::Late) {
                self.best.send_modify(|best| best.or_unknown(&self.claim.job));
            }
            let error = self.error(exit);
            break (if error.is_some() { JobStatus::Failed } else { JobStatus::Succeeded }, error);
        };
        let result = self.best.borrow().result.clone();
        let ending = Ending { status, error, result: result.as_ref() };
        let is_held = node.insist(|| store.finish(&self.claim, &ending)).await?;
        if is_held {
            let progress = ending.result.map(|result| result.progress).unwrap_or_default();
            tracing::info!(status = word(status), objective = progress.objective, gap = progress.gap, "job ended");
            node.metrics.job_ended(&self.claim.job.kind, status, Some(progress.elapsed_s));
        }
        Some(is_held)
    }

    /// One try. The process is supervised apart from the database work, so its limits hold while that stalls.
    async fn solve(&mut self, plan: &Packed) -> Exit {
        let (mut options, settings) = (self.claim.job.solve.clone(), &self.node.settings);
        let share = (cores() / self.node.busy_slots.load(Relaxed)).max(1);
        options.threads.get_or_insert(share.min(settings.max_threads.unwrap_or(usize::MAX)));
        let niceness = if self.claim.job.lane() == Lane::Sweep { 17 } else { 10 };
        let solver = Solver { plan, options: &options, niceness, memory_limit_mib: settings.memory_limit_mib };
        let (stop, done) = (self.node.shutdown.child_token(), CancellationToken::new());
        let (best, results) = (self.best.clone(), self.best.subscribe());
        let run = async {
            let _done = done.clone().drop_guard();
            solver.run(&stop, &best).await
        };
        tokio::join!(run, self.follow(results, &stop, &done)).0
    }

    /// Stores results as they come until the solver is `done`, and stops it when its job is cancelled or gone.
    async fn follow(&mut self, mut results: watch::Receiver<Best>, stop: &CancellationToken, done: &CancellationToken) {
        let mut watch = self.node.watch(Some(&self.claim.job.id));
        let mut poll = tokio::time::interval_at(Instant::now() + super::POLL, super::POLL);
        poll.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        // Most small plans end before the first save, and so cost one write.
        let (mut next_save, mut is_saved) = (Instant::now() + SAVE_EVERY / 4, true);
        loop {
            tokio::select! {
                biased;
                () = done.cancelled() => return,
                _ = results.changed(), if is_saved => {
                    is_saved = false;
                    continue;
                }
                () = tokio::time::sleep_until(next_save), if !is_saved => {
                    let began = Instant::now();
                    results.mark_unchanged();
                    is_saved = self.save().await;
                    next_save = Instant::now() + (10 * began.elapsed()).clamp(SAVE_EVERY, 10 * SAVE_EVERY);
                    continue;
                }
                () = watch.changed_here() => {}
                _ = poll.tick() => {}
            }
            self.standing = in_time(self.node.store.standing(&self.claim)).await.unwrap_or(self.standing);
            if self.standing != Standing::Held {
                stop.cancel();
            }
        }
    }

    async fn save(&self) -> bool {
        let result = self.best.borrow().result.clone();
        let saved = in_time(self.node.store.save_progress(&self.claim, result.as_ref())).await;
        self.node.changed(&self.claim.job.id);
        saved.inspect_err(|cause| tracing::warn!(%cause, "progress was not stored")).is_ok()
    }

    /// Why the job failed, if it did. A solver that runs out of time has not failed, nor has one with an answer.
    fn error(&self, exit: Exit) -> Option<JobError> {
        let best = self.best.borrow();

        let (code, detail) = match exit {
            Exit::Crashed(how) => {
                (JobErrorCode::SolverCrashed, format!("the solver died on each of {MOST_TRIES} tries, last with {how}"))
            }
            _ if best.has_answer() => return None,
            Exit::OutOfMemory => {
                let limit = self.node.settings.memory_limit_mib;
                (
                    JobErrorCode::MemoryLimit,
                    format!("the solver needed more than its {limit} MiB before it had a schedule"),
                )
            }
            Exit::Late | Exit::Finished => (JobErrorCode::SolverFault, best.fault.clone()?),
        };
        Some(JobError { code, detail })
    }
}
