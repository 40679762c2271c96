//! The best orders of the stops for one set of jobs: all that no other beats in both miles and crew.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::crew::Crew;
use crate::instance::{Instance, Shift};
use crate::plan::BASE;
use crate::route::Stops;
use offing_engine::run::Run;
use offing_engine::{EPSILON, members};
use offing_model::sites::Matrix;

/// Sets of jobs are bit masks here. A larger set, like one with too many labels, ends the proof and not the plan.
const MOST_JOBS: usize = 31;
const MOST_LABELS: usize = 2_000_000;
const SLOTS: usize = MOST_JOBS + 1;

/// The undominated orders of a set, as far as they were sought.
pub struct Front<const K: usize> {
    pub orders: Vec<Order<K>>,
    /// Every order shorter than this is listed or dominated.
    pub complete_below_nm: f64,
}

pub struct Order<const K: usize> {
    pub stops: Stops,
    pub nm: f64,
    pub crew: Crew<K>,
}

impl<const K: usize> Front<K> {
    /// No order is shorter.
    pub fn least_nm(&self) -> f64 {
        self.orders.iter().map(|order| order.nm).fold(self.complete_below_nm, f64::min)
    }
}

/// Holds its tables from one set to the next, to spare allocations. The base has the index after the jobs.
pub struct Sequencer<'a, const K: usize> {
    instance: &'a Instance<'a, K>,
    shortest: &'a Matrix,
    shift: &'a Shift,
    /// The most of each skill on any day, so that a front serves all days.
    technicians: Crew<K>,
    run: &'a Run,
    jobs: Vec<Local<K>>,
    nm: [[f64; SLOTS]; SLOTS],
    least_nm: [[f64; SLOTS]; SLOTS],
    limit_nm: f64,
    front: Front<K>,
    path: Stops,
    /// When each team that is out can be fetched.
    ready: [f64; SLOTS],
    trees: FxHashMap<u32, f64>,
    newest_label: FxHashMap<(u32, u32, u8), usize>,
    labels: Vec<Label<K>>,
    gave_up: bool,
    pub work: u64,
}

struct Local<const K: usize> {
    job: u16,
    work_h: f64,
    team: Crew<K>,
    /// The jobs that cannot be out with it.
    clashes: u32,
    /// The jobs that are fetched before it is dropped off.
    follows: u32,
}

#[derive(Clone, Copy)]
struct State<const K: usize> {
    waiting: u32,
    out: u32,
    here: usize,
    hours: f64,
    nm: f64,
    working: Crew<K>,
    crew: Crew<K>,
}

struct Label<const K: usize> {
    older: Option<usize>,
    nm: f64,
    crew: Crew<K>,
    /// The time now, then the earliest pick-up of each team that is out.
    times: SmallVec<[f64; 7]>,
}

/// A quick length that no trip to these jobs is under.
pub fn least_tour_nm<const K: usize>(instance: &Instance<K>, shortest: &Matrix, jobs: &[u16]) -> f64 {
    let jobs = || jobs.iter().map(|job| &instance.jobs[usize::from(*job)]);
    let (out_nm, back_nm) =
        jobs().fold((f64::INFINITY, f64::INFINITY), |(out, back), job| (out.min(job.out_nm), back.min(job.back_nm)));
    let furthest_nm = jobs().map(|job| job.out_nm + job.back_nm).fold(0.0, f64::max);
    furthest_nm.max(out_nm + back_nm + spanning_nm(jobs().map(|job| job.place), |a, b| shortest.get(a, b)))
}

/// The length of the least spanning tree, by Prim's method, with each leg taken the shorter way.
fn spanning_nm(mut points: impl Iterator<Item = usize>, nm: impl Fn(usize, usize) -> f64) -> f64 {
    let (mut newest, mut total) = (points.next().unwrap_or(0), 0.0);
    let mut outside: SmallVec<[(usize, f64); 16]> = points.map(|point| (point, f64::INFINITY)).collect();
    while !outside.is_empty() {
        outside.iter_mut().for_each(|(point, reach)| *reach = reach.min(nm(newest, *point)).min(nm(*point, newest)));
        let nearest =
            (1..outside.len()).fold(0, |best, index| if outside[index].1 < outside[best].1 { index } else { best });
        let (point, reach) = outside.swap_remove(nearest);
        (newest, total) = (point, total + reach);
    }
    total
}

impl<'a, const K: usize> Sequencer<'a, K> {
    pub fn new(instance: &'a Instance<K>, shortest: &'a Matrix, shift: &'a Shift, run: &'a Run) -> Self {
        Self {
            instance,
            shortest,
            shift,
            technicians: instance.days.iter().fold(Crew::NOBODY, |most, day| most.max(day.technicians)),
            run,
            jobs: Vec::new(),
            nm: [[0.0; SLOTS]; SLOTS],
            least_nm: [[0.0; SLOTS]; SLOTS],
            limit_nm: 0.0,
            front: Front { orders: Vec::new(), complete_below_nm: 0.0 },
            path: Stops::new(),
            ready: [0.0; SLOTS],
            trees: FxHashMap::default(),
            newest_label: FxHashMap::default(),
            labels: Vec::new(),
            gave_up: false,
            work: 0,
        }
    }

