//! Branching decisions: what they allow, and which ones would cut off a fractional solution.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::crew::Crew;
use crate::instance::Instance;
use crate::route::Tour;

/// A value this close to a whole number counts as whole.
const WHOLE: f64 = 1e-6;

/// Something that is true or false of every schedule. Between them, these settle every tour.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Question {
    /// Are there more than `than` trips in a group of shifts? See [`groups`].
    MoreTrips { group: usize, than: usize },
    /// Is the job done on one of the shifts from `from` up to, but without, `to`?
    DoneOn { job: usize, from: usize, to: usize },
    /// Does every trip with one of the jobs have the other?
    Together(usize, usize),
    /// Does the job's trip carry more than `than` of a skill? A trip may carry more than it needs.
    MoreCrew { job: usize, skill: usize, than: i16 },
}

/// The answers on the way to a node.
#[derive(Clone, Default)]
pub struct Decisions(pub Vec<(Question, bool)>);

/// The runs of shifts whose trips are counted: each shift, each day that has several, and all.
pub fn groups<const K: usize>(instance: &Instance<K>) -> Vec<Range<usize>> {
    let shifts = (0..instance.shifts.len()).map(|shift| shift..shift + 1);
    let days = instance.days.iter().map(|day| day.shifts.clone()).filter(|shifts| shifts.len() > 1);
    shifts.chain(days).chain(std::iter::once(0..instance.shifts.len())).collect()
}

impl Decisions {
    pub fn and(&self, question: &Question, answer: bool) -> Self {
        Self([&self.0[..], &[(question.clone(), answer)]].concat())
    }

    pub fn allow<const K: usize>(&self, tour: &Tour<K>) -> bool {
        self.crew_for(tour.shift, &tour.jobs, tour.crew) == Some(tour.crew)
    }

    /// The crew that a trip which needs `crew` has to carry here, or `None` if it is forbidden.
    pub fn crew_for<const K: usize>(&self, shift: usize, jobs: &[u16], mut crew: Crew<K>) -> Option<Crew<K>> {
        let has = |job: usize| jobs.contains(&(job as u16));
        for decision in &self.0 {
            if let (Question::MoreCrew { job, skill, than }, true) = *decision
                && has(job)
            {
                crew.0[skill] = crew.0[skill].max(than + 1);
            }
        }
        let holds = |(question, answer): &(Question, bool)| match *question {
            Question::MoreTrips { .. } => true,
            Question::DoneOn { job, from, to } => (from..to).contains(&shift) == *answer || !has(job),
            Question::Together(a, b) if *answer => has(a) == has(b),
            Question::Together(a, b) => !(has(a) && has(b)),
            Question::MoreCrew { job, skill, than } => (crew.0[skill] > than) == *answer || !has(job),
        };
        self.0.iter().all(holds).then_some(crew)
    }

    pub fn allow_job(&self, own: usize, shift: usize) -> bool {
        self.0.iter().all(|(question, answer)| match *question {
            Question::DoneOn { job, from, to } if job == own => (from..to).contains(&shift) == *answer,
            _ => true,
        })
    }

    /// The pairs of jobs that go together, or those that do not.
    pub fn pairs(&self, together: bool) -> impl Iterator<Item = (usize, usize)> {
        self.0.iter().filter_map(move |decision| match *decision {
            (Question::Together(a, b), answer) if answer == together => Some((a, b)),
            _ => None,
        })
    }

    /// The tour with the crew that it has to carry here, if it is allowed and that fits.
    pub fn admit<const K: usize>(&self, instance: &Instance<K>, tour: Tour<K>) -> Option<Tour<K>> {
        let (shift, crew) = (&instance.shifts[tour.shift], self.crew_for(tour.shift, &tour.jobs, tour.crew)?);
        crew.fits(instance.days[shift.day].technicians, shift.seats).then_some(Tour { crew, ..tour })
    }
}

/// The questions that a solution leaves open, each with how nearly its answer is yes.
pub fn open_questions<const K: usize>(
    instance: &Instance<K>,
    groups: &[Range<usize>],
    used: &[(Tour<K>, f64)],
) -> Vec<(Question, f64)> {
    let mut open = Vec::new();
    for (group, shifts) in groups.iter().enumerate() {
        let trips: f64 = used.iter().filter(|(tour, _)| shifts.contains(&tour.shift)).map(|(_, value)| value).sum();
        open.push((Question::MoreTrips { group, than: trips as usize }, trips.fract()));
    }
    let mut by_job = vec![Vec::new(); instance.jobs.len()];
    let mut pairs = BTreeMap::new();
    for (tour, value) in used {
        for job in tour.jobs() {
            by_job[job].push((tour, *value));
            tour.jobs()
                .filter(|other| *other < job)
                .for_each(|other| *pairs.entry((other, job)).or_insert(0.0) += value);
        }
    }
    let done = |job: usize| by_job[job].iter().map(|(_, value)| value).sum::<f64>();
    let parted = pairs.into_iter().filter(|((a, b), value)| done(*a).max(done(*b)) > value + WHOLE);
    open.extend(parted.map(|((a, b), value)| (Question::Together(a, b), value)));
    for (job, tours) in by_job.iter().enumerate() {
        let share = |holds: &dyn Fn(&Tour<K>) -> bool| {
            tours.iter().filter(|(tour, _)| holds(tour)).map(|(_, value)| value).sum()
        };
        for (tour, _) in tours {
            let by_its_day = 0..instance.days[instance.shifts[tour.shift].day].shifts.end;
            for shifts in [by_its_day, tour.shift..tour.shift + 1] {
                let question = Question::DoneOn { job, from: shifts.start, to: shifts.end };
                open.push((question, share(&|other| shifts.contains(&other.shift))));
            }
            for (skill, than) in tour.crew.0.into_iter().enumerate().take(instance.plan.skills_needed) {
                open.push((Question::MoreCrew { job, skill, than }, share(&|other| other.crew.0[skill] > than)));
            }
        }
    }
    open.retain(|(_, value)| (WHOLE..1.0 - WHOLE).contains(value));
    open.sort_by(|a, b| a.0.cmp(&b.0));
    open.dedup_by(|a, b| a.0 == b.0);
    open
}
