//! What all pricing of one plan shares: its parcels, and the day graphs of each class of ship.

use super::arc_costs::ArcCosts;
use super::completion::CompletionBounds;
use super::day_graph::{DayGraph, Grain};
use super::items::Items;
use crate::instance::Instance;
use crate::parameters::PROOF;
use crate::parcels::Parcels;
use crate::ship::Ship;
use offing_engine::paths::shortest_from_bases;
use offing_engine::run::Run;

/// The two ways to refine a [`Grain`], each from coarse to fine.
pub const STEPS_H: [f64; 8] = [26.0, 6.0, 3.0, 1.5, 0.8, 0.4, 0.2, 0.02];
pub const NEIGHBOURS: [usize; 7] = [0, 1, 2, 3, 5, 8, usize::MAX];
/// The budget of the coarsest grain.
const MOST_WORK: usize = 60_000_000;
/// The most arcs of one graph before its twins are merged.
const MOST_ARCS: usize = 3_000_000;
/// The most nodes, over all days, that one ship's pass may keep figures for.
const MOST_NODE_DAYS: usize = 2_000_000;

pub struct Relaxation<'a> {
    pub instance: &'a Instance<'a>,
    pub parcels: Parcels,
    pub networks: Vec<Network>,
    /// By class.
    pub network_of: Vec<usize>,
    /// By site, the fewest miles to a base.
    pub home_nm: Vec<f64>,
}

/// The day graphs of classes for which any day costs and allows the same.
pub struct Network {
    pub classes: Vec<usize>,
    /// None of them sails before it.
    pub first_day: usize,
    graphs: Vec<DayGraph>,
    /// By day, from the first.
    graph_of: Vec<usize>,
}

/// All that sets one of a ship's days apart from another.
#[derive(PartialEq)]
struct DayKind {
    timetable: usize,
    barred: Vec<usize>,
    free: Vec<(f64, f64)>,
    resumes: bool,
}

impl<'a> Relaxation<'a> {
    /// `prices` should be about the parcels' duals. The error says what makes the plan too large, unless the run has stopped.
    pub fn new(instance: &'a Instance, parcels: Parcels, prices: &[f64], run: &Run) -> Result<Self, String> {
        let (mut groups, mut network_of) = (Vec::<Vec<usize>>::new(), Vec::new());
        for class in 0..instance.classes.len() {
            let like = groups.iter().position(|group| instance.ship_of(group[0]).sails_like(instance.ship_of(class)));
            network_of.push(like.unwrap_or(groups.len()));
            match like {
                Some(like) => groups[like].push(class),
                None => groups.push(vec![class]),
            }
        }
        let home_nm = shortest_from_bases(instance.bases, instance.sites, |from, to| instance.nm.get(to, from));
        let graphs = groups.len() * instance.days;
        let budget = (PROOF.work_per_cost * parcels.len() * instance.days).max(PROOF.least_work) / graphs;
        let (mut own, mut ladder) = (Self { instance, parcels, networks: Vec::new(), network_of, home_nm }, Vec::new());
        for classes in &groups {
            let build = |grain: Grain, budget: usize| Network::new(instance, classes, grain, budget, run);
            let finest = || build(grain([usize::MAX; 2]), budget / PROOF.exact_graph_ratio);
            let known = finest().or_else(|| ladder.iter().rev().find_map(|grain| build(*grain, budget)));
            let is_first_coarse = known.is_none() && ladder.is_empty();
            own.networks.push(known.or_else(|| build(grain([0; 2]), MOST_WORK / graphs)).ok_or_else(|| {
                format!("{} sites over {} days have too many ways between them", instance.sites, instance.days)
            })?);
            if is_first_coarse {
                ladder = own.refine_last(budget, prices, run);
            }
        }
        Ok(own)
    }

