//! The rows that are added on the way: cuts, and sums to branch on.

use super::column::Column;
use super::rank_one::RankOne;
use crate::instance::{BASE, Instance};
use crate::timing::{Booking, later, sooner};

/// One trip may begin a rounding error before another ends.
const MARGIN_H: f64 = 1e-6;

/// Whether each job is a member.
pub type JobSet = Box<[bool]>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Row {
    Workload(Workload),
    RankOne(RankOne),
    /// The legs into a set of jobs, which are at least as many as the trips that its cargo needs.
    Entries(JobSet),
    /// The calls at a place.
    Calls(usize),
    /// The legs between two places, either way. The lower comes first.
    Legs(usize, usize),
}

/// The vessels of a group that a period takes, by the time that each trip must spend in it however it is timed. This is
/// the energetic reasoning of Baptiste, Le Pape and Nuijten (1999).
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Workload {
    pub group: usize,
    /// That of the trip which the group's one vessel is on.
    under_way: Option<usize>,
    /// The bits of its two ends.
    period: [u64; 2],
    /// If not 0, only those trips count of which a vessel has time for no more than this many.
    each: u8,
}

impl Row {
    pub fn coefficient(&self, instance: &Instance, column: &Column) -> f64 {
        match self {
            Self::Workload(workload) if workload.groups().any(|group| group == column.group) => {
                workload.share(column.booking)
            }
            Self::Workload(_) => 0.0,
            Self::RankOne(cut) => cut.coefficient(column),
            Self::Entries(set) => {
                let count =
                    |(count, was_in): (u32, bool), job: &usize| (count + u32::from(set[*job] & !was_in), set[*job]);
                f64::from(column.jobs.iter().fold((0, false), count).0)
            }
            Self::Calls(_) | Self::Legs(..) => {
                let place = |job: Option<usize>| job.map_or(BASE, |job| instance.jobs[job].place);
                column.legs().filter(|(from, to)| self.counts(place(*from), place(*to))).count() as f64
            }
        }
    }

    /// Whether it is a sum to branch on, and counts a leg between these places.
    #[inline]
    pub fn counts(&self, from: usize, to: usize) -> bool {
        match *self {
            Self::Calls(place) => to == place && from != place,
            Self::Legs(a, b) => (from.min(to), from.max(to)) == (a, b),
            _ => false,
        }
    }
}

impl Workload {
    pub fn new(instance: &Instance, group: usize, (from, to): (f64, f64), each: u8) -> Self {
        Self { group, under_way: instance.fastest(group).follows, period: [from.to_bits(), to.to_bits()], each }
    }

    /// Those whose trips count.
    #[inline]
    pub fn groups(self) -> impl Iterator<Item = usize> {
        std::iter::once(self.group).chain(self.under_way)
    }

    /// The share of a vessel that a trip takes. It is no less for a booking that holds this one.
    #[inline]
    pub fn share(self, booking: Booking) -> f64 {
        let [from, to] = self.period.map(f64::from_bits);
        let overlap_h = |begin: f64| sooner(begin + booking.hours, to) - later(begin, from) - MARGIN_H;
        let share = sooner(overlap_h(booking.earliest), overlap_h(booking.latest)) / (to - from);
        match f64::from(self.each) {
            0.0 => later(share, 0.0),
            each if share * (each + 1.0) > 1.0 => each.recip(),
            _ => 0.0,
        }
    }
}
