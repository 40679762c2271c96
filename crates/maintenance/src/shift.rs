//! A class of vessels on one day, and the state from which its trips start.

use std::ops::Range;

use super::crew::Crew;
use super::instance::Job;
use super::plan::BASE;
use offing_planner::fleet::Access;

/// The vessels of one class on one day. Each can make one trip.
pub struct Shift<const K: usize> {
    pub day: usize,
    pub vessels: Vec<usize>,
    /// The shifts that have these same vessels, in other periods of the day, and itself.
    pub sharing: Range<usize>,
    /// The moment from which a trip's hours count.
    pub opens: f64,
    pub hours: f64,
    pub hours_per_nm: f64,
    pub cost_per_nm: f64,
    /// For a trip's crew and the teams of its fetches. A vessel under way counts its own teams that are out as both.
    pub seats: i32,
    pub payload_t: f64,
    /// The most that a trip can carry of each skill.
    pub technicians: Crew<K>,
    /// Whom a trip carries costs nothing, and never leaves another trip short.
    pub has_free_crew: bool,
    pub access: Access,
    pub start: Start<K>,
}

/// How a vessel stands when its stops are still to be decided.
pub struct Start<const K: usize> {
    pub place: usize,
    /// The way home, which is paid for already.
    pub home_nm: f64,
    /// Under way, the shortest way to each place.
    pub reach_nm: Option<Vec<f64>>,
    /// Those whom it has taken to sea, and those of them who are out.
    pub crew: Crew<K>,
    pub working: Crew<K>,
    /// The fetches of its own teams.
    pub out: Vec<u16>,
    /// The places of the teams that it took out and will not see again. They still count for the safety distance.
    pub left_at: Vec<usize>,
    /// The fetch that has to be its next stop.
    pub stays_for: Option<u16>,
}

pub struct Day<const K: usize> {
    pub shifts: Range<usize>,
    /// Those who are still ashore.
    pub technicians: Crew<K>,
    pub wages: [f64; K],
    /// The skills of which the day's trips could together want more than there are.
    pub scarce: Vec<usize>,
}

impl<const K: usize> Start<K> {
    pub const IN_PORT: Self = Self {
        place: BASE,
        home_nm: 0.0,
        reach_nm: None,
        crew: Crew::NOBODY,
        working: Crew::NOBODY,
        out: Vec::new(),
        left_at: Vec::new(),
        stays_for: None,
    };
}

impl<const K: usize> Shift<K> {
    pub fn is_under_way(&self) -> bool {
        self.start.reach_nm.is_some()
    }

    /// The shortest way to a job.
    pub fn out_nm(&self, job: &Job<K>) -> f64 {
        self.start.reach_nm.as_ref().map_or(job.out_nm, |reach_nm| reach_nm[job.place])
    }

    /// Whether the job is open to these vessels on this day, whatever else they do.
    pub fn admits(&self, job: &Job<K>) -> bool {
        let has_parts = match job.carrier.filter(|(day, _)| *day == self.day) {
            Some((_, vessel)) => self.is_under_way() && self.vessels == [vessel],
            None => job.parts_t == 0.0 || (!self.is_under_way() && job.parts_ready <= self.opens),
        };
        job.days.contains(&self.day) && has_parts && self.access.allows(job.site)
    }

    /// Whom a trip with this crew takes from those ashore.
    pub fn drawn(&self, crew: Crew<K>) -> Crew<K> {
        if self.is_under_way() { Crew::NOBODY } else { crew }
    }
}
