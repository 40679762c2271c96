//! What holds for the trips of one class in one of its free periods, whatever the duals are: the jobs that they can
//! serve and when, the legs that they need, and which resources bind.

use super::super::PROOF;
use crate::instance::{BASE, Class, Instance, Job};
use crate::ready_time::ReadyTime;
use crate::timing::Period;
use offing_engine::EPSILON;

/// How many of a job's amounts the relaxation carries: those that fill the vessel soonest.
pub const LOADS: usize = 2;
/// Limits that are derived by other sums than a trip's own are this much wider.
const SLACK_H: f64 = 1e-7;

/// Stops are the jobs, and after them the base.
pub struct Network<'a> {
    pub instance: &'a Instance<'a>,
    /// Its place among the networks, and that of its class among the classes.
    pub number: usize,
    pub index: usize,
    pub class: &'a Class,
    /// When a trip's time in port can begin, when it can leave, and when it is back at the latest.
    pub free: f64,
    pub first_departure: f64,
    pub last_departure: f64,
    pub last_return: f64,
    /// The place from which a trip sets out, the shortest ways from there, and its time in port before any loading.
    origin: usize,
    pub outward_nm: &'a [f64],
    pub turnaround_h: f64,
    /// For each job, the periods in which its service can start. There are none if it cannot be served.
    pub windows: Vec<Vec<(f64, f64)>>,
    /// For each job, whether a trip can be there before its first window.
    may_wait: Vec<bool>,
    pub servable: Vec<usize>,
    /// The least hours of the leg between two stops, or infinity if no best schedule needs it.
    hours: Vec<f64>,
    /// For each stop, the nearest that can come before it, and the base.
    pub nearest_before: Vec<Vec<u32>>,
    /// No order has a window or a call of its own to keep to, and every leg is as long either way.
    pub is_symmetric: bool,
    /// The amounts that can overload a trip, the tightest first.
    pub cells: Vec<usize>,
    /// Some jobs have their own times in port, or are ready later than others.
    pub varies_in_port: bool,
    /// About how many stops a trip has room for: by its backloads, by its deliveries, and by the clock.
    pub stops_by_load: [f64; 2],
    pub stops_by_time: f64,
    /// The mean share of the period in which a job can start. It is 1 if only the period's ends limit them.
    pub openness: f64,
}

impl<'a> Network<'a> {
    /// One for each class and free period in which it can serve a job.
    pub fn all(instance: &'a Instance) -> impl Iterator<Item = Self> {
        let classes = instance.classes.iter().enumerate();
        let periods = classes.flat_map(|(index, class)| class.periods().map(move |period| (index, period)));
        let networks = periods.filter_map(|(index, period)| Self::new(instance, index, period));
        networks.enumerate().map(|(number, network)| Self { number, ..network })
    }

    fn new(instance: &'a Instance, index: usize, period: Period) -> Option<Self> {
        let (class, jobs) = (&instance.classes[index], &instance.jobs);
        let under_way = class.under_way.as_deref();
        let outward_nm = under_way.map_or(&instance.outward_nm, |trip| &trip.onward_nm);
        let departure = |job: &Job| match under_way {
            Some(trip) => trip.free,
            None => instance.way_out(class, job).0.max(period.from + instance.turnaround_h + job.loading_h),
        };
        let arrival = |job: &Job| departure(job) + outward_nm[job.place] * class.h_per_nm - SLACK_H;
        let last_return = period.to.min(instance.due(class));
        let windows = Vec::from_iter(jobs.iter().map(|job| windows(instance, class, job, arrival(job), last_return)));
        let servable = Vec::from_iter((0..jobs.len()).filter(|job| !windows[*job].is_empty()));
        let own = || servable.iter().map(|job| &jobs[*job]);
        let free = own().map(|job| job.ready).reduce(f64::min)?.max(period.from);
        let mut network = Self {
            instance,
            number: 0,
            index,
            class,
            free: under_way.map_or(free, |trip| trip.free),
            first_departure: own().map(departure).fold(f64::INFINITY, f64::min),
            last_departure: under_way.map_or(last_return, |trip| trip.free),
            last_return,
            origin: under_way.map_or(BASE, |trip| trip.place),
            outward_nm,
            turnaround_h: if under_way.is_some() { 0.0 } else { instance.turnaround_h },
            varies_in_port: under_way.is_none() && own().any(|job| job.loading_h > 0.0 || job.ready > free),
            may_wait: jobs
                .iter()
                .zip(&windows)
                .map(|(job, own)| own.first().is_some_and(|own| own.0 > arrival(job)))
                .collect(),
            windows,
            servable,
            hours: vec![f64::INFINITY; (jobs.len() + 1).pow(2)],
            nearest_before: Vec::new(),
            is_symmetric: false,
            cells: Vec::new(),
            stops_by_load: [f64::INFINITY; 2],
            stops_by_time: f64::INFINITY,
            openness: 1.0,
        };
        network.add_legs();
        network.nearest_before = (0..=jobs.len()).map(|stop| network.shortlist(stop)).collect();
        network.measure();
        let is_even = |a: usize| (0..a).all(|b| network.hours(a, b) == network.hours(b, a));
        network.is_symmetric =
            network.openness >= 1.0 - 1e-6 && jobs.iter().all(|job| !job.one_call) && (0..=jobs.len()).all(is_even);
        Some(network)
    }

