//! Completion bounds for short trips: the most that any set of further jobs could gain, whatever their order.
//!
//! Deliveries and backloads are packed apart, each against its room in every scenario. A set pays for the longest
//! detour of any of its jobs, in the direction that has more to gain.

use super::super::bits::Bits;
use super::super::rules::{Claim, Decision, Rules};
use super::elementary::fits;
use super::graph::{Graph, Leg};
use super::label::Label;
use super::network::Network;
use super::paths::Path;
use crate::timing::{Segment, later};
use offing_engine::rank_one::Remainders;
use offing_engine::{EPSILON, effort};
use offing_model::sites::Matrix;

#[derive(Clone)]
pub struct Packer<'a> {
    graph: &'a Graph<'a>,
    /// The shortest ways between places.
    shortest: &'a Matrix,
    /// For each job, those that cannot be on its trip.
    foes: Vec<Bits>,
    /// Sets tried for one label and direction, before a rougher bound has to do.
    most_steps: usize,
    /// The jobs of each direction, backloads first, and those of them that the label can reach and carry.
    jobs: [Vec<usize>; 2],
    items: [Vec<Item>; 2],
    /// The room by depth, then cell.
    room_t: Vec<f64>,
    steps: usize,
}

#[derive(Clone, Copy)]
struct Item {
    job: usize,
    gain: f64,
    detour: f64,
    mean_t: f64,
    /// Of this and all later items: the least weight, and the most gain for a tonne.
    lightest_t: f64,
    richest: f64,
    /// The most that a set with it gains, if that is enough.
    best: f64,
}

/// A set in the making.
#[derive(Clone, Copy)]
struct Packed {
    depth: usize,
    gain: f64,
    detour: f64,
    room_t: f64,
    foes: Bits,
    remainders: Remainders,
}

/// For each job, those that cannot be on its trip for want of room or time.
pub fn foes(network: &Network, shortest: &Matrix) -> Vec<Bits> {
    let jobs = &network.instance.jobs;
    let is_in_time = |a: usize, b: usize| {
        let sail_h = shortest.get(jobs[a].place, jobs[b].place) * network.class.h_per_nm;
        network.window(a).0 + jobs[a].span.busy_h + sail_h <= network.window(b).1 + EPSILON
    };
    let mut foes = vec![Bits::default(); jobs.len()];
    for a in network.servable.iter().copied() {
        let is_foe =
            |b: usize| a != b && (network.are_too_much(&jobs[a], &jobs[b]) || !(is_in_time(a, b) || is_in_time(b, a)));
        foes[a] = network.servable.iter().copied().filter(|b| is_foe(*b)).collect();
    }
    foes
}

impl<'a> Packer<'a> {
    /// No leg of the graph may earn anything.
    pub fn new(graph: &'a Graph, rules: &Rules, shortest: &'a Matrix, mut foes: Vec<Bits>, most_steps: usize) -> Self {
        let network = graph.network;
        for decision in &rules.decisions {
            if let Decision(Claim::SameTrip(a, b), false) = *decision {
                foes[a].insert(b);
                foes[b].insert(a);
            }
        }
        let jobs = [false, true].map(|is_delivery| {
            let mut jobs = network.servable.clone();
            jobs.retain(|job| network.instance.jobs[*job].is_delivery == is_delivery && !graph.legs(*job).is_empty());
            jobs.sort_by(|a, b| gain(graph, *b).total_cmp(&gain(graph, *a)));
            jobs
        });
        Self { graph, shortest, foes, most_steps, jobs, items: Default::default(), room_t: Vec::new(), steps: 0 }
    }

