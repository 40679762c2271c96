//! What holds for every schedule and needs no search: who may serve a job, and how many trips there can be.

use super::{Class, Instance, Job};
use crate::ready_time::ReadyTime;
use crate::sailing::Sailing;
use crate::timing::later;
use offing_engine::EPSILON;

impl Instance<'_> {
    /// False only if no trip of the class can serve the job.
    pub fn may_serve(&self, class: &Class, job: &Job) -> bool {
        class.can_carry(job)
            && class.may_call(job)
            && self
                .quickest_sailings(class, job)
                .any(|sailing| class.periods().any(|own| sailing.within(own).is_some()))
    }

    /// No trip that serves the job is quicker than these, which take the shortest ways out and home.
    /// Only their times mean anything.
    pub fn quickest_sailings(&self, class: &Class, job: &Job) -> impl Iterator<Item = Sailing> {
        let (soonest, out_nm) = self.way_out(class, job);
        let (port_h, latest) = match class.under_way {
            Some(_) => (0.0, soonest),
            None => (self.turnaround_h + job.loading_h, self.problem.plan.return_by),
        };
        let arrival = self.sail(class, &ReadyTime::leaving(soonest, latest), out_nm);
        let back = self.sail(class, &self.serve(class, &arrival, job), self.homeward_nm[job.place]);
        let first = self.groups[class.group].start;
        back.pieces.into_iter().filter_map(move |piece| self.sailing(first, piece, port_h, 0.0))
    }

    /// The soonest that the class can set out for the job, and the fewest miles to it.
    pub fn way_out(&self, class: &Class, job: &Job) -> (f64, f64) {
        if let Some(trip) = &class.under_way {
            return (trip.free, trip.onward_nm[job.place]);
        }
        let loaded = later(class.ready, job.ready) + self.turnaround_h + job.loading_h;
        (later(loaded, self.problem.setting.not_before), self.outward_nm[job.place])
    }

    /// When a trip of the class is back at the latest.
    pub fn due(&self, class: &Class) -> f64 {
        class.under_way.as_ref().map_or(self.problem.plan.return_by, |trip| trip.due)
    }

    /// The fewest trips that hold the jobs which must be served.
    pub fn fewest_trips(&self) -> f64 {
        let cells = self.jobs.first().map_or(0, |job| job.amounts.len());
        let trips = (0..cells).flat_map(|cell| {
            let largest = self.classes.iter().map(|class| class.room[cell] + EPSILON).fold(0.0, f64::max);
            [true, false].map(|is_delivery| (self.required_total(cell, is_delivery) / largest - 1e-6).ceil())
        });
        trips.fold(f64::from(self.jobs.iter().any(|job| job.penalty.is_none())), f64::max)
    }

    /// The sum of one of the amounts over the jobs of one direction that must be served.
    pub fn required_total(&self, cell: usize, is_delivery: bool) -> f64 {
        let jobs = self.jobs.iter().filter(|job| job.is_delivery == is_delivery && job.penalty.is_none());
        jobs.map(|job| job.amounts[cell]).sum()
    }

    /// The most trips that the vessels of a group can make between them.
    pub fn most_trips(&self, group: usize) -> usize {
        (self.fastest(group).vessels.len() * self.most_trips_each(group)).min(self.jobs.len())
    }

    /// The most trips that one vessel of a group can make, by its limit and by the clock.
    pub fn most_trips_each(&self, group: usize) -> usize {
        let class = self.fastest(group);
        let sailings = self.jobs.iter().flat_map(|job| self.quickest_sailings(class, job));
        let hours = sailings.flat_map(|sailing| [0, 1].map(|end| sailing.end[end] - sailing.begin[end]));
        let Some(shortest_h) = hours.reduce(f64::min) else { return 0 };
        let by_clock = (self.problem.plan.return_by - class.ready + 1e-4) / shortest_h.max(0.0);
        class.trips.min(by_clock as usize)
    }
}