    /// Refines the last network for as long as the budget allows, each time in the way that lowers its gain the most.
    /// Gives the grains that it went through.
    fn refine_last(&mut self, budget: usize, prices: &[f64], run: &Run) -> Vec<Grain> {
        let (instance, last) = (self.instance, self.networks.len() - 1);
        let (classes, mut items, mut costs) =
            (self.networks[last].classes.clone(), Items::new(instance), ArcCosts::default());
        items.reprice(&self.parcels, instance.days, prices);
        costs.reset(instance, instance.ship_of(classes[0]));
        let (mut levels, mut is_open, mut ladder) = ([0; 2], [true; 2], vec![grain([0; 2])]);
        loop {
            let mut finer = Vec::new();
            for (way, count) in [STEPS_H.len(), NEIGHBOURS.len()].into_iter().enumerate() {
                let mut next = levels;
                next[way] += 1;
                let built = (is_open[way] && next[way] < count)
                    .then(|| Network::new(instance, &classes, grain(next), budget, run));
                let Some(mut network) = built.flatten() else {
                    is_open[way] = false;
                    continue;
                };
                std::mem::swap(&mut network, &mut self.networks[last]);
                let mut completion = CompletionBounds::new(self);
                completion.work_out(classes[0], &items, &costs);
                let gain = completion.trace(instance.ship_of(classes[0]), &costs, |_, _, _| {});
                std::mem::swap(&mut network, &mut self.networks[last]);
                finer.push((gain, next, network));
            }
            let Some((gain, next, network)) = finer.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)) else {
                return ladder;
            };
            run.log(|| format!("day graphs at {:?}: a vessel gains {gain:.2}", grain(next)));
            (levels, self.networks[last]) = (next, network);
            ladder.push(grain(levels));
        }
    }

    pub fn network(&self, class: usize) -> &Network {
        &self.networks[self.network_of[class]]
    }
}

fn grain([step, memory]: [usize; 2]) -> Grain {
    Grain { step_h: STEPS_H[step.min(STEPS_H.len() - 1)], neighbours: NEIGHBOURS[memory.min(NEIGHBOURS.len() - 1)] }
}

impl Network {
    /// `None` if some day's graph would pass the `budget` of a pass, or the run stops.
    pub fn new(instance: &Instance, classes: &[usize], grain: Grain, budget: usize, run: &Run) -> Option<Self> {
        let (ship, mut kinds) = (instance.ship_of(classes[0]), Vec::new());
        let first_day = classes.iter().map(|class| instance.ship_of(*class).start.day).min()?;
        let mut network = Self { classes: classes.to_vec(), first_day, graphs: Vec::new(), graph_of: Vec::new() };
        for day in first_day..instance.days {
            let kind = DayKind::new(instance, ship, day);
            let known = kinds.iter().position(|known| *known == kind);
            network.graph_of.push(known.unwrap_or(kinds.len()));
            if known.is_none() {
                let graph =
                    DayGraph::new(instance, ship, day, grain, (PROOF.unmerged_ratio * budget).min(MOST_ARCS), run)?;
                let work = graph.arcs.len() + PROOF.node_work * graph.nodes.len();
                (work <= budget && graph.nodes.len() * instance.days <= MOST_NODE_DAYS).then_some(())?;
                network.graphs.push(graph);
                kinds.push(kind);
            }
        }
        Some(network)
    }

    pub fn graph(&self, day: usize) -> &DayGraph {
        &self.graphs[self.graph_of[day - self.first_day]]
    }
}

impl DayKind {
    fn new(instance: &Instance, ship: &Ship, day: usize) -> Self {
        let length_h = instance.timetable(day).length_h;
        let free = instance.periods_on(ship, day).filter_map(|period| instance.free_hours(ship, day, period));
        let platforms = if ship.is_restricted { instance.bases..instance.sites } else { 0..0 };
        Self {
            timetable: instance.timetable_of[day],
            barred: platforms.filter(|site| !ship.access.allows_on(*site, day)).collect(),
            free: free.map(|(from, until)| (from.max(0.0), until.min(length_h))).collect(),
            resumes: ship.start.is_resumed && ship.start.day == day,
        }
    }
}
