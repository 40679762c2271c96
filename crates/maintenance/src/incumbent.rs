//! The best schedule so far, the tours that solvers pass to one another, and the way to and from trips.

use parking_lot::Mutex;

use super::Trip;
use super::check::day_of;
use super::instance::Instance;
use super::parameters::PARAMETERS;
use super::plan::{BASE, Maintenance, Manifest, Transfer};
use super::route::{Route, Stops, Tour, distinct};
use offing_engine::EPSILON;
use offing_engine::matching::{Likeness, name_vessels};
use offing_model::trip::Stop;
use offing_planner::planner::SinkOf;
use offing_planner::problem::Problem;

pub struct Incumbent<'a, const K: usize> {
    pub instance: &'a Instance<'a, K>,
    pub to_proof: Exchange<K>,
    pub to_search: Exchange<K>,
    problem: &'a Problem<Maintenance>,
    sink: &'a SinkOf<Maintenance>,
    /// The trips of `start_from` whose vessel is still free on their day.
    earlier: Vec<Earlier<'a, K>>,
    best: Mutex<Option<(f64, Vec<Tour<K>>)>>,
}

/// Tours on their way from one solver to another.
#[derive(Default)]
pub struct Exchange<const K: usize>(Mutex<Vec<Tour<K>>>);

struct Earlier<'a, const K: usize> {
    trip: &'a Trip,
    shift: usize,
    /// Those of its stops that are still to be decided.
    stops: Stops,
    /// Its tour, if it still keeps every rule, times included.
    intact: Option<Tour<K>>,
}

impl<'a, const K: usize> Incumbent<'a, K> {
    pub fn new(instance: &'a Instance<K>, problem: &'a Problem<Maintenance>, sink: &'a SinkOf<Maintenance>) -> Self {
        let earlier = problem.start_from.iter().filter_map(|trip| Earlier::new(instance, problem, trip)).collect();
        Self {
            instance,
            problem,
            sink,
            earlier,
            best: Mutex::default(),
            to_proof: Exchange::default(),
            to_search: Exchange::default(),
        }
    }

    /// Offers valid tours for what the fixed trips leave open. They need not do all that is required.
    pub fn offer(&self, tours: Vec<Tour<K>>) {
        let Instance { jobs, fixed_cost, unmet_cost, .. } = self.instance;
        let done = tours.iter().flat_map(Tour::jobs).filter(|job| jobs[*job].required).count();
        let unmet = (done..jobs.iter().filter(|job| job.required).count()).map(|_| *unmet_cost);
        let cost = fixed_cost + tours.iter().map(|tour| tour.cost).chain(unmet).sum::<f64>();
        let mut best = self.best.lock();
        if cost < best.as_ref().map_or(f64::INFINITY, |(held, _)| held - EPSILON)
            && self.sink.offer(self.trips(&tours)).is_some()
        {
            *best = Some((cost, tours));
        }
    }

    pub fn best(&self) -> Option<Vec<Tour<K>>> {
        self.best.lock().as_ref().map(|(_, tours)| tours.clone())
    }

    /// The shifts and stops of the earlier schedule. They may break any rule but the pairing of stops.
    pub fn earlier(&self) -> impl Iterator<Item = (usize, &Stops)> {
        self.earlier.iter().map(|earlier| (earlier.shift, &earlier.stops))
    }

    /// Gives each tour a vessel: the one that had most of its jobs before, where there is a choice.
    fn trips(&self, tours: &[Tour<K>]) -> Vec<Trip> {
        let shifts = &self.instance.shifts;
        let alike = |tour: &Tour<K>| {
            let shift = tour.shift;
            self.earlier.iter().filter(move |earlier| earlier.shift == shift)
        };
        let mut likenesses = Vec::new();
        for (work, tour) in tours.iter().enumerate() {
            for earlier in alike(tour) {
                let score = earlier.stops.iter().filter(|job| tour.stops.contains(job)).count();
                likenesses.extend((score > 0).then_some(Likeness {
                    score,
                    work,
                    vessel: (shifts[tour.shift].day, earlier.trip.vessel),
                }));
            }
        }
        let able = |work: usize| {
            let shift = &shifts[tours[work].shift];
            shift.vessels.iter().map(|vessel| (shift.day, *vessel))
        };
        let mut homeward: Vec<_> = self.problem.under_way().map(|(departed, _)| departed).collect();
        let mut trips = self.problem.fixed.clone();
        for (tour, named) in tours.iter().zip(name_vessels(tours.len(), likenesses, able)) {
            let Some((day, vessel)) = named else { continue };
            let is_as_good =
                |old: &Tour<K>| old.key == tour.key && old.cost <= tour.cost + EPSILON && old.crew.within(tour.crew);
            let kept = alike(tour).find(|old| old.trip.vessel == vessel && old.intact.as_ref().is_some_and(is_as_good));
            let own = homeward.iter().position(|own| shifts[tour.shift].is_under_way() && own.trip.vessel == vessel);
            let mut trip = match own {
                Some(own) => homeward.swap_remove(own).continued(self.stops(tour)),
                None => {
                    let (depart, detail) =
                        (Some(shifts[tour.shift].opens), Manifest { day: Some(day), technicians: None });
                    Trip { vessel, from: BASE, depart, stops: self.stops(tour).collect(), detail }
                }
            };
            if let Some(old) = kept {
                (trip.depart, trip.stops) = (old.trip.depart, old.trip.stops.clone());
            }
            trips.push(trip);
        }
        trips.into_iter().chain(homeward.into_iter().map(|departed| departed.trip.clone())).collect()
    }