    /// The front of a set, complete at least below `limit_nm`. `None` if it had to be given up.
    pub fn front(&mut self, jobs: &[u16], limit_nm: f64) -> Option<Front<K>> {
        if jobs.len() > MOST_JOBS {
            return None;
        }
        self.load(jobs);
        (self.limit_nm, self.front.complete_below_nm, self.gave_up) = (limit_nm, f64::INFINITY, false);
        let crew = self.jobs.iter().fold(Crew::NOBODY, |crew, job| crew.max(job.team));
        let waiting = (1 << jobs.len()) - 1;
        self.extend(State { waiting, out: 0, here: jobs.len(), hours: 0.0, nm: 0.0, working: Crew::NOBODY, crew });
        let front = Front { orders: std::mem::take(&mut self.front.orders), ..self.front };
        (!self.gave_up).then_some(front)
    }

    fn load(&mut self, jobs: &[u16]) {
        let jobs: SmallVec<[usize; 16]> = jobs.iter().map(|job| usize::from(*job)).collect();
        let (instance, count) = (self.instance, jobs.len());
        let place = |index: usize| jobs.get(index).map_or(BASE, |job| instance.jobs[*job].place);
        let mut is_symmetric = true;
        for (a, b) in (0..=count).flat_map(|a| (0..=count).map(move |b| (a, b))) {
            (self.nm[a][b], self.least_nm[a][b]) =
                (instance.nm.get(place(a), place(b)), self.shortest.get(place(a), place(b)));
            is_symmetric &= (self.nm[a][b] - instance.nm.get(place(b), place(a))).abs() < 1e-12;
        }
        self.jobs.clear();
        for (index, job) in jobs.iter().enumerate() {
            let (work_h, team) = (instance.jobs[*job].work_h, instance.jobs[*job].team);
            let can_overlap = |other: usize| {
                instance.near(place(index), place(other))
                    && (team + instance.jobs[jobs[other]].team).fits(self.technicians, self.shift.seats)
            };
            let clashes =
                (0..count).filter(|other| *other != index && !can_overlap(*other)).map(|other| 1 << other).sum();
            self.jobs.push(Local { job: *job as u16, work_h, team, clashes, follows: 0 });
        }
        // Sailed backwards, a trip is as long and as quick, so the order of one clashing pair is free to choose.
        let pairs = (0..count).flat_map(|a| members(self.jobs[a].clashes).map(move |b| (a, b)));
        let work_h = |(a, b): &(usize, usize)| self.jobs[*a].work_h + self.jobs[*b].work_h;
        if let Some((first, second)) = pairs.max_by(|a, b| work_h(a).total_cmp(&work_h(b))).filter(|_| is_symmetric) {
            self.jobs[second].follows = 1 << first;
        }
        self.trees.clear();
        self.newest_label.clear();
        self.labels.clear();
    }

    fn extend(&mut self, state: State<K>) {
        self.work += 1;
        self.gave_up |= self.labels.len() > MOST_LABELS || (self.work.is_multiple_of(4096) && self.run.stopped());
        let (left, base) = (state.waiting | state.out, self.jobs.len());
        if left == 0 {
            return self.finish(&state, self.nm[state.here][base]);
        }
        if self.gave_up || !self.is_promising(&state) || self.is_dominated(&state) {
            return;
        }
        let mut nexts: SmallVec<[usize; 16]> = members(left).collect();
        nexts.sort_unstable_by(|a, b| self.nm[state.here][*a].total_cmp(&self.nm[state.here][*b]));
        for next in nexts {
            let Some(after) = self.step(&state, next) else { continue };
            self.path.push(self.jobs[next].job);
            self.extend(after);
            self.path.pop();
        }
    }

    fn step(&mut self, state: &State<K>, next: usize) -> Option<State<K>> {
        let (job, bit, leg_nm, transfer_h) =
            (&self.jobs[next], 1 << next, self.nm[state.here][next], self.instance.plan.transfer_h);
        let arrives = state.hours + leg_nm * self.shift.hours_per_nm;
        let moved = State { here: next, nm: state.nm + leg_nm, out: state.out ^ bit, ..*state };
        if state.out & bit != 0 {
            return Some(State {
                hours: arrives.max(self.ready[next]) + transfer_h,
                working: state.working - job.team,
                ..moved
            });
        }
        let (working, hours) = (state.working + job.team, arrives + transfer_h);
        let crew = state.crew.max(working);
        if job.clashes & state.out != 0
            || job.follows & state.waiting != 0
            || !crew.fits(self.technicians, self.shift.seats)
        {
            return None;
        }
        self.ready[next] = hours + job.work_h;
        Some(State { waiting: state.waiting ^ bit, hours, working, crew, ..moved })
    }

