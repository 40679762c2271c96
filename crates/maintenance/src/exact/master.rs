//! The rows of the master problem, and its duals as the prices that pricing sees.

use std::ops::Range;

use super::cuts::{CutSet, Tally};
use crate::bound::Guess;
use crate::instance::Instance;
use crate::route::Tour;
use offing_engine::kernel::{Program, Variable};
use offing_engine::members;
use offing_engine::triples::Triple;

/// A row that is added on the way.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Row {
    /// At most one trip does two or more of three jobs (Jepsen, Petersen, Spoorendonk and Pisinger 2008).
    Triple(Triple),
    /// The number of trips on some shifts, which ascend.
    Trips(Vec<usize>),
}

/// The static rows. Those of the jobs come first, in their order.
pub struct Master {
    pub program: Program,
    /// For each job, the variable that leaves it undone although it is required.
    pub unmet: Vec<Option<usize>>,
    pub total_row: usize,
    /// For each shift, the row that it shares with others on the same vessels.
    shared_rows: Vec<Option<usize>>,
    /// For each day, the rows of its scarce skills.
    crew_rows: Vec<Range<usize>>,
    /// For each job that comes after another, days and their rows: it is done by that day no more than the other is
    /// done before it.
    chain_rows: Vec<Vec<(usize, usize)>>,
}

pub struct Prices<const K: usize> {
    /// For each day that has shifts and each job, what the rows pay for it.
    pub jobs: Vec<Vec<f64>>,
    /// For each day, what the rows charge for a technician.
    pub per_head: Vec<[f64; K]>,
    /// What they pay for a trip on each shift.
    pub shifts: Vec<f64>,
    pub cuts_of_job: Vec<CutSet>,
    penalties: Vec<f64>,
}

impl Master {
    /// How many rows it would have, at most.
    pub fn size<const K: usize>(instance: &Instance<K>) -> usize {
        let chains: usize = instance.jobs.iter().filter(|job| job.after.is_some()).map(|job| job.days.len()).sum();
        let crews: usize = instance.days.iter().map(|day| day.scarce.len()).sum();
        instance.jobs.len() + instance.shifts.len() + chains + crews
    }

    pub fn new<const K: usize>(instance: &Instance<K>, guess: &Guess) -> Self {
        let Instance { jobs, shifts, days, .. } = instance;
        let (ceiling, is_lenient) = (instance.ceiling(), instance.unmet_cost.is_finite());
        let dearest_trip =
            shifts.iter().map(|shift| shift.hours / shift.hours_per_nm * shift.cost_per_nm).fold(0.0, f64::max);
        let penalty = 2.0 * (0..jobs.len()).map(|job| instance.best_revenue(job)).fold(0.0, f64::max) + dearest_trip;
        let mut program = Program { offset: instance.fixed_cost, penalty, ceiling, ..Program::default() };
        let unmet = Vec::from_iter(jobs.iter().map(|job| {
            let entries = vec![(program.add_count(f64::from(u8::from(job.required)), 1.0), 1.0)];
            let left_out = Variable { cost: instance.unmet_cost, lower: 0.0, upper: 1.0, is_whole: true, entries };
            (job.required && is_lenient).then(|| program.add_variable(left_out))
        }));
        program.duals.clone_from(&guess.jobs);

        let (mut shared_rows, mut vessels) = (Vec::new(), 0);
        for (index, shift) in shifts.iter().enumerate() {
            let most = shift.vessels.len().min(jobs.len());
            program.add_block(0.0, most as f64);
            vessels += if shift.sharing.start == index { most } else { 0 };
            shared_rows.push(match shared_rows.get(shift.sharing.start) {
                Some(row) => *row,
                None => (shift.sharing.len() > 1).then(|| program.add_count(0.0, most as f64)),
            });
        }
        let total_row = program.add_count(0.0, vessels.min(jobs.len()) as f64);
        program.total_row = Some(total_row);

        program.duals.resize(program.rows.len(), 0.0);
        let crew_rows = Vec::from_iter(days.iter().enumerate().map(|(index, day)| {
            let first = program.rows.len();
            for skill in &day.scarce {
                program.add_row(f64::NEG_INFINITY, f64::from(day.technicians.0[*skill]));
                program.duals.push(-guess.heads.get(index * K + skill).unwrap_or(&0.0));
            }
            first..program.rows.len()
        }));
        let chain_rows = Vec::from_iter(jobs.iter().map(|job| {
            let own_days = job.days.clone().filter(|day| job.after.is_some() && !days[*day].shifts.is_empty());
            own_days.map(|day| (day, program.add_row(f64::NEG_INFINITY, 0.0))).collect()
        }));
        program.duals.resize(if guess.jobs.is_empty() { 0 } else { program.rows.len() }, 0.0);
        Self { program, unmet, total_row, shared_rows, crew_rows, chain_rows }
    }

