//! Which question to branch on: the most promising few of each sort are tried on the master.

use std::collections::BTreeMap;
use std::mem::discriminant;

use super::branch::{Decisions, Question, open_questions};
use super::relaxation::{Book, Relaxation};
use crate::instance::Instance;
use offing_engine::highs::LpSolution;
use offing_engine::run::Run;

/// Decisions this near the root shape the whole tree, so more questions are tried there.
const SHALLOW: usize = 4;

#[derive(Default)]
pub struct Chooser {
    /// What each question gained for a unit of doubt, when it was last tried.
    gains: BTreeMap<Question, f64>,
}

impl Chooser {
    /// The question whose two answers raise the master most from `objective`, and its likelier answer.
    pub fn choose<const K: usize>(
        &mut self,
        instance: &Instance<K>,
        relaxation: &mut Relaxation<K>,
        decisions: &Decisions,
        shortlist: Vec<(Question, f64)>,
        objective: f64,
        run: &Run,
    ) -> (Question, bool) {
        let gap = (run.cutoff() - instance.fixed_cost - objective).max(1e-6);
        let mut best = (f64::NEG_INFINITY, shortlist[0].0.clone(), true);
        for (question, doubt) in shortlist {
            let mut gain = |answer| {
                let is_sound = relaxation.impose(instance, &decisions.and(&question, answer));
                if is_sound { (relaxation.value(run) - objective).clamp(1e-6, gap) } else { gap }
            };
            let no = gain(false);
            // Yes would have to close half the gap for this question to win, which is too unlikely to try.
            let yes = if 0.5 * no * gap < best.0 { no } else { gain(true) };
            self.gains.insert(question.clone(), (yes * no).sqrt() / doubt);
            if yes * no > best.0 {
                best = (yes * no, question, yes <= no);
            }
            if yes.min(no) >= gap {
                break;
            }
        }
        (best.1, best.2)
    }

    /// The open questions that did best before, and the first of every sort that has not been tried, with their doubts.
    pub fn shortlist<const K: usize>(
        &self,
        instance: &Instance<K>,
        book: &Book<K>,
        decisions: &Decisions,
        solution: &LpSolution,
    ) -> Vec<(Question, f64)> {
        let (ranked, each) = (ranked(instance, book, solution), if decisions.0.len() < SHALLOW { 2 } else { 1 });
        let (mut known, fresh): (Vec<_>, Vec<_>) =
            ranked.into_iter().partition(|(question, _)| self.gains.contains_key(question));
        known.sort_by(|a, b| (self.gains[&b.0] * b.1).total_cmp(&(self.gains[&a.0] * a.1)));
        known.truncate(2 * each);
        let first_fresh = known.len();
        for entry in fresh {
            if known[first_fresh..].iter().filter(|other| discriminant(&other.0) == discriminant(&entry.0)).count()
                < each
            {
                known.push(entry);
            }
        }
        known
    }
}

/// The open questions with their doubts, those with most at stake first.
fn ranked<const K: usize>(instance: &Instance<K>, book: &Book<K>, solution: &LpSolution) -> Vec<(Question, f64)> {
    let (used, prices) = (book.used(solution), book.prices(instance, solution));
    let mut best = vec![(1e-6, 0); instance.jobs.len()];
    for (tour, _) in &used {
        let day = instance.shifts[tour.shift].day;
        for (job, prize) in tour.jobs().map(|job| (job, prices.prizes(day)[job])) {
            best[job] = if prize > best[job].0 { (prize, day) } else { best[job] };
        }
    }
    let stake = |question: &Question| match *question {
        Question::MoreTrips { .. } => 1.0,
        Question::DoneOn { job, .. } => best[job].0,
        Question::Together(a, b) => best[a].0.min(best[b].0),
        Question::MoreCrew { job, skill, .. } => best[job].0 * prices.per_head[best[job].1][skill],
    };
    let mut open = open_questions(instance, &book.groups, &used);
    open.iter_mut().for_each(|(_, value)| *value = value.min(1.0 - *value));
    open.sort_by(|a, b| (stake(&b.0) * b.1).total_cmp(&(stake(&a.0) * a.1)));
    open
}
