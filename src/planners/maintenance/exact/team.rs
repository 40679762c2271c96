//! Several threads on one proof. Each searches a tree of its own, and gives a node away whenever another is idle.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::branch::Decisions;
use super::listing::Meter;
use super::pricing::Pricer;
use super::relaxation::Relaxation;
use super::{Node, Tree};
use crate::engine::run::Run;
use crate::engine::tree;
use crate::planners::maintenance::board::{Board, lock};
use crate::planners::maintenance::route::Tour;

/// How often an idle thread looks whether the run has stopped.
const PULSE: Duration = Duration::from_millis(10);

pub struct Team<'a, const K: usize> {
    pub(super) board: &'a Board<'a, K>,
    pub(super) pricer: Pricer<'a, K>,
    pub(super) meter: Meter,
    state: Mutex<State<K>>,
    changed: Condvar,
    is_brisk: AtomicBool,
}

struct State<const K: usize> {
    waiting: Vec<Handover<K>>,
    /// For each thread that has a tree, its bound.
    working: Vec<Option<f64>>,
    /// The least bound of the trees that have ended.
    ended: f64,
    idle: usize,
}

/// A node that is waiting for a thread, with columns to start from.
pub(super) struct Handover<const K: usize> {
    pub node: Node<K>,
    pub bound: f64,
    pub tours: Vec<Tour<K>>,
}

impl<'a, const K: usize> Team<'a, K> {
    /// `None` if the plan is too large to try.
    pub fn new(board: &'a Board<K>, run: &Run) -> Option<Self> {
        let instance = Some(board.instance).filter(|instance| Relaxation::suits(instance))?;
        let root = Node {
            decisions: Decisions::default(),
            listings: vec![None; instance.shifts.len()],
            complete_below: f64::INFINITY,
        };
        let waiting = vec![Handover { node: root, bound: f64::NEG_INFINITY, tours: Vec::new() }];
        let state = Mutex::new(State { waiting, working: vec![None; run.threads], ended: f64::INFINITY, idle: 0 });
        Some(Self {
            board,
            pricer: Pricer::new(instance),
            meter: Meter::default(),
            state,
            changed: Condvar::new(),
            is_brisk: AtomicBool::new(false),
        })
    }

    /// Works on the proof until it ends, or no node comes for `patience_s`. Gives whether the proof still goes on.
    pub fn work(&self, thread: usize, patience_s: f64, run: &Run) -> bool {
        let mut own = None;
        while let Some(Handover { node, bound, tours }) = self.next(thread, &run.for_at_most(patience_s)) {
            let own = own.get_or_insert_with(|| Tree::new(self));
            own.relaxation.add(self.board.instance, tours.into_iter().chain(self.board.best().unwrap_or_default()));
            let reached = tree::search(own, node, run, |better| {
                self.update(run, |state| state.working[thread] = Some(better.max(bound)));
            });
            self.update(run, |state| {
                (state.working[thread], state.ended) = (None, state.ended.min(reached.max(bound)))
            });
            self.changed.notify_all();
        }
        !lock(&self.state).is_over()
    }

    /// Whether the proof is branching, and its nodes are quick enough for it to be within reach.
    pub fn is_brisk(&self) -> bool {
        self.is_brisk.load(Relaxed)
    }

    pub(super) fn set_brisk(&self, is_brisk: bool) {
        self.is_brisk.store(is_brisk, Relaxed);
    }

    /// How many threads are waiting for a node. Pricing may use their cores meanwhile.
    pub(super) fn idle(&self) -> usize {
        let state = lock(&self.state);
        state.idle.saturating_sub(state.waiting.len())
    }

    pub(super) fn hand_over(&self, handover: Handover<K>) {
        lock(&self.state).waiting.push(handover);
        self.changed.notify_all();
    }

    fn next(&self, thread: usize, run: &Run) -> Option<Handover<K>> {
        let mut state = lock(&self.state);
        state.idle += 1;
        while state.waiting.is_empty() && !state.is_over() && !run.stopped() {
            state = self.changed.wait_timeout(state, PULSE).unwrap_or_else(PoisonError::into_inner).0;
        }
        state.idle -= 1;
        let handover = state.waiting.pop_if(|_| !run.stopped())?;
        state.working[thread] = Some(handover.bound);
        Some(handover)
    }

    /// Every schedule lies in a tree or a waiting node, so the least of their bounds holds for the plan.
    fn update(&self, run: &Run, change: impl FnOnce(&mut State<K>)) {
        let mut state = lock(&self.state);
        change(&mut state);
        let open = state.working.iter().flatten().copied().chain(state.waiting.iter().map(|handover| handover.bound));
        let bound = open.fold(state.ended, f64::min);
        if bound == f64::INFINITY && state.is_over() {
            run.prove_infeasible(self.board.instance.conflict());
        } else {
            run.prove_bound(bound);
        }
    }
}

impl<const K: usize> State<K> {
    fn is_over(&self) -> bool {
        self.waiting.is_empty() && self.working.iter().all(Option::is_none)
    }
}
