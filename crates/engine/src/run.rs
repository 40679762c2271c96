//! One solve's budget, and what has been proven so far.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};
use rand::SeedableRng;

use super::watch::{Count, Phase, PhaseGuard, Watch};
use super::{Rng, effort, turns};
use offing_model::options::Options;
use offing_model::outcome::Reason;
use offing_model::stats::Reach;

/// A handle on a solve. Clones share the proof and the stop flag, and may have an earlier deadline.
#[derive(Clone)]
pub struct Run {
    pub threads: usize,
    pub seed: u64,
    pub gap: f64,
    deadline: Instant,
    /// A deadline on the [`effort`] clock of the thread that set it.
    effort_deadline_s: f64,
    shared: Arc<Shared>,
}

struct Shared {
    began: Instant,
    time_limit_s: f64,
    /// The run has one thread, so it goes by the [`effort`] clock.
    is_repeatable: bool,
    verbose: bool,
    watch: Watch,
    stop: AtomicBool,
    /// The bits of `Proof::best`, for reading without the lock.
    best: AtomicU64,
    proof: Mutex<Proof>,
    changed: Condvar,
}

#[derive(Clone, Debug)]
pub struct Proof {
    /// The cost of the best schedule, or infinity.
    pub best: f64,
    /// No schedule costs less than this. Minus infinity until something is proven.
    pub bound: f64,
    /// Not empty once it is proven that no schedule exists.
    pub reasons: Vec<Reason>,
    pub faults: Vec<String>,
    pub first_schedule_s: Option<f64>,
    pub best_schedule_s: Option<f64>,
    /// The kernel's bound before it branched.
    pub root_bound: Option<f64>,
    /// How far the proof can go and why, if it cannot close.
    pub limit: Option<(Reach, String)>,
    /// How far the provers' own schedules have lowered the best cost.
    pub(crate) proofs_gain: f64,
    /// Rises with every change.
    pub version: u64,
    /// A schedule beat a bound, so no bound of this run is believed.
    discredited: bool,
}

impl Run {
    pub fn new(options: &Options, began: Instant) -> Self {
        let proof = Proof {
            best: f64::INFINITY,
            bound: f64::NEG_INFINITY,
            reasons: Vec::new(),
            faults: Vec::new(),
            first_schedule_s: None,
            best_schedule_s: None,
            root_bound: None,
            limit: None,
            proofs_gain: 0.0,
            version: 0,
            discredited: false,
        };
        let threads = options.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        Self {
            threads,
            seed: options.seed,
            gap: options.gap,
            deadline: began + Duration::from_secs_f64(options.time_limit_s),
            effort_deadline_s: f64::INFINITY,
            shared: Arc::new(Shared {
                began,
                time_limit_s: options.time_limit_s,
                is_repeatable: threads == 1,
                verbose: options.verbose,
                watch: Watch::default(),
                stop: AtomicBool::new(false),
                best: AtomicU64::new(f64::INFINITY.to_bits()),
                proof: Mutex::new(proof),
                changed: Condvar::new(),
            }),
        }
    }

    /// One thread, no gap and ample time.
    pub fn for_tests() -> Self {
        Self::new(&Options { time_limit_s: 600.0, gap: 0.0, threads: Some(1), ..Options::default() }, Instant::now())
    }

    /// Whether to return now: the time is up, the run was cancelled, or the proof is complete. It reads the clock.
    /// In a portfolio this is where a thread waits for its next turn, so hold no lock over it.
    pub fn stopped(&self) -> bool {
        if self.shared.stop.load(Relaxed) {
            return true;
        }
        let now = Instant::now();
        self.shared.watch.tick(now);
        if now >= self.deadline || effort::spent_s() >= self.effort_deadline_s {
            return true;
        }
        turns::check(now, self);
        false
    }

    /// Ends the whole solve.
    pub fn stop(&self) {
        self.update(|_| self.shared.stop.store(true, Relaxed));
    }

