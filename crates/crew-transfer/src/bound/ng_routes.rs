//! Labelling over single trips that keep to the windows and to the seats of both ways together.
//!
//! A trip remembers a stop, and so does not come back to it, while it stays at platforms that have that one among their
//! nearest (Baldacci, Mingozzi and Roberti 2011). It pays for each of the day's evenly spaced checkpoints at which it
//! keeps a vessel in use.

use std::ops::Range;

use super::costs::Costs;
use super::q_routes::completion_bounds;
use crate::instance::Instance;
use crate::parameters::PARAMETERS;
use crate::shift::Shift;
use offing_engine::run::Run;
use offing_engine::{EPSILON, effort};

/// A bit for each of a platform's nearest.
type Memory = u8;

/// One shift's day, by node.
pub struct Network {
    costs: Costs,
    /// When service may start. The base's are the first departure and the last return.
    windows: Vec<(f64, f64)>,
    setup_h: Vec<f64>,
    person_h: f64,
    /// The first checkpoint is one step after the first turnaround can start.
    step_h: f64,
    turnaround_h: f64,
    nearest: Vec<Vec<usize>>,
    /// By node and other node: the other's bit, or none.
    bits: Vec<Memory>,
}

pub struct Trip {
    pub cost: f64,
    /// The people moved at each node that it stops at.
    pub people: Vec<(usize, f64)>,
    pub checkpoints: Range<usize>,
}

pub struct Priced {
    /// The best that end at each node, if they pay.
    pub trips: Vec<Trip>,
    /// The least reduced cost of those for each of their people, or 0.
    pub least_share: f64,
    /// There was room for all labels, so no trip has a lower share.
    pub is_complete: bool,
}

/// A path from the base: on arrival at its last node, or after the stop there.
#[derive(Clone, Copy)]
struct Label {
    /// It is less the prices of the checkpoints before the trip.
    cost: f64,
    /// The same, with the prices of all checkpoints before its earliest return.
    charged: f64,
    hour: f64,
    /// The label of the stop before. That of a start has the number of the trip's first checkpoint.
    parent: u32,
    node: u16,
    people: u16,
    memory: Memory,
}

impl Network {
    pub fn new(instance: &Instance, day: usize, shift: &Shift, sites: &[usize], costs: Costs) -> Self {
        let (needs, size) = (&instance.days[day].needs, costs.size);
        let mut windows = Vec::from_iter(sites.iter().map(|site| (needs[*site].opens, needs[*site].closes)));
        windows[0] = (shift.opens(), shift.closes());
        let (mut nearest, mut bits) = (vec![Vec::new(); size], vec![0; size * size]);
        for (node, own) in nearest.iter_mut().enumerate().skip(1) {
            let round = |other: &usize| costs.legs[node * size + other] + costs.legs[other * size + node];
            own.extend((1..size).filter(|other| round(other).is_finite()));
            own.sort_by(|a, b| round(a).total_cmp(&round(b)));
            own.truncate(Memory::BITS as usize);
            own.iter().enumerate().for_each(|(bit, other)| bits[node * size + other] = 1 << bit);
        }
        let setup_h = sites.iter().map(|site| instance.setup_h[*site]).collect();
        let (person_h, turnaround_h) = (instance.person_h(), instance.turnaround_h);
        let step_h = (shift.closes() - shift.opens() + turnaround_h).max(1.0) / (PARAMETERS.checkpoints + 1) as f64;
        Self { costs, windows, setup_h, person_h, step_h, turnaround_h, nearest, bits }
    }

