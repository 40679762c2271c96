//! The state of the search: each vessel's voyages in order, and the jobs that have no place yet.

use std::ops::Range;
use std::rc::Rc;

use smallvec::SmallVec;

use crate::instance::{Instance, Rota};
use crate::sailing::{Sailing, Timetable, least_cost};
use crate::timing::{Period, later, sooner};
use crate::voyage::Voyage;
use offing_engine::{EPSILON, effort};

/// Drafts share the voyages that neither has changed, so a copy is cheap.
#[derive(Default)]
pub struct Draft {
    /// One list for each shift.
    pub slots: Vec<Vec<Slot>>,
    pub loose: Vec<usize>,
    voyage_costs: f64,
    /// By shift, where there can be any: its vessel's hire, and what its voyages cost more for having to share its time.
    /// That is infinite while they do not fit.
    surcharges: Vec<[f64; 2]>,
}

/// A voyage in its vessel's order.
#[derive(Clone)]
pub struct Slot {
    pub voyage: Rc<Voyage>,
    /// When the trips before and after it can leave the vessel free.
    pub gap: Period,
    pub soonest_end: f64,
    latest_begin: f64,
}

/// A period in which one vessel is free of fixed trips and outages.
pub struct Shift {
    pub group: usize,
    pub vessel: usize,
    /// All the shifts of that vessel.
    pub siblings: Range<usize>,
    pub period: Period,
}

/// The shifts, by group. The rest of a trip under way is a shift of its own, with the number of its group.
pub struct Fleet<'a> {
    pub instance: &'a Instance<'a>,
    pub shifts: Vec<Shift>,
    pub under_way: usize,
}

/// A shift, and a position among its voyages.
pub type Spot = (usize, usize);

impl<'a> Fleet<'a> {
    pub fn new(instance: &'a Instance) -> Self {
        let mut shifts = Vec::new();
        for group in 0..instance.groups.len() {
            let class = instance.fastest(group);
            for vessel in class.vessels.iter().copied() {
                let siblings = shifts.len()..shifts.len() + class.taken.len() + 1;
                shifts.extend(class.periods().map(|period| Shift {
                    group,
                    vessel,
                    siblings: siblings.clone(),
                    period,
                }));
            }
        }
        Self { instance, shifts, under_way: instance.under_way().count() }
    }

    /// Some of its vessels, by all their shifts, which ascend. No trip is under way.
    pub fn part(&self, shifts: &[usize]) -> Self {
        let part = shifts.iter().enumerate().map(|(index, shift)| {
            let own = &self.shifts[*shift];
            let first = index - (shift - own.siblings.start);
            Shift { siblings: first..first + own.siblings.len(), ..*own }
        });
        Self { shifts: part.collect(), ..*self }
    }

    pub fn shifts_of(&self, group: usize) -> Range<usize> {
        self.shifts.partition_point(|shift| shift.group < group)
            ..self.shifts.partition_point(|shift| shift.group <= group)
    }

    pub fn group_of(&self, voyage: &Voyage) -> usize {
        self.instance.classes[voyage.class].group
    }
}

impl Clone for Draft {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    fn clone_from(&mut self, source: &Self) {
        self.slots.clone_from(&source.slots);
        self.loose.clone_from(&source.loose);
        self.surcharges.clone_from(&source.surcharges);
        self.voyage_costs = source.voyage_costs;
    }
}

impl Draft {
    pub fn blank(fleet: &Fleet) -> Self {
        let (instance, shifts) = (fleet.instance, fleet.shifts.len());
        let has_surcharges = instance.needs_timetables() || instance.classes.iter().any(|class| class.hire_cost > 0.0);
        Self {
            slots: vec![Vec::new(); shifts],
            loose: (0..instance.jobs.len()).collect(),
            voyage_costs: 0.0,
            surcharges: vec![[0.0; 2]; if has_surcharges { shifts } else { 0 }],
        }
    }

    /// The draft for that [part](Fleet::part) of the fleet, with some of the loose jobs.
    pub fn part(&self, shifts: &[usize], is_included: impl Fn(&usize) -> bool) -> Self {
        let slots = Vec::from_iter(shifts.iter().map(|shift| self.slots[*shift].clone()));
        Self {
            voyage_costs: slots.iter().flatten().map(|slot| slot.voyage.cost).sum(),
            slots,
            loose: self.loose.iter().copied().filter(is_included).collect(),
            surcharges: shifts.iter().filter_map(|shift| self.surcharges.get(*shift)).copied().collect(),
        }
    }

