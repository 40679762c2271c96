//! The most that a ship can still gain from each node of each day, with each number of steps of load aboard.
//!
//! It is worked out backwards, in single precision for speed. Every gain is raised and every cost lowered
//! by more than the rounding error, so the figures are true bounds.

use super::day_graph::Arc;
use super::offers::{Earnings, LANES, Lanes, Offers, raise};
use super::relaxation::Relaxation;
use super::tariff::Tariff;
use crate::instance::Position;

const FULL: usize = LANES - 1;
const HOPELESS: Lanes = [f32::NEG_INFINITY; LANES];

pub struct Outlook<'a> {
    relaxation: &'a Relaxation<'a>,
    /// The ship that it was last worked out for.
    ship: usize,
    /// By day. Each node has its figure before a delivery, then after.
    nodes: Vec<Vec<[Lanes; 2]>>,
    /// By day and site.
    earnings: Vec<Earnings>,
    /// By day and site, at the midnight that begins the day. There is one more day than the plan has.
    dawns: Vec<Lanes>,
    /// By from and to, for the day in hand.
    leg_gains: Vec<f32>,
    rounding: f64,
}

impl<'a> Outlook<'a> {
    pub fn new(relaxation: &'a Relaxation) -> Self {
        let instance = relaxation.instance;
        let most_legs = instance.ships.iter().map(|ship| ship.max_legs).max().unwrap_or(0);
        Self {
            relaxation,
            ship: 0,
            nodes: vec![Vec::new(); instance.days],
            earnings: vec![Earnings::default(); instance.days * instance.sites],
            dawns: vec![HOPELESS; (instance.days + 1) * instance.sites],
            leg_gains: vec![0.0; instance.sites * instance.sites],
            rounding: f64::from(f32::EPSILON) * (instance.days * (most_legs + 1) + 2) as f64,
        }
    }

    /// The result holds for every ship of the class that has the same tariff.
    pub fn work_out(&mut self, ship: usize, offers: &Offers, tariff: &Tariff) {
        let (instance, sites) = (self.relaxation.instance, self.relaxation.instance.sites);
        self.ship = ship;
        self.dawns[instance.days * sites..][..instance.bases].fill([0.0; LANES]);
        for day in (0..instance.days).rev() {
            let graph = self.relaxation.graph(ship, day);
            for from in 0..sites {
                self.earnings[day * sites + from] =
                    Earnings::new(offers.at(day, from), self.step_t(), 1.0 + self.rounding);
                for to in graph.arcs_of(graph.dawn[from]).iter().map(|arc| arc.site as usize) {
                    self.leg_gains[from * sites + to] = self.gain(tariff.leg(instance, day, from, to));
                }
            }
            let (night, sailing) = (self.gain(tariff.nights[day]), self.gain(tariff.days[day]));
            self.nodes[day].resize(graph.nodes.len(), [HOPELESS; 2]);
            for (index, site) in graph.nodes.iter().map(|node| node.site).enumerate() {
                let mut after = self.onward(day, site, graph.arcs_of(index));
                raise(&mut after, self.dawn(day + 1, site), if instance.is_base(site) { 0.0 } else { night });
                let before = if instance.is_base(site) { after } else { self.earnings(day, site).with(&after) };
                self.nodes[day][index] = [before, after];
            }
            for site in 0..sites {
                let mut dawn = if instance.is_base(site) { *self.dawn(day + 1, site) } else { HOPELESS };
                raise(&mut dawn, &self.onward(day, site, graph.arcs_of(graph.dawn[site])), sailing);
                self.dawns[day * sites + site] = dawn;
            }
        }
    }

    pub fn dawn(&self, day: usize, site: usize) -> &Lanes {
        &self.dawns[day * self.relaxation.instance.sites + site]
    }

    /// On arriving by an arc.
    #[inline]
    pub fn beyond(&self, day: usize, arc: Arc) -> &Lanes {
        &self.nodes[day][arc.node as usize][usize::from(!arc.delivers)]
    }

    pub fn earnings(&self, day: usize, site: usize) -> &Earnings {
        &self.earnings[day * self.relaxation.instance.sites + site]
    }

    /// The most that a ship at a base can gain.
    pub fn at_start(&self, start: &Position) -> f64 {
        f64::from(self.dawn(start.day, start.site)[FULL])
    }

    /// Follows the best way from a base, and shows the day, site and tonnes of each delivery.
    pub fn trace(&self, start: &Position, tariff: &Tariff, mut deliver: impl FnMut(usize, usize, f64)) {
        let (instance, mut site, mut steps) = (self.relaxation.instance, start.site, FULL);
        for day in start.day..instance.days {
            let graph = self.relaxation.graph(self.ship, day);
            let (mut node, mut has_sailed) = (graph.dawn[site], false);
            loop {
                let worth = |arc: &Arc| {
                    let gain = self.gain(tariff.leg(instance, day, site, arc.site as usize));
                    (
                        self.beyond(day, *arc)[steps]
                            + gain
                            + if has_sailed { 0.0 } else { self.gain(tariff.days[day]) },
                        *arc,
                    )
                };
                let rest = if has_sailed || instance.is_base(site) { self.dawn(day + 1, site) } else { &HOPELESS };
                let best = graph.arcs_of(node).iter().map(worth).max_by(|a, b| a.0.total_cmp(&b.0));
                let Some((_, arc)) = best.filter(|(worth, _)| *worth > rest[steps]) else { break };
                (node, site, has_sailed) = (arc.node as usize, arc.site as usize, true);
                if arc.delivers {
                    let (earnings, after) = (self.earnings(day, site), &self.nodes[day][node][1]);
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
    }

    /// The best of the legs from a site. A ship leaves a base full.
    #[inline]
    fn onward(&self, day: usize, site: usize, arcs: &[Arc]) -> Lanes {
        let (instance, mut best) = (self.relaxation.instance, HOPELESS);
        let gains = &self.leg_gains[site * instance.sites..][..instance.sites];
        for arc in arcs {
            raise(&mut best, self.beyond(day, *arc), gains[arc.site as usize]);
        }
        if instance.is_base(site) { [best[FULL]; LANES] } else { best }
    }

    fn step_t(&self) -> f64 {
        self.relaxation.instance.ships[self.ship].capacity_t / FULL as f64
    }

    fn gain(&self, cost: f64) -> f32 {
        (-cost * if cost > 0.0 { 1.0 - self.rounding } else { 1.0 + self.rounding }) as f32
    }
}
