//! Finds where jobs add least to a draft: within a voyage, or on a trip of their own.

use std::rc::Rc;

use rand::RngExt;
use rand::seq::SliceRandom;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::draft::{Draft, Fleet, Spot};
use super::overload::Leeway;
use crate::CargoTrip;
use crate::instance::Instance;
use crate::parameters::SEARCH;
use crate::timing::{Period, later};
use crate::voyage::{Parcel, Voyage};
use offing_engine::Rng;

pub type Bundle = SmallVec<[usize; 4]>;
/// The trips of some jobs by themselves, the cheapest first.
type LoneTrips = Rc<[Rc<Voyage>]>;

pub struct Placer<'a> {
    pub fleet: Fleet<'a>,
    pub leeway: Leeway,
    pub care: Care,
    /// The lone trips of each job, and of bundles that have been met.
    pub alone: Vec<LoneTrips>,
    together: FxHashMap<Bundle, LoneTrips>,
    estimates: Vec<Estimate>,
}

/// How hard it looks.
#[derive(Clone, Copy, PartialEq)]
pub enum Care {
    /// It takes the first estimate that fits, so that a first schedule comes soon.
    Hasty,
    Usual,
    /// It passes over no position, and times many more estimates in full.
    Thorough,
}

pub enum Placing {
    Into(Spot, usize),
    Alone(Spot, Rc<Voyage>),
}

struct Estimate {
    added: f64,
    overload_price: f64,
    spot: Spot,
    position: usize,
    gap: Period,
}

impl<'a> Placer<'a> {
    pub fn new(instance: &'a Instance) -> Self {
        Self {
            fleet: Fleet::new(instance),
            leeway: Leeway::NONE,
            care: Care::Usual,
            alone: (0..instance.jobs.len()).map(|job| lone_trips(instance, &[job])).collect(),
            together: FxHashMap::default(),
            estimates: Vec::new(),
        }
    }

    pub fn place(&self, draft: &mut Draft, jobs: &[usize], placing: Placing) -> Option<()> {
        match placing {
            Placing::Into(spot, position) => draft.edit(&self.fleet, spot, |own| {
                own.extend(jobs);
                own[position..].rotate_right(jobs.len());
            }),
            Placing::Alone(spot, voyage) => draft.add(&self.fleet, spot, voyage),
        }
    }

    /// Where the jobs add least to a voyage, if that is below `limit`. `joins_call` keeps to the voyage that has
    /// another job at the first one's place.
    pub fn cheapest_insertion(
        &mut self,
        draft: &Draft,
        jobs: &[usize],
        joins_call: bool,
        mut limit: f64,
        rng: &mut Rng,
    ) -> Option<(Placing, f64)> {
        let (fleet, instance, mut best) = (&self.fleet, self.fleet.instance, None);
        let parcel = Parcel::new(instance, jobs.iter().map(|job| &instance.jobs[*job]));
        let (first, returns, is_estimated) = (parcel.jobs[0], draft.returns(fleet), instance.needs_timetables());
        let awaited = parcel.jobs.iter().filter_map(|job| Some(returns[job.aboard?])).fold(f64::NEG_INFINITY, later);
        let (blink, price) = (if self.care == Care::Thorough { 0.0 } else { SEARCH.blink }, self.leeway.per_overload_t);
        for (shift, slots) in draft.slots.iter().enumerate() {
            for (at, slot) in slots.iter().enumerate() {
                let (spot, voyage) = ((shift, at), &*slot.voyage);
                if slot.gap.from > first.span.latest + 1e-6
                    || slot.gap.to < first.span.soonest_end - 1e-6
                    || (joins_call && voyage.jobs.iter().all(|job| instance.jobs[*job].place != first.place))
                {
                    continue;
                }
                let gap = Period { from: later(slot.gap.from, awaited), to: slot.gap.to };
                if !is_estimated {
                    voyage.insertions(instance, &parcel, gap, limit, price, |position, added, _| {
                        if rng.random::<f32>() >= blink {
                            (best, limit) = (Some(Placing::Into(spot, position)), added);
                        }
                        limit
                    });
                } else if shift >= fleet.under_way {
                    let waiting = voyage.hidden_waiting(instance, slot.gap);
                    voyage.insertions(
                        instance,
                        &parcel,
                        gap,
                        limit + waiting,
                        price,
                        |position, added, overload_price| {
                            if rng.random::<f32>() >= blink {
                                self.estimates.push(Estimate { added, overload_price, spot, position, gap });
                            }
                            limit + waiting
                        },
                    );
                } else if parcel.jobs.iter().all(|job| instance.classes[voyage.class].may_call(job)) {
                    let gap = Period { from: slot.gap.from, to: draft.awaited_by(fleet, shift) };
                    for position in (0..=voyage.jobs.len()).filter(|_| rng.random::<f32>() >= blink) {
                        if let Some(added) = self.added_in_full(draft, jobs, (spot, position), gap, limit) {
                            (best, limit) = (Some(Placing::Into(spot, position)), added);
                        }
                    }
                }
            }
        }
        self.best_of_estimates(draft, jobs, limit).or(best.map(|placing| (placing, limit)))
    }

