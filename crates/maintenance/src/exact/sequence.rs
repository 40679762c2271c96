//! The best orders of the stops for one set of jobs: all that no other beats in both miles and crew.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::crew::Crew;
use crate::instance::Instance;
use crate::parameters::PARAMETERS;
use crate::plan::BASE;
use crate::route::Stops;
use crate::shift::Shift;
use offing_engine::run::Run;
use offing_engine::{EPSILON, effort, members};
use offing_model::sites::Matrix;

/// Sets of jobs are bit masks here. A larger set, like one with too many labels, ends the proof and not the plan.
pub const MOST_JOBS: usize = 31;
const SLOTS: usize = MOST_JOBS + 2;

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

/// Holds its tables from one set to the next, to spare allocations. After the jobs come the base and the start.
pub struct Sequencer<'a, const K: usize> {
    instance: &'a Instance<'a, K>,
    shortest: &'a Matrix,
    shift: &'a Shift<K>,
    /// The most of each skill on any like shift, so that a front serves them all.
    technicians: Crew<K>,
    /// Those that the set's fetches leave.
    seats: i32,
    limits: Vec<Limit>,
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
    work: u64,
}

struct Local<const K: usize> {
    job: u16,
    work_h: f64,
    /// Nobody, if another vessel brought them.
    team: Crew<K>,
    stays: bool,
    /// The jobs that cannot be out with it.
    clashes: u32,
    /// The jobs that are fetched before it is dropped off.
    follows: u32,
}

/// A skill, or the seats, of which the set's teams together want more than there is.
struct Limit {
    heads: [f64; SLOTS],
    most: f64,
}

#[derive(Clone, Copy)]
struct State<const K: usize> {
    waiting: u32,
    out: u32,
    here: usize,
    /// The jobs that the next stop may be for.
    next: u32,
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
pub fn least_tour_nm<const K: usize>(instance: &Instance<K>, shortest: &Matrix, shift: &Shift<K>, jobs: &[u16]) -> f64 {
    effort::spend(100 + 4 * jobs.len().pow(2));
    let jobs = || jobs.iter().map(|job| &instance.jobs[usize::from(*job)]);
    let out_nm = jobs().map(|job| shift.out_nm(job)).fold(f64::INFINITY, f64::min);
    let back_nm = jobs().map(|job| job.back_nm).fold(f64::INFINITY, f64::min);
    let furthest_nm = jobs().map(|job| shift.out_nm(job) + job.back_nm).fold(0.0, f64::max);
    furthest_nm.max(out_nm + back_nm + spanning_nm(jobs().map(|job| job.place), |a, b| shortest.get(a, b)))
}

/// The most of `there` that some of the teams can take up at once.
pub fn fullest(teams: impl Iterator<Item = i32>, there: i32) -> i32 {
    let Some(cap) = u32::try_from(there).ok().filter(|cap| *cap < 127) else { return there };
    let sums = teams.filter(|heads| *heads <= there).fold(1_u128, |sums, heads| sums | sums << heads);
    (sums & ((2 << cap) - 1)).ilog2() as i32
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
    pub fn new(
        instance: &'a Instance<K>,
        shortest: &'a Matrix,
        shift: &'a Shift<K>,
        technicians: Crew<K>,
        run: &'a Run,
    ) -> Self {
        Self {
            instance,
            shortest,
            shift,
            technicians,
            seats: 0,
            limits: Vec::new(),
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
        (self.limit_nm, self.front.complete_below_nm, self.gave_up) = (limit_nm, f64::INFINITY, jobs.len() > MOST_JOBS);
        if !self.gave_up
            && let Some(start) = self.load(jobs)
        {
            self.extend(start);
        }
        let front = Front { orders: std::mem::take(&mut self.front.orders), ..self.front };
        (!self.gave_up).then_some(front)
    }

    /// The state before the first stop, unless the set is plainly too much.
    fn load(&mut self, set: &[u16]) -> Option<State<K>> {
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
            (self.nm[a][b], self.least_nm[a][b]) =
                (instance.nm.get(place(a), place(b)), self.shortest.get(place(a), place(b)));
            is_reversible &= (self.nm[a][b] - instance.nm.get(place(b), place(a))).abs() < 1e-12;
        }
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
            self.jobs.push(Local { job: set[index], work_h: job.work_h, team, stays: job.stays, clashes, follows: 0 });
            self.ready[index] = job.ready.unwrap_or(0.0) - self.shift.opens;
        }
        // Sailed backwards, a trip is as long and as quick, so the order of one clashing pair is free to choose.
        let pairs = (0..count).flat_map(|a| members(self.jobs[a].clashes).map(move |b| (a, b)));
        let work_h = |(a, b): &(usize, usize)| self.jobs[*a].work_h + self.jobs[*b].work_h;
        if let Some((first, second)) = pairs.max_by(|a, b| work_h(a).total_cmp(&work_h(b))).filter(|_| is_reversible) {
            self.jobs[second].follows = 1 << first;
        }
        self.trees.clear();
        self.newest_label.clear();
        self.labels.clear();
        self.find_limits();

        // Where the crew is free and the seats hold any, the orders differ only in their miles.
        let is_given = self.shift.has_free_crew && self.technicians.heads() <= self.seats;
        let least = if is_given { self.technicians } else { start.crew };
        let crew = members(waiting).fold(least, |crew, index| crew.max(jobs[index].team));
        let next = start.stays_for.map_or(Some(u32::MAX), |job| Some(1 << set.iter().position(|own| *own == job)?))?;
        let first = State { waiting, out, here: count + 1, next, hours: 0.0, nm: 0.0, working: start.working, crew };
        crew.fits(self.technicians, self.seats).then_some(first)
    }

