//! The master problem: choose tours so that each job is done at most once, within the vessels and technicians.
//!
//! Its rows are, in this order: the jobs, the groups of shifts, each day's skills, and the cuts.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::branch::{Decisions, Question, groups};
use super::cuts::{CutSet, MOST_CUTS, Tally, separate};
use crate::crew::Crew;
use crate::instance::Instance;
use crate::route::Tour;
use offing_engine::highs::{LpEnd, LpSolution};
use offing_engine::master::{Column, Master};
use offing_engine::members;
use offing_engine::run::Run;
use offing_engine::triples::Triple;

const CUTS_PER_ROUND: usize = 30;

pub struct Relaxation<const K: usize> {
    pub master: Master<()>,
    pub book: Book<K>,
}

/// What the rows and columns mean. Pricing reads it while the master is busy.
pub struct Book<const K: usize> {
    /// The priced columns. They follow the artificial ones, of which each row before the skills has one.
    pub tours: Vec<Tour<K>>,
    pub groups: Vec<Range<usize>>,
    groups_of_shift: Vec<Vec<usize>>,
    cuts: Vec<Triple>,
    cuts_of_job: Vec<CutSet>,
    first_skill: usize,
    first_cut: usize,
    /// The least cost of a column for each shift, set of jobs and crew.
    present: FxHashMap<(usize, u128, Crew<K>), f64>,
}

/// The duals. A tour's reduced cost is its cost, less its jobs' and its shift's duals, plus its crew and cuts.
pub struct Prices<const K: usize> {
    jobs: Vec<f64>,
    /// For each day and job, its revenue plus its dual.
    prizes: Vec<f64>,
    pub shifts: Vec<f64>,
    /// For each day. Never negative.
    pub per_head: Vec<[f64; K]>,
    pub cuts_of_job: Vec<CutSet>,
    /// Never negative.
    cuts: Vec<f64>,
}

impl<const K: usize> Relaxation<K> {
    pub fn new(instance: &Instance<K>) -> Self {
        let (jobs, groups) = (instance.jobs.len(), groups(instance));
        let ceiling = instance.ceiling() - instance.fixed_cost;
        let richest = (0..jobs).map(|job| instance.best_revenue(job)).fold(0.0, f64::max);
        let mut master = Master::new(2.0 * (richest + ceiling / jobs.max(1) as f64), instance.ceiling());
        master.lp.set_option("presolve", "off");
        // Exact steepest-edge weights would be worked out afresh after every new column.
        master.lp.set_option("simplex_dual_edge_weight_strategy", 1);
        for _ in 0..jobs + groups.len() {
            master.add_elastic_row(f64::NEG_INFINITY, f64::INFINITY, &[]);
        }
        for heads in instance.days.iter().flat_map(|day| &day.technicians.0[..instance.plan.skills_needed]) {
            master.lp.add_row(f64::NEG_INFINITY, f64::from(*heads), &[]);
        }
        let mut groups_of_shift = vec![Vec::new(); instance.shifts.len()];
        for (group, shifts) in groups.iter().enumerate() {
            shifts.clone().for_each(|shift| groups_of_shift[shift].push(jobs + group));
        }
        let book = Book {
            tours: Vec::new(),
            first_skill: jobs + groups.len(),
            first_cut: master.lp.rows(),
            groups,
            groups_of_shift,
            cuts: Vec::new(),
            cuts_of_job: vec![0; jobs],
            present: FxHashMap::default(),
        };
        Self { master, book }
    }

    /// Whether the plan is small enough. Past this, the master and the tables of pricing would only starve the search.
    pub fn suits(instance: &Instance<K>) -> bool {
        instance.jobs.len() <= 1_000 && instance.shifts.len() <= 10_000
    }

    /// How many columns the master may have before it is thinned out.
    pub fn room(instance: &Instance<K>) -> usize {
        300 + 10 * instance.jobs.len()
    }

    pub fn add(&mut self, instance: &Instance<K>, tours: impl IntoIterator<Item = Tour<K>>) {
        for column in self.book.new_columns(instance, tours) {
            self.master.add(column);
        }
    }

