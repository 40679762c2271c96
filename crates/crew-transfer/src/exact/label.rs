//! A route in the making, with its head counts. Every pricer extends its routes through this, so it holds their rules.

use std::hash::Hash;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::loadings::Loading;
use super::network::Network;
use offing_engine::EPSILON;

/// So many hours before the day, that the longest trip never binds.
pub const LONG_AGO_H: f64 = -1e6;
/// Remembered labels are forgotten past this many places. About 100 MB.
const MOST_REMEMBERED: usize = 700_000;

/// A route up to the moment at which it leaves a node.
#[derive(Clone, Copy)]
pub struct Label {
    pub cost: f64,
    pub leaves: f64,
    /// Hours of this trip so far, without any wait, and the latest that it may be home.
    pub busy_h: f64,
    pub deadline: f64,
    pub load: Load,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Load {
    /// Seats that are free for more deliveries, and for more pick-ups.
    pub free: [u8; 2],
    /// How many releases the trip has waited for.
    released: u8,
    /// On a trip under way, those who are not delivered take seats too. These are the seats that are truly empty.
    empty: Option<i16>,
}

/// The labels that a search has extended, by where they stand.
pub struct Extended<K>(FxHashMap<(K, Load), SmallVec<[Label; 1]>>);

impl Label {
    /// A vessel that is ready to leave the base.
    pub fn in_port(cost: f64, leaves: f64) -> Self {
        Self { cost, leaves, busy_h: 0.0, deadline: 0.0, load: Load::default() }
    }

    /// The trip under way, where it is next free.
    pub fn underway(network: &Network, cost: f64) -> Option<Self> {
        let (underway, seats) = (network.shift.underway.as_ref()?, network.shift.vessel.seats as i16);
        let free = [network.seats.min(network.shift.seats() - underway.homebound) as u8; 2];
        let load = Load { free, released: 0, empty: Some(seats - underway.aboard() as i16) };
        Some(Self { cost, leaves: underway.free, busy_h: LONG_AGO_H, deadline: underway.deadline, load })
    }

    pub fn is_underway(&self) -> bool {
        self.load.empty.is_some()
    }

    /// The ways to begin a trip from the base: in each spell, at once or after each release.
    pub fn departures(self, network: &Network) -> impl Iterator<Item = Self> {
        network.shift.spells.iter().flat_map(move |(from, until)| {
            let (soonest, free) =
                (self.leaves.max(*from), [network.seats.min(network.shift.vessel.seats as u32) as u8; 2]);
            let passed = network.releases.partition_point(|release| *release <= soonest + EPSILON);
            let moments = [soonest].into_iter().chain(network.releases[passed..].iter().copied());
            moments.zip(passed as u8..).filter(move |(leaves, _)| *leaves <= until + EPSILON).map(
                move |(leaves, released)| Self {
                    leaves,
                    busy_h: 0.0,
                    deadline: *until,
                    load: Load { free, released, empty: None },
                    ..self
                },
            )
        })
    }

    /// The hours within which the trip must be home.
    #[inline]
    pub fn hours_left(&self, network: &Network) -> f64 {
        (self.deadline - self.leaves).min(network.shift.vessel.max_trip_h - self.busy_h) + EPSILON
    }

    /// Sails to a platform, and waits for it to open. The leg's cost is the caller's.
    #[inline]
    pub fn arrive(&self, network: &Network, from: usize, node: usize) -> Option<Self> {
        let (leg_h, stop) = (network.leg_h.get(from, node), &network.nodes[node]);
        let (leaves, busy_h) = (stop.opens.max(self.leaves + leg_h), self.busy_h + leg_h);
        let deadline = self.deadline.min(stop.closes - busy_h + network.shift.vessel.max_trip_h);
        (leaves <= stop.closes + EPSILON).then_some(Self { leaves, busy_h, deadline, ..*self })
    }

    /// Moves people at the platform at which it has arrived, if they fit.
    #[inline]
    pub fn serve(&self, network: &Network, node: usize, loading: &Loading) -> Option<Self> {
        let (stop, call, mut load) = (&network.nodes[node], loading.call, self.load);
        let (out, home) =
            (load.free[0].checked_sub(call.deliver as u8)?, load.free[1].checked_sub(call.pick_up as u8)?);
        load.free = [out.min(home), home];
        let is_there = match &mut load.empty {
            None => call.deliver <= stop.at_base || load.released >= stop.release,
            Some(empty) => {
                *empty += call.deliver as i16 - call.pick_up as i16;
                call.deliver <= stop.aboard && (call.pick_up == 0 || *empty >= 0)
            }
        };
        let (cost, leaves, busy_h) =
            (self.cost + loading.cost, self.leaves + loading.hours, self.busy_h + loading.hours);
        is_there.then_some(Self { cost, leaves, busy_h, deadline: self.deadline, load })
    }

    /// Sails home and turns round. The leg's cost is the caller's.
    pub fn go_home(&self, network: &Network, from: usize) -> Option<Self> {
        let leg_h = network.leg_h.get(from, 0);
        let leaves = self.leaves + leg_h + network.instance.turnaround_h;
        let due =
            network.shift.underway.as_ref().filter(|_| self.is_underway() && from != network.origin).map(|own| own.due);
        (leg_h <= self.hours_left(network) && due.is_none_or(|due| self.leaves + leg_h <= due + EPSILON))
            .then(|| Self::in_port(self.cost, leaves))
    }
}

impl<K> Default for Extended<K> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<K: Hash + Eq> Extended<K> {
    pub fn clear(&mut self) {
        // Clearing takes time in proportion to the most that it has held.
        if self.0.capacity() > 64 + 8 * self.0.len() { *self = Self::default() } else { self.0.clear() }
    }

    /// Whether a label that stood at the same place dominates this one. If not, it remembers this one.
    pub fn dominates(&mut self, network: &Network, place: K, label: Label) -> bool {
        if self.0.len() > MOST_REMEMBERED {
            self.0.clear();
        }
        let ample_h = network.shift.vessel.max_trip_h - (label.deadline - label.leaves);
        let others = self.0.entry((place, label.load)).or_default();
        let is_dominated = others.iter().any(|other| {
            let has_time = other.leaves <= label.leaves + 1e-12 && other.deadline >= label.deadline - 1e-12;
            other.cost <= label.cost + EPSILON && has_time && other.busy_h <= label.busy_h.max(ample_h) + 1e-12
        });
        others.extend((!is_dominated).then_some(label));
        is_dominated
    }
}