    fn best_of_estimates(&mut self, draft: &Draft, jobs: &[usize], mut limit: f64) -> Option<(Placing, f64)> {
        self.estimates.last()?;
        self.estimates.sort_unstable_by(|a, b| a.added.total_cmp(&b.added));
        let (effort, mut best, mut since_fit) = (if self.care == Care::Thorough { 20 } else { 1 }, None, 0);
        for estimate in self.estimates.iter().take(effort * SEARCH.timed_insertions) {
            let Estimate { added, overload_price, spot, position, gap } = *estimate;
            since_fit += usize::from(best.is_some());
            if (since_fit >= effort * SEARCH.fitting_insertions && added >= limit)
                || (since_fit > 0 && self.care == Care::Hasty)
            {
                break;
            }
            if let Some(added) = self.added_in_full(draft, jobs, (spot, position), gap, limit - overload_price) {
                (best, limit) = (Some(Placing::Into(spot, position)), added + overload_price);
            }
        }
        self.estimates.clear();
        best.map(|placing| (placing, limit))
    }

    /// What the jobs add at a position of a timetabled voyage, if that is below `limit`.
    fn added_in_full(&self, draft: &Draft, jobs: &[usize], at: (Spot, usize), gap: Period, limit: f64) -> Option<f64> {
        let (((shift, at), position), instance) = (at, self.fleet.instance);
        let (voyage, is_alone) = (&draft.slots[shift][at].voyage, draft.slots[shift].len() == 1);
        let limits = (voyage.cost + draft.crowding(shift) + limit, gap, is_alone);
        let added = voyage
            .try_with(instance, (position, jobs), limits, |sailings| draft.added_by(shift, at..at + 1, gap, sailings));
        added.filter(|added| *added < limit)
    }

    /// A trip for just these jobs that adds less than `limit`: of the `favoured` group if it can be, else the cheapest.
    pub fn own_trip(
        &mut self,
        draft: &Draft,
        jobs: &[usize],
        mut limit: f64,
        favoured: usize,
        rng: &mut Rng,
    ) -> Option<(Placing, f64)> {
        if jobs.len() > 1 && !self.together.contains_key(jobs) {
            if self.together.len() * self.fleet.instance.groups.len() > SEARCH.lone_trips / 10 {
                self.together.clear();
            }
            self.together.insert(jobs.into(), lone_trips(self.fleet.instance, jobs));
        }
        let (voyages, mut best) = (if let [job] = jobs { &self.alone[*job] } else { &self.together[jobs] }, None);
        let mut affordable = voyages.iter().take_while(|voyage| voyage.cost < limit);
        if let Some(voyage) = affordable.find(|voyage| self.fleet.group_of(voyage) == favoured)
            && let Some((spot, added)) = self.opening(draft, voyage, limit, rng)
        {
            return Some((Placing::Alone(spot, voyage.clone()), added));
        }
        for voyage in voyages.iter() {
            if voyage.cost >= limit {
                break;
            } else if let Some((spot, added)) = self.opening(draft, voyage, limit, rng) {
                (best, limit) = (Some(Placing::Alone(spot, voyage.clone())), added);
            }
        }
        best.map(|placing| (placing, limit))
    }

