//! A trip in the making, how it grows, and when one makes another needless.

use super::super::bits::Bits;
use super::super::prices::Prices;
use super::network::Network;
use crate::instance::BASE;
use crate::timing::{Booking, Segment, later};
use offing_engine::{EPSILON, scramble};

#[derive(Clone, Copy)]
pub struct Label {
    pub stop: usize,
    pub parent: u32,
    /// The reduced cost so far, with fuel on the chord, and without hours and tolls.
    pub cost: f64,
    pub span: Segment,
    pub port_h: f64,
    pub nm: f64,
    /// Expected tonnes.
    pub delivered_t: f64,
    pub collected_t: f64,
    /// The jobs that it may not visit again.
    pub memory: Bits,
    /// The triples of which it has an odd number of jobs.
    pub odd: Bits,
    /// A hash of its jobs, and one of the legs sailed with the jobs done before each.
    pub jobs_hash: u64,
    legs_hash: u64,
}

impl Label {
    pub fn at_base(network: &Network, prices: &Prices) -> Self {
        Self {
            stop: network.instance.jobs.len(),
            parent: u32::MAX,
            cost: -prices.trips[network.index],
            span: network.instance.leaving(),
            port_h: network.instance.turnaround_h,
            nm: 0.0,
            delivered_t: 0.0,
            collected_t: 0.0,
            memory: Bits::default(),
            odd: Bits::default(),
            jobs_hash: 0,
            legs_hash: 0,
        }
    }

    /// On to a job, if there is time. It goes on remembering the jobs in `recalled`.
    #[inline]
    pub fn extended(&self, own: u32, to: usize, recalled: Bits, network: &Network, prices: &Prices) -> Option<Self> {
        let (job, class) = (&network.instance.jobs[to], network.class);
        let (nm, port_h) = (network.instance.nm.get(network.place(self.stop), job.place), self.port_h + job.loading_h);
        let span = self.span.then(nm * class.h_per_nm, job.span)?.not_before(class.ready + port_h)?;
        let (delivered_t, collected_t) = if job.is_delivery { (job.mean_t, 0.0) } else { (0.0, job.mean_t) };
        let tonne_miles = self.collected_t * nm + delivered_t * (self.nm + nm);
        let fines = (self.odd & prices.triples[to]).sum(&prices.fines);
        let mut memory = self.memory & recalled;
        memory.insert(to);
        Some(Self {
            stop: to,
            parent: own,
            cost: self.cost + class.per_nm * nm + class.per_t_nm * tonne_miles - prices.jobs[to] + fines,
            span,
            port_h,
            nm: self.nm + nm,
            delivered_t: self.delivered_t + delivered_t,
            collected_t: self.collected_t + collected_t,
            memory,
            odd: self.odd ^ prices.triples[to],
            jobs_hash: self.jobs_hash.wrapping_add(scramble(to as u64)),
            legs_hash: if nm > 0.0 { scramble(self.legs_hash ^ self.jobs_hash ^ nm.to_bits()) } else { self.legs_hash },
        })
    }

    /// The reduced cost without tolls, and the booking, if it went home now by a way of `nm`.
    #[inline]
    pub fn home_by(&self, nm: f64, network: &Network) -> Option<(f64, Booking)> {
        let class = network.class;
        let span = self.span.then(nm * class.h_per_nm, network.instance.returning())?;
        let cost = self.cost + nm * (class.per_nm + class.per_t_nm * self.collected_t) + class.per_h * span.hours();
        Some((cost, span.booking(self.port_h)))
    }

    pub fn straight_home(&self, network: &Network) -> Option<(f64, Booking)> {
        let nm = network.instance.nm.get(network.place(self.stop), BASE);
        self.home_by(nm, network).filter(|_| network.may_end.has(self.stop))
    }

    /// The part of the cost that a label can compare, since waiting may yet swallow any lead in hours.
    #[inline]
    pub fn rank(&self, network: &Network) -> f64 {
        self.cost - network.class.per_h * self.port_h
    }

    /// Whether every way to finish `other` finishes this at no more cost, within the same period. Loads are the
    /// caller's to compare. Unless `is_timed`, only the end of a trip matters, and not how late it can begin.
    #[inline]
    pub fn beats(&self, other: &Self, is_timed: bool, network: &Network, prices: &Prices) -> bool {
        let (own, theirs, class) = (self.span, other.span, network.class);
        let is_quicker = || {
            own.latest - self.port_h >= theirs.latest - other.port_h - EPSILON / 16.0
                && own.busy_h + self.port_h <= theirs.busy_h + other.port_h + EPSILON / 16.0
        };
        if own.soonest_end > theirs.soonest_end + EPSILON / 16.0
            || !(self.memory & !other.memory).is_empty()
            || (is_timed && !is_quicker())
        {
            return false;
        }
        let mut lead = other.rank(network) - self.rank(network) + 1e-13 * self.cost.abs();
        if (self.jobs_hash, self.legs_hash) != (other.jobs_hash, other.legs_hash) {
            // Later deliveries are carried over the miles so far, and the true fuel curve lies above the chord.
            let room_t = class.capacity_t - other.delivered_t;
            lead -= class.per_t_nm * room_t * later(self.nm - other.nm, 0.0) + class.chord_error * self.nm;
        }
        lead >= 0.0 && lead >= (self.odd & !other.odd).sum(&prices.fines)
    }
}
