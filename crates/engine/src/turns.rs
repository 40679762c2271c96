//! How a search and a proof take turns on one core.
//!
//! Each has a thread of its own, but only the one that holds the core runs. It hands the core over inside
//! [`Run::stopped`], so neither needs to know of the other. Never call that while holding a lock.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex, MutexGuard};

use crate::portfolio::Pace;
use crate::run::Run;

/// A turn lasts this share of the time so far, within these limits.
const TURN: f64 = 0.05;
const SHORTEST_TURN_S: f64 = 5e-4;
const LONGEST_TURN_S: f64 = 0.01;
/// A proof that holds a node gets at least this share of its core, since the whole tree's bound waits for it.
const LEAST_BUSY_SHARE: f64 = 0.15;
/// About what it takes to start a thread.
pub const THREAD_S: f64 = 3e-4;
/// A thread whose partner has shown no sign of life for this long takes the core.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Proof,
    Search,
}

pub(crate) struct Cores {
    cores: Vec<(Mutex<Core>, Condvar)>,
    pace: Mutex<Pace>,
}

struct Core {
    holder: Role,
    /// By role.
    is_present: [bool; 2],
    /// The time that the proof is owed, or owes.
    credit_s: f64,
    used_s: f64,
    is_idle: bool,
    is_lent: bool,
}

struct Seat {
    cores: Arc<Cores>,
    index: usize,
    role: Role,
    began_s: f64,
}