    /// Some place where a vessel of its group has time for the voyage, and it adds less than `limit`, with what it adds.
    /// Vessels that are hired already come first.
    pub fn opening(&self, draft: &Draft, voyage: &Voyage, limit: f64, rng: &mut Rng) -> Option<(Spot, f64)> {
        let (fleet, group) = (&self.fleet, self.fleet.group_of(voyage));
        let (shifts, hire_cost) = (fleet.shifts_of(group), fleet.instance.fastest(group).hire_cost);
        let drawn = (!shifts.is_empty()).then(|| rng.random_range(shifts.clone()))?;
        let mut among = |hire: f64| {
            let is_due =
                |shift: &usize| hire_cost == 0.0 || (draft.trips_of(&fleet.shifts[*shift]) == 0) == (hire > 0.0);
            (drawn..shifts.end).chain(shifts.start..drawn).filter(is_due).find_map(|shift| {
                let mut offered: SmallVec<[_; 8]> = self.openings(draft, shift, voyage).collect();
                offered.shuffle(rng);
                let tried = offered.into_iter().take(if self.care == Care::Thorough {
                    usize::MAX
                } else {
                    SEARCH.fitting_insertions
                });
                let mut costed =
                    tried.filter_map(|(at, gap)| Some(((shift, at), draft.added_at((shift, at), gap, voyage)? + hire)));
                costed.find(|(_, added)| *added < limit)
            })
        };
        among(0.0).or_else(|| (hire_cost > 0.0 && voyage.cost + hire_cost < limit).then(|| among(hire_cost))?)
    }

    fn openings(&self, draft: &Draft, shift: usize, voyage: &Voyage) -> impl Iterator<Item = (usize, Period)> {
        let own = &self.fleet.shifts[shift];
        let has_trip = draft.trips_of(own) < self.fleet.instance.classes[voyage.class].trips
            && self.leeway.has_trip(&self.fleet, draft, own.group);
        has_trip.then(|| draft.openings(&self.fleet, shift, voyage)).into_iter().flatten()
    }

    /// As much of a schedule as fits this plan.
    pub fn draft_of(&self, trips: &[CargoTrip]) -> Draft {
        let (instance, mut draft) = (self.fleet.instance, Draft::blank(&self.fleet));
        let mut trips: Vec<&CargoTrip> = trips.iter().collect();
        trips.sort_by(|a, b| a.depart.unwrap_or(0.0).total_cmp(&b.depart.unwrap_or(0.0)));
        for trip in trips {
            let (mut jobs, mut seen) = (instance.jobs_of(trip), FxHashSet::default());
            jobs.retain(|job| draft.loose.contains(job) && seen.insert(*job));
            let Some(group) = instance.group_of(trip) else { continue };
            while !jobs.is_empty() && self.restore(&mut draft, group, trip.vessel, &jobs).is_none() {
                jobs.pop();
            }
        }
        draft
    }

    /// Gives a vessel a trip of loose jobs, or leaves the draft as it was.
    pub fn restore(&self, draft: &mut Draft, group: usize, vessel: usize, jobs: &[usize]) -> Option<()> {
        let (fleet, instance) = (&self.fleet, self.fleet.instance);
        let is_called =
            |job: usize| instance.calls[instance.jobs[job].place].iter().any(|other| !draft.loose.contains(other));
        jobs.iter().all(|job| !(instance.jobs[*job].one_call && is_called(*job))).then_some(())?;
        let voyage = Voyage::of_any_load(instance, group, jobs.to_vec()).filter(|voyage| voyage.overload_t == 0.0)?;
        let own = fleet.shifts_of(group).filter(|shift| fleet.shifts[*shift].vessel == vessel);
        let lasts = own.filter_map(|shift| {
            let (at, gap) = self.openings(draft, shift, &voyage).last()?;
            Some(((shift, at), draft.added_at((shift, at), gap, &voyage)?))
        });
        let (spot, _) = lasts.min_by(|a, b| a.1.total_cmp(&b.1))?;
        if draft.add(fleet, spot, Rc::new(voyage)).is_none() {
            draft.take(fleet, spot);
            return None;
        }
        draft.loose.retain(|job| !jobs.contains(job));
        Some(())
    }
}

fn lone_trips(instance: &Instance, jobs: &[usize]) -> LoneTrips {
    // A fleet of many groups, or a calendar of many days, would make these tables too large, so each job then tries a share of them.
    let (groups, most) = (instance.groups.len(), SEARCH.lone_trips / instance.jobs.len());
    let voyages =
        (0..groups).filter_map(|step| Voyage::of_any_load(instance, (jobs[0] * most + step) % groups, jobs.to_vec()));
    let mut kept = 0;
    let has_space = |voyage: &Voyage| {
        let is_kept = kept < most;
        kept += 1 + voyage.sailings().len() / 20;
        is_kept
    };
    let mut voyages: Vec<_> =
        voyages.filter(|voyage| voyage.overload_t == 0.0).take_while(has_space).map(Rc::new).collect();
    voyages.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    voyages.into()
}