    #[inline]
    pub fn base(&self) -> usize {
        self.windows.len()
    }

    #[inline]
    pub fn place(&self, stop: usize) -> usize {
        self.instance.jobs.get(stop).map_or(BASE, |job| job.place)
    }

    #[inline]
    pub fn nm(&self, from: usize, to: usize) -> f64 {
        self.instance.nm.get(self.instance.jobs.get(from).map_or(self.origin, |job| job.place), self.place(to))
    }

    #[inline]
    pub fn hours(&self, from: usize, to: usize) -> f64 {
        self.hours[from * (self.base() + 1) + to]
    }

    /// The first and the last moment at which a job can start.
    pub fn window(&self, job: usize) -> (f64, f64) {
        (self.windows[job][0].0, self.windows[job][self.windows[job].len() - 1].1)
    }

    /// Whether a trip looks to have time and room for all jobs, so that only their number limits it.
    pub fn is_roomy(&self) -> bool {
        self.most_stops() >= self.servable.len() as f64 && self.openness >= PROOF.narrow_windows
    }

    pub fn most_stops(&self) -> f64 {
        self.stops_by_load.into_iter().fold(self.stops_by_time, f64::min).min(self.servable.len() as f64)
    }

    /// Whether two jobs overload any trip that has both.
    pub fn are_too_much(&self, a: &Job, b: &Job) -> bool {
        let mut sums = a.amounts.iter().zip(&b.amounts).map(|(a, b)| a + b).zip(&self.class.room);
        a.is_delivery == b.is_delivery && sums.any(|(sum, room)| sum > room + EPSILON)
    }

    fn add_legs(&mut self) {
        let (instance, class, base) = (self.instance, self.class, self.base());
        let stops = Vec::from_iter(self.servable.iter().copied().chain([base]));
        let (opens_call, ends_call, next_required) = self.whole_calls();
        for (from, to) in stops.iter().flat_map(|from| stops.iter().map(move |to| (*from, *to))) {
            let is_needed = match (instance.jobs.get(from), instance.jobs.get(to)) {
                _ if from == to => false,
                (Some(a), Some(b)) if self.are_too_much(a, b) => false,
                (Some(a), Some(b)) if a.place == b.place => {
                    !self.may_go_first(to, from) && next_required[from].is_none_or(|next| !self.may_go_first(next, to))
                }
                (Some(_), Some(b)) if b.has_had_its_call => false,
                _ => ends_call[from] && opens_call[to],
            };
            if !is_needed {
                continue;
            }
            let soonest =
                instance.jobs.get(from).map_or(self.first_departure, |job| self.window(from).0 + job.span.busy_h);
            let (latest, nm) = (if to == base { self.last_return } else { self.window(to).1 }, self.nm(from, to));
            let mut hours = nm * class.h_per_nm;
            if soonest + hours <= latest + SLACK_H && !instance.problem.plan.rough_seas.is_empty() {
                let leaving = ReadyTime::leaving(soonest, (latest - hours + SLACK_H).max(soonest));
                hours = hours.max(instance.sail(class, &leaving, nm).least_hours() - SLACK_H);
            }
            if soonest + hours <= latest + SLACK_H {
                self.hours[from * (base + 1) + to] = hours;
            }
        }
    }

    fn shortlist(&self, stop: usize) -> Vec<u32> {
        let mut before = Vec::from_iter(self.servable.iter().filter(|from| self.hours(**from, stop).is_finite()));
        if stop != self.base() {
            let nearer = |a: &&usize, b: &&usize| self.nm(**a, stop).total_cmp(&self.nm(**b, stop));
            if before.len() > PROOF.shortlist {
                before.select_nth_unstable_by(PROOF.shortlist, nearer);
                before.truncate(PROOF.shortlist);
            }
            before.sort_by(nearer);
        }
        before.into_iter().chain([&self.base()]).map(|from| *from as u32).collect()
    }

    /// The canonical order within a call. Whether `first` can swap with `second`, when it comes straight after it,
    /// at no loss: the load in between is no more, and both are done as soon. Swaps end, since they sort by a key.
    fn may_go_first(&self, first: usize, second: usize) -> bool {
        let jobs = &self.instance.jobs;
        let key = |job: usize| {
            let (opens, closes) = self.window(job);
            // The way home limits the end of every job alike, so rounding must not tell them apart.
            let fine = |moment: f64| (moment * 1e10).round() as i64;
            (!jobs[job].is_delivery, fine(closes + jobs[job].span.busy_h), self.may_wait[job].then(|| fine(opens)), job)
        };
        let (own, other) = (key(first), key(second));
        let is_plain = self.windows[first].len() == 1 && self.windows[second].len() == 1;
        let are_alike =
            self.windows[first] == self.windows[second] && jobs[first].span.busy_h == jobs[second].span.busy_h;
        own < other && own.1 <= other.1 && own.2 <= other.2 && (is_plain || are_alike)
    }