    pub fn elapsed_s(&self) -> f64 {
        self.shared.began.elapsed().as_secs_f64()
    }

    pub fn remaining_s(&self) -> f64 {
        self.deadline.saturating_duration_since(Instant::now()).as_secs_f64()
    }

    /// The same run, for a phase that may take at most `seconds` from now.
    pub fn for_at_most(&self, seconds: f64) -> Self {
        let deadline = Instant::now() + Duration::from_secs_f64(seconds.max(0.0).min(self.remaining_s()));
        Self { deadline: deadline.min(self.deadline), ..self.clone() }
    }

    /// The same run, for a phase on this thread that may spend `seconds` of [`effort`]. Where it ends is repeatable.
    pub fn for_effort(&self, seconds: f64) -> Self {
        Self { effort_deadline_s: self.effort_deadline_s.min(effort::spent_s() + seconds), ..self.clone() }
    }

    /// The same run, for a phase on this thread that may take `seconds` on [`Self::clock_s`].
    pub fn for_work(&self, seconds: f64) -> Self {
        if self.shared.is_repeatable { self.for_effort(seconds) } else { self.for_at_most(seconds) }
    }

    /// The clock by which this thread shares out its time: the [`effort`] clock in a run on one thread, which is then
    /// repeatable, and otherwise the real time in which the thread had its turn.
    pub fn clock_s(&self) -> f64 {
        self.clock_at(Instant::now())
    }

    pub(crate) fn clock_at(&self, now: Instant) -> f64 {
        match self.shared.is_repeatable {
            true => effort::spent_s(),
            false => (now - self.shared.began).saturating_sub(turns::waited()).as_secs_f64(),
        }
    }

    pub fn time_limit_s(&self) -> f64 {
        self.shared.time_limit_s
    }

