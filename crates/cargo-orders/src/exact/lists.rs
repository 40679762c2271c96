//! Lists of all the routes under a reduced cost: when they are worth making, and what they may hold.

use std::ops::Range;
use std::sync::{Arc, Weak};

use super::super::instance::Route;
use super::branching::Decision;
use super::prices::Prices;
use super::pricing::Pricer;
use offing_engine::run::Run;

/// The most sequences in a quick try at a list, and in a patient one.
const QUICK: usize = 60_000;
const PATIENT: usize = 200_000;
/// The most routes in the lists of all open nodes.
const MOST_HELD: usize = 4_000_000;
/// A patient list goes this share of the way from what is proven to the best schedule.
const STRIDE: f64 = 0.35;

pub type Routes = Vec<Arc<Route>>;

pub struct Lists {
    /// Each sort of try is made only below its gap here, which falls each time that there are too many routes.
    quick_gap: f64,
    patient_gap: f64,
    held: Vec<Weak<Routes>>,
}

impl Default for Lists {
    fn default() -> Self {
        Self { quick_gap: f64::INFINITY, patient_gap: f64::INFINITY, held: Vec::new() }
    }
}

impl Lists {
    /// Small plans then take the way of large ones.
    #[cfg(test)]
    pub fn never_quick() -> Self {
        Self { quick_gap: f64::NEG_INFINITY, ..Self::default() }
    }

    /// The routes with a reduced cost below `gap`.
    pub fn quickly(
        &mut self,
        pricer: &Pricer,
        decisions: &[Decision],
        prices: &Prices,
        gap: f64,
        run: &Run,
    ) -> Option<Arc<Routes>> {
        (gap < self.quick_gap && self.has_room()).then_some(())?;
        let routes = pricer.enumerate(&pricer.networks(decisions), prices, gap, QUICK, run);
        if routes.is_none() {
            self.quick_gap = 0.6 * gap;
        }
        routes.map(Arc::new)
    }

    /// A reduced cost well above the start of `gaps` and no higher than its end, and the routes below that.
    pub fn patiently(
        &mut self,
        pricer: &Pricer,
        decisions: &[Decision],
        prices: &Prices,
        gaps: Range<f64>,
        run: &Run,
    ) -> Option<(f64, Arc<Routes>)> {
        let reach = (2.0 * gaps.start + STRIDE * (gaps.end - gaps.start)).min(gaps.end).min(self.patient_gap);
        let is_worthwhile = reach == gaps.end || reach > (1.5 * gaps.start).max(0.15 * gaps.end);
        (reach.is_finite() && is_worthwhile && self.has_room()).then_some(())?;
        let routes = pricer.enumerate(&pricer.networks(decisions), prices, reach, PATIENT, run);
        if routes.is_none() {
            self.patient_gap = 0.6 * reach;
        }
        Some((reach, Arc::new(routes?)))
    }

    /// A child shares its parent's list, unless its own is much shorter and memory allows.
    pub fn hand_down(&mut self, own: &mut Option<Arc<Routes>>, parents: &Option<Arc<Routes>>) {
        let Some(own) = own else { return };
        match parents {
            Some(longer) if 3 * own.len() > 2 * longer.len() || !self.has_room() => *own = longer.clone(),
            _ => {
                self.held.retain(|list| list.strong_count() > 0 && list.as_ptr() != Arc::as_ptr(own));
                self.held.push(Arc::downgrade(own));
            }
        }
    }

    fn has_room(&self) -> bool {
        self.held.iter().filter_map(Weak::upgrade).map(|list| list.len()).sum::<usize>() < MOST_HELD
    }
}
