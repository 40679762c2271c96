//! What all pricing of one plan shares: its parcels, and the day graphs of each class of ship.

use super::day_graph::{DayGraph, Grain};
use crate::instance::{Instance, Ship};
use crate::parcels::Parcels;
use offing_engine::run::Run;

/// From fine to coarse. The first that keeps a pass over all graphs within its budget is used.
const GRAINS: [Grain; 8] = [
    Grain { step_h: 0.02, memory_h: 24.0 },
    Grain { step_h: 0.25, memory_h: 2.0 },
    Grain { step_h: 0.25, memory_h: 0.0 },
    Grain { step_h: 0.5, memory_h: 0.0 },
    Grain { step_h: 1.0, memory_h: 0.0 },
    Grain { step_h: 2.0, memory_h: 0.0 },
    Grain { step_h: 6.0, memory_h: 0.0 },
    Grain { step_h: 26.0, memory_h: 0.0 },
];
/// A node costs a pass as much as this many arcs.
const NODE_WORK: usize = 10;
/// A pass may do this much for each parcel and day, since it has to sort their offers anyway, or else the least.
const WORK_PER_COST: usize = 6;
const LEAST_WORK: usize = 800_000;
/// The budget of the coarsest grain.
const MOST_WORK: usize = 60_000_000;
/// The most nodes, over all days, that one ship's pass may keep figures for.
const MOST_NODE_DAYS: usize = 2_000_000;

pub struct Relaxation<'a> {
    pub instance: &'a Instance<'a>,
    pub parcels: Parcels,
    pub classes: Vec<Class>,
    /// By ship.
    pub class_of: Vec<usize>,
}

/// Ships for which any day costs and allows the same.
pub struct Class {
    pub ships: Vec<usize>,
    /// By timetable.
    graphs: Vec<DayGraph>,
}

impl<'a> Relaxation<'a> {
    /// `None` if the plan is too large, or the run stops.
    pub fn new(instance: &'a Instance, run: &Run) -> Option<Self> {
        let parcels = Parcels::new(instance, run)?;
        let (mut classes, mut class_of) = (Vec::<Class>::new(), Vec::new());
        for (index, ship) in instance.ships.iter().enumerate() {
            let class = classes.iter().position(|class| are_alike(&instance.ships[class.ships[0]], ship));
            class_of.push(class.unwrap_or(classes.len()));
            match class {
                Some(class) => classes[class].ships.push(index),
                None => classes.push(Class { ships: vec![index], graphs: Vec::new() }),
            }
        }
        let budget = (WORK_PER_COST * parcels.len() * instance.days).max(LEAST_WORK);
        let share = |work: usize| work / (classes.len() * instance.days);
        let budgets = GRAINS.map(|grain| (grain, share(if grain.step_h > 24.0 { MOST_WORK } else { budget })));
        for class in &mut classes {
            let ship = &instance.ships[class.ships[0]];
            class.graphs = budgets.iter().find_map(|(grain, budget)| graphs(instance, ship, *grain, *budget, run))?;
        }
        Some(Self { instance, parcels, classes, class_of })
    }

    pub fn graph(&self, ship: usize, day: usize) -> &DayGraph {
        &self.classes[self.class_of[ship]].graphs[self.instance.timetable_of[day]]
    }
}

fn are_alike(a: &Ship, b: &Ship) -> bool {
    let traits = |ship: &Ship| (ship.h_per_nm, ship.capacity_t, ship.cost_per_nm, ship.day_rate, ship.max_legs);
    traits(a) == traits(b) && a.paid_day() == b.paid_day()
}

fn graphs(instance: &Instance, ship: &Ship, grain: Grain, budget: usize, run: &Run) -> Option<Vec<DayGraph>> {
    let graph = |timetable: usize| {
        let day = instance.timetable_of.iter().position(|of| *of == timetable)?;
        let graph = DayGraph::new(instance, ship, day, grain, (10 * budget).min(3_000_000), run)?;
        let work = graph.arcs.len() + NODE_WORK * graph.nodes.len();
        (work <= budget && graph.nodes.len() * instance.days <= MOST_NODE_DAYS).then_some(graph)
    };
    (0..instance.timetables.len()).map(graph).collect()
}
