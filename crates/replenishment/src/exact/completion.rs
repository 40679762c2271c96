//! Completion bounds: the most that a ship can still gain from each node of each day, by the steps of load aboard.
//!
//! They are worked out backwards, in single precision for speed. Every gain is raised and every cost lowered
//! by more than the rounding error, so the figures are true bounds.

use super::arc_costs::ArcCosts;
use super::day_graph::Arc;
use super::items::{Earnings, Items, LANES, Lanes, raise};
use super::relaxation::Relaxation;
use crate::ship::{Homecoming, Position, Ship};
use offing_engine::effort;
use offing_engine::vectors::widest;

const FULL: usize = LANES - 1;
const HOPELESS: Lanes = [f32::NEG_INFINITY; LANES];

pub struct CompletionBounds<'a> {
    relaxation: &'a Relaxation<'a>,
    /// The class that they were last worked out for.
    class: usize,
    /// By day and [`Arc::target`]: each node's figure before a delivery, then after.
    nodes: Vec<Vec<Lanes>>,
    /// By day and site.
    earnings: Vec<Earnings>,
    /// By day and site, at the midnight that begins the day. There is one more day than the plan has.
    dawns: Vec<Lanes>,
    /// By from and to, for the day in hand.
    leg_gains: Vec<f32>,
    rounding: f64,
}

impl<'a> CompletionBounds<'a> {
    pub fn new(relaxation: &'a Relaxation) -> Self {
        let instance = relaxation.instance;
        let most_legs = instance.ships.iter().map(|ship| ship.max_legs as usize).max().unwrap_or(0);
        Self {
            relaxation,
            class: 0,
            nodes: vec![Vec::new(); instance.days],
            earnings: vec![Earnings::default(); instance.days * instance.sites],
            dawns: vec![HOPELESS; (instance.days + 1) * instance.sites],
            leg_gains: vec![0.0; instance.sites * instance.sites],
            rounding: f64::from(f32::EPSILON) * (instance.days * (most_legs + 1) + 3) as f64,
        }
    }

    /// The result holds for every class on the same network that has the same arc costs.
    pub fn work_out(&mut self, class: usize, items: &Items, costs: &ArcCosts) {
        widest(
            #[inline(always)]
            || self.go_backwards(class, items, costs),
        );
    }

    #[inline(always)]
    fn go_backwards(&mut self, class: usize, items: &Items, costs: &ArcCosts) {
        let (instance, network) = (self.relaxation.instance, self.relaxation.network(class));
        let sites = instance.sites;
        self.class = class;
        self.dawns[instance.days * sites..][..instance.bases].fill([0.0; LANES]);
        for day in (network.first_day..instance.days).rev() {
            let graph = network.graph(day);
            for site in instance.bases..sites {
                self.earnings[day * sites + site] =
                    Earnings::new(items.at(day, site), self.step_t(), 1.0 + self.rounding);
            }
            for (from, to) in graph.legs.iter().map(|(from, to)| (usize::from(*from), usize::from(*to))) {
                self.leg_gains[from * sites + to] = self.gain(costs.leg(instance, day, from, to));
            }
            let (night, sailing) = (self.gain(costs.nights[day]), self.gain(costs.days[day]));
            self.nodes[day].resize(2 * graph.nodes.len(), HOPELESS);
            for (index, node) in graph.nodes.iter().enumerate() {
                let (site, is_base) = (node.site, instance.is_base(node.site));
                let mut after = self.onward(day, site, graph.arcs_of(index));
                if node.may_stay {
                    raise(&mut after, self.dawn(day + 1, site), if is_base { 0.0 } else { night });
                }
                self.nodes[day][2 * index] = if is_base { after } else { self.earnings(day, site).with(&after) };
                self.nodes[day][2 * index + 1] = after;
            }
            for site in 0..sites {
                let mut dawn = if instance.is_base(site) { *self.dawn(day + 1, site) } else { HOPELESS };
                raise(&mut dawn, &self.onward(day, site, graph.arcs_of(graph.roots[site])), sailing);
                self.dawns[day * sites + site] = dawn;
            }
            effort::spend(150 * sites + 3 * graph.legs.len() + 40 * graph.nodes.len() + 4 * graph.arcs.len());
        }
    }

    pub fn dawn(&self, day: usize, site: usize) -> &Lanes {
        &self.dawns[day * self.relaxation.instance.sites + site]
    }

