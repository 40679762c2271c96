//! The best orders of the stops for one set of jobs: all that no other beats in both miles and crew.
//!
//! It is a labelling over the jobs that wait, the teams that are out and the last stop. It goes depth first for a while,
//! which finds orders to prune by, and then stop by stop, so that no label is extended before one that dominates it.

mod bounds;
mod set;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use self::bounds::{Limit, Ways};
pub use self::bounds::{fullest, least_tour_nm};
use self::set::Local;
use crate::crew::Crew;
use crate::instance::Instance;
use crate::parameters::PARAMETERS;
use crate::route::Stops;
use crate::shift::Shift;
use offing_engine::run::Run;
use offing_engine::{EPSILON, effort, members};
use offing_model::sites::Matrix;

/// Sets of jobs are bit masks here. A larger set, like one with too many labels, weakens the proof and not the plan.
pub const MOST_JOBS: usize = 31;
const SLOTS: usize = MOST_JOBS + 2;
const NONE: u32 = u32::MAX;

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
    run: &'a Run,
    /// Those that the set's fetches leave.
    seats: i32,
    jobs: Vec<Local<K>>,
    limits: Vec<Limit>,
    nm: [[f64; SLOTS]; SLOTS],
    ways: Ways,
    limit_nm: f64,
    front: Front<K>,
    labels: Vec<Label<K>>,
    /// For each label in turn, the earliest pick-up of each team that it has out.
    times: Vec<f64>,
    /// The same for the state that is being judged, by job.
    ready: [f64; SLOTS],
    newest_label: FxHashMap<u64, u32>,
    /// For each number of stops made, the labels that are still to be extended.
    open: Vec<Vec<u32>>,
}

#[derive(Clone, Copy)]
struct State<const K: usize> {
    waiting: u32,
    out: u32,
    /// The jobs that the next stop may be for.
    next: u32,
    here: u8,
    hours: f64,
    nm: f64,
    working: Crew<K>,
    crew: Crew<K>,
}

