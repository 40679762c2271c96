//! Descents that may overload a trip, at a price that adapts as in Vidal et al. (2012).
//!
//! Where holds are nearly full, one trip fewer saves more than any routing does, and no valid schedule lies on the way
//! there. The price rises while nearly all drafts are overloaded, and falls otherwise.

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};

use super::Search;
use super::draft::{Draft, Fleet};
use crate::parameters::SEARCH;
use crate::voyage::Voyage;
use offing_engine::Rng;
use offing_engine::anneal::{Cooling, anneal};

/// What the present descent allows.
pub struct Leeway {
    /// Infinite if no overload is allowed.
    pub per_overload_t: f64,
    /// The most trips of each group.
    pub quotas: Option<Vec<usize>>,
    /// The drafts accepted since the price last changed, and those of them with no overload.
    accepted: u32,
    feasible: u32,
}

impl Leeway {
    pub const NONE: Self = Self { per_overload_t: f64::INFINITY, quotas: None, accepted: 0, feasible: 0 };

    pub fn price(&self, draft: &Draft) -> f64 {
        if self.per_overload_t.is_finite() { self.per_overload_t * draft.overload_t() } else { 0.0 }
    }

    pub fn has_trip(&self, fleet: &Fleet, draft: &Draft, group: usize) -> bool {
        let trips = || draft.slots[fleet.shifts_of(group)].iter().map(Vec::len).sum::<usize>();
        self.quotas.as_ref().is_none_or(|quotas| trips() < quotas[group])
    }

    pub fn note(&mut self, is_feasible: bool) {
        (self.accepted, self.feasible) =
            (self.accepted.saturating_add(1), self.feasible.saturating_add(is_feasible.into()));
    }
}

impl Search<'_> {
    /// A voyage that the present descent allows.
    pub(super) fn voyage(&self, group: usize, jobs: Vec<usize>) -> Option<Voyage> {
        let voyage = Voyage::of_any_load(self.instance, group, jobs)?;
        (voyage.overload_t == 0.0 || self.placer.leeway.per_overload_t.is_finite()).then_some(voyage)
    }

    pub fn is_tight(&self) -> bool {
        let fullness: Vec<f64> = self.best.voyages().map(|(_, voyage)| voyage.fullness(self.instance)).collect();
        fullness.iter().sum::<f64>() > SEARCH.tight * fullness.len() as f64
    }

    pub(super) fn first_leeway(&self, quotas: Option<Vec<usize>>, rng: &mut Rng) -> Leeway {
        let per_overload_t = SEARCH.first_price * self.cost_per_t() * rng.random_range(-1.0..1.0_f64).exp2();
        Leeway { per_overload_t, quotas, ..Leeway::NONE }
    }

    pub(super) fn anneal_with_overloads(&mut self, mut draft: Draft, cooling: Cooling, rng: &mut Rng) -> Draft {
        let stages = SEARCH.price_stages;
        let heat = |stage: u64| cooling.temperature(stage as f64 / stages as f64);
        for stage in 0..stages {
            let cooling = Cooling { hot: heat(stage), cold: heat(stage + 1), steps: cooling.steps / stages };
            draft = anneal(self, draft, cooling, rng, self.run);
            let (highest, leeway) = (SEARCH.highest_price * self.cost_per_t(), &mut self.placer.leeway);
            let is_too_low = f64::from(leeway.feasible) <= SEARCH.feasible_share * f64::from(leeway.accepted);
            leeway.per_overload_t = highest.min(leeway.per_overload_t * if is_too_low { 1.4 } else { 0.85 });
            (leeway.accepted, leeway.feasible) = (0, 0);
        }
        draft
    }

    pub(super) fn overloaded_job(&self, draft: &Draft, rng: &mut Rng) -> Option<usize> {
        self.placer.leeway.per_overload_t.is_finite().then_some(())?;
        let (_, voyage) = draft.voyages().filter(|(_, voyage)| voyage.overload_t > 0.0).choose(rng)?;
        voyage.jobs.choose(rng).copied()
    }

    pub(super) fn is_near_miss(&self, draft: &Draft) -> bool {
        let (unmet, penalties) = self.shortfall(draft);
        let cost = self.scope.fixed_cost + draft.true_cost(self.instance) + penalties;
        let hope = cost + SEARCH.hopeful_price * self.cost_per_t() * draft.overload_t();
        unmet == 0 && hope < (1.0 - 1e-3) * self.run.best_cost()
    }

    fn cost_per_t(&self) -> f64 {
        (self.best.cost() / self.scope.jobs.iter().map(|job| self.sizes_t[*job]).sum::<f64>().max(1e-9)).max(1e-9)
    }
}