thread_local! {
    static SEAT: RefCell<Option<Seat>> = const { RefCell::new(None) };
    /// When this thread's turn ends: on the run's work clock, and at the latest.
    static TURN_ENDS: Cell<Option<(f64, Instant)>> = const { Cell::new(None) };
    static WAITED: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// Frees the core for the partner, even after a panic.
struct Leaving;

impl Role {
    fn partner(self) -> Self {
        if self == Self::Proof { Self::Search } else { Self::Proof }
    }
}

impl Cores {
    pub fn new(count: usize, has_search: bool) -> Arc<Self> {
        let core = |index| Core {
            holder: if index == 0 || !has_search { Role::Proof } else { Role::Search },
            is_present: [true, has_search],
            credit_s: 0.0,
            used_s: 0.0,
            is_idle: index > 0,
            is_lent: false,
        };
        let cores = (0..count).map(|index| (Mutex::new(core(index)), Condvar::new())).collect();
        Arc::new(Self { cores, pace: Mutex::default() })
    }

    /// Does `work` on this thread, in its role's turns on one core.
    pub fn seat(self: &Arc<Self>, index: usize, role: Role, run: &Run, work: impl FnOnce()) {
        let mut seat = Seat { cores: self.clone(), index, role, began_s: 0.0 };
        seat.await_turn(self.cores[index].0.lock(), run);
        SEAT.set(Some(seat));
        let _leaving = Leaving;
        work();
    }

    /// The first cores prove, and the last search.
    fn proof_share(&self, index: usize) -> f64 {
        (self.pace.lock().proof_share() * self.cores.len() as f64 - index as f64).clamp(0.0, 1.0)
    }
}

impl Seat {
    /// Books the turn that ends, and waits if the next is the partner's.
    fn end_turn(&mut self, gives_way: bool, run: &Run) {
        let (cores, used_s) = (self.cores.clone(), (run.clock_s() - self.began_s).max(0.0));
        let (share, mut core) = (cores.proof_share(self.index), cores.cores[self.index].0.lock());
        let share = if core.is_idle { share } else { share.max(LEAST_BUSY_SHARE) };
        core.credit_s += used_s * if self.role == Role::Search { share } else { share - 1.0 };
        core.used_s += used_s.max(f64::EPSILON * core.used_s).max(1e-9);
        core.credit_s = core.credit_s.clamp(-0.1 * core.used_s, 0.1 * core.used_s);
        if self.index == 0 {
            cores.pace.lock().observe(core.used_s, run);
        }
        let is_owed = share >= 1.0 || (share > 0.0 && core.credit_s > 0.0);
        let next = if is_owed && !gives_way { Role::Proof } else { Role::Search };
        if core.holder == self.role && next != self.role && core.is_present[next as usize] {
            core.holder = next;
            cores.cores[self.index].1.notify_all();
        }
        self.await_turn(core, run);
    }

    fn await_turn(&mut self, mut core: MutexGuard<Core>, run: &Run) {
        let (changed, role) = (&self.cores.cores[self.index].1, self.role);
        let must_wait = |core: &mut Core| core.holder != role || core.is_lent;
        if must_wait(&mut core) {
            let (_pause, began) = (run.watch().pause(), Instant::now());
            while let seen = core.used_s
                && changed.wait_while_for(&mut core, must_wait, PATIENCE).timed_out()
                && core.used_s != seen
            {}
            core.holder = role;
            WAITED.set(WAITED.get() + began.elapsed());
        }
        let turn_s = (TURN * core.used_s).clamp(SHORTEST_TURN_S, LONGEST_TURN_S);
        self.began_s = run.clock_s();
        // The wall clock only steps in for work that the effort clock does not count.
        TURN_ENDS.set(Some((self.began_s + turn_s, Instant::now() + PATIENCE / 2)));
    }
}

impl Drop for Leaving {
    fn drop(&mut self) {
        TURN_ENDS.set(None);
        if let Some(Seat { cores, index, role, .. }) = SEAT.take() {
            let mut core = cores.cores[index].0.lock();
            (core.is_present[role as usize], core.holder) = (false, role.partner());
            cores.cores[index].1.notify_all();
        }
    }
}

/// How long this thread has waited for its turns.
pub(crate) fn waited() -> Duration {
    WAITED.get()
}

pub(crate) fn is_proving() -> bool {
    SEAT.with_borrow(|seat| seat.as_ref().is_some_and(|seat| seat.role == Role::Proof))
}

/// Ends this thread's turn if it is up.
pub(crate) fn check(now: Instant, run: &Run) {
    if TURN_ENDS.get().is_some_and(|(ends_s, latest)| run.clock_at(now) >= ends_s || now >= latest) {
        SEAT.with_borrow_mut(|seat| seat.iter_mut().for_each(|seat| seat.end_turn(false, run)));
    }
}

/// Says whether this thread's proof is between nodes.
pub(crate) fn set_idle(is_idle: bool) {
    SEAT.with_borrow(|seat| {
        let proving = seat.iter().filter(|seat| seat.role == Role::Proof);
        proving.for_each(|seat| seat.cores.cores[seat.index].0.lock().is_idle = is_idle);
    });
}

/// Gives the search a turn while the proof has nothing to do. False if there is no search to give it to.
pub(crate) fn stand_by(run: &Run) -> bool {
    SEAT.with_borrow_mut(|seat| {
        let has_search = |seat: &&mut Seat| seat.cores.cores[seat.index].0.lock().is_present[Role::Search as usize];
        let seat = seat.as_mut().filter(|seat| seat.role == Role::Proof).filter(has_search);
        seat.map(|seat| seat.end_turn(true, run)).is_some()
    })
}

/// Runs `work` with the number of threads that it may use: its own, and those whose proofs have no node and are owed time.
/// Their searches wait meanwhile.
pub fn with_spare_threads<T>(work: impl FnOnce(usize) -> T) -> T {
    let own = SEAT.with_borrow(|seat| Some((seat.as_ref()?.cores.clone(), seat.as_ref()?.index, seat.as_ref()?.role)));
    let Some((cores, own, Role::Proof)) = own else { return work(1) };
    let lend = |index: &usize| {
        let mut core = cores.cores[*index].0.lock();
        let is_spare =
            core.is_idle && !core.is_lent && (core.credit_s > 0.0 || !core.is_present[Role::Search as usize]);
        core.is_lent |= is_spare;
        is_spare
    };
    let (lent, began) =
        (Vec::from_iter((0..cores.cores.len()).filter(|index| *index != own).filter(lend)), Instant::now());
    let result = work(1 + lent.len());
    for index in lent {
        let (share, mut core) = (cores.proof_share(index), cores.cores[index].0.lock());
        core.is_lent = false;
        core.credit_s -= began.elapsed().as_secs_f64() * (1.0 - share);
        cores.cores[index].1.notify_all();
    }
    result
}
