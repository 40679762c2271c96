//! Where solvers put their schedules. Each passes the checker before it counts.

use std::sync::Arc;

use parking_lot::Mutex;

use super::run::{Proof, Run};

/// The checker's word on a valid schedule.
pub struct Verdict {
    pub cost: f64,
    /// Among schedules of one cost, the highest wins.
    pub preference: usize,
}

type Judge<Z> = Box<dyn Fn(&Z) -> Result<Verdict, String> + Send + Sync>;
type Kept<Z> = Option<(Arc<Z>, usize)>;

/// Keeps the best schedule, of type `Z`, of a run.
pub struct Sink<Z> {
    run: Run,
    judge: Judge<Z>,
    kept: Mutex<Kept<Z>>,
}

impl<Z> Sink<Z> {
    pub fn new(run: Run, judge: impl Fn(&Z) -> Result<Verdict, String> + Send + Sync + 'static) -> Self {
        Self { run, judge: Box::new(judge), kept: Mutex::new(None) }
    }

    /// Offers a whole schedule, fixed trips included, that the solver holds to be valid. A refusal is a fault.
    /// Checking takes time, so compare with [`Run::best_cost`] first. Gives the checker's cost.
    pub fn offer(&self, schedule: Z) -> Option<f64> {
        self.try_offer(schedule)
            .map_err(|cause| self.run.fault(format!("the checker refused a schedule: {cause}")))
            .ok()
    }

    /// Offers a schedule that may well be invalid. Gives the checker's cost, or its first complaint.
    pub fn try_offer(&self, schedule: Z) -> Result<f64, String> {
        let Verdict { cost, preference } = (self.judge)(&schedule)?;
        let mut kept = self.kept.lock();
        let (best, tie) = (self.run.best_cost(), 1e-10 * cost.abs().max(1.0));
        if kept.as_ref().is_none_or(|(_, held)| cost < best - tie || (cost <= best + tie && preference > *held)) {
            *kept = Some((Arc::new(schedule), preference));
            self.run.record_schedule(cost);
        }
        Ok(cost)
    }

    pub fn best(&self) -> Option<Arc<Z>> {
        self.snapshot().0
    }

    /// The best schedule, and the proof that belongs with it.
    pub fn snapshot(&self) -> (Option<Arc<Z>>, Proof) {
        let kept = self.kept.lock();
        (kept.as_ref().map(|(schedule, _)| schedule.clone()), self.run.proof())
    }
}
