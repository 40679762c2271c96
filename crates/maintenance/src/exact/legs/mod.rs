//! A relaxation over single legs, for plans whose trips have too many tasks to price. It is a plug-in of the kernel
//! whose columns are legs, with no direction and no vessel.
//!
//! Jobs go to shifts under the knapsacks of packings, added up over a shift's trips. Apart from that, the legs have to
//! meet the [`cuts`], and the trips' hours have to hold all transfers, miles and waiting.

mod cuts;

use std::sync::Arc;

use self::cuts::{Crossing, Separation};
use super::Model;
use super::branching::Rules;
use super::packing::{MEASURES, Packings};
use super::query::Query;
use crate::instance::Instance;
use crate::parameters::PARAMETERS;
use crate::shift::Shift;
use offing_engine::effort;
use offing_engine::kernel::{
    Candidate, Cut, Decomposition, Family, Kernel, Point, Priced, Program, Quantity, Request, Restriction, Variable,
    Verdict,
};
use offing_engine::run::Run;

/// The most legs from one job that a round of pricing gives.
const LEGS_OF_A_JOB: usize = 4;

/// Two jobs, the later first, or a job and the base, which has the number after the last job's.
pub type Leg = (usize, usize);

/// Its first rows are the jobs'. Its first variables say that each job is left undone, and the next are the hours that
/// vessels wait at each.
pub struct Legs<'a, const K: usize> {
    model: &'a Model<'a, K>,
    program: Program,
    /// The rows of the legs at the base, of the hours, and of the trips.
    base_row: usize,
    hours_row: usize,
    trips_row: usize,
    /// Those of the cheapest and of the fastest vessel.
    cost_per_nm: f64,
    hours_per_nm: f64,
    /// By job: the hours for which a vessel can do nothing else.
    busy_h: Vec<f64>,
    /// For each knapsack, the least share of a trip that each job takes.
    shares: Vec<Vec<f64>>,
}

impl<'a, const K: usize> Legs<'a, K> {
    /// `None` for a day that has begun, and for too many jobs.
    pub fn new(model: &'a Model<K>, run: &Run) -> Option<Self> {
        let instance @ Instance { jobs, shifts, .. } = model.instance;
        let fits = jobs.len() <= PARAMETERS.most_legged.0 && jobs.len() * shifts.len() <= PARAMETERS.most_legged.1;
        (fits && !shifts.is_empty() && !instance.has_begun() && jobs.iter().all(|job| job.ready.is_none()))
            .then_some(())?;
        let Program { offset, penalty, ceiling, .. } = model.master.program;
        let mut program = Program { offset, penalty, ceiling, ..Program::default() };
        for job in jobs {
            let (entries, cost) =
                (vec![(program.add_row(1.0, 1.0), 1.0)], instance.unmet_cost * f64::from(job.required));
            let (cost, upper) = if cost.is_finite() { (cost, 1.0) } else { (0.0, f64::from(!job.required)) };
            program.add_variable(Variable { cost, lower: 0.0, upper, is_whole: true, entries });
        }
        let most_trips = shifts.iter().map(|shift| shift.vessels.len()).sum::<usize>().min(jobs.len()) as f64;
        let (base_row, hours_row) = (program.add_row(0.0, 0.0), program.add_row(f64::NEG_INFINITY, 1e-5));
        let trips_row = program.add_count(0.0, most_trips);
        program.add_block(0.0, 2.0 * jobs.len() as f64 + most_trips);
        let upper = shifts.iter().map(|shift| shift.hours).fold(0.0, f64::max);
        for _ in jobs {
            program.add_variable(Variable {
                cost: 0.0,
                lower: 0.0,
                upper,
                is_whole: false,
                entries: vec![(hours_row, 1.0)],
            });
        }
        let least = |of: fn(&Shift<K>) -> f64| shifts.iter().map(of).fold(f64::INFINITY, f64::min);
        let mut legs = Self {
            model,
            program,
            base_row,
            hours_row,
            trips_row,
            cost_per_nm: least(|shift| shift.cost_per_nm),
            hours_per_nm: least(|shift| shift.hours_per_nm),
            busy_h: (0..jobs.len()).map(|job| instance.busy_h(job)).collect(),
            shares: Vec::new(),
        };
        for day in &instance.days {
            let rows = day.scarce.iter().flat_map(|skill| (0..MEASURES).map(move |measure| (*skill, measure)));
            let rows = Vec::from_iter(rows.map(|(skill, measure)| {
                let row = legs.program.add_row(f64::NEG_INFINITY, f64::from(day.technicians.0[skill]) + 1e-3);
                ((1 + skill) * MEASURES + measure, row)
            }));
            day.shifts.clone().for_each(|shift| legs.add_shift(shift, &rows, run));
        }
        Some(legs)
    }