    /// Shows `see` each extension of a path that may end below `limit`, with its completion bound.
    /// `rooms` are the path's room for backloads by cell, and then that for deliveries.
    pub fn promising(&mut self, path: &Path, rooms: &[f64], limit: f64, mut see: impl FnMut(&Leg, &Label, f64)) {
        let (graph, label) = (self.graph, &path.label);
        let (network, class) = (graph.network, graph.network.class);
        let for_time = |label: &Label| {
            let home_h = graph.stops[label.stop as usize].onward_nm * class.h_per_nm - 1e-7;
            let whole = label.segment.then(home_h, Segment::new(0.0, network.last_return + 1e-6, 0.0))?;
            Some(graph.prices.for_time(class.group, whole.booking(network.instance.turnaround_h + label.loading_h)))
        };
        let is_timed = !graph.prices.workloads[class.group].is_empty();
        let for_time = |label: &Label| if is_timed { for_time(label).unwrap_or(f64::INFINITY) } else { 0.0 };
        let floor = label.cost + class.sailing_per_nm() * graph.stops[label.stop as usize].onward_nm;
        self.gains(path, rooms, floor + for_time(label) - limit, |job, gain| {
            if let Some(leg) = graph.leg(label.stop as usize, job)
                && let Some(child) = graph.extend(label, leg)
            {
                let waited_h =
                    child.segment.busy_h - label.segment.busy_h - leg.hours - graph.stops[job].segment.busy_h;
                see(leg, &child, floor - gain + for_time(&child) + class.per_h * waited_h);
            }
        });
    }

    /// Shows `see` each job that is in some completion that may gain more than `need`, with the most that it gains.
    fn gains(&mut self, path: &Path, room_t: &[f64], need: f64, mut see: impl FnMut(usize, f64)) {
        let rooms = room_t.split_at(room_t.len() / 2);
        let rooms = [rooms.0, rooms.1];
        let mean_t = rooms.map(|room_t| {
            room_t.iter().zip(self.graph.network.instance.probabilities).map(|(t, p)| t * p).sum::<f64>()
        });
        [0, 1].into_iter().for_each(|direction| self.gather(path, direction, rooms[direction]));
        let mut best = [0, 1].map(|direction| most_gain(&self.items[direction], mean_t[direction]));
        let major = usize::from(best[1] > best[0]);
        for direction in [major, 1 - major] {
            if best[0] + best[1] <= need {
                return;
            }
            let remainders = (direction == major).then_some(path.label.remainders);
            best[direction] =
                self.pack(direction, rooms[direction], mean_t[direction], remainders, need - best[1 - direction]);
        }
        for (items, other) in self.items.iter().zip([best[1], best[0]]) {
            items.iter().filter(|item| item.best + other > need).for_each(|item| see(item.job, item.best + other));
        }
    }

    fn gather(&mut self, path: &Path, direction: usize, room_t: &[f64]) {
        let (Network { instance, class, .. }, shortest, label) = (self.graph.network, self.shortest, &path.label);
        let (items, place) = (&mut self.items[direction], self.graph.network.place(label.stop as usize));
        items.clear();
        for index in self.jobs[direction].iter().copied().filter(|job| !path.served.has(*job)) {
            let job = &instance.jobs[index];
            let (to_nm, home_nm) = (shortest.get(place, job.place), instance.homeward_nm[job.place]);
            if label.segment.soonest_end + to_nm * class.h_per_nm > job.span.latest + EPSILON
                || !fits(&job.amounts, room_t)
                || !(self.foes[index] & path.served).is_empty()
            {
                continue;
            }
            let carried_nm = if job.is_delivery { label.nm + to_nm } else { home_nm };
            items.push(Item {
                job: index,
                gain: gain(self.graph, index) - class.per_t_nm * job.mean_t * carried_nm,
                detour: class.sailing_per_nm() * (to_nm + home_nm - instance.homeward_nm[place]),
                mean_t: job.mean_t,
                lightest_t: 0.0,
                richest: 0.0,
                best: f64::NEG_INFINITY,
            });
            // They come almost in order of gain.
            let mut at = items.len() - 1;
            while at > 0 && items[at - 1].gain < items[at].gain {
                items.swap(at - 1, at);
                at -= 1;
            }
        }
        let (mut lightest_t, mut richest) = (f64::INFINITY, 0.0);
        for item in items.iter_mut().rev() {
            (lightest_t, richest) = (lightest_t.min(item.mean_t), later(item.gain / (item.mean_t + 1e-12), richest));
            (item.lightest_t, item.richest) = (lightest_t, richest);
        }
    }

