//! Prices all shifts of all days, in parallel, and only those whose duals have changed.

use super::Sites;
use super::network::{Network, SPANS};
use super::prices::Prices;
use super::pricing::{self, Effort, Found};
use super::relaxation::Rows;
use super::rows::Pattern;
use crate::instance::Instance;
use offing_engine::highs::LpSolution;
use offing_engine::master::{Column, Priced};
use offing_engine::run::Run;
use offing_engine::threads::map_on_threads;

/// Limits on the size of all networks together, in table cells, and on the seats that matter in one.
const MOST_CELLS: usize = 10_000_000;
const MOST_SEATS: u32 = 150;
/// On a network this small, steadying the duals costs more than it saves.
pub const FEW_NODES: usize = 8;
/// A pass that is quicker than this is not worth more threads.
const WORTH_THREADS_S: f64 = 3e-4;
/// The weight of the past in the smoothed duals.
const SMOOTHING: f64 = 0.6;
/// In haste, pricing ends once this many rounds have lowered the master by less than this share.
const TAIL: (usize, f64) = (3, 3e-3);
/// The fall must also be less than this share of all that it has fallen.
const TAIL_SHARE: f64 = 0.25;
/// Out of haste, one round in this many is for a bound.
const ROUNDS_PER_BOUND: usize = 4;
/// A tolerant bound may lie below the master by this share of the gap, which is taken to be no wider than this.
const SHARE_OF_GAP: f64 = 0.25;
const WIDEST_GAP: f64 = 0.02;

pub struct Pricers<'a> {
    pricers: Vec<Pricer<'a>>,
    /// The care asked for, and after the last round the care taken. `None` if pricing had to give up.
    pub care: Option<Care>,
    /// The master's value in each round.
    objectives: Vec<f64>,
    has_ended: bool,
    /// How long the last pass took.
    last_pass_s: f64,
}

/// How far pricing goes before it gives no more columns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Care {
    /// Until it tails off, with no proof, since cuts are to follow.
    Hasty,
    /// Until the bound is near enough to the master's value to branch on, or high enough to close the node.
    Tolerant,
    Strict,
}

struct Pricer<'a> {
    network: Network<'a>,
    /// The duals that `stage` speaks of, one for each of the day's measures.
    duals: Vec<f64>,
    /// A moving average of the duals. The master is degenerate, and its own duals swing from one extreme to another.
    smoothed: Vec<f64>,
    tolerance: f64,
    stage: Stage,
    found: Found,
    /// How long its last pass took.
    last_s: f64,
}

/// A quick pass proves something only by luck, and a full one only where it has no column from the smoothed duals.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    Quick,
    Full,
    Bounding,
}

/// How thoroughly a network has been priced.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
enum Stage {
    Unpriced,
    Quick,
    Exact,
}

impl<'a> Pricers<'a> {
    /// Whether the plan is small enough to price.
    pub fn suit(instance: &Instance, sites: &Sites) -> bool {
        let mut days = instance.days.iter().zip(sites);
        let cells = days.clone().map(|(day, sites)| day.shifts.len() * sites.len() * (sites.len() + 2 * SPANS));
        let has_few_seats = days.all(|(day, _)| day.shifts.iter().all(|shift| shift.vessel.seats as u32 <= MOST_SEATS));
        cells.sum::<usize>() <= MOST_CELLS
            && (has_few_seats
                || Pricers::new(instance, sites).pricers.iter().all(|own| own.network.seats() <= MOST_SEATS))
    }

    pub fn new(instance: &'a Instance, sites: &Sites) -> Self {
        let mut pricers = Vec::new();
        for (day, sites) in sites.iter().enumerate().filter(|(_, sites)| sites.len() > 1) {
            let networks = (0..instance.days[day].shifts.len()).map(|shift| Network::new(instance, day, shift, sites));
            pricers.extend(networks.map(|network| Pricer {
                network,
                duals: Vec::new(),
                smoothed: Vec::new(),
                tolerance: 0.0,
                stage: Stage::Unpriced,
                found: Found::default(),
                last_s: 0.0,
            }));
        }
        Self { pricers, care: None, has_ended: false, objectives: Vec::new(), last_pass_s: 0.0 }
    }

    /// Begins on a new master.
    pub fn begin(&mut self, care: Care) {
        (self.care, self.has_ended) = (Some(care), false);
        self.objectives.clear();
        self.pricers.iter_mut().for_each(|pricer| pricer.smoothed.clear());
    }

