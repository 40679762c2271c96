//! The ways to ruin a draft, and the one way to rebuild it.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::draft::Draft;
use crate::instance::Instance;
use crate::route::{Insertion, Route, Tolls};
use offing_engine::Rng;

/// The most jobs that a move picks one by one, to remove or to try again.
const MOST_PICKED: usize = 12;
const NEIGHBOURS: usize = 40;
/// The chance that a rebuild overlooks a trip, so that it does not always make the same choice.
const BLINK: f64 = 0.04;

#[derive(Clone, Copy)]
pub enum Ruin {
    RandomJobs,
    NearbyJobs,
    /// Some jobs from each of a few trips that pass close to one another.
    NearbyTrips,
    WholeTrips,
    /// A few trips of one day, which compete for its technicians.
    OneDay,
    /// A trip goes to another shift, and a trip from there comes back.
    SwapShifts,
    /// Two trips swap their ends, from a moment at which neither has a team out.
    SwapEnds,
}

pub const RUINS: [Ruin; 7] = [
    Ruin::RandomJobs,
    Ruin::NearbyJobs,
    Ruin::NearbyTrips,
    Ruin::WholeTrips,
    Ruin::OneDay,
    Ruin::SwapShifts,
    Ruin::SwapEnds,
];

pub struct Moves<'a, const K: usize> {
    instance: &'a Instance<'a, K>,
    /// What a usual decision is worth: about the cost of a trip.
    pub stake: f64,
    /// For each job, what it loses by missing its best day.
    urgency: Vec<f64>,
    /// For each job, the nearest jobs from itself on. Filled in on first use.
    neighbours: Vec<Vec<usize>>,
}

/// The leanings of one rebuild.
struct Mood<const K: usize> {
    tolls: Tolls<K>,
    /// The share of a new trip's cost that its first job has to bear.
    opening_share: f64,
    blink: f64,
}

impl<'a, const K: usize> Moves<'a, K> {
    pub fn new(instance: &'a Instance<K>) -> Self {
        let jobs = 0..instance.jobs.len();
        let rate = median(instance.shifts.iter().map(|shift| shift.cost_per_nm));
        let trip_cost = rate * median(instance.jobs.iter().map(|job| job.out_nm + job.back_nm));
        let stake = trip_cost.max(0.2 * median(jobs.clone().map(|job| instance.best_revenue(job)))).max(1e-6);
        let mean_revenue = |job| {
            (0..instance.days.len()).map(|day| instance.revenue(job, day)).sum::<f64>() / instance.days.len() as f64
        };
        let urgency = jobs.map(|job| instance.best_revenue(job) - 0.9 * mean_revenue(job)).collect();
        Self { instance, stake, urgency, neighbours: vec![Vec::new(); instance.jobs.len()] }
    }

    /// Tries every undone job once, the most urgent first, for as long as `goes_on`.
    pub fn fill(&self, draft: &mut Draft<K>, rng: &mut Rng, goes_on: impl Fn() -> bool) {
        let mut jobs = std::mem::take(&mut draft.undone);
        jobs.sort_by_key(|job| {
            (!self.instance.jobs[*job].required, std::cmp::Reverse(self.urgency[*job].max(0.0).to_bits()))
        });
        let mood =
            Mood { tolls: Tolls { per_head: [0.0; K], per_hour: 0.02 * self.stake }, opening_share: 0.5, blink: 0.0 };
        for job in jobs {
            if !(goes_on() && self.insert(draft, job, &mood, rng)) {
                draft.undone.push(job);
            }
        }
        self.cancel_losses(draft);
    }

    pub fn apply(&mut self, ruin: Ruin, draft: &mut Draft<K>, rng: &mut Rng) {
        let undone_before = draft.undone.len();
        let seed = rng.random_range(0..self.instance.jobs.len());
        self.find_neighbours(seed);
        if !draft.routes.is_empty() {
            self.ruin(ruin, seed, draft, rng);
        }
        let mut jobs = draft.undone.split_off(undone_before);
        let is_due = |job: &mut usize| {
            self.instance.jobs[*job].required
                || self.neighbours[seed][..].iter().take(MOST_PICKED).any(|near| near == job)
        };
        jobs.extend(draft.undone.extract_if(.., is_due).take(2 * MOST_PICKED));
        for _ in 0..draft.undone.len().min(MOST_PICKED / 2) {
            jobs.push(draft.undone.swap_remove(rng.random_range(0..draft.undone.len())));
        }
        self.order(&mut jobs, rng);
        let strength = if rng.random_bool(0.2) { 8.0 } else { 1.0 };
        let mut toll =
            |most: f64| if rng.random_bool(0.5) { strength * most * self.stake * rng.random::<f64>() } else { 0.0 };
        let tolls = Tolls { per_head: [toll(0.03); K], per_hour: toll(0.1) };
        let mood = Mood { tolls, opening_share: (1.5 * rng.random::<f64>()).min(1.0), blink: BLINK };
        for job in jobs {
            if !self.insert(draft, job, &mood, rng) {
                draft.undone.push(job);
            }
        }
        self.cancel_losses(draft);
    }

