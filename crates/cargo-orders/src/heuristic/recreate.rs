//! Puts loose jobs back, each where it adds least.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::Search;
use super::draft::Draft;
use crate::parameters::SEARCH;
use offing_engine::Rng;

/// How one move goes about it, and how far it has come.
struct Round {
    /// The most that the draft may cost, less the penalties of the jobs that are to stay loose.
    budget: f64,
    /// The group that gets a new trip if it can. The one that is cheapest for one job is seldom the best for a full trip.
    favoured: usize,
    /// The next job gets a trip to itself, if it can.
    is_fresh: bool,
    /// So many more jobs are placed even above their penalties.
    eager_jobs: usize,
}

impl Search<'_> {
    /// Gives up once the cost reaches `threshold`. A job that fits nowhere, or only above its penalty, stays loose.
    /// The first `stale` jobs were loose before the move, and only some of them are tried.
    pub(super) fn recreate(&mut self, draft: &mut Draft, stale: usize, threshold: f64, rng: &mut Rng) -> Option<()> {
        let mut loose = std::mem::take(&mut draft.loose);
        loose.iter().for_each(|job| self.is_loose[*job] = true);
        let outcome = self.place_all(draft, &mut loose, stale, threshold, rng);
        loose.retain(|job| std::mem::take(&mut self.is_loose[*job]));
        draft.loose = loose;
        outcome
    }

    fn place_all(
        &mut self,
        draft: &mut Draft,
        loose: &mut [usize],
        stale: usize,
        threshold: f64,
        rng: &mut Rng,
    ) -> Option<()> {
        let skipped = stale.saturating_sub(SEARCH.retried_jobs);
        if skipped > 0 {
            loose[..stale].shuffle(rng);
        }
        let (skipped, loose) = loose.split_at_mut(skipped);
        self.order_loose(loose, rng);
        let is_eager = self.has_optional_jobs && threshold.is_finite() && rng.random_bool(SEARCH.eager_chance);
        let mut round = Round {
            budget: threshold - skipped.iter().map(|job| self.penalties[*job]).sum::<f64>(),
            favoured: rng.random_range(0..=self.instance.groups.len() * self.unfavoured),
            is_fresh: rng.random_bool(SEARCH.fresh_start_chance),
            eager_jobs: if is_eager { rng.random_range(0..=loose.len()).max(1) } else { 0 },
        };
        let joins_calls = self.has_joint_calls && rng.random_bool(SEARCH.joint_call_chance);
        for at in (0..loose.len()).rev() {
            let job = loose[at];
            if threshold.is_infinite() && at % 64 == 63 && self.run.stopped() {
                break;
            }
            if self.is_loose[job] && !self.is_hopeless[job] {
                if let Some(bundle) =
                    (self.has_ties || joins_calls).then(|| self.bundle(job, joins_calls, rng)).flatten()
                {
                    self.try_place(draft, &bundle, &mut round, rng)?;
                }
                if self.is_loose[job] {
                    self.try_place(draft, &[job], &mut round, rng)?;
                }
                if self.is_loose[job]
                    && !self.detours[job].is_empty()
                    && let Some(bundle) = self.random_bundle(job, &loose[..at], rng)
                {
                    self.try_place(draft, &bundle, &mut round, rng)?;
                }
            }
            if self.is_loose[job] {
                round.budget -= self.penalties[job];
                (self.spare(draft, &round) >= 0.0).then_some(())?;
            }
        }
        Some(())
    }

    fn spare(&self, draft: &Draft, round: &Round) -> f64 {
        round.budget - draft.cost() - self.placer.leeway.price(draft) + self.most_gain
    }

    /// Places the jobs together if that pays. `None` if it has spoilt the draft.
    fn try_place(&mut self, draft: &mut Draft, jobs: &[usize], round: &mut Round, rng: &mut Rng) -> Option<()> {
        let penalties =
            if round.eager_jobs > 0 { f64::INFINITY } else { jobs.iter().map(|job| self.penalties[*job]).sum() };
        let (limit, joins_call) = (penalties.min(self.spare(draft, round)), self.is_called(jobs[0]));
        let is_fresh = std::mem::take(&mut round.is_fresh) && !joins_call;
        let mut best = if is_fresh { self.placer.own_trip(draft, jobs, limit, round.favoured, rng) } else { None };
        if best.is_none() {
            best = self.placer.cheapest_insertion(draft, jobs, joins_call, limit, rng);
            if !joins_call {
                let limit = best.as_ref().map_or(limit, |(_, added)| *added);
                best = self.placer.own_trip(draft, jobs, limit, round.favoured, rng).or(best);
            }
        }
        let Some((placing, _)) = best else { return Some(()) };
        round.eager_jobs = round.eager_jobs.saturating_sub(jobs.len());
        jobs.iter().for_each(|job| self.is_loose[*job] = false);
        self.placer.place(draft, jobs, placing)?;
        // A bundle's overload is only estimated.
        (jobs.len() == 1 || self.placer.leeway.per_overload_t.is_finite() || draft.overload_t() == 0.0).then_some(())
    }

    /// Sorts the loose jobs so that the one to place first is last.
    fn order_loose(&self, loose: &mut [usize], rng: &mut Rng) {
        loose.shuffle(rng);
        let rule = rng.random_range(0..14);
        let urgency = |index: &usize| {
            let job = &self.instance.jobs[*index];
            match rule {
                0..4 => 0.0,
                4..8 => self.sizes_t[*index],
                8..10 => self.instance.outward_nm[job.place],
                10 => -self.instance.outward_nm[job.place],
                11 => job.earliest - job.span.latest,
                12 => -job.earliest,
                _ => job.span.latest,
            }
        };
        loose.sort_by(|a, b| urgency(a).total_cmp(&urgency(b)));
        if self.has_optional_jobs && rng.random_bool(0.7) {
            loose.sort_by_key(|job| self.instance.jobs[*job].penalty.is_none());
        }
    }
}
