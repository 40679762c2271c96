//! The labels of elementary routes, which keep every rule exactly.

use super::super::bits::Bits;
use super::super::rows::Row;
use super::elementary::{Goal, Pass, fits};
use super::graph::{Graph, Leg};
use super::label::{Label, is_as_quick};
use crate::instance::Job;
use crate::ready_time::ReadyTime;
use crate::timing::{Segment, sooner};
use offing_engine::rank_one::CutSet;
use offing_engine::{EPSILON, effort, scramble};

/// A label with all that the relaxation forgets, but for its loads and its ready time.
#[derive(Clone, Copy)]
pub struct Path {
    pub label: Label,
    /// The jobs that it has served, or may no longer call for.
    pub served: Bits,
    /// Where it goes call by call: its places, and those that it is bound to come back to.
    pub visited: u64,
    pub open: u64,
    parent: u32,
    /// A hash of its jobs and its sums in the branches, and one of the legs sailed with the jobs done before each.
    pub family: u64,
    legs_hash: u64,
    /// The part of its cost that comes from the duals of cuts and branches.
    surcharge: f64,
}

pub struct Paths<'a> {
    pass: Pass<'a>,
    paths: Vec<Path>,
    /// For each path, its room for backloads by cell, and then that for deliveries. For a trip under way, what it has
    /// aboard, and then room for any delivery.
    rooms: Vec<f64>,
    /// For each path, where there is a calendar.
    ready_times: Vec<ReadyTime>,
}

impl<'a> Paths<'a> {
    /// The one at the base.
    pub fn new(pass: Pass<'a>) -> Self {
        let (network, label) = (pass.graph.network, pass.graph.root());
        let leaving = network
            .instance
            .has_calendar()
            .then(|| ReadyTime::leaving(network.first_departure, network.last_departure));
        Self {
            pass,
            paths: vec![Path {
                label,
                served: Bits::default(),
                visited: 0,
                open: 0,
                parent: u32::MAX,
                family: 0,
                legs_hash: 0,
                surcharge: 0.0,
            }],
            rooms: match &network.class.under_way {
                Some(trip) => trip.aboard.iter().copied().chain(trip.aboard.iter().map(|_| f64::INFINITY)).collect(),
                None => network.class.room.iter().chain(&network.class.room).map(|room| room + EPSILON).collect(),
            },
            ready_times: Vec::from_iter(leaving),
        }
    }

    pub fn graph(&self) -> &'a Graph<'a> {
        self.pass.graph
    }

    pub fn count(&self) -> usize {
        self.paths.len()
    }

    #[inline]
    pub fn get(&self, index: usize) -> &Path {
        &self.paths[index]
    }

    /// About the size of one.
    pub fn bytes_each(&self) -> usize {
        size_of::<Path>() + size_of_val(self.rooms(0)) + 2 * self.ready_times.first().map_or(0, size_of_val)
    }

    pub fn jobs(&self, index: usize) -> Vec<usize> {
        let ancestors = std::iter::successors(self.paths.get(index), |path| self.paths.get(path.parent as usize));
        let mut jobs: Vec<usize> = ancestors.map(|path| path.label.stop as usize).collect();
        jobs.pop();
        jobs.reverse();
        jobs
    }

    pub fn truncate(&mut self, count: usize) {
        self.rooms.truncate(count * self.rooms(0).len());
        self.paths.truncate(count);
        self.ready_times.truncate(count);
    }

    /// Extends a path to a job. If there is no time or room for that, it may be left half made.
    pub fn push(&mut self, (parent_index, to): (usize, usize)) -> Option<()> {
        let (graph, parent) = (self.pass.graph, &self.paths[parent_index]);
        let (network, from) = (graph.network, parent.label.stop as usize);
        let (instance, class, job, leg) =
            (network.instance, network.class, &network.instance.jobs[to], graph.leg(from, to)?);
        self.has_room(parent_index, job).then_some(())?;
        let mut label = graph.extend(&parent.label, leg)?;
        if let Some(before) = self.ready_times.get(parent_index) {
            effort::spend(300);
            let mut ready_time = instance.serve(class, &instance.sail(class, before, leg.nm), job);
            ready_time.not_before(label.ready + network.turnaround_h + label.loading_h);
            let (first, last) = (ready_time.pieces.first()?, ready_time.pieces.last()?);
            let segment =
                Segment { busy_h: ready_time.least_hours(), soonest_end: first.ready[0], latest: last.depart[1] };
            label.cost += class.per_h * (segment.busy_h - label.segment.busy_h);
            label.segment = segment;
            self.ready_times.push(ready_time);
        }
        let mut served = self.served_before(parent, leg);
        served.insert(to);
        let path = Path {
            label,
            served,
            parent: parent_index as u32,
            family: self.family_with(parent.family, from, to),
            legs_hash: if leg.nm > 0.0 {
                scramble(parent.legs_hash ^ parent.family ^ leg.nm.to_bits())
            } else {
                parent.legs_hash
            },
            surcharge: parent.surcharge + graph.prices.charges.serve(parent.label.remainders, to).0
                - graph.prices.leg(from, to),
            ..*parent
        };
        self.paths.push(path);

        // A delivery is aboard on all the legs so far. A backload is aboard on the next, along with later deliveries.
        let (cells, first) = (job.amounts.len(), self.rooms.len());
        self.rooms.extend_from_within(2 * cells * parent_index..2 * cells * (parent_index + 1));
        let (backloads, deliveries) = self.rooms[first..].split_at_mut(cells);
        if let Some(trip) = &class.under_way {
            return instance.stow(trip, job, backloads);
        }
        for ((backloads, deliveries), amount) in backloads.iter_mut().zip(deliveries).zip(&job.amounts) {
            *(if job.is_delivery { &mut *deliveries } else { &mut *backloads }) -= amount;
            *deliveries = sooner(*deliveries, *backloads);
        }
        Some(())
    }