    fn ruin(&self, ruin: Ruin, seed: usize, draft: &mut Draft<K>, rng: &mut Rng) {
        let (instance, nearby) = (self.instance, &self.neighbours[seed]);
        let count = rng.random_range(1..=MOST_PICKED.min(instance.jobs.len()));
        let trips = rng.random_range(1..=3);
        let gone: Vec<usize> = match ruin {
            Ruin::RandomJobs => (0..count.div_ceil(2)).map(|_| rng.random_range(0..instance.jobs.len())).collect(),
            Ruin::NearbyJobs => nearby.iter().copied().filter(|_| rng.random_bool(0.8)).take(count).collect(),
            Ruin::NearbyTrips => {
                let routes = routes_of(draft, nearby, trips + 1);
                let jobs = routes.iter().flat_map(|index| draft.routes[*index].tour.jobs());
                jobs.filter(|_| rng.random_bool(0.4)).collect()
            }
            Ruin::WholeTrips => routes_of(draft, nearby, trips.min(2))
                .iter()
                .flat_map(|index| draft.routes[*index].tour.jobs())
                .collect(),
            Ruin::OneDay => {
                // Early days hold the most urgent jobs, which no small move can shift, so they are picked more often.
                let picked = (rng.random::<f64>().powi(2) * draft.routes.len() as f64) as usize;
                let day = |route: &Route<K>| instance.shifts[route.tour.shift].day;
                let mut routes: Vec<_> =
                    draft.routes.iter().filter(|route| day(route) == day(&draft.routes[picked])).collect();
                routes.shuffle(rng);
                routes.iter().take(trips.max(2)).flat_map(|route| route.tour.jobs()).collect()
            }
            Ruin::SwapShifts => return self.swap_shifts(draft, rng),
            Ruin::SwapEnds => return self.swap_ends(draft, rng),
        };
        draft.remove(instance, |job| gone.contains(&job));
    }

    fn swap_shifts(&self, draft: &mut Draft<K>, rng: &mut Rng) {
        let instance = self.instance;
        let moved = draft.take(instance, rng.random_range(0..draft.routes.len()));
        let (own, shifts) = (moved.tour.shift, instance.shifts.len());
        let reach =
            if rng.random_bool(0.7) { 2 * instance.days[instance.shifts[own].day].shifts.len() } else { shifts };
        let target = rng.random_range(own.saturating_sub(reach)..shifts.min(own + reach + 1));
        let first = draft.routes.partition_point(|route| route.tour.shift < target);
        let holder = first + rng.random_range(0..instance.shifts[target].vessels.len());
        let is_held = draft.routes.get(holder).is_some_and(|route| route.tour.shift == target);
        let displaced = is_held.then(|| draft.take(instance, holder));
        draft.squeeze_in(instance, target, moved.tour.stops.clone());
        if let Some(displaced) = displaced {
            draft.squeeze_in(instance, own, displaced.tour.stops.clone());
        }
    }

    fn swap_ends(&self, draft: &mut Draft<K>, rng: &mut Rng) {
        if draft.routes.len() < 2 {
            return;
        }
        let [(a, cut_a), (b, cut_b)] = [(); 2].map(|()| {
            let route = draft.take(self.instance, rng.random_range(0..draft.routes.len()));
            let stops = &route.tour.stops;
            let cuts: Vec<usize> =
                (0..=stops.len()).filter(|cut| stops[..*cut].iter().all(|job| !stops[*cut..].contains(job))).collect();
            (route, cuts[rng.random_range(0..cuts.len())])
        });
        for (own, cut, other, from) in [(&a, cut_a, &b, cut_b), (&b, cut_b, &a, cut_a)] {
            let stops = own.tour.stops[..cut].iter().chain(&other.tour.stops[from..]);
            draft.squeeze_in(self.instance, own.tour.shift, stops.copied().collect());
        }
    }

