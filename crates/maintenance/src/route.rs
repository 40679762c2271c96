//! One trip as the solvers hold it, and the constant-time test of adding a job to it.

use smallvec::SmallVec;

use super::crew::Crew;
use super::instance::Instance;
use super::plan::BASE;
use offing_engine::EPSILON;

/// Jobs in the order of the stops. Each comes twice: its drop-off, then its pick-up.
pub type Stops = SmallVec<[u16; 24]>;

/// A valid trip of one shift.
#[derive(Clone, Debug)]
pub struct Tour<const K: usize> {
    pub shift: usize,
    pub stops: Stops,
    /// Each once, in any order.
    pub jobs: SmallVec<[u16; 12]>,
    pub crew: Crew<K>,
    /// Sailing less revenue.
    pub cost: f64,
    /// Stands for its set of jobs.
    pub key: u128,
}

/// A tour with the times and loads at its stops, ready to be changed.
#[derive(Clone, Debug)]
pub struct Route<const K: usize> {
    pub tour: Tour<K>,
    hours: f64,
    visits: Vec<Visit<K>>,
}

#[derive(Clone, Debug)]
struct Visit<const K: usize> {
    place: usize,
    /// The position of the job's other stop.
    partner: usize,
    work_h: f64,
    /// The earliest end of the transfer, from departure.
    ends: f64,
    /// The least time from the start of the transfer until the vessel is home.
    to_go: f64,
    /// Who is out after it.
    out: Crew<K>,
}

/// What an insertion pays for, beside its miles.
pub struct Tolls<const K: usize> {
    pub per_head: [f64; K],
    pub per_hour: f64,
}

/// Where a job's two stops go, as positions in the route before either is added.
#[derive(Clone, Copy, Debug)]
pub struct Insertion {
    drop_off: usize,
    pick_up: usize,
    pub cost: f64,
}

