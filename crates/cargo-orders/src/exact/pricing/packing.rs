//! Completion bounds for short trips: the most that any set of further jobs could gain, whatever their order.
//!
//! Deliveries and backloads are packed apart, each against its room in every scenario. A set pays for the longest
//! detour of any of its jobs, in the direction that has more to gain.

use super::super::bits::Bits;
use super::super::prices::Prices;
use super::label::Label;
use super::network::Network;
use crate::timing::later;
use crate::voyage::fits;
use offing_engine::{EPSILON, effort};

#[derive(Clone)]
pub struct Packer<'a> {
    network: &'a Network<'a>,
    prices: &'a Prices,
    /// Sets tried for one label and direction, before a rougher bound has to do.
    most_steps: usize,
    /// The jobs of each direction, backloads first, and those of them that the label can reach and carry.
    jobs: [Vec<usize>; 2],
    items: [Vec<Item>; 2],
    /// The room by depth, then scenario.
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
    odd: Bits,
}

impl<'a> Packer<'a> {
    pub fn new(network: &'a Network, prices: &'a Prices, most_steps: usize) -> Self {
        let jobs = [false, true].map(|is_delivery| {
            let net = |job: &usize| prices.jobs[*job] - network.class.per_h * network.instance.jobs[*job].span.busy_h;
            let mut jobs = network.servable.clone();
            jobs.retain(|job| network.instance.jobs[*job].is_delivery == is_delivery);
            jobs.sort_by(|a, b| net(b).total_cmp(&net(a)));
            jobs
        });
        Self { network, prices, most_steps, jobs, items: Default::default(), room_t: Vec::new(), steps: 0 }
    }

    /// Shows `see` each job that is in some completion that may gain more than `need`, with the most that it gains.
    /// `room_t` is the label's room for backloads by scenario, and then that for deliveries.
    pub fn promising(&mut self, label: &Label, room_t: &[f64], need: f64, mut see: impl FnMut(usize, f64)) {
        let rooms = room_t.split_at(room_t.len() / 2);
        let rooms = [rooms.0, rooms.1];
        let mean_t =
            rooms.map(|room_t| room_t.iter().zip(self.network.instance.probabilities).map(|(t, p)| t * p).sum::<f64>());
        [0, 1].into_iter().for_each(|direction| self.gather(label, direction, rooms[direction]));
        let mut best = [0, 1].map(|direction| most_gain(&self.items[direction], mean_t[direction]));
        let major = usize::from(best[1] > best[0]);
        for direction in [major, 1 - major] {
            if best[0] + best[1] <= need {
                return;
            }
            let odd = (direction == major).then_some(label.odd);
            best[direction] =
                self.pack(direction, rooms[direction], mean_t[direction], odd, need - best[1 - direction]);
        }
        for (items, other) in self.items.iter().zip([best[1], best[0]]) {
            items.iter().filter(|item| item.best + other > need).for_each(|item| see(item.job, item.best + other));
        }
    }

    fn gather(&mut self, label: &Label, direction: usize, room_t: &[f64]) {
        let Network { instance, class, shortest, .. } = self.network;
        let (items, place) = (&mut self.items[direction], self.network.place(label.stop));
        items.clear();
        for index in self.jobs[direction].iter().copied().filter(|job| !label.memory.has(*job)) {
            let job = &instance.jobs[index];
            let (to_nm, home_nm) = (shortest.get(place, job.place), instance.homeward_nm[job.place]);
            if label.span.soonest_end + to_nm * class.h_per_nm > job.span.latest + EPSILON
                || !fits(&job.weights_t, room_t)
                || !(self.network.foes[index] & label.memory).is_empty()
            {
                continue;
            }
            let carried_nm = if job.is_delivery { label.nm + to_nm } else { home_nm };
            items.push(Item {
                job: index,
                gain: self.prices.jobs[index]
                    - class.per_h * job.span.busy_h
                    - class.per_t_nm * job.mean_t * carried_nm,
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

    /// Sets each item's `best`, and gives the best of all sets. Detours and fines count if `odd` is given.
    fn pack(&mut self, direction: usize, room_t: &[f64], mean_t: f64, odd: Option<Bits>, need: f64) -> f64 {
        let mut items = std::mem::take(&mut self.items[direction]);
        self.room_t.resize(self.room_t.len().max(room_t.len() * (items.len() + 1)), 0.0);
        self.room_t[..room_t.len()].copy_from_slice(room_t);
        self.steps = 0;
        if odd.is_none() {
            items.iter_mut().for_each(|item| item.detour = 0.0);
        }
        let empty = Packed {
            depth: 0,
            gain: 0.0,
            detour: 0.0,
            room_t: mean_t,
            foes: Bits::default(),
            odd: odd.unwrap_or_default(),
        };
        self.grow(&mut items, empty, odd.is_some(), need);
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
    fn grow(&mut self, items: &mut [Item], set: Packed, is_fined: bool, need: f64) -> f64 {
        let (scenarios, mut best) = (self.network.instance.probabilities.len(), f64::NEG_INFINITY);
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
            let weights_t = &self.network.instance.jobs[item.job].weights_t;
            let (room_t, next_t) = self.room_t[set.depth * scenarios..].split_at_mut(scenarios);
            if left_t < -1e-6
                || gain - detour + most_gain(later_items, left_t) <= need
                || set.foes.has(item.job)
                || !fits(weights_t, room_t)
            {
                continue;
            }
            next_t
                .iter_mut()
                .zip(room_t.iter().zip(weights_t))
                .for_each(|(next, (room, weight))| *next = room - weight);
            let triples = if is_fined { self.prices.triples[item.job] } else { Bits::default() };
            let gain = gain - (set.odd & triples).sum(&self.prices.fines);
            let foes = set.foes | self.network.foes[item.job];
            let grown = Packed { depth: set.depth + 1, gain, detour, room_t: left_t, foes, odd: set.odd ^ triples };
            let reached = later(gain - detour, self.grow(&mut items[index + 1..], grown, is_fined, need));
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
