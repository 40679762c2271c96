//! Completion bounds for the sequencer: the miles still to sail, and whether the work still fits the day.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{SLOTS, Sequencer, State};
use crate::crew::Crew;
use crate::instance::Instance;
use crate::shift::Shift;
use offing_engine::{EPSILON, effort, members};
use offing_model::sites::Matrix;

/// The table of paths has a row for each subset, which is too many past this many jobs.
const MOST_TABULATED: usize = 14;

/// The shortest ways between the jobs of a set, the base and the start.
pub struct Ways {
    count: usize,
    nm: [[f64; SLOTS]; SLOTS],
    pub hours: [[f64; SLOTS]; SLOTS],
    trees: FxHashMap<u32, f64>,
    /// For each subset and job, the shortest path from the job through the subset to the base. It may be empty.
    paths: Vec<f64>,
}

/// A skill, or the seats, of which the set's teams together want more than there is.
pub struct Limit {
    heads: [f64; SLOTS],
    most: f64,
    /// Teams are fetched one at a time, so in the last hours at the farm these person-hours are idle.
    last_h: f64,
    idle: f64,
}

impl Default for Ways {
    fn default() -> Self {
        let table = [[0.0; SLOTS]; SLOTS];
        Self { count: 0, nm: table, hours: table, trees: FxHashMap::default(), paths: Vec::new() }
    }
}

impl Ways {
    pub fn load(&mut self, count: usize, hours_per_nm: f64, nm: impl Fn(usize, usize) -> f64) {
        for (a, b) in (0..count + 2).flat_map(|a| (0..=count).map(move |b| (a, b))) {
            (self.nm[a][b], self.hours[a][b]) = (nm(a, b), nm(a, b) * hours_per_nm);
        }
        self.count = count;
        self.trees.clear();
        self.paths.clear();
    }

    /// By the dynamic program of Held and Karp (1962). It pays only for a set that has many labels.
    pub fn tabulate_paths(&mut self) {
        let count = self.count;
        if count > MOST_TABULATED {
            return;
        }
        effort::spend((count * count / 4) << count);
        self.paths.extend((0..count).map(|from| self.nm[from][count]));
        self.paths.resize(count << count, f64::INFINITY);
        let into: Vec<f64> = (0..count * count).map(|index| self.nm[index % count][index / count]).collect();
        for subset in 1..1_u32 << count {
            for next in members(subset) {
                let rest = self.paths[(subset ^ 1 << next) as usize * count + next];
                let row = self.paths[subset as usize * count..][..count].iter_mut().zip(&into[next * count..]);
                row.for_each(|(least, leg)| *least = if leg + rest < *least { leg + rest } else { *least });
            }
        }
    }

    /// No way from `here` through the jobs that are `left` to the base is shorter.
    pub fn least_nm(&mut self, here: usize, left: u32) -> f64 {
        let (nm, base) = (&self.nm, self.count);
        if let Some(path) = self.paths.get(left as usize * base + here).filter(|_| here < base) {
            return *path;
        }
        effort::spend(40);
        let (mut nearest, mut furthest) = (f64::INFINITY, 0.0_f64);
        for job in members(left) {
            nearest = nearest.min(nm[here][job]);
            furthest = furthest.max(nm[here][job] + nm[job][base]);
        }
        let home_nm = || members(left).map(|job| nm[job][base]).fold(f64::INFINITY, f64::min);
        let tree_nm = self.trees.entry(left).or_insert_with(|| home_nm() + spanning_nm(members(left), |a, b| nm[a][b]));
        furthest.max(nearest + *tree_nm)
    }
}

