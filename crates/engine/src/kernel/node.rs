//! A node of the tree, as it waits and as it is solved.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::Kernel;
use super::branching::{Origin, Quantity, Restriction};
use super::cutting::Rounds;
use super::decomposition::Decomposition;
use super::master::{Added, Master, Outline};
use super::pool::{List, Metered};
use crate::run::Run;

/// Waiting nodes keep whole masters while the tree holds less than this share of its memory.
const ROOMY: f64 = 0.25;

/// The schedules that a node holds, beside what its master's bounds say.
pub struct Domain<D: Decomposition> {
    pub rules: D::Rules,
    pub list: Option<List<D>>,
    /// Those that cost this much or more are another node's.
    pub ceiling: f64,
    /// Some that cost this much or more have been fixed away, so no higher bound can be claimed.
    pub cap: f64,
    pub depth: usize,
    /// No split but urgent ones leads to it, so its cuts serve as many nodes as a root's do.
    pub is_trunk: bool,
}

pub struct Node<D: Decomposition> {
    pub domain: Domain<D>,
    /// Its parent's master. The root has none.
    pub start: Option<Arc<Metered<Start<D>>>>,
    /// What its branch does to the master's bounds. Its decisions are in the domain's rules already.
    pub bounds: Vec<(Quantity<D::Row>, f64, f64)>,
    pub has_new_rules: bool,
    pub origin: Option<Origin>,
    /// Where its cutting stood, if it has made way for a node with a lower bound.
    pub paused: Option<Rounds>,
}

pub enum Start<D: Decomposition> {
    Whole(Box<Master<D>>),
    Lean(Outline<D>),
}

/// A node in a thread's hands.
pub struct Active<D: Decomposition> {
    pub domain: Domain<D>,
    pub master: Master<D>,
    /// No schedule that the domain still holds costs less.
    pub bound: f64,
}

impl<D: Decomposition> Clone for Domain<D> {
    fn clone(&self) -> Self {
        Self { rules: self.rules.clone(), list: self.list.clone(), ..*self }
    }
}

impl<D: Decomposition> Clone for Active<D> {
    fn clone(&self) -> Self {
        Self { domain: self.domain.clone(), master: self.master.clone(), bound: self.bound }
    }
}

impl<D: Decomposition> Node<D> {
    pub fn root(rules: D::Rules, list: Option<List<D>>) -> Self {
        Self::new(Domain { rules, list, ceiling: f64::INFINITY, cap: f64::INFINITY, depth: 0, is_trunk: true }, None)
    }

    pub fn new(domain: Domain<D>, start: Option<Arc<Metered<Start<D>>>>) -> Self {
        Self { domain, start, bounds: Vec::new(), has_new_rules: false, origin: None, paused: None }
    }

    pub fn restrict(&mut self, decomposition: &D, restrictions: &[Restriction<D>]) {
        for restriction in restrictions {
            match restriction {
                Restriction::Bounds(quantity, lower, upper) => self.bounds.push((quantity.clone(), *lower, *upper)),
                Restriction::Rule(decision) => {
                    decomposition.decide(&mut self.domain.rules, decision);
                    self.has_new_rules = true;
                }
            }
        }
    }

    /// The node with its master, and whether its bounds leave any room.
    pub fn activate(mut self, bound: f64, kernel: &Kernel<D>) -> (Active<D>, bool) {
        let Kernel { decomposition, program, .. } = kernel;
        let master = match self.start.take().map(Arc::try_unwrap) {
            None => Master::new(program),
            Some(Ok(Metered { value: Start::Whole(master), .. })) => *master,
            Some(Ok(own)) => own.value.copy(decomposition, program),
            Some(Err(shared)) => shared.value.copy(decomposition, program),
        };
        self.activate_on(master, bound, kernel)
    }

    pub fn activate_on(self, mut master: Master<D>, bound: f64, kernel: &Kernel<D>) -> (Active<D>, bool) {
        let (decomposition, Self { mut domain, bounds, has_new_rules, .. }) = (kernel.decomposition, self);
        if has_new_rules {
            master.restrict(|column| decomposition.allows(&domain.rules, column));
            if let Some(list) = &mut domain.list {
                list.restrict(|column| decomposition.allows(&domain.rules, column), &kernel.memory);
            }
        }
        let has_room = bounds.into_iter().all(|(quantity, lower, upper)| match quantity {
            Quantity::Row(row) => master.narrow_row(row, lower, upper),
            Quantity::Variable(index) => master.narrow_variable(index, lower, upper),
            Quantity::Measure(row) => match master.position(&row) {
                Some(index) => {
                    let first = master.static_rows();
                    master.added[index - first].is_cut = false;
                    master.narrow_row(index, lower, upper)
                }
                None => {
                    master.add_rows(decomposition, vec![(Added { row, is_cut: false }, lower, upper)]);
                    true
                }
            },
        });
        (Active { domain, master, bound }, has_room)
    }
}

impl<D: Decomposition> Start<D> {
    /// A master for children to start from, as whole as the tree's memory allows.
    pub fn keep(mut master: Master<D>, kernel: &Kernel<D>) -> Arc<Metered<Self>> {
        if kernel.memory_share() < ROOMY {
            let bytes = master.bytes();
            return Metered::new(Self::Whole(Box::new(master)), bytes, &kernel.memory);
        }
        master.thin_out(master.lp.rows(), f64::INFINITY);
        let outline = master.outline();
        let bytes = outline.bytes();
        Metered::new(Self::Lean(outline), bytes, &kernel.memory)
    }

    fn copy(&self, decomposition: &D, program: &super::Program) -> Master<D> {
        match self {
            Self::Whole(master) => Master::clone(master),
            Self::Lean(outline) => outline.fill_in(decomposition, program),
        }
    }
}

impl<D: Decomposition> Active<D> {
    /// No schedule that costs this much is of interest here.
    pub fn cutoff(&self, kernel: &Kernel<D>, run: &Run) -> f64 {
        run.cutoff().min(self.domain.ceiling).min(kernel.program.ceiling)
    }

    /// What the bound proves of all the node's schedules.
    pub fn claim(&self, kernel: &Kernel<D>) -> f64 {
        let is_empty = self.bound >= self.domain.ceiling.min(kernel.program.ceiling);
        self.domain.cap.min(if is_empty { f64::INFINITY } else { self.bound })
    }

    /// The LP's value.
    pub fn value(&self, kernel: &Kernel<D>) -> f64 {
        kernel.program.offset + self.master.lp.objective()
    }

    /// How far the LP's value has to rise. Without a schedule to go by, that is a guess.
    pub fn gap(&self, kernel: &Kernel<D>, run: &Run) -> f64 {
        let value = self.value(kernel);
        let guess = if run.best_cost().is_finite() { f64::INFINITY } else { 0.05 * value.abs() };
        (self.cutoff(kernel, run) - value).min(guess).max(10.0 * self.master.lp.tolerance())
    }
}

impl<D: Decomposition> Kernel<'_, D> {
    /// How much of its memory the tree holds, as a share.
    pub(super) fn memory_share(&self) -> f64 {
        self.memory.load(Relaxed) as f64 / self.parameters.memory_bytes as f64
    }
}
