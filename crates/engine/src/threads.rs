//! Runs the parts of one task on several threads.

use parking_lot::Mutex;

use super::run::Run;

/// Some pricers recurse once for each day or stop.
pub const STACK_BYTES: usize = 64 << 20;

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
