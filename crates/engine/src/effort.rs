//! A clock that counts work, in nanoseconds of a typical core. Solvers that take turns on one thread go by it,
//! so that a run is repeatable. It only shares out time, so a rough count will do.

use std::cell::Cell;

thread_local! {
    static SPENT: Cell<u64> = const { Cell::new(0) };
}

#[inline]
pub fn spend(nanoseconds: usize) {
    SPENT.set(SPENT.get() + nanoseconds as u64);
}

/// What this thread has spent, in seconds.
pub fn spent_s() -> f64 {
    SPENT.get() as f64 * 1e-9
}
