//! The graph on which one shift's routes are priced.

use crate::instance::{Instance, Shift};
use crate::plan::BASE;
use offing_engine::EPSILON;
use offing_model::sites::Matrix;

/// The day is cut into this many spans for tables by time.
pub const SPANS: usize = 128;

/// A set of nodes.
pub type Nodes = u64;

/// Node 0 is the base. The nodes of a day are the same for all its shifts.
pub struct Network<'a> {
    pub instance: &'a Instance,
    pub day: usize,
    pub index: usize,
    pub shift: &'a Shift,
    pub nodes: Vec<Node>,
    pub leg_h: Matrix,
    /// No trip is shorter, its turnaround included.
    shortest_trip_h: f64,
    /// By node and span: the nodes that can no longer be served after leaving it then, and those that cannot come before it.
    missed: Vec<[Nodes; SPANS]>,
    premature: Vec<[Nodes; SPANS]>,
    pub opens: f64,
    pub closes: f64,
}

pub struct Node {
    pub site: usize,
    /// The soonest and the latest start of service on any trip. They are reversed if there is none.
    pub opens: f64,
    pub closes: f64,
    pub shortest_stop_h: f64,
    /// No way home is quicker.
    pub home_h: f64,
    pub most_moved: u32,
}

impl<'a> Network<'a> {
    /// `sites` are those of the day's nodes.
    pub fn new(instance: &'a Instance, day: usize, index: usize, sites: &[usize]) -> Self {
        let (shift, needs) = (&instance.days[day].shifts[index], &instance.days[day].needs);
        let leg_h = Matrix::from_fn(sites.len(), |from, to| instance.leg_h(&shift.vessel, sites[from], sites[to]));
        let shortest = leg_h.shortest_paths();
        let (opens, closes) = (shift.spells[0].0, shift.spells[shift.spells.len() - 1].1);
        let nodes = sites.iter().enumerate().map(|(node, site)| {
            let most_moved = instance.most_moved(day, shift, *site).filter(|_| *site != BASE);
            let shortest_stop_h = instance.service_h(*site, u32::from(*site != BASE && !instance.short_cut[*site]));
            let home_h = shortest.get(node, 0);
            Node {
                site: *site,
                opens: needs[*site].opens.max(opens + shortest.get(0, node)),
                closes: most_moved
                    .map_or(f64::NEG_INFINITY, |_| needs[*site].closes.min(closes - home_h - shortest_stop_h)),
                shortest_stop_h,
                home_h,
                most_moved: most_moved.unwrap_or(0),
            }
        });
        let nodes: Vec<Node> = nodes.collect();
        let round_trips =
            (1..sites.len()).map(|node| shortest.get(0, node) + nodes[node].shortest_stop_h + nodes[node].home_h);
        let shortest_trip_h = instance.turnaround_h + round_trips.fold(f64::INFINITY, f64::min);

        let begins = |span: usize| opens + (closes - opens) * span as f64 / SPANS as f64;
        let table = |holds: &dyn Fn(usize, usize, usize) -> bool| -> Vec<[Nodes; SPANS]> {
            let set =
                |node, span| (1..sites.len()).filter(|other| holds(node, span, *other)).map(|other| 1 << other).sum();
            (0..sites.len()).map(|node| std::array::from_fn(|span| set(node, span))).collect()
        };
        let missed = table(&|node, span, next| begins(span) + shortest.get(node, next) > nodes[next].closes + 1e-6);
        let premature = table(&|node, span, before| {
            nodes[before].opens + nodes[before].shortest_stop_h + shortest.get(before, node) > begins(span + 1) + 1e-6
        });
        Self { instance, day, index, shift, nodes, leg_h, shortest_trip_h, missed, premature, opens, closes }
    }

    #[inline]
    pub fn span(&self, moment: f64) -> usize {
        (((moment - self.opens) / (self.closes - self.opens).max(EPSILON) * SPANS as f64) as usize).min(SPANS - 1)
    }

    /// The nodes that cannot be served after leaving `node` at this moment.
    pub fn missed(&self, node: usize, moment: f64) -> Nodes {
        self.missed[node][self.span(moment)]
    }

    /// The nodes that cannot be served before reaching `node` by this moment.
    pub fn premature(&self, node: usize, moment: f64) -> Nodes {
        self.premature[node][self.span(moment)]
    }

    pub fn platforms(&self) -> Nodes {
        Nodes::MAX >> (Nodes::BITS as usize - self.nodes.len()) & !1
    }

    /// The most trips that fit after a return at this moment.
    pub fn trips_after(&self, moment: f64) -> usize {
        ((self.closes - moment + 1e-6) / self.shortest_trip_h) as usize
    }

    pub fn most_trips(&self) -> usize {
        self.shift.vessel.max_trips_per_day.min(self.trips_after(self.opens - self.instance.turnaround_h))
    }

    /// The seats that can matter: no trip has more aboard than the day has people.
    pub fn seats(&self) -> u32 {
        (1..self.nodes.len()).flat_map(|node| self.most_people(node)).sum::<u32>().min(self.shift.vessel.seats as u32)
    }

    /// The most that one stop delivers, and the most that it picks up.
    pub fn most_people(&self, node: usize) -> [u32; 2] {
        let Node { site, most_moved, .. } = self.nodes[node];
        let need = &self.instance.days[self.day].needs[site];
        [need.deliver, need.most_waiting].map(|people| people.min(most_moved).min(self.shift.vessel.seats as u32))
    }

    pub fn node_of(&self, site: usize) -> usize {
        self.nodes.partition_point(|node| node.site < site)
    }
}
