//! Searches whole subtrees depth first, on several threads, for schedules below a target.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::{Condvar, Mutex};

use super::branch::{Branch, Chooser};
use super::node::{Bench, Node};
use super::{Interlude, Layout};
use crate::board::Board;
use offing_engine::run::Run;
use offing_engine::simplex::End;

/// The memory for the nodes that all threads have waiting.
const MOST_BYTES: usize = 600 << 20;
/// More threads would each have too little of that.
pub const MOST_DIVERS: usize = 8;

pub struct Diver<'a> {
    pub bench: Bench<'a>,
    chooser: Chooser,

    thread: usize,
    interlude: Interlude<'a>,
    next_pause: u64,
}

impl<'a> Diver<'a> {
    pub fn new(thread: usize, layout: &'a Layout, interlude: Interlude<'a>) -> Self {
        Self { bench: Bench::new(layout), chooser: Chooser::default(), thread, interlude, next_pause: 0 }
    }

    fn is_due(&self) -> bool {
        self.bench.scratch.work > self.next_pause
    }

    pub fn pause_if_due(&mut self, fleets: &[Vec<usize>]) {
        if self.is_due() {
            self.next_pause = (self.interlude)(self.thread, self.bench.scratch.work, fleets);
        }
    }
}

/// A node, and the branch that is still to be applied to it.
struct Task {
    node: Node,
    branch: Option<(Branch, bool)>,
}

/// One search below a target.
pub struct Round<'a> {
    board: &'a Board<'a>,
    run: &'a Run,
    target: f64,
    shared: Mutex<Shared<'a>>,
    changed: Condvar,
    /// The threads that are waiting for a task.
    idle: AtomicUsize,
}

struct Shared<'a> {
    roots: std::vec::IntoIter<&'a Node>,
    spare: Vec<Task>,
    busy: usize,
    /// The least bound of a node that had to be given up.
    given_up: f64,
}

impl<'a> Round<'a> {
    pub fn new(roots: Vec<&'a Node>, target: f64, board: &'a Board, run: &'a Run) -> Self {
        let shared = Shared { roots: roots.into_iter(), spare: Vec::new(), busy: 0, given_up: f64::INFINITY };
        Self { board, run, target, shared: Mutex::new(shared), changed: Condvar::new(), idle: AtomicUsize::new(0) }
    }

    /// What the round has proven for all its roots, once every thread has finished.
    pub fn proven(self) -> f64 {
        let cutoff = self.cutoff();
        self.shared.into_inner().given_up.min(cutoff)
    }

    fn cutoff(&self) -> f64 {
        self.target.min(self.board.cutoff())
    }

    pub fn work(&self, diver: &mut Diver, fleets: &[Vec<usize>]) {
        while let Some(task) = self.next_task() {
            let mut stack = VecDeque::from([task]);
            while let Some(task) = stack.pop_back() {
                self.expand(task, &mut stack, diver);
                if diver.is_due() {
                    self.shared.lock().spare.extend(stack.drain(..));
                } else if stack.len() > 1 && self.idle.load(Relaxed) > 0 {
                    // The oldest task is the largest, so it is the one to hand over.
                    self.shared.lock().spare.extend(stack.pop_front());
                    self.changed.notify_one();
                }
            }
            self.shared.lock().busy -= 1;
            self.changed.notify_all();
            diver.pause_if_due(fleets);
        }
    }

    fn next_task(&self) -> Option<Task> {
        let mut shared = self.shared.lock();
        loop {
            let task = shared
                .spare
                .pop()
                .or_else(|| shared.roots.next().map(|root| Task { node: root.clone(), branch: None }));
            if task.is_some() || shared.busy == 0 {
                shared.busy += usize::from(task.is_some());
                return task;
            }
            self.idle.fetch_add(1, Relaxed);
            self.changed.wait(&mut shared);
            self.idle.fetch_sub(1, Relaxed);
        }
    }

    fn expand(&self, Task { mut node, branch }: Task, stack: &mut VecDeque<Task>, diver: &mut Diver) {
        let (cutoff, before, bench) = (self.cutoff(), node.lp.objective(), &mut diver.bench);
        if node.bound >= cutoff {
            return;
        }

        if let Some((branch, up)) = branch {
            branch.apply(up, &mut node, bench);
        }
        let end = node.solve(cutoff, bench, self.run);
        if let Some((branch, up)) = branch {
            diver.chooser.record(&branch, up, if end == End::Beyond { cutoff } else { node.lp.objective() } - before);
        }
        if end == End::Beyond {
            return;
        }
        let has_room = node.bytes() + stack.iter().map(|task| task.node.bytes()).sum::<usize>()
            < MOST_BYTES / self.run.threads.min(MOST_DIVERS);
        if end == End::Unfinished || !has_room || !node.narrow(cutoff, bench, self.run) {
            return self.give_up(&node);
        }
        match diver.chooser.choose(&node, cutoff, bench) {
            Some((branch, up)) => {
                stack.push_back(Task { node: node.clone(), branch: Some((branch, !up)) });
                stack.push_back(Task { node, branch: Some((branch, up)) });
            }
            None => {
                let voyages: Vec<_> = node.used(bench.layout).map(|(voyage, day, ..)| (voyage, day)).collect();
                let cost = bench.layout.charters(&node.lp, &voyages).and_then(|charters| self.board.offer(&charters));
                // The schedule closes the node only if it is as good as the node's certified bound.
                if cost.is_none_or(|cost| cost > node.bound + 1e3 * bench.layout.noise + 1e-9 * cost.abs() + 1e-6) {
                    self.give_up(&node);
                }
            }
        }
    }

    fn give_up(&self, node: &Node) {
        let mut shared = self.shared.lock();
        shared.given_up = shared.given_up.min(node.bound);
    }
}