    fn order(&self, jobs: &mut [usize], rng: &mut Rng) {
        jobs.shuffle(rng);
        let (instance, by) = (self.instance, rng.random_range(0..10));
        let required_first = rng.random_bool(0.9);
        jobs.sort_by_cached_key(|job| {
            let weight = match by {
                0..5 => self.urgency[*job].max(0.0) * rng.random_range(0.5..1.0),
                5..7 => instance.jobs[*job].work_h * f64::from(instance.jobs[*job].team.heads()),
                _ => 0.0,
            };
            let is_pressing = by < 9 && self.urgency[*job] > 10.0 * self.stake;
            std::cmp::Reverse((required_first && instance.jobs[*job].required, is_pressing, weight.to_bits()))
        });
    }

    /// Puts a job where it gains most, if it gains at all or is required.
    fn insert(&self, draft: &mut Draft<K>, job: usize, mood: &Mood<K>, rng: &mut Rng) -> bool {
        let instance = self.instance;
        // Tolls only steer the choice, so they must not keep out a job that pays.
        let allowance = mood.tolls.per_hour * instance.span_h(job) + instance.jobs[job].team.cost(&mood.tolls.per_head);
        let mut gain = if instance.jobs[job].required { f64::NEG_INFINITY } else { -allowance };
        let mut joined: Option<(usize, Insertion)> = None;
        for (index, route) in draft.routes.iter().enumerate() {
            let day = instance.shifts[route.tour.shift].day;
            let revenue = instance.revenue(job, day);
            if revenue > gain
                && !rng.random_bool(mood.blink)
                && let Some(at) = route.cheapest_insertion(
                    instance,
                    job,
                    draft.ashore[day] + route.tour.crew,
                    &mood.tolls,
                    revenue - gain,
                )
            {
                (gain, joined) = (revenue - at.cost, Some((index, at)));
            }
        }
        let opened = self.best_opening(draft, job, mood, gain + allowance, rng);
        if let Some(route) = opened.and_then(|shift| Route::new(instance, shift, [job as u16; 2].into_iter().collect()))
        {
            draft.add(instance, route);
            return true;
        }
        let Some((index, at)) = joined else { return false };
        let Some(route) = draft.routes[index].with(instance, job, at) else { return false };
        draft.take(instance, index);
        draft.add(instance, route);
        true
    }

    /// The shift on which a new trip for the job gains most, if that is more than `gain`.
    fn best_opening(
        &self,
        draft: &Draft<K>,
        job: usize,
        mood: &Mood<K>,
        mut gain: f64,
        rng: &mut Rng,
    ) -> Option<usize> {
        let (instance, mut best) = (self.instance, None);
        let nm = mood.opening_share * (instance.jobs[job].out_nm + instance.jobs[job].back_nm);
        for (index, day) in instance.days.iter().enumerate() {
            let revenue = instance.revenue(job, index);
            if revenue <= gain || !instance.jobs[job].team.within(draft.ashore[index]) {
                continue;
            }
            for shift in day.shifts.clone() {
                let net = revenue - nm * instance.shifts[shift].cost_per_nm;
                if net > gain
                    && draft.has_free_vessel(instance, shift)
                    && instance.suits(job, &instance.shifts[shift])
                    && !rng.random_bool(mood.blink)
                {
                    (gain, best) = (net, Some(shift));
                }
            }
        }
        best
    }

    /// Cancels the trips that lose money and do nothing required.
    fn cancel_losses(&self, draft: &mut Draft<K>) {
        for index in (0..draft.routes.len()).rev() {
            let tour = &draft.routes[index].tour;
            if tour.cost > 0.0 && tour.jobs().all(|job| !self.instance.jobs[job].required) {
                let route = draft.take(self.instance, index);
                draft.undone.extend(route.tour.jobs());
            }
        }
    }

    fn find_neighbours(&mut self, job: usize) {
        let Instance { jobs, nm, .. } = self.instance;
        if self.neighbours[job].is_empty() {
            let mut all: Vec<usize> = (0..jobs.len()).collect();
            all.sort_by_cached_key(|other| {
                (nm.get(jobs[job].place, jobs[*other].place).to_bits(), other.abs_diff(job))
            });
            self.neighbours[job] = all[..NEIGHBOURS.min(jobs.len())].to_vec();
        }
    }
}

/// The first `most` routes that do any of `jobs`.
fn routes_of<const K: usize>(draft: &Draft<K>, jobs: &[usize], most: usize) -> Vec<usize> {
    let mut found = Vec::new();
    for index in jobs.iter().filter_map(|job| draft.routes.iter().position(|route| route.tour.has(*job))) {
        if !found.contains(&index) {
            found.push(index);
        }
        if found.len() == most {
            break;
        }
    }
    found
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}
