//! The ways in which a move takes a draft apart.

use std::rc::Rc;

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};
use smallvec::{SmallVec, smallvec};

use super::Search;
use super::draft::{Draft, Spot};
use crate::parameters::SEARCH;
use crate::voyage::Voyage;
use offing_engine::Rng;

/// What makes two jobs neighbours.
#[derive(Clone, Copy)]
pub enum Nearness {
    Place,
    Time,
}

impl Search<'_> {
    /// Loosens some jobs, by one kind of move. They are added behind those that are loose already.
    pub(super) fn ruin(&mut self, which: usize, draft: &mut Draft, rng: &mut Rng) -> Option<()> {
        let loose = draft.loose.choose(rng).copied().filter(|job| !self.is_hopeless[*job]);
        let stuck = loose.or_else(|| self.overloaded_job(draft, rng)).filter(|_| rng.random());
        let seed = stuck.or_else(|| self.scope.jobs.choose(rng).copied())?;
        if draft.loose.len() == self.scope.jobs.len() {
            return Some(());
        }
        let (seed, nearness, size) = match which {
            0 => (seed, Nearness::Place, 10),
            1 => (seed, Nearness::Time, 10),
            2 => (seed, if rng.random() { Nearness::Place } else { Nearness::Time }, 4),
            3 => (self.dissolve_trip(draft, rng)?, Nearness::Time, 6),
            4 => (self.cross_trips(draft, seed, rng).map(|()| seed)?, Nearness::Place, 6),
            5 => (self.split_trip(draft, rng)?, Nearness::Place, 10),
            6 => (self.reverse_calls(draft, rng)?, Nearness::Place, 6),
            7 => (self.reassign_trips(draft, rng)?, Nearness::Time, 4),
            _ => (self.exchange_tails(draft, rng).map(|()| seed)?, Nearness::Time, 4),
        };
        self.cut_strings(draft, seed, nearness, size, rng)
    }

    /// Takes a string of stops from each of a few trips near one job, about `size` stops in all.
    fn cut_strings(
        &mut self,
        draft: &mut Draft,
        seed: usize,
        nearness: Nearness,
        size: usize,
        rng: &mut Rng,
    ) -> Option<()> {
        let trips = self.locate(draft).max(1);
        let times = self.tied_jobs * if rng.random_bool(SEARCH.large_ruin_chance) { SEARCH.large_ruin } else { 1 };
        let (size, most) = (size * times, SEARCH.longest_string * times);
        let longest = (self.scope.jobs.len() - draft.loose.len()).div_ceil(trips).clamp(1, most);
        let strings = rng.random_range(1..=(4 * size / (1 + longest)).saturating_sub(1).max(2));
        let mut cuts = SmallVec::<[(Spot, usize); 16]>::new();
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
            draft.edit(&self.placer.fleet, spot, |jobs| {
                let first = loose.len();
                cut_string(jobs, position, longest, &mut loose, rng);
                self.loosen_ties(jobs, &mut loose, first, self.has_ties && rng.random_bool(SEARCH.whole_call_chance));
            })?;
        }
        draft.loose = loose;
        Some(())
    }

    /// Takes out a whole trip, the shorter of two, and gives one of its jobs.
    fn dissolve_trip(&self, draft: &mut Draft, rng: &mut Rng) -> Option<usize> {
        let drawn = [draft.voyages().choose(rng)?, draft.voyages().choose(rng)?];
        let (spot, _) = drawn.into_iter().min_by_key(|(_, voyage)| voyage.jobs.len())?;
        let lifted = self.lift(draft, spot, rng);
        lifted.iter().for_each(|voyage| draft.loose.extend(&voyage.jobs));
        lifted[0].jobs.choose(rng).copied()
    }

    /// Takes out a voyage. Where its vessel is hired, half the time the vessel's other voyages go too.
    fn lift(&self, draft: &mut Draft, spot: Spot, rng: &mut Rng) -> SmallVec<[Rc<Voyage>; 4]> {
        let (fleet, shift) = (&self.placer.fleet, &self.placer.fleet.shifts[spot.0]);
        let mut lifted = smallvec![draft.take(fleet, spot)];
        if self.instance.fastest(shift.group).hire_cost > 0.0 && rng.random() {
            for shift in shift.siblings.clone() {
                (0..draft.slots[shift].len()).for_each(|_| SmallVec::push(&mut lifted, draft.take(fleet, (shift, 0))));
            }
        }
        lifted
    }

    /// Goes on from the job with the rest of a neighbour's trip, which goes on with the rest of the job's.
    fn cross_trips(&mut self, draft: &mut Draft, job: usize, rng: &mut Rng) -> Option<()> {
        self.locate(draft);
        self.find_neighbours(job, Nearness::Place);
        let (spot, cut) = self.located[job]?;
        let voyage = |(shift, at): Spot| &draft.slots[shift][at].voyage;
        let near =
            self.neighbours[job][Nearness::Place as usize].iter().take(20).filter_map(|other| self.located[*other]);
        let crossed = near.filter(|(other, _)| *other != spot && rng.random()).find_map(|(other, other_cut)| {
            let (one, two) = (voyage(spot), voyage(other));
            let joined = |head: &Voyage, cut: usize, tail: &Voyage, from: usize| {
                self.voyage(self.placer.fleet.group_of(head), [&head.jobs[..cut], &tail.jobs[from..]].concat())
            };
            (one.parts_at(cut + 1) && two.parts_at(other_cut)).then_some(())?;
            (one.has_time_for(cut + 1, two, other_cut) && two.has_time_for(other_cut, one, cut + 1)).then_some(())?;
            Some((other, [joined(one, cut + 1, two, other_cut)?, joined(two, other_cut, one, cut + 1)?]))
        });
        let (other, voyages) = crossed?;
        draft.take(&self.placer.fleet, spot.max(other));
        draft.take(&self.placer.fleet, spot.min(other));
        self.launch(draft, voyages, rng)
    }

    /// Makes a trip of its own of a string of stops, and gives one of its jobs.
    fn split_trip(&self, draft: &mut Draft, rng: &mut Rng) -> Option<usize> {
        let (spot, _) = draft.voyages().choose(rng)?;
        let voyage = draft.take(&self.placer.fleet, spot);
        let (mut jobs, first) = (voyage.jobs.clone(), rng.random_range(0..voyage.jobs.len()));
        let mut string: Vec<usize> = jobs.drain(first..rng.random_range(first + 1..=voyage.jobs.len())).collect();
        if self.has_ties {
            // The string takes the rest of its calls and its ways along, in their order.
            self.loosen_ties(&mut jobs, &mut string, 0, true);
            string.sort_by_key(|job| voyage.jobs.iter().position(|own| own == job));
        }
        let seed = *string.choose(rng)?;
        let group = self.placer.fleet.group_of(&voyage);
        let voyages = [self.voyage(group, jobs)?, self.voyage(group, string)?];
        self.launch(draft, voyages, rng).map(|()| seed)
    }

    /// Has a trip make a run of its calls, or all of them, the other way round, and gives the job at one end of the run.
    /// Stops with no miles between them keep their order.
    fn reverse_calls(&self, draft: &mut Draft, rng: &mut Rng) -> Option<usize> {
        let (instance, (spot, voyage)) = (self.instance, draft.voyages().choose(rng)?);
        let is_near = |a: &usize, b: &usize| instance.nm.get(instance.jobs[*a].place, instance.jobs[*b].place) == 0.0;
        let mut calls: Vec<&[usize]> = voyage.jobs.chunk_by(is_near).collect();
        let ends =
            if rng.random_bool(0.3) { [0, calls.len() - 1] } else { [0; 2].map(|_| rng.random_range(0..calls.len())) };
        (ends[0] != ends[1]).then(|| calls[ends[0].min(ends[1])..=ends[0].max(ends[1])].reverse())?;
        let (seed, jobs) = (calls[ends[0]][0], calls.concat());
        draft.edit(&self.placer.fleet, spot, |own| *own = jobs)?;
        (self.placer.leeway.per_overload_t.is_finite() || draft.overload_t() == 0.0).then_some(seed)
    }

    fn launch(&self, draft: &mut Draft, voyages: [Voyage; 2], rng: &mut Rng) -> Option<()> {
        voyages.into_iter().filter(|voyage| !voyage.jobs.is_empty()).try_for_each(|voyage| {
            let (spot, _) = self.placer.opening(draft, &voyage, f64::INFINITY, rng)?;
            draft.add(&self.placer.fleet, spot, Rc::new(voyage))
        })
    }

    /// Gives a few trips to other vessels, shedding the jobs that do not fit there, and gives one of their jobs.
    fn reassign_trips(&self, draft: &mut Draft, rng: &mut Rng) -> Option<usize> {
        let mut lifted = Vec::new();
        for _ in 0..rng.random_range(1..=3) {
            let spot = draft.voyages().map(|(spot, _)| spot).choose(rng);
            lifted.extend(spot.into_iter().flat_map(|spot| self.lift(draft, spot, rng)));
        }
        let seed = *lifted.first()?.jobs.choose(rng)?;
        let mut group = self.placer.fleet.shifts.choose(rng)?.group;
        for voyage in lifted {
            let mut jobs = voyage.jobs.clone();
            while !jobs.is_empty() {
                let voyage = self.voyage(group, jobs.clone());
                if let Some((spot, voyage)) =
                    voyage.and_then(|voyage| Some((self.placer.opening(draft, &voyage, f64::INFINITY, rng)?.0, voyage)))
                {
                    draft.add(&self.placer.fleet, spot, Rc::new(voyage))?;
                    break;
                }
                let first = draft.loose.len();
                draft.loose.push(jobs.remove(rng.random_range(0..jobs.len())));
                self.loosen_ties(&mut jobs, &mut draft.loose, first, true);
            }
            // A vessel that has just been hired had better take the next trip too.
            if self.instance.fastest(group).hire_cost == 0.0 || rng.random_bool(0.3) {
                group = self.placer.fleet.shifts.choose(rng)?.group;
            }
        }
        Some(seed)
    }

    /// Two vessels of one group exchange all their trips from some moment on. That frees time in new places.
    fn exchange_tails(&self, draft: &mut Draft, rng: &mut Rng) -> Option<()> {
        let ((one, at), voyage) = draft.voyages().choose(rng)?;
        let (class, moment) = (&self.instance.classes[voyage.class], voyage.latest_begin(f64::INFINITY));
        let others = self.placer.fleet.shifts_of(class.group).filter(|other| *other != one);
        let other = others.choose(rng)?;
        let other_at = draft.slots[other].partition_point(|slot| slot.soonest_end <= moment);
        let (tail, other_tail) = (draft.slots[one].split_off(at), draft.slots[other].split_off(other_at));
        draft.slots[one].extend(other_tail);
        draft.slots[other].extend(tail);
        [one, other].into_iter().try_for_each(|shift| {
            draft
                .retime(&self.placer.fleet, shift)
                .filter(|()| draft.trips_of(&self.placer.fleet.shifts[shift]) <= class.trips)
        })
    }

    /// Notes where each job is, and gives the number of trips.
    pub(super) fn locate(&mut self, draft: &Draft) -> usize {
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
            let (there_nm, back_nm) = (instance.nm.get(own.place, job.place), instance.nm.get(job.place, own.place));
            there_nm.min(back_nm) * h_per_nm + time_share * apart_h
        });
        let mut ranked: Vec<(f64, usize)> = hours.zip(0..).collect();
        ranked.rotate_left(seed);
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        found.extend(ranked.iter().take(SEARCH.neighbours).map(|(_, job)| job));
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
