//! Labelling over elementary routes under every rule, a stop at a time. Only labels with the same jobs are compared,
//! so it lives on its completion bounds. It is a beam search, which is exact up to the least bound that it drops.

use std::ops::Range;

use super::super::PROOF;
use super::super::column::Column;
use super::super::rows::Row;
use super::super::rules::Rules;
use super::graph::{Graph, Leg};
use super::label::Label;
use super::packing::Packer;
use super::paths::Paths;
use super::sweep::Sweep;
use crate::timing::sooner;
use offing_engine::run::Run;
use offing_engine::threads::map_on_threads;
use offing_engine::{effort, scramble};

/// Threads share out a block of labels, a few at a time. Offspring are cut down to the beam only between blocks.
const BLOCK: usize = 2_048;
const LABELS_AT_A_TIME: usize = 16;

#[derive(Clone, Copy)]
pub struct Pass<'a> {
    /// A forward graph with all resources.
    pub graph: &'a Graph<'a>,
    pub rules: &'a Rules,
    /// The most labels with one number of stops.
    pub width: usize,
    /// Routes must have a reduced cost below this.
    pub limit: f64,
    pub goal: Goal<'a>,
    pub threads: usize,
}

#[derive(Clone, Copy)]
pub enum Goal<'a> {
    Cheapest,
    /// Every route that no other stands in for, unless there are more than `most`.
    /// A stand-in has the same sums in `branches`, and with `is_timed` fits in the same period.
    All {
        most: usize,
        branches: &'a [&'a Row],
        is_timed: bool,
    },
}

#[derive(Clone)]
pub enum Bounds<'a> {
    Packing(Packer<'a>),
    Backward(&'a Sweep<'a>),
}

/// A path yet to be made.
#[derive(Clone, Copy)]
struct Offspring {
    /// Only those with the same key are compared.
    key: u64,
    cost: f64,
    bound: f64,
    parent: u32,
    job: u32,
}

struct Labelling<'a> {
    pass: Pass<'a>,
    paths: Paths<'a>,
    offspring: Vec<Offspring>,
    /// The bound from which offspring no longer fit in the beam, and the least that it has been.
    beam_limit: f64,
    least_dropped: f64,
    /// Paths to make columns of, once it is known that they are not too many.
    ends: Vec<usize>,
    found: Vec<(f64, Column)>,
}

/// Columns with their reduced costs, and a cost below which none is missed. `None` if it had to give up.
pub fn label(pass: Pass, bounds: Bounds, run: &Run) -> Option<(Vec<(f64, Column)>, f64)> {
    let mut labelling = Labelling {
        pass,
        paths: Paths::new(pass),
        offspring: Vec::new(),
        beam_limit: f64::INFINITY,
        least_dropped: f64::INFINITY,
        ends: Vec::new(),
        found: Vec::new(),
    };
    labelling.sweep(bounds, run)?;
    labelling.keep_cheapest();
    Some((labelling.found, labelling.least_dropped.min(labelling.pass.limit)))
}