    /// A person earns the dual of their node. At most `width` labels are kept for each node and load.
    pub fn price(&self, duals: &[f64], checkpoint_duals: &[f64], width: usize, run: &Run) -> Priced {
        let (costs, size) = (&self.costs, self.costs.size);
        let completions = completion_bounds(costs, duals);
        let mut sums = vec![0.0];
        checkpoint_duals.iter().for_each(|dual| sums.push(sums[sums.len() - 1] + dual));
        let charge = |label: Label| Label { charged: label.cost + sums[self.passed(&label)], ..label };
        let start = |(first, sum): (usize, &f64)| {
            let hour = self.windows[0].0 + first as f64 * self.step_h;
            charge(Label { cost: -sum, charged: 0.0, hour, parent: 0, node: 0, people: 0, memory: 0 })
        };
        let mut served = Vec::from_iter(sums.iter().enumerate().map(start));
        let mut arriving = vec![Vec::<Label>::new(); size * costs.capacity];
        // By node: the reduced cost for each person of the best trip that ends there, and its last label.
        let (mut ends, mut is_complete, mut bucket) = (vec![(0.0, 0); size], true, Vec::new());
        let mut arrived = 0;
        for load in 0..=costs.capacity {
            if served.len() + arrived > PARAMETERS.most_ng_labels || run.stopped() {
                is_complete = false;
                break;
            }
            let first = if load == 0 { 0 } else { served.len() };
            for node in 1..size {
                let rest = completions[(costs.capacity - load) * size + node];
                for people in 1..=costs.most_people[node].min(load) {
                    let stop = costs.setups[node] + (costs.per_person - duals[node]) * people as f64;
                    let (stop_h, people) = (self.setup_h[node] + self.person_h * people as f64, people as u16);
                    let before = arriving[(load - usize::from(people)) * size + node].iter();
                    let after = before
                        .take_while(|own| own.charged + stop + rest < 0.0)
                        .map(|own| charge(Label { cost: own.cost + stop, hour: own.hour + stop_h, people, ..*own }));
                    let due = self.windows[0].1 + 2.0 * EPSILON;
                    bucket.extend(after.filter(|own| own.charged + rest < 0.0 && self.back(own) <= due));
                }
                is_complete &= thin(&mut bucket, width);
                if let Some(best) = bucket.first() {
                    let share = (best.charged + costs.legs[node * size]) / load as f64;
                    if share < ends[node].0 {
                        ends[node] = (share, served.len());
                    }
                }
                served.append(&mut bucket);
            }
            for node in (1..size).filter(|_| load < costs.capacity) {
                let onward = |people: usize| {
                    let rest = completions[(costs.capacity - load - people) * size + node];
                    costs.setups[node] + (costs.per_person - duals[node]) * people as f64 + rest
                };
                let choices = 1..=costs.most_people[node].min(costs.capacity - load);
                let rest = choices.map(onward).fold(f64::INFINITY, f64::min);
                let arrivals = (first..served.len()).filter_map(|index| self.extend(&served, index, node, rest));
                bucket.extend(arrivals.map(charge).filter(|own| own.charged + rest < 0.0));
                is_complete &= thin(&mut bucket, width);
                arrived += bucket.len();
                arriving[load * size + node].append(&mut bucket);
            }
            effort::spend(3 * size * (served.len() - first + 30));
        }
        let paying = ends.iter().filter(|(share, _)| *share < 0.0);
        Priced {
            trips: paying.map(|(_, last)| self.trip(&served, *last)).collect(),
            least_share: ends.iter().map(|(share, _)| *share).fold(0.0, f64::min),
            is_complete,
        }
    }

    /// The earliest return.
    #[inline]
    fn back(&self, label: &Label) -> f64 {
        label.hour + self.costs.legs_h[usize::from(label.node) * self.costs.size]
    }

    /// How many checkpoints lie clearly before the earliest return.
    #[inline]
    fn passed(&self, label: &Label) -> usize {
        let hours = self.back(label) - self.windows[0].0 + self.turnaround_h - 10.0 * EPSILON;
        PARAMETERS.checkpoints.min((hours / self.step_h) as usize)
    }

    /// `None` if the leg breaks a rule, or the trip cannot pay since what is left of it costs at least `rest`.
    #[inline]
    fn extend(&self, served: &[Label], index: usize, to: usize, rest: f64) -> Option<Label> {
        let (label, size) = (&served[index], self.costs.size);
        let (from, (opens, closes)) = (usize::from(label.node), self.windows[to]);
        let leg = from * size + to;
        let (cost, hour) = (label.cost + self.costs.legs[leg], opens.max(label.hour + self.costs.legs_h[leg]));
        let charged = label.charged + self.costs.legs[leg];
        (charged + rest < 0.0 && hour <= closes + 2.0 * EPSILON && label.memory & self.bits[leg] == 0).then(|| {
            let remembered = self.nearest[from].iter().enumerate().filter(|(bit, _)| label.memory >> bit & 1 == 1);
            let bits = &self.bits[to * size..];
            let memory = remembered.fold(bits[from], |memory, (_, other)| memory | bits[*other]);
            Label { cost, charged, hour, parent: index as u32, node: to as u16, people: 0, memory }
        })
    }

    fn trip(&self, served: &[Label], last: usize) -> Trip {
        let (costs, mut label, mut next) = (&self.costs, served[last], 0);
        let mut trip = Trip { cost: 0.0, people: Vec::new(), checkpoints: 0..self.passed(&label) };
        while label.node != 0 {
            let (node, people) = (usize::from(label.node), f64::from(label.people));
            trip.cost += costs.setups[node] + costs.per_person * people + costs.legs[node * costs.size + next];
            match trip.people.iter_mut().find(|(known, _)| *known == node) {
                Some((_, moved)) => *moved += people,
                None => trip.people.push((node, people)),
            }
            trip.checkpoints.start = label.parent as usize;
            (label, next) = (served[label.parent as usize], node);
        }
        trip.cost += costs.legs[next];
        trip
    }
}

/// Keeps the cheapest labels that no other dominates, in order of cost. Gives whether `width` had room for them all.
fn thin(labels: &mut Vec<Label>, width: usize) -> bool {
    labels.sort_unstable_by(|a, b| a.charged.total_cmp(&b.charged));
    effort::spend(40 * labels.len());
    let mut kept = 0;
    for index in 0..labels.len() {
        let label = labels[index];
        if !labels[..kept]
            .iter()
            .any(|own| own.hour <= label.hour && own.cost <= label.cost && own.memory & !label.memory == 0)
        {
            if kept == width {
                labels.truncate(kept);
                return false;
            }
            labels[kept] = label;
            kept += 1;
        }
    }
    labels.truncate(kept);
    true
}