    /// Makes the master that of a node. Gives false if the decisions contradict one another.
    pub fn impose(&mut self, instance: &Instance<K>, decisions: &Decisions) -> bool {
        let jobs = instance.jobs.iter().map(|job| (usize::from(job.required), 1));
        let vessels =
            |shifts: &Range<usize>| instance.shifts[shifts.clone()].iter().map(|shift| shift.vessels.len()).sum();
        let mut bounds: Vec<(usize, usize)> =
            jobs.chain(self.book.groups.iter().map(|shifts| (0, vessels(shifts)))).collect();
        for decision in &decisions.0 {
            match *decision {
                (Question::DoneOn { job, .. } | Question::MoreCrew { job, .. }, true) => bounds[job].0 = 1,
                (Question::MoreTrips { group, than }, more) => {
                    let (least, most) = &mut bounds[instance.jobs.len() + group];
                    (*least, *most) = if more { ((than + 1).max(*least), *most) } else { (*least, than.min(*most)) };
                }
                _ => {}
            }
        }
        if bounds.iter().any(|(least, most)| least > most) {
            return false;
        }
        for (row, (least, most)) in bounds.into_iter().enumerate() {
            self.master.lp.set_row_bounds(row, if least == 0 { f64::NEG_INFINITY } else { least as f64 }, most as f64);
        }
        let mut tours = self.book.tours.iter();
        self.master.restrict(|()| tours.next().is_some_and(|tour| decisions.allow(tour)));
        true
    }

    /// Sets a column of the master to 1, or frees it again.
    pub fn pin(&mut self, tour: &Tour<K>, is_pinned: bool) {
        let is_same = |own: &Tour<K>| (own.shift, own.crew, &own.stops) == (tour.shift, tour.crew, &tour.stops);
        if let Some(position) = self.book.tours.iter().position(is_same) {
            self.master.lp.set_bounds(self.book.first_skill + position, f64::from(u8::from(is_pinned)), f64::INFINITY);
        }
    }

    /// The value of the master as it stands, with no new columns. It is a guide, not a bound.
    pub fn value(&mut self, run: &Run) -> f64 {
        if let LpEnd::Optimal(solution) = self.master.lp.solve(run) { solution.objective } else { f64::INFINITY }
    }

    pub fn thin_out(&mut self, solution: &LpSolution, most: usize) {
        if self.book.tours.len() > most {
            let mut tours = std::mem::take(&mut self.book.tours).into_iter();
            self.book.present.clear();
            self.master.thin_out(solution, most, |(), stays| {
                if let Some(tour) = tours.next().filter(|_| stays) {
                    self.book.note(&tour);
                    self.book.tours.push(tour);
                }
            });
        }
    }

    /// Adds cuts that the solution breaks, in place of idle ones if need be. Gives whether there were any.
    pub fn cut(&mut self, solution: &LpSolution, used: &[(Tour<K>, f64)]) -> bool {
        let (binding, jobs) = (self.book.binding_cuts(solution), self.book.cuts_of_job.len());
        let fresh = separate(used, jobs, CUTS_PER_ROUND.min(MOST_CUTS - binding.len()));
        if !fresh.is_empty() {
            self.restore_cuts(&[&binding[..], &fresh].concat());
        }
        !fresh.is_empty()
    }

    /// Makes sure that the master has these cuts. Others go if there are many.
    pub fn restore_cuts(&mut self, wanted: &[Triple]) {
        let Book { tours, cuts, cuts_of_job, first_skill, first_cut, .. } = &mut self.book;
        let fresh: Vec<Triple> = wanted.iter().copied().filter(|triple| !cuts.contains(triple)).collect();
        if fresh.is_empty() {
            return;
        }
        if cuts.len() + fresh.len() > MOST_CUTS / 2 {
            let idle = (*first_cut..).zip(cuts.iter()).filter(|(_, triple)| !wanted.contains(triple));
            self.master.lp.delete_rows(&Vec::from_iter(idle.map(|(row, _)| row)));
            cuts.retain(|triple| wanted.contains(triple));
        }
        for triple in fresh {
            let counted = (*first_skill..)
                .zip(tours.iter())
                .filter(|(_, tour)| triple.iter().filter(|job| tour.has(**job)).count() > 1);
            let entries = Vec::from_iter(counted.map(|(index, _)| (index, 1.0)));
            self.master.lp.add_row(f64::NEG_INFINITY, 1.0, &entries);
            cuts.push(triple);
        }
        cuts_of_job.fill(0);
        for (cut, triple) in cuts.iter().enumerate() {
            triple.iter().for_each(|job| cuts_of_job[*job] |= 1 << cut);
        }
    }
}

impl<const K: usize> Book<K> {
    /// The columns of those tours that the master does not have yet.
    pub fn new_columns(&mut self, instance: &Instance<K>, tours: impl IntoIterator<Item = Tour<K>>) -> Vec<Column<()>> {
        let fresh: Vec<Tour<K>> = tours.into_iter().filter(|tour| self.note(tour)).collect();
        let columns = fresh.iter().map(|tour| {
            let first_skill = self.first_skill + instance.shifts[tour.shift].day * instance.plan.skills_needed;
            let tally = tour.jobs().fold(Tally::default(), |tally, job| tally.with(self.cuts_of_job[job]));
            let cuts = members(tally.twice).map(|cut| self.first_cut + cut);
            let ones = tour.jobs().chain(self.groups_of_shift[tour.shift].iter().copied()).chain(cuts);
            let crew = tour.crew.skills().map(|(skill, heads)| (first_skill + skill, heads));
            Column { cost: tour.cost, entries: ones.map(|row| (row, 1.0)).chain(crew).collect(), payload: () }
        });
        let columns = columns.collect();
        self.tours.extend(fresh);
        columns
    }

