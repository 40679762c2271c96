//! Branching decisions: what they allow, and which ones would cut off a fractional solution.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::Tours;
use super::enumeration::SetList;
use super::master::Row;
use crate::crew::Crew;
use crate::instance::Instance;
use crate::route::Tour;
use offing_engine::kernel::{Candidate, Point, Quantity, Restriction};
use offing_engine::{effort, fraction};

/// A value this close to a whole number counts as whole.
const WHOLE: f64 = 1e-6;
/// The most candidates of one sort that the kernel is given.
const MOST_OF_A_SORT: usize = 12;

/// Something that is true or false of every schedule. Between them, these settle every tour.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Question {
    /// Is the job done on one of the shifts from `from` up to, but without, `to`?
    DoneOn { job: usize, from: usize, to: usize },
    /// Does every trip with one of the jobs have the other? (Ryan and Foster 1981)
    Together(usize, usize),
    /// Does the job's trip carry more than `than` of a skill, unless its crew is free? It may carry more than it needs.
    MoreCrew { job: usize, skill: usize, than: i16 },
}

/// What pricing keeps to in a node.
#[derive(Clone, Default)]
pub struct Rules<const K: usize> {
    pub answers: Vec<(Question, bool)>,
    /// In a dive, whether each job is on a chosen tour.
    pub taken: Vec<bool>,
    /// For each shift, if they have been enumerated, the sets that it needs.
    pub lists: Arc<[Option<SetList<K>>]>,
}

impl<const K: usize> Rules<K> {
    pub fn allow(&self, instance: &Instance<K>, tour: &Tour<K>) -> bool {
        self.crew_for(instance, tour.shift, &tour.jobs, tour.crew) == Some(tour.crew)
    }

    /// The crew that a trip which needs `crew` has to carry here, or `None` if it is forbidden.
    pub fn crew_for(&self, instance: &Instance<K>, shift: usize, jobs: &[u16], mut crew: Crew<K>) -> Option<Crew<K>> {
        let (has, is_free) = (|job: usize| jobs.contains(&(job as u16)), instance.shifts[shift].has_free_crew);
        for answer in self.answers.iter().filter(|_| !is_free) {
            if let (Question::MoreCrew { job, skill, than }, true) = *answer
                && has(job)
            {
                crew.0[skill] = crew.0[skill].max(than + 1);
            }
        }
        let holds = |(question, answer): &(Question, bool)| match *question {
            Question::DoneOn { job, from, to } => (from..to).contains(&shift) == *answer || !has(job),
            Question::Together(a, b) if *answer => has(a) == has(b),
            Question::Together(a, b) => !(has(a) && has(b)),
            Question::MoreCrew { job, skill, than } => is_free || (crew.0[skill] > than) == *answer || !has(job),
        };
        let is_taken = |job: &u16| self.taken.get(usize::from(*job)) == Some(&true);
        (!jobs.iter().any(is_taken) && self.answers.iter().all(holds)).then_some(crew)
    }

    /// The jobs that the shift may not do.
    pub fn closed_jobs(&self, shift: usize) -> impl Iterator<Item = usize> {
        let elsewhere = self.answers.iter().filter_map(move |(question, answer)| match *question {
            Question::DoneOn { job, from, to } if (from..to).contains(&shift) != *answer => Some(job),
            _ => None,
        });
        elsewhere.chain((0..self.taken.len()).filter(|job| self.taken[*job]))
    }

    /// The pairs of jobs that go together, or those that do not.
    pub fn pairs(&self, together: bool) -> impl Iterator<Item = (usize, usize)> {
        self.answers.iter().filter_map(move |answer| match *answer {
            (Question::Together(a, b), answer) if answer == together => Some((a, b)),
            _ => None,
        })
    }

    /// The tour with the crew that it has to carry here, if it is allowed and that fits.
    pub fn admit(&self, instance: &Instance<K>, tour: Tour<K>) -> Option<Tour<K>> {
        let (shift, crew) = (&instance.shifts[tour.shift], self.crew_for(instance, tour.shift, &tour.jobs, tour.crew)?);
        let cost = tour.cost + (crew - tour.crew).cost(&instance.days[shift.day].wages);
        crew.fits(shift.technicians, shift.seats).then_some(Tour { crew, cost, ..tour })
    }

    pub fn list(&self, shift: usize) -> Option<&SetList<K>> {
        self.lists.get(shift)?.as_ref()
    }
}