    /// On arriving by an arc.
    #[inline]
    pub fn beyond(&self, day: usize, arc: Arc) -> &Lanes {
        &self.nodes[day][arc.target as usize]
    }

    pub fn earnings(&self, day: usize, site: usize) -> &Earnings {
        &self.earnings[day * self.relaxation.instance.sites + site]
    }

    /// The steps of load with which a ship starts.
    pub fn steps_aboard(&self, ship: &Ship) -> usize {
        let is_part_loaded = ship.start.is_resumed && ship.aboard_t < ship.capacity_t;
        if is_part_loaded { FULL.min((ship.aboard_t / self.step_t()).ceil() as usize) } else { FULL }
    }

    /// Follows a ship's best way, shows the day, site and tonnes of each delivery, and gives a bound on its gain.
    pub fn trace(&self, ship: &Ship, costs: &ArcCosts, deliver: impl FnMut(usize, usize, f64)) -> f64 {
        if let Some(Homecoming { at, .. }) = ship.homecoming.filter(|home| home.is_forced) {
            let leg = costs.leg(self.relaxation.instance, at.day, ship.start.site, at.site);
            if self.trace_from(ship, &at, costs, |_, _, _| {}) - leg
                > self.trace_from(ship, &ship.start, costs, |_, _, _| {})
            {
                return self.trace_from(ship, &at, costs, deliver) - leg;
            }
        }
        self.trace_from(ship, &ship.start, costs, deliver)
    }

    fn trace_from(
        &self,
        ship: &Ship,
        from: &Position,
        costs: &ArcCosts,
        mut deliver: impl FnMut(usize, usize, f64),
    ) -> f64 {
        let (instance, network) = (self.relaxation.instance, self.relaxation.network(self.class));
        let (mut site, mut steps, mut most) =
            (from.site, if from.is_resumed { self.steps_aboard(ship) } else { FULL }, None);
        for day in from.day..instance.days {
            let graph = network.graph(day);
            let mut node = if day == from.day && from.is_resumed { graph.start(ship) } else { graph.roots[site] };
            let mut sailing = self.gain(costs.days[day]);
            loop {
                let worth = |arc: &Arc| {
                    let gain = self.gain(costs.leg(instance, day, site, arc.site as usize));
                    (self.beyond(day, *arc)[steps] + gain + sailing, *arc)
                };
                let rest = if graph.nodes[node].may_stay { self.dawn(day + 1, site)[steps] } else { f32::NEG_INFINITY };
                let best = graph.arcs_of(node).iter().map(worth).max_by(|a, b| a.0.total_cmp(&b.0));
                most.get_or_insert(best.map_or(rest, |(worth, _)| worth.max(rest)));
                let Some((_, arc)) = best.filter(|(worth, _)| *worth > rest) else { break };
                (node, site, sailing) = (arc.node(), arc.site as usize, 0.0);
                if arc.delivers() {
                    let (earnings, after) = (self.earnings(day, site), &self.nodes[day][2 * node + 1]);
                    let worth = |used: &usize| earnings.by_steps[*used] + after[steps - used];
                    let choices = 0..=steps.min(earnings.useful_steps);
                    let used = choices.max_by(|a, b| worth(a).total_cmp(&worth(b))).unwrap_or(0);
                    deliver(day, site, used as f64 * self.step_t());
                    steps -= used;
                } else if instance.is_base(site) {
                    steps = FULL;
                }
            }
        }
        most.map_or(0.0, f64::from)
    }

    /// The best of the legs from a site. A ship leaves a base full.
    #[inline(always)]
    fn onward(&self, day: usize, site: usize, arcs: &[Arc]) -> Lanes {
        let (instance, mut best) = (self.relaxation.instance, HOPELESS);
        let (gains, nodes) = (&self.leg_gains[site * instance.sites..][..instance.sites], &self.nodes[day]);
        for arc in arcs {
            raise(&mut best, &nodes[arc.target as usize], gains[arc.site as usize]);
        }
        if instance.is_base(site) { [best[FULL]; LANES] } else { best }
    }

    fn step_t(&self) -> f64 {
        let ship = self.relaxation.instance.ship_of(self.class);
        ship.capacity_t.max(ship.aboard_t) / FULL as f64
    }

    fn gain(&self, cost: f64) -> f32 {
        (-cost * if cost > 0.0 { 1.0 - self.rounding } else { 1.0 + self.rounding }) as f32
    }
}