struct Label<const K: usize> {
    state: State<K>,
    /// No trip that begins with it is shorter. It is infinite once the label is dominated.
    least_nm: f64,
    parent: u32,
    /// The label before it with the same jobs and last stop.
    older: u32,
    first_time: u32,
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
            run,
            seats: 0,
            jobs: Vec::new(),
            limits: Vec::new(),
            nm: [[0.0; SLOTS]; SLOTS],
            ways: Ways::default(),
            limit_nm: 0.0,
            front: Front { orders: Vec::new(), complete_below_nm: 0.0 },
            labels: Vec::new(),
            times: Vec::new(),
            ready: [0.0; SLOTS],
            newest_label: FxHashMap::default(),
            open: Vec::new(),
        }
    }

    /// The front of a set, complete at least below `limit_nm`. `None` if it had to be given up.
    pub fn front(&mut self, jobs: &[u16], limit_nm: f64) -> Option<Front<K>> {
        if jobs.len() > MOST_JOBS {
            return None;
        }
        (self.limit_nm, self.front.complete_below_nm) = (limit_nm, f64::INFINITY);
        self.labels.clear();
        self.times.clear();
        self.newest_label.clear();
        self.open.resize(self.open.len().max(2 * jobs.len() + 1), Vec::new());
        self.open.iter_mut().for_each(Vec::clear);
        let is_complete = self.load(jobs).is_none_or(|start| self.label(start));
        let front = Front { orders: std::mem::take(&mut self.front.orders), ..self.front };
        is_complete.then_some(front)
    }

    fn label(&mut self, start: State<K>) -> bool {
        self.admit(start, NONE, 0);
        for count in 1.. {
            let is_deep = count < PARAMETERS.depth_first_labels;
            let mut filled = (0..self.open.len()).filter(|stops| !self.open[*stops].is_empty());
            let Some(stops) = (if is_deep { filled.next_back() } else { filled.next() }) else { break };
            if count == PARAMETERS.depth_first_labels {
                self.ways.tabulate_paths();
            }
            if count % 256 == 0
                && (self.run.stopped() || self.labels.len() * size_of::<Label<K>>() > PARAMETERS.label_bytes)
            {
                return false;
            }
            self.open[stops].pop().into_iter().for_each(|label| self.extend(label, stops));
        }
        true
    }

    fn extend(&mut self, label: u32, stops: usize) {
        let Label { state, least_nm, first_time, .. } = self.labels[label as usize];
        if least_nm == f64::INFINITY || self.is_beaten(least_nm, state.crew) {
            return;
        }
        let legs = &self.nm[usize::from(state.here)];
        let mut nexts: SmallVec<[usize; 16]> = members((state.waiting | state.out) & state.next).collect();
        if self.labels.len() < 4 * PARAMETERS.depth_first_labels {
            nexts.sort_unstable_by(|a, b| legs[*b].total_cmp(&legs[*a]));
        }
        for next in nexts {
            members(state.out)
                .zip(&self.times[first_time as usize..])
                .for_each(|(job, ready)| self.ready[job] = *ready);
            self.step(&state, next).into_iter().for_each(|after| self.admit(after, label, stops + 1));
        }
    }

    fn step(&mut self, state: &State<K>, next: usize) -> Option<State<K>> {
        let (job, bit, transfer_h) = (&self.jobs[next], 1 << next, self.instance.plan.transfer_h);
        let leg_nm = self.nm[usize::from(state.here)][next];
        let arrives = state.hours + leg_nm * self.shift.hours_per_nm;
        let moved = State { here: next as u8, next: u32::MAX, nm: state.nm + leg_nm, out: state.out ^ bit, ..*state };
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

    /// Makes a label of a state that may lead to a wanted order, unless another dominates it.
    fn admit(&mut self, state: State<K>, parent: u32, stops: usize) {
        let (left, here) = (state.waiting | state.out, usize::from(state.here));
        effort::spend(25);
        if left == 0 {
            return self.finish(&state, parent);
        }
        let to_go_nm = self.ways.least_nm(here, left);
        let least_nm = state.nm + to_go_nm;
        if self.is_beaten(least_nm, state.crew) {
            return;
        } else if least_nm >= self.limit_nm {
            self.front.complete_below_nm = self.front.complete_below_nm.min(least_nm);
            return;
        }
        effort::spend(30 + 8 * left.count_ones() as usize);
        members(state.out)
            .for_each(|job| self.ready[job] = self.ready[job].max(state.hours + self.ways.hours[here][job]));
        if !self.has_time(&state, to_go_nm) {
            return;
        }
        let first_time = self.times.len();
        self.times.extend(members(state.out).map(|job| self.ready[job]));
        let (index, (old, new)) = (self.labels.len() as u32, self.times.split_at(first_time));
        let key =
            (u64::from(state.waiting) << 32 | u64::from(state.out)).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(26);
        let newest = self.newest_label.entry(key.wrapping_add(here as u64)).or_insert(NONE);
        let dominates = |a: &State<K>, a_times: &[f64], b: &State<K>, b_times: &[f64]| {
            (a.nm <= b.nm + 1e-12 && a.hours <= b.hours + 1e-13 && a.crew.within(b.crew))
                && a_times.iter().zip(b_times).all(|(a, b)| *a <= b + 1e-13)
        };
        let mut other = *newest;
        while let Some(rival) = self.labels.get_mut(other as usize) {
            let (own, times) = (&rival.state, &old[rival.first_time as usize..][..new.len()]);
            if (own.waiting, own.out, own.here) == (state.waiting, state.out, state.here) {
                if dominates(own, times, &state, new) {
                    return self.times.truncate(first_time);
                } else if dominates(&state, new, own, times) {
                    rival.least_nm = f64::INFINITY;
                }
            }
            other = rival.older;
        }
        let older = std::mem::replace(newest, index);
        self.labels.push(Label { state, least_nm, parent, older, first_time: first_time as u32 });
        self.open[stops].push(index);
    }

    fn finish(&mut self, state: &State<K>, parent: u32) {
        let home_nm = self.nm[usize::from(state.here)][self.jobs.len()];
        let (nm, crew) = (state.nm + home_nm, state.crew);
        if state.hours + home_nm * self.shift.hours_per_nm <= self.shift.hours + EPSILON && !self.is_beaten(nm, crew) {
            let path =
                std::iter::successors(self.labels.get(parent as usize), |own| self.labels.get(own.parent as usize));
            let visited = std::iter::once(state.here).chain(path.map(|label| label.state.here));
            let mut stops: Stops = visited.filter_map(|here| Some(self.jobs.get(usize::from(here))?.job)).collect();
            stops.reverse();
            self.front.orders.retain(|order| order.nm < nm || !crew.within(order.crew));
            self.front.orders.push(Order { stops, nm, crew });
        }
    }

    fn is_beaten(&self, nm: f64, crew: Crew<K>) -> bool {
        self.front.orders.iter().any(|order| order.nm <= nm + 1e-11 && order.crew.within(crew))
    }
}