    fn stops(&self, tour: &Tour<K>) -> impl Iterator<Item = Stop<Option<Transfer>>> {
        let calls = tour.stops.iter().enumerate().map(|(position, own)| {
            let job = &self.instance.jobs[usize::from(*own)];
            let is_pick_up = job.ready.is_some() || tour.stops[..position].contains(own);
            Stop::untimed(job.site, Some(Transfer { task: job.task, is_pick_up }))
        });
        calls.chain([Stop::untimed(BASE, None)])
    }
}

impl<const K: usize> Exchange<K> {
    /// Only the latest are kept.
    pub fn leave(&self, tours: Vec<Tour<K>>) {
        let (tours, most) = (distinct(tours), PARAMETERS.most_passed_on);
        let stride = tours.len().div_ceil(most).max(1);
        let mut held = self.0.lock();
        held.extend(tours.into_iter().step_by(stride));
        if held.len() > 2 * most {
            let excess = held.len() - most;
            held.drain(..excess);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.lock().is_empty()
    }

    pub fn copy(&self) -> Vec<Tour<K>> {
        self.0.lock().clone()
    }

    pub fn take(&self) -> Vec<Tour<K>> {
        std::mem::take(&mut self.0.lock())
    }
}

impl<'a, const K: usize> Earlier<'a, K> {
    fn new(instance: &Instance<K>, problem: &Problem<Maintenance>, trip: &'a Trip) -> Option<Self> {
        let resumed = problem.under_way().find_map(|(departed, _)| Some((departed.row, departed.rest_of(trip)?)));
        let (_, calls) = resumed.map_or(&trip.stops[..], |(_, rest)| rest).split_last()?;
        let shifts = instance.days[day_of(&problem.setting, trip)].shifts.clone().filter(|shift| {
            let shift = &instance.shifts[*shift];
            shift.vessels.contains(&trip.vessel) && shift.is_under_way() == resumed.is_some()
        });
        let has_opened =
            |shift: &usize| trip.depart.is_some_and(|depart| instance.shifts[*shift].opens <= depart + EPSILON);
        let shift = shifts.clone().rfind(has_opened).or(shifts.min())?;
        let tasks = calls.iter().filter_map(|stop| stop.detail).map(|transfer| transfer.task);
        let all: Stops = tasks.filter_map(|task| Some(instance.job_of(task)? as u16)).collect();
        let due = |job: u16| if instance.jobs[usize::from(job)].ready.is_some() { 1 } else { 2 };
        let stops: Stops =
            all.iter().copied().filter(|job| all.iter().filter(|other| *other == job).count() == due(*job)).collect();

        let others = problem.departed.iter().filter(|other| resumed.is_none_or(|(row, _)| row != other.row));
        let bare = Trip { detail: Manifest { technicians: None, ..trip.detail }, ..trip.clone() };
        let trips = Vec::from_iter([bare].into_iter().chain(others.map(|other| other.trip.clone())));
        let is_own = |pointer: &str| pointer.starts_with("/trips") || pointer.starts_with("/sailed");
        let is_intact =
            stops.len() == calls.len() && !problem.check(&trips).violations.iter().any(|own| is_own(&own.pointer));
        let intact = is_intact.then(|| Route::new(instance, shift, stops.clone())).flatten().map(|route| route.tour);
        Some(Self { trip, shift, stops, intact })
    }
}
