//! The ways in which a move takes a draft apart.

use std::rc::Rc;

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom, SliceRandom};

use super::super::voyage::Voyage;
use super::Search;
use super::draft::{Draft, Spot};
use offing_engine::Rng;

const MOST_NEIGHBOURS: usize = 100;
const LONGEST_STRING: usize = 10;

/// What makes two jobs neighbours.
#[derive(Clone, Copy)]
pub enum Nearness {
    Place,
    Time,
}

impl Search<'_> {
    /// Takes a string of stops from each of a few trips near one job, about `size` stops in all.
    pub(super) fn cut_strings(
        &mut self,
        draft: &mut Draft,
        seed: usize,
        nearness: Nearness,
        size: usize,
        rng: &mut Rng,
    ) -> Option<()> {
        let trips = self.locate(draft).max(1);
        let longest = (self.instance.jobs.len() - draft.loose.len()).div_ceil(trips).clamp(1, LONGEST_STRING);
        let strings = rng.random_range(1..=(4 * size / (1 + longest)).saturating_sub(1).max(2));
        let mut cuts = smallvec::SmallVec::<[(Spot, usize); 16]>::new();
        self.find_neighbours(seed, nearness);
        for job in &self.neighbours[seed][nearness as usize] {
            if let Some((spot, position)) = self.located[*job]
                && cuts.len() < strings
                && cuts.iter().all(|cut| cut.0 != spot)
            {
                cuts.push((spot, position));
            }
        }
        // From the back, since a voyage that is left empty moves the later ones down.
        cuts.sort_unstable();
        let mut loose = std::mem::take(&mut draft.loose);
        for (spot, position) in cuts.into_iter().rev() {
            draft
                .edit(self.instance, &self.shifts, spot, |jobs| cut_string(jobs, position, longest, &mut loose, rng))?;
        }
        draft.loose = loose;
        Some(())
    }

    /// Takes out a whole trip, the shorter of two, and gives one of its jobs.
    pub(super) fn dissolve_trip(&self, draft: &mut Draft, rng: &mut Rng) -> Option<usize> {
        let drawn = [draft.voyages().choose(rng)?, draft.voyages().choose(rng)?];
        let (spot, _) = drawn.into_iter().min_by_key(|(_, voyage)| voyage.jobs.len())?;
        let voyage = draft.take(&self.shifts, spot);
        draft.loose.extend(&voyage.jobs);
        voyage.jobs.choose(rng).copied()
    }

    /// Goes on from the job with the rest of a neighbour's trip, which goes on with the rest of the job's.
    pub(super) fn cross_trips(&mut self, draft: &mut Draft, job: usize, rng: &mut Rng) -> Option<()> {
        self.locate(draft);
        self.find_neighbours(job, Nearness::Place);
        let (spot, cut) = self.located[job]?;
        let voyage = |(shift, at): Spot| &draft.berths[shift][at].voyage;
        let near =
            self.neighbours[job][Nearness::Place as usize].iter().take(20).filter_map(|other| self.located[*other]);
        let crossed = near.filter(|(other, _)| *other != spot && rng.random()).find_map(|(other, other_cut)| {
            let (one, two) = (voyage(spot), voyage(other));
            let joined = |head: &Voyage, cut: usize, tail: &Voyage, from: usize| {
                self.voyage(head.class, [&head.jobs[..cut], &tail.jobs[from..]].concat())
            };
            (one.has_time_for(cut + 1, two, other_cut) && two.has_time_for(other_cut, one, cut + 1)).then_some(())?;
            Some((other, [joined(one, cut + 1, two, other_cut)?, joined(two, other_cut, one, cut + 1)?]))
        });
        let (other, voyages) = crossed?;
        draft.take(&self.shifts, spot.max(other));
        draft.take(&self.shifts, spot.min(other));
        self.launch(draft, voyages, rng)
    }

    /// Makes a trip of its own of a string of stops, and gives one of its jobs.
    pub(super) fn split_trip(&self, draft: &mut Draft, rng: &mut Rng) -> Option<usize> {
        let (spot, _) = draft.voyages().choose(rng)?;
        let voyage = draft.take(&self.shifts, spot);
        let (mut jobs, first) = (voyage.jobs.clone(), rng.random_range(0..voyage.jobs.len()));
        let string: Vec<usize> = jobs.drain(first..rng.random_range(first + 1..=voyage.jobs.len())).collect();
        let seed = *string.choose(rng)?;
        let voyages = [self.voyage(voyage.class, jobs)?, self.voyage(voyage.class, string)?];
        self.launch(draft, voyages, rng).map(|()| seed)
    }

    fn launch(&self, draft: &mut Draft, voyages: [Voyage; 2], rng: &mut Rng) -> Option<()> {
        voyages.into_iter().filter(|voyage| !voyage.jobs.is_empty()).try_for_each(|voyage| {
            let spot = self.opening(draft, &voyage, rng)?;
            draft.add(&self.shifts, spot, Rc::new(voyage))
        })
    }

    /// Gives a few trips to other vessels, shedding the jobs that do not fit there, and gives one of their jobs.
    pub(super) fn reassign_trips(&self, draft: &mut Draft, rng: &mut Rng) -> Option<usize> {
        let mut lifted = Vec::new();
        for _ in 0..rng.random_range(1..=3) {
            let spot = draft.voyages().map(|(spot, _)| spot).choose(rng);
            lifted.extend(spot.map(|spot| draft.take(&self.shifts, spot)));
        }
        let seed = *lifted.first()?.jobs.choose(rng)?;
        for voyage in lifted {
            let (class, mut jobs) = (self.shifts.choose(rng)?.class, voyage.jobs.clone());
            while !jobs.is_empty() {
                let voyage = self.voyage(class, jobs.clone());
                if let Some((spot, voyage)) =
                    voyage.and_then(|voyage| Some((self.opening(draft, &voyage, rng)?, voyage)))
                {
                    draft.add(&self.shifts, spot, Rc::new(voyage))?;
                    break;
                }
                draft.loose.push(jobs.remove(rng.random_range(0..jobs.len())));
            }
        }
        Some(seed)
    }

    /// Two vessels of one class exchange all their trips from some moment on. That frees time in new places.
    pub(super) fn exchange_tails(&self, draft: &mut Draft, rng: &mut Rng) -> Option<()> {
        let ((one, at), voyage) = draft.voyages().choose(rng)?;
        let (class, moment) = (&self.instance.classes[voyage.class], voyage.booking.latest);
        let others = (0..self.shifts.len()).filter(|other| *other != one && self.shifts[*other].class == voyage.class);
        let other = others.choose(rng)?;
        let other_at = draft.berths[other].partition_point(|berth| berth.soonest_end() <= moment);
        let (tail, other_tail) = (draft.berths[one].split_off(at), draft.berths[other].split_off(other_at));
        draft.berths[one].extend(other_tail);
        draft.berths[other].extend(tail);
        [one, other].into_iter().try_for_each(|shift| {
            draft.retime(&self.shifts, shift).filter(|()| draft.trips_of(&self.shifts[shift]) <= class.trips)
        })
    }

    /// Notes where each job is, and gives the number of trips.
    fn locate(&mut self, draft: &Draft) -> usize {
        self.located.fill(None);
        let noted = draft.voyages().inspect(|(spot, voyage)| {
            voyage.jobs.iter().enumerate().for_each(|(position, job)| self.located[*job] = Some((*spot, position)));
        });
        noted.count()
    }

    pub(super) fn find_neighbours(&mut self, seed: usize, nearness: Nearness) {
        let (instance, found) = (self.instance, &mut self.neighbours[seed][nearness as usize]);
        if !found.is_empty() {
            return;
        }
        let (own, h_per_nm) = (&instance.jobs[seed], instance.classes[0].h_per_nm);
        let time_share = match nearness {
            Nearness::Place => 1e-4,
            Nearness::Time => 0.25,
        };
        let hours = instance.jobs.iter().map(|job| {
            let apart_h = (job.earliest - own.earliest).abs() + (job.span.latest - own.span.latest).abs();
            instance.nm.get(own.place, job.place) * h_per_nm + time_share * apart_h
        });
        let mut ranked: Vec<(f64, usize)> = hours.zip(0..).collect();
        ranked.rotate_left(seed);
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        found.extend(ranked.iter().take(MOST_NEIGHBOURS).map(|(_, job)| job));
    }

    /// Sorts the loose jobs so that the one to place first is last.
    pub(super) fn order_loose(&self, loose: &mut [usize], rng: &mut Rng) {
        loose.shuffle(rng);
        let rule = rng.random_range(0..14);
        let urgency = |job: &usize| {
            let job = &self.instance.jobs[*job];
            match rule {
                0..4 => 0.0,
                4..8 => job.mean_t,
                8..10 => self.instance.outward_nm[job.place],
                10 => -self.instance.outward_nm[job.place],
                11 => job.earliest - job.span.latest,
                12 => -job.earliest,
                _ => job.span.latest,
            }
        };
        loose.sort_by(|a, b| urgency(a).total_cmp(&urgency(b)));
    }
}

/// Removes a string through `position`. Half the time a part in its middle stays.
fn cut_string(jobs: &mut Vec<usize>, position: usize, longest: usize, loose: &mut Vec<usize>, rng: &mut Rng) {
    let length = rng.random_range(1..=longest.min(jobs.len()));
    let spared = if length > 1 && rng.random() { rng.random_range(0..=jobs.len() - length) } else { 0 };
    let reach = length + spared;
    let first = rng.random_range((position + 1).saturating_sub(reach)..=position.min(jobs.len() - reach));
    let before = if spared > 0 { rng.random_range(1..length) } else { length };
    loose.extend(jobs.drain(first + before + spared..first + reach));
    loose.extend(jobs.drain(first..first + before));
}