impl Labelling<'_> {
    fn sweep(&mut self, mut bounds: Bounds, run: &Run) -> Option<()> {
        let (most_paths, mut frontier) = (PROOF.path_bytes / run.threads.max(2) / self.paths.bytes_each(), 0..1);
        while !frontier.is_empty() {
            self.beam_limit = f64::INFINITY;
            let is_shared = self.pass.threads > 1 && frontier.len() > 4 * LABELS_AT_A_TIME;
            for block in pieces(frontier, if is_shared { BLOCK } else { LABELS_AT_A_TIME }) {
                let mut offspring = std::mem::take(&mut self.offspring);
                if is_shared {
                    offspring.extend(self.branch_out_on_threads(block, &bounds, run)?.into_iter().flatten());
                } else {
                    block.for_each(|index| self.branch_out(index, &mut bounds, &mut offspring));
                }
                self.offspring = offspring;
                if self.offspring.len() >= 2 * self.pass.width {
                    self.narrow(self.pass.width)?;
                }
                (!run.stopped()).then_some(())?;
            }
            let first = self.paths.count();
            self.narrow(self.pass.width.min(most_paths.saturating_sub(first)))?;
            self.bear(run)?;
            frontier = first..self.paths.count();
        }
        for (count, index) in std::mem::take(&mut self.ends).into_iter().enumerate() {
            self.make_columns(index);
            (count % 256 != 255 || !run.stopped()).then_some(())?;
        }
        Some(())
    }

    fn branch_out_on_threads(&self, block: Range<usize>, bounds: &Bounds, run: &Run) -> Option<Vec<Vec<Offspring>>> {
        map_on_threads(self.pass.threads, pieces(block, LABELS_AT_A_TIME), run, |paths| {
            let (mut bounds, mut offspring) = (bounds.clone(), Vec::new());
            paths.for_each(|index| self.branch_out(index, &mut bounds, &mut offspring));
            offspring
        })
    }

    /// Lists the extensions of a path that may still end below the limit.
    fn branch_out(&self, index: usize, bounds: &mut Bounds, offspring: &mut Vec<Offspring>) {
        let (graph, path, limit) = (self.pass.graph, self.paths.get(index), sooner(self.pass.limit, self.beam_limit));
        let (network, label, rooms) = (graph.network, &path.label, self.paths.rooms(index));
        effort::spend(200 + 15 * network.servable.len());
        let mut list = |leg: &Leg, child: &Label, bound: f64| {
            let key = self.paths.family(path, leg) ^ scramble(!u64::from(leg.to));
            let own = Offspring { key, cost: child.cost, bound, parent: index as u32, job: leg.to };
            offspring.extend((bound < limit).then_some(own));
        };
        match bounds {
            Bounds::Packing(packer) => packer.promising(path, rooms, limit, list),
            Bounds::Backward(backward) => {
                for leg in graph.legs(label.stop as usize) {
                    let Some(job) = network.instance.jobs.get(leg.to as usize) else { continue };
                    let room =
                        &rooms[job.amounts.len() * usize::from(job.is_delivery || network.class.under_way.is_some())..];
                    if !path.served.has(leg.to as usize)
                        && fits(&job.amounts, room)
                        && let Some(child) = graph.extend(label, leg)
                    {
                        let served = self.paths.served_before(path, leg);
                        let memory = backward.neighbourhoods.matching(leg.to as usize, |job| served.has(job));
                        let is_any_enough = matches!(self.pass.goal, Goal::All { .. });
                        let completed = backward.complete((label, leg), (child.progress, memory), limit, is_any_enough);
                        completed.into_iter().for_each(|(bound, _)| list(leg, &child, bound));
                        effort::spend(60);
                    }
                }
            }
        }
    }

    /// Cuts the offspring down to `width`. `None` if that defeats the goal.
    fn narrow(&mut self, width: usize) -> Option<()> {
        if self.offspring.len() > width {
            matches!(self.pass.goal, Goal::Cheapest).then_some(())?;
            self.beam_limit = self.offspring.select_nth_unstable_by(width, |a, b| a.bound.total_cmp(&b.bound)).1.bound;
            self.least_dropped = self.least_dropped.min(self.beam_limit);
            self.offspring.truncate(width);
        }
        Some(())
    }

    /// Makes paths of the offspring that no rival dominates, and columns of those that can go home.
    fn bear(&mut self, run: &Run) -> Option<()> {
        let mut offspring = std::mem::take(&mut self.offspring);
        offspring.sort_unstable_by(|a, b| a.key.cmp(&b.key).then(a.cost.total_cmp(&b.cost)));
        let mut first_rival = 0;
        for (count, child) in offspring.iter().enumerate() {
            let index = self.paths.count();
            first_rival = if count == 0 || offspring[count - 1].key != child.key { index } else { first_rival };
            (count % 512 != 511 || !run.stopped()).then_some(())?;
            if child.bound >= self.pass.limit {
                continue;
            }
            effort::spend(200 + 10 * (index - first_rival));
            if self.paths.push((child.parent as usize, child.job as usize)).is_none()
                || (first_rival..index).any(|rival| self.paths.dominates(rival, index))
            {
                self.paths.truncate(index);
            } else {
                self.go_home(index)?;
            }
        }
        offspring.clear();
        self.offspring = offspring;
        Some(())
    }

    fn go_home(&mut self, index: usize) -> Option<()> {
        let (graph, label) = (self.pass.graph, &self.paths.get(index).label);
        let home = graph
            .leg(label.stop as usize, graph.network.base())
            .and_then(|leg| graph.join(label, leg, &graph.other_root()));
        if home.is_some_and(|(cost, _)| cost < self.pass.limit) {
            if let Goal::All { most, .. } = self.pass.goal {
                self.ends.push(index);
                return (self.ends.len() <= most).then_some(());
            }
            self.make_columns(index);
            if self.found.len() >= 2 * PROOF.harvest {
                self.keep_cheapest();
            }
        }
        Some(())
    }

    fn make_columns(&mut self, index: usize) {
        let Pass { graph, rules, limit, .. } = self.pass;
        let jobs = self.paths.jobs(index);
        effort::spend(500 + 30 * jobs.len() * self.paths.rooms(0).len());
        let columns =
            Column::all(graph.network.instance, graph.network.index, &jobs).filter(|column| rules.allows(column));
        let priced = columns.map(|column| (graph.prices.reduced_cost(&column), column));
        self.found.extend(priced.filter(|(cost, _)| *cost < limit));
    }

    /// Once there are enough columns, only better ones are of interest.
    fn keep_cheapest(&mut self) {
        if matches!(self.pass.goal, Goal::Cheapest) && self.found.len() > PROOF.harvest {
            self.pass.limit = self.found.select_nth_unstable_by(PROOF.harvest, |a, b| a.0.total_cmp(&b.0)).1.0;
            self.found.truncate(PROOF.harvest);
        }
    }
}

#[inline]
pub fn fits(amounts: &[f64], room: &[f64]) -> bool {
    amounts.iter().zip(room).fold(true, |fits, (amount, room)| fits & (amount <= room))
}

fn pieces(whole: Range<usize>, size: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
    whole.clone().step_by(size).map(move |first| first..whole.end.min(first + size))
}
