//! Watching a solve: what it has counted, and where its time went.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use offing_model::stats::TimeSpent;

/// A phase that goes on is booked at least this often, so that reports on the way see it.
const BOOKING: Duration = Duration::from_millis(20);

/// The fields of [`TimeSpent`].
#[derive(Clone, Copy)]
pub enum Phase {
    Search,
    Master,
    Pricing,
    Cuts,
    Enumeration,
    Branching,
    Bounding,
}

#[derive(Clone, Copy)]
pub enum Count {
    Nodes,
    Columns,
    Cuts,
}

#[derive(Default)]
pub struct Watch {
    nanoseconds: [AtomicU64; 7],
    counts: [AtomicU64; 3],
}

/// What a thread is at, and whether that also takes the time of phases begun inside it.
type Current = Option<(Phase, bool)>;

thread_local! {
    static CURRENT: Cell<(Current, Option<Instant>)> = const { Cell::new((None, None)) };
}

/// Puts the thread back in its earlier phase when it is dropped.
#[must_use]
pub struct PhaseGuard<'a>(&'a Watch, Current);

impl Watch {
    pub(crate) fn enter(&self, phase: Phase, takes_all: bool) -> PhaseGuard<'_> {
        let earlier = CURRENT.get().0;
        self.switch(earlier.filter(|(_, takes_all)| *takes_all).or(Some((phase, takes_all))), Instant::now());
        PhaseGuard(self, earlier)
    }

    /// For a thread that waits for its turn.
    pub(crate) fn pause(&self) -> PhaseGuard<'_> {
        let earlier = CURRENT.get().0;
        self.switch(None, Instant::now());
        PhaseGuard(self, earlier)
    }

    pub(crate) fn tick(&self, now: Instant) {
        if let (current @ Some(_), Some(since)) = CURRENT.get()
            && now - since > BOOKING
        {
            self.switch(current, now);
        }
    }

    pub(crate) fn add(&self, count: Count, amount: u64) {
        self.counts[count as usize].fetch_add(amount, Relaxed);
    }

    pub fn count(&self, count: Count) -> u64 {
        self.counts[count as usize].load(Relaxed)
    }

    pub fn time_spent(&self) -> TimeSpent {
        let [search, master, pricing, cuts, enumeration, branching, bounding] =
            self.nanoseconds.each_ref().map(|spent| (spent.load(Relaxed) / 1_000) as f64 / 1e6);
        TimeSpent { search, master, pricing, cuts, enumeration, branching, bounding }
    }

    fn switch(&self, next: Current, now: Instant) {
        if let (Some((phase, _)), Some(since)) = CURRENT.replace((next, Some(now))) {
            self.nanoseconds[phase as usize].fetch_add((now - since).as_nanos() as u64, Relaxed);
        }
    }
}

impl Drop for PhaseGuard<'_> {
    fn drop(&mut self) {
        self.0.switch(self.1, Instant::now());
    }
}