    /// Books this thread's time to `phase` until the guard is dropped, but for that of phases begun inside it.
    pub fn phase(&self, phase: Phase) -> PhaseGuard<'_> {
        self.shared.watch.enter(phase, false)
    }

    /// As [`Self::phase`], with the time of phases begun inside it.
    pub fn phase_for_all(&self, phase: Phase) -> PhaseGuard<'_> {
        self.shared.watch.enter(phase, true)
    }

    pub fn count(&self, count: Count, amount: u64) {
        self.shared.watch.add(count, amount);
    }

    pub fn watch(&self) -> &Watch {
        &self.shared.watch
    }

    /// Writes a line on standard error, if the run is verbose. Figures in it are costs, as solvers see them.
    pub fn log(&self, line: impl FnOnce() -> String) {
        if self.shared.verbose {
            eprintln!("{:9.4} s  {}", self.elapsed_s(), line());
        }
    }

    /// One of the independent random streams of this run's seed.
    pub fn rng(&self, stream: u64) -> Rng {
        Rng::seed_from_u64(self.seed ^ stream.wrapping_mul(0x9E37_79B9_7F4A_7C15))
    }

    /// The cost of the best schedule, or infinity.
    pub fn best_cost(&self) -> f64 {
        f64::from_bits(self.shared.best.load(Relaxed))
    }

    /// What is proven to cost at least this need not be searched. A bound that reaches it completes the proof.
    pub fn cutoff(&self) -> f64 {
        let best = self.best_cost();
        if best.is_finite() { best - 0.99 * self.allowance(best) } else { best }
    }

    /// Records a proof that no schedule is cheaper than both `bound` and the best one so far.
    /// It must hold for the whole problem, never for a pool of columns or a heuristic pricing.
    pub fn prove_bound(&self, bound: f64) {
        let mut proof = self.shared.proof.lock();
        let capped = bound.min(proof.best);
        if !bound.is_nan() && capped.is_finite() && capped > proof.bound && !proof.discredited {
            proof.bound = capped;
            self.publish(&mut proof);
        }
    }

    /// What is proven so far, or minus infinity.
    pub fn bound(&self) -> f64 {
        self.shared.proof.lock().bound
    }

    pub(crate) fn proofs_gain(&self) -> f64 {
        self.shared.proof.lock().proofs_gain
    }

    pub fn note_root_bound(&self, bound: f64) {
        let mut proof = self.shared.proof.lock();
        let highest = proof.root_bound.map_or(bound, |held| held.max(bound)).min(proof.best);
        proof.root_bound = Some(highest).filter(|bound| bound.is_finite()).or(proof.root_bound);
    }

    /// Says that the proof cannot close on this plan. `cause` names the size or the rule, in a planner's words.
    pub fn limit_proof(&self, reach: Reach, cause: impl Into<String>) {
        self.shared.proof.lock().limit = Some((reach, cause.into()));
    }

    /// Takes back [`Self::limit_proof`], once the proof has got past what held it.
    pub fn lift_proof_limit(&self) {
        self.shared.proof.lock().limit = None;
    }

    /// As [`Self::limit_proof`], unless a cause has been given.
    pub fn suspect_proof(&self, reach: Reach, cause: &str) {
        self.shared.proof.lock().limit.get_or_insert_with(|| (reach, cause.into()));
    }

    /// Records a proof that no schedule exists, and ends the run.
    pub fn prove_infeasible(&self, reasons: Vec<Reason>) {
        self.update(|proof| {
            if proof.best.is_finite() || reasons.is_empty() {
                proof.faults.push("a claim of infeasibility had no reason, or a schedule against it".into());
            } else if proof.reasons.is_empty() {
                proof.reasons = reasons;
            }
        });
    }

    /// Records a defect of the solver. Tests fail on any.
    pub fn fault(&self, what: String) {
        self.update(|proof| {
            if proof.faults.len() < 10 {
                proof.faults.push(what);
            }
        });
    }

    pub fn proof(&self) -> Proof {
        self.shared.proof.lock().clone()
    }

    pub fn is_optimal(&self, proof: &Proof) -> bool {
        proof.best.is_finite() && proof.best - proof.bound <= self.allowance(proof.best)
    }

    /// Sleeps until the run stops, the proof moves on from `seen` (if given), or `patience` runs out.
    pub fn wait(&self, seen: Option<u64>, patience: Duration) {
        let waiting =
            |proof: &mut Proof| seen.is_none_or(|seen| seen == proof.version) && !self.shared.stop.load(Relaxed);
        let patience = patience.min(self.deadline.saturating_duration_since(Instant::now()));
        self.shared.changed.wait_while_for(&mut self.shared.proof.lock(), waiting, patience);
    }

    pub(super) fn record_schedule(&self, cost: f64) {
        self.update(|proof| {
            if cost < proof.bound - 1e-4 - 1e-7 * cost.abs() || !proof.reasons.is_empty() {
                proof
                    .faults
                    .push(format!("a schedule that costs {cost} contradicts the proof, so the proof is withdrawn"));
                (proof.bound, proof.discredited) = (f64::NEG_INFINITY, true);
                proof.reasons.clear();
            }
            if proof.best.is_finite() && turns::is_proving() {
                proof.proofs_gain += proof.best - cost;
            }
            (proof.best, proof.bound) = (cost, proof.bound.min(cost));
            proof.best_schedule_s = Some(self.elapsed_s());
            proof.first_schedule_s = proof.first_schedule_s.or(proof.best_schedule_s);
            self.shared.best.store(cost.to_bits(), Relaxed);
        });
    }

    fn allowance(&self, best: f64) -> f64 {
        self.gap.max(1e-8) * best.abs() + 1e-6
    }

    fn update(&self, change: impl FnOnce(&mut Proof)) {
        let mut proof = self.shared.proof.lock();
        change(&mut proof);
        self.publish(&mut proof);
    }

    fn publish(&self, proof: &mut Proof) {
        proof.version += 1;
        if self.is_optimal(proof) || !proof.reasons.is_empty() {
            self.shared.stop.store(true, Relaxed);
        }
        self.shared.changed.notify_all();
    }
}