    pub fn replace_part(&mut self, shifts: &[usize], old: &Self, new: &Self) {
        shifts.iter().zip(&new.slots).for_each(|(shift, slots)| self.slots[*shift].clone_from(slots));
        shifts.iter().zip(&new.surcharges).for_each(|(shift, own)| self.surcharges[*shift] = *own);
        self.loose.retain(|job| !old.loose.contains(job));
        self.loose.extend(&new.loose);
        self.voyage_costs = self.slots.iter().flatten().map(|slot| slot.voyage.cost).sum();
    }

    /// The cost of its trips and vessels, with fuel on the chord where voyages are plain.
    #[inline]
    pub fn cost(&self) -> f64 {
        self.voyage_costs + self.surcharges.as_flattened().iter().sum::<f64>()
    }

    pub fn true_cost(&self, instance: &Instance) -> f64 {
        let voyages = self.voyages().map(|(_, voyage)| voyage.true_cost(instance));
        voyages.chain(self.surcharges.as_flattened().iter().copied()).sum()
    }

    pub fn voyages(&self) -> impl Iterator<Item = (Spot, &Voyage)> {
        let shifts = self.slots.iter().enumerate();
        shifts.flat_map(|(shift, slots)| slots.iter().enumerate().map(move |(at, slot)| ((shift, at), &*slot.voyage)))
    }

    pub fn overload_t(&self) -> f64 {
        self.slots.iter().flatten().map(|slot| slot.voyage.overload_t).sum()
    }

    pub fn trips_by_group(&self, fleet: &Fleet) -> Vec<usize> {
        let mut trips = vec![0; fleet.instance.groups.len()];
        self.voyages().for_each(|(_, voyage)| trips[fleet.group_of(voyage)] += 1);
        trips
    }

    pub fn trips_of(&self, shift: &Shift) -> usize {
        self.slots[shift.siblings.clone()].iter().map(Vec::len).sum()
    }

    /// The return of each trip under way.
    #[inline]
    pub fn returns(&self, fleet: &Fleet) -> SmallVec<[f64; 8]> {
        if fleet.under_way == 0 {
            return SmallVec::new();
        }
        let trips = fleet.instance.under_way().zip(&self.slots);
        trips.map(|(trip, slots)| slots.first().map_or(trip.straight_home, |slot| slot.soonest_end)).collect()
    }

    /// When a trip under way must be back, for the voyages that wait for it.
    pub fn awaited_by(&self, fleet: &Fleet, group: usize) -> f64 {
        let waits = |voyage: &Voyage| {
            fleet.instance.classes[voyage.class].follows == Some(group)
                || voyage.jobs.iter().any(|job| fleet.instance.jobs[*job].aboard == Some(group))
        };
        let waiting = self.slots[fleet.under_way..].iter().flatten().filter(|slot| waits(&slot.voyage));
        waiting.map(|slot| slot.latest_begin).fold(f64::INFINITY, sooner)
    }

    /// The positions among a shift's voyages at which a new one has time, each with its gap.
    pub fn openings(&self, fleet: &Fleet, shift: usize, voyage: &Voyage) -> impl Iterator<Item = (usize, Period)> {
        let (slots, mut period) = (&self.slots[shift], fleet.shifts[shift].period);
        let awaited = fleet.instance.awaited(&fleet.instance.classes[voyage.class], &voyage.jobs, &self.returns(fleet));
        if shift < fleet.under_way {
            period.to = self.awaited_by(fleet, shift);
        }
        (0..=slots.len()).filter_map(move |at| {
            let from = later(awaited, at.checked_sub(1).map_or(period.from, |before| slots[before].soonest_end));
            let gap = Period { from, to: slots.get(at).map_or(period.to, |slot| slot.latest_begin) };
            voyage.fits_within(gap).then_some((at, gap))
        })
    }

    /// What a voyage adds at one of its openings.
    pub fn added_at(&self, (shift, at): Spot, gap: Period, voyage: &Voyage) -> Option<f64> {
        if voyage.sailings().is_empty() {
            Some(voyage.cost)
        } else {
            self.added_by(shift, at..at, gap, voyage.sailings())
        }
    }

    /// What a trip with these sailings adds to a shift within `gap`, in place of the voyages at some positions.
    pub fn added_by(&self, shift: usize, replaced: Range<usize>, gap: Period, sailings: &[Sailing]) -> Option<f64> {
        let (slots, alone) = (&self.slots[shift], least_cost(sailings, gap)?);
        let before = slots.iter().map(|slot| slot.voyage.cost).sum::<f64>() + self.crowding(shift);
        if slots.len() == replaced.len() {
            return Some(alone - before);
        }
        let trips = slots[..replaced.start].iter().map(Slot::trip).chain([(gap, sailings)]);
        Some(timetable_cost(trips.chain(slots[replaced.end..].iter().map(Slot::trip)))? - before)
    }

