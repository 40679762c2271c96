//! Puts loose jobs back, each where it adds least.

use std::rc::Rc;

use rand::RngExt;

use super::super::voyage::Voyage;
use super::Search;
use super::draft::{Draft, Spot};
use offing_engine::Rng;

/// The chance of passing over a position, so that the same jobs do not always go back the same way.
const BLINK: f32 = 0.02;
/// The chance that the first job gets a trip to itself, though it would fit on another.
const FRESH_START: f64 = 0.05;

enum Placing {
    Into(Spot, usize),
    Alone(Spot, Rc<Voyage>),
}

impl Search<'_> {
    /// Gives up once the cost reaches `threshold`. A job that fits nowhere, or only above its penalty, stays loose.
    pub(super) fn recreate(&self, draft: &mut Draft, threshold: f64, rng: &mut Rng) -> Option<()> {
        let mut loose = std::mem::take(&mut draft.loose);
        self.order_loose(&mut loose, rng);
        // The class that is cheapest for one job is seldom the best for a full trip.
        let favoured = rng.random_range(0..=self.instance.classes.len());
        let (mut is_fresh, mut penalties) = (rng.random_bool(FRESH_START), 0.0);
        for at in (0..loose.len()).rev() {
            let job = loose[at];
            let limit = self.penalties[job].min(threshold - draft.cost - self.leeway.fine(draft) - penalties);
            let joined =
                if std::mem::take(&mut is_fresh) { None } else { self.cheapest_insertion(draft, job, limit, rng) };
            let limit = joined.as_ref().map_or(limit, |(_, added)| *added);
            match self.own_trip(draft, job, limit, favoured, rng).or(joined.map(|(placing, _)| placing)) {
                Some(Placing::Into(spot, position)) => {
                    draft.edit(self.instance, &self.shifts, spot, |jobs| jobs.insert(position, job))?;
                }
                Some(Placing::Alone(spot, voyage)) => draft.add(&self.shifts, spot, voyage)?,
                None if limit < self.penalties[job] => return None,
                None => {
                    penalties += self.penalties[job];
                    continue;
                }
            }
            loose.swap_remove(at);
        }
        draft.loose = loose;
        Some(())
    }

    fn cheapest_insertion(&self, draft: &Draft, job: usize, mut limit: f64, rng: &mut Rng) -> Option<(Placing, f64)> {
        let (job, mut best) = (&self.instance.jobs[job], None);
        for (shift, berths) in draft.berths.iter().enumerate() {
            for (at, berth) in berths.iter().enumerate() {
                if berth.gap.from > job.span.latest + 1e-6 || berth.gap.to < job.span.soonest_end - 1e-6 {
                    continue;
                }
                let blink = || rng.random::<f32>() < BLINK;
                if let Some((position, added)) = berth.voyage.cheapest_insertion(
                    self.instance,
                    job,
                    berth.gap,
                    limit,
                    self.leeway.per_overload_t,
                    blink,
                ) {
                    (best, limit) = (Some(Placing::Into((shift, at), position)), added);
                }
            }
        }
        best.map(|placing| (placing, limit))
    }

    fn own_trip(&self, draft: &Draft, job: usize, limit: f64, favoured: usize, rng: &mut Rng) -> Option<Placing> {
        let affordable = self.alone[job].iter().take_while(|voyage| voyage.cost < limit);
        let mut choices = affordable.clone().filter(|voyage| voyage.class == favoured).chain(affordable);
        choices.find_map(|voyage| Some(Placing::Alone(self.opening(draft, voyage, rng)?, voyage.clone())))
    }

    /// Some place where a vessel of its class has time for the voyage.
    pub(super) fn opening(&self, draft: &Draft, voyage: &Voyage, rng: &mut Rng) -> Option<Spot> {
        let first = self.shifts.partition_point(|shift| shift.class < voyage.class);
        let end = self.shifts.partition_point(|shift| shift.class <= voyage.class);
        let drawn = rng.random_range(first..end);
        (drawn..end).chain(first..drawn).find_map(|shift| {
            let (offered, mut chosen) = (self.openings(draft, shift, voyage), None);
            for (seen, at) in offered.enumerate() {
                chosen = chosen.filter(|_| rng.random_range(0..=seen) > 0).or(Some((shift, at)));
            }
            chosen
        })
    }

    pub(super) fn openings(&self, draft: &Draft, shift: usize, voyage: &Voyage) -> impl Iterator<Item = usize> {
        let has_trip = draft.trips_of(&self.shifts[shift]) < self.instance.classes[voyage.class].trips
            && self.leeway.has_trip(draft, voyage.class);
        has_trip.then(|| draft.openings(shift, self.shifts[shift].period, voyage.booking)).into_iter().flatten()
    }
}
