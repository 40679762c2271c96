//! The state of the search: each vessel's voyages in order, and the jobs that have no place yet.

use std::rc::Rc;

use super::super::instance::{Instance, Rota};
use super::super::timing::{Booking, Period, later, sooner};
use super::super::voyage::Voyage;
use offing_engine::EPSILON;

/// Drafts share the voyages that neither has changed, so a copy is cheap.
#[derive(Default)]
pub struct Draft {
    /// One list for each of the search's shifts.
    pub berths: Vec<Vec<Berth>>,
    pub loose: Vec<usize>,
    /// The voyages' cost, with fuel on the chord.
    pub cost: f64,
}

/// A voyage in its vessel's order.
#[derive(Clone)]
pub struct Berth {
    pub voyage: Rc<Voyage>,
    pub gap: Period,
}

/// A period in which one vessel is free of fixed trips.
pub struct Shift {
    pub class: usize,
    pub vessel: usize,
    /// All the shifts of that vessel.
    pub siblings: std::ops::Range<usize>,
    pub period: Period,
}

/// A shift, and a position among its voyages.
pub type Spot = (usize, usize);

pub fn shifts(instance: &Instance) -> Vec<Shift> {
    let mut shifts = Vec::new();
    for (index, class) in instance.classes.iter().enumerate() {
        let starts = std::iter::once(class.ready).chain(class.taken.iter().map(|taken| taken.1));
        let ends = class.taken.iter().map(|taken| taken.0).chain([f64::INFINITY]);
        for vessel in class.vessels.iter().copied() {
            let siblings = shifts.len()..shifts.len() + class.taken.len() + 1;
            let periods = starts.clone().zip(ends.clone()).map(|(from, to)| Period { from, to });
            shifts.extend(periods.map(|period| Shift { class: index, vessel, siblings: siblings.clone(), period }));
        }
    }
    shifts
}

impl Clone for Draft {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    fn clone_from(&mut self, source: &Self) {
        self.berths.clone_from(&source.berths);
        self.loose.clone_from(&source.loose);
        self.cost = source.cost;
    }
}

impl Draft {
    pub fn blank(instance: &Instance, shifts: &[Shift]) -> Self {
        Self { berths: vec![Vec::new(); shifts.len()], loose: (0..instance.jobs.len()).collect(), cost: 0.0 }
    }

    pub fn voyages(&self) -> impl Iterator<Item = (Spot, &Voyage)> {
        let shifts = self.berths.iter().enumerate();
        shifts
            .flat_map(|(shift, berths)| berths.iter().enumerate().map(move |(at, berth)| ((shift, at), &*berth.voyage)))
    }

    pub fn overload_t(&self) -> f64 {
        self.berths.iter().flatten().map(|berth| berth.voyage.overload_t).sum()
    }

    pub fn trips_by_class(&self, instance: &Instance) -> Vec<usize> {
        let mut trips = vec![0; instance.classes.len()];
        self.voyages().for_each(|(_, voyage)| trips[voyage.class] += 1);
        trips
    }

    pub fn trips_of(&self, shift: &Shift) -> usize {
        self.berths[shift.siblings.clone()].iter().map(Vec::len).sum()
    }

    /// The positions among a shift's voyages at which a new one fits.
    pub fn openings(&self, shift: usize, period: Period, booking: Booking) -> impl Iterator<Item = usize> {
        let berths = &self.berths[shift];
        (0..=berths.len()).filter(move |at| {
            let from = at.checked_sub(1).map_or(period.from, |before| berths[before].soonest_end());
            let to = berths.get(*at).map_or(period.to, Berth::latest_begin);
            booking.begin(from, &[]).is_some_and(|begin| begin + booking.hours <= to + EPSILON)
        })
    }

    pub fn add(&mut self, shifts: &[Shift], (shift, at): Spot, voyage: Rc<Voyage>) -> Option<()> {
        self.cost += voyage.cost;
        self.berths[shift].insert(at, Berth { voyage, gap: Period::default() });
        self.retime(shifts, shift)
    }

    pub fn take(&mut self, shifts: &[Shift], (shift, at): Spot) -> Rc<Voyage> {
        let voyage = self.berths[shift].remove(at).voyage;
        self.cost -= voyage.cost;
        self.retime(shifts, shift);
        voyage
    }

    /// Changes the jobs of a voyage, and drops it if none are left. After `None` the draft is of no use.
    pub fn edit(
        &mut self,
        instance: &Instance,
        shifts: &[Shift],
        spot: Spot,
        change: impl FnOnce(&mut Vec<usize>),
    ) -> Option<()> {
        let shared = &mut self.berths[spot.0][spot.1].voyage;
        self.cost -= shared.cost;
        let voyage = Rc::make_mut(shared);
        change(&mut voyage.jobs);
        if voyage.jobs.is_empty() {
            self.berths[spot.0].remove(spot.1);
        } else {
            voyage.refresh(instance)?;
            self.cost += voyage.cost;
        }
        self.retime(shifts, spot.0)
    }

    /// Works out the gap that each voyage of a shift has. `None` if they do not all fit.
    pub fn retime(&mut self, shifts: &[Shift], shift: usize) -> Option<()> {
        let Period { mut from, mut to } = shifts[shift].period;
        for berth in self.berths[shift].iter_mut().rev() {
            berth.gap.to = to;
            to = berth.latest_begin();
        }
        for berth in &mut self.berths[shift] {
            berth.gap.from = from;
            berth.voyage.booking.begin(from, &[])?;
            from = berth.soonest_end();
        }
        (self.berths[shift].is_empty() || from <= shifts[shift].period.to + EPSILON).then_some(())
    }

    pub fn rotas(&self, instance: &Instance, shifts: &[Shift]) -> Vec<Rota> {
        let rotas = shifts.chunk_by(|a, b| a.vessel == b.vessel).map(|same| {
            let berths = self.berths[same[0].siblings.clone()].iter().flatten();
            Rota {
                group: instance.classes[same[0].class].group,
                routes: berths.map(|berth| berth.voyage.route(instance)).collect(),
            }
        });
        rotas.filter(|rota| !rota.routes.is_empty()).collect()
    }
}

impl Berth {
    pub fn soonest_end(&self) -> f64 {
        later(self.gap.from, self.voyage.booking.earliest) + self.voyage.booking.hours
    }

    fn latest_begin(&self) -> f64 {
        sooner(self.voyage.booking.latest, self.gap.to - self.voyage.booking.hours)
    }
}
