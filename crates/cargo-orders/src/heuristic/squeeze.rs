//! Descents that may overload a trip, at a fine.
//!
//! Where holds are nearly full, one trip fewer saves more than any routing does, and no valid schedule lies on the way
//! there. The fine rises while nearly all drafts are overloaded, and falls otherwise.

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};

use super::super::voyage::Voyage;
use super::Search;
use super::draft::Draft;
use offing_engine::Rng;
use offing_engine::anneal::{Cooling, anneal};

/// A shorter descent has no time to shed an overload.
pub const LEAST_SQUEEZE: u64 = 2_000;
/// The fine changes this many times in a descent.
const STAGES: u64 = 32;
/// The fine aims for this share of drafts with no overload.
const SOUND_SHARE: f64 = 0.1;
/// Fines, in the best schedule's cost for each tonne: the first, give or take a factor of two, and the highest.
const FIRST_FINE: f64 = 3.0;
const HIGHEST_FINE: f64 = 30.0;
/// An overloaded draft earns another descent if it beats the best schedule at this fine.
const HOPEFUL_FINE: f64 = 2.0;
/// Capacity binds if the best schedule's trips are, on average, fuller than this in their heaviest scenario.
const TIGHT: f64 = 0.88;

/// What the present descent allows.
pub struct Leeway {
    /// Infinite if no overload is allowed.
    pub per_overload_t: f64,
    /// The most trips of each class.
    pub quotas: Option<Vec<usize>>,
    /// The drafts accepted since the fine last changed, and those of them with no overload.
    accepted: u32,
    sound: u32,
}

impl Leeway {
    pub const NONE: Self = Self { per_overload_t: f64::INFINITY, quotas: None, accepted: 0, sound: 0 };

    pub fn fine(&self, draft: &Draft) -> f64 {
        if self.per_overload_t.is_finite() { self.per_overload_t * draft.overload_t() } else { 0.0 }
    }

    pub fn has_trip(&self, draft: &Draft, class: usize) -> bool {
        let trips = || draft.voyages().filter(|(_, voyage)| voyage.class == class).count();
        self.quotas.as_ref().is_none_or(|quotas| trips() < quotas[class])
    }

    pub fn note(&mut self, is_sound: bool) {
        (self.accepted, self.sound) = (self.accepted.saturating_add(1), self.sound.saturating_add(is_sound.into()));
    }
}

impl Search<'_> {
    /// A voyage that the present descent allows.
    pub(super) fn voyage(&self, class: usize, jobs: Vec<usize>) -> Option<Voyage> {
        let voyage = Voyage::of_any_load(self.instance, class, jobs)?;
        (voyage.overload_t == 0.0 || self.leeway.per_overload_t.is_finite()).then_some(voyage)
    }

    pub fn is_tight(&self) -> bool {
        let fullness: Vec<f64> = self.best.voyages().map(|(_, voyage)| voyage.fullness(self.instance)).collect();
        fullness.iter().sum::<f64>() > TIGHT * fullness.len() as f64
    }

    pub(super) fn first_leeway(&self, quotas: Option<Vec<usize>>, rng: &mut Rng) -> Leeway {
        let per_overload_t = FIRST_FINE * self.cost_per_t() * rng.random_range(-1.0..1.0_f64).exp2();
        Leeway { per_overload_t, quotas, ..Leeway::NONE }
    }

    pub(super) fn squeeze(&mut self, mut draft: Draft, cooling: Cooling, rng: &mut Rng) -> Draft {
        let heat = |stage: u64| cooling.temperature(stage as f64 / STAGES as f64);
        for stage in 0..STAGES {
            let cooling = Cooling { hot: heat(stage), cold: heat(stage + 1), steps: cooling.steps / STAGES };
            draft = anneal(self, draft, cooling, rng, self.run);
            let (highest, leeway) = (HIGHEST_FINE * self.cost_per_t(), &mut self.leeway);
            let is_too_low = f64::from(leeway.sound) <= SOUND_SHARE * f64::from(leeway.accepted);
            leeway.per_overload_t = highest.min(leeway.per_overload_t * if is_too_low { 1.4 } else { 0.85 });
            (leeway.accepted, leeway.sound) = (0, 0);
        }
        draft
    }

    pub(super) fn overloaded_job(&self, draft: &Draft, rng: &mut Rng) -> Option<usize> {
        self.leeway.per_overload_t.is_finite().then_some(())?;
        let (_, voyage) = draft.voyages().filter(|(_, voyage)| voyage.overload_t > 0.0).choose(rng)?;
        voyage.jobs.choose(rng).copied()
    }

    pub(super) fn is_near_miss(&self, draft: &Draft) -> bool {
        let hope = self.schedule_cost(draft) + HOPEFUL_FINE * self.cost_per_t() * draft.overload_t();
        draft.loose.is_empty() && hope < (1.0 - 1e-3) * self.run.best_cost()
    }

    fn cost_per_t(&self) -> f64 {
        let tonnes: f64 = self.instance.jobs.iter().map(|job| job.mean_t).sum();
        (self.best.cost / tonnes.max(1e-9)).max(1e-9)
    }
}
