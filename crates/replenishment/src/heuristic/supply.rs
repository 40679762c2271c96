//! The search's measure of holding and shortage: the flow of `loading`, with each platform's products pooled.
//!
//! A node stands for a trip, or for a platform on a day with calls. The edge from one such day to the next
//! carries all the tonnes delivered so far, at the cost of their best split among the products over those days.

use rustc_hash::FxHashMap;

use crate::flow::journal::Journal;
use crate::flow::{Curve, Flow, GROUND};
use crate::instance::Instance;
use crate::parameters::SEARCH;
use crate::ship::Position;

const MOST_PIECES: usize = 4_000_000;

pub struct Supply<'a> {
    pub flow: Flow,
    instance: &'a Instance<'a>,
    /// By site: the node before its first day, and then that of each day, or the ground on a day with no call.
    nodes: Journal<u32>,
    curves: FxHashMap<(u16, u16, u16), Curve>,
    /// By ship, for a trip from a base and for the one that it resumes.
    capacities: Vec<[Curve; 2]>,
    /// By ship and site, for a call of a resumed trip: it can unload only what the platform takes of its products.
    resumed_calls: FxHashMap<(usize, usize), Curve>,
    unlimited: Curve,
    shut: Curve,
}

/// The tag of the nodes that are no day at a platform.
const NO_DAY: usize = u16::MAX as usize;

impl<'a> Supply<'a> {
    pub fn new(instance: &'a Instance) -> Self {
        let store_t =
            |store: &usize| instance.stores[*store].room[instance.days - 1] * instance.stores[*store].weight_t;
        let site_t = instance.stores_at.iter().map(|stores| stores.iter().map(store_t).sum::<f64>());
        let mut flow = Flow::new(10.0 * site_t.fold(0.0, f64::max), instance.days);
        let (unlimited, shut) = (flow.add_curve(0.0, [(f64::MAX, 0.0)]), flow.add_curve(0.0, []));
        let capacities = instance.ships.iter().map(|ship| [ship.capacity_t, ship.aboard_t]);
        let capacities = capacities.map(|both| both.map(|tonnes| flow.add_curve(0.0, [(tonnes, 0.0)]))).collect();
        let mut nodes = Journal::default();
        for _ in 0..instance.sites {
            let origin = flow.add_node(0.0, NO_DAY);
            flow.add_edge(origin, GROUND, shut, 0.0);
            for node in std::iter::once(origin).chain(std::iter::repeat_n(GROUND, instance.days)) {
                nodes.insert(node as u32);
            }
            nodes.commit();
        }
        Self {
            flow,
            instance,
            nodes,
            curves: FxHashMap::default(),
            capacities,
            resumed_calls: FxHashMap::default(),
            unlimited,
            shut,
        }
    }

    pub fn commit(&mut self) {
        self.flow.commit();
        self.nodes.commit();
    }

    pub fn roll_back(&mut self) {
        self.flow.roll_back();
        self.nodes.roll_back();
    }

    /// Holding and shortage, less what is sunk.
    pub fn cost(&self) -> f64 {
        self.instance.idle_shortage + self.flow.value()
    }

    /// Whether the curves that it has met take so much memory that the search should start a new one.
    pub fn is_overgrown(&self) -> bool {
        self.flow.pieces() > MOST_PIECES
    }

    pub fn add_trip(&mut self, price: f64) -> usize {
        self.flow.add_node(price, NO_DAY)
    }

    /// Gives a trip a ship's capacity, and returns the edge that holds it.
    pub fn add_capacity(&mut self, trip: usize, ship: usize, is_resumed: bool, load_t: f64) -> usize {
        self.flow.add_edge(GROUND, trip, self.capacities[ship][usize::from(is_resumed)], load_t)
    }

    pub fn remove_capacity(&mut self, edge: usize) {
        let trip = self.flow.head(edge);
        self.flow.remove_edge(edge);
        if self.flow.edges_in(trip).next().is_none() {
            self.flow.remove_node(trip);
        }
    }

    /// Returns the edge that stands for the call.
    pub fn add_call(&mut self, trip: usize, ship: usize, call: &Position) -> usize {
        let Position { site, day, is_resumed, .. } = *call;
        let (price, carry) = (self.flow.price(trip), self.carry_into(site, day));
        let (before, mut node) = (self.flow.tail(carry), self.flow.head(carry));
        if self.flow.tag(node) != day {
            let (after, tonnes) = (node, self.flow.flow(carry));
            node = self.flow.add_node(price, day);
            *self.nodes.edit(self.slot(site, day) + 1) = node as u32;
            self.flow.remove_edge(carry);
            self.add_carry(site, before, node, tonnes);
            self.add_carry(site, node, after, tonnes);
        } else if self.flow.price(node) > price {
            self.flow.set_price(node, price);
        }
        let curve = if is_resumed { self.resumed_call(ship, site) } else { self.unlimited };
        self.flow.add_edge(trip, node, curve, 0.0)
    }

