//! One trip as the solvers hold it, and the one function that times and costs it.

use smallvec::SmallVec;

use super::crew::Crew;
use super::instance::Instance;
use super::plan::BASE;
use offing_engine::{EPSILON, scramble};

/// Jobs in the order of the stops. Each comes twice, for its drop-off and then its pick-up, but a fetch only once.
pub type Stops = SmallVec<[u16; 24]>;

/// A trip of one shift.
#[derive(Clone, Debug)]
pub struct Tour<const K: usize> {
    pub shift: usize,
    /// They keep every rule of a trip. A column of the packing relaxation has none.
    pub stops: Stops,
    /// Each once, in any order.
    pub jobs: SmallVec<[u16; 12]>,
    /// Those whom it takes from ashore.
    pub crew: Crew<K>,
    /// Sailing and wages, less revenue.
    pub cost: f64,
    /// Stands for its set of jobs.
    pub key: u128,
}

/// A tour with the times and loads at its stops, ready to be changed.
#[derive(Clone, Debug)]
pub struct Route<const K: usize> {
    pub tour: Tour<K>,
    pub hours: f64,
    /// The most who are out at once, or whom it carries anyway.
    pub crew: Crew<K>,
    /// The seats that its fetches take.
    pub passengers: i32,
    pub parts_t: f64,
    pub visits: Vec<Visit<K>>,
}

#[derive(Clone, Debug)]
pub struct Visit<const K: usize> {
    pub place: usize,
    /// The position of the job's other stop, or for a fetch its own.
    pub partner: usize,
    /// How it changes the number of the vessel's own teams that are out.
    pub teams: i32,
    /// The next stop has to be its pick-up.
    pub holds: bool,
    pub work_h: f64,
    /// The earliest end of the transfer, from the shift's opening.
    pub ends: f64,
    /// The least time from the start of the transfer until the vessel is home.
    pub to_go: f64,
    /// Who is out after it.
    pub out: Crew<K>,
}

/// A job's share of the key of a set. At 128 well-mixed bits, two sets never meet on one key in practice.
pub fn key_of(job: usize) -> u128 {
    u128::from(scramble(2 * job as u64)) << 64 | u128::from(scramble(2 * job as u64 + 1))
}

impl<const K: usize> Tour<K> {
    pub fn jobs(&self) -> impl Iterator<Item = usize> {
        self.jobs.iter().map(|job| usize::from(*job))
    }

    pub fn has(&self, job: usize) -> bool {
        self.jobs.contains(&(job as u16))
    }
}

/// The cheapest tour for each shift, set of jobs and crew.
pub fn distinct<const K: usize>(mut tours: Vec<Tour<K>>) -> Vec<Tour<K>> {
    tours.sort_unstable_by(|a, b| {
        (a.shift, a.key, a.crew.0).cmp(&(b.shift, b.key, b.crew.0)).then(a.cost.total_cmp(&b.cost))
    });
    tours.dedup_by_key(|tour| (tour.shift, tour.key, tour.crew));
    tours
}

impl<const K: usize> Route<K> {
    /// Staying in port, or for a vessel under way sailing straight home.
    pub fn empty(instance: &Instance<K>, shift: usize) -> Self {
        let tour = Tour { shift, stops: Stops::new(), jobs: SmallVec::new(), crew: Crew::NOBODY, cost: 0.0, key: 0 };
        let crew = instance.shifts[shift].start.crew;
        Self { tour, hours: 0.0, crew, passengers: 0, parts_t: 0.0, visits: Vec::new() }
    }

    /// `None` if the stops break any rule of a trip.
    pub fn new(instance: &Instance<K>, shift: usize, stops: Stops) -> Option<Self> {
        let (terms, transfer_h) = (&instance.shifts[shift], instance.plan.transfer_h);
        let mut route = Self::empty(instance, shift);
        let Self { tour, visits, hours, crew, passengers, parts_t } = &mut route;
        visits.reserve_exact(stops.len());
        let (mut here, mut ends, mut nm, mut working) = (terms.start.place, 0.0, 0.0, terms.start.working);
        let mut stays_for = terms.start.stays_for;
        // The vessel's teams that are out, each with the position of its drop-off.
        let mut out = SmallVec::<[(u16, usize); 12]>::from_iter(terms.start.out.iter().map(|job| (*job, 0)));
        for (position, stop) in stops.iter().copied().enumerate() {
            let (index, job) = (usize::from(stop), &instance.jobs[usize::from(stop)]);
            if stays_for.take().is_some_and(|awaited| awaited != stop) {
                return None;
            }
            let leg_nm = instance.nm.get(here, job.place);
            let (mut starts, mut partner, mut teams) = (ends + leg_nm * terms.hours_per_nm, position, 0);
            if let Some(own) = out.iter().position(|(other, _)| *other == stop) {
                (partner, teams, working) = (out.swap_remove(own).1, -1, working - job.team);
            }
            if let Some(ready) = job.ready {
                (starts, partner) = (starts.max(ready - terms.opens), position);
                *passengers += job.team.heads();
            } else if teams < 0 {
                visits[partner].partner = position;
                starts = starts.max(visits[partner].ends + job.work_h);
            } else {
                let others = out.iter().map(|(other, _)| instance.jobs[usize::from(*other)].place);
                (teams, working) = (1, working + job.team);
                let is_safe =
                    others.chain(terms.start.left_at.iter().copied()).all(|own| instance.near(job.place, own));
                if !is_safe || !working.within(terms.technicians) {
                    return None;
                }
                out.push((stop, position));
                (*crew, *parts_t, stays_for) = (crew.max(working), *parts_t + job.parts_t, job.stays.then_some(stop));
            }
            if partner == position {
                if !terms.admits(job) {
                    return None;
                }
                tour.jobs.push(stop);
                tour.cost -= instance.revenue(index, terms.day);
                tour.key ^= key_of(index);
            }
            (here, ends, nm) = (job.place, starts + transfer_h, nm + leg_nm);
            let (holds, work_h) = (stays_for.is_some(), job.work_h);
            visits.push(Visit { place: here, partner, teams, holds, work_h, ends, to_go: 0.0, out: working });
        }
        let home_nm = instance.nm.get(here, BASE);
        (tour.stops, tour.crew, *hours) = (stops, terms.drawn(*crew), ends + home_nm * terms.hours_per_nm);
        tour.cost +=
            (nm + home_nm - terms.start.home_nm) * terms.cost_per_nm + tour.crew.cost(&instance.days[terms.day].wages);
        let has_room = crew.heads() + *passengers <= terms.seats && *parts_t <= terms.payload_t + EPSILON;
        (has_room && *hours <= terms.hours + EPSILON).then(|| route.with_times_to_go(instance))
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

    /// The place at a position, the base past the last, and the time to go from there.
    pub fn ahead(&self, position: usize) -> (usize, f64) {
        self.visits.get(position).map_or((BASE, 0.0), |visit| (visit.place, visit.to_go))
    }
}
