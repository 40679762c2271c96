//! The master's duals, in the form that labels read them.

use super::super::Trips;
use super::super::column::Column;
use super::super::rows::{Row, Workload};
use super::charges::Charges;
use crate::instance::BASE;
use crate::timing::Booking;
use offing_engine::effort;
use offing_engine::kernel::Duals;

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
    /// Labels bear the first, and leave out the others.
    pub charges: Charges,
    minor_charges: Vec<Charges>,
}

impl Prices {
    pub fn new(trips: &Trips, duals: &Duals<Trips>) -> Self {
        let (instance, master, jobs) = (trips.instance, &trips.master, trips.instance.jobs.len());
        let of_group = master.groups.iter().map(|group| {
            let hired = group.hired.map_or(0.0, |hired| duals.rows[hired.row]);
            duals.rows[group.row] + duals.rows[master.total_row] + hired - group.hire_per_trip
        });
        let cuts = duals.added.iter().filter_map(|(row, dual)| match row {
            Row::RankOne(cut) => Some((-dual, cut)),
            _ => None,
        });
        let (charges, minor_charges) = Charges::all(jobs, cuts.collect());
        let mut prices = Self {
            jobs: duals.rows[..jobs].to_vec(),
            trips: of_group.collect(),
            legs: Vec::new(),
            workloads: vec![Vec::new(); master.groups.len()],
            charges,
            minor_charges,
        };
        let (base, mut entering) = ([jobs], vec![0.0; jobs + 1]);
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
                Row::RankOne(_) => {}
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
        effort::spend(500 + prices.legs.len());
        prices
            .legs
            .chunks_mut(jobs + 1)
            .for_each(|row| row.iter_mut().zip(&entering).for_each(|(leg, own)| *leg += own));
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

    /// What a trip pays for its vessel's time.
    #[inline]
    pub fn for_time(&self, group: usize, booking: Booking) -> f64 {
        self.workloads[group].iter().map(|(workload, price)| price * workload.share(booking)).sum()
    }

    /// As labels have it.
    pub fn reduced_cost(&self, column: &Column) -> f64 {
        self.uncharged_cost(column) + self.charges.of_trip(&column.jobs)
    }

    /// As the master has it, or else a figure that reaches `bar`.
    pub fn appraise(&self, column: &Column, bar: f64) -> f64 {
        let cost = self.uncharged_cost(column);
        effort::spend(20 + column.jobs.len() * if cost < bar { 12 } else { 2 });
        let all = [&self.charges].into_iter().chain(&self.minor_charges);
        all.fold(cost, |cost, own| if cost < bar { cost + own.of_trip(&column.jobs) } else { cost })
    }

    fn uncharged_cost(&self, column: &Column) -> f64 {
        let base = self.jobs.len();
        let sail = |(earned, from): (f64, usize), to: &usize| (earned + self.leg(from, *to) + self.jobs[*to], *to);
        let (earned, last) = column.jobs.iter().fold((self.trips[column.group], base), sail);
        column.cost + self.for_time(column.group, column.booking) - earned - self.leg(last, base)
    }
}