    fn finish(&mut self, state: &State<K>, home_nm: f64) {
        let (nm, crew) = (state.nm + home_nm, state.crew);
        if state.hours + home_nm * self.shift.hours_per_nm <= self.shift.hours + EPSILON && !self.is_beaten(nm, crew) {
            self.front.orders.retain(|order| order.nm < nm || !crew.within(order.crew));
            self.front.orders.push(Order { stops: self.path.clone(), nm, crew });
        }
    }

    fn is_beaten(&self, nm: f64, crew: Crew<K>) -> bool {
        self.front.orders.iter().any(|order| order.nm <= nm + 1e-11 && order.crew.within(crew))
    }

    fn is_promising(&mut self, state: &State<K>) -> bool {
        let (left, base) = (state.waiting | state.out, self.jobs.len());
        let (mut nearest, mut furthest) = (f64::INFINITY, 0.0_f64);
        for job in members(left) {
            nearest = nearest.min(self.least_nm[state.here][job]);
            furthest = furthest.max(self.least_nm[state.here][job] + self.least_nm[job][base]);
        }
        let to_go_nm = furthest.max(nearest + self.tree_nm(left));
        let transfers = f64::from(left.count_ones() + state.waiting.count_ones());
        let busy_h = to_go_nm * self.shift.hours_per_nm + transfers * self.instance.plan.transfer_h;
        if state.hours + busy_h > self.shift.hours + 2.0 * EPSILON
            || self.is_beaten(state.nm + to_go_nm, state.crew)
            || !self.has_time(state)
        {
            return false;
        }
        if state.nm + to_go_nm >= self.limit_nm {
            self.front.complete_below_nm = self.front.complete_below_nm.min(state.nm + to_go_nm);
            return false;
        }
        true
    }

    /// Whether each job, and each two that cannot overlap, can still be done in time.
    fn has_time(&self, state: &State<K>) -> bool {
        let (base, transfer_h, latest) =
            (self.jobs.len(), self.instance.plan.transfer_h, self.shift.hours + 2.0 * EPSILON);
        let leg_h = |from: usize, to: usize| self.least_nm[from][to] * self.shift.hours_per_nm;
        let span_h = |job: usize| self.jobs[job].work_h + 2.0 * transfer_h;
        let mut ends = [0.0; SLOTS];
        for job in members(state.out) {
            ends[job] = self.ready[job].max(state.hours + leg_h(state.here, job)) + transfer_h;
        }
        for job in members(state.waiting) {
            let blockers = members(self.jobs[job].clashes & state.out).map(|other| ends[other] + leg_h(other, job));
            let mut starts = blockers.fold(state.hours + leg_h(state.here, job), f64::max);
            if !state.crew.max(state.working + self.jobs[job].team).fits(self.technicians, self.shift.seats) {
                starts = starts
                    .max(members(state.out).map(|other| ends[other] + leg_h(other, job)).fold(f64::INFINITY, f64::min));
            }
            ends[job] = starts + span_h(job);
        }
        let fits_before = |a: usize, b: usize| {
            self.jobs[a].follows >> b & 1 == 0 && ends[a] + leg_h(a, b) + span_h(b) + leg_h(b, base) <= latest
        };
        members(state.out | state.waiting).all(|job| ends[job] + leg_h(job, base) <= latest)
            && members(state.waiting).all(|a| {
                members(self.jobs[a].clashes & state.waiting & ((1 << a) - 1))
                    .all(|b| fits_before(a, b) || fits_before(b, a))
            })
    }

    /// The least spanning tree of some jobs, and the shortest leg home from any: no path through them is shorter.
    fn tree_nm(&mut self, jobs: u32) -> f64 {
        let (least_nm, base) = (&self.least_nm, self.jobs.len());
        let home_nm = || members(jobs).map(|job| least_nm[job][base]).fold(f64::INFINITY, f64::min);
        *self.trees.entry(jobs).or_insert_with(|| home_nm() + spanning_nm(members(jobs), |a, b| least_nm[a][b]))
    }

    /// Whether an earlier path reached the same stop with the same jobs, no later, longer or more crowded.
    fn is_dominated(&mut self, state: &State<K>) -> bool {
        let fetch =
            |job: usize| self.ready[job].max(state.hours + self.least_nm[state.here][job] * self.shift.hours_per_nm);
        let times: SmallVec<[f64; 7]> = std::iter::once(state.hours).chain(members(state.out).map(fetch)).collect();
        let key = (state.waiting, state.out, state.here as u8);
        let older = self.newest_label.get(&key).copied();
        let mut rivals =
            std::iter::successors(older, |label| self.labels[*label].older).map(|label| &self.labels[label]);
        let is_dominated = rivals.any(|rival| {
            rival.nm <= state.nm + 1e-12
                && rival.crew.within(state.crew)
                && rival.times.iter().zip(&times).all(|(a, b)| *a <= b + 1e-13)
        });
        if !is_dominated {
            self.newest_label.insert(key, self.labels.len());
            self.labels.push(Label { older, nm: state.nm, crew: state.crew, times });
        }
        is_dominated
    }
}