    pub fn entries<const K: usize>(&self, instance: &Instance<K>, tour: &Tour<K>, entries: &mut Vec<(usize, f64)>) {
        let day = instance.shifts[tour.shift].day;
        entries.extend(tour.jobs().flat_map(|job| self.job_entries(instance, job, day)));
        entries.extend(self.shift_rows(tour.shift).map(|row| (row, 1.0)));
        let crew = instance.days[day].scarce.iter().map(|skill| f64::from(tour.crew.0[*skill]));
        entries.extend(self.crew_rows[day].clone().zip(crew).filter(|(_, heads)| *heads > 0.0));
    }

    /// `rows` are the duals of the static rows.
    pub fn prices<const K: usize>(&self, instance: &Instance<K>, rows: &[f64], added: &[(&Row, f64)]) -> Prices<K> {
        let paid = |job, day| self.job_entries(instance, job, day).map(|(row, own)| own * rows[row]).sum();
        let mut prices = Prices {
            jobs: Vec::new(),
            per_head: vec![[0.0; K]; instance.days.len()],
            shifts: (0..instance.shifts.len()).map(|shift| self.shift_rows(shift).map(|row| rows[row]).sum()).collect(),
            cuts_of_job: vec![0; instance.jobs.len()],
            penalties: Vec::new(),
        };
        for (index, day) in instance.days.iter().enumerate() {
            let jobs = if day.shifts.is_empty() { 0 } else { instance.jobs.len() };
            prices.jobs.push((0..jobs).map(|job| paid(job, index)).collect());
            let scarce = day.scarce.iter().zip(self.crew_rows[index].clone());
            scarce.for_each(|(skill, row)| prices.per_head[index][*skill] = -rows[row]);
        }
        for (row, dual) in added {
            match row {
                Row::Trips(shifts) => shifts.iter().for_each(|shift| prices.shifts[*shift] += dual),
                Row::Triple(jobs) => {
                    jobs.iter().for_each(|job| prices.cuts_of_job[*job] |= 1 << prices.penalties.len());
                    prices.penalties.push(-dual);
                }
            }
        }
        prices
    }

    fn job_entries<const K: usize>(
        &self,
        instance: &Instance<K>,
        job: usize,
        day: usize,
    ) -> impl Iterator<Item = (usize, f64)> {
        let from = move |job: usize, first: usize| self.chain_rows[job].iter().filter(move |(own, _)| *own >= first);
        let followers = instance.jobs[job].followers.iter().flat_map(move |other| from(*other, day + 1));
        let own = from(job, day).map(|(_, row)| (*row, 1.0));
        std::iter::once((job, 1.0)).chain(own).chain(followers.map(|(_, row)| (*row, -1.0)))
    }

    fn shift_rows(&self, shift: usize) -> impl Iterator<Item = usize> {
        [self.program.blocks[shift], self.total_row].into_iter().chain(self.shared_rows[shift])
    }
}

impl Row {
    pub fn has<const K: usize>(&self, tour: &Tour<K>) -> bool {
        match self {
            Self::Triple(jobs) => jobs.iter().filter(|job| tour.has(**job)).count() > 1,
            Self::Trips(shifts) => shifts.binary_search(&tour.shift).is_ok(),
        }
    }
}

impl<const K: usize> Prices<K> {
    pub fn penalty(&self, cuts: CutSet) -> f64 {
        members(cuts).map(|cut| self.penalties[cut]).sum()
    }

    /// What the cuts charge a set of jobs.
    pub fn penalty_of(&self, jobs: &[u16]) -> f64 {
        let tally = jobs.iter().fold(Tally::default(), |tally, job| tally.with(self.cuts_of_job[usize::from(*job)]));
        self.penalty(tally.twice)
    }

    pub fn reduced_cost(&self, instance: &Instance<K>, tour: &Tour<K>) -> f64 {
        let day = instance.shifts[tour.shift].day;
        let paid = tour.jobs().map(|job| self.jobs[day][job]).sum::<f64>() + self.shifts[tour.shift];
        tour.cost + tour.crew.cost(&self.per_head[day]) + self.penalty_of(&tour.jobs) - paid
    }
}
