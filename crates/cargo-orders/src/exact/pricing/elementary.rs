//! Labelling over elementary routes under every rule, a stop or a call at a time. Only labels that may call for the
//! same jobs are compared, so it lives on its completion bounds. It is a beam search, which is exact up to the least
//! bound that it drops.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::FxBuildHasher;

use super::super::PROOF;
use super::super::column::Column;
use super::super::rows::Row;
use super::super::rules::Rules;
use super::calls::{Call, Calls, Sequel};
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
    /// The most labels with one number of stops or calls.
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
    Calls(&'a Calls<'a>),
}

/// A path yet to be made.
#[derive(Clone, Copy)]
struct Offspring {
    /// Only those with the same key are compared.
    key: u64,
    cost: f64,
    bound: f64,
    parent: u32,
    call: Call,
}

struct Labelling<'a> {
    pass: Pass<'a>,
    paths: Paths<'a>,
    /// The paths that were made last, with their bounds.
    frontier: Vec<(usize, f64)>,
    offspring: Vec<Offspring>,
    /// Nothing in the legs from a place tells its jobs apart.
    is_by_place: bool,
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
        frontier: vec![(0, f64::NEG_INFINITY)],
        offspring: Vec::new(),
        is_by_place: matches!(bounds, Bounds::Calls(_)) && is_by_place(pass),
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
        let most_paths = PROOF.path_bytes / run.threads.max(2) / self.paths.bytes_each();
        while !self.frontier.is_empty() {
            self.beam_limit = f64::INFINITY;
            let is_shared = self.pass.threads > 1 && self.frontier.len() > 4 * LABELS_AT_A_TIME;
            for block in pieces(0..self.frontier.len(), if is_shared { BLOCK } else { LABELS_AT_A_TIME }) {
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
            self.narrow(self.pass.width)?;
            self.bear(most_paths, matches!(bounds, Bounds::Calls(_)), run)?;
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

    /// Lists the extensions of a path of the frontier that may still end below the limit.
    fn branch_out(&self, index: usize, bounds: &mut Bounds, offspring: &mut Vec<Offspring>) {
        let (index, least) = self.frontier[index];
        let (graph, path, limit) = (self.pass.graph, self.paths.get(index), sooner(self.pass.limit, self.beam_limit));
        let (network, label, rooms) = (graph.network, &path.label, self.paths.rooms(index));
        effort::spend(200 + 15 * network.servable.len() * usize::from(!matches!(bounds, Bounds::Calls(_))));
        let mut list = |leg: &Leg, child: &Label, bound: f64| {
            let key = self.paths.family_with(path.family, label.stop as usize, leg.to as usize)
                ^ scramble(!u64::from(leg.to));
            let own = Offspring { key, cost: child.cost, bound, parent: index as u32, call: Call::of(leg.to as usize) };
            offspring.extend((bound < limit).then_some(own));
        };
        match bounds {
            Bounds::Packing(packer) => packer.promising(path, rooms, limit, list),
            Bounds::Calls(calls) => calls.promising(&self.paths, path, limit, |sequel| {
                let Sequel { call, cost, bound, served, open, family } = sequel;
                let last = call.jobs().next_back().map(|job| if self.is_by_place { network.place(job) } else { job });
                let family = matches!(self.pass.goal, Goal::All { .. }).then_some(family);
                let key = FxBuildHasher.hash_one((served, open, last, family));
                offspring.push(Offspring { key, cost, bound: bound.max(least), parent: index as u32, call });
            }),
            Bounds::Backward(backward) => {
                for leg in graph.legs(label.stop as usize) {
                    let Some(job) = network.instance.jobs.get(leg.to as usize) else { continue };
                    if !path.served.has(leg.to as usize)
                        && self.paths.has_room(index, job)
                        && let Some(child) = graph.extend(label, leg)
                    {
                        let served = self.paths.served_before(path, leg);
                        let memory = backward.setting.neighbourhoods.matching(leg.to as usize, |job| served.has(job));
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
    fn bear(&mut self, most_paths: usize, ends_calls: bool, run: &Run) -> Option<()> {
        let mut offspring = std::mem::take(&mut self.offspring);
        offspring.sort_unstable_by(|a, b| a.key.cmp(&b.key).then(a.cost.total_cmp(&b.cost)));
        self.frontier.clear();
        let mut first_rival = 0;
        for (count, child) in offspring.iter().enumerate() {
            let (first, is_new) = (self.paths.count(), count == 0 || offspring[count - 1].key != child.key);
            first_rival = if is_new { self.frontier.len() } else { first_rival };
            (count % 512 != 511 || !run.stopped()).then_some(())?;
            if child.bound >= self.pass.limit {
                continue;
            } else if first >= most_paths {
                matches!(self.pass.goal, Goal::Cheapest).then_some(())?;
                self.least_dropped = self.least_dropped.min(child.bound);
                continue;
            }
            let made = child.call.jobs().try_fold(child.parent as usize, |parent, job| {
                effort::spend(150);
                self.paths.push((parent, job)).map(|()| self.paths.count() - 1)
            });
            if made.is_some() && ends_calls {
                self.paths.end_call(child.call.owed);
            }
            let mut rivals = self.frontier[first_rival..].iter().rev();
            let made = made.filter(|index| !rivals.any(|(rival, _)| self.paths.dominates(*rival, *index)));
            effort::spend(50 + 4 * (self.frontier.len() - first_rival - rivals.len()));
            match made {
                Some(index) => {
                    self.frontier.push((index, child.bound));
                    self.go_home(index)?;
                }
                None => self.paths.truncate(first),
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
        if home.is_some_and(|(cost, _)| cost < self.pass.limit) && self.paths.get(index).open == 0 {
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

fn is_by_place(Pass { graph, rules, .. }: Pass) -> bool {
    let (network, prices) = (graph.network, graph.prices);
    let are_alike = |pair: &[usize]| {
        let mut elsewhere = (0..=network.base()).filter(|to| network.place(*to) != network.place(pair[0]));
        elsewhere.all(|to| prices.leg(pair[0], to) == prices.leg(pair[1], to))
    };
    rules.fixing.is_none()
        && !rules.decisions.iter().any(|decision| decision.is_on_leg())
        && network.instance.calls.iter().flat_map(|call| call.windows(2)).all(are_alike)
}

#[inline]
pub fn fits(amounts: &[f64], room: &[f64]) -> bool {
    amounts.iter().zip(room).fold(true, |fits, (amount, room)| fits & (amount <= room))
}

fn pieces(whole: Range<usize>, size: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
    whole.clone().step_by(size).map(move |first| first..whole.end.min(first + size))
}