    /// Its trips, and its share of each job. `crew_rows` are the day's, each with the limit whose weights it adds up.
    fn add_shift(&mut self, shift: usize, crew_rows: &[(usize, usize)], run: &Run) {
        let Model { instance, tables, master, .. } = self.model;
        let (prices, rules) = (master.prices(instance, &vec![0.0; master.program.rows.len()], &[]), Rules::default());
        let query = Query::new(instance, tables, &prices, &rules, shift);
        let prizes = Vec::from_iter(query.prizes.iter().copied().enumerate().filter(|(_, prize)| prize.is_finite()));
        if prizes.is_empty() {
            return;
        }
        let (packings, terms) = (Packings::new(&query, &prizes, run), query.terms());
        let (jobs, limits) = (Vec::from_iter(packings.jobs()), packings.limits());
        self.shares.resize(limits.len(), vec![f64::INFINITY; instance.jobs.len()]);
        let mut trips = vec![(self.base_row, -2.0), (self.hours_row, -terms.hours), (self.trips_row, 1.0)];
        let mut entries =
            Vec::from_iter(jobs.iter().map(|(job, _)| vec![(*job, 1.0), (self.hours_row, self.busy_h[*job])]));
        for (index, (weights, capacity)) in limits.into_iter().enumerate() {
            let (can_bind, capacity) = (weights.iter().sum::<f64>() > capacity, capacity.max(1e-3));
            let row = (can_bind || index == 0).then(|| self.program.add_row(f64::NEG_INFINITY, 0.0));
            trips.extend(row.map(|row| (row, -1.0)));
            let crew_row = crew_rows.iter().find(|(limit, _)| *limit == index).map(|(_, row)| *row);
            for ((entries, weight), (job, _)) in entries.iter_mut().zip(weights).zip(&jobs) {
                let rows = row.map(|row| (row, weight / capacity)).into_iter().chain(crew_row.map(|row| (row, weight)));
                entries.extend(rows.filter(|(_, own)| *own > 1e-6));
                self.shares[index][*job] = self.shares[index][*job].min(weight / capacity);
            }
        }
        for (entries, (_, net)) in entries.into_iter().zip(&jobs) {
            self.program.add_variable(Variable { cost: -net, lower: 0.0, upper: 1.0, is_whole: true, entries });
        }
        let round_nm = jobs.iter().map(|(job, _)| instance.jobs[*job].out_nm + instance.jobs[*job].back_nm);
        let cost = (terms.cost_per_nm - self.cost_per_nm) * round_nm.fold(f64::INFINITY, f64::min);
        let upper = terms.vessels.len() as f64;
        self.program.add_variable(Variable { cost, lower: 0.0, upper, is_whole: true, entries: trips });
    }

    pub fn tree(&self) -> Kernel<'_, Self> {
        Kernel::new(self, self.program.clone(), (), PARAMETERS.legs_tree())
    }

    fn base(&self) -> usize {
        self.busy_h.len()
    }

    /// The shorter of its two ways.
    fn nm(&self, (a, b): Leg) -> f64 {
        let (jobs, shortest) = (&self.model.instance.jobs, &self.model.tables.shortest);
        match jobs.get(a) {
            Some(job) => shortest.get(job.place, jobs[b].place).min(shortest.get(jobs[b].place, job.place)),
            None => jobs[b].out_nm.min(jobs[b].back_nm),
        }
    }
}

impl<const K: usize> Decomposition for Legs<'_, K> {
    type Column = Leg;
    type Row = Crossing;
    type Rules = ();
    type Decision = ();
    type Pricer = ();

    fn pricer(&self) {}

    fn cost(&self, leg: &Leg) -> f64 {
        self.cost_per_nm * self.nm(*leg)
    }

    fn block(&self, _: &Leg) -> usize {
        0
    }

    fn entries(&self, leg: &Leg, entries: &mut Vec<(usize, f64)>) {
        entries.extend([(self.hours_row, self.hours_per_nm * self.nm(*leg)), (self.program.blocks[0], 1.0)]);
        entries.extend((leg.0 == self.base()).then_some((self.base_row, 1.0)));
    }

    fn coefficient(&self, row: &Crossing, leg: &Leg) -> f64 {
        row.coefficient(*leg, || self.hours_per_nm * self.nm(*leg))
    }

    fn variables_in(&self, row: &Crossing) -> Vec<(usize, f64)> {
        row.variables(self)
    }

    fn decide(&self, (): &mut (), (): &()) {}

    fn allows(&self, (): &(), _: &Leg) -> bool {
        true
    }

    fn price(&self, (): &mut (), Request { duals, tolerance, .. }: &Request<Self>) -> Priced<Leg> {
        let (mut columns, mut least) = (Vec::new(), 0.0_f64);
        for a in 1..=self.base() {
            effort::spend(a * (40 + 3 * duals.added.len()));
            let mut costs = Vec::from_iter((0..a).map(|b| (duals.reduced_cost(self, &(a, b)), b)));
            costs.retain(|(cost, _)| *cost < 0.0);
            costs.sort_by(|a, b| a.0.total_cmp(&b.0));
            least = costs.first().map_or(least, |(cost, _)| least.min(*cost));
            let most = if a == self.base() { a } else { LEGS_OF_A_JOB };
            columns.extend(costs.iter().take(most).filter(|(cost, _)| *cost < -tolerance).map(|(_, b)| (a, *b)));
        }
        Priced { columns, least: Some(vec![least]), least_sum: None }
    }

    fn separate(&self, (): &mut (), point: &Point<Self>, family: Family) -> Vec<Cut<Crossing>> {
        if family == Family::Robust { Separation::new(self, point).cuts() } else { Vec::new() }
    }

    /// It splits on the number of trips, and then on whether a set is visited once or more often.
    fn examine(&self, (): &mut (), (): &(), point: &Point<Self>, _: &Run) -> Verdict<Self> {
        if let Some(trips) = Candidate::rounding(Quantity::Row(self.trips_row), point.activity(self.trips_row), 1.0) {
            return Verdict::Branch(vec![trips]);
        }
        let candidates = point.added.iter().filter_map(|row| {
            let row = row.visits()?;
            let share = Some(point.measure(self, &row) / 2.0 - 1.0).filter(|share| (0.05..0.95).contains(share))?;
            let sum = Quantity::Measure(Arc::new(row));
            let side = |lower, upper| vec![Restriction::Bounds(sum.clone(), lower, upper)];
            Some(Candidate::new(&sum, [side(f64::NEG_INFINITY, 2.0), side(4.0, f64::INFINITY)], share, 0.05))
        });
        Verdict::Branch(candidates.collect())
    }
}
