//! Shares a run's threads between search and proof, by the progress that each is seen to make.

use crate::run::Run;
use crate::threads::on_threads;
use crate::turns::{self, Cores, Role};
use crate::watch::Phase;

/// The proof's share of all threads' time, by whether it is in reach and whether the search has stalled.
const IN_REACH_AND_STALLED: f64 = 0.9;
const IN_REACH: f64 = 0.65;
const STALLED: f64 = 0.5;
const SEARCH_PAYS: f64 = 0.35;
/// Its share once it has a bound within the second figure, while the search gains far more than the bound does, and
/// over the third figure in a doubling of the time.
const SEARCH_PAYS_MOST: f64 = 0.15;
const NEAR: f64 = 0.1;
const BRISK_GAIN: f64 = 0.008;
/// Within this gap a search has little left to gain, and the proof is what remains to be done.
const ALL_BUT_CLOSED: f64 = 2e-3;

/// Runs `prove` and `search` for each of the run's threads, with its number, until they return. No more of them run at
/// once than the run has threads. Whichever returns first leaves its time to the other, so `search` should go on until
/// the run stops. On one thread they take turns by the [`effort`](crate::effort) clock, so that a run is repeatable.
pub fn portfolio(run: &Run, prove: impl Fn(&Run, usize) + Sync, search: impl Fn(&Run, usize) + Sync) {
    let cores = Cores::new(run.threads, true);
    on_threads(2 * run.threads, |number| match (number / 2, number % 2) {
        (thread, 0) => cores.seat(thread, Role::Proof, run, || prove(run, thread)),
        (thread, _) => cores.seat(thread, Role::Search, run, || {
            let _phase = run.phase_for_all(Phase::Search);
            search(run, thread);
        }),
    });
}

/// Runs `prove` on each of the run's threads. Those that wait for a node can be lent to pricing.
pub fn proof_alone(run: &Run, prove: impl Fn(&Run, usize) + Sync) {
    let cores = Cores::new(run.threads, false);
    on_threads(run.threads, |thread| cores.seat(thread, Role::Proof, run, || prove(run, thread)));
}

/// Runs `search` on each of the run's threads.
pub fn search_alone(run: &Run, search: impl Fn(&Run, usize) + Sync) {
    on_threads(run.threads, |thread| {
        let _phase = run.phase_for_all(Phase::Search);
        search(run, thread);
    });
}

/// For a proof that has to wait for another thread's work: its core searches, or is lent, meanwhile.
pub fn wait_until(run: &Run, is_ready: impl Fn() -> bool) {
    turns::set_idle(true);
    while !is_ready() && !run.stopped() {
        if !turns::stand_by(run) {
            std::thread::sleep(std::time::Duration::from_micros(500));
        }
    }
    turns::set_idle(false);
}

/// The best cost and the bound through time, and the share that follows from them.
pub(crate) struct Pace {
    samples: Vec<Sample>,
    proof_share: f64,
}

#[derive(Clone, Copy)]
struct Sample {
    at_s: f64,
    best: f64,
    bound: f64,
}

impl Default for Pace {
    fn default() -> Self {
        Self { samples: Vec::new(), proof_share: IN_REACH }
    }
}

impl Pace {
    pub fn proof_share(&self) -> f64 {
        self.proof_share
    }

    pub fn observe(&mut self, at_s: f64, run: &Run) {
        // A schedule that the tree finds closes the gap as a rise of its bound would, and is no credit to the search.
        let [best, bound, cutoff] = [run.best_cost(), run.bound(), run.cutoff()].map(|cost| cost + run.proofs_gain());
        self.note(Sample { at_s, best, bound }, cutoff, run.time_limit_s());
    }

