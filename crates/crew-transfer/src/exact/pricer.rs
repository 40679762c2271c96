//! Prices all shifts of all days, in parallel, and only those whose duals have changed.

use super::found::Found;
use super::master::Master;
use super::network::Network;
use super::prices::Prices;
use super::rows::{Column, Measure, Unit};
use super::solution::is_whole;
use super::subsets::{self, Tours};
use super::windows;
use crate::parameters::PARAMETERS;
use crate::route::Route;
use offing_engine::effort;
use offing_engine::kernel::{Priced, Request};
use offing_engine::run::Run;
use offing_engine::threads::map_on_threads;
use offing_engine::turns::{THREAD_S, with_spare_threads};

/// Duals that differ by less are the same.
const SAME_DUAL: f64 = 1e-9;
const STAGES: [Stage; 4] = [Stage::Local, Stage::Quick, Stage::Exact, Stage::Bounding];

pub struct Pricer {
    /// The rounds of cuts that it has found while charters were fractional.
    pub early_cut_rounds: usize,
    /// One for each network.
    problems: Vec<Problem>,
}

/// One network's pricing problem, and its answer if it has been solved.
#[derive(Default)]
struct Problem {
    duals: Vec<(Measure, f64)>,
    answer: Option<Answer>,
    last_s: f64,
    /// How often it has been solved, which varies its local search.
    rounds: u64,
}

struct Answer {
    task: Task,
    found: Found,
}

/// What a pricer is asked for.
#[derive(Clone, Copy)]
pub struct Task {
    pub unit: Unit,
    pub stage: Stage,
    /// Only routes that cost less than 0 by more than this are sought.
    pub tolerance: f64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// Local search, where the day is not loose.
    Local,
    /// A search that may pass over routes even while it has found none.
    Quick,
    Exact,
    /// As the exact stage, but it does not end once it has columns, and forgives so much that it can finish.
    Bounding,
}

impl Stage {
    /// The steps after which a search ends, once it has a column.
    pub fn enough_steps(self) -> usize {
        match self {
            Self::Local | Self::Quick => PARAMETERS.quick_steps,
            Self::Exact => PARAMETERS.exact_steps,
            Self::Bounding => usize::MAX,
        }
    }
}

impl Pricer {
    pub fn new(master: &Master) -> Self {
        Self { early_cut_rounds: 0, problems: master.networks.iter().map(|_| Problem::default()).collect() }
    }

    pub fn price(&mut self, master: &Master, request: &Request<Master>) -> Priced<Column> {
        let lenient = lenience(master, request);
        let mut added = vec![Vec::new(); master.days.len()];
        for (row, dual) in &request.duals.added {
            row.measures.iter().for_each(|(day, measure)| added[*day].push((measure, *dual)));
        }
        let mut due = Vec::new();
        for (network, problem) in master.networks.iter().zip(&mut self.problems) {
            let own =
                master.days[network.day].measures.iter().map(|(row, measure)| (measure, request.duals.rows[*row]));
            let duals = own.chain(added[network.day].iter().copied());
            problem.take_duals(duals.filter(|(measure, dual)| *dual != 0.0 && measure.applies_to(network.index)));
            let unit = master.unit(request.rules, network.day);
            let (is_loose, stage) = (master.days[network.day].is_loose(), STAGES[request.stage]);
            let share = match (unit, stage) {
                (Unit::Trip, Stage::Exact | Stage::Bounding) => 0.0,
                (Unit::Trip, _) => PARAMETERS.trip_haste,
                (Unit::Day, Stage::Exact | Stage::Bounding) => 1.0,
                (Unit::Day, _) => PARAMETERS.haste,
            };
            let tolerance = request.tolerance.max(share * lenient);
            let task = Task { unit, stage: if is_loose { stage.max(Stage::Quick) } else { stage }, tolerance };
            if !problem.answer.as_ref().is_some_and(|answer| answer.serves(task)) {
                // The tolerance moves with the other days, so a search takes less than all of it, and then lasts a while.
                problem.answer = None;
                due.push((network, problem, Task { tolerance: 0.8 * tolerance, ..task }));
            }
        }
        // The slowest go first, so that the threads end together.
        due.sort_by(|a, b| b.1.last_s.total_cmp(&a.1.last_s));
        let is_long = due.iter().skip(1).map(|(_, problem, _)| problem.last_s).sum::<f64>() > THREAD_S;
        let used = Vec::from_iter(request.point.columns.iter().map(|(column, _)| &column.route));
        let solve = |threads: usize| {
            map_on_threads(threads, due.into_iter(), request.run, |(network, problem, task)| {
                problem.solve(master, network, task, &used, request.run)
            })
        };
        _ = if is_long && request.run.threads > 1 { with_spare_threads(solve) } else { solve(1) };

        let answers = self.problems.iter().map(|problem| problem.answer.as_ref());
        let routes = answers
            .clone()
            .flatten()
            .flat_map(|own| own.found.columns.iter().map(|(.., route)| (route, own.task.unit)));
        let least = answers.map(|answer| {
            let (answer, mut least) = (answer?, [f64::INFINITY; 2]);
            least[answer.task.unit as usize] = Some(answer.found.least()).filter(|least| least.is_finite())?;
            Some(least)
        });
        Priced {
            columns: routes.filter_map(|(route, unit)| master.column(route.clone(), unit)).collect(),
            least: least.collect::<Option<Vec<_>>>().map(Vec::into_flattened),
            least_sum: None,
        }
    }
}