    fn resumed_call(&mut self, ship: usize, site: usize) -> Curve {
        *self.resumed_calls.entry((ship, site)).or_insert_with(|| {
            let stores = self.instance.stores_at[site].iter().map(|store| &self.instance.stores[*store]);
            let aboard = &self.instance.ships[ship].aboard;
            let tonnes =
                stores.map(|store| store.weight_t * aboard[store.product].min(store.room[self.instance.days - 1]));
            self.flow.add_curve(0.0, [(tonnes.sum(), 0.0)])
        })
    }

    pub fn remove_call(&mut self, edge: usize, site: usize) {
        let node = self.flow.head(edge);
        self.flow.remove_edge(edge);
        let carry_in = self.carry_into(site, self.flow.tag(node));
        let others = self.flow.edges_in(node).filter(|edge| *edge != carry_in);
        match others.map(|call| self.flow.price(self.flow.tail(call))).reduce(f64::min) {
            Some(price) if price > self.flow.price(node) => self.flow.set_price(node, price),
            Some(_) => {}
            None => {
                let carry_out = self.carry_from(node);
                let (before, after, tonnes) =
                    (self.flow.tail(carry_in), self.flow.head(carry_out), self.flow.flow(carry_out));
                self.flow.remove_edge(carry_in);
                self.flow.remove_edge(carry_out);
                *self.nodes.edit(self.slot(site, self.flow.tag(node)) + 1) = GROUND as u32;
                self.flow.remove_node(node);
                self.add_carry(site, before, after, tonnes);
            }
        }
    }

    /// The first call at a site on `day` or later, with its day.
    pub fn next_call(&self, site: usize, day: usize) -> Option<(usize, usize)> {
        let carry = self.carry_into(site, day);
        let node = self.flow.head(carry);
        self.flow.edges_in(node).find(|edge| *edge != carry).map(|call| (call, self.flow.tag(node)))
    }

    /// What a tonne is worth at a site around a day.
    pub fn price_near(&self, site: usize, day: usize) -> f64 {
        let carry = self.carry_into(site, day);
        0.5 * (self.flow.price(self.flow.tail(carry)) + self.flow.price(self.flow.head(carry))).max(0.0)
    }

    /// The edge into the site's first day with a call from `day` on, or into the ground.
    fn carry_into(&self, site: usize, day: usize) -> usize {
        let mut slot = self.slot(site, day.min(self.instance.days));
        while self.nodes[slot] as usize == GROUND {
            slot -= 1;
        }
        self.carry_from(self.nodes[slot] as usize)
    }

    /// The place in `nodes` just before that of a day.
    fn slot(&self, site: usize, day: usize) -> usize {
        site * (self.instance.days + 1) + day
    }

    fn carry_from(&self, node: usize) -> usize {
        self.flow.edges_out(node).next().expect("every day at a platform leads on to another or to the ground")
    }

    fn add_carry(&mut self, site: usize, from: usize, to: usize, tonnes: f64) {
        let (first, end) = (self.flow.tag(from), self.flow.tag(to));
        let key = (site as u16, first as u16, end as u16);
        let curve = if first == NO_DAY { Some(self.shut) } else { self.curves.get(&key).copied() };
        let curve = curve.unwrap_or_else(|| {
            let curve = self.pooled_curve(site, first, end);
            self.curves.insert(key, curve);
            curve
        });
        self.flow.add_edge(from, to, curve, tonnes);
    }

    fn pooled_curve(&mut self, site: usize, first: usize, end: usize) -> Curve {
        let (mut weightless, mut steps, mut pooled) = (0.0, Vec::new(), Vec::new());
        for store in self.instance.stores_at[site].iter().map(|store| &self.instance.stores[*store]) {
            store.steps(first..end, &mut steps);
            if let Some(near) = store.need.get(end + SEARCH.near_days - 1) {
                let (last, (room, slope)) = (steps.len() - 1, steps[steps.len() - 1]);
                steps[last].0 = near.max(steps[last - 1].0).min(room);
                steps.push((room, slope + store.holding_cost * SEARCH.near_days as f64));
            }
            let mut start = 0.0;
            for (end, slope) in &steps {
                let units = end - std::mem::replace(&mut start, *end);
                if store.weight_t == 0.0 {
                    weightless += units * slope.min(0.0);
                } else if units > 0.0 {
                    pooled.push((units * store.weight_t, slope / store.weight_t));
                }
            }
        }
        pooled.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
        let (mut merged, mut rest, mut total_t) = (Vec::new(), pooled.as_slice(), 0.0);
        while let Some((_, lowest)) = rest.first() {
            let highest = if *lowest < 0.0 { lowest / SEARCH.slope_ratio } else { lowest * SEARCH.slope_ratio };
            let (like, others) = rest.split_at(rest.partition_point(|(_, slope)| *slope <= highest));
            let tonnes: f64 = like.iter().map(|(tonnes, _)| tonnes).sum();
            total_t += tonnes;
            merged.push((total_t, like.iter().map(|(tonnes, slope)| tonnes * slope).sum::<f64>() / tonnes));
            rest = others;
        }
        self.flow.add_curve(weightless, merged)
    }
}