impl<const K: usize> Tours<'_, K> {
    /// The ways to split a node, the number of trips first. There are none only if its solution is a schedule, but for the order of stops.
    pub(super) fn candidates(&self, point: &Point<Self>) -> Vec<Candidate<Self>> {
        let (instance, master) = (self.model.instance, &self.model.master);
        effort::spend(3_000 * point.columns.len());
        let row = |row: usize, weight| Candidate::rounding(Quantity::Row(row), point.activity(row), weight);
        let mut candidates = Vec::from_iter(row(master.total_row, 1.0));
        for group in &self.model.groups {
            let measure = Quantity::Measure(Arc::<Row>::clone(group));
            candidates.extend(Candidate::rounding(measure, point.measure(self, group), 0.5));
        }
        candidates.extend(master.program.blocks.iter().filter_map(|block| row(*block, 0.4)));
        candidates.extend((0..instance.jobs.len()).filter_map(|job| match master.unmet[job] {
            Some(variable) => Candidate::rounding(Quantity::Variable(variable), point.variable(variable), 1.0),
            None => row(job, 0.3),
        }));

        let mut by_job = vec![Vec::new(); instance.jobs.len()];
        point.columns.iter().for_each(|column| column.0.jobs().for_each(|job| by_job[job].push(*column)));
        for (mut open, weight) in
            [(placings(instance, &by_job), 0.25), (pairings(&by_job), 0.25), (crewings(instance, &by_job), 0.15)]
        {
            open.retain(|(_, share)| fraction(*share) > WHOLE);
            open.sort_by(|a, b| a.0.cmp(&b.0));
            open.dedup_by(|a, b| a.0 == b.0);
            open.sort_by(|a, b| fraction(b.1).total_cmp(&fraction(a.1)));
            candidates.extend(open.into_iter().take(MOST_OF_A_SORT).map(|(question, share)| {
                let mut sides = [false, true].map(|answer| vec![Restriction::Rule((question.clone(), answer))]);
                if let Question::DoneOn { job, .. } = question {
                    sides[1].push(match master.unmet[job] {
                        Some(variable) => Restriction::Bounds(Quantity::Variable(variable), 0.0, 0.0),
                        None => Restriction::Bounds(Quantity::Row(job), 1.0, 1.0),
                    });
                }
                Candidate::new(question, sides, share, weight)
            }));
        }
        candidates
    }
}

/// For each job, the tours that do it and their values.
type ByJob<'a, const K: usize> = [Vec<(&'a Tour<K>, f64)>];

fn share<const K: usize>(tours: &[(&Tour<K>, f64)], holds: impl Fn(&Tour<K>) -> bool) -> f64 {
    tours.iter().filter(|(tour, _)| holds(tour)).map(|(_, value)| value).sum()
}

/// Whether a job is done by a day, and whether on a shift.
fn placings<const K: usize>(instance: &Instance<K>, by_job: &ByJob<K>) -> Vec<(Question, f64)> {
    let mut open = Vec::new();
    for (job, tours) in by_job.iter().enumerate() {
        for (tour, _) in tours {
            let by_its_day = 0..instance.days[instance.shifts[tour.shift].day].shifts.end;
            open.extend([by_its_day, tour.shift..tour.shift + 1].map(|shifts: Range<usize>| {
                let question = Question::DoneOn { job, from: shifts.start, to: shifts.end };
                (question, share(tours, |other| shifts.contains(&other.shift)))
            }));
        }
    }
    open
}

fn pairings<const K: usize>(by_job: &ByJob<K>) -> Vec<(Question, f64)> {
    let mut pairs = BTreeMap::new();
    for (job, tours) in by_job.iter().enumerate() {
        for (tour, value) in tours {
            tour.jobs()
                .filter(|other| *other < job)
                .for_each(|other| *pairs.entry((other, job)).or_insert(0.0) += value);
        }
    }
    let done = |job: usize| share(&by_job[job], |_| true);
    let parted = pairs.into_iter().filter(|((a, b), value)| done(*a).max(done(*b)) > value + WHOLE);
    parted.map(|((a, b), value)| (Question::Together(a, b), value)).collect()
}

fn crewings<const K: usize>(instance: &Instance<K>, by_job: &ByJob<K>) -> Vec<(Question, f64)> {
    let (mut open, is_counted) = (Vec::new(), |tour: &Tour<K>| !instance.shifts[tour.shift].has_free_crew);
    for (job, tours) in by_job.iter().enumerate() {
        for (tour, _) in tours.iter().filter(|(tour, value)| is_counted(tour) && *value > WHOLE) {
            for (skill, than) in tour.crew.0.into_iter().enumerate().take(instance.plan.skills_needed) {
                let more = share(tours, |other| is_counted(other) && other.crew.0[skill] > than);
                open.push((Question::MoreCrew { job, skill, than }, more));
            }
        }
    }
    open
}
