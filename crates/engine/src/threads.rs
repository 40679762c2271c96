//! Shares out a run's threads: among the parts of one task, or between search and proof.

use parking_lot::Mutex;

use super::run::Run;

/// Some pricers recurse once for each day or stop.
pub const STACK_BYTES: usize = 64 << 20;
/// The share of the time that the proof gets when it has to take turns with the search.
const PROOF_SHARE: f64 = 0.65;

/// Runs `work` on each of `threads` threads, with its number, and waits for them all.
pub fn on_threads(threads: usize, work: impl Fn(usize) + Sync) {
    std::thread::scope(|scope| {
        let work = &work;
        for thread in 1..threads {
            let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
            builder.spawn_scoped(scope, move || work(thread)).expect("the system has room for a solver's threads");
        }
        work(0);
    });
}

/// What `work` makes of each item, in the items' order, unless the run stops first.
pub fn map_on_threads<I: Send, T: Send>(
    threads: usize,
    items: impl ExactSizeIterator<Item = I> + Send,
    run: &Run,
    work: impl Fn(I) -> T + Sync,
) -> Option<Vec<T>> {
    let count = items.len();
    let (items, results) = (Mutex::new(items.enumerate()), Mutex::new(Vec::from_iter((0..count).map(|_| None))));
    on_threads(threads.min(count), |_| {
        for (index, item) in std::iter::from_fn(|| items.lock().next()).take_while(|_| !run.stopped()) {
            let result = work(item);
            results.lock()[index] = Some(result);
        }
    });
    results.into_inner().into_iter().collect()
}

/// Runs `prove` on one thread and `search`, with its thread's number, on the others.
///
/// A proof that gives up hands its thread to the search. On one thread they take turns, the proof first.
/// Find a first schedule before this, in a fixed number of steps, so that a proof on one thread is repeatable.
pub fn portfolio(run: &Run, prove: impl Fn(&Run) + Sync, search: impl Fn(&Run, usize) + Sync) {
    let share = if run.threads == 1 { PROOF_SHARE } else { 1.0 };
    on_threads(run.threads, |thread| {
        if thread == 0 {
            prove(&run.for_at_most(share * run.remaining_s()));
        }
        if !run.stopped() {
            search(run, thread);
        }
    });
}