    fn find_limits(&mut self) {
        self.limits.clear();
        for skill in (0..self.instance.plan.skills_needed).map(Some).chain([None]) {
            let of = |crew: Crew<K>| skill.map_or(crew.heads(), |skill| i32::from(crew.0[skill]));
            let (teams, there) = (self.jobs.iter().map(|job| of(job.team)), of(self.technicians).min(self.seats));
            if teams.clone().sum::<i32>() > there {
                let mut heads = [0.0; SLOTS];
                heads.iter_mut().zip(teams.clone()).for_each(|(heads, own)| *heads = f64::from(own));
                self.limits.push(Limit { heads, most: f64::from(fullest(teams, there)) });
            }
        }
    }

    fn extend(&mut self, state: State<K>) {
        self.work += 1;
        self.gave_up |=
            self.labels.len() > PARAMETERS.most_labels || (self.work.is_multiple_of(1024) && self.run.stopped());
        let (left, base) = (state.waiting | state.out, self.jobs.len());
        effort::spend(40 + 12 * left.count_ones() as usize);
        if left == 0 {
            return self.finish(&state, self.nm[state.here][base]);
        }
        if self.gave_up || !self.is_promising(&state) || self.is_dominated(&state) {
            return;
        }
        let mut nexts: SmallVec<[usize; 16]> = members(left & state.next).collect();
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
        let moved = State { here: next, next: u32::MAX, nm: state.nm + leg_nm, out: state.out ^ bit, ..*state };
        if state.out & bit != 0 {
            return Some(State {
                hours: arrives.max(self.ready[next]) + transfer_h,
                working: state.working - job.team,
                ..moved
            });
        }
        let (working, hours) = (state.working + job.team, arrives + transfer_h);
        let crew = state.crew.max(working);
        if job.clashes & state.out != 0 || job.follows & state.waiting != 0 || !crew.fits(self.technicians, self.seats)
        {
            return None;
        }
        self.ready[next] = hours + job.work_h;
        let next = if job.stays { bit } else { u32::MAX };
        Some(State { waiting: state.waiting ^ bit, next, hours, working, crew, ..moved })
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
        let stays_h: f64 =
            members(state.waiting).map(|job| &self.jobs[job]).filter(|job| job.stays).map(|job| job.work_h).sum();
        let busy_h = to_go_nm * self.shift.hours_per_nm + transfers * self.instance.plan.transfer_h + stays_h;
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

    /// Whether each job, each two that cannot overlap, and the person-hours of all still fit in the day.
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
            if !state.crew.max(state.working + self.jobs[job].team).fits(self.technicians, self.seats) {
                starts = starts
                    .max(members(state.out).map(|other| ends[other] + leg_h(other, job)).fold(f64::INFINITY, f64::min));
            }
            ends[job] = starts + span_h(job);
        }
        let fits_before = |a: usize, b: usize| {
            self.jobs[a].follows >> b & 1 == 0 && ends[a] + leg_h(a, b) + span_h(b) + leg_h(b, base) <= latest
        };
        let left = state.out | state.waiting;
        let closes = latest - members(left).map(|job| leg_h(job, base)).fold(f64::INFINITY, f64::min);
        let has_hands = |limit: &Limit| {
            let working: f64 = members(state.out).map(|job| limit.heads[job] * (ends[job] - state.hours)).sum();
            let to_do: f64 = members(state.waiting).map(|job| limit.heads[job] * span_h(job)).sum();
            working + to_do <= limit.most * (closes - state.hours) + 1e-6
        };
        members(left).all(|job| ends[job] + leg_h(job, base) <= latest)
            && self.limits.iter().all(has_hands)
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