    /// The tours that a solution uses, with their values.
    pub fn used(&self, solution: &LpSolution) -> Vec<(Tour<K>, f64)> {
        let valued = self.tours.iter().zip(&solution.values[self.first_skill..]);
        valued.filter(|(_, value)| **value > 1e-7).map(|(tour, value)| (tour.clone(), *value)).collect()
    }

    /// The tours that a solution uses, or could use at no cost.
    pub fn basic_tours(&self, solution: &LpSolution) -> Arc<[Tour<K>]> {
        let costed = self.tours.iter().zip(&solution.reduced_costs[self.first_skill..]);
        costed.filter(|(_, cost)| cost.abs() < 1e-7).map(|(tour, _)| tour.clone()).collect()
    }

    pub fn binding_cuts(&self, solution: &LpSolution) -> Arc<[Triple]> {
        let priced = self.cuts.iter().zip(solution.duals.iter().skip(self.first_cut));
        priced.filter(|(_, dual)| **dual < -1e-9).map(|(triple, _)| *triple).collect()
    }

    pub fn prices(&self, instance: &Instance<K>, solution: &LpSolution) -> Prices<K> {
        let (duals, skills) = (&solution.duals, instance.plan.skills_needed);
        let per_head = |day: usize, skill: usize| {
            if skill < skills { (-duals[self.first_skill + day * skills + skill]).max(0.0) } else { 0.0 }
        };
        let cuts: Vec<f64> = duals[self.first_cut..].iter().map(|dual| (-dual).max(0.0)).collect();
        let binding = (0..cuts.len()).filter(|cut| cuts[*cut] > 0.0).fold(0, |set: CutSet, cut| set | 1 << cut);
        Prices {
            jobs: duals[..instance.jobs.len()].to_vec(),
            prizes: (0..instance.days.len())
                .flat_map(|day| (0..instance.jobs.len()).map(move |job| instance.revenue(job, day) + duals[job]))
                .collect(),
            shifts: self.groups_of_shift.iter().map(|rows| rows.iter().map(|row| duals[*row]).sum()).collect(),
            per_head: (0..instance.days.len()).map(|day| std::array::from_fn(|skill| per_head(day, skill))).collect(),
            cuts_of_job: self.cuts_of_job.iter().map(|own| own & binding).collect(),
            cuts,
        }
    }

    /// Whether a solution leans on an artificial column.
    pub fn is_artificial(&self, solution: &LpSolution) -> bool {
        solution.values[..self.first_skill].iter().any(|value| *value >= 1e-7)
    }

    fn note(&mut self, tour: &Tour<K>) -> bool {
        let least = self.present.entry((tour.shift, tour.key, tour.crew)).or_insert(f64::INFINITY);
        let is_new = tour.cost < *least - 1e-9;
        *least = least.min(tour.cost);
        is_new
    }
}

impl<const K: usize> Prices<K> {
    pub fn reduced_cost(&self, instance: &Instance<K>, tour: &Tour<K>) -> f64 {
        let crew_cost = tour.crew.cost(&self.per_head[instance.shifts[tour.shift].day]);
        tour.cost - self.shifts[tour.shift] + crew_cost - self.less_penalties(&tour.jobs, &self.jobs)
    }

    /// What a trip nets before its miles and its shift's dual.
    pub fn worth(&self, day: usize, jobs: &[u16], crew: Crew<K>) -> f64 {
        self.less_penalties(jobs, self.prizes(day)) - crew.cost(&self.per_head[day])
    }

    /// What each job adds to a trip on this day, before miles, crew and cuts.
    pub fn prizes(&self, day: usize) -> &[f64] {
        &self.prizes[day * self.jobs.len()..][..self.jobs.len()]
    }

    fn less_penalties(&self, jobs: &[u16], values: &[f64]) -> f64 {
        let (sum, tally) = jobs
            .iter()
            .map(|job| usize::from(*job))
            .fold((0.0, Tally::default()), |(sum, tally), job| (sum + values[job], tally.with(self.cuts_of_job[job])));
        sum - self.penalty(tally.twice)
    }

    pub fn penalty(&self, cuts: CutSet) -> f64 {
        members(cuts).map(|cut| self.cuts[cut]).sum()
    }
}