    /// Sets each item's `best`, and gives the best of all sets. Detours and rank-1 cuts count if `remainders` are given.
    fn pack(
        &mut self,
        direction: usize,
        room_t: &[f64],
        mean_t: f64,
        remainders: Option<Remainders>,
        need: f64,
    ) -> f64 {
        let mut items = std::mem::take(&mut self.items[direction]);
        self.room_t.resize(self.room_t.len().max(room_t.len() * (items.len() + 1)), 0.0);
        self.room_t[..room_t.len()].copy_from_slice(room_t);
        self.steps = 0;
        if remainders.is_none() {
            items.iter_mut().for_each(|item| item.detour = 0.0);
        }
        let empty = Packed {
            depth: 0,
            gain: 0.0,
            detour: 0.0,
            room_t: mean_t,
            foes: Bits::default(),
            remainders: remainders.unwrap_or_default(),
        };
        self.grow(&mut items, empty, remainders.is_some(), need);
        effort::spend(30 * self.steps);
        if self.steps > self.most_steps {
            for index in 0..items.len() {
                let item = items[index];
                items[index].best = item.gain - item.detour + most_gain(&items, mean_t - item.mean_t);
            }
        }
        let best = items.iter().fold(0.0, |best, item| later(best, item.best));
        self.items[direction] = items;
        best
    }

    /// Tries every way to add `items` to a set, and gives the best gain above `need` that any of them reaches.
    fn grow(&mut self, items: &mut [Item], set: Packed, is_charged: bool, need: f64) -> f64 {
        let (cells, mut best) = (self.graph.network.class.room.len(), f64::NEG_INFINITY);
        for index in 0..items.len() {
            let (item, later_items) = (items[index], &items[index + 1..]);
            let hope = if item.gain > 0.0 { most_gain(&items[index..], set.room_t) } else { item.gain };
            if set.gain - set.detour + hope <= need
                || self.steps > self.most_steps
                || item.lightest_t > set.room_t + 1e-6
            {
                break;
            }
            self.steps += 1;
            let (gain, detour, left_t) =
                (set.gain + item.gain, later(set.detour, item.detour), set.room_t - item.mean_t);
            let amounts = &self.graph.network.instance.jobs[item.job].amounts;
            let (room_t, next_t) = self.room_t[set.depth * cells..].split_at_mut(cells);
            if left_t < -1e-6
                || gain - detour + most_gain(later_items, left_t) <= need
                || set.foes.has(item.job)
                || !fits(amounts, room_t)
            {
                continue;
            }
            next_t.iter_mut().zip(room_t.iter().zip(amounts)).for_each(|(next, (room, weight))| *next = room - weight);
            let (charge, remainders) = if is_charged {
                self.graph.prices.charges.serve(set.remainders, item.job)
            } else {
                (0.0, set.remainders)
            };
            let gain = gain - charge;
            let foes = set.foes | self.foes[item.job];
            let grown = Packed { depth: set.depth + 1, gain, detour, room_t: left_t, foes, remainders };
            let reached = later(gain - detour, self.grow(&mut items[index + 1..], grown, is_charged, need));
            items[index].best = later(items[index].best, reached);
            best = later(best, reached);
        }
        best
    }
}

/// No set of the items, which descend in gain, gains more within the expected room.
#[inline]
fn most_gain(items: &[Item], room_t: f64) -> f64 {
    let Some(first) = items.first() else { return 0.0 };
    let (mut by_count, mut left_t) = (0.0, room_t + 1e-6);
    for item in items {
        left_t -= first.lightest_t;
        if left_t < 0.0 || item.gain <= 0.0 {
            break;
        }
        by_count += item.gain;
    }
    by_count.min(first.richest * later(room_t + 1e-6, 0.0))
}

/// A job's price, less the cost of its service.
#[inline]
fn gain(graph: &Graph, job: usize) -> f64 {
    -graph.stops[job].cost - graph.network.class.per_h * graph.stops[job].segment.busy_h
}