    /// For each stop, whether a call can open with it and end with it, and the next job that the call must serve.
    /// They are known where a place takes one call and all its jobs have a canonical order.
    fn whole_calls(&self) -> (Vec<bool>, Vec<bool>, Vec<Option<usize>>) {
        let (jobs, stops) = (&self.instance.jobs, self.base() + 1);
        let (mut opens, mut ends, mut next) = (vec![true; stops], vec![true; stops], vec![None; stops]);
        for call in self.instance.calls.iter().filter(|call| call.first().is_some_and(|job| jobs[*job].one_call)) {
            let (mut own, missed): (Vec<usize>, Vec<_>) = call.iter().partition(|job| !self.windows[**job].is_empty());
            let is_required = |job: &usize| jobs[*job].penalty.is_none();
            let rank = |job: &usize| own.iter().filter(|other| self.may_go_first(**other, *job)).count();
            let ranks = Vec::from_iter(own.iter().map(rank));
            if missed.iter().any(is_required) {
                own.iter().for_each(|job| opens[*job] = false);
            } else if ranks.iter().sum::<usize>() == own.len() * own.len().saturating_sub(1) / 2 {
                own.clone().into_iter().zip(ranks).for_each(|(job, rank)| own[rank] = job);
                for (rank, job) in own.iter().copied().enumerate() {
                    next[job] = own[rank + 1..].iter().copied().find(is_required);
                    (opens[job], ends[job]) = (!own[..rank].iter().any(is_required), next[job].is_none());
                }
            }
        }
        (opens, ends, next)
    }

    fn measure(&mut self) {
        let (instance, class, count) = (self.instance, self.class, self.servable.len() as f64);
        let jobs = || self.servable.iter().map(|job| &instance.jobs[*job]);
        let holds = |cell: usize| {
            let total =
                |way: bool| jobs().filter(|job| job.is_delivery == way).map(|job| job.amounts[cell]).sum::<f64>();
            [false, true].map(|is_delivery| total(is_delivery) / (class.room[cell] + EPSILON / 2.0))
        };
        let mut cells = Vec::from_iter((0..class.room.len()).map(|cell| (cell, holds(cell))));
        cells.retain(|(_, holds)| holds[0] + holds[1] > 1.0);
        cells.sort_by(|a, b| b.1[0].max(b.1[1]).total_cmp(&a.1[0].max(a.1[1])));
        let stops_by_load = [0, 1].map(|way| count / cells.iter().map(|(_, holds)| holds[way]).fold(0.0, f64::max));

        let mean = |value: &dyn Fn(usize) -> f64| self.servable.iter().map(|job| value(*job)).sum::<f64>() / count;
        let trunk_h =
            |job: usize| (self.outward_nm[self.place(job)] + instance.homeward_nm[self.place(job)]) * class.h_per_nm;
        let step_h = |job: usize| {
            let elsewhere = self.servable.iter().filter(|other| self.place(**other) != self.place(job));
            let nearest_nm = elsewhere.map(|other| self.nm(job, *other)).reduce(f64::min).unwrap_or(0.0);
            let share = PROOF.usual_detour / instance.calls[self.place(job)].len() as f64;
            instance.jobs[job].span.busy_h + share * nearest_nm * class.h_per_nm
        };
        let period_h = self.last_return - self.first_departure;
        let stops_by_time = 1.0 + (period_h.min(class.max_trip_h) - mean(&trunk_h)).max(0.0) / (mean(&step_h) + 1e-9);
        let openness = mean(&|job| {
            let open_h: f64 = self.windows[job].iter().map(|(opens, closes)| closes - opens).sum();
            ((open_h + 1e-5) / (period_h - trunk_h(job) - instance.jobs[job].span.busy_h).max(1e-9)).min(1.0)
        });
        self.cells = cells.into_iter().map(|(cell, _)| cell).collect();
        (self.stops_by_load, self.stops_by_time, self.openness) = (stops_by_load, stops_by_time, openness);
    }
}

/// The periods in which a job can start, on a trip that is there no sooner than `from`.
fn windows(instance: &Instance, class: &Class, job: &Job, mut from: f64, last_return: f64) -> Vec<(f64, f64)> {
    let last = last_return - instance.homeward_nm[job.place] * class.h_per_nm - job.span.busy_h + SLACK_H;
    let mut windows = Vec::new();
    if instance.may_serve(class, job) {
        while let Some((opens, closes)) = instance.start_window(class, job, from).filter(|window| window.0 <= last) {
            windows.push((opens, closes.min(last)));
            from = closes + 2.0 * EPSILON + closes.abs() * f64::EPSILON;
            if from > last {
                break;
            }
        }
    }
    windows
}
