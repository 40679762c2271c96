//! A set of jobs, made ready for labelling.

use smallvec::SmallVec;

use super::{Sequencer, State};
use crate::crew::Crew;
use crate::plan::BASE;
use offing_engine::{EPSILON, effort, members};

pub struct Local<const K: usize> {
    pub job: u16,
    pub work_h: f64,
    pub span_h: f64,
    /// Nobody, if another vessel brought them.
    pub team: Crew<K>,
    pub stays: bool,
    /// The jobs that cannot be out with it.
    pub clashes: u32,
    /// The jobs that are fetched before it is dropped off.
    pub follows: u32,
}

impl<const K: usize> Sequencer<'_, K> {
    /// The state before the first stop, unless the set is plainly too much.
    pub(super) fn load(&mut self, set: &[u16]) -> Option<State<K>> {
        effort::spend(500 + 15 * set.len().pow(2));
        let (instance, start, count) = (self.instance, &self.shift.start, set.len());
        let jobs: SmallVec<[_; 16]> = set.iter().map(|job| &instance.jobs[usize::from(*job)]).collect();
        let out: u32 = (0..count).filter(|index| jobs[*index].ready.is_some()).map(|index| 1 << index).sum();
        let waiting = ((1 << count) - 1) ^ out;
        self.seats = self.shift.seats - members(out).map(|index| jobs[index].team.heads()).sum::<i32>();
        let unfetched = start.out.iter().filter(|job| !set.contains(job));
        let mut left_at = unfetched.map(|job| &instance.jobs[usize::from(*job)].place).chain(&start.left_at);
        if !left_at.all(|place| members(waiting).all(|index| instance.near(jobs[index].place, *place)))
            || members(waiting).map(|index| jobs[index].parts_t).sum::<f64>() > self.shift.payload_t + EPSILON
        {
            return None;
        }

        let place =
            |index: usize| jobs.get(index).map_or(if index == count { BASE } else { start.place }, |job| job.place);
        let mut is_reversible = out == 0 && !self.shift.is_under_way();
        for (a, b) in (0..count + 2).flat_map(|a| (0..=count).map(move |b| (a, b))) {
            self.nm[a][b] = instance.nm.get(place(a), place(b));
            is_reversible &= (self.nm[a][b] - instance.nm.get(place(b), place(a))).abs() < 1e-12;
        }
        self.ways.load(count, self.shift.hours_per_nm, |a, b| self.shortest.get(place(a), place(b)));
        let is_own = |index: usize| jobs[index].ready.is_none() || start.out.contains(&set[index]);
        self.jobs.clear();
        for (index, job) in jobs.iter().enumerate() {
            let can_overlap = |other: usize| {
                instance.near(job.place, place(other))
                    && !(job.stays && jobs[other].stays && waiting >> index & waiting >> other & 1 == 1)
                    && (job.team + jobs[other].team).fits(self.technicians, self.seats)
            };
            let clashing = (0..count).filter(|other| *other != index && is_own(*other) && !can_overlap(*other));
            let (clashes, team) =
                (clashing.map(|other| 1 << other).sum(), if is_own(index) { job.team } else { Crew::NOBODY });
            let (work_h, span_h) = (job.work_h, instance.span_h(usize::from(set[index])));
            self.jobs.push(Local { job: set[index], work_h, span_h, team, stays: job.stays, clashes, follows: 0 });
            self.ready[index] = job.ready.unwrap_or(0.0) - self.shift.opens;
        }
        // Sailed backwards, a trip is as long and as quick, so the order of one clashing pair is free to choose.
        let pairs = (0..count).flat_map(|a| members(self.jobs[a].clashes).map(move |b| (a, b)));
        let work_h = |(a, b): &(usize, usize)| self.jobs[*a].work_h + self.jobs[*b].work_h;
        if let Some((first, second)) = pairs.max_by(|a, b| work_h(a).total_cmp(&work_h(b))).filter(|_| is_reversible) {
            self.jobs[second].follows = 1 << first;
        }
        self.find_limits();

        // Where the crew is free and the seats hold any, the orders differ only in their miles.
        let is_given = self.shift.has_free_crew && self.technicians.heads() <= self.seats;
        let least = if is_given { self.technicians } else { start.crew };
        let crew = members(waiting).fold(least, |crew, index| crew.max(jobs[index].team));
        let next = start.stays_for.map_or(Some(u32::MAX), |job| Some(1 << set.iter().position(|own| *own == job)?))?;
        let first =
            State { waiting, out, here: count as u8 + 1, next, hours: 0.0, nm: 0.0, working: start.working, crew };
        crew.fits(self.technicians, self.seats).then_some(first)
    }
}
