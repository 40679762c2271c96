//! The ways to ruin a draft.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::draft::Draft;
use super::rebuild::Bias;
use crate::insertion::Weights;
use crate::instance::Instance;
use crate::parameters::PARAMETERS;
use crate::plan::BASE;
use crate::route::Route;
use offing_engine::{Rng, effort};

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
    /// A trip is made for a job and the others by way of which it is best reached.
    Detour,
}

pub const RUINS: [Ruin; 8] = [
    Ruin::RandomJobs,
    Ruin::NearbyJobs,
    Ruin::NearbyTrips,
    Ruin::WholeTrips,
    Ruin::OneDay,
    Ruin::SwapShifts,
    Ruin::SwapEnds,
    Ruin::Detour,
];

pub struct Moves<'a, const K: usize> {
    pub instance: &'a Instance<'a, K>,
    /// Some job is nearer to the base by way of others.
    pub has_detours: bool,
    /// For each job, the most that those after it earn.
    pub unlocks: Vec<f64>,
    /// What a usual decision is worth: about the cost of a trip.
    pub stake: f64,
    /// For each job, what it loses by missing its best day.
    urgency: Vec<f64>,
    /// For each job, the nearest jobs from itself on. Filled in on first use.
    neighbours: Vec<Vec<usize>>,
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
        let mut unlocks = vec![0.0; instance.jobs.len()];
        for job in instance.plan.in_order.iter().rev().filter_map(|task| instance.job_of(*task)) {
            if let Some(before) = instance.jobs[job].after {
                unlocks[before] += unlocks[job] + instance.best_revenue(job);
            }
        }
        let direct_nm = |place| instance.nm.get(BASE, place) + instance.nm.get(place, BASE);
        let has_detours = instance.jobs.iter().any(|job| job.out_nm + job.back_nm < 0.99 * direct_nm(job.place));
        Self { instance, has_detours, unlocks, stake, urgency, neighbours: vec![Vec::new(); instance.jobs.len()] }
    }

    /// Tries every undone job once, the most urgent first, for as long as `goes_on`.
    pub fn fill(&self, draft: &mut Draft<K>, rng: &mut Rng, goes_on: impl Fn() -> bool) {
        let mut jobs = std::mem::take(&mut draft.undone);
        jobs.sort_by_key(|job| std::cmp::Reverse((self.precedence(*job), self.urgency[*job].max(0.0).to_bits())));
        let weights = Weights { per_head: [0.0; K], per_hour: 0.02 * self.stake };
        self.rebuild(draft, jobs, &Bias { weights, opening_share: 0.5, blink: 0.0, foresight: 1.0 }, rng, goes_on);
    }

    /// Teams that are out come before all else, and then what is required.
    fn precedence(&self, job: usize) -> u8 {
        u8::from(self.instance.jobs[job].ready.is_some()) + u8::from(self.instance.jobs[job].is_needed)
    }

    pub fn apply(&mut self, ruin: Ruin, draft: &mut Draft<K>, rng: &mut Rng) {
        effort::spend(2_000 + 40 * draft.routes.len() + 20 * draft.undone.len());
        let mut undone_before = draft.undone.len();
        let seed = rng.random_range(0..self.instance.jobs.len());
        self.find_neighbours(seed);
        if matches!(ruin, Ruin::Detour) {
            undone_before = self.detour(seed, draft, rng);
        } else if !draft.routes.is_empty() {
            self.ruin(ruin, seed, draft, rng);
        }
        draft.mend_chains(self.instance, false);
        let mut jobs = draft.undone.split_off(undone_before);
        let is_due = |job: &mut usize| {
            self.instance.jobs[*job].is_needed
                || self.neighbours[seed][..].iter().take(PARAMETERS.most_picked).any(|near| near == job)
        };
        jobs.extend(draft.undone.extract_if(.., is_due).take(2 * PARAMETERS.most_picked));
        for _ in 0..draft.undone.len().min(PARAMETERS.most_picked / 2) {
            jobs.push(draft.undone.swap_remove(rng.random_range(0..draft.undone.len())));
        }
        self.order(&mut jobs, rng);
        let strength = if rng.random_bool(0.2) { 8.0 } else { 1.0 };
        let mut weight =
            |most: f64| if rng.random_bool(0.5) { strength * most * self.stake * rng.random::<f64>() } else { 0.0 };
        let weights = Weights { per_head: [weight(0.03); K], per_hour: weight(0.1) };
        let [opening_share, foresight] = [(); 2].map(|()| (1.5 * rng.random::<f64>()).min(1.0));
        self.rebuild(draft, jobs, &Bias { weights, opening_share, blink: PARAMETERS.blink, foresight }, rng, || true);
    }

    fn ruin(&self, ruin: Ruin, seed: usize, draft: &mut Draft<K>, rng: &mut Rng) {
        let (instance, nearby) = (self.instance, &self.neighbours[seed]);
        let count = rng.random_range(1..=PARAMETERS.most_picked.min(instance.jobs.len()));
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
            Ruin::Detour => return,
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
            std::cmp::Reverse((if required_first { self.precedence(*job) } else { 0 }, is_pressing, weight.to_bits()))
        });
    }

    fn find_neighbours(&mut self, job: usize) {
        let Instance { jobs, nm, .. } = self.instance;
        if self.neighbours[job].is_empty() {
            let mut all: Vec<usize> = (0..jobs.len()).collect();
            all.sort_by_cached_key(|other| {
                (nm.get(jobs[job].place, jobs[*other].place).to_bits(), other.abs_diff(job))
            });
            self.neighbours[job] = all[..PARAMETERS.neighbours.min(jobs.len())].to_vec();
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
