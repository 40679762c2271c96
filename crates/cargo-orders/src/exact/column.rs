//! A column of the master: a trip, in one of the ways to time it.

use super::bits::Bits;
use crate::instance::{Instance, Route};
use crate::sailing::Sailing;
use crate::timing::Booking;

#[derive(Clone, Debug)]
pub struct Column {
    pub class: usize,
    pub group: usize,
    pub jobs: Vec<usize>,
    /// The least that it costs, without hire.
    pub cost: f64,
    /// However it is sailed, it takes its vessel for one of these periods at least.
    pub booking: Booking,
    /// It takes just that long, and costs just that, whenever it begins.
    pub is_rigid: bool,
    /// It serves no job twice. Others come from the ng-route relaxation, and cannot be sailed.
    pub is_elementary: bool,
    /// Its jobs, modulo the capacity of the set.
    members: Bits,
}

impl Column {
    /// The ways to sail these jobs in this order. There are none if that breaks a rule.
    pub fn all(instance: &Instance, class: usize, jobs: &[usize]) -> impl Iterator<Item = Self> {
        instance.sailings(class, jobs).into_iter().map(move |sailing| {
            let Sailing { begin, end, cost, .. } = sailing;
            let (first_h, last_h) = (end[0] - begin[0], end[1] - begin[1]);
            let hours = first_h.min(last_h);
            let booking = Booking { earliest: end[0] - hours, latest: begin[1], hours };
            let column = Self::new(instance, class, jobs.to_vec(), cost[0].min(cost[1]), booking);
            Self { is_rigid: (first_h - last_h).abs() < 1e-10, ..column }
        })
    }

    pub fn with_cycle(instance: &Instance, class: usize, jobs: Vec<usize>, cost: f64, booking: Booking) -> Self {
        Self { is_elementary: false, ..Self::new(instance, class, jobs, cost, booking) }
    }

    pub fn of_route(instance: &Instance, route: &Route) -> Self {
        Self::new(instance, route.class, route.jobs.clone(), route.cost, route.booking)
    }

    fn new(instance: &Instance, class: usize, jobs: Vec<usize>, cost: f64, booking: Booking) -> Self {
        let members = jobs.iter().map(|job| job % Bits::CAPACITY).collect();
        let group = instance.classes[class].group;
        Self { class, group, jobs, cost, booking, is_rigid: false, is_elementary: true, members }
    }

    /// False only if it does not serve the job.
    #[inline]
    pub fn may_serve(&self, job: usize) -> bool {
        self.members.has(job % Bits::CAPACITY)
    }

    #[inline]
    pub fn serves(&self, job: usize) -> bool {
        self.may_serve(job) && self.jobs.contains(&job)
    }

    /// The two ends of each leg. `None` is the base.
    pub fn legs(&self) -> impl Iterator<Item = (Option<usize>, Option<usize>)> {
        let jobs = self.jobs.iter().copied().map(Some);
        std::iter::once(None).chain(jobs.clone()).zip(jobs.chain([None]))
    }

    /// The place of each call, which is a run of stops at one place.
    pub fn calls(&self, instance: &Instance) -> impl Iterator<Item = usize> {
        let place = |job: &usize| instance.jobs[*job].place;
        self.jobs.chunk_by(move |a, b| place(a) == place(b)).map(move |call| place(&call[0]))
    }
}

pub fn has_cycle(jobs: &[usize]) -> bool {
    jobs.iter().enumerate().any(|(index, job)| jobs[..index].contains(job))
}