/// A job's share of the key of a set. At 128 well-mixed bits, two sets never meet on one key in practice.
pub fn key_of(job: usize) -> u128 {
    let mix = |seed: u64| {
        let z = seed.wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let z = (z ^ (z >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        u128::from(z ^ (z >> 31))
    };
    mix(2 * job as u64 + 1) << 64 | mix(2 * job as u64 + 2)
}

impl<const K: usize> Tour<K> {
    pub fn jobs(&self) -> impl Iterator<Item = usize> {
        self.jobs.iter().map(|job| usize::from(*job))
    }

    pub fn has(&self, job: usize) -> bool {
        self.jobs.contains(&(job as u16))
    }
}

impl<const K: usize> Route<K> {
    pub fn empty(shift: usize) -> Self {
        let tour = Tour { shift, stops: Stops::new(), jobs: SmallVec::new(), crew: Crew::NOBODY, cost: 0.0, key: 0 };
        Self { tour, hours: 0.0, visits: Vec::new() }
    }

    /// `None` if the stops are too many for the shift's hours, seats or technicians.
    /// They must already keep the safety distance, which does not depend on the shift.
    pub fn new(instance: &Instance<K>, shift: usize, stops: Stops) -> Option<Self> {
        let (terms, transfer_h) = (&instance.shifts[shift], instance.plan.transfer_h);
        let mut route = Self::empty(shift);
        let Self { tour, visits, hours } = &mut route;
        visits.reserve_exact(stops.len());
        let (mut here, mut ends, mut out) = (BASE, 0.0, Crew::NOBODY);
        for (position, stop) in stops.iter().enumerate() {
            let job = &instance.jobs[usize::from(*stop)];
            let nm = instance.nm.get(here, job.place);
            let mut starts = ends + nm * terms.hours_per_nm;
            let partner = stops[..position].iter().position(|earlier| earlier == stop);
            if let Some(drop_off) = partner {
                visits[drop_off].partner = position;
                starts = starts.max(visits[drop_off].ends + job.work_h);
                out = out - job.team;
            } else {
                out = out + job.team;
                tour.jobs.push(*stop);
                tour.crew = tour.crew.max(out);
                tour.cost -= instance.revenue(usize::from(*stop), terms.day);
                tour.key ^= key_of(usize::from(*stop));
            }
            (here, ends, tour.cost) = (job.place, starts + transfer_h, tour.cost + nm * terms.cost_per_nm);
            visits.push(Visit {
                place: here,
                partner: partner.unwrap_or(0),
                work_h: job.work_h,
                ends,
                to_go: 0.0,
                out,
            });
        }
        tour.cost += instance.nm.get(here, BASE) * terms.cost_per_nm;
        tour.stops = stops;
        *hours = ends + instance.nm.get(here, BASE) * terms.hours_per_nm;
        let fits = *hours <= terms.hours + EPSILON && tour.crew.fits(instance.days[terms.day].technicians, terms.seats);
        fits.then(|| route.with_times_to_go(instance))
    }

    fn with_times_to_go(mut self, instance: &Instance<K>) -> Self {
        let hours_per_nm = instance.shifts[self.tour.shift].hours_per_nm;
        for position in (0..self.visits.len()).rev() {
            let (visit, (next, to_go)) = (&self.visits[position], self.ahead(position + 1));
            let working = if visit.partner > position { visit.work_h + self.visits[visit.partner].to_go } else { 0.0 };
            let sailing = instance.nm.get(visit.place, next) * hours_per_nm + to_go;
            self.visits[position].to_go = instance.plan.transfer_h + sailing.max(working);
        }
        self
    }

    /// The route with only the jobs to `keep`. Without the triangle inequality, that can be too long.
    pub fn keeping(&self, instance: &Instance<K>, keep: impl Fn(usize) -> bool) -> Option<Self> {
        let stops = self.tour.stops.iter().copied().filter(|job| keep(usize::from(*job)));
        Self::new(instance, self.tour.shift, stops.collect())
    }

    pub fn with(&self, instance: &Instance<K>, job: usize, at: Insertion) -> Option<Self> {
        let mut stops = self.tour.stops.clone();
        stops.insert(at.pick_up, job as u16);
        stops.insert(at.drop_off, job as u16);
        Self::new(instance, self.tour.shift, stops)
    }

    /// The cheapest way to add a job for less than `limit`, with a crew of at most `room`.
    ///
    /// The trip's length is its longest path of legs and work. For each drop-off, the delay is carried
    /// forward one stop at a time, so each pick-up is tested in constant time.
    pub fn cheapest_insertion(
        &self,
        instance: &Instance<K>,
        job: usize,
        room: Crew<K>,
        tolls: &Tolls<K>,
        mut limit: f64,
    ) -> Option<Insertion> {
        let (shift, job, transfer_h) =
            (&instance.shifts[self.tour.shift], &instance.jobs[job], instance.plan.transfer_h);
        let (nm, pace, latest) = (|from, to| instance.nm.get(from, to), shift.hours_per_nm, shift.hours + EPSILON);
        let detour = |from, to| nm(from, job.place) + nm(job.place, to) - nm(from, to);
        let mut delayed = SmallVec::<[f64; 32]>::new();
        let (mut best, mut far_teams) = (None, 0);
        for drop_off in 0..=self.visits.len() {
            let before = drop_off.checked_sub(1).map(|position| &self.visits[position]);
            let (from, left, out) =
                before.map_or((BASE, 0.0, Crew::NOBODY), |visit| (visit.place, visit.ends, visit.out));
            if let Some(visit) = before.filter(|visit| !instance.near(job.place, visit.place)) {
                far_teams += if visit.partner >= drop_off { 1 } else { -1 };
            }
            if far_teams > 0 {
                continue;
            }
            let dropped = left + nm(from, job.place) * pace + transfer_h;
            if dropped + job.work_h + transfer_h + job.back_nm * pace > latest {
                break;
            }
            let (after, to_go) = self.ahead(drop_off);
            let (first_detour, by_drop_off) = (detour(from, after), dropped + nm(job.place, after) * pace + to_go);
            if first_detour * shift.cost_per_nm >= limit || by_drop_off > latest {
                continue;
            }
            let (mut here, mut ends, mut crew) = (job.place, dropped, self.tour.crew.max(out + job.team));
            delayed.clear();
            for pick_up in drop_off..=self.visits.len() {
                if !crew.fits(room, shift.seats) {
                    break;
                }
                let (next, to_go) = self.ahead(pick_up);
                let fetched = (ends + nm(here, job.place) * pace).max(dropped + job.work_h) + transfer_h;
                let hours = by_drop_off.max(fetched + nm(job.place, next) * pace + to_go);
                if hours <= latest {
                    let cost = (first_detour + detour(here, next)) * shift.cost_per_nm
                        + (crew - self.tour.crew).cost(&tolls.per_head)
                        + (hours - self.hours).max(0.0) * tolls.per_hour;
                    if cost < limit {
                        (best, limit) = (Some(Insertion { drop_off, pick_up, cost }), cost);
                    }
                }
                let Some(visit) = self.visits.get(pick_up).filter(|visit| instance.near(job.place, visit.place)) else {
                    break;
                };
                let mut starts = ends + nm(here, next) * pace;
                if visit.partner < pick_up {
                    let moved = visit.partner.checked_sub(drop_off).map(|offset| delayed[offset]);
                    starts = starts.max(moved.unwrap_or(self.visits[visit.partner].ends) + visit.work_h);
                }
                (here, ends, crew) = (next, starts + transfer_h, crew.max(visit.out + job.team));
                delayed.push(ends);
            }
        }
        best
    }

    /// The place at a position, the base past the last, and the time to go from there.
    fn ahead(&self, position: usize) -> (usize, f64) {
        self.visits.get(position).map_or((BASE, 0.0), |visit| (visit.place, visit.to_go))
    }
}