    pub fn price(&mut self, rows: &mut Rows, solution: &LpSolution, run: &Run, threads: usize) -> Priced<Pattern> {
        // Haste ends with the first round that gives no columns. The master may then ask again, at a higher penalty.
        if self.has_ended && self.care == Some(Care::Hasty) {
            self.care = Some(Care::Tolerant);
        }
        self.objectives.push(solution.objective);
        let in_haste = self.care == Some(Care::Hasty) && solution.objective < run.cutoff();
        if in_haste && self.is_tailing_off() {
            self.has_ended = true;
            return Priced { columns: Vec::new(), bound: None };
        }
        let tolerance = self.tolerance(solution.objective, run);
        self.pricers.iter_mut().for_each(|pricer| pricer.take_duals(rows, solution, tolerance));
        let pass = match self.objectives.len() % ROUNDS_PER_BOUND {
            _ if in_haste => Pass::Quick,
            0 => Pass::Bounding,
            _ => Pass::Full,
        };
        let mut columns = self.pass(pass, rows, run, threads);
        if columns.is_empty() && !in_haste {
            columns = self.pass(Pass::Bounding, rows, run, threads);
        }
        let shortfalls =
            self.pricers.iter().map(|pricer| Some(pricer.found.least? * pricer.network.shift.members.len() as f64));
        let bound = shortfalls.sum::<Option<f64>>().map(|shortfall| solution.objective + shortfall);
        if columns.is_empty() && bound.is_none() {
            self.has_ended = true;
            self.care = self.care.filter(|_| in_haste);
        } else if columns.is_empty() && self.care == Some(Care::Hasty) {
            self.care = Some(Care::Tolerant);
        }
        Priced { columns, bound }
    }

    fn is_tailing_off(&self) -> bool {
        let (first, last) = (self.objectives[0], self.objectives[self.objectives.len() - 1]);
        // A degenerate master stands still at first, which is no sign of an end.
        let little = (TAIL.1 * last).min(TAIL_SHARE * (first - last) - 1e-6);
        self.objectives.iter().rev().nth(TAIL.0).is_some_and(|before| before - last < little)
    }

    /// How far below 0 a reduced cost may be and go unheeded. The bound gives up that much for each vessel and day.
    fn tolerance(&self, objective: f64, run: &Run) -> f64 {
        let vessels: usize = self.pricers.iter().map(|pricer| pricer.network.shift.members.len()).sum();
        let below = SHARE_OF_GAP * (run.cutoff() - objective).min(WIDEST_GAP * objective);
        let spare = if self.care == Some(Care::Strict) { 0.0 } else { below.max(objective - run.best_cost()) };
        spare.max(0.0) / vessels.max(1) as f64
    }

    fn pass(&mut self, pass: Pass, rows: &mut Rows, run: &Run, threads: usize) -> Vec<Column<Pattern>> {
        let (began, wanted) = (run.elapsed_s(), if pass == Pass::Quick { Stage::Quick } else { Stage::Exact });
        let mut due: Vec<&mut Pricer> = self.pricers.iter_mut().filter(|pricer| pricer.stage < wanted).collect();
        let threads = if self.last_pass_s > WORTH_THREADS_S { threads } else { 1 };
        // The slowest go first, so that the threads end together.
        due.sort_by(|a, b| b.last_s.total_cmp(&a.last_s));
        map_on_threads(threads, due.into_iter(), run, |pricer| {
            let began = run.elapsed_s();
            pricer.price(pass, rows, run);
            pricer.last_s = run.elapsed_s() - began;
        });
        self.last_pass_s = run.elapsed_s() - began;
        let routes = self.pricers.iter_mut().flat_map(|pricer| pricer.found.routes.drain(..));
        routes.filter_map(|route| rows.column(route)).collect()
    }
}

impl Pricer<'_> {
    fn take_duals(&mut self, rows: &Rows, solution: &LpSolution, tolerance: f64) {
        let measures = rows.measures(self.network.day).iter();
        let duals: Vec<f64> = measures
            .map(|(row, measure)| if measure.applies_to(self.network.index) { solution.duals[*row] } else { 0.0 })
            .collect();
        self.duals.resize(duals.len(), 0.0);
        // The tolerance moves with the other days, so a search takes less than all of it, and then lasts a while.
        if differ(&duals, &self.duals) || tolerance < self.tolerance {
            self.tolerance = 0.7 * tolerance;
            (self.duals, self.stage, self.found) = (duals, Stage::Unpriced, Found::default());
        }
    }

    fn price(&mut self, pass: Pass, rows: &Rows, run: &Run) {
        let (network, measures) = (&self.network, rows.measures(self.network.day));
        let search = |duals: &[f64], effort| {
            let prices = Prices::new(network, measures.iter().map(|(_, measure)| measure).zip(duals));
            pricing::price(network, &prices, effort, self.tolerance, run)
        };
        if pass != Pass::Bounding && self.stage == Stage::Unpriced && network.nodes.len() > FEW_NODES {
            self.smoothed.extend_from_slice(&self.duals[self.smoothed.len()..]);
            self.smoothed
                .iter_mut()
                .zip(&self.duals)
                .for_each(|(smoothed, dual)| *smoothed += (1.0 - SMOOTHING) * (dual - *smoothed));
            if differ(&self.smoothed, &self.duals) {
                let mut routes = search(&self.smoothed, Effort::quick(network)).routes;
                routes.retain(|route| rows.reduced_cost(route, &self.duals) < -1e-4 - self.tolerance);
                if !routes.is_empty() {
                    self.found = Found { routes, least: None };
                    return;
                }
            }
        }
        self.found = search(
            &self.duals,
            match pass {
                Pass::Quick => Effort::quick(network),
                Pass::Full => Effort::PATIENT,
                Pass::Bounding => Effort::THOROUGH,
            },
        );
        self.stage = if self.found.least.is_some() { Stage::Exact } else { Stage::Quick };
    }
}

fn differ(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).any(|(a, b)| (a - b).abs() > 1e-8)
}