    /// What a shift's timetabled voyages cost in a row, beyond what each would at its best speed and time.
    pub fn crowding(&self, shift: usize) -> f64 {
        self.surcharges[shift][1]
    }

    pub fn add(&mut self, fleet: &Fleet, (shift, at): Spot, voyage: Rc<Voyage>) -> Option<()> {
        self.voyage_costs += voyage.cost;
        self.slots[shift].insert(at, Slot { voyage, gap: Period::default(), soonest_end: 0.0, latest_begin: 0.0 });
        self.retime(fleet, shift)
    }

    pub fn take(&mut self, fleet: &Fleet, (shift, at): Spot) -> Rc<Voyage> {
        let voyage = self.slots[shift].remove(at).voyage;
        self.voyage_costs -= voyage.cost;
        self.retime(fleet, shift);
        voyage
    }

    /// Changes the jobs of a voyage, and drops it if none are left. After `None` the draft is of no use.
    pub fn edit(&mut self, fleet: &Fleet, spot: Spot, change: impl FnOnce(&mut Vec<usize>)) -> Option<()> {
        let shared = &mut self.slots[spot.0][spot.1].voyage;
        self.voyage_costs -= shared.cost;
        let voyage = Rc::make_mut(shared);
        change(&mut voyage.jobs);
        if voyage.jobs.is_empty() {
            self.slots[spot.0].remove(spot.1);
        } else {
            voyage.refresh(fleet.instance)?;
            self.voyage_costs += voyage.cost;
        }
        self.retime(fleet, spot.0)
    }

    /// Works out the gap that each voyage of a shift has, and of any that waits for it. `None` if they do not all fit.
    pub fn retime(&mut self, fleet: &Fleet, shift: usize) -> Option<()> {
        let fits = self.retime_alone(fleet, shift);
        let waiting = if shift < fleet.under_way { fleet.under_way..fleet.shifts.len() } else { 0..0 };
        waiting.map(|other| self.retime_alone(fleet, other)).fold(fits, |all, own| all & own).then_some(())
    }

    fn retime_alone(&mut self, fleet: &Fleet, shift: usize) -> bool {
        let (own, returns) = (&fleet.shifts[shift], self.returns(fleet));
        let (Period { mut from, mut to }, slots) = (own.period, &mut self.slots[shift]);
        for slot in slots.iter_mut().rev() {
            (slot.gap.to, slot.latest_begin) = (to, slot.voyage.latest_begin(to));
            to = slot.latest_begin;
        }
        let class = fleet.instance.fastest(own.group);
        for slot in slots.iter_mut() {
            slot.gap.from = later(from, fleet.instance.awaited(class, &slot.voyage.jobs, &returns));
            slot.soonest_end = slot.voyage.soonest_end(slot.gap.from).unwrap_or(f64::INFINITY);
            from = slot.soonest_end;
        }
        let fits = slots.is_empty() || (from.is_finite() && from <= own.period.to + EPSILON);
        if self.surcharges.is_empty() {
            return fits;
        }
        self.surcharges[shift][1] = fits.then(|| crowding(slots)).flatten().unwrap_or(f64::INFINITY);
        self.surcharges[own.siblings.start][0] = if self.trips_of(own) > 0 { class.hire_cost } else { 0.0 };
        self.surcharges[shift][1].is_finite()
    }

    pub fn rotas(&self, fleet: &Fleet) -> Vec<Rota> {
        let rotas = fleet.shifts.chunk_by(|a, b| a.siblings == b.siblings).map(|same| {
            let slots = self.slots[same[0].siblings.clone()].iter().flatten();
            Rota { group: same[0].group, routes: slots.map(|slot| slot.voyage.route(fleet.instance)).collect() }
        });
        rotas.filter(|rota| !rota.routes.is_empty()).collect()
    }
}

impl Slot {
    fn trip(&self) -> (Period, &[Sailing]) {
        (self.gap, self.voyage.sailings())
    }
}

fn crowding(slots: &[Slot]) -> Option<f64> {
    let together = match slots {
        [first, ..] if first.voyage.sailings().is_empty() => return Some(0.0),
        [only] => least_cost(only.voyage.sailings(), only.gap)?,
        _ => timetable_cost(slots.iter().map(Slot::trip))?,
    };
    Some(later(together - slots.iter().map(|slot| slot.voyage.cost).sum::<f64>(), 0.0))
}

fn timetable_cost<'a>(trips: impl Iterator<Item = (Period, &'a [Sailing])>) -> Option<f64> {
    Some(Timetable::new(trips.inspect(|(_, sailings)| effort::spend(80 * sailings.len())))?.cost)
}