    #[inline]
    pub fn has_room(&self, index: usize, job: &Job) -> bool {
        let is_second = job.is_delivery || self.pass.graph.network.class.under_way.is_some();
        fits(&job.amounts, &self.rooms(index)[job.amounts.len() * usize::from(is_second)..])
    }

    /// Has the last path leave its place, and give up the jobs there but those at the positions that are `owed`.
    pub fn end_call(&mut self, owed: u16) {
        let (network, Some(path)) = (self.pass.graph.network, self.paths.last_mut()) else { return };
        let place = network.place(path.label.stop as usize);
        (path.visited, path.open) =
            (path.visited | 1 << place, path.open & !(1 << place) | u64::from(owed != 0) << place);
        let given_up = network.instance.calls[place].iter().enumerate().filter(|(index, _)| owed >> index & 1 == 0);
        given_up.for_each(|(_, job)| path.served.insert(*job));
    }

    /// Whether every way to finish one path finishes another, which may call for the same jobs, at no more cost.
    #[inline]
    pub fn dominates(&self, rival: usize, index: usize) -> bool {
        let (graph, class, own, other) =
            (self.pass.graph, self.pass.graph.network.class, &self.paths[rival], &self.paths[index]);
        if !graph.has_as_much_left(&own.label, &other.label) {
            return false;
        }
        let mut lead = other.label.cost - own.label.cost - graph.handicap(&own.label, &other.label);
        // The true fuel curve lies above the chord.
        lead -= if own.legs_hash == other.legs_hash { 0.0 } else { class.chord_error * own.label.nm };
        // On that curve a lighter load saves at least two thirds of what the chord has credited it with.
        let homeward_nm = graph.stops[own.label.stop as usize].onward_nm;
        lead -= class.per_t_nm / 3.0 * (other.label.loaded_t - own.label.loaded_t).max(0.0) * homeward_nm;
        let (lead, cuts, is_timed) = match self.pass.goal {
            Goal::Cheapest => (lead, own.label.remainders.above(other.label.remainders), graph.is_timed),
            Goal::All { is_timed, .. } => {
                (lead - other.surcharge + own.surcharge, CutSet::default(), is_timed || graph.is_timed)
            }
        };
        let is_no_later = || match self.ready_times.get(rival) {
            // Waiting may yet swallow any lead in hours.
            Some(ready_time) => {
                let lead_h = (other.label.segment.busy_h - own.label.segment.busy_h).max(0.0);
                graph.prices.charges.are_at_most(cuts, lead - class.per_h * lead_h)
                    && ready_time.is_never_later(&self.ready_times[index])
            }
            None => !is_timed || is_as_quick(&own.label, &other.label),
        };
        graph.prices.charges.are_at_most(cuts, lead)
            && (own.label.loading_h <= other.label.loading_h + EPSILON / 1024.0 && own.label.ready <= other.label.ready)
            && self.rooms(rival).iter().zip(self.rooms(index)).all(|(own, other)| *own >= other - EPSILON / 1024.0)
            && is_no_later()
    }

    pub fn served_before(&self, path: &Path, leg: &Leg) -> Bits {
        let (network, mut served) = (self.pass.graph.network, path.served);
        if leg.ends_call {
            network.instance.calls[network.place(path.label.stop as usize)].iter().for_each(|job| served.insert(*job));
        }
        served
    }

    /// That of a path once it has sailed a leg.
    #[inline]
    pub fn family_with(&self, family: u64, from: usize, to: usize) -> u64 {
        let (network, family) = (self.pass.graph.network, family.wrapping_add(scramble(to as u64)));
        let Goal::All { branches, .. } = self.pass.goal else { return family };
        family.wrapping_add(signature(branches, network.place(from), network.place(to)))
    }

    #[inline]
    pub fn rooms(&self, index: usize) -> &[f64] {
        let size = 2 * self.pass.graph.network.class.room.len();
        &self.rooms[index * size..][..size]
    }
}

/// A hash of the branches that count a leg between two places. Its sum over a trip tells its sums in them.
pub fn signature(branches: &[&Row], from: usize, to: usize) -> u64 {
    let counting = (1 << 32..).zip(branches).filter(|(_, row)| row.counts(from, to));
    counting.fold(0, |sum: u64, (number, _)| sum.wrapping_add(scramble(number)))
}
