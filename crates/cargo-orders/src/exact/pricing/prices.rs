//! The master's duals, in the form that labels read them.

use super::super::Trips;
use super::super::column::Column;
use super::super::rows::{Row, Workload};
use crate::instance::BASE;
use crate::timing::Booking;
use offing_engine::kernel::Duals;
use offing_engine::{effort, members};

/// A set of subset-row cuts.
pub type Triples = u128;

/// Stops are the jobs, and after them the base.
pub struct Prices {
    /// What serving each job earns.
    pub jobs: Vec<f64>,
    /// What a trip of each group earns, less its hire.
    pub trips: Vec<f64>,
    /// What the leg between two stops earns. It is empty if none earns anything.
    legs: Vec<f64>,
    /// For each group, what a whole vessel costs in each workload cut.
    pub workloads: Vec<Vec<(Workload, f64)>>,
    /// What each subset-row cut charges for every two of its jobs. Those that charge least are left out, if need be.
    charges: Vec<f64>,
    /// By stop: the cuts that it is in, and those that remember across it.
    pub triples: Vec<Triples>,
    pub remembered: Vec<Triples>,
}

impl Prices {
    pub fn new(trips: &Trips, duals: &Duals<Trips>) -> Self {
        let (instance, master, jobs) = (trips.instance, &trips.master, trips.instance.jobs.len());
        let of_group = master.groups.iter().map(|group| {
            let hired = group.hired.map_or(0.0, |hired| duals.rows[hired.row]);
            duals.rows[group.row] + duals.rows[master.total_row] + hired - group.hire_per_trip
        });
        let mut prices = Self {
            jobs: duals.rows[..jobs].to_vec(),
            trips: of_group.collect(),
            legs: Vec::new(),
            workloads: vec![Vec::new(); master.groups.len()],
            charges: Vec::new(),
            triples: vec![0; jobs + 1],
            remembered: vec![0; jobs + 1],
        };
        let (base, mut entering, mut triples) = ([jobs], vec![0.0; jobs + 1], Vec::new());
        let stops = |place: usize| if place == BASE { &base[..] } else { &instance.calls[place][..] };
        let mut enter = |prices: &mut Self, set: &[usize], dual: f64| {
            set.iter().for_each(|job| entering[*job] += dual);
            prices.add_to_legs(set, set, -dual);
        };
        for (place, row) in master.one_call_rows.iter().enumerate() {
            row.iter()
                .filter(|row| duals.rows[**row] != 0.0)
                .for_each(|row| enter(&mut prices, stops(place), duals.rows[*row]));
        }
        for (row, dual) in duals.added.iter().copied() {
            match row {
                Row::Workload(own) => own.groups().for_each(|group| prices.workloads[group].push((*own, -dual))),
                Row::Triple { jobs, memory } => triples.push((-dual, jobs, memory)),
                Row::Entries(set) => {
                    // The jobs earn it, so that a leg costs the same either way.
                    let set = Vec::from_iter((0..jobs).filter(|job| set[*job]));
                    set.iter().for_each(|job| prices.jobs[*job] += dual);
                    prices.add_to_legs(&set, &set, -dual);
                }
                Row::Calls(place) => enter(&mut prices, stops(*place), dual),
                Row::Legs(a, b) => {
                    [(a, b), (b, a)].into_iter().for_each(|(a, b)| prices.add_to_legs(stops(*a), stops(*b), dual))
                }
            }
        }
        effort::spend(500 + prices.legs.len() + jobs * triples.len());
        prices
            .legs
            .chunks_mut(jobs + 1)
            .for_each(|row| row.iter_mut().zip(&entering).for_each(|(leg, own)| *leg += own));
        triples.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (index, (charge, own, memory)) in triples.into_iter().take(Triples::BITS as usize).enumerate() {
            prices.charges.push(charge);
            own.iter().for_each(|job| prices.triples[*job] |= 1 << index);
            let remembered = (0..jobs).filter(|job| memory.as_ref().is_none_or(|memory| memory[*job]));
            remembered.for_each(|job| prices.remembered[job] |= 1 << index);
        }
        prices
    }

    fn add_to_legs(&mut self, from: &[usize], to: &[usize], dual: f64) {
        let stops = self.jobs.len() + 1;
        effort::spend(from.len() * to.len());
        self.legs.resize(stops * stops, 0.0);
        from.iter().for_each(|from| to.iter().for_each(|to| self.legs[from * stops + to] += dual));
    }

    #[inline]
    pub fn leg(&self, from: usize, to: usize) -> f64 {
        self.legs.get(from * (self.jobs.len() + 1) + to).copied().unwrap_or(0.0)
    }

    /// What these cuts charge together.
    #[inline]
    pub fn charge(&self, triples: Triples) -> f64 {
        members(triples).fold(0.0, |sum, index| sum + self.charges[index])
    }

    /// Whether these cuts charge no more than `most` together.
    #[inline]
    pub fn charges_at_most(&self, triples: Triples, mut most: f64) -> bool {
        most >= 0.0
            && members(triples).all(|index| {
                most -= self.charges[index];
                most >= 0.0
            })
    }

    /// What a trip pays for its vessel's time.
    #[inline]
    pub fn for_time(&self, group: usize, booking: Booking) -> f64 {
        self.workloads[group].iter().map(|(workload, price)| price * workload.share(booking)).sum()
    }

    pub fn reduced_cost(&self, column: &Column) -> f64 {
        let (base, mut odd) = (self.jobs.len(), 0);
        let mut cost = column.cost - self.trips[column.group] + self.for_time(column.group, column.booking);
        for (from, to) in column.legs().map(|(from, to)| (from.unwrap_or(base), to.unwrap_or(base))) {
            cost += self.charge(odd & self.triples[to]) - self.leg(from, to) - self.jobs.get(to).unwrap_or(&0.0);
            odd = (odd & self.remembered[to]) ^ self.triples[to];
        }
        cost
    }
}