    /// A bound rises by about as much each time that the time doubles, so the last doubling tells what is in reach.
    fn note(&mut self, now: Sample, cutoff: f64, limit_s: f64) {
        if self.samples.last().is_some_and(|last| now.at_s < 1.1 * last.at_s) {
            return;
        }
        self.samples.push(now);
        let before = |share: f64| self.samples.iter().rev().find(|sample| sample.at_s <= share * now.at_s);
        let (Some(half), Some(quarter)) = (before(0.5), before(0.25)) else { return };
        // Bounds rise in steps, so two doublings are looked at too.
        let rise = (now.bound - half.bound).max((now.bound - quarter.bound) / 2.0);
        let doublings_left = (limit_s / now.at_s).log2().max(0.0);
        let is_all_but_closed = cutoff - now.bound <= ALL_BUT_CLOSED * now.best.abs();
        let is_near = now.best - now.bound < NEAR * now.best.abs();
        let is_in_reach = now.bound + rise * doublings_left >= cutoff;
        // A search that gains far less than the bound does is as good as stalled.
        let is_stalled = now.best.is_finite() && half.best - now.best <= 0.02 * rise.max(0.0).min(cutoff - now.bound);
        self.proof_share = match (is_in_reach, is_stalled) {
            _ if !now.best.is_finite() => SEARCH_PAYS,
            _ if is_all_but_closed => IN_REACH_AND_STALLED,
            (true, true) => IN_REACH_AND_STALLED,
            (true, false) => IN_REACH,
            (false, true) => STALLED,
            (false, false) if is_near && half.best - now.best > (5.0 * rise).max(BRISK_GAIN * now.best.abs()) => {
                SEARCH_PAYS_MOST
            }
            (false, false) => SEARCH_PAYS,
        };
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use parking_lot::Mutex;

    use super::*;
    use crate::effort;

    fn share_after(best: impl Fn(f64) -> f64, bound: impl Fn(f64) -> f64) -> f64 {
        let mut pace = Pace::default();
        for at_s in (1..=100).map(|step| f64::from(step) / 100.0) {
            pace.note(Sample { at_s, best: best(at_s), bound: bound(at_s) }, best(at_s), 64.0);
        }
        pace.proof_share()
    }

    #[test]
    fn the_share_follows_the_pace_of_the_bound_and_the_stall_of_the_search() {
        let (improving, brisk, slow) =
            (|at_s: f64| 101.0 - at_s, |at_s: f64| 97.0 + at_s.log2(), |at_s: f64| 80.0 + at_s.log2());
        assert_eq!(share_after(|_| 100.0, brisk), IN_REACH_AND_STALLED);
        assert_eq!(share_after(improving, brisk), IN_REACH);
        assert_eq!(share_after(|_| 100.0, slow), STALLED);
        assert_eq!(share_after(improving, slow), SEARCH_PAYS);
        assert_eq!(share_after(improving, |_| 95.0), SEARCH_PAYS);
        assert_eq!(share_after(|at_s| 104.0 - 4.0 * at_s, |_| 95.0), SEARCH_PAYS_MOST);
        assert_eq!(share_after(|_| f64::INFINITY, brisk), SEARCH_PAYS);
    }

    #[test]
    fn on_one_thread_search_and_proof_take_the_same_turns_every_time_and_never_run_together() {
        let order = || {
            let (order, running) = (Mutex::new(String::new()), AtomicUsize::new(0));
            let steps = |run: &Run, letter: char| {
                for _ in (0..200).take_while(|_| !run.stopped()) {
                    assert_eq!(running.fetch_add(1, SeqCst), 0);
                    order.lock().push(letter);
                    effort::spend(100_000);
                    running.fetch_sub(1, SeqCst);
                }
            };
            portfolio(&Run::for_tests(), |run, _| steps(run, 'p'), |run, _| steps(run, 's'));
            order.into_inner()
        };
        // Each solve begins on a fresh thread, whose effort clock is at 0.
        let order = || std::thread::spawn(order).join().unwrap();
        let first = order();
        assert!(first.len() == 400 && first.matches("ps").count() > 5, "{first}");
        assert_eq!(first, order());
    }
}