impl<const K: usize> Sequencer<'_, K> {
    pub(super) fn find_limits(&mut self) {
        self.limits.clear();
        for skill in (0..self.instance.plan.skills_needed).map(Some).chain([None]) {
            let of = |crew: Crew<K>| skill.map_or(crew.heads(), |skill| i32::from(crew.0[skill]));
            let (teams, there) = (self.jobs.iter().map(|job| of(job.team)), of(self.technicians).min(self.seats));
            if teams.clone().sum::<i32>() > there {
                let most = f64::from(fullest(teams.clone(), there));
                let mut limit = Limit { heads: [0.0; SLOTS], most, last_h: 0.0, idle: 0.0 };
                limit.heads.iter_mut().zip(teams).for_each(|(heads, own)| *heads = f64::from(own));
                let (mut largest, mut ashore) = (limit.heads, most);
                largest[..self.jobs.len()].sort_unstable_by(|a, b| b.total_cmp(a));
                for heads in largest.into_iter().take_while(|heads| *heads > 0.0) {
                    ashore -= heads;
                    let transfer_h = if ashore > 0.0 { self.instance.plan.transfer_h } else { break };
                    (limit.last_h, limit.idle) = (limit.last_h + transfer_h, limit.idle + transfer_h * ashore);
                }
                self.limits.push(limit);
            }
        }
    }

    /// Whether the vessel's own hours, each job, the person-hours of all, and each two jobs that cannot overlap still
    /// fit in the day.
    pub(super) fn has_time(&self, state: &State<K>, to_go_nm: f64) -> bool {
        let (base, transfer_h, latest) =
            (self.jobs.len(), self.instance.plan.transfer_h, self.shift.hours + 2.0 * EPSILON);
        let (leg_h, here) = (&self.ways.hours, usize::from(state.here));
        let (mut ends, mut home_h, mut first_end) = ([0.0; SLOTS], f64::INFINITY, f64::INFINITY);
        let mut busy_h = to_go_nm * self.shift.hours_per_nm;
        for job in members(state.out) {
            (ends[job], busy_h) = (self.ready[job] + transfer_h, busy_h + transfer_h);
            (home_h, first_end) = (lesser(home_h, leg_h[job][base]), lesser(first_end, ends[job]));
            if ends[job] + leg_h[job][base] > latest {
                return false;
            }
        }
        for index in members(state.waiting) {
            let job = &self.jobs[index];
            let blockers = members(job.clashes & state.out).map(|other| ends[other] + leg_h[other][index]);
            let mut starts = blockers.fold(state.hours + leg_h[here][index], greater);
            if starts < first_end && !state.crew.max(state.working + job.team).fits(self.technicians, self.seats) {
                starts = first_end;
            }
            (ends[index], home_h) = (starts + job.span_h, lesser(home_h, leg_h[index][base]));
            busy_h += if job.stays { job.span_h } else { 2.0 * transfer_h };
            if ends[index] + leg_h[index][base] > latest {
                return false;
            }
        }
        let closes = latest - home_h;
        let has_hands = |limit: &Limit| {
            let (mut needed, mut shortest_h, mut unusable) = (0.0, f64::INFINITY, 0.0);
            for job in members(state.waiting).filter(|job| limit.heads[*job] > 0.0) {
                (needed, shortest_h) =
                    (needed + limit.heads[job] * self.jobs[job].span_h, lesser(shortest_h, self.jobs[job].span_h));
            }
            for job in members(state.out) {
                needed += limit.heads[job] * (ends[job] - state.hours);
                unusable += if closes - ends[job] < shortest_h { limit.heads[job] * (closes - ends[job]) } else { 0.0 };
            }
            let idle = if closes - state.hours >= limit.last_h { limit.idle } else { 0.0 };
            shortest_h == f64::INFINITY
                || needed + greater(unusable, idle) <= limit.most * (closes - state.hours) + 1e-6
        };
        let fits_before = |a: usize, b: usize| {
            self.jobs[a].follows >> b & 1 == 0 && ends[a] + leg_h[a][b] + self.jobs[b].span_h + leg_h[b][base] <= latest
        };
        state.hours + busy_h <= latest
            && self.limits.iter().all(has_hands)
            && members(state.waiting).all(|a| {
                members(self.jobs[a].clashes & state.waiting & ((1 << a) - 1))
                    .all(|b| fits_before(a, b) || fits_before(b, a))
            })
    }
}

/// As `min` and `max`, without their care for what is not a number.
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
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
