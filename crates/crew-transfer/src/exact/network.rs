//! The graph on which one shift's routes are priced.

use crate::instance::{Instance, Way};
use crate::plan::BASE;
use crate::shift::Shift;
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
    /// Where a vessel's day begins: the base, or one place past the nodes if a trip is under way. No leg leads there.
    pub origin: usize,
    pub leg_h: Matrix,
    /// The seats that can matter: no trip has more aboard than the day has people.
    pub seats: u32,
    /// The moments at which people who are at sea can be ready for another trip, ascending.
    pub releases: Vec<f64>,
    /// No trip from the base is shorter, its turnaround included.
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
    /// The most that one stop moves in all, and each way.
    pub most_moved: u32,
    pub most_people: [u32; 2],
    /// The most that the trip under way can deliver.
    pub aboard: u32,
    /// A trip from the base delivers more than `at_base` only once so many of the releases have passed.
    pub at_base: u32,
    pub release: u8,
}

impl<'a> Network<'a> {
    /// `sites` are those of the day's nodes.
    pub fn new(instance: &'a Instance, day: usize, index: usize, sites: &[usize]) -> Self {
        let (shift, needs) = (&instance.days[day].shifts[index], &instance.days[day].needs);
        let places: Vec<usize> = sites.iter().copied().chain(shift.underway.iter().map(|own| own.site)).collect();
        let origin = if shift.underway.is_some() { sites.len() } else { 0 };
        let leg_h = Matrix::from_fn(places.len(), |from, to| match to < sites.len() {
            true => instance.leg_h(&shift.vessel, places[from], places[to]),
            false => f64::INFINITY,
        });
        let (shortest, opens, closes) = (leg_h.shortest_paths(), shift.opens(), shift.closes());
        let mut releases: Vec<f64> =
            sites.iter().map(|site| needs[*site].ready).filter(|ready| *ready > opens).collect();
        releases.sort_by(f64::total_cmp);
        releases.dedup();
        let nodes = sites.iter().enumerate().map(|(node, site)| {
            let (need, most_moved) = (&needs[*site], instance.most_moved(day, shift, *site).filter(|_| *site != BASE));
            let shortest_stop_h = instance.service_h(*site, u32::from(*site != BASE && !instance.short_cut[*site]));
            let home_h = shortest.get(node, 0);
            Node {
                site: *site,
                opens: need.opens.max(opens + shortest.get(origin, node).min(shortest.get(0, node))),
                closes: most_moved.map_or(f64::NEG_INFINITY, |_| need.closes.min(closes - home_h - shortest_stop_h)),
                shortest_stop_h,
                home_h,
                most_moved: most_moved.unwrap_or(0),
                most_people: need.demands.map(|own| own.most.min(most_moved.unwrap_or(0)).min(shift.seats())),
                aboard: shift.underway.as_ref().map_or(0, |underway| underway.bound_for(*site)),
                at_base: need.at_base,
                release: releases.partition_point(|release| *release <= need.ready) as u8,
            }
        });
        let nodes: Vec<Node> = nodes.collect();
        let round_trips =
            (1..sites.len()).map(|node| shortest.get(0, node) + nodes[node].shortest_stop_h + nodes[node].home_h);
        let shortest_trip_h = instance.turnaround_h + round_trips.fold(f64::INFINITY, f64::min);
        let people = nodes.iter().map(|node| node.most_people[Way::Out] + node.most_people[Way::Home]);
        let seats = people.sum::<u32>().min(shift.seats());

        let begins = |span: usize| opens + (closes - opens) * span as f64 / SPANS as f64;
        let table = |rows: usize, holds: &dyn Fn(usize, usize, usize) -> bool| -> Vec<[Nodes; SPANS]> {
            let set =
                |node, span| (1..sites.len()).filter(|other| holds(node, span, *other)).map(|other| 1 << other).sum();
            (0..rows).map(|node| std::array::from_fn(|span| set(node, span))).collect()
        };
        let missed = table(places.len(), &|node, span, next| {
            begins(span) + shortest.get(node, next) > nodes[next].closes + 1e-6
        });
        let premature = table(sites.len(), &|node, span, before| {
            nodes[before].opens + nodes[before].shortest_stop_h + shortest.get(before, node) > begins(span + 1) + 1e-6
        });
        Self {
            instance,
            day,
            index,
            shift,
            nodes,
            origin,
            leg_h,
            seats,
            releases,
            shortest_trip_h,
            missed,
            premature,
            opens,
            closes,
        }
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
        match self.shortest_trip_h {
            0.0 => self.nodes.len() - 1,
            shortest_h => (((self.closes - moment + 1e-6) / shortest_h) as usize).min(self.nodes.len() - 1),
        }
    }

    pub fn most_trips(&self) -> usize {
        let fitting = match self.origin {
            0 => self.trips_after(self.opens - self.instance.turnaround_h),
            _ => 1 + self.trips_after(self.opens),
        };
        self.shift.vessel.max_trips_per_day.min(fitting)
    }

    /// The share of the shift's hours in which a platform is closed, on average.
    pub fn tightness(&self) -> f64 {
        let needs = &self.instance.days[self.day].needs;
        let (opens, closes) = (self.opens, self.closes);
        let shut = |node: &Node| {
            1.0 - (needs[node.site].closes.min(closes) - needs[node.site].opens.max(opens))
                / (closes - opens).max(EPSILON)
        };
        let reachable = self.nodes.iter().filter(|node| node.opens <= node.closes + EPSILON);
        reachable.clone().map(shut).sum::<f64>() / reachable.count().max(1) as f64
    }

    pub fn node_of(&self, site: usize) -> usize {
        self.nodes.partition_point(|node| node.site < site)
    }
}
