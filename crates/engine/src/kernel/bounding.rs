//! The root's first bounds, long before pricing has converged.
//!
//! Duals that still price some column far below 0 prove little, since every column of a schedule might be as cheap. So
//! the duals that are priced go only a part of the way there from those of the best bound (the in-out method of
//! Ben-Ameur and Neto 2007). They are quicker to price too.

use super::decomposition::Decomposition;
use super::generation::Progress;
use super::node::Active;
use super::pricing::At;
use super::worker::Worker;
use crate::run::Run;

/// The first bound is asked for after this much work, and bounds take about this share of the time from then on.
const FIRST_BOUND_S: f64 = 0.05;
const SHARE: f64 = 0.2;

#[derive(Default)]
pub struct Bounding {
    /// How long after the thread began the next is due, on [`Run::clock_s`].
    due_s: f64,
    /// The static rows' duals of the best bound. They are 0 at first.
    pub inner: Vec<f64>,
    /// How many tries in a row have not beaten it.
    failures: i32,
}

impl<D: Decomposition> Worker<'_, D> {
    /// Until the root has first converged, calls the bounding stage whenever the others have had their share of the time.
    pub fn bound_early(&mut self, node: &mut Active<D>, smoothing: f64, progress: &mut Progress, run: &Run) {
        let (spent_s, parameters) = (run.clock_s() - self.began_s, &self.kernel.parameters);
        let has_converged = self.unburdened_pricing_s.is_some();
        let is_due = node.domain.depth == 0 && !has_converged && spent_s >= self.bounding.due_s.max(FIRST_BOUND_S);
        let Some(stage) = parameters.bounding_stage.filter(|_| is_due) else { return };
        let stride = parameters.bounding_stride.powi(1 + self.bounding.failures);
        let outer = node.master.smoothed(if node.master.centre.is_empty() { 0.0 } else { smoothing });
        let inner = self.bounding.inner.iter().chain(std::iter::repeat(&0.0));
        let mut duals =
            node.master.signed(outer.iter().zip(inner).map(|(outer, inner)| inner + stride * (outer - inner)));
        let before = node.bound;
        self.price_stage(node, stage, At::Bounding(&duals), true, progress, &run.for_work(4.0 * SHARE * spent_s));
        if node.bound > before {
            duals.truncate(node.master.static_rows());
            (self.bounding.inner, self.bounding.failures) = (duals, (self.bounding.failures - 1).max(0));
        } else {
            self.bounding.failures = (self.bounding.failures + 1).min(3);
        }
        let took_s = run.clock_s() - self.began_s - spent_s;
        self.bounding.due_s = spent_s + (took_s / SHARE).max(0.2 * spent_s);
    }
}