impl Problem {
    fn take_duals<'a>(&mut self, duals: impl Iterator<Item = (&'a Measure, f64)> + Clone) {
        let is_same =
            |(new, old): ((&Measure, f64), &(Measure, f64))| (new.1 - old.1).abs() <= SAME_DUAL && *new.0 == old.0;
        effort::spend(200 + 20 * self.duals.len());
        if duals.clone().count() != self.duals.len() || !duals.clone().zip(&self.duals).all(is_same) {
            (self.duals, self.answer) = (duals.map(|(measure, dual)| (measure.clone(), dual)).collect(), None);
        }
    }

    /// `used` are the routes of the master's solution.
    fn solve(&mut self, master: &Master, network: &Network, task: Task, used: &[&Route], run: &Run) {
        let (began_s, prices) = (run.clock_s(), &Prices::new(network, task.unit, &self.duals));
        let found = match &master.days[network.day].tours {
            Some(tours) => subsets::price(network, tours.get_or_init(|| Tours::new(network)), prices, task, run),
            None if task.stage == Stage::Local => {
                let starts = Vec::from_iter(used.iter().copied().filter(|route| route.day == network.day));
                windows::local::price(network, prices, &starts, task.tolerance, &mut run.rng(self.rounds))
            }
            None => windows::price(network, prices, task, run),
        };
        (self.answer, self.last_s, self.rounds) =
            (Some(Answer { task, found }), run.clock_s() - began_s, self.rounds + 1);
    }
}

impl Answer {
    fn serves(&self, task: Task) -> bool {
        let is_enough = self.found.is_complete() || (task.stage <= self.task.stage && task.stage < Stage::Exact);
        self.task.unit == task.unit && self.task.tolerance <= task.tolerance && is_enough
    }
}

/// How far below 0 the reduced cost of a whole day may be and go unheeded. The bound gives up that much for each.
fn lenience(master: &Master, request: &Request<Master>) -> f64 {
    let (value, run) = (request.point.value, request.run);
    if request.point.columns.iter().all(|(_, value)| is_whole(*value)) && value <= run.best_cost() + request.tolerance {
        return 0.0;
    }
    let most_columns = |network: &Network| {
        network.shift.members.len()
            * if master.unit(request.rules, network.day) == Unit::Trip { network.most_trips() } else { 1 }
    };
    let below = PARAMETERS.share_of_gap * (run.cutoff() - value).min(PARAMETERS.widest_gap * value);
    let unproven =
        if STAGES[request.stage] == Stage::Bounding { PARAMETERS.forgiven_share * (value - run.bound()) } else { 0.0 };
    below.max(value - run.best_cost()).max(unproven)
        / master.networks.iter().map(most_columns).sum::<usize>().max(1) as f64
}
